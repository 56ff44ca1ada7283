package config_test

import (
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// Each case adds lines to the end of a dialect's router from the table of behaviours, whose filter is proved without them.
func TestLinesThatAreNotModelled(t *testing.T) {
	const applet = "event manager applet A\n event none\n action 1 cli command "
	long := "ip prefix-list " + strings.Repeat("L", 40) + " seq 5 permit 192.0.2.0/24\n"
	for _, c := range []struct{ dialect, lines, want string }{
		{"ios", "!\nntp server 192.0.2.9\nstack-mac persistent timer 0\n", proved},
		{"ios", "!\nip frobnicate 7\n", assumed},
		{"ios", "ip prefix-list X seq 5 permit 192.0.2.0/2\n4 le 32\n", unknown},
		{"ios", long + "later\n", unknown},
		{"ios", "!\ninterface Loopback0\n description " + strings.Repeat("x", 70) + "\nand more\n", assumed},
		{"ios", "!\nneighbor 192.0.2.1 password {{ vault }}\n", unknown},
		{"ios", "! output omitted\n", refused},
		{"ios", "route-map IN perm", refused},
		{"ios", "!\naaa authentication banner ^C\nno route-map IN\n^C\n", proved},
		{"ios", "!\n" + applet + "\"show ip prefix-list TEN\"\n action 2 cli command \"clear ip bgp 192.0.2.1\"\n", proved},
		{"ios", "!\n" + applet + "\"no ip prefix-list TEN\"\n", unknown},
		{"ios", "!\n" + applet + "\"$line\"\n", unknown},
		{"ios", "!\nkron policy-list K\n cli copy tftp://192.0.2.9/r1 running-config\n", unknown},
		{"ios", "!\nevent manager policy tidy.tcl\n", assumed},
		{"ios", "route-map IN deny 10\n no match ip address prefix-list TEN\n", proved},
		{"ios", "route-map IN deny 10\n no match ip address prefix-list OTHER\n", unknown},
		{"ios", "router bgp 65000\n default neighbor 192.0.2.1 route-map IN in\n", failed},
		{"eos", "router bgp 65000\n no neighbor 192.0.2.1 route-map in\n", failed},
		{"eos", "router bgp 65000\n address-family ipv4\n  no neighbor 192.0.2.1 route-map in\n", proved},
		{"eos", "!\nevent-handler H\n action bash FastCli -p 15 -c $'conf\\n no route-map IN deny 10'\n", unknown},
		{"nxos", "!\nevent manager applet A\n  action 1 cli no route-map IN deny 10\n", unknown},
		{"frr", "!\n32\n", unknown},
		{"iosxr", "!\nle 32\n", unknown},
		{"iosxr", "!\nfrequency synchronization\n quality itu-t option 1\n", proved},
		{"junos", "delete protocols bgp group E neighbor 192.0.2.1 imp\n", unknown},
		{"junos", "deactivate protocols bgp group E neighbor 192.0.2.1 imp\n", unknown},
		{"junos", "delete policy-options prefix-list P\nset policy-options prefix-list P 192.0.2.0/24\ndelete snmp\n", proved},
		{"junos", "set policy-options policy-s IN term ten then accept\n", unknown},
		{"junos", "set routing-options frobnication 7\n", assumed},
		{"junos", "snmp { /* OMITTED */ };\n", proved},
		{"junos", "interfaces { /* ACCESS-DENIED */ };\n", refused},
		{"junos", `set event-options policy P then change-configuration commands "deactivate policy-options policy-statement IN"` + "\n", unknown},
		{"junos", `set event-options policy P then change-configuration commands "set system location rack 1"` + "\n", proved},
	} {
		s := sampleOf(t, c.dialect)
		if got, said := s.outcome(t, s.with(t, "")+c.lines, filtered); got != c.want {
			t.Errorf("%s, with %q: got %s, want %s\n%s", c.dialect, c.lines, got, c.want, said)
		}
	}
}

func TestFilesThatMayBeRoutersAreNotPassedOver(t *testing.T) {
	first := routerFile{"r1.cfg", sampleOf(t, "ios").with(t, "")}
	for file, want := range map[routerFile]string{
		{"r2.json", `{"header":[],"cmds":{"router bgp 1":{"cmds":{}}}}`}:                  refused,
		{"r2.json", `{"configuration":{"protocols":{"bgp":{"group":[]}}}}`}:               refused,
		{"r2.json", `{"data":{"ietf-routing:routing":{}}}`}:                               refused,
		{"r2.xml", `<configuration><protocols><bgp></bgp></protocols></configuration>`}:   refused,
		{"r2.log", "Jan 1 10:00:00 r2: set protocols bgp group E neighbor 192.0.2.1\n"}:   refused,
		{"r2.yml", "Global: {Config: {AS: 1, Router-ID: 192.0.2.9}}\n"}:                   "read",
		{"r2.toml", "global = {config = {as = 1}}\n\"policy-definitions\" = []\n"}:        "read",
		{"vars.yml", "global: {ntp: 192.0.2.9}\nrouter_bgp: {as: 1}\ncmds: [show ver]\n"}: "passed over",
	} {
		got := refused
		if net, err := config.Load(t.Context(), folderWith(t, first, file)); err == nil {
			got = []string{1: "passed over", 2: "read"}[len(net.Devices)]
		}
		if got != want {
			t.Errorf("%v: got %s, want %s", file, got, want)
		}
	}
}

func TestBIRDsReleaseDecidesWhetherItsOwnRoutesHaveASender(t *testing.T) {
	const dir = "../../testdata/cases/readers/false-proof-bird3-from-undefined-on-static"
	for release, want := range map[string]string{"bird-2.0.12": proved, "bird-3": failed, "bird-4": unknown} {
		net, err := config.Options{Releases: []config.ReleaseChoice{{Release: release}}}.Load(t.Context(), dir+"/configs")
		if err != nil {
			t.Fatal(err)
		}
		if got := fixture.Verify(t, net, readFile(t, dir+"/props.yaml")).Results[0].Status.String(); got != want {
			t.Errorf("%s: got %s, want %s", release, got, want)
		}
	}
}

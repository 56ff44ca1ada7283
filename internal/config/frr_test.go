package config_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// frrRouter has the neighbors A (192.0.2.1), B (192.0.2.5) and, over iBGP, C (192.0.2.9). Lines go into "router bgp", or after it.
const frrRouter = `frr defaults traditional
hostname r
router bgp 64500
 no bgp ebgp-requires-policy
 neighbor 192.0.2.1 remote-as 64501
 neighbor 192.0.2.5 remote-as 64502
 neighbor 192.0.2.9 remote-as 64500
%s
`

func frrOutcome(t *testing.T, options config.Options, property string, files ...routerFile) string {
	t.Helper()
	net, err := options.Load(t.Context(), folderWith(t, files...))
	if err != nil {
		t.Fatal(err)
	}
	props := "ghosts: {theirs: {from: AS64501}}\nproperties: [{name: p, " + property + "}]"
	return fixture.Verify(t, net, props).Results[0].Status.String()
}

// Each row is verified with each version line that it has a verdict for. "" is a file without one.
func TestFRRByRelease(t *testing.T) {
	const (
		toB     = "at: r -> AS64502, always: "
		mapped  = "neighbor 192.0.2.5 route-map M out\n"
		listed  = "neighbor 192.0.2.5 prefix-list L out\n"
		tagged  = "bgp community-list standard L permit 1:1\n"
		ownPath = "neighbor 192.0.2.5 as-override\n"
	)
	type verdicts map[string]string
	for _, row := range []struct {
		name, lines, property string
		want                  verdicts
	}{
		{"releases agree on a filter", mapped + "route-map M deny 10", toB + "not theirs",
			verdicts{"": proved, "7.5": proved, "10.3": proved, "11.0": proved, "3.0": proved}},
		{"and on a leak", "", toB + "not theirs", verdicts{"": failed, "7.5": failed, "10.3": failed, "11.0": failed}},
		{"blackhole from eBGP", "", toB + "not theirs or 65535:666 not in communities",
			verdicts{"7.5.1": failed, "8.0": proved, "8.0-dev": unknown, "10.3": proved, "": unknown, "11.0": unknown, "6.0": unknown}},
		{"blackhole from iBGP", "", toB + "65535:666 not in communities", verdicts{"10.1": failed, "10.2": proved, "": unknown}},
		{"the first AS", "", "at: r, always: not theirs or first_as == 64501", verdicts{"9.1": failed, "10.0": proved, "": unknown}},
		{"the first AS, turned off", "no bgp enforce-first-as\nneighbor 192.0.2.13 remote-as 64503",
			"at: r, always: peer != 192.0.2.13 or first_as == 64503", verdicts{"8.4.4": failed, "10.3": failed, "": failed}},
		{"a regex on no communities", mapped + "bgp community-list expanded L permit .*\nroute-map M deny 10\n match community L\nroute-map M permit 20",
			toB + "not theirs", verdicts{"10.2": proved, "10.3": failed, "": unknown}},
		{"a fix that was carried back", "bgp ebgp-requires-policy\nneighbor 192.0.2.5 unsuppress-map M\nroute-map M permit 10", toB + "learned == local",
			verdicts{"8.4.4": proved, "8.4.5": failed, "8.5": proved, "8.5.5": failed, "8": unknown}},
		{"as-override on a mixed path", ownPath, toB + "64502 not in as_path", verdicts{"8.3": failed, "8.4": proved, "": unknown}},
		{"a match that came later", mapped + tagged + "route-map M permit 10\n match community L any", toB + "1:1 in communities",
			verdicts{"8.4.4": failed, "9.0": failed, "9.1": proved, "10.3": proved, "": unknown}},
		{"a match of another daemon", mapped + "route-map M permit 10\n match source-protocol static", toB + "not theirs",
			verdicts{"8.4.4": failed, "10.3": proved, "": unknown}},
		{"another vendor's line", "neighbor 192.0.2.5 next-hop-unchanged", toB + "not theirs or next_hop == 192.0.2.1",
			verdicts{"9.1": unknown, "": unknown}},
		{"two lists on one line", mapped + tagged + "route-map M permit 10\n match community L L", toB + "1:1 in communities",
			verdicts{"8.4.4": unknown, "": unknown}},
		{"a netmask", listed + "ip prefix-list L deny 10.0.0.0 255.0.0.0\nip prefix-list L permit any", toB + "prefix != 10.0.0.0/8",
			verdicts{"8.4.4": failed, "10.3": failed, "9.1": unknown, "": unknown}},
		{"a repeated entry", listed + "ip prefix-list L seq 10 permit any\nip prefix-list L seq 20 deny 10.0.0.0/8\nip prefix-list L seq 5 deny 10.0.0.0/8",
			toB + "prefix != 10.0.0.0/8", verdicts{"8.4.4": failed, "10.3": proved, "": unknown}},
		{"an entry that is moved", listed + "ip prefix-list L seq 10 permit any\nip prefix-list L seq 20 deny 10.0.0.0/8\n" +
			"no ip prefix-list L seq 20\nip prefix-list L seq 5 deny 10.0.0.0/8", toB + "prefix != 10.0.0.0/8", verdicts{"8.4.4": proved, "": proved}},
		{"a drain", "bgp graceful-shutdown", toB + "graceful-shutdown in communities", verdicts{"7.5": proved, "10.3": proved, "": proved}},
		{"a drain toward iBGP", "bgp graceful-shutdown", "at: r -> 192.0.2.9, always: local_pref == 0", verdicts{"": proved}},
		{"a drain that has ended", "bgp graceful-shutdown\nno bgp graceful-shutdown", toB + "graceful-shutdown in communities", verdicts{"": failed}},
		{"one neighbor's drain", "neighbor 192.0.2.5 graceful-shutdown", toB + "graceful-shutdown in communities",
			verdicts{"10.3": failed, "10.6": proved}},
		{"roles", "neighbor 192.0.2.1 local-role customer\nneighbor 192.0.2.5 local-role peer", toB + "not theirs",
			verdicts{"8.3": failed, "8.4": proved, "10.3": proved, "": proved}},
		{"the wrong role", "neighbor 192.0.2.1 local-role customer\nneighbor 192.0.2.5 local-role provider", toB + "not theirs", verdicts{"10.3": failed}},
		{"a role on one side", "neighbor 192.0.2.5 local-role customer", toB + "not theirs", verdicts{"10.3": failed}},
		{"the mark", "neighbor 192.0.2.5 local-role provider", toB + "otc != 0", verdicts{"10.3": proved}},
	} {
		for version, want := range row.want {
			text := fmt.Sprintf(frrRouter, row.lines)
			if version != "" {
				text = "frr version " + version + "\n" + text
			}
			if got := frrOutcome(t, config.Options{}, row.property, routerFile{"r.conf", text}); got != want {
				t.Errorf("%s, on %q: got %s, want %s", row.name, version, got, want)
			}
		}
	}
}

func TestAStatedRelease(t *testing.T) {
	const contained = "at: r -> AS64502, always: 65535:666 not in communities"
	plain := fmt.Sprintf(frrRouter, "")
	for _, row := range []struct {
		stated     config.ReleaseChoice
		line, want string
	}{
		{config.ReleaseChoice{Release: "frr-10.3"}, "", proved},
		{config.ReleaseChoice{Release: "10.1"}, "", failed},
		{config.ReleaseChoice{Release: "10"}, "", unknown},
		{config.ReleaseChoice{Glob: "r", Release: "10.3"}, "", proved},
		{config.ReleaseChoice{Glob: "other", Release: "10.3"}, "", unknown},
		{config.ReleaseChoice{Release: "10.3"}, "frr version 8.4.4\n", proved},
	} {
		options := config.Options{Releases: []config.ReleaseChoice{row.stated}}
		if got := frrOutcome(t, options, contained, routerFile{"r.conf", row.line + plain}); got != row.want {
			t.Errorf("%+v with %q: got %s, want %s", row.stated, row.line, got, row.want)
		}
	}
	for text, want := range map[string]string{"latest": "is not a release", "ios-15": `not for "ios"`, "10.3b": "is not a release"} {
		_, err := config.Options{Releases: []config.ReleaseChoice{{Release: text}}}.Load(t.Context(), folderWith(t, routerFile{"r.conf", plain}))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestTheProfileInTheDaemonsFile(t *testing.T) {
	const silent = "at: r -> AS64502, always: not theirs"
	text := "frr version 10.3\nhostname r\nrouter bgp 64500\n neighbor 192.0.2.1 remote-as 64501\n neighbor 192.0.2.5 remote-as 64502\n"
	for _, row := range []struct{ daemons, line, want string }{
		{"bgpd=yes\n", "", proved},
		{"#frr_profile=\"datacenter\"\n", "", proved},
		{"frr_profile=\"datacenter\"\n", "", failed},
		{"bgpd_options=\"-A 127.0.0.1 -F datacenter\"\n", "", failed},
		{"frr_global_options=\"--profile=datacenter\"\n", "", failed},
		{"zebra_options=\"-F datacenter\"\n", "", proved},
		{"frr_profile=\"datacenter\"\n", "frr defaults traditional\n", proved},
	} {
		if got := frrOutcome(t, config.Options{}, silent, routerFile{"r.conf", row.line + text}, routerFile{"daemons", row.daemons}); got != row.want {
			t.Errorf("%q with %q: got %s, want %s", row.daemons, row.line, got, row.want)
		}
	}
}

package run_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/run"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// change is a small edit of a scenario, and the findings that it must cause, or none.
// A finding is written "status check place: line", where the line is a piece of the one that is blamed.
type change struct {
	name  string
	edits []string
	want  []string
}

const propsMarker = "-- props --\n"

// scenario checks that an archive's properties are proved, and that each change has its findings and no others.
func scenario(t *testing.T, archive string, changes ...change) {
	t.Helper()
	for _, c := range append([]change{{name: "as written"}}, changes...) {
		t.Run(c.name, func(t *testing.T) {
			configs, props, _ := strings.Cut(fixture.Edit(t, archive, c.edits...), propsMarker)
			report := fixture.Verify(t, fixture.Load(t, fixture.Folder(t, configs)), props)
			got := findings(report)
			matches := func(got, want string) bool {
				place, line, _ := strings.Cut(want, ": ")
				return strings.HasPrefix(got, place+": ") && strings.Contains(got[len(place):], line)
			}
			if !slices.EqualFunc(got, c.want, matches) || (report.Status == verdict.Proved) != (len(c.want) == 0) {
				t.Errorf("%s, with:\n\t%s\nwant:\n\t%s", report.Status, strings.Join(got, "\n\t"), strings.Join(c.want, "\n\t"))
			}
		})
	}
}

func findings(report *run.Report) (all []string) {
	for _, result := range report.Results {
		for _, f := range result.Findings {
			place := f.Router.Name
			if f.Edge != nil {
				place = f.Edge.String()
			}
			all = append(all, fmt.Sprintf("%s %s %s: %s", f.Status, f.Kind, place, f.Pos.Quote()))
		}
	}
	return all
}

func edit(name, before, after string, want ...string) change {
	return change{name, []string{before, after}, want}
}

func figure1(t *testing.T) string {
	var archive strings.Builder
	for _, name := range []string{"configs/R1.conf", "configs/R2.conf", "configs/R3.conf", "notransit.yaml"} {
		data, err := os.ReadFile(filepath.Join("../../examples/figure1", name))
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(&archive, "-- %s --\n%s", strings.Replace(name, "notransit.yaml", "props", 1), data)
	}
	return archive.String()
}

func TestFigure1(t *testing.T) {
	scenario(t, figure1(t),
		edit("R1 sets the wrong tag", "set community 100:1", "set community 100:2", "failed import 192.0.2.1 -> R1: set community 100:2"),
		edit("R1 sends no communities", "next-hop-self", "next-hop-self\n  no neighbor MESH send-community",
			"failed export R1 -> R2: no neighbor MESH send-community", "failed export R1 -> R3: no neighbor MESH send-community"),
		edit("R2's export filter permits", "ISP2-OUT deny", "ISP2-OUT permit", "failed export R2 -> 192.0.2.5: route-map ISP2-OUT permit 10"),
		edit("R3 keeps the customer's communities", " set community none\n", "",
			"failed import 192.0.2.9 -> R3: CUSTOMER-IN permit 10", "failed import 192.0.2.9 -> R3: CUSTOMER-IN permit 10"),
		edit("R2 accepts the customer's prefixes", "ISP2-IN deny", "ISP2-IN permit", "failed import 192.0.2.5 -> R2: route-map ISP2-IN permit 10"),
		edit("R3 drops the customer's prefixes", "CUSTOMER-IN permit", "CUSTOMER-IN deny", "failed import 192.0.2.9 -> R3: CUSTOMER-IN deny 10"),
		edit("the customer is shut down", "description CUSTOMER", "shutdown", "failed import 192.0.2.9 -> R3: shutdown"),
		edit("R2 originates the customer's prefix", "  neighbor 192.0.2.5 route-map ISP2-IN in", "  network 203.0.113.0/24\n  neighbor 192.0.2.5 route-map ISP2-IN in",
			"failed originate R2: network 203.0.113.0/24"),
		edit("the customer's link is shut down", " ip address 192.0.2.10/30\n", " ip address 192.0.2.10/30\n shutdown\n", "unknown import 192.0.2.9 -> R3: shutdown"),
		edit("one of ISP2's sessions is shut down", " neighbor 192.0.2.5 description ISP2\n", " neighbor 192.0.2.6 remote-as 64502\n neighbor 192.0.2.6 shutdown\n", "failed export R2 -> 192.0.2.6: shutdown"),
		edit("the path may hold our AS", " and as_path == [64510]", "", "failed import 192.0.2.9 -> R3: remote-as 64510"),
		edit("the invariant is too weak", "invariants: from_isp1 implies 100:1 in communities", "invariants: true", "failed export R2 -> 192.0.2.5: ISP2-OUT permit 20"),
		edit("the last constraint is too weak", "eventually: customer", "eventually: first_as == 64500", "failed implication R2 -> 192.0.2.5: holds: customer"),
		edit("an unknown match decides", "match community FROM-ISP1", "match community FROM-ISP1\n match frob", "unknown export R2 -> 192.0.2.5: match frob"),
		edit("an unknown set does not matter", "set community 100:1 additive", "set community 100:1 additive\n set metric frob"),
		edit("a later set repairs an unknown one", "set community 100:1 additive", "set frob\n set community 100:1 additive"),
		change{"a failure stands beside an unknown match", []string{"ISP2-OUT deny 10\n", "ISP2-OUT permit 10\n match frob\n"}, []string{"failed export R2 -> 192.0.2.5: ISP2-OUT permit"}},
		edit("nothing satisfies given", "given: customer and", "given: customer and ipv6 and", "unknown premise R1: given"),
		edit("nothing satisfies an assumption", "properties:", "assume:\n  - {at: ISP1 -> R1, holds: med > 5 and med < 5}\nproperties:",
			"unknown premise 192.0.2.1 -> R1: med > 5", "unknown premise 192.0.2.1 -> R1: med > 5"),
	)
}

func TestAssumptionsAndInvariantsOnExternalEdges(t *testing.T) {
	scenario(t, `
-- r.conf --
frr defaults datacenter
router bgp 1
 neighbor 192.0.2.1 remote-as 2
 neighbor 192.0.2.2 remote-as 3
`+propsMarker+`
assume: [{at: AS2 -> r, holds: med < 10}]
properties:
  - {name: p, at: r, always: med < 10, invariants: med < 10, assume: [{at: AS3 -> r, holds: med == 0}]}
`,
		edit("an assumption covers only its edge", "AS3 -> r", "AS2 -> r", "failed import 192.0.2.2 -> r: remote-as 3"),
		edit("an invariant is no assumption", "invariants: med < 10, assume:", "invariants:", "failed import 192.0.2.2 -> r: remote-as 3"),
		edit("the property is about what a neighbor sends", "at: r, always: med < 10", "at: AS2 -> r, always: med < 9", "failed implication 192.0.2.1 -> r: remote-as 2"),
		edit("the invariant must imply the property", "always: med < 10", "always: med < 9", "failed implication r: invariants"),
	)
}

func TestEverySourceOfRoutesCounts(t *testing.T) {
	const after = " neighbor 192.0.2.1 route-map NONE in\n"
	add := func(line string, want ...string) change { return edit(line, after, after+" "+line+"\n", want...) }
	scenario(t, `
-- r.cfg --
version 15.2
interface Loopback0
 ip address 10.0.0.1 255.255.255.255
ip route 10.1.0.0 255.255.0.0 Null0 tag 7
ip route 0.0.0.0 0.0.0.0 192.0.2.1
ip community-list standard C permit 65000:1
ip prefix-list OURS permit 203.0.113.0/24
route-map NONE deny 10
route-map OURS permit 10
 match ip address prefix-list OURS
route-map UNTAGGED deny 10
 match tag 7
route-map UNTAGGED permit 20
route-map BY-COMMUNITY permit 10
 match community C
route-map HIDE permit 10
 set community no-advertise
router bgp 1
 network 203.0.113.0
 neighbor 192.0.2.1 remote-as 2
`+after+propsMarker+`
properties:
  - {name: p, at: r -> AS2, always: prefix == 203.0.113.0/24, invariants: prefix == 203.0.113.0/24 or no-advertise in communities}
`,
		add("network 10.0.0.0 mask 255.0.0.0", "failed originate r: network 10.0.0.0"),
		add("network 10.0.0.0 backdoor"),
		add("redistribute connected", "failed originate r: redistribute connected"),
		add("redistribute static", "failed originate r: redistribute static"),
		add("redistribute static route-map UNTAGGED"),
		add("redistribute static route-map UNTAGGED\n default-information originate", "failed originate r: redistribute static"),
		add("redistribute static route-map BY-COMMUNITY", "failed originate r: redistribute static"),
		add("redistribute static route-map HIDE"),
		add("redistribute ospf 1 match internal", "failed originate r: redistribute ospf"),
		add("redistribute ospf 1 route-map OURS"),
		add("aggregate-address 203.0.0.0 255.255.0.0", "failed originate r: aggregate-address"),
		add("neighbor 192.0.2.1 default-originate\n neighbor 192.0.2.1 route-map NONE out", "failed originate r -> 192.0.2.1: default-originate"),
		add("neighbor G peer-group\n neighbor G remote-as 3\n bgp listen range 10.9.0.0/16 peer-group G", "failed import 10.9.0.0/16 -> r: listen range"),
		add("neighbor 192.0.2.1 route-map NONE out\n redistribute static route-map UNTAGGED\ncrypto map M 10\n reverse-route", "unknown originate r: reverse-route"),
		add("redistribute connected route-map OURS\nno route-map OURS\nroute-map OURS permit 10\n match ip address prefix-list B\nip prefix-list B permit 11.0.0.0/8\ninterface Loopback1\n ip addr 11.0.0.1 255.0.0.0",
			"failed originate r: redistribute connected"),
		add("auto-summary", "unknown originate r: auto-summary", "unknown originate r: auto-summary", "unknown import 192.0.2.1 -> r: auto-summary",
			"unknown export r -> 192.0.2.1: auto-summary", "unknown originate r -> 192.0.2.1: auto-summary", "unknown originate r -> 192.0.2.1: auto-summary"),
	)
}

func TestRoutesBetweenVRFsAreFollowed(t *testing.T) {
	scenario(t, `
-- r.conf --
frr defaults datacenter
router bgp 1 vrf red
 neighbor 192.0.2.1 remote-as 2
router bgp 1 vrf blue
 neighbor 192.0.2.1 remote-as 3
 address-family ipv4 unicast
  maximum-paths 2
`+propsMarker+`
ghosts: {red: {from: {vrf: red}}}
properties:
  - {name: p, at: r/blue -> external, always: not red, invariants: [{at: {name: r, vrf: blue}, holds: not red}]}
`,
		edit("a leak", "maximum-paths 2", "import vrf red", "failed import r/red -> r/blue: import vrf red"),
		edit("connected routes that the file may not show", "maximum-paths 2", "redistribute connected"),
	)
}

func TestGhosts(t *testing.T) {
	archive, _, _ := strings.Cut(figure1(t), propsMarker)
	scenario(t, archive+propsMarker+`
nodes: {isps: [AS64501, AS64502]}
ghosts:
  via_r3: {through: R3}
  role:
    values: [own, provider, customer, marked]
    updates:
      - {import: isps -> routers, set: provider}
      - {import: "{description: CUST} -> R3", when: prefix.length <= 24, set: customer}
      - {import: R3, when: learned == ebgp, set: marked}
      - {export: R3 -> external, set: own}
define: {ours: "prefix in [203.0.113.0/24 le 32]"}
properties:
  - {name: waypoint, at: R1 -> AS64501, always: via_r3, invariants: ours implies via_r3}
  - name: roles
    at: R1 -> AS64501
    always: role == customer or prefix.length > 24
    invariants: ours implies (role == customer or role == marked and prefix.length > 24)
  - {name: on-export, at: R3 -> external, always: role == own, invariants: true}
`,
		edit("the waypoint is another router", "through: R3", "through: R2", "failed import 192.0.2.9 -> R3: CUSTOMER-IN"),
		edit("an update's condition", "prefix.length <= 24, set", "prefix.length < 24, set", "failed import 192.0.2.9 -> R3: CUSTOMER-IN"),
		edit("an update on export", "set: own", "set: marked", "failed export R3 -> 192.0.2.9: CUSTOMER-OUT"),
	)
}

const twoRouters = `
-- a.conf --
frr defaults datacenter
interface eth0
 ip address 10.0.0.1/30
router bgp 1
 neighbor 192.0.2.1 remote-as 100
 neighbor 192.0.2.1 route-map TAG in
 neighbor 10.0.0.2 remote-as 2
route-map TAG permit 10
 set community 1:1
-- b.conf --
frr defaults datacenter
interface eth1
 ip address 10.0.0.2/30
router bgp 2
 neighbor 10.0.0.1 remote-as 1
 neighbor 192.0.2.5 remote-as 200
 neighbor 192.0.2.5 route-map OUT out
bgp community-list standard TAGGED permit 1:1
route-map OUT deny 10
 match community TAGGED
route-map OUT permit 20
` + propsMarker + `
ghosts: {transit: {from: 192.0.2.1}}
properties:
  - {name: p, at: b -> 192.0.2.5, always: not transit, invariants: transit implies 1:1 in communities}
`

// Were a router taken for an external neighbor, its routes would enter afresh and lose their ghosts.
func TestUncertainPairingNeverProves(t *testing.T) {
	untagged := []string{" neighbor 10.0.0.2 remote-as 2\n", " neighbor 10.0.0.2 remote-as 2\n no neighbor 10.0.0.2 send-community\n"}
	noAddresses := []string{" ip address 10.0.0.1/30\n", "", " ip address 10.0.0.2/30\n", ""}
	scenario(t, twoRouters,
		change{"paired", untagged, []string{"failed export a -> b: send-community"}},
		change{"without addresses", slices.Concat(untagged, noAddresses), []string{"unknown import 10.0.0.2 -> a: 10.0.0.2", "unknown import 10.0.0.1 -> b: 10.0.0.1"}},
		change{"unnumbered", slices.Concat(noAddresses, []string{"10.0.0.2 remote-as 2", "eth0 interface remote-as 2", "10.0.0.1 remote-as 1", "eth1 interface remote-as 1"}),
			[]string{"unknown import eth0 -> a: eth0", "unknown import eth1 -> b: eth1"}},
		change{"unnumbered on a /30", []string{"10.0.0.2 remote-as 2", "eth0 interface remote-as external\n no neighbor eth0 send-community", "10.0.0.1 remote-as 1", "eth1 interface remote-as 1"},
			[]string{"failed export a -> b: send-community"}},
		change{"through a listen range", slices.Concat(untagged, []string{" neighbor 10.0.0.1 remote-as 1", " neighbor G peer-group\n neighbor G remote-as 1\n bgp listen range 10.0.0.0/8 peer-group G"}),
			[]string{"failed export a -> b: send-community"}},
		change{"with AS numbers that disagree", slices.Concat(untagged, []string{"10.0.0.1 remote-as 1", "10.0.0.1 remote-as 7"}), nil},
		change{"with a statement that may change an AS number", slices.Concat(untagged, []string{"10.0.0.1 remote-as 1", "10.0.0.1 remote-as 7", "no neighbor 10.0.0.2 send-community", "neighbor 10.0.0.2 local-as 7 dual-as"}),
			[]string{"unknown import 10.0.0.2 -> a: ", "unknown import 10.0.0.1 -> b: 10.0.0.1"}},
		change{"a neighbor that may have the selected AS", []string{"from: 192.0.2.1", "from: AS100", " neighbor 192.0.2.5 remote-as 200", " neighbor 192.0.2.5 remote-as external"},
			[]string{"unknown import 192.0.2.5 -> b: remote-as external"}},
	)
}

func TestLivenessThroughReflectors(t *testing.T) {
	router := func(n int, neighbors string) string {
		return fmt.Sprintf("-- r%d.conf --\nfrr defaults datacenter\ninterface lo\n ip address 10.0.0.%[1]d/32\nrouter bgp 1\n bgp router-id 10.0.0.%[1]d\n"+
			" neighbor G peer-group\n neighbor G remote-as internal\n neighbor G update-source lo\n%s", n, neighbors)
	}
	scenario(t, router(1, " network 203.0.113.0/24\n neighbor 10.0.0.2 peer-group G\n neighbor G route-map NONE in\n")+
		router(2, " bgp cluster-id 2\n neighbor 10.0.0.1 peer-group G\n neighbor 10.0.0.3 peer-group G\n neighbor 10.0.0.1 route-reflector-client\n")+
		router(3, " bgp cluster-id 3\n neighbor 10.0.0.2 peer-group G\n")+propsMarker+`
define: {good: "prefix == 203.0.113.0/24 and communities == [] and as_path == []"}
properties:
  - name: p
    path: [r1, r2, r3]
    given: good
    eventually: good
    constraints:
      - {at: r1, holds: good and learned == local}
      - {at: r2, holds: good and learned == client}
      - {at: r3, holds: good and learned == ibgp}
    invariants: [{at: r3 -> r2, holds: false}]
`,
		edit("no reflection", " neighbor 10.0.0.1 route-reflector-client\n", "", "failed import r1 -> r2: 10.0.0.1", "failed import r1 -> r2: 10.0.0.1"),
		change{"split horizon", []string{" neighbor 10.0.0.1 route-reflector-client\n", "", "learned == client", "learned == ibgp"}, []string{"failed export r2 -> r3: 10.0.0.3"}},
		edit("nothing is originated", " network 203.0.113.0/24\n", "", "failed originate r1: router bgp"),
		edit("a filter drops it", " bgp cluster-id 3\n", " neighbor G route-map NONE in\n", "failed import r2 -> r3: route-map NONE in"),
		edit("a shared cluster ID", "cluster-id 3", "cluster-id 2", "failed export r2 -> r3: 10.0.0.3"),
		edit("a loopback is shut down", " ip address 10.0.0.3/32\n", " ip address 10.0.0.3/32\n shutdown\n", "unknown import r2 -> r3: shutdown", "unknown import 10.0.0.3 -> r2: shutdown"),
	)
}

func TestOneOfParallelSessionsIsEnough(t *testing.T) {
	archive, _, _ := strings.Cut(twoRouters, propsMarker)
	archive = fixture.Edit(t, archive, " ip address 10.0.0.1/30\n", " ip address 10.0.0.1/30\n ip address 10.0.1.1/30\n", " ip address 10.0.0.2/30\n", " ip address 10.0.0.2/30\n ip address 10.0.1.2/30\n",
		" neighbor 10.0.0.2 remote-as 2\n", " neighbor 10.0.0.2 remote-as 2\n neighbor 10.0.1.2 remote-as 2\n neighbor 10.0.1.2 route-map NONE out\n neighbor 10.0.1.2 route-map NONE in\n neighbor 10.0.0.2 route-map NONE in\n",
		"router bgp 2\n", "router bgp 2\n neighbor 10.0.1.1 remote-as 1\n")
	scenario(t, archive+propsMarker+`
assume: [{at: AS100 -> a, holds: "as_path == [100]"}]
properties:
  - name: p
    path: [AS100, a, b]
    given: prefix == 203.0.113.0/24
    eventually: ipv4
    constraints: [{at: a, holds: "as_path == [100] and communities == [1:1]"}, {at: a -> b, holds: "as_path == [1, 100]"}]
    invariants: [{at: a -> b, holds: true}]
`,
		edit("both are filtered", "10.0.0.2 route-map NONE in", "10.0.0.2 route-map NONE in\n neighbor 10.0.0.2 route-map NONE out",
			"failed export a -> b: 10.0.0.2 route-map NONE out", "failed export a -> b: 10.0.1.2 route-map NONE out"))
}

func TestPathsAreExactThroughPrepends(t *testing.T) {
	scenario(t, `
-- r.conf --
frr version 8.4.4
frr defaults datacenter
router bgp 1
 neighbor 192.0.2.1 remote-as 2
 neighbor 192.0.2.1 route-map IN in
bgp as-path access-list SHORT permit ^2(_[0-9]+)?$
route-map IN permit 10
 match as-path SHORT
 set as-path prepend 7 7
`+propsMarker+`
properties:
  - {name: p, at: r -> AS2, always: 'as_path matches "^1 7 7 2" and as_path.length <= 5', invariants: 'as_path matches "^7_7_2_" and as_path.length < 5'}
`,
		edit("one more hop", ")?$", ")*$", "failed import 192.0.2.1 -> r: prepend 7 7"),
		edit("a digit more", "^2(", "^2.?(", "failed import 192.0.2.1 -> r: prepend 7 7"),
	)
}

func TestAnInterruptIsNeverAProof(t *testing.T) {
	configs, props, _ := strings.Cut(figure1(t), propsMarker)
	net := fixture.Load(t, fixture.Folder(t, configs))
	properties, err := fixture.Bind(net, props)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(errors.New("stop"))
	for _, report := range []*run.Report{run.Verify(ctx, net, properties, run.Options{}), run.Verify(t.Context(), net, properties, run.Options{Timeout: 1})} {
		for _, result := range report.Results {
			if result.Status != verdict.Unknown {
				t.Errorf("%s is %s", result.Property.Name, result.Status)
			}
		}
	}
}

func TestBatfishExample(t *testing.T) {
	// AS 2 announces only the listed prefixes to AS 1, and some of those are from AS 3.
	const props = `
sets: {listed: [2.128.0.0/9 ge 16, 3.0.1.0/24, 3.0.2.0/24]}
ghosts: {from_as3: {from: AS3}}
properties:
  - name: only-listed-prefixes-go-to-as1
    at: AS2 -> AS1
    always: prefix in listed and 2:1 in communities
    invariants: true
  - name: no-transit-from-as3-to-as1
    at: AS2 -> AS1
    always: not from_as3
    invariants: true
`
	for _, snapshot := range []string{"configs", "candidate/configs"} {
		net := fixture.Load(t, filepath.Join(fixture.Corpus(t, "batfish-example"), snapshot))
		if got, want := findings(fixture.Verify(t, net, props)), []string{"failed export as2border1 -> as1border1: route-map as2_to_as1 permit 3"}; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		if report := fixture.Verify(t, net, fixture.Edit(t, props, ", 3.0.2.0/24", "")); report.Results[0].Status != verdict.Failed {
			t.Errorf("with a prefix fewer it is %s", report.Results[0].Status)
		}
	}
}

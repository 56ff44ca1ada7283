package simulate_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/trace/scenario"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

var target = netip.MustParsePrefix("203.0.113.0/24")

func run(t testing.TB, net *network.Network, options simulate.Options) *simulate.Result {
	t.Helper()
	result, err := simulate.Run(t.Context(), net, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// world is a network, and the end of one run of it.
type world struct {
	*network.Network
	*simulate.Result
}

// play runs an archive. Each announcement is the inside of a YAML map, and is for the target unless it has a prefix.
func play(t *testing.T, archive string, seed uint64, announcements []string, failures ...string) world {
	t.Helper()
	net := fixture.Load(t, fixture.Folder(t, archive))
	text := "announcements:\n"
	for _, a := range announcements {
		if !strings.Contains(a, "prefix:") {
			a += ", prefix: " + target.String()
		}
		text += "- {" + a + "}\n"
	}
	reader, _ := scenario.NewReader(net, "")
	down, err := scenario.Failures(net, failures)
	if err := errors.Join(err, reader.Read(t.Context(), "announcements.yaml", strings.NewReader(text))); err != nil {
		t.Fatal(err)
	}
	return world{net, run(t, net, simulate.Options{Announcements: reader.Announcements, Failures: down, Seed: seed, Sent: true})}
}

// choice says whom a router's best route to a prefix is from, and what the next one lost by.
func (w world) choice(router string, p netip.Prefix) string {
	e := w.Lookup(w.Router(router), p)
	text := "none"
	if best := e.Best(); best != nil && best.Neighbor == nil {
		text = "own"
	} else if best != nil {
		text = best.Neighbor.Name()
	}
	if i := slices.IndexFunc(e.Paths, func(p *simulate.Path) bool { return p != e.Best() }); i >= 0 {
		text += " by " + e.Paths[i].Lost.String()
	}
	return text
}

// chooser has neighbors 1 and 2 in one AS, 3 in another, 4 and 5 in its own, and 6 in another member of its confederation.
const chooser = `-- r.conf --
frr defaults datacenter
interface e
 ip address 192.0.2.100/24
router bgp 1
 bgp confederation identifier 9
 bgp confederation peers 2
 neighbor 192.0.2.1 remote-as 10
 neighbor 192.0.2.2 remote-as 10
 neighbor 192.0.2.3 remote-as 30
 neighbor 192.0.2.4 remote-as 1
 neighbor 192.0.2.5 remote-as 1
 neighbor 192.0.2.6 remote-as 2
`

func TestEachStepOfTheDecisionProcess(t *testing.T) {
	const one, two, three, four, five, six = "from: 192.0.2.1", "from: 192.0.2.2", "from: 192.0.2.3", "from: 192.0.2.4", "from: 192.0.2.5", "from: 192.0.2.6"
	const byID = "bgp bestpath compare-routerid\n "
	for _, c := range []struct {
		setting       string
		announcements []string
		want          string
	}{
		{"neighbor 192.0.2.3 weight 5", []string{three, four + ", local_pref: 200"}, "192.0.2.3 by weight"},
		{"", []string{three, four + ", local_pref: 200, as_path: [7, 7]"}, "192.0.2.4 by local_pref"},
		{"no bgp network import-check\n network 203.0.113.0/24\n neighbor 192.0.2.4 weight 32768", []string{four}, "own by originated"},
		{"", []string{one + ", as_path: [10, 7]", three + ", origin: incomplete"}, "192.0.2.3 by as_path"},
		{"bgp bestpath as-path ignore", []string{one + ", as_path: [10, 7]", three + ", origin: incomplete"}, "192.0.2.1 by origin"},
		{"", []string{six + ", confed_path: [2, 3], as_path: [7]", one + ", as_path: [10, 7]"}, "192.0.2.6 by as_path"},
		{"bgp bestpath as-path confed", []string{six + ", confed_path: [2, 3], as_path: [7]", one + ", as_path: [10, 7]"}, "192.0.2.1 by as_path"},
		{"", []string{one + ", med: 9", two + ", med: 8"}, "192.0.2.2 by med"},
		{"", []string{one + ", med: 9", two}, "192.0.2.2 by med"},
		{"bgp bestpath med missing-as-worst", []string{one + ", med: 9", two}, "192.0.2.1 by med"},
		{byID, []string{one + ", med: 9", three + ", med: 8"}, "192.0.2.1 by router_id"},
		{byID + "bgp always-compare-med", []string{one + ", med: 9", three + ", med: 8"}, "192.0.2.3 by med"},
		{byID, []string{one + ", med: 9, router_id: 1.1.1.1", two + ", med: 8, router_id: 3.3.3.3", three + ", router_id: 2.2.2.2"}, "192.0.2.3 by third_route"},
		{"", []string{four + ", as_path: [7], router_id: 1.1.1.1", three}, "192.0.2.3 by ebgp"},
		{"", []string{four + ", as_path: [7]", six + ", confed_path: [2], as_path: [8]"}, "192.0.2.6 by confederation"},
		{"", []string{one + ", withdraw: true", one, two}, "192.0.2.2 by age"},
		{byID, []string{one + ", withdraw: true", one, two}, "192.0.2.1 by router_id"},
		{"", []string{four + ", router_id: 2.2.2.2", five + ", router_id: 1.1.1.1, cluster_list: [4.4.4.4]"}, "192.0.2.5 by router_id"},
		{"", []string{four + ", router_id: 1.1.1.1, cluster_list: [4.4.4.4]", five + ", router_id: 1.1.1.1"}, "192.0.2.5 by cluster_list"},
		{"", []string{four + ", router_id: 1.1.1.1", five + ", router_id: 1.1.1.1"}, "192.0.2.4 by neighbor_address"},
		{"", []string{four + ", cluster_list: [192.0.2.100]"}, "none"},
		{"", []string{one + ", next_hop: 192.0.2.100"}, "none by next_hop"},
		{"", []string{one, one + ", withdraw: true"}, "none"},
	} {
		for seed := range uint64(4) {
			if got := play(t, chooser+" "+c.setting+"\n", seed, c.announcements).choice("r", target); got != c.want {
				t.Errorf("%q with %q, seed %d: %s, want %s", c.setting, c.announcements, seed, got, c.want)
			}
		}
	}
}

func TestWithoutDeterministicMEDsTheOrderOfArrivalDecides(t *testing.T) {
	announcements := []string{"from: 192.0.2.1, med: 9, router_id: 1.1.1.1", "from: 192.0.2.2, med: 8, router_id: 3.3.3.3", "from: 192.0.2.3, router_id: 2.2.2.2"}
	winners := map[string]bool{}
	for seed := range uint64(20) {
		winner, _, _ := strings.Cut(play(t, chooser+" bgp bestpath compare-routerid\n no bgp deterministic-med\n", seed, announcements).choice("r", target), " ")
		winners[winner] = true
	}
	if len(winners) != 3 {
		t.Errorf("the winners are %v, and each of the three can win", winners)
	}
}

// ring returns routers in ASes of their own that each have the origin as a neighbor, and prefer the way through the next one alone.
func ring(n int) (archive string, announcements []string) {
	for i := range n {
		next, previous := (i+1)%n+1, (i+n-1)%n+1
		archive += fmt.Sprintf(`-- r%[1]d.conf --
frr defaults datacenter
interface e
 ip address 10.0.0.%[1]d/24
router bgp %[1]d
 neighbor 192.0.2.%[1]d remote-as 100
 neighbor 10.0.0.%[3]d remote-as %[3]d
 neighbor 10.0.0.%[2]d remote-as %[2]d
 neighbor 10.0.0.%[3]d route-map IN in
 neighbor 10.0.0.%[2]d route-map IN in
bgp as-path access-list NEXT permit ^%[2]d_100$
route-map IN permit 10
 match as-path NEXT
 set local-preference 200
`, i+1, next, previous)
		announcements = append(announcements, fmt.Sprint("from: 192.0.2.", i+1))
	}
	return archive, announcements
}

func TestBadGadgetOscillatesUntilASessionFails(t *testing.T) {
	archive, announcements := ring(3)
	w := play(t, archive, 1, announcements)
	if len(w.Oscillations) != 1 || w.Oscillations[0].Prefix != target || w.Oscillations[0].Uncertain {
		t.Fatalf("oscillations: %v", w.Oscillations)
	}
	// In the cycle, each router goes back and forth between its two ways.
	ways := map[string][]string{}
	for _, step := range w.Oscillations[0].Cycle {
		ways[step.Router.Name] = append(ways[step.Router.Name], step.Path.Route.Path.String())
	}
	for i, name := range []string{"r1", "r2", "r3"} {
		if len(ways[name]) != 2 || !slices.Contains(ways[name], "100") || !slices.Contains(ways[name], fmt.Sprint((i+1)%3+1, " 100")) {
			t.Errorf("%s takes %q", name, ways[name])
		}
	}
	if w = play(t, archive, 1, announcements, "r1 -> r2"); len(w.Oscillations) > 0 || w.choice("r3", target) != "10.0.0.1 by local_pref" {
		t.Errorf("with a session down: %v, and r3 takes %s", w.Oscillations, w.choice("r3", target))
	}
}

func TestTheSeedPicksAmongStableStates(t *testing.T) {
	archive, announcements := ring(2)
	states := map[string]bool{}
	for seed := range uint64(12) {
		w, again := play(t, archive, seed, announcements), play(t, archive, seed, announcements)
		if states[w.choice("r1", target)+", "+w.choice("r2", target)] = true; len(w.Oscillations) > 0 || again.choice("r1", target) != w.choice("r1", target) {
			t.Errorf("seed %d does not give one stable state", seed)
		}
	}
	if len(states) != 2 || !states["10.0.0.2 by local_pref, 192.0.2.2"] || !states["192.0.2.1, 10.0.0.1 by local_pref"] {
		t.Errorf("states: %v", states)
	}
}

func TestRoutesThatGrowForEverEndTheRun(t *testing.T) {
	archive, announcements := ring(2)
	archive = strings.NewReplacer(" match as-path NEXT\n", " set as-path exclude 1 2\n set as-path prepend 7\n").Replace(archive)
	// On a shared subnet the next hop would stay, and a router has no use for a route by its own address.
	archive = regexp.MustCompile(`( neighbor \S+) route-map IN in\n`).ReplaceAllString(archive, "$0$1 allowas-in 9\n$1 next-hop-self\n")
	if w := play(t, archive, 1, announcements[:1]); len(w.Oscillations) != 1 || len(w.Oscillations[0].Cycle) > 0 {
		t.Errorf("oscillations: %d", len(w.Oscillations))
	}
}

func TestAnInterruptEndsTheRun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	archive, _ := ring(3)
	net := fixture.Load(t, fixture.Folder(t, archive))
	options := simulate.Options{Observe: func(simulate.Step) { cancel() }, Announcements: []simulate.Announcement{{From: net.Routers[0].Neighbors[0], Route: route.New(target)}}}
	if _, err := simulate.Run(ctx, net, options); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// triangle is three IOS routers in one AS, over OSPF. The way from a to b costs 10, and that to c 30, or 15 through b.
const triangle = `-- a.cfg --
version 15.2
hostname a
interface Loopback0
 ip address 10.0.0.1 255.255.255.255
interface GigabitEthernet1
 ip address 10.1.2.1 255.255.255.0
 ip ospf cost 10
interface GigabitEthernet2
 ip address 10.1.3.1 255.255.255.0
 ip ospf cost 30
router ospf 1
 network 10.0.0.0 0.255.255.255 area 0
router bgp 1
 neighbor 10.0.0.2 remote-as 1
 neighbor 10.0.0.2 update-source Loopback0
 neighbor 10.0.0.3 remote-as 1
 neighbor 10.0.0.3 update-source Loopback0
-- b.cfg --
version 15.2
hostname b
interface Loopback0
 ip address 10.0.0.2 255.255.255.255
interface GigabitEthernet1
 ip address 10.1.2.2 255.255.255.0
interface GigabitEthernet2
 ip address 10.2.3.2 255.255.255.0
 ip ospf cost 5
interface GigabitEthernet3
 ip address 192.0.2.2 255.255.255.252
router ospf 1
 network 10.0.0.0 0.255.255.255 area 0
router bgp 1
 neighbor 10.0.0.1 remote-as 1
 neighbor 10.0.0.1 update-source Loopback0
 neighbor 10.0.0.1 next-hop-self
 neighbor 192.0.2.1 remote-as 20
-- c.cfg --
version 15.2
hostname c
interface Loopback0
 ip address 10.0.0.3 255.255.255.255
interface GigabitEthernet1
 ip address 10.1.3.3 255.255.255.0
interface GigabitEthernet2
 ip address 10.2.3.3 255.255.255.0
interface GigabitEthernet3
 ip address 192.0.2.6 255.255.255.252
router ospf 1
 network 10.0.0.0 0.255.255.255 area 0
router bgp 1
 neighbor 10.0.0.1 remote-as 1
 neighbor 10.0.0.1 update-source Loopback0
 neighbor 10.0.0.1 next-hop-self
 neighbor 192.0.2.5 remote-as 30
`

func TestNextHopsResolveOverTheUnderlay(t *testing.T) {
	const self, bgp, cost = " neighbor 10.0.0.1 next-hop-self\n neighbor 192.0.2.1", "router bgp 1\n neighbor 10.0.0.2", " ip ospf cost 30\n"
	const unchanged = " neighbor 192.0.2.1"
	for _, c := range []struct {
		name     string
		edits    []string
		failures []string
		want     string
		cost     uint32
		doubt    string
	}{
		{name: "the nearer exit", want: "10.0.0.2 by igp_cost", cost: 11},
		{name: "a cheaper link", edits: []string{cost, " ip ospf cost 9\n"}, want: "10.0.0.3 by igp_cost", cost: 10},
		{name: "a failed exit", failures: []string{"192.0.2.1"}, want: "10.0.0.3", cost: 16},
		{name: "a failed router leaves the IGP too", failures: []string{"b"}, want: "10.0.0.3", cost: 31},
		{name: "a session over a failed router", edits: []string{cost, " shutdown\n"}, failures: []string{"b"}, want: "none"},
		{name: "no route to the next hop", edits: []string{self, unchanged}, want: "10.0.0.3 by next_hop", cost: 16},
		{name: "a static route to it", edits: []string{self, unchanged, bgp, "ip route 192.0.2.0 255.255.255.252 10.1.2.2\n" + bgp}, want: "10.0.0.2 by igp_cost"},
		{name: "a static route that leads nowhere", edits: []string{self, unchanged, bgp, "ip route 192.0.2.0 255.255.255.252 172.16.0.1\n" + bgp}, want: "10.0.0.3 by next_hop", cost: 16},
		{name: "a route of BGP's to it", edits: []string{self, " network 192.0.2.0 mask 255.255.255.252\n" + unchanged}, want: "10.0.0.2 by igp_cost", cost: 11},
		{name: "an IGP that is not simulated", edits: []string{self, unchanged, bgp, "router eigrp 1\n" + bgp}, want: "10.0.0.2 by igp_cost", doubt: "router eigrp 1"},
		{name: "a cost that is not known", edits: []string{" ip ospf cost 10\n", "", "interface GigabitEthernet1", "interface Tunnel1"}, want: "10.0.0.2 by igp_cost", cost: 2, doubt: "its speed"},
	} {
		w := play(t, fixture.Edit(t, triangle, c.edits...), 1, []string{"from: 192.0.2.1", "from: 192.0.2.5"}, c.failures...)
		best := w.Lookup(w.Router("a"), target).Best()
		if got := w.choice("a", target); got != c.want || best != nil && best.Cost != c.cost {
			t.Errorf("%s: %s at %+v, want %s at cost %d", c.name, got, best, c.want, c.cost)
		}
		if doubts := fmt.Sprint(w.Doubts); (c.doubt == "") != (len(w.Doubts) == 0) || !strings.Contains(doubts, c.doubt) {
			t.Errorf("%s: doubts %s, want %q", c.name, doubts, c.doubt)
		}
	}
}

func TestRoutersOriginateWhatTheirTablesHold(t *testing.T) {
	const peer = " neighbor 192.0.2.1 remote-as 20\n"
	for _, c := range []struct{ lines, announced, want, warning string }{
		{"network 10.0.0.3 mask 255.255.255.255", "", "10.0.0.3/32 6 igp", ""},
		{"network 172.16.0.0", "", "", "has no route to 172.16.0.0/16"},
		{"network 172.16.0.0\nip route 172.16.0.0 255.255.0.0 Null0", "", "172.16.0.0/16 0 igp", ""},
		{"redistribute static\nip route 172.16.0.0 255.255.0.0 10.1.2.1\nip route 172.17.0.0 255.255.0.0 172.31.0.1", "", "172.16.0.0/16 0 incomplete", "does not originate 172.17.0.0/16"},
		{"redistribute static\nip route 10.0.0.3 255.255.255.255 10.1.2.1 200", "", "", ""},
		{"redistribute ospf 1", "", "10.0.0.1/32 2 incomplete, 10.0.0.2/32 0 incomplete, 10.0.0.3/32 6 incomplete, 10.1.2.0/24 0 incomplete, 10.1.3.0/24 6 incomplete, 10.2.3.0/24 0 incomplete", ""},
		{"aggregate-address 203.0.0.0 255.255.0.0", "", "", ""},
		{"aggregate-address 203.0.0.0 255.255.0.0", "from: 192.0.2.1, origin: incomplete", "203.0.0.0/16 absent igp, 203.0.113.0/24 absent incomplete", ""},
		{"aggregate-address 203.0.0.0 255.255.0.0 summary-only", "from: 192.0.2.1", "203.0.0.0/16 absent igp", ""},
		{"neighbor 192.0.2.1 default-originate", "", "0.0.0.0/0 absent igp", ""},
	} {
		w := play(t, fixture.Edit(t, triangle, peer, peer+" "+c.lines+"\n"), 1, slices.DeleteFunc([]string{c.announced}, func(a string) bool { return a == "" }))
		var sent []string
		for p := range w.Sent(w.Router("b").Neighbors[1]) {
			sent = append(sent, fmt.Sprint(p.Prefix(), " ", p.Route.Text(route.MED), " ", p.Route.Text(route.Origin)))
		}
		if got := strings.Join(sent, ", "); got != c.want || len(w.Doubts) > 0 || !strings.Contains(fmt.Sprint(w.Result.Warnings), c.warning) {
			t.Errorf("%q: sent %q, want %q; doubts %v, warnings %v", c.lines, got, c.want, w.Doubts, w.Result.Warnings)
		}
	}
}

func TestAnAggregateGoesWithItsLastContributor(t *testing.T) {
	archive, aggregate := chooser+" aggregate-address 203.0.0.0/16\n aggregate-address 203.0.0.0/8\n", netip.MustParsePrefix("203.0.0.0/8")
	announcements := []string{"from: 192.0.2.1, origin: incomplete", "from: 192.0.2.3, prefix: 203.0.1.0/24"}
	for want, failures := range map[string][]string{"incomplete": nil, "igp": {"AS10"}, "": {"AS10", "AS30"}} {
		got := ""
		if w := play(t, archive, 1, announcements, failures...); w.choice("r", aggregate) == "own" {
			got = w.Lookup(w.Router("r"), aggregate).Best().Route.Text(route.Origin)
		}
		if got != want {
			t.Errorf("with %v down, the aggregate's origin is %q, want %q", failures, got, want)
		}
	}
}

func TestADoubtCountsOnlyWhereItDecides(t *testing.T) {
	archive := chooser + " neighbor 192.0.2.1 route-map IN in\nbgp community-list standard C permit 1:1\nroute-map IN deny 10\n match community C\n match probability 50\nroute-map IN permit 20\n"
	for communities, want := range map[string]int{"[]": 0, "[1:1]": 1} {
		w := play(t, archive, 1, []string{"from: 192.0.2.1, communities: " + communities})
		if len(w.Doubts) != want || w.Lookup(w.Router("r"), target).Best().Uncertain != (want == 1) || want == 1 && w.Doubts[0].Pos.Quote() != "match probability 50" {
			t.Errorf("with %s: %v", communities, w.Doubts)
		}
	}
}

func TestJunosExportsOnlyTheActiveRoute(t *testing.T) {
	const archive = `-- j.conf --
set interfaces ge-0/0/0 unit 0 family inet address 192.0.2.100/24
set routing-options autonomous-system 1
set routing-options static route 203.0.113.0/24 discard
set protocols bgp group g neighbor 192.0.2.1 peer-as 10
set protocols bgp group g neighbor 192.0.2.2 peer-as 20
`
	const export = "set policy-options policy-statement S from protocol static\nset policy-options policy-statement S then accept\nset protocols bgp export S\n"
	const floating = "set routing-options static route 203.0.113.0/24 preference 200\n"
	for more, want := range map[string]string{"": "", "set protocols bgp advertise-inactive\n": "1 10", floating: "1 10", export: "1", export + floating: "1 10"} {
		w, got := play(t, archive+more, 1, []string{"from: 192.0.2.1"}), ""
		if p := w.LookupSent(w.Router("j").Neighbors[1], target); p != nil {
			got = p.Route.Path.String()
		}
		if got != want {
			t.Errorf("with %q, the path sent is %q, want %q", more, got, want)
		}
	}
}

func TestSessionsThatFilesDoNotSettleAreGuessedAndSaidToBe(t *testing.T) {
	for _, ends := range [][2]string{{"10.0.0.2", "10.0.0.1"}, {"swp1 interface", "swp2 interface"}} {
		archive := fmt.Sprintf("-- a.conf --\nfrr defaults datacenter\nrouter bgp 1\n neighbor 192.0.2.1 remote-as 10\n neighbor %s remote-as 2\n"+
			"-- b.conf --\nfrr defaults datacenter\nrouter bgp 2\n neighbor %s remote-as 1\n", ends[0], ends[1])
		w := play(t, archive, 1, []string{"from: 192.0.2.1"})
		if best := w.Lookup(w.Router("b"), target).Best(); best == nil || best.Route.Path.String() != "1 10" || !best.Uncertain || !strings.Contains(fmt.Sprint(w.Doubts), "is taken to be b") {
			t.Errorf("%v: b has %v; doubts %v", ends, best, w.Doubts)
		}
	}
}

func TestRoutesMoveBetweenVRFs(t *testing.T) {
	w := play(t, `-- r.conf --
frr defaults datacenter
router bgp 1 vrf red
 neighbor 192.0.2.1 remote-as 10
router bgp 1 vrf blue
 neighbor 192.0.2.2 remote-as 20
 address-family ipv4 unicast
  import vrf red
`, 1, []string{"from: 192.0.2.1"})
	if p := w.LookupSent(w.Router("r/blue").Neighbors[0], target); p == nil || p.Route.Path.String() != "1 10" {
		t.Errorf("blue's neighbor is sent %v", p)
	}
}

func TestEachDialectHasItsDecisionProcess(t *testing.T) {
	// The second neighbor's route is older, and the first has the lower router ID.
	announcements := []string{"from: 192.0.2.1, withdraw: true", "from: 192.0.2.1", "from: 192.0.2.2"}
	const older, lower = "192.0.2.2 by age", "192.0.2.1 by router_id"
	const flat = "router bgp 1\n neighbor 192.0.2.1 remote-as 10\n neighbor 192.0.2.2 remote-as 20\n"
	const bird = "template bgp t { local as 1; ipv4 { import all; export all; }; OPTION }\n" +
		"protocol bgp a from t { neighbor 192.0.2.1 as 10; }\nprotocol bgp b from t { neighbor 192.0.2.2 as 20; }\n"
	const junos = "set routing-options autonomous-system 1\nset protocols bgp group g neighbor 192.0.2.1 peer-as 10\nset protocols bgp group g neighbor 192.0.2.2 peer-as 20\nOPTION\n"
	const gobgp = "[global.config]\nas = 1\nrouter-id = \"10.0.0.1\"\n[global.route-selection-options.config]\nOPTION\n" +
		"[[neighbors]]\n[neighbors.config]\nneighbor-address = \"192.0.2.1\"\npeer-as = 10\n[[neighbors]]\n[neighbors.config]\nneighbor-address = \"192.0.2.2\"\npeer-as = 20\n"
	nested := func(policy string) string {
		return fmt.Sprintf("router bgp 1\n OPTION\n neighbor 192.0.2.1\n  remote-as 10\n  address-family ipv4 unicast\n%[1]s neighbor 192.0.2.2\n  remote-as 20\n  address-family ipv4 unicast\n%[1]s", policy)
	}
	for dialect, c := range map[string]struct{ text, option, without, with string }{
		"frr":   {"frr defaults datacenter\n" + flat + " OPTION\n", "bgp bestpath compare-routerid", older, lower},
		"ios":   {"version 15.2\n" + flat + " OPTION\n", "bgp bestpath compare-routerid", older, lower},
		"eos":   {"! device: r (vEOS, EOS-4.28.0F)\n" + flat + " OPTION\n", "bgp bestpath tie-break age", lower, older},
		"nxos":  {"feature bgp\n" + nested(""), "bestpath compare-routerid", older, lower},
		"iosxr": {"!! IOS XR Configuration\nroute-policy P\n  pass\nend-policy\n" + nested("   route-policy P in\n") + "end\n", "bgp bestpath compare-routerid", older, lower},
		"junos": {junos, "set protocols bgp path-selection external-router-id", older, lower},
		"gobgp": {gobgp, "external-compare-router-id = true", older, lower},
		"bird":  {bird, "prefer older on;", lower, older},
	} {
		for option, want := range map[string]string{"": c.without, c.option: c.with} {
			w := play(t, "-- r.conf --\n"+strings.Replace(c.text, "OPTION", option, 1), 1, announcements)
			if got := w.choice("r", target); got != want || w.Devices[0].Dialect != dialect {
				t.Errorf("%s, read as %s, with %q: %s, want %s", dialect, w.Devices[0].Dialect, option, got, want)
			}
		}
	}
}

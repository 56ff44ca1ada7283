package run_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// randomNetwork returns a few FRR routers in two or three ASes, with random sessions and route-maps.
func randomNetwork(random *rand.Rand) string {
	one := func(options ...string) string { return options[random.IntN(len(options))] }
	n := 3 + random.IntN(3)
	as, bgp, maps := make([]int, n), make([]string, n), make([]string, n)
	for i := range as {
		as[i] = 1 + random.IntN(3)
	}
	session := func(i int, address string, remote int) {
		bgp[i] += fmt.Sprintf(" neighbor %s remote-as %d\n", address, remote)
		if remote == as[i] && random.IntN(3) == 0 {
			bgp[i] += fmt.Sprintf(" neighbor %s route-reflector-client\n", address)
		}
		for _, direction := range []string{"in", "out"} {
			if name := address + direction; random.IntN(2) == 0 {
				bgp[i] += fmt.Sprintf(" neighbor %s route-map %s %s\n", address, name, direction)
				for seq := range 1 + random.IntN(2) {
					maps[i] += fmt.Sprintf("route-map %s %s %d\n%s%s", name, one("permit", "permit", "deny"), seq+1,
						one("", " match community A\n", " match community B\n", " match ip address prefix-list P\n", " match as-path S\n", " match local-preference 200\n"),
						one("", " set community 1:1 additive\n", " set community 2:2\n", " set comm-list A delete\n", " set local-preference 200\n", " set as-path prepend 100\n"))
				}
				maps[i] += fmt.Sprintf("route-map %s %s 9\n", name, one("permit", "permit", "deny"))
			}
		}
	}
	for i := range n {
		for j := range i {
			if j == i-1 || random.IntN(2) == 0 {
				session(i, fmt.Sprintf("10.0.0.%d", j+1), as[j])
				session(j, fmt.Sprintf("10.0.0.%d", i+1), as[i])
			}
		}
		if i == 0 || i == n-1 || random.IntN(3) == 0 {
			session(i, fmt.Sprintf("192.0.2.%d", i+1), 100+i)
		}
	}
	var archive strings.Builder
	for i := range n {
		fmt.Fprintf(&archive, "-- r%d.conf --\nfrr version 8.4.4\nfrr defaults datacenter\ninterface e\n ip address 10.0.0.%d/24\nrouter bgp %d\n%s%s%s", i, i+1, as[i], bgp[i], one("", "", "", " network 10.1.0.0/16\n"), maps[i])
		archive.WriteString("bgp community-list standard A permit 1:1\nbgp community-list standard B permit 2:2\nip prefix-list P permit 10.1.0.0/16\nbgp as-path access-list S permit ^100_\n")
	}
	return archive.String()
}

// shortestViolations runs every announcement that the property's assumption allows down every way,
// and returns for each location that breaks the fewest functions that a route passes to break it.
func shortestViolations(net *network.Network, p *invariants.Property) map[string]int {
	type state struct {
		at     *network.Router
		route  route.Route
		length int
	}
	ghosts, broken, seen := p.Ghosts(), map[string]int{}, map[string]bool{}
	apply := func(r route.Route, stages ...*rm.Policy) (out route.Route, accepted bool) {
		rm.Explore(rm.State{Route: r}, rm.Options{}, func(run *rm.Run) { accepted, out = run.Apply(stages...), run.Route })
		return out, accepted
	}
	test := func(where string, r route.Route, length int) {
		if least, ok := broken[where]; (!ok || length < least) && !rm.Holds(p.Always, rm.State{Route: r}) {
			broken[where] = length
		}
	}
	var queue []state
	for _, prefix := range []string{"10.1.0.0/16", "10.2.0.0/16"} {
		plain := route.New(netip.MustParsePrefix(prefix))
		for _, r := range net.Routers {
			for _, o := range r.Origins {
				if out, _ := apply(plain, o.Policy, ghosts.Fresh(ghosts.After(nil, r, invariants.Originate))); rm.Holds(o.Seeds, rm.State{Route: plain}) {
					queue = append(queue, state{r, out, 1})
				}
			}
			for _, e := range r.In {
				for _, tags := range [][]route.Community{nil, {{1, 1}}, {{2, 2}}, {{1, 1}, {2, 2}}} {
					announced := plain
					announced.Path = route.PathOf(7)
					announced.SetCommunities(route.Communities, tags)
					if e.From() == "192.0.2.1" {
						announced.SetNumber(route.Ghost(0), 1)
					}
					if out, ok := apply(announced, e.Receiver.Import); ok && e.Sender == nil {
						queue = append(queue, state{r, out, 1})
					}
				}
			}
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		s := queue[0]
		key := s.at.Name + s.route.String()
		if seen[key] || s.length > 20 { // reflectors in a circle can prepend for ever
			continue
		}
		seen[key] = true
		if p.At.Router(s.at) {
			test(s.at.Name, s.route, s.length)
		}
		for _, e := range s.at.Out {
			sent, ok := apply(s.route, e.Sender.Export)
			if ok && p.At.Edge(e) == invariants.Yes {
				test(e.String(), sent, s.length+1)
			}
			if ok && e.Receiver != nil {
				if held, ok := apply(sent, e.Receiver.Import); ok {
					queue = append(queue, state{e.Receiver.Router, held, s.length + 2})
				}
			}
		}
	}
	return broken
}

func TestInferenceAgreesWithExhaustiveSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	var verdicts [verdict.Failed + 1]int
	for range 150 {
		archive := randomNetwork(random)
		at := []string{"routers -> external", "r2", "routers", "routers -> r1"}[random.IntN(4)]
		always := []string{"not first", "first implies 1:1 in communities", "not 2:2 in communities or prefix == 10.1.0.0/16", "local_pref == 100", "as_path.length < 4", `first implies not as_path matches "100_100"`}[random.IntN(6)]
		props := fmt.Sprintf(`
ghosts: {first: {from: 192.0.2.1}}
assume: [{at: external -> routers, holds: "prefix in [10.1.0.0/16, 10.2.0.0/16] and as_path == [7] and communities & [0:*, 1:0, 1:2-65535, 2:0-1, 2:3-65535, 3-65535:*] == []"}]
properties: [{name: p, at: %s, always: '%s'}]`, at, always)
		net := fixture.Load(t, fixture.Folder(t, archive))
		result := fixture.Verify(t, net, props).Results[0]
		want, got := shortestViolations(net, result.Property), map[string]int{}
		for _, f := range result.Findings {
			where := f.Router.Name
			if f.Kind == checks.Export {
				where = f.Edge.String()
			}
			if got[where] = len(f.Witness); f.Status == verdict.Unknown && !strings.Contains(f.Reasons[0].Message, "twice") {
				t.Errorf("unknown: %v", f.Reasons)
			}
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("got %v, want %v, for %s\n%s", got, want, props, archive)
		}
		verdicts[result.Status]++
	}
	if t.Logf("proved, unknown, failed: %v", verdicts); verdicts[verdict.Proved] < 20 || verdicts[verdict.Failed] < 20 {
		t.Error("both verdicts should be common")
	}
}

package diff_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

const randomHead = `frr version 8.4.4
hostname R1
interface eth0
 ip address 192.0.2.2/24
router bgp 64500
 neighbor G peer-group
 neighbor G remote-as 64501
 neighbor 192.0.2.1 peer-group G
 neighbor 192.0.2.9 peer-group G
 neighbor G route-map M in
 neighbor G route-map M out
ip prefix-list P permit 10.0.0.0/8 le 24
ip prefix-list Q permit 10.1.0.0/16 le 32
bgp community-list standard A permit 1:1
bgp community-list expanded B permit ^1:
bgp as-path access-list X permit _7_
`

var (
	randomMatches = []string{"", "", "match ip address prefix-list P", "match ip address prefix-list Q", "match community A", "match community B", "match as-path X", "match metric 5"}
	randomSets    = []string{
		"", "", "set local-preference 100", "set local-preference 7", "set metric 5", "set metric +5", "set community 1:1 additive", "set community 1:2", "set community none",
		"set comm-list B delete", "set as-path prepend 7", "set as-path exclude 7", "set origin igp", "set ip next-hop 192.0.2.1", "set weight 0",
	}
)

func oneOf[V any](r *rand.Rand, from ...V) V { return from[r.IntN(len(from))] }

// randomClause returns the action, a match, a set, and what follows.
func randomClause(r *rand.Rand) [4]string {
	return [4]string{oneOf(r, "permit", "permit", "permit", "deny"), oneOf(r, randomMatches...), oneOf(r, randomSets...), oneOf(r, "", "on-match next")}
}

func routeMap(clauses [][4]string) string {
	var text strings.Builder
	for i, c := range clauses {
		fmt.Fprintf(&text, "route-map M %s %d\n %s\n %s\n", c[0], i+1, c[1], c[2])
		if c[0] == "permit" && i < len(clauses)-1 {
			fmt.Fprintf(&text, " %s\n", c[3])
		}
	}
	return randomHead + text.String()
}

func randomRoute(r *rand.Rand) route.Route {
	x := route.New(netip.MustParsePrefix(oneOf(r, "10.0.0.0/8", "10.1.2.0/24", "10.1.2.0/25", "198.51.100.0/24")))
	x.Path = oneOf(r, route.PathOf(64501), route.PathOf(64501, 7), route.PathOf(7, 8, 7), nil)
	x.SetCommunities(route.Communities, oneOf(r, nil, []route.Community{{1, 1}}, []route.Community{{1, 2}}, []route.Community{{1, 1}, {1, 2}, {2, 2}}))
	x.SetAddress(route.NextHop, netip.MustParsePrefix(oneOf(r, "192.0.2.1/32", "10.9.9.9/32")))
	x.SetNumber(route.Origin, uint32(r.IntN(3)))
	x.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
	if r.IntN(2) == 0 {
		x.SetNumber(route.HasMED, 1)
		x.SetNumber(route.MED, oneOf[uint32](r, 0, 5, 10))
	}
	return x
}

// evaluate returns what the evaluator alone says of a route, if it meets no doubt.
func evaluate(ends [2]*network.Neighbor, check diff.Check, x route.Route) (kind diff.Kind, differs bool) {
	var out [2]*route.Route
	doubtful := false
	for side, n := range ends {
		rm.Explore(rm.State{Route: x}, rm.Options{Session: n.Session}, func(run *rm.Run) {
			if run.Apply(map[diff.Check]*rm.Policy{diff.Import: n.Import, diff.Export: n.Export}[check]) {
				out[side] = &run.Route
			}
			doubtful = doubtful || len(run.Choices)+len(run.Unknowns) > 0
		})
	}
	switch unseen := route.AttrsOf(route.LocalPrefState); {
	case doubtful:
		return 0, false
	case out[diff.Old] == nil:
		return diff.Accepted, out[diff.New] != nil
	case out[diff.New] == nil:
		return diff.Dropped, true
	default:
		return diff.Changed, out[diff.Old].Differences(out[diff.New])&^unseen != 0
	}
}

func TestAgreesWithEvaluator(t *testing.T) {
	random := rand.New(rand.NewPCG(2026, 1221))
	verdicts := map[verdict.Verdict]int{}
	var routes, differing, examples int
	for range 150 {
		clauses := [][4]string{randomClause(random), randomClause(random), randomClause(random)}
		other, i := slices.Clone(clauses), random.IntN(2)
		if part := random.IntN(6); part < 4 {
			other[i][part] = randomClause(random)[part]
		} else {
			other[i], other[i+1] = other[i+1], other[i]
		}
		before, after := load(t, routeMap(clauses)), load(t, routeMap(other))
		r := diff.Compare(t.Context(), before, after, diff.Options{Jobs: 1})
		verdicts[r.Status]++
		fail := func(format string, args ...any) {
			t.Fatalf("%s\nold %q\nnew %q\n%s", fmt.Sprintf(format, args...), clauses, other, printed(t, r, report.Text))
		}
		for k, n := range after.Routers[0].Neighbors {
			ends := [2]*network.Neighbor{before.Routers[0].Neighbors[k], n}
			for _, check := range []diff.Check{diff.Import, diff.Export} {
				var told [diff.Changed + 1]bool
				for _, d := range r.Differences {
					if d.Neighbor != n || d.Check != check || d.Status != verdict.Failed {
						continue
					}
					if kind, differs := evaluate(ends, check, *d.Input); !differs || kind != d.Kind {
						fail("the example %v is not %s", d.Input, d.Kind)
					}
					told[d.Kind], examples = true, examples+1
				}
				for range 30 {
					x := randomRoute(random)
					kind, differs := evaluate(ends, check, x)
					if routes++; differs {
						differing++
					}
					if differs && !told[kind] {
						fail("%v is %s on %s from %s, and no such route is reported", x, kind, check, n.Name())
					}
				}
			}
		}
	}
	t.Logf("same, unknown, differs: %v; %d examples replayed; %d of %d random routes differ", verdicts, examples, differing, routes)
	if verdicts[verdict.Proved] < 30 || verdicts[verdict.Failed] < 30 || verdicts[verdict.Unknown] > 3 || differing < routes/50 {
		t.Error("too few cases of some kind, or too many unknown")
	}
}

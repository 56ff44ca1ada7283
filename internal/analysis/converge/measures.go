package converge

import (
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/logic/ranking"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// measure is a number that a route has, whatever its kind. If no arc of a tangle improves one, no cycle of routes
// passes an arc that worsens it. So measures break tangles one after another, as the factors of a lexical product do.
type measure uint8

const (
	byLocalPref measure = iota
	byLength
	byOrigin
	byMED
	byRouterID
	byClusters
	byMembers
	measures
)

var measureWords = [measures]string{
	byLocalPref: "the local preference never rises around a cycle",
	byLength:    "the AS path never gets shorter around a cycle, and every eBGP session makes it longer",
	byOrigin:    "the origin never gets better around a cycle",
	byMED:       "the MED never falls around a cycle",
	byRouterID:  "the originator's ID never falls around a cycle",
	byClusters:  "the cluster list never gets shorter around a cycle, and every reflector makes it longer",
	byMembers:   "every session between member ASes makes the confederation's path longer",
}

// sign is what an arc does to a measure.
type sign uint8

const (
	mayImprove sign = iota
	stays           // or gets worse
	worsens
)

type signs [measures]sign

// arc is a step of a possible cycle. Each kind has two nodes, for its routes as they arrive and as they are chosen.
// A move leads from the second to the first of another kind. A preference, or the choice of the route itself, leads from a first to a second.
type arc struct {
	from, to *kind
	edge     *network.Edge // of a move
	doubt    *rm.Doubt
	prefers  bool
	by       network.Criterion
	signs
}

func (g *graph) ends(i int32) ranking.Arc {
	a := &g.arcs[i]
	if a.edge != nil {
		return ranking.Arc{From: 2*a.from.id + 1, To: 2 * a.to.id}
	}
	return ranking.Arc{From: 2 * a.from.id, To: 2*a.to.id + 1}
}

// maxPairs bounds the comparisons of kinds in one round.
const maxPairs = 20_000_000

// rank makes the arcs, and returns the tangles that no measure breaks.
func (g *graph) rank() (stuck [][]int32) {
	g.findRivals()
	unchanged := signs{}
	for m := range unchanged {
		unchanged[m] = stays
	}
	byRouter := map[*network.Router][]*kind{}
	for _, k := range g.kinds {
		if byRouter[k.router] = append(byRouter[k.router], k); k.fed && k.moves != nil {
			g.arcs = append(g.arcs, arc{from: k, to: k, signs: unchanged})
		}
		for _, m := range k.moves {
			a := arc{from: k, to: m.to, edge: m.edge, signs: g.signsOver(m.edge, k.class)}
			if m.edge.Index < 0 {
				a.doubt = m.edge.Sender.Unsure
			}
			g.arcs = append(g.arcs, a)
		}
	}
	pairs := 0
	for _, r := range g.net.Routers {
		if kinds := byRouter[r]; kinds != nil && g.err == nil {
			t := g.newTable(kinds)
			passed := slices.DeleteFunc(slices.Clone(kinds), func(k *kind) bool { return k.moves == nil })
			for _, a := range kinds {
				for i := 0; a.fed && i < len(passed) && pairs <= maxPairs; i++ {
					// A session holds one route to a prefix, so two of its paths never meet.
					if pairs++; a.path == nil || a.by != passed[i].by {
						t.prefer(a, passed[i])
					}
				}
			}
		}
	}
	if pairs > maxPairs {
		g.fail(fmt.Errorf("the routes to compare pass the limit of %d pairs", maxPairs))
	}
	whole := ranking.NewGraph(ranking.Places(len(g.arcs)), g.ends)
	g.result.Constraints += len(g.arcs)
	g.keepRanking(whole)
	return g.untangle(whole.Tangles())
}

// keepRanking words the round's ranks. A rank is where the kind's routes stand once they are chosen.
func (g *graph) keepRanking(whole *ranking.Graph) {
	levels := whole.Levels(2*len(g.kinds), func(i int32) bool { return g.arcs[i].edge != nil || g.arcs[i].prefers })
	for _, k := range g.kinds {
		text := fmt.Sprintf("%s %s: %s", g.family, k.router.Name, k.class)
		if k.path != nil {
			text += ", path " + k.text()
		} else if k.egress != nil && k.egress != k.router {
			text += ", exit " + k.egress.Name
		}
		g.ranks = append(g.ranks, dispute.Rank{Route: text, Rank: max(levels[2*k.id], levels[2*k.id+1])})
	}
}

// untangle takes out the arcs that measures rule out, and returns the tangles that are left.
func (g *graph) untangle(queue [][]int32) (stuck [][]int32) {
	for ; len(queue) > 0; queue = queue[1:] {
		m, found := g.breaker(queue[0])
		if !found {
			stuck = append(stuck, queue[0])
			continue
		}
		g.used[m] = true
		queue = append(queue, g.tangles(queue[0], func(a *arc) bool { return a.signs[m] != worsens })...)
	}
	return stuck
}

// tangles returns those of some of the arcs.
func (g *graph) tangles(arcs []int32, keep func(*arc) bool) [][]int32 {
	return ranking.NewGraph(slices.DeleteFunc(slices.Clone(arcs), func(i int32) bool { return !keep(&g.arcs[i]) }), g.ends).Tangles()
}

// breaker returns a measure that some of the arcs worsen and none improves.
func (g *graph) breaker(arcs []int32) (measure, bool) {
	var seen [measures][worsens + 1]bool
	for _, i := range arcs {
		for m, s := range g.arcs[i].signs {
			seen[m][s] = true
		}
	}
	m := slices.IndexFunc(seen[:], func(s [worsens + 1]bool) bool { return s[worsens] && !s[mayImprove] })
	return measure(m), m >= 0
}

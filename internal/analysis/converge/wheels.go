package converge

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/ranking"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// shortestCycle returns a short cycle of a stuck tangle, a preference first if it has one, and whether no measure breaks that cycle.
func (g *graph) shortestCycle(tangle []int32) (best []int32, alone bool) {
	const tries = 64
	within := ranking.NewGraph(tangle, g.ends)
	// The earlier a preference is decided, the fewer measures it respects.
	weakness := func(i int32) (n int) {
		if !g.arcs[i].prefers {
			return int(measures) + 1
		}
		for _, s := range g.arcs[i].signs {
			n += min(int(s), 1)
		}
		return n
	}
	starts := slices.SortedStableFunc(slices.Values(tangle), func(i, j int32) int { return weakness(i) - weakness(j) })
	// Wheels of strong preferences alone are the likeliest to be real, so they come first.
	for _, ceiling := range []int{max(weakness(starts[0]), 1), int(measures)} {
		allowed := func(i int32) bool { return !g.arcs[i].prefers || weakness(i) <= ceiling }
		for _, i := range starts[:min(tries, len(starts))] {
			limit := math.MaxInt
			if alone {
				limit = len(best) - 1
			}
			way, found := within.Way(g.ends(i).To, g.ends(i).From, limit, allowed)
			if !found || !allowed(i) {
				continue
			}
			cycle := append([]int32{i}, way...)
			if _, broken := g.breaker(cycle); !broken || best == nil {
				best, alone = cycle, !broken
			}
		}
		if alone {
			break
		}
	}
	return best, alone
}

// finder looks for wheels whose routes share a prefix.
type finder struct {
	*graph
	// told holds the preferences that are in a wheel already.
	told   map[preference]bool
	blind  map[*network.Router]bool // all of whose preferences are told
	splits int
}

// preference is what the arcs have in common that one change to a configuration would remove.
type preference struct {
	router     *network.Router
	by         network.Criterion
	rim, spoke class
}

func (a *arc) preference() preference {
	return preference{a.to.router, a.by, a.from.class, a.to.class}
}

const maxSplits = 2000

// findWheels adds the independent wheels among some arcs to the result. Those without doubts come first.
func (g *graph) findWheels(arcs []int32) {
	f := &finder{graph: g, told: map[preference]bool{}, blind: map[*network.Router]bool{}}
	f.search(slices.DeleteFunc(slices.Clone(arcs), func(i int32) bool { return g.arcs[i].doubt != nil }), inFamily[g.family])
	f.search(arcs, inFamily[g.family])
}

// search finds the wheels for the prefixes of a scope. Where a cycle's routes share no prefix, it divides the scope.
func (f *finder) search(arcs []int32, scope rm.Cond) {
	for _, tangle := range f.untangle(f.tangles(arcs, func(a *arc) bool { return !a.prefers || !f.told[a.preference()] && !f.blind[a.to.router] })) {
		cycle, alone := f.shortestCycle(tangle)
		shared := rm.All{scope}
		for _, i := range cycle {
			shared = append(shared, f.prefixesOf(f.arcs[i].to))
		}
		if formula := f.ask(about(shared)); formula != nil {
			f.report(cycle, alone, formula)
			f.search(tangle, scope)
			continue
		}
		if f.splits++; f.splits > maxSplits {
			f.fail(fmt.Errorf("the classes of prefixes pass the limit of %d", maxSplits))
		}
		divider := slices.IndexFunc(shared, func(c rm.Cond) bool { return f.ask(about(scope, rm.Not{Cond: c})) != nil })
		if divider < 0 {
			f.fail(errors.New("internal error: prefixes that nothing divides have none in common; please report this"))
			return
		}
		f.split = true
		for _, side := range []rm.Cond{shared[divider], rm.Not{Cond: shared[divider]}} {
			part := &rm.Predicate{Cond: rm.All{scope, side}}
			f.search(f.within(tangle, part), part)
		}
	}
}

// about returns the query for any route that meets some conditions.
func about(conds ...rm.Cond) rm.Query {
	return rm.Query{Given: rm.Premises{Facts: &rm.Predicate{Cond: rm.All(conds)}}, Ensure: never}
}

func (f *finder) prefixesOf(k *kind) rm.Cond {
	if k.prefixes == nil {
		k.prefixes = rm.False
		if formula := f.ask(k.query); formula != nil {
			prefixes, err := formula.Prefixes(f.ctx, f.Worker.Solver())
			if f.fail(err); err == nil {
				k.prefixes = &rm.Predicate{Cond: prefixes}
			}
		}
	}
	return k.prefixes
}

// within returns the arcs whose kinds have routes to the prefixes of a scope.
func (f *finder) within(arcs []int32, scope rm.Cond) []int32 {
	known := map[*kind]bool{}
	has := func(k *kind) bool {
		if _, ok := known[k]; !ok {
			known[k] = f.ask(about(scope, f.prefixesOf(k))) != nil
		}
		return known[k]
	}
	return slices.DeleteFunc(slices.Clone(arcs), func(i int32) bool { return !has(f.arcs[i].from) || !has(f.arcs[i].to) })
}

// example returns a route to a prefix that a source could give, and that gets to each of some kinds from there.
func (p *prover) example(prefix netip.Prefix, kinds ...*kind) (route.Route, bool) {
	q := kinds[0].query
	q.Given.Stated = &rm.Predicate{Cond: rm.InRanges(route.Prefix, route.Exactly(prefix))}
	var each []rm.Stmt
	for _, k := range kinds {
		each = append(each, rm.Call{Policy: k.query.Stages[0], Discard: true, Rejected: rejecting})
	}
	q.Stages[0] = rm.Inline(each...)
	formula := p.ask(q)
	if formula == nil {
		return route.Route{}, false
	}
	like := symbolic.Ordinary(0)
	if e := kinds[0].source.edge; e != nil {
		like = symbolic.Ordinary(e.Receiver.AS)
	}
	r, err := formula.Example(p.ctx, p.Worker.Solver(), like)
	p.fail(err)
	return r, err == nil
}

// maxRuns is how many wheels are run.
const maxRuns = 5

// report words a cycle, given the formula of the prefixes that its routes share.
func (f *finder) report(cycle []int32, alone bool, shared *symbolic.Formula) {
	// Where a router's decision process is not known, any two routes form a wheel, so one says no more than the doubt does.
	blind := false
	for _, i := range cycle {
		if a := &f.arcs[i]; a.prefers && a.by == network.ByNothing {
			blind, f.blind[a.to.router] = true, true
			f.result.Reasons = append(f.result.Reasons, a.doubt.Note())
		}
	}
	if blind {
		return
	}
	sample, err := shared.Example(f.ctx, f.Worker.Solver(), symbolic.Ordinary(0))
	f.fail(err)
	prefix := sample.Address(route.Prefix)
	w := &dispute.Wheel{Destination: prefix.String()}
	runnable := true
	for k := range cycle {
		a := &f.arcs[cycle[(len(cycle)-k)%len(cycle)]]
		if a.doubt != nil {
			w.Doubts, runnable = append(w.Doubts, a.doubt.Note()), runnable && a.by == network.ByRival
		}
		if !slices.Contains(w.Nodes, a.to.router.Name) {
			w.Nodes = append(w.Nodes, a.to.router.Name)
		}
		if a.edge != nil {
			w.Constraints = append(w.Constraints, source.Notef(a.edge.Receiver.Pos, "%s < %s, which extends it", a.from.text(), a.to.text()))
		} else if a.prefers {
			f.told[a.preference()] = true
			pivot := f.pivot(a, prefix, w)
			w.Pivots, w.Constraints = append(w.Pivots, pivot), append(w.Constraints, source.Notef(pivot.Lines[0], "%s < %s, as %s prefers", a.from.text(), a.to.text(), pivot.Node))
		}
	}
	if !alone {
		w.Doubts = append(w.Doubts, source.Note{Pos: f.arcs[cycle[0]].to.router.Pos, Message: "these preferences cannot all be met at once, but may in turn with those of other cycles"})
	}
	if w.Doubts = source.Sorted(w.Doubts); f.err != nil {
		return
	}
	if runnable && len(f.result.Wheels) < maxRuns {
		w.Run = f.demonstrate(cycle, prefix)
	}
	f.result.Wheels = append(f.result.Wheels, w)
}

var criterionWords = [...]string{
	network.ByNothing: "a rule that is not modelled", network.ByDistance: "their administrative distance", network.ByWeight: "weight",
	network.ByStale:     "the community llgr-stale",
	network.ByLocalPref: "local preference", network.ByOwn: "being originated", network.ByPathLength: "the length of the AS path",
	network.ByOrigin: "origin", network.ByMED: "MED", network.ByExternal: "eBGP over iBGP", network.ByCost: "IGP cost",
	network.ByMember: "member AS over iBGP", network.ByAge: "age", network.ByRouterID: "router ID", network.ByClusterList: "the length of the cluster list",
	network.ByAddress: "the neighbor's address", network.ByRival: "MEDs among three routes",
}

// pivot words a preference, and adds the doubts on its routes' ways to a wheel.
func (f *finder) pivot(a *arc, prefix netip.Prefix, w *dispute.Wheel) dispute.Pivot {
	rim, spoke := a.from, a.to
	verb, why := "prefers", criterionWords[a.by]
	attr := route.FirstGhost
	switch t := f.newTable([]*kind{rim}); a.by {
	case network.ByWeight:
		attr, why = route.Weight, fmt.Sprintf("%s (%s against %s)", why, rim.class[weightAt], spoke.class[weightAt])
	case network.ByLocalPref:
		attr, why = route.LocalPref, fmt.Sprintf("%s (%s against %s)", why, rim.class[prefAt], spoke.class[prefAt])
	case network.ByCost:
		x, _ := t.cost(rim)
		if y, _ := t.cost(spoke); a.doubt == nil {
			why = fmt.Sprintf("%s (%d against %d)", why, x, y)
		} else {
			verb = "may prefer"
		}
	case network.ByStale, network.ByRouterID, network.ByClusterList, network.ByAddress, network.ByExternal, network.ByMember:
	default:
		verb = "may prefer"
	}
	other := "its own"
	if spoke.by != nil {
		other = fmt.Sprintf("the one through %s (%s)", spoke.by.From(), spoke.text())
	}
	pivot := dispute.Pivot{Node: rim.router.Name, Rim: rim.nodes(), Spoke: spoke.nodes(),
		Sentence: fmt.Sprintf("%s %s the route through %s (%s) to %s, by %s", rim.router.Name, verb, rim.by.From(), rim.text(), other, why)}
	for _, k := range []*kind{rim, spoke} {
		input, ok := f.example(prefix, k)
		if !ok {
			continue
		}
		replay := k.query.Replay(input)
		for _, d := range replay.Doubts {
			if d.Pos.Known() {
				w.Doubts = append(w.Doubts, d.Note())
			}
		}
		if pos := setter(replay.Run, attr, k); pos.Known() && !slices.Contains(pivot.Lines, pos) {
			pivot.Lines = append(pivot.Lines, pos)
		}
	}
	if pivot.Lines == nil {
		pivot.Lines = []source.Pos{rim.by.Receiver.Pos}
	}
	return pivot
}

// setter returns the line that gave a route of a kind its weight or local preference, if one did.
func setter(run *rm.Run, a route.Attr, k *kind) (pos source.Pos) {
	for _, step := range cmp.Or(run, &rm.Run{}).Steps {
		if step.Kind == rm.Changed && step.Attrs.Has(a) && a != route.FirstGhost {
			pos = step.Pos
		}
	}
	if a == route.Weight && k.class[weightAt] == (span{}) {
		return source.Pos{} // it was reset on arrival
	}
	return pos
}

package checks

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/bdd"
	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Inference goes backward from the property. A route at a router is bad if some
// way from there takes it to a violation. If no source of routes yields a bad
// one, "not bad" is an invariant; if one does, its way is a witness.
//
// Policies' conditions are at first taken to go either way. A way that the exact
// policies cannot follow shows which conditions have to be tracked, and the search
// starts again. So the invariants mention little more than the proof needs.

// target is a location, and what must hold there.
type target struct {
	router *network.Router // for a table
	edge   *network.Edge
	wanted *rm.Predicate
	unsure *rm.Doubt
}

// search holds the state of inference for one property.
type search struct {
	*plan
	*runner
	ctx    context.Context
	solver smt.Solver

	sets     *sets
	tracked  map[digest.Hash]bool
	whole    route.Attrs // tracked in every condition
	asked    map[jobKey]bool
	exact    *sets         // ignores nothing
	confined *rm.Predicate // the scope of the whole property, or nil
	// stated is the first proof of delivery, and unstatable says that a property file cannot say the whole proof.
	stated     *attempt
	unstatable bool
	inferences map[digest.Hash]*inference
	cyclesDie  func() bool
	returns    map[digest.Hash]*returning
	hidden     map[*network.Router][]rm.Stmt // by inactive
	banned     map[Site]bool
	rounds     int
	// hardest is the router whose bad routes changed most often.
	hardest *network.Router
}

func (r *runner) newSearch(ctx context.Context, p *plan, solver smt.Solver) *search {
	s := &search{plan: p, runner: r, ctx: ctx, solver: solver, tracked: map[digest.Hash]bool{}, asked: map[jobKey]bool{}}
	s.sets, s.exact, s.inferences = s.newSets(s.ignores), s.newSets(nil), map[digest.Hash]*inference{}
	s.cyclesDie = sync.OnceValue(func() bool { return cyclesDie(p.net) })
	s.returns, s.hidden = map[digest.Hash]*returning{}, map[*network.Router][]rm.Stmt{}
	return s
}

func (s *search) ignores(c rm.Cond) bool {
	summary := rm.Summarize(c)
	return !s.tracked[summary.Hash] && summary.Reads&s.whole == 0
}

// possible reports whether some route may answer a query.
func (s *search) possible(q *rm.Query) (bool, error) {
	hash := q.Hash()
	if some, ok := s.answered(hash); ok {
		return some, nil
	}
	ctx, cancel := s.limited(s.ctx)
	defer cancel()
	f, err := s.engine.Encode(ctx, q)
	if err != nil {
		return false, err
	}
	defer f.Release()
	some, err := f.Satisfiable(ctx, s.solver)
	if err == nil {
		s.answer(hash, some)
	}
	return some, err
}

// possibleAt is possible for the query of one leg, which many sessions tend to share.
func (s *search) possibleAt(l leg, given rm.Premises, ensure *rm.Predicate) (bool, error) {
	return s.possibleFor(l.Site, rm.Query{Given: given, Function: l.Function, Ensure: ensure})
}

// possibleFor asks of the policy's core first, which more sessions share.
func (s *search) possibleFor(site Site, q rm.Query) (some bool, err error) {
	if p := q.Stages[0]; p != nil && p.Shared != nil && !q.MustAccept {
		loose := q
		loose.Stages[0] = p.Shared
		if some, err := s.possibleFor(site, loose); !some {
			return false, err
		}
	}
	key := keyOf(&q, &site)
	some, ok := s.asked[key]
	if !ok {
		if some, err = s.possible(new(q)); err == nil {
			s.asked[key] = some
		}
	}
	return some, err
}

// feeds reports whether a route can follow the legs from their source, and then break a predicate.
// The first leg is followed exactly.
func (s *search) feeds(b *sets, w way, after *rm.Predicate) (bool, error) {
	for _, l := range slices.Backward(w[1:]) {
		set, err := b.breaking(l, after)
		if err != nil {
			return false, err
		}
		after = b.outside(set)
	}
	if after == anything || s.banned[w[0].Site] {
		return false, nil
	}
	return s.possibleAt(w[0], s.premises(w[0], nil), after)
}

// front is the routes at a router that are a certain number of edges from a violation.
type front struct {
	router *network.Router
	set    bdd.Node
	exits  []exit
}

// exit is where some routes of a front go: to a target, or on to the next front.
type exit struct {
	set    bdd.Node
	edge   *network.Edge // nil if the router itself is the target
	target *target
	next   *front
}

// exploration is one backward pass, a level at a time, so that it meets the shortest way first.
type exploration struct {
	*search
	bad     map[*network.Router]bdd.Node
	changes map[*network.Router]int
	novel   map[novelty]bool
	next    []*front
	fronts  map[*network.Router]*front
}

type novelty struct {
	facts digest.Hash
	set   bdd.Node
}

// add makes routes at a router bad, unless all of them that can be there are so already.
func (x *exploration) add(r *network.Router, out exit) error {
	fresh := x.sets.And(out.set, x.sets.Not(x.bad[r]))
	key := novelty{rm.Summarize(r.Holds).Hash, fresh}
	novel, ok := x.novel[key]
	if !ok && fresh != bdd.False {
		var err error
		if novel, err = x.possible(&rm.Query{Given: rm.Premises{Facts: r.Holds, Scope: x.scope}, Ensure: x.sets.outside(fresh)}); err != nil {
			return err
		}
		x.novel[key] = novel
	}
	if !novel {
		return nil
	}
	f := x.fronts[r]
	if f == nil {
		f = &front{router: r}
		x.fronts[r], x.next = f, append(x.next, f)
	}
	f.set, f.exits, x.bad[r] = x.sets.Or(f.set, out.set), append(f.exits, out), x.sets.Or(x.bad[r], out.set)
	if x.changes[r]++; x.changes[r] > x.changes[x.hardest] {
		x.hardest = r
	}
	return nil
}

// cross goes back over an edge on which routes must satisfy a predicate. It returns a way if one starts on the edge.
func (x *exploration) cross(e *network.Edge, onWire *rm.Predicate, out exit) (way, error) {
	r := e.Sender.Router
	for _, o := range e.Sender.Defaults {
		start := way{x.originLeg(r, o, e)}
		if found, err := x.feeds(x.sets, start, onWire); found || err != nil {
			return start, err
		}
	}
	l := x.exportLeg(e)
	if x.banned[l.Site] {
		return nil, nil
	}
	if out.target != nil {
		// Most sessions enforce the property themselves, each with conditions that nothing else needs to track.
		given := inTable(r, nil)
		given.Scope = x.scope
		if some, err := x.possibleAt(l, given, onWire); !some {
			return nil, err
		}
	}
	var err error
	if out.set, err = x.sets.breaking(l, onWire); err == nil {
		out.edge = e
		err = x.add(r, out)
	}
	return nil, err
}

// explore returns a way from a source to a target, as far as the tracked conditions tell, or else the bad routes.
func (s *search) explore(targets []*target) (way, *target, map[*network.Router]bdd.Node, error) {
	x := &exploration{search: s, bad: map[*network.Router]bdd.Node{}, changes: map[*network.Router]int{}, novel: map[novelty]bool{}, fronts: map[*network.Router]*front{}}
	for _, t := range targets {
		if t.router == nil {
			continue
		}
		set, err := s.sets.breaking(leg{}, t.wanted)
		if err == nil {
			err = x.add(t.router, exit{set: set, target: t})
		}
		if err != nil {
			return nil, nil, nil, err
		}
	}
	for depth := 0; depth == 0 || len(x.next) > 0; depth++ {
		level := x.next
		x.next, x.fronts = nil, map[*network.Router]*front{}
		for _, t := range targets {
			if depth > 0 || t.edge == nil {
				continue
			}
			if w, err := x.cross(t.edge, t.wanted, exit{target: t}); w != nil || err != nil {
				return w, t, nil, err
			}
		}
		for _, step := range []func(*front) (way, error){x.originated, x.received} {
			for _, f := range level {
				w, err := step(f)
				if err != nil {
					return nil, nil, nil, err
				} else if w != nil {
					w, t, err := x.complete(w, f)
					return w, t, nil, err
				}
			}
		}
		if s.sets.Full() {
			return nil, nil, nil, symbolic.ErrTooLarge
		}
	}
	return nil, nil, x.bad, context.Cause(s.ctx)
}

// originated returns a way that starts in the front's own table, if there is one.
func (x *exploration) originated(f *front) (way, error) {
	for _, o := range x.origins(f.router) {
		start := way{x.originLeg(f.router, o, nil)}
		if found, err := x.feeds(x.sets, start, x.sets.outside(f.set)); found || err != nil {
			return start, err
		}
	}
	return nil, nil
}

// received returns a way that starts on an edge into the front, if there is one, and passes the front on to the other routers.
func (x *exploration) received(f *front) (way, error) {
	safe := x.sets.outside(f.set)
	for _, e := range f.router.In {
		l := x.importLeg(e)
		if e.Sender == nil {
			if found, err := x.feeds(x.sets, way{l}, safe); found || err != nil {
				return way{l}, err
			}
			continue
		}
		onWire, err := x.sets.breaking(l, safe)
		if err != nil {
			return nil, err
		}
		if onWire == bdd.False || x.banned[l.Site] {
			continue
		}
		if w, err := x.cross(e, x.sets.outside(onWire), exit{next: f}); w != nil || err != nil {
			return append(w, l), err
		}
	}
	return nil, nil
}

// complete extends a way that ends in a front, through exits that its routes can take, to a target.
func (x *exploration) complete(w way, f *front) (way, *target, error) {
	for {
		var taken *exit
		for i := 0; i < len(f.exits) && taken == nil; i++ {
			if found, err := x.feeds(x.sets, w, x.sets.outside(f.exits[i].set)); err != nil {
				return nil, nil, err
			} else if found {
				taken = &f.exits[i]
			}
		}
		if taken == nil {
			return nil, nil, errImprecise
		}
		if taken.edge != nil {
			w = append(w, x.exportLeg(taken.edge))
		}
		if taken.target != nil {
			return w, taken.target, nil
		}
		w, f = append(w, x.importLeg(taken.edge)), taken.next
	}
}

var errImprecise = errors.New("it lost the precision that this proof needs, as arithmetic on a cycle of routers can cause")

// The bounds on refinement. After patientRounds, a condition brings in all others on its attribute.
const (
	patientRounds = 100
	maxRounds     = 1000
)

// refute returns a way on which a route can really reach a target and break it, or else the bad routes.
func (s *search) refute(targets []*target) (way, *target, map[*network.Router]bdd.Node, error) {
	for {
		w, t, bad, err := s.explore(targets)
		if w == nil || err != nil {
			return nil, nil, bad, err
		}
		if exact, err := s.possible(s.toTarget(w, t).query()); exact || err != nil {
			return w, t, nil, err
		}
		if s.rounds++; s.rounds > maxRounds {
			return nil, nil, nil, fmt.Errorf("it was still learning after %d rounds", maxRounds)
		}
		if err := s.refine(w, t); err != nil {
			return nil, nil, nil, err
		}
	}
}

func (s *search) toTarget(w way, t *target) journey {
	return journey{way: w, given: s.premises(w[0], nil), wanted: t.wanted}
}

// refine tracks a least set of conditions that rules out a way.
func (s *search) refine(w way, t *target) error {
	var candidates []rm.Summary
	extra := map[digest.Hash]bool{}
	scratch := s.newSets(func(c rm.Cond) bool {
		summary := rm.Summarize(c)
		ignored := s.ignores(c) && !extra[summary.Hash]
		if ignored && len(extra) == 0 && !slices.Contains(candidates, summary) {
			candidates = append(candidates, summary)
		}
		return ignored
	})
	scratch.loose = s.sets.loose
	var err error
	blocks := func(chosen []rm.Summary) bool {
		clear(extra)
		clear(scratch.earlier)
		for _, c := range chosen {
			extra[c.Hash] = true
		}
		found, failure := s.feeds(scratch, w, t.wanted)
		err = errors.Join(err, failure)
		return !found
	}
	if blocks(nil) {
		return errors.Join(err, errImprecise)
	}
	// Communities and how a route was learned tend to be shared by the whole network, and paths and prefixes not.
	cost := func(c rm.Summary) int {
		return slices.IndexFunc([]route.Attr{route.Learned, route.Communities, route.LargeCommunities, route.Prefix, route.ASPath, route.Peer}, c.Reads.Has)
	}
	all := slices.SortedStableFunc(slices.Values(candidates), func(a, b rm.Summary) int { return cost(a) - cost(b) })
	enough := 1
	for ; !blocks(all[:min(enough, len(all))]) && err == nil; enough *= 2 {
		if enough >= len(all) && s.sets.loose {
			s.sets.loose = false
			return nil
		} else if enough >= len(all) {
			return errImprecise
		}
	}
	for _, c := range leastOf(nil, all[:min(enough, len(all))], blocks) {
		if s.tracked[c.Hash] = true; s.rounds > patientRounds {
			s.whole |= c.Reads
		}
	}
	clear(s.sets.earlier)
	return err
}

// leastOf returns a minimal part of the candidates that is enough with the base, which all of them are and none is not.
// It prefers earlier ones. This is Junker's QuickXplain.
func leastOf[T any](base, candidates []T, enough func([]T) bool) []T {
	if len(candidates) <= 1 {
		return candidates
	}
	early, late := candidates[:len(candidates)/2], candidates[len(candidates)/2:]
	if enough(slices.Concat(base, early)) {
		return leastOf(base, early, enough)
	}
	late = leastOf(slices.Concat(base, early), late, enough)
	if enough(slices.Concat(base, late)) {
		return late
	}
	return slices.Concat(leastOf(slices.Concat(base, late), early, enough), late)
}

package search

import (
	"context"
	"errors"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/logic/bdd"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// This file looks for a proof by stable states.

// The bounds on such a proof. In a small network, every session's loop checks are followed.
const (
	smallNetwork     = 400 // edges
	maxSetsAtRouter  = 64
	maxSets          = 20_000
	maxExitsAtRouter = 3
	maxQueries       = 2000
	queriesPerEdge   = 100
)

var errTooManySets = errors.New("the routes fall into too many kinds")

// stableAttempt is what came of the search for a proof by stable states.
type stableAttempt struct {
	// proof is about the places that could be proved. It is nil if there are none.
	proof *checks.StableProof
	// open holds the other places, and states has a state that was not ruled out for some of them.
	open   []checks.Location
	states map[checks.Location]openState
}

// openState is a state without the route, and the sets that it is in terms of.
type openState struct {
	*checks.SettledState
	sets map[*network.Router][]checks.RouteSet
}

// byStableStates tries to prove delivery to some places, first whichever routes win, and then by how routers choose.
// The path is nil unless the property names one. A proof that outgrows its bounds is no error, and leaves all places open.
func (s *finder) byStableStates(class *checks.Class, places []checks.Location, path checks.Path) (stableAttempt, error) {
	best := stableAttempt{open: places}
	provable := slices.DeleteFunc(slices.Clone(places), func(place checks.Location) bool { return !s.frame.StableMayProve(place) })
	if !s.Property().Infer || len(provable) == 0 {
		return best, nil
	}
	defer s.enter(s.frame.ForStable(path))()
	for _, ranked := range []bool{false, true} {
		proof := &checks.StableProof{Places: slices.Clone(provable), Path: path, Ranked: ranked}
		states, err := s.sortAndSettle(proof, class)
		if err != nil {
			s.exact = s.newSets(nil)
			return best, context.Cause(s.ctx)
		}
		isProved := map[checks.Location]bool{}
		for _, place := range proof.Places {
			isProved[place] = true
		}
		attempt := stableAttempt{states: states, open: slices.DeleteFunc(slices.Clone(places), func(p checks.Location) bool { return isProved[p] })}
		if len(proof.Places) > 0 {
			attempt.proof = proof
		}
		if len(attempt.open) <= len(best.open) {
			best = attempt
		}
		if len(proof.Places) == len(provable) {
			break
		}
	}
	return best, nil
}

// sortAndSettle fills in a proof, and takes out of it the places that some state leaves without the route.
func (s *finder) sortAndSettle(proof *checks.StableProof, class *checks.Class) (map[checks.Location]openState, error) {
	if err := s.chooseUniqueAS(proof); err != nil {
		return nil, err
	}
	found, err := s.follow(proof, class, proof.Ranked)
	if err != nil {
		return nil, err
	}
	s.taken = found.edges()
	sorter, err := s.newSorter(proof, found)
	if err == nil {
		err = sorter.sortAll()
	}
	states := map[checks.Location]openState{}
	for err == nil && len(proof.Places) > 0 {
		var state *checks.SettledState
		if state, err = s.frame.Counterstate(proof); state == nil {
			break
		}
		for _, place := range state.Lacking {
			states[place] = openState{state, proof.Sets}
		}
		proof.Places = slices.DeleteFunc(slices.Clone(proof.Places), func(place checks.Location) bool { return states[place].SettledState != nil })
	}
	return states, err
}

// chooseUniqueAS counts on routers' AS numbers being their own, if no source of routes can bring one in.
func (s *finder) chooseUniqueAS(proof *checks.StableProof) error {
	unique := map[*network.Router]bool{}
	for _, e := range s.Network().Edges {
		if !isExternal(e) && e.Receiver.Kind == network.EBGP && s.MayHaveUniqueAS(e.Receiver.Router) {
			unique[e.Receiver.Router] = true
		}
	}
	obligations, err := s.frame.UniqueASObligations(unique)
	if err != nil {
		return err
	}
	pass, err := s.allPass(obligations)
	if pass {
		proof.UniqueAS = unique
	}
	return err
}

// sorter finds the sets that each router's routes fall into, forward from every source of routes.
type sorter struct {
	*finder
	proof *checks.StableProof
	// tests holds, for each holding, the predicates that its routes are told apart by, and ranks those of the samples at each router.
	tests   map[holding][]test
	ranks   map[*network.Router][]checks.Rank
	isPlace map[checks.Location]bool
	negated map[*rm.Predicate]*rm.Predicate
	firstAS map[route.ASN]*rm.Predicate
	index   map[*network.Router]map[checks.RouteSet]int
	queue   []checks.Input
	total   int
	queries int
	// sorted remembers the outcome of a query at routers that sort alike.
	sorted map[[2]digest.Hash][]checks.RouteSet
	alike  map[*network.Router]digest.Hash
}

// test is a predicate that splits a set. With wanted, the routes that meet it satisfy "eventually".
type test struct {
	*rm.Predicate
	wanted bool
}

func (s *finder) newSorter(proof *checks.StableProof, found *samples) (*sorter, error) {
	x := &sorter{
		finder: s, proof: proof,
		tests:   map[holding][]test{},
		ranks:   map[*network.Router][]checks.Rank{},
		isPlace: map[checks.Location]bool{},
		negated: map[*rm.Predicate]*rm.Predicate{},
		firstAS: map[route.ASN]*rm.Predicate{},
		index:   map[*network.Router]map[checks.RouteSet]int{},
		sorted:  map[[2]digest.Hash][]checks.RouteSet{},
		alike:   map[*network.Router]digest.Hash{},
	}
	proof.Sets, proof.Transfers = map[*network.Router][]checks.RouteSet{}, map[checks.Input]checks.Transfer{}
	for _, place := range proof.Places {
		x.isPlace[place] = true
	}
	unfit, err := s.unfit(proof, found)
	if err != nil {
		return nil, err
	}
	for _, r := range s.Network().Routers {
		exits, err := x.exitTests(r)
		if err != nil {
			return nil, err
		}
		for learned := range route.FromLocal + 1 {
			h := holding{r, learned}
			if x.isPlace[checks.Location{Router: r}] {
				x.tests[h] = []test{{s.Property().Eventually, true}}
			}
			if unfit[h] != bdd.False {
				x.tests[h] = append(x.tests[h], test{Predicate: s.exact.outside(unfit[h])})
			}
			x.tests[h] = append(x.tests[h], exits...)
			for _, sample := range found.at[h] {
				if proof.Ranked {
					x.ranks[r] = append(x.ranks[r], rankOf(sample.state.Route))
				}
			}
		}
		x.alike[r] = x.describe(r)
	}
	return x, nil
}

// exitTests returns, for a few of a router's sessions that differ, the routes that get over them.
func (x *sorter) exitTests(r *network.Router) ([]test, error) {
	var tests []test
	for _, e := range r.Out {
		if len(tests) == maxExitsAtRouter {
			break
		}
		after := checks.Anything
		if x.isPlace[checks.Location{Edge: e}] {
			after = x.Property().Eventually
		} else if e.Receiver == nil {
			continue
		}
		lost, err := x.lostOn(e, x.proof.UniqueAS, after)
		if err != nil {
			return nil, err
		}
		if passes := (test{Predicate: x.exact.outside(lost)}); lost != bdd.False && lost != bdd.True && !slices.Contains(tests, passes) {
			tests = append(tests, passes)
		}
	}
	return tests, nil
}

// describe is equal for routers that sort routes alike.
func (x *sorter) describe(r *network.Router) digest.Hash {
	w := digest.New("sorting").Bool(r.Rules.StaleLast).Int(len(x.ranks[r]))
	if x.ranks[r] != nil {
		w.Bool(x.Routing(r).Decision.CountsMembers)
	}
	for _, rank := range x.ranks[r] {
		for _, span := range spans(&rank) {
			w.Uint(uint64(span.Lo))
		}
		w.Uint(uint64(rank.FirstAS))
	}
	for learned := range route.FromLocal + 1 {
		tests := x.tests[holding{r, learned}]
		w.Int(len(tests))
		for _, t := range tests {
			w.Add(rm.Summarize(t.Predicate).Hash).Bool(t.wanted)
		}
	}
	return w.Hash()
}

// spans returns a rank's bounds in the order in which routers compare them.
func spans(r *checks.Rank) []*checks.Span {
	return []*checks.Span{&r.Weight, &r.LocalPref, &r.PathLength, &r.Origin, &r.MED}
}

func (x *sorter) sortAll() error {
	x.queue = x.frame.Inputs(x.proof)
	for ; len(x.queue) > 0; x.queue = x.queue[1:] {
		in := x.queue[0]
		to, err := x.outcomes(in)
		if err != nil {
			return err
		}
		if len(to) == 0 {
			continue
		}
		sure, err := x.sureness(in)
		if err != nil {
			return err
		}
		x.proof.Transfers[in] = checks.Transfer{To: to, Sure: sure}
	}
	return nil
}

func (x *sorter) sureness(in checks.Input) (checks.Sureness, error) {
	for _, sure := range []checks.Sureness{checks.Always, checks.UnlessBeenThere} {
		o, ok, err := x.frame.Delivery(in, sure, x.proof)
		if ok && err == nil {
			ok, err = x.allPass([]checks.Obligation{o})
		}
		if ok || err != nil {
			return sure, err
		}
	}
	return checks.MayBeDropped, nil
}

// outcomes returns the sets that an input's routes may end up in, and adds those that are new.
func (x *sorter) outcomes(in checks.Input) ([]int, error) {
	o, receiver := x.frame.Through(in, x.proof.Sets), in.Receiver()
	if shared := o.Stages[0].Shared; shared != nil && len(x.Network().Edges) > smallNetwork {
		o.Stages[0] = shared
	}
	gives := func(p *rm.Predicate) (bool, error) {
		x.queries++
		if x.queries > maxQueries+queriesPerEdge*len(x.Network().Edges) {
			return false, errTooManySets
		}
		q := o.Query
		q.Ensure = x.not(p)
		return x.possibleFor(o.Site, q)
	}
	if receiver.Edge != nil {
		var to []int
		for set, p := range []*rm.Predicate{checks.SentAsWanted: x.Property().Eventually, checks.SentOtherwise: x.not(x.Property().Eventually)} {
			if some, err := gives(p); err != nil {
				return nil, err
			} else if some {
				to = append(to, set)
			}
		}
		return to, nil
	}
	r := receiver.Router
	asked := o.Query
	asked.Ensure = x.Property().Eventually
	checks.KeyOf(&asked, &o.Site) // which leaves the session out, if it makes no difference
	key := [2]digest.Hash{asked.Hash(), x.alike[r]}
	sets, ok := x.sorted[key]
	if !ok {
		var err error
		if sets, err = x.split(r, func(set checks.RouteSet) (bool, error) { return gives(x.Within(r, set)) }); err != nil {
			return nil, err
		}
		x.sorted[key] = sets
	}
	var to []int
	for _, set := range sets {
		i, err := x.add(r, set)
		if err != nil {
			return nil, err
		}
		to = append(to, i)
	}
	return to, nil
}

func (x *sorter) not(p *rm.Predicate) *rm.Predicate {
	if x.negated[p] == nil {
		x.negated[p] = &rm.Predicate{Cond: rm.Not{Cond: p}}
	}
	return x.negated[p]
}

// add returns the index of a set at a router. A new one is passed on over each of the router's sessions.
func (x *sorter) add(r *network.Router, set checks.RouteSet) (int, error) {
	if i, ok := x.index[r][set]; ok {
		return i, nil
	}
	i := len(x.proof.Sets[r])
	x.total++
	if i >= maxSetsAtRouter || x.total > maxSets {
		return 0, errTooManySets
	}
	if i == 0 {
		x.index[r] = map[checks.RouteSet]int{}
	}
	x.index[r][set], x.proof.Sets[r] = i, append(x.proof.Sets[r], set)
	for _, e := range r.Out {
		if e.Receiver != nil || x.isPlace[checks.Location{Edge: e}] {
			x.queue = append(x.queue, checks.Input{Edge: e, From: i})
		}
	}
	return i, nil
}

// split returns the finest sets at a router that some route is in. They have no route in common.
func (x *sorter) split(r *network.Router, some func(checks.RouteSet) (bool, error)) (all []checks.RouteSet, err error) {
	keep := func(sets []checks.RouteSet) []checks.RouteSet {
		return slices.DeleteFunc(sets, func(set checks.RouteSet) bool {
			found := false
			if err == nil {
				found, err = some(set)
			}
			return !found
		})
	}
	for learned := range route.FromLocal + 1 {
		sets := keep([]checks.RouteSet{{Learned: learned, Rank: checks.AnyRank}})
		if len(sets) > 0 && x.ranks[r] != nil {
			sets = x.byRank(r, sets[0], keep)
		}
		for _, t := range x.tests[holding{r, learned}] {
			var finer []checks.RouteSet
			for _, set := range sets {
				with, without := set, set
				with.Holds, with.Wanted = x.And(set.Holds, t.Predicate), set.Wanted || t.wanted
				without.Holds = x.And(set.Holds, x.not(t.Predicate))
				finer = append(finer, with, without)
			}
			sets = keep(finer)
		}
		all = append(all, sets...)
	}
	return all, err
}

// byRank splits a set by how its routes compare with the samples at a router.
// A later attribute is looked at only among the routes that tie with a sample in the earlier ones.
func (x *sorter) byRank(r *network.Router, set checks.RouteSet, keep func([]checks.RouteSet) []checks.RouteSet) []checks.RouteSet {
	var all []checks.RouteSet
	var descend func(set checks.RouteSet, level int, ties []checks.Rank)
	descend = func(set checks.RouteSet, level int, ties []checks.Rank) {
		if len(ties) == 0 {
			all = append(all, set)
			return
		}
		if level == len(spans(&set.Rank)) {
			all = append(all, keep(x.byFirstAS(set, ties))...)
			return
		}
		valueOf := func(rank checks.Rank) checks.Span { return *spans(&rank)[level] }
		var values []uint32
		for _, rank := range ties {
			values = append(values, valueOf(rank).Lo)
		}
		var parts []checks.RouteSet
		for _, span := range around(values) {
			part := set
			*spans(&part.Rank)[level] = span
			parts = append(parts, part)
		}
		for _, part := range keep(parts) {
			descend(part, level+1, slices.DeleteFunc(slices.Clone(ties), func(rank checks.Rank) bool { return valueOf(rank) != valueOf(part.Rank) }))
		}
	}
	if r.Rules.StaleLast {
		stale := set
		stale.Stale, set.Fresh = true, true
		all = keep([]checks.RouteSet{stale})
	}
	descend(set, 0, x.ranks[r])
	return all
}

// around returns each of some values, and the spans between and beyond them.
func around(values []uint32) (spans []checks.Span) {
	slices.Sort(values)
	next := uint64(0)
	for _, v := range slices.Compact(values) {
		if uint64(v) > next {
			spans = append(spans, checks.Span{Lo: uint32(next), Hi: v - 1})
		}
		spans = append(spans, checks.Span{Lo: v, Hi: v})
		next = uint64(v) + 1
	}
	if next <= uint64(checks.AnySpan.Hi) {
		spans = append(spans, checks.Span{Lo: uint32(next), Hi: checks.AnySpan.Hi})
	}
	return spans
}

// byFirstAS splits a set by the neighboring ASes of some samples.
func (x *sorter) byFirstAS(set checks.RouteSet, ties []checks.Rank) (parts []checks.RouteSet) {
	rest := set
	for _, rank := range ties {
		part := set
		part.FirstAS = rank.FirstAS
		if rank.FirstAS != 0 && !slices.Contains(parts, part) {
			parts = append(parts, part)
			if x.firstAS[rank.FirstAS] == nil {
				x.firstAS[rank.FirstAS] = &rm.Predicate{Cond: checks.StartsWith(rank.FirstAS)}
			}
			rest.Holds = x.And(rest.Holds, x.not(x.firstAS[rank.FirstAS]))
		}
	}
	return append(parts, rest)
}

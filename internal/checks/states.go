package checks

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// SettledState is a settled state, as far as the sets of a StableProof describe one. It may be one that no run reaches.
type SettledState struct {
	// Lacking holds the places without a wanted route, and Down one edge of each session that is down.
	Lacking []Location
	Down    []*network.Edge
	// Outside holds the edges from external neighbors that bring a route which is selected, with the index of its set.
	Outside map[*network.Edge]int
}

// Counterstate returns a state that the proof's facts allow and in which a place lacks a wanted route, or nil if there is none.
// The frame is that of ForStable. Every real settled state meets each of these conditions:
//
//  1. A router that is offered a route selects one, and it selects at most one, which it is offered.
//  2. It does not select a route that another which it is offered is sure to beat.
//  3. A route is offered over a session only if that is up, and the sender has selected a route that leads to it.
//  4. If the sender has selected a route of an input that is Sure, and the session is up, a route is offered over it.
//  5. Each source has its given route.
//  6. No more sessions are down than the property allows.
func (f *Frame) Counterstate(proof *StableProof) (found *SettledState, err error) {
	s := &states{Frame: f, proof: proof, table: term.NewTable(), inputs: f.Inputs(proof)}
	s.declare()
	if err := s.constrainOffers(); err != nil {
		return nil, err
	}
	for _, r := range f.net.Routers {
		s.constrainChoice(r)
	}
	s.constrainFailures()
	lacks := make([]term.Term, len(proof.Places))
	for i, place := range proof.Places {
		lacks[i] = s.hasWanted(place).Not()
	}
	outage := []term.Term{s.any(lacks)}
	if reach := f.property.Reach; reach != nil && reach.Any {
		outage = lacks
	}
	ctx, cancel := f.worker.Limited(f.ctx)
	defer cancel()
	err = f.worker.Solver().With(ctx, s.table, func(p smt.Problem) error {
		for _, fact := range s.facts {
			p.Assert(fact)
		}
		if settles, err := p.Check(); !settles {
			return cmp.Or[error](err, errNeverSettles)
		}
		for _, fact := range outage {
			p.Assert(fact)
		}
		some, err := p.Check()
		if some {
			found = s.read(p)
		}
		return err
	})
	return found, err
}

// Where BGP cannot settle at all, "it arrives once BGP has settled" would be true and say nothing.
const errNeverSettles = RefusedError("the sets of routes allow no settled state")

// states is the formula for all settled states.
type states struct {
	*Frame
	proof  *StableProof
	inputs []Input
	table  *term.Table
	facts  []term.Term

	// selects and offered have a term for each set of a router.
	selects, offered map[*network.Router][]term.Term
	// onEdge has one for each set that an edge may bring.
	onEdge map[*network.Edge][]offer
	down   map[*network.Edge]term.Term // by sessionOf
	// first holds the number of each router's first set, and descendants the sets that each set may lead to.
	first       map[*network.Router]int
	descendants []big.Int
}

type offer struct {
	set  int
	term term.Term
}

func (s *states) any(terms []term.Term) term.Term {
	switch len(terms) {
	case 0:
		return term.False
	case 1:
		return terms[0]
	}
	return s.table.Or(s.any(terms[:len(terms)/2]), s.any(terms[len(terms)/2:]))
}

func (s *states) implies(premise, conclusion term.Term) {
	if fact := s.table.Or(premise.Not(), conclusion); fact != term.True {
		s.facts = append(s.facts, fact)
	}
}

func (s *states) declare() {
	s.selects, s.offered = map[*network.Router][]term.Term{}, map[*network.Router][]term.Term{}
	s.onEdge, s.down = map[*network.Edge][]offer{}, map[*network.Edge]term.Term{}
	for _, r := range s.net.Routers {
		for range s.proof.Sets[r] {
			s.selects[r] = append(s.selects[r], s.table.Var())
			s.offered[r] = append(s.offered[r], s.table.Var())
		}
	}
}

func (s *states) offerOn(e *network.Edge, set int) term.Term {
	i := slices.IndexFunc(s.onEdge[e], func(o offer) bool { return o.set == set })
	if i < 0 {
		i = len(s.onEdge[e])
		s.onEdge[e] = append(s.onEdge[e], offer{set, s.table.Var()})
	}
	return s.onEdge[e][i].term
}

func (s *states) anyOn(e *network.Edge) term.Term {
	var all []term.Term
	for _, o := range s.onEdge[e] {
		all = append(all, o.term)
	}
	return s.any(all)
}

// sends holds if a router may pass on a route of a set: one that it has selected or, if it sends others too, one that it holds.
func (s *states) sends(r *network.Router, set int) term.Term {
	if s.sendsBestOnly(r) {
		return s.selects[r][set]
	}
	return s.offered[r][set]
}

// constrainOffers adds conditions 3, 4 and 5.
func (s *states) constrainOffers() error {
	type place struct {
		router *network.Router
		set    int
	}
	causes := map[term.Term][]term.Term{} // of each offer on an edge
	ways := map[place][]term.Term{}       // in which a router may be offered each set
	given := map[*network.Router][]term.Term{}
	for _, in := range s.inputs {
		for _, to := range s.proof.Transfers[in].To {
			if in.Edge == nil {
				made := s.table.Var()
				ways[place{in.Router, to}] = append(ways[place{in.Router, to}], made)
				if in.Given {
					given[in.Router] = append(given[in.Router], made)
				}
				continue
			}
			cause := term.True
			if in.Edge.Sender != nil && in.Origin == nil {
				cause = s.sends(in.Edge.Sender.Router, in.From)
			}
			offered := s.offerOn(in.Edge, to)
			causes[offered] = append(causes[offered], cause)
		}
	}
	for _, e := range s.net.Edges {
		for _, o := range s.onEdge[e] {
			s.implies(o.term, s.table.And(s.up(e), s.any(causes[o.term])))
			if e.Receiver != nil {
				ways[place{e.Receiver.Router, o.set}] = append(ways[place{e.Receiver.Router, o.set}], o.term)
			}
		}
	}
	for _, r := range s.net.Routers {
		for set, offered := range s.offered[r] {
			some := s.any(ways[place{r, set}])
			s.implies(offered, some)
			s.implies(some, offered)
		}
		if s.holdsGiven(r) {
			s.implies(term.True, s.any(given[r]))
		}
	}
	for _, in := range s.inputs {
		if err := s.constrainDelivery(in); err != nil {
			return err
		}
	}
	return nil
}

// constrainDelivery adds condition 4 for one input, and 5 for a source that is not a router's table.
func (s *states) constrainDelivery(in Input) error {
	transfer, e := s.proof.Transfers[in], in.Edge
	if transfer.Sure == MayBeDropped || e == nil {
		return nil
	}
	if e.Sender == nil || in.Origin != nil {
		// A route from the sender's table may take the place of a default, so this does not say which arrives.
		s.implies(s.up(e), s.anyOn(e))
		return nil
	}
	sender := e.Sender.Router
	outcomes := []term.Term{s.anyOn(e)}
	if s.sendsBestOnly(sender) && len(e.Sender.Defaults) == 0 {
		outcomes = nil
		for _, to := range transfer.To {
			outcomes = append(outcomes, s.offerOn(e, to))
		}
	}
	// The receiver refuses a reflected route that has been there, by its router ID. No obligation sees that.
	learned := s.proof.Sets[sender][in.From].Learned
	reflected := e.Receiver != nil && e.Sender.Kind == network.IBGP && learned != route.FromEBGP && learned != route.FromLocal
	if reflected || transfer.Sure == UnlessBeenThere {
		// Such a route is made of one that the receiver passes on, unless it is a default that is in no table.
		receiver := e.Receiver.Router
		if makes, err := s.MakesDefaults(receiver); makes || err != nil {
			return err
		}
		for set := range s.proof.Sets[receiver] {
			if s.leadsTo(receiver, set, sender, in.From) {
				outcomes = append(outcomes, s.sends(receiver, set))
			}
		}
	}
	s.implies(s.table.And(s.selects[sender][in.From], s.up(e)), s.any(outcomes))
	return nil
}

// leadsTo reports whether some transfers in a row may make a route of one router's set into one of another's.
func (s *states) leadsTo(a *network.Router, from int, b *network.Router, to int) bool {
	if s.first == nil {
		s.findDescendants()
	}
	return s.descendants[s.first[a]+from].Bit(s.first[b]+to) == 1
}

func (s *states) findDescendants() {
	s.first = map[*network.Router]int{}
	total := 0
	for _, r := range s.net.Routers {
		s.first[r] = total
		total += len(s.proof.Sets[r])
	}
	var arrows [][2]int
	for _, in := range s.inputs {
		if e := in.Edge; e != nil && e.Sender != nil && e.Receiver != nil && in.Origin == nil {
			for _, to := range s.proof.Transfers[in].To {
				arrows = append(arrows, [2]int{s.first[e.Sender.Router] + in.From, s.first[e.Receiver.Router] + to})
			}
		}
	}
	s.descendants = make([]big.Int, total)
	for i := range s.descendants {
		s.descendants[i].SetBit(&s.descendants[i], i, 1)
	}
	var union big.Int
	for grew := true; grew; slices.Reverse(arrows) {
		grew = false
		for _, arrow := range arrows {
			own := &s.descendants[arrow[0]]
			if union.Or(own, &s.descendants[arrow[1]]).Cmp(own) != 0 {
				own.Set(&union)
				grew = true
			}
		}
	}
}

// constrainChoice adds conditions 1 and 2.
func (s *states) constrainChoice(r *network.Router) {
	sets, selects, offered := s.proof.Sets[r], s.selects[r], s.offered[r]
	earlier := term.False
	for i := range sets {
		s.implies(selects[i], s.table.And(offered[i], earlier.Not()))
		earlier = s.table.Or(earlier, selects[i])
	}
	s.implies(s.any(offered), earlier)
	if !s.proof.Ranked {
		return
	}
	for i, winner := range sets {
		for j, loser := range sets {
			if i == j {
				continue
			}
			how := s.beats(r, winner, loser)
			if how == notSure {
				continue
			}
			var upsets []term.Term
			for k, third := range sets {
				if s.mayUpset(r, how, winner, loser, third) {
					upsets = append(upsets, offered[k])
				}
			}
			s.implies(s.table.And(offered[i], selects[j]), s.any(upsets))
		}
	}
}

// up holds if an edge's session is up. A leak between VRFs on one device is no session, and cannot fail.
// A VPN between devices stands for sessions that are not edges, so where any may fail, nothing counts on it.
func (s *states) up(e *network.Edge) term.Term {
	path, crossing := s.proof.Path, e.Crossing()
	if path == nil && s.tolerated() == 0 || path.SharesSession(Path{e}) || crossing != nil && !crossing.Remote {
		return term.True
	}
	key := s.sessionOf(e)
	if _, ok := s.down[key]; !ok {
		s.down[key] = s.table.Var()
	}
	return s.down[key].Not()
}

// sessionOf returns the same edge for both directions of a session.
func (s *states) sessionOf(e *network.Edge) *network.Edge {
	if e.Receiver == nil {
		return e
	}
	if back := s.edgeFrom(e.Receiver); back != nil && (e.Sender == nil || back.Index < e.Index) {
		return back
	}
	return e
}

// edgeFrom returns the edge on which a neighbor statement sends, or nil.
func (m *Model) edgeFrom(n *network.Neighbor) *network.Edge {
	if m.sending == nil {
		m.sending = map[*network.Neighbor]*network.Edge{}
		for _, e := range m.net.Edges {
			m.sending[e.Sender] = e
		}
	}
	return m.sending[n]
}

// constrainFailures adds condition 6, as a counter. Off a path that the property names, anything may be down.
func (s *states) constrainFailures() {
	if s.proof.Path != nil {
		return
	}
	// atLeast[i] holds if more than i of the sessions so far are down.
	atLeast := slices.Repeat([]term.Term{term.False}, s.tolerated()+1)
	for _, e := range s.net.Edges {
		down, ok := s.down[e]
		if !ok || e.Crossing() != nil {
			continue
		}
		next, fewer := make([]term.Term, len(atLeast)), term.True
		for i := range atLeast {
			next[i] = s.table.Var()
			s.implies(s.table.Or(atLeast[i], s.table.And(fewer, down)), next[i])
			fewer = atLeast[i]
		}
		atLeast = next
	}
	s.implies(atLeast[len(atLeast)-1], term.False)
}

func (s *states) hasWanted(place Location) term.Term {
	var wanted, unwanted []term.Term
	for _, o := range s.onEdge[place.Edge] {
		if o.set == SentAsWanted {
			wanted = append(wanted, o.term)
		} else {
			unwanted = append(unwanted, o.term)
		}
	}
	for i, set := range s.proof.Sets[place.Router] {
		if set.Wanted {
			wanted = append(wanted, s.selects[place.Router][i])
		}
	}
	return s.table.And(s.any(wanted), s.any(unwanted).Not())
}

// read returns the state of the solver's model. It only serves to explain a failure.
func (s *states) read(p smt.Problem) *SettledState {
	state := &SettledState{Outside: map[*network.Edge]int{}}
	for _, place := range s.proof.Places {
		if !s.table.Holds(s.hasWanted(place), p.Value) {
			state.Lacking = append(state.Lacking, place)
		}
	}
	if len(state.Lacking) == 0 {
		state.Lacking = s.proof.Places
	}
	for _, e := range s.net.Edges {
		if down, ok := s.down[e]; ok && p.Value(down) {
			state.Down = append(state.Down, e)
		}
		for _, o := range s.onEdge[e] {
			if e.Sender == nil && p.Value(o.term) && p.Value(s.selects[e.Receiver.Router][o.set]) {
				state.Outside[e] = o.set
			}
		}
	}
	return state
}

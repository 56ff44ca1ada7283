package checks

import (
	"context"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// leg is one Import, Export or Originate on a route's way.
type leg struct {
	Site
	rm.Function
}

// way is the legs of one route. The first is an origin, or an import from an external neighbor.
type way []leg

func (p *plan) importLeg(e *network.Edge) leg {
	return leg{Site{Kind: Import, Router: e.Receiver.Router, Edge: e}, p.importing(e)}
}

func (p *plan) exportLeg(e *network.Edge) leg {
	return leg{Site{Kind: Export, Router: e.Sender.Router, Edge: e}, p.exporting(e)}
}

func (p *plan) originLeg(r *network.Router, o *network.Origin, e *network.Edge) leg {
	return leg{Site{Kind: Originate, Router: r, Edge: e, Origin: o}, p.originating(r, o, e)}
}

// core returns the leg without its session's guards. It passes all that the leg does, and changes routes alike.
func (l leg) core() leg {
	if p := l.Stages[0]; p != nil && p.Shared != nil {
		l.Stages[0] = p.Shared
	}
	return l
}

func (w way) cores() way {
	cores := make(way, len(w))
	for i, l := range w {
		cores[i] = l.core()
	}
	return cores
}

// premises returns what holds of a route before the first leg of a way.
func (p *plan) premises(first leg, written *rm.Predicate) rm.Premises {
	given := rm.Premises{Facts: rm.WellFormed}
	if first.Origin != nil {
		given.Source = first.Origin.Seeds
	} else {
		given = p.onWire(first.Edge, written)
	}
	given.Scope = p.scope
	return given
}

// calls returns the statements that take a route along the legs, and run onReject where one rejects it.
// Sessions are left out unless something tests their addresses, so that like ways share their answers.
func (w way) calls(tested route.Attrs, onReject rm.Stmt) []rm.Stmt {
	for _, l := range w {
		tested |= l.Stages[0].Summary().Reads | l.Stages[1].Summary().Reads
	}
	var block []rm.Stmt
	for i := range w {
		for _, stage := range w[i].Stages {
			call := rm.Call{Policy: stage, Rejected: []rm.Stmt{onReject}}
			if tested.Has(route.NextHop) || tested.Has(route.Peer) {
				call.Session = &w[i].Session
			}
			if stage != nil {
				block = append(block, call)
			}
		}
	}
	return block
}

// journey asks whether a route can go wrong on a way.
type journey struct {
	way
	given  rm.Premises
	wanted *rm.Predicate // at the end
	// delivery makes it wrong for the route to be rejected, too. An originated route then counts only if it satisfies good.
	delivery bool
	good     *rm.Predicate
}

// query returns a query that the routes which go wrong answer.
func (j journey) query() *rm.Query {
	tested := rm.Summarize(j.wanted).Reads
	yes, no := rm.Why{}.Accept(), rm.Why{}.Reject()
	body, rest, rejected := []rm.Stmt(nil), j.way, no
	if j.delivery {
		if rejected = yes; rest[0].Origin != nil {
			body, rest = append(rest[:1].calls(tested, no), rm.When(rm.Not{Cond: j.good}, no)), rest[1:]
		}
	}
	body = slices.Concat(body, rest.calls(tested, rejected), []rm.Stmt{rm.When(j.wanted, no)})
	return &rm.Query{Given: j.given, Function: rm.Function{Stages: [2]*rm.Policy{rm.Inline(body...)}}, Ensure: nothing}
}

// witness finds a route that goes wrong on the way, which must be possible, and replays it leg by leg.
// It also returns the leg that is in doubt, if the finding is Unknown for that.
func (s *search) witness(j journey) (f Finding, doubtful *leg, err error) {
	ctx, cancel := s.limited(s.ctx)
	defer cancel()
	q, like := j.query(), ordinary(j.way[0].Site)
	formula, err := s.engine.Encode(ctx, q)
	if err != nil {
		return f, nil, err
	}
	input, err := formula.Example(ctx, s.solver, like)
	if err != nil {
		return f, nil, err
	}
	replay := q.Replay(input)
	f = judge(replay, formula.Approximate)
	at := j.way[len(j.way)-1].Site
	if replay.Run != nil {
		var asked map[*rm.Doubt]int
		f.Witness, asked = j.replay(ctx, input, like)
		if len(f.Witness) == 0 {
			return undecided(at, at.pos(), errNoReplay), nil, nil
		}
		last := f.Witness[len(f.Witness)-1]
		if at, f.Example = last.Site, last.Example; len(replay.Doubts) > 0 {
			doubtful = &j.way[asked[replay.Doubts[0]]]
		}
	}
	at.Phase = s.phase
	return f.at(at), doubtful, nil
}

// replay returns the hops of a run in which the route goes wrong, and the leg at which each doubt comes up.
func (j journey) replay(ctx context.Context, input, like route.Route) (hops []Hop, asked map[*rm.Doubt]int) {
	asked = map[*rm.Doubt]int{}
	rm.Explore(rm.State{Route: input}, rm.Options{}, func(r *rm.Run) {
		if ctx.Err() != nil || !j.given.MetIn(r) {
			return
		}
		var legs []outcome
		accepted := true
		for i := 0; i < len(j.way) && accepted; i++ {
			before, steps, choices := r.State, len(r.Steps), len(r.Choices)
			accepted = r.Apply(rm.Inline(j.way[i:i+1].calls(route.AttrsOf(route.Peer), rm.Why{}.Reject())...))
			legs = append(legs, outcome{before, r.State, r.Steps[steps:], accepted})
			for _, choice := range r.Choices[choices:] {
				asked[choice.Doubt] = i
			}
			if i == 0 && j.delivery && j.way[0].Origin != nil && (!accepted || !r.Test(j.good)) {
				return
			}
		}
		if wrong := accepted && !r.Test(j.wanted) || !accepted && j.delivery; wrong && hops == nil {
			hops = j.hops(legs, input.Differences(&like))
		}
	})
	return hops, asked
}

func (j journey) hops(legs []outcome, unusual route.Attrs) []Hop {
	hops := make([]Hop, len(legs))
	if j.way[0].Origin != nil {
		unusual = 0
	}
	// From the end, since what matters at a hop includes what later ones test.
	matters := unusual
	for _, o := range legs {
		for _, s := range o.steps {
			if s.Kind == rm.Changed && s.Policy != "" {
				matters |= s.Attrs &^ route.AttrsOf(route.Weight) // and all that a policy changed on the way
			}
		}
	}
	for i, o := range slices.Backward(legs) {
		var wanted *rm.Predicate
		if i == len(legs)-1 {
			wanted = j.wanted
		}
		hops[i] = Hop{j.way[i].Site, o.example(wanted, matters)}
		matters = hops[i].Matters
	}
	return hops
}

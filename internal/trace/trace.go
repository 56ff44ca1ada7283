// Package trace follows one announcement through a network, on the concrete evaluator.
package trace

import (
	"context"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// MaxRoutes is how many different forms of the route each router passes on.
// A network has exponentially many ways; the shortest are followed.
const MaxRoutes = 16

// Trace is where an announcement goes. No router chooses among the ways, since a failure could leave any of them.
type Trace struct {
	Hops []*Hop
	// Shown holds the attributes beyond the usual ones that the announcement gave.
	Shown route.Attrs
	// Truncated holds the routers that had more than MaxRoutes.
	Truncated []*network.Router
}

// Hop is one possible outcome of one Import or Export.
type Hop struct {
	Edge     *network.Edge
	Export   bool
	Before   *Hop // nil for the first import
	Input    rm.State
	Output   *rm.State // nil if the route was rejected
	Steps    []rm.Step
	Doubts   []*rm.Doubt // that this outcome, or an earlier one on the way, depends on
	children []*Hop
}

// Neighbor returns the statement whose policy ran.
func (h *Hop) Neighbor() *network.Neighbor {
	if h.Export {
		return h.Edge.Sender
	}
	return h.Edge.Receiver
}

// Next returns the hops that follow this one.
func (h *Hop) Next() []*Hop { return h.children }

// Leaves reports whether the route leaves the network here.
func (h *Hop) Leaves() bool { return h.Export && h.Output != nil && h.Edge.Receiver == nil }

// Uncertain reports whether any outcome depends on a doubt.
func (t *Trace) Uncertain() bool {
	return slices.ContainsFunc(t.Hops, func(h *Hop) bool { return len(h.Doubts) > 0 })
}

// Follow announces a route on edges from external neighbors. Given holds the optional attributes that it has.
func Follow(ctx context.Context, edges []*network.Edge, announced route.Route, given route.Attrs) (*Trace, error) {
	t := &Trace{Shown: given}
	for _, e := range edges {
		start := rm.State{Route: announced}
		if peer := e.Receiver.Session.Peer; !given.Has(route.NextHop) && peer.IsValid() && peer.Is4() == announced.Address(route.Prefix).Addr().Is4() {
			start.Route.SetAddress(route.NextHop, route.Host(peer))
		} else if !given.Has(route.NextHop) {
			start.Unknowns = map[route.Attr]*rm.Doubt{route.NextHop: {Pos: e.Receiver.Pos, Reason: "the announcement gives no next_hop"}}
		}
		t.apply(nil, e, false, start)
	}
	held := map[*network.Router][]*Hop{}
	for i := 0; i < len(t.Hops); i++ {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		h := t.Hops[i]
		r := h.Neighbor().Router
		switch {
		case h.Output == nil || h.Leaves():
		case h.Export:
			t.apply(h, h.Edge, false, *h.Output)
		case slices.ContainsFunc(held[r], func(o *Hop) bool { return len(o.Doubts) <= len(h.Doubts) && same(o.Output, h.Output, everything) }):
		case len(held[r]) == MaxRoutes:
			if !slices.Contains(t.Truncated, r) {
				t.Truncated = append(t.Truncated, r)
			}
		default:
			held[r] = append(held[r], h)
			for _, e := range r.Out {
				if e.Receiver == nil || !h.passed(e.Receiver.Router) && !irrelevant(e, *h.Output) {
					t.apply(h, e, true, *h.Output)
				}
			}
		}
	}
	return t, nil
}

// irrelevant reports whether an edge between VRFs is not worth showing: it is for the other family, or
// no line asks for it and the route cannot cross it.
func irrelevant(e *network.Edge, s rm.State) bool {
	c := e.Crossing()
	if c == nil || !c.Stray {
		return c != nil && !e.Carries(route.FamilyOf(s.Route.Address(route.Prefix).Addr()))
	}
	crosses := false
	complete := rm.Explore(s, rm.Options{Steady: true}, func(r *rm.Run) { crosses = r.Apply(e.Sender.Export, e.Receiver.Import) || crosses })
	return complete && !crosses
}

// passed reports whether the route came through a router. That router would have to prefer the copy to its source.
func (h *Hop) passed(r *network.Router) bool {
	for ; h != nil; h = h.Before {
		if h.Neighbor().Router == r {
			return true
		}
	}
	return false
}

const everything = ^route.Attrs(0)

// visible returns the attributes that a trace prints.
func (t *Trace) visible() route.Attrs {
	return route.Editable&^route.AttrsOf(route.NextHop, route.Weight, route.Tag) | t.Shown
}

func same(a, b *rm.State, in route.Attrs) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.Route.Differences(&b.Route)&in == 0 && unknownAttrs(a)&in == unknownAttrs(b)&in
}

func unknownAttrs(s *rm.State) route.Attrs {
	return route.AttrsOf(slices.Collect(maps.Keys(s.Unknowns))...)
}

// apply adds a hop for each different outcome of a function.
func (t *Trace) apply(before *Hop, e *network.Edge, export bool, input rm.State) {
	template := Hop{Edge: e, Export: export, Before: before, Input: input}
	n := template.Neighbor()
	policy := n.Import
	if export {
		policy = n.Export
	}
	var outcomes []*Hop
	var doubts []*rm.Doubt
	var last *rm.Run
	var lastOutput *rm.State
	note := func(d *rm.Doubt) {
		if !slices.Contains(doubts, d) {
			doubts = append(doubts, d)
		}
	}
	complete := rm.Explore(input, rm.Options{Session: n.Session, Steady: true}, func(r *rm.Run) {
		h := template
		if r.Apply(policy) {
			h.Output = &r.State
			for a := range (unknownAttrs(h.Output) & t.visible()).All() {
				note(r.Unknowns[a])
			}
		}
		if last != nil && !same(lastOutput, h.Output, t.visible()) {
			note(r.Fork())
		}
		if h.Steps = r.Steps; !slices.ContainsFunc(outcomes, func(o *Hop) bool { return same(o.Output, h.Output, everything) }) {
			outcomes = append(outcomes, &h)
		}
		last, lastOutput = r, h.Output
	})
	if !complete || len(outcomes) > 1 && len(doubts) == 0 {
		note(last.Choices[0].Doubt)
	}
	if before != nil {
		for _, d := range before.Doubts {
			note(d)
		}
		before.children = append(before.children, outcomes...)
	}
	for _, h := range outcomes {
		h.Doubts = doubts
	}
	t.Hops = append(t.Hops, outcomes...)
}

package checks

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// progress is a ghost that says how far along a path a route has been.
//
// Once BGP has settled, each route is made of the one that its sender has selected. So a router of the path may select a route
// that comes back from a later one: that router then has a route of its own, and the argument goes on from there.
type progress struct {
	attr   route.Attr
	ranks  map[*network.Router]uint32 // from 1
	stages map[progressStage]*rm.Policy
	// counts confines, at some routers, the routes that count as having been there.
	counts map[*network.Router]rm.Cond
	// countsDefaults: so does a route that a router puts straight onto a session.
	countsDefaults bool
	// dropsReturns holds the routers at which a route that comes again is left out, since it cannot stay selected there.
	dropsReturns map[*network.Router]bool
	// beaten, if not nil, holds of the routes that the first router never passes on, since it has the good one.
	beaten rm.Cond
	// sources, if not nil, are where a second ghost marks the routes that satisfy given.
	sources *supply
	given   *rm.Predicate
}

type progressStage struct {
	ghosts              *rm.Policy
	router              *network.Router // nil off the path
	fresh, made, source bool
}

func newProgress(taken []*predicate.Ghost, path []*network.Router) *progress {
	p := &progress{attr: route.FirstGhost, ranks: map[*network.Router]uint32{}, stages: map[progressStage]*rm.Policy{}, counts: map[*network.Router]rm.Cond{},
		dropsReturns: map[*network.Router]bool{}}
	for _, g := range taken {
		p.attr = max(p.attr, g.Attr+1)
	}
	for i, r := range path {
		p.ranks[r] = uint32(i + 1)
	}
	return p
}

// beyond holds of a route that has been at a later router than this.
func (p *progress) beyond(r *network.Router) rm.Cond { return rm.AtLeast(p.attr, p.ranks[r]+1) }

// supplied holds of a route that is made of a source's given one.
func (p *progress) supplied() rm.Cond { return rm.Is(p.attr+1, 1) }

// imported returns the other ghosts' updates and then this one's, for a route that comes over an edge. The nil progress adds nothing.
func (p *progress) imported(ghosts *rm.Policy, e *network.Edge) *rm.Policy {
	if p == nil {
		return ghosts
	}
	return p.stage(progressStage{ghosts: ghosts, router: e.Receiver.Router, fresh: e.Sender == nil, source: p.sources != nil && slices.Contains(p.sources.edges, e)})
}

// originated is imported, for a new route in a router's table or, with an edge, straight on that.
func (p *progress) originated(ghosts *rm.Policy, r *network.Router, e *network.Edge) *rm.Policy {
	switch {
	case p == nil:
		return ghosts
	case e == nil:
		return p.stage(progressStage{ghosts: ghosts, router: r, fresh: true, source: p.sources != nil && slices.Contains(p.sources.routers, r)})
	case !p.countsDefaults:
		r = nil
	}
	return p.stage(progressStage{ghosts: ghosts, router: r, fresh: true, made: true})
}

func (p *progress) stage(key progressStage) *rm.Policy {
	rank := p.ranks[key.router]
	if rank == 0 {
		if key.router = nil; !key.fresh {
			return key.ghosts
		}
	}
	if p.stages[key] != nil {
		return p.stages[key]
	}
	set := func(a route.Attr, v uint32) []rm.Stmt { return rm.Why{}.Do(rm.SetNumber{Attr: a, Value: v}) }
	body := rm.Through(key.ghosts)
	if key.fresh {
		body = append(body, set(p.attr, 0)...)
	} else if p.dropsReturns[key.router] {
		body = append(body, rm.When(rm.Is(p.attr, rank), rm.Why{}.Reject()))
	}
	if rank == 1 && p.beaten != nil && !key.made {
		body = append(body, rm.When(p.beaten, rm.Why{}.Reject()))
	}
	if key.fresh && p.sources != nil {
		// A neighbor that is a source sends nothing else, but a router may have other origins.
		good := rm.All{rm.Const(key.source), rm.Any{rm.Not{Cond: rm.Is(route.Learned, route.FromLocal)}, p.given}}
		body = append(body, rm.If{Cond: good, Then: set(p.attr+1, 1), Else: set(p.attr+1, 0)})
	}
	if rank > 0 {
		counts := rm.All{rm.Not{Cond: p.beyond(key.router)}}
		if only := p.counts[key.router]; only != nil && !key.made {
			counts = append(counts, only)
		}
		body = append(body, rm.When(counts, set(p.attr, rank)...))
	}
	p.stages[key] = rm.Inline(body...)
	return p.stages[key]
}

// cyclesDie reports whether no route can keep itself alive on a cycle of routers. Within an AS, none
// can. Elsewhere its path grows each time round, unless a session adds nothing to it or a policy shortens it.
func cyclesDie(net *network.Network) bool {
	leaves, shrinks, seen := false, false, map[*rm.Policy]bool{}
	for _, e := range net.Edges {
		if e.Sender == nil || e.Receiver == nil {
			continue
		}
		leaves = leaves || e.Sender.Kind != network.IBGP
		shrinks = shrinks || e.Crossing() != nil || e.Sender.Or != nil || transparent(e.Sender)
		for _, p := range []*rm.Policy{e.Sender.Export, e.Receiver.Import} {
			rm.EachAction(cmp.Or(p.Shared, p), route.ASPath, seen, func(a rm.Action) { shrinks = shrinks || rm.MayShorten(a) })
		}
	}
	return !leaves || !shrinks
}

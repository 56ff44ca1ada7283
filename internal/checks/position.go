package checks

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// positionGhost is a ghost that says how far along a path a route has been.
//
// On the path R1, R2, R3, suppose that R2 selects a route which came back from R3. That route need not satisfy R2's constraint.
// Once BGP has settled, each route is made of one that its sender holds. So R3 holds a route already, and the induction
// along the path can go on from there. The ghost lets the goal of no interference say "or it has been further".
type positionGhost struct {
	attr    route.Attr
	routers []*network.Router
	ranks   map[*network.Router]uint32 // from 1
	// counts confines, at some routers, the routes that count as having been there. A loser does not: a router
	// that holds one may well lack the good route.
	counts map[*network.Router]rm.Cond
	// countsDefaults lets a route count that a router puts straight onto a session.
	countsDefaults bool
	// dropsReturns holds the routers at which a route that comes again is left out. If the router sends only its best
	// route and selected this one, the route would be made of itself, which cyclesDie rules out.
	dropsReturns map[*network.Router]bool
	// firstLosers, if not nil, holds of the routes that lose to the good one at the first router. That router has the good
	// route and sends only its best, so they go no further, and are left out there.
	firstLosers rm.Cond
	// rivals, if not nil, are the sources whose given routes a second ghost marks.
	rivals *Sources
	given  *rm.Predicate

	stages map[positionStage]*rm.Policy
}

// positionStage is all that the ghost's update depends on.
type positionStage struct {
	ghosts *rm.Policy      // the updates of the property's own ghosts, which come first
	router *network.Router // nil off the path
	// entering is set for a route that is new to the network, ontoEdge for one that is made for a session, and rival for one of a rival.
	entering, ontoEdge, rival bool
}

func newPositionGhost(taken []*predicate.Ghost, routers []*network.Router) *positionGhost {
	p := &positionGhost{
		attr: route.FirstGhost, routers: routers,
		ranks:        map[*network.Router]uint32{},
		counts:       map[*network.Router]rm.Cond{},
		dropsReturns: map[*network.Router]bool{},
		stages:       map[positionStage]*rm.Policy{},
	}
	for _, g := range taken {
		p.attr = max(p.attr, g.Attr+1)
	}
	for i, r := range routers {
		p.ranks[r] = uint32(i + 1)
	}
	return p
}

// positionsFor returns the ghost for a proof of no interference. Each way of leaving routes out is used only where its premise holds.
func (f *Frame) positionsFor(proof *PathProof, losers losers) *positionGhost {
	routers := proof.Path.Routers()
	p := newPositionGhost(f.Ghosts(), routers)
	if proof.Rivals {
		p.rivals, p.given = &f.sources, f.property.Given
	}
	for _, r := range routers {
		p.dropsReturns[r] = f.sendsBestOnly(r) && f.facts.cyclesDie()
		if losers[r] != nil {
			p.counts[r] = rm.Not{Cond: losers[r]}
		}
	}
	if f.sendsBestOnly(routers[0]) {
		p.firstLosers = losers[routers[0]]
	}
	return p
}

// describe writes all that the ghost's updates depend on.
func (p *positionGhost) describe(w *digest.Writer) {
	w.Bool(p != nil)
	if p == nil {
		return
	}
	optional := func(c rm.Cond) {
		w.Bool(c != nil)
		if c != nil {
			w.Add(rm.Summarize(c).Hash)
		}
	}
	optional(p.firstLosers)
	w.Bool(p.countsDefaults).Int(len(p.routers))
	for _, r := range p.routers {
		w.Text(r.Name).Bool(p.dropsReturns[r])
		optional(p.counts[r])
	}
	w.Bool(p.rivals != nil)
	if p.rivals != nil {
		w.Int(len(p.rivals.Routers)).Int(len(p.rivals.Edges))
		for _, r := range p.rivals.Routers {
			w.Text(r.Name)
		}
		for _, e := range p.rivals.Edges {
			w.Int(e.Index)
		}
	}
}

// beyond holds of a route that has been at a later router than this.
func (p *positionGhost) beyond(r *network.Router) rm.Cond { return rm.AtLeast(p.attr, p.ranks[r]+1) }

// supplied holds of a route that is made of a rival's given one.
func (p *positionGhost) supplied() rm.Cond { return rm.Is(p.attr+1, 1) }

// imported returns the other ghosts' updates and then this one's, for a route that comes over an edge. The nil ghost adds nothing.
func (p *positionGhost) imported(ghosts *rm.Policy, e *network.Edge) *rm.Policy {
	if p == nil {
		return ghosts
	}
	rival := p.rivals != nil && slices.Contains(p.rivals.Edges, e)
	return p.stage(positionStage{ghosts: ghosts, router: e.Receiver.Router, entering: e.Sender == nil, rival: rival})
}

// originated is imported, for a new route in a router's table or, with an edge, straight on that.
func (p *positionGhost) originated(ghosts *rm.Policy, r *network.Router, e *network.Edge) *rm.Policy {
	switch {
	case p == nil:
		return ghosts
	case e == nil:
		rival := p.rivals != nil && slices.Contains(p.rivals.Routers, r)
		return p.stage(positionStage{ghosts: ghosts, router: r, entering: true, rival: rival})
	case !p.countsDefaults:
		r = nil
	}
	return p.stage(positionStage{ghosts: ghosts, router: r, entering: true, ontoEdge: true})
}

func (p *positionGhost) stage(key positionStage) *rm.Policy {
	rank := p.ranks[key.router]
	if rank == 0 {
		key.router = nil
	}
	if rank == 0 && !key.entering {
		return key.ghosts
	}
	if p.stages[key] != nil {
		return p.stages[key]
	}
	set := func(a route.Attr, v uint32) []rm.Stmt { return rm.Why{}.Do(rm.SetNumber{Attr: a, Value: v}) }
	body := rm.Through(key.ghosts)
	if key.entering {
		body = append(body, set(p.attr, 0)...)
	} else if p.dropsReturns[key.router] {
		body = append(body, rm.When(rm.Is(p.attr, rank), rm.Why{}.Reject()))
	}
	if rank == 1 && p.firstLosers != nil && !key.ontoEdge {
		body = append(body, rm.When(p.firstLosers, rm.Why{}.Reject()))
	}
	if key.entering && p.rivals != nil {
		// A neighbor that is a source sends nothing else, but a router may have other origins.
		good := rm.All{rm.Const(key.rival), rm.Any{rm.Not{Cond: rm.Is(route.Learned, route.FromLocal)}, p.given}}
		body = append(body, rm.If{Cond: good, Then: set(p.attr+1, 1), Else: set(p.attr+1, 0)})
	}
	if rank > 0 {
		counts := rm.All{rm.Not{Cond: p.beyond(key.router)}}
		if only := p.counts[key.router]; only != nil && !key.ontoEdge {
			counts = append(counts, only)
		}
		body = append(body, rm.When(counts, set(p.attr, rank)...))
	}
	p.stages[key] = rm.Inline(body...)
	return p.stages[key]
}

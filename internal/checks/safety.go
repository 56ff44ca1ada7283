package checks

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// goal is a safety property: what must hold at each router and on each edge, or nil.
type goal struct {
	router func(*network.Router) *rm.Predicate
	edge   func(*network.Edge) (*rm.Predicate, invariants.Match)
	// aside is set on a goal that the written invariants are not meant for.
	aside bool
}

// atRouters returns a goal that asks nothing of edges.
func atRouters(wanted map[*network.Router]*rm.Predicate) goal {
	return goal{
		router: func(r *network.Router) *rm.Predicate { return wanted[r] },
		edge:   func(*network.Edge) (*rm.Predicate, invariants.Match) { return nil, invariants.No },
	}
}

// onEdge returns what must hold on an edge, or nil, and the doubt if it is not sure that the edge is meant.
func (g goal) onEdge(e *network.Edge) (*rm.Predicate, *rm.Doubt) {
	switch wanted, match := g.edge(e); match {
	case invariants.Yes:
		return wanted, nil
	case invariants.Maybe:
		return wanted, invariants.Unsure(e)
	}
	return nil, nil
}

// annotations gives predicates for locations: invariants or constraints, written or inferred. nil leaves one to its default.
type annotations interface {
	Router(*network.Router) *rm.Predicate
	Edge(*network.Edge) *rm.Predicate
}

func (s *search) safety() {
	at, always := s.Property.At, s.Property.Always
	s.establish(goal{
		router: func(r *network.Router) *rm.Predicate {
			if at.Router(r) {
				return always
			}
			return nil
		},
		edge: func(e *network.Edge) (*rm.Predicate, invariants.Match) { return always, at.Edge(e) },
	})
}

// idleLocation warns of a property about edges that carry nothing.
func idleLocation(net *network.Network, p *invariants.Property) []source.Note {
	live := func(e *network.Edge) bool {
		return p.At.Edge(e) != invariants.No && (e.Carries(route.IPv4) || e.Carries(route.IPv6))
	}
	if p.At == nil || slices.ContainsFunc(net.Routers, p.At.Router) || slices.ContainsFunc(net.Edges, live) {
		return nil
	}
	return []source.Note{source.Notef(p.Pos, "every session at %s is shut down or inactive, so %s says nothing", p.At.Text, p.Name)}
}

// prove adds the checks of section 4.2 of the paper. If all pass, every invariant
// holds in every run, by induction on the route's way, and so does the goal.
func (p *plan) prove(g goal, invariantAt annotations) {
	held := make(map[*network.Router]*rm.Predicate, len(p.net.Routers))
	for _, r := range p.net.Routers {
		wanted := g.router(r)
		held[r] = cmp.Or(invariantAt.Router(r), wanted, anything)
		for _, o := range p.origins(r) {
			p.checkOriginate(r, o, nil, held[r], nil)
		}
		if wanted != nil {
			p.checkImplication(Site{Router: r}, inTable(r, held[r]), wanted)
		}
	}
	for _, e := range p.net.Edges {
		wanted, unsure := g.onEdge(e)
		var invariant *rm.Predicate
		if e.Sender != nil {
			invariant = invariantAt.Edge(e)
			byDefault := invariant == nil
			if byDefault && e.Receiver == nil {
				invariant = cmp.Or(wanted, anything)
			} else if byDefault {
				invariant = p.and(wanted, held[e.Sender.Router])
			}
			// Only an edge to an external neighbor can be a Maybe, and its invariant is the goal or is written.
			doubt := unsure
			if !byDefault {
				doubt = nil
			}
			p.checkExport(e, held[e.Sender.Router], invariant, doubt)
			for _, o := range e.Sender.Defaults {
				p.checkOriginate(e.Sender.Router, o, e, invariant, doubt)
			}
		}
		if e.Receiver != nil {
			p.checkImport(e, invariant, held[e.Receiver.Router])
		}
		if wanted != nil {
			site := Site{Kind: Implication, Edge: e, unsure: unsure}
			site.Router = site.Neighbor().Router
			p.checkImplication(site, p.onWire(e, invariant), wanted)
		}
	}
}

// checkImport: I(A→B)(r) and r' = Import(A→B, r) imply r' = Reject or I(B)(r').
func (p *plan) checkImport(e *network.Edge, onEdge, atReceiver *rm.Predicate) {
	p.require(Site{Kind: Import, Router: e.Receiver.Router, Edge: e},
		rm.Query{Given: p.onWire(e, onEdge), Function: p.importing(e), Ensure: atReceiver})
}

// checkExport: I(A)(r) and r' = Export(A→B, r) imply r' = Reject or I(A→B)(r').
func (p *plan) checkExport(e *network.Edge, atSender, onEdge *rm.Predicate, unsure *rm.Doubt) {
	r := e.Sender.Router
	p.require(Site{Kind: Export, Router: r, Edge: e, unsure: unsure},
		rm.Query{Given: inTable(r, atSender), Function: p.exporting(e), Ensure: onEdge})
}

// checkOriginate: every route that A originates satisfies I(A). Unlike in the paper,
// it then passes Export like any other. One made for a single edge satisfies I(A→B).
func (p *plan) checkOriginate(r *network.Router, o *network.Origin, e *network.Edge, invariant *rm.Predicate, unsure *rm.Doubt) {
	p.require(Site{Kind: Originate, Router: r, Edge: e, Origin: o, unsure: unsure},
		rm.Query{Given: rm.Premises{Facts: rm.WellFormed, Source: o.Seeds}, Function: p.originating(r, o, e), Ensure: invariant})
}

// checkImplication: I(ℓ)(r) implies P(r).
func (p *plan) checkImplication(site Site, given rm.Premises, wanted *rm.Predicate) {
	if given.Stated == wanted {
		wanted = anything
	}
	site.Kind = Implication
	p.require(site, rm.Query{Given: given, Ensure: wanted})
}

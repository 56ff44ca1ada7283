package converge

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// origin is where routes come from that no choice in the network bears on: an external neighbor, a router's own,
// or those that it makes for one neighbor.
type origin struct {
	router *network.Router // that holds them first
	edge   *network.Edge   // nil for the router's own
	made   *network.Origin // nil for an external neighbor's
}

// queryOf returns the query whose function gives an origin's routes. A loose one leaves out what is particular to a session.
func (p *prover) queryOf(o *origin, loose bool) rm.Query {
	q := rm.Query{Given: rm.Premises{Facts: inFamily[p.family], Scope: rm.WellFormed}, Ensure: rm.WellFormed}
	if o.made != nil {
		q.Given.Scope, q.Stages[0] = o.made.Seeds, o.made.Policy
	} else if p.Assume != nil && o.edge.Receiver.Unsure == nil {
		q.Given.Source = p.Assume(o.edge)
	}
	if o.edge == nil {
		return q
	}
	if q.Stages[1] = core(o.edge.Receiver.Import); !loose {
		q.Stages[1] = rm.Inline(onSession(o.edge.Receiver, o.edge.Receiver.Import))
	}
	return q
}

var rejecting = []rm.Stmt{rm.Why{}.Reject()}

func onSession(n *network.Neighbor, function *rm.Policy) rm.Stmt {
	return rm.Call{Policy: function, Session: &n.Session, Rejected: rejecting}
}

// kind is a set of routes at one router. What a round does not track is left as wide as it can be.
type kind struct {
	router *network.Router
	class
	id    int32
	moves []move
	// fed says that some move leads here.
	fed bool
	// coarse is the kind of the round before that this is a part of.
	coarse *kind
	length span
	rivals rivalry
	exit
	*path // in the last round
}

// exit is where a route came into its AS. Either part may be unknown.
type exit struct {
	egress  *network.Router
	nextHop netip.Addr
}

// move is a way in which routes of one kind become those of another.
type move struct {
	edge *network.Edge
	to   *kind
}

// start is a kind that an origin's routes can be of.
type start struct {
	*origin
	to *kind
}

// graph holds the kinds of one round.
type graph struct {
	*prover
	kinds  []*kind
	starts []start
	// hasInternal says that some move is not over eBGP.
	hasInternal bool
	arcs        []arc
	ranks       []dispute.Rank
	// refined says that the round tracks exits.
	refined bool
}

func (g *graph) add(k *kind) *kind {
	k.id, g.kinds = int32(len(g.kinds)), append(g.kinds, k)
	return k
}

func (g *graph) connect(from *kind, e *network.Edge, to *kind) {
	from.moves, to.fed = append(from.moves, move{e, to}), true
	g.hasInternal = g.hasInternal || e.Receiver.Kind != network.EBGP
}

// origins returns those of a router, and notes the routes and policies that depend on what is not followed.
func (p *prover) origins(r *network.Router) (all []*origin) {
	for _, o := range r.Origins {
		if d := o.Foreign; d != nil {
			// These may be the network's own choices, come back by a way that is not followed.
			p.result.Reasons = append(p.result.Reasons, d.Note())
		} else {
			all = append(all, &origin{router: r, made: o})
		}
	}
	for _, e := range r.In {
		if !e.Carries(p.family) {
			continue
		}
		d := p.effectOf(e).stateful
		if e.Sender == nil {
			all = append(all, &origin{router: r, edge: e})
			if d == nil && e.Receiver.Unsure != nil {
				d = p.effectAt(e.Receiver, true).stateful
			}
		} else {
			for _, o := range e.Sender.Defaults {
				all = append(all, &origin{r, e, o})
			}
		}
		if d != nil {
			p.result.Reasons = append(p.result.Reasons, source.Notef(d.Pos, "%s, and such dependencies between prefixes are not followed", d.Reason))
		}
	}
	return all
}

// byPreference returns the first round's graph: a kind for each class that a router can hold.
func (p *prover) byPreference() *graph {
	type place struct {
		router *network.Router
		class
	}
	g, known := &graph{prover: p}, map[place]*kind{}
	find := func(r *network.Router, c class) *kind {
		k := known[place{r, c}]
		if k == nil {
			k = g.add(&kind{router: r, class: c, length: span{0, endless}})
			known[place{r, c}] = k
		}
		return k
	}
	for _, r := range p.net.Routers {
		for _, o := range p.origins(r) {
			for _, c := range p.classesFrom(o) {
				g.starts = append(g.starts, start{o, find(r, c)})
			}
		}
	}
	for i := 0; i < len(g.kinds) && p.err == nil; i++ {
		k := g.kinds[i]
		for _, edges := range [][]*network.Edge{k.router.Out, p.guessed[k.router]} {
			for _, e := range edges {
				if e.Receiver == nil || !e.Carries(p.family) {
					continue
				}
				for _, c := range p.classesOver(e, k.class) {
					g.connect(k, e, find(e.Receiver.Router, c))
				}
			}
		}
	}
	return g
}

// behind reports, for each kind, whether its routes can bear on some tangles: it leads to a kind at one of their routers.
func (g *graph) behind(stuck [][]int32) []bool {
	wanted, before := make([]bool, len(g.kinds)), make([][]*kind, len(g.kinds))
	routers := map[*network.Router]bool{}
	for _, i := range slices.Concat(stuck...) {
		routers[g.arcs[i].from.router] = true
	}
	var queue []*kind
	for _, k := range g.kinds {
		for _, m := range k.moves {
			before[m.to.id] = append(before[m.to.id], k)
		}
		if routers[k.router] {
			queue = append(queue, k)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		if k := queue[0]; !wanted[k.id] {
			wanted[k.id], queue = true, append(queue, before[k.id]...)
		}
	}
	return wanted
}

// lengthAt returns the bounds of the length of an origin's paths.
func (p *prover) lengthAt(o *origin) span {
	switch {
	case o.edge == nil && !p.may(p.queryOf(o, true), rm.InPath(slices.Concat(route.AnyAS, route.AnyMember))):
		return span{}
	case o.made == nil && p.groupOf(o.edge) != anyGroup:
		return span{1, endless}
	}
	return span{0, endless}
}

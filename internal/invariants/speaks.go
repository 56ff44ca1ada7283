package invariants

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
)

// SpeaksOf returns a test of whether the property says anything of the routes on an edge to or from an external neighbor.
//
// "at: R2 -> ISP2, always: not from_isp1" speaks of the edge to ISP2, which is its location, and of the edges from ISP1, which
// its ghost singles out. It does not speak of a third provider, although that one's routes are checked too: whatever they do,
// it holds. A property of tables that has no ghost speaks of all that those routers take in.
// A rule about sessions speaks of no routes, and nor does convergence.
func (p *Property) SpeaksOf() func(*network.Edge) bool {
	named := map[*network.Edge]bool{}
	var ends [][]*network.Edge
	switch {
	case p.Path != nil:
		ends = p.Path.Hops
	case p.Reach != nil:
		ends = [][]*network.Edge{p.Reach.FromEdges, p.Reach.ToEdges}
	}
	for _, e := range slices.Concat(ends...) {
		named[e] = true
	}
	return func(e *network.Edge) bool {
		switch {
		case p.At == nil:
			return named[e]
		case p.At.Edge(e) != No:
			return true
		case e.Sender == nil && len(p.ghosts) == 0:
			return p.At.Router(e.Receiver.Router)
		}
		return slices.ContainsFunc(p.ghosts, func(g *ghost) bool { return g.singlesOut(e) })
	}
}

// singlesOut reports whether a ghost marks the routes that come in on an edge, as it does not mark all routes.
func (g *ghost) singlesOut(e *network.Edge) bool {
	if e.Sender != nil {
		return false
	}
	if g.enters != nil && g.announced == nil && g.enters(e) != No {
		return true
	}
	return slices.ContainsFunc(g.updates, func(u update) bool { return u.step == Import && u.where != nil && u.where.Edge(e) != No })
}

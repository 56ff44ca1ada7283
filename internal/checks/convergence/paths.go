package convergence

import (
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Path is the way by which the routes of a class have come from their origin.
type Path struct {
	Origin *Origin
	Before *Node         // nil at the origin
	Last   *network.Edge // nil for a router's own routes
	// Query's function takes what the origin is given, and accepts it if it gets here as a route of the class.
	// It has each session's loop checks and addresses.
	Query rm.Query

	// added is how much longer the AS path is than at the origin, and clusters is the length of the cluster list.
	// Either is notKnown if it is not.
	added, clusters int
	// changed holds what may differ from the route at the origin.
	changed route.Attrs
}

const notKnown = -1

// ByPath returns a graph with a class for each path that some route can take to one of some routers. It is nil, and Err
// is set, if they are too many. The extensions of such a graph form a forest, so a finished list proves Termination.
func (g *Graph) ByPath(routers map[*network.Router]bool) *Graph {
	finer, wanted, x := g.newGraph(ByPath), g.leadingTo(routers), g.newExits()
	limit, tried := g.setting.MaxPaths, 0
	// try adds a class if some route is in it.
	try := func(coarse *Node, length Span, p Path) *Node {
		tried++
		if len(finer.Nodes) >= limit || tried > 10*limit {
			g.Fail(fmt.Errorf("the proof needs a list of the %s paths, and they pass the limit of %d", g.Family, limit))
		}
		if !g.possible(p.Query) {
			return nil
		}
		class := coarse.Class
		class.Length, class.PathNumber = length, len(finer.Nodes)
		return finer.add(&Node{Class: class, Path: &p, coarse: coarse})
	}
	for _, s := range g.starts {
		if !wanted[s.to.ID] {
			continue
		}
		if n := try(s.to, g.lengthAt(s.Origin), g.firstPath(s)); n != nil {
			n.Exit = x.first(s.Origin)
			finer.starts = append(finer.starts, start{s.Origin, n})
		}
	}
	for i := 0; i < len(finer.Nodes) && g.err == nil; i++ {
		n := finer.Nodes[i]
		if n.timesOver(n.Last) > manyCopies {
			g.Fail(fmt.Errorf("the proof needs a list of the %s paths, and one crosses %s more than %d times", g.Family, n.Last, manyCopies))
		}
		for _, next := range n.coarse.extensions {
			e := next.edge
			// The originator ID and the cluster list keep a route from coming back to a router over iBGP.
			if !wanted[next.to.ID] || e.Receiver.Kind == network.IBGP && n.passedWithinAS(e.Receiver.Router) {
				continue
			}
			longer := try(next.to, g.effectOf(e).lengthAfter(n.Length), g.extend(n, next))
			if longer == nil {
				continue
			}
			finer.connect(n, e, longer)
			if g.Detail == ByPreference {
				longer.Exit = commonExit(x.after(n, e))
			}
		}
	}
	if g.err != nil {
		return nil
	}
	return finer
}

// commonExit returns what is known of a route that has one of the exits after an edge, which all have one egress.
func commonExit(all []Exit) Exit {
	if len(all) > 1 {
		return Exit{Egress: all[0].Egress}
	}
	return all[0]
}

func (g *Graph) firstPath(s start) Path {
	q := g.queryOf(s.Origin)
	if s.Edge != nil {
		q.Stages[1] = rm.Inline(onSession(s.Edge.Receiver, s.Edge.Receiver.Import))
	}
	p := Path{Origin: s.Origin, Last: s.Edge, Query: endingIn(q, s.to.Attributes)}
	if s.to.internal() {
		p.clusters = notKnown
	}
	return p
}

// extend returns a class's path with one more edge.
func (g *Graph) extend(n *Node, next extension) Path {
	e, effect := next.edge, g.effectOf(next.edge)
	p := Path{
		Origin: n.Origin, Before: n, Last: e, added: notKnown, changed: n.changed | effect.writes,
		Query: endingIn(n.Query, next.to.Attributes, onSession(e.Sender, e.Sender.Export), onSession(e.Receiver, e.Receiver.Import)),
	}
	if n.added != notKnown && !effect.shortens && effect.added.Lo == effect.added.Hi {
		p.added = n.added + int(effect.added.Lo)
	}
	if e.Receiver.Kind == network.EBGP || effect.changesMED() {
		p.changed |= route.AttrsOf(route.MED)
	}
	switch {
	case e.Receiver.Kind == network.EBGP:
	case e.Receiver.Kind != network.IBGP || n.clusters == notKnown || n.leaked():
		p.clusters = notKnown
	case n.internal():
		p.clusters = n.clusters + 1
	}
	return p
}

func onSession(n *network.Neighbor, function *rm.Policy) rm.Stmt {
	return rm.Call{Policy: function, Session: &n.Session, Rejected: rejecting}
}

// endingIn returns a query whose function runs q's, then some statements, and then accepts only routes with some attributes.
func endingIn(q rm.Query, a Attributes, body ...rm.Stmt) rm.Query {
	body = append(slices.Concat(rm.Through(q.Stages[:]...), body), rm.When(rm.Not{Cond: a.cond()}, rejecting...))
	return rm.Query{Given: q.Given, Function: rm.Function{Stages: [2]*rm.Policy{rm.Inline(body...)}}, Ensure: never}
}

// timesOver counts how often the class's path crosses an edge.
func (n *Node) timesOver(e *network.Edge) (times int) {
	for ; n != nil; n = n.Before {
		if n.Last == e {
			times++
		}
	}
	return times
}

// passedWithinAS reports whether the class's routes have been at a router since they entered the AS.
func (n *Node) passedWithinAS(r *network.Router) bool {
	for n.Router != r && n.internal() && n.Before != nil {
		n = n.Before
	}
	return n.Router == r
}

// sameOrigin reports whether routes of two classes, to one prefix, stem from one route once the origins are at rest.
// A listen range stands for many neighbors, so its routes need not.
func (n *Node) sameOrigin(other *Node) bool {
	return n.Path != nil && n.Origin == other.Origin && (n.Origin.Edge == nil || !n.Origin.Edge.Receiver.Range.IsValid())
}

// agreesIn reports whether such routes of two classes have the same value of an attribute.
func (n *Node) agreesIn(other *Node, a route.Attr) bool {
	return n.sameOrigin(other) && !(n.changed | other.changed).Has(a)
}

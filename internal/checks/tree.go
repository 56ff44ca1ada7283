package checks

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/bdd"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// A proof for each place checks the whole network for interference, which grows with the square of its size.
// So the paths to many places are first tried together, as a tree with one constraint at each router.
// Each place still depends only on the sessions of its own path.

// tree is a course from the sources to each place that given routes reach, which share their beginnings.
type tree struct {
	edges  []*network.Edge // each after the one that leads to its sender
	leadTo map[location]course
}

// grow finds the tree breadth first. It leaves the sessions' guards to the proof.
func (s *search) grow(f route.Family, wanted map[location]bool) (*tree, error) {
	reach, t := s.Property.Reach, &tree{leadTo: map[location]course{}}
	queue := slices.Clone(reach.FromEdges)
	for _, r := range reach.FromRouters {
		t.leadTo[location{router: r}], queue = course{}, append(queue, r.Out...)
	}
	for ; len(queue) > 0; queue = queue[1:] {
		e := queue[0]
		end := course{e}.end()
		if t.leadTo[end] != nil || end.edge != nil && !wanted[end] || !e.Carries(f) {
			continue
		}
		c := t.through(e)
		if j, err := s.misdelivery(s.legs(c).cores(), c.start(), anything); err != nil {
			return nil, err
		} else if j != nil {
			continue
		}
		if t.leadTo[end], t.edges = c, append(t.edges, e); end.router != nil {
			queue = append(queue, end.router.Out...)
		}
	}
	return t, nil
}

// through returns the course that follows the tree to an edge's sender, and then the edge.
func (t *tree) through(e *network.Edge) course {
	if e.Sender == nil {
		return course{e}
	}
	return append(slices.Clip(t.leadTo[location{router: e.Sender.Router}]), e)
}

// leading returns the edges that are on the way to a wanted place.
func (t *tree) leading(wanted map[location]bool) []*network.Edge {
	needed := map[*network.Edge]bool{}
	for place := range wanted {
		for _, e := range t.leadTo[place] {
			needed[e] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(t.edges), func(e *network.Edge) bool { return !needed[e] })
}

// obligation is a check that has not yet been added to the plan.
type obligation struct {
	Site
	rm.Query
}

// spread adds the checks that prove delivery to every wanted place of the tree, and reports whether there are such.
func (s *search) spread(t *tree, wanted map[location]bool) (bool, error) {
	edges := t.leading(wanted)
	for _, e := range edges {
		if e.Sender == nil || e.Receiver == nil {
			continue
		}
		// Such a route may come back to a router that has none, and only the proof of a path allows for that.
		if makes, err := s.makesDefaults(e.Receiver.Router); makes || err != nil {
			return false, err
		}
	}
	s.phase, s.senders = Propagation, s.Property.Reach.FromEdges
	defer func() { s.senders = nil }()
	marks, obligations := s.signatures(edges)
	constraints, err := s.treeConstraints(edges, wanted, marks)
	if err != nil {
		return false, err
	}
	for _, r := range s.Property.Reach.FromRouters {
		for _, o := range r.Origins {
			if l := s.originLeg(r, o, nil); constraints[r] != nil {
				ifGiven := &rm.Predicate{Cond: rm.Implies(s.Property.Given, constraints[r])}
				obligations = append(obligations, obligation{l.Site, rm.Query{Given: s.premises(l, nil), Function: l.Function, Ensure: ifGiven}})
			}
		}
	}
	for _, e := range edges {
		obligations = append(obligations, s.crossing(e, constraints, marks))
		if end := (course{e}).end(); end.router != nil && wanted[end] && constraints[end.router] != s.Property.Eventually {
			obligations = append(obligations, obligation{Site{Kind: Implication, Router: end.router},
				rm.Query{Given: inTable(end.router, constraints[end.router]), Ensure: s.Property.Eventually}})
		}
	}
	for _, o := range obligations {
		o.Given.Scope = s.scope
		if some, err := s.possibleFor(o.Site, o.Query); some || err != nil {
			return false, err
		}
	}
	s.phase = NoInterference
	g := atRouters(constraints)
	undisplaced := s.infer(g, true)
	if len(undisplaced.findings) > 0 {
		return false, nil
	}
	s.phase, s.distrust = Propagation, true
	for _, o := range obligations {
		s.require(o.Site, o.Query)
	}
	s.phase, s.distrust = NoInterference, false
	s.adopt(g, undisplaced)
	s.Inferred, s.unstatable = nil, true
	return true, nil
}

// notFromThere returns what may be taken of a route that goes over an edge between routers, or nil.
// A route that breaks it has been at the receiver, which then has a route of its own, and no interference makes that good.
func notFromThere(e *network.Edge, marks signatures) *rm.Predicate {
	var all rm.All
	if e.Sender == nil || e.Receiver == nil {
		return nil
	}
	if e.Sender.Export.Summary().Reads.Has(route.Peer) {
		all = append(all, notFromReceiver)
	}
	if marks.has(e) {
		all = append(all, rm.Not{Cond: rm.InPath(route.HopsOf(e.Receiver.Router.AS.Hop()))})
	}
	if all == nil {
		return nil
	}
	return &rm.Predicate{Cond: all}
}

// treeConstraints returns, at each router, the routes that are sure to go on as wanted over all the tree's edges from there.
// On an edge whose receiver has a signature, the guards are taken to pass, which crossing checks.
func (s *search) treeConstraints(edges []*network.Edge, wanted map[location]bool, marks signatures) (map[*network.Router]*rm.Predicate, error) {
	lost, constraints := map[*network.Router]bdd.Node{}, map[*network.Router]*rm.Predicate{}
	unwanted, err := s.exact.breaking(leg{}, s.Property.Eventually)
	for i := len(edges) - 1; i >= 0 && err == nil; i-- {
		e, legs := edges[i], s.legs(course{edges[i]})
		end := course{e}.end()
		set, passesOn := lost[end.router]
		if wanted[end] {
			set = s.exact.Or(set, unwanted)
		}
		after := s.Property.Eventually
		if passesOn {
			after = s.exact.outside(set)
		}
		if end.router != nil {
			constraints[end.router] = after
		}
		if e.Sender == nil {
			continue
		}
		var granted *rm.Predicate
		if marks.has(e) {
			legs = legs.cores()
		} else {
			granted = notFromThere(e, marks)
		}
		if e.Receiver != nil {
			set, err = s.exact.losing(legs[1], nil, after)
			after = s.exact.outside(set)
		}
		if err == nil {
			set, err = s.exact.losing(legs[0], granted, after)
			lost[e.Sender.Router] = s.exact.Or(lost[e.Sender.Router], set)
		}
	}
	for r, set := range lost {
		constraints[r] = cmp.Or(constraints[r], s.exact.outside(set))
	}
	return constraints, err
}

// crossing: C(A)(r) implies that Import(A→B, Export(A→B, r)) is not Reject, and satisfies C(B).
func (s *search) crossing(e *network.Edge, constraints map[*network.Router]*rm.Predicate, marks signatures) obligation {
	legs := s.legs(course{e})
	q := rm.Query{Ensure: s.Property.Eventually, MustAccept: true}
	if e.Receiver != nil {
		q.Ensure = constraints[e.Receiver.Router]
	}
	if e.Sender == nil {
		q.Given = s.onWire(e, s.Property.Given)
	} else {
		q.Given = inTable(e.Sender.Router, constraints[e.Sender.Router])
		q.Given.Source = notFromThere(e, marks)
	}
	q.Function = rm.Function{Stages: [2]*rm.Policy{rm.Inline(legs.calls(rm.Summarize(q.Ensure).Reads, rm.Why{}.Reject())...)}, Session: legs[0].Session}
	return obligation{legs[0].Site, q}
}

// walledOff returns a course to a router if no session can bring it any route in scope, or else nil.
// That spares a search of all ways, where none can succeed.
func (s *search) walledOff(t *tree, r *network.Router) (course, error) {
	var closed course
	for _, e := range r.In {
		if e.Sender == nil {
			if slices.Contains(s.Property.Reach.FromEdges, e) {
				return nil, nil
			}
			continue
		}
		through := rm.Inline(s.legs(course{e}).cores().calls(0, rm.Why{}.Reject())...)
		q := &rm.Query{Given: rm.Premises{Facts: e.Sender.Router.Holds, Scope: s.scope}, Function: rm.Function{Stages: [2]*rm.Policy{through}}, Ensure: nothing}
		if some, err := s.possible(q); some || err != nil {
			return nil, err
		}
		if c := t.through(e); t.leadTo[location{router: e.Sender.Router}] != nil && (closed == nil || len(c) < len(closed)) {
			closed = c
		}
	}
	return closed, nil
}

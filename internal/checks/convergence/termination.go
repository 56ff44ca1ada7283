package convergence

import (
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// byLoopChecks is the rule for BGP's loop detection.
//
// Premises, for each of the AS numbers: no edge among the constraints can take it out of a path; and on every way from an
// edge that adds it to another such edge, some router refuses a path that has it too often.
// Conclusion: an endless chain crosses the edges that add it only finitely often. Otherwise the number of copies would
// grow without bound, and the chain would keep meeting routers that bound it.
//
// For example, a provider in AS 100 sends routes with as-override to sites that are all in AS 65001. That takes 65001 out
// of paths, so the rule does not apply to 65001. It does apply to 100, and every cycle leaves AS 100. If the sites
// override 100 as well, it applies to neither, and a withdrawn route does circle for ever.
func (c checker) byLoopChecks(a *Argument, constraints []int32) error {
	bounded := c.BoundedHops(constraints)
	for _, hop := range a.Hops {
		if _, found := slices.BinarySearch(bounded, hop); !found {
			return invalid("no loop check bounds the copies of AS %d in a path", hop.ASN())
		}
	}
	return c.check(a.Rest, c.WithoutAdding(constraints, a.Hops))
}

// byReflection is the rule for route reflection (RFC 4456).
//
// Premise: every edge among the constraints is an iBGP session whose policies leave the cluster list alone.
// Conclusion: there is no endless chain. Each router on it would be reflecting the route, so it would add its cluster ID,
// and it does not reflect a route that has that ID already.
func (c checker) byReflection(constraints []int32) error {
	if !c.OnlyReflects(constraints) {
		return invalid("a cycle that it takes for reflection leaves iBGP")
	}
	return nil
}

// OnlyReflects reports whether some constraints meet the premise of the rule ByReflection.
func (g *Graph) OnlyReflects(constraints []int32) bool {
	internal := func(n *network.Neighbor) bool { return n.Kind == network.IBGP && n.Or == nil }
	return !slices.ContainsFunc(constraints, func(i int32) bool {
		e := g.Constraints[i].Edge
		return e != nil && (!internal(e.Sender) || !internal(e.Receiver) || g.effectOf(e).writes.Has(route.ClusterList))
	})
}

// BoundedHops returns, in order, the AS numbers for which some constraints meet the premises of the rule ByLoopChecks.
func (g *Graph) BoundedHops(constraints []int32) []route.Hop {
	kept := anyHop
	senders := map[route.Hop][]*Node{}
	into := map[*Node][]*Constraint{}
	for _, i := range constraints {
		c := &g.Constraints[i]
		if c.Edge == nil {
			continue
		}
		into[c.To] = append(into[c.To], c)
		for _, hop := range g.AddedHops(c.Edge) {
			senders[hop] = append(senders[hop], c.From)
		}
		for _, removal := range g.Removals(c.Edge) {
			kept = kept.Minus(removal.Hops)
		}
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(senders)), func(hop route.Hop) bool {
		return !kept.Has(hop) || !g.checkedBefore(senders[hop], hop, into)
	})
}

// checkedBefore walks backward from the classes that are sent on with a hop added, and stops at the edges that check for
// it. It reports whether that keeps it from every edge that adds the hop.
func (g *Graph) checkedBefore(pending []*Node, hop route.Hop, into map[*Node][]*Constraint) bool {
	seen := map[*Node]bool{}
	for ; len(pending) > 0; pending = pending[1:] {
		if seen[pending[0]] {
			continue
		}
		seen[pending[0]] = true
		for _, c := range into[pending[0]] {
			if g.ChecksFor(c.Edge.Receiver, hop) {
				continue
			}
			if slices.Contains(g.AddedHops(c.Edge), hop) {
				return false
			}
			pending = append(pending, c.From)
		}
	}
	return true
}

// WithoutAdding returns the constraints whose edges add none of some hops.
func (g *Graph) WithoutAdding(constraints []int32, hops []route.Hop) []int32 {
	among := map[route.Hop]bool{}
	for _, hop := range hops {
		among[hop] = true
	}
	return g.Without(constraints, func(c *Constraint) bool {
		return c.Edge != nil && slices.ContainsFunc(g.AddedHops(c.Edge), func(hop route.Hop) bool { return among[hop] })
	})
}

// AddedHops returns the AS numbers that the sender puts into the path of every route on an edge. A route server adds
// none, and "local-as ... replace-as" adds the local AS alone.
func (b *Builder) AddedHops(e *network.Edge) []route.Hop {
	n := e.Sender
	family := &n.Families[b.Family]
	switch {
	case n.Or != nil || family.Out.Unknown != nil:
		return nil
	case n.Kind == network.MemberEBGP:
		return []route.Hop{n.Router.AS.Member()}
	case n.Kind != network.EBGP || family.Transparent.On:
		return nil
	case n.LocalAS.AS != 0 && !n.LocalAS.Replace:
		return []route.Hop{n.LocalAS.AS.Hop(), n.Router.PublicAS().Hop()}
	}
	return []route.Hop{n.OwnAS().Hop()}
}

// manyCopies is more than "allowas-in" can allow, which is 10.
const manyCopies = 12

// ChecksFor reports whether a router refuses from a neighbor every path that has too many copies of one of its own AS
// numbers. "allowas-in 3" does. "allowas-in origin" does not, since it lets a path that ends in the AS have any number.
func (b *Builder) ChecksFor(n *network.Neighbor, hop route.Hop) bool {
	r := n.Router
	own := hop == r.PublicAS().Hop() || r.Confederation != 0 && hop == r.AS.Member()
	if n.Kind == network.BetweenVRFs || !own && hop != n.LocalAS.AS.Hop() {
		return false
	}
	family := &n.Families[b.Family]
	if own && n.Or == nil && family.In.Unknown == nil && !family.Loops.Unchecked && !family.Loops.AsOrigin {
		return true
	}
	// Some dialects have the check among their filters, and a user's policy may have one too, so the solver decides.
	many := &rm.Predicate{Cond: rm.PathCount{Of: route.HopsOf(hop), Lo: manyCopies, Hi: rm.Unbounded}}
	return !b.possible(rm.Query{
		Given:    rm.Premises{Facts: InFamily(b.Family), Scope: rm.WellFormed, Stated: many},
		Function: rm.Function{Stages: [2]*rm.Policy{n.Import}},
		Ensure:   never,
	})
}

// Removal is an action that may take AS numbers out of a path.
type Removal struct {
	Hops route.Hops
	// By is the end of the edge that has the action.
	By *network.Neighbor
}

var anyHop = slices.Concat(route.AnyAS, route.AnyMember)

// Removals returns the actions on an edge that may take AS numbers out of a path. It goes through the whole Export and
// Import, so it finds as-override, remove-private-as and the end of a confederation as well as the users' policies.
func (b *Builder) Removals(e *network.Edge) (removals []Removal) {
	for i, policy := range []*rm.Policy{e.Sender.Export, e.Receiver.Import} {
		by := [...]*network.Neighbor{e.Sender, e.Receiver}[i]
		for _, action := range b.pathActions(policy) {
			switch a := action.(type) {
			case rm.Prepend, rm.RepeatFirst:
			case rm.ReplaceHops:
				removals = append(removals, Removal{a.Each, by})
			case rm.Havoc:
				removals = append(removals, Removal{b.hopsInDoubt(e, a.Doubt), by})
			default:
				removals = append(removals, Removal{anyHop, by})
			}
		}
	}
	return removals
}

// hopsInDoubt returns the AS numbers that may be lost where the model gives up on a path. That is any of them, unless the
// doubt is only about which of the neighbor's numbers as-override replaces, or with what.
func (b *Builder) hopsInDoubt(e *network.Edge, d *rm.Doubt) route.Hops {
	override := e.Sender.Families[b.Family].Override
	if !override.On || !override.Pos.Known() || d == nil || d.Pos != override.Pos {
		return anyHop
	}
	peer := e.Receiver
	return route.HopsOf(e.Sender.AS.Hop(), peer.OwnAS().Hop(), peer.Router.AS.Hop(), peer.Router.PublicAS().Hop())
}

func (m *Model) pathActions(policy *rm.Policy) []rm.Action {
	policy = sharedPart(policy)
	actions, known := m.actionsOnPath[policy]
	if !known {
		rm.EachAction(policy, route.ASPath, map[*rm.Policy]bool{}, func(a rm.Action) { actions = append(actions, a) })
		m.actionsOnPath[policy] = actions
	}
	return actions
}

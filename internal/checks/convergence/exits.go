package convergence

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// maxExtensions bounds a round ByExit.
const maxExtensions = 3_000_000

// ByExit returns a graph that divides classes by their exits, and by whether their paths are empty. It covers the routes
// at some routers, and those that lead to them. It is nil if that is too large.
func (g *Graph) ByExit(routers map[*network.Router]bool) *Graph {
	type part struct {
		coarse *Node
		exit   Exit
		length Span
	}
	finer, wanted, x := g.newGraph(ByExit), g.leadingTo(routers), g.newExits()
	known := map[part]*Node{}
	find := func(p part) *Node {
		p.length.Lo = min(p.length.Lo, 1)
		if p.length.Hi > 0 {
			p.length.Hi = unbounded
		}
		if known[p] == nil {
			class := Class{Router: p.coarse.Router, Attributes: p.coarse.Attributes, Exit: p.exit, Length: p.length}
			known[p] = finer.add(&Node{Class: class, coarse: p.coarse})
		}
		return known[p]
	}
	for _, s := range g.starts {
		if wanted[s.to.ID] {
			finer.starts = append(finer.starts, start{s.Origin, find(part{s.to, x.first(s.Origin), g.lengthAt(s.Origin)})})
		}
	}
	extensions := 0
	for i := 0; i < len(finer.Nodes); i++ {
		n := finer.Nodes[i]
		for _, next := range n.coarse.extensions {
			if !wanted[next.to.ID] {
				continue
			}
			for _, exit := range x.after(n, next.edge) {
				finer.connect(n, next.edge, find(part{next.to, exit, g.effectOf(next.edge).lengthAfter(n.Length)}))
			}
		}
		extensions += len(n.extensions)
		if extensions > maxExtensions || g.err != nil {
			return nil
		}
	}
	return finer
}

// exits works out where routes entered their AS, and what their next hops are.
type exits struct {
	*Builder
	known map[transferKey]nextHops
	// onLink holds one external neighbor's address for each subnet. It stands for the others, since all have one cost.
	onLink map[netip.Prefix]netip.Addr
}

func (b *Builder) newExits() *exits {
	return &exits{b, map[transferKey]nextHops{}, map[netip.Prefix]netip.Addr{}}
}

// nextHops says whether a route's next hop after an edge can be the one it had, the sender's address, or any other.
type nextHops struct{ kept, self, other bool }

// standIns holds two reserved addresses, which stand for the next hop before an edge and for the sender's own address.
var standIns = [...][2]netip.Addr{
	route.IPv4: {netip.MustParseAddr("240.0.0.1"), netip.MustParseAddr("240.0.0.2")},
	route.IPv6: {netip.MustParseAddr("100::1"), netip.MustParseAddr("100::2")},
}

// linkLocal stands for the address of a neighbor on an unnumbered link.
var linkLocal = netip.MustParseAddr("fe80::1")

// nextHopsOver sends the stand-ins over an edge. That holds for all addresses, provided that no policy tests the next hop.
func (x *exits) nextHopsOver(e *network.Edge, from Attributes) nextHops {
	if x.effectOf(e).reads.Has(route.NextHop) {
		return nextHops{other: true}
	}
	key := x.transferOver(e, from)
	if h, ok := x.known[key]; ok {
		return h
	}
	is := func(a netip.Addr) rm.Cond { return rm.InRanges(route.NextHop, route.Exactly(route.Host(a))) }
	before, self := standIns[x.Family][0], standIns[x.Family][1]
	q := x.queryOver(e, from)
	q.Given.Stated = &rm.Predicate{Cond: is(before)}
	q.Stages[0] = rm.Inline(rm.Call{Policy: q.Stages[0], Session: &rm.Session{Self: self}, Rejected: rejecting})
	q.Session = rm.Session{Peer: self}
	x.known[key] = nextHops{
		kept:  x.MayGive(q, is(before)),
		self:  x.MayGive(q, is(self)),
		other: x.MayGive(q, rm.Not{Cond: rm.Any{is(before), is(self)}}),
	}
	return x.known[key]
}

// addressOf returns the address that stands for a neighbor as a next hop. It is not valid if none does.
func (x *exits) addressOf(n *network.Neighbor) netip.Addr {
	link := n.Session.Link
	switch {
	case n.Interface != "" && n.Kind == network.EBGP:
		return linkLocal
	case route.FamilyOf(n.Session.Peer) != x.Family:
		return netip.Addr{}
	case !link.IsValid() || n.Peer != nil || x.setting.Costs != nil:
		return n.Session.Peer
	case !x.onLink[link].IsValid():
		x.onLink[link] = n.Session.Peer
	}
	return x.onLink[link]
}

// first returns the exit of an origin's routes.
func (x *exits) first(o *Origin) Exit {
	if o.Edge == nil {
		return Exit{Egress: o.Router}
	}
	n := o.Edge.Receiver
	switch {
	case n.Kind != network.EBGP:
		return Exit{}
	case o.Made != nil || x.effectAt(n, false).writes.Has(route.NextHop):
		return Exit{Egress: o.Router}
	}
	return Exit{o.Router, x.addressOf(n)}
}

// after returns the exits that routes of a class can have after an edge. There is at least one.
func (x *exits) after(from *Node, e *network.Edge) []Exit {
	egress, n := from.Egress, e.Receiver
	if n.Kind != network.IBGP {
		egress = n.Router
	} else if !from.internal() {
		egress = from.Router
	}
	if n.Kind == network.BetweenVRFs {
		return []Exit{{Egress: egress}}
	}
	if !x.effectOf(e).writes.Has(route.NextHop) {
		external := n.Kind == network.EBGP && !e.Sender.Families[x.Family].KeepNextHop.On
		if external || from.own() && x.sendsOwnAddress(from.Router) {
			return []Exit{{egress, x.addressOf(n)}}
		}
	}
	h := x.nextHopsOver(e, from.Attributes)
	var all []Exit
	if h.kept {
		all = append(all, Exit{egress, from.NextHop})
	}
	if h.self {
		all = append(all, Exit{egress, x.addressOf(n)})
	}
	if h.other || all == nil || all[0].NextHop == linkLocal && n.Kind != network.EBGP {
		return []Exit{{Egress: egress}}
	}
	return all
}

// sendsOwnAddress reports whether a router is the next hop of all the routes that it originates.
func (m *Model) sendsOwnAddress(r *network.Router) bool {
	for _, o := range r.Origins {
		other := o.Foreign != nil || o.Injected
		rm.EachAction(o.Policy, route.NextHop, map[*rm.Policy]bool{}, func(a rm.Action) {
			set, plain := a.(rm.SetAddress)
			other = other || plain && !set.Address.IsUnspecified()
		})
		if other {
			return false
		}
	}
	routing := m.routing[r]
	return !routing.KeepsGateways || routing.Unknown == nil && len(routing.IGPs) == 0 &&
		!slices.ContainsFunc(routing.Statics, func(s network.Static) bool { return s.Gateway.IsValid() })
}

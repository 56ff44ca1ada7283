package converge

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// hops says what an edge can make of a next hop.
type hops struct{ kept, self, other bool }

// Two addresses that stand for the next hop before an edge, and the sender's own.
var standIns = [...][2]netip.Addr{
	route.IPv4: {netip.MustParseAddr("240.0.0.1"), netip.MustParseAddr("240.0.0.2")},
	route.IPv6: {netip.MustParseAddr("100::1"), netip.MustParseAddr("100::2")},
}

// linkLocal stands for the address of a neighbor on an unnumbered link.
var linkLocal = netip.MustParseAddr("fe80::1")

// exits works out where routes came into their AS.
type exits struct {
	*prover
	known map[transfer]hops
	// onLink holds one neighbor's address for each subnet, since all have one cost.
	onLink map[netip.Prefix]netip.Addr
}

func (x *exits) hopsOver(e *network.Edge, from class) hops {
	if x.effectOf(e).reads.Has(route.NextHop) {
		return hops{other: true}
	}
	key := x.transferOver(e, from)
	if h, ok := x.known[key]; ok {
		return h
	}
	is := func(a netip.Addr) rm.Cond { return rm.InRanges(route.NextHop, route.Exactly(route.Host(a))) }
	before, self := standIns[x.family][0], standIns[x.family][1]
	q := x.over(e, from)
	q.Given.Stated = &rm.Predicate{Cond: is(before)}
	q.Stages[0] = rm.Inline(rm.Call{Policy: q.Stages[0], Session: &rm.Session{Self: self}, Rejected: rejecting})
	q.Session = rm.Session{Peer: self}
	x.known[key] = hops{x.may(q, is(before)), x.may(q, is(self)), x.may(q, rm.Not{Cond: rm.Any{is(before), is(self)}})}
	return x.known[key]
}

// peer returns the address that stands for a neighbor as a next hop, if one does.
func (x *exits) peer(n *network.Neighbor) netip.Addr {
	link := n.Session.Link
	switch {
	case n.Interface != "" && n.Kind == network.EBGP:
		return linkLocal
	case route.FamilyOf(n.Session.Peer) != x.family:
		return netip.Addr{}
	case !link.IsValid() || n.Peer != nil || x.Costs != nil:
		return n.Session.Peer
	case !x.onLink[link].IsValid():
		x.onLink[link] = n.Session.Peer
	}
	return x.onLink[link]
}

// first returns the exit of an origin's routes.
func (x *exits) first(o *origin) exit {
	if o.edge == nil {
		return exit{egress: o.router}
	}
	n := o.edge.Receiver
	if n.Kind != network.EBGP {
		return exit{}
	} else if o.made != nil || x.effectAt(n, false).writes.Has(route.NextHop) {
		return exit{egress: o.router}
	}
	return exit{o.router, x.peer(n)}
}

// after returns the exits that routes of a kind can have after an edge.
func (x *exits) after(k *kind, e *network.Edge) []exit {
	egress, n := k.egress, e.Receiver
	if n.Kind != network.IBGP {
		egress = n.Router
	} else if !k.internal() {
		egress = k.router
	}
	changes, family := x.effectOf(e).writes.Has(route.NextHop), &e.Sender.Families[x.family]
	switch {
	case n.Kind == network.BetweenVRFs:
		return []exit{{egress: egress}}
	case !changes && n.Kind == network.EBGP && !family.KeepNextHop.On, !changes && k.own() && x.sendsOwnAddress(k.router):
		return []exit{{egress, x.peer(n)}}
	}
	h := x.hopsOver(e, k.class)
	var all []exit
	if h.kept {
		all = append(all, exit{egress, k.nextHop})
	}
	if h.self {
		all = append(all, exit{egress, x.peer(n)})
	}
	if h.other || all == nil || all[0].nextHop == linkLocal && n.Kind != network.EBGP {
		return []exit{{egress: egress}}
	}
	return all
}

// sendsOwnAddress reports whether a router is the next hop of all the routes that it originates.
func (p *prover) sendsOwnAddress(r *network.Router) bool {
	routing := p.routing[r]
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
	return !routing.KeepsGateways || routing.Unknown == nil && len(routing.IGPs) == 0 &&
		!slices.ContainsFunc(routing.Statics, func(s network.Static) bool { return s.Gateway.IsValid() })
}

func (p *prover) newExits() *exits {
	return &exits{p, map[transfer]hops{}, map[netip.Prefix]netip.Addr{}}
}

// maxMoves bounds the second round.
const maxMoves = 3_000_000

// byExit returns the second round's graph, which tells apart the exits of the routes that bear on some tangles.
// It is nil if that is too large.
func (g *graph) byExit(stuck [][]int32) *graph {
	type part struct {
		coarse *kind
		exit
		length span
	}
	finer, known, wanted, x := &graph{prover: g.prover, refined: true}, map[part]*kind{}, g.behind(stuck), g.newExits()
	find := func(p part) *kind {
		// All that counts is whether the path is empty.
		if p.length.lo = min(p.length.lo, 1); p.length.hi > 0 {
			p.length.hi = endless
		}
		if known[p] == nil {
			known[p] = finer.add(&kind{router: p.coarse.router, class: p.coarse.class, coarse: p.coarse, exit: p.exit, length: p.length})
		}
		return known[p]
	}
	for _, s := range g.starts {
		if wanted[s.to.id] {
			finer.starts = append(finer.starts, start{s.origin, find(part{s.to, x.first(s.origin), g.lengthAt(s.origin)})})
		}
	}
	for i, moves := 0, 0; i < len(finer.kinds); i++ {
		k := finer.kinds[i]
		for _, m := range k.coarse.moves {
			if !wanted[m.to.id] {
				continue
			}
			for _, out := range x.after(k, m.edge) {
				finer.connect(k, m.edge, find(part{m.to, out, g.effectOf(m.edge).lengthOver(k.length)}))
			}
		}
		if moves += len(k.moves); moves > maxMoves || g.err != nil {
			return nil
		}
	}
	return finer
}

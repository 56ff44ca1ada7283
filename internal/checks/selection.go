package checks

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// This file has what liveness takes from how routers choose routes. Safety holds whatever they choose.

// losers holds, for some routers, a condition on the routes that are never selected there while the good one is present.
type losers map[*network.Router]rm.Cond

func (l losers) at(r *network.Router) rm.Cond {
	if l[r] == nil {
		return rm.False
	}
	return l[r]
}

// losersTo returns the routes that have no weight, and less than each router's floor.
func (s *search) losersTo(floors map[*network.Router]uint32) losers {
	all := losers{}
	for r, floor := range floors {
		loses := rm.All{rm.Is(route.Weight, 0), rm.Not{Cond: atLeast(floor)}}
		if d := s.routing(r).Decision.Outranked; d != nil {
			loses = append(loses, rm.Unknown{Doubt: d})
		}
		if floor > 0 {
			all[r] = loses
		}
	}
	return all
}

// sendsBestOnly reports whether a router is sure to have selected whatever it passes on.
// A route server may choose for each client, and other routes than the best may cross to another table.
func (s *search) sendsBestOnly(r *network.Router) bool {
	return s.routing(r).Decision.Unknown == nil && !slices.ContainsFunc(r.Out, func(e *network.Edge) bool { return e.Crossing() != nil || transparent(e.Sender) })
}

func transparent(n *network.Neighbor) bool {
	return slices.ContainsFunc(n.Families[:], func(f network.Family) bool { return f.Transparent.On })
}

var ownWeight = &rm.Predicate{Cond: rm.AtLeast(route.Weight, network.LocalWeight)}

// outweighs reports whether the given routes that a router originates beat any with less than the weight of its own.
func (s *search) outweighs(r *network.Router) (bool, error) {
	routing := s.routing(r)
	criteria := routing.Decision.Criteria
	first := criteria[slices.IndexFunc(criteria, func(c network.Criterion) bool { return c != network.ByStale })]
	// Where distance stands in for weight, every other protocol's is better than this by default.
	const bgpDistance = 170
	byDistance := first == network.ByDistance && routing.Distance >= bgpDistance &&
		!slices.ContainsFunc(routing.Statics, func(static network.Static) bool { return static.Distance >= bgpDistance }) &&
		!slices.ContainsFunc(routing.IGPs, func(igp *network.IGP) bool { return max(igp.Distance, igp.ExternalDistance) >= bgpDistance })
	if routing.Decision.Outranked != nil || !byDistance && (first != network.ByWeight || routing.Distance > 0) {
		return false, nil
	}
	lighter, err := s.misdelivery(nil, r, s.and(ownWeight, prevails(r, 0)))
	return lighter == nil, err
}

// inactive returns statements that may drop a learned route which another protocol's keeps from being exported.
func (s *search) inactive(r *network.Router) []rm.Stmt {
	if body, ok := s.hidden[r]; ok {
		return body
	}
	// So many prefixes get a line of their own, and the rest share one.
	const told = 16
	var body []rm.Stmt
	var last *rm.PrefixList
	hide := func(prefix netip.Prefix, pos source.Pos, protocol uint32, what string) {
		if !rm.Holds(s.confined, rm.State{Route: route.New(prefix)}) || originatesOwn(r, prefix, protocol) {
			return
		}
		if len(body) < told {
			d := &rm.Doubt{Pos: pos, Reason: "while " + what + " to the prefix is active, " + r.Name + " does not export BGP's route"}
			last = &rm.PrefixList{}
			body = append(body, rm.When(rm.All{rm.InList{Attr: route.Prefix, List: last}, rm.Not{Cond: rm.Is(route.Learned, route.FromLocal)}}, rm.MayReject(d)))
		}
		last.Entries = append(last.Entries, rm.PrefixEntry{PrefixRange: route.Exactly(prefix), Permit: true})
	}
	if routing := s.routing(r); routing.Distance > 0 && !routing.SendsInactive || routing.InstallsFirst {
		for _, static := range routing.Statics {
			if static.Distance <= routing.Distance || routing.InstallsFirst {
				hide(static.Prefix, static.Pos, route.ByStatic, "a static route")
			}
		}
		for _, aggregate := range routing.Aggregates {
			hide(aggregate.Prefix, aggregate.Pos, route.ByAggregate, "an aggregate")
		}
		for _, f := range r.Device.Interfaces {
			for _, address := range f.Addresses {
				if f.VRF == r.VRF && !f.Shutdown.On && !address.Addr().IsLinkLocalUnicast() {
					hide(address.Masked(), r.Pos, route.ByConnected, "the route of "+f.Name)
				}
			}
		}
	}
	s.hidden[r] = body
	return body
}

// originatesOwn reports whether a protocol's route is sure to be in BGP's table, where it competes like any other.
func originatesOwn(r *network.Router, prefix netip.Prefix, protocol uint32) bool {
	return slices.ContainsFunc(r.Origins, func(o *network.Origin) bool {
		sure := true
		return rm.Explore(rm.State{Route: route.New(prefix)}, rm.Options{Quiet: true}, func(run *rm.Run) {
			sure = sure && run.Test(o.Seeds) && run.Apply(o.Policy) &&
				slices.Contains([]uint32{protocol, route.ByOther}, run.Route.Number(route.Protocol))
		}) && sure
	})
}

// routing reads a device's Routing once in a run.
func (r *runner) routing(router *network.Router) *network.Routing {
	r.mu.RLock()
	routing := r.routings[router]
	r.mu.RUnlock()
	if routing != nil {
		return routing
	}
	read := router.Device.ReadRouting()
	r.mu.Lock()
	defer r.mu.Unlock()
	for each, routing := range read {
		if r.routings[each] == nil {
			r.routings[each] = routing
		}
	}
	return r.routings[router]
}

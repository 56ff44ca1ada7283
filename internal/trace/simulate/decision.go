package simulate

import (
	"cmp"
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// decider is one router's decision process, at one moment.
type decider struct {
	*network.Decision
	// inUse is the neighbor that the best route has been from until now.
	inUse *network.Neighbor
}

// choose returns the best of some paths, which are in order from the newest, or nil if none can be used.
func (d decider) choose(paths []*Path) (best *Path) {
	for _, p := range paths {
		if p.Unreachable || best != nil && !d.prefers(p, best) {
			continue
		}
		beaten := func(rival *Path) bool { return !rival.Unreachable && d.comparesMEDs(rival, p) && d.prefers(rival, p) }
		if d.InArrivalOrder || d.AnyMEDs || len(paths) <= 2 || !slices.ContainsFunc(paths, beaten) {
			best = p
		}
	}
	return best
}

func (d decider) prefers(a, b *Path) bool {
	order, _ := d.compare(a, b)
	return order < 0
}

// compare returns a negative number if a is better, and the criterion that tells the paths apart.
func (d decider) compare(a, b *Path) (int, network.Criterion) {
	for _, c := range d.Criteria {
		if order := d.by(c, a, b); order != 0 {
			return order, c
		}
	}
	return 0, network.ByNothing
}

func (d decider) by(c network.Criterion, a, b *Path) int {
	lower := func(attr route.Attr) int { return cmp.Compare(a.Route.Number(attr), b.Route.Number(attr)) }
	having := func(attr route.Attr, v uint32) int { return first(a.is(attr, v), b.is(attr, v)) }
	switch c {
	case network.ByDistance:
		return cmp.Compare(a.distance, b.distance)
	case network.ByStale:
		return -first(a.isStale(), b.isStale())
	case network.ByWeight:
		return -lower(route.Weight)
	case network.ByLocalPref:
		return -lower(route.LocalPref)
	case network.ByOwn:
		return cmp.Or(first(a.Origin != nil, b.Origin != nil), -having(route.Protocol, route.ByAggregate), having(route.Protocol, route.ByOther))
	case network.ByPathLength:
		return cmp.Compare(d.length(a.Route.Path), d.length(b.Route.Path))
	case network.ByOrigin:
		return lower(route.Origin)
	case network.ByMED:
		if d.comparesMEDs(a, b) {
			return cmp.Compare(d.med(a), d.med(b))
		}
	case network.ByExternal:
		return having(route.Learned, route.FromEBGP)
	case network.ByCost:
		return cmp.Compare(a.Cost, b.Cost)
	case network.ByMember:
		return having(route.Learned, route.FromMember)
	case network.ByAge:
		if a.is(route.Learned, route.FromEBGP) && b.is(route.Learned, route.FromEBGP) {
			return first(a.Neighbor == d.inUse, b.Neighbor == d.inUse)
		}
	case network.ByRouterID:
		return a.RouterID.Compare(b.RouterID)
	case network.ByClusterList:
		return cmp.Compare(len(a.Clusters), len(b.Clusters))
	case network.ByAddress:
		return a.Route.Address(route.Peer).Addr().Compare(b.Route.Address(route.Peer).Addr())
	}
	return 0
}

func (p *Path) is(a route.Attr, v uint32) bool { return p.Route.Number(a) == v }

func (p *Path) isStale() bool {
	return slices.Contains(p.Route.Communities(route.Communities), route.LLGRStale)
}

// first prefers the path that something is true of.
func first(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

func (d decider) length(path route.Path) int {
	if d.CountsMembers {
		return len(path)
	}
	return len(path) - members(path)
}

// members returns the length of a path's confederation segment.
func members(path route.Path) int {
	n := 0
	for n < len(path) && path[n].IsMember() {
		n++
	}
	return n
}

func (d decider) med(p *Path) uint32 {
	if d.MissingMEDWorst && p.is(route.HasMED, 0) {
		return math.MaxUint32
	}
	return p.Route.Number(route.MED)
}

// comparesMEDs reports whether two routes are from one neighboring AS, or count as such.
func (d decider) comparesMEDs(a, b *Path) bool {
	x, y := a.Route.Path, b.Route.Path
	m, n := members(x), members(y)
	switch {
	case d.AnyMEDs:
		return true
	case m < len(x) && n < len(y):
		return x[m] == y[n]
	case m < len(x) || n < len(y):
		return false
	}
	return d.MemberMEDs || slices.Equal(x[:min(m, 1)], y[:min(n, 1)])
}

// lostBy returns why a path is not the best. With MEDs, a third may have beaten one that the best does not.
func (d decider) lostBy(best, p *Path) network.Criterion {
	if p.Unreachable {
		return network.ByNextHop
	}
	if order, c := d.compare(best, p); order <= 0 {
		return cmp.Or(c, network.ByAge)
	}
	return network.ByRival
}

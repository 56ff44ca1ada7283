package checks

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Places returns where a "from" and "to" property asks for the routes of one family from some sources.
// These are all that "to" picks, but for three kinds of place:
//   - a router that is one of the sources, and so has the route itself;
//   - an external neighbor that is the only source, which would be sent nothing but its own route;
//   - a neighbor's session for the other family, where it has one for this family too (see Counting).
func (m *Model) Places(sources Sources, f route.Family) []Location {
	reach := m.property.Reach
	isSource := make(map[*network.Router]bool, len(sources.Routers))
	for _, r := range sources.Routers {
		isSource[r] = true
	}
	var places []Location
	for _, r := range reach.ToRouters {
		if !isSource[r] {
			places = append(places, Location{Router: r})
		}
	}
	var only *network.Neighbor
	if carrying := Counting(sources.Edges, f); len(sources.Routers) == 0 && len(carrying) == 1 {
		only = carrying[0].Receiver
	}
	for _, e := range Counting(reach.ToEdges, f) {
		if e.Sender != only {
			places = append(places, Location{Edge: e})
		}
	}
	return places
}

// SendsBack reports whether a path leads from an external neighbor to that same neighbor.
func (p Path) SendsBack() bool {
	first, last := p[0], p[len(p)-1]
	return first.Sender == nil && last.Receiver == nil && first.Receiver == last.Sender
}

// Counting returns those of some sessions with external neighbors that count for one family's routes.
//
// A provider often has two sessions with a router: 192.0.2.1 for IPv4, and 2001:db8::1 for IPv6. "to: AS64501" picks both, and
// an IPv4 route is asked of the first alone. A session is left out only in that case: it carries just the family of its own
// address, and the same router has a session with the same AS, not on another link, that carries just the other.
// One session stands in for one other at most, so a second site that lacks the family still counts.
func Counting(edges []*network.Edge, f route.Family) []*network.Edge {
	type neighbor struct {
		router *network.Router
		as     route.ASN
	}
	spare := map[neighbor][]*network.Neighbor{}
	for _, e := range edges {
		if n := cmp.Or(e.Sender, e.Receiver); carriesOnly(n, f) {
			spare[neighbor{n.Router, n.AS}] = append(spare[neighbor{n.Router, n.AS}], n)
		}
	}
	return slices.DeleteFunc(slices.Clone(edges), func(e *network.Edge) bool {
		n := cmp.Or(e.Sender, e.Receiver)
		if !carriesOnly(n, f.Other()) {
			return false
		}
		key := neighbor{n.Router, n.AS}
		i := slices.IndexFunc(spare[key], func(other *network.Neighbor) bool { return mayShareLink(n, other) })
		if i >= 0 {
			spare[key] = slices.Delete(spare[key], i, i+1)
		}
		return i >= 0
	})
}

// carriesOnly reports whether a neighbor is named by an address of one family, and has no routes of the other activated.
func carriesOnly(n *network.Neighbor, f route.Family) bool {
	address := cmp.Or(n.Address, n.Range.Addr())
	return address.IsValid() && route.FamilyOf(address) == f && n.Carries(f) && !n.Carries(f.Other())
}

// mayShareLink reports whether two neighbors of one router may be one device. Without an AS number, their link has to show it.
func mayShareLink(a, b *network.Neighbor) bool {
	linkA, linkB := linkOf(a), linkOf(b)
	if linkA == nil || linkB == nil {
		return a.AS != 0
	}
	return linkA == linkB
}

// linkOf returns the interface whose subnet a neighbor is in, or nil if the file does not show it.
func linkOf(n *network.Neighbor) *network.Interface {
	for i := range n.Router.Device.Interfaces {
		link := &n.Router.Device.Interfaces[i]
		for _, subnet := range link.Addresses {
			if link.VRF == n.Router.VRF && !subnet.Addr().IsLinkLocalUnicast() && subnet.Contains(n.Address) {
				return link
			}
		}
	}
	return nil
}

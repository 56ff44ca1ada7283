package network

import (
	"cmp"
	"net/netip"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Two neighbors of one router can have one address: fe80::1 on eth0 and fe80::1 on eth1 are two routers. They are namesakes.
// A route's Peer attribute is only an address, so a rule such as "do not send a route back to where it came from" would
// keep the routes of each from the other, and a leak between them would be proved absent. So Import also notes which
// of the namesakes sent a route, in the attribute PeerLink.

// namesake says which of a router's neighbors with one address is meant. It is zero where the address is unique.
type namesake struct {
	number uint32 // from 1, in the order of the router's neighbors
	// perhapsOne is set unless each is on a link of its own. The sessions may then all lead to one router.
	perhapsOne *rm.Doubt
}

// numberNamesakes finds the neighbors of a router that share an address.
func numberNamesakes(r *Router) {
	first := make(map[netip.Addr]*Neighbor, len(r.Neighbors))
	groups := map[*Neighbor][]*Neighbor{} // by their first member, which they leave out
	for _, n := range r.Neighbors {
		if earlier := first[n.Session.Peer]; earlier != nil {
			groups[earlier] = append(groups[earlier], n)
		} else if n.Session.Peer.IsValid() {
			first[n.Session.Peer] = n
		}
	}
	for earliest, rest := range groups {
		group := append([]*Neighbor{earliest}, rest...)
		var perhapsOne *rm.Doubt
		if !onDifferentLinks(group) {
			perhapsOne = &rm.Doubt{
				Pos:    rest[0].Pos,
				Reason: "several neighbors have the address " + earliest.Session.Peer.String() + ", and it is not known whether they are one router",
			}
		}
		for i, n := range group {
			n.namesake = namesake{uint32(i + 1), perhapsOne}
		}
	}
}

func onDifferentLinks(neighbors []*Neighbor) bool {
	taken := map[string]bool{}
	for _, n := range neighbors {
		link := cmp.Or(n.Zone, n.Interface)
		if link == "" || taken[link] {
			return false
		}
		taken[link] = true
	}
	return true
}

// cameFrom holds of the routes in a router's table that it surely learned over one session.
// The address alone says so, unless a namesake has it too, or a neighbor in another VRF that routes are leaked from.
func cameFrom(which namesake, addressInOtherVRF bool) rm.All {
	all := rm.All{rm.Not{Cond: fromLocal}, rm.FromPeer{Doubt: noAddress}}
	if addressInOtherVRF {
		all = append(all, notLeaked)
	}
	if which.number != 0 {
		all = append(all, rm.Is(route.PeerLink, which.number))
	}
	return all
}

// CameFrom holds of the routes in the router's table that it learned from this neighbor.
// Use it in place of routemap.FromPeer, which only compares addresses.
func (n *Neighbor) CameFrom() rm.Cond { return cameFrom(n.namesake, n.addressInOtherVRF) }

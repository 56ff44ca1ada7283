package network

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// A pairing replaces a neighbor that may send anything by a router whose configuration limits what it sends.
// If the pairing is wrong, proofs rest on the wrong router's filters. This file holds the two cases in which
// the addresses fit, and yet someone else may be at the other end.

// unpairContested undoes each pairing that another router's statement fits as well.
//
// Say that pe1 and pe2 both name 192.168.0.2 in AS 65010, and that only pe1's file shows the address 192.168.0.1,
// which the one customer router in the folder names. Providers use the same link addresses for many customers,
// so that router may be pe2's neighbor, and pe1's neighbor someone without a file.
func (p *pairing) unpairContested(routers []*Router) {
	loose := make([][]*Neighbor, len(routers))
	for _, r := range routers {
		for _, a := range r.Neighbors {
			if a.Peer == nil {
				loose[r.index] = append(loose[r.index], a)
			}
		}
	}
	var contested []*Neighbor
	for _, rival := range slices.Concat(loose...) {
		for _, owner := range p.owners[rival.Session.Peer] {
			// A statement that the named router may be waiting for needs no other explanation.
			awaited := func(b *Neighbor) bool { return agree(rival, b) && p.mayBe(rival, b) && p.mayBe(b, rival) }
			if owner == rival.Router || rival.Session.Self.IsValid() || slices.ContainsFunc(loose[owner.index], awaited) {
				continue
			}
			for _, b := range owner.Neighbors {
				if p.contests(rival, b) && b.Peer.Session.Peer == rival.Session.Peer && !isHostAddress(b.Peer.Router, b.Session.Peer) {
					contested = append(contested, b)
				}
			}
		}
	}
	contested = append(contested, p.contestedByRanges(routers)...)
	for _, b := range contested {
		if a := b.Peer; a != nil {
			unpair(a)
			unpair(b)
		}
	}
}

// contestedByRanges returns the paired statements whose address a second router has too, with a listen range that would take them in.
func (p *pairing) contestedByRanges(routers []*Router) []*Neighbor {
	var contested []*Neighbor
	for _, r := range routers {
		if len(p.ranges[r.index]) == 0 {
			continue
		}
		for _, other := range routers {
			for _, b := range p.toward(other, r) {
				if slices.ContainsFunc(p.ranges[r.index], func(rival *Neighbor) bool { return p.contests(rival, b) }) {
					contested = append(contested, b)
				}
			}
		}
	}
	return contested
}

// contests reports whether a statement of a third router could be the other end of b, which was paired by its addresses.
func (p *pairing) contests(rival, b *Neighbor) bool {
	if b.Peer == nil || b.stated || rival.Router == b.Router || rival.Router == b.Peer.Router {
		return false
	}
	return agree(rival, b) && p.mayBe(rival, b) && p.mayBe(b, rival)
}

// unpair makes a neighbor external. One that a listen range took in goes, since the range stands for it.
func unpair(n *Neighbor) {
	n.Peer, n.Down = nil, nil
	if n.Range.IsValid() {
		n.Router.Neighbors = slices.DeleteFunc(n.Router.Neighbors, func(other *Neighbor) bool { return other == n })
	}
}

// addStandIns allows for whoever has taken over an address that a router has shut down.
//
// Say that R1 names 10.0.1.2, and the folder still has the file of a retired router with that address on an interface that
// is shut down. The two stay paired, with a doubt, since the interface may come back. But as things are, any answer from
// 10.0.1.2 is someone else's. So R1 gets a second, external neighbor with the same settings, which may or may not be there.
func addStandIns(r *Router) (warnings []source.Note) {
	for _, a := range r.Neighbors {
		if a.Peer == nil || a.Peer.Down == nil || a.stated || a.Range.IsValid() || a.Shutdown.On && a.Or == nil {
			continue
		}
		closed := closedAddress(a.Peer.Router, a.Session.Peer)
		if closed == nil || closedAddress(r, a.Peer.Session.Peer) != nil {
			continue
		}
		standIn := *a
		standIn.Peer, standIn.StandsIn = nil, true
		standIn.Down = &routemap.Doubt{Pos: closed.Shutdown.Pos, Reason: fmt.Sprintf(
			"%s has shut down its address %s, so someone else may answer %s there", a.Peer.Router.Name, a.Session.Peer, r.Name)}
		r.Neighbors = append(r.Neighbors, &standIn)
		warnings = append(warnings, source.Notef(a.Pos,
			"%s; an external neighbor is allowed for, unless \"sessions\" pairs the two routers", standIn.Down.Reason))
	}
	return warnings
}

// closedAddress returns an interface that has an address of the router, if all that have it are shut down.
func closedAddress(r *Router, address netip.Addr) *Interface {
	var closed *Interface
	for i := range r.Device.Interfaces {
		f := &r.Device.Interfaces[i]
		if f.VRF != r.VRF || !slices.ContainsFunc(f.Addresses, func(p netip.Prefix) bool { return p.Addr() == address }) {
			continue
		}
		if !f.Shutdown.On {
			return nil
		}
		closed = f
	}
	return closed
}

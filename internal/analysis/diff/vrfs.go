package diff

import (
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// crossingID is what one end of an edge between VRFs is known by in both snapshots.
type crossingID struct {
	other, by string
	ipv4      bool
}

// crossings compares the router's ends of the edges between VRFs. An edge that only one snapshot has is told at its receiver.
func (p *plan) crossings() {
	var in, out [2][]*network.Neighbor
	for side, r := range p.routers {
		for _, e := range r.In {
			if e.Crossing() != nil {
				in[side] = append(in[side], e.Receiver)
			}
		}
		for _, e := range r.Out {
			if e.Crossing() != nil {
				out[side] = append(out[side], e.Sender)
			}
		}
	}
	name := p.routers[New].Name
	id := func(n *network.Neighbor) crossingID {
		return crossingID{p.name(n.Peer.Router), n.Crossing.By, n.Carries(route.IPv4)}
	}
	for _, ends := range zip(in[Old], in[New], id) {
		if n := either(ends); both(ends) {
			p.step(Site{Import, name, n}, ends, [2]*rm.Policy{ends[Old].Import, ends[New].Import}, p.table)
		} else if !n.Crossing.Stray || !p.alone[n.Peer.Router] {
			p.lone(Site{Session, name, n}, ends[New] != nil, n.Pos)
		}
	}
	for _, ends := range zip(out[Old], out[New], id) {
		if both(ends) {
			p.step(Site{Export, name, ends[New]}, ends, [2]*rm.Policy{ends[Old].Export, ends[New].Export}, p.table)
		}
	}
}

// vpnExports compares the VPN routes that a VRF makes, which may go to routers beyond the folder where no edge leads.
func (p *plan) vpnExports() {
	type id struct {
		network.VPN
		route.Family
	}
	for _, pair := range zip(p.routers[Old].Exports, p.routers[New].Exports, func(x *network.Export) id { return id{x.VPN, x.Family} }) {
		var ends [2]*network.Neighbor
		var policies [2]*rm.Policy
		for side, x := range pair {
			r := p.routers[side]
			ends[side] = &network.Neighbor{Pos: r.Pos, Interface: either(pair).VPN.String(), Router: r, Settings: &network.Settings{Kind: network.BetweenVRFs}}
			policies[side] = rm.Inline(rm.Why{Rule: "the VRF exports no such routes"}.Reject())
			if x != nil {
				ends[side].Pos, policies[side] = x.Pos, r.ExportFunction(x)
			}
		}
		p.step(Site{Export, p.routers[New].Name, ends[New]}, ends, policies, sent)
	}
}

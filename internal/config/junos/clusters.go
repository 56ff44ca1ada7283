package junos

import (
	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// withinCluster returns what no-client-reflect does on a reflector of several clusters, where all clients have it:
// a client is sent the routes of the other clusters, and none of its own.
func (s *session) withinCluster() rm.Stmt {
	own, _ := lower.ParseAddress(s.cluster.text())
	var mates []route.PrefixRange
	for _, p := range s.instance.peers {
		id, isClient := lower.ParseAddress(p.get("cluster").text())
		switch {
		case !isClient:
		case !p.Address.IsValid() || p.Address.IsLinkLocalUnicast():
			return rm.When(rm.Is(route.Learned, route.FromClient), rm.MayReject(s.doubt(s.unreflected, "it is not known which cluster the route is from")))
		case id == own:
			mates = append(mates, route.Exactly(route.Host(p.Address)))
		}
	}
	fromMate := rm.All{rm.Is(route.Learned, route.FromClient), rm.InRanges(route.Peer, mates...)}
	return rm.When(fromMate, s.rule(s.unreflected, "routes are not reflected between the clients of one cluster").Reject())
}

// lendAddresses lets an instance with "forwarding-context master" be found at the master's addresses, which its sessions run from.
func (in *instance) lendAddresses() {
	if in == in.master() || in.stanza.get("protocols", "bgp").find("forwarding-context") == nil {
		return
	}
	for _, u := range in.master().attached {
		lent := u.Interface
		lent.VRF = in.vrf
		in.device.Interfaces = append(in.device.Interfaces, lent)
	}
}

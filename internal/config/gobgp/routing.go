package gobgp

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/osrg/gobgp/v3/pkg/config/oc"

	"github.com/lightyear-bgp/lightyear/internal/network"
)

// routing returns the decision process. GoBGP has no routing table of its own, so it looks no next hop up.
func (r *reader) routing() func() map[string]*network.Routing {
	options := &r.config.Global.RouteSelectionOptions.Config
	skipped := map[network.Criterion]bool{
		network.ByWeight: true, network.ByCost: true, network.ByClusterList: true,
		network.ByPathLength: options.IgnoreAsPathLength, network.ByAge: options.ExternalCompareRouterId,
	}
	d := network.Decision{AnyMEDs: options.AlwaysCompareMed, InArrivalOrder: true}
	d.Criteria = slices.DeleteFunc(network.StandardDecision().Criteria, func(c network.Criterion) bool { return skipped[c] })
	d.Criteria = slices.Insert(d.Criteria, 0, network.ByStale)
	var selectionOptions []network.SelectionOption
	sends := func(paths *oc.AddPathsConfig, where ...string) {
		if paths.SendMax > 0 {
			d.Unknown = cmp.Or(d.Unknown, r.doubt(&paths.SendMax, "this sends more routes than the best, and only the best is simulated"))
			selectionOptions = append(selectionOptions, network.SelectionOption{Pos: r.pos(&paths.SendMax), Words: append(where, fmt.Sprint("send-max ", paths.SendMax))})
		}
	}
	for i := range r.config.Neighbors {
		n := &r.config.Neighbors[i]
		sends(&n.AddPaths.Config, n.Config.NeighborAddress)
		for k := range n.AfiSafis {
			sends(&n.AfiSafis[k].AddPaths.Config, n.Config.NeighborAddress, string(n.AfiSafis[k].Config.AfiSafiName))
		}
	}
	for i := range r.config.PeerGroups {
		g := &r.config.PeerGroups[i]
		sends(&g.AddPaths.Config, g.Config.PeerGroupName)
		for k := range g.AfiSafis {
			sends(&g.AfiSafis[k].AddPaths.Config, g.Config.PeerGroupName, string(g.AfiSafis[k].Config.AfiSafiName))
		}
	}
	device := r.device
	return func() map[string]*network.Routing {
		all := map[string]*network.Routing{}
		for _, router := range device.Routers {
			all[router.VRF] = &network.Routing{Decision: d, TrustsNextHops: true, SelectionOptions: selectionOptions}
		}
		return all
	}
}

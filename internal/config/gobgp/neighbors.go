package gobgp

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/osrg/gobgp/v3/pkg/config/oc"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// peer is a neighbor, with what it inherits.
type peer struct {
	*oc.Neighbor
	out    *network.Neighbor
	router *network.Router
	vrf    *vrf // nil in the default one
	stray  *rm.Doubt
	// imports and exports are a route server client's own. Others have the global ones.
	imports, exports *chain
}

func (p *peer) served() bool { return p.RouteServer.Config.RouteServerClient }

var linkLocal = netip.MustParsePrefix("fe80::/10")

func (p *peer) subject() subject {
	if p.out.Address.IsValid() {
		return subject{block: route.Host(p.out.Address)}
	}
	return subject{block: cmp.Or(p.out.Range, linkLocal)}
}

// peers lists the neighbors and listen ranges. One that cannot be read is an error, since its routes would be overlooked.
func (r *reader) peers() (peers []*peer) {
	groups := map[string]*oc.PeerGroup{}
	for i := range r.config.PeerGroups {
		g := &r.config.PeerGroups[i]
		if groups[g.Config.PeerGroupName] != nil {
			r.fail(&g.Config.PeerGroupName, "another peer group has this name")
		}
		groups[g.Config.PeerGroupName] = g
	}
	add := func(c *oc.Neighbor, group *string, n network.Neighbor) {
		p := &peer{Neighbor: c, out: &n, stray: r.strays[c]}
		if g := groups[*group]; *group != "" && g == nil {
			r.fail(group, "peer group %s is not defined", *group)
		} else if *group != "" {
			if r.has(&c.Config.PeerAs) && c.Config.PeerAs != g.Config.PeerAs {
				r.warn(&c.Config.PeerAs, "GoBGP takes peer-as from the peer group, whatever a member says")
			}
			r.inherit(c, g)
			p.stray = cmp.Or(p.stray, r.strays[g])
		}
		n.Group, n.Description, n.AS = *group, c.Config.Description, route.ASN(c.Config.PeerAs)
		if a, err := netip.ParseAddr(c.Transport.Config.LocalAddress); err == nil && !a.IsUnspecified() {
			n.Source = a.WithZone("")
		}
		peers = append(peers, p)
	}
	seen := map[string]bool{}
	for i := range r.config.Neighbors {
		c := &r.config.Neighbors[i]
		a, err := netip.ParseAddr(c.Config.NeighborAddress)
		switch name := cmp.Or(c.Config.NeighborInterface, a.String()); {
		case c.Config.NeighborInterface == "" && err != nil:
			r.fail(c, "this neighbor needs an IP address in neighbor-address, or a neighbor-interface")
		case seen[name]:
			r.fail(c, "neighbor %s is configured twice", name)
		case c.Config.NeighborInterface != "":
			seen[name] = true
			add(c, &c.Config.PeerGroup, network.Neighbor{Pos: r.pos(&c.Config.NeighborInterface), Interface: name})
		default:
			seen[name] = true
			add(c, &c.Config.PeerGroup, network.Neighbor{Pos: r.pos(&c.Config.NeighborAddress), Address: a.WithZone("").Unmap(), Zone: a.Zone()})
		}
	}
	for i := range r.config.DynamicNeighbors {
		c := &r.config.DynamicNeighbors[i]
		if block, err := netip.ParsePrefix(c.Config.Prefix); err != nil || c.Config.PeerGroup == "" {
			r.fail(c, "a dynamic neighbor needs a prefix and a peer-group")
		} else {
			add(&oc.Neighbor{}, &c.Config.PeerGroup, network.Neighbor{Pos: r.pos(&c.Config.Prefix), Range: block.Masked()})
		}
	}
	return peers
}

func (r *reader) lowerNeighbors(routers map[string]*network.Router, vrfs map[*network.Router]*vrf) {
	peers := r.peers()
	for _, p := range peers {
		if p.router = routers[p.Config.Vrf]; p.router == nil {
			r.fail(&p.Config.Vrf, "VRF %s is not defined", p.Config.Vrf)
		}
		p.vrf = vrfs[p.router]
		r.attachOwn(p)
	}
	if r.err != nil {
		return
	}
	serves := slices.ContainsFunc(peers, (*peer).served)
	mixed := serves && slices.ContainsFunc(peers, func(p *peer) bool { return !p.served() })
	r.onlyServes = serves && !mixed
	r.findOverwrites(peers)
	for _, p := range peers {
		p.out.Settings = r.readings(session{peer: p, mixed: mixed})
		p.out.Safeguards = r.safeguards(p)
		p.router.Neighbors = append(p.router.Neighbors, p.out)
		// GoBGP looks for its cluster ID when it sends, and not when it receives, so routes are not marked with it.
		if id := r.clusterID(p); id.IsValid() && !slices.Contains(p.router.ClusterIDs, id) {
			p.router.ClusterIDs = append(p.router.ClusterIDs, id)
		}
	}
}

func (r *reader) clusterID(p *peer) netip.Addr {
	text := string(p.RouteReflector.Config.RouteReflectorClusterId)
	if n, ok := route.ParseNumber(text); ok {
		return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, n)))
	}
	id, _ := netip.ParseAddr(text)
	return cmp.Or(id, p.router.ID)
}

// attachOwn finds the policies that apply to a neighbor.
func (r *reader) attachOwn(p *peer) {
	c := &p.ApplyPolicy.Config
	r.ignored(&p.Config.SendCommunity)
	for i := range p.AfiSafis {
		r.ignored(&p.AfiSafis[i].ApplyPolicy)
	}
	if !p.served() {
		p.imports, p.exports = r.global.in, r.global.out
		for _, f := range []field{&c.ImportPolicyList, &c.DefaultImportPolicy, &c.ExportPolicyList, &c.DefaultExportPolicy, &c.InPolicyList} {
			if r.has(f) {
				r.warn(f, "this has no effect: GoBGP applies a neighbor's own policies only if it is a route-server-client")
			}
		}
		return
	}
	p.imports, p.exports = r.attach(c.ImportPolicyList, &c.DefaultImportPolicy, false), r.attach(c.ExportPolicyList, &c.DefaultExportPolicy, true)
	if len(c.InPolicyList) > 0 || c.DefaultInPolicy == oc.DEFAULT_POLICY_TYPE_REJECT_ROUTE {
		p.stray = r.unsupported(r.pos(&c.InPolicyList).Or(r.pos(&c.DefaultInPolicy)), "GoBGP 1 applies this, and gives import policies another meaning; later releases ignore it")
	}
	if r.firstEdition.Known() && len(c.ImportPolicyList) > 0 {
		r.warn(&c.ImportPolicyList, "line %d is in GoBGP 1's form, so this filters the routes that go to this client; "+
			"since GoBGP 2 it filters those that come from it", r.firstEdition.Line)
	}
}

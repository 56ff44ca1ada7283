package junos

import (
	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Each function here lowers one value of a condition, and returns nil for a value that it does not understand.

func number(a route.Attr) func(*node) rm.Cond {
	return func(n *node) rm.Cond {
		if v, ok := route.ParseNumber(n.word); ok {
			return rm.Is(a, v)
		}
		return nil
	}
}

func enumerated(a route.Attr) func(*node) rm.Cond {
	return func(n *node) rm.Cond {
		if v, ok := a.ValueNamed(n.word); ok {
			return rm.Is(a, v)
		}
		return nil
	}
}

func address(a route.Attr) func(*node) rm.Cond {
	return func(n *node) rm.Cond {
		if v, ok := lower.ParseAddress(n.word); ok {
			return rm.InRanges(a, route.Exactly(route.Host(v)))
		}
		return nil
	}
}

var otherFamilies = setOf(`evpn inet-mdt inet-mvpn inet-vpn inet6-mvpn inet6-vpn iso iso-vpn l2vpn route-target traffic-engineering`)

func family(n *node) rm.Cond {
	for _, f := range route.Families {
		if n.word == familyNames[f] {
			return rm.InFamily(f)
		}
	}
	if otherFamilies[n.word] {
		return rm.False
	}
	return nil
}

var (
	protocolNames = map[string]uint32{
		"bgp": route.ByBGP, "direct": route.ByConnected, "static": route.ByStatic, "aggregate": route.ByAggregate,
		"ospf": route.ByOSPF, "ospf2": route.ByOSPF, "ospf3": route.ByOSPF, "isis": route.ByISIS, "rip": route.ByRIP, "ripng": route.ByRIP,
	}
	otherProtocols = setOf(`local access access-internal anchor arp bgp-static dvmrp esis evpn frr l2circuit l2vpn l-isis l-ospf ldp
		mpls msdp pim rift route-target rsvp spring-te`)
)

func protocolsOf(listed *node) (set protocols) {
	for n := range listed.children() {
		if protocol, ok := protocolNames[n.word]; ok {
			set |= 1 << protocol
		} else if otherProtocols[n.word] {
			set |= 1 << route.ByOther
		} else {
			return everyProtocol
		}
	}
	return set
}

// onlyBGP reports whether every route that the policy sees is a BGP route.
func (u use) onlyBGP() bool { return u.role == importing || u.role == searching }

func (b *termBuilder) protocol(n *node) rm.Cond {
	protocol, ok := protocolNames[n.word]
	switch {
	case !ok && !otherProtocols[n.word]:
		return nil
	case b.onlyBGP():
		return rm.Const(n.word == "bgp")
	case !ok:
		b.namesOther = true
		return rm.All{rm.Is(route.Protocol, route.ByOther), b.unknown(n, "the routes of this protocol are not known")}
	}
	is := rm.Is(route.Protocol, protocol)
	switch n.word {
	case "ospf2", "rip":
		return rm.All{is, rm.InFamily(route.IPv4)}
	case "ospf3", "ripng":
		if b.stanza.has("protocols", "ospf3", "realm") {
			return rm.All{is, rm.Any{rm.InFamily(route.IPv6), b.unknown(n, "an IPv4 route may be of either version of OSPF")}}
		}
		return rm.All{is, rm.InFamily(route.IPv6)}
	}
	return is
}

// ofBGP returns a condition that is certain for BGP routes only.
func (b *termBuilder) ofBGP(n *node, c rm.Cond) rm.Cond {
	if b.onlyBGP() {
		return c
	}
	return rm.Any{rm.All{byBGP, c}, rm.All{rm.Not{Cond: byBGP}, b.unknown(n, "it is not known how this matches a route of another protocol")}}
}

// onPath returns a condition on the path that is certain until the router's own AS has been added.
func (b *termBuilder) onPath(n *node, c rm.Cond) rm.Cond {
	if b.border == nil {
		return c
	}
	unsure := b.unknown(n, "it is not confirmed what path an export policy sees after a prepend")
	return rm.Any{rm.All{rm.Not{Cond: crossed}, c}, rm.All{crossed, unsure}}
}

// inTable lowers "rib". Sure says that this side of the term is the one that faces the routing table.
func (b *termBuilder) inTable(name *node, sure bool) rm.Cond {
	owner, f := b.table(name.word)
	unqualified := owner == b.master()
	switch {
	case b.role == contributing, b.role == crossingVPN, b.takesIn && owner != b.instance && owner != nil && b.role == exporting:
	case owner == b.instance && sure:
		return rm.InFamily(f)
	case owner != b.instance && !unqualified:
		return rm.False
	}
	unsure := b.unknown(name, "it is not confirmed whether the route counts as being in this table")
	if owner == nil {
		return unsure
	}
	return rm.All{rm.InFamily(f), unsure}
}

func (b *termBuilder) metric(n *node) rm.Cond {
	v, ok := route.ParseNumber(n.word)
	if !ok {
		return nil
	}
	if b.readsMED = true; v != 0 {
		return rm.Is(route.MED, v)
	}
	return rm.All{rm.Is(route.MED, 0), rm.Any{rm.Is(route.HasMED, 1), b.unknown(n, "it is not confirmed whether this matches a route without a MED")}}
}

var fromIBGP = rm.NumberIn{Attr: route.Learned, Lo: route.FromIBGP, Hi: route.FromClient}

func (b *termBuilder) routeType(n *node) rm.Cond {
	member := rm.All{rm.Is(route.Learned, route.FromMember), b.unknown(n, "it is not confirmed whether a route from another member AS is internal")}
	switch n.word {
	case "internal":
		return b.ofBGP(n, rm.Any{fromIBGP, member})
	case "external":
		return b.ofBGP(n, rm.Any{rm.Is(route.Learned, route.FromEBGP), member})
	}
	return nil
}

func (b *termBuilder) validity(n *node) rm.Cond {
	state, ok := map[string]uint32{"valid": route.Valid, "invalid": route.Invalid, "unknown": route.NotFound}[n.word]
	switch {
	case !ok:
		return nil
	case b.inherited("validation") != nil:
		return rm.Is(route.RPKI, state)
	}
	unsure := b.unknown(n, "no validation database is configured")
	if state == route.NotFound {
		return unsure
	}
	return rm.All{rm.Is(route.RPKI, state), unsure}
}

// onInterface holds for an interface's direct routes, and for routes from the eBGP neighbors on it.
func (b *termBuilder) onInterface(n *node) rm.Cond {
	unsure := b.unknown(n, "the configuration does not say whether the route uses this interface")
	u := b.units[unitName(n.word)]
	if u == nil || u.leased != nil {
		return unsure
	}
	var subnets, hosts, allHosts []route.PrefixRange
	for _, p := range u.Addresses {
		subnets, hosts = append(subnets, route.Exactly(p)), append(hosts, route.OrLonger(p))
		if isLoopback(u.Name) {
			subnets = append(subnets, route.Exactly(route.Host(p.Addr())))
		}
	}
	direct := rm.Cond(rm.False)
	if !b.onlyBGP() {
		direct = rm.All{rm.Is(route.Protocol, route.ByConnected), rm.InRanges(route.Prefix, subnets...)}
	}
	if isLoopback(u.Name) {
		return direct
	}
	for _, other := range b.attached {
		for _, p := range other.Addresses {
			allHosts = append(allHosts, route.OrLonger(p))
		}
	}
	adjacent := rm.All{rm.Is(route.Learned, route.FromEBGP), rm.InRanges(route.Peer, allHosts...)}
	remote := rm.All{rm.Not{Cond: adjacent}, rm.Not{Cond: rm.Is(route.Protocol, route.ByConnected)}, unsure}
	return lower.Or(direct, rm.Any{rm.All{adjacent, rm.InRanges(route.Peer, hosts...)}, remote})
}

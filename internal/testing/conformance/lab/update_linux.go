package lab

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"net/netip"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

func encode(r route.Route) *bgp.BGPMessage {
	var segments []bgp.AsPathParamInterface
	for i := 0; i < len(r.Path); {
		member, kind := r.Path[i].IsMember(), uint8(bgp.BGP_ASPATH_ATTR_TYPE_SEQ)
		if member {
			kind = bgp.BGP_ASPATH_ATTR_TYPE_CONFED_SEQ
		}
		var numbers []uint32
		for ; i < len(r.Path) && r.Path[i].IsMember() == member && len(numbers) < math.MaxUint8; i++ {
			numbers = append(numbers, uint32(r.Path[i].ASN()))
		}
		segments = append(segments, bgp.NewAs4PathParam(kind, numbers))
	}
	attributes := []bgp.PathAttributeInterface{bgp.NewPathAttributeOrigin(uint8(r.Number(route.Origin))), bgp.NewPathAttributeAsPath(segments)}
	add := func(present bool, a bgp.PathAttributeInterface) {
		if present {
			attributes = append(attributes, a)
		}
	}
	var standard []uint32
	for _, c := range r.Communities(route.Communities) {
		standard = append(standard, c[0]<<16|c[1])
	}
	var large []*bgp.LargeCommunity
	for _, c := range r.Communities(route.LargeCommunities) {
		large = append(large, bgp.NewLargeCommunity(c[0], c[1], c[2]))
	}
	var extended []bgp.ExtendedCommunityInterface
	for _, c := range r.Communities(route.ExtCommunities) {
		extended = append(extended, encodeExtended(c))
	}
	add(r.Number(route.HasMED) != 0, bgp.NewPathAttributeMultiExitDisc(r.Number(route.MED)))
	add(r.Number(route.LocalPrefState) != route.LocalPrefAbsent, bgp.NewPathAttributeLocalPref(r.Number(route.LocalPref)))
	add(standard != nil, bgp.NewPathAttributeCommunities(standard))
	add(extended != nil, bgp.NewPathAttributeExtendedCommunities(extended))
	add(large != nil, bgp.NewPathAttributeLargeCommunities(large))
	const optionalTransitive = bgp.BGP_ATTR_FLAG_OPTIONAL | bgp.BGP_ATTR_FLAG_TRANSITIVE
	mark := r.Number(route.OTC)
	add(mark != 0, bgp.NewPathAttributeUnknown(optionalTransitive, otcCode, binary.BigEndian.AppendUint32(nil, mark)))
	prefix, nextHop := r.Address(route.Prefix), r.Text(route.NextHop)
	if prefix.Addr().Is4() {
		return bgp.NewBGPUpdateMessage(nil, append(attributes, bgp.NewPathAttributeNextHop(nextHop)),
			[]*bgp.IPAddrPrefix{bgp.NewIPAddrPrefix(uint8(prefix.Bits()), prefix.Addr().String())})
	}
	reach := bgp.NewPathAttributeMpReachNLRI(nextHop, []bgp.AddrPrefixInterface{bgp.NewIPv6AddrPrefix(uint8(prefix.Bits()), prefix.Addr().String())})
	return bgp.NewBGPUpdateMessage(nil, append(attributes, reach), nil)
}

// otcCode is the type code of the attribute only-to-customer (RFC 9234).
const otcCode = 35

func encodeExtended(c route.Community) bgp.ExtendedCommunityInterface {
	kind := bgp.EC_SUBTYPE_ROUTE_TARGET
	if c[0] == route.SiteOfOrigin || c[0] == route.SiteOfOriginByAddress {
		kind = bgp.EC_SUBTYPE_ROUTE_ORIGIN
	}
	switch {
	case c[0] == route.RouteTargetByAddress || c[0] == route.SiteOfOriginByAddress:
		return bgp.NewIPv4AddressSpecificExtended(kind, net.IP(binary.BigEndian.AppendUint32(nil, c[1])).String(), uint16(c[2]), true)
	case c[1] > math.MaxUint16:
		return bgp.NewFourOctetAsSpecificExtended(kind, c[1], uint16(c[2]), true)
	}
	return bgp.NewTwoOctetAsSpecificExtended(kind, uint16(c[1]), c[2], true)
}

// apply makes an update's changes to a table.
func apply(update *bgp.BGPUpdate, table map[netip.Prefix]route.Route) error {
	var announced, withdrawn []bgp.AddrPrefixInterface
	for _, p := range update.NLRI {
		announced = append(announced, p)
	}
	for _, p := range update.WithdrawnRoutes {
		withdrawn = append(withdrawn, p)
	}
	r := route.New(netip.Prefix{})
	for _, attribute := range update.PathAttributes {
		switch a := attribute.(type) {
		case *bgp.PathAttributeMpReachNLRI:
			announced = append(announced, a.Value...)
		case *bgp.PathAttributeMpUnreachNLRI:
			withdrawn = append(withdrawn, a.Value...)
		}
		if err := decode(attribute, &r); err != nil {
			return err
		}
	}
	for i, nlri := range append(withdrawn, announced...) {
		prefix, err := netip.ParsePrefix(nlri.String())
		if err != nil {
			return err
		}
		if delete(table, prefix); i >= len(withdrawn) {
			r.SetAddress(route.Prefix, prefix)
			table[prefix] = r
		}
	}
	return nil
}

func decode(attribute bgp.PathAttributeInterface, r *route.Route) error {
	setNextHop := func(ip net.IP) {
		address, _ := netip.AddrFromSlice(ip)
		r.SetAddress(route.NextHop, route.Host(address.Unmap()))
	}
	add := func(a route.Attr, c route.Community) { r.SetCommunities(a, append(r.Communities(a), c)) }
	switch a := attribute.(type) {
	case *bgp.PathAttributeOrigin:
		r.SetNumber(route.Origin, uint32(a.Value))
	case *bgp.PathAttributeUnknown:
		if a.Type == otcCode && len(a.Value) == 4 {
			r.SetNumber(route.OTC, binary.BigEndian.Uint32(a.Value))
		}
	case *bgp.PathAttributeNextHop:
		setNextHop(a.Value)
	case *bgp.PathAttributeMpReachNLRI:
		setNextHop(a.Nexthop)
	case *bgp.PathAttributeMultiExitDisc:
		r.SetNumber(route.MED, a.Value)
		r.SetNumber(route.HasMED, 1)
	case *bgp.PathAttributeLocalPref:
		r.SetNumber(route.LocalPref, a.Value)
		r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
	case *bgp.PathAttributeAsPath:
		for _, segment := range a.Value {
			for _, n := range segment.GetAS() {
				switch segment.GetType() {
				case bgp.BGP_ASPATH_ATTR_TYPE_SEQ:
					r.Path = append(r.Path, route.ASN(n).Hop())
				case bgp.BGP_ASPATH_ATTR_TYPE_CONFED_SEQ:
					r.Path = append(r.Path, route.ASN(n).Member())
				default:
					return fmt.Errorf("the path %s has a set, which a route here cannot hold", a)
				}
			}
		}
	case *bgp.PathAttributeCommunities:
		for _, c := range a.Value {
			add(route.Communities, route.Community{c >> 16, c & math.MaxUint16})
		}
	case *bgp.PathAttributeLargeCommunities:
		for _, c := range a.Values {
			add(route.LargeCommunities, route.Community{c.ASN, c.LocalData1, c.LocalData2})
		}
	case *bgp.PathAttributeExtendedCommunities:
		for _, value := range a.Value {
			_, subtype := value.GetTypes()
			kind := map[bgp.ExtendedCommunityAttrSubType]string{bgp.EC_SUBTYPE_ROUTE_TARGET: "rt:", bgp.EC_SUBTYPE_ROUTE_ORIGIN: "soo:"}[subtype]
			c, err := route.ParseCommunity(route.ExtCommunities, kind+value.String())
			if err != nil {
				return err
			}
			add(route.ExtCommunities, c)
		}
	}
	return nil
}

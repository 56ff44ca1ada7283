package scenario

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// This file reads the fields of a table dump's records (RFC 6396 section 4.3, and RFC 8050 for add-path).
//
// A BGP library would not do, because it checks attributes as it would on a session, and routers do not write dumps so strictly.
// BIRD leaves the flags of an attribute at zero once a filter has set it, and FRR writes more of MP_REACH_NLRI than the RFC allows.

var errShort = errors.New("it is damaged: it is shorter than its fields say")

// fields is what is left of a record. Past its end it gives zeros, and notes that it was too short.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) bytes(n int) []byte {
	if n > len(f.rest) {
		f.rest, f.short = nil, true
		return make([]byte, n)
	}
	taken := f.rest[:n]
	f.rest = f.rest[n:]
	return taken
}

func (f *fields) uint8() uint8   { return f.bytes(1)[0] }
func (f *fields) uint16() uint16 { return binary.BigEndian.Uint16(f.bytes(2)) }
func (f *fields) uint32() uint32 { return binary.BigEndian.Uint32(f.bytes(4)) }

func (f *fields) address(family route.Family) netip.Addr {
	a, _ := netip.AddrFromSlice(f.bytes(family.Bits() / 8))
	return a
}

// indexedPeer is an entry of a dump's index.
type indexedPeer struct {
	address, id netip.Addr
	as          route.ASN
}

func readIndex(body []byte) ([]indexedPeer, error) {
	const hasIPv6Address, hasWideAS = 1, 2
	f := &fields{rest: body}
	f.uint32()               // the collector's router ID
	f.bytes(int(f.uint16())) // the view's name
	peers := make([]indexedPeer, f.uint16())
	for i := range peers {
		kind, family := f.uint8(), route.IPv4
		if kind&hasIPv6Address != 0 {
			family = route.IPv6
		}
		peers[i].id = f.address(route.IPv4)
		peers[i].address = f.address(family).Unmap()
		if kind&hasWideAS != 0 {
			peers[i].as = route.ASN(f.uint32())
		} else {
			peers[i].as = route.ASN(f.uint16())
		}
	}
	if f.short {
		return nil, errShort
	}
	return peers, nil
}

// ribEntry is one peer's route to a record's prefix.
type ribEntry struct {
	peer       int // a place in the index
	attributes []byte
}

func readRIB(body []byte, family route.Family, addPath bool) (netip.Prefix, []ribEntry, error) {
	f := &fields{rest: body}
	f.uint32() // the record's number
	bits := int(f.uint8())
	if bits > family.Bits() {
		return netip.Prefix{}, nil, fmt.Errorf("it is damaged: its prefix has the length %d", bits)
	}
	padded := make([]byte, family.Bits()/8)
	copy(padded, f.bytes((bits+7)/8))
	address, _ := netip.AddrFromSlice(padded)
	var entries []ribEntry
	for count := f.uint16(); count > 0 && !f.short; count-- {
		peer := int(f.uint16())
		f.uint32() // when the route was learned
		if addPath {
			f.uint32()
		}
		entries = append(entries, ribEntry{peer, f.bytes(int(f.uint16()))})
	}
	if f.short {
		return netip.Prefix{}, nil, errShort
	}
	return netip.PrefixFrom(address, bits).Masked(), entries, nil
}

// The codes of the path attributes that a route keeps. All others are passed over, as a router passes over those that it does not know.
const (
	originCode           = 1
	pathCode             = 2
	nextHopCode          = 3
	medCode              = 4
	localPrefCode        = 5
	communitiesCode      = 8
	reachCode            = 14 // MP_REACH_NLRI
	extCommunitiesCode   = 16
	largeCommunitiesCode = 32
)

// dumpedRoute is a route, and what a route.Route cannot say of its path.
type dumpedRoute struct {
	route.Route
	hasSet, endsInSet bool
}

func readRoute(prefix netip.Prefix, attributes []byte) (dumpedRoute, error) {
	const extendedLength = 0x10
	r := dumpedRoute{Route: route.New(prefix)}
	for f := (&fields{rest: attributes}); len(f.rest) > 0; {
		flags, code := f.uint8(), f.uint8()
		length := int(f.uint8())
		if flags&extendedLength != 0 {
			length = length<<8 | int(f.uint8())
		}
		value := &fields{rest: f.bytes(length)}
		if f.short {
			return r, errShort
		}
		if err := r.set(code, value); err != nil {
			return r, fmt.Errorf("%s: %w", prefix, err)
		}
		if value.short || len(value.rest) > 0 {
			return r, fmt.Errorf("it is damaged: attribute %d of %s cannot have %d bytes", code, prefix, length)
		}
	}
	return r, nil
}

// set reads the whole value of one attribute.
func (r *dumpedRoute) set(code uint8, value *fields) error {
	switch code {
	case originCode:
		origin := uint32(value.uint8())
		if origin > route.Incomplete {
			return fmt.Errorf("its origin %d is not known", origin)
		}
		r.SetNumber(route.Origin, origin)
	case pathCode:
		return r.setPath(value)
	case nextHopCode:
		// A router may write this beside the real next hop of MP_REACH_NLRI, which wins in either order.
		hop := value.bytes(len(value.rest))
		if r.Address(route.NextHop).Addr().IsUnspecified() {
			return r.setNextHop(hop)
		}
	case reachCode:
		return r.setNextHop(reachedBy(value))
	case medCode:
		r.SetNumber(route.MED, value.uint32())
		r.SetNumber(route.HasMED, 1)
	case localPrefCode:
		r.SetNumber(route.LocalPref, value.uint32())
		r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
	case communitiesCode:
		r.setEach(route.Communities, value, func(f *fields) route.Community { return route.Community{uint32(f.uint16()), uint32(f.uint16())} })
	case largeCommunitiesCode:
		r.setEach(route.LargeCommunities, value, func(f *fields) route.Community { return route.Community{f.uint32(), f.uint32(), f.uint32()} })
	case extCommunitiesCode:
		r.setEach(route.ExtCommunities, value, extended)
	default:
		value.rest = nil
	}
	return nil
}

func (r *dumpedRoute) setEach(attr route.Attr, value *fields, next func(*fields) route.Community) {
	var all []route.Community
	for len(value.rest) > 0 {
		all = append(all, next(value))
	}
	r.SetCommunities(attr, all)
}

// reachedBy returns the next hop of MP_REACH_NLRI. RFC 6396 keeps only its length and its address. FRR and Quagga write the whole
// attribute, which starts with an address family, and so with a zero byte where the short form has the length.
func reachedBy(value *fields) []byte {
	isWhole := len(value.rest) > 1 && value.rest[0] == 0
	if isWhole {
		value.bytes(3) // AFI and SAFI
	}
	hop := value.bytes(int(value.uint8()))
	value.rest = nil // the prefix again, which the record has given
	return hop
}

// setNextHop takes an address, or a global IPv6 address with a link-local one after it.
func (r *dumpedRoute) setNextHop(data []byte) error {
	const both = 32
	if len(data) == both {
		global, linkLocal := data[:both/2], data[both/2:]
		data = global
		if netip.AddrFrom16([16]byte(global)).IsUnspecified() {
			data = linkLocal
		}
	}
	hop, ok := netip.AddrFromSlice(data)
	if !ok && len(data) > 0 {
		return fmt.Errorf("its next hop has %d bytes, so it is no address", len(data))
	}
	isIPv4Route := r.Address(route.Prefix).Addr().Is4()
	if isIPv4Route {
		hop = hop.Unmap()
	}
	if ok && !hop.IsUnspecified() && (isIPv4Route || hop.Is6()) {
		r.SetAddress(route.NextHop, route.Host(hop))
	}
	return nil
}

func (r *dumpedRoute) setPath(value *fields) error {
	const set, sequence, memberSequence, memberSet = 1, 2, 3, 4
	var members, rest route.Path
	for len(value.rest) > 0 {
		kind, count := value.uint8(), value.uint8()
		if kind < set || kind > memberSet {
			return fmt.Errorf("its AS path has a segment of the unknown type %d", kind)
		}
		r.hasSet = r.hasSet || kind == set || kind == memberSet
		r.endsInSet = kind == set
		for range count {
			as := route.ASN(value.uint32())
			if kind == set || kind == sequence {
				rest = append(rest, as.Hop())
			} else {
				members = append(members, as.Member())
			}
		}
	}
	r.Path = slices.Concat(members, rest)
	return nil
}

// extended reads the eight bytes of RFC 4360.
func extended(f *fields) route.Community {
	const byNarrowAS, byAddress, byWideAS = 0, 1, 2
	const routeTarget, routeOrigin = 2, 3
	whole := f.bytes(8)
	form, subtype, value := whole[0], whole[1], &fields{rest: whole[2:]}
	kind := route.RouteTarget
	if subtype == routeOrigin {
		kind = route.SiteOfOrigin
	}
	switch {
	case subtype != routeTarget && subtype != routeOrigin:
	case form == byNarrowAS:
		return route.Community{kind, uint32(value.uint16()), value.uint32()}
	case form == byWideAS:
		return route.Community{kind, value.uint32(), uint32(value.uint16())}
	case form == byAddress:
		return route.Community{kind + route.RouteTargetByAddress, value.uint32(), uint32(value.uint16())}
	}
	return route.Community{route.OtherExtended, binary.BigEndian.Uint32(whole), binary.BigEndian.Uint32(whole[4:])}
}

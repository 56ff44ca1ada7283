// Package rpki reads the ROAs that a validator has exported, and validates the origins of routes against them (RFC 6811).
package rpki

import (
	"net/netip"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Table holds ROAs. The zero Table has none.
//
// It keeps no pointers, since the garbage collector would otherwise visit a million of them many times during a simulation.
type Table struct {
	// latest holds, for each prefix, the place in grants of its last ROA, from 1.
	latest map[block]int32
	grants []grant
	// lengths holds the lengths of the ROAs' prefixes, so that a lookup tries no others.
	lengths [len(route.Families)]route.Lengths
}

// block is a prefix without the pointer that a netip.Prefix has.
type block struct {
	address [16]byte
	bits    uint8
	isIPv4  bool
}

func blockOf(p netip.Prefix) block { return block{p.Addr().As16(), uint8(p.Bits()), p.Addr().Is4()} }

// grant lets an AS originate a prefix and its parts, down to a length.
type grant struct {
	as      route.ASN
	earlier int32 // the place of the prefix's ROA before this one, or 0
	longest uint8
}

func (t *Table) add(p netip.Prefix, longest int, as route.ASN) {
	if t.latest == nil {
		t.latest = map[block]int32{}
	}
	key, family := blockOf(p), route.FamilyOf(p.Addr())
	t.grants = append(t.grants, grant{as: as, earlier: t.latest[key], longest: uint8(longest)})
	t.latest[key] = int32(len(t.grants))
	t.lengths[family] = t.lengths[family].Or(route.LengthsBetween(p.Bits(), p.Bits()))
}

// NoOrigin is the origin of a path that ends in an AS set. No ROA matches it, not even one for AS 0.
const NoOrigin route.ASN = 0

// Validity returns route.Valid, route.Invalid or route.NotFound for a prefix that an AS originates.
func (t *Table) Validity(p netip.Prefix, origin route.ASN) uint32 {
	validity := route.NotFound
	for bits := range p.Bits() + 1 {
		if !t.lengths[route.FamilyOf(p.Addr())].Has(bits) {
			continue
		}
		covering := blockOf(netip.PrefixFrom(p.Addr(), bits).Masked())
		for at := t.latest[covering]; at != 0; at = t.grants[at-1].earlier {
			g := t.grants[at-1]
			if origin != NoOrigin && g.as == origin && p.Bits() <= int(g.longest) {
				return route.Valid
			}
			validity = route.Invalid
		}
	}
	return validity
}

// Origin returns the AS that originated a route: the last of its path or, if it has not yet left that AS, the holder's own.
func Origin(path route.Path, holder route.ASN) route.ASN {
	outside := path.Outside()
	if len(outside) == 0 {
		return holder
	}
	return outside[len(outside)-1].ASN()
}

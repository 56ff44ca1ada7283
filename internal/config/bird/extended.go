package bird

import (
	"math"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// The first two bytes of an extended community, and the bits of them that say how the rest is laid out.
const (
	targetKind  = 0x0002
	originKind  = 0x0003
	genericKind = 0xffff // no kind on the wire: the two other parts give all eight bytes
	byAddress   = 0x0100
	byLongAS    = 0x0200
)

// extended returns the community that (kind, key, number) stands for, if the number fits.
func extended(kind, key, number uint32, keyIsAddress bool) (c route.Community, fits bool) {
	switch {
	case kind == genericKind:
		return fromWire(key, number), true
	case keyIsAddress:
		kind |= byAddress
	case key > math.MaxUint16:
		kind |= byLongAS
	default:
		return fromWire(kind<<16|key, number), true
	}
	return fromWire(kind<<16|key>>16, key<<16|number), number <= math.MaxUint16
}

// fromWire reads the two halves of an extended community. Those of kinds without a name keep their halves, and so stay distinct.
func fromWire(high, low uint32) route.Community {
	kind := high >> 16
	named, ok := map[uint32]uint32{targetKind: route.RouteTarget, originKind: route.SiteOfOrigin}[kind&0xff]
	switch longKey := high<<16 | low>>16; {
	case ok && kind&^0xff == 0:
		return route.Community{named, high & 0xffff, low}
	case ok && kind&^0xff == byAddress:
		return route.Community{named + 1, longKey, low & 0xffff}
	case ok && kind&^0xff == byLongAS:
		return route.Community{named, longKey, low & 0xffff}
	}
	return route.Community{route.OtherExtended, high, low}
}

// extendedBox turns ranges of kind, key and number into ranges of the community's fields.
func extendedBox(written rm.Between) (box rm.Between, ok bool) {
	kind, key, last := written.Lo[0], written.Lo[1], written.Hi[2]
	if kind != genericKind && key > math.MaxUint16 && last == math.MaxUint32 {
		last = math.MaxUint16
	}
	lo, fitsLo := extended(kind, key, written.Lo[2], false)
	hi, fitsHi := extended(kind, key, last, false)
	if hi[0] != route.OtherExtended && kind != genericKind {
		hi[2] = written.Hi[2] // the model has numbers that no message can carry beside a long AS, and a wildcard takes them too
	}
	return rm.Between{Lo: lo, Hi: hi}, fitsLo && fitsHi && key == written.Hi[1] && lo[1] == hi[1] && lo[2] <= hi[2]
}

// nonTransitive holds the extended communities that do not leave the AS: those with the second bit set.
var nonTransitive = rm.FirstOf{
	{Permit: true, Set: rm.Between{Lo: route.Community{route.OtherExtended, 0x40000000}, Hi: route.Community{route.OtherExtended, 0x7fffffff, math.MaxUint32}}},
	{Permit: true, Set: rm.Between{Lo: route.Community{route.OtherExtended, 0xc0000000}, Hi: route.Community{route.OtherExtended, math.MaxUint32, math.MaxUint32}}},
}

package bird

import (
	"cmp"
	"math"
	"net/netip"
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// interval holds the numbers from lo to hi.
type interval struct{ lo, hi uint32 }

// numbers is a set of them. Once merged, its intervals ascend and do not touch.
type numbers []interval

func between(lo, hi uint32) numbers {
	if lo > hi {
		return nil
	}
	return numbers{{lo, hi}}
}

func (n numbers) merged() numbers {
	slices.SortFunc(n, func(a, b interval) int { return cmp.Compare(a.lo, b.lo) })
	joined := n[:0]
	for _, i := range n {
		if last := len(joined) - 1; last >= 0 && uint64(i.lo) <= uint64(joined[last].hi)+1 {
			joined[last].hi = max(joined[last].hi, i.hi)
		} else {
			joined = append(joined, i)
		}
	}
	return joined
}

func (n numbers) has(v uint32) bool {
	i, _ := slices.BinarySearchFunc(n, v, func(i interval, v uint32) int { return cmp.Compare(i.hi, v) })
	return i < len(n) && n[i].lo <= v
}

func (n numbers) complement() (rest numbers) {
	next := uint32(0)
	for _, i := range n {
		if i.lo > next {
			rest = append(rest, interval{next, i.lo - 1})
		}
		if i.hi == math.MaxUint32 {
			return rest
		}
		next = i.hi + 1
	}
	return append(rest, interval{next, math.MaxUint32})
}

// less returns the numbers that are in the set once the offset is added to them, which wraps around.
func (n numbers) less(offset uint32) (shifted numbers) {
	if offset == 0 {
		return n
	}
	for _, i := range n {
		if lo, hi := i.lo-offset, i.hi-offset; lo <= hi {
			shifted = append(shifted, interval{lo, hi})
		} else {
			shifted = append(shifted, interval{lo, math.MaxUint32}, interval{0, hi})
		}
	}
	return shifted.merged()
}

// noAttr is the attr of a set that holds no communities.
const noAttr = route.Prefix

// set is a set of values of one type. The empty one has no type.
type set struct {
	numbers   numbers
	prefixes  *rm.PrefixList
	addresses *rm.PrefixList // as host prefixes
	names     []value        // strings, Booleans and the values of enumerations
	attr      route.Attr
	values    rm.Values
	boxes     []rm.Between
	// singles holds the addresses, communities and names that are members by themselves. hasRanges says that there are others.
	singles   []value
	hasRanges bool
	unclear   opaque // set where a member is not understood
	lossy     opaque // set where BIRD may miss a member
}

func (s *set) isEmpty() bool {
	return s.numbers == nil && s.prefixes == nil && s.addresses == nil && s.names == nil && s.attr == noAttr && s.unclear == opaque{}
}

// add puts in the values from first to last, and reports whether it understands them.
func (s *set) add(first, last value, pos source.Pos) bool {
	switch lo := first.(type) {
	case integer:
		hi, ok := last.(integer)
		s.numbers = append(s.numbers, interval{uint32(lo), uint32(hi)})
		return ok && lo <= hi
	case address:
		hi, ok := last.(address)
		if !ok || lo.Is4() != hi.Is4() || hi.Less(lo.Addr) {
			return false
		}
		s.addAddresses(lo.Addr, hi.Addr, pos)
	case community:
		hi, ok := last.(community)
		if !ok || lo.attr != hi.attr || !s.holds(lo.attr) || lo.Compare(hi.Community) > 0 || lo.attr == route.ExtCommunities && lo != hi {
			return false
		}
		s.addCommunities(lo.Community, hi.Community)
	case enum, text, boolean:
		if s.names = append(s.names, first); first != last {
			return false
		}
	default:
		return false
	}
	s.singles, s.hasRanges = append(s.singles, first), s.hasRanges || first != last
	return true
}

// holds makes the set one of this kind of community, unless it is of another.
func (s *set) holds(a route.Attr) bool {
	s.attr = cmp.Or(s.attr, a)
	return s.attr == a
}

func (s *set) addAddresses(lo, hi netip.Addr, pos source.Pos) {
	if s.addresses == nil {
		s.addresses = &rm.PrefixList{}
	}
	for lo.IsValid() && !hi.Less(lo) {
		block, last := route.Host(lo), lo
		for block.Bits() > 0 {
			wider := netip.PrefixFrom(lo, block.Bits()-1)
			if wider != wider.Masked() || hi.Less(lastOf(wider)) {
				break
			}
			block, last = wider, lastOf(wider)
		}
		s.addresses.Entries = append(s.addresses.Entries, rm.PrefixEntry{PrefixRange: anyLength(block), Pos: pos, Permit: true})
		if other, ok := otherForm(block); ok {
			s.addresses.Entries = append(s.addresses.Entries, rm.PrefixEntry{PrefixRange: anyLength(other), Pos: pos, Permit: true})
		}
		lo = last.Next()
	}
}

func lastOf(block netip.Prefix) netip.Addr {
	bytes := block.Addr().AsSlice()
	for bit := block.Bits(); bit < 8*len(bytes); bit++ {
		bytes[bit/8] |= 0x80 >> (bit % 8)
	}
	last, _ := netip.AddrFromSlice(bytes)
	return last
}

// anyLength holds the prefixes, of whatever length, whose network address is in the block.
func anyLength(block netip.Prefix) route.PrefixRange {
	return route.PrefixRange{Block: block, Lengths: route.LengthsBetween(0, block.Addr().BitLen())}
}

// appendPattern adds the prefixes of lengths lo to hi that lie in the block or cover it.
func appendPattern(entries []rm.PrefixEntry, block netip.Prefix, lo, hi int, pos source.Pos) []rm.PrefixEntry {
	for bits := lo; bits <= hi && bits < block.Bits(); bits++ {
		entries = append(entries, rm.PrefixEntry{PrefixRange: route.Exactly(netip.PrefixFrom(block.Addr(), bits)), Pos: pos, Permit: true})
	}
	if hi < block.Bits() {
		return entries
	}
	return append(entries, rm.PrefixEntry{PrefixRange: route.Within(block, lo, hi), Pos: pos, Permit: true})
}

// greatest returns the community of a kind whose every field is at its most.
func greatest(a route.Attr) route.Community {
	if a == route.Communities {
		return route.Community{math.MaxUint16, math.MaxUint16}
	}
	return route.Community{math.MaxUint32, math.MaxUint32, math.MaxUint32}
}

// addCommunities adds those from lo to hi in numeric order, as boxes.
func (s *set) addCommunities(lo, hi route.Community) {
	if lo == hi {
		s.values = append(s.values, lo)
		return
	}
	i := 0
	for lo[i] == hi[i] {
		i++
	}
	most := greatest(s.attr)
	endOfFirst, startOfLast := lo, hi
	copy(endOfFirst[i+1:], most[i+1:])
	clear(startOfLast[i+1:])
	s.addCommunities(lo, endOfFirst)
	s.addCommunities(startOfLast, hi)
	if hi[i]-lo[i] > 1 {
		middle := rm.Between{Lo: startOfLast, Hi: endOfFirst}
		middle.Lo[i], middle.Hi[i] = lo[i]+1, hi[i]-1
		s.boxes = append(s.boxes, middle)
	}
}

// addBox adds the communities whose every field is in its range, and reports whether it understands them.
func (p *parser) addBox(s *set, a route.Attr, parts []part, pos source.Pos) bool {
	var box rm.Between
	for i, f := range parts {
		lo, okLo := f.first.(integer)
		hi, okHi := f.last.(integer)
		if !okLo || !okHi {
			return false
		}
		if box.Lo[i], box.Hi[i] = uint32(lo), uint32(hi); f == wholePart {
			box.Hi[i] = greatest(a)[i]
		}
		if box.Lo[i] > box.Hi[i] || box.Hi[i] > greatest(a)[i] {
			fail(pos, "%d..%d is no range for a part of this community", lo, hi)
		}
	}
	if a == route.ExtCommunities {
		var ok bool
		if box, ok = extendedBox(box); !ok {
			return false
		}
	}
	s.boxes, s.hasRanges, p.extents = append(s.boxes, box), true, append(p.extents, extentOfBox(a, box))
	return s.holds(a)
}

// communities returns a set of communities as policies take it.
func (s *set) communities() rm.CommunitySet {
	if s.boxes == nil {
		return s.values
	}
	union := rm.FirstOf{{Permit: true, Set: s.values}}
	for _, box := range s.boxes {
		if box == (rm.Between{Hi: greatest(s.attr)}) {
			return rm.Every{}
		}
		union = append(union, rm.SetEntry{Permit: true, Set: box})
	}
	return union
}

// index finds out whether the arm for a constant can be looked up, and whether two arms may share a value.
func (s *selection) index() {
	byLabel, ranged := map[value]int{}, false
	var all numbers
	for i, label := range s.labels {
		singles := slices.Clip(label.singles)
		for _, n := range label.numbers {
			singles, ranged = append(singles, integer(n.lo)), ranged || n.lo != n.hi
		}
		for _, v := range singles {
			if arm, taken := byLabel[v]; taken && arm != i {
				s.overlaps = true
			}
			byLabel[v] = i
		}
		all = append(all, label.numbers...)
		s.overlaps = s.overlaps || label.hasRanges || label.prefixes != nil || label.unclear != opaque{}
	}
	slices.SortFunc(all, func(a, b interval) int { return cmp.Compare(a.lo, b.lo) })
	for i := 1; i < len(all); i++ {
		s.overlaps = s.overlaps || all[i].lo <= all[i-1].hi
	}
	if !ranged && !s.overlaps {
		s.byLabel = byLabel
	}
}

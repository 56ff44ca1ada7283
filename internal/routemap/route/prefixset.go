package route

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"net/netip"
	"slices"
	"sort"

	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Lengths is a set of prefix lengths.
type Lengths [3]uint64

// LengthsBetween returns the lengths from lo to hi, within 0 to 128.
func LengthsBetween(lo, hi int) Lengths {
	var l Lengths
	below := func(n int) uint64 { return 1<<min(max(n, 0), 64) - 1 }
	for i := range l {
		l[i] = below(min(hi, 128)+1-64*i) &^ below(lo-64*i)
	}
	return l
}

// Has reports whether n is in the set.
func (l Lengths) Has(n int) bool { return l[n/64]>>(n%64)&1 != 0 }

// Or returns the union.
func (l Lengths) Or(m Lengths) Lengths { return Lengths{l[0] | m[0], l[1] | m[1], l[2] | m[2]} }

func (l Lengths) and(m Lengths) Lengths   { return Lengths{l[0] & m[0], l[1] & m[1], l[2] & m[2]} }
func (l Lengths) minus(m Lengths) Lengths { return Lengths{l[0] &^ m[0], l[1] &^ m[1], l[2] &^ m[2]} }
func (l Lengths) empty() bool             { return l == Lengths{} }

// PrefixRange holds the prefixes whose network address is in Block and whose length is in Lengths.
type PrefixRange struct {
	Block   netip.Prefix
	Lengths Lengths
}

// Exactly returns the range of one prefix.
func Exactly(p netip.Prefix) PrefixRange { return Within(p, p.Bits(), p.Bits()) }

// OrLonger returns the range of a prefix and all its more-specifics.
func OrLonger(p netip.Prefix) PrefixRange { return Within(p, p.Bits(), p.Addr().BitLen()) }

// Within returns the range of the prefixes in p with a length from lo to hi.
func Within(p netip.Prefix, lo, hi int) PrefixRange {
	return PrefixRange{p.Masked(), LengthsBetween(max(lo, p.Bits()), min(hi, p.Addr().BitLen()))}
}

// Has reports whether p is in the range.
func (r PrefixRange) Has(p netip.Prefix) bool {
	return r.Block.Contains(p.Addr()) && r.Lengths.Has(p.Bits())
}

// point is an address, moved to the high end of 128 bits so that both families share the arithmetic.
type point struct{ hi, lo uint64 }

var lastPoint = point{math.MaxUint64, math.MaxUint64}

func pointOf(a netip.Addr) point {
	b := a.As16()
	if a.Is4() {
		return point{hi: binary.BigEndian.Uint64(b[8:]) << 32}
	}
	return point{binary.BigEndian.Uint64(b[:8]), binary.BigEndian.Uint64(b[8:])}
}

func (p point) addr(f Family) netip.Addr {
	b := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, p.hi), p.lo)
	a, _ := netip.AddrFromSlice(b[:f.Bits()/8])
	return a
}

func (p point) compare(q point) int { return cmp.Or(cmp.Compare(p.hi, q.hi), cmp.Compare(p.lo, q.lo)) }

// filled returns p with every bit after the first n set.
func (p point) filled(n int) point {
	return point{p.hi | math.MaxUint64>>n, p.lo | math.MaxUint64>>max(n-64, 0)}
}

func (p point) next() point {
	lo, carry := bits.Add64(p.lo, 1, 0)
	return point{p.hi + carry, lo}
}

func (p point) previous() point {
	lo, borrow := bits.Sub64(p.lo, 1, 0)
	return point{p.hi - borrow, lo}
}

// PrefixSet is a set of prefixes of both families. It cuts each family's
// addresses into segments, each with the lengths that are in the set there, so
// its size is linear in the list that it came from.
type PrefixSet struct {
	segments [len(Families)][]segment
	hash     digest.Hash
}

// segment runs from its start to the next one's. The first starts at zero.
type segment struct {
	start   point
	lengths Lengths
}

// NewPrefixSet returns the prefixes that the first of n entries to hold them permits.
func NewPrefixSet(n int, entry func(i int) (r PrefixRange, permit bool)) *PrefixSet {
	var blocks [len(Families)][]block
	for i := range n {
		r, permit := entry(i)
		f := FamilyOf(r.Block.Addr())
		if blocks[f] == nil {
			blocks[f] = make([]block, 0, n-i) // most lists are of one family
		}
		blocks[f] = append(blocks[f], block{pointOf(r.Block.Addr()), r.Lengths, int32(i), uint8(r.Block.Bits()), permit})
	}
	s, w := &PrefixSet{}, digest.New("prefixes")
	for _, f := range Families {
		s.segments[f] = sweep(blocks[f])
		w.Int(len(s.segments[f]))
		for _, g := range s.segments[f] {
			w.Uint(g.start.hi).Uint(g.start.lo).Uint(g.lengths[0]).Uint(g.lengths[1]).Uint(g.lengths[2])
		}
	}
	s.hash = w.Hash()
	return s
}

// PrefixSetOf returns the union of the ranges.
func PrefixSetOf(ranges ...PrefixRange) *PrefixSet {
	return NewPrefixSet(len(ranges), func(i int) (PrefixRange, bool) { return ranges[i], true })
}

type block struct {
	start   point
	lengths Lengths
	order   int32
	bits    uint8
	permit  bool
}

// sweep walks the blocks in address order. Blocks nest or are apart, so those
// that cover the current address form a stack.
func sweep(blocks []block) []segment {
	slices.SortFunc(blocks, func(a, b block) int {
		if a.start != b.start {
			return a.start.compare(b.start)
		}
		return cmp.Or(cmp.Compare(a.bits, b.bits), cmp.Compare(a.order, b.order))
	})
	type level struct {
		end       point
		deciding  []block // the covering blocks that decide some length, in list order
		permitted Lengths
	}
	// Each block makes at most two cuts. Growing by steps would copy a long list several times over.
	segments, stack := make([]segment, 1, 2*len(blocks)+1), []level{{end: lastPoint}}
	emit := func(start point, lengths Lengths) {
		if segments[len(segments)-1].start == start {
			segments = segments[:len(segments)-1]
		}
		if len(segments) == 0 || segments[len(segments)-1].lengths != lengths {
			segments = append(segments, segment{start, lengths})
		}
	}
	leave := func(until point) {
		for stack[len(stack)-1].end.compare(until) < 0 {
			end := stack[len(stack)-1].end
			stack = stack[:len(stack)-1]
			emit(end.next(), stack[len(stack)-1].permitted)
		}
	}
	for _, b := range blocks {
		leave(b.start)
		outer := stack[len(stack)-1].deciding
		at, _ := slices.BinarySearchFunc(outer, b, func(x, y block) int { return cmp.Compare(x.order, y.order) })
		inner := level{end: b.start.filled(int(b.bits))}
		var decided Lengths
		inner.deciding = slices.DeleteFunc(slices.Concat(outer[:at], []block{b}, outer[at:]), func(c block) bool {
			fresh := c.lengths.minus(decided)
			if decided = decided.Or(fresh); c.permit {
				inner.permitted = inner.permitted.Or(fresh)
			}
			return fresh.empty()
		})
		stack = append(stack, inner)
		emit(b.start, inner.permitted)
	}
	leave(lastPoint)
	return segments
}

// Hash is equal only for equal sets.
func (s *PrefixSet) Hash() digest.Hash { return s.hash }

// at returns the lengths at an address, and the last address of its segment.
func (s *PrefixSet) at(f Family, p point) (Lengths, point) {
	segments := s.segments[f]
	i := sort.Search(len(segments), func(i int) bool { return segments[i].start.compare(p) > 0 })
	if i == len(segments) {
		return segments[i-1].lengths, lastPoint
	}
	return segments[i-1].lengths, segments[i].start.previous()
}

// Has reports whether p is in the set.
func (s *PrefixSet) Has(p netip.Prefix) bool {
	lengths, _ := s.at(FamilyOf(p.Addr()), pointOf(p.Addr()))
	return lengths.Has(p.Bits())
}

// FindPrefix returns a prefix that is in every set of in and in none of out.
// It leaps over what any one set excludes, so a long list costs little beside a short one.
func FindPrefix(in, out []*PrefixSet) (netip.Prefix, bool) {
	sets := slices.Concat(in, out)
	for _, f := range Families {
		every := LengthsBetween(0, f.Bits())
		for p := (point{}); ; {
			lengths, end, leap := every, lastPoint, p
			for i, s := range sets {
				allowed, last := s.at(f, p)
				if i >= len(in) {
					allowed = every.minus(allowed)
				}
				if allowed.and(every).empty() && last.compare(leap) > 0 {
					leap = last
				}
				if last.compare(end) < 0 {
					end = last
				}
				lengths = lengths.and(allowed)
			}
			if found, ok := firstPrefix(f, p, end, lengths); ok {
				return found, true
			}
			if leap.compare(end) > 0 {
				end = leap
			}
			if end == lastPoint {
				break
			}
			p = end.next()
		}
	}
	return netip.Prefix{}, false
}

// firstPrefix returns the shortest prefix of one of the lengths whose network address lies from p to end.
func firstPrefix(f Family, p, end point, lengths Lengths) (netip.Prefix, bool) {
	for n := 0; !lengths.empty() && n <= f.Bits(); n++ {
		if !lengths.Has(n) {
			continue
		}
		if p == (point{}) {
			return netip.PrefixFrom(p.addr(f), n), true
		}
		if before := p.previous().filled(n); before.compare(end) < 0 {
			return netip.PrefixFrom(before.next().addr(f), n), true
		}
	}
	return netip.Prefix{}, false
}

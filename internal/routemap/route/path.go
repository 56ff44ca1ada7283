package route

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
)

// ASN is an autonomous system's number.
type ASN uint32

// ParseASN reads an AS number in plain or dot notation.
func ParseASN(text string) (ASN, bool) {
	high, low, dotted := strings.Cut(text, ".")
	if !dotted {
		n, ok := ParseNumber(text)
		return ASN(n), ok
	}
	h, okHigh := ParseNumber(high)
	l, okLow := ParseNumber(low)
	return ASN(h<<16 | l), okHigh && okLow && max(h, l) <= math.MaxUint16
}

// Hop is one entry of an AS path: an AS number, or a confederation's member AS.
type Hop uint64

// memberBase puts the members in a digit of their own, in front of the number.
const memberBase Hop = 1e10

// HopWidth is the number of digits in a hop's Value.
const HopWidth = 11

// Hop returns the AS as an ordinary entry of a path.
func (n ASN) Hop() Hop { return Hop(n) }

// Member returns the AS as an entry of a confederation segment.
func (n ASN) Member() Hop { return memberBase + Hop(n) }

// ASN returns the hop's number.
func (h Hop) ASN() ASN { return ASN(h % memberBase) }

// IsMember reports whether the hop belongs to a confederation segment.
func (h Hop) IsMember() bool { return h >= memberBase }

// Value returns the hop as automata read it.
func (h Hop) Value() regular.Value { return padded(uint64(h), HopWidth) }

func padded(n uint64, width int) regular.Value {
	var room [20]byte
	digits := strconv.AppendUint(room[:0], n, 10)
	return regular.Value("00000000000000000000"[:width-len(digits)] + string(digits))
}

func span(lo, hi uint64, width int) regular.Span {
	return regular.Span{Lo: padded(lo, width), Hi: padded(hi, width)}
}

// marker is a one-digit field that tells forms apart and is not printed.
func marker(digit uint64) regular.Piece {
	return regular.Piece{Span: span(digit, digit, 1), Hidden: true}
}

// Path is an AS path, nearest AS first. Confederation members come before all others.
type Path []Hop

// PathOf returns the path of the given AS numbers.
func PathOf(numbers ...ASN) Path {
	path := make(Path, len(numbers))
	for i, n := range numbers {
		path[i] = n.Hop()
	}
	return path
}

// PathFromValues undoes Values.
func PathFromValues(values []regular.Value) Path {
	path := make(Path, len(values))
	for i, v := range values {
		path[i] = Hop(numberIn(v))
	}
	return path
}

func numberIn(digits regular.Value) uint64 {
	var n uint64
	for _, d := range digits {
		n = 10*n + uint64(d-'0')
	}
	return n
}

// Values returns the path as automata read it.
func (p Path) Values() []regular.Value {
	values := make([]regular.Value, len(p))
	for i, h := range p {
		values[i] = h.Value()
	}
	return values
}

// Outside returns the path without its confederation segment.
func (p Path) Outside() Path { return slices.DeleteFunc(slices.Clone(p), Hop.IsMember) }

// String returns the path as routers print it: "(65001) 64501 64502".
func (p Path) String() string { return PathSpelling.Print(p.Values()...) }

// PathSpelling is the text that path regexes read.
var PathSpelling = regular.NewSpelling(
	regular.Form{Pieces: []regular.Piece{marker(0), {Span: span(0, math.MaxUint32, HopWidth-1)}}},
	regular.Form{Pieces: []regular.Piece{marker(1), {Span: span(0, math.MaxUint32, HopWidth-1)}}, Open: "(", Close: ")"},
)

// HopRange holds the hops from Lo to Hi.
type HopRange struct{ Lo, Hi Hop }

// Hops is a set of hops, as a union of ranges.
type Hops []HopRange

// Some sets of hops.
var (
	AnyAS     = Hops{{0, math.MaxUint32}}
	AnyMember = Hops{{memberBase, memberBase + math.MaxUint32}}
	// PrivateAS is RFC 6996's ranges.
	PrivateAS = Hops{{64512, 65534}, {4200000000, 4294967294}}
)

// HopsOf returns the set of the given hops.
func HopsOf(hops ...Hop) Hops {
	set := make(Hops, len(hops))
	for i, h := range hops {
		set[i] = HopRange{h, h}
	}
	return set
}

// Has reports whether h is in the set.
func (s Hops) Has(h Hop) bool {
	return slices.ContainsFunc(s, func(r HopRange) bool { return r.Lo <= h && h <= r.Hi })
}

// Minus returns the hops of s that are not in t.
func (s Hops) Minus(t Hops) Hops {
	for _, cut := range t {
		var rest Hops
		for _, r := range s {
			if r.Lo < cut.Lo {
				rest = append(rest, HopRange{r.Lo, min(r.Hi, cut.Lo-1)})
			}
			if r.Hi > cut.Hi {
				rest = append(rest, HopRange{max(r.Lo, cut.Hi+1), r.Hi})
			}
		}
		s = rest
	}
	return s
}

// Values returns the set as automata read it.
func (s Hops) Values() *regular.Set {
	var singles []regular.Value
	var sets []*regular.Set
	for _, r := range s {
		if r.Lo == r.Hi {
			singles = append(singles, r.Lo.Value())
		} else {
			sets = append(sets, regular.Between(r.Lo.Value(), r.Hi.Value()))
		}
	}
	return regular.Union(append(sets, regular.Of(singles...))...)
}

package route

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
)

// Community is a value of one of the attributes for which IsCommunities holds.
// A standard one uses two fields, a large one three, and a cluster one. An
// extended one has its kind, its administrator and its number.
type Community [3]uint32

// Compare orders communities numerically.
func (c Community) Compare(d Community) int { return slices.Compare(c[:], d[:]) }

// Well-known communities that BGP or a router acts on.
var (
	Internet         = Community{0, 0}
	GracefulShutdown = Community{65535, 0}
	LLGRStale        = Community{65535, 6}
	Blackhole        = Community{65535, 666}
	NoExport         = Community{65535, 65281}
	NoAdvertise      = Community{65535, 65282}
	LocalAS          = Community{65535, 65283}
)

// CommunityNames gives standard communities by name.
type CommunityNames map[string]Community

// WellKnown holds the names that predicates and routes accept.
var WellKnown = CommunityNames{
	"internet": Internet, "graceful-shutdown": GracefulShutdown, "accept-own": {65535, 1},
	"llgr-stale": LLGRStale, "no-llgr": {65535, 7}, "blackhole": Blackhole, "no-export": NoExport,
	"no-advertise": NoAdvertise, "local-as": LocalAS, "no-export-subconfed": LocalAS, "no-peer": {65535, 65284},
}

// Kinds of extended community.
const (
	RouteTarget uint32 = iota
	RouteTargetByAddress
	SiteOfOrigin
	SiteOfOriginByAddress
	OtherExtended // every other kind; no pattern tells its values apart reliably
)

var extendedKinds = map[string]uint32{
	"rt": RouteTarget, "target": RouteTarget, "soo": SiteOfOrigin, "origin": SiteOfOrigin, "other": OtherExtended,
}

// ClusterOf returns a cluster ID as a value of ClusterList.
func ClusterOf(id netip.Addr) Community { return Community{binary.BigEndian.Uint32(id.AsSlice())} }

// ParseCommunity reads a value of the attribute, in the form that Text writes or by a well-known name.
func ParseCommunity(a Attr, text string) (Community, error) {
	lower := strings.ToLower(text)
	fields := strings.Split(lower, ":")
	var c Community
	var ok bool
	var want string
	switch a {
	case LargeCommunities:
		c, ok = parseFields(fields, 3, math.MaxUint32)
		want = "a large community, such as 64500:1:2"
	case ExtCommunities:
		c, ok = parseExtended(fields)
		want = "an extended community, such as rt:64500:1 or soo:192.0.2.1:1"
	case ClusterList:
		if id, err := netip.ParseAddr(text); err == nil && id.Is4() {
			c, ok = ClusterOf(id), true
		}
		want = "a cluster ID, such as 192.0.2.1"
	default:
		if c, ok = WellKnown[lower]; !ok {
			c, ok = parseFields(fields, 2, math.MaxUint16)
		}
		want = "a community: two numbers up to 65535, such as 64500:1, or a name such as no-export"
	}
	if !ok {
		return c, fmt.Errorf("%q is not %s", text, want)
	}
	return c, nil
}

func parseFields(fields []string, count int, limit uint32) (c Community, ok bool) {
	if len(fields) != count {
		return c, false
	}
	for i, field := range fields {
		if c[i], ok = ParseNumber(field); !ok || c[i] > limit {
			return c, false
		}
	}
	return c, true
}

func parseExtended(fields []string) (Community, bool) {
	kind, ok := extendedKinds[fields[0]]
	if !ok || len(fields) != 3 {
		return Community{}, false
	}
	number, ok := ParseNumber(fields[2])
	if address, err := netip.ParseAddr(fields[1]); err == nil && kind != OtherExtended {
		return Community{kind + 1, ClusterOf(address)[0], number}, ok && number <= math.MaxUint16
	}
	as, okAS := ParseASN(fields[1])
	return Community{kind, uint32(as), number}, ok && okAS
}

// Text returns the value in digits.
func (c Community) Text(a Attr) string { return Digits(a).Print(c.Value(a)) }

func (c Community) byAddress() bool {
	return c[0] == RouteTargetByAddress || c[0] == SiteOfOriginByAddress
}

// Value returns the community as automata read it. An address takes three digits for each octet.
func (c Community) Value(a Attr) regular.Value {
	field := func(i, width int) regular.Value { return padded(uint64(c[i]), width) }
	switch {
	case a == Communities:
		return padded(uint64(c[0])*1e5+uint64(c[1]), 10)
	case a == LargeCommunities:
		return field(0, 10) + field(1, 10) + field(2, 10)
	case a == ClusterList:
		return octets(c[0])
	case c.byAddress():
		return field(0, 1) + octets(c[1]) + field(2, 10)
	}
	return field(0, 1) + field(1, 12) + field(2, 10)
}

func octets(n uint32) regular.Value {
	return regular.Value(fmt.Sprintf("%03d%03d%03d%03d", byte(n>>24), byte(n>>16), byte(n>>8), byte(n)))
}

// CommunityFromValue undoes Value.
func CommunityFromValue(a Attr, v regular.Value) Community {
	field := func(from, to int) uint32 { return uint32(numberIn(v[from:to])) }
	address := func(at int) uint32 {
		return field(at, at+3)<<24 | field(at+3, at+6)<<16 | field(at+6, at+9)<<8 | field(at+9, at+12)
	}
	switch a {
	case Communities:
		return Community{field(0, 5), field(5, 10)}
	case LargeCommunities:
		return Community{field(0, 10), field(10, 20), field(20, 30)}
	case ClusterList:
		return Community{address(0)}
	}
	c := Community{field(0, 1), field(1, 13), field(13, 23)}
	if c.byAddress() {
		c[1] = address(1)
	}
	return c
}

// CommunityValues returns the communities as automata read them.
func CommunityValues(a Attr, communities []Community) []regular.Value {
	values := make([]regular.Value, len(communities))
	for i, c := range communities {
		values[i] = c.Value(a)
	}
	return values
}

// CommunityWidth returns the number of digits in a Value of the attribute.
func CommunityWidth(a Attr) int { return len(Community{}.Value(a)) }

// Digits returns the spelling of Text.
func Digits(a Attr) *regular.Spelling { return digitSpellings[a-Communities] }

var digitSpellings = [...]*regular.Spelling{
	StandardSpelling(nil),
	regular.NewSpelling(regular.Form{Pieces: []regular.Piece{word("", 10), word(":", 10), word(":", 10)}}),
	ExtendedSpelling("rt:", "soo:"),
	regular.NewSpelling(regular.Form{Pieces: dotted("")}),
}

func word(before string, width int) regular.Piece {
	return regular.Piece{Text: before, Span: span(0, math.MaxUint32, width)}
}

func halfWord(before string, width int) regular.Piece {
	return regular.Piece{Text: before, Span: span(0, math.MaxUint16, width)}
}

func dotted(before string) []regular.Piece {
	octet := span(0, math.MaxUint8, 3)
	return []regular.Piece{{Text: before, Span: octet}, {Text: ".", Span: octet}, {Text: ".", Span: octet}, {Text: ".", Span: octet}}
}

// StandardSpelling prints the named communities by name, and others as two numbers.
func StandardSpelling(names CommunityNames) *regular.Spelling {
	var forms []regular.Form
	for _, name := range slices.Sorted(maps.Keys(names)) {
		v := names[name].Value(Communities)
		forms = append(forms, regular.Form{Pieces: []regular.Piece{{Text: name, Span: regular.Span{Lo: v, Hi: v}, Hidden: true}}})
	}
	return regular.NewSpelling(append(forms, regular.Form{Pieces: []regular.Piece{halfWord("", 5), halfWord(":", 5)}})...)
}

// ExtendedSpelling prints route targets and sites of origin behind the given words.
func ExtendedSpelling(target, origin string) *regular.Spelling {
	var forms []regular.Form
	for kind, name := range []string{target, target, origin, origin, "other:"} {
		pieces := []regular.Piece{marker(uint64(kind))}
		if (Community{uint32(kind)}).byAddress() {
			pieces = append(append(pieces, dotted(name)...), halfWord(":", 10))
		} else {
			pieces = append(pieces, word(name, 12), word(":", 10))
		}
		forms = append(forms, regular.Form{Pieces: pieces})
	}
	return regular.NewSpelling(forms...)
}

// CommunityRange returns the values whose every field lies between lo's and hi's.
// For extended communities, lo and hi are of one kind.
func CommunityRange(a Attr, lo, hi Community) *regular.Set {
	widths := []int{5, 5}
	switch a {
	case LargeCommunities:
		widths = []int{10, 10, 10}
	case ExtCommunities:
		widths = []int{1, 12, 10}
	case ClusterList:
		widths = []int{12}
	}
	from, to := lo.Value(a), hi.Value(a)
	var spans []regular.Span
	for _, width := range widths {
		spans = append(spans, regular.Span{Lo: from[:width], Hi: to[:width]})
		from, to = from[width:], to[width:]
	}
	return regular.Fields(spans...).And(Digits(a).Valid())
}

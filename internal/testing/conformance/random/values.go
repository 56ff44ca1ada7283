package random

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance"
)

// Routes and policies draw on the same few values, so that they meet. Some are parts of others' digits.
var (
	speakerASes = []route.ASN{100, 200, 1000, 64510, 65010, 4200000001}
	otherASes   = []route.ASN{10, 100, 200, 1000, 2001, 64510, 64512, 65010, 65534, 65535, 70000, 4200000001}
	numbers     = []uint32{0, 1, 10, 50, 100, 100, 200, 4294967290}
	origins     = []string{"igp", "egp", "incomplete"}
	communities = map[route.Attr][]string{
		route.Communities:      {"100:1", "100:2", "100:10", "200:1", "1100:1", "65010:100", "0:100"},
		route.LargeCommunities: {"100:1:1", "100:1:10", "100:2:1", "4200000001:0:1"},
		route.ExtCommunities:   {"rt:100:1", "rt:100:10", "soo:100:1", "rt:192.0.2.9:1", "rt:70000:1"},
	}
	wellKnown = []string{"65535:65281", "65535:65282", "65535:65283", "65535:65284", "65535:666", "65535:0", "65535:6", "65535:7", "65535:1"}
	blocks    = [...][]string{
		{"10.0.0.0/8", "10.1.0.0/16", "10.1.2.0/23", "172.16.0.0/12", "203.0.113.0/24"},
		{"2001:db8::/33", "2001:db8:10::/44", "2001:db8:10:20::/63", "3fff::/20", "fd00::/8"},
	}
)

func pick[T any](g *generator, options ...T) T { return options[g.IntN(len(options))] }

func (g *generator) chance(percent int) bool { return g.IntN(100) < percent }

// rare lets in a construct that the model is known to be unsure of. One is enough to put all of a network's routes in doubt.
func (g *generator) rare() bool { return g.chance(8) }

// some returns from one value to most.
func some[T any](g *generator, most int, draw func() T) []T {
	all := make([]T, 1+g.IntN(most))
	for i := range all {
		all[i] = draw()
	}
	return all
}

// maybe returns the text, or none.
func (g *generator) maybe(percent int, text string) string {
	if g.chance(percent) {
		return text
	}
	return ""
}

func (g *generator) name(stem string) string {
	g.names++
	return fmt.Sprint(stem, g.names)
}

func joined[T any](values []T, separator string, format func(T) string) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = format(v)
	}
	return strings.Join(texts, separator)
}

func decimal(n route.ASN) string { return fmt.Sprint(n) }

func (g *generator) prefix(f route.Family) netip.Prefix {
	if g.chance(1) {
		return f.Default()
	}
	block := netip.MustParsePrefix(pick(g, blocks[f]...))
	address := block.Addr().AsSlice()
	for bit := block.Bits(); bit < f.Bits(); bit++ {
		if g.chance(30) {
			address[bit/8] |= 0x80 >> (bit % 8)
		}
	}
	a, _ := netip.AddrFromSlice(address)
	return netip.PrefixFrom(a, min(f.Bits(), block.Bits()+pick(g, 0, 1, 2, 4, 7, 8, 8, 9, 12, 16, 128))).Masked()
}

// span is the prefixes within a block whose lengths are from lo to hi.
type span struct {
	block  netip.Prefix
	lo, hi int
}

// span returns one whose bounds lie close to an announced prefix.
func (g *generator) span(f route.Family) span {
	near := pick(g, g.prefixes...)
	if f != g.family {
		near = g.prefix(f)
	}
	block, _ := near.Addr().Prefix(pick(g, near.Bits(), near.Bits()/2, near.Bits()/2, near.Bits()/3, 0))
	lo := min(f.Bits(), max(block.Bits(), pick(g, 0, 0, near.Bits(), near.Bits()-1, near.Bits()+1)))
	return span{block, lo, max(lo, pick(g, lo, near.Bits(), f.Bits(), f.Bits()))}
}

// listFamily returns the family for a list of prefixes: now and then, not that of the routes.
func (g *generator) listFamily() route.Family {
	if g.chance(10) {
		return 1 - g.family
	}
	return g.family
}

func (g *generator) as() route.ASN { return pick(g, otherASes...) }

// seenAS returns an AS to test for, which unlike one to add or remove may be a router's.
func (g *generator) seenAS() route.ASN {
	if g.chance(15) {
		return pick(g, g.routers...).as
	}
	return g.as()
}

func (g *generator) number() uint32 { return pick(g, numbers...) }

func (g *generator) communityKind() route.Attr {
	return pick(g, route.Communities, route.Communities, route.Communities, route.LargeCommunities, route.ExtCommunities)
}

func (g *generator) communities(a route.Attr, most int) []string {
	return distinct(some(g, most, func() string {
		if a == route.Communities && g.chance(8) {
			return pick(g, wellKnown...)
		}
		return pick(g, communities[a]...)
	}))
}

// distinct leaves out repeats, which some daemons refuse.
func distinct(texts []string) (once []string) {
	for _, text := range texts {
		if !slices.Contains(once, text) {
			once = append(once, text)
		}
	}
	return once
}

// pathRegex returns a regular expression on the text of a path.
func (g *generator) pathRegex() string {
	as := func() string { return decimal(g.seenAS()) }
	item := func() string {
		return pick(g, as(), as(), "[0-9]+", "[0-9]+", "("+as()+"|"+as()+")", "6[45][0-9]+", "[12]0*", "...", "[0-9]*0", ".*", "20?0.")
	}
	body := strings.Join(some(g, 2, item), pick(g, "_", "_", " ", "_.*_"))
	if g.chance(15) {
		body = pick(g, "", as()+"(_"+as()+")*", "([0-9]+_)+"+as(), "([0-9]+ ){2,}[0-9]+", "[0-9]{5}")
		return "^" + body + "$"
	}
	return pick(g, "^", "_", "_", "") + body + pick(g, "$", "_", "_", "")
}

// communityRegex returns a regular expression on the text of communities.
func (g *generator) communityRegex(a route.Attr) string {
	body := pick(g, "100", "[12]00", "[0-9]+", ".*", "65...", "(0|200)") + ":" + pick(g, "1", "1.*", "[0-9]+", "10?", "(1|2)", "[0-9][0-9]+", ".")
	if a == route.LargeCommunities {
		body += pick(g, ":1", ":.*", ":1.")
	}
	return g.maybe(50, "^") + body + g.maybe(50, "$")
}

func (g *generator) announcement(s *session, prefix netip.Prefix) conformance.Announcement {
	r := route.JSON{Prefix: prefix.String(), Origin: pick(g, "igp", "igp", "egp", "incomplete"), ASPath: []route.ASN{}}
	if s.kind == network.EBGP && g.chance(95) {
		r.ASPath = append(r.ASPath, s.as)
	}
	for range pick(g, 0, 1, 1, 2, 2, 3, 5) {
		next := g.as()
		if g.chance(5) {
			next = pick(g, pick(g, g.routers...).as, aliasAS, confederation)
		}
		r.ASPath = append(r.ASPath, slices.Repeat([]route.ASN{next}, pick(g, 1, 1, 1, 1, 2))...)
	}
	carried := func(a route.Attr, percent int) []string {
		if !g.chance(percent) {
			return []string{}
		}
		return g.communities(a, 3)
	}
	r.Communities, r.LargeCommunities, r.ExtCommunities = carried(route.Communities, 70), carried(route.LargeCommunities, 40), carried(route.ExtCommunities, 30)
	if g.chance(50) {
		r.MED = new(g.number())
	}
	// BGP requires a local preference on iBGP, and ignores one on eBGP.
	if s.kind == network.IBGP || g.chance(5) {
		r.LocalPref = new(pick(g, 100, g.number()))
	}
	return conformance.Announcement{From: s.peer, Route: r}
}

// aliasAS is the AS that a router shows to some neighbors in place of its own.
const aliasAS route.ASN = 64505

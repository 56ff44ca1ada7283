package printing

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

func text(value string) predicate.Text {
	file := &source.File{Path: "p", Text: value}
	return predicate.Text{Value: value, At: func(offset int) source.Pos { return source.Pos{File: file, Line: 1, Column: int32(offset + 1)} }}
}

func scope() *predicate.Scope {
	return &predicate.Scope{
		Ghosts: map[string]*predicate.Ghost{"seen": {Name: "seen", Attr: route.Ghost(0)}, "role": {Name: "role", Attr: route.Ghost(1), Values: []string{"none", "peer", "customer"}}},
		Sets: map[string][]predicate.Text{
			"private": {text("10.0.0.0/8 le 32"), text("2001:db8::/32 ge 48 le 64")}, "nested": {text("private")},
			"ours": {text("100:*"), text("no-export")}, "transit": {text("AS3356"), text("64500-64502")}, "circle": {text("circle")},
		},
		Defines: map[string]predicate.Text{"tagged": text("100:1 in communities"), "loop": text("not loop")},
	}
}

func TestFormat(t *testing.T) {
	// On each line, a predicate and how it is printed, if that differs.
	for line := range strings.Lines(`true
		seen and not seen => false
		not seen or tagged => seen implies 100:1 in communities
		(seen implies 1:1 in communities) and (role == peer implies prefix not in nested)
		prefix in [2001:db8::/32 ge 48 le 64, 10.0.0.0/8 le 32] => prefix in nested
		prefix in [10.0.0.0/8 le 32] and prefix == 10.1.0.0/16 => prefix == 10.1.0.0/16
		1:1 not in communities and seen and no-export not in communities => seen and [1:1, no-export] not in communities
		[1:1, 1:2, 1:3, 1:5] in communities => [1:1-3, 1:5] in communities
		as_path.length <= 40
		not ipv4 => ipv6
		prefix.length <= 24
		next_hop != 192.0.2.1
		role != none and role != customer => role == peer
		learned == ebgp
		learned != ibgp
		local_pref >= 100 and local_pref <= 200 and local_pref != 150 => local_pref in [100-149, 151-200]
		med.state == present and local_pref.state != absent
		communities == [] and 1:1 not in communities => communities == []
		communities matches "^100:1$" => 100:1 in communities
		communities.text matches "_no-export_" spelled [65535:65281 as no-export] => no-export in communities
		communities.text matches "^1:.* 2:" spelled [65535:65281 as no-export] => communities.text matches "^1:.* 2:"
		matching "^RT:1:" spelled [rt as RT:, soo as SoO:] in ext_communities => matching "^RT:1:" spelled [rt as RT:] in ext_communities
		after(delete 100:1 from communities) 100:* in communities => 100:* except 100:1 in communities
		as_path matches "_64501$"
		as_path[1] == 7
		after(prepend 64500) count(64500 in as_path) >= 2 => 64500 in as_path
		after(prepend 64500) as_path == [64500, 7] => as_path == [7]
		after(delete [member *] from as_path) as_path matches "^7_" => as_path matches "^7_"
		after(repeat 2, replace 7 with [8, 9]) (as_path matches "^8_9_8")`) {
		input, want, differs := strings.Cut(strings.TrimSpace(line), " => ")
		if !differs {
			want = input
		}
		parsed, err := scope().Parse(text(input))
		if err != nil {
			t.Fatalf("%s: %v", input, err)
		}
		if got, err := NewPrinter(scope(), false).Format(parsed.Predicate); got != want || err != nil {
			t.Errorf("%s is printed as %s (%v), want %s", input, got, err, want)
		}
	}
}

func TestNamesOfSets(t *testing.T) {
	p := NewPrinter(scope(), false)
	var got []string
	for i, name := range []string{"CUSTOMER", "CUSTOMER", "customer", "10", "AS1", "a.b: #c", "not"} {
		block := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i)}), 16)
		printed, err := p.Format(rm.InList{List: &rm.PrefixList{Name: name, Entries: []rm.PrefixEntry{{PrefixRange: route.Exactly(block), Permit: true}}}})
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, strings.TrimPrefix(printed, "prefix in "))
	}
	if want := strings.Fields("CUSTOMER CUSTOMER_2 customer_2 list_10 list_AS1 a_b_c list_not"); !slices.Equal(got, want) {
		t.Errorf("the sets are %v, want %v", got, want)
	}
}

// reread prints a condition, and reads it with the names that the printer made.
func reread(t *testing.T, c rm.Cond, confederations bool) (string, *Printer, rm.Cond) {
	t.Helper()
	p, s := NewPrinter(scope(), confederations), scope()
	printed, err := p.Format(c)
	if err != nil {
		t.Fatal(err)
	}
	for _, set := range p.Sets {
		for _, item := range set.Items {
			s.Sets[set.Name] = append(s.Sets[set.Name], text(item))
		}
		if err := s.CheckSet(text(set.Name)); err != nil {
			t.Fatal(err)
		}
	}
	for _, d := range p.Defines {
		s.Defines[d.Name] = text(d.Text)
	}
	parsed, err := s.Parse(text(printed))
	if err != nil {
		t.Fatalf("%s: %v", printed, err)
	}
	return printed, p, parsed.Predicate
}

// The parity of twelve tests has no short sum of products, nor has its negation.
func TestFormatWithoutShortCover(t *testing.T) {
	const tests = 12
	var odd, even rm.Cond = rm.False, rm.True
	for i := range uint32(tests) {
		has := rm.Has(route.Communities, route.Community{1, i})
		odd, even = &rm.Decision{If: has, Then: even, Else: odd}, &rm.Decision{If: has, Then: odd, Else: even}
	}
	_, p, parsed := reread(t, odd, false)
	if len(p.Defines) == 0 {
		t.Error("no part got a name")
	}
	r := route.New(route.IPv4.Default())
	for i := range uint32(tests) {
		r.SetCommunities(route.Communities, append(r.Communities(route.Communities), route.Community{1, i}))
		if got := rm.Holds(parsed, rm.State{Route: r}); got != (i%2 == 0) {
			t.Errorf("with %d communities it is %t", i+1, got)
		}
	}
}

// generator draws from small pools, so that tests and edits often meet.
type generator struct{ *rand.Rand }

func pick[V any](g generator, from ...V) V { return from[g.IntN(len(from))] }

func several[V any](g generator, lo, hi int, one func() V) []V {
	values := make([]V, lo+g.IntN(hi-lo+1))
	for i := range values {
		values[i] = one()
	}
	return values
}

func (g generator) flip() bool { return g.IntN(2) == 0 }

func (g generator) regex(from ...string) *rm.Regex {
	re, err := rm.CompileRegex(pick(g, from...))
	if err != nil {
		panic(err)
	}
	return re
}

func (g generator) path(lo, hi int) route.Path {
	return several(g, lo, hi, func() route.Hop { return pick(g, 1, 10, 64501, 65001, route.Hop(4200000001)) })
}

func (g generator) hops() route.Hops {
	return pick(g, route.HopsOf(g.path(1, 2)...), route.HopsOf(g.path(1, 1)...), route.PrivateAS, route.AnyAS, route.AnyMember,
		route.HopsOf(route.ASN(10).Member(), 10))
}

func (g generator) pathTest() rm.Cond {
	lo := g.IntN(3)
	return pick[rm.Cond](g,
		rm.PathCount{Of: g.hops(), Lo: lo, Hi: pick(g, rm.Unbounded, lo, lo+1)},
		rm.PathStarts{With: several(g, 0, 2, g.hops), Exact: g.flip()},
		rm.PathEnds{With: g.hops()},
		rm.PathMatches{Regex: g.regex(`^$`, `.*`, `_10_`, `^64501(_64501)*$`, `_6[45][0-9]{3}_`, `^[^ ]+_[0-9]{1,2}$`, `^\(`, `\) 1`,
			`^(10|100|1)_.*_1$`, `^1|^10_|0{2,}`, `(1 )?6|"`, `^[]a-z1-]+$`, `[^]0-4-]`, `(^1)+ `)})
}

func (g generator) pathEdit() rm.Action {
	return pick[rm.Action](g, rm.Prepend{Hops: g.path(1, 2)}, rm.RepeatFirst{Times: 1 + g.IntN(2)}, rm.ReplaceHops{Each: g.hops(), With: g.path(0, 2)})
}

func (g generator) values(a route.Attr) []route.Community {
	pool := map[route.Attr][]route.Community{
		route.Communities:      {{0, 0}, {1, 1}, {1, 2}, {1, 3}, {100, 1}, route.NoExport, route.Blackhole},
		route.LargeCommunities: {{1, 1, 1}, {1, 100, 1}, {4200000001, 0, 1}},
		route.ExtCommunities:   {{route.RouteTarget, 1, 1}, {route.SiteOfOriginByAddress, 0x0a000001, 1}, {route.OtherExtended, 1, 2}},
		route.ClusterList:      {{1}, {0x0a000001}},
	}[a]
	return several(g, 1, 3, func() route.Community { return pick(g, pool...) })
}

var vendorSpellings = map[route.Attr]*regular.Spelling{
	route.Communities:      route.StandardSpelling(route.CommunityNames{"no-export": route.NoExport, "internet": route.Internet, "local-AS": route.LocalAS}),
	route.LargeCommunities: predicate.Respelled(route.LargeCommunities, []predicate.Respelling{{What: "large", As: "large:"}}),
	route.ExtCommunities:   route.ExtendedSpelling("RT:", "SoO:"),
	route.ClusterList:      route.Digits(route.ClusterList),
}

func (g generator) matching(a route.Attr) rm.Matching {
	return rm.Matching{
		Regex:    g.regex(`^$`, `_1:`, `^1:1$`, `1:1_.*100:`, `no-export`, `:1$`, `^[0-9]`, `[Rr][Tt]:1:`, `^large:1:`, `^(1:[0-9]+ ?)+$`, `.+`, `-A|t `),
		Spelling: pick(g, vendorSpellings[a], route.Digits(a)),
	}
}

func (g generator) set(a route.Attr, depth int) rm.CommunitySet {
	kind := uint32(g.IntN(5))
	switch choice := g.IntN(5 + 2*depth); {
	case choice == 0:
		return g.matching(a)
	case choice == 1:
		return rm.Every{}
	case choice == 2 && a == route.ExtCommunities:
		return rm.Between{Lo: route.Community{kind}, Hi: route.Community{kind, math.MaxUint32, math.MaxUint32}}
	case choice == 2 && a != route.ClusterList:
		return rm.Between{Lo: route.Community{1, kind}, Hi: route.Community{1 + kind, math.MaxUint16}}
	case choice < 5:
		return rm.Values(g.values(a))
	}
	return rm.FirstOf(several(g, 1, 3, func() rm.SetEntry { return rm.SetEntry{Permit: g.IntN(3) > 0, Set: g.set(a, depth-1)} }))
}

func (g generator) communityTest(a route.Attr) rm.Cond {
	if m := g.matching(a); g.IntN(3) == 0 {
		return rm.CommunitiesMatch{Attr: a, Regex: m.Regex, Spelling: m.Spelling}
	}
	return rm.HasCommunity{Attr: a, In: g.set(a, 2)}
}

func (g generator) prefixList() *rm.PrefixList {
	return &rm.PrefixList{Name: pick(g, "", "IN", "peer"), Entries: several(g, 1, 5, func() rm.PrefixEntry {
		p := netip.MustParsePrefix(pick(g, "0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/9", "10.1.2.0/24", "10.1.2.1/32", "::/0", "2001:db8::/32", "2001:db8::1/128"))
		lo := pick(g, 0, 8, 16, 24, 32, 48)
		r := pick(g, route.Exactly(p), route.OrLonger(p), route.Within(p, lo, lo+8),
			route.PrefixRange{Block: p, Lengths: route.LengthsBetween(0, lo).Or(route.LengthsBetween(30, 32))})
		return rm.PrefixEntry{PrefixRange: r, Permit: g.IntN(3) > 0}
	})}
}

func (g generator) test() rm.Cond {
	a := pick(g, route.Communities, route.Communities, route.LargeCommunities, route.ExtCommunities, route.ClusterList)
	switch g.IntN(9) {
	case 0:
		return g.pathTest()
	case 1:
		return &rm.List{Name: "PATHS", Entries: several(g, 1, 3, func() rm.Entry { return rm.Entry{Permit: g.flip(), Match: g.pathTest()} })}
	case 2:
		return rm.After{Actions: several(g, 1, 2, g.pathEdit), Cond: g.pathTest()}
	case 3:
		return g.communityTest(a)
	case 4:
		edit := func() rm.Action {
			return pick[rm.Action](g, rm.AddCommunities{Attr: a, Values: g.values(a)}, rm.DeleteCommunities{Attr: a, Set: g.set(a, 1)})
		}
		return rm.After{Actions: several(g, 1, 2, edit), Cond: g.communityTest(a)}
	case 5, 6:
		return rm.InList{Attr: pick(g, route.Prefix, route.Prefix, route.NextHop, route.Peer), List: g.prefixList()}
	}
	a = pick(g, route.MED, route.MED, route.HasMED, route.LocalPrefState, route.Learned, route.Learned, route.Protocol, route.Ghost(0), route.Ghost(1))
	bounds := several(g, 2, 2, func() uint32 { return pick[uint32](g, 0, 1, 2, 3, 100, math.MaxUint32) })
	return rm.NumberIn{Attr: a, Lo: slices.Min(bounds), Hi: slices.Max(bounds)}
}

func (g generator) decision(tests []rm.Cond) rm.Cond {
	if len(tests) == 0 {
		return rm.Const(g.flip())
	}
	return &rm.Decision{If: tests[0], Then: g.decision(tests[1:]), Else: g.decision(tests[1+g.IntN(len(tests)):])}
}

func TestFormatKeepsMeaning(t *testing.T) {
	solver := builtin.New()
	defer solver.Close()
	engines := map[bool]*symbolic.Engine{false: {}, true: {Confederations: true}}
	named := &rm.Predicate{Cond: rm.All{rm.NumberIn{Attr: route.Ghost(0), Hi: 1}, rm.NumberIn{Attr: route.Ghost(1), Hi: 2}}}
	var all strings.Builder
	for seed := range uint64(1500) {
		g := generator{rand.New(rand.NewPCG(seed, 0))}
		c, confederations := g.test(), g.flip()
		if seed%3 == 0 {
			c = g.decision(several(g, 2, 5, g.test))
		}
		printed, p, parsed := reread(t, c, confederations)
		fmt.Fprintln(&all, printed, p.Sets, p.Defines)
		same := &rm.Predicate{Cond: rm.All{rm.Implies(c, parsed), rm.Implies(parsed, c)}}
		f, err := engines[confederations].Encode(t.Context(), &rm.Query{Given: rm.Premises{Facts: named}, Ensure: same})
		if err != nil || f.Approximate != nil {
			t.Fatal(seed, err, f)
		}
		if differs, err := f.Satisfiable(t.Context(), solver); differs || err != nil {
			example, _ := f.Example(t.Context(), solver, symbolic.Ordinary(0))
			t.Fatalf("seed %d: %+v is printed as\n%s %v %v\nwhich differs on %v (%v)", seed, c, printed, p.Sets, p.Defines, example, err)
		}
	}
	for _, form := range []string{"after(", "repeat ", "replace ", "add ", "delete ", "count(", "as_path[", "member ", ".text ", ".state ",
		"matching ", " spelled ", " plus ", " except (", "IN_denies", "PATHS", " implies "} {
		if !strings.Contains(all.String(), form) {
			t.Errorf("no case printed %q", form)
		}
	}
}

// Package randompolicy draws policies, conditions and routes, for the tests that hold an encoding to the evaluator.
package randompolicy

import (
	"flag"
	"math"
	"net/netip"
	"slices"

	"pgregory.net/rapid"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// FixSeed sets the seed and the number of cases, from TestMain. -rapid.seed and -rapid.checks override them.
func FixSeed() {
	_ = flag.Set("rapid.seed", "20261221")
	_ = flag.Set("rapid.checks", "1500")
	_ = flag.Set("rapid.nofailfile", "true")
}

// The values come from small pools, so that tests and actions often meet.
var (
	numbers     = []uint32{0, 1, 5, 10, 100, 110, math.MaxUint32 - 3, math.MaxUint32}
	ases        = []route.ASN{1, 10, 100, 64501, 65001, 65535, 4200000001}
	blocks      = []string{"0.0.0.0/0", "10.0.0.0/8", "10.1.0.0/16", "10.1.2.0/24", "10.1.2.128/25", "255.255.255.255/32", "::/0", "2001:db8::/32", "2001:db8:1::/48", "2001:db8::1/128"}
	addresses   = []string{"10.1.2.1", "10.1.2.200", "192.0.2.1", "2001:db8::1"}
	pathRegexes = []string{`^$`, `.*`, `_100_`, `^100`, `100$`, `^64501(_64501)*$`, `_6[45][0-9]{3}_`, `^[0-9]+_[0-9]+$`, `1_1`, `^\(`, `\) 1`, `^(10|100)_.*_1$`, `0 6`}
	textRegexes = []string{`^$`, `_1:`, `^1:1$`, `1:1_.*100:`, `no-export`, `:1$`, `^1:[0-9]+ 1`, `0:1`, `^(1:[0-9]+ ?)+$`, `.+`}
	named       = route.StandardSpelling(route.CommunityNames{"no-export": route.NoExport, "internet": route.Internet})
	pools       = map[route.Attr][]route.Community{
		route.Communities:      {{0, 0}, {1, 1}, {1, 2}, {1, 10}, {100, 1}, route.NoExport},
		route.LargeCommunities: {{1, 1, 1}, {1, 100, 1}, {4200000001, 0, 1}},
		route.ExtCommunities:   {{route.RouteTarget, 1, 1}, {route.SiteOfOriginByAddress, 0x0a000001, 1}},
	}
	numberAttrs    = []route.Attr{route.MED, route.LocalPref, route.Ghost(1)}
	communityAttrs = []route.Attr{route.Communities, route.Communities, route.Communities, route.LargeCommunities, route.ExtCommunities}
	// Session is the one that the policies are to run on.
	Session = rm.Session{Peer: netip.MustParseAddr("10.1.2.1"), Self: netip.MustParseAddr("10.1.2.2"), Link: netip.MustParsePrefix("10.1.2.0/25")}
)

// Generator draws from one test case.
type Generator struct {
	*rapid.T
	// Doubts allows conditions that may go either way, and Havocs allows values that are not known.
	Doubts, Havocs bool
}

func pick[V any](g Generator, from []V) V { return rapid.SampledFrom(from).Draw(g.T, "") }

// UpTo returns a number from 0 to n.
func (g Generator) UpTo(n int) int { return rapid.IntRange(0, n).Draw(g.T, "") }

// Flip tosses a coin.
func (g Generator) Flip() bool { return g.UpTo(1) == 1 }

func several[V any](g Generator, lo, hi int, one func() V) []V {
	values := make([]V, lo+g.UpTo(hi-lo))
	for i := range values {
		values[i] = one()
	}
	return values
}

func (g Generator) regex(from []string) *rm.Regex {
	re, err := rm.CompileRegex(pick(g, from))
	if err != nil {
		g.Fatal(err)
	}
	return re
}

func (g Generator) path(lo, hi int) route.Path {
	return several(g, lo, hi, func() route.Hop { return pick(g, ases).Hop() })
}

func (g Generator) hops() route.Hops {
	return pick(g, []route.Hops{route.HopsOf(g.path(1, 2)...), route.HopsOf(g.path(1, 1)...), route.PrivateAS, route.AnyAS, route.AnyMember})
}

func (g Generator) values(a route.Attr, lo int) []route.Community {
	return several(g, lo, 3, func() route.Community { return pick(g, pools[a]) })
}

func (g Generator) set(a route.Attr, depth int) rm.CommunitySet {
	switch g.UpTo(3 + depth) {
	case 0:
		return rm.Values(g.values(a, 1))
	case 1:
		if a == route.Communities {
			return rm.Matching{Regex: g.regex(textRegexes), Spelling: named}
		}
		return rm.Matching{Regex: g.regex(textRegexes), Spelling: route.Digits(a)}
	case 2:
		return rm.Every{}
	case 3:
		hi := pools[a][0]
		hi[1] += 5
		return rm.Between{Lo: pools[a][0], Hi: hi}
	}
	return rm.FirstOf(several(g, 1, 3, func() rm.SetEntry { return rm.SetEntry{Permit: g.Flip(), Set: g.set(a, 0)} }))
}

func (g Generator) prefixList() *rm.PrefixList {
	return &rm.PrefixList{Entries: several(g, 1, 4, func() rm.PrefixEntry {
		p := netip.MustParsePrefix(pick(g, blocks))
		lo := pick(g, []int{0, 16, 24, 32, 48})
		r := pick(g, []route.PrefixRange{route.Exactly(p), route.OrLonger(p), route.Within(p, lo, lo+8), {Block: p, Lengths: route.LengthsBetween(0, lo)}})
		return rm.PrefixEntry{PrefixRange: r, Permit: g.UpTo(2) > 0}
	})}
}

func (g Generator) pathCond() rm.Cond {
	switch lo := g.UpTo(2); g.UpTo(4) {
	case 0:
		return rm.PathCount{Of: g.hops(), Lo: lo, Hi: pick(g, []int{rm.Unbounded, lo, lo + 1})}
	case 1:
		return rm.PathStarts{With: several(g, 0, 2, g.hops), Exact: g.Flip()}
	case 2:
		return rm.PathEnds{With: g.hops()}
	}
	return rm.PathMatches{Regex: g.regex(pathRegexes)}
}

// Cond returns a condition that nests no deeper than depth.
func (g Generator) Cond(depth int) rm.Cond {
	inner := func() rm.Cond { return g.Cond(depth - 1) }
	list := func(match func() rm.Cond) rm.Cond {
		return &rm.List{Entries: several(g, 1, 4, func() rm.Entry { return rm.Entry{Permit: g.Flip(), Match: match()} })}
	}
	has := func() rm.Cond { a := pick(g, communityAttrs); return rm.HasCommunity{Attr: a, In: g.set(a, 1)} }
	kinds := []func() rm.Cond{
		g.pathCond, has, has,
		func() rm.Cond {
			return rm.InList{Attr: pick(g, []route.Attr{route.Prefix, route.NextHop}), List: g.prefixList()}
		},
		func() rm.Cond {
			lo, hi := pick(g, numbers), pick(g, numbers)
			return rm.NumberIn{Attr: pick(g, numberAttrs), Lo: min(lo, hi), Hi: max(lo, hi)}
		},
		func() rm.Cond {
			return rm.CommunitiesMatch{Attr: route.Communities, Regex: g.regex(textRegexes), Spelling: named}
		},
		func() rm.Cond { return pick(g, []rm.Cond{rm.Local(g.UpTo(1)).IsSet(), rm.FromPeer{}, rm.True}) },
		func() rm.Cond { return list(g.pathCond) },
		func() rm.Cond { return list(has) },
	}
	if depth > 0 {
		kinds = append(kinds,
			func() rm.Cond { return rm.Not{Cond: inner()} },
			func() rm.Cond { return rm.All(several(g, 2, 3, inner)) },
			func() rm.Cond { return rm.Any(several(g, 2, 3, inner)) },
			func() rm.Cond { return &rm.Decision{If: g.Cond(0), Then: g.Cond(0), Else: g.Cond(0)} },
			func() rm.Cond {
				return rm.After{Actions: []rm.Action{rm.Prepend{Hops: g.path(1, 1)}}, Cond: g.pathCond()}
			},
			func() rm.Cond { return rm.Original{Cond: inner()} })
	}
	if depth > 0 && g.Doubts {
		kinds = append(kinds,
			func() rm.Cond { return rm.Unknown{Doubt: &rm.Doubt{}} },
			func() rm.Cond { return rm.Either{Doubt: &rm.Doubt{}, A: inner(), B: inner()} })
	}
	return kinds[g.UpTo(len(kinds)-1)]()
}

func (g Generator) action() rm.Action {
	a := pick(g, communityAttrs)
	switch g.UpTo(9) {
	case 0:
		return rm.AddCommunities{Attr: a, Values: g.values(a, 1)}
	case 1:
		return rm.DeleteCommunities{Attr: a, Set: g.set(a, 1)}
	case 2:
		return rm.Prepend{Hops: g.path(1, 2)}
	case 3:
		return rm.ReplaceHops{Each: g.hops(), With: g.path(0, 1)}
	case 4:
		return rm.RepeatFirst{Times: 1 + g.UpTo(1)}
	case 5:
		return rm.SetNumber{Attr: pick(g, numberAttrs), Value: pick(g, numbers)}
	case 6:
		return rm.AddNumber{Attr: pick(g, numberAttrs), Delta: pick(g, []int64{-10, -4, 5, 10})}
	case 7:
		return rm.SetFromSession{Attr: route.NextHop, End: rm.End(g.UpTo(2))}
	case 8:
		if g.Havocs {
			return rm.Havoc{Attr: pick(g, []route.Attr{route.ASPath, route.Communities, route.MED, route.NextHop}), Doubt: &rm.Doubt{}}
		}
	}
	return rm.SetAddress{Attr: route.NextHop, Address: netip.MustParseAddr(pick(g, addresses))}
}

func (g Generator) block(term, depth int) []rm.Stmt {
	inner := func() []rm.Stmt { return g.block(term, depth-1) }
	block := several(g, 0, 3, func() rm.Stmt {
		switch kind := g.UpTo(6); {
		case kind == 4 && depth > 0:
			return rm.If{Cond: g.Cond(1), Then: inner(), Else: inner()}
		case kind == 5 && depth > 0:
			return rm.Call{Policy: g.Policy(depth - 1), Discard: g.UpTo(3) == 0, Accepted: inner(), Rejected: inner(), Undecided: inner()}
		case kind == 6:
			return rm.Local(g.UpTo(1)).Set(g.UpTo(2) > 0)
		}
		return rm.Do{Action: g.action()}
	})
	ends := []rm.Stmt{rm.Pass{}, rm.Do{Action: g.action()}, rm.Return{Verdict: rm.Verdict(g.UpTo(2))}, rm.Jump{Term: term + 1 + g.UpTo(2)}}
	return append(block, pick(g, ends))
}

// Policy returns a policy whose calls and branches nest no deeper than depth.
func (g Generator) Policy(depth int) *rm.Policy {
	p := &rm.Policy{}
	for i := range 1 + g.UpTo(1+2*depth) {
		p.Terms = append(p.Terms, rm.Term{Match: g.Cond(1), Body: g.block(i, depth)})
	}
	return p
}

// Routes returns n routes.
func (g Generator) Routes(n int) []route.Route { return several(g, n, n, g.route) }

func (g Generator) route() route.Route {
	r := route.New(netip.MustParsePrefix(pick(g, blocks)))
	r.Path = slices.Concat(pick(g, []route.Path{nil, nil, {pick(g, ases).Member()}}), g.path(0, 4))
	for _, a := range []route.Attr{route.NextHop, route.Peer} {
		r.SetAddress(a, route.Host(netip.MustParseAddr(pick(g, addresses))))
	}
	for _, a := range communityAttrs[2:] {
		r.SetCommunities(a, g.values(a, 0))
	}
	for _, a := range numberAttrs {
		r.SetNumber(a, pick(g, numbers))
	}
	return r
}

// edits returns a few actions on one attribute.
func (g Generator) edits(a route.Attr) []rm.Stmt {
	return rm.Why{}.Do(several(g, 0, 3, func() rm.Action {
		switch {
		case a == route.ASPath:
			return pick(g, []rm.Action{
				rm.Prepend{Hops: g.path(1, 2)}, rm.RepeatFirst{Times: 1 + g.UpTo(1)}, rm.ReplaceHops{Each: g.hops(), With: g.path(0, 1)},
				rm.ReplaceHops{Each: slices.Concat(route.AnyAS, route.AnyMember)},
			})
		case a == route.MED:
			return pick(g, []rm.Action{rm.AddNumber{Attr: a, Delta: pick(g, []int64{-10, -5, 5, 10})}, rm.SetNumber{Attr: a, Value: pick(g, numbers)}})
		case a == route.NextHop:
			return pick(g, []rm.Action{rm.SetFromSession{Attr: a, End: rm.End(g.UpTo(2))}, rm.SetAddress{Attr: a, Address: netip.MustParseAddr(pick(g, addresses))}})
		case g.Flip():
			return rm.AddCommunities{Attr: a, Values: g.values(a, 1)}
		}
		return rm.DeleteCommunities{Attr: a, Set: g.set(a, 1)}
	})...)
}

// Pair returns two policies that are close enough to be often the same.
func (g Generator) Pair() (one, other *rm.Policy) {
	if g.Flip() {
		a := pick(g, []route.Attr{route.ASPath, route.ASPath, route.MED, route.NextHop, route.Communities})
		shared, when := g.edits(a), g.Cond(0)
		build := func() *rm.Policy { return rm.Inline(append([]rm.Stmt{rm.When(when, g.edits(a)...)}, shared...)...) }
		return build(), build()
	}
	one = g.Policy(1)
	terms := slices.Clone(one.Terms)
	switch t := &terms[g.UpTo(len(terms)-1)]; g.UpTo(2) {
	case 0:
		t.Match = rm.All{t.Match, g.Cond(1)}
	case 1:
		t.Body = append([]rm.Stmt{rm.Do{Action: g.action()}}, t.Body...)
	default:
		t.Body = t.Body[1:]
	}
	return one, &rm.Policy{Terms: terms}
}

package symbolic_test

import (
	"flag"
	"math"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// TestMain fixes the seed and the number of cases. -rapid.seed and -rapid.checks override them.
func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "20261221")
	_ = flag.Set("rapid.checks", "1500")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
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
	session        = rm.Session{Peer: netip.MustParseAddr("10.1.2.1"), Self: netip.MustParseAddr("10.1.2.2"), Link: netip.MustParsePrefix("10.1.2.0/25")}
)

type generator struct {
	*rapid.T
	doubts, havocs bool
}

func pick[V any](g generator, from []V) V { return rapid.SampledFrom(from).Draw(g.T, "") }

func (g generator) upTo(n int) int { return rapid.IntRange(0, n).Draw(g.T, "") }
func (g generator) flip() bool     { return g.upTo(1) == 1 }

func several[V any](g generator, lo, hi int, one func() V) []V {
	values := make([]V, lo+g.upTo(hi-lo))
	for i := range values {
		values[i] = one()
	}
	return values
}

func (g generator) regex(from []string) *rm.Regex {
	re, err := rm.CompileRegex(pick(g, from))
	if err != nil {
		g.Fatal(err)
	}
	return re
}

func (g generator) path(lo, hi int) route.Path {
	return several(g, lo, hi, func() route.Hop { return pick(g, ases).Hop() })
}

func (g generator) hops() route.Hops {
	return pick(g, []route.Hops{route.HopsOf(g.path(1, 2)...), route.HopsOf(g.path(1, 1)...), route.PrivateAS, route.AnyAS, route.AnyMember})
}

func (g generator) values(a route.Attr, lo int) []route.Community {
	return several(g, lo, 3, func() route.Community { return pick(g, pools[a]) })
}

func (g generator) set(a route.Attr, depth int) rm.CommunitySet {
	switch g.upTo(3 + depth) {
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
	return rm.FirstOf(several(g, 1, 3, func() rm.SetEntry { return rm.SetEntry{Permit: g.flip(), Set: g.set(a, 0)} }))
}

func (g generator) prefixList() *rm.PrefixList {
	return &rm.PrefixList{Entries: several(g, 1, 4, func() rm.PrefixEntry {
		p := netip.MustParsePrefix(pick(g, blocks))
		lo := pick(g, []int{0, 16, 24, 32, 48})
		r := pick(g, []route.PrefixRange{route.Exactly(p), route.OrLonger(p), route.Within(p, lo, lo+8), {Block: p, Lengths: route.LengthsBetween(0, lo)}})
		return rm.PrefixEntry{PrefixRange: r, Permit: g.upTo(2) > 0}
	})}
}

func (g generator) pathCond() rm.Cond {
	switch lo := g.upTo(2); g.upTo(4) {
	case 0:
		return rm.PathCount{Of: g.hops(), Lo: lo, Hi: pick(g, []int{rm.Unbounded, lo, lo + 1})}
	case 1:
		return rm.PathStarts{With: several(g, 0, 2, g.hops), Exact: g.flip()}
	case 2:
		return rm.PathEnds{With: g.hops()}
	}
	return rm.PathMatches{Regex: g.regex(pathRegexes)}
}

func (g generator) cond(depth int) rm.Cond {
	inner := func() rm.Cond { return g.cond(depth - 1) }
	list := func(match func() rm.Cond) rm.Cond {
		return &rm.List{Entries: several(g, 1, 4, func() rm.Entry { return rm.Entry{Permit: g.flip(), Match: match()} })}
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
		func() rm.Cond { return pick(g, []rm.Cond{rm.Passed{}, rm.FromPeer{}, rm.True}) },
		func() rm.Cond { return list(g.pathCond) },
		func() rm.Cond { return list(has) },
	}
	if depth > 0 {
		kinds = append(kinds,
			func() rm.Cond { return rm.Not{Cond: inner()} },
			func() rm.Cond { return rm.All(several(g, 2, 3, inner)) },
			func() rm.Cond { return rm.Any(several(g, 2, 3, inner)) },
			func() rm.Cond { return &rm.Decision{If: g.cond(0), Then: g.cond(0), Else: g.cond(0)} },
			func() rm.Cond {
				return rm.After{Actions: []rm.Action{rm.Prepend{Hops: g.path(1, 1)}}, Cond: g.pathCond()}
			},
			func() rm.Cond { return rm.Original{Cond: inner()} })
	}
	if depth > 0 && g.doubts {
		kinds = append(kinds,
			func() rm.Cond { return rm.Unknown{Doubt: &rm.Doubt{}} },
			func() rm.Cond { return rm.Either{Doubt: &rm.Doubt{}, A: inner(), B: inner()} })
	}
	return kinds[g.upTo(len(kinds)-1)]()
}

func (g generator) action() rm.Action {
	a := pick(g, communityAttrs)
	switch g.upTo(9) {
	case 0:
		return rm.AddCommunities{Attr: a, Values: g.values(a, 1)}
	case 1:
		return rm.DeleteCommunities{Attr: a, Set: g.set(a, 1)}
	case 2:
		return rm.Prepend{Hops: g.path(1, 2)}
	case 3:
		return rm.ReplaceHops{Each: g.hops(), With: g.path(0, 1)}
	case 4:
		return rm.RepeatFirst{Times: 1 + g.upTo(1)}
	case 5:
		return rm.SetNumber{Attr: pick(g, numberAttrs), Value: pick(g, numbers)}
	case 6:
		return rm.AddNumber{Attr: pick(g, numberAttrs), Delta: pick(g, []int64{-10, -4, 5, 10})}
	case 7:
		return rm.SetFromSession{Attr: route.NextHop, End: rm.End(g.upTo(2))}
	case 8:
		if g.havocs {
			return rm.Havoc{Attr: pick(g, []route.Attr{route.ASPath, route.Communities, route.MED, route.NextHop}), Doubt: &rm.Doubt{}}
		}
	}
	return rm.SetAddress{Attr: route.NextHop, Address: netip.MustParseAddr(pick(g, addresses))}
}

func (g generator) block(term, depth int) []rm.Stmt {
	inner := func() []rm.Stmt { return g.block(term, depth-1) }
	block := several(g, 0, 3, func() rm.Stmt {
		switch kind := g.upTo(6); {
		case kind == 4 && depth > 0:
			return rm.If{Cond: g.cond(1), Then: inner(), Else: inner()}
		case kind == 5 && depth > 0:
			return rm.Call{Policy: g.policy(depth - 1), Discard: g.upTo(3) == 0, Accepted: inner(), Rejected: inner(), Undecided: inner()}
		case kind == 6:
			return rm.Pass{}
		}
		return rm.Do{Action: g.action()}
	})
	ends := []rm.Stmt{rm.Pass{}, rm.Do{Action: g.action()}, rm.Return{Verdict: rm.Verdict(g.upTo(2))}, rm.Jump{Term: term + 1 + g.upTo(2)}}
	return append(block, pick(g, ends))
}

func (g generator) policy(depth int) *rm.Policy {
	p := &rm.Policy{}
	for i := range 1 + g.upTo(1+2*depth) {
		p.Terms = append(p.Terms, rm.Term{Match: g.cond(1), Body: g.block(i, depth)})
	}
	return p
}

func (g generator) route() route.Route {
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

func TestEncodingAgreesWithEvaluator(t *testing.T) {
	solver := builtin.New()
	defer solver.Close()
	engine := &symbolic.Engine{Confederations: true}
	alone := &symbolic.Engine{Confederations: true, SolverAlone: true}
	var compared, answers, doubtful, proofs, examples int
	rapid.Check(t, func(rt *rapid.T) {
		g := generator{T: rt}
		g.doubts = g.upTo(3) == 3
		g.havocs = g.doubts && g.flip()
		q := &rm.Query{
			Given:    rm.Premises{Facts: &rm.Predicate{Cond: g.cond(1)}},
			Function: rm.Function{Stages: [2]*rm.Policy{g.policy(1), g.policy(0)}, Session: session},
			Ensure:   &rm.Predicate{Cond: g.cond(2)}, MustAccept: g.flip(),
		}
		f, err := engine.Encode(t.Context(), q)
		if err != nil || f.Approximate != nil {
			rt.Fatal(err, f)
		}
		some, err := f.Satisfiable(t.Context(), solver)
		if err != nil {
			rt.Fatal(err)
		}
		defer f.Release()
		second, err := alone.Encode(t.Context(), q)
		if err != nil {
			rt.Fatal(err)
		}
		if want, err := second.Satisfiable(t.Context(), solver); err != nil || some != want {
			rt.Fatalf("satisfiable is %t, but %t by the solver alone (%v)", some, want, err)
		}
		routes := several(g, 20, 20, g.route)
		if some {
			example, err := f.Example(t.Context(), solver, symbolic.Ordinary(0))
			if may, _ := f.Holds(example); err != nil || !may {
				rt.Fatalf("the example %v does not satisfy the formula (%v)", example, err)
			}
			if want, err := second.Example(t.Context(), solver, symbolic.Ordinary(0)); err != nil || !reflect.DeepEqual(example, want) {
				rt.Fatalf("the example is %v, but %v by the solver alone (%v)", example, want, err)
			}
			routes, examples = append(routes, example), examples+1
		} else {
			proofs++
		}
		for _, r := range routes {
			replay := q.Replay(r)
			wantMay, wantMust := replay.Run != nil, replay.Run != nil && len(replay.Doubts) == 0
			may, must := f.Holds(r)
			// After a Havoc the encoding still knows what later actions did, and the evaluator does not.
			agree := may == wantMay && must == wantMust || g.havocs && (!may || wantMay || len(replay.Doubts) > 0) && (!wantMust || must)
			if !agree || may && !some {
				rt.Fatalf("on %v the evaluator says may %t, must %t; the encoding may %t, must %t; satisfiable %t", r, wantMay, wantMust, may, must, some)
			}
			if compared++; wantMust {
				answers++
			} else if wantMay {
				doubtful++
			}
		}
	})
	t.Logf("compared %d routes: %d answer their query, %d may; %d queries had no answer, and %d an example", compared, answers, doubtful, proofs, examples)
	if !t.Failed() && (compared < 20000 || answers < compared/20 || doubtful < 100 || proofs < 100 || examples < 100) {
		t.Error("too few cases of some kind were compared")
	}
}

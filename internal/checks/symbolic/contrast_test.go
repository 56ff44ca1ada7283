package symbolic_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

var fates = []symbolic.Fate{symbolic.Gained, symbolic.Lost, symbolic.Changed}

// comparison sets two policies against each other, with each doubt meaning only itself.
func comparison(one, other *rm.Policy, on rm.Session) *symbolic.Comparison {
	side := func(p *rm.Policy) symbolic.Side {
		return symbolic.Side{When: rm.True, Policy: p, Session: on, Meaning: func(d *rm.Doubt) symbolic.Meaning {
			return symbolic.Meaning{Hash: digest.Of(fmt.Appendf(nil, "%p", d)), Reads: route.Editable}
		}}
	}
	return &symbolic.Comparison{Given: rm.True, One: side(one), Others: []symbolic.Side{side(other)}, Attrs: route.Editable}
}

// edits returns a few actions on one attribute.
func (g generator) edits(a route.Attr) []rm.Stmt {
	return rm.Why{}.Do(several(g, 0, 3, func() rm.Action {
		switch {
		case a == route.ASPath:
			return pick(g, []rm.Action{
				rm.Prepend{Hops: g.path(1, 2)}, rm.RepeatFirst{Times: 1 + g.upTo(1)}, rm.ReplaceHops{Each: g.hops(), With: g.path(0, 1)},
				rm.ReplaceHops{Each: slices.Concat(route.AnyAS, route.AnyMember)},
			})
		case a == route.MED:
			return pick(g, []rm.Action{rm.AddNumber{Attr: a, Delta: pick(g, []int64{-10, -5, 5, 10})}, rm.SetNumber{Attr: a, Value: pick(g, numbers)}})
		case a == route.NextHop:
			return pick(g, []rm.Action{rm.SetFromSession{Attr: a, End: rm.End(g.upTo(2))}, rm.SetAddress{Attr: a, Address: netip.MustParseAddr(pick(g, addresses))}})
		case g.flip():
			return rm.AddCommunities{Attr: a, Values: g.values(a, 1)}
		}
		return rm.DeleteCommunities{Attr: a, Set: g.set(a, 1)}
	})...)
}

// pair returns two policies that are close enough to be often the same.
func (g generator) pair() (one, other *rm.Policy) {
	if g.flip() {
		a := pick(g, []route.Attr{route.ASPath, route.ASPath, route.MED, route.NextHop, route.Communities})
		shared, when := g.edits(a), g.cond(0)
		build := func() *rm.Policy { return rm.Inline(append([]rm.Stmt{rm.When(when, g.edits(a)...)}, shared...)...) }
		return build(), build()
	}
	one = g.policy(1)
	terms := slices.Clone(one.Terms)
	switch t := &terms[g.upTo(len(terms)-1)]; g.upTo(2) {
	case 0:
		t.Match = rm.All{t.Match, g.cond(1)}
	case 1:
		t.Body = append([]rm.Stmt{rm.Do{Action: g.action()}}, t.Body...)
	default:
		t.Body = t.Body[1:]
	}
	return one, &rm.Policy{Terms: terms}
}

// fateOf returns what the evaluator makes of a route.
func fateOf(one, other *rm.Policy, r route.Route) (fate symbolic.Fate, differs bool) {
	var accepted [2]bool
	var out [2]route.Route
	for i, p := range []*rm.Policy{one, other} {
		rm.Explore(rm.State{Route: r}, rm.Options{Session: session}, func(run *rm.Run) {
			accepted[i] = run.Apply(p)
			out[i] = run.Route
		})
	}
	switch {
	case accepted[0] && accepted[1]:
		return symbolic.Changed, out[0].Differences(&out[1])&route.Editable != 0
	case accepted[0]:
		return symbolic.Lost, true
	}
	return symbolic.Gained, accepted[1]
}

func TestContrastAgreesWithEvaluator(t *testing.T) {
	solver := builtin.New()
	defer solver.Close()
	engine := &symbolic.Engine{Confederations: true}
	var compared, differing, proofs, examples, loose int
	rapid.Check(t, func(rt *rapid.T) {
		g := generator{T: rt}
		one, other := g.pair()
		contrast, err := engine.Contrast(t.Context(), comparison(one, other, session))
		if err != nil {
			rt.Fatal(err)
		}
		routes, same := several(g, 20, 20, g.route), true
		for _, fate := range fates {
			f := contrast.Formula(fate)
			some, err := f.Satisfiable(t.Context(), solver)
			if err != nil || f.Approximate != nil {
				rt.Fatal(err, f.Approximate)
			}
			if some {
				example, err := f.Example(t.Context(), solver, symbolic.Ordinary(0))
				if err != nil {
					rt.Fatal(err)
				}
				routes, examples, same = append(routes, example), examples+1, false
			}
		}
		if same {
			proofs++
		}
		exact := !(one.Summary().Writes | other.Summary().Writes).Has(route.ASPath)
		for _, r := range routes {
			want, differs := fateOf(one, other, r)
			for _, fate := range fates {
				switch may, _ := contrast.Formula(fate).Holds(r); {
				case may == (differs && fate == want) && (!may || !same):
				case may && !differs && !exact && fate == symbolic.Changed:
					loose++
				default:
					rt.Fatalf("on %v the evaluator says fate %d, differs %t; the formula of fate %d says %t; proved the same %t", r, want, differs, fate, may, same)
				}
			}
			if compared++; differs {
				differing++
			}
		}
	})
	t.Logf("compared %d routes: %d differ, and %d more may by the formula; %d pairs were the same; %d examples", compared, differing, loose, proofs, examples)
	if !t.Failed() && (compared < 20000 || differing < compared/20 || loose > differing/20 || proofs < 100 || examples < 100) {
		t.Error("too few cases of some kind were compared, or the formula is too loose")
	}
}

// A policy with doubts is the same as itself behind a call.
func TestSharedDoubtsGoTheSameWay(t *testing.T) {
	solver := builtin.New()
	defer solver.Close()
	engine := &symbolic.Engine{Confederations: true}
	differs := func(rt *rapid.T, c *symbolic.Comparison) bool {
		contrast, err := engine.Contrast(t.Context(), c)
		if err != nil {
			rt.Fatal(err)
		}
		some, err := contrast.Formula(fates...).Satisfiable(t.Context(), solver)
		if err != nil {
			rt.Fatal(err)
		}
		return some
	}
	var apart int
	rapid.Check(t, func(rt *rapid.T) {
		p := generator{rt, true, true}.policy(1)
		c := comparison(p, rm.Inline(rm.Through(p)...), session)
		if differs(rt, c) {
			rt.Fatal("a policy differs from itself")
		}
		c.Others[0].Meaning = func(*rm.Doubt) symbolic.Meaning { return symbolic.Meaning{} }
		if differs(rt, c) {
			apart++
		}
	})
	if t.Logf("%d policies differ from themselves once their doubts mean something else", apart); !t.Failed() && apart < 50 {
		t.Error("too few policies had a doubt that matters")
	}
}

func TestRunsOfActions(t *testing.T) {
	solver := builtin.New()
	defer solver.Close()
	do := rm.Why{}.Do
	prepend := func(as ...route.ASN) rm.Action { return rm.Prepend{Hops: route.PathOf(as...)} }
	med := func(delta int64) rm.Action { return rm.AddNumber{Attr: route.MED, Delta: delta} }
	remove := func(as ...route.ASN) rm.Action { return rm.ReplaceHops{Each: route.HopsOf(route.PathOf(as...)...)} }
	from7, asks := rm.PathStarts{With: []route.Hops{route.HopsOf(7)}}, rm.MayReject(&rm.Doubt{})
	for name, c := range map[string]struct {
		given      rm.Cond
		one, other []rm.Stmt
		same       bool
	}{
		"prepends merge":                   {rm.True, do(prepend(1), prepend(2)), do(prepend(2, 1)), true},
		"but have an order":                {rm.True, do(prepend(1), prepend(2)), do(prepend(1, 2)), false},
		"a known first AS can be repeated": {from7, do(rm.RepeatFirst{Times: 2}), do(prepend(7, 7)), true},
		"but not any":                      {rm.True, do(rm.RepeatFirst{Times: 2}), do(prepend(7, 7)), false},
		"removals merge":                   {rm.True, do(remove(1), remove(2)), do(remove(2, 1)), true},
		"removing what is absent":          {rm.Not{Cond: rm.InPath(route.HopsOf(1))}, do(remove(1)), nil, true},
		"removing what may be there":       {rm.Not{Cond: rm.InPath(route.HopsOf(2))}, do(remove(1)), nil, false},
		"additions merge":                  {rm.True, do(med(3), med(4)), do(med(7)), true},
		"a subtraction stops at 0":         {rm.NumberIn{Attr: route.MED, Lo: 4, Hi: 9}, do(med(-5), med(5)), nil, false},
		"and is undone above that":         {rm.NumberIn{Attr: route.MED, Lo: 5, Hi: 9}, do(med(-5), med(5)), nil, true},
		"a doubt sees the same route":      {rm.True, append(do(med(1), med(1)), asks), append(do(med(2)), asks), true},
		"a doubt sees another route":       {rm.True, append(do(med(2)), asks), append([]rm.Stmt{asks}, do(med(2))...), false},
	} {
		query := comparison(rm.Inline(c.one...), rm.Inline(c.other...), session)
		query.Given = c.given
		contrast, err := (&symbolic.Engine{}).Contrast(t.Context(), query)
		if err != nil {
			t.Fatal(err)
		}
		if some, err := contrast.Formula(fates...).Satisfiable(t.Context(), solver); err != nil || some == c.same {
			t.Errorf("%s: may differ: %t (%v)", name, some, err)
		}
	}
}

package contrast_test

import (
	"fmt"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff/contrast"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
	"github.com/lightyear-bgp/lightyear/internal/testing/randompolicy"
)

func TestMain(m *testing.M) {
	randompolicy.FixSeed()
	os.Exit(m.Run())
}

var fates = []contrast.Fate{contrast.Gained, contrast.Lost, contrast.Changed}

// comparison sets two policies against each other, with each doubt meaning only itself.
func comparison(one, other *rm.Policy, on rm.Session) *contrast.Comparison {
	side := func(p *rm.Policy) contrast.Side {
		return contrast.Side{When: rm.True, Policy: p, Session: on, Meaning: func(d *rm.Doubt) contrast.Meaning {
			return contrast.Meaning{Hash: digest.Of(fmt.Appendf(nil, "%p", d)), Reads: route.Editable}
		}}
	}
	return &contrast.Comparison{Given: rm.True, One: side(one), Others: []contrast.Side{side(other)}, Attrs: route.Editable}
}

// fateOf returns what the evaluator makes of a route.
func fateOf(one, other *rm.Policy, r route.Route) (fate contrast.Fate, differs bool) {
	var accepted [2]bool
	var out [2]route.Route
	for i, p := range []*rm.Policy{one, other} {
		rm.Explore(rm.State{Route: r}, rm.Options{Session: randompolicy.Session}, func(run *rm.Run) {
			accepted[i] = run.Apply(p)
			out[i] = run.Route
		})
	}
	switch {
	case accepted[0] && accepted[1]:
		return contrast.Changed, out[0].Differences(&out[1])&route.Editable != 0
	case accepted[0]:
		return contrast.Lost, true
	}
	return contrast.Gained, accepted[1]
}

func TestContrastAgreesWithEvaluator(t *testing.T) {
	solver := builtin.New()
	defer solver.Close()
	engine := &symbolic.Engine{Confederations: true}
	var compared, differing, proofs, examples, loose int
	rapid.Check(t, func(rt *rapid.T) {
		g := randompolicy.Generator{T: rt}
		one, other := g.Pair()
		formulas, err := contrast.Encode(t.Context(), engine, comparison(one, other, randompolicy.Session))
		if err != nil {
			rt.Fatal(err)
		}
		routes, same := g.Routes(20), true
		for _, fate := range fates {
			f := formulas.Formula(fate)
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
				switch may, _ := formulas.Formula(fate).Holds(r); {
				case may == (differs && fate == want) && (!may || !same):
				case may && !differs && !exact && fate == contrast.Changed:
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
	differs := func(rt *rapid.T, c *contrast.Comparison) bool {
		formulas, err := contrast.Encode(t.Context(), engine, c)
		if err != nil {
			rt.Fatal(err)
		}
		some, err := formulas.Formula(fates...).Satisfiable(t.Context(), solver)
		if err != nil {
			rt.Fatal(err)
		}
		return some
	}
	var apart int
	rapid.Check(t, func(rt *rapid.T) {
		p := randompolicy.Generator{T: rt, Doubts: true, Havocs: true}.Policy(1)
		c := comparison(p, rm.Inline(rm.Through(p)...), randompolicy.Session)
		if differs(rt, c) {
			rt.Fatal("a policy differs from itself")
		}
		c.Others[0].Meaning = func(*rm.Doubt) contrast.Meaning { return contrast.Meaning{} }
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
		query := comparison(rm.Inline(c.one...), rm.Inline(c.other...), randompolicy.Session)
		query.Given = c.given
		formulas, err := contrast.Encode(t.Context(), &symbolic.Engine{}, query)
		if err != nil {
			t.Fatal(err)
		}
		if some, err := formulas.Formula(fates...).Satisfiable(t.Context(), solver); err != nil || some == c.same {
			t.Errorf("%s: may differ: %t (%v)", name, some, err)
		}
	}
}

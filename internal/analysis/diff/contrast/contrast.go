// Package contrast encodes "is there a route that these policies treat differently?". A verdict of "same" rests on it,
// and no proof of a property does.
package contrast

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Side is one of the functions that are compared. It accepts what meets When and Policy does not reject.
type Side struct {
	When    routemap.Cond
	Policy  *routemap.Policy
	Session routemap.Session
	// Source tells apart the local addresses that Session does not give.
	Source  string
	Meaning func(*routemap.Doubt) Meaning
}

// Comparison sets one function against others, on the same incoming route.
type Comparison struct {
	Given  routemap.Cond // has no doubts
	One    Side
	Others []Side
	Attrs  route.Attrs // that are compared
}

// Fate is what the others make of a route that they treat unlike the one.
type Fate uint8

// The fates.
const (
	Gained  Fate = iota // only others accept it
	Lost                // only the one accepts it
	Changed             // the one and others accept it, and none of those gives the same result
)

// Contrast holds the formulas of a comparison. They share a table, so all are for one goroutine.
type Contrast struct {
	encoder *encoder
	roots   [Changed + 1]term.Term
	marks   []*version // of each side
	// differ holds, for each attribute, where some other side accepts the route and gives it another value.
	differ []term.Term
	// shown holds the attributes that examples have differed in, by the routes that are decided as they were.
	shown map[term.Term]route.Attrs
}

// Encode returns the formulas of a comparison.
func Encode(ctx context.Context, engine *symbolic.Engine, c *Comparison) (*Contrast, error) {
	enc := newEncoder(ctx, engine)
	table, result := enc.table, &Contrast{encoder: enc, differ: make([]term.Term, mark), shown: map[term.Term]route.Attrs{}}
	for a := range result.differ {
		result.differ[a] = term.False
	}
	run := func(s *Side) (accepts term.Term, out symbolic.Point) {
		enc.side, enc.met = s, map[digest.Hash]int{}
		when := enc.Cond(s.When, &s.Session)
		out, all := enc.Policy(s.Policy, &s.Session)
		result.marks = append(result.marks, all.Version(mark))
		return table.And(when, out.Reached()), out
	}
	oneAccepts, one := run(&c.One)
	given := enc.Cond(c.Given, &c.One.Session)
	someAccepts, someAgrees := term.False, term.False
	for i := range c.Others {
		accepts, other := run(&c.Others[i])
		agrees := accepts
		for a := range c.Attrs.All() {
			same := enc.same(a, one.Version(a), other.Version(a))
			agrees = table.And(agrees, same)
			result.differ[a] = table.Or(result.differ[a], table.And(accepts, same.Not()))
		}
		someAccepts, someAgrees = table.Or(someAccepts, accepts), table.Or(someAgrees, agrees)
	}
	result.roots = [...]term.Term{
		Gained:  table.And(given, table.And(oneAccepts.Not(), someAccepts)),
		Lost:    table.And(given, table.And(oneAccepts, someAccepts.Not())),
		Changed: table.And(given, table.And(table.And(oneAccepts, someAccepts), someAgrees.Not())),
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx) // the encoder stopped half way
	}
	return result, nil
}

// Formula holds of every route that may have one of the fates, and of few others. If it has no answer, that is a proof.
func (c *Contrast) Formula(fates ...Fate) *symbolic.Formula {
	root := term.False
	for _, fate := range fates {
		root = c.encoder.table.Or(root, c.roots[fate])
	}
	return c.encoder.Formula(root)
}

// SetAside narrows a fate's formula, so that its next example shows another difference. It takes out the routes
// that are decided by the same statements as the example is, and differ in no attribute that has not been shown yet.
// With onePrefix, it takes out only those to the example's prefix.
func (c *Contrast) SetAside(fate Fate, example route.Route, onePrefix bool) {
	e := c.encoder
	holds, like := e.valuation(example), term.True
	for _, top := range c.marks {
		v := top
		for v != nil && v.Action() == nil {
			cond, then, others := v.Choice()
			v = others
			if holds(cond) {
				v = then
			}
		}
		if v != nil {
			n := int64(v.Action().(routemap.SetNumber).Value)
			like = e.table.And(like, e.Test(top, symbolic.NumberIn(mark, n, n)))
		}
	}
	if alike := like; fate == Changed {
		for a, differs := range c.differ {
			if holds(differs) {
				c.shown[alike] |= route.AttrsOf(route.Attr(a))
			} else if !c.shown[alike].Has(route.Attr(a)) {
				like = e.table.And(like, differs.Not())
			}
		}
	}
	if onePrefix {
		like = e.table.And(like, e.Test(nil, symbolic.AddressIn(route.Prefix, route.PrefixSetOf(route.Exactly(example.Address(route.Prefix))))))
	}
	c.roots[fate] = e.table.And(c.roots[fate], like.Not())
}

// valuation returns the truth of formulas on a route, with every doubt taken as false.
func (e *encoder) valuation(r route.Route) func(term.Term) bool {
	f := e.Formula(term.True)
	known := map[term.Term]bool{term.True: true}
	var holds func(t term.Term) bool
	holds = func(t term.Term) bool {
		value, ok := known[t.Positive()]
		if !ok {
			switch n := e.table.Node(t); n.Op {
			case term.OpAnd:
				value = holds(n.A) && holds(n.B)
			case term.OpIte:
				value = holds(n.A) && holds(n.B) || !holds(n.A) && holds(n.C)
			default:
				a, isAtom := f.Atom(t)
				value = isAtom && a.Holds(&r)
			}
			known[t.Positive()] = value
		}
		return value != t.Negated()
	}
	return holds
}

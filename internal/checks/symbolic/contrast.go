package symbolic

import (
	"context"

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

// Contrast encodes a comparison.
func (e *Engine) Contrast(ctx context.Context, c *Comparison) (*Contrast, error) {
	enc := e.newEncoder(ctx)
	enc.pairedDoubts = &pairedDoubts{
		first: map[digest.Hash]flow{}, vars: map[[2]digest.Hash]term.Term{},
		shapes: map[*version][]guarded{}, branches: map[*version][]branch{}, parents: map[*version]int{}, marks: map[routemap.Why]uint32{},
	}
	table, result := enc.table, &Contrast{encoder: enc, differ: make([]term.Term, mark), shown: map[term.Term]route.Attrs{}}
	for a := range result.differ {
		result.differ[a] = term.False
	}
	start := flow{pathCond: term.True, passed: term.False}
	run := func(s *Side) flow {
		enc.session, enc.pairedDoubts.side, enc.pairedDoubts.met = &s.Session, s, map[digest.Hash]int{}
		when := enc.cond(s.When, start, &frame{original: start})
		ends := enc.policy(s.Policy, start)
		out := enc.join(ends[routemap.Accept], ends[routemap.Undecided])
		result.marks = append(result.marks, enc.join(out, ends[routemap.Reject]).version(mark))
		return enc.within(when, out)
	}
	one := run(&c.One)
	given := enc.cond(c.Given, start, &frame{original: start})
	some, twin := term.False, term.False
	for i := range c.Others {
		other := run(&c.Others[i])
		alike := other.pathCond
		for a := range c.Attrs.All() {
			same := enc.same(a, one.version(a), other.version(a))
			alike, result.differ[a] = table.And(alike, same), table.Or(result.differ[a], table.And(other.pathCond, same.Not()))
		}
		some, twin = table.Or(some, other.pathCond), table.Or(twin, alike)
	}
	result.roots = [...]term.Term{
		Gained:  table.And(given, table.And(one.pathCond.Not(), some)),
		Lost:    table.And(given, table.And(one.pathCond, some.Not())),
		Changed: table.And(given, table.And(table.And(one.pathCond, some), twin.Not())),
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx) // the encoder stopped half way
	}
	return result, nil
}

// Formula holds of every route that may have one of the fates, and of few others. If it has no answer, that is a proof.
func (c *Contrast) Formula(fates ...Fate) *Formula {
	f := *c.encoder.Formula
	f.root = term.False
	for _, fate := range fates {
		f.root = f.table.Or(f.root, c.roots[fate])
	}
	return &f
}

// SetAside takes out of a fate's formula the routes that the same statements decide as they do
// an example, and that differ in no further attribute. With onePrefix, it takes only those to its prefix.
func (c *Contrast) SetAside(fate Fate, example route.Route, onePrefix bool) {
	e := c.encoder
	holds, like := e.valuation(example), term.True
	for _, top := range c.marks {
		v := top
		for v != nil && v.action == nil {
			if holds(v.cond) {
				v = v.then
			} else {
				v = v.others
			}
		}
		if v != nil {
			n := int64(v.action.(routemap.SetNumber).Value)
			like = e.table.And(like, e.test(top, rangeAtom(mark, n, n)))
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
		like = e.table.And(like, e.variable(prefixAtom(route.Prefix, route.PrefixSetOf(route.Exactly(example.Address(route.Prefix))))))
	}
	c.roots[fate] = e.table.And(c.roots[fate], like.Not())
}

// valuation returns the truth of formulas on a route, with every doubt taken as false.
func (f *Formula) valuation(r route.Route) func(term.Term) bool {
	known := map[term.Term]bool{term.True: true}
	var holds func(t term.Term) bool
	holds = func(t term.Term) bool {
		value, ok := known[t.Positive()]
		if !ok {
			switch n := f.table.Node(t); n.Op {
			case term.OpAnd:
				value = holds(n.A) && holds(n.B)
			case term.OpIte:
				value = holds(n.A) && holds(n.B) || !holds(n.A) && holds(n.C)
			default:
				a := f.atom(t)
				value = a != nil && a.holds(&r)
			}
			known[t.Positive()] = value
		}
		return value != t.Negated()
	}
	return holds
}

func (e *Engine) newEncoder(ctx context.Context) *encoder {
	enc := blankEncoder()
	enc.Formula, enc.ctx = newFormula(), ctx
	enc.engine = e
	return enc
}

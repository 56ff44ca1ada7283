package printing

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/bdd"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// literal is a variable and the value that it must have.
type literal struct {
	v     bdd.Var
	value bool
}

// cover is a sum of products, and the function that it is.
type cover struct {
	products [][]literal
	function bdd.Node
}

// maxProducts bounds a cover. A function with few nodes can need exponentially many.
const maxProducts = 1000

// cover returns an irredundant sum of products that holds wherever lower does and only where upper does,
// by the method of Minato and Morreale, or nil if it is too long.
func (d *diagram) cover(lower, upper bdd.Node) *cover {
	switch {
	case d.Full():
		return nil
	case lower == bdd.False:
		return &cover{}
	case upper == bdd.True:
		return &cover{[][]literal{nil}, bdd.True}
	}
	c, ok := d.covers[[2]bdd.Node{lower, upper}]
	if !ok {
		c = d.newCover(lower, upper)
		d.covers[[2]bdd.Node{lower, upper}] = c
	}
	return c
}

func (d *diagram) newCover(lower, upper bdd.Node) *cover {
	first, _, _ := d.Branch(lower)
	second, _, _ := d.Branch(upper)
	v := min(first, second)
	halves := func(n bdd.Node) [2]bdd.Node {
		if top, lo, hi := d.Branch(n); top == v {
			return [2]bdd.Node{lo, hi}
		}
		return [2]bdd.Node{n, n}
	}
	lowers, uppers := halves(lower), halves(upper)
	c, left := &cover{}, bdd.False
	for _, side := range []int{1, 0} {
		// What the other half does not allow needs the variable.
		part := d.cover(d.And(lowers[side], d.Not(uppers[1-side])), uppers[side])
		if part == nil {
			return nil
		}
		for _, product := range part.products {
			c.products = append(c.products, append([]literal{{v, side == 1}}, product...))
		}
		c.function = d.Or(c.function, d.And(d.literal(int(v), side == 1), part.function))
		left = d.Or(left, d.And(lowers[side], d.Not(part.function)))
	}
	rest := d.cover(left, d.And(uppers[0], uppers[1]))
	if rest == nil || len(c.products)+len(rest.products) > maxProducts {
		return nil
	}
	return &cover{append(c.products, rest.products...), d.Or(c.function, rest.function)}
}

// factoring is a sum of products with common literals taken out: the sum of each literal times its rest.
// The nil factoring is false, and a product of no literals has a nil rest.
type factoring []factor

type factor struct {
	literal
	rest factoring
}

// factored takes out the most common literal first, and of equally common ones a ghost. No product is empty.
func (d *diagram) factored(products [][]literal) (sum factoring, size int) {
	for len(products) > 0 {
		weights := map[literal]int{}
		best := products[0][0]
		for _, product := range products {
			for _, l := range product {
				if c, ok := d.tests[l.v].(rm.NumberIn); ok && d.printer.ghosts[c.Attr] != nil {
					weights[l] = cmp.Or(weights[l], 1)
				}
				if weights[l] += 2; weights[l] > weights[best] {
					best = l
				}
			}
		}
		var with, others [][]literal
		alone := false
		for _, product := range products {
			if i := slices.Index(product, best); i < 0 {
				others = append(others, product)
			} else {
				with, alone = append(with, slices.Delete(slices.Clone(product), i, i+1)), alone || len(product) == 1
			}
		}
		if alone {
			with = nil
		}
		rest, restSize := d.factored(with)
		sum, size, products = append(sum, factor{best, rest}), size+1+restSize, others
	}
	return sum, size
}

func (d *diagram) written(sum factoring) *formula {
	parts := make([]*formula, len(sum))
	for i, f := range sum {
		if parts[i] = d.printer.test(d.tests[f.v]); !f.value {
			parts[i] = parts[i].not()
		}
		if f.rest != nil {
			parts[i] = and(parts[i], d.written(f.rest))
		}
	}
	return or(parts...)
}

// formula writes a function from its own cover or its negation's, whichever is shorter.
func (d *diagram) formula(n bdd.Node) *formula {
	holds, fails := d.And(n, d.possible), d.And(d.Not(n), d.possible)
	if holds == bdd.False || fails == bdd.False || d.Full() {
		return constant(fails == bdd.False)
	}
	positive, negative := d.cover(holds, d.Not(fails)), d.cover(fails, d.Not(holds))
	if positive == nil && negative == nil {
		return d.split(n)
	}
	sum, size := d.factored(cmp.Or(positive, negative).products)
	if negative != nil {
		if opposite, shorter := d.factored(negative.products); shorter <= size {
			return d.written(opposite).not()
		}
	}
	return d.written(sum)
}

// split writes a function that has no short cover by the two cases of its first test. Each gets a name, since they share much.
func (d *diagram) split(n bdd.Node) *formula {
	part := func(n bdd.Node) *formula {
		if d.formulas[n] == nil {
			if d.formulas[n] = d.formula(n); len(d.formulas[n].parts) > 0 {
				d.formulas[n] = d.printer.define("part", d.formulas[n])
			}
		}
		return d.formulas[n]
	}
	v, lo, hi := d.Branch(n)
	test := d.printer.test(d.tests[v])
	return or(and(test, part(hi)), and(test.not(), part(lo)))
}

package algebra

import (
	"go/ast"
	"math/big"

	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// Factor describes one part of a product, for those who translate it. One of Finite and Integers is set.
type Factor struct {
	Name string
	// Origin is the signature of the destination's own route: an integer, or a place in Finite.Signatures.
	Origin   int64
	Finite   *Tables
	Integers *Formulas
}

// Tables is a finite algebra. Labels and signatures are places in their lists.
type Tables struct {
	Labels, Signatures []string
	// Reverse is by label. Rank is by signature, and the lower is preferred.
	Reverse, Rank []int
	// These are by label, then signature. A result of -1 is prohibited. Exports takes the label that the sender has.
	Results          [][]int
	Imports, Exports [][]bool
}

// Formulas is an algebra of integers.
type Formulas struct {
	// The bounds are nil where there are none.
	LeastLabel, GreatestLabel, Least, Greatest *big.Int
	HigherBetter                               bool
	// These are over l and s, and have passed the checks of an algebra's file. A filter that lets all pass is nil.
	Result, Imports, Exports ast.Expr
}

// Name returns the name that the file gives the algebra.
func (a *Algebra) Name() string { return a.name }

// Factors describes the parts of the algebra, in the order in which they decide.
func (a *Algebra) Factors() []Factor {
	factors := make([]Factor, len(a.factors))
	for i, f := range a.factors {
		factors[i] = f.describe()
	}
	return factors
}

// Labels returns what To is to From, and what From is to To, for each factor.
func (l Link) Labels() (there, back []int64) {
	for i := range l.there {
		there, back = append(there, int64(l.there[i])), append(back, int64(l.back[i]))
	}
	return there, back
}

func (f *finite) describe() Factor {
	t := &Tables{Labels: f.labels.names, Signatures: f.signatures.names, Rank: f.order, Imports: f.imports, Exports: f.exports}
	for l, cells := range f.results {
		results := make([]int, len(cells))
		for s, c := range cells {
			results[s] = int(c.result)
		}
		t.Results, t.Reverse = append(t.Results, results), append(t.Reverse, int(f.reverse[l]))
	}
	return Factor{Name: f.name, Origin: int64(f.own), Finite: t}
}

func (f *integers) describe() Factor {
	tree := func(n *yamltree.Node) ast.Expr {
		if n == nil {
			return nil
		}
		e, _ := parseExpression(n.Text) // it was parsed when the file was read
		return e
	}
	return Factor{Name: f.name, Origin: int64(f.own), Integers: &Formulas{
		LeastLabel: f.labels.lo, GreatestLabel: f.labels.hi, Least: f.signatures.lo, Greatest: f.signatures.hi, HigherBetter: f.higher,
		Result: tree(f.written.result), Imports: tree(f.written.imports), Exports: tree(f.written.exports),
	}}
}

package algebra

import (
	"cmp"
	"context"
	"fmt"
	"math/big"
	"strconv"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// integers is an algebra whose operators are expressions over a label l and a signature s.
type integers struct {
	name               string
	labels, signatures interval
	higher             bool // is better
	own                signature
	result             expression
	imports, exports   expression
	pos                source.Pos // of result
	// written holds the three expressions as the file has them, which is nil for a filter that it leaves out.
	written struct{ result, imports, exports *yamltree.Node }
}

// interval holds the integers between two bounds, either of which may be nil.
type interval struct{ lo, hi *big.Int }

func (v interval) has(n *big.Int) bool {
	return (v.lo == nil || v.lo.Cmp(n) <= 0) && (v.hi == nil || v.hi.Cmp(n) >= 0)
}

// holds returns the formula that a term is in the interval.
func (v interval) holds(term string) string {
	bound := func(b *big.Int) string {
		if b == nil {
			return term
		}
		return numeral(b)
	}
	return fmt.Sprintf("(<= %s %s %s)", bound(v.lo), term, bound(v.hi))
}

func readInteger(n *yamltree.Node, what string) (*big.Int, error) {
	if n == nil {
		return nil, nil
	}
	v, err := strconv.ParseInt(n.Text, 10, 64)
	if err != nil {
		return nil, n.Errorf("%s must be a whole number of at most 18 digits", what)
	}
	return big.NewInt(v), nil
}

func readInterval(n *yamltree.Node, what string) (v interval, err error) {
	switch {
	case n.Text == "integers":
		return v, nil
	case n.IsScalar():
		v.lo, err = readInteger(n, what)
		return interval{v.lo, v.lo}, err
	}
	var errLo, errHi error
	v.lo, errLo = readInteger(n.Get("min"), "min")
	v.hi, errHi = readInteger(n.Get("max"), "max")
	if err = cmp.Or(n.Keys(what, "min", "max"), errLo, errHi); err == nil && v.lo != nil && !v.has(v.lo) {
		err = n.Errorf("min is greater than max")
	}
	return v, err
}

func readIntegers(n *yamltree.Node, name string) (*integers, error) {
	if err := n.Keys("an algebra of integers", "name", "description", "signatures!", "labels!", "prefer!", "concatenate!", "import", "export", "origin"); err != nil {
		return nil, err
	}
	prefer := n.Get("prefer")
	if prefer.Text != "lower" && prefer.Text != "higher" {
		return nil, prefer.Errorf("among integers, prefer is lower or higher")
	}
	f := &integers{name: name, higher: prefer.Text == "higher", pos: n.Get("concatenate").Pos}
	f.written.result, f.written.imports, f.written.exports = n.Get("concatenate"), n.Get("import"), n.Get("export")
	var errs [6]error
	var own *big.Int
	f.signatures, errs[0] = readInterval(n.Get("signatures"), "signatures")
	f.labels, errs[1] = readInterval(n.Get("labels"), "labels")
	f.result, errs[2] = readExpression(n.Get("concatenate"), number)
	f.imports, errs[3] = readExpression(n.Get("import"), condition)
	f.exports, errs[4] = readExpression(n.Get("export"), condition)
	own, errs[5] = readInteger(n.Get("origin"), "origin")
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	if own != nil && !f.signatures.has(own) {
		return nil, n.Get("origin").Errorf("%v is not among the signatures", own)
	}
	best, worst := f.signatures.lo, f.signatures.hi
	if f.higher {
		best, worst = worst, best
	}
	if own = cmp.Or(own, best, new(big.Int)); !f.signatures.has(own) {
		own = worst
	}
	f.own = signature(own.Int64())
	return f, nil
}

func (f *integers) origin() signature { return f.own }

func (f *integers) compare(a, b signature) int {
	if f.higher {
		return cmp.Compare(b, a)
	}
	return cmp.Compare(a, b)
}

func (f *integers) extend(l label, s signature) (signature, bool) {
	x, y := big.NewInt(int64(l)), big.NewInt(int64(s))
	result := f.result.value(x, y)
	return signature(result.Int64()), result.IsInt64() && f.signatures.has(result) && f.imports.holds(x, y) && f.exports.holds(x, y)
}

func (f *integers) readLabel(n, link *yamltree.Node) (there, back label, err error) {
	l, err := readInteger(n, "this label")
	switch only := f.labels.lo; {
	case err != nil:
		return 0, 0, err
	case l != nil && !f.labels.has(l):
		return 0, 0, n.Errorf("unknown label %v: it is not among those of %s", l, f.name)
	case l == nil && (only == nil || f.labels.hi == nil || only.Cmp(f.labels.hi) != 0):
		return 0, 0, link.Errorf("this link needs a label for %s", f.name)
	case l == nil:
		l = only
	}
	return label(l.Int64()), label(l.Int64()), nil
}

func (f *integers) definition() convergence.Factor { return f.formulas() }

func (f *integers) formulas() convergence.IntegerAlgebra {
	return convergence.IntegerAlgebra{
		Allowed:      []string{f.labels.holds("l"), f.signatures.holds("s"), f.signatures.holds("r"), f.imports.smt, f.exports.smt},
		Result:       f.result.smt,
		HigherBetter: f.higher,
	}
}

// judge asks Z3 for a label and a signature whose result is no worse, and then for ones whose result is better.
func (f *integers) judge(ctx context.Context) (dispute.Factor, int, error) {
	judged := dispute.Factor{Name: f.name}
	for _, strict := range []bool{true, false} {
		script := f.formulas().Counterexample(strict)
		v, sat, err := builtin.Integers(ctx, script, "l", "s", "r")
		if err != nil {
			return judged, 1, err
		}
		if !sat {
			judged.Monotonic, judged.Strict = true, strict
			break
		}
		if f.result.value(v[0], v[1]).Cmp(v[2]) != 0 {
			return judged, 1, errSolversDiffer
		}
		judged.UnsatCore = []source.Note{source.Notef(f.pos, "over a link labelled %v, a route of signature %v gets %v", v[0], v[1], v[2])}
	}
	return judged, 1, nil
}

package convergence_test

import (
	"errors"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
)

func expect(t *testing.T, name string, c convergence.Conclusion, valid bool) {
	t.Helper()
	if (c.Verdict == verdict.Proved) != valid || errors.Is(c.Refusal, convergence.ErrInvalid) == valid {
		t.Errorf("%s: %s (%v)", name, c.Verdict, c.Refusal)
	}
}

func TestRanksOfAnInstance(t *testing.T) {
	// Node 1 prefers the path through node 2.
	good := convergence.Instance{{{0}}, {{1, 2, 0}, {1, 0}}, {{2, 0}}}
	expect(t, "valid", convergence.CheckInstance(good, [][]int{{1}, {3, 4}, {2}}), true)
	for name, ranks := range map[string][][]int{
		"against the preference":   {{1}, {4, 3}, {2}},
		"a tie in the preference":  {{1}, {3, 3}, {2}},
		"a tie with what it joins": {{1}, {2, 4}, {2}},
		"a path is left out":       {{1}, {3}, {2}},
		"a node is left out":       {{1}, {3, 4}},
	} {
		expect(t, name, convergence.CheckInstance(good, ranks), false)
	}
}

func TestNoRanksProveDisagree(t *testing.T) {
	disagree := convergence.Instance{{{0}}, {{1, 2, 0}, {1, 0}}, {{2, 1, 0}, {2, 0}}}
	for n := range 4 * 4 * 4 * 4 {
		expect(t, "disagree", convergence.CheckInstance(disagree, [][]int{{-1}, {n % 4, n / 4 % 4}, {n / 16 % 4, n / 64}}), false)
	}
}

func TestProofsOfAlgebras(t *testing.T) {
	// Signature 0 is better than 1. Label 0 keeps a signature, and label 1 makes it 1.
	keeps := convergence.FiniteAlgebra{
		Labels: 2, Signatures: 2, Preferences: []convergence.Preference{{Better: 0, Worse: 1, Strict: true}},
		Extend: func(label, signature int) (int, bool) { return max(label, signature), true },
	}
	worsens, improves := keeps, keeps
	worsens.Extend = func(_, signature int) (int, bool) { return 1, signature == 0 }
	improves.Extend = func(_, signature int) (int, bool) { return 0, signature == 1 }
	hops := convergence.IntegerAlgebra{Allowed: []string{"(<= 1 l)"}, Result: "(+ s l)"}
	freeHops := convergence.IntegerAlgebra{Allowed: []string{"(<= 0 l)"}, Result: "(+ s l)"}
	type product = []convergence.Factor
	for name, c := range map[string]struct {
		product product
		proof   convergence.AlgebraProof
		valid   bool
	}{
		"strict":                     {product{worsens}, [][]int{{1, 2}}, true},
		"swapped ranks":              {product{worsens}, [][]int{{2, 1}}, false},
		"a signature is left out":    {product{worsens}, [][]int{{1}}, false},
		"no factor":                  {product{worsens}, nil, false},
		"against the preference":     {product{improves}, [][]int{{2, 1}}, false},
		"monotonic, then strict":     {product{keeps, hops}, [][]int{{1, 2}, nil}, true},
		"only the monotonic one":     {product{keeps, hops}, [][]int{{1, 2}}, false},
		"not monotonic, then strict": {product{improves, hops}, [][]int{{1, 2}, nil}, false},
		"links that cost nothing":    {product{keeps, freeHops}, [][]int{{1, 2}, nil}, false},
	} {
		expect(t, name, convergence.CheckAlgebra(t.Context(), c.product, c.proof), c.valid)
	}
}

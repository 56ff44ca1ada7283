package convergence

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
)

// Instance is one of the stable paths problem. It lists each node's permitted paths, best first. A path is a list of
// nodes, from its own to the destination.
type Instance [][][]int

// CheckInstance is the rule for a stable-paths instance. ranks has a number in the place of each of its paths.
//
// Premises: every path has a rank; it ranks after the path before it in its node's list; and it ranks after the path that
// it extends, if the next node permits that one.
// Conclusion: there is no dispute wheel, so there is one stable state, and every fair order of messages reaches it.
// Termination needs no argument, since the paths are listed.
func CheckInstance(instance Instance, ranks [][]int) Conclusion {
	if !slices.EqualFunc(instance, ranks, func(paths [][]int, ranks []int) bool { return len(paths) == len(ranks) }) {
		return Conclusion{Refusal: invalid("it does not have one rank for each path")}
	}
	key := func(path []int) string {
		var text []byte
		for _, node := range path {
			text = binary.AppendVarint(text, int64(node))
		}
		return string(text)
	}
	rankOf := map[string]int{}
	for node, paths := range instance {
		for i, path := range paths {
			if i > 0 && ranks[node][i] <= ranks[node][i-1] {
				return Conclusion{Refusal: invalid("the path %v does not rank after one that is preferred to it", path)}
			}
			rankOf[key(path)] = ranks[node][i]
		}
	}
	for node, paths := range instance {
		for i, path := range paths {
			if rest, permitted := rankOf[key(path[1:])]; permitted && ranks[node][i] <= rest {
				return Conclusion{Refusal: invalid("the path %v does not rank after the one that it extends", path)}
			}
		}
	}
	return Conclusion{Verdict: verdict.Proved}
}

// Factor is an algebra that is not a product: a FiniteAlgebra or an IntegerAlgebra.
type Factor interface {
	// checkMonotonic returns nil if extending a route never makes it better or, with strict, always makes it worse.
	checkMonotonic(ctx context.Context, ranks []int, strict bool) error
}

// AlgebraProof has an entry for each factor of a product, up to the one that it claims is strictly monotonic.
// The entry of a finite algebra is the rank of each signature. That of an algebra of integers is empty.
type AlgebraProof [][]int

// CheckAlgebra is the rule for a lexical product of algebras.
//
// Premises: one factor is strictly monotonic, and those before it are monotonic.
// Conclusion: the product is strictly monotonic, so a path-vector protocol with it converges on every topology. Such a
// protocol refuses a path that passes a node twice, which gives Termination.
func CheckAlgebra(ctx context.Context, product []Factor, proof AlgebraProof) Conclusion {
	if len(proof) == 0 || len(proof) > len(product) {
		return Conclusion{Refusal: invalid("it names no strictly monotonic factor")}
	}
	for i, ranks := range proof {
		if err := product[i].checkMonotonic(ctx, ranks, i == len(proof)-1); err != nil {
			return Conclusion{Refusal: err}
		}
	}
	return Conclusion{Verdict: verdict.Proved}
}

// FiniteAlgebra has labels and signatures that are numbered from 0.
type FiniteAlgebra struct {
	Labels, Signatures int
	// Preferences must compare every two signatures, directly or through others. The reader refuses a file that does not.
	Preferences []Preference
	// Extend returns the signature that a route has after a link with a label, unless the route is filtered there.
	Extend func(label, signature int) (int, bool)
}

// Preference says that one signature is better than another or, without Strict, at least as good.
type Preference struct {
	Better, Worse int
	Strict        bool
}

// checkMonotonic is the rule for a finite algebra.
//
// Premises: the ranks agree with every preference; and no label takes a signature to a lower rank or, with strict, to the
// same one.
// Conclusion: the algebra is monotonic, or strictly so.
func (a FiniteAlgebra) checkMonotonic(_ context.Context, ranks []int, strict bool) error {
	if len(ranks) != a.Signatures {
		return invalid("it does not have one rank for each signature")
	}
	ordered := func(first, second int, strict bool) bool {
		return ranks[first] < ranks[second] || !strict && ranks[first] == ranks[second]
	}
	for _, p := range a.Preferences {
		if !ordered(p.Better, p.Worse, p.Strict) {
			return invalid("the ranks of signatures %d and %d go against the preference", p.Better, p.Worse)
		}
	}
	for label := range a.Labels {
		for signature := range a.Signatures {
			if result, passes := a.Extend(label, signature); passes && !ordered(signature, result, strict) {
				return invalid("label %d does not make signature %d worse", label, signature)
			}
		}
	}
	return nil
}

// IntegerAlgebra is written in SMT-LIB, over the label l, the signature s and the resulting signature r.
type IntegerAlgebra struct {
	// Allowed holds the conditions under which a route crosses a link, and Result is the term for r.
	Allowed      []string
	Result       string
	HigherBetter bool
}

// Counterexample returns a script whose models are the l, s and r for which r is better than s or, with strict, no worse.
func (a IntegerAlgebra) Counterexample(strict bool) string {
	relation := "<"
	if a.HigherBetter {
		relation = ">"
	}
	if strict {
		relation += "="
	}
	return fmt.Sprintf("(declare-const l Int) (declare-const s Int) (declare-const r Int)\n(assert (and %s (= r %s) (%s r s)))\n",
		strings.Join(a.Allowed, " "), a.Result, relation)
}

// checkMonotonic is the rule for an algebra of integers, whose signatures are their own ranks.
//
// Premise: the solver finds no counterexample.
// Conclusion: the algebra is monotonic, or strictly so.
func (a IntegerAlgebra) checkMonotonic(ctx context.Context, _ []int, strict bool) error {
	_, found, err := builtin.Integers(ctx, a.Counterexample(strict))
	if err == nil && found {
		return invalid("some label does not make some signature worse")
	}
	return err
}

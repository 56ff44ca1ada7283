//go:build cgo

package builtin

import (
	"context"
	"math/big"

	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/logic/z3"
)

// Name is the solver's name, as reports give it.
const Name = "Z3"

// Version returns the solver's name and version.
func Version() string { return Name + " " + z3.Version() }

// New returns a solver, which the caller has to close.
func New() smt.Solver { return &z3.Solver{} }

// NewForgetful returns a solver that keeps nothing from one problem to the next, to measure against.
func NewForgetful() smt.Solver { return &z3.Solver{Fresh: true} }

// Integers decides SMT-LIB declarations and assertions. If they can hold, it returns values for the named integers.
func Integers(ctx context.Context, script string, names ...string) (values []*big.Int, sat bool, err error) {
	return z3.Integers(ctx, script, names...)
}

// Decide is Integers for constants of any sort, whose values it returns in SMT-LIB.
func Decide(ctx context.Context, script string, names ...string) (values []string, sat bool, err error) {
	return z3.Decide(ctx, script, names...)
}

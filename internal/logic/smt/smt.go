// Package smt says what a solver is, and speaks SMT-LIB to those that run as programs. It knows nothing of BGP.
package smt

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

// Solver decides formulas, for one goroutine at a time.
type Solver interface {
	// With calls use on an empty problem, which ends when use returns. Once ctx is done, every Check fails.
	With(ctx context.Context, table *term.Table, use func(Problem) error) error
	// Close frees what the solver holds. It can be used again.
	Close()
}

// Problem is a set of assertions over one table.
type Problem interface {
	// Assert adds a formula.
	Assert(t term.Term)
	// Check reports whether the assertions can hold, together with the assumed
	// literals. Where the solver does not know, that is an error.
	Check(assumed ...term.Term) (bool, error)
	// Value returns a variable's value after a Check that reported true.
	Value(v term.Term) bool
}

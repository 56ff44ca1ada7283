//go:build !cgo

package builtin

import (
	"context"
	"math/big"

	"github.com/lightyear-bgp/lightyear/internal/logic/gosat"
	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
)

// Name is the solver's name, as reports give it.
const Name = "gophersat"

// Version returns the solver's name and version.
func Version() string { return Name + " " + gosat.Version() }

// New returns a solver, which the caller has to close.
func New() smt.Solver { return gosat.Solver{} }

// NewForgetful returns a solver that keeps nothing from one problem to the next, as this one never does.
func NewForgetful() smt.Solver { return gosat.Solver{} }

// Integers decides SMT-LIB declarations and assertions. If they can hold, it returns values for the named integers.
// A SAT solver has no arithmetic, so it runs z3 or cvc5 from the PATH.
func Integers(ctx context.Context, script string, names ...string) (values []*big.Int, sat bool, err error) {
	command, err := onPath()
	if err != nil {
		return nil, false, err
	}
	return command.Integers(ctx, script, names...)
}

// Decide is Integers for constants of any sort, whose values it returns in SMT-LIB.
func Decide(ctx context.Context, script string, names ...string) (values []string, sat bool, err error) {
	command, err := onPath()
	if err != nil {
		return nil, false, err
	}
	return command.Decide(ctx, script, names...)
}

func onPath() (smt.Command, error) {
	for _, program := range []string{"z3", "cvc5"} {
		if command, err := smt.FindCommand(program); err == nil {
			return command, nil
		}
	}
	return nil, ErrNoArithmetic
}

// Package builtin is the one place that chooses the solver which is linked into the program:
// Z3 in a build with cgo, and gophersat in a build without.
package builtin

import "errors"

// ErrNoArithmetic is the error of Integers where nothing at hand can decide arithmetic.
var ErrNoArithmetic = errors.New("this needs a solver for arithmetic, and this build has none: install z3 or cvc5 on the PATH")

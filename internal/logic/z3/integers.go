package z3

/*
#include <stdlib.h>
#include <z3.h>

static Z3_context plainContext(void) {
	Z3_config config = Z3_mk_config();
	Z3_context c = Z3_mk_context(config);
	Z3_del_config(config);
	if (c) Z3_set_error_handler(c, NULL);
	return c;
}
*/
import "C"

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"unsafe"
)

// Decide decides SMT-LIB declarations and assertions. If they can hold, it returns the value of each term, in SMT-LIB.
func Decide(ctx context.Context, script string, terms ...string) (values []string, sat bool, err error) {
	if len(terms) == 0 {
		sat, err = satisfiable(ctx, script)
		return nil, sat, err
	}
	// Which values Z3 chooses depends on what its context has seen, so they come from a new one.
	configure()
	c := C.plainContext()
	if c == nil {
		return nil, false, errNoContext
	}
	defer C.Z3_del_context(c)
	return decide(ctx, c, script, terms)
}

var errNoContext = errors.New("z3: cannot make a context")

// idle holds contexts that are not in use, since making one takes longer than most scripts do.
var idle = make(chan C.Z3_context, 16)

// satisfiable decides a script in a scope of its own. A context is used again only after a clean answer.
func satisfiable(ctx context.Context, script string) (bool, error) {
	var c C.Z3_context
	select {
	case c = <-idle:
		script = "(pop 1)(push 1)" + script
	default:
		configure()
		c, script = C.plainContext(), "(push 1)"+script
	}
	if c == nil {
		return false, errNoContext
	}
	_, sat, err := decide(ctx, c, script, nil)
	if err == nil && ctx.Err() == nil {
		select {
		case idle <- c:
			return sat, nil
		default:
		}
	}
	C.Z3_del_context(c)
	return sat, err
}

func decide(ctx context.Context, c C.Z3_context, script string, terms []string) (values []string, sat bool, err error) {
	defer (&Problem{c: c, ctx: ctx}).interruptWhenDone()()
	eval := func(commands string) string {
		text := C.CString(commands)
		defer C.free(unsafe.Pointer(text))
		return strings.TrimSpace(C.GoString(C.Z3_eval_smtlib2_string(c, text)))
	}
	switch answer := eval(script + "(check-sat-using smt)"); {
	case ctx.Err() != nil:
		return nil, false, context.Cause(ctx)
	case answer == "unsat":
		return nil, false, nil
	case answer != "sat":
		return nil, false, fmt.Errorf("z3 gave up: %s", answer)
	}
	for _, term := range terms {
		values = append(values, eval("(eval "+term+" :completion true)"))
	}
	return values, true, nil
}

// Integers is Decide for the named integers.
func Integers(ctx context.Context, script string, names ...string) (values []*big.Int, sat bool, err error) {
	texts, sat, err := Decide(ctx, script, names...)
	for i, text := range texts {
		value, ok := new(big.Int).SetString(strings.NewReplacer("(", "", ")", "", " ", "").Replace(text), 10)
		if !ok {
			return nil, false, fmt.Errorf("z3: %s has the value %q", names[i], text)
		}
		values = append(values, value)
	}
	return values, sat, err
}

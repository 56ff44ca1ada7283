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
	configure()
	c := C.plainContext()
	if c == nil {
		return nil, false, errors.New("z3: cannot make a context")
	}
	defer C.Z3_del_context(c)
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

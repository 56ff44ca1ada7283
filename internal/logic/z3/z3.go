// Package z3 decides formulas with the Z3 library, in process.
package z3

/*
#cgo LDFLAGS: -lz3
#include <stdlib.h>
#include <z3.h>

enum { opVar = 1, opAnd = 2, opIte = 3 };

static Z3_ast keep(Z3_context c, Z3_ast_vector held, Z3_ast a) {
	if (a) Z3_ast_vector_push(c, held, a);
	return a;
}

static Z3_ast literal(Z3_context c, Z3_ast_vector held, Z3_ast a, int negated) {
	return negated && a ? keep(c, held, Z3_mk_not(c, a)) : a;
}

// node makes a whole node in one call from Go. Bit i of negated is for the i-th operand.
static Z3_ast node(Z3_context c, Z3_ast_vector held, int op, int name, Z3_ast x, Z3_ast y, Z3_ast z, int negated) {
	Z3_ast args[3] = {literal(c, held, x, negated & 1), literal(c, held, y, negated & 2), literal(c, held, z, negated & 4)};
	switch (op) {
	case opVar: return keep(c, held, Z3_mk_const(c, Z3_mk_int_symbol(c, name), Z3_mk_bool_sort(c)));
	case opAnd: return keep(c, held, Z3_mk_and(c, 2, args));
	case opIte: return keep(c, held, Z3_mk_ite(c, args[0], args[1], args[2]));
	}
	return keep(c, held, Z3_mk_true(c));
}

static int holds(Z3_context c, Z3_model m, Z3_ast v) {
	Z3_ast value = Z3_model_get_const_interp(c, m, Z3_get_app_decl(c, Z3_to_app(c, v)));
	return value && Z3_get_bool_value(c, value) == Z3_L_TRUE;
}

// Compacting a model of Booleans takes longer than finding it.
static void configure(void) { Z3_global_param_set("model.compact", "false"); }

static Z3_context context(void) {
	Z3_config config = Z3_mk_config();
	Z3_context c = Z3_mk_context_rc(config);
	Z3_del_config(config);
	if (c) Z3_set_error_handler(c, NULL);
	return c;
}

// Z3 would otherwise take SIGINT from the program while it solves.
static Z3_solver solver(Z3_context c) {
	Z3_solver s = Z3_mk_simple_solver(c);
	Z3_solver_inc_ref(c, s);
	Z3_params p = Z3_mk_params(c);
	Z3_params_inc_ref(c, p);
	Z3_params_set_bool(c, p, Z3_mk_string_symbol(c, "ctrl_c"), false);
	// Both only cost time on formulas without theories.
	Z3_params_set_uint(c, p, Z3_mk_string_symbol(c, "relevancy"), 0);
	Z3_params_set_uint(c, p, Z3_mk_string_symbol(c, "arith.solver"), 0);
	Z3_solver_set_params(c, s, p);
	Z3_params_dec_ref(c, p);
	return s;
}
*/
import "C"

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

// Version returns the version of the Z3 library.
func Version() string {
	var major, minor, build, revision C.uint
	C.Z3_get_version(&major, &minor, &build, &revision)
	return fmt.Sprintf("%d.%d.%d", major, minor, build)
}

var configure = sync.OnceFunc(func() { C.configure() })

// Solver is a Z3 context, for one goroutine at a time. The zero Solver is ready:
// the context is made when it is first needed. Close frees it.
type Solver struct {
	// Fresh gives each problem a new Z3 solver, which is slower, to measure against.
	Fresh bool

	c      C.Z3_context
	solver C.Z3_solver
}

// Close frees the context. The solver can be used again.
func (s *Solver) Close() {
	if s.c != nil {
		C.Z3_solver_dec_ref(s.c, s.solver)
		C.Z3_del_context(s.c)
		s.c, s.solver = nil, nil
	}
}

// Problem is a set of assertions over one table.
type Problem struct {
	c     C.Z3_context
	s     C.Z3_solver
	ctx   context.Context
	table *term.Table
	held  C.Z3_ast_vector
	asts  map[term.Term]C.Z3_ast
	model C.Z3_model
	err   error
}

// With calls use on an empty problem, which ends when use returns.
// Once ctx is done, every Check fails.
func (s *Solver) With(ctx context.Context, table *term.Table, use func(smt.Problem) error) error {
	if s.c == nil {
		configure()
		if s.c = C.context(); s.c == nil {
			return errors.New("z3: cannot make a context")
		}
		s.solver = C.solver(s.c)
	} else if s.Fresh {
		C.Z3_solver_dec_ref(s.c, s.solver)
		s.solver = C.solver(s.c)
	}
	p := &Problem{c: s.c, s: s.solver, ctx: ctx, table: table, held: C.Z3_mk_ast_vector(s.c), asts: map[term.Term]C.Z3_ast{}}
	C.Z3_ast_vector_inc_ref(p.c, p.held)
	C.Z3_solver_push(p.c, p.s)
	p.note()
	stop := p.interruptWhenDone()
	err := use(p)
	interrupted := stop()
	p.dropModel()
	C.Z3_solver_pop(p.c, p.s, 1)
	p.note()
	C.Z3_ast_vector_dec_ref(p.c, p.held)
	if interrupted || p.err != nil {
		s.Close() // its state can no longer be trusted
	}
	return err
}

// interruptWhenDone keeps interrupting, because Z3 forgets an interrupt that comes just before a check.
func (p *Problem) interruptWhenDone() (stop func() (interrupted bool)) {
	finished, quiet := make(chan struct{}), make(chan struct{})
	cancel := context.AfterFunc(p.ctx, func() {
		defer close(quiet)
		for {
			C.Z3_interrupt(p.c)
			select {
			case <-finished:
				return
			case <-time.After(10 * time.Millisecond):
			}
		}
	})
	return func() bool {
		if cancel() {
			return false
		}
		close(finished)
		<-quiet
		return true
	}
}

// note keeps the first error of Z3's. No Check succeeds after one.
func (p *Problem) note() {
	if code := C.Z3_get_error_code(p.c); code != C.Z3_OK && p.err == nil {
		p.err = fmt.Errorf("z3: %s", C.GoString(C.Z3_get_error_msg(p.c, code)))
	}
}

func (p *Problem) dropModel() {
	if p.model != nil {
		C.Z3_model_dec_ref(p.c, p.model)
		p.model = nil
	}
}

func (p *Problem) ast(t term.Term) C.Z3_ast {
	ast, ok := p.asts[t]
	if ok || p.err != nil {
		return ast
	}
	if t.Negated() {
		ast = C.literal(p.c, p.held, p.ast(t.Not()), 1)
	} else {
		n := p.table.Node(t)
		var operands [3]C.Z3_ast
		var negated C.int
		for i, operand := range n.Operands() {
			if operands[i] = p.ast(operand.Positive()); operand.Negated() {
				negated |= 1 << i
			}
		}
		if p.err != nil {
			return nil
		}
		op := [...]C.int{term.OpVar: C.opVar, term.OpAnd: C.opAnd, term.OpIte: C.opIte}[n.Op]
		ast = C.node(p.c, p.held, op, C.int(t>>1), operands[0], operands[1], operands[2], negated)
	}
	if ast == nil && p.err == nil {
		p.err = errors.New("z3: cannot make a term")
	}
	p.asts[t] = ast
	return ast
}

// Assert adds a formula.
func (p *Problem) Assert(t term.Term) {
	if ast := p.ast(t); p.err == nil {
		C.Z3_solver_assert(p.c, p.s, ast)
		p.note()
	}
}

// Check reports whether the assertions can hold, together with the assumed
// literals. Where Z3 does not know, that is an error.
func (p *Problem) Check(assumed ...term.Term) (bool, error) {
	literals := make([]C.Z3_ast, len(assumed)+1)
	for i, t := range assumed {
		literals[i] = p.ast(t)
	}
	p.dropModel()
	result := C.Z3_lbool(C.Z3_L_UNDEF)
	if p.err == nil && p.ctx.Err() == nil {
		result = C.Z3_solver_check_assumptions(p.c, p.s, C.uint(len(assumed)), &literals[0])
		p.note()
	}
	if result == C.Z3_L_TRUE {
		if p.model = C.Z3_solver_get_model(p.c, p.s); p.model != nil {
			C.Z3_model_inc_ref(p.c, p.model)
		} else if p.err == nil {
			p.err = errors.New("z3: no model")
		}
	}
	switch {
	case p.ctx.Err() != nil:
		return false, context.Cause(p.ctx)
	case p.err != nil:
		return false, p.err
	case result == C.Z3_L_UNDEF:
		return false, fmt.Errorf("z3 gave up: %s", C.GoString(C.Z3_solver_get_reason_unknown(p.c, p.s)))
	}
	return result == C.Z3_L_TRUE, nil
}

// Value returns a variable's value after a Check that reported true.
func (p *Problem) Value(v term.Term) bool {
	ast, ok := p.asts[v]
	return ok && C.holds(p.c, p.model, ast) != 0
}

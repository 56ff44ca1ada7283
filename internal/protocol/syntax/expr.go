package syntax

import (
	"fmt"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// Operands returns the expressions directly inside e.
func Operands(e Expr) []Expr {
	switch e := e.(type) {
	case *List:
		return e.Items
	case *Cons:
		return []Expr{e.Head, e.Tail}
	case *Call:
		return e.Args
	case *Binary:
		return []Expr{e.Left, e.Right}
	case *Not:
		return []Expr{e.X}
	}
	return nil
}

// Walk visits e and every expression inside it. It does not enter the functions that e calls. A nil e has nothing to visit.
func Walk(e Expr, visit func(Expr)) {
	if e == nil {
		return
	}
	visit(e)
	for _, operand := range Operands(e) {
		Walk(operand, visit)
	}
}

// Vars returns each use of a variable in the expressions, wildcards too.
func Vars(exprs ...Expr) []*Var {
	var vars []*Var
	for _, e := range exprs {
		Walk(e, func(part Expr) {
			if v, ok := part.(*Var); ok {
				vars = append(vars, v)
			}
		})
	}
	return vars
}

// PatternParts returns the variables that matching the patterns gives a value, and the calls and operations in them,
// which must be computed.
func PatternParts(patterns ...Expr) (bound []*Var, computed []Expr) {
	for _, pattern := range patterns {
		switch e := pattern.(type) {
		case nil, *Const:
		case *Var:
			bound = append(bound, e)
		case *List, *Cons:
			vars, exprs := PatternParts(Operands(e)...)
			bound, computed = append(bound, vars...), append(computed, exprs...)
		default:
			computed = append(computed, e)
		}
	}
	return bound, computed
}

// Same reports whether two expressions are written alike.
func Same(a, b Expr) bool { return a.String() == b.String() }

func joined(exprs []Expr) string {
	texts := make([]string, len(exprs))
	for i, e := range exprs {
		texts[i] = e.String()
	}
	return strings.Join(texts, ", ")
}

func operandText(e Expr) string {
	switch e.(type) {
	case *Binary, *Cons:
		return "(" + e.String() + ")"
	}
	return e.String()
}

func (e *Var) String() string   { return e.Name }
func (e *Const) String() string { return e.Value.String() }
func (e *List) String() string  { return "[" + joined(e.Items) + "]" }
func (e *Call) String() string  { return e.Name + "(" + joined(e.Args) + ")" }
func (e *Not) String() string   { return "!" + operandText(e.X) }

func (e *Cons) String() string {
	if _, ok := e.Tail.(*Cons); ok {
		return operandText(e.Head) + "::" + e.Tail.String()
	}
	return operandText(e.Head) + "::" + operandText(e.Tail)
}

func (e *Binary) String() string {
	return fmt.Sprintf("%s %s %s", operandText(e.Left), e.Op, operandText(e.Right))
}

func (a *Atom) String() string {
	before := joined(a.Args[:a.Location])
	if before != "" {
		before += ", "
	}
	return a.Name + "(" + before + "@" + joined(a.Args[a.Location:]) + ")"
}

func partText(f Formula) string {
	switch f.(type) {
	case *Connective, *Exists:
		return "(" + f.String() + ")"
	}
	return f.String()
}

func (f *Negation) String() string { return "not " + partText(f.X) }
func (f *Exists) String() string {
	return "exists " + strings.Join(f.Vars, ", ") + ": " + f.Body.String()
}
func (f *Test) String() string   { return f.Expr.String() }
func (f *Honest) String() string { return "honest(" + f.Node.String() + ")" }
func (f *Use) String() string    { return f.Name + "(" + joined(f.Args) + ")" }

func (f *Connective) String() string {
	return fmt.Sprintf("%s %s %s", partText(f.Left), f.Op, partText(f.Right))
}

func (f *Derived) String() string {
	if f.By == nil {
		return f.Atom.String()
	}
	return f.Atom.String() + " by " + f.By.String()
}

// WalkFormula visits f and every formula inside it. It does not enter the definitions that f uses.
func WalkFormula(f Formula, visit func(Formula)) {
	visit(f)
	switch f := f.(type) {
	case *Negation:
		WalkFormula(f.X, visit)
	case *Exists:
		WalkFormula(f.Body, visit)
	case *Connective:
		WalkFormula(f.Left, visit)
		WalkFormula(f.Right, visit)
	}
}

// Terms returns the expressions of a *Test, *Honest, *Derived or *Use, and none for other formulas.
func Terms(f Formula) []Expr {
	switch f := f.(type) {
	case *Test:
		return []Expr{f.Expr}
	case *Honest:
		return []Expr{f.Node}
	case *Use:
		return f.Args
	case *Derived:
		if f.By != nil {
			return append(append([]Expr{}, f.Atom.Args...), f.By)
		}
		return f.Atom.Args
	}
	return nil
}

// Bindings gives variables their values.
type Bindings map[string]value.Value

// Eval defines what an expression means. The result is None where it is undefined, or needs a variable that has no value.
func Eval(e Expr, env Bindings) value.Value {
	switch e := e.(type) {
	case *Var:
		return env[e.Name]
	case *Const:
		return e.Value
	case *Cons:
		return value.Cons(Eval(e.Head, env), Eval(e.Tail, env))
	case *Not:
		return value.Not(Eval(e.X, env))
	case *Binary:
		left := Eval(e.Left, env)
		if e.Op.Decided(left) {
			return left
		}
		return e.Op.Apply(left, Eval(e.Right, env))
	}
	args, defined := EvalAll(Operands(e), env)
	call, isCall := e.(*Call)
	switch {
	case !defined:
		return value.None
	case !isCall:
		return value.List(args...)
	case call.Builtin != nil:
		return call.Builtin.Call(args)
	}
	return call.Function.Apply(args...)
}

// EvalAll evaluates expressions, and reports whether all of them are defined.
func EvalAll(exprs []Expr, env Bindings) ([]value.Value, bool) {
	values := make([]value.Value, len(exprs))
	for i, e := range exprs {
		values[i] = Eval(e, env)
		if values[i] == value.None {
			return nil, false
		}
	}
	return values, true
}

// Apply calls the function.
func (f *Function) Apply(args ...value.Value) value.Value {
	env := make(Bindings, len(args))
	for i, name := range f.Params {
		env[name] = args[i]
	}
	for _, c := range f.Cases {
		if c.If == nil || Eval(c.If, env) == value.True {
			return Eval(c.Return, env)
		}
	}
	return value.None
}

// Match matches patterns against values, and adds their variables to env, even if it then fails.
// The calls and operations in the patterns are computed last, so they may use any variable that the patterns bind.
func Match(patterns []Expr, values []value.Value, env Bindings) bool {
	return MatchShape(patterns, values, env, func(Expr, value.Value) bool { return true }) &&
		MatchShape(patterns, values, env, func(e Expr, v value.Value) bool { return Eval(e, env) == v })
}

// MatchShape is Match, but leaves each call and operation to computed, with the value that it must have.
func MatchShape(patterns []Expr, values []value.Value, env Bindings, computed func(Expr, value.Value) bool) bool {
	for i, pattern := range patterns {
		v := values[i]
		var matches bool
		switch e := pattern.(type) {
		case *Const:
			matches = e.Value == v
		case *Var:
			if e.Name != Wildcard && env[e.Name] == value.None {
				env[e.Name] = v
			}
			matches = e.Name == Wildcard || env[e.Name] == v
		case *List:
			matches = v.Kind() == value.KindList && v.Len() == len(e.Items) && MatchShape(e.Items, v.Items(), env, computed)
		case *Cons:
			head, tail := v.Split()
			matches = head != value.None && MatchShape(Operands(e), []value.Value{head, tail}, env, computed)
		default:
			matches = computed(e, v)
		}
		if !matches {
			return false
		}
	}
	return true
}

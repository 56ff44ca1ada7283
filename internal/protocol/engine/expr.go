package engine

import (
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// Expressions are compiled to closures, and each variable to one cell. That is safe because nothing is entered twice
// at once: functions do not recurse, and what a rule derives waits in a queue. syntax.Eval defines what they must compute.
type (
	compute func() value.Value
	matcher func(value.Value) bool
	// cells holds the variables that have a value at some point of a plan.
	cells map[string]*value.Value
)

func (s cells) know(exprs ...syntax.Expr) bool {
	for _, v := range syntax.Vars(exprs...) {
		if s[v.Name] == nil {
			return false
		}
	}
	return true
}

func (s cells) bind(name string) *value.Value {
	s[name] = new(value.Value)
	return s[name]
}

// function is a compiled #def_func. The caller fills params.
type function struct {
	params []value.Value
	body   compute
}

func (c *compiler) function(written *syntax.Function) *function {
	if f := c.functions[written]; f != nil {
		return f
	}
	f := &function{params: make([]value.Value, len(written.Params))}
	known := cells{}
	for i, name := range written.Params {
		known[name] = &f.params[i]
	}
	conditions, results := make([]compute, len(written.Cases)), make([]compute, len(written.Cases))
	for i, each := range written.Cases {
		if each.If != nil {
			conditions[i] = c.expr(each.If, known)
		}
		results[i] = c.expr(each.Return, known)
	}
	e := c.Engine
	f.body = func() value.Value {
		e.spend(1 + len(conditions)/8)
		for i, condition := range conditions {
			if condition == nil || condition() == value.True {
				return results[i]()
			}
		}
		return value.None
	}
	c.functions[written] = f
	return f
}

func (c *compiler) exprs(exprs []syntax.Expr, known cells) []compute {
	computes := make([]compute, len(exprs))
	for i, e := range exprs {
		computes[i] = c.expr(e, known)
	}
	return computes
}

// fill computes values, and reports whether all are defined.
func fill(values []value.Value, computes []compute) bool {
	for i, each := range computes {
		values[i] = each()
		if values[i] == value.None {
			return false
		}
	}
	return true
}

func (c *compiler) expr(e syntax.Expr, known cells) compute {
	if list, ok := e.(*syntax.List); ok && isLiteral(list) {
		constant := syntax.Eval(list, nil)
		return func() value.Value { return constant }
	}
	operands := c.exprs(syntax.Operands(e), known)
	apply := func(args []value.Value) value.Value { return value.List(args...) }
	switch e := e.(type) {
	case *syntax.Var:
		cell := known[e.Name]
		return func() value.Value { return *cell }
	case *syntax.Const:
		return func() value.Value { return e.Value }
	case *syntax.Cons:
		return func() value.Value { return value.Cons(operands[0](), operands[1]()) }
	case *syntax.Not:
		return func() value.Value { return value.Not(operands[0]()) }
	case *syntax.Binary:
		return c.binary(e.Op, operands[0], operands[1])
	case *syntax.Call:
		apply = c.callee(e)
	}
	args := make([]value.Value, len(operands))
	return func() value.Value {
		if !fill(args, operands) {
			return value.None
		}
		return apply(args)
	}
}

// isLiteral reports whether a list is of constants alone, and so short that making it passes no limit.
func isLiteral(list *syntax.List) bool {
	size := value.Empty.Size()
	for _, item := range list.Items {
		constant, ok := item.(*syntax.Const)
		if !ok {
			return false
		}
		size += constant.Value.Size()
	}
	return size <= value.MaxSize
}

func (c *compiler) callee(call *syntax.Call) func([]value.Value) value.Value {
	e := c.Engine
	if call.Builtin != nil {
		return func(args []value.Value) value.Value {
			if len(args) > 0 {
				e.spend(args[0].Len() / 8) // so that the limit on steps bounds the time, though lists grow long
			}
			return call.Builtin.Call(args)
		}
	}
	f := c.function(call.Function)
	return func(args []value.Value) value.Value {
		copy(f.params, args)
		return f.body()
	}
}

func (c *compiler) binary(op value.Op, left, right compute) compute {
	e := c.Engine
	compares := op >= value.Equal && op <= value.GreaterOrEqual
	return func() value.Value {
		a := left()
		if op.Decided(a) {
			return a
		}
		b := right()
		if compares && e.trial != nil {
			e.trial.compared(a, b)
		}
		return op.Apply(a, b)
	}
}

// matcher compiles a pattern, and adds its variables to known.
func (c *compiler) matcher(pattern syntax.Expr, known cells) matcher {
	if v, ok := pattern.(*syntax.Var); ok && known[v.Name] == nil {
		cell := known.bind(v.Name)
		return func(found value.Value) bool {
			*cell = found
			return true
		}
	}
	if cons, ok := pattern.(*syntax.Cons); ok {
		matchHead := c.matcher(cons.Head, known)
		matchTail := c.matcher(cons.Tail, known)
		return func(found value.Value) bool {
			head, tail := found.Split()
			return head != value.None && matchHead(head) && matchTail(tail)
		}
	}
	wanted := c.expr(pattern, known)
	return func(found value.Value) bool { return found == wanted() }
}

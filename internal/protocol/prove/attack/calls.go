package attack

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// env gives variables their terms.
type env map[string]*term

// call is a function or an operator that waits to know more of its arguments.
type call struct {
	expr   syntax.Expr
	args   []*term
	result *term
	// finished is bound once the call has nothing more to say, and guessed once a branch has chosen how it goes.
	finished, guessed *term
}

func (c *call) waits() bool { return c.finished.bound == nil }

func (c *call) builtin() string {
	if f, ok := c.expr.(*syntax.Call); ok && f.Builtin != nil {
		return f.Builtin.Name
	}
	return ""
}

// longestList bounds the lists that a constant size or position makes.
const longestList = 64

func (s *search) evalAll(exprs []syntax.Expr, vars env) ([]*term, bool) {
	terms := make([]*term, len(exprs))
	for i, e := range exprs {
		terms[i] = s.eval(e, vars)
		if terms[i] == nil {
			return nil, false
		}
	}
	return terms, true
}

// match makes expressions equal to terms.
func (s *search) match(exprs []syntax.Expr, terms []*term, vars env) bool {
	own, ok := s.evalAll(exprs, vars)
	return ok && s.unifyAll(own, terms)
}

// eval returns an expression's term, or nil if it cannot be defined. It adds the variables that it meets to vars.
// f_first(X) makes X a list with a first item, so a rule's conditions give shape to the messages that it accepts.
func (s *search) eval(e syntax.Expr, vars env) *term {
	switch e := e.(type) {
	case *syntax.Const:
		return constant(e.Value)
	case *syntax.Var:
		if vars[e.Name] == nil || e.Name == syntax.Wildcard {
			vars[e.Name] = s.fresh(anything)
		}
		return vars[e.Name]
	}
	args, ok := s.evalAll(syntax.Operands(e), vars)
	if !ok {
		return nil
	}
	switch e := e.(type) {
	case *syntax.List:
		return listOf(args, empty)
	case *syntax.Cons:
		return onlyIf(s.cast(args[1], list), listOf(args[:1], args[1]))
	case *syntax.Binary:
		if e.Op <= value.Remainder && (!s.cast(args[0], number) || !s.cast(args[1], number)) {
			return nil
		}
	case *syntax.Call:
		if e.Builtin != nil {
			return s.evalBuiltin(e, args)
		}
		if cases := e.Function.Cases; len(cases) > 0 && cases[0].If == nil {
			return s.eval(cases[0].Return, parameters(e.Function, args))
		}
	}
	return s.suspend(e, args)
}

func parameters(f *syntax.Function, args []*term) env {
	vars := env{}
	for i, name := range f.Params {
		vars[name] = args[i]
	}
	return vars
}

func onlyIf(ok bool, t *term) *term {
	if !ok {
		return nil
	}
	return t
}

func (s *search) evalBuiltin(e *syntax.Call, args []*term) *term {
	switch e.Builtin.Name {
	case "f_empty", "f_append":
		return listOf(args, empty)
	case "f_prepend":
		return onlyIf(s.cast(args[1], list), listOf(args[:1], args[1]))
	case "f_first", "f_removeFirst":
		head, tail := s.fresh(anything), s.fresh(list)
		if !s.unify(args[0], compound(cons, head, tail)) {
			return nil
		}
		if e.Builtin.Name == "f_first" {
			return head
		}
		return tail
	case "f_privateKey":
		return compound(privateKey, args[0], nil)
	case "f_publicKey":
		return compound(publicKey, args[0], nil)
	case "f_sign":
		return onlyIf(s.unify(args[1], compound(privateKey, s.fresh(anything), nil)), compound(signature, args[0], args[1]))
	case "f_mac":
		return compound(mac, args[0], args[1])
	case "f_verify", "f_verifymac":
		return s.suspend(e, args)
	case "f_concat":
		return onlyIf(s.cast(args[0], list) && s.cast(args[1], list), s.suspend(e, args))
	}
	return onlyIf(s.cast(args[0], list), s.suspend(e, args))
}

func (s *search) suspend(e syntax.Expr, args []*term) *term {
	c := &call{e, args, s.fresh(anything), s.fresh(anything), s.fresh(anything)}
	s.calls = append(s.calls, c)
	return c.result
}

// propagate draws from the waiting calls all that follows without a choice, and reports whether they can still hold.
func (s *search) propagate() bool {
	for changes := -1; changes != len(s.changes); {
		changes = len(s.changes)
		for _, c := range s.calls {
			if !c.waits() {
				continue
			}
			finished, ok := s.advance(c)
			if !ok || finished && !s.unify(c.finished, yes) {
				return false
			}
		}
	}
	return true
}

func (s *search) advance(c *call) (finished, ok bool) {
	if !slices.ContainsFunc(c.args, func(arg *term) bool { return arg.has(nil) }) && !isCheck(c.builtin()) {
		computed := compute(c.expr, values(c.args))
		return true, computed != value.None && s.unify(c.result, constant(computed))
	}
	result := c.result.resolved().atom
	switch e := c.expr.(type) {
	case *syntax.Binary:
		return s.advanceOperator(e.Op, c)
	case *syntax.Not:
		return result != value.None, result == value.None || s.unify(c.args[0], constant(value.Not(result)))
	}
	switch name := c.builtin(); {
	case isCheck(name):
		return s.advanceCheck(c)
	case name != "":
		return s.advanceList(name, c)
	}
	return false, true
}

func isCheck(builtin string) bool { return builtin == "f_verify" || builtin == "f_verifymac" }

func compute(e syntax.Expr, args []value.Value) value.Value {
	switch e := e.(type) {
	case *syntax.Binary:
		return e.Op.Apply(args[0], args[1])
	case *syntax.Call:
		if e.Builtin != nil {
			return e.Builtin.Call(args)
		}
		return e.Function.Apply(args...)
	}
	return value.Not(args[0])
}

func (s *search) advanceOperator(op value.Op, c *call) (finished, ok bool) {
	a, b, result := c.args[0], c.args[1], c.result.resolved().atom
	switch {
	case op == value.Equal && result == value.True, op == value.NotEqual && result == value.False:
		return true, s.unify(a, b)
	case value.Equal <= op && op <= value.GreaterOrEqual && identical(a, b):
		return true, s.unify(c.result, constant(op.Apply(value.True, value.True)))
	case op == value.And && result == value.True, op == value.Or && result == value.False:
		return true, s.unify(a, c.result) && s.unify(b, c.result)
	case op.Decided(a.resolved().atom):
		return true, s.unify(c.result, a)
	case result == value.None || op != value.Add && op != value.Subtract:
		return false, true
	}
	// A sum gives one operand, once the other is known.
	var solution value.Value
	open := a
	switch x, y := a.resolved().atom, b.resolved().atom; {
	case x == value.None && y == value.None:
		return false, true
	case y != value.None && op == value.Add:
		solution = value.Subtract.Apply(result, y)
	case y != value.None:
		solution = value.Add.Apply(result, y)
	case op == value.Add:
		open, solution = b, value.Subtract.Apply(result, x)
	default:
		open, solution = b, value.Subtract.Apply(x, result)
	}
	return true, solution != value.None && s.unify(open, constant(solution))
}

func (s *search) advanceCheck(c *call) (finished, ok bool) {
	passes := func() bool {
		message, token, key := c.args[0], c.args[1], c.args[2]
		if c.builtin() == "f_verifymac" {
			return s.unify(token, compound(mac, message, key))
		}
		owner := s.fresh(anything)
		return s.unify(key, compound(publicKey, owner, nil)) && s.unify(token, compound(signature, message, compound(privateKey, owner, nil)))
	}
	switch {
	case identical(c.result, one):
		return true, passes()
	case slices.ContainsFunc(c.args, func(arg *term) bool { return arg.has(nil) }):
		return false, true
	case passes():
		return true, s.unify(c.result, one)
	}
	return true, s.unify(c.result, zero)
}

func (s *search) advanceList(name string, c *call) (finished, ok bool) {
	items, tail := c.args[0].spine()
	closed, n := tail.form != variable, len(items)
	switch name {
	case "f_size":
		if closed {
			return true, s.unify(c.result, constant(value.Int(int64(n))))
		}
		if size, known := c.result.integer(); known {
			return true, 0 <= size && size <= longestList && s.unify(c.args[0], listOf(s.freshRow(int(size)), empty))
		}
	case "f_item":
		if position, known := c.args[1].integer(); known {
			before := s.freshRow(int(min(max(position-1, 0), longestList)))
			return true, 1 <= position && position <= longestList && s.unify(c.args[0], listOf(append(before, c.result), s.fresh(list)))
		}
	case "f_member":
		if slices.ContainsFunc(items, func(item *term) bool { return identical(item, c.args[1]) }) {
			return true, s.unify(c.result, one)
		}
	case "f_last":
		return closed, !closed || n > 0 && s.unify(c.result, items[n-1])
	case "f_removeLast":
		return closed, !closed || n > 0 && s.unify(c.result, listOf(items[:n-1], empty))
	case "f_concat":
		return closed, !closed || s.unify(c.result, listOf(items, c.args[1]))
	}
	return false, true
}

// guesses returns the ways in which a waiting call can go, or none if it is best left until its variables have values.
func (s *search) guesses(c *call) (ways []func() bool) {
	equal := func(a, b *term) func() bool { return func() bool { return s.unify(a, b) } }
	switch e := c.expr.(type) {
	case *syntax.Binary:
		if (e.Op == value.And || e.Op == value.Or) && c.result.resolved().form == atom {
			return []func() bool{equal(c.args[0], c.result), equal(c.args[1], c.result)}
		}
		return nil
	case *syntax.Not:
		return nil
	case *syntax.Call:
		if e.Function != nil {
			for _, each := range e.Function.Cases {
				ways = append(ways, func() bool {
					vars := parameters(e.Function, c.args)
					return (each.If == nil || s.match([]syntax.Expr{each.If}, []*term{yes}, vars)) &&
						s.match([]syntax.Expr{each.Return}, []*term{c.result}, vars)
				})
			}
			return ways
		}
	}
	if isCheck(c.builtin()) {
		return []func() bool{equal(c.result, one), equal(c.result, zero)}
	}
	items, tail := c.args[0].spine()
	if tail.form == variable {
		const mostAdded = 5
		for added := range mostAdded + 1 {
			ways = append(ways, func() bool { return s.spend(added) && s.unify(tail, listOf(s.freshRow(added), empty)) })
		}
		return ways
	}
	for i, item := range items {
		if c.builtin() == "f_member" && !identical(c.result, zero) {
			ways = append(ways, equal(item, c.args[1]))
		} else if c.builtin() == "f_item" {
			ways = append(ways, equal(c.args[1], constant(value.Int(int64(i+1)))))
		}
	}
	if len(ways) > 0 && c.builtin() == "f_member" {
		ways = append(ways, equal(c.result, zero))
	}
	return ways
}

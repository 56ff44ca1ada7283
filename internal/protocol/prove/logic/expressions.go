package logic

import (
	"math"

	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/fol"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// result is what syntax.Eval gives. Where it is not defined, its value is some value that means nothing.
type result struct{ value, defined *fol.Term }

// cryptography collects the signatures and MACs that a rule computes and checks, on whichever branch of a function.
type cryptography struct {
	made   []*fol.Term
	checks []check
}

// check is a call of f_verify or f_verifymac. If it passes, the node holds the token.
type check struct{ token, passes *fol.Term }

func (e *encoder) number(n int64) *fol.Term { return e.Make(fol.Number, e.Integer(n)) }

func (e *encoder) truth(formula *fol.Term) *fol.Term { return e.Make(fol.Truth, formula) }

func (e *encoder) oneOrZero(formula *fol.Term) *fol.Term {
	return e.If(formula, e.number(1), e.number(0))
}

func (e *encoder) isTrue(r result) *fol.Term {
	return e.And(r.defined, e.Equal(r.value, e.truth(fol.True)))
}

func (e *encoder) constants(values []value.Value) (terms []*fol.Term) {
	for _, v := range values {
		terms = append(terms, e.constant(v))
	}
	return terms
}

func (e *encoder) constant(v value.Value) *fol.Term {
	message, key := v.Parts()
	switch v.Kind() {
	case value.KindBool:
		if v == value.True {
			return e.truth(fol.True)
		}
		return e.truth(fol.False)
	case value.KindInt:
		n, _ := v.Int()
		return e.number(n)
	case value.KindName:
		return e.Word(fol.Name, v.Text())
	case value.KindText:
		return e.Word(fol.Text, v.Text())
	case value.KindList:
		return e.list(e.constants(v.Items()))
	case value.KindPrivateKey:
		return e.Make(fol.PrivateKey, e.constant(v.Owner()))
	case value.KindPublicKey:
		return e.Make(fol.PublicKey, e.constant(v.Owner()))
	case value.KindSignature:
		return e.Make(fol.Signature, e.constant(message), e.constant(key))
	case value.KindMAC:
		return e.Make(fol.MAC, e.constant(message), e.constant(key))
	default:
		panic("logic: a value of an unknown kind")
	}
}

func (e *encoder) evalAll(exprs []syntax.Expr, env bindings, calls *cryptography) (values []*fol.Term, defined *fol.Term) {
	defined = fol.True
	for _, x := range exprs {
		r := e.eval(x, env, calls)
		values, defined = append(values, r.value), e.And(defined, r.defined)
	}
	return values, defined
}

// eval is syntax.Eval. A wildcard, which only an atom of a body has here, is a fresh constant. calls may be nil.
func (e *encoder) eval(x syntax.Expr, env bindings, calls *cryptography) result {
	switch x := x.(type) {
	case *syntax.Var:
		if x.Name == syntax.Wildcard {
			return result{e.Fresh(fol.Value, "any"), fol.True}
		}
		return result{env[x.Name], fol.True}
	case *syntax.Const:
		return result{e.constant(x.Value), fol.True}
	case *syntax.Binary:
		return e.binary(x.Op, e.eval(x.Left, env, calls), e.eval(x.Right, env, calls))
	}
	args, defined := e.evalAll(syntax.Operands(x), env, calls)
	var r result
	switch x := x.(type) {
	case *syntax.List:
		r = result{e.list(args), fol.True}
	case *syntax.Cons:
		r = e.builtin("f_prepend", args, calls)
	case *syntax.Not:
		r = result{e.truth(e.Not(e.Part(fol.Truth, 0, args[0]))), e.Is(fol.Truth, args[0])}
	case *syntax.Call:
		if x.Builtin != nil {
			r = e.builtin(x.Builtin.Name, args, calls)
		} else {
			r = e.call(x.Function, args, calls)
		}
	}
	return result{r.value, e.And(defined, r.defined)}
}

func (e *encoder) call(f *syntax.Function, args []*fol.Term, calls *cryptography) result {
	env := bindings{}
	for i, name := range f.Params {
		env[name] = args[i]
	}
	r := result{e.number(0), fol.False}
	for i := len(f.Cases) - 1; i >= 0; i-- {
		chosen, returned := fol.True, e.eval(f.Cases[i].Return, env, calls)
		if f.Cases[i].If != nil {
			chosen = e.isTrue(e.eval(f.Cases[i].If, env, calls))
		}
		r = result{e.If(chosen, returned.value, r.value), e.If(chosen, returned.defined, r.defined)}
	}
	return r
}

func (e *encoder) builtin(name string, args []*fol.Term, calls *cryptography) result {
	if calls == nil {
		calls = &cryptography{}
	}
	switch name {
	case "f_privateKey":
		return result{e.Make(fol.PrivateKey, args[0]), fol.True}
	case "f_publicKey":
		return result{e.Make(fol.PublicKey, args[0]), fol.True}
	case "f_sign":
		token := e.Make(fol.Signature, args...)
		calls.made = append(calls.made, token)
		return result{token, e.Is(fol.PrivateKey, args[1])}
	case "f_mac":
		token := e.Make(fol.MAC, args...)
		calls.made = append(calls.made, token)
		return result{token, fol.True}
	case "f_verify":
		token := e.Make(fol.Signature, args[0], e.Make(fol.PrivateKey, e.Part(fol.PublicKey, 0, args[2])))
		passes := e.And(e.Is(fol.PublicKey, args[2]), e.Equal(args[1], token))
		calls.checks = append(calls.checks, check{token, passes})
		return result{e.oneOrZero(passes), fol.True}
	case "f_verifymac":
		token := e.Make(fol.MAC, args[0], args[2])
		passes := e.Equal(args[1], token)
		calls.checks = append(calls.checks, check{token, passes})
		return result{e.oneOrZero(passes), fol.True}
	}
	return e.listFunction(name, args)
}

func (e *encoder) binary(op value.Op, left, right result) result {
	a, b := left.value, right.value
	defined := e.And(left.defined, right.defined)
	switch op {
	case value.Equal:
		e.compared(a, b)
		return result{e.truth(e.Equal(a, b)), defined}
	case value.NotEqual:
		e.compared(a, b)
		return result{e.truth(e.Not(e.Equal(a, b))), defined}
	case value.Less:
		return result{e.truth(e.less(a, b)), defined}
	case value.LessOrEqual:
		return result{e.truth(e.Not(e.less(b, a))), defined}
	case value.Greater:
		return result{e.truth(e.less(b, a)), defined}
	case value.GreaterOrEqual:
		return result{e.truth(e.Not(e.less(a, b))), defined}
	case value.And, value.Or:
		x, y := e.Part(fol.Truth, 0, a), e.Part(fol.Truth, 0, b)
		decided, both := x, e.Or(x, y)
		if op == value.And {
			decided, both = e.Not(x), e.And(x, y)
		}
		return result{e.truth(both), e.And(left.defined, e.Is(fol.Truth, a), e.Or(decided, e.And(right.defined, e.Is(fol.Truth, b))))}
	default:
		x, y := e.integer(a), e.integer(b)
		exact := e.arithmetic(op, x, y)
		defined = e.And(defined, e.Is(fol.Number, a), e.Is(fol.Number, b), e.fits(exact))
		if op == value.Divide || op == value.Remainder {
			defined = e.And(defined, e.Not(e.Equal(y, e.Integer(0))))
		}
		// A result that leaves 64 bits is replaced, so that every term stands for a value that the language has.
		return result{e.Make(fol.Number, e.If(e.fits(exact), exact, e.Integer(0))), defined}
	}
}

// integer returns the number in a value, which has 64 bits.
func (e *encoder) integer(v *fol.Term) *fol.Term {
	n := e.Part(fol.Number, 0, v)
	if v.Made == nil {
		e.Assert(e.Implies(e.Is(fol.Number, v), e.fits(n)))
	}
	return n
}

func (e *encoder) fits(n *fol.Term) *fol.Term {
	return e.Builtin(fol.Bool, "<=", e.Integer(math.MinInt64), n, e.Integer(math.MaxInt64))
}

// arithmetic is exact where it is linear. Of other products and quotients the solver learns little more than their signs.
func (e *encoder) arithmetic(op value.Op, x, y *fol.Term) *fol.Term {
	_, xConstant := x.Constant()
	divisor, yConstant := y.Constant()
	zero := e.Integer(0)
	switch {
	case op == value.Add, op == value.Subtract, op == value.Multiply && (xConstant || yConstant):
		return e.Builtin(fol.Int, op.String(), x, y)
	case yConstant && divisor > 0:
		function := map[value.Op]string{value.Divide: "div", value.Remainder: "mod"}[op]
		negated := e.Builtin(fol.Int, "-", e.Builtin(fol.Int, function, e.Builtin(fol.Int, "-", x), y))
		return e.If(e.atMost(zero, x), e.Builtin(fol.Int, function, x, y), negated)
	}
	unknown := e.Apply(fol.Int, "arithmetic."+op.String(), x, y)
	least := zero
	if op == value.Multiply {
		least = x
	}
	e.Assert(e.Implies(e.And(e.atMost(zero, x), e.atMost(e.Integer(1), y)), e.atMost(least, unknown)))
	return unknown
}

func (e *encoder) atMost(x, y *fol.Term) *fol.Term { return e.Builtin(fol.Bool, "<=", x, y) }

// less is the order of value.Compare: truth values, then numbers, then all else. A problem names finitely many values,
// so they can be given ranks among the integers. Above the numbers, the solver knows only that different values differ in rank.
func (e *encoder) less(a, b *fol.Term) *fol.Term {
	e.compared(a, b)
	x, y := e.rank(a), e.rank(b)
	if a.Made != fol.Number || b.Made != fol.Number {
		e.Assert(e.Implies(e.Equal(x, y), e.Equal(a, b)))
	}
	return e.Builtin(fol.Bool, "<", x, y)
}

func (e *encoder) rank(v *fol.Term) *fol.Term {
	if v.Made == fol.Number {
		return v.Parts[0]
	}
	rank := e.Apply(fol.Int, "rank", v)
	below := e.Builtin(fol.Int, "-", e.Integer(math.MinInt64), e.If(e.Part(fol.Truth, 0, v), e.Integer(1), e.Integer(2)))
	other := e.If(e.Is(fol.Truth, v), e.Equal(rank, below), e.Not(e.atMost(rank, e.Integer(math.MaxInt64))))
	e.Assert(e.If(e.Is(fol.Number, v), e.Equal(rank, e.integer(v)), other))
	return rank
}

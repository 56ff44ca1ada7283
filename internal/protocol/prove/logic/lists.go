package logic

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/fol"
)

// The functions that walk a list are uninterpreted. For each list that a problem applies one to, it asserts one step of
// the function's definition, and a few facts that would take induction.

// longestShape is the largest constant length or position for which a list is spelled out.
const longestShape = 16

func (e *encoder) items(v *fol.Term) *fol.Term    { return e.Part(fol.Listed, 0, v) }
func (e *encoder) first(list *fol.Term) *fol.Term { return e.Part(fol.Cons, 0, list) }
func (e *encoder) rest(list *fol.Term) *fol.Term  { return e.Part(fol.Cons, 1, list) }

func (e *encoder) list(items []*fol.Term) *fol.Term {
	list := e.Make(fol.Empty)
	for _, item := range slices.Backward(items) {
		list = e.Make(fol.Cons, item, list)
	}
	return e.Make(fol.Listed, list)
}

func (e *encoder) listFunction(name string, args []*fol.Term) result {
	switch name {
	case "f_empty", "f_append":
		return result{e.list(args), fol.True}
	case "f_prepend":
		return result{e.Make(fol.Listed, e.Make(fol.Cons, args[0], e.items(args[1]))), e.Is(fol.Listed, args[1])}
	}
	list, isList := e.items(args[0]), e.Is(fol.Listed, args[0])
	hasItems := e.And(isList, e.Is(fol.Cons, list))
	switch name {
	case "f_first":
		return result{e.first(list), hasItems}
	case "f_removeFirst":
		return result{e.Make(fol.Listed, e.rest(list)), hasItems}
	case "f_last":
		return result{e.last(list), hasItems}
	case "f_removeLast":
		return result{e.Make(fol.Listed, e.front(list)), hasItems}
	case "f_size":
		return result{e.Make(fol.Number, e.size(list)), isList}
	case "f_member":
		return result{e.oneOrZero(e.member(list, args[1])), isList}
	case "f_concat":
		e.concatenations++
		return result{e.Make(fol.Listed, e.concat(list, e.items(args[1]))), e.And(isList, e.Is(fol.Listed, args[1]))}
	case "f_item":
		n := e.integer(args[1])
		if position, ok := n.Constant(); ok && 1 <= position && position <= longestShape {
			for range position - 1 {
				list = e.rest(list)
				hasItems = e.And(hasItems, e.Is(fol.Cons, list))
			}
			return result{e.first(list), hasItems}
		}
		return result{e.item(list, n), e.And(isList, e.Is(fol.Number, args[1]), e.atMost(e.Integer(1), n), e.atMost(n, e.size(list)))}
	}
	panic("logic: the built-in function " + name + " has no meaning here")
}

// step asserts the definition of a function for one list: at once if the list is written out, and else as the effort allows.
// ifEmpty is what holds of the empty list, and ifItems gives what holds of another.
func (e *encoder) step(term, list, ifEmpty *fol.Term, ifItems func(first, rest *fol.Term) *fol.Term) {
	e.Assert(e.Implies(e.Is(fol.Empty, list), ifEmpty))
	unfold := func() { e.Assert(e.Implies(e.Is(fol.Cons, list), ifItems(e.first(list), e.rest(list)))) }
	switch list.Made {
	case fol.Cons:
		e.now(term, holds, unfold)
	case nil:
		e.later(term, holds, unfold)
	}
}

func (e *encoder) plus(x, y *fol.Term) *fol.Term { return e.Builtin(fol.Int, "+", x, y) }

func (e *encoder) size(list *fol.Term) *fol.Term {
	size := e.Apply(fol.Int, "size", list)
	e.sizes[size] = list
	e.Assert(e.atMost(e.If(e.Is(fol.Cons, list), e.Integer(1), e.Integer(0)), size))
	// A list of a run has under 2^17 items, and each f_concat at most doubles that, so its size is a number of the language.
	if e.concatenations <= 40 {
		e.Assert(e.atMost(size, e.Integer(1<<62)))
	}
	e.step(size, list, e.Equal(size, e.Integer(0)), func(_, rest *fol.Term) *fol.Term {
		return e.Equal(size, e.plus(e.size(rest), e.Integer(1)))
	})
	return size
}

// compared spells out the start of a list whose size is compared with a constant, as in f_size(Hop) == 4.
func (e *encoder) compared(a, b *fol.Term) {
	if a.Made != fol.Number || b.Made != fol.Number {
		return
	}
	for _, pair := range [][2]*fol.Term{{a.Parts[0], b.Parts[0]}, {b.Parts[0], a.Parts[0]}} {
		list := e.sizes[pair[0]]
		n, constant := pair[1].Constant()
		if list == nil || !constant || n > longestShape {
			continue
		}
		longer := fol.True
		for i := range int64(n) + 1 {
			longer = e.And(longer, e.Is(fol.Cons, list))
			e.Assert(e.Equal(e.atMost(e.Integer(i+1), pair[0]), longer))
			list = e.rest(list)
		}
	}
}

func (e *encoder) member(list, x *fol.Term) *fol.Term {
	member := e.Apply(fol.Bool, "member", list, x)
	e.step(member, list, e.Not(member), func(first, rest *fol.Term) *fol.Term {
		return e.Equal(member, e.Or(e.Equal(first, x), e.member(rest, x)))
	})
	e.sought(x)
	return member
}

func (e *encoder) last(list *fol.Term) *fol.Term {
	last := e.Apply(fol.Value, "last", list)
	e.Assert(e.Implies(e.Is(fol.Cons, list), e.Apply(fol.Bool, "member", list, last)))
	e.step(last, list, fol.True, func(first, rest *fol.Term) *fol.Term {
		return e.Equal(last, e.If(e.Is(fol.Empty, rest), first, e.last(rest)))
	})
	return last
}

// front is the list without its last item.
func (e *encoder) front(list *fol.Term) *fol.Term {
	front := e.Apply(fol.List, "front", list)
	e.Assert(e.Implies(e.Is(fol.Cons, list), e.Equal(e.size(list), e.plus(e.size(front), e.Integer(1)))))
	e.step(front, list, fol.True, func(first, rest *fol.Term) *fol.Term {
		return e.Equal(front, e.If(e.Is(fol.Empty, rest), rest, e.Make(fol.Cons, first, e.front(rest))))
	})
	e.forEachSought(front, func(x *fol.Term) {
		either := e.Or(e.member(front, x), e.Equal(e.last(list), x))
		e.Assert(e.Implies(e.Is(fol.Cons, list), e.Equal(e.member(list, x), either)))
	})
	return front
}

func (e *encoder) concat(a, b *fol.Term) *fol.Term {
	both := e.Apply(fol.List, "concat", a, b)
	e.Assert(e.Equal(e.size(both), e.plus(e.size(a), e.size(b))))
	e.Assert(e.If(e.Is(fol.Empty, b), e.Equal(both, a), e.Equal(e.last(both), e.last(b))))
	e.Assert(e.Implies(e.And(e.Is(fol.Cons, b), e.Is(fol.Empty, e.rest(b))), e.Equal(e.Apply(fol.List, "front", both), a)))
	e.step(both, a, e.Equal(both, b), func(first, rest *fol.Term) *fol.Term {
		return e.Equal(both, e.Make(fol.Cons, first, e.concat(rest, b)))
	})
	e.forEachSought(both, func(x *fol.Term) { e.Assert(e.Equal(e.member(both, x), e.Or(e.member(a, x), e.member(b, x)))) })
	return both
}

// item is the item at a position that is not known. Outside the list it means nothing.
func (e *encoder) item(list, n *fol.Term) *fol.Term {
	item := e.Apply(fol.Value, "item", list, n)
	inside := e.And(e.atMost(e.Integer(1), n), e.atMost(n, e.size(list)))
	e.Assert(e.Implies(inside, e.Apply(fol.Bool, "member", list, item)))
	e.Assert(e.Implies(e.And(inside, e.Equal(n, e.size(list))), e.Equal(item, e.last(list))))
	e.step(item, list, fol.True, func(first, rest *fol.Term) *fol.Term {
		further := e.item(rest, e.plus(n, e.Integer(-1)))
		return e.Implies(inside, e.Equal(item, e.If(e.Equal(n, e.Integer(1)), first, further)))
	})
	return item
}

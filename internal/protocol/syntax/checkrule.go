package syntax

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// RapidNet gives these two variables a meaning where they are the location of a head, and the body does not bind them.
const (
	broadcastVariable = "Broadcast"
	localVariable     = "Local"
)

const unboundInRule = "no atom of the body has it, and no := gives it a value"

func (c *checker) rule(r *Rule) {
	c.atom(r.Head)
	bound := scope{}
	var computed []Expr
	for _, atom := range r.Atoms {
		c.atom(atom)
		if v, ok := atom.Node().(*Var); ok && v.Name == Wildcard {
			// The node needs a name, since the rule runs there. No program can write this one.
			atom.Args[atom.Location] = &Var{v.At, "_@" + atom.Name}
		}
		vars, exprs := PatternParts(atom.Args...)
		bound.add(vars...)
		computed = append(computed, exprs...)
	}
	checkEvents(r)
	locate(r)
	c.orderConditions(r, bound)
	bound.require(unboundInRule, computed...)
	if node, ok := r.Head.Node().(*Var); ok && !bound[node.Name] {
		switch node.Name {
		case broadcastVariable:
			r.Broadcast = true
			bound.require(unboundInRule, slices.Delete(slices.Clone(r.Head.Args), r.Head.Location, r.Head.Location+1)...)
			bound.add(node)
		case localVariable:
			r.Conditions = append(r.Conditions, Condition{node.At, node, r.Site})
			r.Head.Args[r.Head.Location] = r.Site
			bound.add(node)
		}
	}
	bound.require(unboundInRule, r.Head.Args...)
	if r.Aggregate != nil {
		c.aggregate(r)
	}
	if !r.Delete {
		r.Head.Relation.Derived = true
		r.Head.Relation.Sent = r.Head.Relation.Sent || r.Sends()
	}
}

func checkEvents(r *Rule) {
	if len(r.Atoms) == 0 {
		refuse(r.Pos, "the body has no atom, so no node would run this rule")
	}
	if r.Head.Name == Periodic {
		refuse(r.Head.Pos, "only timers make periodic")
	}
	if r.Delete && r.Head.Relation.Event {
		refuse(r.Head.Pos, "%s is an event, so it has no rows to delete; materialize it", r.Head.Name)
	}
	for _, atom := range r.Atoms {
		if atom.Deleted && atom.Relation.Event {
			refuse(atom.Pos, "%s is an event, so no row of it is ever deleted; materialize it", atom.Name)
		}
		if atom.IsEvent() && atom != r.Event() {
			refuse(atom.Pos, "%s and %s are both events, which never happen at once; materialize one of them", r.Event().Name, atom.Name)
		}
	}
}

// locate finds where a rule runs. In "reach(@S, D) :- link(@S, N), reach(@N, D)", S knows of N, so it sends its links there.
func locate(r *Rule) {
	var nodes []Expr
	for _, atom := range r.Atoms {
		node := atom.Node()
		if len(Operands(node)) > 0 {
			refuse(node.Position(), "a location in a body is a variable or a name")
		}
		if slices.ContainsFunc(nodes, func(other Expr) bool { return Same(other, node) }) {
			continue
		}
		if len(nodes) == 2 {
			refuse(atom.Pos, "the body spans the nodes %s, %s and %s, but may span only the two ends of a link", nodes[0], nodes[1], node)
		}
		nodes = append(nodes, node)
	}
	switch {
	case len(nodes) == 1:
		r.Site = nodes[0]
	case names(r, nodes[0], nodes[1]):
		r.Origin, r.Site = nodes[0], nodes[1]
	case names(r, nodes[1], nodes[0]):
		r.Origin, r.Site = nodes[1], nodes[0]
	default:
		refuse(nodes[1].Position(), "the body spans the nodes %s and %s with no link between them; add an atom such as link(@%[1]s, %[2]s)",
			nodes[0], nodes[1])
	}
}

// names reports whether an atom at one node has the other node in a column.
func names(r *Rule, from, to Expr) bool {
	return slices.ContainsFunc(r.Atoms, func(atom *Atom) bool {
		return Same(atom.Node(), from) && slices.ContainsFunc(atom.Args, func(arg Expr) bool { return Same(arg, to) })
	})
}

func (c *checker) orderConditions(r *Rule, bound scope) {
	waiting := r.Conditions
	r.Conditions = nil
	for _, condition := range waiting {
		c.resolve(condition.Expr)
		if call, ok := condition.Expr.(*Call); ok && condition.Var == nil && call.Builtin != nil {
			refuse(call.Pos, "a condition is true or false; compare the result, as in %s == 1", call)
		}
	}
	for len(waiting) > 0 {
		i := slices.IndexFunc(waiting, func(condition Condition) bool { return bound.missing(condition.Expr) == nil })
		if i < 0 {
			blameUnbound(waiting, bound)
		}
		next := waiting[i]
		waiting = slices.Delete(waiting, i, i+1)
		switch {
		case next.Var == nil:
		case next.Var.Name == Wildcard:
			bound.require(unboundInRule, next.Var)
		case bound[next.Var.Name]:
			next = Condition{At: next.At, Expr: &Binary{next.At, value.Equal, next.Var, next.Expr}}
		default:
			bound.add(next.Var)
		}
		r.Conditions = append(r.Conditions, next)
	}
}

// blameUnbound refuses the variable at the root of the trouble: one that no waiting assignment would bind, if there is one.
func blameUnbound(waiting []Condition, bound scope) {
	first := bound.missing(waiting[0].Expr)
	for _, condition := range waiting {
		if condition.Var != nil {
			bound.add(condition.Var)
		}
	}
	for _, condition := range waiting {
		bound.require(unboundInRule, condition.Expr)
	}
	refuse(first.Pos, "the variable %s is unbound: its value depends on itself", first.Name)
}

func (c *checker) aggregate(r *Rule) {
	a, table := r.Aggregate, r.Head.Relation
	switch {
	case r.Delete:
		refuse(a.Pos, "a rule that deletes has no aggregate")
	case r.Broadcast:
		refuse(a.Pos, "a rule that broadcasts has no aggregate")
	case a.Column == r.Head.Location:
		refuse(a.Pos, "the location cannot be an aggregate")
	}
	a.Group = columns(table.Arity, func(i int) bool {
		if table.Keyed {
			return i != a.Column && slices.Contains(table.Key, i)
		}
		return i < a.Column || i == table.Location
	})
	if a.Kind == Pref {
		a.Prefer = c.Functions["f_pref"]
		if a.Prefer == nil || len(a.Prefer.Params) != 2 {
			refuse(a.Pos, "a_pref needs #def_func f_pref(A, B), which is true if A is preferred to B")
		}
	}
}

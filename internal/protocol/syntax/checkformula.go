package syntax

import (
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

func (c *checker) property(p *Property) {
	bound := scope{}
	vars, _ := PatternParts(Terms(p.When)...)
	bound.add(vars...)
	c.formula(p.When, bound)
	c.formula(p.Formula, bound)
}

func (c *checker) definition(d *Definition) {
	for _, clause := range d.Clauses {
		vars, computed := PatternParts(clause.Patterns...)
		if len(computed) > 0 {
			refuse(computed[0].Position(), "a pattern has only variables, values and lists")
		}
		bound := scope{}
		bound.add(vars...)
		c.formula(clause.Body, bound)
	}
}

func (c *checker) assumption(a *Assumption) {
	a.Vars = FreeVars(a.Formula)
	bound := scope{}
	for _, name := range a.Vars {
		bound[name] = true
	}
	c.formula(a.Formula, bound)
	Reach(a.Formula, func(f Formula) {
		if tuple, ok := f.(*Derived); ok && tuple.Atom.Relation.Derived {
			refuse(a.Pos, "an assumption is about base tables, but rules derive %s; state it as an invariant", tuple.Atom.Name)
		}
	})
}

// FreeVars returns the variables of f that no exists binds, in the order of their first use.
func FreeVars(f Formula) []string {
	var names []string
	switch f := f.(type) {
	case *Negation:
		return FreeVars(f.X)
	case *Exists:
		return slices.DeleteFunc(FreeVars(f.Body), func(name string) bool { return slices.Contains(f.Vars, name) })
	case *Connective:
		names = append(FreeVars(f.Left), FreeVars(f.Right)...)
	default:
		for _, v := range Vars(Terms(f)...) {
			names = append(names, v.Name)
		}
	}
	seen := scope{Wildcard: true}
	return slices.DeleteFunc(names, func(name string) bool {
		repeated := seen[name]
		seen[name] = true
		return repeated
	})
}

// Reach is WalkFormula, but also enters each definition that f leads to, once.
func Reach(f Formula, visit func(Formula)) {
	entered := map[*Definition]bool{}
	for waiting := []Formula{f}; len(waiting) > 0; waiting = waiting[1:] {
		WalkFormula(waiting[0], func(part Formula) {
			visit(part)
			if use, ok := part.(*Use); ok && !entered[use.Definition] {
				entered[use.Definition] = true
				for _, clause := range use.Definition.Clauses {
					waiting = append(waiting, clause.Body)
				}
			}
		})
	}
}

func (c *checker) formula(f Formula, bound scope) {
	const why = "bind it in the tuple or the patterns on the left, or with exists"
	needed := Terms(f)
	c.resolve(needed...)
	switch f := f.(type) {
	case *Negation:
		c.formula(f.X, bound)
	case *Connective:
		c.formula(f.Left, bound)
		c.formula(f.Right, bound)
	case *Exists:
		inner := maps.Clone(bound)
		for _, name := range f.Vars {
			if inner[name] || name == Wildcard {
				refuse(f.Pos, "exists needs a new variable, and %s is not one", name)
			}
			inner[name] = true
		}
		c.formula(f.Body, inner)
	case *Derived:
		c.knownAtom(f.Atom)
		c.atom(f.Atom)
		vars, computed := PatternParts(needed...)
		needed = computed
		for _, v := range vars {
			if v.Name != Wildcard {
				needed = append(needed, v)
			}
		}
	case *Use:
		c.use(f)
	}
	bound.require(why, needed...)
}

func (c *checker) use(f *Use) {
	f.Definition = c.Definitions[f.Name]
	if f.Definition == nil && c.Relations[f.Name] != nil {
		refuse(f.Pos, "%s has no location; put @ before the column that holds its node", f.Name)
	}
	if f.Definition == nil {
		refuse(f.Pos, "unknown definition %s%s", f.Name, source.Nearest(f.Name, append(slices.Sorted(maps.Keys(c.Definitions)), "honest")))
	}
	if want := len(f.Definition.Clauses[0].Patterns); want != len(f.Args) {
		refuse(f.Pos, "%s takes %s, but is given %d", f.Name, counted(want, "argument"), len(f.Args))
	}
}

// recursion sees that a definition has one meaning. "define p(X) := not p(X)." has none, and anything would follow from it.
// So there must be one argument that is a shorter list in every use of the definition by itself.
func (c *checker) recursion(d *Definition) {
	shrinking := columns(len(d.Clauses[0].Patterns), func(int) bool { return true })
	for _, clause := range d.Clauses {
		WalkFormula(clause.Body, func(f Formula) {
			use, ok := f.(*Use)
			if !ok {
				return
			}
			if use.Definition != d {
				Reach(use, func(further Formula) {
					if back, ok := further.(*Use); ok && back.Definition == d {
						refuse(use.Pos, "%s and %s use each other; a definition may recurse only through itself", d.Name, use.Name)
					}
				})
				return
			}
			shrinking = slices.DeleteFunc(shrinking, func(i int) bool { return !shorter(use.Args[i], clause.Patterns[i]) })
			if len(shrinking) == 0 {
				refuse(use.Pos, "%s must recurse on a shorter list, in the same argument each time, as from First::Rest to Rest", d.Name)
			}
		})
	}
}

// shorter reports whether arg, where it is defined, is a shorter list than what the pattern matched.
func shorter(arg, pattern Expr) bool {
	argItems, argRest := listLength(arg)
	patternItems, patternRest := listLength(pattern)
	return argItems < patternItems && (argRest == nil || patternRest != nil && Same(argRest, patternRest))
}

// listLength says that e is as long as rest, and so many items more. A nil rest is the empty list.
func listLength(e Expr) (items int, rest Expr) {
	switch e := e.(type) {
	case *List:
		return len(e.Items), nil
	case *Cons:
		items, rest = listLength(e.Tail)
		return items + 1, rest
	case *Call:
		if e.Name == "f_removeFirst" || e.Name == "f_removeLast" {
			items, rest = listLength(e.Args[0])
			return items - 1, rest
		}
	}
	return 0, e
}

package logic

import (
	"maps"
	"slices"
	"strconv"

	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/fol"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
)

// encoder writes one problem.
type encoder struct {
	*fol.Problem
	*Theory
	instances
	earlier, proved []*syntax.Property
	// quantifiers numbers each exists, and wildcards holds the exists that each tuple with a wildcard stands for.
	quantifiers map[*syntax.Exists]int
	wildcards   map[*syntax.Derived]syntax.Formula
	// concatenations counts the uses of f_concat so far.
	concatenations int
}

func newEncoder(t *Theory, effort Effort) *encoder {
	return &encoder{
		Problem: fol.NewProblem(), Theory: t, instances: newInstances(effort),
		quantifiers: map[*syntax.Exists]int{}, wildcards: map[*syntax.Derived]syntax.Formula{},
	}
}

// bindings gives variables their values.
type bindings map[string]*fol.Term

// tuple is a row, and the node that derived it.
type tuple struct {
	relation *syntax.Relation
	args     []*fol.Term
	by       *fol.Term
}

func (t tuple) node() *fol.Term { return t.args[t.relation.Location] }

// from gives a tuple its sender. Only a relation that rules send can have another than the node that it is at.
func (e *encoder) from(r *syntax.Relation, args []*fol.Term) tuple {
	if r.Sent {
		return tuple{r, args, e.Fresh(fol.Value, "sender")}
	}
	return tuple{r, args, args[r.Location]}
}

func (e *encoder) anyTuple(r *syntax.Relation) tuple {
	args := make([]*fol.Term, r.Arity)
	for i := range args {
		args[i] = e.Fresh(fol.Value, r.Name)
	}
	return e.from(r, args)
}

// row computes an atom's arguments, and says whether they are defined.
func (e *encoder) row(atom *syntax.Atom, env bindings, calls *cryptography) (tuple, *fol.Term) {
	args, defined := e.evalAll(atom.Args, env, calls)
	return e.from(atom.Relation, args), defined
}

// bindBody gives a value to each variable that a rule does not assign.
func (e *encoder) bindBody(r *syntax.Rule, node *fol.Term, env bindings) {
	if site, ok := r.Site.(*syntax.Var); ok {
		env[site.Name] = node
	}
	var patterns []syntax.Expr
	for _, atom := range r.Atoms {
		patterns = append(patterns, atom.Args...)
	}
	if r.Broadcast {
		patterns = append(patterns, r.Head.Node())
	}
	vars, _ := syntax.PatternParts(patterns...)
	for _, v := range vars {
		if v.Name != syntax.Wildcard && env[v.Name] == nil {
			env[v.Name] = e.Fresh(fol.Value, v.Name)
		}
	}
}

// guess gives the variables of a head the values that they must have if the rule made t, which saves fresh constants.
func (e *encoder) guess(r *syntax.Rule, t tuple) bindings {
	env := bindings{}
	e.shapes(r.Head.Args, t.args, env)
	return env
}

// derived says that a tuple was derived in the run, by its sender.
func (e *encoder) derived(t tuple, p polarity) *fol.Term {
	whole := append(slices.Clone(t.args), t.by)
	e.notice("tuple."+t.relation.Name, whole, p)
	byAnyone := e.Apply(fol.Bool, "tuple."+t.relation.Name, t.args...)
	if !t.relation.Sent {
		return e.And(byAnyone, e.Equal(t.by, t.node()))
	}
	return e.And(byAnyone, e.Apply(fol.Bool, "sent."+t.relation.Name, whole...))
}

func (e *encoder) honest(node *fol.Term, p polarity) *fol.Term {
	e.notice("honest", []*fol.Term{node}, p)
	return e.Apply(fol.Bool, "honest", node)
}

// shapes matches the variables, values and lists of patterns, and binds the variables that have no value yet.
func (e *encoder) shapes(patterns []syntax.Expr, values []*fol.Term, env bindings) *fol.Term {
	return e.matchWith(patterns, values, env, func(syntax.Expr, *fol.Term) *fol.Term { return fol.True })
}

// match is syntax.Match.
func (e *encoder) match(patterns []syntax.Expr, values []*fol.Term, env bindings) *fol.Term {
	e.shapes(patterns, values, env)
	return e.matchWith(patterns, values, env, func(computed syntax.Expr, v *fol.Term) *fol.Term {
		result := e.eval(computed, env, nil)
		return e.And(result.defined, e.Equal(result.value, v))
	})
}

func (e *encoder) matchTuple(when *syntax.Derived, t tuple, env bindings) *fol.Term {
	return e.match(syntax.Terms(when), append(slices.Clone(t.args), t.by), env)
}

func (e *encoder) matchWith(
	patterns []syntax.Expr, values []*fol.Term, env bindings, computed func(syntax.Expr, *fol.Term) *fol.Term,
) *fol.Term {
	var all []*fol.Term
	for i, pattern := range patterns {
		v := values[i]
		switch pattern := pattern.(type) {
		case *syntax.Const:
			all = append(all, e.Equal(v, e.constant(pattern.Value)))
		case *syntax.Var:
			if env[pattern.Name] != nil {
				all = append(all, e.Equal(v, env[pattern.Name]))
			} else if pattern.Name != syntax.Wildcard {
				env[pattern.Name] = v
			}
		case *syntax.Cons:
			list := e.items(v)
			parts := []*fol.Term{e.first(list), e.Make(fol.Listed, e.rest(list))}
			all = append(all, e.Is(fol.Listed, v), e.Is(fol.Cons, list), e.matchWith(syntax.Operands(pattern), parts, env, computed))
		case *syntax.List:
			var parts []*fol.Term
			list := e.items(v)
			for range pattern.Items {
				all, parts = append(all, e.Is(fol.Cons, list)), append(parts, e.first(list))
				list = e.rest(list)
			}
			all = append(all, e.Is(fol.Listed, v), e.Is(fol.Empty, list), e.matchWith(pattern.Items, parts, env, computed))
		default:
			all = append(all, computed(pattern, v))
		}
	}
	return e.And(all...)
}

// formula returns a term that is true exactly if f is. The polarity only chooses which facts about its parts are asserted.
func (e *encoder) formula(f syntax.Formula, env bindings, p polarity) *fol.Term {
	switch f := f.(type) {
	case *syntax.Negation:
		return e.Not(e.formula(f.X, env, !p))
	case *syntax.Connective:
		switch f.Op {
		case syntax.And:
			return e.And(e.formula(f.Left, env, p), e.formula(f.Right, env, p))
		case syntax.Or:
			return e.Or(e.formula(f.Left, env, p), e.formula(f.Right, env, p))
		case syntax.Implies:
			return e.Implies(e.formula(f.Left, env, !p), e.formula(f.Right, env, p))
		}
	case *syntax.Exists:
		return e.exists(f, env, p)
	case *syntax.Test:
		return e.isTrue(e.eval(f.Expr, env, nil))
	case *syntax.Honest:
		node := e.eval(f.Node, env, nil)
		return e.And(node.defined, e.honest(node.value, p))
	case *syntax.Use:
		args, defined := e.evalAll(f.Args, env, nil)
		return e.And(defined, e.use(f.Definition, args, p))
	case *syntax.Derived:
		if quantified := e.withoutWildcards(f); quantified != syntax.Formula(f) {
			return e.formula(quantified, env, p)
		}
		args, defined := e.evalAll(syntax.Terms(f), env, nil)
		return e.And(defined, e.named(f.Atom.Relation, args, p))
	}
	panic("logic: a formula of an unknown kind")
}

// named is a tuple in a formula. Its sender follows its arguments, if the formula gives one.
func (e *encoder) named(r *syntax.Relation, args []*fol.Term, p polarity) *fol.Term {
	t := tuple{r, args[:r.Arity], args[r.Location]}
	switch {
	case len(args) > r.Arity:
		t.by = args[r.Arity]
	case r.Sent:
		t.by = e.Apply(fol.Value, "sender."+r.Name, args...) // one of the nodes that derived it, if any did
	}
	term := e.derived(t, p)
	if len(args) == r.Arity {
		byAnyone := e.Apply(fol.Bool, "tuple."+r.Name, args...)
		e.Assert(e.Implies(byAnyone, term))
	}
	if p == holds && r.Derived && e.effort.Named {
		e.later(term, p, func() { e.Assert(e.Implies(term, e.known(t, trail{}))) })
	}
	return term
}

// withoutWildcards turns link(@N, _) into "exists X: link(@N, X)".
func (e *encoder) withoutWildcards(f *syntax.Derived) syntax.Formula {
	if e.wildcards[f] != nil {
		return e.wildcards[f]
	}
	var names []string
	var rename func(syntax.Expr) syntax.Expr
	renameAll := func(patterns []syntax.Expr) (renamed []syntax.Expr) {
		for _, pattern := range patterns {
			renamed = append(renamed, rename(pattern))
		}
		return renamed
	}
	rename = func(pattern syntax.Expr) syntax.Expr {
		switch pattern := pattern.(type) {
		case *syntax.Var:
			if pattern.Name == syntax.Wildcard {
				names = append(names, "_#"+strconv.Itoa(len(names)))
				return &syntax.Var{Name: names[len(names)-1]}
			}
		case *syntax.List:
			return &syntax.List{Items: renameAll(pattern.Items)}
		case *syntax.Cons:
			return &syntax.Cons{Head: rename(pattern.Head), Tail: rename(pattern.Tail)}
		}
		return pattern
	}
	atom := *f.Atom
	atom.Args = renameAll(atom.Args)
	plain := &syntax.Derived{Atom: &atom, By: rename(f.By)}
	e.wildcards[f] = f
	if len(names) > 0 {
		e.wildcards[f] = &syntax.Exists{Vars: names, Body: plain}
	}
	return e.wildcards[f]
}

// exists is a predicate of the formula's free variables. If it holds it has a witness, and it holds if any values are one.
func (e *encoder) exists(f *syntax.Exists, outer bindings, p polarity) *fol.Term {
	env := bindings{}
	syntax.WalkFormula(f.Body, func(part syntax.Formula) {
		for _, v := range syntax.Vars(syntax.Terms(part)...) {
			if outer[v.Name] != nil {
				env[v.Name] = outer[v.Name]
			}
		}
	})
	var free []*fol.Term
	for _, name := range slices.Sorted(maps.Keys(env)) {
		free = append(free, env[name])
	}
	if e.quantifiers[f] == 0 {
		e.quantifiers[f] = len(e.quantifiers) + 1
	}
	name := "exists." + strconv.Itoa(e.quantifiers[f])
	term := e.Apply(fol.Bool, name, free...)
	e.now(term, p, func() {
		if p == fails {
			e.forAll(f.Vars, f.Body, env, fails, func(body *fol.Term) { e.Assert(e.Implies(body, term)) })
			return
		}
		for _, v := range f.Vars {
			env[v] = e.Apply(fol.Value, name+"."+v, free...)
		}
		e.Assert(e.Implies(term, e.formula(f.Body, env, holds)))
	})
	return term
}

// use is a predicate too, which is equal to the first clause that matches. The parser has seen to it that each recursion
// is on a shorter list, so there is such a predicate.
func (e *encoder) use(d *syntax.Definition, args []*fol.Term, p polarity) *fol.Term {
	term := e.Apply(fol.Bool, "define."+d.Name, args...)
	e.notice("define."+d.Name, args, p)
	unfold := func() {
		meaning, unmatched := fol.False, fol.True
		for _, clause := range d.Clauses {
			env := bindings{}
			matches := e.match(clause.Patterns, args, env)
			if chosen := e.And(unmatched, matches); chosen != fol.False {
				meaning = e.Or(meaning, e.And(chosen, e.formula(clause.Body, env, p)))
			}
			unmatched = e.And(unmatched, e.Not(matches))
		}
		e.Assert(e.Equal(term, meaning))
	}
	if recursive(d) {
		e.later(term, p, unfold)
	} else {
		e.now(term, p, unfold)
	}
	return term
}

func recursive(d *syntax.Definition) (found bool) {
	for _, clause := range d.Clauses {
		syntax.WalkFormula(clause.Body, func(f syntax.Formula) {
			use, ok := f.(*syntax.Use)
			found = found || ok && use.Definition == d
		})
	}
	return found
}

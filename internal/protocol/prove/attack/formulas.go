package attack

import (
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
)

// require finds each way to make a formula true, or false. That a tuple is absent cannot be brought about, so it is only watched.
func (s *search) require(f syntax.Formula, truth bool, vars env, next func() bool) bool {
	switch f := f.(type) {
	case *syntax.Negation:
		return s.require(f.X, !truth, vars, next)
	case *syntax.Connective:
		return s.requireConnective(f, truth, vars, next)
	case *syntax.Test:
		wanted := map[bool]*term{true: yes, false: no}[truth]
		if s.try(func() bool {
			return s.match(syntax.Terms(f), []*term{wanted}, maps.Clone(vars)) && s.propagate() && next()
		}) {
			return true
		}
		return !truth && s.mayBeUndefined(f, vars, next)
	case *syntax.Honest:
		wanted := map[bool]role{true: honest, false: dishonest}[truth]
		n := s.eval(f.Node, maps.Clone(vars))
		if n == nil {
			return !truth && next()
		}
		return s.cast(n, wanted) && next()
	case *syntax.Use:
		return s.requireUse(f, truth, vars, next)
	}
	if !truth {
		present := func(done func() bool) bool { return s.require(f, true, vars, done) }
		s.absent = append(s.absent, present)
		return s.frozen == 0 && !s.surely(present) && next()
	}
	if f, ok := f.(*syntax.Exists); ok {
		inner := maps.Clone(vars)
		for _, name := range f.Vars {
			inner[name] = s.fresh(anything)
		}
		return s.require(f.Body, true, inner, next)
	}
	named, _ := f.(*syntax.Derived)
	return s.requireTuple(named, vars, next)
}

func (s *search) requireConnective(f *syntax.Connective, truth bool, vars env, next func() bool) bool {
	leftTruth := truth != (f.Op == syntax.Implies)
	right := func() bool { return s.require(f.Right, truth, vars, next) }
	if (f.Op == syntax.And) == truth {
		return s.require(f.Left, leftTruth, vars, right)
	}
	return s.try(func() bool { return s.require(f.Left, leftTruth, vars, next) }) || right()
}

// mayBeUndefined goes on if a comparison could be false for want of a value, as f_first(X) == a is where X is empty.
func (s *search) mayBeUndefined(f *syntax.Test, vars env, next func() bool) bool {
	defined := func(done func() bool) bool {
		if s.eval(f.Expr, maps.Clone(vars)) == nil || !s.propagate() {
			return false
		}
		s.calls = nil // those that still wait may well be defined
		return done()
	}
	if s.frozen > 0 || s.surely(defined) {
		return false
	}
	s.absent = append(s.absent, defined)
	return next()
}

func (s *search) requireTuple(f *syntax.Derived, vars env, next func() bool) bool {
	terms, ok := s.evalAll(syntax.Terms(f), maps.Clone(vars))
	if !ok {
		return false
	}
	r := f.Atom.Relation
	t := s.newTuple(r, terms[:r.Arity])
	if f.By != nil && !s.unify(t.by, terms[r.Arity]) {
		return false
	}
	for _, known := range s.tuples {
		if known.relation == r && s.try(func() bool { return s.unifyAll(t.args, known.args) && s.unify(t.by, known.by) && next() }) {
			return true
		}
	}
	return s.frozen == 0 && !slices.ContainsFunc(s.tuples, t.same) && s.obtain(t, next)
}

func (s *search) requireUse(f *syntax.Use, truth bool, vars env, next func() bool) bool {
	args, ok := s.evalAll(f.Args, maps.Clone(vars))
	if !ok || !s.propagate() {
		return !ok && !truth && next()
	}
	for _, clause := range f.Definition.Clauses {
		sure := s.surelyMatch(clause.Patterns, args)
		stop := s.try(func() bool {
			inner := env{}
			// A clause that needs more of a list than is known makes it longer, and must not do so for ever.
			return s.match(clause.Patterns, args, inner) && (sure || s.spend(1)) && s.require(clause.Body, truth, inner, next)
		})
		if stop || sure {
			return stop
		}
		s.absent = append(s.absent, func(done func() bool) bool { return s.match(clause.Patterns, args, env{}) && done() })
	}
	return !truth && s.frozen == 0 && next()
}

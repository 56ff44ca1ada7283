package history

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// maxSteps bounds the work on one property.
const maxSteps = 50_000_000

// solver looks for values of variables that give formulas the wanted truth values. A variable gets its values from a tuple or
// an equation that must hold. Where there is none, as in "exists X: X > C", it is tried with each value that the run has,
// the numbers next to those, and one new name.
type solver struct {
	*History
	cause  func() error
	steps  int
	domain []value.Value
	// used remembers the results of definitions, by their arguments as a list.
	used map[use]bool
}

type use struct {
	definition *syntax.Definition
	args       value.Value
}

type goal struct {
	formula syntax.Formula
	want    bool
}

func newSolver(ctx context.Context, h *History) *solver {
	return &solver{History: h, cause: func() error { return context.Cause(ctx) }, used: map[use]bool{}}
}

func (s *solver) guard(what string, work func()) error {
	if err := value.Guard(work); err != nil {
		return fmt.Errorf("%s could not be checked: %w", what, err)
	}
	return nil
}

func (s *solver) step() {
	s.steps++
	if s.steps%4096 != 0 {
		return
	}
	if err := s.cause(); err != nil {
		panic(value.LimitError(err.Error()))
	}
	if s.steps > maxSteps {
		panic(value.LimitError(fmt.Sprintf("it takes more than the limit of %d steps", maxSteps)))
	}
}

// holds decides a formula whose free variables all have values.
func (s *solver) holds(f syntax.Formula, env syntax.Bindings) bool {
	s.step()
	switch f := f.(type) {
	case *syntax.Negation:
		return !s.holds(f.X, env)
	case *syntax.Connective:
		left := s.holds(f.Left, env)
		if left == (f.Op == syntax.Or) {
			return f.Op != syntax.And
		}
		return s.holds(f.Right, env)
	case *syntax.Exists:
		inner := maps.Clone(env)
		for _, name := range f.Vars {
			delete(inner, name)
		}
		return s.solve([]goal{{f.Body, true}}, inner)
	case *syntax.Test:
		return syntax.Eval(f.Expr, env) == value.True
	case *syntax.Honest:
		node := syntax.Eval(f.Node, env)
		return node != value.None && s.honest(node)
	case *syntax.Derived:
		return s.matches(f, env, func(syntax.Bindings, []goal) bool { return true })
	case *syntax.Use:
		return s.applies(f, env)
	}
	return false
}

func (s *solver) applies(f *syntax.Use, env syntax.Bindings) bool {
	args, defined := syntax.EvalAll(f.Args, env)
	if !defined {
		return false
	}
	key := use{f.Definition, value.List(args...)}
	result, known := s.used[key]
	if known {
		return result
	}
	for _, clause := range f.Definition.Clauses {
		if inner := (syntax.Bindings{}); syntax.Match(clause.Patterns, args, inner) {
			result = s.holds(clause.Body, inner)
			break
		}
	}
	s.used[key] = result
	return result
}

// matches calls found for each record that fits a tuple, until it returns true.
func (s *solver) matches(f *syntax.Derived, env syntax.Bindings, found func(syntax.Bindings, []goal) bool) bool {
	records, terms := s.records[f.Atom.Name], syntax.Terms(f)
	var fewest []int
	indexed := false
	for i, arg := range f.Atom.Args {
		if v := syntax.Eval(arg, env); v != value.None {
			if places := s.having(column{f.Atom.Name, i}, v); !indexed || len(places) < len(fewest) {
				fewest, indexed = places, true
			}
		}
	}
	if !indexed {
		return slices.ContainsFunc(records, func(r Record) bool { return s.bind(terms, r.columns(), env, found) })
	}
	return slices.ContainsFunc(fewest, func(i int) bool { return s.bind(terms, records[i].columns(), env, found) })
}

// bind matches patterns, and calls found with the new bindings, and with goals for the calls in them that must wait for a value.
func (s *solver) bind(patterns []syntax.Expr, values []value.Value, env syntax.Bindings, found func(syntax.Bindings, []goal) bool) bool {
	s.step()
	env = maps.Clone(env)
	var later []goal
	fits := syntax.MatchShape(patterns, values, env, func(e syntax.Expr, v value.Value) bool {
		if unbound(env, e) == "" {
			return syntax.Eval(e, env) == v
		}
		later = append(later, goal{&syntax.Test{Expr: &syntax.Binary{Op: value.Equal, Left: e, Right: &syntax.Const{Value: v}}}, true})
		return true
	})
	return fits && found(env, later)
}

// unbound returns a variable of the expressions that has no value, or "".
func unbound(env syntax.Bindings, exprs ...syntax.Expr) string {
	for _, v := range syntax.Vars(exprs...) {
		if v.Name != syntax.Wildcard && env[v.Name] == value.None {
			return v.Name
		}
	}
	return ""
}

// open returns a free variable of a formula that has no value, or "".
func open(f syntax.Formula, env syntax.Bindings) string {
	for _, name := range syntax.FreeVars(f) {
		if env[name] == value.None {
			return name
		}
	}
	return ""
}

// solve reports whether some values of the unbound variables meet all goals.
func (s *solver) solve(goals []goal, env syntax.Bindings) bool {
	s.step()
	var waiting []goal
	for goals = slices.Clone(goals); len(goals) > 0; goals = goals[1:] {
		g := goals[0]
		if open(g.formula, env) == "" {
			if s.holds(g.formula, env) != g.want {
				return false
			}
		} else if parts, all := g.parts(); all {
			goals = append(goals, parts...)
		} else {
			waiting = append(waiting, g)
		}
	}
	return len(waiting) == 0 || s.branch(waiting, env)
}

// parts takes a goal apart. all says that each part must be met, and otherwise one must.
func (g goal) parts() (parts []goal, all bool) {
	switch f := g.formula.(type) {
	case *syntax.Negation:
		return []goal{{f.X, !g.want}}, true
	case *syntax.Connective:
		return []goal{{f.Left, g.want != (f.Op == syntax.Implies)}, {f.Right, g.want}}, g.want == (f.Op == syntax.And)
	}
	return nil, false
}

// branch tries each way to give some variable a value, by the best means that the goals offer.
func (s *solver) branch(goals []goal, env syntax.Bindings) bool {
	without := func(i int, more ...goal) []goal { return slices.Concat(goals[:i], goals[i+1:], more) }
	for i, g := range goals {
		next := func(env syntax.Bindings, later []goal) bool { return s.solve(without(i, later...), env) }
		if pattern, other := equation(g, env); pattern != nil {
			v := syntax.Eval(other, env)
			return v != value.None && s.bind([]syntax.Expr{pattern}, []value.Value{v}, env, next)
		}
		if tuple, ok := g.formula.(*syntax.Derived); ok && g.want {
			return s.matches(tuple, env, next)
		}
	}
	for i, g := range goals {
		if parts, _ := g.parts(); parts != nil {
			return slices.ContainsFunc(parts, func(part goal) bool { return s.solve(without(i, part), env) })
		}
		// An inner exists joins the search, unless another has left a variable of the same name there.
		if inner, ok := g.formula.(*syntax.Exists); ok && g.want && !clashes(inner.Vars, without(i), env) {
			return s.solve(without(i, goal{inner.Body, true}), env)
		}
	}
	name := open(goals[0].formula, env)
	return slices.ContainsFunc(s.values(goals, env), func(v value.Value) bool {
		tried := maps.Clone(env)
		tried[name] = v
		return s.solve(goals, tried)
	})
}

func clashes(names []string, goals []goal, env syntax.Bindings) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		mentions := func(g goal) bool { return slices.Contains(syntax.FreeVars(g.formula), name) }
		return env[name] != value.None || slices.ContainsFunc(goals, mentions)
	})
}

// equation returns the sides of a goal such as "First::Rest == Path", where matching the first binds a variable.
func equation(g goal, env syntax.Bindings) (pattern, other syntax.Expr) {
	test, ok := g.formula.(*syntax.Test)
	if !ok {
		return nil, nil
	}
	b, ok := test.Expr.(*syntax.Binary)
	if !ok || !g.want || b.Op != value.Equal {
		return nil, nil
	}
	for _, sides := range [][2]syntax.Expr{{b.Left, b.Right}, {b.Right, b.Left}} {
		vars, _ := syntax.PatternParts(sides[0])
		if unbound(env, sides[1]) == "" && slices.ContainsFunc(vars, func(v *syntax.Var) bool { return env[v.Name] == value.None }) {
			return sides[0], sides[1]
		}
	}
	return nil, nil
}

// valueSet collects values with their parts, and the numbers next to them.
type valueSet map[value.Value]bool

func (set valueSet) add(v value.Value) {
	for ; v != value.None && !set[v]; _, v = v.Split() {
		set[v] = true
		head, _ := v.Split()
		set.add(head)
	}
}

func (set valueSet) sorted() []value.Value {
	all := maps.Clone(set)
	for v := range set {
		all[value.Add.Apply(v, value.Int(1))] = true
		all[value.Subtract.Apply(v, value.Int(1))] = true
	}
	delete(all, value.None)
	return slices.SortedFunc(maps.Keys(all), value.Compare)
}

// values returns what a variable is tried with: first what the goals name, then all that the run has.
func (s *solver) values(goals []goal, env syntax.Bindings) []value.Value {
	if s.domain == nil {
		set := valueSet{value.Name("a name that no run has"): true}
		for _, records := range s.records {
			for _, r := range records {
				for _, v := range r.columns() {
					set.add(v)
				}
			}
		}
		for _, node := range s.program.Dishonest {
			set.add(node)
		}
		s.domain = set.sorted()
	}
	named := valueSet{}
	for _, g := range goals {
		syntax.Reach(g.formula, func(f syntax.Formula) {
			for _, term := range syntax.Terms(f) {
				syntax.Walk(term, func(e syntax.Expr) { named.add(syntax.Eval(e, env)) })
			}
		})
	}
	return append(named.sorted(), s.domain...)
}

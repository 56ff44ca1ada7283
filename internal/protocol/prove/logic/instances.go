package logic

import (
	"fmt"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/fol"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// Problems have no quantifiers, so that solvers decide them and agree. This file chooses the finitely many instances that they get.

// Effort says how many true statements a problem gets. Any effort is sound.
type Effort struct {
	// Rounds is how often definitions are unfolded and assumptions applied, each time to the terms of the time before.
	Rounds int
	// Signatures is how many signers are followed back, where one had checked the signature of another.
	Signatures int
	// PastInvariants unfolds the rules of a relation even if it has an invariant, and Named those of a tuple in a formula.
	PastInvariants, Named bool
}

// The limits on one problem. Past them it gets no more statements.
const (
	mostTerms     = 10_000
	mostInstances = 200 // of one quantifier
)

// polarity says whether the problem may force a formula to be true, or to be false.
type polarity bool

const (
	holds polarity = true
	fails polarity = false
)

// trail is how a tuple was reached from the derivation that an obligation is about.
type trail struct {
	// earlier says that the tuple was derived before that one.
	earlier   bool
	relations []*syntax.Relation
	signers   int
}

func (t trail) through(r *syntax.Relation) trail {
	t.relations = append(slices.Clone(t.relations), r)
	return t
}

func (t trail) toSigner() trail { return trail{earlier: t.earlier, signers: t.signers + 1} }

func (e *encoder) unfolds(r *syntax.Relation, from trail, hasInvariant bool) bool {
	return r.Derived && !slices.Contains(from.relations, r) && (!hasInvariant || e.effort.PastInvariants) && e.Size() < mostTerms/2
}

func (e *encoder) followsSignatures(from trail) bool { return from.signers < e.effort.Signatures }

type occurrence struct {
	term     *fol.Term
	polarity polarity
}

type predicate struct {
	name     string
	polarity polarity
}

type instances struct {
	effort  Effort
	seen    map[occurrence]bool
	waiting []func()
	// rows holds the arguments that each predicate has in the problem.
	rows       map[predicate][][]*fol.Term
	universals []func()
	// sizes gives the list of each size, and members holds the values that are sought in lists.
	sizes   map[*fol.Term]*fol.Term
	members []*fol.Term
}

func newInstances(effort Effort) instances {
	return instances{effort: effort, seen: map[occurrence]bool{}, rows: map[predicate][][]*fol.Term{}, sizes: map[*fol.Term]*fol.Term{}}
}

// now asserts what is known of a term, the first time that the term is met. later does so in the next round.
func (e *encoder) now(term *fol.Term, p polarity, assert func()) {
	if !e.seen[occurrence{term, p}] && e.Size() < mostTerms {
		e.seen[occurrence{term, p}] = true
		assert()
	}
}

func (e *encoder) later(term *fol.Term, p polarity, assert func()) {
	e.waiting = append(e.waiting, func() { e.now(term, p, assert) })
}

func (e *encoder) notice(name string, args []*fol.Term, p polarity) {
	key := predicate{name, p}
	if !slices.ContainsFunc(e.rows[key], func(row []*fol.Term) bool { return slices.Equal(row, args) }) {
		e.rows[key] = append(e.rows[key], args)
	}
}

func (e *encoder) sought(x *fol.Term) {
	if !slices.Contains(e.members, x) {
		e.members = append(e.members, x)
	}
}

// forEachSought asserts a fact about a list, for each value that the problem seeks in any list.
func (e *encoder) forEachSought(list *fol.Term, assert func(x *fol.Term)) {
	e.now(list, fails, func() {
		done := 0
		e.universals = append(e.universals, func() {
			for ; done < min(len(e.members), mostInstances); done++ {
				assert(e.members[done])
			}
		})
	})
}

// instantiate ends a problem, with the assumptions and the rounds of instances.
func (e *encoder) instantiate() {
	for _, a := range e.Program.Assumptions {
		e.forAll(a.Vars, a.Formula, bindings{}, holds, e.Assert)
	}
	for range e.effort.Rounds {
		waiting := e.waiting
		e.waiting = nil
		for _, unfold := range waiting {
			unfold()
		}
		// One quantifier's instance may hold another, which is then served in the same round.
		for i := 0; i < len(e.universals) && e.Size() < mostTerms; i++ {
			e.universals[i]()
		}
	}
}

// trigger is a part of a formula that suggests values for its variables: an atom to match with the problem's, or an equation.
type trigger struct {
	predicate predicate
	patterns  []syntax.Expr
	equals    syntax.Expr
}

// forAll passes instances of a formula to use, for the values of vars that the problem suggests.
func (e *encoder) forAll(vars []string, f syntax.Formula, outer bindings, p polarity, use func(*fol.Term)) {
	triggers, done := triggersOf(f, p, 0), map[string]bool{}
	e.universals = append(e.universals, func() {
		var found []bindings
		tries := 0
		e.choose(vars, triggers, outer, func(env bindings) bool {
			values := make([]*fol.Term, len(vars))
			for i, name := range vars {
				values[i] = env[name]
			}
			if key := fmt.Sprint(values); !done[key] {
				done[key] = true
				found = append(found, env)
			}
			tries++
			return len(done) < mostInstances && tries < 20*mostInstances
		})
		for _, env := range found {
			use(e.formula(f, env, p))
		}
	})
}

// choose yields bindings that extend env to all of vars, for as long as yield returns true.
func (e *encoder) choose(vars []string, triggers []trigger, env bindings, yield func(bindings) bool) bool {
	isOpen := func(name string) bool { return env[name] == nil }
	if !slices.ContainsFunc(vars, isOpen) {
		return yield(env)
	}
	for _, name := range vars {
		if !isOpen(name) {
			continue
		}
		suggested := e.suggestions(name, vars, triggers, env)
		for _, extended := range suggested {
			if !e.choose(vars, triggers, extended, yield) {
				return false
			}
		}
		if len(suggested) > 0 {
			return true
		}
	}
	// Nothing suggests a value, so those at hand are tried.
	name := vars[slices.IndexFunc(vars, isOpen)]
	candidates := []*fol.Term{e.number(0)}
	for _, other := range slices.Sorted(maps.Keys(env)) {
		candidates = append(candidates, env[other])
	}
	for _, candidate := range candidates {
		extended := maps.Clone(env)
		extended[name] = candidate
		if !e.choose(vars, triggers, extended, yield) {
			return false
		}
	}
	return true
}

func (e *encoder) suggestions(name string, vars []string, triggers []trigger, env bindings) (suggested []bindings) {
	for _, t := range triggers {
		bound, _ := syntax.PatternParts(t.patterns...)
		if !slices.ContainsFunc(bound, func(v *syntax.Var) bool { return v.Name == name }) {
			continue
		}
		rows := e.rows[t.predicate]
		if t.equals != nil {
			if slices.ContainsFunc(syntax.Vars(t.equals), func(v *syntax.Var) bool { return env[v.Name] == nil }) {
				continue
			}
			rows = [][]*fol.Term{{e.eval(t.equals, env, nil).value}}
		}
		for _, row := range rows {
			extended := maps.Clone(env)
			if e.shapes(t.patterns, row, extended) != fol.False {
				maps.DeleteFunc(extended, func(v string, _ *fol.Term) bool { return env[v] == nil && !slices.Contains(vars, v) })
				suggested = append(suggested, extended)
			}
		}
	}
	return suggested
}

// triggersOf pairs each atom with those of the other polarity, since only such a pair can contradict.
func triggersOf(f syntax.Formula, p polarity, depth int) []trigger {
	switch f := f.(type) {
	case *syntax.Negation:
		return triggersOf(f.X, !p, depth)
	case *syntax.Exists:
		return triggersOf(f.Body, p, depth)
	case *syntax.Connective:
		return append(triggersOf(f.Left, p != (f.Op == syntax.Implies), depth), triggersOf(f.Right, p, depth)...)
	case *syntax.Honest:
		return []trigger{{predicate: predicate{"honest", !p}, patterns: syntax.Terms(f)}}
	case *syntax.Derived:
		return []trigger{{predicate: predicate{"tuple." + f.Atom.Name, !p}, patterns: syntax.Terms(f)}}
	case *syntax.Test:
		if b, ok := f.Expr.(*syntax.Binary); ok && b.Op == value.Equal && p == fails {
			return []trigger{{patterns: []syntax.Expr{b.Left}, equals: b.Right}, {patterns: []syntax.Expr{b.Right}, equals: b.Left}}
		}
	case *syntax.Use:
		return triggersOfUse(f, p, depth)
	}
	return nil
}

// triggersOfUse also looks into the definition, where the use's arguments stand for the parameters.
func triggersOfUse(f *syntax.Use, p polarity, depth int) []trigger {
	triggers := []trigger{{predicate: predicate{"define." + f.Name, !p}, patterns: f.Args}}
	const deepest = 3
	if depth == deepest || recursive(f.Definition) {
		return triggers
	}
	for _, clause := range f.Definition.Clauses {
		for _, inner := range triggersOf(clause.Body, p, depth+1) {
			outer := trigger{predicate: inner.predicate}
			for _, pattern := range inner.patterns {
				var arg syntax.Expr = &syntax.Var{Name: syntax.Wildcard}
				if i := slices.IndexFunc(clause.Patterns, func(param syntax.Expr) bool { return syntax.Same(param, pattern) }); i >= 0 {
					arg = f.Args[i]
				}
				outer.patterns = append(outer.patterns, arg)
			}
			triggers = append(triggers, outer)
		}
	}
	return triggers
}

package logic

import (
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/fol"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Link is the relation that holds a topology's links.
const Link = "link"

// Given reports whether a topology may give a relation any rows. It gives links even where rules derive more of them.
func Given(r *syntax.Relation) bool { return !r.Derived || r.Name == Link }

// Source is one way in which an honest node comes by a tuple: a rule, a fact of the program, or with neither the topology.
type Source struct {
	Rule *syntax.Rule
	Fact *syntax.Fact
}

// Label names the source in reports.
func (s Source) Label() string {
	switch {
	case s.Rule != nil:
		return s.Rule.Label
	case s.Fact != nil:
		return "fact " + s.Fact.Tuple.String()
	}
	return "the topology"
}

// Pos is the source's place in the program. The topology has none.
func (s Source) Pos() source.Pos {
	switch {
	case s.Rule != nil:
		return s.Rule.Pos
	case s.Fact != nil:
		return s.Fact.Pos
	}
	return source.Pos{}
}

// Theory is what the proofs know of a program.
type Theory struct {
	Program *syntax.Program
	Secrets Secrets
	sources map[*syntax.Relation][]Source
}

// NewTheory reads a program. The facts of its base tables, and who it says is dishonest, play no part in a proof.
func NewTheory(program *syntax.Program) *Theory {
	t := &Theory{Program: program, Secrets: findSecrets(program), sources: map[*syntax.Relation][]Source{}}
	for _, r := range program.Rules {
		if !r.Delete {
			t.sources[r.Head.Relation] = append(t.sources[r.Head.Relation], Source{Rule: r})
		}
	}
	for _, fact := range program.Facts {
		if r := program.Relations[fact.Tuple.Relation]; !Given(r) && !fact.Delete && fact.By == value.None {
			t.sources[r] = append(t.sources[r], Source{Fact: fact})
		}
	}
	for _, r := range program.Relations {
		if Given(r) {
			t.sources[r] = append(t.sources[r], Source{})
		}
	}
	return t
}

// Sources returns all the ways in which an honest node comes by a tuple of a relation.
func (t *Theory) Sources(r *syntax.Relation) []Source { return t.sources[r] }

// Query is a problem for a solver, with the constants whose values explain an answer of "satisfiable".
type Query struct {
	*fol.Problem
	// Parts holds the formulas that the claim joins with "and", and Variables the variables of the rule and of the claim.
	Parts, Variables []Shown
}

// Shown is a constant of a Query, and what it stands for.
type Shown struct{ Constant, Text string }

// refuting asserts that a formula is false, and finishes the query.
func (e *encoder) refuting(f syntax.Formula, claim, rule bindings) *Query {
	q := &Query{Problem: e.Problem}
	show := func(t *fol.Term, text string) Shown {
		constant := e.Fresh(t.Sort, "shown")
		e.Assert(e.Builtin(fol.Bool, "=", constant, t))
		return Shown{constant.String(), text}
	}
	whole := fol.True
	for _, part := range conjuncts(f) {
		encoded := e.formula(part, claim, fails)
		whole = e.And(whole, encoded)
		q.Parts = append(q.Parts, show(encoded, part.String()))
	}
	e.Assert(e.Not(whole))
	for _, name := range slices.Sorted(maps.Keys(claim)) {
		q.Variables = append(q.Variables, show(claim[name], name))
	}
	for _, name := range slices.Sorted(maps.Keys(rule)) {
		if name[0] != '_' {
			q.Variables = append(q.Variables, show(rule[name], RuleVariable+name))
		}
	}
	e.instantiate()
	return q
}

// RuleVariable starts the text of a variable of the rule. The claim may have another of the same name.
const RuleVariable = "rule."

func conjuncts(f syntax.Formula) []syntax.Formula {
	if both, ok := f.(*syntax.Connective); ok && both.Op == syntax.And {
		return append(conjuncts(both.Left), conjuncts(both.Right)...)
	}
	return []syntax.Formula{f}
}

// Possible returns a problem that is unsatisfiable only if the assumptions allow no honest node or, given a relation, no row of it.
func (t *Theory) Possible(r *syntax.Relation, effort Effort) *Query {
	e := newEncoder(t, effort)
	if r == nil {
		e.Assert(e.honest(e.Fresh(fol.Value, "node"), holds))
	} else {
		e.Assert(e.derived(e.anyTuple(r), holds))
	}
	e.instantiate()
	return &Query{Problem: e.Problem}
}

// Expressions returns those of a program's rules and functions.
func Expressions(program *syntax.Program) (exprs []syntax.Expr) {
	for _, r := range program.Rules {
		exprs = append(exprs, ruleExprs(r)...)
	}
	for _, name := range slices.Sorted(maps.Keys(program.Functions)) {
		for _, c := range program.Functions[name].Cases {
			exprs = append(exprs, c.If, c.Return)
		}
	}
	return exprs
}

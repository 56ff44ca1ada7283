// Package gosat decides formulas with gophersat, a SAT solver in pure Go, for builds without cgo.
//
// No answer of the library's is taken on trust. A model is checked against every clause, and
// "unsatisfiable" counts only once the proof that comes with it has been checked (see refutation.go).
package gosat

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

// Version returns the version of the library that is linked in.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if module.Path == "github.com/crillab/gophersat" {
				return module.Version
			}
		}
	}
	return "(version unknown)"
}

// Solver implements smt.Solver. It keeps nothing from one problem to the next.
type Solver struct{}

// Close implements smt.Solver.
func (Solver) Close() {}

// With implements smt.Solver.
func (Solver) With(ctx context.Context, table *term.Table, use func(smt.Problem) error) error {
	return use(&problem{ctx: ctx, table: table, numbers: map[term.Term]int{term.True: 1}, clauses: []clause{{1}}})
}

// clause is a disjunction, written as in DIMACS: 3 is the third variable, and -3 is its negation.
type clause = []int

// problem holds the assertions as clauses, with one variable for each node of their formulas.
type problem struct {
	ctx     context.Context
	table   *term.Table
	numbers map[term.Term]int // the variable of each node, from 1
	clauses []clause
	model   []bool // the value of variable n is at n-1
}

// literal returns the literal that is equivalent to a formula, and adds the clauses that make it so.
func (p *problem) literal(t term.Term) int {
	if t.Negated() {
		return -p.literal(t.Not())
	}
	if number, ok := p.numbers[t]; ok {
		return number
	}
	x := len(p.numbers) + 1
	p.numbers[t] = x
	switch node := p.table.Node(t); node.Op {
	case term.OpAnd:
		a, b := p.literal(node.A), p.literal(node.B)
		p.clauses = append(p.clauses, clause{-x, a}, clause{-x, b}, clause{x, -a, -b})
	case term.OpIte:
		c, a, b := p.literal(node.A), p.literal(node.B), p.literal(node.C)
		p.clauses = append(p.clauses, clause{-x, -c, a}, clause{-x, c, b}, clause{x, -c, -a}, clause{x, c, -b})
	}
	return x
}

func (p *problem) Assert(t term.Term) {
	literal := p.literal(t)
	p.clauses = append(p.clauses, clause{literal})
}

// Check starts the library afresh, with the assumptions as clauses of one literal. The library has
// assumptions of its own, but they discard the unit clauses of the problem, so they are not used.
func (p *problem) Check(assumed ...term.Term) (bool, error) {
	var units []clause
	for _, t := range assumed {
		units = append(units, clause{p.literal(t)})
	}
	model, err := decide(p.ctx, len(p.numbers), slices.Concat(p.clauses, units))
	p.model = model
	if p.ctx.Err() != nil {
		return false, context.Cause(p.ctx)
	}
	if err != nil {
		return false, fmt.Errorf("gophersat: %w", err)
	}
	return model != nil, nil
}

func (p *problem) Value(v term.Term) bool {
	number, ok := p.numbers[v]
	return ok && number <= len(p.model) && p.model[number-1]
}

var errBadModel = errors.New("its model does not satisfy the formula")

// decide returns a model of the clauses, or nil if it is proved that they have none.
func decide(ctx context.Context, variables int, clauses []clause) ([]bool, error) {
	known := newPropagator(variables, clauses)
	if known.contradictory {
		return nil, nil
	}
	// The library's own propagation of the input takes quadratic time, so it is handed the result.
	found, err := search(ctx, variables, known.simplified())
	if err != nil {
		return nil, err
	}
	if found.model == nil {
		return nil, known.checkRefutation(ctx, found.lemmas)
	}
	if !satisfies(found.model, variables, clauses) {
		return nil, errBadModel
	}
	return found.model, nil
}

func satisfies(model []bool, variables int, clauses []clause) bool {
	if len(model) != variables {
		return false
	}
	holds := func(literal int) bool { return model[max(literal, -literal)-1] == (literal > 0) }
	for _, c := range clauses {
		if !slices.ContainsFunc(c, holds) {
			return false
		}
	}
	return true
}

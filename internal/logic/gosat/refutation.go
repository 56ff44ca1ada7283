package gosat

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
)

var errBadProof = errors.New("its proof that the formula is unsatisfiable does not hold")

// checkRefutation returns nil only if the lemmas prove that the clauses have no model.
//
// Take the clauses (a or b) and (a or not b), and the lemma (a). Suppose that the lemma is false. The first
// clause then forces b, and the second is broken. So the lemma follows from the clauses, and may join them.
// Each lemma is checked in this way, which is called reverse unit propagation. The proof is complete
// when propagation breaks a clause with nothing supposed.
func (p *propagator) checkRefutation(ctx context.Context, lemmas []string) error {
	for _, line := range lemmas {
		if p.contradictory {
			break
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		lemma, ok := p.parse(line)
		if !ok || !p.implies(lemma) {
			return errBadProof
		}
		p.add(lemma)
	}
	if !p.contradictory {
		return errBadProof
	}
	return nil
}

// parse reads a line of DIMACS, such as "3 -7 0".
func (p *propagator) parse(line string) (c clause, ok bool) {
	for word := range strings.FieldsSeq(line) {
		literal, err := strconv.Atoi(word)
		if err != nil || literal < -p.variables || literal > p.variables {
			return nil, false
		}
		if literal != 0 {
			c = append(c, literal)
		}
	}
	return c, true
}

// propagator holds clauses, and the literals that follow from them by unit propagation.
type propagator struct {
	variables int
	clauses   []clause
	// containing and isTrue are indexed by slot(literal).
	containing [][]int // the positions of the clauses that have the literal
	isTrue     []bool
	trail      []int // the true literals, in the order in which they were found
	// contradictory says that the clauses have no model.
	contradictory bool
}

func newPropagator(variables int, clauses []clause) *propagator {
	p := &propagator{variables: variables, containing: make([][]int, 2*variables+1), isTrue: make([]bool, 2*variables+1)}
	for _, c := range clauses {
		p.add(c)
	}
	return p
}

func (p *propagator) slot(literal int) int { return p.variables + literal }

func (p *propagator) holds(literal int) bool { return p.isTrue[p.slot(literal)] }

func (p *propagator) set(literal int) {
	p.isTrue[p.slot(literal)] = true
	p.trail = append(p.trail, literal)
}

// add takes on a clause for good.
func (p *propagator) add(c clause) {
	for _, literal := range c {
		p.containing[p.slot(literal)] = append(p.containing[p.slot(literal)], len(p.clauses))
	}
	p.clauses = append(p.clauses, c)
	from := len(p.trail)
	if !p.enforce(c) || !p.propagate(from) {
		p.contradictory = true
	}
}

// enforce makes a clause's last literal true, if all its others are false. It reports false if the clause is broken.
func (p *propagator) enforce(c clause) bool {
	open := 0
	for _, literal := range c {
		switch {
		case p.holds(-literal):
		case p.holds(literal), open != 0 && open != literal:
			return true
		default:
			open = literal
		}
	}
	if open != 0 {
		p.set(open)
	}
	return open != 0
}

// propagate draws the consequences of the trail from a position on. It reports false if a clause is broken.
func (p *propagator) propagate(from int) bool {
	for i := from; i < len(p.trail); i++ {
		for _, position := range p.containing[p.slot(-p.trail[i])] {
			if !p.enforce(p.clauses[position]) {
				return false
			}
		}
	}
	return true
}

// implies reports whether supposing a clause false leads to a contradiction. It leaves nothing supposed.
func (p *propagator) implies(c clause) bool {
	from := len(p.trail)
	defer func() {
		for _, literal := range p.trail[from:] {
			p.isTrue[p.slot(literal)] = false
		}
		p.trail = p.trail[:from]
	}()
	for _, literal := range c {
		if p.holds(literal) {
			return true
		}
		if !p.holds(-literal) {
			p.set(-literal)
		}
	}
	return !p.propagate(from)
}

// simplified returns equivalent clauses: one for each true literal, and those that no true literal satisfies.
func (p *propagator) simplified() []clause {
	var clauses []clause
	for _, literal := range p.trail {
		clauses = append(clauses, clause{literal})
	}
	for _, c := range p.clauses {
		if !slices.ContainsFunc(c, p.holds) {
			clauses = append(clauses, c)
		}
	}
	return clauses
}

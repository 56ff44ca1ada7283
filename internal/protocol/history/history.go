// Package history holds every tuple that a run derived, and decides properties on it.
package history

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// Record says that a node derived a tuple, and when it first did. A fact counts as derived by its own node.
type Record struct {
	Tuple value.Tuple
	By    value.Value
	Time  time.Duration
}

// History is the records of one run of a program.
type History struct {
	program *syntax.Program
	records map[string][]Record
	// byColumn finds the records of a relation by the value of one column. It is made for a column when that is first needed.
	byColumn map[column]map[value.Value][]int
	seen     map[string]bool
	key      []byte
}

type column struct {
	relation string
	index    int
}

// New returns an empty history.
func New(program *syntax.Program) *History {
	return &History{program: program, records: map[string][]Record{}, seen: map[string]bool{}}
}

// Add records a tuple, and reports whether it is new. It copies args.
func (h *History) Add(relation string, args []value.Value, by value.Value, at time.Duration) bool {
	h.key = append(append(h.key[:0], relation...), 0)
	for _, arg := range args {
		h.key = binary.LittleEndian.AppendUint32(h.key, uint32(arg))
	}
	h.key = binary.LittleEndian.AppendUint32(h.key, uint32(by))
	if h.seen[string(h.key)] {
		return false
	}
	h.seen[string(h.key)] = true
	tuple := value.Tuple{Relation: relation, Args: slices.Clone(args), Location: h.program.Relations[relation].Location}
	h.records[relation] = append(h.records[relation], Record{tuple, by, at})
	h.byColumn = nil
	return true
}

// Records returns those of a relation, oldest first.
func (h *History) Records(relation string) []Record { return h.records[relation] }

// having returns the places of a relation's records that have a value in a column.
func (h *History) having(c column, v value.Value) []int {
	if h.byColumn == nil {
		h.byColumn = map[column]map[value.Value][]int{}
	}
	index := h.byColumn[c]
	if index == nil {
		index = map[value.Value][]int{}
		for i, r := range h.records[c.relation] {
			index[r.Tuple.Args[c.index]] = append(index[r.Tuple.Args[c.index]], i)
		}
		h.byColumn[c] = index
	}
	return index[v]
}

func (h *History) honest(node value.Value) bool { return !slices.Contains(h.program.Dishonest, node) }

// Violation is a tuple, derived by an honest node, of which a property does not hold.
type Violation struct {
	Property *syntax.Property
	Record
}

// Violations returns the first violation of each property and invariant. Its error says that one could not be decided.
func (h *History) Violations(ctx context.Context) ([]Violation, error) {
	var found []Violation
	var undecided error
	for _, p := range h.program.Properties {
		s := newSolver(ctx, h)
		err := s.guard(p.Name, func() {
			for _, r := range h.records[p.When.Atom.Name] {
				env := syntax.Bindings{}
				if h.honest(r.By) && syntax.Match(syntax.Terms(p.When), r.columns(), env) && !s.holds(p.Formula, env) {
					found = append(found, Violation{p, r})
					return
				}
			}
		})
		if undecided == nil {
			undecided = err
		}
	}
	return found, undecided
}

// columns returns what the terms of "TUPLE by NODE" are matched with.
func (r Record) columns() []value.Value { return append(slices.Clip(r.Tuple.Args), r.By) }

// Unmet returns the assumptions that do not hold of the run.
func (h *History) Unmet(ctx context.Context) ([]*syntax.Assumption, error) {
	var unmet []*syntax.Assumption
	for _, a := range h.program.Assumptions {
		s := newSolver(ctx, h)
		err := s.guard("the assumption at "+a.Pos.String(), func() {
			if s.solve([]goal{{a.Formula, false}}, syntax.Bindings{}) {
				unmet = append(unmet, a)
			}
		})
		if err != nil {
			return unmet, err
		}
	}
	return unmet, nil
}

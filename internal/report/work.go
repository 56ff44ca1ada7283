package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
)

// workJSON is the part of "stats" that says what decided the formulas.
type workJSON struct {
	// Solved is DecidedBy.Propagation and DecidedBy.Solver together.
	Solved    int           `json:"solved"`
	DecidedBy decidedByJSON `json:"decided_by,omitzero"`
	Solver    string        `json:"solver,omitzero"`
}

type decidedByJSON struct {
	Folding     int `json:"folding"`
	Propagation int `json:"propagation"`
	Solver      int `json:"solver"`
}

func workOf(c solve.Counts) workJSON {
	return workJSON{c.Solved, decidedByJSON{c.Folded, c.Solved - c.BySolver, c.BySolver}, c.Solver}
}

// text returns the counts for a summary line, such as "21 formulas, 2 solver calls".
func (w workJSON) text() string {
	return fmt.Sprintf("%s, %s", count(w.Solved, "formula"), count(w.DecidedBy.Solver, "solver call"))
}

// add takes in the work of another shard, which may have had another solver.
func (w *workJSON) add(other workJSON) {
	w.Solved += other.Solved
	w.DecidedBy.Folding += other.DecidedBy.Folding
	w.DecidedBy.Propagation += other.DecidedBy.Propagation
	w.DecidedBy.Solver += other.DecidedBy.Solver
	names := slices.Concat(strings.Split(w.Solver, ", "), strings.Split(other.Solver, ", "))
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == "" })
	w.Solver = strings.Join(names, ", ")
}

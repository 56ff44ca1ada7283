package solve

import (
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Adopt returns a worker for a caller that has an engine and a solver of its own, and closes the solver itself.
func Adopt(engine *symbolic.Engine, solver smt.Solver) *Worker {
	return &Worker{Pool: &Pool{engine: engine, known: map[digest.Hash]bool{}, recalled: map[digest.Hash]bool{}}, solver: solver}
}

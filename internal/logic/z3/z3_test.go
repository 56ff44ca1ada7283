package z3

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

func check(ctx context.Context, s *Solver, table *term.Table, t term.Term) (sat bool, err error) {
	err = s.With(ctx, table, func(p smt.Problem) error {
		p.Assert(t)
		if sat, err = p.Check(); sat {
			if _, ok := table.Implicant(t, p.Value); !ok {
				return errors.New("the model is not one")
			}
		}
		return err
	})
	return sat, err
}

// Each formula is built beside its truth table over five variables, which checks the simplifications too.
func TestSolverAgreesWithTruthTables(t *testing.T) {
	var s Solver
	defer s.Close()
	random, unsatisfiable := rand.New(rand.NewPCG(7, 8)), 0
	for range 100 {
		table := term.NewTable()
		tables := []uint32{0xaaaaaaaa, 0xcccccccc, 0xf0f0f0f0, 0xff00ff00, 0xffff0000}
		terms := []term.Term{table.Var(), table.Var(), table.Var(), table.Var(), table.Var()}
		draw := func() (term.Term, uint32) {
			i := random.IntN(len(terms))
			if random.IntN(2) == 0 {
				return terms[i].Not(), ^tables[i]
			}
			return terms[i], tables[i]
		}
		for range 30 {
			a, x := draw()
			b, y := draw()
			c, z := draw()
			op := random.IntN(3)
			made, truth := []term.Term{table.And(a, b), table.Or(a, b), table.Ite(a, b, c)}[op], []uint32{x & y, x | y, x&y | ^x&z}[op]
			terms, tables = append(terms, made), append(tables, truth)
			for row := range 32 {
				if _, holds := table.Implicant(made, func(v term.Term) bool { return tables[slices.Index(terms, v)]>>row&1 != 0 }); holds != (truth>>row&1 != 0) {
					t.Fatalf("row %d of table %x is %t", row, truth, holds)
				}
			}
			if sat, err := check(t.Context(), &s, table, made); err != nil || sat != (truth != 0) {
				t.Fatalf("table %x: satisfiable %t, %v", truth, sat, err)
			}
			if truth == 0 {
				unsatisfiable++
			}
		}
	}
	if unsatisfiable == 0 {
		t.Error("no formula was unsatisfiable")
	}
}

func TestAnInterruptIsNeverAnAnswer(t *testing.T) {
	// Fourteen pigeons in thirteen holes would take Z3 hours.
	const holes = 13
	table, all := term.NewTable(), term.True
	taken := slices.Repeat([]term.Term{term.False}, holes)
	for range holes + 1 {
		placed := term.False
		for h := range taken {
			here := table.Var()
			placed, all = table.Or(placed, here), table.And(all, table.And(here, taken[h]).Not())
			taken[h] = table.Or(taken[h], here)
		}
		all = table.And(all, placed)
	}
	var s Solver
	defer s.Close()
	cause := errors.New("enough")
	ctx, cancel := context.WithTimeoutCause(t.Context(), 50*time.Millisecond, cause)
	defer cancel()
	if _, err := check(ctx, &s, table, all); !errors.Is(err, cause) {
		t.Errorf("got %v, want the cause of the interrupt", err)
	}
	if sat, err := check(t.Context(), &s, table, taken[0]); !sat || err != nil {
		t.Errorf("after the interrupt: %t, %v", sat, err)
	}
}

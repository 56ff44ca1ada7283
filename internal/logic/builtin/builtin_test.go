package builtin

import (
	"context"
	"errors"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/logic/gosat"
	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

// eachSolver runs a test on the build's own solver, and on gophersat.
func eachSolver(t *testing.T, test func(*testing.T, smt.Solver)) {
	t.Helper()
	for name, s := range map[string]smt.Solver{"built in": New(), "gophersat": solverInGo} {
		t.Run(name, func(t *testing.T) {
			defer s.Close()
			test(t, s)
		})
	}
}

var solverInGo smt.Solver = gosat.Solver{}

func check(ctx context.Context, s smt.Solver, table *term.Table, t term.Term) (sat bool, err error) {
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
func TestSolverAgreesWithTruthTables(t *testing.T) { eachSolver(t, agreesWithTruthTables) }

func agreesWithTruthTables(t *testing.T, s smt.Solver) {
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
			if sat, err := check(t.Context(), s, table, made); err != nil || sat != (truth != 0) {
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

// randomClause returns a disjunction of three literals, and its truth table over six variables.
func randomClause(random *rand.Rand, table *term.Table, vars []term.Term) (clause term.Term, truth uint64) {
	clause = term.False
	for range 3 {
		literal, rows := randomLiteral(random, vars)
		clause, truth = table.Or(clause, literal), truth|rows
	}
	return clause, truth
}

// randomLiteral returns a literal, and the rows of a truth table in which it holds if it is of the first six variables.
func randomLiteral(random *rand.Rand, vars []term.Term) (literal term.Term, truth uint64) {
	i, positive := random.IntN(len(vars)), random.IntN(2) == 0
	for row := range 64 {
		if (row>>i&1 == 1) == positive {
			truth |= 1 << row
		}
	}
	return vars[i].If(positive), truth
}

func newVars(table *term.Table, n int) (vars []term.Term) {
	for range n {
		vars = append(vars, table.Var())
	}
	return vars
}

// Clauses are added until none can hold. An assumption must count in its own check, and in no later one.
func TestAssumptionsAndLaterAssertionsAgreeWithTruthTables(t *testing.T) {
	eachSolver(t, func(t *testing.T, s smt.Solver) {
		random := rand.New(rand.NewPCG(1, 2))
		for range 100 {
			table := term.NewTable()
			vars := newVars(table, 6)
			err := s.With(t.Context(), table, func(p smt.Problem) error {
				for asserted := ^uint64(0); asserted != 0; {
					clause, rows := randomClause(random, table, vars)
					p.Assert(clause)
					asserted &= rows
					want := asserted
					var assumed []term.Term
					for range random.IntN(4) {
						literal, rows := randomLiteral(random, vars)
						assumed, want = append(assumed, literal), want&rows
					}
					sat, err := p.Check(assumed...)
					if err != nil || sat != (want != 0) {
						t.Fatalf("with %d models: satisfiable %t, %v", bits.OnesCount64(want), sat, err)
					}
					if sat && want>>rowOf(p, vars)&1 == 0 {
						t.Fatal("the model is not one")
					}
				}
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
		}
	})
}

func rowOf(p smt.Problem, vars []term.Term) (row int) {
	for i, v := range vars {
		if p.Value(v) {
			row |= 1 << i
		}
	}
	return row
}

// At 4.3 clauses a variable, about half of the formulas are satisfiable, and a solver has to search and learn.
// The subtests run side by side, because gophersat keeps global state.
func TestSolversAgreeOnHardFormulas(t *testing.T) {
	for seed := range uint64(4) {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			own := New()
			defer own.Close()
			random, answers := rand.New(rand.NewPCG(seed, 3)), map[bool]int{}
			for range 25 {
				table, all := term.NewTable(), term.True
				vars := newVars(table, 50)
				for range 215 {
					clause, _ := randomClause(random, table, vars)
					all = table.And(all, clause)
				}
				want, err := check(t.Context(), own, table, all)
				got, errInGo := check(t.Context(), solverInGo, table, all)
				if err != nil || errInGo != nil || got != want {
					t.Fatalf("%s says %t, %v, and gophersat %t, %v", Name, want, err, got, errInGo)
				}
				answers[got]++
			}
			if len(answers) != 2 {
				t.Errorf("the answers are all alike: %v", answers)
			}
		})
	}
}

func TestIntegers(t *testing.T) {
	const script = "(declare-const x Int) (declare-const y Int) (assert (and (= (+ x y) 1) (= (- y x) 7)))"
	values, sat, err := Integers(t.Context(), script, "x", "y")
	if errors.Is(err, ErrNoArithmetic) {
		t.Skip(err)
	}
	if err != nil || !sat || values[0].Int64() != -3 || values[1].Int64() != 4 {
		t.Errorf("got %v, %t, %v, want -3 and 4", values, sat, err)
	}
	if _, sat, err = Integers(t.Context(), script+"(assert (> x 0))"); sat || err != nil {
		t.Errorf("with x > 0: %t, %v", sat, err)
	}
	if _, _, err = Integers(t.Context(), "(assert (> undeclared 0))"); err == nil {
		t.Error("a faulty script got an answer")
	}
}

func TestIntegersWithNoProgramOnThePath(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, sat, err := Integers(t.Context(), "(declare-const x Int)")
	if linkedIn := Name == "Z3"; sat != linkedIn || errors.Is(err, ErrNoArithmetic) == linkedIn {
		t.Errorf("with %s: %t, %v", Name, sat, err)
	}
}

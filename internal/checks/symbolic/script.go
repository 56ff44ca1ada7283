package symbolic

import (
	"context"
	"fmt"

	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

// Script decides the formula afresh, and returns it as SMT-LIB with the facts about atoms that
// the answer needed. Any solver then gives the script that answer, which is its :status.
func (f *Formula) Script(ctx context.Context, solver smt.Solver, title []string) ([]byte, error) {
	var learned recording
	var some bool
	err := solver.With(ctx, f.table, func(p smt.Problem) (err error) {
		p.Assert(f.root)
		learned.Problem = p
		_, some, err = f.model(ctx, &learned, f.root, Ordinary(0))
		return err
	})
	if err != nil {
		return nil, err
	}
	script, status := smt.NewScript(f.table), "unsat"
	if some {
		status = "sat"
	}
	script.Describe = func(v term.Term) string { return f.atom(v).describe() }
	for _, line := range title {
		script.Comment(line)
	}
	script.WriteString(smt.Logic + "(set-info :status " + status + ")\n")
	script.Assert(f.root)
	if len(learned.facts) > 0 {
		script.Comment("No value of one attribute makes these tests come out so.")
	}
	for _, fact := range learned.facts {
		script.Assert(fact)
	}
	script.WriteString("(check-sat)\n")
	return script.Bytes(), nil
}

// recording keeps what is asserted.
type recording struct {
	smt.Problem
	facts []term.Term
}

func (r *recording) Assert(t term.Term) {
	r.facts = append(r.facts, t)
	r.Problem.Assert(t)
}

// describe says what a variable stands for. The nil atom is a doubt.
func (t *atom) describe() string {
	switch {
	case t == nil:
		return "a doubt, which may go either way"
	case t.prefixes != nil || t.language != nil:
		return fmt.Sprintf("%s is in the set %x", t.attr, t.hash[:4])
	case t.some != nil:
		return fmt.Sprintf("one of %s is in the set %x", t.attr, t.hash[:4])
	}
	return fmt.Sprintf("%s is from %d to %d", t.attr, t.lo, t.hi)
}

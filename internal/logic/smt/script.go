package smt

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"

	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

// Logic is the command that starts a script. Formulas are propositional, and every solver has this logic.
const Logic = "(set-logic QF_UF)\n"

// Script is SMT-LIB text about the formulas of one table.
type Script struct {
	bytes.Buffer
	// Describe, if not nil, gives the comment for a variable.
	Describe func(v term.Term) string

	table   *term.Table
	defined map[term.Term]bool
	vars    []term.Term
}

// NewScript returns an empty script.
func NewScript(table *term.Table) *Script {
	return &Script{table: table, defined: map[term.Term]bool{}}
}

// Comment adds a line that no solver reads, whatever the text holds.
func (s *Script) Comment(text string) {
	s.WriteString("; " + strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text) + "\n")
}

// Assert adds a formula.
func (s *Script) Assert(t term.Term) {
	s.define(t)
	fmt.Fprintf(&s.Buffer, "(assert %s)\n", s.name(t))
}

// define declares the parts of a formula that are new.
func (s *Script) define(t term.Term) {
	for _, part := range s.table.Reach(t) {
		if s.defined[part] {
			continue
		}
		s.defined[part] = true
		n := s.table.Node(part)
		if n.Op == term.OpVar {
			if s.vars = append(s.vars, part); s.Describe != nil {
				s.Comment(s.Describe(part))
			}
			fmt.Fprintf(&s.Buffer, "(declare-const %s Bool)\n", s.name(part))
			continue
		}
		// A constant for each part, since some solvers expand a define-fun anew wherever it is used.
		fmt.Fprintf(&s.Buffer, "(declare-const %s Bool) (assert (= %[1]s (%s", s.name(part), [...]string{term.OpAnd: "and", term.OpIte: "ite"}[n.Op])
		for _, operand := range n.Operands() {
			s.WriteString(" " + s.name(operand))
		}
		s.WriteString(")))\n")
	}
}

func (s *Script) name(t term.Term) string {
	switch {
	case t == term.True || t == term.False:
		return fmt.Sprint(t == term.True)
	case t.Negated():
		return "(not " + s.name(t.Not()) + ")"
	case s.table.Node(t).Op == term.OpVar:
		return fmt.Sprintf("v%d", t>>1)
	}
	return fmt.Sprintf("f%d", t>>1)
}

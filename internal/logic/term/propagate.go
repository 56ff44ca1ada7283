package term

// maxSweeps keeps the cost of Propagate linear. Each sweep goes down a formula and up again.
const maxSweeps = 8

// Propagate returns literals that hold wherever all the formulas do: those that unit propagation finds.
// If it reports false, the formulas cannot all hold. True says nothing.
func (b *Table) Propagate(formulas ...Term) (implied []Term, possible bool) {
	top := True
	for _, t := range formulas {
		top = max(top, t.Positive())
	}
	var room [512]bool
	p := propagation{holds: append(room[:0], make([]bool, top+2)...)}
	p.holds[True] = true
	for _, t := range formulas {
		p.clause(t, False, False)
	}
	for sweep := 0; sweep < maxSweeps && p.changed && !p.conflict; sweep++ {
		p.changed = false
		for t := top; t > True && !p.conflict; t -= 2 {
			p.node(t, b.Node(t))
		}
		for t := True + 2; t <= top && !p.conflict; t += 2 {
			p.node(t, b.Node(t))
		}
	}
	if p.conflict {
		return nil, false
	}
	for t, holds := range p.holds {
		if holds && b.Node(Term(t)).Op == OpVar {
			implied = append(implied, Term(t))
		}
	}
	return implied, true
}

// propagation is what follows from some formulas.
type propagation struct {
	holds             []bool // by term
	changed, conflict bool
}

// node applies the clauses that tie a node to its operands.
func (p *propagation) node(t Term, n Node) {
	switch n.Op {
	case OpAnd:
		p.clause(t.Not(), n.A, False)
		p.clause(t.Not(), n.B, False)
		p.clause(t, n.A.Not(), n.B.Not())
	case OpIte:
		for _, want := range [...]bool{true, false} {
			p.clause(t.If(!want), n.A.Not(), n.B.If(want))
			p.clause(t.If(!want), n.A, n.C.If(want))
			p.clause(t.If(!want), n.B.If(want), n.C.If(want))
		}
	}
}

// clause takes it that one of three terms holds.
func (p *propagation) clause(x, y, z Term) {
	switch notX, notY, notZ := p.holds[x.Not()], p.holds[y.Not()], p.holds[z.Not()]; {
	case notY && notZ:
	case notX && notZ:
		x = y
	case notX && notY:
		x = z
	default:
		return
	}
	if !p.holds[x] {
		p.holds[x], p.changed, p.conflict = true, true, p.conflict || p.holds[x.Not()]
	}
}

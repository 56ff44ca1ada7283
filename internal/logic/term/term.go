// Package term builds Boolean formulas. Equal formulas are one Term, and
// constructors simplify as they go. It knows nothing of what variables stand for.
package term

import "slices"

// Term is a formula in a Table. Its low bit negates it.
type Term uint32

// The constants, in every table.
const (
	True  Term = 0
	False Term = 1
)

// Of returns a constant.
func Of(b bool) Term {
	if b {
		return True
	}
	return False
}

// Not returns the negation.
func (t Term) Not() Term { return t ^ 1 }

// Negated reports whether t is the negation of a node.
func (t Term) Negated() bool { return t&1 != 0 }

// Positive returns t without its negation.
func (t Term) Positive() Term { return t &^ 1 }

// If returns t if b holds, and else its negation.
func (t Term) If(b bool) Term { return t ^ Of(b) }

// Op is the kind of a node.
type Op uint8

// The kinds of node.
const (
	OpTrue Op = iota
	OpVar
	OpAnd // of A and B
	OpIte // if A then B else C
)

// Node is the top of a formula.
type Node struct {
	Op      Op
	A, B, C Term
}

// Table holds formulas. It is for one goroutine.
type Table struct {
	nodes []Node
	// index is a hash table of the nodes but the variables, at most half full. True marks a free slot.
	index []Term
}

// NewTable returns an empty table.
func NewTable() *Table {
	const usual = 128
	return &Table{nodes: make([]Node, 1, usual), index: make([]Term, 2*usual)}
}

// Reset empties the table, and keeps its memory.
func (b *Table) Reset() {
	b.nodes = b.nodes[:1]
	clear(b.index)
}

// Len returns the number of nodes.
func (b *Table) Len() int { return len(b.nodes) }

// Node returns the node of t, which t may negate.
func (b *Table) Node(t Term) Node { return b.nodes[t>>1] }

// Var returns a new variable.
func (b *Table) Var() Term {
	b.nodes = append(b.nodes, Node{Op: OpVar})
	return Term(len(b.nodes)-1) << 1
}

func (b *Table) intern(n Node) Term {
	for 2*len(b.nodes) >= len(b.index) {
		b.index = make([]Term, 4*len(b.index))
		for i, old := range b.nodes {
			if old.Op > OpVar {
				*b.slot(old) = Term(i) << 1
			}
		}
	}
	slot := b.slot(n)
	if *slot == True {
		*slot, b.nodes = Term(len(b.nodes))<<1, append(b.nodes, n)
	}
	return *slot
}

// slot returns where the index has a node, or would have it.
func (b *Table) slot(n Node) *Term {
	const mix = 0x9e3779b97f4a7c15
	hash := ((uint64(n.A)*mix+uint64(n.B))*mix + uint64(n.C)) * mix
	for i := int(hash >> 33); ; i++ {
		if slot := &b.index[i&(len(b.index)-1)]; *slot == True || b.Node(*slot) == n {
			return slot
		}
	}
}

// And returns the conjunction.
func (b *Table) And(x, y Term) Term {
	switch {
	case x == False || y == False || x == y.Not():
		return False
	case x == True || x == y:
		return y
	case y == True:
		return x
	}
	for _, pair := range [...][2]Term{{x, y}, {y, x}} {
		n, other := b.Node(pair[0]), pair[1]
		switch {
		case n.Op != OpAnd:
		case other == n.A.Not() || other == n.B.Not():
			if pair[0].Negated() {
				return other
			}
			return False
		case !pair[0].Negated() && (other == n.A || other == n.B):
			return pair[0]
		}
	}
	return b.intern(Node{Op: OpAnd, A: min(x, y), B: max(x, y)})
}

// Or returns the disjunction.
func (b *Table) Or(x, y Term) Term {
	// The two halves of a branch join again.
	if m, n := b.Node(x), b.Node(y); m.Op == OpAnd && n.Op == OpAnd && !x.Negated() && !y.Negated() {
		for _, p := range [...][4]Term{{m.A, m.B, n.A, n.B}, {m.A, m.B, n.B, n.A}, {m.B, m.A, n.A, n.B}, {m.B, m.A, n.B, n.A}} {
			if p[0] == p[2] && p[1] == p[3].Not() {
				return p[0]
			}
		}
	}
	return b.And(x.Not(), y.Not()).Not()
}

// Ite returns x where c holds, and y elsewhere.
func (b *Table) Ite(c, x, y Term) Term {
	switch {
	case c == True || x == y:
		return x
	case c == False:
		return y
	case c.Negated():
		return b.Ite(c.Not(), y, x)
	case x == True || x == c:
		return b.Or(c, y)
	case x == False || x == c.Not():
		return b.And(c.Not(), y)
	case y == False || y == c:
		return b.And(c, x)
	case y == True || y == c.Not():
		return b.Or(c.Not(), x)
	}
	return b.intern(Node{OpIte, c, x, y})
}

// Operands returns the formulas that the node is made of.
func (n Node) Operands() []Term {
	return []Term{n.A, n.B, n.C}[:[...]int{OpAnd: 2, OpIte: 3}[n.Op]]
}

// Reach returns the nodes that t is made of, each after its operands.
func (b *Table) Reach(t Term) []Term {
	seen := make([]bool, t>>1+1)
	seen[t>>1] = true
	order := make([]Term, 0, min(t>>1, 128))
	for i := t >> 1; i > 0; i-- {
		if seen[i] {
			order = append(order, i<<1)
			for _, operand := range b.nodes[i].Operands() {
				seen[operand>>1] = true
			}
		}
	}
	slices.Reverse(order)
	return order
}

// Vars returns the variables of t, oldest first.
func (b *Table) Vars(t Term) []Term {
	return slices.DeleteFunc(b.Reach(t), func(n Term) bool { return b.Node(n).Op != OpVar })
}

// Substitute returns t with each variable replaced by what with returns for it.
func (b *Table) Substitute(t Term, with func(v Term) Term) Term { return b.images(t, with)(t) }

// images substitutes in every part of t at once.
func (b *Table) images(t Term, with func(v Term) Term) func(Term) Term {
	done := make([]Term, t>>1+1)
	image := func(t Term) Term { return done[t>>1] ^ t&1 }
	for _, part := range b.Reach(t) {
		switch n := b.Node(part); n.Op {
		case OpAnd:
			done[part>>1] = b.And(image(n.A), image(n.B))
		case OpIte:
			done[part>>1] = b.Ite(image(n.A), image(n.B), image(n.C))
		default:
			done[part>>1] = with(part)
		}
	}
	return image
}

// Assume returns t with a variable, or the negation of one, taken as true.
func (b *Table) Assume(t, literal Term) Term {
	return b.Substitute(t, func(v Term) Term {
		if v == literal.Positive() {
			return Of(v == literal)
		}
		return v
	})
}

// Holds evaluates t under an assignment.
func (b *Table) Holds(t Term, value func(v Term) bool) bool {
	return b.Substitute(t, func(v Term) Term { return Of(value(v)) }) == True
}

// Implicant returns literals of an assignment that are enough to make t true.
// It reports false if t is false under the assignment.
func (b *Table) Implicant(t Term, value func(v Term) bool) ([]Term, bool) {
	image := b.images(t, func(v Term) Term { return Of(value(v)) })
	var literals []Term
	seen := make([]bool, t>>1+1)
	for stack := []Term{t}; len(stack) > 0; {
		part := stack[len(stack)-1].Positive()
		if stack = stack[:len(stack)-1]; seen[part>>1] {
			continue
		}
		seen[part>>1] = true
		switch n, holds := b.Node(part), image(part) == True; {
		case n.Op == OpVar:
			literals = append(literals, part.If(holds))
		case n.Op == OpAnd && holds, n.Op == OpIte && image(n.A) == True:
			stack = append(stack, n.A, n.B)
		case n.Op == OpIte:
			stack = append(stack, n.A, n.C)
		case n.Op == OpAnd && image(n.A) == False && (image(n.B) == True || !seen[n.B>>1]):
			stack = append(stack, n.A)
		case n.Op == OpAnd:
			stack = append(stack, n.B)
		}
	}
	slices.Sort(literals)
	return literals, image(t) == True
}

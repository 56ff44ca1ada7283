// Package bdd is ordered binary decision diagrams, whose variables are made as they are needed.
package bdd

// Node is a Boolean function. Equal functions are one Node.
type Node uint32

// The constants, in every table.
const (
	False Node = iota
	True
)

// Var is a variable. Lesser ones are tested first.
type Var uint32

const noVar = ^Var(0)

type branch struct {
	v      Var
	lo, hi Node
}

// MaxNodes bounds a table's nodes, and four times as many steps of work.
const MaxNodes = 2_000_000

// Table holds functions. It is for one goroutine.
type Table struct {
	nodes []branch
	index map[branch]Node
	done  map[[3]Node]Node
}

// New returns an empty table.
func New() *Table {
	return &Table{nodes: []branch{{v: noVar}, {v: noVar}}, index: map[branch]Node{}, done: map[[3]Node]Node{}}
}

// Full reports that the table has reached its bound. Every result from then on is worthless.
func (t *Table) Full() bool { return len(t.nodes) > MaxNodes || len(t.done) > 4*MaxNodes }

// Branch returns a node's variable, and the functions where it is false and true. The node is not a constant.
func (t *Table) Branch(n Node) (v Var, lo, hi Node) {
	return t.nodes[n].v, t.nodes[n].lo, t.nodes[n].hi
}

func (t *Table) make(v Var, lo, hi Node) Node {
	if lo == hi {
		return lo
	}
	n, ok := t.index[branch{v, lo, hi}]
	if !ok {
		n = Node(len(t.nodes))
		t.nodes, t.index[branch{v, lo, hi}] = append(t.nodes, branch{v, lo, hi}), n
	}
	return n
}

// Var returns the function that is one variable.
func (t *Table) Var(v Var) Node { return t.make(v, False, True) }

// Ite returns x where c holds, and y elsewhere.
func (t *Table) Ite(c, x, y Node) Node {
	switch {
	case c == True || x == y:
		return x
	case c == False || t.Full():
		return y
	case (x == True || x == c) && (y == False || y == c):
		return c
	}
	result, ok := t.done[[3]Node{c, x, y}]
	if ok {
		return result
	}
	v := min(t.nodes[c].v, t.nodes[x].v, t.nodes[y].v)
	var halves [2][3]Node
	for i, n := range [3]Node{c, x, y} {
		if halves[0][i], halves[1][i] = n, n; t.nodes[n].v == v {
			halves[0][i], halves[1][i] = t.nodes[n].lo, t.nodes[n].hi
		}
	}
	result = t.make(v, t.Ite(halves[0][0], halves[0][1], halves[0][2]), t.Ite(halves[1][0], halves[1][1], halves[1][2]))
	t.done[[3]Node{c, x, y}] = result
	return result
}

// Not returns the negation.
func (t *Table) Not(x Node) Node { return t.Ite(x, False, True) }

// And returns the conjunction.
func (t *Table) And(x, y Node) Node { return t.Ite(x, y, False) }

// Or returns the disjunction.
func (t *Table) Or(x, y Node) Node { return t.Ite(x, True, y) }

// ExistsFrom returns the function that holds where x does for some values of the variables from first on.
func (t *Table) ExistsFrom(first Var, x Node) Node {
	done := map[Node]Node{False: False}
	var walk func(n Node) Node
	walk = func(n Node) Node {
		result, ok := done[n]
		if b := t.nodes[n]; !ok && b.v >= first {
			return True
		} else if !ok {
			result = t.make(b.v, walk(b.lo), walk(b.hi))
			done[n] = result
		}
		return result
	}
	return walk(x)
}

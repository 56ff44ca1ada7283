package engine

import (
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// rowID is a row's place in its table. A place is used again once its row is freed.
type rowID int32

const noRow rowID = -1

// row is what a node knows of a tuple. A tuple that is not visible is kept for as long as it has derivations,
// so that their retractions find it.
type row struct {
	// firm counts the derivations from outside the row's recursion, and loose those from inside it, which may rest on the row itself.
	firm, loose int32
	used        bool
	// visible says that rules see it.
	visible bool
	// pinned says that a fact or an event put it there.
	pinned bool
	// held says that it waits for a wave of deletions to end.
	held bool
	// lapsed says that it expired or was deleted by a rule, so that only a new derivation or a refresh brings it back.
	lapsed bool
}

func (r *row) supported() bool { return r.pinned || r.firm > 0 || r.loose > 0 }

// table holds one relation on one node. Its rows and indexes have no pointers, so the garbage collector need not read them.
type table struct {
	relation *relation
	arity    int
	values   []value.Value
	rows     []row
	free     []rowID
	visible  int
	// indexes[0] is on all columns.
	indexes []index
	// stamps holds when each row was last inserted, if the table has a lifetime or a size.
	stamps []stamp
	// reasons holds each row's derivations, in a run that explains.
	reasons map[rowID][]*Derivation
	// groups is set if the rows are the candidates of an aggregate.
	groups *groups
}

type stamp struct {
	time  time.Duration
	order int64
}

// index is a hash table whose chains run through the rows, newest first. The rows with one key keep that order whatever
// their hashes are, so a run does not depend on the numbers that values happen to have in this process.
type index struct {
	columns []int
	heads   []rowID
	links   []chainLink
}

type chainLink struct{ next, previous rowID }

func newTable(arity int, indexed [][]int) *table {
	t := &table{arity: arity, indexes: make([]index, len(indexed))}
	for i, columns := range indexed {
		t.indexes[i] = index{columns: columns, heads: []rowID{noRow}}
	}
	return t
}

func mix(hash, n uint64) uint64 {
	hash = (hash ^ n) * 0x9e3779b97f4a7c15
	return hash ^ hash>>29
}

func (t *table) args(id rowID) []value.Value { return t.values[int(id)*t.arity:][:t.arity:t.arity] }

// head returns the start of the chain that holds the rows that agree with args in the index's columns, among others.
func (x *index) head(args []value.Value) *rowID {
	var hash uint64
	for _, column := range x.columns {
		hash = mix(hash, uint64(args[column]))
	}
	return &x.heads[hash>>20&uint64(len(x.heads)-1)]
}

func agree(columns []int, a, b []value.Value) bool {
	for _, column := range columns {
		if a[column] != b[column] {
			return false
		}
	}
	return true
}

// first returns the newest row that agrees with args in the columns of an index, or noRow.
func (t *table) first(which int, args []value.Value) rowID {
	x := &t.indexes[which]
	return t.seek(x, *x.head(args), args)
}

// next returns the one after id.
func (t *table) next(which int, id rowID, args []value.Value) rowID {
	x := &t.indexes[which]
	return t.seek(x, x.links[id].next, args)
}

func (t *table) seek(x *index, id rowID, args []value.Value) rowID {
	for id != noRow && !agree(x.columns, t.args(id), args) {
		id = x.links[id].next
	}
	return id
}

func (t *table) find(args []value.Value) rowID { return t.first(0, args) }

func (t *table) insert(args []value.Value) rowID {
	id := rowID(len(t.rows))
	if last := len(t.free) - 1; last >= 0 {
		id, t.free = t.free[last], t.free[:last]
		copy(t.args(id), args)
	} else {
		t.values = append(t.values, args...)
		t.rows = append(t.rows, row{})
		for i := range t.indexes {
			t.indexes[i].links = append(t.indexes[i].links, chainLink{})
		}
	}
	t.rows[id] = row{used: true}
	for i := range t.indexes {
		x := &t.indexes[i]
		if len(t.rows) > len(x.heads) && len(x.columns) > 0 {
			t.grow(x)
		}
		x.push(id, args)
	}
	return id
}

func (x *index) push(id rowID, args []value.Value) {
	head := x.head(args)
	x.links[id] = chainLink{next: *head, previous: noRow}
	if *head != noRow {
		x.links[*head].previous = id
	}
	*head = id
}

// grow walks each chain from its end, which keeps the order of the rows.
func (t *table) grow(x *index) {
	old := x.heads
	x.heads = slices.Repeat([]rowID{noRow}, 4*len(old))
	for _, id := range old {
		for id != noRow && x.links[id].next != noRow {
			id = x.links[id].next
		}
		for id != noRow {
			previous := x.links[id].previous
			x.push(id, t.args(id))
			id = previous
		}
	}
}

func (t *table) remove(id rowID) {
	for i := range t.indexes {
		x := &t.indexes[i]
		link := x.links[id]
		if link.previous == noRow {
			*x.head(t.args(id)) = link.next
		} else {
			x.links[link.previous].next = link.next
		}
		if link.next != noRow {
			x.links[link.next].previous = link.previous
		}
	}
	t.rows[id] = row{}
	t.free = append(t.free, id)
	delete(t.reasons, id)
}

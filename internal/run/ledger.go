package run

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// Ledger tells, place by place, which invariants a property's proof used and which checks it made.
// Most places are alike, so each has an index into Lists. The first list is empty.
type Ledger struct {
	Routers map[*network.Router]int32
	Edges   []int32 // by the edge's index
	Lists   [][]Entry

	next map[extension]int32
}

// Role says what an entry is.
type Role uint8

// The roles.
const (
	Invariant Role = iota // or, in propagation, the constraint
	Assumption
	Check
)

// Entry is one line of a ledger. Of a check, Holds is what it ensures.
type Entry struct {
	Role  Role
	Kind  checks.Kind
	Phase checks.Phase
	Holds *rm.Predicate
}

type extension struct {
	list  int32
	entry Entry
}

func newLedger(net *network.Network) *Ledger {
	return &Ledger{Routers: map[*network.Router]int32{}, Edges: make([]int32, len(net.Edges)), Lists: [][]Entry{nil}, next: map[extension]int32{}}
}

// with returns the list that has an entry too.
func (l *Ledger) with(list int32, e Entry) int32 {
	if e.Holds == nil {
		return list
	}
	longer, ok := l.next[extension{list, e}]
	if !ok {
		longer = list
		if !slices.Contains(l.Lists[list], e) {
			longer, l.Lists = int32(len(l.Lists)), append(l.Lists, append(slices.Clip(l.Lists[list]), e))
		}
		l.next[extension{list, e}] = longer
	}
	return longer
}

// enter puts a check into the ledger, with the invariants on either side of it.
func (l *Ledger) enter(model *checks.Model, site checks.Site, q *rm.Query) {
	check := Entry{Check, site.Kind, site.Phase, q.Ensure}
	var atRouter, onEdge *rm.Predicate
	switch before, after := q.Given.Stated, q.Ensure; {
	case site.Kind == checks.Import:
		onEdge, atRouter = before, after
	case site.Kind == checks.Export:
		atRouter, onEdge = before, after
	case site.Kind == checks.Implication && after == checks.Anything && before != nil:
		check.Holds = before // the invariant is the property itself
	case site.Kind == checks.Originate && site.Edge == nil && site.Phase != checks.Propagation:
		atRouter = after
	}
	l.Routers[site.Router] = l.with(l.Routers[site.Router], Entry{Role: Invariant, Phase: site.Phase, Holds: atRouter})
	if site.Edge == nil {
		l.Routers[site.Router] = l.with(l.Routers[site.Router], check)
		return
	}
	list := &l.Edges[site.Edge.Index]
	if site.Edge.Sender == nil {
		*list = l.with(*list, Entry{Role: Assumption, Holds: model.Assumed(site.Edge)})
	}
	*list = l.with(*list, Entry{Role: Invariant, Phase: site.Phase, Holds: onEdge})
	*list = l.with(*list, check)
}

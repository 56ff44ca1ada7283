package checks

import (
	"slices"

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
	// Alternative is a check of one of several sessions, of which one that passes is enough. It can fail without a finding.
	Alternative
)

// Entry is one line of a ledger. Of a check, Holds is what it ensures.
type Entry struct {
	Role  Role
	Kind  Kind
	Phase Phase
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
		if longer = list; !slices.Contains(l.Lists[list], e) {
			longer, l.Lists = int32(len(l.Lists)), append(l.Lists, append(slices.Clip(l.Lists[list]), e))
		}
		l.next[extension{list, e}] = longer
	}
	return longer
}

// enter puts a check into the ledger, with the invariants on either side of it.
func (p *plan) enter(site Site, q *rm.Query) {
	l, check := p.Ledger, Entry{Check, site.Kind, p.phase, q.Ensure}
	if site.choice != nil {
		check.Role = Alternative
	}
	var atRouter, onEdge *rm.Predicate
	switch before, after := q.Given.Stated, q.Ensure; {
	case site.Kind == Import:
		onEdge, atRouter = before, after
	case site.Kind == Export:
		atRouter, onEdge = before, after
	case site.Kind == Implication && after == anything && before != nil:
		check.Holds = before // the invariant is the property itself
	case site.Kind == Originate && site.Edge == nil && p.phase != Propagation:
		atRouter = after
	}
	l.Routers[site.Router] = l.with(l.Routers[site.Router], Entry{Role: Invariant, Phase: p.phase, Holds: atRouter})
	if site.Edge == nil {
		l.Routers[site.Router] = l.with(l.Routers[site.Router], check)
		return
	}
	list := &l.Edges[site.Edge.Index]
	if site.Edge.Sender == nil {
		*list = l.with(*list, Entry{Role: Assumption, Holds: p.assumed(site.Edge)})
	}
	*list = l.with(l.with(*list, Entry{Role: Invariant, Phase: p.phase, Holds: onEdge}), check)
}

package engine

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

type aggregate struct {
	*syntax.Aggregate
	written *syntax.Rule
	head    *relation
	prefer  *function
	// groupIndex is the candidates' index on the columns of the group.
	groupIndex int
}

// better reports whether one candidate beats another. A tie goes to the lesser row, so the order of arrival does not matter.
func (e *Engine) better(a *aggregate, x, y []value.Value) bool {
	if e.trial != nil {
		for i := range min(len(x), len(y)) {
			e.trial.compared(x[i], y[i])
		}
	}
	order := 0
	switch u, v := x[a.Column], y[a.Column]; a.Kind {
	case syntax.Min:
		order = value.Compare(u, v)
	case syntax.Max:
		order = value.Compare(v, u)
	case syntax.Pref:
		// f_pref may be strict or not, so it is asked both ways.
		if forth := a.prefers(u, v); forth != a.prefers(v, u) {
			return forth
		}
	case syntax.Count:
	}
	if order == 0 {
		order = value.CompareRows(x, y)
	}
	return order < 0
}

func (a *aggregate) prefers(u, v value.Value) bool {
	a.prefer.params[0], a.prefer.params[1] = u, v
	return a.prefer.body() == value.True
}

// row returns the head that a group's best candidate makes.
func (a *aggregate) row(best []value.Value, count int) []value.Value {
	args := slices.Clone(best[:a.head.arity])
	if a.Kind == syntax.Count {
		args[a.Column] = value.Int(int64(count))
	}
	return args
}

// groups holds the groups of one table of candidates. keys has a row for each, whose place is also its place in states.
type groups struct {
	keys   *table
	states []group
}

type group struct {
	count int
	// best is the best visible candidate. It is noRow if there is none, or if it must be looked for again.
	best rowID
	// winner is the head that is derived now, from the candidate chosen. lost says that this derivation has gone.
	winner []value.Value
	why    *Derivation
	chosen rowID
	lost   bool
	// floor is a winner that was lost inside a recursion. A worse candidate may rest on it, as b's route through a rests
	// on b's own, and to choose that would count to infinity. So only a better one is chosen until the deletions end.
	floor []value.Value
	dirty bool
}

func newGroups(candidates *relation) *groups {
	return &groups{keys: newTable(candidates.arity, [][]int{candidates.indexed[candidates.aggregate.groupIndex]})}
}

func (e *Engine) candidateChanged(n *node, t *table, id rowID, c change) {
	a, args := t.relation.aggregate, t.args(id)
	key := t.groups.keys.find(args)
	if key == noRow {
		e.occupy(2)
		key = t.groups.keys.insert(args)
		if int(key) == len(t.groups.states) {
			t.groups.states = append(t.groups.states, group{})
		}
		t.groups.states[key] = group{best: noRow, chosen: noRow}
	}
	g := &t.groups.states[key]
	switch c {
	case appeared:
		g.count++
		if g.count == 1 || g.best != noRow && e.better(a, args, t.args(g.best)) {
			g.best = id
		}
	case vanished:
		g.count--
		g.lost = g.lost || id == g.chosen || a.Kind == syntax.Count
		if id == g.best {
			g.best = noRow
		}
	case refreshed:
		if g.winner != nil && (id == g.chosen || a.Kind == syntax.Count) {
			e.enqueue(refresh, a.head, g.winner, nil)
		}
		return
	}
	e.markDirty(place{n, t, key, true})
}

func (e *Engine) markDirty(p place) {
	if g := &p.table.groups.states[p.id]; !g.dirty {
		g.dirty = true
		e.work.dirty = append(e.work.dirty, p)
	}
}

func (e *Engine) releaseGroup(p place) {
	if g := &p.table.groups.states[p.id]; g.floor != nil {
		g.floor = nil
		e.markDirty(p)
	}
}

// members visits the visible candidates of a group.
func (e *Engine) members(p place, visit func(rowID)) {
	t, key := p.table, p.table.groups.keys.args(p.id)
	which := t.relation.aggregate.groupIndex
	for id := t.first(which, key); id != noRow; id = t.next(which, id, key) {
		e.spend(1)
		if t.rows[id].visible {
			visit(id)
		}
	}
}

// choose brings a group's head up to date.
func (e *Engine) choose(p place) {
	t, g := p.table, &p.table.groups.states[p.id]
	a, recursion := t.relation.aggregate, t.relation.recursion
	e.running = a.written
	lost := g.lost && g.winner != nil && recursion != nil
	g.dirty, g.lost = false, false
	if lost && !recursion.checksLoops {
		g.floor = g.winner
		e.hold(p)
	}
	if g.best == noRow {
		e.members(p, func(id rowID) {
			if g.best == noRow || e.better(a, t.args(id), t.args(g.best)) {
				g.best = id
			}
		})
	}
	var winner []value.Value
	if g.best != noRow && (g.floor == nil || a.Kind != syntax.Count && e.better(a, t.args(g.best), g.floor)) {
		winner = a.row(t.args(g.best), g.count)
	}
	g.chosen = g.best
	if lost || !slices.Equal(winner, g.winner) {
		e.crown(p, winner)
	}
	if g.count == 0 && g.floor == nil {
		t.groups.keys.remove(p.id)
		e.occupy(-2)
	}
}

// crown replaces a group's head. winner is nil if there is to be none.
func (e *Engine) crown(p place, winner []value.Value) {
	g, a := &p.table.groups.states[p.id], p.table.relation.aggregate
	recursive := p.table.relation.recursion != nil
	if g.winner != nil && !a.head.event {
		e.emit(p.node, retraction(recursive), a.head, g.winner, g.why)
	}
	g.winner = winner
	if winner == nil {
		return
	}
	g.why = e.aggregated(p, winner)
	if a.head.event {
		e.emit(p.node, signal, a.head, winner, g.why)
	} else {
		e.emit(p.node, addition(recursive), a.head, winner, g.why)
	}
}

// aggregateEvent derives one head for each group among the matches of one event.
func (e *Engine) aggregateEvent(p *plan, event []value.Value) {
	a, results := p.rule.perEvent, p.results
	e.occupy(-len(results))
	p.results = results[:0]
	if len(results) == 0 && p.none != nil {
		if head := p.none(event); head != nil {
			e.emit(p.node, p.action(), a.head, head, e.countedNone(p, head))
		}
	}
	slices.SortStableFunc(results, func(x, y result) int {
		for _, column := range a.Group {
			if order := value.Compare(x.args[column], y.args[column]); order != 0 {
				return order
			}
		}
		return value.CompareRows(x.args, y.args)
	})
	results = slices.CompactFunc(results, func(x, y result) bool { return slices.Equal(x.args, y.args) })
	for len(results) > 0 {
		best, count := results[0], 1
		for ; count < len(results) && agree(a.Group, results[count].args, best.args); count++ {
			if e.better(a, results[count].args, best.args) {
				best = results[count]
			}
		}
		head := a.row(best.args, count)
		if best.why != nil {
			best.why.Tuple, best.why.Among = a.head.tuple(head), count
		}
		e.emit(p.node, p.action(), a.head, head, best.why)
		results = results[count:]
	}
}

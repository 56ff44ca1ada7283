package engine

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// A trial tests a period that the hashes suggest, on whole copies of the state: rows, counts, messages and timers.
// It needs a run without chance, in which the state decides all that follows. Then a state that comes back, comes back for good.
//
// Numbers that grow take more. Say that three states, a period apart, differ only in numbers, and by the same amounts both
// times. If the rules only copy, add, subtract and compare those numbers, then each number that the run computes is a
// linear function of the count of periods, for as long as all comparisons come out as before. The trial has the gap between
// the two sides of each comparison in both periods. If no gap has shrunk, none ever closes, and the run goes on for good.
// In a count to infinity the costs 5 and 7 become 7 and 9, and the gap stays 2. Under "C < 16" the gap shrinks, and nothing is proved.
type trial struct {
	engine *Engine
	period time.Duration
	states []state
	// gaps holds the left side less the right, for each comparison of two numbers since the first state.
	gaps []int64
	// overflowed says that a gap was not kept.
	overflowed bool
}

// The bounds on a trial. It also tries multiples of its period, since two nodes may take turns to raise a number.
const (
	largestMultiple = 6
	mostGaps        = 1 << 22
	largestTrial    = 1 << 18
)

// doubt is why growth was not proved to go on. ends says that a comparison is going to come out the other way.
type doubt struct {
	reason string
	ends   bool
}

type state struct {
	time    time.Duration
	gaps    int
	nodes   int
	entries []entry
}

// entry is a row, a message or a timer. Of two states that repeat, only the numbers in args may differ.
type entry struct {
	relation *relation
	args     []value.Value
	facets   facets
}

type facets struct {
	row row
	// age is how old a soft row is, or how long a message or a tick has to wait. rank orders the rows of a table with a size.
	age  time.Duration
	rank int
	// kind is 0 for a row.
	kind   entryKind
	action action
	sender value.Value
}

type entryKind uint8

const (
	floorEntry entryKind = iota + 1
	messageEntry
	timerEntry
)

func newTrial(e *Engine, period time.Duration) *trial {
	t := &trial{engine: e, period: period}
	t.states = []state{t.capture()}
	return t
}

func (t *trial) compared(a, b value.Value) {
	x, isNumber := a.Int()
	y, isAlsoNumber := b.Int()
	switch {
	case !isNumber || !isAlsoNumber:
	case len(t.gaps) == mostGaps || (x-y < x) != (y > 0):
		t.overflowed = true
	default:
		t.gaps = append(t.gaps, x-y)
	}
}

// looksUp notes the comparisons that a table makes of itself: those of an update with the rows that have its key.
func (t *trial) looksUp(in *table, args []value.Value) {
	which := in.relation.keyIndex
	if in.groups != nil {
		which = in.relation.aggregate.groupIndex
	}
	for id := in.first(which, args); id != noRow; id = in.next(which, id, args) {
		for column, other := range in.args(id) {
			t.compared(args[column], other)
		}
	}
}

func (t *trial) capture() state {
	e := t.engine
	s := state{time: e.now, gaps: len(t.gaps), nodes: len(e.order)}
	for _, n := range e.order {
		for _, in := range n.tables {
			if in != nil {
				s.entries = append(s.entries, t.rowsOf(in)...)
			}
		}
	}
	for _, at := range slices.Sorted(maps.Keys(e.agenda.at)) {
		for _, a := range *e.agenda.at[at] {
			switch {
			case a.packet != nil:
				e.each(&a.packet.queue, func(what action, r *relation, args []value.Value, _ *Derivation) {
					sent := facets{kind: messageEntry, age: at - e.now, action: what, sender: a.packet.from.name}
					s.entries = append(s.entries, entry{r, slices.Clone(args), sent})
				})
			case a.timer != nil:
				args := []value.Value{value.Empty, value.Empty}
				if a.timer.numbered {
					args[1] = value.Int(int64(a.timer.ticks))
				}
				s.entries = append(s.entries, entry{a.timer.relation, args, facets{kind: timerEntry, age: at - e.now}})
			}
		}
	}
	e.spend(len(s.entries))
	return s
}

// rowsOf returns a table's rows in an order that their growing does not change.
func (t *trial) rowsOf(in *table) []entry {
	var ids []rowID
	for id := range rowID(len(in.rows)) {
		if in.rows[id].used {
			ids = append(ids, id)
		}
	}
	if in.relation.size > 0 {
		in.stamps = append(in.stamps, make([]stamp, max(0, len(in.rows)-len(in.stamps)))...)
		slices.SortFunc(ids, func(a, b rowID) int { return cmp.Compare(in.stamps[a].order, in.stamps[b].order) })
	}
	entries := make([]entry, len(ids))
	for i, id := range ids {
		entries[i] = entry{in.relation, slices.Clone(in.args(id)), facets{row: in.rows[id]}}
		if in.relation.lifetime > 0 && in.rows[id].visible {
			entries[i].facets.age = t.engine.now - in.stamps[id].time
		}
		if in.relation.size > 0 {
			entries[i].facets.rank = i
		}
	}
	if in.groups != nil {
		for _, g := range in.groups.states {
			if g.floor != nil {
				entries = append(entries, entry{in.relation, g.floor, facets{kind: floorEntry}})
			}
		}
	}
	byShape := func(a, b value.Value) int { return value.Compare(erased(a), erased(b)) }
	slices.SortFunc(entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.facets.kind, b.facets.kind), slices.CompareFunc(a.args, b.args, byShape), value.CompareRows(a.args, b.args))
	})
	return entries
}

// proceed is called after each instant, and reports whether the trial goes on.
func (t *trial) proceed() bool {
	e := t.engine
	if due := t.states[len(t.states)-1].time + t.period; e.now != due {
		return e.now < due
	}
	t.states = append(t.states, t.capture())
	last := len(t.states) - 1
	for multiple := 1; multiple <= last; multiple++ {
		before, after := t.states[last-multiple], t.states[last]
		growth, alike := difference(before, after)
		if alike && len(growth) == 0 {
			t.conclude(Oscillates, before, after, after.time-before.time)
			return false
		}
		if !alike || 2*multiple > last {
			continue
		}
		first := t.states[last-2*multiple]
		if earlier, alike := difference(first, before); !alike || !slices.Equal(earlier, growth) {
			continue
		}
		e.watch.doubt = t.prove(first, before, after, growth)
		if e.watch.doubt.reason == "" {
			t.conclude(Diverges, first, after, after.time-before.time)
			t.describe(first, growth)
			return false
		}
	}
	return last < 2*largestMultiple && last*len(t.states[last].entries) < 2*largestMultiple*largestTrial
}

func (t *trial) conclude(status Status, from, to state, period time.Duration) {
	w := &t.engine.watch
	w.proved = &Result{Status: Stable}
	if w.last().time > from.time {
		w.proved = &Result{Status: status, Cycle: w.cycle(from.time, to.time, period)}
	}
}

func (t *trial) describe(first state, growth []step) {
	cycle := t.engine.watch.proved.Cycle
	for _, s := range growth {
		if grown := first.entries[s.entry]; cycle != nil && grown.relation.declared != nil && grown.facets.row.visible {
			cycle.Growth = append(cycle.Growth, Growth{grown.relation.tuple(grown.args), s.column, s.by})
		}
	}
}

// step is the change of one number between two states.
type step struct {
	entry, column int
	by            int64
}

// difference reports whether two states are alike but for numbers, and returns how those differ.
func difference(before, after state) (steps []step, alike bool) {
	if len(before.entries) != len(after.entries) || before.nodes != after.nodes {
		return nil, false
	}
	for i, a := range before.entries {
		b := after.entries[i]
		if a.relation != b.relation || a.facets != b.facets {
			return nil, false
		}
		for column := range a.args {
			if a.args[column] == b.args[column] {
				continue
			}
			by, ok := value.Subtract.Apply(b.args[column], a.args[column]).Int()
			if !ok {
				return nil, false
			}
			steps = append(steps, step{i, column, by})
		}
	}
	return steps, true
}

func (t *trial) prove(first, second, third state, growth []step) doubt {
	growing := columnSet{}
	for _, s := range growth {
		growing[column{first.entries[s.entry].relation, s.column}] = true
	}
	earlier, later := t.gaps[first.gaps:second.gaps], t.gaps[second.gaps:third.gaps]
	if t.overflowed || len(earlier) != len(later) {
		return doubt{reason: "the periods could not be compared step by step"}
	}
	closing := false
	for i, gap := range earlier {
		if cmp.Compare(gap, 0) != cmp.Compare(later[i], 0) {
			return doubt{reason: "the periods could not be compared step by step"}
		}
		closing = closing || gap > 0 && later[i] < gap || gap < 0 && later[i] > gap
	}
	if closing {
		return doubt{"a number grows toward one that it is compared with, which may end the growth", true}
	}
	if e := t.engine; len(e.program.Properties) > 0 && e.watch.last().time <= first.time {
		return doubt{reason: "a number in the events keeps growing, and may yet break a property"}
	}
	return doubt{reason: growing.spread(t.engine)}
}

type column struct {
	relation *relation
	index    int
}

// columnSet holds the columns that may have a growing number.
type columnSet map[column]bool

// spread adds the columns that growing numbers flow to. It returns how they are used other than in the ways that a trial
// follows, or "". An index compares without telling the trial, so they must not be joined on, or be in a key.
func (growing columnSet) spread(e *Engine) string {
	for size := -1; size != len(growing); {
		size = len(growing)
		for _, r := range e.rules {
			if !growing.follow(r) {
				return "the rule " + r.written.Label + " does more with a growing number than to copy, add, subtract or compare it"
			}
		}
	}
	for _, r := range e.relations {
		key := r.indexed[r.keyIndex]
		if r.aggregate != nil {
			key = r.indexed[r.aggregate.groupIndex]
		}
		if growing[column{r, r.location}] || !r.event && growing.hasOneOf(r, key) {
			return "a growing number is in the key of " + r.name
		}
	}
	return ""
}

func (growing columnSet) hasOneOf(r *relation, columns []int) bool {
	return slices.ContainsFunc(columns, func(i int) bool { return growing[column{r, i}] })
}

// follow marks the columns of a rule's head that get a growing number, and reports whether the rule keeps to the allowed uses.
func (growing columnSet) follow(r *rule) bool {
	vars, uses := map[string]bool{}, map[string]int{}
	for _, a := range r.atoms {
		for _, v := range syntax.Vars(a.args...) {
			uses[v.Name]++
		}
	}
	for _, a := range r.atoms {
		for i, arg := range a.args {
			if !growing[column{a.relation, i}] {
				continue
			}
			v, ok := arg.(*syntax.Var)
			if !ok || uses[v.Name] > 1 {
				return false
			}
			vars[v.Name] = true
		}
	}
	allowed := true
	for _, condition := range r.conditions {
		grows := flows(condition.Expr, vars, &allowed)
		if condition.Var != nil {
			vars[condition.Var.Name] = grows
		} else if test, ok := condition.Expr.(*syntax.Binary); ok && test.Op == value.Equal {
			// A plan may turn X == Y into a look-up by X, unless the body has only one atom.
			_, solvable := test.Left.(*syntax.Var)
			sides := flows(test.Left, vars, &allowed) || flows(test.Right, vars, &allowed)
			allowed = allowed && (!solvable || !sides || len(r.atoms) == 1)
		}
	}
	a := cmp.Or(r.head.relation.aggregate, r.perEvent)
	for i, arg := range r.head.args {
		if !flows(arg, vars, &allowed) {
			continue
		}
		growing[column{r.head.relation, i}] = true
		if a != nil {
			growing[column{a.head, i}] = true
			allowed = allowed && (a.Kind == syntax.Min || a.Kind == syntax.Max) && !slices.Contains(a.Group, i)
		}
	}
	return allowed
}

// flows reports whether an expression's value may be a growing number. It clears allowed if one is used in another way.
func flows(e syntax.Expr, vars map[string]bool, allowed *bool) bool {
	if v, ok := e.(*syntax.Var); ok {
		return vars[v.Name]
	}
	var operands []bool
	for _, operand := range syntax.Operands(e) {
		operands = append(operands, flows(operand, vars, allowed))
	}
	if !slices.Contains(operands, true) {
		return false
	}
	if b, ok := e.(*syntax.Binary); ok && (b.Op == value.Add || b.Op == value.Subtract || b.Op >= value.Equal) {
		return b.Op < value.Equal
	}
	call, ok := e.(*syntax.Call)
	if !ok || call.Function == nil {
		*allowed = false
		return true
	}
	params := map[string]bool{}
	for i, name := range call.Function.Params {
		params[name] = operands[i]
	}
	grows := false
	for _, each := range call.Function.Cases {
		flows(each.If, params, allowed)
		grows = flows(each.Return, params, allowed) || grows
	}
	return grows
}

package engine

import (
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// How deletion works.
//
// Each row counts its derivations, and a node that loses one tells the node that has the row. Counting alone is wrong
// in a recursion: if a and b each reach d through the other, both counts stay at 1 when the last link to d fails.
// So a row that loses a derivation, and has none left from outside its recursion, is hidden at once and held. That retracts all
// that rests on it. When no retraction is under way any more, each held row that still has a derivation comes back.
//
// Then no visible row rests on itself. It became visible through rows that were visible before it, and had it lost that
// derivation since, it would have been hidden again. This needs each link to deliver in order, and a retraction never to be
// cancelled against a later insertion. It does not need the wait, which is there so that the work ends: without it, an
// insertion and its retraction could chase each other around a cycle for good.

// action is what an update does to a tuple.
type action uint8

const (
	addFirm action = iota
	addLoose
	dropFirm
	dropLoose
	// pin and unpin are the insertion and the deletion of a fact. Events pin too.
	pin
	unpin
	// erase is a rule's deletion.
	erase
	refresh
	// vacate says that the row with this key has gone, so one that it replaced may come back.
	vacate
	// signal is an event, and gone the event "delete NAME(...)".
	signal
	gone
)

func addition(recursive bool) action {
	if recursive {
		return addLoose
	}
	return addFirm
}

func retraction(recursive bool) action {
	if recursive {
		return dropLoose
	}
	return dropFirm
}

// reliable reports whether the action is a part of the counting, which no loss may upset.
func (a action) reliable() bool { return a <= dropLoose }

type update struct {
	action   action
	relation int32
}

// queue holds updates in order, with their values end to end.
type queue struct {
	updates []update
	values  []value.Value
	// reasons is empty unless the run explains.
	reasons []*Derivation
}

func (q *queue) reset() { q.updates, q.values, q.reasons = q.updates[:0], q.values[:0], q.reasons[:0] }

func (e *Engine) push(q *queue, a action, r *relation, args []value.Value, why *Derivation) {
	e.occupy(1)
	q.updates = append(q.updates, update{a, int32(r.id)})
	q.values = append(q.values, args...)
	if e.options.Explain {
		q.reasons = append(q.reasons, why)
	}
}

// each visits the updates of a queue, which must not grow meanwhile.
func (e *Engine) each(q *queue, visit func(a action, r *relation, args []value.Value, why *Derivation)) {
	values := q.values
	for i, u := range q.updates {
		r := e.relations[u.relation]
		var why *Derivation
		if i < len(q.reasons) {
			why = q.reasons[i]
		}
		visit(u.action, r, values[:r.arity], why)
		values = values[r.arity:]
	}
}

type node struct {
	name      value.Value
	dishonest bool
	// tables is by relation, and nil where the node never had a row.
	tables []*table
	// neighbors holds those that link facts name.
	neighbors []value.Value
	channels  map[*node]*channel
	// inbox holds what has arrived at this instant, and expiring the rows whose time may be up.
	inbox    []*packet
	expiring []place
	released []place
	awake    bool
	// filling is the packet for this node from the node that is running.
	filling *packet
}

// place is a row, or a group of an aggregate.
type place struct {
	node  *node
	table *table
	id    rowID
	group bool
}

// work is what the running node has yet to do. Its tables settle before each event, so that no event sees them half changed.
type work struct {
	updates, events queue
	// The spares are the queues that are being read.
	spareUpdates, spareEvents queue
	dirty                     []place
	// held holds what waits for a recursion that stays on this node.
	held  []place
	taken []place
}

func (e *Engine) table(n *node, r *relation) *table {
	if n.tables[r.id] == nil {
		e.occupy(tableCost)
		t := newTable(r.arity, r.indexed)
		t.relation = r
		if r.aggregate != nil {
			t.groups = newGroups(r)
		}
		n.tables[r.id] = t
	}
	return n.tables[r.id]
}

// enqueue gives the running node an update.
func (e *Engine) enqueue(a action, r *relation, args []value.Value, why *Derivation) {
	if a >= signal {
		e.push(&e.work.events, a, r, args, why)
	} else {
		e.push(&e.work.updates, a, r, args, why)
	}
}

// step does all that a node has to do at this instant, and sends the results.
func (e *Engine) step(n *node) {
	n.awake = false
	for _, p := range n.inbox {
		e.occupy(-len(p.updates))
		e.each(&p.queue, func(a action, r *relation, args []value.Value, why *Derivation) {
			if a >= signal {
				e.enqueue(a, r, args, why)
			} else {
				e.apply(n, a, r, args, why)
			}
		})
		e.recycle(p)
	}
	n.inbox = n.inbox[:0]
	e.release(n.released)
	n.released = n.released[:0]
	e.drain(n)
	// A row that is refreshed at the very instant of its end lives on.
	for _, p := range n.expiring {
		if p.table.rows[p.id].visible && p.table.stamps[p.id].time+p.table.relation.lifetime == e.now {
			e.lapse(n, p.table, p.id)
		}
	}
	n.expiring = n.expiring[:0]
	e.drain(n)
	e.flush()
}

func (e *Engine) drain(n *node) {
	w := &e.work
	for e.settle(n); len(w.events.updates) > 0; {
		w.events, w.spareEvents = w.spareEvents, w.events
		e.each(&w.spareEvents, func(a action, r *relation, args []value.Value, why *Derivation) {
			e.occupy(-1)
			e.spend(1)
			switch {
			case n.dishonest:
			case a == gone:
				e.fire(n, r.onGone, appeared, noRow, args, why)
			default:
				e.fire(n, r.onChange, appeared, noRow, args, why)
			}
			e.settle(n)
		})
		w.spareEvents.reset()
	}
}

// settle applies updates until there are none. An aggregate chooses only when the rows below it are at rest.
func (e *Engine) settle(n *node) {
	for w := &e.work; ; {
		switch {
		case len(w.updates.updates) > 0:
			w.updates, w.spareUpdates = w.spareUpdates, w.updates
			e.each(&w.spareUpdates, func(a action, r *relation, args []value.Value, why *Derivation) {
				e.occupy(-1)
				e.apply(n, a, r, args, why)
			})
			w.spareUpdates.reset()
		case len(w.dirty) > 0 && lowestStratum(w.dirty) <= lowestStratum(w.held):
			for _, p := range w.takeLowest(&w.dirty) {
				e.choose(p)
			}
		case len(w.held) > 0:
			e.release(w.takeLowest(&w.held))
		default:
			return
		}
	}
}

func lowestStratum(places []place) int {
	lowest := math.MaxInt
	for _, p := range places {
		lowest = min(lowest, p.table.relation.stratum)
	}
	return lowest
}

// takeLowest removes the places of the lowest stratum from a list, and returns them until its next call.
func (w *work) takeLowest(places *[]place) []place {
	lowest := lowestStratum(*places)
	w.taken = w.taken[:0]
	*places = slices.DeleteFunc(*places, func(p place) bool {
		if p.table.relation.stratum == lowest {
			w.taken = append(w.taken, p)
		}
		return p.table.relation.stratum == lowest
	})
	return w.taken
}

func (e *Engine) apply(n *node, a action, r *relation, args []value.Value, why *Derivation) {
	e.spend(1)
	t := e.table(n, r)
	if e.trial != nil {
		e.trial.looksUp(t, args)
	}
	if a == vacate {
		e.refill(n, t, args)
		return
	}
	id := t.find(args)
	if id == noRow {
		if a != addFirm && a != addLoose && a != pin {
			return
		}
		e.occupy(1)
		id = t.insert(args)
	}
	if why != nil {
		t.note(id, a, why)
	}
	state := &t.rows[id]
	switch a {
	case addFirm:
		state.firm++
		state.held = false
	case addLoose:
		state.loose++
	case pin:
		state.pinned, state.held = true, false
	case dropFirm:
		state.firm--
	case dropLoose:
		state.loose--
	case unpin:
		if !state.pinned {
			return
		}
		state.pinned = false
	default:
	}
	switch a {
	case erase:
		e.lapse(n, t, id)
	case dropFirm, dropLoose, unpin:
		e.weaken(n, t, id)
	default:
		e.assert(n, t, id, a == refresh)
	}
}

// assert makes a row visible, or refreshes it.
func (e *Engine) assert(n *node, t *table, id rowID, isRefresh bool) {
	r, state := t.relation, &t.rows[id]
	state.lapsed = false
	switch {
	case state.held:
	case !state.visible:
		e.show(n, t, id)
	case r.lifetime > 0 || r.size > 0:
		// Once an instant is enough, and ends the refreshes of a recursion.
		again := t.stamps[id].time == e.now
		e.restamp(n, t, id, true)
		if r.lifetime > 0 && !again {
			e.propagate(n, t, id, refreshed)
		}
	case isRefresh:
		e.propagate(n, t, id, refreshed)
	}
}

// weaken sees to a row that has lost a derivation.
func (e *Engine) weaken(n *node, t *table, id rowID) {
	state, recursion := &t.rows[id], t.relation.recursion
	if state.visible && state.firm == 0 && !state.pinned {
		// A protocol that checks for loops stops the chase itself, and should run at its own pace.
		if state.loose > 0 || recursion != nil && !recursion.checksLoops {
			state.held = true
			e.hold(place{node: n, table: t, id: id})
		}
		e.hide(n, t, id)
		if !state.held {
			e.departed(t, id)
		}
	}
	e.tidy(t, id)
}

func (e *Engine) hold(p place) {
	if p.table.relation.recursion.spansNodes {
		e.held = append(e.held, p)
	} else {
		e.work.held = append(e.work.held, p)
	}
}

// release ends the wait of rows and groups on the running node.
func (e *Engine) release(places []place) {
	for _, p := range places {
		if p.group {
			e.releaseGroup(p)
			continue
		}
		state := &p.table.rows[p.id]
		if !state.held {
			continue
		}
		state.held = false
		if state.supported() && !state.lapsed {
			e.show(p.node, p.table, p.id)
		} else {
			e.departed(p.table, p.id)
			e.tidy(p.table, p.id)
		}
	}
}

// lapse removes a row whatever its derivations.
func (e *Engine) lapse(n *node, t *table, id rowID) {
	t.rows[id].pinned, t.rows[id].lapsed = false, true
	if t.rows[id].visible {
		e.hide(n, t, id)
		e.departed(t, id)
	}
	e.tidy(t, id)
}

func (e *Engine) tidy(t *table, id rowID) {
	if state := &t.rows[id]; !state.supported() && !state.held && !state.visible {
		t.remove(id)
		e.occupy(-1)
	}
}

// departed follows up a row that has gone, and is not merely held.
func (e *Engine) departed(t *table, id rowID) {
	r, args := t.relation, t.args(id)
	if len(r.onGone) > 0 {
		e.enqueue(gone, r, args, e.given(r, args, Deletion))
	}
	if r.keyIndex != 0 && (t.first(r.keyIndex, args) != id || t.next(r.keyIndex, id, args) != noRow) {
		e.enqueue(vacate, r, args, nil)
	}
}

// refill gives a free key to the newest row that was replaced there and is still derived.
func (e *Engine) refill(n *node, t *table, args []value.Value) {
	if e.holder(t, args) != noRow {
		return
	}
	which := t.relation.keyIndex
	for id := t.first(which, args); id != noRow; id = t.next(which, id, args) {
		if state := &t.rows[id]; state.supported() && !state.held && !state.lapsed {
			e.show(n, t, id)
			return
		}
	}
}

// holder returns the visible row with the key of args, or noRow.
func (e *Engine) holder(t *table, args []value.Value) rowID {
	which := t.relation.keyIndex
	id := t.first(which, args)
	for id != noRow && !t.rows[id].visible {
		e.spend(1)
		id = t.next(which, id, args)
	}
	return id
}

func (e *Engine) show(n *node, t *table, id rowID) {
	r := t.relation
	if r.keyIndex != 0 {
		if old := e.holder(t, t.args(id)); old != noRow {
			t.rows[old].pinned, t.rows[old].lapsed = false, r.lifetime > 0
			e.hide(n, t, old)
			e.departed(t, old)
			e.tidy(t, old)
		}
	}
	if r.size > 0 && t.visible == r.size {
		e.lapse(n, t, e.oldest(t))
	}
	t.rows[id].visible = true
	t.visible++
	if r.lifetime > 0 || r.size > 0 {
		e.restamp(n, t, id, false)
	}
	e.watch.changed(t, id, +1)
	e.propagate(n, t, id, appeared)
}

func (e *Engine) hide(n *node, t *table, id rowID) {
	e.propagate(n, t, id, vanished)
	e.watch.changed(t, id, -1)
	if t.relation.lifetime > 0 {
		e.watch.due.remove(shapeHash(t.relation.id, t.args(id)), t.stamps[id].time)
	}
	t.rows[id].visible = false
	t.visible--
}

func (e *Engine) propagate(n *node, t *table, id rowID, c change) {
	switch {
	case n.dishonest:
	case t.groups != nil:
		e.candidateChanged(n, t, id, c)
	default:
		e.fire(n, t.relation.onChange, c, id, t.args(id), nil)
	}
}

func (e *Engine) oldest(t *table) rowID {
	e.spend(len(t.rows))
	oldest := noRow
	for id := range rowID(len(t.rows)) {
		if t.rows[id].visible && (oldest == noRow || t.stamps[id].order < t.stamps[oldest].order) {
			oldest = id
		}
	}
	return oldest
}

// restamp starts a row's life again.
func (e *Engine) restamp(n *node, t *table, id rowID, wasVisible bool) {
	if missing := len(t.rows) - len(t.stamps); missing > 0 {
		t.stamps = append(t.stamps, slices.Repeat([]stamp{{}}, missing)...)
	}
	before := t.stamps[id].time
	t.stamps[id] = stamp{e.now, e.steps}
	e.spend(1)
	if t.relation.lifetime == 0 || wasVisible && before == e.now {
		return
	}
	hash := shapeHash(t.relation.id, t.args(id))
	if wasVisible {
		e.watch.due.remove(hash, before)
	}
	e.watch.due.add(hash, e.now)
	e.schedule(e.now+t.relation.lifetime, appointment{expiry: place{node: n, table: t, id: id}})
}

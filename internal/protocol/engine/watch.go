package engine

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// How much of a run is kept.
const (
	recentChanges = 1 << 13
	recentMoments = 1 << 11
	courseChanges = 20000
	courseSamples = 1000
)

// watch follows a run with hashes that each change updates, so that looking for a repeat costs next to nothing.
type watch struct {
	engine *Engine
	// present describes the program's tables now. moments holds what it was after each of the last instants that changed them.
	present moment
	moments []moment
	// due hashes the messages on links and the soft rows, with their times.
	due dueHash
	// recent is a ring of the last changes, of which there have been changes in all.
	recent  []Change
	changes int
	// chance says that the run has drawn a random number, and lossy that one was for a loss.
	chance, lossy bool

	exact, shaped repeatFinder
	// proved is the verdict of a trial. doubt says why the last one that found growth gave none.
	proved *Result
	doubt  doubt

	course Course
	// courseEnd is where the changes of this instant start in the course, and sampleGap the least time between samples.
	courseEnd int
	sampleGap time.Duration
}

type moment struct {
	time time.Duration
	// exact is the sum of the rows' hashes. shape is the same with all numbers taken as equal, and numbers is their sum.
	exact, shape uint64
	numbers      float64
	rows         int
}

// dueHash hashes things with times, in such a way that moving all of them and the present by the same time changes nothing.
type dueHash struct{ things, weighted uint64 }

func (d *dueHash) add(hash uint64, at time.Duration) {
	d.things += hash
	d.weighted += hash * uint64(at)
}

func (d *dueHash) remove(hash uint64, at time.Duration) { d.add(-hash, at) }

func (d *dueHash) from(now time.Duration) uint64 {
	return mix(d.things, d.weighted-d.things*uint64(now))
}

func shapeHash(relation int, args []value.Value) uint64 {
	hash := mix(1, uint64(relation)<<32)
	for _, arg := range args {
		hash = mix(hash, uint64(erased(arg)))
	}
	return hash
}

// erased returns None for a number, and any other value as it is.
func erased(v value.Value) value.Value {
	if v.Kind() == value.KindInt {
		return value.None
	}
	return v
}

// changed notes that a row came, if sign is +1, or went.
func (w *watch) changed(t *table, id rowID, sign int) {
	r, args := t.relation, t.args(id)
	if r.declared == nil {
		return
	}
	hash := mix(1, uint64(r.id)<<32)
	for _, arg := range args {
		hash = mix(hash, uint64(arg))
		if n, ok := arg.Int(); ok {
			w.present.numbers += float64(sign) * float64(n)
		}
	}
	w.present.exact += uint64(sign) * mix(hash, 0)
	w.present.shape += uint64(sign) * shapeHash(r.id, args)
	w.present.rows += sign
	if len(w.recent) < recentChanges {
		w.recent = append(w.recent, Change{})
	}
	slot := &w.recent[w.changes%recentChanges]
	slot.Time, slot.Added = w.engine.now, sign > 0
	slot.Tuple = value.Tuple{Relation: r.name, Args: append(slot.Tuple.Args[:0], args...), Location: r.location}
	w.changes++
	if w.engine.options.Record && !w.course.Partial {
		w.course.Changes = append(w.course.Changes, Change{w.engine.now, sign > 0, r.tuple(args)})
		w.course.Partial = len(w.course.Changes) == courseChanges
	}
}

func (w *watch) last() moment {
	if len(w.moments) == 0 {
		return moment{}
	}
	return w.moments[len(w.moments)-1]
}

func (w *watch) endInstant() {
	e := w.engine
	if w.present.exact != w.last().exact {
		if len(w.moments) == 2*recentMoments {
			w.moments = slices.Delete(w.moments, 0, recentMoments)
		}
		w.present.time = e.now
		w.moments = append(w.moments, w.present)
	}
	if !e.options.Record {
		return
	}
	c := &w.course
	c.Changes = append(c.Changes[:w.courseEnd], netChanges(c.Changes[w.courseEnd:])...)
	w.courseEnd = len(c.Changes)
	if n := len(c.Samples); n > 1 && c.Samples[n-1].Time-c.Samples[n-2].Time < w.sampleGap {
		c.Samples = c.Samples[:n-1]
	}
	c.Samples = append(c.Samples, Sample{e.now, e.traffic, w.present.rows})
	if len(c.Samples) > courseSamples {
		w.sampleGap = 2 * e.now / courseSamples
		c.Samples = slices.CompactFunc(c.Samples, func(a, b Sample) bool { return a.Time/max(w.sampleGap, 1) == b.Time/max(w.sampleGap, 1) })
	}
}

// netChanges leaves out a row that came and went at one instant, or went and came back, and sorts the rest.
func netChanges(changes []Change) []Change {
	byRow := func(a, b Change) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Tuple.Relation, b.Tuple.Relation), value.CompareRows(a.Tuple.Args, b.Tuple.Args))
	}
	var net []Change
	for _, c := range slices.SortedStableFunc(slices.Values(changes), byRow) {
		if last := len(net) - 1; last >= 0 && byRow(net[last], c) == 0 {
			net = net[:last]
		} else {
			net = append(net, c)
		}
	}
	return net
}

// cycle returns the changes after start, up to end.
func (w *watch) cycle(start, end, period time.Duration) *Cycle {
	c := &Cycle{Start: start, Period: period}
	for i := max(0, w.changes-recentChanges); i < w.changes; i++ {
		if change := w.recent[i%recentChanges]; change.Time > start && change.Time <= end {
			change.Tuple.Args = slices.Clone(change.Tuple.Args)
			c.Changes = append(c.Changes, change)
		}
	}
	c.Partial = w.changes > recentChanges && w.recent[w.changes%recentChanges].Time > start
	c.Changes = netChanges(c.Changes)
	return c
}

// repeatFinder finds the period of a sequence by Brent's method: it compares each item with one that it moves up
// after 1, 2, 4, ... items. It tells of one repeat for each place of that anchor.
type repeatFinder struct {
	anchor       uint64
	at           time.Duration
	armed        bool
	items, limit int
}

func (f *repeatFinder) period(hash uint64, now time.Duration) time.Duration {
	var period time.Duration
	if f.armed && hash == f.anchor {
		period, f.armed = now-f.at, false
	}
	f.items++
	if f.items > f.limit {
		*f = repeatFinder{anchor: hash, at: now, armed: true, limit: 2*f.limit + 1}
	}
	return period
}

// decide is called after each instant, and reports whether the rest of the run is known.
func (w *watch) decide() bool {
	e := w.engine
	if w.chance || len(e.facts) > 0 {
		e.trial = nil
		return false
	}
	rest := w.due.from(e.now)
	for _, t := range e.timers {
		if t.Count > 0 && !t.ended() {
			return false
		}
		if !t.ended() {
			rest = mix(rest, uint64(t.due-e.now))
		}
	}
	if e.trial != nil && !e.trial.proceed() {
		e.trial = nil
	}
	exact := w.exact.period(mix(rest, w.present.exact), e.now)
	shaped := w.shaped.period(mix(rest, w.present.shape), e.now)
	if exact > 0 && (e.trial == nil || e.trial.period%exact != 0) {
		e.trial = newTrial(e, exact)
	} else if shaped > 0 && e.trial == nil {
		e.trial = newTrial(e, shaped)
	}
	return w.proved != nil
}

// Patience is how long the tables must stay as they are for a run that goes on to be taken as stable:
// long enough for each timer to tick twice, and for each row that is not refreshed to expire.
func (e *Engine) Patience() time.Duration {
	var period, lifetime time.Duration
	for _, t := range e.timers {
		period = max(period, t.Period+t.Spread)
	}
	for _, r := range e.relations {
		lifetime = max(lifetime, r.lifetime)
	}
	return max(2*period+lifetime, time.Second)
}

// unfinished names what is sure to happen still, and only a limited number of times.
func (e *Engine) unfinished() source.Note {
	if len(e.facts) > 0 {
		return source.Notef(e.facts[0].Pos, "this fact comes after the end of the run; raise --until")
	}
	for _, t := range e.timers {
		if t.ticks == 0 || t.Count > 0 && !t.ended() {
			return source.Note{Message: "a timer has yet to tick; raise --until"}
		}
	}
	return source.Note{}
}

// judge gives the verdict on a run that has ended, at a limit or not.
func (w *watch) judge(limit *LimitError) *Result {
	e := w.engine
	result := &Result{Status: Unknown, Time: w.last().time, End: e.now}
	_, goesOn := e.next()
	switch {
	case w.proved != nil:
		result.Status, result.Certain, result.Cycle = w.proved.Status, true, w.proved.Cycle
		return result
	case limit == nil && !goesOn:
		result.Status, result.Certain = Stable, true
		return result
	case limit != nil:
		result.Reason = limit.Note
		if limit.outOfSteps && e.unfinished().Message == "" {
			result.Status, result.Cycle = w.pattern(e.now)
		}
		return result
	}
	result.End = e.options.Until
	if result.Reason = e.unfinished(); result.Reason.Message != "" {
		return result
	}
	result.Reason.Message = "the whole state, with the messages and the timers, never came back"
	if w.chance {
		result.Reason.Message = "chance has a part in this run, through jitter, loss or a timer's spread"
	} else if w.doubt.reason != "" {
		result.Reason.Message = w.doubt.reason
	}
	if quiet := result.End - max(result.Time, e.lastFact()); quiet >= max(e.Patience(), result.End/10) && !w.doubt.ends {
		result.Status = Stable
		return result
	}
	result.Status, result.Cycle = w.pattern(result.End)
	if result.Status == Unknown {
		result.Reason.Message = fmt.Sprintf("the run was still going on after %g seconds; raise --until", result.End.Seconds())
		if w.lossy {
			result.Reason.Message += ", or lower the loss, which may be what changes the tables"
		} else if w.doubt.ends {
			result.Reason.Message += ": " + w.doubt.reason
		}
	}
	return result
}

func (e *Engine) lastFact() time.Duration {
	var last time.Duration
	for _, fact := range e.program.Facts {
		last = max(last, fact.Time)
	}
	return last
}

// pattern looks in the later half of the run for tables that keep coming back, whole or but for their numbers.
func (w *watch) pattern(end time.Duration) (Status, *Cycle) {
	const often = 4
	since := (w.engine.lastFact() + end) / 2
	moments := slices.DeleteFunc(slices.Clone(w.moments), func(m moment) bool { return m.time <= since })
	if len(moments) < often || w.doubt.ends {
		return Unknown, nil
	}
	exact, shaped := map[uint64][]moment{}, map[uint64][]moment{}
	for _, m := range moments {
		exact[m.exact] = append(exact[m.exact], m)
		shaped[m.shape] = append(shaped[m.shape], m)
	}
	lately := moments[len(moments)*3/4:]
	for _, m := range slices.Backward(lately) {
		if same := exact[m.exact]; len(same) >= often && !w.lossy {
			start, end := same[len(same)-2].time, same[len(same)-1].time
			return Oscillates, w.cycle(start, end, end-start)
		}
	}
	for _, m := range slices.Backward(lately) {
		if same := shaped[m.shape]; len(same) >= often && drifts(same) {
			start, end := same[len(same)-3].time, same[len(same)-1].time
			return Diverges, w.cycle(start, end, (end-start)/2)
		}
	}
	return Unknown, nil
}

// drifts reports whether the numbers of some moments move one way, judged at four points.
func drifts(moments []moment) bool {
	at := func(third int) float64 { return moments[third*(len(moments)-1)/3].numbers }
	return at(0) < at(1) && at(1) < at(2) && at(2) < at(3) || at(0) > at(1) && at(1) > at(2) && at(2) > at(3)
}

// Package engine runs programs in Network Datalog, in virtual time.
//
// Run does a whole run, and judges it. To steer one, as the replay of an attack does, call New, then Advance, Inject,
// Received and Rows as needed, and Finish for the verdict. The same program and options give the same run.
package engine

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/history"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// The defaults of Options.
const (
	DefaultUntil    = 1000 * time.Second
	DefaultMaxRows  = 8_000_000
	DefaultMaxSteps = 200_000_000
)

// How many rows a node and a table count as, which is about what they take in memory.
const (
	nodeCost  = 8
	tableCost = 8
)

// Options are the settings of a run. A field that is zero has its default.
type Options struct {
	Seed  uint64
	Until time.Duration
	// Link is DefaultLink(program) if it is nil.
	Link *Link
	// MaxRows bounds the rows, the waiting messages and all else that a run keeps.
	// MaxSteps bounds its work: a step is one update, or one row that a join looks at.
	MaxRows, MaxSteps int64
	// Explain keeps the derivations of rows, and Record the course of the run.
	Explain, Record bool
	// History keeps every tuple that is derived, even if the program has no properties.
	History bool
}

// Traffic counts what nodes have sent to each other. A message is one tuple, inserted or retracted.
type Traffic struct{ Messages, Bytes, Lost int64 }

// Engine is one run. It is not safe for concurrent use.
type Engine struct {
	program *syntax.Program
	options Options
	link    Link
	random  *rand.Rand

	relations []*relation
	named     map[string]*relation
	rules     []*rule
	timers    []*timer

	nodes    map[value.Value]*node
	order    []*node
	hasLinks bool
	// facts holds those that are still to come, in order.
	facts  []*syntax.Fact
	agenda agenda
	now    time.Duration

	awake        []*node
	work         work
	running      *syntax.Rule
	outbox       []*packet
	sparePackets []*packet
	// held waits until no retraction is on a link.
	held        []place
	retractions int

	traffic  Traffic
	history  *history.History
	known    map[value.Value]bool
	received []Message
	warnings []source.Note

	occupied, steps, nextCheck int64
	interrupted                func() error
	// stopped is why the run cannot go on.
	stopped error

	watch watch
	trial *trial
	// host is set if this process runs only one of the nodes.
	host *Host
}

// LimitError ends a run that has passed a limit, or was interrupted. The tables are then as they were at that moment.
type LimitError struct {
	source.Note
	outOfSteps bool
}

func (e *LimitError) Error() string { return e.String() }

// halt carries an error from deep in a plan up to guard.
type halt struct{ err error }

// New starts a run at time 0, before the first facts.
func New(program *syntax.Program, options Options) (*Engine, error) {
	options.Until = cmp.Or(options.Until, DefaultUntil)
	options.MaxRows = cmp.Or(options.MaxRows, DefaultMaxRows)
	options.MaxSteps = cmp.Or(options.MaxSteps, DefaultMaxSteps)
	e := &Engine{
		program: program, options: options, link: DefaultLink(program), random: rand.New(rand.NewPCG(options.Seed, 0)),
		named: map[string]*relation{}, nodes: map[value.Value]*node{}, known: map[value.Value]bool{},
		agenda: agenda{at: map[time.Duration]*[]appointment{}},
	}
	e.watch.engine = e
	if options.Link != nil {
		e.link = *options.Link
	}
	if options.History || len(program.Properties) > 0 {
		e.history = history.New(program)
	}
	if err := e.compile(); err != nil {
		return nil, err
	}
	e.facts = slices.Clone(program.Facts)
	slices.SortStableFunc(e.facts, func(a, b *syntax.Fact) int { return cmp.Compare(a.Time, b.Time) })
	for _, fact := range e.facts {
		if fact.Tuple.Relation == QualityRelation {
			if _, err := readQuality(fact); err != nil {
				return nil, err
			}
		}
	}
	e.warnings = unfed(program)
	_ = e.guard(e.populate) // a limit is kept in e.stopped, and ends the run at its start
	return e, nil
}

// Run runs a program until it is judged. Its error is bad input; a limit or an interruption gives the status Unknown.
func Run(ctx context.Context, program *syntax.Program, options Options) (*Result, error) {
	e, err := New(program, options)
	if err != nil {
		return nil, err
	}
	return e.Finish(ctx)
}

// unfed warns of relations that can have no tuple, which is what a misspelt name or a forgotten topology looks like.
func unfed(program *syntax.Program) []source.Note {
	fed := map[string]bool{syntax.Periodic: true}
	var names []string
	for name, r := range program.Relations {
		fed[name] = fed[name] || r.Derived
		names = append(names, name)
	}
	for _, fact := range program.Facts {
		fed[fact.Tuple.Relation] = true
	}
	slices.Sort(names)
	var notes []source.Note
	for _, r := range program.Rules {
		for _, a := range r.Atoms {
			if !fed[a.Name] {
				fed[a.Name] = true
				others := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == a.Name })
				notes = append(notes, source.Notef(a.Pos, "no fact or rule gives %s a tuple%s", a.Name, source.Nearest(a.Name, others)))
			}
		}
	}
	return notes
}

// populate makes the nodes that the program names. Any other comes to be when something is sent to it.
func (e *Engine) populate() {
	for _, fact := range e.facts {
		e.node(fact.Tuple.Node())
		if neighbor, ok := linkTarget(fact); ok {
			e.node(neighbor)
			e.hasLinks = true
		}
	}
	for _, name := range e.program.Dishonest {
		e.node(name).dishonest = true
	}
	for _, r := range e.program.Rules {
		for _, a := range r.Atoms {
			if name, ok := a.Node().(*syntax.Const); ok {
				e.node(name.Value)
			}
		}
	}
	for _, t := range e.timers {
		t.due = t.Delay
		e.schedule(t.due, appointment{timer: t})
	}
}

func linkTarget(fact *syntax.Fact) (value.Value, bool) {
	if t := fact.Tuple; t.Relation == LinkRelation && t.Location == 0 && len(t.Args) > 1 && fact.By == value.None {
		return t.Args[1], true
	}
	return value.None, false
}

func (e *Engine) node(name value.Value) *node {
	n := e.nodes[name]
	if n == nil {
		e.occupy(nodeCost + len(e.relations)/8)
		n = &node{name: name, tables: make([]*table, len(e.relations)), channels: map[*node]*channel{}}
		e.nodes[name] = n
		e.order = append(e.order, n)
	}
	return n
}

// runs reports whether this process runs a node's rules.
func (e *Engine) runs(n *node) bool { return !n.dishonest && (e.host == nil || e.host.node == n) }

func (e *Engine) stop(format string, args ...any) {
	note := source.Notef(source.Pos{}, format, args...)
	if e.running != nil {
		note = source.Notef(e.running.Pos, "%s; the last rule to run was %s", note.Message, e.running.Label)
	}
	panic(halt{&LimitError{note, e.steps > e.options.MaxSteps}})
}

func (e *Engine) occupy(rows int) {
	e.occupied += int64(rows)
	if e.occupied > e.options.MaxRows {
		e.stop("the run passed the limit of %d rows and waiting messages (--max-rows)", e.options.MaxRows)
	}
}

func (e *Engine) spend(steps int) {
	e.steps += int64(steps)
	if e.steps > e.nextCheck {
		e.checkSteps()
	}
}

func (e *Engine) checkSteps() {
	const stride = 1 << 16
	e.nextCheck = min(e.steps+stride, e.options.MaxSteps)
	if e.interrupted == nil {
		return // the run is over, and is only being read
	}
	if err := e.interrupted(); err != nil {
		panic(halt{&LimitError{Note: source.Note{Message: err.Error()}}})
	}
	if e.steps > e.options.MaxSteps {
		e.stop("the run passed the limit of %d steps (--max-steps)", e.options.MaxSteps)
	}
}

// guard does some work of the run, unless the run has stopped, and returns why it has.
func (e *Engine) guard(work func()) (err error) {
	if e.stopped != nil {
		return e.stopped
	}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case halt:
			e.stopped, err = cause.err, cause.err
		default:
			panic(cause)
		}
		e.interrupted = nil
	}()
	if err := value.Guard(work); err != nil {
		e.stop("%v", err)
	}
	return nil
}

// Now returns the virtual time.
func (e *Engine) Now() time.Duration { return e.now }

// next returns the time of the next thing that is to happen, if there is one.
func (e *Engine) next() (time.Duration, bool) {
	switch {
	case len(e.awake) > 0:
		return e.now, true
	case len(e.facts) > 0 && len(e.agenda.times) > 0:
		return min(e.facts[0].Time, e.agenda.times[0]), true
	case len(e.facts) > 0:
		return e.facts[0].Time, true
	case len(e.agenda.times) > 0:
		return e.agenda.times[0], true
	}
	return 0, false
}

// Advance runs all that happens up to and at a time. Its error is a *LimitError, or else bad input, and ends the run.
func (e *Engine) Advance(ctx context.Context, to time.Duration) error {
	err := e.advance(ctx, to, func() bool { return false })
	if err == nil {
		e.now = max(e.now, to)
	}
	return err
}

// advance calls done after each instant.
func (e *Engine) advance(ctx context.Context, to time.Duration, done func() bool) error {
	return e.guard(func() {
		e.interrupted = func() error { return context.Cause(ctx) }
		e.checkSteps()
		for at, ok := e.next(); ok && at <= to; at, ok = e.next() {
			e.now = at
			for again := true; again; again = ok && at == e.now {
				e.round()
				at, ok = e.next()
			}
			e.watch.endInstant()
			if done() {
				return
			}
		}
	})
}

// round runs each node that has something to do now. Links without latency, and rows that come back, make more rounds.
func (e *Engine) round() {
	e.keepAppointments()
	for ; len(e.facts) > 0 && e.facts[0].Time <= e.now; e.facts = e.facts[1:] {
		e.state(e.facts[0])
	}
	for _, n := range e.awake {
		e.step(n)
	}
	e.awake = e.awake[:0]
	if e.retractions == 0 && e.host == nil {
		e.releaseAll()
	}
}

func (e *Engine) releaseAll() {
	for _, p := range e.held {
		p.node.released = append(p.node.released, p)
		e.wake(p.node)
	}
	e.held = e.held[:0]
}

func factAction(fact *syntax.Fact, r *relation) action {
	switch {
	case r.event:
		return signal
	case fact.Delete:
		return unpin
	}
	return pin
}

// state makes a fact happen.
func (e *Engine) state(fact *syntax.Fact) {
	if fact.By != value.None {
		if err := e.checkForgery(fact); err != nil {
			panic(halt{err})
		}
		e.forge(fact)
		return
	}
	n, r, args := e.node(fact.Tuple.Node()), e.named[fact.Tuple.Relation], fact.Tuple.Args
	if e.host != nil && n != e.host.node {
		return
	}
	e.rewire(n, fact)
	if n.dishonest {
		e.learn(args...)
	}
	if !fact.Delete {
		e.remember(r, args, n.name)
	} else if !e.everStated(fact) {
		e.warnings = append(e.warnings, source.Notef(fact.Pos, "this deletes nothing: no earlier fact is %s", fact.Tuple))
	}
	e.hand(n, factAction(fact, r), r, args, e.given(r, args, ByFact))
}

// everStated reports whether a deletion may find its row: the row is there, or something is about to insert one.
func (e *Engine) everStated(deletion *syntax.Fact) bool {
	n, r := e.nodes[deletion.Tuple.Node()], e.named[deletion.Tuple.Relation]
	if t := n.tables[r.id]; r.declared.Derived || r.lifetime > 0 || t != nil && t.find(deletion.Tuple.Args) != noRow {
		return true
	}
	return slices.ContainsFunc(e.program.Facts, func(other *syntax.Fact) bool {
		return !other.Delete && other.Time <= deletion.Time && other.Tuple.Relation == r.name &&
			slices.Equal(other.Tuple.Args, deletion.Tuple.Args)
	})
}

// rewire applies the facts that mean something to the network itself.
func (e *Engine) rewire(n *node, fact *syntax.Fact) {
	if neighbor, ok := linkTarget(fact); ok && e.broadcasts() {
		n.neighbors = slices.DeleteFunc(n.neighbors, func(other value.Value) bool { return other == neighbor })
		if !fact.Delete {
			n.neighbors = append(n.neighbors, neighbor)
		}
	}
	if fact.Tuple.Relation == QualityRelation {
		c := e.channel(n, e.node(fact.Tuple.Args[1]))
		c.Link, _ = readQuality(fact) // New has checked it
		if fact.Delete {
			c.Link = e.link
		}
	}
}

func (e *Engine) broadcasts() bool { return slices.ContainsFunc(e.rules, (*rule).broadcasts) }

func (e *Engine) remember(r *relation, args []value.Value, by value.Value) {
	if e.history != nil && e.history.Add(r.name, args, by, e.now) {
		e.occupy(3)
	}
}

// History returns every tuple that has been derived. It is nil unless the program has properties, or Options.History is set.
func (e *Engine) History() *history.History { return e.history }

// Nodes returns the names of the nodes, in the order in which they came to be.
func (e *Engine) Nodes() []value.Value {
	names := make([]value.Value, len(e.order))
	for i, n := range e.order {
		names[i] = n.name
	}
	return names
}

// Rows returns the rows of a table on all nodes, sorted.
func (e *Engine) Rows(name string) [][]value.Value {
	r := e.named[name]
	if r == nil {
		return nil
	}
	var tables []*table
	count := 0
	byName := func(a, b *node) int { return value.Compare(a.name, b.name) }
	for _, n := range slices.SortedFunc(slices.Values(e.order), byName) {
		if t := n.tables[r.id]; t != nil {
			tables = append(tables, t)
			count += t.visible
		}
	}
	rows, values := make([][]value.Value, 0, count), make([]value.Value, 0, count*r.arity)
	for _, t := range tables {
		start := len(rows)
		for id := range rowID(len(t.rows)) {
			if t.rows[id].visible {
				values = append(values, t.args(id)...)
				rows = append(rows, slices.Clip(values[len(values)-r.arity:]))
			}
		}
		slices.SortFunc(rows[start:], value.CompareRows)
	}
	if r.location != 0 {
		slices.SortFunc(rows, value.CompareRows)
	}
	return rows
}

// Tables returns the rows of each table, the empty ones too.
func (e *Engine) Tables() map[string][][]value.Value {
	tables := map[string][][]value.Value{}
	for name, r := range e.named {
		if !r.event {
			tables[name] = e.Rows(name)
		}
	}
	return tables
}

// Finish runs until the run can be judged, or until Options.Until.
func (e *Engine) Finish(ctx context.Context) (*Result, error) {
	err := e.advance(ctx, e.options.Until, e.watch.decide)
	limit, limited := errors.AsType[*LimitError](err)
	if err != nil && !limited {
		return nil, err
	}
	result := e.watch.judge(limit)
	result.Traffic, result.Tables, result.Nodes, result.Warnings = e.traffic, e.Tables(), e.Nodes(), e.warnings
	result.Course = e.watch.course
	result.Check(ctx, e.history)
	return result, nil
}

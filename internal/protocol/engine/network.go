package engine

import (
	"container/heap"
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Link is how messages travel from one node to another. They arrive in the order in which they were sent.
type Link struct {
	// A message takes Latency, and a random time of up to Jitter more.
	Latency, Jitter time.Duration
	// Loss is the chance, from 0 to 1, that a message is lost. What rules derive from tables alone is sent again until
	// it arrives, as over TCP. Events, and what they insert, are not.
	Loss float64
}

// DefaultLink returns the links of a run that states none. Without jitter all nodes move in step, and a protocol with two
// stable states can swing between them for good. But with it no state repeats exactly, which is how a program with timers
// is shown to be stable, and an attack's timing would depend on the seed. So those two kinds of program get none.
func DefaultLink(program *syntax.Program) Link {
	link := Link{Latency: 10 * time.Millisecond, Jitter: 5 * time.Millisecond}
	endless := func(r *syntax.Rule) bool { return r.Timer != nil && r.Timer.Count == 0 }
	if slices.ContainsFunc(program.Rules, endless) || len(program.Dishonest) > 0 {
		link.Jitter = 0
	}
	return link
}

const (
	// LinkRelation names the facts that say who a node's neighbors are, for a broadcast.
	LinkRelation = "link"
	// QualityRelation names the facts that set one direction of a link: linkQuality(@a, b, LATENCY, JITTER, LOSS),
	// in milliseconds and percent.
	QualityRelation = "linkQuality"
	// resendAfter is how long a sender waits before it sends a lost message again.
	resendAfter = 200 * time.Millisecond
	// headerSize is what a message costs besides its values: its relation, and whether it inserts or deletes.
	headerSize = 4
)

func readQuality(fact *syntax.Fact) (Link, error) {
	const hour = 3_600_000
	var numbers []int64
	for i, limit := range []int64{hour, hour, 99} {
		if len(fact.Tuple.Args) != 5 || fact.Tuple.Location != 0 {
			break
		}
		if n, ok := fact.Tuple.Args[2+i].Int(); ok && n >= 0 && n <= limit {
			numbers = append(numbers, n)
		}
	}
	if len(numbers) != 3 {
		return Link{}, source.Errorf(fact.Pos, "write %s(@FROM, TO, LATENCY, JITTER, LOSS), "+
			"with times from 0 to %d milliseconds, and a loss from 0 to 99 percent", QualityRelation, hour)
	}
	return Link{time.Duration(numbers[0]) * time.Millisecond, time.Duration(numbers[1]) * time.Millisecond, float64(numbers[2]) / 100}, nil
}

// channel is one direction between two nodes. Any node can send to any other: the rules decide whether that takes a link.
type channel struct {
	Link
	lastArrival time.Duration
}

// packet holds what one node sends to another at one instant.
type packet struct {
	queue
	from, to *node
	channel  *channel
	reliable bool
	// retractions counts those that rows may be held for.
	retractions int
	hash        uint64
}

func (e *Engine) newPacket(from, to *node) *packet {
	last := len(e.sparePackets) - 1
	if last < 0 {
		return &packet{from: from, to: to}
	}
	p := e.sparePackets[last]
	e.sparePackets = e.sparePackets[:last]
	*p = packet{queue: p.queue, from: from, to: to}
	return p
}

func (e *Engine) recycle(p *packet) {
	p.reset()
	e.sparePackets = append(e.sparePackets, p)
}

func (e *Engine) channel(from, to *node) *channel {
	c := from.channels[to]
	if c == nil {
		e.occupy(1)
		c = &channel{Link: e.link}
		from.channels[to] = c
	}
	return c
}

func (e *Engine) neighbors(n *node) []value.Value {
	if e.hasLinks {
		return n.neighbors
	}
	return slices.DeleteFunc(e.Nodes(), func(name value.Value) bool { return name == n.name })
}

// emit sends an update from the running node to the node that its tuple names.
func (e *Engine) emit(from *node, a action, r *relation, args []value.Value, why *Derivation) {
	if e.history != nil && r.declared != nil && (a <= addLoose || a == pin || a == signal) {
		e.remember(r, args, from.name)
	}
	if args[r.location] == from.name {
		e.enqueue(a, r, args, why)
		return
	}
	to := e.node(args[r.location])
	if to.filling == nil {
		to.filling = e.newPacket(from, to)
		to.filling.channel = e.channel(from, to)
		e.outbox = append(e.outbox, to.filling)
	}
	p := to.filling
	e.count(r, args)
	if !a.reliable() && e.lost(p.channel) {
		return
	}
	p.reliable = p.reliable || a.reliable()
	if awaited(a, r) {
		p.retractions++
	}
	e.push(&p.queue, a, r, args, why)
}

func awaited(a action, r *relation) bool {
	return (a == dropFirm || a == dropLoose) && r.recursion != nil
}

func (e *Engine) count(r *relation, args []value.Value) {
	e.traffic.Messages++
	e.traffic.Bytes += headerSize
	for column, arg := range args {
		if column != r.location {
			e.traffic.Bytes += int64(arg.Size())
		}
	}
}

func (e *Engine) lost(c *channel) bool {
	if c.Loss == 0 {
		return false
	}
	e.watch.chance, e.watch.lossy = true, true
	lost := e.random.Float64() < c.Loss
	if lost {
		e.traffic.Lost++
	}
	return lost
}

// upTo returns a random time from 0 to limit. It is in whole milliseconds if the limit is, so that messages still arrive together.
func (e *Engine) upTo(limit time.Duration) time.Duration {
	if limit == 0 {
		return 0
	}
	e.watch.chance = true
	unit := time.Nanosecond
	if limit%time.Millisecond == 0 {
		unit = time.Millisecond
	}
	return unit * time.Duration(e.random.Int64N(int64(limit/unit)+1))
}

// flush sends the packets that the running node has filled.
func (e *Engine) flush() {
	for _, p := range e.outbox {
		p.to.filling = nil
		if e.host != nil {
			e.host.send(p)
			continue
		}
		c := p.channel
		arrival := e.now + c.Latency + e.upTo(c.Jitter)
		for p.reliable && e.lost(c) {
			arrival += resendAfter
			e.each(&p.queue, func(_ action, r *relation, args []value.Value, _ *Derivation) { e.count(r, args) })
		}
		c.lastArrival = max(c.lastArrival, arrival)
		e.retractions += p.retractions
		p.hash = mix(mix(uint64(p.from.name), uint64(p.to.name)), uint64(len(p.updates)))
		e.watch.due.add(p.hash, c.lastArrival)
		e.schedule(c.lastArrival, appointment{packet: p})
	}
	e.outbox = e.outbox[:0]
}

// appointment is something that is to happen. One of packet, expiry and timer is set.
type appointment struct {
	packet *packet
	expiry place
	timer  *timer
	// late is the node that gets a tick which has been put off, and tick is its number.
	late *node
	tick int
}

// agenda holds the appointments of each instant, in the order in which they were made.
type agenda struct {
	times instants
	at    map[time.Duration]*[]appointment
}

type instants []time.Duration

func (h *instants) Len() int           { return len(*h) }
func (h *instants) Less(i, j int) bool { return (*h)[i] < (*h)[j] }
func (h *instants) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *instants) Push(x any) {
	if t, ok := x.(time.Duration); ok {
		*h = append(*h, t)
	}
}

func (h *instants) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}

func (e *Engine) schedule(at time.Duration, a appointment) {
	e.occupy(1)
	list := e.agenda.at[at]
	if list == nil {
		list = new([]appointment)
		e.agenda.at[at] = list
		heap.Push(&e.agenda.times, at)
	}
	*list = append(*list, a)
}

// keepAppointments hands the nodes what is due now.
func (e *Engine) keepAppointments() {
	list := e.agenda.at[e.now]
	if list == nil {
		return
	}
	delete(e.agenda.at, e.now)
	heap.Pop(&e.agenda.times)
	e.occupy(-len(*list))
	e.spend(len(*list))
	for _, a := range *list {
		switch {
		case a.packet != nil:
			e.retractions -= a.packet.retractions
			e.watch.due.remove(a.packet.hash, e.now)
			e.deliver(a.packet)
		case a.late != nil:
			e.tick(a.late, a.timer, a.tick)
		case a.timer != nil:
			e.ring(a.timer)
		default:
			a.expiry.node.expiring = append(a.expiry.node.expiring, a.expiry)
			e.wake(a.expiry.node)
		}
	}
}

func (e *Engine) deliver(p *packet) {
	if p.to.dishonest {
		e.overhear(p)
	}
	p.to.inbox = append(p.to.inbox, p)
	e.wake(p.to)
}

func (e *Engine) wake(n *node) {
	if !n.awake {
		n.awake = true
		e.awake = append(e.awake, n)
	}
}

// hand gives a node an update that no node sent.
func (e *Engine) hand(n *node, a action, r *relation, args []value.Value, why *Derivation) {
	if last := len(n.inbox) - 1; last < 0 || n.inbox[last].from != nil {
		n.inbox = append(n.inbox, e.newPacket(nil, n))
	}
	e.push(&n.inbox[len(n.inbox)-1].queue, a, r, args, why)
	e.wake(n)
}

func (e *Engine) ring(t *timer) {
	t.ticks++
	for _, n := range e.order {
		switch {
		case !e.runs(n):
		case t.Spread > 0:
			e.schedule(e.now+e.upTo(t.Spread), appointment{timer: t, late: n, tick: t.ticks})
		default:
			e.tick(n, t, t.ticks)
		}
	}
	if !t.ended() {
		t.due = e.now + t.Period
		e.schedule(t.due, appointment{timer: t})
	}
}

func (e *Engine) tick(n *node, t *timer, number int) {
	args := []value.Value{n.name, value.Int(int64(number))}
	if e.history != nil {
		e.remember(t.relation, args, n.name)
	}
	e.hand(n, signal, t.relation, args, e.given(t.relation, args, ByTimer))
}

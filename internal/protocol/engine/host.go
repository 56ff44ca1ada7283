package engine

import (
	"context"
	"fmt"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// Host runs one node of a program, for a caller that keeps the time and carries the messages. Each pair of nodes needs
// a channel that loses nothing and keeps the order.
type Host struct {
	*Engine
	node     *node
	outgoing []Parcel
	progress Progress
}

// Parcel is what one node sends to another at once. Its updates mean something only to a Host of the same program.
type Parcel struct {
	From, To value.Value
	// Updates has an action and a relation for each, and Values their columns, end to end.
	Updates [][2]int
	Values  []value.Value
}

// Progress is what the caller needs to tell, from all hosts together, when deletions have ended and when the run has.
type Progress struct {
	Traffic
	// These count parcels, and the retractions that rows may be held for.
	Sent, Received                       int
	RetractionsSent, RetractionsReceived int
	// Holding says that rows wait for Release. Idle says that nothing will happen unless a parcel comes.
	Holding, Idle bool
	// Unfinished says that facts, or the ticks of a timer with a count, are still to come.
	Unfinished bool
	// Changed is when the tables last changed, and Disturbed is that or the time of the last fact, whichever is later.
	Changed, Disturbed time.Duration
}

// NewHost starts one node. nodes names all of them.
func NewHost(program *syntax.Program, options Options, name value.Value, nodes []value.Value) (*Host, error) {
	e, err := New(program, options)
	if err != nil {
		return nil, err
	}
	e.host = &Host{Engine: e}
	return e.host, e.guard(func() {
		for _, other := range nodes {
			e.node(other)
		}
		e.host.node = e.node(name)
	})
}

func (h *Host) send(p *packet) {
	parcel := Parcel{From: p.from.name, To: p.to.name, Values: append([]value.Value{}, p.values...)}
	for _, u := range p.updates {
		parcel.Updates = append(parcel.Updates, [2]int{int(u.action), int(u.relation)})
	}
	h.outgoing = append(h.outgoing, parcel)
	h.progress.Sent++
	h.progress.RetractionsSent += p.retractions
	h.occupy(-len(p.updates))
	h.recycle(p)
}

// Receive takes a parcel, which the next Step handles.
func (h *Host) Receive(parcel Parcel) error {
	return h.guard(func() {
		p, values := h.newPacket(h.node, h.node), parcel.Values
		for _, u := range parcel.Updates {
			if u[0] < 0 || u[0] > int(signal) || u[1] < 0 || u[1] >= len(h.relations) || len(values) < h.relations[u[1]].arity {
				panic(halt{fmt.Errorf("%s sent a message that is not of this program", parcel.From)})
			}
			a, r := action(u[0]), h.relations[u[1]]
			h.push(&p.queue, a, r, values[:r.arity], nil)
			values = values[r.arity:]
			if awaited(a, r) {
				h.progress.RetractionsReceived++
			}
		}
		h.progress.Received++
		h.deliver(p)
	})
}

// Release ends the wait of the rows that are held. Call it when no retraction is under way between any nodes.
func (h *Host) Release() { h.releaseAll() }

// Step runs the node up to a time, and returns what it sends.
func (h *Host) Step(ctx context.Context, now time.Duration) ([]Parcel, error) {
	h.outgoing = nil
	err := h.Advance(ctx, now)
	return h.outgoing, err
}

// Next returns when Step next has something to do, if it has.
func (h *Host) Next() (time.Duration, bool) { return h.next() }

// Progress describes the node after a Step.
func (h *Host) Progress() Progress {
	p := h.progress
	_, busy := h.next()
	p.Traffic, p.Holding, p.Idle = h.traffic, len(h.held) > 0, !busy
	p.Unfinished = h.unfinished().Message != ""
	p.Changed = h.watch.last().time
	p.Disturbed = max(p.Changed, h.lastFact())
	return p
}

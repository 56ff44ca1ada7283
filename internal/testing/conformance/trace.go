package conformance

import (
	"context"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace"
)

// ways is what the traces of one prefix do on each edge.
type ways struct {
	sent     map[*network.Edge][]*rm.State
	accepted map[*network.Edge]bool // some route passes the import
	dropped  map[*network.Edge]bool // some route fails the export or the import
	doubts   map[string]bool
	hops     []*trace.Hop
}

// trace compares a prefix with its traces. They do not choose among routes, so a neighbor must hold
// one of those that are sent to it, and may hold none only if a router's choice could leave it so.
// With one way and no doubts, that leaves a single outcome. It reports whether it found neither a doubt nor a disagreement.
func (r *Result) trace(ctx context.Context, net *network.Network, o *observation) (bool, error) {
	if o.originated || len(o.announced) == 0 {
		return true, nil // a trace does not follow the routers' own routes
	}
	known := len(r.Disagreements)
	w := ways{map[*network.Edge][]*rm.State{}, map[*network.Edge]bool{}, map[*network.Edge]bool{}, map[string]bool{}, nil}
	for _, a := range o.announced {
		t, err := trace.Follow(ctx, []*network.Edge{a.edge}, a.route, a.given)
		if err != nil || len(t.Truncated) > 0 {
			return false, err
		}
		for _, h := range t.Hops {
			w.note(h)
		}
	}
	holding := w.holding(net)
	o.traced = w.sent
	for _, d := range o.disagreements(net, "trace", func(e *network.Edge) []*rm.State {
		if !holding[e.Sender.Router] || w.dropped[e] {
			return append(w.sent[e], nil)
		}
		return w.sent[e]
	}) {
		d.Lines = w.linesTo(d.To)
		r.Disagreements = append(r.Disagreements, d)
	}
	for reason := range w.doubts {
		r.Doubts[reason] += len(o.announced)
	}
	if len(w.doubts) > 0 {
		r.Unsure += len(o.announced)
	} else {
		r.Add(Counts{Routes: len(o.announced), Arrivals: len(o.received)})
	}
	return len(w.doubts) == 0 && len(r.Disagreements) == known, nil
}

func (w *ways) note(h *trace.Hop) {
	w.hops = append(w.hops, h)
	for _, d := range h.Doubts {
		w.doubts[d.Reason] = true
	}
	switch {
	case h.Output == nil:
		w.dropped[h.Edge] = true
	case h.Export:
		w.sent[h.Edge] = append(w.sent[h.Edge], h.Output)
	default:
		w.accepted[h.Edge] = true
	}
}

// linesTo returns the lines on the first way to a neighbor or, if none gets as far, on the last way.
func (w *ways) linesTo(a netip.Addr) (lines []source.Pos) {
	i := slices.IndexFunc(w.hops, func(h *trace.Hop) bool { return h.Export && h.Neighbor().Address == a })
	for h := w.hops[(i+len(w.hops))%len(w.hops)]; h != nil; h = h.Before {
		for _, step := range slices.Backward(h.Steps) {
			if step.Pos.Line > 0 {
				lines = append(lines, step.Pos)
			}
		}
	}
	slices.Reverse(lines)
	return slices.Compact(lines)
}

// holding returns the routers that have a route, whatever the others choose.
func (w *ways) holding(net *network.Network) map[*network.Router]bool {
	holding := map[*network.Router]bool{}
	for range net.Routers {
		for e := range w.accepted {
			if !w.dropped[e] && (e.Sender == nil || holding[e.Sender.Router]) {
				holding[e.Receiver.Router] = true
			}
		}
	}
	return holding
}

// originates reports whether a router's file makes a route to the prefix. A doubt does not count: no route is added to a lab by other means.
func originates(net *network.Network, prefix netip.Prefix) bool {
	var origins []*network.Origin
	for _, r := range net.Routers {
		origins = append(origins, r.Origins...)
		for _, n := range r.Neighbors {
			origins = append(origins, n.Defaults...)
		}
	}
	return slices.ContainsFunc(origins, func(origin *network.Origin) bool {
		seeded := true
		rm.Explore(rm.State{Route: route.New(prefix)}, rm.Options{}, func(run *rm.Run) {
			seeded = seeded && run.Apply(rm.Inline(rm.When(rm.Not{Cond: origin.Seeds}, rm.Why{}.Reject())))
		})
		return seeded
	})
}

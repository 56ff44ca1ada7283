package soundness

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// slot is a place that holds one route. It has a router or an edge.
type slot struct {
	kind   simulate.StepKind
	prefix netip.Prefix
	router *network.Router
	edge   *network.Edge
}

// record is one run.
type record struct {
	simulate.Options
	result *simulate.Result
	steps  []simulate.Step // those that have a route
	last   map[slot]*simulate.Path
}

func recordRun(t *testing.T, net *network.Network, options simulate.Options) *record {
	r := &record{Options: options, last: map[slot]*simulate.Path{}}
	options.Observe = func(s simulate.Step) {
		at := slot{kind: s.Kind, prefix: s.Prefix, edge: s.Edge}
		if s.Edge == nil {
			at.router = s.Router
		}
		if r.last[at] = s.Path; s.Path != nil && s.Kind != simulate.Selected {
			r.steps = append(r.steps, s)
		}
	}
	var err error
	if r.result, err = simulate.Run(t.Context(), net, options); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *record) cut(e *network.Edge) bool {
	return slices.ContainsFunc([]*network.Neighbor{e.Sender, e.Receiver}, func(n *network.Neighbor) bool {
		return n != nil && (slices.Contains(r.Failures.Sessions, n) || slices.Contains(r.Failures.Routers, n.Router))
	})
}

func (r *record) oscillates(p netip.Prefix) bool {
	return slices.ContainsFunc(r.result.Oscillations, func(o simulate.Oscillation) bool { return o.Prefix == p })
}

// announced returns a neighbor's last word on a prefix.
func (r *record) announced(n *network.Neighbor, p netip.Prefix) (last *simulate.Path) {
	for _, a := range r.Announcements {
		if a.From == n && a.Route.Address(route.Prefix) == p {
			if last = (&simulate.Path{State: rm.State{Route: a.Route}}); a.Withdraw {
				last = nil
			}
		}
	}
	return last
}

const ghosts = "ghosts: {first: {from: " + source + "}, via: {through: r1}}\n"

// history returns the truth of the ghosts, from the way that a route took and without the verifier's updates.
func history(p *simulate.Path) map[string]bool {
	was := map[string]bool{}
	for ; p != nil; p = p.Via {
		if n := p.Neighbor; n != nil {
			was["via"] = was["via"] || n.Router.Name == "r1"
			was["first"] = was["first"] || n.Name() == source && p.Via != nil && p.Via.Via == nil && p.Via.Neighbor == nil && p.Via.Origin == nil
		}
	}
	return was
}

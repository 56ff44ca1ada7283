package soundness

import (
	"fmt"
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

// longestPath spares the tests the endless steps of a route that circles with an ever longer path.
const longestPath = 20

// record is one run.
type record struct {
	simulate.Options
	result *simulate.Result
	steps  []simulate.Step // those that have a route, up to longestPath
	last   map[slot]*simulate.Path
	// unresolved holds the prefixes for which some next hop had no way to it. Liveness promises nothing then.
	unresolved map[netip.Prefix]bool
}

func recordRun(t *testing.T, net *network.Network, options simulate.Options) *record {
	r := &record{Options: options, last: map[slot]*simulate.Path{}, unresolved: map[netip.Prefix]bool{}}
	options.Observe = func(s simulate.Step) {
		at := slot{kind: s.Kind, prefix: s.Prefix, edge: s.Edge}
		if s.Edge == nil {
			at.router = s.Router
		}
		r.last[at] = s.Path
		if s.Path != nil && s.Kind != simulate.Selected && len(s.Path.Route.Path) <= longestPath {
			r.steps = append(r.steps, s)
			r.unresolved[s.Prefix] = r.unresolved[s.Prefix] || s.Path.Unreachable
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

// describe returns the failures of a run, and its announcements of one prefix.
func (r *record) describe(p netip.Prefix) string {
	text := fmt.Sprintf("seed %d", r.Seed)
	for _, a := range r.Announcements {
		if a.Route.Address(route.Prefix) == p {
			text += fmt.Sprintf("; %s sends %s %v (withdrawn: %t)", a.From.Name(), a.From.Router.Name, a.Route, a.Withdraw)
		}
	}
	for _, n := range r.Failures.Sessions {
		text += fmt.Sprintf("; %s loses %s", n.Router.Name, n.Name())
	}
	for _, failed := range r.Failures.Routers {
		text += fmt.Sprintf("; %s fails", failed.Name)
	}
	return text
}

// waypoint is the router that the ghost "via" watches.
const waypoint = "rb1"

func (des *design) ghosts() string {
	text := fmt.Sprintf("ghosts:\n  first: {from: %s}\n  via: {through: %s}\n", des.externals[0].selector, waypoint)
	if des.hasTwins() {
		text += "  twin: {from: AS201}\n"
	}
	return text
}

// history is the truth of the ghosts.
type history struct{ first, via, twin bool }

func (h history) has(ghost string) bool {
	return ghost == "first" && h.first || ghost == "via" && h.via || ghost == "twin" && h.twin
}

// historyOf reads the ghosts from the way that a route took, without the verifier's updates.
func (des *design) historyOf(p *simulate.Path) (was history) {
	for ; p != nil; p = p.Via {
		if p.Neighbor == nil {
			continue
		}
		was.via = was.via || p.Neighbor.Router.Name == waypoint
		if entered := p.Via != nil && p.Via.Via == nil && p.Via.Neighbor == nil && p.Via.Origin == nil; entered {
			was.first = nameOf(p.Neighbor) == des.externals[0].name
			was.twin = nameOf(p.Neighbor) == twinAddress
		}
	}
	return was
}

package conformance

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Counts says how much was compared.
type Counts struct {
	// Routes counts the announcements that the model was sure of. Each is compared at every external neighbor.
	Routes int
	// Unsure counts the others: what the daemons did has to be among what the model allows for.
	Unsure int
	// Arrivals counts the routes that neighbors received for the prefixes of Routes.
	Arrivals int
	// Simulated counts the prefixes whose stable state was compared with simulate's, and Contested those with several announcements.
	Simulated, Contested int
	// Stale counts those of Simulated that differ only as a withdrawal that GoBGP leaves out explains.
	Stale int
}

// Add adds other counts.
func (c *Counts) Add(d Counts) {
	*c = Counts{c.Routes + d.Routes, c.Unsure + d.Unsure, c.Arrivals + d.Arrivals, c.Simulated + d.Simulated, c.Contested + d.Contested, c.Stale + d.Stale}
}

// Result is the outcome of a comparison.
type Result struct {
	Counts
	Disagreements []Disagreement
	// Doubts counts the unsure routes by reason.
	Doubts map[string]int
}

// Disagreement is a neighbor that holds what the model rules out.
type Disagreement struct {
	Command string // trace or simulate
	Prefix  netip.Prefix
	To      netip.Addr
	Got     *route.Route // nil for no route
	Allowed []*rm.State  // likewise
	// Lines holds the lines that the model ran on the way to the neighbor.
	Lines []source.Pos
}

func (d Disagreement) String() string {
	text := func(r *route.Route) string {
		if r == nil {
			return "nothing"
		}
		data, _ := json.Marshal(r.JSON(route.AttrsOf(route.NextHop))) // plain values cannot fail
		return string(data)
	}
	var allowed []string
	for _, s := range d.Allowed {
		if s == nil {
			allowed = append(allowed, text(nil))
		} else {
			allowed = append(allowed, text(&s.Route))
		}
	}
	message := fmt.Sprintf("%s to %s:\n  the daemon sent %s\n  %s says %s", d.Prefix, d.To, text(d.Got), d.Command, strings.Join(allowed, "\n  or "))
	for _, pos := range d.Lines {
		message += fmt.Sprintf("\n    %s:%d: %s", filepath.Base(pos.Path()), pos.Line, pos.Quote())
	}
	return message
}

// announced is an Announcement, bound to a network.
type announced struct {
	edge  *network.Edge
	route route.Route
	given route.Attrs
}

// observation is all that concerns one prefix.
type observation struct {
	prefix    netip.Prefix
	announced []announced
	received  map[netip.Addr]*route.Route
	// originated says that a router may make a route of its own to the prefix.
	originated bool
	// traced holds the routes that the traces send on each edge.
	traced map[*network.Edge][]*rm.State
}

func (c *Case) observations(net *network.Network) ([]*observation, error) {
	byPrefix := map[netip.Prefix]*observation{}
	of := func(r route.Route) *observation {
		p := r.Address(route.Prefix)
		if byPrefix[p] == nil {
			byPrefix[p] = &observation{prefix: p, received: map[netip.Addr]*route.Route{}}
		}
		return byPrefix[p]
	}
	from := func(a netip.Addr, j route.JSON) (announced, error) {
		i := slices.IndexFunc(net.Edges, func(e *network.Edge) bool { return e.Sender == nil && e.Receiver.Address == a })
		if i < 0 {
			return announced{}, fmt.Errorf("%s is not an external neighbor", a)
		}
		r, given, err := j.Route()
		return announced{net.Edges[i], r, given}, err
	}
	for _, a := range c.Announcements {
		bound, err := from(a.From, a.Route)
		if err != nil {
			return nil, err
		}
		of(bound.route).announced = append(of(bound.route).announced, bound)
	}
	for _, r := range c.Received {
		bound, err := from(r.To, r.Route)
		if err != nil {
			return nil, err
		}
		of(bound.route).received[r.To] = &bound.route
	}
	return slices.SortedFunc(maps.Values(byPrefix), func(a, b *observation) int { return a.prefix.Compare(b.prefix) }), nil
}

// Compare checks what each external neighbor received, or did not, against the network that the case's files load as.
func Compare(ctx context.Context, net *network.Network, c *Case) (*Result, error) {
	observations, err := c.observations(net)
	if err != nil {
		return nil, err
	}
	result := &Result{Doubts: map[string]int{}}
	for _, o := range observations {
		o.originated = originates(net, o.prefix)
		agrees, err := result.trace(ctx, net, o)
		if err == nil && agrees {
			err = result.simulate(ctx, net, o, observations)
		}
		if err != nil {
			return nil, err
		}
	}
	return result, nil
}

// disagreements compares each external neighbor's route with those that a command allows for on its edge.
func (o *observation) disagreements(net *network.Network, command string, allowed func(*network.Edge) []*rm.State) (all []Disagreement) {
	for _, e := range net.Edges {
		if e.Receiver != nil {
			continue
		}
		got, states := o.received[e.Sender.Address], allowed(e)
		if !slices.ContainsFunc(states, func(s *rm.State) bool { return fits(got, s) }) {
			all = append(all, Disagreement{Command: command, Prefix: o.prefix, To: e.Sender.Address, Got: got, Allowed: states})
		}
	}
	return all
}

// onWire holds the attributes that are compared. A MED counts by its value: no predicate tells an absent one from 0.
var onWire = route.AttrsOf(route.NextHop, route.ASPath, route.Communities, route.LargeCommunities, route.ExtCommunities,
	route.MED, route.LocalPref, route.LocalPrefState, route.Origin, route.OTC)

func fits(got *route.Route, s *rm.State) bool {
	if got == nil || s == nil {
		return got == nil && s == nil
	}
	// A route's JSON has the confederation segment in front, though BIRD prepends before it.
	want := s.Route
	want.Path = slices.Concat(slices.DeleteFunc(slices.Clone(want.Path), func(h route.Hop) bool { return !h.IsMember() }),
		slices.DeleteFunc(slices.Clone(want.Path), route.Hop.IsMember))
	return got.Differences(&want)&onWire&^route.AttrsOf(slices.Collect(maps.Keys(s.Unknowns))...) == 0
}

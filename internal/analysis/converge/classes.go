package converge

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// spans divides the values of each field into those that some policy sets, and the gaps between them. If policies set the
// local preference to 100 and 200, its spans are 0 to 99, 100, 101 to 199, 200, and 201 or more.
type spans struct {
	constants [convergence.FieldCount][]uint32
	// matters says, for the two communities, whether any router acts on it.
	matters [convergence.FieldCount]bool
}

func findSpans(net *network.Network, routing map[*network.Router]*network.Routing) *spans {
	var policies []*rm.Policy
	add := func(p *rm.Policy) {
		p = cmp.Or(p.Shared, p)
		if len(policies) == 0 || policies[len(policies)-1] != p {
			policies = append(policies, p)
		}
	}
	for _, r := range net.Routers {
		for _, e := range r.Out {
			add(e.Sender.Export)
		}
		for _, e := range r.In {
			add(e.Receiver.Import)
		}
		for _, o := range r.Origins {
			add(o.Policy)
		}
	}
	s := &spans{}
	s.constants[convergence.Weight] = convergence.Constants(route.Weight, policies...)
	s.constants[convergence.LocalPref] = convergence.Constants(route.LocalPref, policies...)
	s.constants[convergence.Learned] = []uint32{route.FromEBGP, route.FromMember, route.FromIBGP, route.FromClient, route.FromLocal}
	s.constants[convergence.Leaked] = []uint32{route.NotLeaked}
	// A router that honors graceful-shutdown sets the local preference to 0.
	s.matters[convergence.Drained] = slices.Contains(s.constants[convergence.LocalPref], 0)
	for _, r := range routing {
		if slices.Contains(r.Decision.Criteria, network.ByStale) {
			s.matters[convergence.Stale] = true
		}
	}
	return s
}

// holding returns the span of a field that holds a value.
func (s *spans) holding(f convergence.Field, v uint32) convergence.Span {
	constants := s.constants[f]
	at, exact := slices.BinarySearch(constants, v)
	if exact {
		return convergence.Span{Lo: v, Hi: v}
	}
	gap := convergence.Span{Hi: f.Attr().Max()}
	if at > 0 {
		gap.Lo = constants[at-1] + 1
	}
	if at < len(constants) {
		gap.Hi = constants[at] - 1
	}
	return gap
}

// all returns every span of a field.
func (s *spans) all(f convergence.Field) []convergence.Span {
	if f >= convergence.Stale && s.matters[f] {
		return []convergence.Span{{Lo: 0, Hi: 0}, {Lo: 1, Hi: 1}}
	}
	if f >= convergence.Stale {
		return []convergence.Span{{Lo: 0, Hi: 1}}
	}
	last := s.holding(f, 0)
	all := []convergence.Span{last}
	for last.Hi < f.Attr().Max() {
		last = s.holding(f, last.Hi+1)
		all = append(all, last)
	}
	return all
}

// classifier finds the attributes that routes can have after each origin and each edge, for one family.
type classifier struct {
	*spans
	builder *convergence.Builder
	found   map[convergence.Transfer][]convergence.Attributes
}

// candidates holds the spans to try for each field.
type candidates [convergence.FieldCount][]convergence.Span

// findOutcomes first tries the values that the policies set, and those that the route had. Only if some route has
// others, as after "set local-preference +10", does it try every span of the fields concerned.
func (c *classifier) findOutcomes(t convergence.Transfer, q rm.Query, from *convergence.Attributes) []convergence.Attributes {
	likely := c.likely(q, from)
	outcomes := c.feasible(q, likely)
	if c.builder.Escapes(q, outcomes) {
		for f := range convergence.Stale {
			var among rm.Any
			for _, s := range likely[f] {
				among = append(among, f.In(s))
			}
			if c.builder.MayGive(q, rm.Not{Cond: among}) {
				likely[f] = c.all(f)
			}
		}
		outcomes = c.feasible(q, likely)
	}
	c.found[t] = outcomes
	return outcomes
}

func (c *classifier) likely(q rm.Query, from *convergence.Attributes) (likely candidates) {
	for f := range convergence.Stale {
		for _, v := range convergence.Constants(f.Attr(), q.Stages[:]...) {
			likely[f] = append(likely[f], c.holding(f, v))
		}
		if from != nil && (likely[f] == nil || f == convergence.LocalPref) && !slices.Contains(likely[f], from[f]) {
			likely[f] = append(likely[f], from[f])
		}
		likely[f] = slices.Compact(likely[f])
	}
	likely[convergence.Stale] = c.all(convergence.Stale)
	likely[convergence.Drained] = c.all(convergence.Drained)
	return likely
}

// feasible returns the combinations of candidates that some route has. It does not ask about a field with one candidate.
func (c *classifier) feasible(q rm.Query, options candidates) (outcomes []convergence.Attributes) {
	var choose func(f convergence.Field, a convergence.Attributes, chosen rm.All)
	choose = func(f convergence.Field, a convergence.Attributes, chosen rm.All) {
		for ; f < convergence.FieldCount && len(options[f]) == 1; f++ {
			a[f] = options[f][0]
		}
		complete := f == convergence.FieldCount
		if (len(chosen) > 0 || complete) && !c.builder.MayGive(q, chosen) {
			return
		}
		if complete {
			outcomes = append(outcomes, a)
			return
		}
		for _, s := range options[f] {
			a[f] = s
			choose(f+1, a, append(slices.Clip(chosen), f.In(s)))
		}
	}
	choose(0, convergence.Attributes{}, nil)
	return outcomes
}

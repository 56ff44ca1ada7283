package igp

import (
	"cmp"
	"net/netip"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// injection is one route that a speaker puts into its protocol.
type injection struct {
	Route      // whose cost is its metric
	adds  bool // as in network.Injection
}

func injected(process *network.IGP, own *Table) (all []injection) {
	for _, in := range process.Injections {
		prefixes := []netip.Prefix{in.Prefix}
		if !in.Prefix.IsValid() {
			prefixes = own.Of(in.Protocol)
		}
		for _, p := range prefixes {
			behind, routed := own.Routes[p]
			if route.FamilyOf(p.Addr()) != in.Family || !in.Always && (!routed || p.Bits() == 0 && p != in.Prefix) {
				continue
			}
			r := Route{Prefix: p, Protocol: behind.Protocol, Cost: in.Metric, Tag: behind.Tag, Unsure: cmp.Or(in.Unsure, behind.Unsure)}
			if in.Policy == nil || r.through(in.Policy) {
				all = append(all, injection{r, in.Adds})
			}
		}
	}
	return all
}

// through takes a route through a policy, to which its cost is a MED, and reports whether it may pass.
func (r *Route) through(policy *rm.Policy) (passes bool) {
	start := route.New(r.Prefix)
	start.SetNumber(route.Protocol, r.Protocol)
	start.SetNumber(route.Tag, r.Tag)
	start.SetNumber(route.MED, r.Cost)
	start.SetNumber(route.HasMED, 1)
	rm.Explore(rm.State{Route: start}, rm.Options{Steady: true, Quiet: true}, func(run *rm.Run) {
		if run.Apply(policy) && !passes {
			passes, r.Cost, r.Tag, r.UnsureCost = true, run.Route.Number(route.MED), run.Route.Number(route.Tag), run.Unknowns[route.MED]
		}
		if len(run.Choices) > 0 {
			r.Unsure = cmp.Or(r.Unsure, run.Choices[0].Doubt)
		}
	})
	return passes
}

// routes returns what the speaker learns from the others.
func (s *speaker) routes() []Route {
	all := s.everywhere()
	var routes []Route
	for p, w := range all.prefixes {
		if w.gateway.IsValid() {
			routes = append(routes, Route{Prefix: p, Protocol: s.Protocol, Distance: s.Distance, Cost: w.cost, Gateway: w.gateway,
				Unsure: s.domain.unknown, UnsureCost: w.unsure})
		}
	}
	type external struct {
		Route
		fixed uint32 // 1 where the way there is not in its cost, which makes it worse than any where it is
		way
	}
	best := map[netip.Prefix]external{}
	for _, other := range s.domain.speakers {
		for _, in := range other.injected {
			w, reached := all.speakers[target{other, route.FamilyOf(in.Prefix.Addr())}]
			if _, internal := all.prefixes[in.Prefix]; !reached || internal || other == s {
				continue
			}
			e := external{in.Route, 1, w}
			e.Protocol, e.Distance, e.Gateway, e.Withheld, e.Unsure = s.Protocol, s.ExternalDistance, w.gateway, s.InternalOnly, cmp.Or(in.Unsure, s.domain.unknown)
			if in.adds {
				e.fixed, e.Cost, e.UnsureCost = 0, w.then(way{cost: in.Cost}).cost, cmp.Or(in.UnsureCost, w.unsure)
			}
			if old, ok := best[in.Prefix]; !ok || cmp.Or(cmp.Compare(e.fixed, old.fixed), cmp.Compare(e.Cost, old.Cost), e.compare(old.way)) < 0 {
				best[in.Prefix] = e
			}
		}
	}
	for _, e := range best {
		routes = append(routes, e.Route)
	}
	return routes
}

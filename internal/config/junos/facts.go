package junos

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// made is an origin, and the statements that give its routes their attributes.
type made struct {
	*network.Origin
	feed
	start []rm.Stmt
}

// localFacts returns a condition, free of doubts, that holds of every route that the origins make.
//
// A Junos export policy can accept a route by its protocol before it looks at anything else.
// Without these facts, a check would answer with a static route that carries communities which no static route has.
func localFacts(origins []made) rm.Cond {
	var some rm.Any
	for _, o := range origins {
		facts := rm.All{rm.Is(route.Protocol, o.protocol)}
		if o.Statements != nil {
			facts = append(facts, rm.InList{Attr: route.Prefix, List: o.Statements})
		}
		if o.policy == nil {
			facts = slices.Concat(facts, fixedBy(o.start, o.protocol != route.ByAggregate))
		}
		some = append(some, facts)
	}
	return some
}

// fixedBy returns the communities, and perhaps the path, that the statements leave every route with.
func fixedBy(start []rm.Stmt, withPath bool) (facts rm.All) {
	runs := 0
	rm.Explore(rm.State{Route: route.New(route.IPv4.Default())}, rm.Options{}, func(r *rm.Run) {
		runs++
		r.Apply(rm.Inline(start...))
		for _, a := range communityKinds {
			if r.Unknowns[a] == nil {
				facts = append(facts, rm.HasExactly(a, rm.Every{}, r.Route.Communities(a)...))
			}
		}
		if withPath && r.Unknowns[route.ASPath] == nil && len(r.Route.Path) == 0 {
			facts = append(facts, rm.PathStarts{Exact: true})
		}
	})
	if runs > 1 {
		return nil
	}
	return facts
}

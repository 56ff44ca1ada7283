package checks

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Question asks for a route that one policy permits, or denies.
type Question struct {
	Router   *network.Router
	Policy   network.NamedPolicy
	Permit   bool
	Families []route.Family
	// Input holds of the route before the policy, and Result after it, if it is permitted.
	Input, Result *rm.Predicate
}

// Search returns nil if there is no such route. Otherwise its finding has Failed for one that is certain.
func Search(ctx context.Context, net *network.Network, question Question, options Options) *Finding {
	var families rm.Any
	for _, f := range question.Families {
		families = append(families, rm.InFamily(f))
	}
	// The route is one that BGP could have brought: no router's default stands in for an attribute yet.
	facts := rm.All{rm.WellFormed, families, rm.Is(route.Protocol, route.ByBGP), rm.Not{Cond: rm.Is(route.LocalPrefState, route.LocalPrefDefaulted)}}
	if question.Policy.OwnRoutes || rm.Summarize(question.Input).Reads.Has(route.Protocol) {
		facts[2] = rm.True
	}
	q := rm.Query{
		Given:    rm.Premises{Facts: &rm.Predicate{Cond: facts}, Stated: question.Input},
		Function: rm.Function{Stages: [2]*rm.Policy{question.Policy.Policy}}, Ensure: anything, MustAccept: !question.Permit,
	}
	if question.Permit {
		q.Ensure = &rm.Predicate{Cond: rm.Not{Cond: question.Result}}
	}
	options.Jobs = 1
	r := newRunner(net, options)
	defer r.close()
	list := newWorklist(net, "")
	list.add(Site{Kind: Lookup, Router: question.Router, policy: q.Stages[0]}, &q, false)
	if r.decide(ctx, list.jobs, r.solvers[0]); len(list.jobs[0].findings) == 0 {
		return nil
	}
	return &list.jobs[0].findings[0]
}

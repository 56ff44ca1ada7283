package checks

import (
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// A router refuses a route that is reflected back to it, by its router ID, and some are never sent their own routes. Proofs of
// delivery pass over both, since that router then has a route already, which no interference makes good. Two kinds of route
// break the argument: one that was excused there as a loser to the floor, and a default that was made there without being in the table.

// returning is the goal that no such route can be selected by an earlier router of a path.
type returning struct {
	goal
	strays *progress
	inference
}

// makesDefaults reports whether a router may put a route in scope straight onto a session with another router.
func (s *search) makesDefaults(r *network.Router) (bool, error) {
	for _, e := range r.Out {
		for _, o := range e.Sender.Defaults {
			if e.Receiver == nil {
				break
			}
			if some, err := s.possible(&rm.Query{Given: rm.Premises{Facts: o.Seeds, Scope: s.scope}, Ensure: nothing}); some || err != nil {
				return some, err
			}
		}
	}
	return false, nil
}

// losesReturns reports whether a route that has been at an edge's receiver can be lost on it, unseen by the checks of propagation.
func (p *plan) losesReturns(e *network.Edge) bool {
	return e.Sender != nil && e.Receiver != nil && (e.Sender.Kind == network.IBGP && e.Sender.Router.MayReflect() ||
		p.Property.Constraints != nil && e.Sender.Export.Summary().Reads.Has(route.Peer))
}

// inferReturning decides the goal for a path. It returns nil if no route can return so.
func (s *search) inferReturning(path *invariants.Path, losers losers) (*returning, error) {
	out := &returning{strays: newProgress(s.Ghosts, path.Routers)}
	out.strays.countsDefaults = true
	wanted := map[*network.Router]*rm.Predicate{}
	key := digest.New("returning").Add(rm.Summarize(s.scope).Hash)
	for _, r := range path.Routers {
		out.strays.counts[r] = losers.at(r)
		key.Text(r.Name).Add(rm.Summarize(losers.at(r)).Hash)
	}
	for _, hop := range path.Hops {
		if !slices.ContainsFunc(hop, s.losesReturns) {
			continue
		}
		from, to := hop[0].Sender.Router, hop[0].Receiver.Router
		if makes, err := s.makesDefaults(to); err != nil {
			return nil, err
		} else if makes || losers[to] != nil {
			key.Text(from.Name)
			wanted[from] = &rm.Predicate{
				Pos: s.Property.Pos, Text: fmt.Sprintf("the route is no default or losing route of %s, which would not take it back", to.Name),
				Cond: rm.Any{losers.at(from), rm.Not{Cond: out.strays.beyond(from)}},
			}
		}
	}
	if len(wanted) == 0 {
		return nil, nil
	}
	for _, e := range s.senders {
		if e != nil {
			key.Int(e.Index)
		}
	}
	if s.returns[key.Hash()] == nil {
		defer func(furthest *progress) { s.furthest = furthest }(s.furthest)
		out.goal, s.furthest = atRouters(wanted), out.strays
		out.aside = true
		out.inference, s.returns[key.Hash()] = s.infer(out.goal, true), out
	}
	return s.returns[key.Hash()], nil
}

// checkReturning adds the goal's findings and checks, once.
func (s *search) checkReturning(r *returning) {
	if r == nil || r.checked {
		return
	}
	furthest, inferred := s.furthest, s.Inferred
	s.furthest, r.checked = r.strays, true
	s.adopt(r.goal, r.inference)
	s.furthest, s.Inferred = furthest, inferred
}

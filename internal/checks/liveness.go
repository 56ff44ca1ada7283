package checks

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// choice is the parallel sessions of one hop, of which one is enough.
type choice struct{ sessions int }

// liveness adds the checks of section 5.2 of the paper.
//
// No function changes a prefix, so routes to other prefixes than those of "given"
// can neither be the good route nor displace it. Every check is confined to those,
// which is where the paper has Prefix(C).
func (s *search) liveness() error {
	property := s.Property
	s.phase = Propagation
	families, err := s.confine()
	switch {
	case err != nil:
		return err
	case len(families) == 0:
		note := source.Notef(property.Given.Pos, "no route satisfies %q, so a proof would say nothing", property.Given.Text)
		s.report(Finding{Site: Site{Kind: Premise, Phase: Propagation, Router: s.net.Routers[0]}, Status: verdict.Unknown, Pos: note.Pos, Reasons: []source.Note{note}})
		return nil
	case property.Reach != nil:
		return s.fromEachSupply()
	}
	first, routers := property.Path.Hops[0], []*network.Router(nil)
	if first[0].Sender != nil {
		first, routers = nil, property.Path.Routers[:1]
	}
	supplies, err := s.checkSources(routers, first)
	if err != nil {
		return err
	}
	var supplied rm.Any
	for _, supply := range supplies {
		supplied = append(supplied, supply.prefixes)
	}
	s.scope = s.and(s.scope, &rm.Predicate{Cond: supplied})
	if families, err = s.families(); err != nil || len(families) == 0 {
		return err // the checks of the sources say so
	}
	if property.Constraints == nil {
		return s.inferPath(families)
	}
	constraints := s.propagate(property.Path, property.Constraints, property.Floors, families)
	s.phase = NoInterference
	losers := s.losersTo(property.Floors)
	s.establish(s.undisplaced(constraints, property.Floors, losers))
	returns, err := s.inferReturning(property.Path, losers)
	s.checkReturning(returns)
	return err
}

// origins returns those that the property allows for.
func (p *plan) origins(r *network.Router) []*network.Origin {
	if !p.Property.TrustsProgramsAt(r) {
		return r.Origins
	}
	return slices.DeleteFunc(slices.Clone(r.Origins), func(o *network.Origin) bool { return o.Injected })
}

var inFamily = [...]*rm.Predicate{{Cond: rm.InFamily(route.IPv4)}, {Cond: rm.InFamily(route.IPv6)}}

// confine sets the scope to the prefixes of "given", and returns their families.
func (s *search) confine() (families []route.Family, err error) {
	s.scope = &rm.Predicate{}
	if s.scope.Cond, err = s.prefixesOf(&rm.Query{Given: rm.Premises{Facts: rm.WellFormed, Scope: s.Property.Given}, Ensure: nothing}); err != nil {
		return nil, err
	}
	s.confined = s.scope
	s.sets, s.exact = s.newSets(s.ignores), s.newSets(nil)
	return s.families()
}

// families returns those of the prefixes in scope.
func (s *search) families() (families []route.Family, err error) {
	for _, f := range route.Families {
		if some, err := s.possible(&rm.Query{Given: rm.Premises{Facts: s.scope, Scope: inFamily[f]}, Ensure: nothing}); err != nil {
			return nil, err
		} else if some {
			families = append(families, f)
		}
	}
	return families, nil
}

func atLeast(localPref uint32) *rm.Predicate {
	return &rm.Predicate{Text: fmt.Sprintf("local_pref >= %d", localPref), Cond: rm.AtLeast(route.LocalPref, localPref)}
}

// prevails holds of the routes that a router prefers to any with no weight and a local preference below a floor.
func prevails(r *network.Router, floor uint32) *rm.Predicate {
	high := atLeast(floor)
	if !r.Rules.StaleLast {
		return high
	}
	return &rm.Predicate{Text: high.Text + " and llgr-stale not in communities", Cond: rm.All{high, rm.Not{Cond: rm.Has(route.Communities, route.LLGRStale)}}}
}

// propagate adds the checks that a good route goes along a path, and returns the constraint at each router.
// At a router with a floor, the good route has at least that local preference.
func (s *search) propagate(path *invariants.Path, written annotations, floors map[*network.Router]uint32, families []route.Family) map[*network.Router]*rm.Predicate {
	property := s.Property
	first, last := path.Hops[0][0], path.Hops[len(path.Hops)-1][0]
	s.phase = Propagation
	constraints, arriving := map[*network.Router]*rm.Predicate{}, map[*network.Router]*rm.Predicate{}
	for _, r := range path.Routers {
		var fallback *rm.Predicate
		if first.Sender != nil && r == first.Sender.Router {
			fallback = property.Given
		} else if last.Receiver != nil && r == last.Receiver.Router {
			fallback = property.Eventually
		}
		constraints[r] = cmp.Or(written.Router(r), fallback, anything)
		if arriving[r] = constraints[r]; floors[r] > 0 {
			arriving[r] = s.and(constraints[r], prevails(r, floors[r]))
		}
	}
	if first.Sender != nil && arriving[first.Sender.Router] != property.Given {
		r := first.Sender.Router
		ifGiven := &rm.Predicate{Pos: arriving[r].Pos, Text: arriving[r].Text, Cond: rm.Implies(property.Given, arriving[r])}
		for _, o := range r.Origins {
			s.checkOriginate(r, o, nil, ifGiven, nil)
		}
	}
	for _, hop := range path.Hops {
		if len(hop) == 1 {
			s.checkPropagation(hop[0], written, arriving, nil, nil)
			continue
		}
		for _, f := range families {
			var among *choice
			if hop[0].Sender != nil && hop[0].Receiver != nil {
				among = &choice{len(carrying(hop, f))}
			}
			for _, e := range carrying(hop, f) {
				s.checkPropagation(e, written, arriving, inFamily[f], among)
			}
		}
	}
	if last.Receiver != nil {
		r := last.Receiver.Router
		s.checkImplication(Site{Router: r}, inTable(r, arriving[r]), property.Eventually)
	}
	return constraints
}

// undisplaced returns the goal of no interference: whichever route a router of the path selects meets the constraint there.
// A loser is never selected while the good route is there.
func (p *plan) undisplaced(constraints map[*network.Router]*rm.Predicate, floors map[*network.Router]uint32, losers losers) goal {
	wanted := maps.Clone(constraints)
	for r, c := range constraints {
		harmless, text := rm.Any{c}, c.Text
		if floors[r] > 0 {
			harmless, text = rm.Any{losers[r], rm.All{c, atLeast(floors[r])}}, fmt.Sprintf("%s, or it loses to local_pref %d", c.Text, floors[r])
		} else if losers[r] != nil {
			harmless, text = rm.Any{losers[r], c}, c.Text+", or it loses by weight"
		}
		if furthest := p.furthest; furthest != nil {
			if harmless = append(rm.Any{furthest.beyond(r)}, harmless...); furthest.sources != nil && furthest.ranks[r] == 1 && len(constraints) > 1 {
				harmless = append(harmless, furthest.supplied())
			}
		}
		if len(harmless) > 1 {
			wanted[r] = &rm.Predicate{Pos: c.Pos, Text: text, Cond: harmless}
		}
	}
	return atRouters(wanted)
}

// checkSources checks that each source can have a given route, and returns the prefixes that they can have one to.
func (s *search) checkSources(routers []*network.Router, edges []*network.Edge) ([]supply, error) {
	for _, r := range routers {
		s.demand(Site{Kind: Originate, Router: r}, s.originates(r))
	}
	for _, e := range edges {
		s.demand(Site{Kind: Premise, Router: e.Receiver.Router, Edge: e}, s.sendable(e))
	}
	return s.suppliesOf(routers, edges)
}

// sendable asks for a given route that a neighbor can send, with all that is assumed of it.
func (p *plan) sendable(e *network.Edge) rm.Query {
	return rm.Query{Given: p.onWire(e, p.Property.Given), Ensure: nothing}
}

// originates asks for a route of which a router's origins make a given one.
func (p *plan) originates(r *network.Router) rm.Query {
	// One policy tries each origin on the route, and accepts it if one makes a good route of it.
	var attempts []rm.Stmt
	for _, o := range r.Origins {
		f := p.originating(r, o, nil)
		attempt := rm.Inline(append(rm.Through(f.Stages[:]...), rm.When(p.Property.Given, rm.Why{}.Accept()))...)
		attempts = append(attempts, rm.When(o.Seeds, rm.Call{Policy: attempt, Discard: true, Accepted: []rm.Stmt{rm.Why{}.Accept()}}))
	}
	originates := rm.Inline(append(attempts, rm.Why{}.Reject())...)
	return rm.Query{Given: rm.Premises{Facts: rm.WellFormed}, Function: rm.Function{Stages: [2]*rm.Policy{originates}}, Ensure: nothing}
}

// carrying returns the parallel sessions that count for a family's routes. One is
// left out if it is for the other family, and the same neighbor has one for this.
func carrying(hop []*network.Edge, f route.Family) []*network.Edge {
	internal := hop[0].Sender != nil && hop[0].Receiver != nil
	return slices.DeleteFunc(slices.Clone(hop), func(e *network.Edge) bool {
		sibling := func(other *network.Edge) bool {
			return other.Carries(f) && cmp.Or(other.Sender, other.Receiver).AS == cmp.Or(e.Sender, e.Receiver).AS
		}
		return !e.Carries(f) && (internal || e.Carries(1-f)) && slices.ContainsFunc(hop, sibling)
	})
}

// If the sender's route came from the receiver, the receiver has one of its own, and no interference makes it good.
var notFromReceiver = &rm.Predicate{Cond: rm.Any{
	rm.Is(route.Learned, route.FromLocal), rm.Not{Cond: rm.FromPeer{Doubt: &rm.Doubt{Reason: "the session's address is not known"}}},
}}

// againstSendingBack returns what may show that a route is not the external neighbor's own, where those are not sent back:
// the router's written invariant, which no interference proves, and that the neighbor's routes are learned by eBGP.
func (p *plan) againstSendingBack(n *network.Neighbor) *rm.Predicate {
	twin := func(m *network.Neighbor) bool { return m != n && m.Session.Peer == n.Session.Peer }
	if p.Property.Constraints == nil || p.Property.Infer || n.Kind != network.EBGP || n.Or != nil || !n.Session.Peer.IsValid() ||
		!n.Export.Summary().Reads.Has(route.Peer) || slices.ContainsFunc(n.Router.Neighbors, twin) {
		return nil
	}
	byEBGP := rm.Any{notFromReceiver, rm.Is(route.Learned, route.FromEBGP), rm.Not{Cond: rm.Is(route.Leaked, route.NotLeaked)}}
	return p.and(p.Property.Invariants.Router(n.Router), &rm.Predicate{Cond: byEBGP})
}

// delivering is Export, with the doubts if the sender may keep a route back, or the edge may lose it.
func (s *search) delivering(e *network.Edge) rm.Function {
	f := s.exporting(e)
	if d := e.Unreliable(); d != nil {
		f.Stages[0] = rm.Inline(append(rm.Through(f.Stages[0]), rm.MayReject(d))...)
	}
	if hidden := s.inactive(e.Sender.Router); hidden != nil {
		f.Stages[0] = rm.Inline(append(slices.Clip(hidden), rm.Through(f.Stages[0])...)...)
	}
	return f
}

// checkPropagation: C(A)(r) implies that r' = Export(A→B, r) is not Reject and C(A→B)(r'), and likewise for Import.
func (s *search) checkPropagation(e *network.Edge, written annotations, constraints map[*network.Router]*rm.Predicate, family *rm.Predicate, among *choice) {
	property := s.Property
	onEdge := property.Given
	if e.Sender != nil {
		r := e.Sender.Router
		q := rm.Query{Given: inTable(r, constraints[r]), Function: s.delivering(e), MustAccept: true}
		if onEdge = cmp.Or(written.Edge(e), constraints[r]); e.Receiver == nil {
			onEdge = cmp.Or(written.Edge(e), property.Eventually)
			q.Given.Source = s.againstSendingBack(e.Sender)
		} else if e.Sender.Export.Summary().Reads.Has(route.Peer) {
			q.Given.Source = notFromReceiver
		}
		if e.Receiver != nil && e.Receiver.Kind == network.IBGP {
			// The sender's table says more of the cluster list than a constraint is likely to.
			onEdge = s.and(onEdge, e.Receiver.Router.NewToCluster)
		}
		q.Given.Scope, q.Ensure = family, onEdge
		s.require(Site{Kind: Export, Router: r, Edge: e, choice: among}, q)
	}
	given := s.onWire(e, onEdge)
	given.Scope = family
	if e.Receiver == nil {
		s.checkImplication(Site{Router: e.Sender.Router, Edge: e}, given, property.Eventually)
		return
	}
	r := e.Receiver.Router
	s.require(Site{Kind: Import, Router: r, Edge: e, choice: among},
		rm.Query{Given: given, Function: s.importing(e), Ensure: constraints[r], MustAccept: true})
}

// withoutSpares drops the findings on a hop where some other session passes all its checks.
func withoutSpares(findings []Finding) []Finding {
	failing := map[*choice]map[*network.Edge]bool{}
	for _, f := range findings {
		if f.choice != nil {
			if failing[f.choice] == nil {
				failing[f.choice] = map[*network.Edge]bool{}
			}
			failing[f.choice][f.Edge] = true
		}
	}
	return slices.DeleteFunc(findings, func(f Finding) bool { return f.choice != nil && len(failing[f.choice]) < f.choice.sessions })
}

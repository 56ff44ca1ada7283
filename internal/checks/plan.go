package checks

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// plan gathers the checks of one property.
type plan struct {
	*Result
	*worklist
	only    *network.Device
	share   map[*network.Device]bool // the devices of this shard, or nil for all
	planned int                      // checks, those of other runs included
	ghosts  *invariants.Ghosts
	phase   Phase
	scope   *rm.Predicate
	// senders holds edges from external neighbors on which every route in scope satisfies "given".
	senders  []*network.Edge
	furthest *progress // set where the proof counts on it
	distrust bool      // the checks being added are of inferred predicates

	stopped   error // why the run ended before every check was decided
	joined    map[[2]*rm.Predicate]*rm.Predicate
	fresh     map[*rm.Policy]*rm.Policy
	entries   []*rm.Predicate // by edge
	satisfied map[*rm.Predicate]bool
}

func newPlan(net *network.Network, p *invariants.Property) *plan {
	ghosts := p.Ghosts()
	return &plan{
		Result: &Result{Status: verdict.Proved, Property: p, Ghosts: ghosts.All()}, worklist: newWorklist(net, p.Name), ghosts: ghosts,
		joined: map[[2]*rm.Predicate]*rm.Predicate{},
		fresh:  map[*rm.Policy]*rm.Policy{}, satisfied: map[*rm.Predicate]bool{}, entries: make([]*rm.Predicate, len(net.Edges)),
	}
}

var anything = &rm.Predicate{Text: "true", Cond: rm.True}

// and returns a conjunction, the same one for the same parts, so that equal checks stay equal.
func (p *plan) and(a, b *rm.Predicate) *rm.Predicate {
	switch {
	case a == nil || a == anything || a == b:
		return b
	case b == nil || b == anything:
		return a
	}
	both := p.joined[[2]*rm.Predicate{a, b}]
	if both == nil {
		both = &rm.Predicate{Pos: a.Pos.Or(b.Pos), Text: a.Text + b.Text, Cond: rm.All{a, b}}
		if a.Text != "" && b.Text != "" {
			both.Text = "(" + a.Text + ") and (" + b.Text + ")"
		}
		p.joined[[2]*rm.Predicate{a, b}] = both
	}
	return both
}

// count numbers a check, and reports whether it is this run's to make.
func (p *plan) count(site *Site, mine bool) bool {
	p.planned++
	if site.Order = p.planned; mine {
		p.Checks++
	}
	return mine
}

// require adds a check: no route answers the query.
func (p *plan) require(site Site, q rm.Query) {
	mine := p.count(&site, p.mine(site.Router))
	if mine && p.Ledger != nil {
		p.enter(site, &q)
	}
	if !mine || q.Ensure == anything && !q.MustAccept {
		return
	}
	site.Phase, site.policy, site.inferred = p.phase, q.Stages[0], p.distrust && (site.Edge == nil || site.Edge.Sender != nil || site.Kind == Import)
	q.Given.Scope = p.and(p.scope, q.Given.Scope)
	p.add(site, &q, !q.MustAccept && (site.Kind == Import || site.Kind == Export))
}

// report adds findings that inference made.
func (p *plan) report(findings ...Finding) {
	for _, f := range findings {
		if p.count(&f.Site, p.mine(f.Router) || f.Kind == Inference) {
			p.Findings = append(p.Findings, f)
		}
	}
}

// demand adds a check against a proof of nothing: some route answers the query.
func (p *plan) demand(site Site, q rm.Query) {
	if p.count(&site, p.share == nil || p.share[site.Router.Device]) {
		site.Phase, site.policy = p.phase, q.Stages[0]
		p.demandAt(site, q)
	}
}

// mine reports whether this run makes the checks at a router.
func (p *plan) mine(r *network.Router) bool {
	return (p.only == nil || r.Device == p.only) && (p.share == nil || p.share[r.Device])
}

var nothing = &rm.Predicate{Text: "false", Cond: rm.False}

// assumed returns all that the property assumes of an edge from an external neighbor, or nil.
func (p *plan) assumed(e *network.Edge) *rm.Predicate {
	var all *rm.Predicate
	for _, entry := range p.Property.Assume {
		if entry.At.Edge(e) == invariants.Yes {
			all = p.and(all, entry.Holds)
		}
	}
	return all
}

// entering returns what holds of the routes on an edge from an external neighbor: their ghosts, and what is assumed.
func (p *plan) entering(e *network.Edge) *rm.Predicate {
	if p.entries[e.Index] != nil {
		return p.entries[e.Index]
	}
	assumed := p.assumed(e)
	external := p.and(p.ghosts.Entry(e), assumed)
	if assumed != nil && !p.satisfied[external] {
		p.satisfied[external] = true
		p.demand(Site{Kind: Premise, Router: e.Receiver.Router, Edge: e},
			rm.Query{Given: rm.Premises{Facts: rm.WellFormed, Source: external, Stated: assumed}, Ensure: nothing})
	}
	p.entries[e.Index] = external
	return external
}

// onWire returns the query's premises for a route on an edge, where the written predicate holds.
func (p *plan) onWire(e *network.Edge, written *rm.Predicate) (given rm.Premises) {
	given.Facts, given.Stated = rm.WellFormed, written
	if e.Sender != nil {
		return given
	}
	external := p.entering(e)
	if slices.Contains(p.senders, e) {
		external = p.and(external, p.Property.Given)
	}
	if d := e.Receiver.Unsure; d != nil {
		// If the neighbor is really one of our routers, nothing is known of its routes.
		external = &rm.Predicate{Cond: rm.Any{external, rm.Unknown{Doubt: d}}}
	}
	given.Source = external
	return given
}

// inTable returns the query's premises for a route in a router's table, where the written predicate holds.
func inTable(r *network.Router, written *rm.Predicate) rm.Premises {
	return rm.Premises{Facts: r.Holds, Stated: written}
}

func (p *plan) importing(e *network.Edge) rm.Function {
	n := e.Receiver
	return rm.Function{Stages: [2]*rm.Policy{n.Import, p.furthest.imported(p.ghosts.After(e, n.Router, invariants.Import), e)}, Session: n.Session}
}

func (p *plan) exporting(e *network.Edge) rm.Function {
	n := e.Sender
	return rm.Function{Stages: [2]*rm.Policy{n.Export, p.ghosts.After(e, n.Router, invariants.Export)}, Session: n.Session}
}

// originating returns the function of an origin: into the router's table or, with an edge, straight onto that.
func (p *plan) originating(r *network.Router, o *network.Origin, e *network.Edge) rm.Function {
	f := rm.Function{Stages: [2]*rm.Policy{o.Policy}}
	if o.Foreign != nil {
		return f
	}
	steps := []invariants.Step{invariants.Originate}
	if e != nil {
		steps, f.Session = append(steps, invariants.Export), e.Sender.Session
	}
	updates := p.ghosts.After(e, r, steps...)
	if maker := p.net.VRF(r.Device, o.CopiedFrom); maker != nil {
		updates = rm.Inline(rm.Through(p.ghosts.After(nil, maker, invariants.Originate, invariants.Export), p.ghosts.After(nil, r, invariants.Import))...)
	}
	if p.fresh[updates] == nil {
		p.fresh[updates] = p.ghosts.Fresh(updates)
	}
	f.Stages[1] = p.furthest.originated(p.fresh[updates], r, e)
	return f
}

package run

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// A proof depends on a clause if one of its checks that passed would not pass with that one clause deleted.
//
// Asking that of each clause in each check would cost hundreds of times the proof. So a check is asked once with all its
// clauses made optional: each may match or be passed over. If it still passes, it needs none of them. If not, the
// clauses are halved. A clause that one check needs is not asked about again.

// Clause is a route-map entry, a term or a statement of a named policy.
type Clause struct {
	Pos    source.Pos
	Router string // the device's name
	Policy string
	// NeededBy is a property whose proof depends on the clause, or "".
	NeededBy string
	// Undecided says that a question about it was cut short, so that a proof may depend on it after all.
	Undecided bool
}

// clauseID is a clause's line, and its device, since several may include one file.
type clauseID struct {
	device *network.Device
	path   string
	line   int32
}

func idOf(d *network.Device, pos source.Pos) clauseID { return clauseID{d, pos.Path(), pos.Line} }

// coverage holds every clause of a network. Those of one device are for one goroutine at a time.
type coverage struct {
	clauses map[clauseID]*Clause
}

func newCoverage(net *network.Network, only *network.Device) *coverage {
	c := &coverage{clauses: map[clauseID]*Clause{}}
	for _, d := range net.Devices {
		if only != nil && d != only {
			continue
		}
		seen := map[*rm.Policy]bool{}
		add := func(p *rm.Policy, t rm.Term) {
			if id := idOf(d, t.Pos); c.clauses[id] == nil && p.Name != "" {
				c.clauses[id] = &Clause{Pos: t.Pos, Router: d.Name, Policy: p.Name}
			}
		}
		for _, name := range slices.Sorted(maps.Keys(d.Policies)) {
			eachClause(d.Policies[name].Policy, seen, add)
		}
		for _, r := range d.Routers {
			for _, n := range r.Neighbors {
				eachClause(cmp.Or(n.Import.Shared, n.Import), seen, add)
				eachClause(cmp.Or(n.Export.Shared, n.Export), seen, add)
			}
		}
	}
	return c
}

// eachClause visits the terms that have a line, in a policy and those that it calls, but for the policies that have been seen.
func eachClause(p *rm.Policy, seen map[*rm.Policy]bool, visit func(*rm.Policy, rm.Term)) {
	if p == nil || seen[p] {
		return
	}
	seen[p] = true
	var inBlock func(block []rm.Stmt)
	inBlock = func(block []rm.Stmt) {
		for _, stmt := range block {
			switch s := stmt.(type) {
			case rm.If:
				inBlock(s.Then)
				inBlock(s.Else)
			case rm.Call:
				eachClause(s.Policy, seen, visit)
				inBlock(s.Accepted)
				inBlock(s.Rejected)
				inBlock(s.Undecided)
			}
		}
	}
	for _, t := range p.Terms {
		if t.Pos.Line > 0 {
			visit(p, t)
		}
		inBlock(t.Body)
	}
}

// sorted returns the clauses in file order.
func (c *coverage) sorted() []*Clause {
	return slices.SortedFunc(maps.Values(c.clauses), func(a, b *Clause) int {
		return cmp.Or(a.Pos.Compare(b.Pos), cmp.Compare(a.Router, b.Router))
	})
}

// measure finds the clauses that the tasks' checks need. Devices are taken side by side, and the checks of one in order,
// so that the property named for a clause does not turn on timing.
func (c *coverage) measure(ctx context.Context, pool *solve.Pool, tasks []*task) {
	type asked struct {
		device *network.Device
		policy *rm.Policy
		key    checks.QueryKey
	}
	seen := map[asked]bool{}
	byDevice := map[*network.Device][]probe{}
	for _, t := range tasks {
		if t.audit == nil {
			continue
		}
		for o := range t.audit.Passed() {
			device := o.Router.Device
			key := asked{device, o.Stages[0], checks.KeyOf(&o.Query, &o.Site)}
			if !seen[key] {
				seen[key] = true
				byDevice[device] = append(byDevice[device], probe{coverage: c, property: t.name, device: device, query: o.Query})
			}
		}
	}
	groups := slices.Collect(maps.Values(byDevice))
	pool.Each(len(groups), func(i int, worker *solve.Worker) {
		for _, p := range groups[i] {
			p.run(ctx, worker)
		}
	})
}

// probe asks which clauses one check needs.
type probe struct {
	*coverage
	property string
	device   *network.Device
	query    rm.Query
}

func (p probe) run(ctx context.Context, worker *solve.Worker) {
	var open []*Clause
	eachClause(p.query.Stages[0], map[*rm.Policy]bool{}, func(_ *rm.Policy, t rm.Term) {
		if clause := p.clauses[idOf(p.device, t.Pos)]; clause != nil && clause.NeededBy == "" && !slices.Contains(open, clause) {
			open = append(open, clause)
		}
	})
	p.sift(ctx, worker, open)
}

func (p probe) sift(ctx context.Context, worker *solve.Worker, some []*Clause) {
	if len(some) == 0 {
		return
	}
	// One clause is deleted outright. Left optional, it could match in one call of its policy and not in the next.
	weaken := func(match rm.Cond) rm.Cond { return rm.All{rm.Unknown{Doubt: deleted}, match} }
	if len(some) == 1 {
		weaken = func(rm.Cond) rm.Cond { return rm.False }
	}
	w := weakening{weaken: weaken, lines: map[clauseID]bool{}, device: p.device, done: map[*rm.Policy]*rm.Policy{}}
	for _, clause := range some {
		w.lines[idOf(p.device, clause.Pos)] = true
	}
	q := p.query
	q.Stages[0] = w.policy(q.Stages[0])
	switch breaks, err := worker.Possible(ctx, &q); {
	case err != nil:
		for _, clause := range some {
			clause.Undecided = true
		}
	case breaks && len(some) == 1:
		some[0].NeededBy, some[0].Undecided = p.property, false
	case breaks:
		p.sift(ctx, worker, some[:len(some)/2])
		p.sift(ctx, worker, some[len(some)/2:])
	}
}

var deleted = &rm.Doubt{Reason: "the clause may be deleted"}

// weakening copies a policy, with another match in the terms of some lines. What holds none of them stays the same policy.
type weakening struct {
	weaken func(rm.Cond) rm.Cond
	lines  map[clauseID]bool
	device *network.Device
	done   map[*rm.Policy]*rm.Policy
}

func (w weakening) policy(p *rm.Policy) *rm.Policy {
	if w.done[p] != nil {
		return w.done[p]
	}
	terms, changed := slices.Clone(p.Terms), false
	for i := range terms {
		t := &terms[i]
		t.Body = w.block(t.Body, &changed)
		if t.Pos.Line > 0 && w.lines[idOf(w.device, t.Pos)] {
			t.Match, changed = w.weaken(t.Match), true
		}
	}
	w.done[p] = p
	if changed {
		w.done[p] = &rm.Policy{Name: p.Name, Pos: p.Pos, Terms: terms}
	}
	return w.done[p]
}

func (w weakening) block(block []rm.Stmt, changed *bool) []rm.Stmt {
	block = slices.Clone(block)
	for i, stmt := range block {
		switch s := stmt.(type) {
		case rm.If:
			block[i] = rm.If{Cond: s.Cond, Then: w.block(s.Then, changed), Else: w.block(s.Else, changed)}
		case rm.Call:
			called := w.policy(s.Policy)
			*changed = *changed || called != s.Policy
			s.Policy, s.Accepted = called, w.block(s.Accepted, changed)
			s.Rejected, s.Undecided = w.block(s.Rejected, changed), w.block(s.Undecided, changed)
			block[i] = s
		}
	}
	return block
}

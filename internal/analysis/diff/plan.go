package diff

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff/contrast"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// function is an import or an export, or else an origin.
type function struct {
	policy *rm.Policy
	origin *network.Origin
	// hash is equal only for functions that do the same, their doubts included.
	hash digest.Hash
}

// question sets a function of one snapshot against the other snapshot's: its counterpart, or all its origins.
type question struct {
	side   int // that one is from
	one    function
	others []function
	given  rm.Cond
	attrs  route.Attrs
	like   route.Route
	texts  texts
	hash   digest.Hash
}

// task is a question at one place.
type task struct {
	*question
	Site
	ends [2]*network.Neighbor // nil for a router's origins
	// hash is equal for tasks with equal questions, and sessions that are the same in both snapshots.
	hash digest.Hash
	// open holds the fates that no proof has ruled out yet.
	open  []contrast.Fate
	found []Difference
}

// plan holds what there is to decide of one device, and what is plain without a solver.
type plan struct {
	*matching
	found    []Difference
	tasks    []*task
	warnings []source.Note
	sessions int

	doubts    *doubtWalk
	functions map[*rm.Policy]function
	// These are of the pair of routers at hand.
	routers   [2]*network.Router
	questions map[asked]*question
	table     route.Attrs
}

type asked struct {
	policies [2]*rm.Policy
	from     route.ASN
}

// What is compared: of a route on the wire, and of one in a table.
var (
	sent = route.Editable&^route.AttrsOf(route.Weight, route.Tag) | route.AttrsOf(route.ClusterList, route.OTC)
	held = route.Editable&^route.AttrsOf(route.LocalPrefState) | route.AttrsOf(route.ClusterList, route.Learned, route.Peer, route.Protocol, route.RPKI, route.OTC)
)

// arriving holds of every route on the wire.
var arriving = &rm.Predicate{Cond: rm.All{rm.WellFormed, rm.Not{Cond: rm.Is(route.LocalPrefState, route.LocalPrefDefaulted)}}}

func (m *matching) plan(devices [2]*network.Device) *plan {
	p := &plan{matching: m, doubts: newDoubtWalk(m.texts), functions: map[*rm.Policy]function{}}
	if both(devices) && devices[Old].Name != devices[New].Name {
		p.warnings = []source.Note{source.Notef(devices[New].File.At(0), "%s is taken for %s, whose AS and router ID it has", devices[New].Name, devices[Old].Name)}
	}
	for _, pair := range routersOf(devices) {
		if r := either(pair); !both(pair) {
			p.lone(Site{Check: Router, Router: m.name(r)}, pair[New] != nil, r.Pos)
			continue
		}
		p.routers, p.questions, p.table = pair, map[asked]*question{}, held
		if readsLocalPrefState(pair[Old].Device) || readsLocalPrefState(pair[New].Device) {
			p.table |= route.AttrsOf(route.LocalPrefState)
		}
		p.routerSettings(pair[Old], pair[New])
		p.origins(Site{Check: Originate, Router: pair[New].Name}, [2]*network.Neighbor{}, [2][]*network.Origin{pair[Old].Origins, pair[New].Origins}, p.table)
		p.neighbors()
		p.crossings()
		p.vpnExports()
	}
	p.routing(devices)
	p.doubts, p.functions, p.questions = nil, nil, nil
	return p
}

// readsLocalPrefState reports whether the device tells a local preference that was set from the same one by default.
func readsLocalPrefState(d *network.Device) bool {
	return slices.ContainsFunc(d.Routers, func(r *network.Router) bool {
		return slices.ContainsFunc(r.Out, func(e *network.Edge) bool {
			return e.Crossing() != nil || e.Sender.Export.Summary().Reads.Has(route.LocalPrefState)
		})
	})
}

func (p *plan) neighbors() {
	name := p.routers[New].Name
	for _, ends := range zip(p.routers[Old].Neighbors, p.routers[New].Neighbors, identify) {
		if !slices.ContainsFunc(ends[:], func(n *network.Neighbor) bool { return n != nil && live(n) }) {
			continue
		}
		n := either(ends)
		if !both(ends) {
			p.lone(Site{Session, name, n}, ends[New] != nil, n.Pos)
			continue
		}
		p.sessions++
		p.sessionSettings(ends[Old], ends[New])
		p.step(Site{Import, name, n}, ends, [2]*rm.Policy{ends[Old].Import, ends[New].Import}, p.table)
		p.step(Site{Export, name, n}, ends, [2]*rm.Policy{ends[Old].Export, ends[New].Export}, sent)
		p.origins(Site{Originate, name, n}, ends, [2][]*network.Origin{ends[Old].Defaults, ends[New].Defaults}, sent)
	}
}

// step asks about an import or an export, unless it is plainly the same.
func (p *plan) step(site Site, ends [2]*network.Neighbor, policies [2]*rm.Policy, attrs route.Attrs) {
	before, after := p.function(policies[Old]), p.function(policies[New])
	if before.hash == after.hash && sameSession(ends) {
		return
	}
	key := asked{policies: policies}
	if site.Check == Import && site.Neighbor.Kind == network.EBGP {
		key.from = cmp.Or(site.Neighbor.AS, symbolic.Ordinary(0).Path[0].ASN())
	}
	if p.questions[key] == nil {
		q := &question{one: before, others: []function{after}, given: arriving, attrs: attrs, like: ordinary(key.from)}
		if site.Check == Export {
			q.given = rm.All{p.routers[Old].Holds, p.routers[New].Holds}
		} else if site.Neighbor.Kind == network.BetweenVRFs {
			q.given = rm.WellFormed
		}
		p.questions[key] = p.finish(q)
	}
	p.ask(site, ends, p.questions[key])
}

// ordinary returns an unremarkable route from an eBGP neighbor in an AS or, if that is 0, from inside.
func ordinary(from route.ASN) route.Route {
	r := symbolic.Ordinary(from)
	r.SetAddress(route.NextHop, route.Host(netip.AddrFrom4([4]byte{203, 0, 113, 254})))
	if from == 0 {
		r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
	}
	return r
}

func (p *plan) function(policy *rm.Policy) function {
	f, ok := p.functions[policy]
	if !ok {
		f.policy, f.hash = policy, digest.New("function").Add(policy.Summary().Hash).Add(p.doubts.policy(policy, governs)).Hash()
		p.functions[policy] = f
	}
	return f
}

// origins asks of each origin whether the other snapshot makes all its routes too.
func (p *plan) origins(site Site, ends [2]*network.Neighbor, origins [2][]*network.Origin, attrs route.Attrs) {
	var functions [2][]function
	for side := range origins {
		for _, o := range origins[side] {
			hash := digest.New("origin").Add(p.function(o.Policy).hash).Add(rm.Summarize(o.Seeds).Hash).Add(p.doubts.seeds(o)).Hash()
			functions[side] = append(functions[side], function{o.Policy, o, hash})
		}
	}
	for side := range functions {
		for _, f := range functions[side] {
			others := functions[1-side]
			if !sameSession(ends) || !slices.ContainsFunc(others, func(g function) bool { return g.hash == f.hash }) {
				p.ask(site, ends, p.finish(&question{side: side, one: f, others: others, given: rm.WellFormed, attrs: attrs, like: ordinary(0)}))
			}
		}
	}
}

func (p *plan) finish(q *question) *question {
	w := digest.New("question").Int(q.side).Add(q.one.hash).Add(rm.Summarize(q.given).Hash).Uint(uint64(q.attrs)).Text(q.like.String())
	for _, f := range q.others {
		w.Add(f.hash)
	}
	q.texts, q.hash = p.texts, w.Hash()
	return q
}

func (p *plan) ask(site Site, ends [2]*network.Neighbor, q *question) {
	t := &task{question: q, Site: site, ends: ends, hash: q.hash, open: q.fates()}
	if !sameSession(ends) {
		t.hash = digest.New("task").Add(q.hash).Text(fmt.Sprint(ends[Old].Session, sourceOf(ends[Old]), ends[New].Session, sourceOf(ends[New]))).Hash()
	}
	p.tasks = append(p.tasks, t)
}

func sameSession(ends [2]*network.Neighbor) bool {
	return ends[Old] == nil || ends[Old].Session == ends[New].Session && sourceOf(ends[Old]) == sourceOf(ends[New])
}

// sourceOf returns all that is known of a session's local address, where that is not enough to give it.
func sourceOf(n *network.Neighbor) string {
	if n.Session.Self.IsValid() || n.SourceInterface == "" {
		return ""
	}
	for _, f := range n.Router.Device.Interfaces {
		if f.Name == n.SourceInterface {
			return fmt.Sprint(f.Name, f.Addresses)
		}
	}
	return n.SourceInterface
}

// differences returns all that was found, once the tasks are decided. A changed origin is found from both sides, and told once.
func (p *plan) differences() []Difference {
	all := p.found
	for _, t := range p.tasks {
		for _, d := range t.found {
			start := len(all)
			for start > 0 && all[start-1].Site == d.Site {
				start--
			}
			if !slices.ContainsFunc(all[start:], d.repeats) {
				all = append(all, d)
			}
		}
	}
	return all
}

// repeats reports whether a difference says no more than an earlier one at its site.
func (d *Difference) repeats(e Difference) bool {
	if !d.Sides[New].Replayed || !e.Sides[New].Replayed || d.Status.Severity() > e.Status.Severity() {
		return d.Status == verdict.Unknown && e.Status == verdict.Unknown && slices.Equal(d.Reasons, e.Reasons)
	}
	return d.Kind == e.Kind && d.Attrs == e.Attrs && d.Sides[Old].Pos == e.Sides[Old].Pos && d.Sides[New].Pos == e.Sides[New].Pos &&
		rule(d.Sides[Old]) == rule(e.Sides[Old]) && rule(d.Sides[New]) == rule(e.Sides[New])
}

func rule(o Outcome) string {
	if o.Blame == nil {
		return ""
	}
	return o.Blame.Rule
}

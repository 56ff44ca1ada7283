package network

import (
	"cmp"
	"fmt"
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// MaxStrayEdges bounds the edges, among the VRFs of one backbone, that only a target which a route already had can open.
// Past it, a Foreign origin at each importer stands for them.
const MaxStrayEdges = 20_000

// exchange is the VRFs whose routes of one kind and family can meet.
type exchange struct {
	*vpnBackbone
	exporters []*exporter
	importers []*importer
}

type exporter struct {
	*Export
	router, speaker *Router
	function        *rm.Policy
	// given holds the targets that the configuration may put on a route. With strays, it may have any.
	given  []route.Community
	strays bool
	ports  map[passage]port
}

type importer struct {
	*Import
	router, speaker *Router
	ports           map[passage]port
}

// passage is one way from an exporter to an importer.
type passage struct{ remote, sure, stray bool }

// joinTargets adds the edges, and the origins, that route targets make.
func (n *Network) joinTargets() (warnings []source.Note) {
	type key struct {
		*vpnBackbone
		family route.Family
	}
	var all []*exchange
	var backbones [vpnKinds]map[*Router]*vpnBackbone
	byKey := map[key]*exchange{}
	exchangeOf := func(speaker *Router, v VPN, f route.Family) *exchange {
		if backbones[v] == nil {
			backbones[v] = map[*Router]*vpnBackbone{}
		}
		k := key{backboneOf(speaker, v, backbones[v]), f}
		if byKey[k] == nil {
			byKey[k] = &exchange{vpnBackbone: k.vpnBackbone}
			all = append(all, byKey[k])
		}
		return byKey[k]
	}
	for _, r := range n.Routers {
		speaker := cmp.Or(n.VRF(r.Device, r.Speaker), n.Router(r.Device.Name))
		for _, x := range r.Exports {
			e := exchangeOf(speaker, x.VPN, x.Family)
			e.exporters = append(e.exporters, newExporter(x, r, speaker))
		}
		for _, m := range r.Imports {
			e := exchangeOf(speaker, m.VPN, m.Family)
			e.importers = append(e.importers, &importer{m, r, speaker, map[passage]port{}})
		}
	}
	for _, e := range all {
		warnings = append(warnings, e.join()...)
	}
	return warnings
}

// ExportFunction returns what makes VPN routes of the router's, for one of its Exports.
func (r *Router) ExportFunction(x *Export) *rm.Policy {
	keeps := orDoubt(x.Keeps, x.Pos, "it is not confirmed whether a route keeps the route targets that it came with")
	body := append(r.release(x.Pos, x.Family, x.Onward),
		rm.When(rm.Not{Cond: keeps}, rm.Why{}.Do(rm.DeleteCommunities{Attr: route.ExtCommunities, Set: RouteTargets})...))
	if len(x.Targets) > 0 {
		body = append(body, rule(x.Pos, "the route targets are added").Do(rm.AddCommunities{Attr: route.ExtCommunities, Values: x.Targets})...)
	}
	return rm.Inline(append(body, rm.Through(x.Policy)...)...)
}

func newExporter(x *Export, r, speaker *Router) *exporter {
	e := &exporter{Export: x, router: r, speaker: speaker, strays: !isFalse(x.Keeps), ports: map[passage]port{}}
	e.function = r.ExportFunction(x)
	e.findTargets(e.function, map[*rm.Policy]bool{})
	return e
}

func isFalse(c rm.Cond) bool {
	value, ok := c.(rm.Const)
	return ok && !bool(value)
}

func (x *exporter) findTargets(p *rm.Policy, seen map[*rm.Policy]bool) {
	var walk func(blocks ...[]rm.Stmt)
	walk = func(blocks ...[]rm.Stmt) {
		for _, stmt := range slices.Concat(blocks...) {
			switch s := stmt.(type) {
			case rm.If:
				walk(s.Then, s.Else)
			case rm.Call:
				x.findTargets(s.Policy, seen)
				walk(s.Accepted, s.Rejected, s.Undecided)
			case rm.Do:
				if s.Action.Target() != route.ExtCommunities {
					continue
				}
				if add, ok := s.Action.(rm.AddCommunities); ok {
					x.given = append(x.given, add.Values...)
				} else if _, deletes := s.Action.(rm.DeleteCommunities); !deletes {
					x.strays = true
				}
			}
		}
	}
	if !seen[p] {
		seen[p] = true
		for _, t := range p.Terms {
			walk(t.Body)
		}
	}
}

// join adds an edge wherever an exporter's targets can meet an importer's.
func (e *exchange) join() (warnings []source.Note) {
	byTarget := map[route.Community][]int{}
	var strays, every []int
	for i, x := range e.exporters {
		every = append(every, i)
		for _, target := range x.given {
			byTarget[target] = append(byTarget[target], i)
		}
		if x.strays {
			strays = append(strays, i)
		}
	}
	open := e.open
	if open == nil && len(strays)*len(e.importers) > MaxStrayEdges {
		open = &rm.Doubt{Pos: e.exporters[strays[0]].Pos, Reason: fmt.Sprintf(
			"a route may keep a target that it came with, and following each would take more than %d edges", MaxStrayEdges)}
	}
	for _, m := range e.importers {
		met := m.meets(e.exporters, byTarget)
		for _, i := range met {
			e.connect(e.exporters[i], m, false)
		}
		if d := cmp.Or(m.Foreign, open); d != nil {
			warnings = append(warnings, m.router.addForeign(d, m.Family, m.admit()))
			continue
		}
		candidates := strays
		if !onlyTargets(m.Targets) {
			candidates = every // Keeps takes nothing but targets off a route
		}
		for _, i := range candidates {
			if _, shared := slices.BinarySearch(met, i); !shared {
				e.connect(e.exporters[i], m, true)
			}
		}
	}
	return warnings
}

// onlyTargets reports whether a set plainly holds no other kind of extended community.
func onlyTargets(set rm.CommunitySet) bool {
	switch set := set.(type) {
	case rm.Values:
		return !slices.ContainsFunc(set, func(c route.Community) bool { return c[0] > route.RouteTargetByAddress })
	case rm.Between:
		return set.Hi[0] <= route.RouteTargetByAddress
	case rm.FirstOf:
		return !slices.ContainsFunc(set, func(e rm.SetEntry) bool { return e.Permit && !onlyTargets(e.Set) })
	}
	return false
}

// meets returns the indexes, ascending, of the exporters that may give a route one of the importer's targets.
func (m *importer) meets(exporters []*exporter, byTarget map[route.Community][]int) (met []int) {
	if values, ok := m.Targets.(rm.Values); ok {
		for _, target := range values {
			met = append(met, byTarget[target]...)
		}
		slices.Sort(met)
		return slices.Compact(met)
	}
	wanted := func(c route.Community) bool { return m.Targets.Contains(route.ExtCommunities, c) }
	for i, x := range exporters {
		if m.Targets == nil || slices.ContainsFunc(x.given, wanted) {
			met = append(met, i)
		}
	}
	return met
}

func (m *Import) wanted() rm.Cond {
	if m.Targets == nil {
		return rm.True
	}
	return rm.HasCommunity{Attr: route.ExtCommunities, In: m.Targets}
}

// admit returns what the importer does with a VPN route.
func (m *importer) admit() []rm.Stmt {
	leaked := route.LeakedByL3VPN
	if m.VPN == EVPN {
		leaked = route.LeakedByEVPN
	}
	lacking := rm.When(rm.Not{Cond: m.wanted()}, rule(m.Pos, "the route has none of the targets that are imported").Reject())
	return slices.Concat([]rm.Stmt{lacking}, rm.Through(m.Policy), m.router.settle(m.Pos, leaked))
}

func (e *exchange) connect(x *exporter, m *importer, stray bool) {
	join := func(p passage) { cross(x.port(p), m.port(p, e.vpnBackbone)) }
	switch {
	case x.router == m.router:
	case x.speaker != m.speaker:
		join(passage{true, e.delivers(x.speaker, m.speaker), stray})
	case !isFalse(x.Local) && !isFalse(m.Local):
		join(passage{stray: stray})
	case e.policy != nil: // it may let a route come back to its device
		join(passage{true, false, stray})
	}
}

func unlessLocal(local rm.Cond, pos source.Pos) []rm.Stmt {
	local = orDoubt(local, pos, "it is not confirmed whether these targets move routes between the VRFs of one device")
	return []rm.Stmt{rm.When(rm.Not{Cond: local}, rule(pos, "the route does not move between the VRFs of one device").Reject())}
}

func (x *exporter) port(p passage) port {
	if _, ok := x.ports[p]; !ok {
		function := x.function
		if !p.remote {
			function = rm.Inline(append(unlessLocal(x.Local, x.Pos), rm.Through(function)...)...)
		}
		x.ports[p] = newPort(x.router, x.Pos, x.Family, &Crossing{x.VPN.String(), p.remote, p.stray}, x.Policy, function)
	}
	return x.ports[p]
}

func (m *importer) port(p passage, c *vpnBackbone) port {
	if _, ok := m.ports[p]; !ok {
		before := unlessLocal(m.Local, m.Pos)
		if p.remote {
			before = c.carry(m.router, m.Import, p.sure)
		}
		end := newPort(m.router, m.Pos, m.Family, &Crossing{m.VPN.String(), p.remote, p.stray}, m.Policy, rm.Inline(append(before, m.admit()...)...))
		if p.remote {
			end.down = &rm.Doubt{Pos: m.Pos, Reason: "a route with the same route distinguisher may displace this one between the devices"}
		}
		m.ports[p] = end
	}
	return m.ports[p]
}

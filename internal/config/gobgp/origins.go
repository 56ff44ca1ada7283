package gobgp

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// ownPolicy returns the global import policy as it acts on the daemon's own routes, or nil if it plainly rejects them all.
func (r *reader) ownPolicy(vpn bool) *rm.Policy {
	u, nobody := use{vpn: vpn, local: true, sessionless: true}, subject{none: true}
	for _, s := range r.global.in.statements {
		t := r.term(s, u)
		switch applies := r.forSubject(s, nobody); {
		case is(applies, rm.False) || is(t.Match, rm.False):
		case !slices.ContainsFunc(t.Body, mayAccept):
			if is(applies, rm.True) && is(t.Match, rm.True) && slices.ContainsFunc(t.Body, rejects) {
				return nil
			}
		default:
			return r.lower(r.global.in, u, nobody)
		}
	}
	if rejects(r.global.in.otherwise) {
		return nil
	}
	return r.lower(r.global.in, u, nobody)
}

func rejects(s rm.Stmt) bool {
	end, ok := s.(rm.Return)
	return ok && end.Verdict == rm.Reject
}

func mayAccept(s rm.Stmt) bool {
	if branch, ok := s.(rm.If); ok {
		return slices.ContainsFunc(slices.Concat(branch.Then, branch.Else), mayAccept)
	}
	end, ok := s.(rm.Return)
	return ok && end.Verdict == rm.Accept
}

var zebraProtocols = map[string]uint32{
	"connect": route.ByConnected, "static": route.ByStatic, "kernel": route.ByKernel, "ospf": route.ByOSPF, "ospf3": route.ByOSPF,
	"isis": route.ByISIS, "rip": route.ByRIP, "ripng": route.ByRIP,
}

// lowerOrigins adds the routes that come from zebra and through the API, which is the only way for GoBGP to have routes of its own.
func (r *reader) lowerOrigins(router *network.Router, v *vrf) {
	policy := r.own[v != nil]
	// GoBGP has no weight, and prefers its own routes only at equal local preference.
	start := func(protocol uint32, free ...route.Attr) []rm.Stmt {
		return slices.Concat(router.Start(protocol, free...), rm.Why{}.Do(rm.SetNumber{Attr: route.Weight}), v.enter())
	}
	add := func(at field, seeds rm.Cond, blocks ...[]rm.Stmt) {
		router.Origins = append(router.Origins, &network.Origin{Pos: r.pos(at), Seeds: &rm.Predicate{Cond: seeds}, Policy: lower.Inline(blocks...)})
	}
	absent := rm.Not{Cond: rm.Is(route.LocalPrefState, route.LocalPrefPresent)}
	anyRoute := append(start(route.ByOther, slices.Collect((route.Editable&^route.AttrsOf(route.Tag)).All())...),
		rm.When(absent, rm.Why{}.Do(rm.SetLocalPref(router.LocalPref, route.LocalPrefDefaulted)...)...))
	if r.broken != nil {
		router.Origins = append(router.Origins, &network.Origin{Pos: r.broken.Pos, Seeds: &rm.Predicate{Cond: rm.Unknown{Doubt: r.broken}}, Policy: rm.Inline(), Foreign: r.broken})
	}
	if policy == nil || r.onlyServes && v == nil {
		return // route server clients are sent none of these
	}
	if zebra := &r.config.Zebra.Config; zebra.Enabled {
		for i, name := range zebra.RedistributeRouteTypeList {
			protocol, known := zebraProtocols[name]
			if !known {
				protocol = route.ByOther
			}
			attributes := rm.Why{}.Do(rm.SetNumber{Attr: route.Origin, Value: route.IGP}, rm.SetNumber{Attr: route.HasMED, Value: 1})
			add(&zebra.RedistributeRouteTypeList[i], rm.True, start(protocol, route.MED, route.NextHop), attributes, rm.Through(policy))
		}
	}
	global := &r.config.Global
	d := &rm.Doubt{Pos: r.pos(global), Reason: "any route may be added through GoBGP's API; a statement for route-type \"local\" in the global import policy can say which"}
	add(global, rm.All{rm.Not{Cond: rm.InPath(route.AnyMember)}, rm.Unknown{Doubt: d}}, anyRoute, rm.Through(policy))
	router.Origins[len(router.Origins)-1].Injected = true
}

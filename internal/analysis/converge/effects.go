package converge

import (
	"cmp"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// side is one direction at one end of a session.
type side struct {
	*network.Settings
	sending bool
}

// effect bounds what the settings and policies of an edge can do to a route, besides what BGP does on every edge of its kind.
type effect struct {
	reads, writes route.Attrs
	// added is how much longer the AS path gets, unless it can be shortened.
	added    span
	shortens bool
	stateful *rm.Doubt
}

func (e effect) and(f effect) effect {
	return effect{e.reads | f.reads, e.writes | f.writes, e.added.plus(f.added), e.shortens || f.shortens, cmp.Or(e.stateful, f.stateful)}
}

func (p *prover) effectOf(e *network.Edge) (all effect) {
	if e.Sender != nil {
		all = p.effectAt(e.Sender, true)
	}
	return all.and(p.effectAt(e.Receiver, false))
}

func (p *prover) effectAt(n *network.Neighbor, sending bool) effect {
	key := side{n.Settings, sending}
	e, known := p.effects[key]
	if known {
		return e
	}
	family := &n.Families[p.family]
	filters, whole := family.In, n.Import
	if sending {
		filters, whole = family.Out, n.Export
	}
	policies := []*rm.Policy{filters.Lists, filters.Map, filters.After}
	switch {
	case n.Or != nil || filters.Unknown != nil:
		policies, e = []*rm.Policy{whole}, effect{reads: route.Editable, writes: route.Editable, shortens: true}
	case n.Kind == network.BetweenVRFs:
		policies = []*rm.Policy{whole}
	case sending:
		policies = append(policies, family.Unsuppress)
		if n.Kind == network.EBGP {
			e = effect{added: span{1, 1}, shortens: family.RemovePrivate.On && !family.RemovePrivate.Replace}
		}
		if n.Kind == network.EBGP && family.Transparent.On {
			e.added.lo = 0
		}
		e.shortens = e.shortens || p.countsMembers && n.Kind != network.IBGP
	}
	if n.LocalAS.AS != 0 {
		e.added.hi = endless
	}
	for _, policy := range policies {
		s := policy.Summary()
		e = e.and(effect{reads: s.Reads, writes: s.Writes, stateful: s.Stateful})
		rm.EachAction(policy, route.ASPath, map[*rm.Policy]bool{}, func(a rm.Action) {
			e.shortens, e.added.hi = e.shortens || rm.MayShorten(a), endless
		})
	}
	p.effects[key] = e
	return e
}

// signsOver returns what crossing an edge does to the measures of a route of a class.
func (p *prover) signsOver(e *network.Edge, from class) (s signs) {
	effect, kind := p.effectOf(e), e.Receiver.Kind
	if e.Sender.Or != nil || e.Receiver.Or != nil || e.Sender.Kind != kind {
		return s
	}
	keep := func(m measure, holds bool) {
		if holds {
			s[m] = stays
		}
	}
	keep(byLocalPref, kind != network.EBGP && kind != network.BetweenVRFs && !effect.writes.Has(route.LocalPref) && !effect.writes.Has(route.LocalPrefState))
	keep(byOrigin, !effect.writes.Has(route.Origin))
	keep(byMED, kind != network.EBGP && !effect.changesMED())
	if keep(byLength, !effect.shortens); !effect.shortens && effect.added.lo > 0 {
		s[byLength] = worsens
	}
	if keep(byMembers, kind == network.IBGP && !effect.writes.Has(route.ASPath)); kind == network.MemberEBGP && !effect.writes.Has(route.ASPath) {
		s[byMembers] = worsens
	}
	if kind == network.IBGP && from.internal() {
		s[byRouterID], s[byClusters] = stays, worsens
	}
	return s
}

func (e effect) changesMED() bool { return e.writes.Has(route.MED) || e.writes.Has(route.HasMED) }

// lengthOver returns the bounds of a path's length after an edge.
func (e effect) lengthOver(before span) span {
	if e.shortens {
		return span{0, endless}
	}
	return before.plus(e.added)
}

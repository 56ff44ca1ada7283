package checks

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// This file has what the rules for liveness take from how policies change AS paths.

// MayHaveUniqueAS reports whether no function between routers adds a router's AS number to a path, but the router's own.
func (m *Model) MayHaveUniqueAS(r *network.Router) bool {
	all := m.facts.prependers()
	adder, some := all.byHop[r.AS.Hop()]
	return all.complete && r.Confederation == 0 && (!some || adder == r)
}

// UniqueASObligations returns the obligations that some routers' AS numbers are in the path of a route in scope only if it has been there.
// In a fabric with an AS for each leaf, a spine's route that holds leaf 2's number is then one that leaf 2 has had.
//
// Premises: no other router adds the number, and no route has it where it comes into the network.
func (f *Frame) UniqueASObligations(routers map[*network.Router]bool) ([]Obligation, error) {
	var hops []route.Hop
	for _, r := range sortedRouters(routers) {
		if !f.MayHaveUniqueAS(r) {
			return nil, refuse("another router than %s may add its AS number to a path", r.Name)
		}
		hops = append(hops, r.AS.Hop())
	}
	if len(hops) == 0 {
		return nil, nil
	}
	slices.Sort(hops)
	without := &rm.Predicate{Cond: rm.Not{Cond: rm.InPath(runsOf(slices.Compact(hops)))}}
	var all []Obligation
	for _, r := range f.net.Routers {
		for _, o := range f.Origins(r) {
			all = append(all, f.originate(r, o, nil, without))
		}
	}
	for _, e := range f.net.Edges {
		if e.Sender == nil {
			all = append(all, Obligation{
				Site{Kind: Import, Phase: f.phase, Router: e.Receiver.Router, Edge: e},
				rm.Query{Given: f.OnWire(e, nil), Function: f.Importing(e), Ensure: without},
			})
		} else if e.Receiver != nil {
			for _, o := range e.Sender.Defaults {
				all = append(all, f.originate(e.Sender.Router, o, e, without))
			}
		}
	}
	return all, nil
}

func sortedRouters[V any](set map[*network.Router]V) []*network.Router {
	return slices.SortedFunc(maps.Keys(set), func(a, b *network.Router) int { return cmp.Compare(a.Name, b.Name) })
}

// runsOf returns the set of some ascending hops.
func runsOf(hops []route.Hop) (set route.Hops) {
	for _, h := range hops {
		if last := len(set) - 1; last >= 0 && set[last].Hi+1 == h {
			set[last].Hi = h
		} else {
			set = append(set, route.HopsOf(h)...)
		}
	}
	return set
}

// prependers says who adds each AS number to paths, on the sessions between routers.
type prependers struct {
	byHop map[route.Hop]*network.Router // nil where several routers do
	// complete is false if some function may add any number.
	complete bool
}

func findPrependers(net *network.Network) prependers {
	all := prependers{byHop: map[route.Hop]*network.Router{}, complete: true}
	for _, r := range net.Routers {
		seen := map[*rm.Policy]bool{}
		note := func(action rm.Action) { all.note(r, action) }
		for _, e := range r.Out {
			if e.Receiver != nil {
				rm.EachAction(cmp.Or(e.Sender.Export.Shared, e.Sender.Export), route.ASPath, seen, note)
			}
		}
		for _, e := range r.In {
			if e.Sender != nil {
				rm.EachAction(cmp.Or(e.Receiver.Import.Shared, e.Receiver.Import), route.ASPath, seen, note)
			}
		}
	}
	return all
}

func (p *prependers) note(r *network.Router, action rm.Action) {
	var added route.Path
	switch a := action.(type) {
	case rm.Prepend:
		added = a.Hops
	case rm.ReplaceHops:
		added = a.With
	case rm.RepeatFirst: // the hop is there already
	default:
		p.complete = false
	}
	for _, h := range added {
		if other, some := p.byHop[h]; some && other != r {
			p.byHop[h] = nil
		} else {
			p.byHop[h] = r
		}
	}
}

// cyclesDie reports whether, once BGP has settled, no route can be made of itself around a cycle of routers.
// Within an AS, split horizon and the reflectors' loop checks see to that. Between ASes, the route would have a longer path
// than itself, unless a session adds nothing to the path or a policy may shorten it. This does not show that BGP settles.
func cyclesDie(net *network.Network) bool {
	leavesAS, mayShrink := false, false
	seen := map[*rm.Policy]bool{}
	for _, e := range net.Edges {
		if e.Sender == nil || e.Receiver == nil {
			continue
		}
		leavesAS = leavesAS || e.Sender.Kind != network.IBGP
		mayShrink = mayShrink || e.Crossing() != nil || e.Sender.Or != nil || isTransparent(e.Sender)
		for _, p := range []*rm.Policy{e.Sender.Export, e.Receiver.Import} {
			rm.EachAction(cmp.Or(p.Shared, p), route.ASPath, seen, func(a rm.Action) { mayShrink = mayShrink || rm.MayShorten(a) })
		}
	}
	return !leavesAS || !mayShrink
}

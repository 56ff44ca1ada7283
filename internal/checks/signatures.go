package checks

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// signatures holds the routers whose AS number is in the path of a route in scope only if the route has been there.
// That is so if no other router adds the number, and no source of routes supplies it.
type signatures map[*network.Router]bool

// has reports whether an eBGP edge between routers leads to such a router.
func (m signatures) has(e *network.Edge) bool {
	return e.Sender != nil && e.Receiver != nil && e.Receiver.Kind == network.EBGP && m[e.Receiver.Router]
}

// signatures finds those among the receivers of some edges. They hold if the checks of the sources pass.
func (s *search) signatures(edges []*network.Edge) (signatures, []obligation) {
	adders, ok := findAdders(s.net)
	if !ok {
		return nil, nil
	}
	marks := signatures{}
	var hops []route.Hop
	for _, e := range edges {
		if e.Sender == nil || e.Receiver == nil || e.Receiver.Kind != network.EBGP {
			continue
		}
		r := e.Receiver.Router
		if adder, some := adders[r.AS.Hop()]; r.Confederation == 0 && (!some || adder == r) {
			marks[r], hops = true, append(hops, r.AS.Hop())
		}
	}
	if len(hops) == 0 {
		return nil, nil
	}
	slices.Sort(hops)
	unsigned := &rm.Predicate{Cond: rm.Not{Cond: rm.InPath(runsOf(slices.Compact(hops)))}}
	var obligations []obligation
	for _, l := range s.sources() {
		obligations = append(obligations, obligation{l.Site, rm.Query{Given: s.premises(l, nil), Function: l.Function, Ensure: unsigned}})
	}
	return marks, obligations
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

// sources returns every leg by which a route can come into the network.
func (p *plan) sources() (legs []leg) {
	for _, r := range p.net.Routers {
		for _, o := range p.origins(r) {
			legs = append(legs, p.originLeg(r, o, nil))
		}
	}
	for _, e := range p.net.Edges {
		if e.Sender == nil {
			legs = append(legs, p.importLeg(e))
		} else if e.Receiver != nil {
			for _, o := range e.Sender.Defaults {
				legs = append(legs, p.originLeg(e.Sender.Router, o, e))
			}
		}
	}
	return legs
}

// findAdders returns, for each hop that a function between routers adds to paths, the router that does so, or nil if several do.
// It reports false if one may add any.
func findAdders(net *network.Network) (map[route.Hop]*network.Router, bool) {
	adders, ok := map[route.Hop]*network.Router{}, true
	for _, r := range net.Routers {
		seen := map[*rm.Policy]bool{}
		note := func(p *rm.Policy) {
			rm.EachAction(cmp.Or(p.Shared, p), route.ASPath, seen, func(action rm.Action) {
				var added route.Path
				switch a := action.(type) {
				case rm.Prepend:
					added = a.Hops
				case rm.ReplaceHops:
					added = a.With
				case rm.RepeatFirst: // the hop is there already
				default:
					ok = false
				}
				for _, h := range added {
					if other, some := adders[h]; some && other != r {
						adders[h] = nil
					} else {
						adders[h] = r
					}
				}
			})
		}
		for _, e := range r.Out {
			if e.Receiver != nil {
				note(e.Sender.Export)
			}
		}
		for _, e := range r.In {
			if e.Sender != nil {
				note(e.Receiver.Import)
			}
		}
	}
	return adders, ok
}

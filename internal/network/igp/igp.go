// Package igp works out the routes that routers have without BGP: connected, static, OSPF and IS-IS.
package igp

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Route is an entry of a routing table.
type Route struct {
	Prefix              netip.Prefix
	Protocol            uint32 // a value of route.Protocol
	Distance, Cost, Tag uint32
	Gateway             netip.Addr // not valid for a route that is connected or discards
	// Withheld says that redistribution passes it over.
	Withheld bool
	// Unsure is set where the route may be absent, and UnsureCost where its cost is a guess.
	Unsure, UnsureCost *rm.Doubt
}

// Table holds a router's best route to each prefix.
type Table struct {
	Routes map[netip.Prefix]Route
	// Idle holds the static routes whose way is down, each with its line.
	Idle map[netip.Prefix]source.Pos
	// Unknown is set where there may be other routes.
	Unknown *rm.Doubt
}

// Lookup returns the longest route that holds an address.
func (t *Table) Lookup(a netip.Addr) (Route, bool) { return t.lookup(a, netip.Prefix{}) }

func (t *Table) lookup(a netip.Addr, except netip.Prefix) (Route, bool) {
	for bits := a.BitLen(); bits >= 0; bits-- {
		if r, ok := t.Routes[netip.PrefixFrom(a, bits).Masked()]; ok && r.Prefix != except {
			return r, true
		}
	}
	return Route{}, false
}

// Of returns the prefixes whose best route is a protocol's, in order.
func (t *Table) Of(protocol uint32) []netip.Prefix {
	all := slices.SortedFunc(maps.Keys(t.Routes), netip.Prefix.Compare)
	return slices.DeleteFunc(all, func(p netip.Prefix) bool { return t.Routes[p].Protocol != protocol })
}

func (t *Table) offer(r Route) {
	if old, ok := t.Routes[r.Prefix]; !ok || cmp.Or(cmp.Compare(r.Distance, old.Distance), cmp.Compare(r.Cost, old.Cost)) < 0 {
		t.Routes[r.Prefix] = r
	}
}

// Underlay is the routing tables of a network in which some routers may be down. It is for one goroutine.
type Underlay struct {
	routing  map[*network.Router]*network.Routing
	speakers map[*network.Router][]*speaker
	tables   map[*network.Router]*Table
}

// New joins the routers that are up. Each table is worked out when it is first asked for.
func New(up []*network.Router, routing map[*network.Router]*network.Routing) *Underlay {
	u := &Underlay{routing: routing, speakers: map[*network.Router][]*speaker{}, tables: map[*network.Router]*Table{}}
	var all []*speaker
	for _, r := range up {
		for _, process := range routing[r].IGPs {
			s := &speaker{IGP: process, router: r, injected: injected(process, u.own(r))}
			u.speakers[r], all = append(u.speakers[r], s), append(all, s)
		}
	}
	join(all)
	return u
}

// Table returns a router's table.
func (u *Underlay) Table(r *network.Router) *Table {
	if u.tables[r] != nil {
		return u.tables[r]
	}
	t := connected(r)
	t.Unknown = u.routing[r].Unknown
	for _, s := range u.speakers[r] {
		for _, learned := range s.routes() {
			t.offer(learned)
		}
		t.Unknown = cmp.Or(t.Unknown, s.domain.unknown, s.domain.open)
	}
	t.addStatics(r, u.routing[r].Statics)
	u.tables[r] = t
	return t
}

// own returns the routes that a router has without its IGPs.
func (u *Underlay) own(r *network.Router) *Table {
	t := connected(r)
	t.addStatics(r, u.routing[r].Statics)
	return t
}

func connected(r *network.Router) *Table {
	t := &Table{Routes: map[netip.Prefix]Route{}, Idle: map[netip.Prefix]source.Pos{}}
	for _, f := range r.Device.Interfaces {
		for _, p := range f.Addresses {
			if f.VRF == r.VRF && !f.Shutdown.On && (p.Addr().Is4() || !p.Addr().IsLinkLocalUnicast()) {
				t.offer(Route{Prefix: p.Masked(), Protocol: route.ByConnected})
			}
		}
	}
	return t
}

// addStatics adds the static routes whose way is there. One may lead through another.
func (t *Table) addStatics(r *network.Router, waiting []network.Static) {
	waiting = slices.Clone(waiting)
	for before := -1; len(waiting) != before; {
		before = len(waiting)
		waiting = slices.DeleteFunc(waiting, func(s network.Static) bool {
			if !t.leadsSomewhere(r, s) {
				return false
			}
			t.offer(Route{Prefix: s.Prefix, Protocol: route.ByStatic, Distance: s.Distance, Tag: s.Tag, Gateway: s.Gateway, Unsure: s.Unsure})
			return true
		})
	}
	for _, s := range waiting {
		if _, ok := t.Routes[s.Prefix]; !ok {
			t.Idle[s.Prefix] = s.Pos
		}
	}
}

func (t *Table) leadsSomewhere(r *network.Router, s network.Static) bool {
	switch {
	case s.Interface != "":
		return !slices.ContainsFunc(r.Device.Interfaces, func(f network.Interface) bool { return f.Name == s.Interface && f.Shutdown.On })
	case !s.Gateway.IsValid() || s.Gateway.IsLinkLocalUnicast() || !r.Device.AllAddresses || t.Unknown != nil:
		return true
	}
	_, ok := t.lookup(s.Gateway, s.Prefix)
	return ok
}

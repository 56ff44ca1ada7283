package converge

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// table is what one router can hold.
type table struct {
	*graph
	router  *network.Router
	routing *network.Routing
	// all and external hold the rivalry of the routes that tie before the AS path, and of those among them from eBGP.
	all, external map[[2]span]rivalry
}

func (g *graph) newTable(kinds []*kind) *table {
	t := &table{g, kinds[0].router, g.routing[kinds[0].router], map[[2]span]rivalry{}, map[[2]span]rivalry{}}
	for _, k := range kinds {
		tier := t.tier(k)
		if t.all[tier] = t.all[tier].with(k.rivals); !k.internal() && k.learned() != route.FromMember {
			t.external[tier] = t.external[tier].with(k.rivals)
		}
	}
	return t
}

// tier is equal for the kinds that the router may compare further.
func (t *table) tier(k *kind) (tier [2]span) {
	for i, c := range []network.Criterion{weightAt: network.ByWeight, prefAt: network.ByLocalPref} {
		if slices.Contains(t.routing.Decision.Criteria, c) {
			tier[i] = k.class[i]
		}
	}
	return tier
}

// odds is what can come of comparing routes of two kinds by one criterion.
type odds struct {
	wins, ties bool // the first
	doubt      *rm.Doubt
}

var open, level = odds{wins: true, ties: true}, odds{ties: true}

// lower returns the odds where the lower number wins.
func lower(a, b span) odds { return odds{wins: a.lo < b.hi, ties: a.lo <= b.hi && b.lo <= a.hi} }

func exactly(v uint32) span { return span{v, v} }

func having(a, b bool) odds { return odds{wins: a && !b, ties: a == b} }

var measureOf = map[network.Criterion]measure{
	network.ByLocalPref: byLocalPref, network.ByPathLength: byLength, network.ByOrigin: byOrigin,
	network.ByMED: byMED, network.ByRouterID: byRouterID, network.ByClusterList: byClusters,
}

// prefer adds an arc for each criterion by which a route of kind a can displace one of kind b.
func (t *table) prefer(a, b *kind) {
	d := &t.routing.Decision
	emit := func(by network.Criterion, s signs, doubt *rm.Doubt) {
		t.arcs = append(t.arcs, arc{from: a, to: b, by: by, prefers: true, signs: s, doubt: doubt})
	}
	if d.Unknown != nil {
		emit(network.ByNothing, signs{}, d.Unknown)
		return
	}
	var so signs // what the ties so far have shown
	for _, c := range d.Criteria {
		if c == network.ByMED && t.circular(a, b) {
			emit(network.ByRival, so, &rm.Doubt{Pos: t.router.Pos, Reason: fmt.Sprintf(
				"%s compares MEDs only between routes from one AS, so its routes have no fixed order; MEDs that are all set alike on import, or always compared, have one", t.router.Name)})
			return
		}
		o := t.compare(c, a, b)
		m, measured := measureOf[c]
		measured = measured && (c != network.ByMED || !t.mixedMEDs) && (c != network.ByPathLength || !t.countsMembers)
		if s := so; o.wins {
			if measured {
				s[m] = worsens
			}
			emit(c, s, o.doubt)
		}
		if !o.ties {
			return
		}
		// MEDs that were not compared need not be equal.
		if measured && (c != network.ByMED || d.AnyMEDs || a.rivals.group == b.rivals.group && a.rivals.group > noGroup && a.length.lo > 0) {
			so[m] = stays
		}
	}
	if !slices.Contains(d.Criteria, network.ByAddress) {
		emit(network.ByAddress, so, nil)
	}
}

// circular reports whether a route of kind a can displace one of kind b through a third, where the two tie before the MED.
func (t *table) circular(a, b *kind) bool {
	d, tier := &t.routing.Decision, t.tier(b)
	switch {
	case d.AnyMEDs || !t.all[tier].circular():
		return false
	case !b.external() || !a.internal() || !slices.Contains(d.Criteria, network.ByExternal):
		return true
	case d.InArrivalOrder:
		return t.external[tier].contested
	}
	// Each group's best is found first, and eBGP wins among those. So a must put out another route from eBGP than b.
	return a.rivals.contested && t.external[tier].circular()
}

func (t *table) compare(c network.Criterion, a, b *kind) odds {
	switch c {
	case network.ByDistance:
		if b.learned() == route.FromLocal || a.learned() == route.FromLocal {
			return t.byDistance(b)
		}
		return level
	case network.ByStale:
		return lower(a.class[staleAt], b.class[staleAt])
	case network.ByWeight:
		return lower(b.class[weightAt], a.class[weightAt])
	case network.ByLocalPref:
		return lower(b.class[prefAt], a.class[prefAt])
	case network.ByOwn:
		return odds{wins: a.leaked() && a.learned() == route.FromLocal && !b.own(), ties: !b.own()}
	case network.ByPathLength:
		if a.sameSource(b) && a.added >= 0 && b.added >= 0 {
			return lower(exactly(uint32(a.added)), exactly(uint32(b.added)))
		}
		return lower(a.length, b.length)
	case network.ByOrigin:
		return odds{wins: !a.shares(b, route.Origin), ties: true}
	case network.ByMED:
		return odds{wins: !a.shares(b, route.MED) && (t.routing.Decision.AnyMEDs || a.rivals.meets(b.rivals)), ties: true}
	}
	if a.leaked() || b.leaked() {
		return open
	}
	switch c {
	case network.ByExternal:
		if b.own() {
			return open
		}
		return having(a.external(), b.external())
	case network.ByMember:
		return having(a.learned() == route.FromMember, b.learned() == route.FromMember)
	case network.ByCost:
		return t.byCost(a, b)
	case network.ByAge:
		// The route in use stays, so a tie displaces nothing.
		return odds{ties: !a.external() || !b.external()}
	case network.ByRouterID:
		if x, y := a.originator(), b.originator(); x != nil && x == y {
			return level
		} else if x != nil && y != nil && x.ID.IsValid() && y.ID.IsValid() {
			return odds{wins: x.ID.Less(y.ID), ties: x.ID == y.ID}
		}
	case network.ByClusterList:
		if a.path != nil && a.clusters >= 0 && b.clusters >= 0 {
			return lower(exactly(uint32(a.clusters)), exactly(uint32(b.clusters)))
		}
	case network.ByAddress:
		if a.path != nil && a.by != nil && b.by != nil && a.by.Receiver.Address.IsValid() && b.by.Receiver.Address.IsValid() {
			return odds{wins: a.by.Receiver.Address.Less(b.by.Receiver.Address)}
		}
	}
	return open
}

// byDistance returns the odds of a learned route against a kind, where either was originated somewhere on the device.
func (t *table) byDistance(b *kind) odds {
	r := t.routing
	floats := slices.ContainsFunc(r.Statics, func(s network.Static) bool { return s.Distance >= r.Distance }) ||
		slices.ContainsFunc(r.IGPs, func(i *network.IGP) bool { return max(i.Distance, i.ExternalDistance) >= r.Distance })
	if !b.own() || floats || r.AggregateDistance >= r.Distance {
		return open
	}
	return odds{}
}

// originator returns the router whose ID routes of the kind are compared by, or nil if that is not known.
func (k *kind) originator() *network.Router {
	if k.internal() {
		return k.egress
	} else if k.path != nil && k.by != nil && k.by.Sender != nil && k.external() {
		return k.by.Sender.Router
	}
	return nil
}

func (t *table) byCost(a, b *kind) odds {
	if !t.refined {
		return open
	}
	if a.nextHop.IsValid() && a.nextHop == b.nextHop {
		return level
	}
	x, unsureX := t.cost(a)
	y, unsureY := t.cost(b)
	if d := cmp.Or(unsureX, unsureY); d != nil {
		return odds{true, true, d}
	}
	if !a.external() || !b.external() {
		t.assumed[costsHold] = true
	}
	return lower(exactly(x), exactly(y))
}

// cost returns that of the way to a kind's next hop, or why it is not known.
func (t *table) cost(k *kind) (uint32, *rm.Doubt) {
	if cost, stated := t.Costs.To(t.router, k.nextHop); stated || t.routing.TrustsNextHops || k.external() && k.nextHop.IsLinkLocalUnicast() {
		return cost, nil
	}
	if !k.nextHop.IsValid() {
		return 0, &rm.Doubt{Pos: t.router.Pos, Reason: fmt.Sprintf("IGP costs may decide a choice at %s, and the next hop of one of its routes is not known", t.router.Name)}
	}
	routes := t.underlay.Table(t.router)
	way, found := routes.Lookup(k.nextHop)
	d := cmp.Or(way.Unsure, way.UnsureCost)
	if found && way.Protocol == route.ByConnected || found && way.Prefix.Bits() > 0 && d == nil && routes.Unknown == nil {
		return way.Cost, nil
	}
	reason := fmt.Sprintf("IGP costs may decide a choice at %s, and its cost to %s is not known", t.router.Name, k.nextHop)
	if d = cmp.Or(d, routes.Unknown); d != nil {
		return 0, &rm.Doubt{Pos: d.Pos.Or(t.router.Pos), Reason: reason + ": " + d.Reason}
	}
	return 0, &rm.Doubt{Pos: t.router.Pos, Reason: reason}
}

package diff

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// matching says which device of one snapshot is which of the other.
type matching struct {
	devices [][2]*network.Device // either may be nil
	renamed map[*network.Device]string
	// alone holds the routers that the other snapshot lacks.
	alone map[*network.Router]bool
	texts texts
}

// zip pairs the things that have one key, in order. What is left over is paired with nil.
func zip[T any, K comparable](before, after []*T, key func(*T) K) [][2]*T {
	pairs := make([][2]*T, 0, len(after))
	for len(before) > 0 && len(after) > 0 && key(before[0]) == key(after[0]) {
		pairs, before, after = append(pairs, [2]*T{before[0], after[0]}), before[1:], after[1:]
	}
	waiting := map[K][]int{}
	for _, x := range before {
		waiting[key(x)], pairs = append(waiting[key(x)], len(pairs)), append(pairs, [2]*T{Old: x})
	}
	for _, x := range after {
		if at := waiting[key(x)]; len(at) > 0 {
			pairs[at[0]][New], waiting[key(x)] = x, at[1:]
		} else {
			pairs = append(pairs, [2]*T{New: x})
		}
	}
	return pairs
}

// either returns the new one of a pair, or else the old one.
func either[T any](pair [2]*T) *T { return cmp.Or(pair[New], pair[Old]) }

func both[T any](pair [2]*T) bool { return pair[Old] != nil && pair[New] != nil }

// matchDevices goes by name and, of those that are left, by AS and router ID.
func matchDevices(before, after *network.Network) *matching {
	m := &matching{renamed: map[*network.Device]string{}, alone: map[*network.Router]bool{}, texts: textsOf(before, after)}
	var left [2][]*network.Device
	for _, pair := range zip(before.Devices, after.Devices, func(d *network.Device) string { return d.Name }) {
		for side, d := range pair {
			if d != nil && !both(pair) {
				left[side] = append(left[side], d)
			}
		}
		if both(pair) {
			m.devices = append(m.devices, pair)
		}
	}
	type identity struct {
		as   route.ASN
		id   netip.Addr
		name string
	}
	for _, pair := range zip(left[Old], left[New], func(d *network.Device) identity {
		if i := slices.IndexFunc(d.Routers, func(r *network.Router) bool { return r.VRF == network.DefaultVRF && r.ID.IsValid() }); i >= 0 {
			return identity{as: d.Routers[i].AS, id: d.Routers[i].ID}
		}
		return identity{name: d.Name}
	}) {
		if m.devices = append(m.devices, pair); both(pair) {
			m.renamed[pair[Old]] = pair[New].Name
		}
	}
	slices.SortFunc(m.devices, func(a, b [2]*network.Device) int { return cmp.Compare(either(a).Name, either(b).Name) })
	for _, devices := range m.devices {
		for _, pair := range routersOf(devices) {
			m.alone[either(pair)] = !both(pair)
		}
	}
	return m
}

func routersOf(devices [2]*network.Device) [][2]*network.Router {
	var routers [2][]*network.Router
	for side, d := range devices {
		if d != nil {
			routers[side] = d.Routers
		}
	}
	pairs := zip(routers[Old], routers[New], func(r *network.Router) string { return r.VRF })
	slices.SortStableFunc(pairs, func(a, b [2]*network.Router) int { return cmp.Compare(either(a).Name, either(b).Name) })
	return pairs
}

// name returns what the new snapshot calls a router of either.
func (m *matching) name(r *network.Router) string {
	if name, ok := m.renamed[r.Device]; ok {
		return name + strings.TrimPrefix(r.Name, r.Device.Name)
	}
	return r.Name
}

// neighborID is what a neighbor is known by in both snapshots.
type neighborID struct {
	address netip.Addr
	block   netip.Prefix
	link    string
}

func identify(n *network.Neighbor) neighborID {
	if n.Address.IsValid() && !n.Address.IsLinkLocalUnicast() {
		return neighborID{address: n.Address}
	}
	return neighborID{n.Address, n.Range, n.Interface}
}

// live reports whether any route may pass to or from the neighbor.
func live(n *network.Neighbor) bool {
	return n.Carries(route.IPv4) || n.Carries(route.IPv6) || vpnText(n) != none
}

const none = "none"

func vpnText(n *network.Neighbor) string {
	var kinds []string
	for v, s := range n.VPN {
		if s.Active.On && !n.Shutdown.On {
			kind := network.VPN(v).String() + map[bool]string{true: " (client)"}[s.Client]
			for a := range s.Strips.All() {
				kind += " without " + a.String()
			}
			kinds = append(kinds, kind)
		}
	}
	return cmp.Or(strings.Join(kinds, ", "), none)
}

func asText(as route.ASN, zero string) string {
	if as == 0 {
		return zero
	}
	return fmt.Sprint(uint32(as))
}

// setting notes a setting that has changed.
func (p *plan) setting(site Site, at [2]source.Pos, name, before, after string) {
	if before != after {
		p.note(site, Changed, at, fmt.Sprintf("%s was %s and is now %s", name, before, after))
	}
}

func (p *plan) note(site Site, kind Kind, at [2]source.Pos, setting string) *Difference {
	p.found = append(p.found, Difference{Site: site, Status: verdict.Failed, Kind: kind, Setting: setting, Sides: [2]Outcome{{Pos: at[Old]}, {Pos: at[New]}}})
	return &p.found[len(p.found)-1]
}

// unsure notes a setting that may have changed.
func (p *plan) unsure(site Site, at [2]source.Pos, setting string, reason source.Note) {
	d := p.note(site, Changed, at, setting)
	d.Status, d.Reasons = verdict.Unknown, []source.Note{reason}
}

// lone notes what only one snapshot has.
func (p *plan) lone(site Site, isNew bool, pos source.Pos) {
	if isNew {
		p.note(site, Added, [2]source.Pos{New: pos}, "")
	} else {
		p.note(site, Removed, [2]source.Pos{Old: pos}, "")
	}
}

func (p *plan) routerSettings(before, after *network.Router) {
	site, at := Site{Check: Router, Router: after.Name}, [2]source.Pos{before.Pos, after.Pos}
	p.setting(site, at, "the AS", asText(before.AS, none), asText(after.AS, none))
	p.setting(site, at, "the confederation", asText(before.Confederation, none), asText(after.Confederation, none))
	if before.ID.IsValid() && after.ID.IsValid() {
		p.setting(site, at, "the router ID", before.ID.String(), after.ID.String())
	}
}

func (p *plan) sessionSettings(before, after *network.Neighbor) {
	site, at := Site{Session, after.Router.Name, after}, [2]source.Pos{before.Pos, after.Pos}
	if before.AS != after.AS {
		p.setting(site, at, "the remote AS", asText(before.AS, "any other"), asText(after.AS, "any other"))
	}
	if before.OwnAS() != after.OwnAS() && before.Router.PublicAS() == after.Router.PublicAS() && before.Kind == after.Kind {
		p.setting(site, [2]source.Pos{before.LocalAS.Pos.Or(before.Pos), after.LocalAS.Pos.Or(after.Pos)}, "the local AS", asText(before.OwnAS(), none), asText(after.OwnAS(), none))
	}
	if a, b := before.Session.Self, after.Session.Self; a.IsValid() && b.IsValid() && a != b {
		p.setting(site, at, "the local address", a.String(), b.String())
	} else if (a != b || sourceOf(before) != sourceOf(after)) && after.Peer == nil {
		// An external neighbor may not answer another address. Of a router's, pairing tells.
		p.unsure(site, at, "the local address may have changed", source.Note{Pos: after.Pos, Message: "it comes from somewhere else now, and the configurations do not give it in both"})
	}
	if a, b := p.otherEnd(before), p.otherEnd(after); a != b {
		// Where a pairing is not settled, it may be what it was.
		if doubt := cmp.Or(after.Unsure, before.Unsure); doubt != nil {
			p.unsure(site, at, fmt.Sprintf("the other end was %s and is now %s", a, b), doubt.Note())
		} else {
			p.setting(site, at, "the other end", a, b)
		}
	}
	p.safeguards(site, [2]*network.Neighbor{before, after})
	if vpnText(before) != none || vpnText(after) != none {
		p.vpnSettings(site, [2]*network.Neighbor{before, after})
	}
}

// vpnSettings compares how VPN routes are exchanged. The policies on those are not run, so only an unchanged device has the same.
func (p *plan) vpnSettings(site Site, pair [2]*network.Neighbor) {
	at := [2]source.Pos{pair[Old].Pos, pair[New].Pos}
	p.setting(site, at, "the exchange of VPN routes", vpnText(pair[Old]), vpnText(pair[New]))
	for v := range pair[New].VPN {
		if doubt := cmp.Or(pair[New].VPN[v].Doubt, pair[Old].VPN[v].Doubt); doubt != nil && vpnText(pair[New]) != none &&
			p.texts.of(pair[Old].Router.Device).hash() != p.texts.of(pair[New].Router.Device).hash() {
			p.unsure(site, at, "VPN routes may be treated differently", source.Note{Pos: doubt.Pos, Message: doubt.Reason + deviceChanged})
			return
		}
	}
}

func (m *matching) otherEnd(n *network.Neighbor) string {
	if n.Peer != nil {
		return m.name(n.Peer.Router)
	}
	if len(n.Maybe) == 0 {
		return "external"
	}
	var names []string
	for _, r := range n.Maybe {
		names = append(names, m.name(r))
	}
	slices.Sort(names)
	return "perhaps " + strings.Join(slices.Compact(names), " or ")
}

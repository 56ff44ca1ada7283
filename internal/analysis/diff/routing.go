package diff

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// routing compares what no function shows: how routers choose among routes, and the routes behind their network statements.
// Vendors differ in those by default, so a device that has changed its dialect is left out.
func (p *plan) routing(devices [2]*network.Device) {
	if !both(devices) || devices[Old].Dialect != devices[New].Dialect || p.texts.of(devices[Old]).hash() == p.texts.of(devices[New]).hash() {
		return
	}
	before, after := devices[Old].ReadRouting(), devices[New].ReadRouting()
	for _, pair := range routersOf(devices) {
		if !both(pair) {
			continue
		}
		routings := [2]*network.Routing{before[pair[Old]], after[pair[New]]}
		site, at := Site{Check: Router, Router: pair[New].Name}, [2]source.Pos{pair[Old].Pos, pair[New].Pos}
		if slices.ContainsFunc(pair[Old].Neighbors, live) && slices.ContainsFunc(pair[New].Neighbors, live) {
			if was, is := choice(routings[Old]), choice(routings[New]); !slices.Equal(was, is) {
				p.setting(site, at, "the choice of routes", without(was, is), without(is, was))
			}
		}
		if was, is := routings[Old].Decision.Outranked, routings[New].Decision.Outranked; (was == nil) != (is == nil) {
			d := cmp.Or(was, is)
			p.unsure(site, at, "the choice of routes may have changed", d.Note())
		}
		p.networks(site, pair, routings)
		p.gateways(site, pair, routings)
		p.selectionOptions(site, pair, routings)
		outside := func(n *network.Neighbor) bool { return live(n) && n.Kind == network.IBGP && n.Peer == nil }
		if was, is := pair[Old], pair[New]; (cmp.Or(was.ClusterID, was.ID) != cmp.Or(is.ClusterID, is.ID) && (was.ClusterID.IsValid() || is.ClusterID.IsValid()) ||
			!slices.Equal(was.ClusterIDs, is.ClusterIDs)) && is.MayReflect() && slices.ContainsFunc(is.Neighbors, outside) {
			p.unsure(site, at, "the cluster ID has changed", source.Notef(is.Pos, "a reflector that is not in the folder may share the old one or the new"))
		}
	}
}

// selectionOptions notes each statement of one snapshot that the functions do not show, and that the other lacks.
func (p *plan) selectionOptions(site Site, pair [2]*network.Router, routings [2]*network.Routing) {
	var hashes [2][]digest.Hash
	has, narrowed := [2]map[digest.Hash]bool{{}, {}}, [2]map[string]bool{{"": true}, {"": true}}
	for side, routing := range routings {
		device := pair[side].Device
		for _, l := range routing.SelectionOptions {
			w := digest.New("selection option")
			for _, word := range l.Words {
				if policy := device.Policies[word].Policy; policy != nil {
					w.Add(policy.Summary().Hash).Add(p.doubts.policy(policy, standsIn))
				} else {
					w.Text(word)
				}
			}
			hashes[side], has[side][w.Hash()], narrowed[side][l.Narrows] = append(hashes[side], w.Hash()), true, true
		}
	}
	// What is gone is told only if nothing is new, since it is mostly the same statement as it was.
	for _, side := range []int{New, Old} {
		before := len(p.found)
		for i, l := range routings[side].SelectionOptions {
			if !has[1-side][hashes[side][i]] && narrowed[1-side][l.Narrows] {
				at := [2]source.Pos{pair[Old].Pos, pair[New].Pos}
				at[side] = l.Pos
				p.unsure(site, at, "other routes may be originated, chosen or sent", source.Notef(l.Pos, "only one snapshot has this as it stands, and what it does is not followed"))
			}
		}
		if len(p.found) > before {
			return
		}
	}
}

// choice describes a decision process, one setting at a time.
func choice(r *network.Routing) (settings []string) {
	d := r.Decision
	for _, c := range d.Criteria {
		settings = append(settings, "by "+c.String())
	}
	for text, on := range map[string]bool{
		"by the MEDs of any AS": d.AnyMEDs, "by the MEDs of member ASes": d.MemberMEDs, "with a missing MED as the worst": d.MissingMEDWorst,
		"in order of arrival": d.InArrivalOrder && !d.AnyMEDs, "with member ASes counted in the path": d.CountsMembers, "with inactive routes sent": r.SendsInactive,
		"with only installed routes sent": r.InstallsFirst,
	} {
		if on {
			settings = append(settings, text)
		}
	}
	slices.Sort(settings)
	return settings
}

// without describes the settings that one process has and another lacks, and the reverse.
func without(own, other []string) string {
	var parts []string
	for _, s := range own {
		if !slices.Contains(other, s) {
			parts = append(parts, s)
		}
	}
	for _, s := range other {
		if !slices.Contains(own, s) {
			parts = append(parts, "not "+s)
		}
	}
	return strings.Join(parts, ", ")
}

// networks notes each network statement of both snapshots that has a route behind it in only one.
func (p *plan) networks(site Site, pair [2]*network.Router, routings [2]*network.Routing) {
	stated := [2]map[netip.Prefix]source.Pos{statements(pair[Old]), statements(pair[New])}
	routed := [2]map[netip.Prefix]bool{ownRoutes(pair[Old], routings[Old]), ownRoutes(pair[New], routings[New])}
	var changed []netip.Prefix
	sure := func(side int, prefix netip.Prefix) bool {
		return !routings[side].NetworksNeedRoutes || routed[side][prefix]
	}
	for prefix := range stated[New] {
		if _, kept := stated[Old][prefix]; kept && sure(Old, prefix) != sure(New, prefix) {
			changed = append(changed, prefix)
		}
	}
	slices.SortFunc(changed, netip.Prefix.Compare)
	for _, prefix := range changed {
		setting, lacking := "may no longer be originated", New
		if sure(New, prefix) {
			setting, lacking = "may be newly originated", Old
		}
		reason := source.Notef(stated[lacking][prefix], "this needs a route to %s, and the file has no static route or interface for it", prefix)
		p.unsure(site, [2]source.Pos{stated[Old][prefix], stated[New][prefix]}, fmt.Sprint(prefix, " ", setting), reason)
	}
}

func statements(r *network.Router) map[netip.Prefix]source.Pos {
	stated := map[netip.Prefix]source.Pos{}
	for _, o := range r.Origins {
		for i := 0; o.Statements != nil && i < len(o.Statements.Entries); i++ {
			if e := o.Statements.Entries[i]; e.PrefixRange == route.Exactly(e.Block) {
				stated[e.Block] = e.Pos
			}
		}
	}
	return stated
}

// ownRoutes returns the prefixes of a router's static routes and interfaces.
func ownRoutes(r *network.Router, routing *network.Routing) map[netip.Prefix]bool {
	routed := map[netip.Prefix]bool{}
	for _, s := range routing.Statics {
		routed[s.Prefix] = true
	}
	for _, f := range r.Device.Interfaces {
		for _, address := range f.Addresses {
			if f.VRF == r.VRF && !f.Shutdown.On {
				routed[address.Masked()] = true
			}
		}
	}
	return routed
}

package soundness

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// Faithful neighbors send the announced prefixes, and routers originate the owned ones. Any neighbor may compete for either.
var (
	announced = parsePrefixes("10.2.0.0/16", "0.0.0.0/0", "2001:db8:2::/48")
	owned     = parsePrefixes("10.1.0.0/16", "10.4.0.0/24", "10.5.0.0/24", "2001:db8:1::/48")
	prefixes  = slices.Concat(announced, owned)
)

func parsePrefixes(texts ...string) (parsed []netip.Prefix) {
	for _, text := range texts {
		parsed = append(parsed, netip.MustParsePrefix(text))
	}
	return parsed
}

func familyOf(p netip.Prefix) route.Family {
	if p.Addr().Is4() {
		return route.IPv4
	}
	return route.IPv6
}

// assumptions narrow what neighbors announce, so that more is proved. Each allows the good route.
var assumptions = []string{"true", "communities == [1:1]", good, "as_path.length <= 1 and med <= 5", "prefix not in [10.4.0.0/24, 10.5.0.0/24]"}

const good = "as_path == [7] and communities == [1:1] and med == 0 and origin == igp"

// goodRoute is the one that good describes.
func goodRoute(prefix netip.Prefix) route.Route {
	r := route.New(prefix)
	r.Path = route.PathOf(7)
	r.SetCommunities(route.Communities, []route.Community{{1, 1}})
	return r
}

func (d dice) route(prefix netip.Prefix) route.Route {
	r := route.New(prefix)
	r.Path = pick(d, route.PathOf(7), route.PathOf(7), route.PathOf(100, 7), route.PathOf(8), route.PathOf(64512, 7), route.PathOf(7, 2), nil)
	r.SetCommunities(route.Communities, pick(d, nil, nil, []route.Community{{1, 1}}, []route.Community{{2, 2}}, []route.Community{{1, 1}, {2, 2}},
		[]route.Community{route.NoExport}, []route.Community{route.NoAdvertise}, []route.Community{route.LocalAS}))
	if d.oneIn(2) {
		r.SetNumber(route.HasMED, 1)
		r.SetNumber(route.MED, pick[uint32](d, 0, 5, 10))
	}
	if d.oneIn(4) {
		r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
		r.SetNumber(route.LocalPref, 300)
	}
	r.SetNumber(route.Origin, pick(d, route.IGP, route.IGP, route.Incomplete))
	return r
}

// chatter returns up to two random messages about a prefix that meet an assumption.
func (d dice) chatter(from *network.Neighbor, prefix netip.Prefix, assumed rm.Cond) (messages []simulate.Announcement) {
	if !rm.Holds(assumed, rm.State{Route: goodRoute(prefix)}) {
		return nil
	}
	for range d.IntN(3) {
		r := d.route(prefix)
		for !rm.Holds(assumed, rm.State{Route: r}) {
			r = d.route(prefix)
		}
		messages = append(messages, simulate.Announcement{From: from, Route: r, Withdraw: d.oneIn(6)})
	}
	return messages
}

// scenario returns random announcements that meet an assumption, random failures, and a seed.
func (d dice) scenario(des *design, net *network.Network, assumed rm.Cond) simulate.Options {
	options := simulate.Options{Seed: d.Uint64(), Sent: true, Failures: d.failures(net)}
	// Most owned prefixes are left alone, since a neighbor's route would hide that a router's own does not arrive.
	contested := append(slices.Clone(announced), pick(d, owned...))
	for _, x := range des.externals {
		n := statement(net, x.router, x.name)
		// In a listen range, one member is the source and another may send anything.
		speaker, stranger := n, n
		if n.Range.IsValid() {
			first := n.Range.Addr().Next()
			speaker, stranger = simulate.Dynamic(n, first), simulate.Dynamic(n, first.Next())
		}
		if n.Interface != "" {
			// The simulator may take a silent unnumbered peer for one of the routers.
			options.Announcements = append(options.Announcements, simulate.Announcement{From: n, Route: goodRoute(owned[0]), Withdraw: true})
		}
		for _, prefix := range contested {
			if !des.carries(x, prefix) {
				continue
			}
			promised := x.faithful && slices.Contains(announced, prefix)
			if promised {
				options.Announcements = append(options.Announcements, simulate.Announcement{From: speaker, Route: goodRoute(prefix)})
			}
			if !promised || stranger != speaker {
				options.Announcements = append(options.Announcements, d.chatter(stranger, prefix, assumed)...)
			}
		}
	}
	return options
}

// carries reports whether the session with an external neighbor has a prefix's family.
func (des *design) carries(x *external, p netip.Prefix) bool {
	return !des.ends[[2]string{x.router.name, x.name}].inactive[familyOf(p)]
}

func (d dice) failures(net *network.Network) (f simulate.Failures) {
	for range pick(d, 0, 0, 1, 1, 2, 3) {
		if e := pick(d, net.Edges...); e.Sender != nil {
			f.Sessions = append(f.Sessions, e.Sender)
		}
	}
	if d.oneIn(10) {
		f.Routers = []*network.Router{pick(d, net.Routers...)}
	}
	return f
}

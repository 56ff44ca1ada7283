package soundness

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

type dice struct{ *rand.Rand }

func pick[T any](d dice, options ...T) T { return options[d.IntN(len(options))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

// design is a random network of FRR routers, as the test meant it. The rules are judged by this, and not by what was read.
type design struct {
	archive string
	ends    map[[2]string]end // by router and neighbor address
}

// end is one router's side of a session.
type end struct {
	ownAS, peerAS route.ASN
	// public is the AS that the neighbor sees, and member says that it is in the router's confederation.
	public         route.ASN
	member, client bool
	// plain says, for import and for export, that only BGP's own rules apply.
	plainIn, plainOut bool
}

const confederation = 9

var (
	matches = []string{"", "", "community A", "community B", "community R", "ip address prefix-list P", "as-path S", "as-path L", "local-preference 200", "metric 5", "origin igp"}
	sets    = []string{"", "community 2:2 additive", "community 1:1", "comm-list A delete", "community no-export additive", "comm-list A delete", "local-preference 200", "local-preference 50", "local-preference 200",
		"as-path prepend 100", "as-path exclude 7", "metric 5", "metric +5", "weight 10", "weight 40000", "origin incomplete"}
)

const lists = `bgp community-list standard A permit 1:1
bgp community-list standard B deny 1:1
bgp community-list standard B permit 2:2
bgp community-list expanded R permit ^2:
ip prefix-list P deny 10.2.0.0/16
ip prefix-list P permit 10.0.0.0/8 le 16
bgp as-path access-list S permit ^100_
bgp as-path access-list L deny _100_
bgp as-path access-list L permit _7$
`

func (d dice) routeMap(name string) string {
	line := func(verb string, options []string) string {
		if option := pick(d, options...); option != "" {
			return " " + verb + " " + option + "\n"
		}
		return ""
	}
	var text string
	for seq := range 1 + d.IntN(2) {
		action := pick(d, "permit", "permit", "permit", "deny")
		if text += fmt.Sprintf("route-map %s %s %d\n%s%s", name, action, seq+1, line("match", matches), line("set", sets)); action == "permit" && d.oneIn(3) {
			text += " on-match next\n"
		}
	}
	return text + fmt.Sprintf("route-map %s %s 9\n", name, pick(d, "permit", "permit", "permit", "deny"))
}

func (d dice) design() design {
	n, confederated := 3+d.IntN(3), d.oneIn(5)
	des := design{ends: map[[2]string]end{}}
	as, aggregates, bgp, maps := make([]route.ASN, n), make([]bool, n), make([]string, n), make([]string, n)
	inside := func(as route.ASN) bool { return confederated && as <= 2 }
	public := func(as route.ASN) route.ASN {
		if inside(as) {
			return confederation
		}
		return as
	}
	for i := range as {
		as[i], aggregates[i] = pick[route.ASN](d, 1, 1, 1, 2, 3), d.oneIn(10)
	}
	session := func(i int, address string, remote route.ASN) {
		e := end{ownAS: as[i], peerAS: remote, public: public(as[i]), member: inside(as[i]) && inside(remote) && remote != as[i], plainIn: true, plainOut: !aggregates[i]}
		say := func(words string) { bgp[i] += fmt.Sprintf(" neighbor %s %s\n", address, words) }
		if !inside(as[i]) {
			e.peerAS = public(remote)
		}
		say(fmt.Sprint("remote-as ", e.peerAS))
		switch internal := remote == as[i]; {
		case internal && d.oneIn(2):
			say("route-reflector-client")
			if e.client = true; d.oneIn(4) {
				e.plainOut = false
				say("default-originate")
			}
		case internal && d.oneIn(4):
			e.plainOut = false
			say("default-originate")
		case !internal && !e.member && d.oneIn(6):
			say(pick(d, "allowas-in 1", "as-override", "remove-private-AS all", "default-originate", "attribute-unchanged med"))
			e.plainIn, e.plainOut = false, false
		}
		for _, side := range []struct {
			direction string
			plain     *bool
		}{{"in", &e.plainIn}, {"out", &e.plainOut}} {
			if name := address + side.direction; d.oneIn(3) {
				say("route-map " + name + " " + side.direction)
				maps[i], *side.plain = maps[i]+d.routeMap(name), false
			}
		}
		des.ends[[2]string{fmt.Sprint("r", i), address}] = e
	}
	for i := range n {
		for j := range i {
			if j == i-1 || d.oneIn(2) {
				session(i, fmt.Sprint("10.0.0.", j+1), as[j])
				session(j, fmt.Sprint("10.0.0.", i+1), as[i])
			}
		}
		if i == 0 || i == n-1 || i == 2 && d.oneIn(2) || d.oneIn(3) {
			session(i, fmt.Sprint("192.0.2.", i+1), route.ASN(100+i))
		}
	}
	for i := range n {
		own := pick(d, "", "", " network 10.1.0.0/16\n")
		if aggregates[i] {
			own += " aggregate-address 10.0.0.0/8" + pick(d, "\n", " summary-only\n")
		}
		if inside(as[i]) {
			own += fmt.Sprintf(" bgp confederation identifier %d\n bgp confederation peers %d\n", confederation, 3-as[i])
		}
		des.archive += fmt.Sprintf("-- r%d.conf --\nfrr defaults datacenter\ninterface e\n ip address 10.0.0.%d/24\nrouter bgp %d\n no bgp network import-check\n%s%s%s%s",
			i, i+1, as[i], own, bgp[i], maps[i], lists)
	}
	return des
}

// The prefixes that neighbors announce. Liveness is about one of those that are live.
var (
	live     = []netip.Prefix{netip.MustParsePrefix("10.2.0.0/16"), route.IPv4.Default()}
	prefixes = append([]netip.Prefix{netip.MustParsePrefix("10.1.0.0/16"), netip.MustParsePrefix("10.3.0.0/24")}, live...)
)

// assumptions narrow what neighbors announce, so that more is proved.
var assumptions = []string{"true", "communities == [1:1]", "as_path == [7] and communities == [1:1] and med == 0 and origin == igp", "as_path.length <= 1 and med <= 5"}

const given = "as_path == [7] and communities == [1:1] and med == 0 and origin == igp"

// goodRoute is the one that given describes.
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

// source is the neighbor of r0, and rival that of r2, if it has one. Both always announce the good routes.
const source, rival = "192.0.2.1", "192.0.2.3"

// scenario returns random announcements that meet an assumption, random failures, and a seed.
func (d dice) scenario(net *network.Network, assumed rm.Cond) simulate.Options {
	options := simulate.Options{Seed: d.Uint64(), Sent: true}
	for _, e := range net.Edges {
		if e.Sender != nil && d.oneIn(12) {
			options.Failures.Sessions = append(options.Failures.Sessions, e.Sender)
		}
		for _, prefix := range prefixes {
			if e.Sender != nil {
				break
			}
			if (e.From() == source || e.From() == rival) && slices.Contains(live, prefix) {
				options.Announcements = append(options.Announcements, simulate.Announcement{From: e.Receiver, Route: goodRoute(prefix)})
				continue
			}
			for range d.IntN(3) {
				r := d.route(prefix)
				for !rm.Holds(assumed, rm.State{Route: r}) {
					r = d.route(prefix)
				}
				options.Announcements = append(options.Announcements, simulate.Announcement{From: e.Receiver, Route: r, Withdraw: d.oneIn(6)})
			}
		}
	}
	if d.oneIn(8) {
		options.Failures.Routers = []*network.Router{pick(d, net.Routers...)}
	}
	return options
}

// atoms are what properties are made of.
var atoms = strings.Split(`first; 1:1 in communities; via; 1:1 in communities; 2:2 in communities; no-export in communities; communities == []; communities matches "^2:"; `+
	`prefix == 10.1.0.0/16; prefix.length <= 8; prefix.length == 24; local_pref == 100; local_pref >= 200; local_pref < 100; med == 0; med == 5; med >= 10; `+
	`origin == igp; weight == 10; learned == ebgp; learned == ibgp; learned == local; learned == client; 7 in as_path; 100 in as_path; 1 in as_path; first_as == 100; `+
	`origin_as == 7; as_path == []; as_path.length == 1; as_path.length == 2; as_path.length > 3; as_path matches "100_100"; as_path matches "^[12]_100"`, "; ")

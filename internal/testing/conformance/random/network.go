// Package random generates small networks with seeded random policies, in the syntax of a real
// daemon, and routes to announce to them. Any part of one can be left out, to shrink it.
package random

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance"
)

// Daemons lists the dialects that can be generated.
var Daemons = []string{"frr", "bird", "gobgp", "bird1", "openbgpd"}

var syntaxes = map[string]syntax{"frr": frr{}, "bird": bird{}, "gobgp": gobgp{}, "bird1": bird1{}, "openbgpd": openbgpd{}}

// optional is something that a network can do without.
type optional struct{ omitted bool }

func (p *optional) part() *optional { return p }

type omissible interface{ part() *optional }

func kept[T omissible](all []T) []T {
	return slices.DeleteFunc(slices.Clone(all), func(t T) bool { return t.part().omitted })
}

// Network is a generated network.
type Network struct {
	Shape         string
	Announcements []conformance.Announcement

	syntax  syntax
	routers []*router
}

type router struct {
	name     string
	id       netip.Addr
	cluster  netip.Addr
	as       route.ASN
	members  []route.ASN // the other ASes of its confederation
	family   route.Family
	sessions []*session
	options  []*piece
}

type session struct {
	*optional  // shared by the two ends
	name       string
	self, peer netip.Addr
	as         route.ASN
	kind       network.Kind
	external   bool
	far        *router // nil for a speaker
	client     bool
	in, out    *policy
	options    []*piece
}

// The routers' AS numbers are public, so that no removal of private ones lets a route loop.
const (
	firstAS       route.ASN = 64496
	confederation route.ASN = 64499
)

// generator holds the state of one network's making.
type generator struct {
	*rand.Rand
	*Network
	family   route.Family
	links    int
	names    int
	speakers []*session
	prefixes []netip.Prefix
	// Random policies can make two routers prefer each other's route, and then they may never settle. So where a
	// shape has a cycle, routes flow only along this order. In other shapes, a prefix enters at one router.
	oneWay []*router
}

var shapes = []struct {
	name  string
	build func(*generator)
}{
	{"one router", func(g *generator) { g.router(firstAS, 10) }},
	{"eBGP chain", func(g *generator) {
		a, b, c := g.router(firstAS, 3), g.router(firstAS+1, 2), g.router(firstAS+2, 3)
		g.join(a, b, false)
		g.join(b, c, false)
	}},
	{"one router", func(g *generator) { g.router(firstAS, 10) }},
	{"reflector", func(g *generator) {
		reflector := g.router(firstAS, 2)
		for i := range 3 {
			g.join(reflector, g.router(firstAS, 2), i > 0)
		}
	}},
	{"one router", func(g *generator) { g.router(firstAS, 10) }},
	{"iBGP mesh", func(g *generator) { g.triangle(firstAS, firstAS, firstAS) }},
	{"one router", func(g *generator) { g.router(firstAS, 10) }},
	{"confederation", func(g *generator) {
		a, b := g.member(65101, 65102), g.member(65102, 65101)
		g.join(a, b, false)
		g.join(b, g.member(65102, 65101), false)
	}},
	{"two reflectors", func(g *generator) {
		a, b, client := g.router(firstAS, 2), g.router(firstAS, 2), g.router(firstAS, 3)
		if g.chance(50) {
			a.cluster, b.cluster = a.id, a.id
		}
		g.oneWay = []*router{client, a, b}
		g.join(a, b, false)
		g.join(a, client, true)
		g.join(b, client, true)
	}},
	{"eBGP triangle", func(g *generator) {
		g.triangle(firstAS, firstAS+1, firstAS+2)
		g.oneWay = g.routers
	}},
}

// New returns a network for one of Daemons, with routes to that many prefixes. Consecutive seeds go through the shapes.
func New(daemon string, seed uint64, prefixes int) *Network {
	shape := shapes[seed%uint64(len(shapes))]
	if shape.name == "confederation" && (daemon == "bird1" || daemon == "openbgpd") {
		shape = shapes[0] // these have none
	}
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), Network: &Network{Shape: shape.name, syntax: syntaxes[daemon]}}
	if g.chance(25) {
		g.family = route.IPv6
	}
	shape.build(g)
	for len(g.prefixes) < prefixes {
		if p := g.prefix(g.family); !slices.Contains(g.prefixes, p) {
			g.prefixes = append(g.prefixes, p)
		}
	}
	for _, r := range g.routers {
		g.configure(r)
	}
	for _, p := range g.prefixes {
		speakers := g.speakers
		if g.oneWay == nil {
			speakers = slices.DeleteFunc(slices.Clone(pick(g, g.routers...).sessions), func(s *session) bool { return !s.external })
		}
		for _, i := range g.Perm(len(speakers))[:min(len(speakers), pick(g, 1, 1, 1, 1, 1, 1, 2, 3))] {
			g.Announcements = append(g.Announcements, g.announcement(speakers[i], p))
		}
	}
	return g.Network
}

func (g *generator) router(as route.ASN, speakers int) *router {
	n := len(g.routers) + 1
	r := &router{name: fmt.Sprint("r", n), id: netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}), as: as, family: g.family}
	g.routers = append(g.routers, r)
	for range speakers {
		g.speaker(r)
	}
	return r
}

func (g *generator) member(as, other route.ASN) *router {
	r := g.router(as, 0)
	r.members = []route.ASN{other}
	for range 3 {
		g.speaker(r)
	}
	return r
}

func (g *generator) triangle(x, y, z route.ASN) {
	a, b, c := g.router(x, 3), g.router(y, 3), g.router(z, 2)
	g.join(a, b, false)
	g.join(b, c, false)
	g.join(a, c, false)
}

// link returns the two addresses of a new /30 or /126.
func (g *generator) link() (netip.Addr, netip.Addr) {
	g.links++
	first := netip.MustParseAddr(fmt.Sprintf([]string{"198.18.%d.1", "2001:db8:ffff::%d:1"}[g.family], g.links))
	return first, first.Next()
}

func (g *generator) open(r *router, s *session) *session {
	model := network.Router{AS: r.as, Members: r.members}
	if r.members != nil {
		model.Confederation = confederation
	}
	s.name, s.kind = g.name("peer"), model.KindOf(s.as)
	r.sessions = append(r.sessions, s)
	return s
}

func (g *generator) speaker(r *router) {
	s := &session{optional: &optional{}, external: true, as: pick(g, speakerASes...)}
	if s.peer, s.self = g.link(); g.chance(35) {
		s.as, s.client = r.as, g.chance(50)
	}
	g.speakers = append(g.speakers, g.open(r, s))
}

func (g *generator) join(a, b *router, client bool) {
	x, y := g.link()
	link := &optional{}
	g.open(a, &session{optional: link, self: x, peer: y, as: b.as, far: b, client: client})
	g.open(b, &session{optional: link, self: y, peer: x, as: a.as, far: a})
}

func (g *generator) configure(r *router) {
	r.options = g.syntax.routerOptions(g, r)
	for i, s := range r.sessions {
		s.in, s.out = g.policy(place{router: r, session: s}), g.policy(place{router: r, session: s, export: true})
		// Daemons share work between neighbors with one policy, which is a source of faults.
		if other := r.sessions[g.IntN(i+1)]; other.external && s.external && g.chance(25) {
			s.out = other.out
		}
		if s.far != nil && slices.Index(g.oneWay, s.far) < slices.Index(g.oneWay, r) {
			s.out = &policy{name: g.name("nothing"), clauses: []*clause{{verdict: reject}}}
		}
		s.options = g.syntax.sessionOptions(g, r, s)
	}
}

// Case returns the network as it stands, without its omitted parts.
func (n *Network) Case() *conformance.Case {
	c := &conformance.Case{Configs: map[string]string{}}
	for _, r := range n.routers {
		sessions := kept(r.sessions)
		if len(sessions) > 0 {
			file, text := n.syntax.write(r, sessions)
			c.Configs[file] = text
		}
		for _, a := range n.Announcements {
			if slices.ContainsFunc(sessions, func(s *session) bool { return s.external && s.peer == a.From }) {
				c.Announcements = append(c.Announcements, a)
			}
		}
	}
	return c
}

// levels is the number of levels of parts: sessions, policies and options, clauses, and their statements.
const levels = 4

// parts returns the parts of one level that are still there.
func (n *Network) parts(level int) []*optional {
	var parts []*optional
	note := func(at int, p omissible) {
		if at == level && !slices.Contains(parts, p.part()) {
			parts = append(parts, p.part())
		}
	}
	pieces := func(at int, all ...[]*piece) {
		for _, p := range kept(slices.Concat(all...)) {
			note(at, p)
		}
	}
	for _, r := range n.routers {
		sessions := kept(r.sessions)
		if len(sessions) > 0 {
			pieces(1, r.options)
		}
		for _, s := range sessions {
			note(0, s)
			pieces(1, s.options)
		}
		for _, p := range policies(sessions) {
			note(1, p)
			for _, c := range kept(p.clauses) {
				note(2, c)
				pieces(3, c.matches, c.sets)
			}
		}
	}
	return parts
}

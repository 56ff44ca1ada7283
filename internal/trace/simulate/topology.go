package simulate

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// node is a router.
type node struct {
	*network.Router
	routing     *network.Routing
	index       int
	id, cluster netip.Addr
	owns        map[netip.Addr]bool
	in, out     []*link
}

// link is an edge. The end that is external is nil.
type link struct {
	*network.Edge
	from, to *node
	index    int
	// sending and receiving are the sessions of its ends, each completed by the other.
	sending, receiving rm.Session
	// guessed is set where it is not certain that the ends belong together.
	guessed *rm.Doubt
}

// crosses reports whether the link leads from one VRF to another, without a session.
func (l *link) crosses() bool { return l.to != nil && l.Receiver.Kind > network.IBGP }

// topology is the routers and their links, whatever fails.
type topology struct {
	nodes   []*node
	links   []*link
	nodeOf  map[*network.Router]*node
	into    map[*network.Neighbor]*link
	routing map[*network.Router]*network.Routing
	// speaks holds the external neighbors that announce something.
	speaks map[*network.Neighbor]bool
}

// Dynamic returns the neighbor that connects to a listen range from an address.
func Dynamic(listener *network.Neighbor, address netip.Addr) *network.Neighbor {
	n := *listener
	n.Address, n.Session.Peer = address, address
	return &n
}

func newTopology(net *network.Network, announcements []Announcement, routing map[*network.Router]*network.Routing) *topology {
	t := &topology{nodeOf: map[*network.Router]*node{}, into: map[*network.Neighbor]*link{},
		routing: routing, speaks: map[*network.Neighbor]bool{}}
	if routing == nil {
		t.routing = map[*network.Router]*network.Routing{}
		for _, d := range net.Devices {
			maps.Copy(t.routing, d.ReadRouting())
		}
	}
	for i, r := range net.Routers {
		n := &node{Router: r, routing: t.routing[r], index: i, owns: map[netip.Addr]bool{}}
		for _, a := range r.Addresses() {
			n.owns[a] = true
		}
		n.id = cmp.Or(r.ID, n.routing.ID, defaultID(r, i))
		n.cluster = cmp.Or(r.ClusterID, n.id)
		t.nodes, t.nodeOf[r] = append(t.nodes, n), n
	}
	var speakers []*network.Neighbor
	for i := range announcements {
		if n := announcements[i].From; !t.speaks[n] {
			t.speaks[n], speakers = true, append(speakers, n)
		}
	}
	mates := guessMates(net, t.speaks)
	for _, e := range net.Edges {
		switch {
		case mates[e.Sender] != nil:
			t.add(&network.Edge{Sender: e.Sender, Receiver: mates[e.Sender], Index: e.Index}).guessed = &rm.Doubt{Pos: e.Sender.Pos,
				Reason: "neighbor " + e.Sender.Name() + " is taken to be " + mates[e.Sender].Router.Name + ", though the configurations do not settle it"}
		case mates[e.Receiver] == nil:
			t.add(e)
		}
	}
	for _, n := range speakers {
		if t.into[n] == nil {
			t.add(&network.Edge{Receiver: n})
			t.add(&network.Edge{Sender: n})
		}
	}
	return t
}

func (t *topology) add(e *network.Edge) *link {
	l := &link{Edge: e, index: len(t.links)}
	if e.Sender != nil {
		l.from, l.sending = t.nodeOf[e.Sender.Router], t.session(e.Sender, e.Receiver)
		l.from.out = append(l.from.out, l)
	}
	if e.Receiver != nil {
		l.to, l.receiving = t.nodeOf[e.Receiver.Router], t.session(e.Receiver, e.Sender)
		l.to.in, t.into[e.Receiver] = append(l.to.in, l), l
	}
	t.links = append(t.links, l)
	return l
}

// session completes a neighbor's addresses from the other end, which may be nil.
func (t *topology) session(n, other *network.Neighbor) rm.Session {
	s := n.Session
	if other != nil {
		s.Self, s.Peer = cmp.Or(other.Session.Peer, s.Self), cmp.Or(s.Peer, other.Session.Self)
	}
	if n.Interface != "" && n.Kind <= network.IBGP {
		// An unnumbered session runs between link-local addresses. Any will do that tell sessions apart.
		s.Self = cmp.Or(s.Self, t.linkLocal(n, 0))
		if other != nil {
			s.Peer = cmp.Or(s.Peer, t.linkLocal(other, 0))
		}
		s.Peer = cmp.Or(s.Peer, t.linkLocal(n, 1))
	}
	return s
}

// madeUp holds the link-local addresses that stand in for unknown ones.
var madeUp = netip.MustParsePrefix("fe80::ffff:0:0:0/80")

func (t *topology) linkLocal(n *network.Neighbor, end byte) netip.Addr {
	router, place := t.nodeOf[n.Router].index, slices.Index(n.Router.Neighbors, n)
	a := madeUp.Addr().As16()
	copy(a[10:], []byte{byte(router >> 16), byte(router >> 8), byte(router), byte(place >> 8), byte(place), end})
	return netip.AddrFrom16(a)
}

// defaultID returns the router's highest IPv4 address, of a loopback if there is one.
func defaultID(r *network.Router, index int) netip.Addr {
	var loopback, other netip.Addr
	for _, f := range r.Device.Interfaces {
		highest := &other
		if strings.HasPrefix(strings.ToLower(f.Name), "lo") {
			highest = &loopback
		}
		for _, p := range f.Addresses {
			if a := p.Addr(); f.VRF == r.VRF && !f.Shutdown.On && a.Is4() && !a.IsLoopback() && highest.Less(a) {
				*highest = a
			}
		}
	}
	// The last is no router's, and only tells this one from the rest.
	return cmp.Or(loopback, other, addressOf(uint32(index+1)))
}

func addressOf(n uint32) netip.Addr {
	return netip.AddrFrom4([4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)})
}

// guessMates pairs the neighbors that may be each other's other end, where the files lack the addresses to prove it:
// those that name the two addresses of one small subnet, or that have no other candidate. One that speaks is external.
func guessMates(net *network.Network, speaks map[*network.Neighbor]bool) map[*network.Neighbor]*network.Neighbor {
	mates := map[*network.Neighbor]*network.Neighbor{}
	for _, fits := range []func(a, b netip.Addr) bool{adjacent, func(a, b netip.Addr) bool { return a.Is4() == b.Is4() }} {
		candidates := func(a *network.Neighbor) (found []*network.Neighbor) {
			for _, r := range a.Maybe {
				for _, b := range r.Neighbors {
					if fits(a.Session.Peer, b.Session.Peer) && mates[b] == nil && !speaks[b] && !b.Range.IsValid() &&
						(a.AS == b.OwnAS() || a.AS == 0) && (b.AS == a.OwnAS() || b.AS == 0) && slices.Contains(b.Maybe, a.Router) {
						if found = append(found, b); len(found) > 1 {
							return found
						}
					}
				}
			}
			return found
		}
		for _, r := range net.Routers {
			for _, a := range r.Neighbors {
				if found := candidates(a); mates[a] == nil && len(found) == 1 && slices.Equal(candidates(found[0]), []*network.Neighbor{a}) {
					mates[a], mates[found[0]] = found[0], a
				}
			}
		}
	}
	return mates
}

// adjacent reports whether two addresses are those of a /30 or a /31, or the same in IPv6.
func adjacent(a, b netip.Addr) bool {
	return a.IsValid() && (a.Next() == b || b.Next() == a) && netip.PrefixFrom(a, a.BitLen()-2).Masked().Contains(b)
}

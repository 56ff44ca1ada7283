package soundness

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// The simulator runs the functions that proofs are about, so a wrong built-in rule would be wrong in both alike.
// This file states those rules a second time, from RFCs 4271, 4456, 5065 and 1997, for sessions without policies.

// wire is what the rules say of a route.
type wire struct {
	path, communities, med, localPref string
}

func wireOf(r *route.Route) *wire {
	return &wire{r.Text(route.ASPath), r.Text(route.Communities), r.Text(route.MED), r.Text(route.LocalPref)}
}

func (des *design) end(n *network.Neighbor) end { return des.ends[[2]string{n.Router.Name, nameOf(n)}] }

// inactive reports whether one end of a session lacks a prefix's family. An external end, which is nil, has all.
func (des *design) inactive(n *network.Neighbor, p netip.Prefix) bool {
	return n != nil && des.end(n).inactive[familyOf(p)]
}

func (e end) internal() bool { return e.peerAS == e.ownAS }

// shouldSend returns what a neighbor is sent of a best route, or nil.
func (des *design) shouldSend(to *network.Neighbor, best *simulate.Path) *wire {
	e, r := des.end(to), best.Route
	has := func(c route.Community) bool { return slices.Contains(r.Communities(route.Communities), c) }
	if best.Neighbor != nil {
		if from := des.end(best.Neighbor); from.internal() && e.internal() && !from.client && !e.client {
			return nil
		}
	}
	switch {
	case has(route.NoAdvertise), has(route.LocalAS) && !e.internal(), has(route.NoExport) && !e.internal() && !e.member:
		return nil
	case e.internal():
		return wireOf(&r)
	case e.member:
		r.Path = slices.Concat(route.Path{e.ownAS.Member()}, r.Path)
		return wireOf(&r)
	}
	r.Path = slices.Concat(route.PathOf(e.public), r.Path.Outside())
	w := wireOf(&r)
	if w.localPref = "absent"; best.Neighbor != nil {
		w.med = "absent"
	}
	return w
}

// shouldHold returns what a router makes of a route that it is sent, or nil.
func (des *design) shouldHold(from *network.Neighbor, r route.Route) *wire {
	e := des.end(from)
	if slices.Contains(r.Path, e.public.Hop()) || slices.Contains(r.Path, e.ownAS.Member()) {
		return nil
	}
	w := wireOf(&r)
	if !e.internal() && !e.member {
		w.localPref = "100"
	}
	return w
}

// reflectedBack reports whether a route has been at a router since it came into the AS.
func (des *design) reflectedBack(sent *simulate.Path, at *network.Router) bool {
	for ; sent != nil && sent.Neighbor != nil && des.end(sent.Neighbor).internal(); sent = sent.Via.Via {
		if sent.Neighbor.Router == at {
			return true
		}
		if sent.Via == nil {
			break
		}
	}
	return false
}

// brokenRule compares the end of a run with the rules, on each session that is up. It returns how many it compared.
func (des *design) brokenRule(net *network.Network, r *record) (compared int, err error) {
	differ := func(got *simulate.Path, want *wire) bool {
		compared++
		return (got == nil) != (want == nil) || got != nil && *wireOf(&got.Route) != *want
	}
	for _, e := range net.Edges {
		for _, prefix := range prefixes {
			if r.cut(e) || r.oscillates(prefix) {
				continue
			}
			sent := r.last[slot{simulate.Sent, prefix, nil, e}]
			if des.inactive(e.Sender, prefix) || des.inactive(e.Receiver, prefix) {
				if held := r.last[slot{simulate.Held, prefix, nil, e}]; held != nil || sent != nil && e.Receiver == nil {
					return compared, fmt.Errorf("%s carries %v, whose family is not active", e, prefix)
				}
				continue
			}
			if e.Sender == nil {
				sent = r.announced(e.Receiver, prefix)
			} else if best := r.last[slot{simulate.Selected, prefix, e.Sender.Router, nil}]; best != nil && des.end(e.Sender).plainOut && !best.Uncertain {
				if want := des.shouldSend(e.Sender, best); differ(sent, want) {
					return compared, fmt.Errorf("on %s, the best route %v should be sent as %v, and not as %v", e, best.Route, want, sent)
				}
			}
			// Routers differ on a member AS that stands outside a confederation segment.
			if e.Receiver == nil || sent == nil || sent.Uncertain || !des.end(e.Receiver).plainIn || slices.Contains(sent.Route.Path, e.Receiver.Router.AS.Hop()) && net.Confederations {
				continue
			}
			held, want := r.last[slot{simulate.Held, prefix, nil, e}], des.shouldHold(e.Receiver, sent.Route)
			if des.reflectedBack(sent, e.Receiver.Router) {
				want = nil
			}
			if differ(held, want) {
				return compared, fmt.Errorf("on %s, the route %v should be held as %v, and not as %v", e, sent.Route, want, held)
			}
		}
	}
	return compared, nil
}

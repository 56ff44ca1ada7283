package random

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/testing/conformance"
)

// Shrink omits every part that a disagreement does not need, from large to small.
func (n *Network) Shrink(d conformance.Disagreement, fails func(*conformance.Case) bool) {
	all := n.Announcements
	n.Announcements = slices.DeleteFunc(slices.Clone(all), func(a conformance.Announcement) bool { return a.Route.Prefix != d.Prefix.String() })
	if !fails(n.Case()) {
		n.Announcements = all // an aggregate, say, needs others
	}
	var omit func(parts []*optional)
	omit = func(parts []*optional) {
		set := func(omitted bool) {
			for _, p := range parts {
				p.omitted = omitted
			}
		}
		if set(true); len(parts) == 0 || fails(n.Case()) {
			return
		}
		if set(false); len(parts) > 1 {
			omit(parts[:len(parts)/2])
			omit(parts[len(parts)/2:])
		}
	}
	// Each try starts daemons, so the parts that are least likely to matter go first, together.
	omit(n.bystanders(d.To))
	for level := range levels {
		omit(n.parts(level))
	}
}

// bystanders returns the speakers that neither announce nor are the receiver, and the receiver's import policy.
func (n *Network) bystanders(receiver netip.Addr) (parts []*optional) {
	for _, r := range n.routers {
		for _, s := range r.sessions {
			announces := slices.ContainsFunc(n.Announcements, func(a conformance.Announcement) bool { return a.From == s.peer })
			if s.external && !announces && s.peer != receiver {
				parts = append(parts, s.optional)
			} else if s.external && !announces && !s.in.omitted {
				parts = append(parts, s.in.part())
			}
		}
	}
	return parts
}

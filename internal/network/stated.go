package network

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Pairing is a user's word that two neighbor statements are the ends of one session.
type Pairing struct {
	Pos  source.Pos
	Ends [2]SessionEnd
}

// SessionEnd names a neighbor statement: by its router's name, "device" or "device/vrf", and its own address, listen range or interface.
type SessionEnd struct{ Router, Neighbor string }

// pairAsStated joins the sessions that the user has paired, before addresses are looked at.
func (n *Network) pairAsStated(pairings []Pairing) error {
	for _, p := range pairings {
		var ends [2]*Neighbor
		for i, end := range p.Ends {
			var err error
			if ends[i], err = n.statement(p.Pos, end); err != nil {
				return err
			}
		}
		if err := checkPairing(p.Pos, ends[0], ends[1]); err != nil {
			return err
		}
		for i, end := range ends {
			if other := ends[1-i]; end.Range.IsValid() {
				taken := *end // the range goes on listening for others
				taken.Address, taken.Session.Peer, taken.Session.Self = other.Session.Self, other.Session.Self, other.Session.Peer
				end.Router.Neighbors, ends[i] = append(end.Router.Neighbors, &taken), &taken
			}
		}
		for i, end := range ends {
			end.Peer, end.stated = ends[1-i], true
			end.Session.Self = cmp.Or(end.Session.Self, end.Peer.Session.Peer)
			end.Down = onClosedInterface(end, end.Session.Self)
		}
	}
	return nil
}

func (n *Network) statement(pos source.Pos, end SessionEnd) (*Neighbor, error) {
	var names []string
	r := n.Router(end.Router)
	if r == nil {
		for _, r := range n.Routers {
			names = append(names, r.Name)
		}
		return nil, source.Errorf(pos, "there is no router %q%s", end.Router, source.Suggest(end.Router, names))
	}
	name, zone := end.Neighbor, ""
	if a, err := netip.ParseAddr(name); err == nil {
		name, zone = a.WithZone("").String(), a.Zone()
	} else if p, err := netip.ParsePrefix(name); err == nil {
		name = p.Masked().String()
	}
	for _, neighbor := range r.Neighbors {
		if zone != "" && neighbor.Zone != "" && neighbor.Zone != zone {
			names = append(names, neighbor.Name()+"%"+neighbor.Zone)
		} else if neighbor.Peer == nil || !neighbor.Range.IsValid() {
			names = append(names, neighbor.Name())
		}
	}
	i := slices.Index(names, name)
	switch {
	case i < 0:
		return nil, source.Errorf(pos, "%s has no neighbor %q%s", r.Name, end.Neighbor, source.Suggest(name, names))
	case slices.Contains(names[i+1:], name):
		return nil, source.Errorf(pos, "%s has more than one neighbor %s, so this does not say which is meant", r.Name, name)
	}
	return r.Neighbors[i], nil // those that ranges took in come last
}

func checkPairing(pos source.Pos, a, b *Neighbor) error {
	switch {
	case a.Router == b.Router:
		return source.Errorf(pos, "both ends of this session are on %s", a.Router.Name)
	case a.Range.IsValid() && b.Range.IsValid():
		return source.Errorf(pos, "both ends of this session are listen ranges, so neither would connect")
	}
	for _, ends := range [][2]*Neighbor{{a, b}, {b, a}} {
		own, other := ends[0], ends[1]
		switch {
		case own.Peer != nil:
			return source.Errorf(pos, "neighbor %s of %s is already paired with %s", own.Name(), own.Router.Name, own.Peer.Router.Name)
		case !accepts(own, other):
			return source.Errorf(pos, "these cannot be the ends of one session: neighbor %s of %s is expected in %s (%s), but %s is in AS %d on it (%s)",
				own.Name(), own.Router.Name, own.expectedAS(), own.Pos, other.Router.Name, other.OwnAS(), other.Pos)
		case own.Range.IsValid() && other.Session.Self.IsValid() && !own.Range.Contains(other.Session.Self):
			return source.Errorf(pos, "%s connects from %s, which is not in %s", other.Router.Name, other.Session.Self, own.Range)
		}
	}
	return nil
}

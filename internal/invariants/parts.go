package invariants

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// A selector is a union, and some places can use only routers, or only the neighbors of one router. With
// "isps: [ISP1, AS64502]", where ISP1 has a file and AS64502 has none, "at: isps" could check ISP1's table and say nothing of
// AS64502. A proof would then promise more than was checked. So such places look at each part of the union by itself.

// part is one of the things that a selector lists.
type part struct {
	*node
	picks Selector
}

// parts returns the items of a selector, with names from nodes expanded. A map has a part for each value
// of a key that lists several, so {as: [1, 2], vrf: red} has two. The selector must have been read without an error.
func (s *selectors) parts(n *node) []part {
	var all []part
	expanded := map[string]bool{}
	var add func(n *node)
	add = func(n *node) {
		switch {
		case n.IsMap():
			all = append(all, s.partsOfMap(n)...)
		case !n.IsScalar():
			for _, item := range n.Items {
				add(item)
			}
		case s.nodes[n.Text] == nil || slices.Contains(s.entered, n.Text):
			all = s.appendPart(all, n)
		case !expanded[n.Text]:
			expanded[n.Text] = true
			s.entered = append(s.entered, n.Text)
			add(s.nodes[n.Text])
			s.entered = s.entered[:len(s.entered)-1]
		}
	}
	add(n)
	return all
}

func (s *selectors) partsOfMap(n *node) []part {
	var all []part
	for key, values := range n.Entries {
		if key.Text == "except" || len(values.List()) < 2 {
			continue
		}
		for _, value := range values.Items {
			all = s.appendPart(all, n.With(key.Text, value))
		}
	}
	if all == nil {
		return s.appendPart(nil, n)
	}
	return all
}

// appendPart leaves out a part that picks nothing, such as a value that the other keys of its map rule out.
func (s *selectors) appendPart(all []part, n *node) []part {
	picks, err := s.read(n)
	if err != nil {
		return all
	}
	return append(all, part{n, picks})
}

// within names a part, and the selector that it is in if that is more.
func (p part) within(whole *node) string {
	if describe(p.node) == describe(whole) {
		return describe(whole)
	}
	return describe(p.node) + ", which is part of " + describe(whole) + ","
}

// picksRouter reports whether a selector picks a router: as such, or as the far end of a session that it describes.
// So {group: UP} picks the routers that are members of another router's group UP.
func picksRouter(s Selector, r *network.Router) bool {
	described := func(e *network.Edge) bool { return e.Sender != nil && e.Crossing() == nil && s(Receiver(e)) == Yes }
	return s(End{Router: r}) == Yes || slices.ContainsFunc(r.In, described)
}

// wholeLocation is location for the places where a part that went unused would make a proof say too much.
func (s *selectors) wholeLocation(n *node) (*Location, error) {
	l, err := s.location(n)
	if err != nil {
		return nil, err
	}
	return l, s.checkTables(n)
}

// tableSelectors returns the items of a location that stand for routers' tables, and not for edges.
func tableSelectors(location *node) []*node {
	return slices.DeleteFunc(slices.Clone(location.List()), func(item *node) bool {
		from, _, _ := edgeEnds(item) // location has reported any error
		return from != nil
	})
}

// checkTables returns an error if some part of a location stands for tables and picks no router.
func (s *selectors) checkTables(location *node) error {
	for _, item := range tableSelectors(location) {
		for _, p := range s.parts(item) {
			if !slices.ContainsFunc(s.net.Routers, func(r *network.Router) bool { return p.picks(End{Router: r}) == Yes }) {
				return item.Errorf(`%[1]s matches no router; for routes to or from a neighbor, write "routers -> %[2]s" or "%[2]s -> routers"`,
					p.within(item), describe(p.node))
			}
		}
	}
	return nil
}

// externalsLeftOut warns of a part that picks routers and eBGP neighbors alike, as AS64501 does if one of its routers has a file.
// That is no error, since a range of AS numbers or addresses is a usual way to pick routers.
func (s *selectors) externalsLeftOut(location *node) []source.Note {
	var notes []source.Note
	for _, item := range tableSelectors(location) {
		for _, p := range s.parts(item) {
			namesNodes := p.IsScalar() && p.Text != "any" || p.Get("name") != nil || p.Get("as") != nil || p.Get("address") != nil
			if !namesNodes {
				continue
			}
			i := slices.IndexFunc(s.net.Edges, func(e *network.Edge) bool {
				return e.Sender == nil && e.Receiver.Kind == network.EBGP && e.Receiver.Unsure == nil && p.picks(Sender(e)) == Yes
			})
			if i >= 0 {
				notes = append(notes, source.Notef(item.Pos, `%s also picks the external neighbor %s, whose table is not known and is not checked; `+
					`for the routes that it is sent, write "routers -> %[2]s"`, p.within(item), s.net.Edges[i].From()))
			}
		}
	}
	return notes
}

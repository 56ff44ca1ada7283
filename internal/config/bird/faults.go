package bird

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// This file holds faults that a live BIRD has shown. Other releases may not have them, so each is a doubt.

// rank is the place of a number, an address or a community among those of its type.
type rank [4]uint32

func rankOf(v value) (r rank) {
	switch v := v.(type) {
	case integer:
		r[0] = uint32(v)
	case community:
		copy(r[:], v.Community[:])
	case address:
		bytes := v.As16()
		for i := range r {
			r[i] = binary.BigEndian.Uint32(bytes[4*i:])
		}
	}
	return r
}

func (r rank) compare(other rank) int { return slices.Compare(r[:], other[:]) }

// extent is a member of a set as it is written.
type extent struct {
	lo, hi rank
	// rows is how often it repeats with the next first part, as (1..3, 7) does twice.
	rows uint32
}

func extentOfBox(a route.Attr, box rm.Between) extent {
	s := extent{lo: rankOf(community{a, box.Lo}), hi: rankOf(community{a, box.Hi})}
	if a == route.Communities && (box.Lo[1] != 0 || box.Hi[1] != math.MaxUint16) {
		s.rows, s.hi[0] = s.hi[0]-s.lo[0], s.lo[0]
	}
	return s
}

// nested returns a doubt if one of the members that were read since a mark lies within another, and ends before it.
// BIRD searches a tree that is sorted by where members start, so the inner one can lead it past the outer.
func (p *parser) nested(pos source.Pos, mark int) opaque {
	extents := p.extents[mark:]
	p.extents = p.extents[:mark]
	if len(extents) < 2 || !slices.ContainsFunc(extents, func(s extent) bool { return s.lo != s.hi }) {
		return opaque{}
	}
	for _, s := range extents {
		p.spend(pos, int(s.rows))
		for range s.rows {
			s.lo[0]++
			s.hi[0]++
			extents = append(extents, s)
		}
	}
	slices.SortFunc(extents, func(a, b extent) int { return cmp.Or(a.lo.compare(b.lo), b.hi.compare(a.hi)) })
	for i, s := range extents[1:] {
		if s.hi.compare(extents[i].hi) < 0 {
			return opaque{pos: pos, reason: "one member lies within a range here, and some releases then miss the rest of that range"}
		}
	}
	return opaque{}
}

// ifFound amends a test that holds only where BIRD finds a value in a set.
func (c *compiler) ifFound(cond rm.Cond, lossy opaque) rm.Cond {
	if lossy == (opaque{}) {
		return cond
	}
	return lower.And(cond, c.unknown(lossy))
}

// BIRD discards a local preference that comes over eBGP, and then fails to give the route its default.
// Such a stray route is marked as defaulted, and in a file where that can matter no other BGP route is.
var stray = rm.All{byBGP, rm.Is(route.LocalPrefState, route.LocalPrefDefaulted)}

func strayAt(pos source.Pos) opaque {
	return opaque{pos: pos, reason: "in some releases, a route that brings a local preference over eBGP is left with none; set one in the import filter"}
}

func (o *bgpOptions) takesStrays() bool { return o.kind() == network.EBGP && !o.keepsLocalPref }

// surveyStrays finds out whether stray routes can be told from others, and whether an import filter lets one into a table.
func (r *reader) surveyStrays() {
	r.marksStrays = slices.ContainsFunc(r.bgp, func(p *protocol) bool { return p.bgp.takesStrays() }) &&
		(r.localPrefReads > 0 || slices.ContainsFunc(r.bgp, func(p *protocol) bool {
			return p.bgp.keepsLocalPref || p.bgp.localPref != route.DefaultLocalPref
		}))
	for _, p := range r.bgp {
		for _, f := range route.Families {
			if ch := p.unicast(f); r.marksStrays && p.bgp.takesStrays() && ch.table != nil && !p.disabled.On {
				in := r.policy(ch.in, view{protocol: p}, f)
				r.holdsStrays = r.holdsStrays || in.accepts && !in.surely.Has(route.LocalPref)
			}
		}
	}
}

// mayBeStray holds of the routes in a table that may have no local preference although BGP brought them.
func (r *reader) mayBeStray(pos source.Pos) rm.Cond {
	if !r.holdsStrays {
		return rm.False
	}
	return rm.All{stray, rm.Unknown{Doubt: r.doubt(strayAt(pos))}}
}

// lacksLocalPref is mayBeStray for the routes of a filter.
func (c *compiler) lacksLocalPref(pos source.Pos) rm.Cond {
	if c.protocol != nil && c.protocol.kind == "bgp" && c.marksStrays {
		return rm.All{stray, c.unknown(strayAt(pos))}
	}
	return lower.And(rm.Const(c.protocol == nil), c.mayBeStray(pos))
}

// leaksMembers returns a doubt for a route server's client in a confederation. BIRD takes the segment off a copy of the path that it then does not send.
func (r *reader) leaksMembers(s session) *rm.Doubt {
	if !s.rsClient.On || !r.confederated {
		return nil
	}
	return r.doubt(opaque{pos: s.rsClient.Pos, reason: "in a confederation, some releases send the confederation's own path to a route server's client", unsupported: true})
}

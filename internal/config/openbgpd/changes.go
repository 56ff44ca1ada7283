package openbgpd

import (
	"cmp"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strconv"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// changeKind is one thing that "set" can do. OpenBGPD does them in this order, whatever the order in the file.
type changeKind uint8

const (
	setLocalPref changeKind = iota
	addLocalPref
	setMED
	addMED
	prependSelf
	prependNeighbor
	overrideAS
	setNextHop
	dropTraffic
	keepNextHop
	nextHopSelf
	deleteCommunity
	addCommunity
	setOrigin
	anyChange // one that is not understood
	changeKinds
)

type change struct {
	pos       source.Pos
	kind      changeKind
	number    int64
	address   netip.Addr
	community community
	doubt     *rm.Doubt
}

// accumulates reports whether doing the change twice differs from doing it once.
func (c change) accumulates() bool {
	return c.kind == addLocalPref || c.kind == addMED || c.kind == prependSelf || c.kind == prependNeighbor
}

// changes reads what follows "set", and adds it to earlier changes.
func (p *parser) changes(all []change) []change {
	p.list(func() {
		if c, matters := p.change(); matters {
			all = append(all, c)
		}
	})
	return all
}

// ordered returns changes as OpenBGPD does them. It sums those that are relative, and keeps the first of two prepends.
func ordered(written []change) (all []change) {
	for _, c := range slices.SortedStableFunc(slices.Values(written), func(a, b change) int { return cmp.Compare(a.kind, b.kind) }) {
		last := len(all) - 1
		switch {
		case last < 0 || all[last].kind != c.kind || !c.accumulates():
			all = append(all, c)
		case c.kind == addLocalPref || c.kind == addMED:
			all[last].number += c.number
		}
	}
	return all
}

func (p *parser) change() (c change, matters bool) {
	c.pos = p.token.pos
	switch attr, isCommunity := communityKinds[p.token.text]; {
	case p.take("localpref"):
		c.kind, c.number = p.amount(setLocalPref, addLocalPref)
	case p.take("med"), p.take("metric"):
		c.kind, c.number = p.amount(setMED, addMED)
	case p.take("weight"):
		// Unlike the weight of other routers, this one breaks a late tie. So it is no attribute of the model's.
		kind, number := p.amount(0, 1)
		p.selects(c.pos, c.pos.Quote(), strconv.Itoa(int(kind)), strconv.FormatInt(number, 10))
		return c, false
	case p.take("prepend-self"):
		c.kind, c.number = prependSelf, int64(p.number(128))
	case p.take("prepend-neighbor"):
		c.kind, c.number = prependNeighbor, int64(p.number(128))
	case p.take("as-override"):
		c.kind = overrideAS
	case p.take("nexthop", "self"):
		c.kind = nextHopSelf
	case p.take("nexthop", "no-modify"):
		c.kind = keepNextHop
	case p.take("nexthop", "blackhole"), p.take("nexthop", "reject"):
		c.kind = dropTraffic
	case p.take("nexthop"):
		c.kind, c.address = setNextHop, p.address().WithZone("")
	case p.take("origin"):
		origin, ok := route.Origin.ValueNamed(p.token.text)
		if !ok {
			p.expected(`"igp", "egp" or "incomplete"`)
		}
		p.next()
		c.kind, c.number = setOrigin, int64(origin)
	case p.take("pftable"), p.take("rtlabel"):
		p.word("a name")
		return c, false
	case isCommunity:
		p.next()
		p.communityChange(&c, attr)
	default:
		p.word("something to set")
		c.kind, c.doubt = anyChange, p.notUnderstood()
	}
	return c, true
}

func (p *parser) communityChange(c *change, a route.Attr) {
	c.kind = addCommunity
	if p.take("delete") {
		c.kind = deleteCommunity
	}
	value, modelled := p.community(a)
	c.community = value
	if !modelled {
		c.doubt = p.Unsupported(c.pos, "has a type of extended community that is not modelled")
	} else if c.kind == addCommunity && value.Lo != value.Hi {
		fail(c.pos, `a community that is set cannot have "*", so OpenBGPD would refuse the file`)
	}
}

// amount reads a number, which a sign makes relative.
func (p *parser) amount(absolute, relative changeKind) (changeKind, int64) {
	switch {
	case p.take("+"):
		return relative, int64(p.number(math.MaxInt32))
	case p.take("-"):
		return relative, -int64(p.number(math.MaxInt32))
	}
	return absolute, int64(p.number(math.MaxUint32))
}

// The local variables of a session's policy.
const (
	allowed rm.Local = iota
	usesSelf
	keepsNextHop
)

// ownMED is the tag of a route whose MED was set as it came in. OpenBGPD sends such a MED to eBGP neighbors, and no other.
const ownMED = 1

func (r *reader) lowerChanges(changes []change, s subject) (body []rm.Stmt) {
	for _, c := range ordered(changes) {
		body = append(body, r.lowerChange(c, s)...)
	}
	return body
}

func (r *reader) lowerChange(c change, s subject) []rm.Stmt {
	why := rm.Why{Pos: c.pos}
	switch c.kind {
	case setLocalPref:
		return why.Do(lower.Set(route.LocalPref, uint32(c.number))...)
	case addLocalPref:
		return why.Do(lower.Add(route.LocalPref, c.number)...)
	case setMED, addMED:
		actions := lower.Add(route.MED, c.number)
		if c.kind == setMED {
			actions = lower.Set(route.MED, uint32(c.number))
		}
		if s.out {
			return why.Do(actions...)
		}
		return append(why.Do(actions...), rm.Why{}.Do(rm.SetNumber{Attr: route.Tag, Value: ownMED})...)
	case prependSelf:
		return editPath(c, subject{remoteAS: s.localAS})
	case prependNeighbor, overrideAS:
		if s.out {
			return []rm.Stmt{rm.Call{Policy: r.bySender(c)}}
		}
		return editPath(c, s)
	case setNextHop:
		set := append(why.Do(rm.SetAddress{Attr: route.NextHop, Address: c.address}), markNextHop(c.kind, s)...)
		return []rm.Stmt{rm.When(rm.InFamily(route.FamilyOf(c.address)), set...)}
	case dropTraffic, keepNextHop, nextHopSelf:
		return markNextHop(c.kind, s)
	case deleteCommunity, addCommunity:
		return editCommunities(c, s)
	case setOrigin:
		return why.Do(rm.SetNumber{Attr: route.Origin, Value: uint32(c.number)})
	}
	return []rm.Stmt{rm.Anything(c.doubt)}
}

// markNextHop remembers what is to become of the next hop when the route leaves. The last statement about it holds.
func markNextHop(kind changeKind, s subject) []rm.Stmt {
	if !s.out {
		return nil
	}
	return []rm.Stmt{usesSelf.Set(kind == nextHopSelf), keepsNextHop.Set(kind == keepNextHop)}
}

func editCommunities(c change, s subject) []rm.Stmt {
	why, a := rm.Why{Pos: c.pos}, c.community.attr
	switch box, result := c.community.on(s); {
	case c.doubt != nil || result == unsettled:
		return rm.Scramble(cmp.Or(c.doubt, unsettledAt(c.pos)), route.AttrsOf(a))
	case result == tooLarge:
		return nil
	case c.community.inert != nil:
		some := rm.All{rm.HasCommunity{Attr: a, In: rm.Every{}}, rm.Unknown{Doubt: c.community.inert}}
		return []rm.Stmt{rm.When(some, why.Do(rm.Clear(a))...)}
	case c.kind == addCommunity:
		return why.Do(rm.AddCommunities{Attr: a, Values: []route.Community{box.Lo}})
	default:
		return why.Do(rm.DeleteCommunities{Attr: a, Set: asSet(box)})
	}
}

func unsettledAt(pos source.Pos) *rm.Doubt {
	return &rm.Doubt{Pos: pos, Reason: "the session's AS number is not configured, or fits here only in some releases"}
}

// editPath prepends or overrides the AS of the neighbor that a route is from.
func editPath(c change, from subject) []rm.Stmt {
	why := rm.Why{Pos: c.pos}
	switch {
	case from.remoteAS == 0:
		return rm.Scramble(unsettledAt(c.pos), route.AttrsOf(route.ASPath))
	case c.kind == overrideAS:
		return why.Do(rm.ReplaceHops{Each: route.HopsOf(from.remoteAS.Hop()), With: route.PathOf(from.localAS)})
	}
	return why.Do(rm.Prepend{Hops: slices.Repeat(route.PathOf(from.remoteAS), int(c.number))})
}

// bySender returns editPath for a "to" rule, where it goes by the neighbor that the route came from and not by the one that it goes to.
func (r *reader) bySender(c change) *rm.Policy {
	c.pos = source.Pos{} // thousands of rules may share one policy
	if made := r.senderEdits[c]; made != nil {
		return made
	}
	done := rm.Why{}.Accept()
	self := subject{localAS: r.router.AS, remoteAS: r.router.AS}
	body := []rm.Stmt{rm.When(rm.Is(route.Learned, route.FromLocal), append(editPath(c, self), done)...)}
	senders := map[[2]route.ASN][]route.PrefixRange{}
	for _, n := range r.neighbors {
		if n.Address.IsValid() {
			key := [2]route.ASN{n.remoteAS, n.localAS}
			senders[key] = append(senders[key], route.Exactly(route.Host(n.Address)))
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(senders), func(a, b [2]route.ASN) int { return slices.Compare(a[:], b[:]) }) {
		edit := editPath(c, subject{remoteAS: key[0], localAS: key[1]})
		body = append(body, rm.When(rm.InRanges(route.Peer, senders[key]...), append(edit, done)...))
	}
	// A route that is left came from a range of neighbors. Without one there is no such route.
	if i := slices.IndexFunc(r.neighbors, func(n *neighbor) bool { return n.Range.IsValid() }); i >= 0 {
		body = append(body, rm.Scramble(unsettledAt(r.neighbors[i].Pos), route.AttrsOf(route.ASPath))...)
	}
	r.senderEdits[c] = rm.Inline(body...)
	return r.senderEdits[c]
}

package openbgpd

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// set is a prefix-set, an as-set or an origin-set.
type set struct {
	network.Definition
	used bool

	prefixes *rm.PrefixList
	// longer is prefixes with all their more-specifics, once a rule has asked for that.
	longer    *rm.PrefixList
	hasRanges bool
	numbers   route.Hops
	roas      roas
}

type setName struct{ kind, name string }

func (p *parser) define(pos source.Pos, kind string) *set {
	name := setName{kind, p.word("a name")}
	if p.sets[name] != nil {
		fail(pos, "%s %s is defined twice, so OpenBGPD would refuse the file", kind, name.name)
	}
	if !p.is("{") {
		p.expect("{")
	}
	p.sets[name] = &set{Definition: network.Definition{Kind: kind, Name: name.name, Pos: pos}}
	return p.sets[name]
}

func (p *parser) use(kind string) *set {
	pos, name := p.token.pos, p.word("a name")
	found := p.sets[setName{kind, name}]
	if found == nil {
		fail(pos, "%s %s is not defined before this line, so OpenBGPD would refuse the file", kind, name)
	}
	found.used = true
	return found
}

func (p *parser) prefixSet(pos source.Pos) {
	s := p.define(pos, "prefix-set")
	s.prefixes = &rm.PrefixList{Name: s.Name}
	p.list(func() {
		entry, block := p.token.pos, p.prefix()
		ranges, given := p.lengths(block)
		if ranges[0].Lengths.Has(0) && block.Bits() > 0 {
			fail(entry, `a prefix-set cannot have "!=" or "><", so OpenBGPD would refuse the file`)
		}
		s.hasRanges = s.hasRanges || given
		s.prefixes.Entries = append(s.prefixes.Entries, rm.PrefixEntry{PrefixRange: ranges[0], Pos: entry, Permit: true})
	})
}

func (s *set) orLonger() *rm.PrefixList {
	if s.longer == nil {
		s.longer = &rm.PrefixList{Name: s.Name, Entries: slices.Clone(s.prefixes.Entries)}
		for i := range s.longer.Entries {
			s.longer.Entries[i].PrefixRange = route.OrLonger(s.longer.Entries[i].Block)
		}
	}
	return s.longer
}

func (p *parser) asSet(pos source.Pos) {
	s := p.define(pos, "as-set")
	var hops []route.Hop
	p.list(func() { hops = append(hops, p.asNumber().Hop()) })
	slices.Sort(hops)
	s.numbers = route.HopsOf(slices.Compact(hops)...)
}

func (r *reader) unused() (unused []network.Definition) {
	for _, s := range r.sets {
		if !s.used {
			unused = append(unused, s.Definition)
		}
	}
	slices.SortFunc(unused, func(a, b network.Definition) int { return cmp.Or(a.Pos.Compare(b.Pos), cmp.Compare(a.Name, b.Name)) })
	return unused
}

// roas says which AS may originate which prefixes.
type roas struct {
	covered, allowed rm.PrefixList
	byAS             map[route.ASN]*rm.PrefixList
	// expire says that some entry holds only until a date.
	expire bool
	valid  rm.Cond
}

// mostOrigins is the number of AS numbers above which ROAs are not followed AS by AS, which would take proofs minutes.
const mostOrigins = 400

func (p *parser) roa(into *roas) {
	pos, block := p.token.pos, p.prefix()
	ranges, _ := p.lengths(block)
	p.expect("source-as")
	as := p.asNumber()
	if p.take("expires") {
		into.expire = true
		p.word("a time")
	}
	into.covered.Entries = append(into.covered.Entries, rm.PrefixEntry{PrefixRange: route.OrLonger(block), Pos: pos, Permit: true})
	if as == 0 {
		return // it authorizes nobody
	}
	if into.byAS == nil {
		into.byAS = map[route.ASN]*rm.PrefixList{}
	}
	if into.byAS[as] == nil {
		into.byAS[as] = &rm.PrefixList{}
	}
	entry := rm.PrefixEntry{PrefixRange: ranges[0], Pos: pos, Permit: true}
	into.byAS[as].Entries = append(into.byAS[as].Entries, entry)
	into.allowed.Entries = append(into.allowed.Entries, entry)
}

// authorize holds where an entry matches the prefix and the origin. An empty path's origin is the router's own AS.
func (s *roas) authorize(own route.ASN) rm.Cond {
	if s.valid == nil {
		var some []rm.Cond
		for _, as := range slices.Sorted(maps.Keys(s.byAS)) {
			origin := lower.Or(rm.PathEnds{With: route.HopsOf(as.Hop())}, lower.And(rm.Const(as == own), emptyPath))
			some = append(some, rm.All{rm.InList{Attr: route.Prefix, List: s.byAS[as]}, origin})
		}
		s.valid = &rm.Predicate{Cond: lower.Or(some...)}
	}
	return s.valid
}

func (r *reader) inOriginSet(pos source.Pos, s *set) rm.Cond {
	if len(s.roas.byAS) <= mostOrigins {
		return s.roas.authorize(r.router.AS)
	}
	doubt := &rm.Doubt{Pos: pos, Reason: "this origin-set has so many AS numbers that only its prefixes are followed"}
	return rm.All{rm.InList{Attr: route.Prefix, List: &s.roas.allowed}, rm.Unknown{Doubt: doubt}}
}

// validity holds of the routes that were in this state when they came in. Where the ROAs change while the router runs,
// or are too many to follow, the route's rpki attribute stands for them.
func (r *reader) validity(pos source.Pos, state uint32, out bool) rm.Cond {
	covered := rm.InList{Attr: route.Prefix, List: &r.roas.covered}
	switch {
	case r.validates || r.roas.expire || len(r.roas.byAS) > mostOrigins:
		return rm.Is(route.RPKI, state)
	case len(r.roas.covered.Entries) == 0:
		return rm.Const(state == route.NotFound)
	case state == route.NotFound:
		return rm.Not{Cond: covered}
	}
	var valid rm.Cond = rm.Original{Cond: r.roas.authorize(r.router.AS)}
	if out && r.onEntry[overrideAS] {
		valid = rm.Unknown{Doubt: &rm.Doubt{Pos: pos, Reason: "as-override may have changed the origin that was validated"}}
	}
	if state == route.Invalid {
		valid = rm.Not{Cond: valid}
	}
	return rm.All{covered, valid}
}

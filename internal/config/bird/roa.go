package bird

import (
	"net/netip"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// roa authorizes an AS to originate a prefix and its parts, down to a length.
type roa struct {
	pos     source.Pos
	prefix  netip.Prefix
	longest int
	as      uint32
}

// authority is what fills a ROA table.
type authority struct {
	listed []roa
	// live says that the table's verdict is the route's rpki attribute.
	live bool
	// unclear is set where it is neither that, nor given by the list.
	unclear opaque

	// abridged says that only the prefixes of the list are followed, and the rpki attribute stands in for its AS numbers.
	abridged bool

	covered, allowed *rm.PrefixList
	byAS             map[uint32]*rm.PrefixList
	valid            rm.Cond
}

// mostOrigins is the number of AS numbers above which a static table is not followed AS by AS, which would take proofs minutes.
const mostOrigins = 400

// fillAuthorities works out what is in each ROA table.
func (r *reader) fillAuthorities() {
	for _, p := range r.protocols {
		for _, ch := range p.allChannels() {
			switch a := &ch.table.authority; {
			case p.disabled.On:
			case p.kind == "static" && ch.in.isAll():
				a.listed = append(a.listed, p.roas...)
				a.live = a.live || p.outside.Known()
			case p.ignoresLength:
				a.unclear = opaque{pos: p.pos, reason: `with "ignore max length", roa_check passes some routes that are invalid`}
			case p.kind == "rpki" && ch.in.isAll():
				a.live = true
			default:
				a.unclear = notModelled(p.pos, "what this protocol puts in a ROA table")
			}
		}
		if p.peer != nil && !p.disabled.On {
			p.peer.authority.unclear = notModelled(p.pos, "what this protocol puts in a ROA table")
		}
	}
	first := map[string]*table{}
	for _, t := range r.tables {
		a := &t.authority
		if t.kind != "roa4" && t.kind != "roa6" {
			continue
		}
		if r.outside.Known() && !a.live {
			a.unclear = outsideValue(r.outside) // it may fill this table, or not
		}
		a.index()
		if a.abridged = !a.live && len(a.byAS) > mostOrigins; a.abridged {
			r.warn(t.pos, "%s lists more than %d AS numbers, so a route's rpki attribute says whether its origin is among those allowed", t.name, mostOrigins)
		}
		if byAttribute := a.live || a.abridged; byAttribute && first[t.kind] != nil {
			a.unclear = notGiven(t.pos, "how the verdicts of "+t.name+" and "+first[t.kind].name+" relate")
		} else if byAttribute {
			first[t.kind] = t
		}
	}
}

func (a *authority) index() {
	a.covered, a.allowed, a.byAS = &rm.PrefixList{}, &rm.PrefixList{}, map[uint32]*rm.PrefixList{}
	for _, each := range a.listed {
		a.covered.Entries = append(a.covered.Entries, rm.PrefixEntry{PrefixRange: route.OrLonger(each.prefix), Pos: each.pos, Permit: true})
		if each.as == 0 {
			continue // it authorizes nobody
		}
		if a.byAS[each.as] == nil {
			a.byAS[each.as] = &rm.PrefixList{}
		}
		entry := rm.PrefixEntry{PrefixRange: route.Within(each.prefix, each.prefix.Bits(), each.longest), Pos: each.pos, Permit: true}
		a.byAS[each.as].Entries, a.allowed.Entries = append(a.byAS[each.as].Entries, entry), append(a.allowed.Entries, entry)
	}
}

func (c *compiler) roaCheck(t thread, e *roaCheck, arguments []value) []outcome {
	if c.routeless {
		return []outcome{{t, notModelled(e.pos, "roa_check in a constant")}}
	}
	if len(arguments) == 0 {
		var pathless thread
		if t, pathless = c.split(t, e.pos, c.isDefined(t, attribute{e.pos, "bgp_path"})); pathless.at != nil {
			c.abort(pathless, e.pos, "roa_check needs a route with a path")
		}
		arguments = []value{destination{}, number{measure: lastAS, of: &list{snapshot: t.snapshot(route.ASPath)}}}
	}
	return present(outcome{t, c.validity(e, arguments[0], arguments[1])})
}

func (c *compiler) validity(e *roaCheck, subject, origin value) value {
	a := &e.table.authority
	f, isROA := map[string]route.Family{"roa4": route.IPv4, "roa6": route.IPv6}[e.table.kind]
	as, isFixed := origin.(integer)
	last, _ := origin.(number)
	isLast := last.measure == lastAS && last.offset == 0
	var valid, known rm.Cond
	var at snapshot
	switch {
	case !isROA || subject != destination{} || !isFixed && !isLast:
		return c.blame(e.pos, "roa_check on these arguments", subject, origin)
	case a.unclear != opaque{}:
		return a.unclear
	case a.live && isFixed, (a.live || a.abridged) && isLast && (last.of.version != 0 || len(last.of.edits) > 0):
		return notModelled(e.pos, "roa_check on another AS than the origin of the path that came in")
	case a.live:
		valid, known = rm.All{rm.InFamily(f), rm.Is(route.RPKI, route.Valid)}, rm.All{rm.InFamily(f), lower.Not(rm.Is(route.RPKI, route.NotFound))}
	case a.abridged && isLast:
		valid = rm.All{rm.InList{Attr: route.Prefix, List: a.allowed}, rm.Is(route.RPKI, route.Valid)}
		known = rm.Any{rm.InList{Attr: route.Prefix, List: a.covered}, rm.All{rm.InFamily(f), rm.Is(route.RPKI, route.Invalid)}}
	case len(a.listed) == 0:
		return enum("ROA_UNKNOWN")
	case isFixed:
		valid, known = rm.False, rm.InList{Attr: route.Prefix, List: a.covered}
		if own := a.byAS[uint32(as)]; own != nil {
			valid = rm.InList{Attr: route.Prefix, List: own}
		}
	default:
		valid, known = c.authorized(a), rm.InList{Attr: route.Prefix, List: a.covered}
		if len(last.of.edits) > 0 {
			valid = rm.After{Actions: last.of.edits, Cond: valid}
		}
		at = last.of.snapshot
	}
	return &choice{at, []choiceCase{{valid, enums("ROA_VALID")}, {lower.And(known, lower.Not(valid)), enums("ROA_INVALID")}, {lower.Not(known), enums("ROA_UNKNOWN")}}}
}

// authorized holds where a listed ROA matches the prefix and the path's last AS.
func (c *compiler) authorized(a *authority) rm.Cond {
	if a.valid == nil {
		var some rm.Any
		for _, as := range sortedKeys(a.byAS) {
			some = append(some, rm.All{rm.InList{Attr: route.Prefix, List: a.byAS[as]}, rm.PathEnds{With: c.hops(between(as, as))}})
		}
		a.valid = &rm.Predicate{Cond: some}
	}
	return a.valid
}

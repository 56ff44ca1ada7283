package gobgp

import (
	"cmp"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/osrg/gobgp/v3/pkg/config/oc"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// use is all that a statement's meaning depends on besides its text and its neighbor set.
type use struct {
	export bool
	// rewritten is set where the next hop has changed before the policy runs, and member where a confederation segment has.
	rewritten, member bool
	// vpn is set where the policy sees a VRF's route as a VPN route.
	vpn bool
	// local is set for the routes of the daemon itself, and sessionless where the policy is told of no session.
	local, sessionless bool
}

// option reads match-set-options. It is "" if that is not valid.
func (r *reader) option(f field, text string, valid ...string) string {
	if text = cmp.Or(text, "any"); text == "any" || text == "invert" || slices.Contains(valid, text) {
		return text
	}
	r.refused(f, "match-set-options cannot be this here")
	return ""
}

// conditions lowers all but the neighbor set.
func (r *reader) conditions(c *oc.Conditions, u use) rm.Cond {
	var all rm.All
	never := false
	add := func(f field, lower func() rm.Cond) {
		if !r.has(f) {
			return
		}
		cond := lower()
		if value, constant := cond.(rm.Const); constant {
			never = never || !bool(value)
		} else {
			all = append(all, rm.At(r.pos(f), cond))
		}
	}
	b := &c.BgpConditions
	inSet := func(kind string, name *string, option field, text string) {
		add(name, func() rm.Cond { return r.inSet(kind, name, option, text, u) })
	}
	inSet(prefixSet, &c.MatchPrefixSet.PrefixSet, &c.MatchPrefixSet.MatchSetOptions, string(c.MatchPrefixSet.MatchSetOptions))
	inSet(pathSet, &b.MatchAsPathSet.AsPathSet, &b.MatchAsPathSet.MatchSetOptions, string(b.MatchAsPathSet.MatchSetOptions))
	inSet(standardSet, &b.MatchCommunitySet.CommunitySet, &b.MatchCommunitySet.MatchSetOptions, string(b.MatchCommunitySet.MatchSetOptions))
	inSet(extendedSet, &b.MatchExtCommunitySet.ExtCommunitySet, &b.MatchExtCommunitySet.MatchSetOptions, string(b.MatchExtCommunitySet.MatchSetOptions))
	inSet(largeSet, &b.MatchLargeCommunitySet.LargeCommunitySet, &b.MatchLargeCommunitySet.MatchSetOptions, string(b.MatchLargeCommunitySet.MatchSetOptions))
	add(&b.AsPathLength.Operator, func() rm.Cond { return r.onPath(&b.AsPathLength, r.pathLength(&b.AsPathLength), u) })
	add(&b.CommunityCount.Operator, func() rm.Cond { return r.communityCount(&b.CommunityCount) })
	add(&b.RouteType, func() rm.Cond { return r.routeType(&b.RouteType, u) })
	add(&b.RpkiValidationResult, func() rm.Cond { return r.validity(&b.RpkiValidationResult, u) })
	add(&b.NextHopInList, func() rm.Cond { return r.nextHopIn(&b.NextHopInList, u) })
	add(&b.AfiSafiInList, func() rm.Cond { return r.familyIn(&b.AfiSafiInList, u) })
	// Release 3.37 reads these and then loses them, or puts another value in their place.
	lost := func(f field) rm.Cond {
		r.warn(f, "%s does not test this as it is written", release)
		return r.perhaps(f, "releases differ on whether this is tested")
	}
	add(&b.MedEq, func() rm.Cond { return lost(&b.MedEq) })
	add(&b.LocalPrefEq, func() rm.Cond { return lost(&b.LocalPrefEq) })
	add(&b.OriginEq, func() rm.Cond { return lost(&b.OriginEq) })
	r.ignored(&c.CallPolicy, &c.MatchTagSet, &c.InstallProtocolEq)
	switch {
	case r.strays[c] != nil:
		// The other keys have been read even so, since GoBGP may refuse one of them.
		return rm.Unknown{Doubt: r.strays[c]}
	case never:
		return rm.False
	case len(all) == 0:
		return rm.True
	}
	return all
}

// ignored warns of keys that are in GoBGP's model, and that its daemon never reads.
func (r *reader) ignored(fields ...field) {
	for _, f := range fields {
		if r.has(f) {
			r.warn(f, "GoBGP accepts this key and does nothing with it")
		}
	}
}

func (r *reader) inSet(kind string, name *string, at field, option string, u use) rm.Cond {
	if *name == "" {
		return rm.True
	}
	s := r.lookUp(kind, name)
	if kind == prefixSet {
		option = r.option(at, option)
	} else {
		option = r.option(at, option, "all")
	}
	var c rm.Cond = rm.Any(s.members)
	switch {
	case s.unsure != nil || option == "":
		return rm.Unknown{Doubt: cmp.Or(s.unsure, r.broken)}
	case kind == extendedSet && option != "any":
		return r.extendedMatch(s, at, option)
	case option == "invert" && kind == prefixSet:
		c = rm.All{s.family, rm.Not{Cond: c}}
	case option == "invert":
		c = rm.Not{Cond: c}
	case option == "all" && (kind == pathSet || len(s.members) > 0):
		c = rm.All(s.members)
	}
	if kind == pathSet {
		return r.onPath(name, c, u)
	}
	return c
}

// extendedMatch lowers "all" and "invert", for which GoBGP goes through the route's values, and not the set's.
func (r *reader) extendedMatch(s *set, at field, option string) rm.Cond {
	var sure rm.FirstOf
	for _, p := range s.patterns {
		sure = append(sure, union(p.sure)...)
	}
	has := func(set rm.CommunitySet) rm.Cond { return rm.HasCommunity{Attr: route.ExtCommunities, In: set} }
	only := rm.All{has(sure), rm.Not{Cond: has(without(sure))}}
	unsure := r.perhaps(at, "the result depends on the order of the route's extended communities, or on their kinds")
	if option == "invert" {
		return rm.Any{rm.Not{Cond: rm.Any(s.members)}, rm.All{rm.Not{Cond: only}, unsure}}
	}
	possible := append(slices.Clip(sure), union(otherExtended)...)
	for _, p := range s.patterns {
		possible = append(possible, union(p.unsure)...)
	}
	return rm.Any{only, rm.All{rm.Any(s.members), rm.Not{Cond: has(without(possible))}, unsure}}
}

// onPath returns a condition that is certain only where the path has no confederation segment.
func (r *reader) onPath(at field, c rm.Cond, u use) rm.Cond {
	unsure := r.perhaps(at, "how this sees a confederation segment is not modelled")
	switch segment := rm.InPath(route.AnyMember); {
	case u.member:
		return unsure
	case r.config.Global.Confederation.Config.Enabled:
		return rm.Any{rm.All{rm.Not{Cond: segment}, c}, rm.All{segment, unsure}}
	}
	return c
}

// bounds returns the counts that pass a comparison.
func (r *reader) bounds(operator *oc.AttributeComparison, value uint32) (lo, hi int, d *rm.Doubt) {
	const most = 2048 // no BGP message holds a longer list
	n := int(min(value, most))
	switch strings.TrimPrefix(string(*operator), "attribute-") {
	case "eq":
		return n, n, nil
	case "ge":
		return n, rm.Unbounded, nil
	case "le":
		if n == most {
			n = rm.Unbounded
		}
		return 0, n, nil
	}
	return 0, 0, r.refused(operator, "the operator is not eq, ge or le")
}

func (r *reader) pathLength(c *oc.AsPathLength) rm.Cond {
	lo, hi, d := r.bounds(&c.Operator, c.Value)
	if d != nil {
		return rm.Unknown{Doubt: d}
	}
	return rm.PathCount{Of: route.AnyAS, Lo: lo, Hi: hi}
}

// communityCount is exact for none and for some, since a route can repeat a value.
func (r *reader) communityCount(c *oc.CommunityCount) rm.Cond {
	lo, hi, d := r.bounds(&c.Operator, c.Value)
	if d != nil {
		return rm.Unknown{Doubt: d}
	}
	some, passes := rm.HasCommunity{Attr: route.Communities, In: rm.Every{}}, r.perhaps(c, "communities are not counted")
	if hi == 0 || lo <= 1 && hi == rm.Unbounded {
		passes = rm.Const(hi != 0)
	}
	return rm.Any{rm.All{rm.Not{Cond: some}, rm.Const(lo == 0)}, rm.All{some, passes}}
}

var fromLocal = rm.Is(route.Learned, route.FromLocal)

func (r *reader) routeType(t *oc.RouteType, u use) rm.Cond {
	switch {
	case *t == "" || *t == oc.ROUTE_TYPE_NONE:
		return rm.True
	case t.Validate() != nil:
		return rm.Unknown{Doubt: r.refused(t, "route-type is not local, internal or external")}
	case u.local || !u.export && *t == oc.ROUTE_TYPE_LOCAL:
		return rm.Const(u.local && *t == oc.ROUTE_TYPE_LOCAL)
	case *t == oc.ROUTE_TYPE_LOCAL:
		return fromLocal
	case *t == oc.ROUTE_TYPE_INTERNAL:
		return rm.NumberIn{Attr: route.Learned, Lo: route.FromIBGP, Hi: route.FromClient}
	}
	return rm.NumberIn{Attr: route.Learned, Lo: route.FromEBGP, Hi: route.FromMember}
}

func (r *reader) validity(result *oc.RpkiValidationResultType, u use) rm.Cond {
	state, known := route.RPKI.ValueNamed(strings.ReplaceAll(string(*result), "-", ""))
	switch {
	case *result == "" || *result == oc.RPKI_VALIDATION_RESULT_TYPE_NONE:
		return rm.True
	case !known || result.Validate() != nil:
		return rm.Unknown{Doubt: r.refused(result, "this is not valid, invalid or not-found")}
	case u.vpn:
		return r.perhaps(result, "GoBGP does not validate VPN routes as it does others")
	case len(r.config.RpkiServers) > 0:
		return rm.Is(route.RPKI, state)
	}
	return rm.All{rm.Any{rm.Const(state == route.NotFound), rm.Is(route.RPKI, state)}, r.perhaps(result, "the file has no RPKI server")}
}

func (r *reader) nextHopIn(items *[]string, u use) rm.Cond {
	var ranges []route.PrefixRange
	for i, text := range *items {
		block, ok := parseBlock(text)
		if !ok {
			return rm.Unknown{Doubt: r.refused(&(*items)[i], "this is not an address or a prefix")}
		}
		ranges = append(ranges, route.OrLonger(block))
	}
	switch {
	case len(ranges) == 0:
		return rm.True
	case u.export && (u.rewritten || r.setsNextHop):
		return r.perhaps(items, "this tests the next hop that the route had in the table, which is not known here")
	}
	return rm.InRanges(route.NextHop, ranges...)
}

var (
	unicastNames = [...]oc.AfiSafiType{route.IPv4: oc.AFI_SAFI_TYPE_IPV4_UNICAST, route.IPv6: oc.AFI_SAFI_TYPE_IPV6_UNICAST}
	// vpnNames goes by network.VPN, and so also by route.Family.
	vpnNames = [...]oc.AfiSafiType{oc.AFI_SAFI_TYPE_L3VPN_IPV4_UNICAST, oc.AFI_SAFI_TYPE_L3VPN_IPV6_UNICAST, oc.AFI_SAFI_TYPE_L2VPN_EVPN}
)

func (r *reader) familyIn(names *[]oc.AfiSafiType, u use) rm.Cond {
	if len(*names) == 0 || slices.ContainsFunc(*names, func(name oc.AfiSafiType) bool { return name.Validate() != nil }) {
		return rm.Unknown{Doubt: r.unsupported(r.pos(names), "this list is empty, or names a family that is not known")}
	}
	var some rm.Any
	for _, f := range route.Families {
		if u.vpn && slices.Contains(*names, vpnNames[f]) || !u.vpn && slices.Contains(*names, unicastNames[f]) {
			some = append(some, rm.InFamily(f))
		}
	}
	return some
}

// actions lowers a statement's actions, in GoBGP's order.
func (r *reader) actions(a *oc.Actions, u use) (body []rm.Stmt) {
	if d := r.strays[a]; d != nil {
		body = []rm.Stmt{rm.Anything(d)}
	}
	b := &a.BgpActions
	standard, extended, large := &b.SetCommunity, &b.SetExtCommunity, &b.SetLargeCommunity
	r.ignored(&a.IgpActions, &standard.SetCommunityMethod.CommunitySetRef, &extended.SetExtCommunityMethod.ExtCommunitySetRef)
	largeOption := string(large.Options)
	r.lines.set(&largeOption, r.lines.of(&large.Options))
	body = slices.Concat(body,
		r.changeCommunities(route.Communities, standard, &standard.Options, &standard.SetCommunityMethod.CommunitiesList),
		r.changeCommunities(route.ExtCommunities, extended, &extended.Options, &extended.SetExtCommunityMethod.CommunitiesList),
		r.changeCommunities(route.LargeCommunities, large, &largeOption, &large.SetLargeCommunityMethod.CommunitiesList),
		r.changeMED(&b.SetMed), r.prepend(&b.SetAsPathPrepend, u), r.changeNextHop(&b.SetNextHop, u))
	if b.SetLocalPref != 0 {
		body = append(body, r.why(&b.SetLocalPref).Do(rm.SetLocalPref(b.SetLocalPref, route.LocalPrefPresent)...)...)
	} else if r.has(&b.SetLocalPref) {
		r.warn(&b.SetLocalPref, "GoBGP takes a local preference of 0 for none, and leaves the route's as it is")
	}
	if v, ok := route.Origin.ValueNamed(string(b.SetRouteOrigin)); ok {
		body = append(body, r.why(&b.SetRouteOrigin).Do(rm.SetNumber{Attr: route.Origin, Value: v})...)
	} else if b.SetRouteOrigin != "" {
		body = append(body, rm.Scramble(r.unsupported(r.pos(&b.SetRouteOrigin), "this is not igp, egp or incomplete"), route.AttrsOf(route.Origin))...)
	}
	switch why := r.why(&a.RouteDisposition); a.RouteDisposition {
	case oc.ROUTE_DISPOSITION_ACCEPT_ROUTE:
		return append(body, why.Accept())
	case oc.ROUTE_DISPOSITION_REJECT_ROUTE:
		return append(body, why.Reject())
	case oc.ROUTE_DISPOSITION_NONE, "":
		return body
	default:
		return append(body, rm.Anything(r.unsupported(why.Pos, "route-disposition is not accept-route, reject-route or none")))
	}
}

var medChange = regexp.MustCompile(`^([+-]?)(\d+)$`)

func (r *reader) changeMED(value *oc.BgpSetMedType) []rm.Stmt {
	if *value == "" {
		return nil
	}
	why, parts := r.why(value), medChange.FindStringSubmatch(strings.TrimSpace(string(*value)))
	delta, err := strconv.ParseInt(strings.TrimSpace(string(*value)), 10, 64)
	switch {
	case parts == nil || err != nil || max(delta, -delta) > math.MaxUint32:
		return rm.Scramble(r.unsupported(why.Pos, "this is not a MED such as 10, +10 or -10"), route.AttrsOf(route.MED, route.HasMED))
	case parts[1] == "":
		return why.Do(rm.SetMED(uint32(delta))...)
	}
	// A sum that is out of range changes nothing.
	fits := rm.NumberIn{Attr: route.MED, Lo: uint32(max(-delta, 0)), Hi: uint32(math.MaxUint32 - max(delta, 0))}
	return []rm.Stmt{rm.When(fits, why.Do(rm.AddNumber{Attr: route.MED, Delta: delta}, rm.SetNumber{Attr: route.HasMED, Value: 1})...)}
}

func (r *reader) prepend(c *oc.SetAsPathPrepend, u use) []rm.Stmt {
	var action rm.Action = rm.RepeatFirst{Times: int(c.RepeatN)}
	path := route.AttrsOf(route.ASPath)
	switch as, ok := route.ParseNumber(c.As); {
	case c.As == "" || c.RepeatN == 0:
		if r.has(c) {
			r.warn(c, "without both \"as\" and \"repeat-n\", nothing is prepended")
		}
		return nil
	case ok:
		action = rm.Prepend{Hops: slices.Repeat(route.PathOf(route.ASN(as)), int(c.RepeatN))}
	case c.As != "last-as":
		return rm.Scramble(r.unsupported(r.pos(&c.As), "this is not an AS number or last-as"), path)
	}
	if r.config.Global.Confederation.Config.Enabled && (!u.rewritten || u.member) {
		return rm.Scramble(r.doubt(c, "prepending inside a confederation is not modelled"), path)
	}
	return r.why(&c.As).Do(action)
}

func (r *reader) changeNextHop(value *oc.BgpNextHopType, u use) []rm.Stmt {
	why, d := r.why(value), r.doubt(value, "the configuration does not give the next hop that this sets")
	end, ofSession := map[oc.BgpNextHopType]rm.End{"self": rm.SelfEnd, "peer-address": rm.PeerEnd}[*value]
	a, err := netip.ParseAddr(string(*value))
	switch {
	case *value == "", *value == "unchanged" && !u.export, ofSession && u.sessionless:
		return nil
	case ofSession:
		return why.Do(rm.SetFromSession{Attr: route.NextHop, End: end, Doubt: d})
	case err == nil && a.Zone() == "":
		return why.Do(rm.SetAddress{Attr: route.NextHop, Address: a})
	case *value != "unchanged":
		d = r.refused(value, "this is not an address, self, peer-address or unchanged")
	}
	return why.Do(rm.Havoc{Attr: route.NextHop, Doubt: d})
}

package xr

import (
	"math"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

var verbs = []string{"pass", "done", "drop", "apply", "set", "delete", "prepend", "replace", "remove", "add", "var", "suppress-route", "unsuppress-route"}

// touches holds what an action may change, by its second word, if the rest is not understood.
var touches = map[string]route.Attrs{
	"med": route.AttrsOf(route.MED, route.HasMED), "metric-type": route.AttrsOf(route.MED, route.HasMED),
	"local-preference": route.AttrsOf(route.LocalPref, route.LocalPrefState),
	"weight":           route.AttrsOf(route.Weight), "tag": route.AttrsOf(route.Tag), "origin": route.AttrsOf(route.Origin),
	"next-hop": route.AttrsOf(route.NextHop), "as-path": route.AttrsOf(route.ASPath),
	"community": route.AttrsOf(route.Communities), "large-community": route.AttrsOf(route.LargeCommunities),
	"extcommunity": route.AttrsOf(route.ExtCommunities), "vpn-distinguisher": route.AttrsOf(route.ExtCommunities),
}

// objects holds what can be set. All but those of touches are for forwarding, for the choice of a path, or for other protocols.
var objects = strings.Fields(`med metric-type local-preference weight tag origin next-hop as-path community large-community extcommunity vpn-distinguisher
	administrative-distance aigp-metric attribute-set c-multicast-routing core-tree dampening eigrp-metric fallback-vrf-lookup flow-tag forward-class
	ip-precedence isis-metric label label-index label-mode level load-balance lsm-root ospf-metric path-selection qos-group rib-metric rip-metric rip-tag
	rpf-topology spf-priority srv6-alloc-mode traffic-index`)

func (x *expander) action(pos source.Pos, w words) *piece {
	w, bound := x.substitute(pos, w, x.arguments)
	why, verb := rm.Why{Pos: pos}, w.one(verbs...)
	switch {
	case verb == "apply":
		return x.apply(pos, w)
	case verb == "" || slices.ContainsFunc(w, func(word string) bool { return slices.Contains(verbs, strings.ToLower(word)) }):
		// Several statements on one line may end the policy.
	case verb == "var":
		return x.assign(pos, w, bound)
	case slices.Contains([]string{"set", "delete", "prepend", "replace", "remove", "add"}, verb):
		return x.change(pos, verb, w, bound)
	case !w.done():
	case verb == "pass":
		return x.passing(always)
	case verb == "drop":
		return doing(traits{drops: true}, why.Reject())
	case verb == "done" && x.asCondition:
		return &piece{size: 1, traits: traits{finishes: true}, passes: never, stops: always}
	case verb == "done":
		return doing(traits{finishes: true}, why.Accept())
	default:
		return inTurn(doing(traits{suppresses: verb == "suppress-route", unsuppresses: verb == "unsuppress-route"}), x.passing(always))
	}
	return x.anything(x.notUnderstood(pos))
}

func (x *expander) assign(pos source.Pos, w words, bound bool) *piece {
	name := w.variable()
	value, ok := w.number()
	if !bound {
		return x.anything(unboundDoubt(pos))
	} else if name == "" || !ok || !w.done() {
		return x.anything(x.notUnderstood(pos))
	}
	where := always
	for _, pathCond := range x.pathConds {
		where = and(where, pathCond)
	}
	x.assigned, x.lowered = append(x.assigned, assignment{name, value, where}), x.lowered+len(x.pathConds)
	return inTurn(doing(traits{usesVariables: true}), x.passing(unknownTest(lower.Unconfirmed(pos, "whether setting a variable passes the route"))))
}

// change lowers an action on an attribute, which also passes the route.
func (x *expander) change(pos source.Pos, verb string, w words, bound bool) *piece {
	object := w.one(objects...)
	attrs, modelled := touches[object]
	if object == "" {
		return x.anything(x.notUnderstood(pos))
	} else if !modelled {
		return x.passing(always)
	}
	t := traits{writes: attrs, overwrites: attrs, asksPeer: mentionsPeer(w)}
	var block []rm.Stmt
	ok := false
	if bound {
		block, ok = x.edit(rm.Why{Pos: pos}, verb+" "+object, &w, &t)
	}
	switch {
	case !bound:
		block = rm.Scramble(unboundDoubt(pos), attrs)
	case !ok || !w.done():
		block, t.overwrites, t.unmarks = rm.Scramble(x.notUnderstood(pos), attrs), attrs, verb == "delete" && object == "community"
	case len(block) == 0:
		t.writes, t.overwrites = 0, 0
	}
	if x.sparesReflected && len(block) > 0 {
		d := lower.Unconfirmed(pos, `that this changes a reflected route without "ibgp policy out enforce-modifications"`)
		block = []rm.Stmt{rm.When(rm.Any{rm.Not{Cond: fromIBGP}, rm.Unknown{Doubt: d}}, block...)}
	}
	return inTurn(doing(t, block...), x.passing(always))
}

func (x *expander) edit(why rm.Why, action string, w *words, t *traits) ([]rm.Stmt, bool) {
	switch action {
	case "set med":
		if w.one("igp-cost") != "" {
			return lower.Measured(why.Pos, touches["med"]), true
		} else if w.one("max-reachable") != "" {
			return why.Do(rm.SetMED(math.MaxUint32)...), true
		}
		return x.setNumber(why, w, route.MED, rm.SetNumber{Attr: route.HasMED, Value: 1})
	case "set metric-type":
		if kind := w.next(); abbreviates(kind, "internal") {
			return lower.Measured(why.Pos, touches["med"]), true
		}
		return nil, true
	case "set local-preference":
		return x.setNumber(why, w, route.LocalPref, rm.SetNumber{Attr: route.LocalPrefState, Value: route.LocalPrefPresent})
	case "set weight", "set tag":
		n, ok := w.number()
		return why.Do(rm.SetNumber{Attr: map[string]route.Attr{"set weight": route.Weight, "set tag": route.Tag}[action], Value: n}), ok
	case "set origin":
		v, ok := route.Origin.ValueNamed(w.one(route.Origin.Values()...))
		return why.Do(rm.SetNumber{Attr: route.Origin, Value: v}), ok
	case "set next-hop":
		return x.setNextHop(why, w)
	case "set vpn-distinguisher":
		w.next()
		return why.Do(addOther), true
	case "prepend as-path", "replace as-path", "remove as-path":
		return x.editPath(why, action, w)
	case "set community", "set large-community", "set extcommunity":
		return x.setCommunities(why, strings.TrimPrefix(action, "set "), w, t)
	case "delete community", "delete large-community", "delete extcommunity":
		return x.deleteCommunities(why, strings.TrimPrefix(action, "delete "), w, t)
	}
	return nil, false
}

// setNumber reads N, +N or -N. Present marks the attribute as being there.
func (x *expander) setNumber(why rm.Why, w *words, a route.Attr, present rm.Action) ([]rm.Stmt, bool) {
	text := strings.Join(*w, "")
	digits := strings.TrimLeft(text, "+-")
	n, ok := route.ParseNumber(digits)
	if !ok || len(text) > len(digits)+1 || len(*w) > 1+len(text)-len(digits) {
		return nil, false
	}
	*w = nil
	var block []rm.Stmt
	if a == route.MED && x.role == outbound && x.kind == network.EBGP {
		unsent := rm.All{rm.Is(route.HasMED, 0), rm.AtLeast(a, 1), rm.Unknown{Doubt: lower.Unconfirmed(why.Pos, "what is added to where the MED would not be sent")}}
		block = []rm.Stmt{rm.When(unsent, rm.Why{}.Do(rm.SetNumber{Attr: a})...)}
	}
	switch delta := int64(n); {
	case text == digits:
		return why.Do(rm.SetNumber{Attr: a, Value: n}, present), true
	case x.written.Has(a):
		return append(rm.Scramble(lower.Unconfirmed(why.Pos, "whether this adds to the original value or to the one set earlier"), route.AttrsOf(a)), why.Do(present)...), true
	case text[0] == '-':
		return append(block, why.Do(rm.AddNumber{Attr: a, Delta: -delta}, present)...), true
	default:
		return append(block, why.Do(rm.AddNumber{Attr: a, Delta: delta}, present)...), true
	}
}

func (x *expander) setNextHop(why rm.Why, w *words) ([]rm.Stmt, bool) {
	d := &rm.Doubt{Pos: why.Pos, Reason: "this next hop is not known until the router runs"}
	anyValue := why.Do(rm.Havoc{Attr: route.NextHop, Doubt: d})
	address, isAddress := w.address()
	keyword := w.one("self", "peer-address", "discard", "unchanged")
	w.take("destination-vrf")
	switch {
	case isAddress:
		set := why.Do(rm.SetAddress{Attr: route.NextHop, Address: address})
		return []rm.Stmt{rm.If{Cond: rm.InFamily(route.FamilyOf(address)), Then: set, Else: anyValue}}, keyword == ""
	case keyword == "discard":
		return nil, true
	case keyword == "self" && x.role == outbound:
		return why.Do(rm.SetFromSession{Attr: route.NextHop, End: rm.SelfEnd, Doubt: d}), true
	case keyword == "peer-address" && x.role == inbound:
		return why.Do(rm.SetFromSession{Attr: route.NextHop, End: rm.PeerEnd, Doubt: d}), true
	}
	return anyValue, keyword != ""
}

const maxPrepends = 63

func (x *expander) editPath(why rm.Why, action string, w *words) (block []rm.Stmt, ok bool) {
	anyValue := func(what string) []rm.Stmt { return rm.Scramble(lower.Unconfirmed(why.Pos, what), touches["as-path"]) }
	switch action {
	case "prepend as-path":
		block, ok = x.prepend(why, w)
	case "remove as-path":
		ok = w.take("private-as")
		var acts rm.Cond = rm.True
		if w.take("entire-aspath") {
			acts = rm.Not{Cond: rm.InPath(route.AnyAS.Minus(route.PrivateAS))}
		}
		block = []rm.Stmt{rm.When(acts, why.Do(rm.ReplaceHops{Each: route.PrivateAS})...)}
	default:
		each := route.Hops(nil)
		if keyword := w.one("private-as", "all"); keyword == "private-as" {
			each, ok = route.PrivateAS, true
		} else if keyword == "all" {
			*w, ok = nil, true
		} else if list, isList := asList(w.next()); isList {
			if ok = true; len(list) == 1 {
				each = list
			}
		}
		block = why.Do(rm.ReplaceHops{Each: each, With: route.PathOf(x.own)})
		if each == nil || x.own == 0 {
			block = anyValue("which AS numbers this replaces, or by which")
		}
	}
	if x.confederation {
		block = []rm.Stmt{rm.If{Cond: rm.InPath(route.AnyMember), Then: anyValue("what this does to a path with a confederation segment"), Else: block}}
	}
	if !x.onSession() || x.kind != network.EBGP {
		block = maybe(lower.Unconfirmed(why.Pos, "that a path can be changed other than on an eBGP session"), block...)
	}
	return block, ok
}

// maybe returns statements that may or may not run.
func maybe(d *rm.Doubt, block ...rm.Stmt) []rm.Stmt {
	return []rm.Stmt{rm.When(rm.Unknown{Doubt: d}, block...)}
}

func (x *expander) prepend(why rm.Why, w *words) ([]rm.Stmt, bool) {
	keyword := w.one("most-recent", "own-as")
	as, ok := x.own, true
	if keyword == "" {
		as, ok = w.as()
	}
	times, counted := w.number()
	if !counted {
		times = 1
	}
	if !ok || times > maxPrepends {
		return nil, false
	}
	fixed, repeated := why.Do(rm.Prepend{Hops: slices.Repeat(route.PathOf(as), int(times))}), why.Do(rm.RepeatFirst{Times: int(times)})
	if as == 0 {
		fixed = rm.Scramble(lower.Unconfirmed(why.Pos, "which of the router's AS numbers goes into the path"), touches["as-path"])
	}
	switch {
	case keyword != "most-recent":
		return fixed, true
	case x.role == inbound:
		return repeated, true
	}
	return []rm.Stmt{rm.If{Cond: rm.Unknown{Doubt: lower.Unconfirmed(why.Pos, "whether the most recent AS is our own here")}, Then: fixed, Else: repeated}}, true
}

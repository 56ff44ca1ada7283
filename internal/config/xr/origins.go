package xr

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// table lowers the sources of one family's routes.
type table struct {
	*process
	f    route.Family
	mode *node
	// doubt is a statement that may originate any route.
	doubt *rm.Doubt
}

func (p *process) lowerOrigins() {
	var suppressed rm.Any
	for _, f := range route.Families {
		t := &table{process: p, f: f, mode: p.own.family(unicast[f])}
		t.doubt = cmp.Or(p.strangeIn(t.mode), p.doubt)
		t.lowerNetworks()
		for line := range t.mode.each("redistribute") {
			t.lowerRedistribution(line)
		}
		suppressed = append(suppressed, t.lowerAggregates()...)
		if d := t.doubt; d != nil {
			t.add(d.Pos, rm.All{rm.InFamily(f), rm.Unknown{Doubt: d}}, p.router.Start(route.ByOther), rm.Scramble(d, route.Editable))
		}
	}
	if len(suppressed) > 0 {
		p.router.Suppressed = suppressed
	}
}

// add makes an origin. Its first block starts the route.
func (t *table) add(pos source.Pos, seeds rm.Cond, blocks ...[]rm.Stmt) *network.Origin {
	blocks = slices.Insert(blocks, 1, t.preference)
	o := &network.Origin{Pos: pos, Seeds: &rm.Predicate{Cond: seeds}, Policy: rm.Inline(slices.Concat(blocks...)...)}
	t.router.Origins = append(t.router.Origins, o)
	return o
}

// understood reports whether all of a statement was read, and puts the table in doubt if not.
func (t *table) understood(line *node, w words, ok bool) bool {
	if ok = ok && w.done(); !ok {
		t.doubt = cmp.Or(t.doubt, t.notUnderstood(line.pos))
	}
	return ok
}

func (t *table) prefix(w *words) (netip.Prefix, bool) {
	p, ok := w.prefix()
	return p.Masked(), ok && route.FamilyOf(p.Addr()) == t.f
}

// policyOption reads "route-policy NAME", if it comes next.
func (w *words) policyOption() (ref reference) {
	if ahead := *w; ahead.take("route-policy") && !ahead.done() {
		ref, _ = ahead.reference()
		*w = ahead
	}
	return ref
}

func (t *table) through(pos source.Pos, ref reference) []rm.Stmt {
	if ref.name == "" {
		return nil
	}
	return rm.Through(t.attach(pos, ref, t.useFor(originating), t.f).Policy)
}

func entry(pos source.Pos, p netip.Prefix) rm.PrefixEntry {
	return rm.PrefixEntry{PrefixRange: route.Exactly(p), Pos: pos, Permit: true}
}

func inList(list *rm.PrefixList) rm.Cond { return rm.InList{Attr: route.Prefix, List: list} }

// lowerNetworks makes one origin of all the statements that share a policy.
func (t *table) lowerNetworks() {
	lists := map[reference]*rm.PrefixList{}
	for line := range t.mode.each("network") {
		w := line.words()
		p, ok := t.prefix(&w)
		backdoor := w.take("backdoor")
		ref := w.policyOption()
		if w.take("multipath"); !t.understood(line, w, ok) || backdoor {
			continue
		}
		if lists[ref] == nil {
			lists[ref] = &rm.PrefixList{}
			igp := rm.Why{}.Do(rm.SetNumber{Attr: route.Origin, Value: route.IGP})
			o := t.add(line.pos, inList(lists[ref]), t.router.Start(route.ByOther, route.MED, route.Tag), igp, lower.WithMED, t.through(line.pos, ref))
			o.Statements = lists[ref]
		}
		lists[ref].Entries = append(lists[ref].Entries, entry(line.pos, p))
	}
}

func (t *table) lowerRedistribution(line *node) {
	w := line.words()
	name := w.one(protocolNames...)
	protocol, metric := protocolOf(name), t.setting("default-metric")
	listed := protocol == route.ByConnected || protocol == route.ByStatic
	rest, ok := lower.WithMED, name != "" && name != "bgp"
	if metric != nil {
		given := metric.words()
		n, isNumber := given.number()
		set := rm.Why{Pos: metric.pos}.Do(rm.SetMED(n)...)
		t.understood(metric, given, isNumber)
		if rest = set; protocol == route.ByConnected || metric != t.own.get("default-metric") {
			rest = slices.Concat(lower.WithMED, maybe(lower.Unconfirmed(metric.pos, "that the default metric is given to these routes"), set...))
		}
	}
	if !listed && name != "rip" && name != "lisp" && name != "mobile" && name != "subscriber" {
		w.next() // the process
	}
	var ref reference
	for ok && !w.done() {
		if r := w.policyOption(); r.name != "" {
			ref = r
		} else if w.take("metric") {
			var n uint32
			n, ok = w.number()
			rest = rm.Why{Pos: line.pos}.Do(rm.SetMED(n)...)
		} else {
			// Kinds and levels of route only narrow what is arbitrary anyway.
			ok = w.next() == "multipath" || !listed
		}
	}
	if !t.understood(line, w, ok) {
		return
	}
	if t.router.VRF != network.DefaultVRF && (protocol == route.ByOSPF || protocol == route.ByEIGRP) {
		rest = slices.Concat(rest, perhapsMark(line.pos))
	}
	rest = slices.Concat(rest, t.through(line.pos, ref))
	allowed := rm.All{rm.InFamily(t.f)}
	if t.setting("default-information originate") == nil {
		unasked := rm.Unknown{Doubt: lower.Unconfirmed(line.pos, `that a default route needs "default-information originate"`)}
		allowed = append(allowed, rm.Any{rm.Not{Cond: rm.InRanges(route.Prefix, route.Exactly(t.f.Default()))}, unasked})
	}
	var more rm.Cond = rm.True
	if listed {
		routes, unlisted := t.configured(protocol)
		for _, group := range routes {
			set := rm.Why{}.Do(rm.SetNumber{Attr: route.Tag, Value: group.tag}, rm.SetNumber{Attr: route.MED, Value: group.metric})
			t.add(line.pos, rm.All{allowed, inList(group.list)}, t.router.Start(protocol), set, rest)
		}
		if unlisted == nil {
			return
		}
		more = rm.Unknown{Doubt: unlisted}
	}
	t.add(line.pos, rm.All{allowed, more}, t.router.Start(protocol, route.MED, route.Tag), rest)
}

type routeMarks struct{ tag, metric uint32 }

// routeGroup is the connected or static routes that have the same tag and metric.
type routeGroup struct {
	routeMarks
	list *rm.PrefixList
}

// configured returns the connected or static routes, and the reason that there may be more.
func (t *table) configured(protocol uint32) (groups []routeGroup, unlisted *rm.Doubt) {
	lists := map[routeMarks]*rm.PrefixList{}
	add := func(pos source.Pos, p netip.Prefix, m routeMarks) {
		if lists[m] == nil {
			lists[m] = &rm.PrefixList{}
			groups = append(groups, routeGroup{m, lists[m]})
		}
		lists[m].Entries = append(lists[m].Entries, entry(pos, p.Masked()))
	}
	if protocol == route.ByConnected {
		for _, f := range t.byVRF[t.router.VRF] {
			mode := t.top.named("interface", f.Name)
			for _, p := range f.Addresses {
				if route.FamilyOf(p.Addr()) == t.f && !f.Shutdown.On && (p.Addr().Is4() || !p.Addr().IsLinkLocalUnicast()) {
					add(mode.pos, p, routeMarks{tag: routeTag(mode, p)})
				}
			}
		}
		return groups, t.unlisted
	}
	static := t.top.get("router static")
	places := []*node{static.named("vrf", t.router.VRF)}
	if t.router.VRF == network.DefaultVRF {
		places = append(places, static)
	}
	for _, vrf := range places {
		unlisted = cmp.Or(unlisted, t.strangeIn(static, vrf, vrf.family(unicast[t.f])))
		for line := range vrf.family(unicast[t.f]).each("") {
			w := line.words()
			if p, ok := t.prefix(&w); ok {
				add(line.pos, p, routeMarks{numberAfter(w, "tag"), numberAfter(w, "metric")})
			} else {
				unlisted = cmp.Or(unlisted, t.notUnderstood(line.pos))
			}
		}
	}
	return groups, unlisted
}

// routeTag returns the tag of an interface's subnet.
func routeTag(mode *node, p netip.Prefix) uint32 {
	return numberAfter(cmp.Or(mode.named("ipv4 address", p.String()), mode.named("ipv6 address", p.String())).words(), "route-tag")
}

// numberAfter returns the value of an option, or 0.
func numberAfter(w words, keyword string) uint32 {
	for !w.done() {
		if w.one("description", "vrf", "track") != "" {
			w.next()
		} else if word := w.next(); len(word) > 1 && abbreviates(word, keyword) {
			n, _ := w.number()
			return n
		}
	}
	return 0
}

// lowerAggregates adds the aggregates, and returns conditions for the routes that they suppress.
func (t *table) lowerAggregates() (suppressed []rm.Cond) {
	all, sure, unsure := &rm.PrefixList{}, &rm.PrefixList{}, &rm.PrefixList{}
	for line := range t.mode.each("aggregate-address") {
		w := line.words()
		p, ok := t.prefix(&w)
		var ref reference
		given := map[string]bool{}
		for ok && !w.done() {
			if r := w.policyOption(); r.name != "" {
				ref = r
			} else if option := w.one("as-set", "as-confed-set", "summary-only", "description"); option == "description" {
				w = nil
			} else {
				given[option], ok = true, option != ""
			}
		}
		if !t.understood(line, w, ok) {
			continue
		}
		policy := t.lowerAggregate(line.pos, p, ref, given["as-set"] || given["as-confed-set"])
		hidden := rm.PrefixEntry{PrefixRange: route.Within(p, p.Bits()+1, t.f.Bits()), Pos: line.pos, Permit: true}
		switch all.Entries = append(all.Entries, entry(line.pos, p)); {
		case given["summary-only"] && !policy.unsuppresses && !policy.drops && !policy.tests:
			sure.Entries = append(sure.Entries, hidden)
		case given["summary-only"] || policy.suppresses:
			unsure.Entries = append(unsure.Entries, hidden)
		}
	}
	sometimes := func(list *rm.PrefixList) rm.Cond {
		return rm.Unknown{Doubt: lower.Unconfirmed(list.Entries[0].Pos, "that an aggregate suppresses this route")}
	}
	if len(sure.Entries) > 0 {
		suppressed = append(suppressed, rm.All{inList(sure), rm.Any{rm.Not{Cond: inList(all)}, sometimes(sure)}})
	}
	if len(unsure.Entries) > 0 {
		suppressed = append(suppressed, rm.All{inList(unsure), sometimes(unsure)})
	}
	return suppressed
}

func (t *table) lowerAggregate(pos source.Pos, p netip.Prefix, ref reference, asSet bool) traits {
	// Its origin is the worst of its contributors', which may be any.
	start, body := t.router.Start(route.ByAggregate, route.Origin), []rm.Stmt(nil)
	if asSet {
		d := &rm.Doubt{Pos: pos, Reason: "with as-set, the aggregate takes the paths and communities of its contributors"}
		body = append(body, rm.Scramble(d, route.AttrsOf(route.ASPath, route.Communities, route.LargeCommunities, route.ExtCommunities))...)
	}
	policy := &attached{}
	if ref.name != "" {
		policy = t.attach(pos, ref, t.useFor(summarizing), t.f)
		body = append(body, rm.Call{Policy: policy.Policy})
	}
	if policy.tests {
		d := &rm.Doubt{Pos: pos, Reason: "the policy runs once for each route under the aggregate, and each run may change it"}
		body = append(body, maybe(d, rm.Scramble(d, policy.writes)...)...)
	}
	t.add(pos, rm.InRanges(route.Prefix, route.Exactly(p)), start, body)
	return policy.traits
}

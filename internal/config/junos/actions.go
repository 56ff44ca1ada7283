package junos

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// inertActions change nothing that BGP sends or that a modelled condition reads.
var inertActions = setOf(`aigp-originate aigp-adjust analyze bgp-output-queue-priority class color color2 cos-next-hop-map damping
	destination-class dynamic-tunnel-attributes external forwarding-class get-route-range install-nexthop install-to-fib label-allocation
	load-balance local-label-allocation map-to-interface metric2 metric3 metric4 multipath-resolve no-backup no-entropy-label-capability
	no-install-to-fib no-route-localize p2mp-lsp-root preference preference2 prefix-segment priority resolution-map source-class
	ssm-source tag2 trace tunnel-attribute validation-state add-path`)

// actions lowers the statements under a "then", or after a route filter. Their order does not
// matter, except among those on communities: Junos keeps one of each kind, and ends last.
func (b *termBuilder) actions(then *node) (body []rm.Stmt) {
	thenGrammar.separate(then)
	for n := range then.children() {
		switch n.word {
		case "as-path-prepend", "as-path-expand":
		case "next":
			if !n.value().empty() {
				body = append(body, b.unknownAction(n))
			}
		case "accept", "reject":
			if !n.empty() {
				body = append(body, b.unknownAction(n))
			}
		case "default-action":
			body = append(body, b.defaultAction(n))
		default:
			if !inertActions[n.word] {
				body = append(body, b.change(n)...)
			}
		}
	}
	if n := then.get("as-path-prepend"); n != nil {
		body = append(body, b.prepend(n)...)
	}
	if n := then.get("as-path-expand"); n != nil {
		body = append(body, b.expand(n)...)
	}
	switch next, verdict := then.get("next"), later(then.get("accept"), then.get("reject")); {
	case next.text() == "term":
	case next.text() == "policy":
		body = append(body, rm.Return{Why: b.why(next), Verdict: rm.Undecided})
	case next != nil:
		body = append(body, b.unknownAction(next), b.maySkip(next))
	case verdict == nil:
	case verdict.word == "accept":
		b.accepts, body = everyProtocol, append(body, b.why(verdict).Accept())
	default:
		body = append(body, b.why(verdict).Reject())
	}
	return body
}

func (b *termBuilder) unknownAction(n *node) rm.Stmt {
	b.accepts, b.writes = everyProtocol, true
	d := b.notUnderstood(n)
	changed := append(rm.Scramble(d, route.Editable&^route.AttrsOf(scratch)), rm.MayReject(d), rm.When(rm.Unknown{Doubt: d}, b.why(n).Accept()), b.maySkip(n))
	return rm.When(rm.Unknown{Doubt: d}, changed...)
}

func (b *termBuilder) maySkip(n *node) rm.Stmt {
	return rm.When(b.unknown(n, "this statement may end the policy"), rm.Return{Verdict: rm.Undecided})
}

func (b *termBuilder) defaultAction(n *node) rm.Stmt {
	verdict, ok := map[string]rm.Verdict{"accept": rm.Accept, "reject": rm.Reject}[n.text()]
	if !ok {
		return b.unknownAction(n)
	}
	if b.defaults = true; verdict == rm.Accept {
		b.accepts = everyProtocol
	}
	if b.nested {
		return rm.When(b.unknown(n, "it is not confirmed what default-action does in a subroutine"), setDefault(verdict))
	}
	return setDefault(verdict)
}

// change lowers an action on one attribute. If only its value is not understood, only that attribute becomes unknown.
func (b *termBuilder) change(n *node) []rm.Stmt {
	b.writes = true
	var body []rm.Stmt
	var touched route.Attrs
	switch value := n.value(); n.word {
	case "community":
		body, touched = b.changeCommunities(n), route.AttrsOf(communityKinds...)
	case "local-preference":
		touched = route.AttrsOf(route.LocalPref)
		present := rm.SetNumber{Attr: route.LocalPrefState, Value: route.LocalPrefPresent}
		if action := arithmetic(route.LocalPref, value); action != nil {
			return b.why(value).Do(action, present)
		}
		return append(b.why(n).Do(present), rm.Scramble(b.notUnderstood(n), touched)...)
	case "metric":
		return b.changeMED(n)
	case "tag":
		if touched = route.AttrsOf(route.Tag); arithmetic(route.Tag, value) != nil {
			body = b.why(value).Do(arithmetic(route.Tag, value))
		}
	case "origin":
		touched = route.AttrsOf(route.Origin)
		if v, ok := route.Origin.ValueNamed(n.text()); ok {
			body = b.why(value).Do(rm.SetNumber{Attr: route.Origin, Value: v})
		}
	case "next-hop":
		body, touched = b.changeNextHop(n), route.AttrsOf(route.NextHop)
	case "aggregate-bandwidth", "limit-bandwidth":
		touched = route.AttrsOf(route.ExtCommunities)
	default:
		return []rm.Stmt{b.unknownAction(n)}
	}
	if body == nil {
		return rm.Scramble(b.notUnderstood(n), touched)
	}
	return body
}

// arithmetic lowers "N", "add N" and "subtract N", and returns nil for anything else.
func arithmetic(a route.Attr, value *node) rm.Action {
	if value == nil {
		return nil
	}
	if v, ok := route.ParseNumber(value.word); ok && value.empty() {
		return rm.SetNumber{Attr: a, Value: v}
	}
	sign := map[string]int64{"add": 1, "subtract": -1}[value.word]
	if v, ok := route.ParseNumber(value.text()); ok && sign != 0 {
		return rm.AddNumber{Attr: a, Delta: sign * int64(v)}
	}
	return nil
}

var withMED = rm.SetNumber{Attr: route.HasMED, Value: 1}

func (b *termBuilder) changeMED(n *node) []rm.Stmt {
	value := n.value()
	switch action := arithmetic(route.MED, value).(type) {
	case rm.SetNumber:
		return b.why(value).Do(action, withMED)
	case rm.AddNumber:
		b.readsMED = true
		unsent := rm.All{rm.Is(route.HasMED, 0), rm.AtLeast(route.MED, 1), b.unknown(n, "it is not confirmed whether this builds on a MED that would not be sent")}
		return append([]rm.Stmt{rm.When(unsent, b.why(n).Do(rm.SetNumber{Attr: route.MED})...)}, b.why(value).Do(action, withMED)...)
	}
	if n.text() == "igp" || n.text() == "minimum-igp" {
		return b.measuredMED(value)
	}
	if n.text() == "expression" {
		return b.why(value).Do(rm.Havoc{Attr: route.MED, Doubt: b.doubt(value, "the MED is computed from the route's metrics, the IGP's among them")}, withMED)
	}
	return b.why(n).Do(rm.Havoc{Attr: route.MED, Doubt: b.notUnderstood(n)}, withMED)
}

func (r *reader) measuredMED(n *node) []rm.Stmt {
	return r.why(n).Do(rm.Havoc{Attr: route.MED, Doubt: r.doubt(n, "the MED is the IGP's metric, which the configuration does not give")}, withMED)
}

func (b *termBuilder) changeNextHop(n *node) []rm.Stmt {
	value := n.value()
	a, given := lower.ParseAddress(n.text())
	var hidden []rm.Stmt
	if b.role == importing && (n.text() == "self" || given && !b.reaches(a)) {
		hidden = []rm.Stmt{rm.MayReject(b.doubt(n, "the route is hidden if this next hop cannot be resolved"))}
	}
	if given {
		return append(hidden, b.why(value).Do(rm.SetAddress{Attr: route.NextHop, Address: a})...)
	}
	d := b.doubt(n, "the configuration does not give the next hop that this sets")
	switch word := n.text(); {
	case word == "self" && (b.role == exporting || b.role == importing):
		return append(hidden, b.why(value).Do(rm.SetFromSession{Attr: route.NextHop, End: rm.SelfEnd, Doubt: d})...)
	case word == "peer-address" && b.role == importing:
		return b.why(value).Do(rm.SetFromSession{Attr: route.NextHop, End: rm.PeerEnd, Doubt: d})
	case word == "self", word == "peer-address", word == "discard", word == "reject", word == "next-table":
		return append(hidden, b.why(value).Do(rm.Havoc{Attr: route.NextHop, Doubt: d})...)
	}
	return nil
}

var communityVerbs = map[string]string{"add": "add", "+": "add", "delete": "delete", "-": "delete", "set": "set", "=": "set"}

// changeCommunities runs the actions in the order of the file, with those from groups last.
func (b *termBuilder) changeCommunities(n *node) []rm.Stmt {
	type step struct {
		verb string
		name *node
	}
	var steps []step
	for verb := range n.children() {
		if communityVerbs[verb.word] == "" || verb.empty() {
			return nil
		}
		for name := range verb.children() {
			if !name.empty() {
				return nil
			}
			steps = append(steps, step{communityVerbs[verb.word], name})
		}
	}
	slices.SortStableFunc(steps, func(x, y step) int { return compareOrder(x.name, y.name) })
	body := []rm.Stmt{}
	for _, s := range steps {
		c, why := b.community(s.name), b.why(s.name)
		switch s.verb {
		case "delete":
			b.unmarks, body = b.unmarks || b.role == exporting && c.removesWithholding(), append(body, c.remove(why)...)
			continue
		case "set":
			b.unmarks = true
			for _, a := range communityKinds {
				body = append(body, why.Do(rm.Clear(a))...)
			}
		}
		if slices.ContainsFunc(c.members, func(m member) bool { return !m.literal }) {
			b.warn(s.name, "community %s has a member that is a pattern, which adds nothing", s.name.word)
		}
		body = append(body, c.add(why)...)
	}
	return body
}

// compareOrder puts a node's own statements in the order of the file, and then those of each group.
func compareOrder(a, b *node) int {
	switch {
	case a.stamp > 0 && b.stamp > 0:
		return int(a.stamp - b.stamp)
	case a.stamp != b.stamp:
		return int(b.stamp) - int(a.stamp)
	}
	return int(a.line - b.line)
}

func parsePath(n *node) (path []route.ASN, ok bool) {
	for ; n != nil; n = n.first {
		for word := range strings.FieldsSeq(n.word) {
			as, ok := route.ParseASN(word)
			if !ok {
				return nil, false
			}
			path = append(path, as)
		}
	}
	return path, len(path) > 0
}

func (b *termBuilder) losePath(d *rm.Doubt) []rm.Stmt {
	return rm.Scramble(d, route.AttrsOf(route.ASPath))
}

// outsideSegment runs statements that put AS numbers in front of the path, unless it starts with a confederation segment.
func (b *termBuilder) outsideSegment(n *node, body []rm.Stmt) []rm.Stmt {
	if !b.confederated() {
		return body
	}
	d := b.doubt(n, "AS numbers that are added to a confederation segment are not modelled")
	return []rm.Stmt{rm.If{Cond: rm.InPath(route.AnyMember), Then: b.losePath(d), Else: body}}
}

// prepend puts AS numbers in front of the path. On export they go in front of the router's own AS.
func (b *termBuilder) prepend(n *node) []rm.Stmt {
	b.writes = true
	path, ok := parsePath(n.value())
	if !ok {
		path = []route.ASN{0}
	}
	b.include(traits{prepends: path})
	body := b.why(n.value()).Do(rm.Prepend{Hops: route.PathOf(path...)})
	if !ok {
		body = b.losePath(b.notUnderstood(n))
	}
	if b.border != nil {
		return append([]rm.Stmt{b.border.crossOnce()}, body...)
	}
	return b.outsideSegment(n, body)
}

// expand puts AS numbers in front of the path, but behind the router's own AS.
func (b *termBuilder) expand(n *node) []rm.Stmt {
	const most = 32
	b.writes, b.expands = true, true
	var action rm.Action
	if path, ok := parsePath(n.value()); ok {
		action = rm.Prepend{Hops: route.PathOf(path...)}
	} else if last := n.value(); n.text() == "last-as" && last.empty() {
		action = rm.RepeatFirst{Times: 1}
	} else if count, ok := route.ParseNumber(last.get("count").text()); ok && n.text() == "last-as" && count <= most {
		action = rm.RepeatFirst{Times: int(count)}
	} else {
		return b.losePath(b.notUnderstood(n))
	}
	body := b.outsideSegment(n, b.why(n.value()).Do(action))
	if b.border == nil {
		return body
	}
	d := b.doubt(n, "it is not confirmed where as-path-expand acts after as-path-prepend on export")
	return []rm.Stmt{rm.If{Cond: crossed, Then: b.losePath(d), Else: body}}
}

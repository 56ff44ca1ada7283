package xr

import (
	"math"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// test is a condition on the route as it came to the policy, and the number of its parts.
// Tests can be compared with always and never.
type test struct {
	cond *rm.Cond
	size int
}

var always, never = testOf(rm.True, 0), testOf(rm.False, 0)

// testOf stops counting at a size that no limit allows, so that the count cannot overflow.
func testOf(c rm.Cond, size int) test { return test{&c, min(size, math.MaxInt32)} }

func unknownTest(d *rm.Doubt) test { return testOf(rm.Unknown{Doubt: d}, 1) }

func (t test) original() rm.Cond { return rm.Original{Cond: *t.cond} }

func not(t test) test {
	switch t {
	case always:
		return never
	case never:
		return always
	}
	return testOf(rm.Not{Cond: *t.cond}, t.size)
}

func and(a, b test) test {
	switch {
	case a == never, b == always:
		return a
	case a == always, b == never:
		return b
	}
	return testOf(rm.All{*a.cond, *b.cond}, a.size+b.size)
}

func or(a, b test) test {
	switch {
	case a == always, b == never:
		return a
	case a == never, b == always:
		return b
	}
	return testOf(rm.Any{*a.cond, *b.cond}, a.size+b.size)
}

func choose(t, then, otherwise test) test {
	switch {
	case then == otherwise:
		return then
	case then == always:
		return or(t, otherwise)
	case otherwise == always:
		return or(not(t), then)
	}
	return or(and(t, then), and(not(t), otherwise))
}

// assignment is a "var" statement, and the routes that get to it.
type assignment struct {
	variable string
	value    uint32
	where    test
}

var variables = []string{"globalvar1", "globalvar2", "globalvar3", "globalvar4", "globalvar5"}

func (w *words) variable() string {
	if name := strings.ToLower(w.peek()); slices.Contains(variables, name) {
		w.next()
		return name
	}
	return ""
}

// variableTest works out a variable's value from the tests that lead to each assignment.
func (x *expander) variableTest(pos source.Pos, name string, lo, hi uint32) test {
	t := unknownTest(lower.Unconfirmed(pos, "what a variable holds before it is set"))
	for _, a := range x.assigned {
		holds := never
		if lo <= a.value && a.value <= hi {
			holds = always
		}
		if x.lowered++; a.variable == name {
			t = choose(a.where, holds, t)
		}
	}
	return t
}

// comparison reads "eq N", "is N", "ge N" or "le N".
func (w *words) comparison() (lo, hi uint32, ok bool) {
	op := w.one("eq", "is", "ge", "le")
	n, ok := w.number()
	switch op {
	case "ge":
		return n, math.MaxUint32, ok
	case "le":
		return 0, n, ok
	}
	return n, n, ok && op != ""
}

// runtimeTests are the conditions on what is not part of a route here.
var runtimeTests = []string{
	"rd", "rib-has-route", "rib-metric", "route-has-label", "route-has-vrf-ri", "route-aggregated", "route-type", "aigp-metric", "orf",
	"ospf-area", "esi", "etag", "mac", "evpn-route-type", "evpn-gateway", "evpn-originator", "vpn-distinguisher", "community-length",
}

var subjects = slices.Concat(runtimeTests, []string{
	"apply", "destination", "source", "next-hop", "as-path", "community", "large-community", "extcommunity",
	"med", "local-preference", "weight", "tag", "origin", "path-type", "protocol", "validation-state",
})

func (x *expander) basicTest(pos source.Pos, w words) (test, *piece) {
	w, bound := x.substitute(pos, w, x.arguments)
	effects := doing(traits{asksPeer: mentionsPeer(w)})
	if name := w.variable(); name != "" {
		if lo, hi, ok := w.comparison(); ok && w.done() {
			return x.variableTest(pos, name, lo, hi), doing(traits{usesVariables: true})
		}
		w = nil
	}
	subject := w.one(subjects...)
	switch {
	case subject == "apply":
		return x.applyAsTest(pos, w)
	case !bound:
		return unknownTest(unboundDoubt(pos)), effects
	}
	c := x.condition(pos, subject, &w, &effects.traits)
	switch {
	case c == nil || !w.done():
		return unknownTest(x.notUnderstood(pos)), effects
	case x.role == summarizing:
		return unknownTest(&rm.Doubt{Pos: pos, Reason: "this tests other routes in the table"}), effects
	}
	return testOf(c, 1), effects
}

func atRuntime(pos source.Pos) rm.Cond {
	return rm.Unknown{Doubt: &rm.Doubt{Pos: pos, Reason: "this tests what is not known until the router runs"}}
}

// condition reads what follows a condition's first word. It returns nil for one that is not understood.
func (x *expander) condition(pos source.Pos, subject string, w *words, t *traits) rm.Cond {
	switch subject {
	case "destination", "next-hop", "source":
		return x.addressTest(pos, subject, w)
	case "as-path":
		return x.pathTest(pos, w)
	case "community", "large-community", "extcommunity":
		return x.communityTest(pos, subject, w, t)
	case "med", "local-preference", "weight", "tag":
		return x.numberTest(pos, subject, w)
	case "origin":
		if w.one("is", "eq") != "" {
			return named(route.Origin, w.one(route.Origin.Values()...))
		}
	case "validation-state":
		if w.one("is", "eq") == "" {
			return nil
		}
		c := named(route.RPKI, strings.ReplaceAll(w.one("valid", "invalid", "not-found"), "-", ""))
		if c != nil && !x.validates {
			return rm.Unknown{Doubt: lower.Unconfirmed(pos, "that the router has validated the route's origin here")}
		}
		return c
	case "path-type":
		return pathType(pos, w)
	case "protocol":
		return x.protocolTest(pos, w)
	case "":
	default:
		if w.take("in") && subject == "rd" && w.peek() != "(" {
			x.definition(pos, definitionKey{"rd-set", w.peek()})
		}
		if *w = nil; strings.HasPrefix(subject, "rib-") {
			return rm.Unknown{Doubt: &rm.Doubt{Pos: pos, Reason: "this tests what is not known until the router runs", Stateful: true}}
		}
		return atRuntime(pos)
	}
	return nil
}

func named(a route.Attr, name string) rm.Cond {
	if v, ok := a.ValueNamed(name); ok {
		return rm.Is(a, v)
	}
	return nil
}

var (
	fromIBGP  = rm.NumberIn{Attr: route.Learned, Lo: route.FromIBGP, Hi: route.FromClient}
	fromLocal = rm.Is(route.Learned, route.FromLocal)
)

func pathType(pos source.Pos, w *words) rm.Cond {
	var sure rm.Cond
	switch w.one("is", "eq"); w.one("ebgp", "ibgp") {
	case "ebgp":
		sure = rm.Is(route.Learned, route.FromEBGP)
	case "ibgp":
		sure = fromIBGP
	default:
		return nil
	}
	unsure := rm.Unknown{Doubt: lower.Unconfirmed(pos, "what the path type of a local route is, or of one from another member AS")}
	return rm.Any{sure, rm.All{rm.Any{fromLocal, rm.Is(route.Learned, route.FromMember)}, unsure}}
}

func (x *expander) addressTest(pos source.Pos, subject string, w *words) rm.Cond {
	if !strings.EqualFold(w.peek(), "in") {
		if subject == "destination" && w.one("is-best-path", "is-backup-path", "is-best-external", "is-multi-path", "longer-than", "or-longer") != "" {
			*w = nil
			return atRuntime(pos)
		}
		return nil
	}
	w.next()
	attr := map[string]route.Attr{"destination": route.Prefix, "next-hop": route.NextHop, "source": route.Peer}[subject]
	c := x.prefixSet(pos, attr, w)
	switch {
	case c == nil || attr == route.Prefix || x.role == inbound:
		return c
	case attr == route.Peer && x.role == outbound:
		return rm.Either{Doubt: lower.Unconfirmed(pos, "what the source of a local route is"), A: rm.All{c, rm.Not{Cond: fromLocal}}, B: rm.Any{c, fromLocal}}
	}
	return rm.Unknown{Doubt: lower.Unconfirmed(pos, "which address a policy sees here")}
}

func (x *expander) numberTest(pos source.Pos, subject string, w *words) rm.Cond {
	attr := map[string]route.Attr{"med": route.MED, "local-preference": route.LocalPref, "weight": route.Weight, "tag": route.Tag}[subject]
	var c rm.Cond
	if ahead := *w; attr == route.Tag && strings.EqualFold(ahead.next(), "in") {
		*w = ahead
		c = x.tagSet(pos, w)
	} else if lo, hi, ok := w.comparison(); ok {
		c = rm.NumberIn{Attr: attr, Lo: lo, Hi: hi}
		if attr == route.MED && lo == 0 {
			// On the way out, a learned MED is marked as absent and keeps its value.
			there := rm.Any{rm.Is(route.HasMED, 1), rm.AtLeast(route.MED, 1)}
			c = rm.Either{Doubt: lower.Unconfirmed(pos, "that a missing MED counts as 0"), A: c, B: rm.All{c, there}}
		}
	}
	if c != nil && attr == route.Tag && x.role != originating {
		return rm.Unknown{Doubt: lower.Unconfirmed(pos, "which tag a BGP route has")}
	}
	return c
}

var protocolNames = []string{"connected", "static", "ospf", "ospfv3", "isis", "rip", "eigrp", "bgp", "application", "lisp", "mobile", "subscriber", "dagr"}

func protocolOf(name string) uint32 {
	if v, ok := route.Protocol.ValueNamed(strings.TrimSuffix(name, "v3")); ok {
		return v
	}
	return route.ByOther
}

func (x *expander) protocolTest(pos source.Pos, w *words) rm.Cond {
	var parts []words
	if op := w.one("is", "in"); op == "is" {
		parts, *w = []words{*w}, nil
	} else if list, ok := w.list(); ok && op == "in" {
		parts = list
	} else {
		return nil
	}
	// A network statement's route comes from any protocol.
	some := rm.Any{rm.All{rm.Is(route.Protocol, route.ByOther), atRuntime(pos)}}
	for _, part := range parts {
		name := part.one(protocolNames...)
		is := rm.All{rm.Is(route.Protocol, protocolOf(name))}
		if name == "" {
			return nil
		} else if !part.done() || protocolOf(name) == route.ByOther || protocolOf(name) == route.ByOSPF {
			is = append(is, atRuntime(pos))
		}
		some = append(some, is)
	}
	if x.role != originating {
		return rm.Unknown{Doubt: lower.Unconfirmed(pos, "which protocol a BGP route has")}
	}
	return some
}

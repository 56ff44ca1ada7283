package junos

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// termBuilder lowers one term, and adds to its policy's traits.
type termBuilder struct {
	use
	*traits
	walkup bool
}

// lower lowers the from, to and then under n. The unnamed term shares its node with the rest of the policy.
func (b *termBuilder) lower(n, at *node, named bool) rm.Term {
	from, to := n.get("from"), n.get("to")
	fromGrammar.separate(from)
	fromGrammar.separate(to)
	if from != nil && from.empty() {
		b.warn(from, `this "from" is empty, so the term matches every route`)
	}
	term := rm.Term{Pos: b.pos(at), Match: and(b.conditions(from, b.from), b.conditions(to, b.to))}
	earlier := b.accepts
	b.accepts = 0
	term.Body = b.actions(n.get("then"))
	if branches := b.prefixBranches(from, b.walkup); len(branches) == 1 && branches[0].actions == nil {
		term.Match = and(term.Match, branches[0].cond)
	} else if branches != nil {
		var some rm.Cond
		some, term.Body = b.choose(branches, term.Body)
		term.Match = and(term.Match, some)
	}
	if listed := from.get("protocol"); !listed.empty() {
		b.accepts &= protocolsOf(listed)
	}
	b.accepts |= earlier
	for _, side := range []*node{to, from} {
		if names := side.get("policy"); !names.empty() {
			term.Match, term.Body = b.call(names, term.Match, term.Body)
		}
	}
	for c := range n.children() {
		side := c.word == "from" || c.word == "to"
		if named && !side && c.word != "then" || side && holdsActions(c) {
			unknown := anything(b.notUnderstood(c))
			b.include(unknown.traits)
			skip := rm.Unknown{Doubt: b.doubt(c, "a statement of this term is not understood")}
			term.Match, term.Body = rm.True, []rm.Stmt{decisive(unknown), rm.When(and(term.Match, skip), term.Body...)}
		}
	}
	return term
}

// holdsActions reports whether a "then" follows a condition on its line, which Junos would refuse.
func holdsActions(side *node) bool {
	for c := range side.children() {
		if c.word == "then" || c.word != "route-filter" && c.find("then") != nil {
			return true
		}
	}
	return false
}

// choose returns the condition that some branch holds, and the statements that run its actions.
func (b *termBuilder) choose(branches []branch, own []rm.Stmt) (some rm.Cond, body []rm.Stmt) {
	var conds rm.Any
	for _, br := range slices.Backward(branches) {
		if is(br.cond, rm.False) {
			continue
		}
		actions := own
		if br.actions != nil {
			actions = b.actions(br.actions)
		}
		conds, body = append(conds, br.cond), []rm.Stmt{rm.If{Cond: br.cond, Then: actions, Else: body}}
	}
	return conds, body
}

// call makes a term depend on a subroutine, whose changes stay whatever its verdict.
func (b *termBuilder) call(names *node, match rm.Cond, body []rm.Stmt) (rm.Cond, []rm.Stmt) {
	inner := b.use
	inner.nested = true
	sub := inner.link(names)
	effects := sub.traits
	effects.accepts = 0
	if effects.defaults {
		effects.accepts = sub.accepts
	}
	b.include(effects)

	undecided := rm.Cond(rm.True)
	switch {
	case sub.defaults:
		undecided = b.unknown(names, "it is not confirmed what default-action does in a subroutine")
	case b.role == exporting:
		undecided = byBGP
	case b.role == leaking || b.role == crossingVPN:
		undecided = b.unknown(names, "it is not confirmed what a subroutine without a verdict returns here")
	}
	call := []rm.Stmt{rm.Call{Policy: sub.Policy, Accepted: body, Undecided: []rm.Stmt{rm.When(undecided, body...)}}}
	if !sub.writes || is(match, rm.True) {
		return match, call
	}
	early := b.unknown(names, "the subroutine changes routes, and it is not known whether it runs before the term's other conditions")
	return rm.True, []rm.Stmt{rm.If{Cond: match, Then: call, Else: []rm.Stmt{rm.When(early, rm.Call{Policy: sub.Policy})}}}
}

// conditions joins conditions of different kinds, which must all hold.
func (b *termBuilder) conditions(side *node, lower func(*node) rm.Cond) rm.Cond {
	all := rm.Cond(rm.True)
	for n := range side.children() {
		if n.empty() {
			all = and(all, rm.Unknown{Doubt: b.notUnderstood(n)})
		} else if c := lower(n); is(c, rm.True) || is(c, rm.False) {
			all = and(all, c)
		} else {
			all = and(all, rm.At(b.pos(n), c))
		}
	}
	return all
}

// anyOf joins the values of one kind of condition, of which one must hold.
func (b *termBuilder) anyOf(n *node, lower func(*node) rm.Cond) rm.Cond {
	var some rm.Any
	for value := range n.children() {
		c := lower(value)
		if c == nil || !value.empty() {
			c = rm.Unknown{Doubt: b.notUnderstood(n)}
		}
		if is(c, rm.True) {
			return c
		} else if !is(c, rm.False) {
			some = append(some, c)
		}
	}
	switch len(some) {
	case 0:
		return rm.False
	case 1:
		return some[0]
	}
	return some
}

// last lowers a condition that has one value, so that a later one replaces it.
func (b *termBuilder) last(n *node, lower func(*node) rm.Cond) rm.Cond {
	only := *n.value()
	only.next = nil
	return b.anyOf(&node{word: n.word, line: n.line, first: &only}, lower)
}

func (b *termBuilder) confederated() bool { return b.inherited("confederation") != nil }

// namesEnd reports whether a condition is about an end of the leak that the policy is for.
func (b *termBuilder) namesEnd(n *node) bool {
	return (b.role == leaking || b.role == sharingRoutes) && (n.word == "instance" || n.word == "rib") || b.role == crossingVPN && n.word == "instance"
}

func (b *termBuilder) from(n *node) rm.Cond {
	if b.namesEnd(n) {
		return b.atEnd(n, b.between.from)
	}
	switch n.word {
	case "route-filter", "route-filter-list", "prefix-list", "prefix-list-filter", "policy":
		return rm.True // lowered with the term
	case "community":
		return b.anyOf(n, func(name *node) rm.Cond { return b.community(name).cond })
	case "as-path", "as-path-group":
		return b.onPath(n, b.anyOf(n, func(name *node) rm.Cond { return b.namedPath(n.word, name, b.confederated()) }))
	case "as-path-origins", "as-path-neighbors", "as-path-transits":
		return b.onPath(n, b.listedPath(n))
	case "as-path-calc-length":
		return b.onPath(n, b.counted(n, func(count int) rm.Cond { return rm.PathCount{Of: route.AnyAS, Lo: count, Hi: rm.Unbounded} }))
	case "as-path-unique-count":
		return b.onPath(n, b.uniqueCount(n))
	case "community-count":
		return b.communityCount(n)
	case "protocol":
		return b.anyOf(n, b.protocol)
	case "family":
		return b.last(n, family)
	case "rib":
		return b.last(n, func(name *node) rm.Cond { return b.inTable(name, b.role != importing) })
	case "local-preference":
		return b.last(n, number(route.LocalPref))
	case "metric":
		return b.last(n, b.metric)
	case "tag":
		return b.anyOf(n, number(route.Tag))
	case "origin":
		return b.last(n, enumerated(route.Origin))
	case "route-type":
		return b.last(n, b.routeType)
	case "validation-database":
		return b.last(n, b.validity)
	case "neighbor":
		return b.ofBGP(n, b.anyOf(n, address(route.Peer)))
	case "next-hop":
		if b.external {
			return b.unknown(n, "the next hop that a route has in the table is not known on export")
		}
		return b.ofBGP(n, b.anyOf(n, address(route.NextHop)))
	case "interface":
		return b.anyOf(n, b.onInterface)
	case "condition":
		if b.role == importing {
			return rm.True
		}
		d := b.doubt(n, "the condition depends on what is in the routing table")
		d.Stateful = true
		return rm.Unknown{Doubt: d}
	}
	return rm.Unknown{Doubt: b.notUnderstood(n)}
}

func (b *termBuilder) to(n *node) rm.Cond {
	if b.namesEnd(n) {
		return b.atEnd(n, b.between.to)
	}
	switch n.word {
	case "policy":
		return rm.True // lowered with the term
	case "rib":
		return b.last(n, func(name *node) rm.Cond { return b.inTable(name, b.role != exporting) })
	case "protocol":
		if b.role == exporting {
			return rm.Const(n.has("bgp"))
		}
	}
	return rm.Unknown{Doubt: b.notUnderstood(n)}
}

package classic

// This file holds the lines of route-maps that only EOS has.

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// setByLists reads what follows "set community community-list", or the like for another kind.
func (c *config) setByLists(l *line, kind ListKind) setter {
	pos := l.pos
	names := readAll(l, func(word string) (string, bool) { return word, word != "additive" && word != "delete" })
	verb := map[string]string{"": "replace", "additive": "add", "delete": "delete"}[l.takeOne("additive", "delete")]
	if len(names) == 0 {
		return nil
	}
	return func(use) (block []rm.Stmt) {
		for i, name := range names {
			verb := verb
			if i > 0 && verb == "replace" {
				verb = "add"
			}
			block = append(block, c.editBy(pos, listName{kind, name}, verb)...)
		}
		return block
	}
}

const maxRepeat = 15

// setEOSPath reads "prepend" or "match all replacement", and AS numbers, where "auto" is the router's own.
func (c *config) setEOSPath(l *line, verb string) setter {
	why := rm.Why{Pos: l.pos}
	replace := verb == "match" && l.take("all", "replacement")
	if verb == "prepend" && l.peek() == "last-as" {
		return c.setPath(l, verb)
	}
	const auto route.ASN = 0
	numbers := readAll(l, func(word string) (route.ASN, bool) {
		as, ok := parseAS(word)
		return as, ok || word == "auto"
	})
	times, ok := uint32(1), len(numbers) > 0 || replace && l.take("none")
	if ok && l.take("repeat") {
		times, ok = l.number()
	}
	if !ok || times == 0 || times > maxRepeat || verb != "prepend" && !replace {
		return nil
	}
	return func(u use) []rm.Stmt {
		hops := slices.Repeat(numbers, int(times))
		for i, as := range hops {
			if as != auto {
				continue
			}
			// On import it stands for the neighbor's AS, which neighbors that share the map need not share.
			if hops[i] = u.as; u.role != outbound || u.internal || u.confederation || c.usesLocalAS {
				return rm.Scramble(unconfirmed(why.Pos, `which AS "auto" stands for here`), touches["as-path"])
			}
		}
		prepend := rm.Prepend{Hops: route.PathOf(hops...)}
		if !replace {
			return c.prepending(why, prepend)(u)
		}
		if u.role == outbound && !u.internal && len(hops) > 0 {
			// Our AS goes in front after the map, unless the replacement counts as that.
			d := unconfirmed(why.Pos, "whether our AS is prepended to the replacement")
			if slices.Equal(hops, []route.ASN{u.as}) {
				return append(why.Do(emptyPath), rm.When(rm.Unknown{Doubt: d}, why.Do(prepend)...))
			}
			return rm.Scramble(d, touches["as-path"])
		}
		if len(hops) == 0 {
			return why.Do(emptyPath)
		}
		return why.Do(emptyPath, prepend)
	}
}

var emptyPath = rm.ReplaceHops{Each: slices.Concat(route.AnyAS, route.AnyMember)}

// lowerSubMap returns the statements that run the i-th clause's sub-route-map, which must permit the route, and its set lines.
func (c *config) lowerSubMap(cl *clause, i int, u use) []rm.Stmt {
	next := []rm.Stmt{rm.Jump{Term: i + 1}}
	var own []rm.Stmt
	if cl.permit {
		own = c.lowerSets(cl, u)
	}
	if c.maps[cl.call] == nil {
		c.warnUndefined(cl.callPos, "route-map", cl.call, "it may permit or deny any route")
		return append([]rm.Stmt{rm.When(rm.Unknown{Doubt: unconfirmed(cl.callPos, "what an undefined sub-route-map does")}, next...)}, own...)
	}
	called, d := c.lowerCalled(cl, u)
	if d != nil {
		return []rm.Stmt{rm.When(rm.Unknown{Doubt: d}, next...), rm.When(rm.True, rm.Scramble(d, route.Editable)...), rm.MayReject(d)}
	}
	d = unconfirmed(cl.callPos, "whether the next clause is tried when a sub-route-map refuses a route")
	refused := Unconfirmed.block(d, next, []rm.Stmt{rm.Why{Pos: cl.callPos}.Reject()})
	if cl.inverted {
		return append([]rm.Stmt{rm.Call{Policy: called, Discard: true, Accepted: refused}}, own...)
	}
	block := []rm.Stmt{rm.Call{Policy: called, Rejected: refused}}
	if used := called.Summary(); (used.Reads|used.Writes)&rm.SummarizeBlock(own).Writes != 0 {
		d := unconfirmed(cl.callPos, "whether a sub-route-map runs before or after the clause's set lines")
		return Unconfirmed.block(d, append(slices.Clone(block), own...), append(slices.Clone(own), block...))
	}
	return append(block, own...)
}

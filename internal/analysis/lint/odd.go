package lint

import (
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// oddity is a warning about a member.
type oddity struct {
	Warning
	member *member
}

// oddOnes warns once of each policy, and each session, that departs from its like.
func oddOnes(p *pool, sessions []*session) []Warning {
	var all []Warning
	policies, members := map[source.Pos]bool{}, map[*member]bool{}
	reported := func(p *rm.Policy) bool { return policies[p.Pos] }
	for _, o := range collect(p, append(byName(sessions), byRole(sessions)...), asker.oddities) {
		if m := o.member; !members[m] && !slices.ContainsFunc(m.named, reported) {
			if all, members[m] = append(all, o.Warning), true; m.lone {
				policies[m.named[0].Pos] = true
			}
		}
	}
	return all
}

// oddities looks for a norm in the members' whole behaviour or, failing that, in what they do besides their own parts.
func (a asker) oddities(c *cohort) []oddity {
	if len(c.members) < 3 {
		return nil
	}
	written := classes(c.members, func(m *member) digest.Hash { return m.written.Summary().Hash })
	var found []oddity
	if alike := a.merged(c, written); c.isNorm(alike[0]) {
		for _, class := range alike[1:] {
			if usual := alike[0][0]; !addsTo(class[0], usual) {
				found = append(found, a.contrast(c, class, usual, alike[0], false)...)
			}
		}
		return found
	}
	// One member stands for each class of the same hash.
	first := map[digest.Hash]*member{}
	for _, class := range written {
		first[class[0].written.Summary().Hash] = class[0]
	}
	for _, divide := range []cut{intoPolicies, intoTerms} {
		t := templateOf(written, divide)
		shape := func(m *member) digest.Hash { return t.shape(first[m.written.Summary().Hash]) }
		norm := classes(c.members, shape)[0]
		if !c.isNorm(norm) {
			continue
		}
		usual := first[norm[0].written.Summary().Hash]
		for _, class := range written {
			if shape(class[0]) == shape(usual) || t.extends(class[0], usual) {
				continue
			}
			if filled := t.fill(usual, class[0]); filled != nil {
				found = append(found, a.contrast(c, class, filled, norm, filled != usual)...)
			}
		}
	}
	return found
}

// addsTo reports whether a session has each of another's policies, in order, and more. Those were added for this neighbor on purpose.
func addsTo(m, usual *member) bool {
	return len(usual.named) > 0 && len(m.named) > len(usual.named) &&
		isSubsequence(usual.named, m.named, func(p, q *rm.Policy) bool { return p.Summary().Hash == q.Summary().Hash })
}

// merged joins the classes that are written differently and behave alike, if they are few enough to compare in pairs.
func (a asker) merged(c *cohort, written [][]*member) [][]*member {
	const few = 8
	if len(written) > few {
		return written
	}
	var all [][]*member
	for _, class := range written {
		i := slices.IndexFunc(all, func(other []*member) bool { return a.alike(c.given, class[0].written, other[0].written) })
		if i < 0 {
			all = append(all, class)
		} else {
			all[i] = slices.Concat(all[i], class)
		}
	}
	return largestFirst(all)
}

// contrast warns of the members of a class, if a route sets them apart from the usual one.
// That is one of the norm or, if filled, made from one with the class's own parts.
func (a asker) contrast(c *cohort, class []*member, usual *member, norm []*member, filled bool) []oddity {
	if !class[0].lone && a.ask(passing(c.given, class[0].written)) != some {
		return nil // closed on purpose, or else warned of as such
	}
	var from route.ASN
	if s := class[0].session; s.direction == imports && s.Kind == network.EBGP {
		from = s.AS
	}
	r := a.difference(c.given, from, class[0].written, usual.written)
	if r == nil {
		return nil
	}
	theirs, certain := outcomeOf(usual.full, *r)
	if !certain {
		return nil
	}
	others := fmt.Sprintf("%d other %s, even with its own part allowed for", len(norm), c.others)
	if !filled {
		if norm = agreeing(norm, *r, theirs); len(norm) == 0 || !c.isNorm(norm) {
			return nil
		}
		others = fmt.Sprintf("%d other %s", len(norm), c.others)
	}
	var found []oddity
	for _, m := range class {
		ours, certain := outcomeOf(m.full, *r)
		if !certain || ours.same(theirs) {
			continue
		}
		pos, subject := m.session.Pos, fmt.Sprintf("the %s policy of neighbor %s", m.session.direction, m.session.Name())
		if m.lone {
			pos, subject = m.named[0].Pos, m.named[0].Name+" on "+m.session.Router.Device.Name
		}
		note := source.Notef(pos, "%s differs from %s: this route is %s here%s, and %s there%s",
			subject, others, ours.against(theirs), lineOf(ours.line, pos), theirs.against(ours), lineOf(theirs.line.Or(usual.session.Pos), pos))
		same := fmt.Sprintf("%x %s", m.written.Summary().Hash, c.others)
		found = append(found, oddity{Warning{Note: note, Kind: OddOneOut, Route: r, Shown: unusual(r), same: same}, m})
	}
	return found
}

// agreeing returns the members that give a route this outcome for certain.
func agreeing(members []*member, r route.Route, want outcome) (all []*member) {
	for _, class := range classes(members, func(m *member) digest.Hash { return m.full.Summary().Hash }) {
		if got, certain := outcomeOf(class[0].full, r); certain && got.same(want) {
			all = append(all, class...)
		}
	}
	return all
}

// lineOf cites a line, which may be nowhere, in a message about another.
func lineOf(pos, about source.Pos) string {
	switch {
	case !pos.Known():
		return ""
	case pos.File == about.File:
		return fmt.Sprintf(" (line %d)", pos.Line)
	}
	return fmt.Sprintf(" (%s)", pos)
}

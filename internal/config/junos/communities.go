package junos

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

var communityKinds = []route.Attr{route.Communities, route.LargeCommunities, route.ExtCommunities}

// member is one item of a community's members.
type member struct {
	parts []part
	// literal is set where the item stands for one value. If parts cannot name that value, opaque is set too.
	literal bool
	opaque  *rm.Doubt
}

// part is the values of one kind that a member matches. With a doubt, it only may match them.
type part struct {
	attr  route.Attr
	set   rm.CommunitySet
	doubt *rm.Doubt
}

// community is a named community.
type community struct {
	members  []member
	inverted *rm.Doubt // nil without invert-match; else for what is unconfirmed about deleting by it
	cond     rm.Cond
}

func (s *system) community(name *node) *community {
	definition := s.lookUp("community", name.word)
	if known := s.communities[definition]; known != nil {
		return known
	}
	if definition == nil {
		return s.anyCommunity(s.undefined(name, "community"))
	}
	c := &community{}
	all := rm.Cond(rm.True)
	for n := range definition.get("members").children() {
		m := s.member(n)
		c.members, all = append(c.members, m), and(all, rm.At(s.pos(n), m.cond()))
	}
	if n := definition.get("invert-match"); n != nil {
		all, c.inverted = rm.Not{Cond: all}, s.doubt(n, "it is not confirmed whether an inverted community deletes this value")
	}
	c.cond = all
	if len(c.members) == 0 {
		c = s.anyCommunity(s.unsupported(definition, "this community has no members"))
	}
	for n := range definition.children() {
		if n.word != "members" && n.word != "invert-match" {
			c = s.anyCommunity(s.notUnderstood(n))
		}
	}
	s.communities[definition] = c
	return c
}

func (s *system) anyCommunity(d *rm.Doubt) *community {
	return &community{members: []member{opaque(d, communityKinds...)}, cond: rm.Unknown{Doubt: d}}
}

func opaque(d *rm.Doubt, kinds ...route.Attr) member {
	m := member{literal: true, opaque: d}
	for _, a := range kinds {
		m.parts = append(m.parts, part{a, rm.Every{}, d})
	}
	return m
}

var (
	wellKnown = route.CommunityNames{
		"no-export": route.NoExport, "no-advertise": route.NoAdvertise, "no-export-subconfed": route.LocalAS,
		"llgr-stale": route.LLGRStale, "no-llgr": route.WellKnown["no-llgr"], "graceful-shutdown": route.GracefulShutdown,
	}
	extendedSpelling = route.ExtendedSpelling("target:", "origin:")
	largeSpelling    = regular.NewSpelling(regular.Form{Pieces: []regular.Piece{
		{Text: "large:", Span: fullWord}, {Text: ":", Span: fullWord}, {Text: ":", Span: fullWord}}})
	fullWord = regular.Span{Lo: "0000000000", Hi: "4294967295"}

	digitsAndColons = regexp.MustCompile(`^[\d:]+$`)
	otherExtended   = regexp.MustCompile(`^([a-z][a-z0-9-]+|\d+|0x[0-9a-fA-F]+):[^:]+:[^:]+$`)
	wildFields      = regexp.MustCompile(`^[a-z]+(:(\d+|\*))+$`)
)

func (s *system) member(n *node) member {
	text, attr := n.word, route.Communities
	kind, rest, _ := strings.Cut(strings.TrimPrefix(text, "^"), ":")
	value := text
	switch kind {
	case "large":
		attr, value = route.LargeCommunities, strings.TrimPrefix(text, "large:")
	case "target", "origin":
		attr, value = route.ExtCommunities, strings.Replace(text, "L:", ":", 1)
	}
	v, named := wellKnown[text]
	if parsed, err := route.ParseCommunity(attr, value); err == nil && strings.Contains(text, ":") {
		v, named = parsed, true
	}
	switch lo, hi, wild := wildHalves(kind, rest); {
	case named:
		return member{parts: []part{{attr: attr, set: rm.Values{v}}}, literal: true}
	case attr == route.Communities && otherExtended.MatchString(text):
		return opaque(s.doubt(n, "extended communities of this kind are not told apart"), route.ExtCommunities)
	case digitsAndColons.MatchString(text):
		return opaque(s.doubt(n, "it is not confirmed whether this is read as a value or as a pattern"), communityKinds...)
	case text == "*:*":
		m := opaque(s.doubt(n, "it is not confirmed whether *:* covers large and extended communities"), communityKinds...)
		m.parts[0].doubt = nil
		return member{parts: m.parts}
	case text == ".*:.*":
		return member{parts: opaque(nil, communityKinds...).parts}
	case wild && text[0] != '^':
		return member{parts: []part{{attr: attr, set: rm.Between{Lo: lo, Hi: hi}}}}
	}
	return s.pattern(n, attr)
}

// wildHalves reads a standard community in which a half is "*".
func wildHalves(halves ...string) (lo, hi route.Community, ok bool) {
	for i, half := range halves {
		n, ok := route.ParseNumber(half)
		if lo[i], hi[i] = n, n; half == "*" {
			hi[i] = math.MaxUint16
		} else if !ok || n > math.MaxUint16 {
			return lo, hi, false
		}
	}
	return lo, hi, true
}

// pattern lowers a regular expression, which is searched for in the text of each value.
func (s *system) pattern(n *node, attr route.Attr) member {
	fields := strings.Split(n.word, ":")
	for i, field := range fields {
		if field == "*" {
			fields[i] = ".*"
		}
	}
	text := strings.Join(fields, ":")
	if wildFields.MatchString(n.word) {
		text = "^" + text + "$"
	}
	regex, err := rm.CompileRegex(text)
	unclear := strings.ContainsAny(text, "_L") || strings.Contains(text, ":*") || strings.Contains(text, "^*") ||
		attr == route.Communities && strings.ContainsFunc(text, func(c rune) bool { return c >= 'a' && c <= 'z' })
	if err != nil || unclear {
		return opaque(s.unsupported(n, "this community is not understood"), communityKinds...)
	}
	large := part{route.LargeCommunities, rm.Matching{Regex: regex, Spelling: largeSpelling}, nil}
	extended := part{route.ExtCommunities, rm.Matching{Regex: regex, Spelling: extendedSpelling}, nil}
	switch attr {
	case route.LargeCommunities:
		return member{parts: []part{large}}
	case route.ExtCommunities:
		return member{parts: []part{extended}}
	}
	m := member{parts: []part{{attr: attr, set: rm.Matching{Regex: regex, Spelling: route.Digits(attr)}}}}
	if !startsWithDigit(text) {
		d := s.doubt(n, "it is not confirmed whether this pattern also matches inside large and extended communities")
		large.doubt, extended.doubt = d, d
		m.parts = append(m.parts, large, extended)
	}
	return m
}

var anchoredDigits = regexp.MustCompile(`^\^[\d()|\[\]{},+*?-]+:`)

// startsWithDigit reports whether a pattern plainly cannot match a text that starts with the name of a kind.
func startsWithDigit(pattern string) bool {
	depth := 0
	for _, c := range pattern {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == '|' && depth == 0:
			return false
		}
	}
	return anchoredDigits.MatchString(pattern)
}

func (m member) cond() rm.Cond {
	some := rm.Cond(rm.False)
	for _, p := range m.parts {
		var has rm.Cond = rm.HasCommunity{Attr: p.attr, In: p.set}
		if p.doubt != nil {
			has = rm.All{has, rm.Unknown{Doubt: p.doubt}}
		}
		some = lower.Or(some, has)
	}
	return some
}

// add returns the statements that add the members that are values. A pattern adds nothing.
func (c *community) add(why rm.Why) (body []rm.Stmt) {
	var values [route.ClusterList][]route.Community
	for _, m := range c.members {
		for _, p := range m.parts {
			if v, ok := p.set.(rm.Values); ok {
				values[p.attr] = append(values[p.attr], v...)
			} else if m.opaque != nil {
				body = append(body, why.Do(rm.Havoc{Attr: p.attr, Doubt: m.opaque})...)
			}
		}
	}
	for _, a := range communityKinds {
		if values[a] != nil {
			body = append(body, why.Do(rm.AddCommunities{Attr: a, Values: values[a]})...)
		}
	}
	return body
}

// remove returns the statements that delete what matches any member or, if inverted, none.
func (c *community) remove(why rm.Why) (body []rm.Stmt) {
	if c.inverted != nil {
		return c.removeOthers(why)
	}
	for _, m := range c.members {
		for _, p := range m.parts {
			body = append(body, p.remove(why, m.opaque != nil)...)
		}
	}
	return body
}

// remove deletes the part's values. With some, it is not known which of them go.
func (p part) remove(why rm.Why, some bool) []rm.Stmt {
	var action rm.Action = rm.DeleteCommunities{Attr: p.attr, Set: p.set}
	if p.doubt == nil {
		return why.Do(action)
	}
	if some {
		action = rm.Havoc{Attr: p.attr, Doubt: p.doubt}
	}
	return []rm.Stmt{rm.When(member{parts: []part{p}}.cond(), why.Do(action)...)}
}

func (c *community) removeOthers(why rm.Why) (body []rm.Stmt) {
	for _, a := range communityKinds {
		var others rm.FirstOf
		sure, some := a == route.Communities, false
		for _, m := range c.members {
			for _, p := range m.parts {
				if p.attr == a {
					others, some = append(others, rm.SetEntry{Set: p.set}), some || p.doubt != nil
				}
			}
		}
		doomed := part{attr: a, set: append(others, rm.SetEntry{Permit: true, Set: rm.Every{}})}
		if some {
			doomed.set = rm.Every{}
		}
		if some || !sure {
			doomed.doubt = c.inverted
		}
		body = append(body, doomed.remove(why, some)...)
		if len(c.members) > 1 {
			// No one value matches all the members, so by one reading every value goes.
			body = append(body, part{a, rm.Every{}, c.inverted}.remove(why, false)...)
		}
	}
	return body
}

var withholding = []route.Community{route.NoExport, route.NoAdvertise, route.LocalAS}

// removesWithholding reports whether a delete may remove a community that keeps a route from being sent.
func (c *community) removesWithholding() bool {
	return c.inverted != nil || slices.ContainsFunc(c.members, func(m member) bool {
		return slices.ContainsFunc(m.parts, func(p part) bool {
			return p.attr == route.Communities && slices.ContainsFunc(withholding, func(v route.Community) bool { return p.set.Contains(p.attr, v) })
		})
	})
}

package gobgp

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// pattern is the communities that one item of a list stands for: those of sure, and perhaps some of unsure. Either may be nil.
type pattern struct {
	sure, unsure rm.CommunitySet
	doubt        *rm.Doubt
}

func (p pattern) cond(a route.Attr) rm.Cond {
	var some rm.Any
	if p.sure != nil {
		some = append(some, rm.HasCommunity{Attr: a, In: p.sure})
	}
	if p.unsure != nil {
		some = append(some, rm.All{rm.HasCommunity{Attr: a, In: p.unsure}, rm.Unknown{Doubt: p.doubt}})
	}
	return some
}

func (r *reader) readCommunities(s *set, a route.Attr, items []string) {
	for i := range items {
		p := r.pattern(a, &items[i])
		s.patterns, s.members = append(s.patterns, p), append(s.members, rm.At(r.pos(&items[i]), p.cond(a)))
	}
}

// GoBGP anchors the patterns that these find, and no others.
var (
	looksStandard = regexp.MustCompile(`^(\d+.)*\d+:\d+$`)
	looksLarge    = regexp.MustCompile(`\d+:\d+:\d+`)
)

func split(n uint32) route.Community { return route.Community{n >> 16, n & math.MaxUint16} }

// standardRegex returns the regex that GoBGP makes of an item.
func standardRegex(text string) string {
	if n, ok := route.ParseNumber(text); ok {
		text = split(n).Text(route.Communities)
	} else if n, ok := bgp.WellKnownCommunityValueMap[strings.ReplaceAll(strings.ToLower(text), "_", "-")]; ok {
		text = split(uint32(n)).Text(route.Communities)
	}
	if looksStandard.MatchString(text) {
		return "^" + text + "$"
	}
	return text
}

// literal returns the one value that an anchored regex finds, if it is plainly that.
func literal(a route.Attr, prefix, regex string) (rm.Values, bool) {
	text := strings.TrimSuffix(strings.TrimPrefix(regex, "^"), "$")
	c, err := route.ParseCommunity(a, prefix+text)
	return rm.Values{c}, err == nil && len(text)+2 == len(regex) && c.Text(a) == prefix+text
}

func (r *reader) pattern(a route.Attr, item *string) pattern {
	text := *item
	switch {
	case a == route.ExtCommunities:
		return r.extendedPattern(item)
	case a == route.Communities:
		text = standardRegex(text)
	case looksLarge.MatchString(text):
		text = "^" + text + "$"
	}
	if value, ok := literal(a, "", text); ok {
		return pattern{sure: value}
	}
	regex, d := r.regex(item, text)
	if d != nil {
		return pattern{unsure: rm.Every{}, doubt: d}
	}
	return pattern{sure: rm.Matching{Regex: regex, Spelling: route.Digits(a)}}
}

var (
	bareExtended  = route.ExtendedSpelling("", "")
	extendedKinds = map[string]uint32{"rt": route.RouteTarget, "soo": route.SiteOfOrigin}
	otherExtended = administered(route.OtherExtended, 0, math.MaxUint32)
)

func administered(kind, lo, hi uint32) rm.CommunitySet {
	return rm.Between{Lo: route.Community{kind, lo}, Hi: route.Community{kind, hi, math.MaxUint32}}
}

func union(sets ...rm.CommunitySet) (all rm.FirstOf) {
	for _, s := range sets {
		if s != nil {
			all = append(all, rm.SetEntry{Permit: true, Set: s})
		}
	}
	return all
}

func without(s rm.CommunitySet) rm.CommunitySet {
	return rm.FirstOf{{Set: s}, {Permit: true, Set: rm.Every{}}}
}

func (r *reader) extendedPattern(item *string) pattern {
	name, rest, _ := strings.Cut(*item, ":")
	name = strings.ToLower(name)
	kind, known := extendedKinds[name]
	switch {
	case name == "encap" || name == "lb":
		return pattern{unsure: otherExtended, doubt: r.doubt(item, "extended communities of this kind are not told apart")}
	case !known || !strings.Contains(*item, ":"):
		return pattern{unsure: rm.Every{}, doubt: r.refused(item, "this is not an extended community such as rt:64500:1")}
	}
	text := standardRegex(rest)
	if value, ok := literal(route.ExtCommunities, name+":", text); ok && (value[0][0] != kind || value[0][1] <= math.MaxUint16) {
		return pattern{sure: value}
	}
	regex, d := r.regex(item, text)
	if d != nil {
		return pattern{unsure: rm.Every{}, doubt: d}
	}
	plain := union(administered(kind, 0, math.MaxUint16), rm.Between{Lo: route.Community{kind + 1}, Hi: route.Community{kind + 1, math.MaxUint32, math.MaxUint16}})
	return pattern{
		sure:   rm.FirstOf{{Set: without(plain)}, {Permit: true, Set: rm.Matching{Regex: regex, Spelling: bareExtended}}},
		unsure: administered(kind, math.MaxUint16+1, math.MaxUint32),
		doubt:  r.doubt(item, "GoBGP matches this against a four-byte AS in dot notation, which is not modelled"),
	}
}

var twoNumbers = regexp.MustCompile(`\d+:\d+`)

// parseValue reads a community that an action adds.
func parseValue(a route.Attr, text string) (c route.Community, ok bool) {
	if a == route.Communities {
		if n, ok := route.ParseNumber(text); ok {
			return split(n), true
		} else if n, ok := bgp.WellKnownCommunityValueMap[text]; ok {
			return split(uint32(n)), true
		}
		text = twoNumbers.FindString(text)
	}
	name, rest, _ := strings.Cut(strings.ToLower(text), ":")
	c, err := route.ParseCommunity(a, text)
	if _, known := extendedKinds[name]; a == route.ExtCommunities {
		// Past two bytes, GoBGP wants an AS in dot notation.
		return c, err == nil && known && (strings.Contains(rest, ".") || c[1] <= math.MaxUint16)
	}
	return c, err == nil
}

// addable is parseValue, with one value for all the kinds that are not told apart.
func addable(a route.Attr, text string) (route.Community, bool) {
	name, _, _ := strings.Cut(strings.ToLower(text), ":")
	if a == route.ExtCommunities && slices.Contains([]string{"encap", "lb", "valid", "invalid", "not-found"}, name) {
		return route.Community{route.OtherExtended}, true
	}
	return parseValue(a, text)
}

// changeCommunities lowers one action.
func (r *reader) changeCommunities(a route.Attr, whole field, option *string, items *[]string) (body []rm.Stmt) {
	why, verb := rm.Why{Pos: r.pos(items).Or(r.pos(option))}, strings.ToLower(*option)
	switch {
	case !r.has(whole):
		return nil
	case len(*items) == 0 && verb == "replace":
		r.warn(option, "%s does nothing for an empty list; to clear communities, remove \".*\"", release)
		return []rm.Stmt{rm.When(r.perhaps(option, "releases differ on whether an empty list clears the communities"), why.Do(rm.Clear(a))...)}
	case len(*items) == 0:
		return nil
	case verb != "add" && (verb != *option || verb != "remove" && verb != "replace"):
		d := r.unsupported(r.pos(option).Or(why.Pos), "options must be add, remove or replace, in lower case; "+release+" takes anything else for add")
		return rm.Scramble(d, route.AttrsOf(a))
	case verb == "remove":
		return r.removeCommunities(a, why, *items)
	case verb == "replace":
		body = why.Do(rm.Clear(a))
	}
	var values []route.Community
	for i, text := range *items {
		if c, ok := addable(a, text); ok {
			values = append(values, c)
		} else {
			body = append(body, rm.Scramble(r.refused(&(*items)[i], "this is not a value that can be added to %s", a), route.AttrsOf(a))...)
		}
	}
	return append(body, why.Do(rm.AddCommunities{Attr: a, Values: values})...)
}

func (r *reader) removeCommunities(a route.Attr, why rm.Why, items []string) (body []rm.Stmt) {
	for i := range items {
		p := r.pattern(a, &items[i])
		if items[i] == ".*" && a != route.ExtCommunities {
			p.sure = rm.Every{}
		}
		if p.sure != nil {
			body = append(body, why.Do(rm.DeleteCommunities{Attr: a, Set: p.sure})...)
		}
		if p.unsure != nil {
			body = append(body, rm.When(rm.HasCommunity{Attr: a, In: p.unsure}, rm.Scramble(p.doubt, route.AttrsOf(a))...))
		}
	}
	if a == route.ExtCommunities {
		d := &rm.Doubt{Pos: why.Pos, Reason: "removing any extended community removes the non-transitive ones too"}
		body = append(body, rm.When(rm.All{rm.HasCommunity{Attr: a, In: otherExtended}, rm.Unknown{Doubt: d}}, why.Do(rm.DeleteCommunities{Attr: a, Set: otherExtended})...))
	}
	return body
}

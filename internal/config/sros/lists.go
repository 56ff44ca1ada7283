package sros

import (
	"net/netip"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/junos"
	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// definition returns the list or policy that a name refers to. Without one, it returns a doubt.
func (r *reader) definition(kind string, name *node) (*node, *rm.Doubt) {
	if found := r.options.get(kind, name.word); found != nil {
		r.used[found] = true
		return found, nil
	}
	return nil, r.Unsupported(name.pos, "names a %s that is not defined, or has a variable or an expression for its name", kind)
}

// inPrefixLists holds where one of some lists has the prefix, or the address.
func (r *reader) inPrefixLists(a route.Attr, names []*node) rm.Cond {
	var some []rm.Cond
	for _, name := range names {
		definition, doubt := r.definition("prefix-list", name)
		if definition != nil && r.prefixLists[definition] == nil {
			r.prefixLists[definition] = r.prefixList(definition)
			r.doubts[definition] = r.unread(definition)
		}
		if definition != nil {
			some, doubt = append(some, rm.InList{Attr: a, List: r.prefixLists[definition]}), r.doubts[definition]
		}
		if doubt != nil {
			some = append(some, rm.Unknown{Doubt: doubt})
		}
	}
	return lower.Or(some...)
}

func (r *reader) prefixList(definition *node) *rm.PrefixList {
	list := &rm.PrefixList{Name: definition.word}
	for _, written := range definition.each("prefix") {
		block := r.prefix(written)
		for _, kind := range written.each("type") {
			length := func(leaf string) int { return int(r.number(kind.leaf(leaf), kind)) }
			entry := rm.PrefixEntry{Pos: kind.pos, Permit: true}
			switch kind.word {
			case "exact":
				entry.PrefixRange = route.Exactly(block)
			case "longer":
				entry.PrefixRange = route.OrLonger(block)
			case "through":
				entry.PrefixRange = route.Within(block, block.Bits(), length("through-length"))
			case "range":
				entry.PrefixRange = route.Within(block, length("start-length"), length("end-length"))
			default:
				kind.read = false
				continue
			}
			list.Entries = append(list.Entries, entry)
		}
	}
	return list
}

func (r *reader) prefix(n *node) netip.Prefix {
	prefix, err := netip.ParsePrefix(n.word)
	if err != nil {
		r.wrong(n, "a prefix")
		return route.IPv4.Default()
	}
	return prefix.Masked()
}

// member is one member of a community: a value, or a regular expression.
type member struct {
	attr  route.Attr
	value route.Community
	// whole and part are set for an expression. They hold the values that it matches from end to end, and anywhere.
	whole, part rm.CommunitySet
}

func parseMember(text string) (m member, ok bool) {
	m.attr = route.Communities
	if strings.HasPrefix(text, "target:") || strings.HasPrefix(text, "origin:") {
		m.attr, text = route.ExtCommunities, strings.Replace(text, "L:", ":", 1)
	} else if strings.Count(text, ":") == 2 {
		m.attr = route.LargeCommunities
	}
	value, err := route.ParseCommunity(m.attr, text)
	if m.value = value; err == nil {
		return m, true
	}
	// Each half of a standard community has an expression of its own.
	halves := strings.Split(text, ":")
	if len(halves) != 2 || strings.Trim(text, "0123456789:^$.*+?|()[]-") != "" {
		return m, false
	}
	whole, errWhole := rm.CompileRegex("^(" + halves[0] + "):(" + halves[1] + ")$")
	part, errPart := rm.CompileRegex("(" + halves[0] + "):(" + halves[1] + ")")
	if errWhole != nil || errPart != nil {
		return m, false
	}
	m.whole, m.part = rm.Matching{Regex: whole, Spelling: route.Digits(m.attr)}, rm.Matching{Regex: part, Spelling: route.Digits(m.attr)}
	return m, true
}

// members returns those of a named community, or a doubt.
func (r *reader) members(name *node) (all []member, doubt *rm.Doubt) {
	definition, doubt := r.definition("community", name)
	for _, written := range definition.each("member") {
		m, ok := parseMember(written.word)
		if !ok {
			return nil, r.Unsupported(written.pos, "is a kind of community that is not modelled")
		}
		all = append(all, m)
	}
	r.spend(name, len(all))
	if definition != nil && r.doubts[definition] == nil {
		r.doubts[definition] = r.unread(definition)
	}
	if definition != nil && r.doubts[definition] == nil && len(all) == 0 {
		r.doubts[definition] = lower.Unconfirmed(definition.pos, "what a community without members does")
	}
	if definition != nil {
		doubt = r.doubts[definition]
	}
	return all, doubt
}

const wholeOrPart = "whether a regular expression must match the whole of a community"

// hasCommunity holds where a route has every member of a community.
func (r *reader) hasCommunity(name *node) rm.Cond {
	members, doubt := r.members(name)
	if doubt != nil {
		return rm.Unknown{Doubt: doubt}
	}
	var each []rm.Cond
	for _, m := range members {
		if m.whole == nil {
			each = append(each, rm.Has(m.attr, m.value))
			continue
		}
		each = append(each, rm.Either{
			Doubt: lower.Unconfirmed(name.pos, wholeOrPart), A: rm.HasCommunity{Attr: m.attr, In: m.whole}, B: rm.HasCommunity{Attr: m.attr, In: m.part},
		})
	}
	return lower.And(each...)
}

// pathMatches tests a path against an expression whose letters are whole AS numbers, as Junos's are.
func (r *reader) pathMatches(expression, at *node) rm.Cond {
	if expression == nil {
		return rm.Unknown{Doubt: r.Unsupported(at.pos, "has no expression")}
	}
	if expression.word == "null" {
		return rm.PathStarts{Exact: true}
	}
	if r.paths[expression] == nil {
		cond, ok := junos.WholePath(expression.word)
		if !ok {
			cond = rm.Unknown{Doubt: r.Unsupported(expression.pos, "is an AS-path expression that is not understood")}
		}
		r.paths[expression] = &rm.Predicate{Pos: expression.pos, Cond: cond}
	}
	return r.paths[expression]
}

func (r *reader) inPath(from *node) (all []rm.Cond) {
	if name := from.leaf("as-path", "name"); name != nil {
		if definition, doubt := r.definition("as-path", name); doubt != nil {
			all = append(all, rm.Unknown{Doubt: doubt})
		} else {
			all = append(all, r.pathMatches(definition.leaf("expression"), definition))
		}
	}
	if name := from.leaf("as-path", "group"); name != nil {
		definition, doubt := r.definition("as-path-group", name)
		var some []rm.Cond
		for _, entry := range definition.each("entry") {
			some = append(some, r.pathMatches(entry.leaf("expression"), entry))
		}
		if r.spend(name, len(some)); doubt != nil {
			some = append(some, rm.Unknown{Doubt: doubt})
		}
		all = append(all, lower.Or(some...))
	}
	return all
}

package openbgpd

import (
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// rule is an "allow", "deny" or "match" statement.
type rule struct {
	pos        source.Pos
	verdict    rm.Verdict
	out, quick bool
	// A route must match one of prefixes and one of paths, where there are any, and all of tests.
	prefixes     []rm.PrefixEntry
	anyPrefix    *rm.PrefixList
	paths, tests []test
	changes      []change
	// personal says that the rule depends on the neighbor's AS, and addressed that it depends on its address.
	personal, addressed bool
	unknown             *rm.Doubt

	// These are for fold. written holds the words of each of tests, and pathWords those of paths.
	audiences          []audience
	written, pathWords []string
}

// test gives a condition for one session.
type test func(subject) rm.Cond

func fixed(c rm.Cond) test { return func(subject) rm.Cond { return c } }

// audience is one way in which a rule names neighbors. One field is set, or none for "any".
type audience struct {
	address    netip.Addr
	as         route.ASN
	group      string
	ebgp, ibgp bool
}

func (p *parser) rule() {
	r := &rule{pos: p.token.pos, verdict: map[string]rm.Verdict{"allow": rm.Accept, "deny": rm.Reject}[p.next().text]}
	r.quick = p.take("quick")
	inMainTable := true
	if p.take("rib") {
		inMainTable = false
		p.list(func() { inMainTable = p.word("a table's name") == mainTable || inMainTable })
	}
	if r.out = p.take("to"); !r.out {
		p.expect("from")
	}
	p.list(func() { r.audiences = append(r.audiences, p.audience()) })
	for !p.atEnd() && !p.is("set") {
		tests, paths := len(r.tests), len(r.paths)
		p.heard = []string{}
		p.element(r)
		if len(r.tests) > tests {
			r.written = append(r.written, strings.Join(p.heard, " "))
		} else if len(r.paths) > paths {
			r.pathWords = slices.DeleteFunc(p.heard, func(word string) bool { return slices.Contains([]string{"", "{", "}", ",", "\n", "="}, word) })
		}
		p.heard = nil
	}
	if p.take("set") {
		r.changes = p.changes(nil)
	}
	for _, c := range r.changes {
		r.personal = r.personal || c.community.usesNeighbor() || !r.out && (c.kind == prependNeighbor || c.kind == overrideAS)
	}
	if len(r.prefixes) > 0 {
		r.anyPrefix = &rm.PrefixList{Entries: r.prefixes}
	}
	if inMainTable && !p.fold(r) {
		for _, a := range r.audiences {
			p.rulesFor[a] = append(p.rulesFor[a], len(p.rules))
		}
		p.rules = append(p.rules, r)
	}
}

// fold gives a rule's changes to the one before it, if the two differ in nothing else, and reports whether it did.
//
// OpenBGPD does so, and that changes what they mean. Of "allow quick from any set med 1" and then "allow quick from any
// set localpref 1", both take effect. Where the rules have lists, only the members at which they meet are folded. That is left in doubt.
func (r *reader) fold(next *rule) bool {
	if len(r.rules) == 0 || len(next.changes) == 0 {
		return false
	}
	last := r.rules[len(r.rules)-1]
	// A list of neighbors is gone through from its end.
	if last.verdict != next.verdict || last.quick != next.quick || last.out != next.out || last.unknown != nil || next.unknown != nil ||
		last.audiences[0] != next.audiences[len(next.audiences)-1] || !slices.Equal(inKindOrder(last.written), inKindOrder(next.written)) ||
		(len(last.prefixes) == 0) != (len(next.prefixes) == 0) || (len(last.paths) == 0) != (len(next.paths) == 0) {
		return false
	}
	rangesOf := func(of *rule) (ranges []route.PrefixRange) {
		for _, entry := range of.prefixes {
			ranges = append(ranges, entry.PrefixRange)
		}
		return ranges
	}
	if len(last.prefixes) > 0 && !share(rangesOf(last), rangesOf(next)) {
		return false
	}
	if len(last.paths) > 1 || len(next.paths) > 1 {
		isKeyword := func(word string) bool {
			return word == "AS" || word == "-" || strings.HasSuffix(word, "-as") && word != "neighbor-as"
		}
		if !share(slices.DeleteFunc(slices.Clone(last.pathWords), isKeyword), next.pathWords) {
			return false
		}
	} else if !slices.Equal(last.pathWords, next.pathWords) {
		return false
	}
	if max(len(last.audiences), len(next.audiences), len(last.prefixes), len(next.prefixes), len(last.paths), len(next.paths)) > 1 {
		doubt := &rm.Doubt{Pos: next.pos, Reason: "OpenBGPD may fold a part of this rule into the one before it"}
		last.changes = append(last.changes, change{pos: next.pos, kind: anyChange, doubt: doubt})
		return false
	}
	last.changes, last.personal = append(last.changes, next.changes...), last.personal || next.personal
	return true
}

// inKindOrder sorts conditions by their keywords. Communities keep their order, which counts when OpenBGPD compares rules.
func inKindOrder(written []string) []string {
	kind := func(condition string) string {
		keyword, _, _ := strings.Cut(condition, " ")
		if strings.HasSuffix(keyword, "community") {
			return ""
		}
		return keyword
	}
	return slices.SortedStableFunc(slices.Values(written), func(a, b string) int { return strings.Compare(kind(a), kind(b)) })
}

func share[T comparable](a, b []T) bool {
	inA := make(map[T]bool, len(a))
	for _, v := range a {
		inA[v] = true
	}
	return slices.ContainsFunc(b, func(v T) bool { return inA[v] })
}

func (p *parser) audience() (a audience) {
	pos := p.token.pos
	switch {
	case p.take("any"):
	case p.take("ebgp"):
		a.ebgp = true
	case p.take("ibgp"):
		a.ibgp = true
	case p.take("AS"):
		a.as = p.asNumber()
	case p.take("group"):
		if a.group = p.word("a group's name"); !p.groups[a.group] {
			fail(pos, "no neighbor before this line is in group %s, so OpenBGPD would refuse the file", a.group)
		}
	default:
		if a.address = p.address(); !p.addresses[a.address] {
			fail(pos, "%s is no neighbor before this line, so OpenBGPD would refuse the file", a.address)
		}
	}
	return a
}

var emptyPath = rm.PathStarts{Exact: true}

// longestCounted is the longest path whose hops are counted.
const longestCounted = 255

// element reads one of a rule's conditions.
func (p *parser) element(r *rule) {
	pos := p.token.pos
	add := func(t test) { r.tests = append(r.tests, t) }
	perhaps := func(c rm.Cond, reason string) test {
		return fixed(rm.All{c, rm.Unknown{Doubt: &rm.Doubt{Pos: pos, Reason: reason}}})
	}
	counted := map[string]route.Attr{
		"max-communities": route.Communities, "max-large-communities": route.LargeCommunities, "max-ext-communities": route.ExtCommunities,
	}
	switch attr, isCommunity := communityKinds[p.token.text]; {
	case p.is("inet", "inet6", "IPv4", "IPv6", "prefix"):
		p.prefixes(r)
	case p.is("AS", "source-as", "transit-as", "peer-as", "{"):
		if len(r.paths) > 0 {
			fail(pos, "a rule can test the AS path once, so OpenBGPD would refuse the file")
		}
		p.list(func() { p.pathTests(r) })
	case p.take("prefix-set"):
		s := p.use("prefix-set")
		list := s.prefixes
		if p.take("or-longer") {
			if s.hasRanges {
				fail(pos, `"or-longer" cannot follow a prefix-set that has ranges of lengths, so OpenBGPD would refuse the file`)
			}
			list = s.orLonger()
		}
		add(fixed(rm.InList{Attr: route.Prefix, List: list}))
	case p.take("origin-set"):
		s, reader := p.use("origin-set"), p.reader
		add(func(subject) rm.Cond { return reader.inOriginSet(pos, s) })
	case p.take("ovs"):
		state, reader := p.validity(), p.reader
		add(func(s subject) rm.Cond { return reader.validity(pos, state, s.out) })
	case p.take("avs"):
		state, reader := p.word("a state"), p.reader
		add(func(s subject) rm.Cond {
			if !reader.hasASPA {
				return rm.Const(state == "unknown")
			}
			return perhaps(rm.True, "whether a path is valid by ASPA is not modelled")(s)
		})
	case p.is("max-as-len", "max-as-seq"):
		isLength := p.next().text == "max-as-len"
		most := p.number(math.MaxUint32)
		longer := rm.PathCount{Of: route.AnyAS, Lo: int(min(most, longestCounted)) + 1, Hi: rm.Unbounded}
		if isLength && most <= longestCounted {
			add(fixed(longer))
		} else {
			add(perhaps(longer, "repeats of one AS, and paths of more than 255, are not counted"))
		}
	case p.is("max-communities", "max-large-communities", "max-ext-communities"):
		some := rm.HasCommunity{Attr: counted[p.next().text], In: rm.Every{}}
		if p.number(math.MaxInt16) == 0 {
			add(fixed(some))
		} else {
			add(perhaps(some, "a route's communities are not counted"))
		}
	case p.take("nexthop", "neighbor"):
		r.addressed = true
		add(func(s subject) rm.Cond {
			if s.out || !s.address.IsValid() {
				return perhaps(rm.True, "the address of the neighbor that the route came from is not known here")(s)
			}
			return rm.InRanges(route.NextHop, route.Exactly(route.Host(s.address)))
		})
	case p.take("nexthop"):
		add(fixed(rm.InRanges(route.NextHop, route.Exactly(route.Host(p.address().WithZone(""))))))
	case isCommunity:
		p.next()
		add(p.communityTest(pos, attr, r))
	default:
		r.unknown = p.notUnderstood()
	}
}

func (p *parser) communityTest(pos source.Pos, a route.Attr, r *rule) test {
	c, modelled := p.community(a)
	if !modelled {
		return fixed(rm.Unknown{Doubt: p.Unsupported(pos, "has a type of extended community that is not modelled")})
	}
	r.personal = r.personal || c.usesNeighbor()
	return func(s subject) rm.Cond {
		box, result := c.on(s)
		switch result {
		case tooLarge:
			return rm.False
		case unsettled:
			return rm.Unknown{Doubt: unsettledAt(pos)}
		}
		if c.inert != nil {
			return rm.All{rm.HasCommunity{Attr: a, In: rm.Every{}}, rm.Unknown{Doubt: c.inert}}
		}
		return rm.HasCommunity{Attr: a, In: asSet(box)}
	}
}

func (p *parser) prefixes(r *rule) {
	if len(r.prefixes) > 0 {
		fail(p.token.pos, "a rule can test the prefix once, so OpenBGPD would refuse the file")
	}
	add := func(pos source.Pos, ranges ...route.PrefixRange) {
		r.prefixes = append(r.prefixes, rm.PrefixEntry{PrefixRange: ranges[0], Pos: pos, Permit: true})
	}
	if p.take("prefix") {
		p.list(func() {
			pos := p.token.pos
			ranges, _ := p.lengths(p.prefix())
			add(pos, ranges...)
		})
		return
	}
	all := p.family().Default()
	if ranges, given := p.lengths(all); given {
		add(r.pos, ranges...)
	} else {
		add(r.pos, route.OrLonger(all))
	}
}

// pathTests reads a keyword such as "source-as", with its AS numbers.
func (p *parser) pathTests(r *rule) {
	pos, reader := p.token.pos, p.reader
	if !p.is("AS", "source-as", "transit-as", "peer-as") {
		p.expected(`"AS", "source-as", "transit-as" or "peer-as"`)
	}
	place := p.next().text
	add := func(of route.Hops) {
		r.paths = append(r.paths, func(subject) rm.Cond { return reader.inPath(place, of) })
	}
	if p.take("as-set") {
		add(p.use("as-set").numbers)
		return
	}
	first := len(r.paths)
	p.list(func() {
		if p.take("neighbor-as") {
			r.personal = true
			r.paths = append(r.paths, func(s subject) rm.Cond {
				if s.remoteAS == 0 {
					return rm.Unknown{Doubt: unsettledAt(pos)}
				}
				return reader.inPath(place, route.HopsOf(s.remoteAS.Hop()))
			})
			return
		}
		add(p.asNumbers())
	})
	slices.Reverse(r.paths[first:]) // OpenBGPD goes through such a list from its end
}

func (p *parser) asNumbers() route.Hops {
	outside := p.take("!=")
	p.take("=")
	pos, lo := p.token.pos, p.asNumber()
	hi := lo
	if p.is("-", "><") {
		outside = p.next().text == "><"
		if hi = p.asNumber(); hi <= lo {
			fail(pos, "the range of AS numbers does not ascend, so OpenBGPD would refuse the file")
		}
	}
	within := route.Hops{{Lo: lo.Hop(), Hi: hi.Hop()}}
	if outside {
		return route.AnyAS.Minus(within)
	}
	return within
}

// inPath holds where one of some AS numbers has a place in the path.
func (r *reader) inPath(place string, of route.Hops) rm.Cond {
	if len(of) == 0 {
		return rm.False
	}
	switch place {
	case "source-as":
		return rm.PathEnds{With: of}
	case "peer-as":
		// The neighbor of an empty path is the router's own AS.
		return lower.Or(rm.PathStarts{With: []route.Hops{of}}, lower.And(rm.Const(of.Has(r.router.AS.Hop())), emptyPath))
	case "transit-as":
		return rm.Any{rm.PathCount{Of: of, Lo: 2, Hi: rm.Unbounded}, rm.All{rm.InPath(of), rm.Not{Cond: rm.PathEnds{With: of}}}}
	}
	return rm.InPath(of)
}

// conditions returns the condition of each rule that OpenBGPD makes of this one.
//
// It makes a rule of each combination of a list's members, so "match from any AS { 1 2 } set med +1" adds 2 where
// both are in the path. Where a second match can change nothing, one condition stands for all.
func (r *reader) conditions(from *rule, s subject) []rm.Cond {
	var common, paths []rm.Cond
	for _, t := range from.tests {
		common = append(common, t(s))
	}
	for _, t := range from.paths {
		paths = append(paths, t(s))
	}
	prefixes := []rm.Cond{rm.True}
	if from.anyPrefix != nil {
		prefixes[0] = rm.InList{Attr: route.Prefix, List: from.anyPrefix}
	}
	if len(paths) == 0 {
		paths = []rm.Cond{rm.True}
	}
	if from.quick || !slices.ContainsFunc(from.changes, change.accumulates) {
		paths = []rm.Cond{lower.Or(paths...)}
	} else if len(from.prefixes) > 1 {
		prefixes = nil
		for _, entry := range from.prefixes {
			prefixes = append(prefixes, rm.InRanges(route.Prefix, entry.PrefixRange))
		}
	}
	r.spend(from.pos, len(from.tests)+len(from.paths)+len(prefixes)*len(paths)*(1+len(from.changes)))
	var all []rm.Cond
	for _, path := range paths {
		for _, prefix := range prefixes {
			all = append(all, lower.And(append([]rm.Cond{prefix, path}, common...)...))
		}
	}
	return all
}

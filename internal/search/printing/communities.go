package printing

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// fewValues is the most values that are listed in the place of a regex.
const fewValues = 4

// listed returns the values of a set, if it has no more than a limit.
func listed(a route.Attr, set *regular.Set, limit int) (rm.Values, bool) {
	values := rm.Values{}
	if set == nil {
		return values, true
	}
	for v, more := set.Min(route.CommunityWidth(a)), true; more; v, more = set.Above(v) {
		if len(values) == limit {
			return nil, false
		}
		values = append(values, route.CommunityFromValue(a, v))
	}
	return values, true
}

// plainSet lists the values of a set where that is easy, and drops the entries that decide nothing.
func plainSet(a route.Attr, set rm.CommunitySet) rm.CommunitySet {
	switch set := set.(type) {
	case rm.Values:
		return rm.Values(slices.Compact(slices.SortedFunc(slices.Values(set), route.Community.Compare)))
	case rm.Matching:
		if matched, err := set.Spelling.Values(set.Regex.Syntax()); err == nil {
			if values, ok := listed(a, matched, fewValues); ok {
				return values
			} else if matched.Hash() == set.Spelling.Valid().Hash() {
				return rm.Every{}
			}
		}
	case rm.Between:
		// An item has no range of addresses, but all of a kind that has one are known by the dot.
		name, rest, _ := strings.Cut(set.Lo.Text(a), ":")
		if a == route.ExtCommunities && rest == "0.0.0.0:0" && set.Hi[1] == math.MaxUint32 && set.Hi[2] >= math.MaxUint16 {
			if re, err := rm.CompileRegex("^" + name + `:.*\.`); err == nil {
				return rm.Matching{Regex: re, Spelling: route.Digits(a)}
			}
		}
	case rm.FirstOf:
		return plainFirstOf(a, set)
	}
	return set
}

func plainFirstOf(a route.Attr, set rm.FirstOf) rm.CommunitySet {
	var entries rm.FirstOf
	var candidates rm.Values
	finite := true
	for _, e := range set {
		e.Set = plainSet(a, e.Set)
		values, isValues := e.Set.(rm.Values)
		if e.Permit {
			candidates, finite = append(candidates, values...), finite && isValues
		}
		if !isValues || len(values) > 0 {
			entries = append(entries, e)
		}
		if _, every := e.Set.(rm.Every); every {
			break
		}
	}
	if finite {
		return plainSet(a, slices.DeleteFunc(candidates, func(c route.Community) bool { return !set.Contains(a, c) }))
	}
	for !entries[len(entries)-1].Permit {
		entries = entries[:len(entries)-1]
	}
	if len(entries) == 1 {
		return entries[0].Set
	}
	return entries
}

func plainHas(c rm.HasCommunity) rm.Cond {
	c.In = plainSet(c.Attr, c.In)
	if values, ok := c.In.(rm.Values); ok && len(values) == 0 {
		return rm.False
	}
	return c
}

// plainMatch writes a regex over all values as a test for one of them, where it asks no more.
func plainMatch(c rm.CommunitiesMatch) rm.Cond {
	language, err := c.Spelling.Sequences(c.Regex.Syntax())
	if err != nil {
		return c
	}
	valid := c.Spelling.Valid()
	counts := func(of *regular.Set, lo, hi int) bool {
		wanted, err := regular.Count(of, lo, hi)
		sequences, errValid := regular.Count(regular.All.Minus(valid), 0, 0)
		if err == nil && errValid == nil {
			wanted, err = wanted.And(sequences)
		}
		return err == nil && errValid == nil && wanted.Hash() == language.Hash()
	}
	switch {
	case counts(valid, 0, rm.Unbounded):
		return rm.True
	case counts(valid, 0, 0):
		return rm.Not{Cond: rm.HasCommunity{Attr: c.Attr, In: rm.Every{}}}
	case counts(language.Singles(), 1, rm.Unbounded):
		return rm.HasCommunity{Attr: c.Attr, In: rm.Matching{Regex: c.Regex, Spelling: c.Spelling}}
	}
	return c
}

// hasBefore returns the test that a route passes before an edit exactly if it passes c after it, or nil.
func hasBefore(edit rm.Action, c rm.HasCommunity) rm.Cond {
	switch edit := edit.(type) {
	case rm.AddCommunities:
		if slices.ContainsFunc(edit.Values, func(v route.Community) bool { return c.In.Contains(c.Attr, v) }) {
			return rm.True
		}
		return c
	case rm.DeleteCommunities:
		return rm.HasCommunity{Attr: c.Attr, In: rm.FirstOf{{Permit: false, Set: edit.Set}, {Permit: true, Set: c.In}}}
	}
	return nil
}

func (p *Printer) hasCommunity(c rm.HasCommunity) *formula {
	if _, every := c.In.(rm.Every); every {
		return equal(c.Attr.String(), "[]").not()
	}
	if items, ok := p.communityItems(c.Attr, c.In); ok {
		return holding(c.Attr.String(), items)
	}
	set := p.communities(c.Attr, c.In)
	if m, ok := c.In.(rm.Matching); ok && set == "matching "+quoteRegex(m.Regex) {
		return prefixed(fmt.Sprintf("%s matches %s", c.Attr, quoteRegex(m.Regex)))
	}
	return within(set, c.Attr.String())
}

// communities writes a set that plainSet has been through.
func (p *Printer) communities(a route.Attr, set rm.CommunitySet) string {
	if items, ok := p.communityItems(a, set); ok {
		return setOf(items)
	}
	switch set := set.(type) {
	case rm.Matching:
		return "matching " + p.pattern(a, set.Regex, set.Spelling, valuesHash)
	case rm.FirstOf:
		// The first entry to hold a value decides, and so does the last operand.
		text := p.communities(a, set[len(set)-1].Set)
		for _, e := range slices.Backward(set[:len(set)-1]) {
			operand := p.communities(a, e.Set)
			if _, nested := e.Set.(rm.FirstOf); nested && (strings.Contains(operand, " plus ") || strings.Contains(operand, " except ")) {
				operand = "(" + operand + ")"
			}
			if e.Permit {
				text += " plus " + operand
			} else {
				text += " except " + operand
			}
		}
		return text
	}
	return `matching "."`
}

// communityItems writes a set as the items of one list, if it can be.
func (p *Printer) communityItems(a route.Attr, set rm.CommunitySet) (items []string, ok bool) {
	switch set := set.(type) {
	case rm.Every:
		every := map[route.Attr]string{route.Communities: "*:*", route.LargeCommunities: "*:*:*"}[a]
		return []string{every}, every != ""
	case rm.Values:
		for _, c := range set {
			items = append(items, communityText(a, c))
		}
		return items, true
	case rm.Between:
		return []string{p.between(a, set)}, true
	case rm.FirstOf:
		for _, e := range set {
			some, ok := p.communityItems(a, e.Set)
			if !ok || !e.Permit {
				return nil, false
			}
			items = append(items, some...)
		}
		return items, true
	}
	return nil, false
}

// communityText uses only names that no set can have.
func communityText(a route.Attr, c route.Community) string {
	for _, name := range []string{"no-export", "no-advertise", "local-as", "no-peer", "graceful-shutdown"} {
		if a == route.Communities && route.WellKnown[name] == c {
			return name
		}
	}
	return c.Text(a)
}

func (p *Printer) between(a route.Attr, set rm.Between) string {
	fields, first, limit := strings.Split(set.Lo.Text(a), ":"), 0, uint32(math.MaxUint32)
	switch {
	case set.Lo == set.Hi:
		return set.Lo.Text(a)
	case strings.Contains(set.Lo.Text(a), "."):
		p.fail("a predicate cannot say the range of %s from %s to %s", a, set.Lo.Text(a), set.Hi.Text(a))
	case a == route.Communities:
		limit = math.MaxUint16
	case a == route.ExtCommunities:
		first = 1
	}
	for i := first; i < len(fields); i++ {
		if fields[i] = rangeText(uint64(set.Lo[i]), uint64(min(set.Hi[i], limit))); set.Lo[i] == 0 && set.Hi[i] >= limit {
			fields[i] = "*"
		}
	}
	return strings.Join(fields, ":")
}

// meaning returns the hash of what a regex matches in a spelling, unless that is too large to tell.
type meaning func(*rm.Regex, *regular.Spelling) (digest.Hash, bool)

func valuesHash(re *rm.Regex, s *regular.Spelling) (digest.Hash, bool) {
	set, err := s.Values(re.Syntax())
	return set.Hash(), err == nil
}

func sequencesHash(re *rm.Regex, s *regular.Spelling) (digest.Hash, bool) {
	language, err := s.Sequences(re.Syntax())
	if err != nil {
		return digest.Hash{}, false
	}
	return language.Hash(), true
}

// pattern writes a regex, with as much of a vendor's spelling as makes a difference to it.
func (p *Printer) pattern(a route.Attr, re *rm.Regex, s *regular.Spelling, means meaning) string {
	if s.Hash() == route.Digits(a).Hash() {
		return quoteRegex(re)
	}
	changes := changesIn(a, s)
	if predicate.Respelled(a, changes).Hash() != s.Hash() {
		p.fail("a predicate cannot say how this regex sees %s", a)
	}
	wanted, known := means(re, s)
	suffice := func(fewer []predicate.Respelling) bool {
		hash, ok := means(re, predicate.Respelled(a, fewer))
		return known && ok && hash == wanted
	}
	if suffice(nil) {
		return quoteRegex(re)
	}
	var items []string
	for i := 0; i < len(changes); {
		if fewer := slices.Delete(slices.Clone(changes), i, i+1); suffice(fewer) {
			changes = fewer
		} else {
			items, i = append(items, changes[i].What+" as "+changes[i].As), i+1
		}
	}
	return quoteRegex(re) + " spelled " + bracketed(items)
}

var letter = sync.OnceValues(func() (*rm.Regex, error) { return rm.CompileRegex("[A-Za-z]") })

// changesIn finds how a spelling differs from digits, by what it prints.
func changesIn(a route.Attr, s *regular.Spelling) (changes []predicate.Respelling) {
	const maxNames = 100
	before := func(kind uint32, zero string) string {
		return strings.TrimSuffix(s.Print(route.Community{kind}.Value(a)), zero)
	}
	switch a {
	case route.LargeCommunities:
		return []predicate.Respelling{{What: "large", As: before(0, "0:0:0")}}
	case route.ExtCommunities:
		return []predicate.Respelling{{What: "rt", As: before(route.RouteTarget, "0:0")}, {What: "soo", As: before(route.SiteOfOrigin, "0:0")}}
	}
	re, _ := letter() // it is a constant, and small
	named, _ := s.Values(re.Syntax())
	values, _ := listed(a, named, maxNames)
	for _, c := range values {
		changes = append(changes, predicate.Respelling{What: c.Text(a), As: s.Print(c.Value(a))})
	}
	return changes
}

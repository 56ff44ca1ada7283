package classic

// This file holds what is FRR's own about lists.

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// contents is what the entries of a list say, each from its action on.
type contents struct {
	seqOf map[string]uint32
	// textOf is the reverse. It is made when it is first needed, since most lists only grow at their ends.
	textOf map[uint32]string
}

// forget drops the entry with a sequence number, if there is one.
func (e *contents) forget(seq uint32) {
	if e.textOf == nil {
		e.textOf = make(map[uint32]string, len(e.seqOf))
		for text, at := range e.seqOf {
			e.textOf[at] = text
		}
	}
	delete(e.seqOf, e.textOf[seq])
	delete(e.textOf, seq)
}

// contentOf returns the rest of an entry's line, spelt so that FRR takes equal texts for the same entry.
func contentOf(l line) string {
	if !strings.Contains(l.text, "  ") && !strings.Contains(l.text, "\t") && !leBeforeGE(l.text) {
		return l.text
	}
	words := strings.Fields(l.text)
	const withBoth = 6 // permit PREFIX le N ge N
	if len(words) == withBoth && words[2] == "le" {
		words = slices.Concat(words[:2], words[4:], words[2:4])
	}
	return strings.Join(words, " ")
}

func leBeforeGE(text string) bool {
	_, after, found := strings.Cut(text, " le ")
	return found && strings.Contains(after, " ge ")
}

// repeated reports whether FRR drops an entry because the list has the same one already, under another number.
// "seq 5 deny P" after "seq 20 deny P" does nothing, even if "seq 10" permits P.
func (c *config) repeated(into *list, seq uint32, content string, pos source.Pos, drops Answer) bool {
	if c.Syntax != FRR {
		return false
	}
	held := &into.contents
	earlier, isRepeat := held.seqOf[content]
	switch {
	case isRepeat && earlier != seq && drops == Yes:
		if seq < earlier {
			c.warn(pos, "FRR drops this entry, since the list has the same one as number %d", earlier)
		}
		return true
	case isRepeat && earlier != seq && drops == No:
		// It is kept. "no" with its words alone finds the earlier one.
		held.forget(seq)
		return false
	case isRepeat && earlier != seq:
		into.repeats = append(into.repeats, pos)
		if slices.Contains(into.seqs, seq) {
			into.doubt = first(into.doubt, c.differs(pos, "an entry that repeats another takes the place of the one with its number"))
		}
		return false
	case seq <= into.lastSeq:
		held.forget(seq)
	}
	if held.seqOf == nil {
		held.seqOf = map[string]uint32{}
	}
	held.seqOf[content] = seq
	if held.textOf != nil {
		held.textOf[seq] = content
	}
	return false
}

// patternContent is contentOf for an entry that has been read.
func patternContent(p pattern) string {
	values := slices.SortedFunc(slices.Values(p.values), func(a, b route.Community) int { return slices.Compare(a[:], b[:]) })
	return fmt.Sprint(p.permit, strings.Fields(p.text), slices.Compact(values))
}

// emptyAsFRR amends a regex's test of all communities. From 10.3 none matches a route that has no communities, not even ".*".
func (c *config) emptyAsFRR(p pattern, a route.Attr, match rm.Cond) rm.Cond {
	trait, differs := map[route.Attr]Trait{route.Communities: regexNeedsCommunities, route.LargeCommunities: regexNeedsLarge}[a]
	if !differs || c.has(trait) == No || !p.regex.Finds("") {
		return match
	}
	needsSome := rm.All{rm.HasCommunity{Attr: a, In: rm.Every{}}, match}
	return c.has(trait).cond(c.differs(p.pos, "a regex can match a route that has no "+a.String()), needsSome, match)
}

// anyAsFRR returns the meaning of "match community LIST any". The route's values are tried alone, in ascending order,
// and the first that some entry has decides: with "deny 1:2" and "permit 1:1", a route that has both matches.
func (c *config) anyAsFRR(s *list, name listName) rm.Cond {
	a := communityLists[name.kind]
	var permitted, denied rm.FirstOf
	byValue, onlyValues := map[route.Community]pattern{}, true
	for _, p := range s.patterns {
		var set rm.CommunitySet = rm.Values(p.values)
		if p.regex != nil {
			spellings, doubt := c.spellings(p, a)
			if doubt != nil {
				return rm.Unknown{Doubt: doubt}
			}
			set, onlyValues = rm.Matching{Regex: p.regex, Spelling: spellings[0]}, false
		}
		permitted = append(permitted, rm.SetEntry{Permit: p.permit, Set: set})
		denied = append(denied, rm.SetEntry{Permit: !p.permit, Set: set})
		for _, v := range p.values {
			if _, decided := byValue[v]; !decided {
				byValue[v] = p
			}
		}
	}
	if !onlyValues {
		d := &rm.Doubt{Pos: s.pos, Reason: `with "any", the least community that the list has decides, and that order is not followed for regexes`}
		return rm.All{rm.HasCommunity{Attr: a, In: permitted}, rm.Implies(rm.HasCommunity{Attr: a, In: denied}, rm.Unknown{Doubt: d})}
	}
	list := &rm.List{Name: name.name}
	for _, v := range slices.SortedFunc(maps.Keys(byValue), func(a, b route.Community) int { return slices.Compare(a[:], b[:]) }) {
		list.Entries = append(list.Entries, rm.Entry{Pos: byValue[v].pos, Permit: byValue[v].permit, Match: rm.Has(a, v)})
	}
	return list
}

// besideOthers amends a match line with "any" in a clause that has more. On a route without such communities
// the line neither holds nor fails, and the clause goes by whichever line FRR happens to try last.
func (c *config) besideOthers(cl *clause, p part[rm.Cond], cond rm.Cond) rm.Cond {
	a := communityLists[ListKind(p.kind+"-list")]
	if c.Syntax != FRR || a == 0 || len(cl.matches) == 1 || !strings.HasSuffix(p.pos.Quote(), " any") {
		return cond
	}
	d := &rm.Doubt{Pos: p.pos, Reason: `beside other match lines, FRR may skip one with "any" on a route that has no ` + a.String()}
	return rm.Any{cond, rm.All{rm.Not{Cond: rm.HasCommunity{Attr: a, In: rm.Every{}}}, rm.Unknown{Doubt: d}}}
}

// deleteAsFRR amends a deletion of extended communities by regex. Most releases try the regex on the text of all values, and delete all or none.
func (c *config) deleteAsFRR(at source.Pos, name listName, each []rm.Stmt) []rm.Stmt {
	s := c.lists[name]
	if c.Syntax != FRR || name.kind != ExtCommunityList || len(s.patterns) == 0 || s.patterns[0].regex == nil {
		return each
	}
	why := rm.Why{Pos: at, Rule: "a regex that matches one extended community deletes them all"}
	all := []rm.Stmt{rm.When(c.listCond(at, name, route.Prefix, containsAll), why.Do(rm.Clear(route.ExtCommunities))...)}
	return c.has(deletesEachExtended).block(c.differs(at, "a regex deletes only the extended communities that it matches"), each, all)
}

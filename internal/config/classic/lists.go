package classic

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type listName struct {
	kind ListKind
	name string
}

// list is a list of any kind. Those of prefixes use prefixes, and the others patterns.
type list struct {
	pos      source.Pos
	headers  int // the lines that define it by name
	prefixes []routemap.PrefixEntry
	patterns []pattern
	seqs     []uint32 // of each entry; a line may make several
	lastSeq  uint32
	// doubt makes the whole list unknown: a router that refuses a line may drop those around it too.
	doubt *routemap.Doubt
	// unread holds the lines that matter only if BGP uses the list.
	unread []source.Pos
	zeroGE []source.Pos // entries that may match one length only
	// repeats holds the entries that the router may take for an earlier one, and starts how those of an access list begin.
	repeats  []source.Pos
	starts   map[entryStart]bool
	contents contents
	legacy   source.Pos // a line in a syntax that the router may not have
	cond     routemap.Cond
}

// pattern is an entry of an AS-path or community list: a regex, or values.
type pattern struct {
	pos    source.Pos
	permit bool
	text   string // of a regex, which is compiled once the whole file is read
	regex  *routemap.Regex
	origin routemap.Cond // that the route must have too; may be nil
	values []route.Community
}

var communityLists = map[ListKind]route.Attr{
	CommunityList: route.Communities, LargeCommunityList: route.LargeCommunities, ExtCommunityList: route.ExtCommunities,
}

// list reads a global statement that defines a list.
func (c *config) list(l *line) bool {
	start := *l
	prefix := l.takeOne("ip", "ipv6", "bgp")
	own := prefix == "ip" || prefix == "bgp"
	switch keyword := l.keyword(); {
	case irrelevantGlobal.start(&start):
	case keyword == "prefix-list" && (prefix == "ip" || prefix == "ipv6"):
		c.prefixListEntry(l, familyOf(prefix))
		return true
	case keyword == "access-list" && prefix != "bgp":
		c.accessList(l, prefix)
		return true
	case keyword == "as-path" && c.NumberRegex != nil && l.take("regex-mode"):
		c.stringPaths = l.take("string") && !l.no
		return true
	case keyword == "as-path" && own && l.take("access-list"):
		c.patternEntry(l, PathList, prefix)
		return true
	case own && communityLists[ListKind(keyword)] != 0:
		c.patternEntry(l, ListKind(keyword), prefix)
		return true
	}
	*l = start
	return false
}

// openList reads a list's name. After "no" it removes the list or an entry, and returns nil.
func (c *config) openList(l *line, kind ListKind) *list {
	name := listName{kind, l.word()}
	if l.no && l.done() {
		delete(c.lists, name)
		return nil
	}
	found := c.lists[name]
	if found == nil {
		found = &list{pos: l.pos}
		c.lists[name] = found
	}
	found.headers++
	if l.no {
		c.removeEntry(l, found)
		return nil
	}
	return found
}

func (c *config) removeEntry(l *line, from *list) {
	l.takeOne("seq", "sequence")
	if seq, ok := l.number(); ok {
		from.remove(seq)
	} else if seq, ok := from.contents.seqOf[contentOf(*l)]; ok {
		from.remove(seq)
	} else if l.takeOne("description", "remark") == "" {
		from.doubt = first(from.doubt, c.notUnderstood(l))
	}
}

func (s *list) remove(seq uint32) {
	for i := len(s.seqs) - 1; i >= 0; i-- {
		if s.seqs[i] != seq {
			continue
		}
		if s.seqs = slices.Delete(s.seqs, i, i+1); len(s.prefixes) > 0 {
			s.prefixes = slices.Delete(s.prefixes, i, i+1)
		} else {
			s.patterns = slices.Delete(s.patterns, i, i+1)
		}
	}
	s.contents.forget(seq)
	if seq == s.lastSeq {
		s.lastSeq = slices.Max(append([]uint32{0}, s.seqs...))
	}
}

// nextSeq reads an entry's sequence number, or makes one, a step after the last.
func (c *config) nextSeq(l *line, into *list, step uint32) uint32 {
	l.takeOne("seq", "sequence")
	seq, given := l.number()
	switch {
	case !given && c.SeqReplaces && len(into.patterns) > 0:
		seq = (into.lastSeq/5 + 1) * 5
	case !given && c.SeqReplaces:
		seq = into.lastSeq + 5
	case !given:
		seq = into.lastSeq + step
	}
	return seq
}

// sort puts the entries in order, once all are read. Of lines with one sequence number, the last stays.
func (c *config) sort(s *list) {
	if len(s.prefixes) > 0 {
		s.prefixes = inSequence(c, s, s.prefixes, func(e routemap.PrefixEntry) source.Pos { return e.Pos })
	} else {
		s.patterns = inSequence(c, s, s.patterns, func(e pattern) source.Pos { return e.pos })
	}
}

func inSequence[E any](c *config, s *list, entries []E, pos func(E) source.Pos) []E {
	ascending := true
	for i := 1; i < len(entries) && ascending; i++ {
		ascending = s.seqs[i-1] < s.seqs[i]
	}
	if ascending {
		return entries
	}
	order, last := make([]int, len(entries)), map[uint32]source.Pos{}
	for i, e := range entries {
		order[i], last[s.seqs[i]] = i, pos(e)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.seqs[a], s.seqs[b]) })
	var sorted []E
	for _, i := range order {
		if kept := last[s.seqs[i]]; kept == pos(entries[i]) {
			sorted = append(sorted, entries[i])
		} else if !c.SeqReplaces && kept.Quote() != pos(entries[i]).Quote() {
			s.doubt = first(s.doubt, c.unsupported(kept, "reuses the sequence number of line %d, which the router refuses", pos(entries[i]).Line))
		}
	}
	return sorted
}

func (c *config) prefixListEntry(l *line, f route.Family) {
	into := c.openList(l, [...]ListKind{PrefixList, PrefixList6}[f])
	switch {
	case into == nil || l.take("description"):
	case l.done() && c.Syntax == EOS:
		c.mode = &mode{words: c.words.entry, unknown: func(l *line) { into.doubt = first(into.doubt, c.notUnderstood(l)) }, handle: func(l *line) bool {
			ahead := *l
			_, numbered := ahead.number()
			switch {
			case l.takeOne("description", "remark") != "":
			case !numbered && ahead.takeOne("seq", "permit", "deny") == "":
				return false
			case l.no:
				c.removeEntry(l, into)
			default:
				c.addPrefixRange(l, into, f)
			}
			return true
		}}
	default:
		c.addPrefixRange(l, into, f)
	}
}

func (c *config) addPrefixRange(l *line, into *list, f route.Family) {
	seq := c.nextSeq(l, into, [...]uint32{IOS: 5, FRR: 5, EOS: 10, NXOS: 5}[c.Syntax])
	if c.repeated(into, seq, contentOf(*l), l.pos, c.has(dropsRepeatedPrefix)) {
		return
	}
	permit, ok := l.action()
	p, okPrefix := l.prefix()
	lo, hi := p.Bits(), p.Bits()
	if !okPrefix && l.take("any") {
		p, okPrefix, lo, hi = f.Default(), true, 0, f.Bits()
	}
	var ge, le bool
	for ok && !l.done() {
		var n uint32
		keyword := l.keyword()
		switch n, ok = l.number(); {
		case keyword == "eq" && !ge && !le && c.Syntax.nests():
			ge, le, lo, hi = true, true, int(n), int(n)
		case keyword == "ge" && !ge:
			if ge, lo = true, int(n); !le {
				hi = f.Bits()
			}
		case keyword == "le" && !le:
			le, hi = true, int(n)
		default:
			ok = false
		}
	}
	switch {
	case !ok || !okPrefix || route.FamilyOf(p.Addr()) != f:
		into.doubt = first(into.doubt, c.notUnderstood(l))
	case lo < p.Bits() || hi < lo || hi > f.Bits():
		into.doubt = first(into.doubt, c.unsupported(l.pos, "is refused by the router: it needs length <= ge <= le <= %d", f.Bits()))
	default:
		if ge && !le && lo == 0 {
			into.zeroGE = append(into.zeroGE, l.pos)
		}
		into.add(seq, routemap.PrefixEntry{PrefixRange: route.Within(p, lo, hi), Pos: l.pos, Permit: permit})
	}
}

func (s *list) add(seq uint32, e routemap.PrefixEntry) {
	// append grows a long slice by a quarter, which would copy each entry about five times.
	if n := len(s.prefixes); n == cap(s.prefixes) {
		s.prefixes = append(make([]routemap.PrefixEntry, 0, 2*n+1), s.prefixes...)
	}
	s.prefixes, s.seqs = append(s.prefixes, e), append(s.seqs, seq)
	s.lastSeq = max(s.lastSeq, seq)
}

func (c *config) patternEntry(l *line, kind ListKind, prefix string) {
	style := ""
	if kind != PathList {
		if style = l.takeOne("standard", "expanded"); c.Syntax == EOS && l.take("regexp") {
			style = "expanded"
		}
	}
	number, _ := parseNumber(l.peek())
	expanded := kind == PathList || style == "expanded" || style == "" && number >= 100 && c.Syntax != EOS
	into := c.openList(l, kind)
	if into == nil {
		return
	}
	if prefix != c.ListPrefix {
		into.legacy = into.legacy.Or(l.pos)
	}
	entry := func(l *line) bool {
		seq := c.nextSeq(l, into, [...]uint32{IOS: 10, FRR: 10, EOS: 10, NXOS: 1}[c.Syntax])
		permit, ok := l.action()
		if ok {
			c.addPattern(l, kind, into, seq, pattern{pos: l.pos, permit: permit}, expanded)
		}
		return ok
	}
	refuse := func(l *line) { into.doubt = first(into.doubt, c.notUnderstood(l)) }
	if l.done() {
		c.mode = &mode{handle: func(l *line) bool { return !l.no && entry(l) }, unknown: refuse}
	} else if !entry(l) {
		refuse(l)
	}
}

func (c *config) addPattern(l *line, kind ListKind, into *list, seq uint32, p pattern, expanded bool) {
	if expanded && !l.done() {
		p.text = l.rest()
		if at := strings.LastIndexAny(p.text, " \t"); at >= 0 && kind == PathList && c.Syntax == EOS {
			word := strings.ToLower(p.text[at+1:])
			if origin, ok := route.Origin.ValueNamed(word); ok {
				p.text, p.origin = strings.TrimSpace(p.text[:at]), routemap.Is(route.Origin, origin)
			} else if word == "any" {
				p.text = strings.TrimSpace(p.text[:at])
			}
		}
	} else if p.values = c.communities(l, communityLists[kind]); len(p.values) == 0 || !l.done() {
		into.doubt = first(into.doubt, c.notUnderstood(l))
		return
	}
	if len(into.patterns) > 0 && (into.patterns[0].text != "") != expanded {
		into.doubt = first(into.doubt, c.unsupported(l.pos, "is refused by the router: a list is standard or expanded, not both"))
	}
	if c.Syntax == FRR && c.repeated(into, seq, patternContent(p), l.pos, Yes) {
		return
	}
	into.patterns, into.seqs = append(into.patterns, p), append(into.seqs, seq)
	into.lastSeq = max(into.lastSeq, seq)
}

// compile compiles a list's regexes.
func (c *config) compile(s *list, kind ListKind) {
	for i := range s.patterns {
		var err error
		switch p := &s.patterns[i]; {
		case p.text == "":
		case kind == PathList && c.wholeNumbers():
			p.regex, err = c.NumberRegex(p.text)
		default:
			p.regex, err = c.Regex(p.text, kind)
		}
		if err != nil {
			d := c.unsupported(s.patterns[i].pos, "has a regex that may match anything: %v", err)
			c.warn(d.Pos, "%s", d.Reason)
			s.doubt = first(s.doubt, d)
		}
	}
}

func (c *config) wholeNumbers() bool { return c.NumberRegex != nil && !c.stringPaths }

// QuotedRegex compiles a regex that may stand in double quotes.
func QuotedRegex(text string, _ ListKind) (*routemap.Regex, error) {
	if len(text) > 2 && strings.HasPrefix(text, `"`) && strings.HasSuffix(text, `"`) {
		text = text[1 : len(text)-1]
	}
	return routemap.CompileRegex(text)
}

// communities reads values for as long as there are any.
func (c *config) communities(l *line, a route.Attr) []route.Community {
	var values []route.Community
	for kind := ""; !l.done(); {
		if a == route.ExtCommunities {
			if word := l.takeOne("rt", "soo"); word != "" {
				kind = word + ":"
			}
		}
		v, ok := read(l, func(word string) (route.Community, bool) { return c.community(a, kind+word) })
		if !ok {
			break
		}
		values = append(values, v)
	}
	return values
}

func (c *config) community(a route.Attr, word string) (route.Community, bool) {
	if a == route.Communities && !strings.Contains(word, ":") {
		if n, ok := route.ParseNumber(word); ok {
			return route.Community{n >> 16, n & 0xffff}, true
		}
		if word == "internet" && c.Syntax == FRR && c.has(InternetMatchesAll) == No {
			return route.Community{}, false // the release has dropped the name
		}
		for name, v := range c.Communities {
			if name == word || !c.ExactCase && strings.EqualFold(name, word) {
				return v, true
			}
		}
		return route.Community{}, false
	}
	v, err := route.ParseCommunity(a, word)
	return v, err == nil
}

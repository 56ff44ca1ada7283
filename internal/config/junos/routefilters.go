package junos

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

var matchTypes = setOf("exact longer orlonger upto prefix-length-range through address-mask")

// filter is one line of a route filter: a prefix, and the lengths under it that match.
type filter struct {
	prefix netip.Prefix
	// detail is the word that the line's own actions follow. For "through" it is the second prefix.
	detail  *node
	line    int32
	lo, hi  uint8
	through bool
	acts    bool  // it has actions; kept here since sorted lines are far from their nodes in memory
	source  uint8 // tells lists apart, where several are merged
}

// withType returns the filter for a match type that takes no argument.
func (f filter) withType(word string) (filter, bool) {
	bits, longest := uint8(f.prefix.Bits()), uint8(f.prefix.Addr().BitLen())
	switch word {
	case "exact":
		f.lo, f.hi = bits, bits
	case "longer":
		f.lo, f.hi = bits+1, longest
	case "orlonger":
		f.lo, f.hi = bits, longest
	default:
		return f, false
	}
	return f, true
}

func (f filter) withArgument(matchType, argument string) (_ filter, ok bool) {
	length := func(text string) (uint8, bool) {
		n, ok := route.ParseNumber(strings.TrimPrefix(text, "/"))
		return uint8(n), ok && n >= uint32(f.prefix.Bits()) && n <= uint32(f.prefix.Addr().BitLen())
	}
	f.lo = uint8(f.prefix.Bits())
	switch matchType {
	case "upto":
		f.hi, ok = length(argument)
	case "prefix-length-range":
		lo, hi, _ := strings.Cut(argument, "-")
		if f.lo, ok = length(lo); ok {
			f.hi, ok = length(hi)
		}
	case "through":
		end, valid := parsePrefix(argument)
		f.hi, f.through, ok = uint8(end.Bits()), true, valid && f.prefix.Contains(end.Addr())
	}
	return f, ok && f.lo <= f.hi
}

// readFilters reads lines that each have a prefix and a match type. It returns the first that it does not understand.
func readFilters(n *node) (filters []filter, wrong *node) {
	count := 0
	for range n.children() {
		count++
	}
	filters = make([]filter, 0, count)
	add := func(f filter, ok bool, detail *node) {
		if f.line, f.detail, f.acts = detail.line, detail, !detail.empty(); ok {
			filters = append(filters, f)
		} else {
			wrong = cmp.Or(wrong, detail)
		}
	}
	for entry := range n.children() {
		prefix, ok := parsePrefix(entry.word)
		if !ok || entry.empty() {
			wrong = cmp.Or(wrong, entry)
			continue
		}
		for matchType := entry.first; matchType != nil; matchType = matchType.next {
			if f, ok := (filter{prefix: prefix}).withType(matchType.word); ok || matchType.empty() {
				add(f, ok, matchType)
				continue
			}
			for argument := matchType.first; argument != nil; argument = argument.next {
				f, ok := filter{prefix: prefix}.withArgument(matchType.word, argument.word)
				add(f, ok, argument)
			}
		}
	}
	return filters, wrong
}

// sortFilters puts each prefix before those under it, and keeps the order of the lines for one prefix.
func sortFilters(filters []filter) {
	slices.SortFunc(filters, func(a, b filter) int {
		if order := a.prefix.Addr().Compare(b.prefix.Addr()); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(a.prefix.Bits(), b.prefix.Bits()), cmp.Compare(a.source, b.source), cmp.Compare(a.order(), b.order()))
	})
}

func (f filter) order() int64 {
	order := int64(f.line) << 32
	if f.detail != nil {
		order += int64(f.detail.stamp)
	}
	return order
}

func (f filter) lengths() route.Lengths { return route.LengthsBetween(int(f.lo), int(f.hi)) }

func (f filter) appendTo(entries []rm.PrefixEntry, file *source.File, permit bool) []rm.PrefixEntry {
	entry := rm.PrefixEntry{Pos: file.At(int(f.line)), Permit: permit}
	if !f.through {
		entry.PrefixRange = route.PrefixRange{Block: f.prefix, Lengths: f.lengths()}
		return append(entries, entry)
	}
	end, _ := parsePrefix(f.detail.word)
	for bits := int(f.lo); bits <= int(f.hi); bits++ {
		entry.PrefixRange = route.Exactly(netip.PrefixFrom(end.Addr(), bits))
		entries = append(entries, entry)
	}
	return entries
}

// outcome holds the prefixes for which a filter chooses one block of actions. Nil actions are the term's own.
type outcome struct {
	actions *node
	list    *rm.PrefixList
}

// claim is the lengths for which an outcome is chosen by the prefixes that cover the current one.
type claim struct {
	outcome int
	lengths route.Lengths
}

// lookup turns the longest-match rule into first-match lists, one for each outcome.
// The lists are built backward, so that a prefix ends up after those under it.
type lookup struct {
	file     *source.File
	walkup   bool
	outcomes []outcome
	index    map[string]int
}

// longestMatch returns the outcomes of sorted filters. The first is that of the lines without actions.
// With walkup, a route that fails the longest prefix's lines is tried on shorter ones.
func longestMatch(file *source.File, filters []filter, walkup bool) []outcome {
	l := &lookup{file, walkup, []outcome{{list: &rm.PrefixList{Entries: make([]rm.PrefixEntry, 0, len(filters)+countCovered(filters))}}}, map[string]int{}}
	type level struct {
		prefix netip.Prefix
		claims []claim
	}
	var stack []level
	for len(filters) > 0 {
		prefix, count := filters[0].prefix, 1
		for count < len(filters) && filters[count].prefix == prefix {
			count++
		}
		for len(stack) > 0 && !stack[len(stack)-1].prefix.Contains(prefix.Addr()) {
			stack = stack[:len(stack)-1]
		}
		var outer []claim
		if len(stack) > 0 {
			outer = stack[len(stack)-1].claims
		}
		stack = slices.Grow(stack, 1)[:len(stack)+1]
		top := &stack[len(stack)-1]
		top.prefix, top.claims = prefix, l.add(filters[:count], outer, top.claims[:0])
		filters = filters[count:]
	}
	for _, o := range l.outcomes {
		slices.Reverse(o.list.Entries)
	}
	return l.outcomes
}

// countCovered counts the sorted filters that lie under another. Each may need a second entry, to hide the outer one.
func countCovered(filters []filter) (count int) {
	var outermost netip.Prefix
	for _, f := range filters {
		if outermost.Contains(f.prefix.Addr()) {
			count++
		} else {
			outermost = f.prefix
		}
	}
	return count
}

// add enters the lines of one prefix, and returns the claims that hold under it.
func (l *lookup) add(lines []filter, outer, claims []claim) []claim {
	claims = append(claims, outer...)
	under, _ := lines[0].withType("orlonger")
	under.through = false
	unmatched := under.lengths()
	for _, f := range lines {
		if !f.through {
			unmatched = without(unmatched, f.lengths())
		}
	}
	for _, c := range outer {
		if !l.walkup && overlap(c.lengths, unmatched) {
			l.enter(c.outcome, under, false)
		}
	}
	for _, f := range slices.Backward(lines) {
		own, claimed := l.outcomeOf(f), false
		for i, c := range claims {
			if c.outcome == own {
				claims[i].lengths, claimed = c.lengths.Or(f.lengths()), true
			} else if overlap(c.lengths, f.lengths()) {
				l.enter(c.outcome, f, false)
			}
		}
		if l.enter(own, f, true); !claimed {
			claims = append(claims, claim{own, f.lengths()})
		}
	}
	return claims
}

func (l *lookup) enter(outcome int, f filter, permit bool) {
	list := l.outcomes[outcome].list
	list.Entries = f.appendTo(list.Entries, l.file, permit)
}

func (l *lookup) outcomeOf(f filter) int {
	if !f.acts {
		return 0
	}
	key := f.detail.spelling()
	if l.index[key] == 0 {
		l.index[key], l.outcomes = len(l.outcomes), append(l.outcomes, outcome{f.detail, &rm.PrefixList{}})
	}
	return l.index[key]
}

func without(a, b route.Lengths) route.Lengths {
	return route.Lengths{a[0] &^ b[0], a[1] &^ b[1], a[2] &^ b[2]}
}

func overlap(a, b route.Lengths) bool { return without(a, b) != a }

// interfere reports whether, in sorted filters, a line of one source can hide or overrule a line of another.
func interfere(filters []filter) bool {
	var stack []filter
	for _, f := range filters {
		for len(stack) > 0 && !stack[len(stack)-1].prefix.Contains(f.prefix.Addr()) {
			stack = stack[:len(stack)-1]
		}
		under, _ := f.withType("orlonger")
		for _, outer := range stack {
			hides := outer.prefix != f.prefix && (f.through || overlap(outer.lengths(), without(under.lengths(), f.lengths())))
			if outer.source != f.source && (hides || outer.acts || f.acts) {
				return true
			}
		}
		if n := len(stack); n == 0 || stack[n-1].prefix != f.prefix || stack[n-1].source != f.source || stack[n-1].lengths() != f.lengths() || f.acts {
			stack = append(stack, f)
		}
	}
	return false
}

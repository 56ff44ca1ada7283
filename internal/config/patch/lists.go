package patch

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network/amend"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// This file writes the prefix lists and AS-path lists of FRR and IOS.

// lists returns the "match" line for each family that is asked for, and the lines that define the lists which the file lacks.
func (e *routeMaps) lists(rule *amend.Rule, requests []amend.Request) (matches [len(route.Families)]string, definitions []string) {
	add := func(lines []string) {
		if len(lines) > 0 {
			definitions = slices.Concat(definitions, lines, []string{"!"})
		}
	}
	if len(rule.ASes) > 0 {
		name, lines := e.pathList(rule)
		add(lines)
		return [...]string{"match as-path " + name, "match as-path " + name}, definitions
	}
	for f, keyword := range [...]string{route.IPv4: "ip", route.IPv6: "ipv6"} {
		family := route.Family(f)
		if slices.ContainsFunc(requests, func(r amend.Request) bool { return r.Family == family }) {
			render := func(name string) []string { return prefixList(keyword, name, rule, family) }
			name, lines := e.define(listName(rule)+"-"+familySuffix(family), render)
			add(lines)
			matches[f] = fmt.Sprintf("match %s address prefix-list %s", keyword, name)
		}
	}
	return matches, definitions
}

// prefixList returns a list that permits what the rule rejects, since it is matched by a clause that denies.
func prefixList(keyword, name string, rule *amend.Rule, f route.Family) []string {
	const step = 5
	var lines []string
	add := func(action string, spans []amend.Span) {
		for _, s := range amend.In(f, spans) {
			line := fmt.Sprintf("%s prefix-list %s seq %d %s %s", keyword, name, step*(len(lines)+1), action, s.Block)
			if s.Lo > s.Block.Bits() {
				line += fmt.Sprint(" ge ", s.Lo)
			}
			if s.Hi > s.Block.Bits() && (s.Lo == s.Block.Bits() || s.Hi < f.Bits()) {
				line += fmt.Sprint(" le ", s.Hi)
			}
			lines = append(lines, line)
		}
	}
	add("deny", rule.Except)
	add("permit", rule.Prefixes)
	return lines
}

func (e *routeMaps) pathList(rule *amend.Rule) (string, []string) {
	render := func(name string) []string {
		var lines []string
		for i, regex := range pathRegexes(rule.ASes) {
			if e.isFRR {
				lines = append(lines, fmt.Sprintf("bgp as-path access-list %s seq %d permit %s", name, 5*(i+1), regex))
			} else {
				lines = append(lines, fmt.Sprintf("ip as-path access-list %s permit %s", name, regex))
			}
		}
		return lines
	}
	if e.isFRR {
		return e.define(listName(rule), render)
	}
	// IOS numbers these lists.
	for number := 400; ; number++ {
		name := strconv.Itoa(number)
		lines := render(name)
		if e.definesAs(name, lines) {
			return name, nil
		}
		if !e.hasWord(name) {
			return name, lines
		}
	}
}

// pathRegexes returns regexes of which one finds any of some AS numbers in a path. Each fits on a line of IOS's.
func pathRegexes(ases route.Hops) []string {
	const longest = 160
	var regexes []string
	for _, r := range ases {
		var group []string
		flush := func() {
			if len(group) == 1 {
				regexes = append(regexes, "_"+group[0]+"_")
			} else {
				regexes = append(regexes, "_("+strings.Join(group, "|")+")_")
			}
			group = nil
		}
		for _, pattern := range digitPatterns(uint64(r.Lo.ASN()), uint64(r.Hi.ASN())) {
			if len(strings.Join(group, "|"))+len(pattern) > longest {
				flush()
			}
			group = append(group, pattern)
		}
		flush()
	}
	return regexes
}

// digitPatterns returns patterns that together match the numbers from lo to hi: 64496 to 64511 gives 6449[6-9], 6450[0-9] and 6451[0-1].
func digitPatterns(lo, hi uint64) []string {
	var patterns []string
	for lo <= hi {
		// Take the largest power of ten whose block starts at lo and ends by hi, as many times as the digit before it allows.
		unit, free := uint64(1), 0
		for lo > 0 && lo%(unit*10) == 0 && lo+unit*10-1 <= hi {
			unit *= 10
			free++
		}
		digit := lo / unit % 10
		count := min(10-digit, (hi-lo+1)/unit)
		pattern := strconv.FormatUint(lo/unit, 10)
		if count > 1 {
			pattern = fmt.Sprintf("%s[%d-%d]", pattern[:len(pattern)-1], digit, digit+count-1)
		}
		patterns = append(patterns, pattern+strings.Repeat("[0-9]", free))
		lo += count * unit
	}
	return patterns
}

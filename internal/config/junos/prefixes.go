package junos

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// prefixSource is a term's own route filters, or one list with one match type.
type prefixSource struct {
	// filters returns the lines. They are read again when needed, because keeping them would double a long list's size.
	filters  func() []filter
	outcomes []outcome
	// uniform is the match type of a prefix list, whose lines all have the same.
	uniform string
	doubt   *rm.Doubt
}

// sourceKey names a prefixSource.
type sourceKey struct {
	list      *node
	matchType string
	actions   string
	walkup    bool
}

// branch is a condition on the prefix, and the actions that take the place of the term's. Nil keeps the term's.
type branch struct {
	cond    rm.Cond
	actions *node
}

var prefixMatches = setOf("route-filter route-filter-list prefix-list prefix-list-filter")

// prefixBranches lowers all of a term's prefix conditions, of which one must hold. It returns nil if it has none.
func (s *system) prefixBranches(from *node, walkup bool) []branch {
	branches, ok := s.branches[from]
	if !ok {
		branches = s.joinSources(from, s.prefixSources(from, walkup), walkup)
		s.branches[from] = branches
	}
	return branches
}

func (s *system) prefixSources(from *node, walkup bool) (sources []*prefixSource) {
	if lines := from.get("route-filter"); lines != nil {
		sources = append(sources, s.filterSource(lines, walkup))
	}
	for name := range from.get("route-filter-list").children() {
		switch list := s.lookUp("route-filter-list", name.word); {
		case list == nil:
			sources = append(sources, &prefixSource{doubt: s.undefined(name, "route-filter-list")})
		case !name.empty():
			sources = append(sources, &prefixSource{doubt: s.notUnderstood(name.first)})
		default:
			sources = append(sources, s.filterSource(list, walkup))
		}
	}
	for name := range from.get("prefix-list").children() {
		sources = append(sources, s.listSource(name, &node{word: "exact", first: name.first}, walkup))
	}
	for name := range from.get("prefix-list-filter").children() {
		if name.empty() {
			sources = append(sources, &prefixSource{doubt: s.notUnderstood(name)})
		}
		for matchType := range name.children() {
			sources = append(sources, s.listSource(name, matchType, walkup))
		}
	}
	for kind := range from.children() {
		if prefixMatches[kind.word] && kind.empty() {
			sources = append(sources, &prefixSource{doubt: s.notUnderstood(kind)})
		}
	}
	return sources
}

// source returns the lowered form of some lines, which all terms that name them share.
func (s *system) source(key sourceKey, read func() ([]filter, *node)) *prefixSource {
	if known := s.sources[key]; known != nil {
		return known
	}
	made := &prefixSource{uniform: key.matchType, filters: func() []filter {
		filters, _ := read()
		return filters
	}}
	filters, wrong := read()
	if wrong != nil {
		made.doubt = s.notUnderstood(wrong)
	}
	sortFilters(filters)
	made.outcomes, s.sources[key] = longestMatch(s.file, filters, key.walkup), made
	if key.list.word != "route-filter" { // a term's own lines have no name
		made.outcomes[0].list.Name = key.list.word
	}
	return made
}

func (s *system) filterSource(lines *node, walkup bool) *prefixSource {
	return s.source(sourceKey{list: lines, walkup: walkup}, func() ([]filter, *node) { return readFilters(lines) })
}

func (s *system) listSource(name, matchType *node, walkup bool) *prefixSource {
	list := s.lookUp("prefix-list", name.word)
	if list == nil {
		return &prefixSource{doubt: s.undefined(name, "prefix-list")}
	}
	if _, ok := (filter{}).withType(matchType.word); !ok {
		return &prefixSource{doubt: s.notUnderstood(matchType)}
	}
	key := sourceKey{list, matchType.word, matchType.spelling(), walkup && matchType.word == "longer"}
	return s.source(key, func() (filters []filter, wrong *node) {
		entries, wrong := s.entries(list)
		filters = make([]filter, 0, len(entries))
		for _, entry := range entries {
			if prefix, ok := parsePrefix(entry.word); ok {
				f, _ := filter{prefix: prefix, line: entry.line, detail: matchType, acts: !matchType.empty()}.withType(matchType.word)
				filters = append(filters, f)
			} else {
				wrong = cmp.Or(wrong, entry)
			}
		}
		return filters, wrong
	})
}

// entries returns the words of a prefix list, with those that apply-path finds.
func (s *system) entries(list *node) (entries []*node, wrong *node) {
	for entry := range list.children() {
		if entry.word != "apply-path" {
			entries = append(entries, entry)
			continue
		}
		steps := strings.Fields(entry.text())
		if len(steps) == 0 || !routingSections[steps[0]] && !containers[steps[0]] && steps[0] != "system" {
			wrong = entry
		}
		found := []*node{s.node}
		for _, step := range steps {
			var next []*node
			for _, n := range found {
				for c := range n.children() {
					if c.word == step || isPattern(step) && fits(step, c.word) {
						next = append(next, c)
					}
				}
			}
			found = next
		}
		entries = append(entries, slices.DeleteFunc(found, func(n *node) bool { _, ok := parsePrefix(n.word); return !ok })...)
	}
	return entries, wrong
}

// joinSources allows for both readings of several sources in one term:
// that any may match, and that the longest prefix among them all decides.
func (s *system) joinSources(from *node, sources []*prefixSource, walkup bool) []branch {
	var branches []branch
	var doubt *rm.Doubt
	index := map[string]int{}
	branchOf := func(actions *node) *branch {
		key := actions.spelling()
		if _, ok := index[key]; !ok {
			index[key], branches = len(branches), append(branches, branch{rm.False, actions})
		}
		return &branches[index[key]]
	}
	for _, source := range sources {
		doubt = cmp.Or(doubt, source.doubt)
		for _, o := range source.outcomes {
			if b := branchOf(o.actions); len(o.list.Entries) > 0 {
				b.cond = lower.Or(b.cond, rm.InList{Attr: route.Prefix, List: o.list})
			}
		}
	}
	if doubt != nil {
		// The line that could not be read may match, or hide those that do.
		branchOf(nil)
		for i := range branches {
			branches[i].cond = rm.Unknown{Doubt: doubt}
		}
		if hidden := from.find("accept", "reject", "next"); hidden != nil {
			branchOf(&node{first: &node{word: removed, line: hidden.line}}).cond = rm.Unknown{Doubt: doubt}
		}
		return branches
	}
	if merged := merge(sources, len(branches) > 1); merged != nil {
		d := s.doubt(from, "it is not confirmed whether the longest match is taken across a term's lists and route filters, or in each")
		for _, o := range longestMatch(s.file, merged, walkup) {
			b := branchOf(o.actions)
			b.cond = rm.Either{Doubt: d, A: b.cond, B: rm.InList{Attr: route.Prefix, List: o.list}}
		}
	}
	return branches
}

// merge returns the lines of all sources, or nil if taking them together changes nothing.
func merge(sources []*prefixSource, withActions bool) []filter {
	differs := func(s *prefixSource) bool {
		return s.uniform != sources[0].uniform || s.uniform == "" || s.uniform == "longer"
	}
	if len(sources) < 2 || !withActions && !slices.ContainsFunc(sources, differs) {
		return nil
	}
	var merged []filter
	for i, source := range sources {
		for _, f := range source.filters() {
			f.source = uint8(i)
			merged = append(merged, f)
		}
	}
	if sortFilters(merged); len(sources) <= 256 && !interfere(merged) {
		return nil
	}
	return merged
}

// and and or join conditions, and fold constants so that a term that cannot match is seen to.
func and(a, b rm.Cond) rm.Cond {
	switch {
	case is(a, rm.False), is(b, rm.True):
		return a
	case is(b, rm.False), is(a, rm.True):
		return b
	}
	if all, ok := a.(rm.All); ok {
		return append(slices.Clip(all), b)
	}
	return rm.All{a, b}
}

func is(c rm.Cond, value rm.Const) bool {
	constant, ok := c.(rm.Const)
	return ok && constant == value
}

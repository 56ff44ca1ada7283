package predicate

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Ghost is a ghost attribute as predicates see it. A Boolean one has no Values.
type Ghost struct {
	Name   string
	Attr   route.Attr
	Values []string
}

// Is holds if the ghost has its i-th value. Every number past the last value counts as the last.
func (g *Ghost) Is(i uint32) routemap.Cond {
	if int(i) == max(len(g.Values), 2)-1 {
		return routemap.AtLeast(g.Attr, i)
	}
	return routemap.Is(g.Attr, i)
}

// Names returns the names of the ghost's values.
func (g *Ghost) Names() []string {
	if g.Values == nil {
		return []string{"false", "true"}
	}
	return g.Values
}

// Text returns the ghost's value on a route.
func (g *Ghost) Text(r *route.Route) string {
	return g.Names()[min(r.Number(g.Attr), uint32(len(g.Names())-1))]
}

// Predicate is a parsed predicate, and what it mentions.
type Predicate struct {
	*routemap.Predicate
	Ghosts []*Ghost
	// Families says whether it names each family, or one of its prefixes.
	Families [len(route.Families)]bool

	named int // how often it uses names from Defines, with those expanded
}

// Scope holds the names that predicates can use. The zero Scope has none.
type Scope struct {
	Ghosts  map[string]*Ghost
	Sets    map[string][]Text
	Defines map[string]Text

	defined  map[string]*Predicate
	prefixes map[string]*routemap.PrefixList
	entered  []string // the names being expanded
}

// Reserved holds the words that cannot be names.
var Reserved = slices.Concat(strings.Fields("not and or implies in matches true false ipv4 ipv6 ge le"), attributeNames)

// CheckName returns an error unless the text can be a name in predicates.
func CheckName(name Text) error {
	letter := func(r rune) bool { return unicode.IsLetter(r) || r == '_' }
	_, wellKnown := route.WellKnown[name.Value]
	switch {
	case slices.Contains(Reserved, name.Value):
		return name.Errorf("%q is a word of the predicate language; choose another name", name.Value)
	case strings.IndexFunc(name.Value, letter) != 0 || strings.ContainsFunc(name.Value, func(r rune) bool { return !letter(r) && !unicode.IsDigit(r) && r != '-' }):
		return name.Errorf("%q cannot be a name: use letters, digits, _ and -, and start with a letter", name.Value)
	case wellKnown && name.Value != "blackhole" && name.Value != "internet":
		return name.Errorf("%q is a well-known community; choose another name", name.Value)
	}
	return nil
}

const (
	maxDepth = 200
	// Proofs look at a named predicate once, but the replay of a counterexample does each time that it is used.
	maxNamed = 1_000_000
)

// enter guards the expansion of a name against loops. Call leave after it.
func (s *Scope) enter(name string, at source.Pos) error {
	if i := slices.Index(s.entered, name); i >= 0 {
		return source.Errorf(at, "%s is defined by itself: %s", name, strings.Join(append(slices.Clone(s.entered[i:]), name), " -> "))
	}
	if len(s.entered) >= maxDepth {
		return source.Errorf(at, "names are nested more than %d deep", maxDepth)
	}
	s.entered = append(s.entered, name)
	return nil
}

func (s *Scope) leave() { s.entered = s.entered[:len(s.entered)-1] }

// Defined returns the predicate that a name from Defines stands for.
func (s *Scope) Defined(name string, at source.Pos) (*Predicate, error) {
	if p := s.defined[name]; p != nil {
		return p, nil
	}
	if err := s.enter(name, at); err != nil {
		return nil, err
	}
	defer s.leave()
	p, err := s.Parse(s.Defines[name])
	if err == nil {
		if s.defined == nil {
			s.defined = map[string]*Predicate{}
		}
		s.defined[name] = p
	}
	return p, err
}

// Words returns the words that a predicate can start with.
func (s *Scope) Words() []string {
	return slices.Concat(slices.Collect(maps.Keys(s.Ghosts)), slices.Collect(maps.Keys(s.Defines)), attributeNames, []string{"true", "false", "ipv4", "ipv6", "not", "leaked"})
}

// PrefixSet returns the prefixes of a named set, or nil if it is of another kind.
func (s *Scope) PrefixSet(name string) *route.PrefixSet {
	items, err := s.expand([]Text{Unplaced(name)})
	ranges := make([]route.PrefixRange, len(items))
	for i := 0; i < len(items) && err == nil; i++ {
		ranges[i], err = s.prefixRange(items[i], false)
	}
	if err != nil || len(ranges) == 0 {
		return nil
	}
	return route.PrefixSetOf(ranges...)
}

// Unplaced returns text that is from no file.
func Unplaced(value string) Text { return Text{value, func(int) source.Pos { return source.Pos{} }} }

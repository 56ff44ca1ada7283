// Package printing writes conditions as predicates, and inferred proofs as property files. No proof rests on it:
// what it writes is read and checked like any other file.
package printing

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Set is an entry of "sets".
type Set struct {
	Name  string
	Items []string
}

// Definition is an entry of "define".
type Definition struct{ Name, Text string }

// Printer writes conditions as predicates. It keeps its first error, and is for one goroutine.
type Printer struct {
	// Sets and Defines hold the new names that the predicates so far use. None uses a later one.
	Sets    []Set
	Defines []Definition

	confederations bool
	ghosts         map[route.Attr]*predicate.Ghost
	scope          *predicate.Scope
	taken          map[string]bool
	setNames       map[digest.Hash]string // by the prefixes
	defineNames    map[string]string      // by the text
	plainTests     map[digest.Hash]rm.Cond
	err            error
}

// NewPrinter returns a printer for predicates that will be read in a scope.
// Without confederations, they need to be right only for paths that have no such segment.
func NewPrinter(scope *predicate.Scope, confederations bool) *Printer {
	p := &Printer{
		confederations: confederations, scope: scope, ghosts: map[route.Attr]*predicate.Ghost{}, taken: map[string]bool{},
		setNames: map[digest.Hash]string{}, defineNames: map[string]string{}, plainTests: map[digest.Hash]rm.Cond{},
	}
	// In a list, the name of a set hides a value that is spelled alike.
	names := slices.Concat(scope.Words(), slices.Collect(maps.Keys(scope.Sets)), slices.Collect(maps.Keys(route.WellKnown)))
	for a := range route.FirstGhost {
		names = append(names, a.Values()...)
	}
	for _, g := range scope.Ghosts {
		p.ghosts[g.Attr], names = g, append(names, g.Values...)
	}
	for _, name := range names {
		p.taken[name] = true
	}
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(scope.Sets))) {
		if set := scope.PrefixSet(name); set != nil {
			p.setNames[set.Hash()] = name
		}
	}
	return p
}

// Format returns a predicate that holds of the same routes as a condition, which has no doubts and depends on no session.
// A long one has several lines. A ghost's numbers past its last value count as that value.
func (p *Printer) Format(c rm.Cond) (string, error) {
	text := p.layout(p.shortest(c))
	return text, p.err
}

func (p *Printer) fail(format string, args ...any) *formula {
	p.err = cmp.Or(p.err, fmt.Errorf(format, args...))
	return constant(false)
}

// test writes a basic condition, which plain has been through.
func (p *Printer) test(c rm.Cond) *formula {
	switch c := c.(type) {
	case rm.NumberIn:
		return p.number(c)
	case rm.InList:
		return p.inList(c)
	case rm.HasCommunity:
		return p.hasCommunity(c)
	case rm.CommunitiesMatch:
		return prefixed(fmt.Sprintf("%s.text matches %s", c.Attr, p.pattern(c.Attr, c.Regex, c.Spelling, sequencesHash)))
	case rm.After:
		return p.after(c)
	case rm.PathMatches:
		return prefixed("as_path matches " + quoteRegex(c.Regex))
	case rm.PathCount:
		return p.pathCount(c)
	case rm.PathStarts:
		return p.pathStarts(c)
	case rm.PathEnds:
		return compared("origin_as", p.hopItems(c.With))
	case *rm.List:
		return p.pathList(c)
	}
	return p.fail("a predicate cannot say a condition of the kind %T", c)
}

var notInName = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// newName returns a name that is free, and as near to the wanted one as a name can be.
func (p *Printer) newName(wanted string) string {
	stem := notInName.ReplaceAllString(wanted, "_")
	if _, isAS := predicate.ParseAS(stem); isAS || predicate.CheckName(predicate.Unplaced(stem)) != nil {
		stem = "list_" + stem
	}
	name := stem
	for i := 2; p.taken[name]; i++ {
		name = fmt.Sprintf("%s_%d", stem, i)
	}
	p.taken[name] = true
	return name
}

// define returns a name for a formula.
func (p *Printer) define(wanted string, f *formula) *formula {
	text := p.layout(f)
	if p.defineNames[text] == "" {
		p.defineNames[text] = p.newName(wanted)
		p.Defines = append(p.Defines, Definition{p.defineNames[text], text})
	}
	return prefixed(p.defineNames[text])
}

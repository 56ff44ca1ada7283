package routemap

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// CommunitySet is a set of values of one kind of community.
type CommunitySet interface {
	Contains(a route.Attr, c route.Community) bool
}

// The sets.
type (
	// Every holds all values.
	Every struct{}
	// Values holds the values listed.
	Values []route.Community
	// Between holds the values whose every field lies between Lo's and Hi's.
	Between struct{ Lo, Hi route.Community }
	// Matching holds the values in whose text the regex is found.
	Matching struct {
		Regex    *Regex
		Spelling *regular.Spelling
	}
	// FirstOf holds a value if the first entry to contain it permits.
	FirstOf []SetEntry
)

// SetEntry is an entry of a FirstOf.
type SetEntry struct {
	Permit bool
	Set    CommunitySet
}

// Contains reports whether the value is in the set.
func (Every) Contains(route.Attr, route.Community) bool { return true }

func (s Values) Contains(_ route.Attr, c route.Community) bool { return slices.Contains(s, c) }

func (s Between) Contains(_ route.Attr, c route.Community) bool {
	for i := range c {
		if c[i] < s.Lo[i] || c[i] > s.Hi[i] {
			return false
		}
	}
	return true
}

func (s Matching) Contains(a route.Attr, c route.Community) bool {
	return s.Regex.Finds(s.Spelling.Print(c.Value(a)))
}

func (s FirstOf) Contains(a route.Attr, c route.Community) bool {
	i := slices.IndexFunc(s, func(e SetEntry) bool { return e.Set.Contains(a, c) })
	return i >= 0 && s[i].Permit
}

package routemap

import (
	"math"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Cond is a condition on a route.
type Cond interface{ isCond() }

// The constant conditions.
const (
	True  = Const(true)
	False = Const(false)
)

// Unbounded is a PathCount's Hi where it has none.
const Unbounded = -1

// The conditions.
type (
	// Const is true or false for every route.
	Const bool
	// Not negates.
	Not struct{ Cond Cond }
	// All holds if each of its parts does.
	All []Cond
	// Any holds if one of its parts does.
	Any []Cond
	// Unknown may go either way.
	Unknown struct{ Doubt *Doubt }
	// Either is A or B, and it is not known which. The doubt counts only where they differ.
	Either struct {
		Doubt *Doubt
		A, B  Cond
	}
	// Original tests the route as it was when the policy began.
	Original struct{ Cond Cond }
	// After tests the route as it would be after some actions, none of which depends on a session.
	After struct {
		Actions []Action
		Cond    Cond
	}
	// Passed holds if a Pass has left the local variable true.
	Passed struct{ Local Local }
	// InList holds if the list permits the prefix, next hop or peer.
	InList struct {
		Attr route.Attr
		List *PrefixList
	}
	// FromPeer holds if the route was learned from the session's own peer.
	// Where that has no known address, it is Unknown.
	FromPeer struct{ Doubt *Doubt }
	// NumberIn holds if a number or a ghost is from Lo to Hi.
	NumberIn struct {
		Attr   route.Attr
		Lo, Hi uint32
	}
	// PathMatches holds if the regex is found in the path's text.
	PathMatches struct{ Regex *Regex }
	// PathCount holds if from Lo to Hi hops of the path are in a set.
	PathCount struct {
		Of     route.Hops
		Lo, Hi int
	}
	// PathStarts holds if the path, less its confederation segment, starts with
	// one hop of each set in turn; with Exact, if it is no longer.
	PathStarts struct {
		With  []route.Hops
		Exact bool
	}
	// PathEnds holds if the last hop of the path is in a set.
	PathEnds struct{ With route.Hops }
	// HasCommunity holds if one of the route's values is in a set.
	HasCommunity struct {
		Attr route.Attr
		In   CommunitySet
	}
	// CommunitiesMatch holds if the regex is found in the text of all the route's values, ascending.
	CommunitiesMatch struct {
		Attr     route.Attr
		Regex    *Regex
		Spelling *regular.Spelling
	}
)

// Predicate is a condition with the place and the words that it was written in.
type Predicate struct {
	Pos  source.Pos
	Text string
	Cond Cond

	once    sync.Once
	summary Summary
}

// At ties a condition to its line.
func At(pos source.Pos, c Cond) *Predicate { return &Predicate{Pos: pos, Cond: c} }

// Decision is Then where If holds, and Else elsewhere. Decisions may share their branches, and hold no doubts.
type Decision struct {
	If, Then, Else Cond

	once    sync.Once
	summary Summary
}

// List holds if the first entry that matches permits.
type List struct {
	Name    string // in the configuration, if it has one
	Entries []Entry

	once    sync.Once
	summary Summary
}

// Entry is a line of a List.
type Entry struct {
	Pos    source.Pos
	Permit bool
	Match  Cond
}

// PrefixList permits a prefix if the first entry that holds it does.
type PrefixList struct {
	Name    string // in the configuration, if it has one
	Entries []PrefixEntry

	once sync.Once
	set  *route.PrefixSet
}

// PrefixEntry is a line of a PrefixList.
type PrefixEntry struct {
	route.PrefixRange
	Pos    source.Pos
	Permit bool
}

// Set returns the prefixes that the list permits.
func (l *PrefixList) Set() *route.PrefixSet {
	l.once.Do(func() {
		l.set = route.NewPrefixSet(len(l.Entries), func(i int) (route.PrefixRange, bool) {
			return l.Entries[i].PrefixRange, l.Entries[i].Permit
		})
	})
	return l.set
}

func (Const) isCond()            {}
func (Not) isCond()              {}
func (All) isCond()              {}
func (Any) isCond()              {}
func (Unknown) isCond()          {}
func (Either) isCond()           {}
func (Original) isCond()         {}
func (After) isCond()            {}
func (*Decision) isCond()        {}
func (Passed) isCond()           {}
func (InList) isCond()           {}
func (FromPeer) isCond()         {}
func (NumberIn) isCond()         {}
func (PathMatches) isCond()      {}
func (PathCount) isCond()        {}
func (PathStarts) isCond()       {}
func (PathEnds) isCond()         {}
func (HasCommunity) isCond()     {}
func (CommunitiesMatch) isCond() {}
func (*Predicate) isCond()       {}
func (*List) isCond()            {}

// Implies holds unless a does and b does not.
func Implies(a, b Cond) Cond { return Any{Not{a}, b} }

// Is holds if a number has this value.
func Is(a route.Attr, v uint32) Cond { return NumberIn{a, v, v} }

// AtLeast holds if a number has this value or a greater one.
func AtLeast(a route.Attr, v uint32) Cond { return NumberIn{a, v, math.MaxUint32} }

// InRanges holds if the prefix, next hop or peer is in one of the ranges.
func InRanges(a route.Attr, ranges ...route.PrefixRange) Cond {
	list := &PrefixList{Entries: make([]PrefixEntry, len(ranges))}
	for i, r := range ranges {
		list.Entries[i] = PrefixEntry{PrefixRange: r, Permit: true}
	}
	return InList{a, list}
}

var isIPv4 = InRanges(route.Prefix, route.OrLonger(route.IPv4.Default()))

// InFamily holds for the routes of one family.
func InFamily(f route.Family) Cond {
	if f == route.IPv6 {
		return Not{isIPv4}
	}
	return isIPv4
}

// InPath holds if the path has a hop of the set.
func InPath(of route.Hops) Cond { return PathCount{of, 1, Unbounded} }

// Has holds if the route has one of these values.
func Has(a route.Attr, values ...route.Community) Cond { return HasCommunity{a, Values(values)} }

// HasEach holds if the route has all of these values.
func HasEach(a route.Attr, values ...route.Community) Cond {
	if len(values) == 1 {
		return Has(a, values...)
	}
	each := make(All, len(values))
	for i, v := range values {
		each[i] = Has(a, v)
	}
	return each
}

// HasExactly holds if the route's values that are in a set are these and no others.
func HasExactly(a route.Attr, within CommunitySet, values ...route.Community) Cond {
	for _, v := range values {
		if !within.Contains(a, v) {
			return False
		}
	}
	return All{HasEach(a, values...), Not{HasCommunity{a, FirstOf{{false, Values(values)}, {true, within}}}}}
}

// WellFormed holds of every route between policies: what is absent has the value that it reads as.
var WellFormed = &Predicate{Cond: All{
	Implies(Is(route.HasMED, 0), Is(route.MED, 0)),
	Implies(Is(route.LocalPrefState, route.LocalPrefAbsent), Is(route.LocalPref, route.DefaultLocalPref)),
}}

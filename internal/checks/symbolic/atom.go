// Package symbolic answers queries about policies for all routes at once.
//
// A query becomes a Boolean formula over atoms, each a test of one attribute of
// the incoming route against a whole set or language. A solver finds an assignment,
// the atoms' own algebra decides whether a route can have it, and if none can,
// the solver learns why. No list entry and no regex ever reaches the solver,
// and most formulas do not either: see presolve.go.
package symbolic

import (
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// atom tests one attribute, in the one way that its fields give.
type atom struct {
	attr     route.Attr
	prefixes *route.PrefixSet   // the address is in the set
	some     *regular.Set       // one of the communities is in the set
	language *regular.Automaton // the path, or the ascending communities, are in the language
	lo, hi   uint32             // the number is in the range
	hash     digest.Hash
	cond     routemap.Cond // the same test, as a condition
}

// The tests that need no attribute.
var always, never = &atom{}, &atom{}

func constant(b bool) *atom {
	if b {
		return always
	}
	return never
}

func prefixAtom(a route.Attr, set *route.PrefixSet) *atom {
	return &atom{attr: a, prefixes: set, hash: digest.New("prefixes").Int(int(a)).Add(set.Hash()).Hash()}
}

func someAtom(a route.Attr, set *regular.Set) *atom {
	if set == nil {
		return never
	}
	return &atom{attr: a, some: set, hash: digest.New("some").Int(int(a)).Add(set.Hash()).Hash()}
}

func languageAtom(a route.Attr, language *regular.Automaton) *atom {
	if accepts, ok := language.Constant(); ok {
		return constant(accepts)
	}
	return &atom{attr: a, language: language, hash: digest.New("language").Int(int(a)).Add(language.Hash()).Hash()}
}

var recentRanges, recentValues recent

func rangeAtom(a route.Attr, lo, hi int64) *atom {
	lo, hi = max(lo, 0), min(hi, int64(a.Max()))
	if lo > hi || lo == 0 && hi == int64(a.Max()) {
		return constant(lo <= hi)
	}
	test := routemap.NumberIn{Attr: a, Lo: uint32(lo), Hi: uint32(hi)}
	return recentRanges.get(recentKey{a, [3]uint32{test.Lo, test.Hi}}, func() *atom {
		return &atom{attr: a, lo: test.Lo, hi: test.Hi, cond: test, hash: digest.New("range").Int(int(a)).Uint(uint64(lo)).Uint(uint64(hi)).Hash()}
	})
}

// valueAtom returns the test for one community.
func valueAtom(a route.Attr, c route.Community) *atom {
	return recentValues.get(recentKey{a, c}, func() *atom { return someAtom(a, regular.Of(c.Value(a))).from(routemap.Has(a, c)) })
}

func (t *atom) holds(r *route.Route) bool {
	switch {
	case t.prefixes != nil:
		return t.prefixes.Has(r.Address(t.attr))
	case t.some != nil:
		return slices.ContainsFunc(route.CommunityValues(t.attr, r.Communities(t.attr)), t.some.Has)
	case t.language != nil && t.attr == route.ASPath:
		return t.language.Accepts(r.Path.Values())
	case t.language != nil:
		return t.language.Accepts(route.CommunityValues(t.attr, r.Communities(t.attr)))
	}
	return t.lo <= r.Number(t.attr) && r.Number(t.attr) <= t.hi
}

// from notes the condition that a new atom stands for.
func (t *atom) from(c routemap.Cond) *atom {
	if t != always && t != never && t.cond == nil {
		t.cond = c
	}
	return t
}

// memo computes a value once for each key, however many goroutines ask.
type memo[V any] struct {
	shards [16]struct {
		mu      sync.Mutex
		results map[digest.Hash]*result[V]
	}
}

type result[V any] struct {
	once  sync.Once
	value V
	err   error
}

func (m *memo[V]) get(key digest.Hash, compute func() (V, error)) (V, error) {
	shard := &m.shards[int(key[0])%len(m.shards)]
	shard.mu.Lock()
	r := shard.results[key]
	if r == nil {
		if shard.results == nil {
			shard.results = map[digest.Hash]*result[V]{}
		}
		r = &result[V]{err: errAbandoned}
		shard.results[key] = r
	}
	shard.mu.Unlock()
	r.once.Do(func() { r.value, r.err = compute() })
	return r.value, r.err
}

// errAbandoned stays where computing panics, since the zero value could pass for a proof.
const errAbandoned = internalError("an answer was never computed")

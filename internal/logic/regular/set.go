// Package regular decides questions about regular languages whose letters are numbers.
//
// A letter is a Value: a fixed number of decimal digits, padded with zeros, so
// that text order is numeric order and a regular expression over the printed
// number can be followed digit by digit. A Set of values is a decision diagram
// over those digits, and an Automaton reads sequences of values, with a Set on
// each edge. All of them are immutable.
package regular

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Value is a string of decimal digits. Values that meet have the same width.
type Value string

// Set is a set of values. The nil Set is empty.
type Set struct {
	next [10]*Set
	hash digest.Hash
}

// All holds every value, of any width.
var All = &Set{hash: digest.Of([]byte("all"))}

// Hash is equal for equal sets.
func (s *Set) Hash() digest.Hash {
	if s == nil {
		return digest.Hash{}
	}
	return s.hash
}

func branch(next [10]*Set) *Set {
	var buf [10 * (len(digest.Hash{}) + 1)]byte
	key, alls := buf[:0], 0
	for d, child := range next {
		switch child {
		case nil:
		case All:
			alls++
			key = append(key, byte(d+10))
		default:
			key = append(append(key, byte(d)), child.hash[:]...)
		}
	}
	switch {
	case len(key) == 0:
		return nil
	case alls == len(next):
		return All
	}
	return &Set{next: next, hash: digest.Of(key)}
}

func (s *Set) child(digit int) *Set {
	if s == nil || s == All {
		return s
	}
	return s.next[digit]
}

// Of returns the set of the given values.
func Of(values ...Value) *Set { return ofSorted(slices.Sorted(slices.Values(values)), 0) }

func ofSorted(values []Value, at int) *Set {
	if len(values) == 0 {
		return nil
	}
	if at == len(values[0]) {
		return All
	}
	var next [10]*Set
	for len(values) > 0 {
		digit, n := values[0][at], 1
		for n < len(values) && values[n][at] == digit {
			n++
		}
		next[digit-'0'], values = ofSorted(values[:n], at+1), values[n:]
	}
	return branch(next)
}

// Between returns the values from lo to hi, both included.
func Between(lo, hi Value) *Set { return between(lo, hi, All) }

// between returns the values that start with digits from lo to hi and go on in rest.
func between(lo, hi Value, rest *Set) *Set {
	if lo > hi {
		return nil
	}
	free := make([]*Set, len(lo)+1) // free[i]: any digits from place i on
	free[len(lo)] = rest
	for i := len(lo) - 1; i >= 0; i-- {
		free[i] = branch([10]*Set(slices.Repeat(free[i+1:i+2], 10)))
	}
	var build func(at int, onLo, onHi bool) *Set
	build = func(at int, onLo, onHi bool) *Set {
		if at == len(lo) || !onLo && !onHi {
			return free[at]
		}
		var next [10]*Set
		for d := range next {
			if c := byte('0' + d); (!onLo || c >= lo[at]) && (!onHi || c <= hi[at]) {
				next[d] = build(at+1, onLo && c == lo[at], onHi && c == hi[at])
			}
		}
		return branch(next)
	}
	return build(0, true, true)
}

// Span is the range of one field of a value.
type Span struct{ Lo, Hi Value }

// Fields returns the values made of one field after another, each within its span.
func Fields(spans ...Span) *Set {
	set := All
	for _, span := range slices.Backward(spans) {
		set = between(span.Lo, span.Hi, set)
	}
	return set
}

type operator uint8

const (
	and operator = iota
	or
	minus
)

// And returns the intersection.
func (s *Set) And(t *Set) *Set { return (&combiner{op: and}).combine(s, t) }

// Or returns the union.
func (s *Set) Or(t *Set) *Set { return (&combiner{op: or}).combine(s, t) }

// Minus returns the values of s that are not in t.
func (s *Set) Minus(t *Set) *Set { return (&combiner{op: minus}).combine(s, t) }

// Union returns the union of many sets, in about linear time.
func Union(sets ...*Set) *Set { return (&combiner{op: or}).fold(sets) }

func (c *combiner) fold(sets []*Set) *Set {
	switch len(sets) {
	case 0:
		return nil
	case 1:
		return sets[0]
	}
	return c.combine(c.fold(sets[:len(sets)/2]), c.fold(sets[len(sets)/2:]))
}

const maxRemembered = 1 << 20

type combiner struct {
	op   operator
	done map[[2]digest.Hash]*Set
}

func (c *combiner) combine(s, t *Set) *Set {
	same := s.Hash() == t.Hash()
	switch {
	case c.op == and && (same || s == nil || t == All), c.op == or && (same || s == All || t == nil), c.op == minus && t == nil:
		return s
	case c.op == and && (t == nil || s == All), c.op == or && (t == All || s == nil):
		return t
	case c.op == minus && (same || s == nil || t == All):
		return nil
	}
	key := [2]digest.Hash{s.hash, t.hash}
	if result, ok := c.done[key]; ok {
		return result
	}
	var next [10]*Set
	for d := range next {
		next[d] = c.combine(s.child(d), t.child(d))
	}
	result := s
	if s == All || next != s.next {
		result = branch(next)
	}
	if c.done == nil || len(c.done) > maxRemembered {
		c.done = map[[2]digest.Hash]*Set{}
	}
	c.done[key] = result
	return result
}

// Has reports whether v is in the set.
func (s *Set) Has(v Value) bool {
	for i := 0; s != nil && s != All; i++ {
		s = s.next[v[i]-'0']
	}
	return s == All
}

// Min returns the least value of a set that is not empty.
func (s *Set) Min(width int) Value {
	digits := make([]byte, width)
	for i := range digits {
		d := 0
		for s.child(d) == nil {
			d++
		}
		digits[i], s = byte('0'+d), s.child(d)
	}
	return Value(digits)
}

// Above returns the least value of the set that is greater than v.
func (s *Set) Above(v Value) (Value, bool) {
	if s == nil || v == "" {
		return "", false
	}
	first := int(v[0] - '0')
	if rest, ok := s.child(first).Above(v[1:]); ok {
		return v[:1] + rest, true
	}
	for d := first + 1; d < 10; d++ {
		if child := s.child(d); child != nil {
			return Value(rune('0'+d)) + child.Min(len(v)-1), true
		}
	}
	return "", false
}

// Only returns the set's value if it has exactly one.
func (s *Set) Only(width int) (Value, bool) {
	if s == nil {
		return "", false
	}
	least := s.Min(width)
	_, more := s.Above(least)
	return least, !more
}

// upTo returns the values that are at most v.
func upTo(v Value) *Set { return Between(Value(strings.Repeat("0", len(v))), v) }

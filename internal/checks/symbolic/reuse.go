package symbolic

import (
	"sync"
	"sync/atomic"

	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Most checks are so small that getting memory for them would cost more than deciding them, so it is used again.

// maxReused is the size, in nodes, past which a formula's memory is left to the collector: clearing it would slow the small ones.
const maxReused = 2048

var (
	formulas = sync.Pool{New: func() any { return newFormula() }}
	encoders = sync.Pool{New: func() any { return blankEncoder() }}
)

func newFormula() *Formula {
	return &Formula{terms: &terms{table: term.NewTable(), vars: map[digest.Hash]term.Term{}}}
}

func blankEncoder() *encoder {
	return &encoder{tests: map[tested]term.Term{}, decisions: map[decided]term.Term{}}
}

// Release gives up the formula's memory. It is one that Encode returned, or nil, and must not be used again.
func (f *Formula) Release() {
	if f == nil || f.table.Len() > maxReused {
		return
	}
	f.table.Reset()
	clear(f.vars)
	f.atoms = f.atoms[:0]
	*f = Formula{terms: f.terms}
	formulas.Put(f)
}

// release ends the life of the encoder and of all its versions.
func (e *encoder) release() {
	if len(e.tests)+len(e.decisions) > maxReused {
		return
	}
	clear(e.tests)
	clear(e.decisions)
	*e = encoder{tests: e.tests, decisions: e.decisions, versions: e.versions[:0], flows: e.flows[:0]}
	encoders.Put(e)
}

// slab hands out parts of one array. A full one is left to those that point into it.
type slab[T any] []T

func (s *slab[T]) take(n int) []T {
	if len(*s)+n > cap(*s) {
		*s = make([]T, 0, max(n, min(2*cap(*s), maxReused), 64))
	}
	*s = (*s)[:len(*s)+n]
	part := (*s)[len(*s)-n : len(*s) : len(*s)]
	clear(part)
	return part
}

// recent holds atoms that were needed lately, as those of BGP's own rules are by every check. One may push another out.
type recent [1 << recentBits]atomic.Pointer[recentAtom]

const recentBits = 10

type recentAtom struct {
	key recentKey
	*atom
}

// recentKey is an attribute, and the ends of a range or the fields of a community.
type recentKey struct {
	attr    route.Attr
	numbers [3]uint32
}

func (r *recent) get(key recentKey, build func() *atom) *atom {
	const mix = 0x9e3779b97f4a7c15
	hash := uint64(key.attr) * mix
	for _, n := range key.numbers {
		hash = (hash + uint64(n)) * mix
	}
	slot := &r[hash>>(64-recentBits)]
	known := slot.Load()
	if known == nil || known.key != key {
		known = &recentAtom{key, build()}
		slot.Store(known)
	}
	return known.atom
}

package printing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// numbers is some values of one attribute.
type numbers struct {
	attr route.Attr
	end  uint64 // past the greatest value
	// cuts ascends. The set holds the values from the first to just before the second, and so on.
	cuts []uint64
}

func (n numbers) has(v uint64) bool {
	before, _ := slices.BinarySearch(n.cuts, v+1)
	return before%2 == 1
}

// where returns the values that pass a test whose answer changes only at the given cuts.
func (n numbers) where(cuts []uint64, test func(uint64) bool) numbers {
	n.cuts = nil
	for _, v := range slices.Sorted(slices.Values(slices.Concat(cuts, []uint64{0, n.end}))) {
		if inside := len(n.cuts)%2 == 1; inside != (v < n.end && test(v)) {
			n.cuts = append(n.cuts, v)
		}
	}
	return n
}

func (n numbers) not() numbers { return n.where(n.cuts, func(v uint64) bool { return !n.has(v) }) }

func (n numbers) and(m numbers) numbers {
	return n.where(slices.Concat(n.cuts, m.cuts), func(v uint64) bool { return n.has(v) && m.has(v) })
}

// greatest returns the last value of a number that a predicate can tell from those before it.
func (p *Printer) greatest(a route.Attr) uint32 {
	if g := p.ghosts[a]; g != nil {
		return uint32(len(g.Names()) - 1)
	}
	return a.Max()
}

// plainNumber writes a range at the low end as a negation, so that a test and its opposite are one variable.
func (p *Printer) plainNumber(c rm.NumberIn) rm.Cond {
	greatest := p.greatest(c.Attr)
	switch c.Hi = min(c.Hi, greatest); {
	case c.Lo > c.Hi:
		return rm.False
	case c.Lo > 0:
		return c
	case c.Hi == greatest:
		return rm.True
	}
	return rm.Not{Cond: rm.NumberIn{Attr: c.Attr, Lo: c.Hi + 1, Hi: greatest}}
}

func (p *Printer) number(c rm.NumberIn) *formula {
	return &formula{kind: ofNumber, numbers: numbers{c.Attr, uint64(p.greatest(c.Attr)) + 1, []uint64{uint64(c.Lo), uint64(c.Hi) + 1}}}
}

func (p *Printer) numberInWords(n numbers) *formula {
	name, isState := predicate.StateNames[n.attr]
	switch g := p.ghosts[n.attr]; {
	case len(n.cuts) == 0 || len(n.not().cuts) == 0:
		return constant(n.has(0))
	case g != nil:
		f := prefixed(g.Name)
		if g.Values != nil {
			f = p.enumerated(g.Name, g.Values, n)
		} else if n.has(0) {
			f = f.not()
		}
		f.ghost = true
		return f
	case n.attr >= route.FirstGhost:
		return p.fail("the condition tests a ghost that has no name")
	case n.attr == route.Learned:
		return learned(n)
	case isState:
		return p.enumerated(name, n.attr.Values(), n)
	case n.attr.Values() != nil:
		return p.enumerated(n.attr.String(), n.attr.Values(), n)
	}
	return ranged(n.attr.String(), n)
}

// ranged writes the test that a number is in a set which is neither empty nor full.
func ranged(subject string, n numbers) *formula {
	lo, hi := n.cuts[0], n.cuts[1]-1
	switch {
	case n.has(n.end-1) && (len(n.cuts) > 2 || lo == 1):
		return ranged(subject, n.not()).not()
	case len(n.cuts) == 2 && hi == n.end-1 && lo%2 == 1: // the bound that was written is more likely even
		return worded(fmt.Sprintf("%s > %d", subject, lo-1), fmt.Sprintf("%s <= %d", subject, lo-1))
	case len(n.cuts) == 2 && hi == n.end-1:
		return worded(fmt.Sprintf("%s >= %d", subject, lo), fmt.Sprintf("%s < %d", subject, lo))
	case len(n.cuts) == 2 && lo == 0 && hi > 0:
		return worded(fmt.Sprintf("%s <= %d", subject, hi), fmt.Sprintf("%s > %d", subject, hi))
	}
	var items []string
	for pair := range slices.Chunk(n.cuts, 2) {
		items = append(items, rangeText(pair[0], pair[1]-1))
	}
	return compared(subject, items)
}

func rangeText(lo, hi uint64) string {
	if lo == hi {
		return fmt.Sprint(lo)
	}
	return fmt.Sprintf("%d-%d", lo, hi)
}

// enumerated names the values that are in the set, or the others if they are fewer.
func (p *Printer) enumerated(subject string, names []string, n numbers) *formula {
	var items []string
	var each []*formula
	hidden := false
	for v, name := range names {
		if n.has(uint64(v)) {
			hidden = hidden || p.scope.Sets[name] != nil
			items = append(items, quoteValue(name))
			each = append(each, equal(subject, quoteValue(name)))
		}
	}
	switch {
	case 2*len(items) > len(names):
		return p.enumerated(subject, names, n.not()).not()
	case hidden || len(items) == 1:
		return or(each...)
	}
	return within(subject, bracketed(items))
}

func quoteValue(name string) string {
	switch {
	case name != "" && !strings.ContainsFunc(name, func(r rune) bool { return !predicate.InWord(r) }):
		return name
	case strings.Contains(name, `"`):
		return "'" + name + "'"
	}
	return `"` + name + `"`
}

// learned allows for "ebgp" and "ibgp" each covering the value after it.
func learned(n numbers) *formula {
	direct := func(n numbers) (f *formula, words int) {
		var in, out []string
		for v, name := range route.Learned.Values() {
			covered := (uint32(v) == route.FromMember || uint32(v) == route.FromClient) && n.has(uint64(v-1))
			if has := n.has(uint64(v)); has && !covered {
				in = append(in, name)
			} else if !has && covered {
				out = append(out, name)
			}
		}
		var some, none []*formula
		for _, name := range in {
			some = append(some, equal("learned", name))
		}
		for _, name := range out {
			none = append(none, equal("learned", name).not())
		}
		return and(or(some...), and(none...)), len(in) + len(out)
	}
	positive, words := direct(n)
	if negative, fewer := direct(n.not()); fewer < words {
		return negative.not()
	}
	return positive
}

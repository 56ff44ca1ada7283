package printing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

type formulaKind uint8

const (
	inWords formulaKind = iota
	ofNumber
	allOf
	anyOf
)

// formula is a predicate on its way to text, with negations only on its tests. It is not changed once it is made.
type formula struct {
	kind  formulaKind
	parts []*formula // of allOf and anyOf; without any, it is a constant
	// text is a test in words, and opposite its negation. Negative says that text is the one with "not" or "!=".
	text, opposite string
	negative       bool
	ghost          bool
	// Where the test is for any of some items in an attribute, holder and items say so.
	holder string
	items  []string
	// numbers stays out of words until the end, so that the tests of one number can be merged.
	numbers numbers
}

func constant(value bool) *formula {
	if value {
		return &formula{kind: allOf}
	}
	return &formula{kind: anyOf}
}

func worded(text, opposite string) *formula { return &formula{text: text, opposite: opposite} }

// prefixed returns a test that is negated by a "not" in front.
func prefixed(text string) *formula { return worded(text, "not "+text) }

func within(value, set string) *formula { return worded(value+" in "+set, value+" not in "+set) }

func equal(subject, value string) *formula { return worded(subject+" == "+value, subject+" != "+value) }

// holding returns the test that a path or a set of communities has one of the items.
func holding(holder string, items []string) *formula {
	f := within(setOf(collapsed(items)), holder)
	f.holder, f.items = holder, items
	return f
}

// collapsed writes three or more items whose last numbers follow each other as a range.
func collapsed(items []string) (short []string) {
	for len(items) > 0 {
		stem := items[0][:strings.LastIndexByte(items[0], ':')+1]
		first, ok := route.ParseNumber(items[0][len(stem):])
		n := 1
		for ok && !strings.Contains(stem, ".") && n < len(items) && items[n] == fmt.Sprint(stem, uint64(first)+uint64(n)) {
			n++
		}
		if n < 3 {
			short, items = append(short, items[0]), items[1:]
		} else {
			short, items = append(short, stem+rangeText(uint64(first), uint64(first)+uint64(n-1))), items[n:]
		}
	}
	return short
}

func bracketed(items []string) string { return "[" + strings.Join(items, ", ") + "]" }

// setOf writes items as a set, which needs no brackets for one word.
func setOf(items []string) string {
	if len(items) == 1 && !strings.Contains(items[0], " ") {
		return items[0]
	}
	return bracketed(items)
}

// compared returns the test that something is one of the items, each a value or a range.
func compared(subject string, items []string) *formula {
	if len(items) == 1 && !strings.ContainsAny(items[0], " -*") {
		return equal(subject, items[0])
	}
	return within(subject, bracketed(items))
}

func (f *formula) not() *formula {
	g := *f
	switch f.kind {
	case inWords:
		g.text, g.opposite, g.negative = f.opposite, f.text, !f.negative
	case ofNumber:
		g.numbers = f.numbers.not()
	default:
		g.kind, g.parts = allOf+anyOf-f.kind, make([]*formula, len(f.parts))
		for i, part := range f.parts {
			g.parts[i] = part.not()
		}
	}
	return &g
}

func and(parts ...*formula) *formula { return join(allOf, parts) }
func or(parts ...*formula) *formula  { return join(anyOf, parts) }

// join flattens its parts, folds constants, and merges the tests of one number.
func join(kind formulaKind, parts []*formula) *formula {
	var flat []*formula
	for _, part := range parts {
		switch {
		case part.kind == kind:
			flat = append(flat, part.parts...)
		case part.kind >= allOf && len(part.parts) == 0:
			return part
		default:
			flat = append(flat, part)
		}
	}
	joined := &formula{kind: kind}
	for _, part := range flat {
		i := -1
		if part.kind == ofNumber {
			i = slices.IndexFunc(joined.parts, func(f *formula) bool { return f.kind == ofNumber && f.numbers.attr == part.numbers.attr })
		}
		switch {
		case i < 0:
			joined.parts = append(joined.parts, part)
		case kind == allOf:
			joined.parts[i] = &formula{kind: ofNumber, numbers: part.numbers.and(joined.parts[i].numbers)}
		default:
			joined.parts[i] = &formula{kind: ofNumber, numbers: part.numbers.not().and(joined.parts[i].numbers.not()).not()}
		}
	}
	if len(joined.parts) == 1 {
		return joined.parts[0]
	}
	return joined
}

// finished returns the formula with its numbers in words, its ghosts first, and one list for tests that can share it.
func (p *Printer) finished(f *formula) *formula {
	switch f.kind {
	case inWords:
		return f
	case ofNumber:
		return p.numberInWords(f.numbers)
	}
	var ghosts, others []*formula
	for _, part := range f.parts {
		part = p.finished(part)
		joins := func(g *formula) bool {
			return g.holder != "" && g.holder == part.holder && g.negative == (f.kind == allOf)
		}
		switch i := slices.IndexFunc(others, joins); {
		case part.ghost:
			ghosts = append(ghosts, part)
		case i < 0 || !joins(part):
			others = append(others, part)
		case part.negative:
			others[i] = holding(part.holder, slices.Concat(others[i].items, part.items)).not()
		default:
			others[i] = holding(part.holder, slices.Concat(others[i].items, part.items))
		}
	}
	return join(f.kind, append(ghosts, others...))
}

// layout writes a formula, with a line for each of its parts if it is long.
func (p *Printer) layout(f *formula) string {
	const width = 100
	f = p.finished(f)
	if text := f.written(" ", true); len(text) <= width {
		return text
	}
	return f.written("\n", true)
}

// written puts the gap in front of the outermost connectives. Nested implications are hard to read, so only the top may have them.
func (f *formula) written(gap string, top bool) string {
	switch {
	case f.kind == inWords:
		return f.text
	case len(f.parts) == 0 && f.kind == allOf:
		return "true"
	case len(f.parts) == 0:
		return "false"
	}
	if premise, conclusion := f.implication(); top && premise != nil {
		return premise.written(" ", false) + " implies" + gap + conclusion.written(gap, false)
	}
	texts := make([]string, len(f.parts))
	for i, part := range f.parts {
		if texts[i] = part.written(" ", top && f.kind == allOf); part.kind != inWords {
			texts[i] = "(" + texts[i] + ")"
		}
	}
	if f.kind == allOf {
		return strings.Join(texts, gap+"and ")
	}
	return strings.Join(texts, gap+"or ")
}

// implication splits a disjunction into its negative parts, negated, and the rest. It returns nil if there are none.
func (f *formula) implication() (premise, conclusion *formula) {
	var negative, rest []*formula
	for i, part := range f.parts {
		if part.isNegative() && (i < len(f.parts)-1 || rest != nil) {
			negative = append(negative, part)
		} else {
			rest = append(rest, part)
		}
	}
	if f.kind != anyOf || negative == nil {
		return nil, nil
	}
	return or(negative...).not(), or(rest...)
}

func (f *formula) isNegative() bool {
	if f.kind == inWords {
		return f.negative
	}
	return !slices.ContainsFunc(f.parts, func(part *formula) bool { return !part.isNegative() })
}

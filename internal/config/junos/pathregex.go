package junos

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// An AS-path expression is a regular expression whose letters are whole AS numbers. It must match the whole path.
type (
	choice   []sequence
	sequence []piece
	// piece is one AS of a set, a group or an anchor, from lo to hi times.
	piece struct {
		hops   route.Hops
		group  choice
		anchor string
		lo, hi int
	}
)

// pathParser reads an expression. After a mistake, ok is false and the text is used up.
type pathParser struct {
	text  string
	depth int
	ok    bool
}

func parsePathRegex(text string) (choice, bool) {
	p := &pathParser{text: text, ok: true}
	c := p.choice()
	return c, p.ok && p.text == "" && strings.TrimSpace(text) != ""
}

func (p *pathParser) fail() { p.text, p.ok = "", false }

func (p *pathParser) take(symbol string) (taken bool) {
	p.text, taken = strings.CutPrefix(strings.TrimLeft(p.text, " \t"), symbol)
	return taken
}

func (p *pathParser) choice() choice {
	if p.depth++; p.depth > maxDepth {
		p.fail()
	}
	c := choice{nil}
	for p.take(""); p.text != "" && p.text[0] != ')'; p.take("") {
		if p.take("|") {
			c = append(c, nil)
		} else {
			c[len(c)-1] = append(c[len(c)-1], p.piece())
		}
	}
	p.depth--
	return c
}

var (
	countedRepeat = regexp.MustCompile(`^ *(\d{1,3}) *(,?) *(\d{0,3}) *\}`)
	asRange       = regexp.MustCompile(`^(\d+)(?: *- *(\d+))?(\.\d)?`)
)

func (p *pathParser) piece() piece {
	x := piece{lo: 1, hi: 1}
	switch {
	case p.take("^"):
		return piece{anchor: "^", lo: 1, hi: 1}
	case p.take("$"):
		return piece{anchor: "$", lo: 1, hi: 1}
	case p.take("."):
		x.hops = route.AnyAS
	case p.take("("):
		if x = grouped(p.choice()); !p.take(")") {
			p.fail()
		}
	case p.take("["):
		negated := p.take("^")
		for p.ok && !p.take("]") {
			x.hops = append(x.hops, p.numbers())
		}
		if negated {
			x.hops = route.AnyAS.Minus(x.hops)
		}
		if len(x.hops) == 0 {
			p.fail()
		}
	default:
		x.hops = route.Hops{p.numbers()}
	}
	if lo, hi, ok := p.repeat(); ok {
		if x.lo != 1 || x.hi != 1 {
			x = piece{group: choice{{x}}}
		}
		x.lo, x.hi = lo, hi
	}
	return x
}

// grouped returns the simplest piece for an expression in parentheses.
func grouped(c choice) piece {
	if len(c) == 1 && len(c[0]) == 1 && c[0][0].anchor == "" {
		return c[0][0]
	}
	var hops route.Hops
	for _, s := range c {
		if len(s) != 1 || !s[0].single() {
			return piece{group: c, lo: 1, hi: 1}
		}
		hops = append(hops, s[0].hops...)
	}
	return piece{hops: hops, lo: 1, hi: 1}
}

// numbers reads an AS number or a range. It refuses 1.2, which may be one AS or three.
func (p *pathParser) numbers() route.HopRange {
	m := asRange.FindStringSubmatch(p.text)
	if m == nil || m[3] != "" {
		p.fail()
		return route.HopRange{}
	}
	p.text = p.text[len(m[0]):]
	lo, ok := route.ParseNumber(m[1])
	hi, okHi := route.ParseNumber(m[2])
	if m[2] == "" {
		hi, okHi = lo, true
	}
	if !ok || !okHi || lo > hi {
		p.fail()
	}
	return route.HopRange{Lo: route.Hop(lo), Hi: route.Hop(hi)}
}

func (p *pathParser) repeat() (lo, hi int, ok bool) {
	switch {
	case p.take("*"):
		return 0, rm.Unbounded, true
	case p.take("+"):
		return 1, rm.Unbounded, true
	case p.take("?"):
		return 0, 1, true
	case !p.take("{"):
		return 0, 0, false
	}
	m := countedRepeat.FindStringSubmatch(p.text)
	if m == nil || m[2] == "" && m[3] != "" {
		p.fail()
		return 0, 0, false
	}
	p.text = p.text[len(m[0]):]
	lo, _ = strconv.Atoi(m[1])
	switch hi, _ = strconv.Atoi(m[3]); {
	case m[2] == "":
		hi = lo
	case m[3] == "":
		hi = rm.Unbounded
	case hi < lo:
		p.fail()
	}
	return lo, hi, true
}

func (x piece) single() bool { return x.hops != nil && x.lo == 1 && x.hi == 1 }

func (x piece) anyAS() bool { return slices.Equal(x.hops, route.AnyAS) }

func (x piece) anything() bool { return x.anyAS() && x.lo == 0 && x.hi == rm.Unbounded }

// conds returns conditions of which one holds if the path matches. Taking the alternatives
// apart keeps automata small. Where the path has a confederation segment, that is passed over.
func (c choice) conds() (conds []rm.Cond, ok bool) {
	var anywhere route.Hops
	for _, s := range c {
		s = s.trimmed()
		if len(s) == 3 && s[0].anything() && s[1].single() && s[2].anything() {
			anywhere = append(anywhere, s[1].hops...)
			continue
		}
		cond := s.simple()
		if cond == nil {
			if cond, ok = s.regex(`^(\([^)]*\)( |$))?`, "%s( |$)"); !ok {
				return nil, false
			}
		}
		conds = append(conds, cond)
	}
	if anywhere != nil {
		conds = append(conds, rm.InPath(anywhere))
	}
	return conds, true
}

// memberConds is conds, but takes each member of a confederation segment for an AS of the path.
func (c choice) memberConds() (conds []rm.Cond, ok bool) {
	for _, s := range c {
		cond, ok := s.trimmed().regex("^", `\(?%s\)?( |$)`)
		if !ok {
			return nil, false
		}
		conds = append(conds, cond)
	}
	return conds, true
}

// trimmed returns the sequence without the anchors at its ends, which say nothing.
func (s sequence) trimmed() sequence {
	if len(s) > 0 && s[0].anchor == "^" {
		s = s[1:]
	}
	if len(s) > 0 && s[len(s)-1].anchor == "$" {
		s = s[:len(s)-1]
	}
	return s
}

// simple returns the condition for a common shape of sequence, or nil.
func (s sequence) simple() rm.Cond {
	switch {
	case len(s) == 1 && s[0].anyAS():
		return rm.PathCount{Of: route.AnyAS, Lo: s[0].lo, Hi: s[0].hi}
	case len(s) == 1 && len(s[0].group) == 1 && len(s[0].group[0]) == 0:
		return rm.PathStarts{Exact: true}
	case len(s) == 2 && s[0].anything() && s[1].single():
		return rm.PathEnds{With: s[1].hops}
	}
	starts := rm.PathStarts{Exact: len(s) == 0 || !s[len(s)-1].anything()}
	if !starts.Exact {
		s = s[:len(s)-1]
	}
	for _, x := range s {
		if !x.single() {
			return nil
		}
		starts.With = append(starts.With, x.hops)
	}
	return starts
}

// regex returns the condition on the path's text. Hop is the format of one AS and what follows it.
func (s sequence) regex(start, hop string) (rm.Cond, bool) {
	end := "$"
	if len(s) > 0 && s[len(s)-1].anything() {
		s, end = s[:len(s)-1], ""
	}
	regex, err := rm.CompileRegex(start + s.text(hop) + end)
	return rm.PathMatches{Regex: regex}, err == nil
}

func (s sequence) text(hop string) string {
	var out strings.Builder
	for _, x := range s {
		var alternatives []string
		for _, inner := range x.group {
			alternatives = append(alternatives, inner.text(hop))
		}
		if x.hops != nil {
			alternatives = []string{fmt.Sprintf(hop, x.hops.Pattern())}
		}
		out.WriteString("(" + x.anchor + strings.Join(alternatives, "|") + ")")
		if x.hi == rm.Unbounded {
			fmt.Fprintf(&out, "{%d,}", x.lo)
		} else if x.lo != 1 || x.hi != 1 {
			fmt.Fprintf(&out, "{%d,%d}", x.lo, x.hi)
		}
	}
	return out.String()
}

// WholePath returns the condition that a path matches an expression from end to end. Other vendors' expressions are of this kind too.
func WholePath(expression string) (rm.Cond, bool) {
	parsed, ok := parsePathRegex(expression)
	if !ok {
		return nil, false
	}
	conds, ok := parsed.conds()
	return rm.Any(conds), ok
}

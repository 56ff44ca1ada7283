package predicate

import (
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// parser keeps its first error, and then reads nothing more.
type parser struct {
	*Scope
	text      Text
	tokens    []token
	read      int // the end of the last token
	depth     int
	negations int // around the test being read
	result    Predicate
	err       error
}

// Parse reads a predicate.
func (s *Scope) Parse(text Text) (*Predicate, error) {
	tokens, err := lex(text)
	if err != nil {
		return nil, err
	}
	p := &parser{Scope: s, text: text, tokens: tokens}
	cond := p.implication()
	if t := p.peek(); t.kind != end {
		p.fail(t, "unexpected %s%s", t, source.Suggest(t.text, []string{"and", "or", "implies"}))
	}
	if p.err != nil {
		return nil, p.err
	}
	p.result.Predicate = &rm.Predicate{Pos: text.At(0), Text: strings.Join(strings.Fields(text.Value), " "), Cond: cond}
	return &p.result, nil
}

func (p *parser) peek() token {
	if p.err != nil {
		return token{}
	}
	return p.tokens[0]
}

func (p *parser) next() token {
	t := p.peek()
	if t.kind != end {
		p.tokens, p.read = p.tokens[1:], t.to
	}
	return t
}

func (p *parser) take(text string) bool {
	if t := p.peek(); t.kind == quoted || t.text != text {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(text string) {
	if t := p.peek(); !p.take(text) {
		p.fail(t, "expected %q, found %s", text, t)
	}
}

func (p *parser) fail(at token, format string, args ...any) rm.Cond {
	return p.check(source.Errorf(p.text.At(at.from), format, args...))
}

func (p *parser) check(err error) rm.Cond {
	if p.err == nil {
		p.err = err
	}
	return rm.False
}

func (p *parser) implication() rm.Cond {
	defer func() { p.depth-- }()
	if p.depth++; p.depth > maxDepth {
		return p.fail(p.peek(), "the predicate is nested more than %d deep", maxDepth)
	}
	either := rm.Any{p.conjunction()}
	for p.take("or") {
		either = append(either, p.conjunction())
	}
	if p.take("implies") {
		return rm.Implies(either, p.implication())
	}
	return either
}

func (p *parser) conjunction() rm.Cond {
	all := rm.All{p.negation()}
	for p.take("and") {
		all = append(all, p.negation())
	}
	return all
}

func (p *parser) negation() rm.Cond {
	negated := false
	for p.take("not") {
		negated = !negated
	}
	if negated {
		p.negations++
		defer func() { p.negations-- }()
	}
	var cond rm.Cond
	if from := p.peek().from; p.take("(") {
		cond = p.implication()
		p.expect(")")
	} else if cond = p.basic(); p.err == nil {
		cond = &rm.Predicate{Text: p.text.Value[from:p.read], Cond: cond}
	}
	return negate(cond, negated)
}

func negate(c rm.Cond, negated bool) rm.Cond {
	if negated {
		return rm.Not{Cond: c}
	}
	return c
}

// basic reads a test that has no connective.
func (p *parser) basic() rm.Cond {
	t := p.peek()
	if t.kind == end || t.kind == symbol && t.text != "[" || slices.Contains([]string{"and", "or", "implies"}, t.text) {
		return p.fail(t, "expected a predicate, found %s", t)
	}
	if cond := p.general(); cond != nil {
		return cond
	}
	isAttribute := p.isAttribute()
	if after := p.tokens[1]; !isAttribute && (t.text == "[" || after.text == "in" && p.Ghosts[t.text] == nil || after.text == "not" || after.text == "except" || after.text == "plus") {
		return p.membership()
	}
	p.next()
	_, defined := p.Defines[t.text]
	switch {
	case isAttribute:
		return p.attribute(t)
	case t.text == "true" || t.text == "false":
		return rm.Const(t.text == "true")
	case t.text == "ipv4" || t.text == "ipv6":
		f := map[string]route.Family{"ipv4": route.IPv4, "ipv6": route.IPv6}[t.text]
		// "not ipv4" speaks of the other one.
		p.result.Families[f], p.result.Families[1-f] = true, p.result.Families[1-f] || p.negations > 0
		return rm.InFamily(f)
	case p.Ghosts[t.text] != nil:
		return p.ghost(p.Ghosts[t.text])
	case defined:
		inner, err := p.Defined(t.text, p.text.At(t.from))
		if err != nil {
			return p.check(err)
		}
		if p.result.named += 1 + inner.named; p.result.named > maxNamed {
			return p.fail(t, "with its names expanded, the predicate passes the limit of %d parts", maxNamed)
		}
		for f, named := range inner.Families {
			p.result.Families[f] = p.result.Families[f] || named
		}
		p.mention(inner.Ghosts...)
		return inner.Predicate
	case p.Sets[t.text] != nil:
		return p.fail(t, "%s is a set, not a predicate; write something like \"prefix in %s\"", t.text, t.text)
	}
	return p.fail(t, "unknown name %s%s", t, source.Nearest(t.text, p.Words()))
}

func (p *parser) mention(ghosts ...*Ghost) {
	for _, g := range ghosts {
		if !slices.Contains(p.result.Ghosts, g) {
			p.result.Ghosts = append(p.result.Ghosts, g)
		}
	}
}

func (p *parser) ghost(g *Ghost) rm.Cond {
	p.mention(g)
	if t := p.peek(); g.Values == nil && t.text != "==" && t.text != "!=" {
		return g.Is(1)
	}
	return p.oneOf(g.Name, g.Names(), g.Is)
}

// operator reads one of the operators, where "in" stands for "not in" too, and "==" for "!=".
func (p *parser) operator(subject string, allowed ...string) (op string, negated bool) {
	t := p.next()
	switch op = t.text; {
	case op == "not" && p.take("in"):
		op, negated = "in", true
	case op == "!=":
		op, negated = "==", true
	}
	if t.kind == quoted || !slices.Contains(allowed, op) {
		p.fail(t, "after %s comes one of: %s; found %s", subject, strings.Join(allowed, ", "), t)
	}
	return op, negated
}

// oneOf reads the test of something that has named values.
func (p *parser) oneOf(subject string, names []string, is func(uint32) rm.Cond) rm.Cond {
	op, negated := p.operator(subject, "==", "in")
	var some rm.Any
	for _, item := range p.operand(op) {
		i := slices.Index(names, item.Value)
		if i < 0 {
			return p.check(item.Errorf("%s has no value %q%s", subject, item.Value, source.Suggest(item.Value, names)))
		}
		some = append(some, is(uint32(i)))
	}
	return negate(some, negated)
}

// operand reads a set after "in", and else one value.
func (p *parser) operand(op string) []Text {
	if op == "in" {
		return p.set()
	}
	return []Text{p.value()}
}

func (p *parser) value() Text {
	t := p.next()
	switch t.kind {
	case word:
		return p.text.slice(t.from, t.to)
	case quoted:
		return p.text.slice(t.from+1, t.to-1)
	}
	p.fail(t, "expected a value, found %s", t)
	return p.text.slice(0, 0)
}

// set reads a list in brackets, the name of a set, or one value, and returns the items with all names expanded.
func (p *parser) set() []Text {
	var items []Text
	if !p.take("[") {
		items = []Text{p.value()}
	} else {
		for p.err == nil && !p.take("]") {
			first, item := p.peek(), p.value()
			for t := p.peek(); t.kind == word && first.kind == word; t = p.peek() {
				item = p.text.slice(first.from, p.next().to)
			}
			if items = append(items, item); p.peek().text != "]" {
				p.expect(",")
			}
		}
	}
	items, err := p.expand(items)
	if p.check(err); p.err != nil {
		return nil
	}
	return items
}

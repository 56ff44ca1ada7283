package bird

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// constant reads an expression that must have a value without a route, and returns that value.
func (p *parser) constant(read func() expr) value {
	pos := p.token.pos
	return p.valueOf(pos, read())
}

// expression reads a whole one. In BIRD, && binds no tighter than ||: they apply from left to right.
func (p *parser) expression() expr {
	depth := p.depth
	p.deeper()
	e := p.binary(0)
	for p.is("&&") || p.is("||") {
		p.deeper()
		sign := p.token.text
		j := &junction{p.token.pos, sign == "&&", []expr{e}}
		for p.take(sign) {
			j.operands = append(j.operands, p.binary(0))
		}
		e = j
	}
	p.depth = depth
	return e
}

// operators holds the other binary ones, loosest first.
var operators = [][]string{{"=", "!=", "<", "<=", ">", ">=", "~", "!~"}, {"+", "-", "++", "&", "|"}, {"*", "/"}}

func (p *parser) binary(level int) expr {
	if level == len(operators) {
		return p.unary()
	}
	depth, e := p.depth, p.binary(level+1)
	for p.token.kind == signToken && slices.Contains(operators[level], p.token.text) {
		p.deeper()
		sign := p.next()
		e = &operation{sign.pos, sign.text, []expr{e, p.binary(level + 1)}}
	}
	p.depth = depth
	return e
}

func (p *parser) unary() expr {
	if !p.take("!") {
		return p.methods(p.primary())
	}
	p.deeper()
	defer func() { p.depth-- }()
	return negation{p.unary()}
}

func (p *parser) methods(e expr) expr {
	depth := p.depth
	for p.take(".") {
		p.deeper()
		name := p.name()
		m := &operation{name.pos, name.text, []expr{e}}
		if e = m; p.is("(") {
			m.operands = append(m.operands, p.arguments()...)
		}
	}
	p.depth = depth
	return e
}

func (p *parser) arguments() (list []expr) {
	p.expect("(")
	for more := !p.is(")"); more; more = p.take(",") {
		list = append(list, p.expression())
	}
	p.expect(")")
	return list
}

func (p *parser) primary() expr {
	p.spend(p.token.pos, costOfMember)
	switch t := p.token; {
	case t.kind == numberToken:
		return literal{integer(p.next().number)}
	case t.kind == stringToken:
		return literal{text(p.next().text)}
	case t.kind == addressToken:
		if a := p.next().address; !p.is("/") {
			return literal{address{a}}
		}
		block := p.length(t.address)
		if !p.take("max") {
			return literal{prefix{block}}
		}
		p.number()
		p.expect("as")
		p.number()
		return literal{notModelled(t.pos, "a ROA as a value")}
	case t.kind == otherToken && (strings.Count(t.text, ":") > 0 && !strings.Contains(t.text, "::") || len(t.text) >= len("0123456789abcdef")*2):
		return literal{notModelled(p.next().pos, "a route distinguisher or a string of bytes")}
	case t.kind == wordToken:
		return p.named()
	case p.take("("):
		return p.parenthesized(t.pos)
	case p.take("["):
		if pos, ok := p.takeOutside(); ok {
			p.expect("]")
			return literal{outsideValue(pos)}
		}
		return literal{p.set()}
	case p.take("[="):
		return p.mask(t.pos)
	case p.take("+", "empty", "+"):
		return literal{emptyList(route.ASPath)}
	}
	for i, a := range []route.Attr{route.Communities, route.ExtCommunities, route.LargeCommunities} {
		if dashes := slices.Repeat([]string{"-"}, i+1); p.take(slices.Concat(dashes, []string{"empty"}, dashes)...) {
			return literal{emptyList(a)}
		}
	}
	p.unexpected("a value")
	return nil
}

// length reads the rest of a prefix.
func (p *parser) length(a netip.Addr) netip.Prefix {
	p.expect("/")
	if p.token.kind != numberToken {
		p.unexpected("a prefix length")
	}
	t := p.next()
	made := netip.PrefixFrom(a, int(t.number))
	switch {
	case !made.IsValid():
		fail(t.pos, "%s has no prefix of length %d", a, t.number)
	case made != made.Masked():
		fail(t.pos, "%s has bits set past its length, so BIRD would refuse the file; did you mean %s?", made, made.Masked())
	}
	return made
}

var builtInFunctions = setOf("defined prepend add delete filter format from_hex append aspa_check aspa_check_upstream aspa_check_downstream")

func (p *parser) named() expr {
	s, name, pos := p.lookUp(), p.word(), p.token.pos
	switch {
	case s.function != nil:
		p.next()
		c := &call{pos, s.function, p.arguments()}
		if len(c.arguments) != s.function.arguments {
			fail(pos, "%s takes %d arguments, and is given %d", name, s.function.arguments, len(c.arguments))
		}
		p.effects.attrs |= s.function.writes
		return c
	case s.expr != nil:
		p.next()
		switch e := s.expr.(type) {
		case *variable:
			e.lastUse = p.count
		case attribute:
			return attribute{pos, e.name}
		}
		return s.expr
	case p.take("true"), p.take("false"):
		return literal{boolean(name == "true")}
	case p.take("roa_check", "("):
		return p.roaCheck(pos)
	case builtInFunctions[name] && p.ahead(name, "("):
		p.next()
		if strings.HasPrefix(name, "aspa") {
			p.skipBrackets()
			return literal{notModelled(pos, "ASPA validation")}
		}
		return &operation{pos, name, p.arguments()}
	case p.ahead("flow4", "{"), p.ahead("flow6", "{"):
		p.next()
		p.skipBrackets()
		return literal{notModelled(pos, "a flow specification")}
	case isEnum(name):
		return literal{enum(p.next().text)}
	case !isAttribute(name) && p.outside.Known() && p.globals[name] == nil && !p.ahead(name, "("):
		p.next()
		return literal{outsideValue(p.outside)}
	case !isAttribute(name):
		p.undefined("value")
	}
	p.ranked = p.ranked || name == "preference"
	if name == "bgp_local_pref" {
		p.localPrefReads++
	}
	return attribute{pos, p.next().text}
}

func (p *parser) skipBrackets() {
	outside := len(p.open)
	for p.next(); len(p.open) > outside; p.next() {
		if p.lookUp(); p.token.kind == endToken {
			p.unexpected("")
		}
	}
}

func (p *parser) roaCheck(pos source.Pos) expr {
	c := &roaCheck{pos: pos, table: p.tableName()}
	if p.take(",") {
		c.arguments = []expr{p.expression()}
		p.expect(",")
		c.arguments = append(c.arguments, p.expression())
	}
	p.expect(")")
	return c
}

// extendedKind reads the first part of an extended community, if one comes next.
func (p *parser) extendedKind() (kind integer, ok bool) {
	switch {
	case p.take("rt", ","):
		return targetKind, true
	case p.take("ro", ","):
		return originKind, true
	case p.take("generic", ","):
		return genericKind, true
	case p.is("unknown") && p.lookUp().expr == nil:
		p.next()
		kind = integer(p.number())
		p.expect(",")
		return kind, true
	}
	return 0, false
}

func (p *parser) parenthesized(pos source.Pos) expr {
	tuple := &operation{pos: pos}
	kind, extended := p.extendedKind()
	if extended {
		tuple.operands = []expr{literal{kind}}
	}
	for more := true; more; more = p.take(",") {
		tuple.operands = append(tuple.operands, p.expression())
	}
	p.expect(")")
	switch n := len(tuple.operands); {
	case n == 1:
		return tuple.operands[0]
	case n == 2 && !extended:
		tuple.name = makePair
	case n == 3 && !extended:
		tuple.name = makeLarge
	case n == 3:
		tuple.name = makeExtended
	default:
		fail(pos, "this is no community: it has %d parts", n)
	}
	return tuple
}

// mask reads the rest of a path mask.
func (p *parser) mask(pos source.Pos) expr {
	m := &operation{pos: pos, name: makeMask}
	for !p.take("=]") {
		var item expr
		switch t := p.token; {
		case p.take("*"), p.take("?"), p.take("+"):
			item = literal{wildcard(t.text[0])}
		case t.kind == numberToken:
			if item = p.primary(); p.take("..") {
				item = literal{&set{numbers: between(t.number, p.number())}}
			}
		default:
			item = p.primary()
		}
		p.spend(pos, costOfMember)
		m.operands = append(m.operands, item)
	}
	return m
}

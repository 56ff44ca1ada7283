package openbgpd

import (
	"net/netip"
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// maxNesting bounds the braces within one list.
const maxNesting = 16

// parser reads one file in one pass, since OpenBGPD wants every name defined before its use.
type parser struct {
	*reader
	lexer lexer
	token token
	// heard holds the words of the rule's condition that is being read. It is nil elsewhere.
	heard []string
}

func (p *parser) next() token {
	t := p.token
	if p.heard != nil {
		p.heard = append(p.heard, t.text)
	}
	p.token = p.lexer.scan()
	return t
}

func (p *parser) is(words ...string) bool {
	return !p.token.quoted && slices.Contains(words, p.token.text)
}

// take passes over these words, if all of them come next.
func (p *parser) take(words ...string) bool {
	if !p.is(words[0]) {
		return false
	}
	before := *p
	for _, word := range words {
		if !p.is(word) {
			*p = before
			return false
		}
		p.next()
	}
	return true
}

// takePhrase is take for the first that fits of some phrases, which "|" divides.
func (p *parser) takePhrase(phrases string) bool {
	for phrase := range strings.SplitSeq(phrases, "|") {
		if strings.HasPrefix(phrase, p.token.text) && p.take(strings.Fields(phrase)...) {
			return true
		}
	}
	return false
}

func (p *parser) atEnd() bool { return p.is("\n", "", "}") }

// expected refuses the file. It does not say what it found, which may be a password.
func (p *parser) expected(what string) {
	if p.is("") {
		fail(p.token.pos, "the file ends where %s should come; is it cut off?", what)
	}
	fail(p.token.pos, "expected %s, so OpenBGPD would refuse the file", what)
}

func (p *parser) expect(word string) {
	if !p.take(word) {
		p.expected(`"` + word + `"`)
	}
}

// skip passes over the rest of a statement, with its braces, and returns its words.
func (p *parser) skip() string {
	var words []string
	for depth := 0; depth > 0 || !p.atEnd(); {
		switch {
		case p.is(""):
			p.expect("}")
		case p.is("{"):
			depth++
		case p.is("}"):
			depth--
		}
		words = append(words, p.next().text)
	}
	return strings.Join(words, " ")
}

// notUnderstood passes over the rest of a statement that a later release may know.
func (p *parser) notUnderstood() *rm.Doubt {
	doubt := p.NotUnderstood(p.token.pos)
	p.skip()
	return doubt
}

// block reads statements in braces, one on a line.
func (p *parser) block(statement func()) {
	for p.expect("{"); !p.take("}"); {
		if p.is("") {
			p.expect("}")
		}
		if !p.take("\n") {
			statement()
			p.endStatement()
		}
	}
}

func (p *parser) endStatement() {
	if !p.atEnd() {
		p.expected("the end of the line")
	}
}

// list reads one item, or several in braces.
func (p *parser) list(item func()) {
	depth := 0
	for first := true; first || depth > 0; first = false {
		switch {
		case p.take("{"):
			if depth++; depth > maxNesting {
				fail(p.token.pos, "the list is nested past the limit of %d levels", maxNesting)
			}
		case depth > 0 && p.take("}"):
			depth--
		case depth > 0 && (p.take(",") || p.take("\n")):
		default:
			item()
		}
	}
}

func (p *parser) word(what string) string {
	if p.atEnd() || p.is("{") {
		p.expected(what)
	}
	return p.next().text
}

func (p *parser) number(most uint32) uint32 {
	n, ok := route.ParseNumber(p.token.text)
	if !ok || n > most {
		p.expected("a number in the range that this statement takes")
	}
	p.next()
	return n
}

func (p *parser) asNumber() route.ASN {
	as, ok := route.ParseASN(p.token.text)
	if !ok && p.token.text != "0" {
		p.expected("an AS number")
	}
	p.next()
	return as
}

func (p *parser) yesOrNo() bool {
	if p.token.text != "yes" && p.token.text != "no" {
		p.expected(`"yes" or "no"`)
	}
	return p.next().text == "yes"
}

// address reads an address, which keeps its zone.
func (p *parser) address() netip.Addr {
	a, err := netip.ParseAddr(p.token.text)
	if err != nil {
		p.expected("an address")
	}
	p.next()
	return a
}

// prefix reads a prefix, which may be as short as 10/8.
func (p *parser) prefix() netip.Prefix {
	address, length, _ := strings.Cut(p.token.text, "/")
	if !strings.Contains(address, ":") {
		address += strings.Repeat(".0", max(0, 3-strings.Count(address, ".")))
	}
	prefix, err := netip.ParsePrefix(address + "/" + length)
	if err != nil {
		p.expected("a prefix")
	}
	p.next()
	return prefix.Masked()
}

// lengths reads what may follow a prefix to say which lengths match. It reports whether there was any such thing.
func (p *parser) lengths(block netip.Prefix) (ranges []route.PrefixRange, given bool) {
	pos, bits := p.token.pos, block.Addr().BitLen()
	lo, hi, outside := block.Bits(), bits, false
	length := func() int { return int(p.number(128)) }
	switch {
	case p.take("or-longer"):
	case p.take("maxlen"), p.take("prefixlen", "<="):
		hi = length()
	case p.take("prefixlen", "<"):
		hi = length() - 1
	case p.take("prefixlen", ">="):
		lo = length()
	case p.take("prefixlen", ">"):
		lo = length() + 1
	case p.take("prefixlen"):
		if p.is("=", "!=") {
			outside = p.next().text == "!="
			lo = length()
			hi = lo
			break
		}
		lo = length()
		if outside = p.take("><"); !outside {
			p.expect("-")
		}
		hi = length()
	default:
		return []route.PrefixRange{route.Exactly(block)}, false
	}
	if lo < block.Bits() || hi < lo || hi > bits {
		fail(pos, "these lengths do not fit the prefix, so OpenBGPD would refuse the file")
	}
	// OpenBGPD compares the address alone, so 10.0.0.0/7 is among the prefixes of "10.0.0.0/8 prefixlen != 24".
	if outside {
		return []route.PrefixRange{{Block: block, Lengths: route.LengthsBetween(0, lo-1).Or(route.LengthsBetween(hi+1, bits))}}, true
	}
	return []route.PrefixRange{route.Within(block, lo, hi)}, true
}

// failure carries an error in the input up to Read.
type failure struct{ error }

func fail(pos source.Pos, format string, args ...any) {
	panic(failure{source.Errorf(pos, format, args...)})
}

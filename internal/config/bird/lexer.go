package bird

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	wordToken
	numberToken
	addressToken
	stringToken
	signToken
	// otherToken is a literal that no unicast policy uses: a route distinguisher, a key in hexadecimal, a time.
	otherToken
	// outsideToken stands for an include that is outside data.
	outsideToken
)

type token struct {
	kind    tokenKind
	first   bool // on its line
	number  uint32
	text    string
	address netip.Addr
	pos     source.Pos
}

// String names the token in a message. A string or a run of hexadecimal digits may be a secret.
func (t token) String() string {
	switch {
	case t.kind == endToken:
		return "the end of the file"
	case t.kind == outsideToken:
		return "outside data, which can stand only between statements, in a protocol, or for a whole set"
	case t.kind == stringToken:
		return "a string"
	case t.kind == otherToken || len(t.text) > longestName:
		return "a value that is no number of 32 bits, no address and no name"
	}
	return strconv.Quote(t.text)
}

const longestName = 64

// cursor is a place in one file.
type cursor struct {
	file     *source.File
	rest     string
	line     int
	lastLine int // of the token before
}

// lexer cuts a file into tokens, with the files that it includes in their places.
type lexer struct {
	cursor
	waiting  []cursor // the next is last
	warnings []source.Note
}

func startOf(file *source.File) cursor { return cursor{file: file, rest: file.Text, line: 1} }

func (l *lexer) scan() token {
	for {
		t := l.scanFile()
		switch {
		case t.kind == endToken && len(l.waiting) > 0:
			l.cursor, l.waiting = l.waiting[len(l.waiting)-1], l.waiting[:len(l.waiting)-1]
		case t.kind == wordToken && t.text == "include" && strings.HasPrefix(strings.TrimLeft(l.rest, " \t"), `"`):
			if isOutside := l.include(t.pos); isOutside {
				return token{kind: outsideToken, first: t.first, pos: t.pos}
			}
		default:
			return t
		}
	}
}

// include queues the files of an include, and reports whether any is outside data.
func (l *lexer) include(pos source.Pos) (isOutside bool) {
	path := l.scanFile().text
	if end := l.scanFile(); end.kind != signToken || end.text != ";" {
		fail(pos, `this include does not end with ";"`)
	}
	files, err := pos.Include(path)
	if err != nil {
		panic(failure{err})
	}
	if len(files) == 0 {
		l.warnings = append(l.warnings, source.Notef(pos, "this include matches no file; if the router has some there, copy them too"))
	}
	l.waiting, l.rest = append(l.waiting, l.cursor), ""
	for i := len(files) - 1; i >= 0; i-- {
		if files[i].Text == OutsideData {
			isOutside = true
		} else {
			l.waiting = append(l.waiting, startOf(files[i]))
		}
	}
	return isOutside
}

func (l *lexer) skipSpace() {
	for l.rest != "" {
		switch c := l.rest[0]; {
		case c == '\n':
			l.line++
			fallthrough
		case c == ' ' || c == '\t' || c == '\f':
			l.rest = l.rest[1:]
		case c == '#':
			l.rest = l.rest[span(l.rest, func(c byte) bool { return c != '\n' }):]
		case strings.HasPrefix(l.rest, "\u00a0"): // as pasted from a web page
			l.rest = l.rest[len("\u00a0"):]
		case strings.HasPrefix(l.rest, "/*"):
			comment, rest, closed := strings.Cut(l.rest[2:], "*/")
			if !closed {
				fail(l.file.At(l.line), "this comment is never closed; is the file cut off?")
			}
			l.rest, l.line = rest, l.line+strings.Count(comment, "\n")
		default:
			return
		}
	}
}

func (l *lexer) scanFile() token {
	if l.skipSpace(); l.rest == "" {
		return token{pos: l.file.At(max(l.lastLine, 1))}
	}
	t := token{pos: l.file.At(l.line), first: l.line != l.lastLine}
	l.lastLine = l.line
	s, n := l.rest, 0
	switch c := s[0]; {
	case c == '"' || c == '\'':
		n = 1 + span(s[1:], func(d byte) bool { return d != c && d != '\n' })
		if n == len(s) || s[n] != c {
			fail(t.pos, "a quotation mark on this line is never closed")
		}
		if t.kind, t.text, l.rest = stringToken, s[1:n], s[n+1:]; c == '\'' {
			t.kind = wordToken
		}
		return t
	case isAlphanumeric(c) || strings.HasPrefix(s, "::"):
		n = scanLiteral(s, &t)
	case len(s) > 1 && doubleSigns[s[:2]]:
		t.kind, n = signToken, 2
	case strings.IndexByte("={}:;,.()+*/%<>~[]?!|&-", c) >= 0:
		t.kind, n = signToken, 1
	default:
		fail(t.pos, "this line has a character that BIRD does not take")
	}
	t.text, l.rest = s[:n], s[n:]
	return t
}

var doubleSigns = setOf("!= !~ <= >= && || [= =] .. -> ++")

// scanLiteral reads the name, number or address that s starts with, and returns its length.
func scanLiteral(s string, t *token) int {
	const longestAddress = 48
	head := s[:min(len(s), longestAddress)]
	n := span(head, func(c byte) bool { return isHexDigit(c) || c == ':' })
	colons, dots := strings.Count(s[:n], ":"), 0
	for dots < 3 && n+1 < len(head) && s[n] == '.' && isDigit(s[n+1]) {
		n, dots = n+1+span(head[n+1:], isDigit), dots+1
	}
	if dots == 3 || colons > 2 || strings.Contains(s[:n], "::") {
		var err error
		if t.address, err = netip.ParseAddr(s[:n]); err == nil {
			t.kind = addressToken
			if !strings.HasPrefix(s[n:], "/") {
				t.address = t.address.Unmap() // only a prefix keeps its family
			}
		} else {
			t.kind = otherToken
		}
		return n + scanColons(s[n:], t)
	}
	if n = span(s, isAlphanumeric); !isDigit(s[0]) {
		t.kind = wordToken
		return n
	}
	digits, base := s[:n], 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	}
	number, err := strconv.ParseUint(digits, base, 32)
	if t.kind, t.number = numberToken, uint32(number); err != nil {
		t.kind = otherToken
	}
	return n + scanColons(s[n:], t)
}

// scanColons reads what makes a number or an address a route distinguisher, if that follows.
func scanColons(s string, t *token) (n int) {
	for n+1 < len(s) && s[n] == ':' && isDigit(s[n+1]) {
		t.kind, n = otherToken, n+1+span(s[n+1:], isDigit)
	}
	return n
}

// span returns how many bytes at the start of s pass a test.
func span(s string, test func(byte) bool) int {
	n := 0
	for n < len(s) && test(s[n]) {
		n++
	}
	return n
}

func isDigit(c byte) bool    { return '0' <= c && c <= '9' }
func isHexDigit(c byte) bool { return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'f' }

func isAlphanumeric(c byte) bool { return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' }

package openbgpd

import (
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// maxExpansion bounds the bytes that a file's macros expand to, in all.
const maxExpansion = 16 << 20

// token is a word, a sign, or "\n". Its text is empty at the end of the file, unless it is quoted.
type token struct {
	pos    source.Pos
	text   string
	quoted bool
}

// lexer splits one file into tokens, and expands its macros.
type lexer struct {
	*macros
	file *source.File
	rest string
	line int
	// expanded is what is left of a macro's text, which is read before the rest.
	expanded string
}

// macros are shared by a file and those that it includes.
type macros struct {
	values map[string]string
	bytes  int
}

func (l *lexer) peek() byte {
	for l.expanded == "" && strings.HasPrefix(l.rest, "\\\n") {
		l.rest = l.rest[2:]
		l.line++
	}
	switch {
	case l.expanded != "":
		return l.expanded[0]
	case l.rest != "":
		return l.rest[0]
	}
	return 0
}

func (l *lexer) advance() byte {
	c := l.peek()
	switch {
	case l.expanded != "":
		l.expanded = l.expanded[1:]
	case l.rest != "":
		l.rest = l.rest[1:]
		if c == '\n' {
			l.line++
		}
	}
	return c
}

func (l *lexer) atEnd() bool { return l.peek() == 0 && l.expanded == "" && l.rest == "" }

func isNameByte(c byte) bool {
	return c == '_' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

func isWordByte(c byte) bool { return c > ' ' && strings.IndexByte("(){}<>!=#,", c) < 0 }

// expand replaces a macro, if one starts here. A macro's own text is not searched for others.
func (l *lexer) expand() {
	for l.peek() == '$' && l.expanded == "" {
		pos, end := l.file.At(l.line), 1
		for end < len(l.rest) && isNameByte(l.rest[end]) {
			end++
		}
		value, defined := l.values[l.rest[1:end]]
		if !defined {
			fail(pos, "a macro on this line is not defined, so OpenBGPD would refuse the file")
		}
		if l.bytes += len(value); l.bytes > maxExpansion {
			fail(pos, "the macros expand past the limit of %d MB", maxExpansion>>20)
		}
		l.rest, l.expanded = l.rest[end:], value
	}
}

func (l *lexer) scan() token {
	for l.expand(); l.peek() == ' ' || l.peek() == '\t' || l.peek() == '\r'; l.expand() {
		l.advance()
	}
	// As in OpenBGPD, a backslash at the end of a comment takes the next line into it.
	for inComment := l.peek() == '#'; inComment && l.peek() != '\n' && !l.atEnd(); {
		l.advance()
	}
	t := token{pos: l.file.At(l.line)}
	if l.atEnd() {
		return t
	}
	var text strings.Builder
	switch c := l.advance(); {
	case c == '"' || c == '\'':
		t.quoted = true
		l.quoted(t.pos, c, &text)
	case isNameByte(c) || c == ':' || c == '*':
		text.WriteByte(c)
		for l.expand(); isWordByte(l.peek()); l.expand() {
			text.WriteByte(l.advance())
		}
	case strings.IndexByte("!<>", c) >= 0 && l.peek() == '=', c == '>' && l.peek() == '<':
		text.Write([]byte{c, l.advance()})
	default:
		text.WriteByte(c)
	}
	t.text = text.String()
	return t
}

func (l *lexer) quoted(pos source.Pos, quote byte, text *strings.Builder) {
	for {
		if l.atEnd() {
			fail(pos, "a quotation mark on this line is never closed")
		}
		switch c := l.advance(); {
		case c == quote:
			return
		case c == '\\' && (l.peek() == quote || l.peek() == ' ' || l.peek() == '\t'):
			text.WriteByte(l.advance())
		case c != '\n':
			text.WriteByte(c)
		}
	}
}

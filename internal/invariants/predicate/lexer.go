// Package predicate reads the language in which users describe routes.
package predicate

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Text is a piece of the language, and where each byte of it stands.
type Text struct {
	Value string
	At    func(offset int) source.Pos
}

// Errorf returns an error at the start of the text.
func (t Text) Errorf(format string, args ...any) error {
	return source.Errorf(t.At(0), format, args...)
}

// slice returns a part of the text.
func (t Text) slice(from, to int) Text {
	return Text{t.Value[from:to], func(offset int) source.Pos { return t.At(from + offset) }}
}

type tokenKind uint8

const (
	end tokenKind = iota
	word
	symbol
	quoted
)

type token struct {
	kind     tokenKind
	text     string
	from, to int
}

func (t token) String() string {
	if t.kind == end {
		return "the end"
	}
	return `"` + t.text + `"`
}

// InWord reports whether a character can be part of a word that needs no quotation marks.
func InWord(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_:./*-", r)
}

var slips = map[string]string{"=": "==", "&&": "and", "||": "or", "!": "not", "=>": "implies", "|": "or"}

func lex(text Text) ([]token, error) {
	var tokens []token
	for at := 0; ; {
		rest := strings.TrimLeftFunc(text.Value[at:], unicode.IsSpace)
		at = len(text.Value) - len(rest)
		r, size := utf8.DecodeRuneInString(rest)
		t := token{kind: symbol, from: at}
		switch two := rest[:min(2, len(rest))]; {
		case rest == "":
			return append(tokens, token{from: at, to: at}), nil
		case r == '"' || r == '\'':
			length := strings.IndexRune(rest[1:], r)
			if length < 0 {
				return nil, source.Errorf(text.At(at), "this quotation mark is never closed")
			}
			t.kind, size = quoted, length+2
		case InWord(r):
			t.kind, size = word, len(rest)-len(strings.TrimLeftFunc(rest, InWord))
		case two == "==" || two == "!=" || two == "<=" || two == ">=":
			size = 2
		case slips[two] != "" || slips[string(r)] != "":
			if slips[two] == "" {
				two = string(r)
			}
			return nil, source.Errorf(text.At(at), "unexpected %q; did you mean %q?", two, slips[two])
		case !strings.ContainsRune("()[],&<>", r):
			return nil, source.Errorf(text.At(at), "unexpected %q", string(r))
		}
		at += size
		if t.text, t.to = rest[:size], at; t.kind == quoted {
			t.text = rest[1 : size-1]
		}
		tokens = append(tokens, t)
	}
}

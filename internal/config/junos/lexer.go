package junos

import (
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	endOfLine
	bareWord
	quotedWord
	semicolon
	openBrace
	closeBrace
	openList
	closeList
)

type token struct {
	text string
	line int32
	kind tokenKind
}

func (t token) isWord() bool { return t.kind == bareWord || t.kind == quotedWord }

// lexer cuts a file into tokens and drops its comments. After an error it is at the end of the file.
type lexer struct {
	file      *source.File
	at        int
	line      int32
	lineStart int
	err       error
	withheld  int32 // the line of a comment that stands for statements, until the parser has seen to it
}

var punctuation = [256]tokenKind{';': semicolon, '{': openBrace, '}': closeBrace, '[': openList, ']': closeList}

func (l *lexer) fail(line int32, format string, args ...any) {
	if l.err == nil {
		l.err = source.Errorf(l.file.At(int(line)), format, args...)
	}
	l.at = len(l.file.Text)
}

func (l *lexer) next() token {
	text := l.file.Text
	for l.at < len(text) {
		switch c := text[l.at]; {
		case c == '\n':
			l.at++
			l.line, l.lineStart = l.line+1, l.at
			return token{kind: endOfLine, line: l.line - 1}
		case c <= ' ':
			l.at++
		case c == '#':
			l.skipLine()
		case c == '/' && strings.HasPrefix(text[l.at:], "/*"):
			length := strings.Index(text[l.at+2:], "*/")
			if length < 0 {
				l.fail(l.line, "this comment is never closed")
			} else {
				if withheld().MatchString(text[l.at : l.at+length+4]) {
					l.withheld = l.line
				}
				l.advance(length + 4)
			}
		case c == '"':
			return l.quoted()
		case punctuation[c] != endOfFile:
			l.at++
			return token{kind: punctuation[c], line: l.line}
		default:
			return l.word()
		}
	}
	return token{kind: endOfFile, line: l.line}
}

// rest returns what is left of the line, or enough of it to tell what kind of line it is.
func (l *lexer) rest() string {
	const enough = 200
	rest, _, _ := strings.Cut(l.file.Text[l.at:min(l.at+enough, len(l.file.Text))], "\n")
	return rest
}

func (l *lexer) skipLine() {
	rest, _, _ := strings.Cut(l.file.Text[l.at:], "\n")
	l.at += len(rest)
}

// advance passes over text that may span lines.
func (l *lexer) advance(length int) {
	passed := l.file.Text[l.at : l.at+length]
	if last := strings.LastIndexByte(passed, '\n'); last >= 0 {
		l.line, l.lineStart = l.line+int32(strings.Count(passed, "\n")), l.at+last+1
	}
	l.at += length
}

func (l *lexer) quoted() token {
	text, line := l.file.Text[l.at:], l.line
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			// Two stray quotes would otherwise pair up and hide the statements between them.
			if strings.Contains(text[:i], "\n") && i+1 < len(text) && text[i+1] > ' ' && punctuation[text[i+1]] == endOfFile {
				i = len(text)
				break
			}
			l.advance(i + 1)
			return token{strings.ReplaceAll(text[1:i], `\"`, `"`), line, quotedWord}
		}
	}
	l.fail(line, "this quotation is never closed")
	return token{kind: endOfFile, line: line}
}

// word reads up to a space or punctuation. A policy expression in parentheses is one word.
func (l *lexer) word() token {
	text, start := l.file.Text, l.at
	parens, brackets := 0, 0
	expression := text[start] == '(' || text[start] == '!'
scan:
	for ; l.at < len(text); l.at++ {
		switch c := text[l.at]; {
		case c > ']' && c < '{', c > ')' && c < ';':
		case c == '\n', c == ';', c == '{', c == '}', c == '"', c <= ' ' && parens <= 0, c == ']' && brackets == 0:
			break scan
		case c == '(' && expression:
			parens++
		case c == ')':
			parens--
		case c == '[':
			brackets++
		case c == ']':
			brackets--
		}
	}
	return token{text[start:l.at], l.line, bareWord}
}

// indent returns the width of the space that starts the current line.
func (l *lexer) indent() int {
	const deepest = 1000
	text, width := l.file.Text[l.lineStart:], 0
	for width < min(len(text), deepest) && (text[width] == ' ' || text[width] == '\t') {
		width++
	}
	return width
}

// peek returns the next token that does not end a line.
func (l *lexer) peek() token {
	ahead := *l
	for {
		if t := ahead.next(); t.kind != endOfLine {
			return t
		}
	}
}

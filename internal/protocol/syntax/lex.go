package syntax

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// The limits on a program's text.
const (
	// MaxNesting bounds the depth of expressions, formulas, macros and includes.
	MaxNesting = 200
	// MaxBody bounds the atoms of a body, and MaxColumns the columns of a relation.
	MaxBody    = 32
	MaxColumns = 64
	// maxExpansion bounds the words that macros add, and the operations in one call of a function.
	maxExpansion = 1 << 20
	maxFileSize  = 64 << 20
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	nameToken
	variableToken
	numberToken
	textToken
	quotedNameToken
	symbolToken
)

type token struct {
	kind tokenKind
	text string
	pos  source.Pos
}

func (t token) isWord() bool { return t.kind == nameToken || t.kind == variableToken }

func (t token) String() string {
	if t.kind == endToken {
		return "the end of the file"
	}
	return strconv.Quote(t.text)
}

// refusal ends reading at the first mistake. Only refuse panics with it, and only catch recovers it.
type refusal struct{ err error }

func refuse(pos source.Pos, format string, args ...any) {
	panic(refusal{source.Errorf(pos, format, args...)})
}

func catch(work func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case refusal:
			err = cause.err
		default:
			panic(cause)
		}
	}()
	work()
	return nil
}

// reader turns files into tokens, and sees to #include and #define. An end token follows each file.
type reader struct {
	files    []*source.File
	seen     map[string]bool
	macros   map[string][]macro
	tokens   []token
	expanded int
}

// macro is one #define of a name. Each file may have its own.
type macro struct {
	pos  source.Pos
	body []token
}

func (m macro) same(other macro) bool {
	return slices.EqualFunc(m.body, other.body, func(a, b token) bool { return a.kind == b.kind && a.text == b.text })
}

// read reads a file, unless it has been read: two parts of a protocol may both include a third.
func (r *reader) read(file *source.File, depth int) {
	identity, err := filepath.Abs(file.Path)
	if err != nil {
		identity = file.Path
	}
	if resolved, err := filepath.EvalSymlinks(identity); err == nil {
		identity = resolved
	}
	if r.seen[identity] {
		return
	}
	r.seen[identity] = true
	r.files = append(r.files, file)
	s := &scanner{rest: file.Text, pos: source.Pos{File: file, Line: 1, Column: 1}}
	for t := s.next(); ; t = s.next() {
		switch {
		case t.kind == symbolToken && t.text == "#define":
			r.define(t, s.restOfLine(t))
		case t.kind == symbolToken && t.text == "#include":
			r.include(t, s.restOfLine(t), depth)
		default:
			r.tokens = append(r.tokens, t)
		}
		if t.kind == endToken {
			return
		}
	}
}

func (r *reader) define(directive token, line []token) {
	if len(line) < 2 || !line[0].isWord() {
		refuse(directive.pos, "#define needs a name and a value, as in #define PERIOD 5")
	}
	name, m := line[0].text, macro{line[0].pos, line[1:]}
	for _, earlier := range r.macros[name] {
		if earlier.pos.File == m.pos.File && !earlier.same(m) {
			refuse(m.pos, "%s has another value at %s", name, earlier.pos)
		}
	}
	r.macros[name] = append(r.macros[name], m)
}

// meaning returns what a macro stands for where it is used: what that file says, or else what all others agree on.
func (r *reader) meaning(use token) []token {
	all := r.macros[use.text]
	if i := slices.IndexFunc(all, func(m macro) bool { return m.pos.File == use.pos.File }); i >= 0 {
		return all[i].body
	}
	for _, other := range all[1:] {
		if !other.same(all[0]) {
			refuse(use.pos, "%s has one value at %s, and another at %s", use.text, all[0].pos, other.pos)
		}
	}
	return all[0].body
}

func (r *reader) include(directive token, line []token, depth int) {
	if len(line) != 1 || line[0].kind != textToken {
		refuse(directive.pos, `#include needs a file in quotation marks, as in #include "links.ndlog"`)
	}
	if depth >= MaxNesting {
		refuse(directive.pos, "includes are nested more than %d deep", MaxNesting)
	}
	path := line[0].text
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(directive.pos.Path()), path)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		refuse(line[0].pos, "cannot include %s: it is no ordinary file", path)
	}
	file, err := source.ReadAtMost(path, maxFileSize)
	if err != nil {
		refuse(line[0].pos, "cannot include %v", err)
	}
	r.read(file, depth+1)
}

// expand replaces macros. It runs once all files are read, so a file of settings may come before or after the rules.
func (r *reader) expand(to []token, t token, depth int) []token {
	if !t.isWord() || r.macros[t.text] == nil {
		return append(to, t)
	}
	body := r.meaning(t)
	if depth >= MaxNesting {
		refuse(t.pos, "the macro %s is defined by itself, or nested more than %d deep", t.text, MaxNesting)
	}
	r.expanded += len(body)
	if r.expanded > maxExpansion {
		refuse(t.pos, "macros add more than the limit of %d words", maxExpansion)
	}
	for _, part := range body {
		part.pos = t.pos
		to = r.expand(to, part, depth+1)
	}
	return to
}

type scanner struct {
	rest string
	pos  source.Pos
}

// symbols has the longer ones first.
var symbols = strings.Fields(":- := :: == != <= >= && || ( ) [ ] { } , . @ : ; = < > + - * / % !")

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func isWordByte(c byte) bool {
	return c == '_' || isDigit(c) || c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z'
}

// span returns the index of the first byte, from start on, that is not in the class.
func (s *scanner) span(start int, class func(byte) bool) int {
	for start < len(s.rest) && class(s.rest[start]) {
		start++
	}
	return start
}

func (s *scanner) take(n int) string {
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	for _, r := range taken {
		s.pos.Column++
		if r == '\n' {
			s.pos.Line++
			s.pos.Column = 1
		}
	}
	return taken
}

func (s *scanner) skipSpace() {
	for {
		s.take(s.span(0, func(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }))
		switch {
		case strings.HasPrefix(s.rest, "//"):
			s.take(s.span(0, func(c byte) bool { return c != '\n' }))
		case strings.HasPrefix(s.rest, "/*"):
			end := strings.Index(s.rest[2:], "*/")
			if end < 0 {
				refuse(s.pos, "this comment has no */")
			}
			s.take(end + len("/**/"))
		default:
			return
		}
	}
}

func (s *scanner) restOfLine(first token) []token {
	var line []token
	for s.skipSpace(); s.rest != "" && s.pos.Line == first.pos.Line; s.skipSpace() {
		line = append(line, s.next())
	}
	return line
}

func (s *scanner) next() token {
	s.skipSpace()
	pos := s.pos
	if s.rest == "" {
		return token{endToken, "", pos}
	}
	switch c := s.rest[0]; {
	case isDigit(c):
		end := s.span(0, isDigit)
		if end+1 < len(s.rest) && s.rest[end] == '.' && isDigit(s.rest[end+1]) {
			end = s.span(end+1, isDigit)
		}
		return token{numberToken, s.take(end), pos}
	case c >= 'a' && c <= 'z':
		return token{nameToken, s.take(s.span(0, isWordByte)), pos}
	case isWordByte(c):
		return token{variableToken, s.take(s.span(0, isWordByte)), pos}
	case c == '"':
		return token{textToken, s.quoted(), pos}
	case c == '\'':
		return token{quotedNameToken, s.quoted(), pos}
	case c == '#':
		directives := []string{"#define", "#include", "#def_func"}
		word := s.take(s.span(1, isWordByte))
		if !slices.Contains(directives, word) {
			refuse(pos, "unknown directive %q%s", word, source.Suggest(word, directives))
		}
		return token{symbolToken, word, pos}
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(s.rest, symbol) {
			return token{symbolToken, s.take(len(symbol)), pos}
		}
	}
	r, _ := utf8.DecodeRuneInString(s.rest)
	refuse(pos, "the character %q has no meaning here", r)
	return token{}
}

func (s *scanner) quoted() string {
	start := s.pos
	quote := s.take(1)
	var text strings.Builder
	for !strings.HasPrefix(s.rest, quote) {
		if s.rest == "" || s.rest[0] == '\n' {
			refuse(start, "the closing %s is missing from this line", quote)
		}
		r, _, rest, err := strconv.UnquoteChar(s.rest, quote[0])
		if err != nil {
			refuse(s.pos, `unknown escape; write \\ for a backslash`)
		}
		text.WriteRune(r)
		s.take(len(s.rest) - len(rest))
	}
	s.take(1)
	return text.String()
}

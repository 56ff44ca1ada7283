package junos

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// maxDepth bounds the words on one path of the tree, and so every recursion over it.
const maxDepth = 200

// parser reads the brace form and the set form, which one file may mix.
// Until it is done, each node's children are linked newest first.
type parser struct {
	lexer
	forest
	root     *node
	open     []block
	stamp    int32
	inactive map[*node]bool
	warnings []source.Note
	misses   []miss

	words, list []token // of the statement being read; list holds what was in brackets
	listed      bool

	// The layout is the evidence of where a brace is missing or surplus.
	indented   bool
	misaligned int32 // the first closing brace that is not under its block's first word
	afterBrace bool  // nothing has followed the last closing brace
	markers    int
	marker     int32 // the line of the first
}

// block is a pair of braces. Its node is nil where the contents are left out.
type block struct {
	node    *node
	section string // the word that says what kind of statements these are
	line    int32
	indent  int
	depth   int
}

func parse(file *source.File) (*node, []source.Note, error) {
	p := &parser{
		lexer: lexer{file: file, line: 1}, forest: forest{wide: map[*node]*index{}},
		root: &node{}, inactive: map[*node]bool{},
	}
	p.open = []block{{node: p.root}}
	for p.statement() {
	}
	p.finish()
	p.placeMisses()
	if p.err != nil {
		return nil, nil, p.err
	}
	p.settle(p.root, nil, false)
	return p.root, p.warnings, nil
}

func (p *parser) warn(line int32, format string, args ...any) {
	p.warnings = append(p.warnings, source.Notef(p.file.At(int(line)), format, args...))
}

func (p *parser) top() block { return p.open[len(p.open)-1] }

// statement reads one statement or closing brace, and reports whether more may follow.
func (p *parser) statement() bool {
	if len(p.open) == 1 && p.at == p.lineStart && isPrompt(p.rest()) {
		p.skipLine()
	}
	t := p.next()
	p.checkWithheld(otherSections[p.top().section])
	switch {
	case t.kind == endOfFile:
		return false
	case t.kind == endOfLine, t.kind == semicolon:
	case t.kind == closeBrace:
		p.close(t.line, false)
	case t.kind == bareWord && len(p.open) == 1 && commands[t.text]:
		p.command(t)
	default:
		p.braceStatement(t)
	}
	return true
}

// gather reads words from t on, and returns the token that ends them.
func (p *parser) gather(t token, wraps func() bool) token {
	p.words, p.list, p.listed = p.words[:0], p.list[:0], false
	for ; ; t = p.next() {
		switch {
		case t.isWord() && p.listed && !p.irrelevant():
			p.fail(t.line, `expected ";" after the list`)
		case t.isWord():
			p.words = append(p.words, t)
		case t.kind == openList:
			p.gatherList(t.line)
		case t.kind == closeList:
			p.fail(t.line, `this "]" closes nothing`)
		case t.kind != endOfLine || !wraps():
			return t
		}
	}
}

func (p *parser) gatherList(line int32) {
	p.listed = true
	for t := p.next(); t.kind != closeList; t = p.next() {
		if t.isWord() {
			p.list = append(p.list, t)
		} else if t.kind != endOfLine {
			p.fail(line, `this "[" is never closed`)
			return
		}
	}
}

var tags = setOf("inactive: replace: protect: active: delete:")

// wraps reports whether the statement plainly goes on past the end of its line.
func (p *parser) wraps() bool {
	if len(p.words) > 0 && tags[p.words[len(p.words)-1].text] {
		return true
	}
	if p.scrubbed() {
		return false
	}
	t := p.peek()
	return t.kind == openBrace || t.kind == semicolon || t.kind == openList || t.kind == quotedWord || matchTypes[t.text]
}

func (p *parser) braceStatement(first token) {
	indent, outer := p.indent(), p.top()
	p.indented = p.indented || indent > 0
	end := p.gather(first, p.wraps)
	p.checkWithheld(p.irrelevant())
	p.afterBrace = false
	tag := p.takeTags()
	scrubbed := p.scrubbed()
	if scrubbed && (end.kind == semicolon || end.kind == openBrace) && p.dropMarker() {
		scrubbed = false
	}
	var n *node
	switch {
	case scrubbed:
		n = p.placeMarker(first.line, end.kind == openBrace)
	case outer.node == nil:
	case tag == "inactive:":
		if outer.node.word == "groups" && len(p.words) == 1 {
			p.insert(outer, p.words, nil) // it stays defined, and supplies nothing
		}
	case tag == "delete:":
		p.remove(outer.node, p.words)
	case len(p.words) == 0:
		p.countMarker(first.line)
		n = p.insert(outer, []token{{text: removed, line: first.line}}, nil)
	default:
		if tag == "replace:" {
			p.clear(outer.node, p.words)
		}
		n = p.insert(outer, p.words, p.list)
	}
	switch {
	case end.kind == openBrace:
		inner := block{n, p.section(), first.line, indent, outer.depth + max(len(p.words), 1)}
		if p.open = append(p.open, inner); inner.depth > maxDepth {
			p.fail(first.line, "blocks are nested more than %d deep, which is the limit", maxDepth)
		}
	case end.kind == closeBrace:
		if !scrubbed {
			p.warn(first.line, `a ";" is missing before the "}"`)
		}
		p.close(end.line, scrubbed)
	case end.kind == semicolon, scrubbed, p.irrelevant():
	case p.peek().kind == closeBrace:
		p.warn(first.line, `a ";" is missing before the "}"`)
	case p.peek().kind == endOfFile:
		p.fail(first.line, "the file ends in the middle of this statement")
	default:
		p.fail(first.line, `this line ends without a ";", so it is not clear whether the next is part of it`)
	}
}

// takeTags removes the tags in front of the statement, and returns the one that counts.
func (p *parser) takeTags() (tag string) {
	n := 0
	for ; n < len(p.words) && p.words[n].kind == bareWord && tags[p.words[n].text]; n++ {
		if word := p.words[n].text; tag != "inactive:" && word != "protect:" {
			tag = word
		}
	}
	p.words = slices.Delete(p.words, 0, n)
	return tag
}

// section returns the section of the statement being read.
func (p *parser) section() string {
	section := p.top().section
	for _, t := range p.words {
		if section == "" && (routingSections[t.text] || otherSections[t.text]) {
			section = t.text
		}
	}
	return section
}

func (p *parser) irrelevant() bool { return otherSections[p.section()] }

// insert adds a statement, and returns the node of its last word.
func (p *parser) insert(under block, words, list []token) *node {
	if under.depth+len(words) > maxDepth {
		p.fail(words[0].line, "this statement is more than %d words deep, which is the limit", maxDepth)
		return nil
	}
	n := under.node
	for _, t := range words {
		n = p.touch(n, t)
	}
	for _, t := range list {
		p.touch(n, t)
	}
	return n
}

func (p *parser) touch(parent *node, t token) *node {
	c := p.child(parent, t.text)
	if c == nil {
		c = p.make(parent, t.text, t.line)
		c.next, parent.first = parent.first, c
	}
	p.stamp++
	c.stamp = p.stamp
	return c
}

func (p *parser) close(line int32, afterMarker bool) {
	p.afterBrace = true
	if len(p.open) > 1 {
		if b := p.top(); b.line != line && (b.indent != p.indent() || afterMarker) {
			p.misaligned = cmp.Or(p.misaligned, line)
		}
		p.open = p.open[:len(p.open)-1]
		return
	}
	switch {
	case afterMarker:
		// The scrubber took the opening brace along with the rest.
	case p.misaligned != 0:
		p.fail(p.misaligned, `this "}" may close the wrong block: the one on line %d closes nothing`, line)
	case !p.indented:
		p.fail(line, `this "}" closes nothing, and it is not clear which brace is the surplus one`)
	default:
		p.warn(line, `this "}" closes nothing, and is ignored`)
	}
}

// finish accepts a file that lacks only its very last brace. One that ends any deeper has lost statements.
func (p *parser) finish() {
	switch b := p.top(); {
	case len(p.open) == 1:
	case p.misaligned != 0:
		p.fail(p.misaligned, `a "}" may be missing before this one: the block on line %d is never closed`, b.line)
	case len(p.open) == 2 && p.afterBrace && p.indented:
		p.warn(b.line, "this block is never closed; it is taken to end with the file")
	default:
		p.fail(b.line, "this block is never closed: the file seems to be cut off")
	}
	if p.markers > 0 {
		p.warn(p.marker, scrubbedWarning+", here first (places: %d)", p.markers)
	}
}

// settle puts children in the order of the file and drops the inactive ones.
// It reports whether that left a statement without the value that it needs.
func (p *parser) settle(n, parent *node, needsValue bool) (gone bool) {
	had := n.first != nil
	c := n.first
	for n.first = nil; c != nil; {
		next := c.next
		keep := len(p.inactive) == 0 || !p.inactive[c]
		switch {
		case keep && c.first != nil:
			keep = !p.settle(c, n, needsValue || valued[c.word] && !naming[n.word] || parent != nil && parent.word == "route-filter-list")
		case !keep && n.word == "groups":
			keep, c.first = true, nil
		}
		if keep {
			c.next, n.first = n.first, c
		}
		c = next
	}
	return needsValue && had && n.first == nil
}

var (
	valued = setOf("from to then import export")
	// naming holds the keywords that are followed by a name, which may be spelled like a keyword.
	naming = setOf("group groups term policy-statement routing-instances logical-systems prefix-list community")
)

// isPrompt reports whether a line was printed by the command line around the configuration.
func isPrompt(line string) bool {
	line = strings.TrimSpace(line)
	if line == "" || strings.HasPrefix(line, "set ") {
		return false
	}
	return prompt.MatchString(line)
}

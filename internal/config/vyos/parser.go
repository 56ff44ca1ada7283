package vyos

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// token is a word or a brace. A brace within quotation marks is a word.
type token struct {
	text    string
	isBrace bool
}

// parser reads config.boot and "set" commands.
type parser struct {
	file *source.File
	rest string
	line int
	root *node
	// open holds the blocks that have not ended yet, the innermost last.
	open []*node
	turn int
}

func parse(file *source.File) (*node, error) {
	p := &parser{file: file, rest: file.Text, line: 1, root: &node{pos: file.At(1)}}
	for p.rest != "" {
		pos, tokens, err := p.nextLine()
		if err == nil && len(tokens) > 0 {
			err = p.statement(pos, tokens)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(p.open) > 0 {
		return nil, source.Errorf(p.open[len(p.open)-1].pos, `this block has no closing "}"; the file may be cut off`)
	}
	return p.root, nil
}

// nextLine splits a line into tokens. A quoted word or a comment may go on over several lines.
func (p *parser) nextLine() (pos source.Pos, tokens []token, err error) {
	for p.rest != "" {
		if len(tokens) == 0 {
			pos = p.file.At(p.line)
		}
		switch c := p.rest[0]; {
		case c == '\n':
			p.skip(1)
			return pos, tokens, nil
		case c == ' ' || c == '\t' || c == '\r':
			p.skip(1)
		case c == '#' || len(tokens) == 0 && (c == '!' || strings.HasPrefix(p.rest, "//")):
			comment, _, _ := strings.Cut(p.rest, "\n")
			p.skip(len(comment))
		case strings.HasPrefix(p.rest, "/*"):
			comment, _, closed := strings.Cut(p.rest, "*/")
			if !closed {
				return pos, nil, source.Errorf(pos, "this comment has no end")
			}
			p.skip(len(comment) + len("*/"))
		default:
			t, closed := p.token()
			if !closed {
				return pos, nil, source.Errorf(pos, "a quotation mark on this line is never closed")
			}
			tokens = append(tokens, t)
		}
	}
	return pos, tokens, nil
}

func (p *parser) skip(bytes int) {
	p.line += strings.Count(p.rest[:bytes], "\n")
	p.rest = p.rest[bytes:]
}

// token reads a word as a shell does: quoted and plain parts that touch are one word.
func (p *parser) token() (t token, closed bool) {
	var word strings.Builder
	var quote byte
	end := 0
	for ; end < len(p.rest); end++ {
		c := p.rest[end]
		if quote == 0 && strings.IndexByte(" \t\r\n", c) >= 0 {
			break
		}
		switch {
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote != 0 && c == quote:
			quote = 0
		case quote == '"' && c == '\\' && end+1 < len(p.rest) && strings.IndexByte(`"\`, p.rest[end+1]) >= 0:
			end++
			word.WriteByte(p.rest[end])
		default:
			word.WriteByte(c)
		}
	}
	t = token{text: word.String(), isBrace: end == 1 && (p.rest[0] == '{' || p.rest[0] == '}')}
	p.skip(end)
	return t, quote == 0
}

// sessionCommands are typed around the commands that configure, and change nothing themselves.
var sessionCommands = []string{"configure", "conf", "commit", "save", "exit", "comment", "source", "top"}

func (p *parser) statement(pos source.Pos, tokens []token) error {
	p.turn++
	hasBrace := slices.ContainsFunc(tokens, func(t token) bool { return t.isBrace })
	if len(p.open) > 0 || hasBrace {
		return p.inBraces(pos, tokens)
	}
	words := make([]string, len(tokens))
	for i, t := range tokens {
		words[i] = t.text
	}
	switch verb, path := words[0], words[1:]; {
	case verb == "set" && len(path) > 0:
		_, err := p.add(p.root, pos, path)
		return err
	case verb == "delete" && len(path) > 0:
		doomed := p.root.at(path...)
		if doomed == nil {
			return source.Errorf(pos, `this deletes what the file has not set, so the file is only a part of the configuration; `+
				`use the output of "show configuration commands"`)
		}
		delete(doomed.parent.named, doomed.word)
		// A setting whose only value is deleted is gone. It is marked, because one that never had a value is an error.
		doomed.parent.emptied = true
		return nil
	case slices.Contains(sessionCommands, verb) && !slices.Contains(path, "discard"):
		return nil
	}
	return source.Errorf(pos, `this is neither a "set" or "delete" command of VyOS nor the start of a block`)
}

func (p *parser) inBraces(pos source.Pos, tokens []token) error {
	var words []string
	for _, t := range tokens {
		if !t.isBrace {
			words = append(words, t.text)
			continue
		}
		n, err := p.add(p.innermost(), pos, words)
		switch {
		case err != nil:
			return err
		case t.text == "{" && len(words) > 0:
			p.open = append(p.open, n)
		case t.text == "}" && len(p.open) > 0:
			p.open = p.open[:len(p.open)-1]
		default:
			return source.Errorf(pos, "unexpected %q", t.text)
		}
		words = nil
	}
	_, err := p.add(p.innermost(), pos, words)
	return err
}

func (p *parser) innermost() *node {
	if len(p.open) == 0 {
		return p.root
	}
	return p.open[len(p.open)-1]
}

// add makes the nodes of a path below another, and returns the last.
func (p *parser) add(n *node, pos source.Pos, words []string) (*node, error) {
	if len(n.path())+len(words) > maxDepth {
		return nil, source.Errorf(pos, "the statement is nested past the limit of %d words", maxDepth)
	}
	for _, word := range words {
		child := n.named[word]
		if child == nil {
			if n.named == nil {
				n.named = map[string]*node{}
			}
			child = &node{word: word, pos: pos, parent: n}
			n.named[word] = child
		}
		child.turn = p.turn
		n = child
	}
	return n, nil
}

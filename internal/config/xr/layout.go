package xr

import (
	"cmp"
	"slices"
	"strings"
)

// This file decides which mode a statement is in. Like the command line, it looks for a mode that
// has the command, so indentation and "!" only decide where several have it.

// frame is a mode that has been entered.
type frame struct {
	*node
	indent int
	// indented says that its statements stand further right than it does, so that the layout shows where it ends.
	indented bool
	// closed says that a "!" has ended it. The router itself reads that as a comment.
	closed bool
	// guessed marks a statement that is not known, and may be a mode or not.
	guessed bool
}

func indentOf(line string) (columns int) {
	const tab = 8
	for _, c := range line[:len(line)-len(strings.TrimLeft(line, blanks))] {
		if columns++; c == '\t' {
			columns += tab - 1
		}
	}
	return columns
}

// close takes note of a "!".
func (p *parser) close(indent int) {
	for i := len(p.stack) - 1; i > 0; i-- {
		if f := &p.stack[i]; !f.closed && f.indent >= indent {
			if f.closed = true; f.indent == indent && !f.guessed {
				return
			}
		}
	}
}

func (p *parser) exit(indent int) {
	if p.inFlatProtocol() {
		return // it may be from one of the protocol's own modes
	}
	if last := p.stack[len(p.stack)-1]; last.guessed && indent <= last.indent {
		p.stack = p.stack[:len(p.stack)-1]
	}
	p.stack = p.stack[:max(1, len(p.stack)-1)]
}

// expected returns the frame that the layout puts a statement in.
func (p *parser) expected(indent int) int {
	for i := len(p.stack) - 1; i > 0; i-- {
		f := &p.stack[i]
		f.indented = f.indented || indent > f.indent && !f.closed
		// Where the mode around is indented, a block that has nothing to its right is empty.
		flat := indent == f.indent && !f.indented && !f.closed && (!p.stack[i-1].indented || !p.showsEnds())
		if indent > f.indent || flat {
			return i
		}
	}
	return 0
}

// showsEnds reports whether indentation has been used below the top level of the open section.
func (p *parser) showsEnds() bool {
	return len(p.stack) > 2 && slices.ContainsFunc(p.stack[2:], func(f frame) bool { return f.indented && !f.guessed })
}

// takesValues reports whether a text is a value of a mode whose statements have no keyword.
func takesValues(m mode, text string) bool {
	word, _ := cutWord(text)
	return word != "" && (m == inValues || m == inStaticFamily) && (word[0] >= '0' && word[0] <= '9' || strings.Contains(word, ":"))
}

func (p *parser) knows(i int, text string) bool {
	c, _ := vocabulary[p.stack[i].mode].find(text)
	return c != nil || takesValues(p.stack[i].mode, text)
}

// place returns the frame that has a statement's command or, if none has, the one that it stands in.
func (p *parser) place(text string, indent int) (at int, known bool) {
	expected := p.expected(indent)
	top, rest := vocabulary[inTop].find(text)
	if f := p.stack[expected]; expected > 0 && (indent > f.indent || indent > p.stack[1].indent) {
		// To the right of a section's first line, only what cannot be part of it starts a new one.
		// Another feature's "prefix" is not short for "prefix-set".
		foreign := f.mode == inIgnored && indent > f.indent && !startsWith(text, vocabulary[inTop])
		if top != nil && !foreign && !p.knows(expected, text) && startsAnywhere(top, rest) {
			return 0, true
		} else if f.mode == inIgnored && indent > f.indent {
			return expected, false
		}
		return p.nearest(text, expected, 1)
	}
	// With nothing indented, "!" is too weak to take an address family from its neighbor.
	for i := len(p.stack) - 1; i > expected; i-- {
		if f := p.stack[i]; f.mode == inNeighbor && f.indent == indent && !p.stack[i-1].indented {
			if c, _ := vocabulary[inNeighbor].find(text); c != nil && c.effect == opensFamily {
				return i, true
			}
		}
	}
	switch {
	case p.inFlatProtocol() && p.mayBeProtocols(top, rest):
		return 1, false
	case top == nil || top.phrase != policyKind:
		return p.nearest(text, expected, 0)
	case startsAnywhere(top, rest):
		return 0, true
	}
	return p.nearest(text, expected, 1)
}

// inFlatProtocol reports whether the open section is another protocol's, and does not show where it ends.
// Its interfaces and VRFs look like those of the top level.
func (p *parser) inFlatProtocol() bool {
	return len(p.stack) > 1 && p.stack[1].mode == inIgnored && !p.stack[1].indented && strings.HasPrefix(p.stack[1].phrase, "router ")
}

// mayBeProtocols reports whether a line is better read as part of such a section than as a command of the top level, which may be nil.
// An interface or a VRF is, if it is only named and is there already.
func (p *parser) mayBeProtocols(c *command, rest string) bool {
	switch {
	case c == nil:
		return true
	case c.phrase == "hostname": // IS-IS has a "hostname dynamic"
		return len(wordsOf(rest)) != 1
	case c.phrase == "apply-group":
		return p.stack[0].get(c.phrase) != nil && !p.stack[1].closed
	case c.mode != inInterface && c.mode != inVRF:
		return c.effect == opens && c.mode == inIgnored && !strings.HasPrefix(c.phrase, "router ")
	}
	k, rest, _ := header(c, rest)
	return rest == "" && p.stack[0].index[k] != nil
}

// nearest looks for a frame that has the command: the expected one, those around it, and then those that were left.
func (p *parser) nearest(text string, expected, outermost int) (at int, known bool) {
	for i := expected; i >= outermost; i-- {
		if p.knows(i, text) {
			return i, true
		}
	}
	for i := expected + 1; i < len(p.stack); i++ {
		if p.knows(i, text) {
			return i, true
		}
	}
	return expected, false
}

// startsAnywhere reports whether a command of the top level is one that no other mode has.
func startsAnywhere(c *command, rest string) bool {
	switch w := wordsOf(rest); c.phrase {
	case policyKind:
		_, ok := w.reference()
		return ok && w.done()
	case "as-set":
		return !w.done()
	}
	return c.mode == inBGP || c.mode == inStatic || c.effect == defines || strings.HasPrefix(c.phrase, "end-")
}

// notKnown takes a statement that no open mode has. What stands to its right goes with it.
func (p *parser) notKnown(text string, at, indent int) {
	f, blamed := p.stack[at], p.stack[at].node
	isFlat := at > 0 && !f.indented && indent <= f.indent
	switch section := p.stack[min(1, at)]; {
	case section.mode.isBGP() && !section.indented && (f.mode.isBGP() || isFlat):
		// Nothing shows which mode it is for, or where its own statements end.
		blamed = section.node
	case f.mode.isBGP():
	case p.inFlatProtocol() && at == 1 && isFlat:
		blamed = p.topIf(startsWith(text, ownStatements) || startsWith(text, addressStatements))
	case at == 0 || isFlat && !section.mode.isBGP():
		blamed = p.topIf(startsWith(text, ownStatements) || startsWith(text, sharedStatements) || at == 0 && startsWith(text, addressStatements))
		if blamed == nil && at == 0 && p.unknownGlobal(text) {
			p.broken = cmp.Or(p.broken, p.unsupported(p.pos(), "is no command, and may be a part of any other"))
		}
	default:
		blamed = p.topIf(section.guessed && startsWith(text, ownStatements))
	}
	if blamed != nil {
		blamed.strange = append(blamed.strange, p.pos())
	}
	if f.mode != inIgnored {
		p.stack = append(p.stack[:at+1], frame{node: &node{mode: inIgnored}, indent: indent, indented: true, guessed: true})
	}
}

// topIf returns the top level, if a statement has lost its section.
func (p *parser) topIf(stray bool) *node {
	if stray {
		return p.stack[0].node
	}
	return nil
}

// startsWith reports whether a text is one of the commands, with its first word in full.
func startsWith(text string, commands *command) bool {
	word, _ := cutWord(text)
	c, _ := commands.find(text)
	return c != nil && commands.below[strings.ToLower(word)] != nil
}

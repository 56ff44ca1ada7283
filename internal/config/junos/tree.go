package junos

import (
	"iter"
	"slices"
	"strings"
)

// node is one word of a statement. Statements that start alike share those
// nodes, so the brace form and the set form of a configuration give one tree.
// The methods take nil as a node with nothing below it.
type node struct {
	word        string
	first, next *node
	line        int32
	// stamp orders rival values: the greatest is in force. It is negative for what a group supplied.
	stamp int32
}

// These words are in no configuration. Wherever they are put, they count as statements that are not understood.
const (
	removed = "(removed)" // text that a scrubber took out
	missed  = "(missed)"  // a delete or a deactivate that found nothing
	unclear = "(unclear)" // a statement that groups from different levels disagree on
)

func (n *node) children() iter.Seq[*node] {
	return func(yield func(*node) bool) {
		if n == nil {
			return
		}
		for c := n.first; c != nil && yield(c); {
			c = c.next
		}
	}
}

func (n *node) empty() bool { return n == nil || n.first == nil }

// get follows a path of words.
func (n *node) get(path ...string) *node {
	for _, word := range path {
		if n == nil {
			return nil
		}
		for n = n.first; n != nil && n.word != word; {
			n = n.next
		}
	}
	return n
}

func (n *node) has(path ...string) bool { return n.get(path...) != nil }

// value returns the child that is in force, of a statement that takes one value.
func (n *node) value() *node {
	var best *node
	for c := range n.children() {
		best = later(best, c)
	}
	return best
}

// later returns the one of two rival statements that is in force.
func later(a, b *node) *node {
	if a == nil || b != nil && b.stamp >= a.stamp {
		return b
	}
	return a
}

// text returns the word of the value in force, or "".
func (n *node) text() string {
	if v := n.value(); v != nil {
		return v.word
	}
	return ""
}

// below yields every node under n, each before those under it.
func (n *node) below() iter.Seq[*node] {
	return func(yield func(*node) bool) { n.walk(yield) }
}

func (n *node) walk(yield func(*node) bool) bool {
	for c := range n.children() {
		if !yield(c) || !c.walk(yield) {
			return false
		}
	}
	return true
}

// find returns the first of these words at any depth. Options can follow each other on one line, or have a line each.
func (n *node) find(words ...string) *node {
	for c := range n.below() {
		if slices.Contains(words, c.word) {
			return c
		}
	}
	return nil
}

// spelling returns a text that is equal for nodes with the same words under them.
func (n *node) spelling() string {
	var out strings.Builder
	for c := range n.children() {
		out.WriteString(c.word + "\x00" + c.spelling() + "\x01")
	}
	return out.String()
}

func (n *node) byName() map[string]*node {
	named := map[string]*node{}
	for c := range n.children() {
		named[c.word] = c
	}
	return named
}

// forest makes nodes, and finds a child in constant time however many there are.
type forest struct {
	spare []node
	wide  map[*node]*index
}

func (f *forest) child(parent *node, word string) *node {
	const few = 12
	c := parent.first
	for i := 0; c != nil && i < few; i, c = i+1, c.next {
		if c.word == word {
			return c
		}
	}
	if c == nil {
		return nil
	}
	if f.wide[parent] == nil {
		f.wide[parent] = indexOf(parent)
	}
	return f.wide[parent].find(word)
}

// make returns a new child of the parent, which the caller links in.
func (f *forest) make(parent *node, word string, line int32) *node {
	if len(f.spare) == 0 {
		f.spare = make([]node, 512)
	}
	c := &f.spare[0]
	f.spare, c.word, c.line = f.spare[1:], word, line
	if parent.first != nil {
		if named := f.wide[parent]; named != nil {
			named.add(c)
		}
	}
	return c
}

// wordSet is a set of keywords.
type wordSet map[string]bool

func setOf(words string) wordSet {
	set := wordSet{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

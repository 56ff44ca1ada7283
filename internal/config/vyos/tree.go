package vyos

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// maxDepth is the most words that lead from the top of a configuration to a value.
const maxDepth = 64

// node is one word of a configuration. The command "set system host-name r1" and its form in braces both give
// a chain of three nodes, so nothing after the parser knows which form the file had.
type node struct {
	word   string
	pos    source.Pos
	parent *node
	named  map[string]*node
	// turn counts the statements up to the last one that named this node. Of two values, the later one holds.
	turn int
	// emptied says that a "delete" command has taken a child away.
	emptied bool
	// read says that the translation has accounted for the node.
	read bool
}

// at returns the node that some words lead to, or nil. Like the other methods that only look, it may be called on nil.
func (n *node) at(words ...string) *node {
	for _, word := range words {
		if n == nil {
			break
		}
		n = n.named[word]
	}
	return n
}

// children returns the nodes below, with numbers in ascending order, as VyOS sorts rules.
func (n *node) children() []*node {
	if n == nil {
		return nil
	}
	all := make([]*node, 0, len(n.named))
	for _, child := range n.named {
		all = append(all, child)
	}
	slices.SortFunc(all, func(a, b *node) int {
		return cmp.Or(cmp.Compare(len(a.word), len(b.word)), strings.Compare(a.word, b.word))
	})
	return all
}

// latest returns the child that was set last, or nil.
func (n *node) latest() *node {
	children := n.children()
	if len(children) == 0 {
		return nil
	}
	return slices.MaxFunc(children, func(a, b *node) int { return cmp.Compare(a.turn, b.turn) })
}

// value returns the word of the child that was set last, or "".
func (n *node) value() string {
	if last := n.latest(); last != nil {
		return last.word
	}
	return ""
}

// passOver accounts for a node and all that is below it.
func (n *node) passOver() {
	if n == nil {
		return
	}
	n.read = true
	for _, child := range n.named {
		child.passOver()
	}
}

// unread returns the highest nodes below this one that the translation has not accounted for.
func (n *node) unread() (left []*node) {
	for _, child := range n.children() {
		if child.read {
			left = append(left, child.unread()...)
		} else {
			left = append(left, child)
		}
	}
	return left
}

// path returns the words that lead to the node.
func (n *node) path() []string {
	if n.parent == nil {
		return nil
	}
	return append(n.parent.path(), n.word)
}

// posOr returns the node's position, or another if there is no node.
func (n *node) posOr(other source.Pos) source.Pos {
	if n == nil {
		return other
	}
	return n.pos
}

// countWords adds up how often each word stands below the node.
func (n *node) countWords(counts map[string]int) {
	for word, child := range n.named {
		counts[word]++
		child.countWords(counts)
	}
}

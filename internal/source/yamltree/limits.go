package yamltree

import (
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// The limits of a file. All but the first hold with aliases and templates expanded.
const (
	MaxFileSize = 16 << 20
	MaxText     = 64 << 20
	MaxValues   = 1_000_000
	MaxDepth    = 100
)

// Size is what a value would come to if nothing in it were shared.
type Size struct{ values, text, depth int32 }

// SizeOf returns the size of a value before its items are added.
func SizeOf(text string) Size { return Size{values: 1, text: int32(len(text))} }

// checkMarks counts the marks that start values, because the YAML library makes all of them before any can be weighed.
func checkMarks(file *source.File) error {
	marks := 0
	for _, mark := range []string{",", "- ", "-\n", ": ", ":\n", "? ", "?\n", "[[", "{{"} {
		marks += strings.Count(file.Text, mark)
	}
	if marks > MaxValues {
		return source.Errorf(file.At(1), "the file passes the limit of %d values", MaxValues)
	}
	return nil
}

// weigh sets a value's size from those of its items, and refuses one past a limit.
func (n *Node) weigh(expanded string) error {
	n.Size = SizeOf(n.Text)
	for _, item := range n.Items {
		if err := n.Size.Add(item, expanded, n); err != nil {
			return err
		}
	}
	return nil
}

// Add counts an item of a whole, and refuses one that passes a limit.
func (s *Size) Add(item *Node, expanded string, whole *Node) error {
	*s = Size{s.values + item.Size.values, s.text + item.Size.text, max(s.depth, item.Size.depth+1)}
	switch {
	case s.values > MaxValues:
		return whole.Errorf("with %s expanded, this passes the limit of %d values", expanded, MaxValues)
	case s.text > MaxText:
		return whole.Errorf("with %s expanded, this passes the limit of %d MB", expanded, MaxText>>20)
	case s.depth > MaxDepth:
		return whole.Errorf("with %s expanded, this is nested past the limit of %d levels", expanded, MaxDepth)
	}
	return nil
}

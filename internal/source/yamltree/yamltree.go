// Package yamltree reads YAML files as trees of text, with a position on every value and limits on their size.
package yamltree

import (
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Node is a YAML value with its aliases and merges resolved. Every scalar is text,
// so 100:1 and "no" mean what they say. The nil Node is a value that was left out.
type Node struct {
	Pos   source.Pos
	Kind  yaml.Kind
	Text  string
	block bool    // a scalar that starts on the line after its position
	Items []*Node // of a list; of a map, keys and values in turn
	Size  Size
}

// Open reads a file and parses it.
func Open(path string) (*Node, error) {
	file, err := source.ReadAtMost(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(file)
}

// Parse returns the one document of a file.
func Parse(file *source.File) (*Node, error) {
	if err := checkMarks(file); err != nil {
		return nil, err
	}
	text := withPlainSlashes(file.Text)
	all, err := documents(text)
	switch {
	case err != nil:
		return nil, syntaxError(file, err)
	case len(all) == 0:
		return nil, source.Errorf(file.At(1), "the file is empty")
	case len(all) > 1:
		return nil, source.Errorf(file.At(all[1].Line), "a second YAML document starts here; the file may have only one")
	}
	return convert(text, all[0], func(n *yaml.Node) source.Pos {
		return source.Pos{File: file, Line: int32(n.Line), Column: int32(n.Column)}
	})
}

// ParseInline reads a list or a map that stands inside a string, such as the left side of "[R1, R2] -> ISP1".
// Every part of it gets the one position. An error says that the text is not what was wanted.
func ParseInline(text, wanted string, pos source.Pos) (*Node, error) {
	all, err := documents(text)
	if err != nil {
		return nil, source.Errorf(pos, "%q is not %s: %s", text, wanted, cause(err))
	}
	if len(all) != 1 {
		return nil, source.Errorf(pos, "%q is not %s", text, wanted)
	}
	return convert(text, all[0], func(*yaml.Node) source.Pos { return pos })
}

// converter makes each anchored value once, so that aliases cost nothing until they are weighed.
type converter struct {
	at       func(*yaml.Node) source.Pos
	anchored map[*yaml.Node]*Node
}

// convert makes a tree of the document that the library has read from a text, with the positions that at gives.
func convert(text string, document *yaml.Node, at func(*yaml.Node) source.Pos) (*Node, error) {
	if err := checkTags(text, document, at); err != nil {
		return nil, err
	}
	return converter{at, map[*yaml.Node]*Node{}}.convert(document.Content[0], 0)
}

func (c converter) convert(y *yaml.Node, depth int) (*Node, error) {
	pos := c.at(y)
	switch {
	case depth > MaxDepth:
		return nil, source.Errorf(pos, "values are nested past the limit of %d levels", MaxDepth)
	case y.Kind == yaml.AliasNode && c.anchored[y.Alias] == nil:
		return nil, source.Errorf(pos, "the alias *%s stands inside the value that it names", y.Value)
	case y.Kind == yaml.AliasNode:
		return c.anchored[y.Alias], nil
	}
	n := &Node{Pos: pos, Kind: y.Kind, Text: y.Value, block: y.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0}
	for _, child := range y.Content {
		item, err := c.convert(child, depth+1)
		if err != nil {
			return nil, err
		}
		n.Items = append(n.Items, item)
	}
	if err := n.weigh("its aliases"); err != nil {
		return nil, err
	}
	if y.Anchor != "" {
		c.anchored[y] = n
	}
	if n.Kind == yaml.MappingNode {
		return n, n.merge()
	}
	return n, nil
}

// merge checks a map's keys, and replaces "<<" by the entries that it brings.
func (n *Node) merge() error {
	var own, merged []*Node
	seen := map[string]*Node{}
	for key, value := range n.Entries {
		switch {
		case key.Kind != yaml.ScalarNode:
			return key.Errorf("a key must be text")
		case seen[key.Text] != nil:
			return key.Errorf("%q is given twice; the first is on line %d", key.Text, seen[key.Text].Pos.Line)
		case key.Text == "<<":
			merged, seen[key.Text] = value.List(), key
		default:
			own, seen[key.Text] = append(own, key, value), key
		}
	}
	for _, other := range merged {
		if other.Kind != yaml.MappingNode {
			return other.Errorf("<< merges maps only")
		}
		for key, value := range other.Entries {
			if seen[key.Text] == nil {
				own, seen[key.Text] = append(own, key, value), key
			}
		}
	}
	n.Items = own
	return nil
}

// Errorf returns an error at the value's position.
func (n *Node) Errorf(format string, args ...any) error { return source.Errorf(n.Pos, format, args...) }

// IsScalar reports whether the value is text.
func (n *Node) IsScalar() bool { return n.Kind == yaml.ScalarNode }

// IsMap reports whether the value is a map.
func (n *Node) IsMap() bool { return n.Kind == yaml.MappingNode }

// IsEmpty reports whether the value is left out or blank.
func (n *Node) IsEmpty() bool { return n == nil || n.IsScalar() && n.Text == "" }

// Entries yields a map's keys and values.
func (n *Node) Entries(yield func(key, value *Node) bool) {
	for i := 0; n != nil && n.IsMap() && i < len(n.Items) && yield(n.Items[i], n.Items[i+1]); i += 2 {
	}
}

// Get returns a map's value for a key, or nil.
func (n *Node) Get(key string) *Node {
	for k, value := range n.Entries {
		if k.Text == key {
			return value
		}
	}
	return nil
}

// List returns a list's items. Any other value counts as a list of one.
func (n *Node) List() []*Node {
	switch {
	case n.IsEmpty():
		return nil
	case n.Kind == yaml.SequenceNode:
		return n.Items
	}
	return []*Node{n}
}

// Keys returns an error unless the value is a map with none but these keys, and all that end in "!".
func (n *Node) Keys(what string, keys ...string) error {
	names := make([]string, len(keys))
	for i, key := range keys {
		names[i] = strings.TrimSuffix(key, "!")
	}
	if !n.IsMap() {
		return n.Errorf("%s must be a map, with keys among: %s", what, strings.Join(names, ", "))
	}
	for key := range n.Entries {
		if !slices.Contains(names, key.Text) {
			return key.Errorf("unknown key %q in %s%s", key.Text, what, source.Suggest(key.Text, names))
		}
	}
	for i, key := range keys {
		if key != names[i] && n.Get(names[i]).IsEmpty() {
			return n.Errorf("%s needs %q", what, names[i])
		}
	}
	return nil
}

// Locate finds a byte of a scalar in the file, through quotation marks and folded lines.
// It falls back on the scalar's own position.
func (n *Node) Locate(offset int) source.Pos {
	wanted := []rune(strings.Join(strings.Fields(n.Text[:offset]), "") + string([]rune(strings.TrimLeftFunc(n.Text[offset:], unicode.IsSpace) + "\x00")[0]))
	pos, last := n.Pos, n.Pos
	if n.block {
		pos.Line, pos.Column = pos.Line+1, 1
	}
	for blank := 0; pos.File != nil && pos.Column > 0 && blank < 3; pos.Line, pos.Column = pos.Line+1, 1 {
		raw := []rune(pos.Raw())
		if blank++; len(raw) > 0 {
			blank = 0
		}
		for ; int(pos.Column) <= len(raw); pos.Column++ {
			switch r := raw[pos.Column-1]; {
			case wanted[0] == 0:
				return last
			case r == wanted[0] && len(wanted) == 1:
				return pos
			case r == wanted[0]:
				wanted, last = wanted[1:], source.Pos{File: pos.File, Line: pos.Line, Column: pos.Column + 1}
			case !unicode.IsSpace(r) && !strings.ContainsRune(`"'\`, r):
				return n.Pos
			}
		}
	}
	return last
}

// With copies a map with a key's value replaced or added, or with the key removed if the value is nil.
func (n *Node) With(key string, value *Node) *Node {
	changed := &Node{Pos: n.Pos, Kind: yaml.MappingNode}
	for k, v := range n.Entries {
		if k.Text != key {
			changed.Items = append(changed.Items, k, v)
		}
	}
	if value != nil {
		changed.Items = append(changed.Items, &Node{Pos: value.Pos, Kind: yaml.ScalarNode, Text: key}, value)
	}
	return changed
}

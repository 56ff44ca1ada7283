package gobgp

import (
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// The limits on a file.
const (
	maxDepth = 64
	// maxAliased bounds the values that YAML aliases may stand for, in all.
	maxAliased = 1_000_000
)

type shape uint8

const (
	null shape = iota
	scalar
	table
	list
)

// node is a value in any of the three formats, with the line of its key.
type node struct {
	key, text string
	children  []*node
	line      int32
	shape     shape
}

// get returns a table's value for a key. GoBGP takes keys in either case.
func (n *node) get(key string) *node {
	for _, c := range n.children {
		if strings.EqualFold(c.key, key) {
			return c
		}
	}
	return nil
}

// lineIndex turns offsets into lines.
type lineIndex []int

func indexLines(text string) lineIndex {
	index, at := lineIndex{}, 0
	for line := range strings.Lines(text) {
		index, at = append(index, at), at+len(line)
	}
	return index
}

func (index lineIndex) line(offset int) int32 {
	i, _ := slices.BinarySearch(index, offset+1)
	return int32(max(i, 1))
}

var tomlLine = regexp.MustCompile(`(?m)^[ \t]*(\[\[?[ \t]*[\w-]+(\.[\w.-]+)?[ \t]*\]|[\w.-]+[ \t]*=)`)

// parse goes by the extension, as gobgpd does, and else by the text. No error quotes the text, which may hold a password.
func parse(file *source.File) (*node, error) {
	switch extension := strings.ToLower(filepath.Ext(file.Path)); {
	case extension == ".toml":
	case extension == ".yaml", extension == ".yml":
		return parseYAML(file)
	case extension == ".json", strings.HasPrefix(strings.TrimSpace(file.Text), "{"):
		return parseJSON(file)
	case !tomlLine.MatchString(file.Text):
		return parseYAML(file)
	}
	return parseTOML(file)
}

func tooDeep(pos source.Pos) error {
	return source.Errorf(pos, "values are nested more than %d deep, which is the limit", maxDepth)
}

func parseJSON(file *source.File) (*node, error) {
	decoder, lines := json.NewDecoder(strings.NewReader(file.Text)), indexLines(file.Text)
	decoder.UseNumber()
	here := func() int32 { return lines.line(int(decoder.InputOffset()) - 1) }
	top := &node{shape: list}
	var key *node
	for open := []*node{top}; ; {
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && len(open) == 1 && len(top.children) == 1:
			return top.children[0], nil
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			return nil, source.Errorf(file.At(int(here())), "not valid JSON: the file is cut off")
		case err != nil, len(open) == 1 && len(top.children) == 1:
			return nil, source.Errorf(file.At(int(lines.line(int(decoder.InputOffset())))), "not valid JSON: look for a missing or surplus comma, quote or bracket")
		case token == json.Delim('}') || token == json.Delim(']'):
			open = open[:len(open)-1]
			continue
		}
		parent, n := open[len(open)-1], key
		if n == nil {
			n = &node{line: here()}
			if parent.children = append(parent.children, n); parent.shape == table {
				n.key, _ = token.(string)
				key = n
				continue
			}
		}
		key, n.shape = nil, scalar
		switch value := token.(type) {
		case json.Delim:
			if n.shape = list; value == '{' {
				n.shape = table
			}
			if open = append(open, n); len(open) > maxDepth {
				return nil, tooDeep(file.At(int(n.line)))
			}
		case string:
			n.text = value
		case json.Number:
			n.text = value.String()
		case bool:
			n.text = strconv.FormatBool(value)
		default:
			n.shape = null
		}
	}
}

var (
	yamlError  = regexp.MustCompile(`^yaml: (?:line \d+: )?([^'"\x60\n]*)`)
	yamlNumber = regexp.MustCompile(`^[+-]?\d`)
)

func parseYAML(file *source.File) (*node, error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(file.Text), &document); err != nil {
		cause := "it cannot be read"
		if parts := yamlError.FindStringSubmatch(err.Error()); parts != nil {
			cause = strings.TrimSpace(parts[1])
		}
		return nil, source.Errorf(file.At(yamltree.ErrorLine(file.Text, err)), "not valid YAML: %s", cause)
	}
	root := &node{line: 1}
	if len(document.Content) == 0 {
		return root, nil
	}
	return root, (&yamlReader{file: file}).fill(root, document.Content[0], 0, false)
}

type yamlReader struct {
	file    *source.File
	aliased int
}

func (r *yamlReader) fill(n *node, y *yaml.Node, depth int, aliased bool) error {
	if aliased {
		r.aliased++
	}
	switch {
	case r.aliased > maxAliased:
		return source.Errorf(r.file.At(y.Line), "aliases stand for more than %d values, which is the limit", maxAliased)
	case depth > maxDepth:
		return tooDeep(r.file.At(y.Line))
	case y.Kind == yaml.AliasNode:
		return r.fill(n, y.Alias, depth+1, true)
	case y.Kind == yaml.MappingNode:
		return r.fillTable(n, y, depth, aliased)
	case y.Kind == yaml.SequenceNode:
		n.shape = list
		for _, item := range y.Content {
			c := &node{line: int32(item.Line)}
			if err := r.fill(c, item, depth+1, aliased); err != nil {
				return err
			}
			n.children = append(n.children, c)
		}
	case y.ShortTag() == "!!int" && yamlNumber.MatchString(y.Value):
		n.shape, n.text = scalar, integer(y.Value)
	case y.ShortTag() != "!!null":
		n.shape, n.text = scalar, y.Value
	}
	return nil
}

// integer returns a number as GoBGP sees it where it wants text: +10 has lost its sign.
func integer(text string) string {
	if v, err := strconv.ParseInt(text, 0, 64); err == nil {
		return strconv.FormatInt(v, 10)
	}
	return text
}

// fillTable puts what is merged in after the table's own keys, unless it has them.
func (r *yamlReader) fillTable(n *node, y *yaml.Node, depth int, aliased bool) error {
	n.shape = table
	var merged []*node
	for pair := range slices.Chunk(y.Content, 2) {
		c := &node{key: pair[0].Value, line: int32(pair[0].Line)}
		if err := r.fill(c, pair[1], depth+1, aliased); err != nil {
			return err
		}
		switch {
		case pair[0].ShortTag() != "!!merge":
			n.children = append(n.children, c)
		case c.shape == list:
			merged = append(merged, c.children...)
		default:
			merged = append(merged, c)
		}
	}
	if merged == nil {
		return nil
	}
	taken := map[string]bool{}
	for _, c := range n.children {
		taken[c.key] = true
	}
	for _, other := range merged {
		if other.shape != table {
			return source.Errorf(r.file.At(int(other.line)), "only a map can be merged")
		}
		for _, c := range other.children {
			if !taken[c.key] {
				taken[c.key], n.children = true, append(n.children, c)
			}
		}
	}
	return nil
}

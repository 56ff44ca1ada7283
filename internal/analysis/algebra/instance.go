package algebra

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// Instance is one of the stable paths problem: each node ranks the paths that it permits to one destination.
type Instance struct {
	// Nodes starts with the destination, whose only path is itself.
	Nodes    []string
	Warnings []source.Note

	ranked [][]*permitted // by node, best first, without the paths that can never be had
	paths  []*permitted
}

// permitted is a path, which the translation to an algebra makes a signature.
type permitted struct {
	pos   source.Pos
	nodes []int
	next  *permitted // the path without its first node
	rank  int        // in its node's list
	index int32      // in paths
}

// Paths returns a node's usable paths, best first, as places in Nodes.
func (in *Instance) Paths(node int) (paths [][]int) {
	for _, p := range in.ranked[node] {
		paths = append(paths, p.nodes)
	}
	return paths
}

func (in *Instance) names(nodes []int) []string {
	names := make([]string, len(nodes))
	for i, n := range nodes {
		names[i] = in.Nodes[n]
	}
	return names
}

func (in *Instance) text(nodes []int) string { return strings.Join(in.names(nodes), " ") }

// OpenInstance reads an instance's file.
func OpenInstance(path string) (*Instance, error) {
	root, err := yamltree.Open(path)
	if err != nil {
		return nil, err
	}
	return readInstance(root)
}

// ParseInstance is OpenInstance for text that is at hand.
func ParseInstance(file *source.File) (*Instance, error) {
	root, err := yamltree.Parse(file)
	if err != nil {
		return nil, err
	}
	return readInstance(root)
}

// word returns a value that must be one word.
func word(n *yamltree.Node, what string) (string, error) {
	if words := strings.Fields(n.Text); !n.IsScalar() || len(words) != 1 {
		return "", n.Errorf("%s must be one word", what)
	}
	return strings.TrimSpace(n.Text), nil
}

func readInstance(root *yamltree.Node) (*Instance, error) {
	if err := root.Keys("a stable-paths instance", "destination!", "nodes!", "name", "description"); err != nil {
		return nil, err
	}
	destination, err := word(root.Get("destination"), "the destination")
	if err != nil {
		return nil, err
	}
	nodes := root.Get("nodes")
	if !nodes.IsMap() || len(nodes.Items) == 0 {
		return nil, nodes.Errorf("nodes must be a map from each node to its paths, best first")
	}
	in, index := &Instance{Nodes: []string{destination}}, map[string]int{destination: 0}
	for key := range nodes.Entries {
		name, err := word(key, "a node's name")
		if err != nil {
			return nil, err
		}
		if _, known := index[name]; !known {
			index[name], in.Nodes = len(in.Nodes), append(in.Nodes, name)
		}
	}
	in.ranked = make([][]*permitted, len(in.Nodes))
	in.ranked[0] = []*permitted{{pos: root.Get("destination").Pos, nodes: []int{0}}}
	byText := map[string]*permitted{destination: in.ranked[0][0]}
	for key, list := range nodes.Entries {
		owner := index[strings.TrimSpace(key.Text)]
		for _, item := range list.List() {
			p, err := in.readPath(item, owner, index)
			switch {
			case err != nil:
				return nil, err
			case owner == 0:
			case byText[in.text(p.nodes)] != nil:
				return nil, item.Errorf("the preferences of %s are cyclic: it lists the path %q twice", key.Text, in.text(p.nodes))
			default:
				byText[in.text(p.nodes)], in.ranked[owner] = p, append(in.ranked[owner], p)
			}
		}
	}
	in.link(byText)
	return in, nil
}

func (in *Instance) readPath(n *yamltree.Node, owner int, index map[string]int) (*permitted, error) {
	names := strings.Fields(n.Text)
	for _, item := range n.Items {
		name, err := word(item, "a node of a path")
		if err != nil || n.Kind != yaml.SequenceNode {
			return nil, n.Errorf("a path is the names of its nodes, with spaces between them")
		}
		names = append(names, name)
	}
	text, p, seen := strings.Join(names, " "), &permitted{pos: n.Pos}, map[string]bool{}
	switch {
	case len(names) == 0 || names[0] != in.Nodes[owner]:
		return nil, n.Errorf("the path %q is one of %s's, so it must start there", text, in.Nodes[owner])
	case names[len(names)-1] != in.Nodes[0]:
		return nil, n.Errorf("the path %q does not end at the destination, %s", text, in.Nodes[0])
	}
	for _, name := range names {
		node, known := index[name]
		if seen[name] {
			return nil, n.Errorf("the path %q repeats the node %s", text, name)
		} else if !known {
			return nil, n.Errorf("the path %q has the unknown node %q%s", text, name, source.Nearest(name, in.Nodes))
		}
		seen[name], p.nodes = true, append(p.nodes, node)
	}
	return p, nil
}

// link joins each path to its rest, and drops those whose rest is not to be had.
func (in *Instance) link(byText map[string]*permitted) {
	usable := func(p *permitted) bool { return p != nil && (p.next != nil || len(p.nodes) == 1) }
	byLength := slices.Concat(in.ranked[1:]...)
	slices.SortStableFunc(byLength, func(p, q *permitted) int { return len(p.nodes) - len(q.nodes) })
	for _, p := range byLength {
		if rest := in.text(p.nodes[1:]); usable(byText[rest]) {
			p.next = byText[rest]
		} else {
			in.Warnings = append(in.Warnings, source.Notef(p.pos, "%s can never have the path %q, since %s never has %q",
				in.Nodes[p.nodes[0]], in.text(p.nodes), in.Nodes[p.nodes[1]], rest))
		}
	}
	for node, paths := range in.ranked {
		in.ranked[node] = slices.DeleteFunc(paths, func(p *permitted) bool { return !usable(p) })
		for rank, p := range in.ranked[node] {
			p.rank, p.index, in.paths = rank, int32(len(in.paths)), append(in.paths, p)
		}
	}
	in.Warnings = source.Sorted(in.Warnings)
}

package invariants

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// Flat is a property file with for_each and the library written out, for code that writes a changed copy of it.
type Flat struct {
	// Reading holds the keys and values that say how to read the configurations, and Root is a map of the other sections.
	Reading []*yamltree.Node
	Root    *yamltree.Node
	Sets    map[string][]predicate.Text
	Groups  []Group // in the order of "nodes"
}

// Group is a name from "nodes", and the routers that it picks.
type Group struct {
	Name    string
	Routers []*network.Router
}

// Flatten writes the file out for a network. Rename says how the copy must write the path of a file that a set is read from.
func (f *File) Flatten(net *network.Network, rename func(path string) string) (*Flat, error) {
	expanded, err := f.expanded(net)
	if err != nil {
		return nil, err
	}
	flat := &Flat{Reading: f.readingEntries(), Root: expanded.merged(), Sets: map[string][]predicate.Text{}}
	if f.Strict {
		flat.Reading = append(flat.Reading, scalarOf("strict"), scalarOf("true"))
	}
	var sets []definition
	for name, value := range flat.Root.Get("sets").Entries {
		sets = append(sets, definition{name, value})
	}
	r := &reader{scope: &predicate.Scope{Sets: flat.Sets}}
	if err := r.bindSets(sets, f.setFiles); err != nil {
		return nil, err
	}
	*flat.Root.Get("sets") = *f.setFiles.relocated(flat.Root.Get("sets"), rename)
	flat.Groups, err = groupsOf(net, flat.Root.Get("nodes"))
	return flat, err
}

// merged returns a new map with the entries of all sections under each of sectionKeys.
func (f *File) merged() *node {
	root := mapOf()
	for _, key := range sectionKeys {
		all, isList := mapOf(), key == "assume" || key == "waivers" || key == "properties"
		if isList {
			all = listOf()
		}
		for _, section := range f.sections {
			if n := section.Get(key); isList {
				all.Items = append(all.Items, n.List()...)
			} else if n != nil {
				all.Items = append(all.Items, n.Items...)
			}
		}
		root = root.With(key, all)
	}
	return root
}

func groupsOf(net *network.Network, nodes *node) ([]Group, error) {
	s := newSelectors(net)
	for name, value := range nodes.Entries {
		s.nodes[name.Text] = value
	}
	var groups []Group
	for name := range nodes.Entries {
		selector, err := s.readNamed(name.Text)
		if err != nil {
			return nil, err
		}
		picked := slices.DeleteFunc(slices.Clone(net.Routers), func(r *network.Router) bool { return selector(End{Router: r}) != Yes })
		groups = append(groups, Group{name.Text, picked})
	}
	return groups, nil
}

// IsSelectorSyntax reports whether a word, as a selector, means something other than the router of that name.
func IsSelectorSyntax(word string) bool {
	_, isAddress := parseBlock(word)
	return isAddress || slices.Contains(reservedNodes, word) || strings.Contains(word, "->")
}

// Describe returns a selector, or any other YAML value, on one line.
func Describe(n *yamltree.Node) string { return describe(n) }

func scalarOf(text string) *node  { return scalarAt(source.Pos{}, text) }
func listOf(items ...*node) *node { return listAt(source.Pos{}, items...) }
func mapOf() *node                { return mapAt(source.Pos{}) }

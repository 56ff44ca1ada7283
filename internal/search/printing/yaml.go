package printing

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

type node = yamltree.Node

func scalarOf(text string) *node  { return &node{Kind: yaml.ScalarNode, Text: text} }
func listOf(items ...*node) *node { return &node{Kind: yaml.SequenceNode, Items: items} }
func mapOf() *node                { return &node{Kind: yaml.MappingNode} }

func wordsOf(words []string) *node {
	list := listOf()
	for _, word := range words {
		list.Items = append(list.Items, scalarOf(word))
	}
	return list
}

// encode writes the keys and values of a file's top level, with a blank line between them. An empty list or map is left out.
func encode(entries []*node, comments map[*node]string) (string, error) {
	var parts []string
	for entry := range slices.Chunk(entries, 2) {
		if !entry[1].IsScalar() && len(entry[1].Items) == 0 {
			continue
		}
		var part strings.Builder
		encoder := yaml.NewEncoder(&part)
		encoder.SetIndent(2)
		top := &node{Kind: yaml.MappingNode, Items: entry}
		if err := cmp.Or(encoder.Encode(toYAML(top, 0, comments)), encoder.Close()); err != nil {
			return "", err
		}
		parts = append(parts, part.String())
	}
	return source.InertQuoted(strings.Join(parts, "\n")), nil
}

func needsEscapes(line string) bool { return source.InertLine(source.Printable(line)) != line }

// toYAML leaves quoting to the encoder. No value has a tag, since the reader takes every one as text.
func toYAML(n *node, depth int, comments map[*node]string) *yaml.Node {
	const maxInline = 90
	y := &yaml.Node{Kind: n.Kind, Value: n.Text, HeadComment: comments[n]}
	switch isEntry := n.Get("holds") != nil || n.Get("always") != nil || n.Get("eventually") != nil; {
	case n.IsScalar() && (n.Text == "" || slices.ContainsFunc(strings.Split(n.Text, "\n"), needsEscapes)):
		y.Style = yaml.DoubleQuotedStyle
	case !n.IsScalar() && depth > 1 && !isEntry && !slices.ContainsFunc(n.Items, func(item *node) bool { return item.Get("at") != nil }) &&
		len(invariants.Describe(n)) <= maxInline:
		y.Style = yaml.FlowStyle
	}
	for _, item := range n.Items {
		y.Content = append(y.Content, toYAML(item, depth+1, comments))
	}
	return y
}

// WriteReading returns the lines of a property file that make these choices.
func WriteReading(dialects []invariants.Dialect, releases []invariants.Release) (string, error) {
	return encode([]*node{
		scalarOf("dialect"), invariants.DialectsNode(dialects), scalarOf("release"), invariants.ReleasesNode(releases),
	}, nil)
}

package explore

import (
	"cmp"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// edge joins two nodes, the lower first.
type edge [2]int

// edgeSet has a bit for each of the edges of a family.
type edgeSet uint32

// family is the graphs on some number of nodes.
type family struct {
	nodes int
	edges []edge
	// renamings holds the ways to rename the nodes that change nothing for the program, as the place that each edge goes to.
	renamings [][]int
}

// newFamily leaves alone the nodes for which fixed is true, which are those that the program names.
func newFamily(nodes int, fixed func(node int) bool) *family {
	f := &family{nodes: nodes}
	for high := range nodes {
		for low := range high {
			f.edges = append(f.edges, edge{low, high})
		}
	}
	for _, to := range combin.Permutations(nodes, nodes) {
		moves := false
		for node, image := range to {
			moves = moves || fixed(node) && image != node
		}
		if moves {
			continue
		}
		places := make([]int, len(f.edges))
		for i, e := range f.edges {
			places[i] = slices.Index(f.edges, edge{min(to[e[0]], to[e[1]]), max(to[e[0]], to[e[1]])})
		}
		f.renamings = append(f.renamings, places)
	}
	return f
}

// connected returns one of each shape of connected graph, those with fewer edges first.
func (f *family) connected() [][]edge {
	var graphs [][]edge
	seen := make([]bool, 1<<len(f.edges))
	for set := range edgeSet(len(seen)) {
		if seen[set] {
			continue
		}
		for _, places := range f.renamings {
			var image edgeSet
			for rest := uint32(set); rest != 0; rest &= rest - 1 {
				image |= 1 << places[bits.TrailingZeros32(rest)]
			}
			seen[image] = true
		}
		var graph []edge
		for i, e := range f.edges {
			if set>>i&1 == 1 {
				graph = append(graph, e)
			}
		}
		if f.spans(graph) {
			graphs = append(graphs, graph)
		}
	}
	slices.SortStableFunc(graphs, func(a, b []edge) int { return cmp.Compare(len(a), len(b)) })
	return graphs
}

func (f *family) spans(graph []edge) bool {
	reached := 1
	for range f.nodes {
		for _, e := range graph {
			if ends := 1<<e[0] | 1<<e[1]; reached&ends != 0 {
				reached |= ends
			}
		}
	}
	return reached == 1<<f.nodes-1
}

// Package ranking decides whether things can be given integer ranks that meet constraints of the
// forms a < b and a <= b. They can unless the constraints form a cycle with a strict one in it.
package ranking

import "slices"

// Arc leads from one numbered thing to another.
type Arc struct{ From, To int32 }

// Graph is some of the arcs of a list, over nodes that it numbers afresh. Its cost does not depend on the rest.
type Graph struct {
	ids   []int32 // the places in the list, grouped by the node that they leave
	to    []int32
	start []int32 // of each node's group
	// nodes gives the caller's number of each node, and local is the reverse.
	nodes []int32
	local map[int32]int32
}

// NewGraph returns the graph of the arcs at some places.
func NewGraph(places []int32, arc func(place int32) Arc) *Graph {
	g := &Graph{local: map[int32]int32{}, ids: make([]int32, len(places)), to: make([]int32, len(places))}
	number := func(v int32) int32 {
		n, ok := g.local[v]
		if !ok {
			n = int32(len(g.local))
			g.local[v] = n
			g.nodes = append(g.nodes, v)
		}
		return n
	}
	ends := make([]Arc, len(places))
	for i, place := range places {
		a := arc(place)
		ends[i] = Arc{number(a.From), number(a.To)}
	}
	g.start = make([]int32, len(g.local)+1)
	for _, a := range ends {
		g.start[a.From+1]++
	}
	for v := range len(g.local) {
		g.start[v+1] += g.start[v]
	}
	next := slices.Clone(g.start)
	for i, a := range ends {
		g.ids[next[a.From]], g.to[next[a.From]] = places[i], a.To
		next[a.From]++
	}
	return g
}

// components numbers the strongly connected components by Tarjan's method, so that no arc leads to a greater number.
func (g *Graph) components() (of []int32, count int32) {
	n := len(g.local)
	of = slices.Repeat([]int32{-1}, n)
	order, low, next := make([]int32, n), make([]int32, n), slices.Clone(g.start)
	var open, calls []int32
	var visited int32
	enter := func(v int32) {
		visited++
		order[v], low[v] = visited, visited
		open = append(open, v)
		calls = append(calls, v)
	}
	for root := range int32(n) {
		if order[root] == 0 {
			enter(root)
		}
		for len(calls) > 0 {
			v := calls[len(calls)-1]
			if next[v] < g.start[v+1] {
				w := g.to[next[v]]
				next[v]++
				if order[w] == 0 {
					enter(w)
				} else if of[w] < 0 {
					low[v] = min(low[v], order[w])
				}
				continue
			}
			calls = calls[:len(calls)-1]
			if len(calls) > 0 {
				low[calls[len(calls)-1]] = min(low[calls[len(calls)-1]], low[v])
			}
			if low[v] == order[v] {
				for of[v] < 0 {
					of[open[len(open)-1]] = count
					open = open[:len(open)-1]
				}
				count++
			}
		}
	}
	return of, count
}

// Cycles returns the arcs that lie on cycles, in order, in one group for each strongly connected component.
func (g *Graph) Cycles() [][]int32 {
	of, count := g.components()
	groups := make([][]int32, count)
	for v, c := range of {
		for i := g.start[v]; i < g.start[v+1]; i++ {
			if of[g.to[i]] == c {
				groups[c] = append(groups[c], g.ids[i])
			}
		}
	}
	groups = slices.DeleteFunc(groups, func(group []int32) bool { return group == nil })
	for _, group := range groups {
		slices.Sort(group)
	}
	slices.SortFunc(groups, func(a, b []int32) int { return int(a[0] - b[0]) })
	return groups
}

// ShortestPath returns the places of the fewest allowed arcs that lead from one node of the graph to another, if fewer than limit do.
func (g *Graph) ShortestPath(from, to int32, limit int, allowed func(place int32) bool) ([]int32, bool) {
	type visit struct{ from, place int32 }
	from, to = g.local[from], g.local[to]
	seen := map[int32]visit{from: {}}
	for level, length := []int32{from}, 0; len(level) > 0 && length < limit; length++ {
		if _, found := seen[to]; found {
			path := make([]int32, length)
			for v := to; v != from; v = seen[v].from {
				length--
				path[length] = seen[v].place
			}
			return path, true
		}
		var further []int32
		for _, v := range level {
			for i := g.start[v]; i < g.start[v+1]; i++ {
				if _, met := seen[g.to[i]]; !met && allowed(g.ids[i]) {
					seen[g.to[i]] = visit{v, g.ids[i]}
					further = append(further, g.to[i])
				}
			}
		}
		level = further
	}
	return nil, false
}

// Levels returns the least rank of each of n nodes, from 1, such that no arc leads to a lower one and no strict arc to
// an equal one. Strict arcs on cycles are left out of that.
func (g *Graph) Levels(n int, strict func(place int32) bool) []int {
	of, count := g.components()
	members := make([][]int32, count)
	for v, c := range of {
		members[c] = append(members[c], int32(v))
	}
	above := make([]int, count)
	for c, group := range slices.Backward(members) {
		for _, v := range group {
			for i := g.start[v]; i < g.start[v+1]; i++ {
				if d := of[g.to[i]]; int(d) != c && strict(g.ids[i]) {
					above[d] = max(above[d], above[c]+1)
				} else {
					above[d] = max(above[d], above[c])
				}
			}
		}
	}
	levels := slices.Repeat([]int{1}, n)
	for local, v := range g.nodes {
		levels[v] += above[of[local]]
	}
	return levels
}

// Order numbers the strongly connected components so that no arc leads to a lower number, and returns each node's.
func (g *Graph) Order() map[int32]int {
	of, count := g.components()
	order := make(map[int32]int, len(g.nodes))
	for local, v := range g.nodes {
		order[v] = int(count - of[local])
	}
	return order
}

// Places returns the numbers below n.
func Places(n int) []int32 {
	places := make([]int32, n)
	for i := range places {
		places[i] = int32(i)
	}
	return places
}

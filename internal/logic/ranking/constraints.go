package ranking

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Constraint asks that From rank before To, or with it if it is not strict.
type Constraint struct {
	Arc
	Strict bool
	// Chosen marks one that could be otherwise, such as a preference. Independent cores share none.
	Chosen bool
}

// System is a list of constraints on the things below Size.
type System struct {
	Size        int
	Constraints []Constraint
}

func (s *System) graph(places []int32) *Graph {
	return NewGraph(places, func(i int32) Arc { return s.Constraints[i].Arc })
}

func (s *System) strict(i int32) bool { return s.Constraints[i].Strict }

// Solve returns the least ranks that meet the constraints or, if none do, minimal cores. Each core is a cycle, as places
// in Constraints. Without the chosen constraints of all cores, and without the cores that have none, ranks exist.
func (s *System) Solve() (ranks []int, cores [][]int32) {
	whole := s.graph(Places(len(s.Constraints)))
	gone := make([]bool, len(s.Constraints))
	for queue := whole.Cycles(); len(queue) > 0; queue = queue[1:] {
		component, before := queue[0], len(cores)
		cores = s.takeCores(component, gone, cores)
		if len(cores) > before {
			queue = append(queue, s.graph(slices.DeleteFunc(component, func(i int32) bool { return gone[i] })).Cycles()...)
		}
	}
	if cores != nil {
		return nil, cores
	}
	return whole.Levels(s.Size, s.strict), nil
}

// takeCores adds a strongly connected component's cores to a list, and marks their constraints as gone. It stops when the
// next strict constraint is on no cycle any more, since the component has then come apart.
func (s *System) takeCores(component []int32, gone []bool, cores [][]int32) [][]int32 {
	// The first core is the shortest of several, since most components have only one.
	const tries = 64
	g, left := s.graph(component), func(i int32) bool { return !gone[i] }
	starts := slices.DeleteFunc(slices.Clone(component), func(i int32) bool { return !s.strict(i) })
	for width := tries; len(starts) > 0; width = 1 {
		var core []int32
		limit := math.MaxInt
		for _, i := range starts[:min(width, len(starts))] {
			if back, ok := g.ShortestPath(s.Constraints[i].To, s.Constraints[i].From, limit, left); ok {
				core, limit = append([]int32{i}, back...), len(back)
			}
		}
		if core == nil {
			break
		}
		cores = append(cores, core)
		some := slices.ContainsFunc(core, func(i int32) bool { return s.Constraints[i].Chosen })
		for _, i := range core {
			gone[i] = s.Constraints[i].Chosen || !some
		}
		for len(starts) > 0 && gone[starts[0]] {
			starts = starts[1:]
		}
	}
	return cores
}

// Script returns the system as SMT-LIB declarations and assertions over integers.
func (s *System) Script() string {
	var b strings.Builder
	for v := range s.Size {
		fmt.Fprintf(&b, "(declare-const r%d Int)\n", v)
	}
	for _, c := range s.Constraints {
		relation := "<="
		if c.Strict {
			relation = "<"
		}
		fmt.Fprintf(&b, "(assert (%s r%d r%d))\n", relation, c.From, c.To)
	}
	return b.String()
}

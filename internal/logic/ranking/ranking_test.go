package ranking_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/logic/ranking"
)

const size, noPath = 7, math.MaxInt / 4

func randomSystem(seed uint64) *ranking.System {
	random := rand.New(rand.NewPCG(seed, 0))
	s := &ranking.System{Size: size}
	for range 1 + random.IntN(12) {
		arc := ranking.Arc{From: random.Int32N(size), To: random.Int32N(size)}
		s.Constraints = append(s.Constraints, ranking.Constraint{Arc: arc, Strict: random.IntN(3) == 0, Chosen: random.IntN(2) == 0})
	}
	return s
}

// distances is the oracle: the fewest arcs from each node to each, by the method of Floyd and Warshall.
func distances(constraints []ranking.Constraint) (d [size][size]int) {
	for a := range size {
		for b := range size {
			if a != b {
				d[a][b] = noPath
			}
		}
	}
	for _, c := range constraints {
		d[c.From][c.To] = min(d[c.From][c.To], 1)
	}
	for via := range size {
		for a := range size {
			for b := range size {
				d[a][b] = min(d[a][b], d[a][via]+d[via][b])
			}
		}
	}
	return d
}

func solvable(constraints []ranking.Constraint) bool {
	d := distances(constraints)
	return !slices.ContainsFunc(constraints, func(c ranking.Constraint) bool { return c.Strict && d[c.To][c.From] < noPath })
}

func TestComponentsAndPathsAgreeWithAllPairsDistances(t *testing.T) {
	for seed := range uint64(1000) {
		s := randomSystem(seed)
		g := ranking.NewGraph(ranking.Places(len(s.Constraints)), func(i int32) ranking.Arc { return s.Constraints[i].Arc })
		d, order, cyclic := distances(s.Constraints), g.Order(), slices.Concat(g.Cycles()...)
		for i, c := range s.Constraints {
			back := d[c.To][c.From]
			onCycle := back < noPath
			if slices.Contains(cyclic, int32(i)) != onCycle || order[c.From] > order[c.To] || (order[c.From] == order[c.To]) != onCycle {
				t.Fatalf("system %d, arc %v: cycles %v, order %v", seed, c.Arc, cyclic, order)
			}
			every := func(int32) bool { return true }
			if path, found := g.ShortestPath(c.To, c.From, math.MaxInt, every); found != onCycle || found && len(path) != back {
				t.Fatalf("system %d: the path back over %v is %v", seed, c.Arc, path)
			}
			if _, found := g.ShortestPath(c.To, c.From, back, every); found {
				t.Fatalf("system %d: a path back over %v passes its limit", seed, c.Arc)
			}
		}
	}
}

func TestSolveGivesTheLeastRanksOrCores(t *testing.T) {
	solved := 0
	const systems = 1000
	for seed := range uint64(systems) {
		s := randomSystem(seed)
		ranks, cores := s.Solve()
		if (cores == nil) != solvable(s.Constraints) {
			t.Fatalf("system %d has the cores %v", seed, cores)
		}
		if cores == nil {
			solved++
			if want := leastRanks(s); !slices.Equal(ranks, want) {
				t.Fatalf("system %d has the ranks %v, want %v", seed, ranks, want)
			}
		}
		for _, places := range cores {
			var core []ranking.Constraint
			for _, i := range places {
				core = append(core, s.Constraints[i])
			}
			for i := range core {
				if solvable(core) || !solvable(slices.Delete(slices.Clone(core), i, i+1)) {
					t.Fatalf("system %d: %v is not a minimal core", seed, core)
				}
			}
		}
	}
	if min(solved, systems-solved) < systems/10 {
		t.Errorf("%d of %d systems have ranks, which tests one side too little", solved, systems)
	}
}

// leastRanks raises ranks from 1 until they meet the constraints of a solvable system.
func leastRanks(s *ranking.System) []int {
	ranks := slices.Repeat([]int{1}, size)
	for range size {
		for _, c := range s.Constraints {
			least := ranks[c.From]
			if c.Strict {
				least++
			}
			ranks[c.To] = max(ranks[c.To], least)
		}
	}
	return ranks
}

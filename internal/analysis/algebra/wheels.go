package algebra

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/logic/ranking"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// System returns the instance's constraints, as in section III-B of the FSR paper: each path is a signature,
// which ranks after the path that it extends and before the next in its node's list.
func (in *Instance) System() *ranking.System { return system(in.ranked, len(in.paths)) }

func system(lists [][]*permitted, size int) *ranking.System {
	s := &ranking.System{Size: size}
	add := func(from, to *permitted, chosen bool) {
		s.Constraints = append(s.Constraints, ranking.Constraint{Arc: ranking.Arc{From: from.index, To: to.index}, Strict: true, Chosen: chosen})
	}
	for _, paths := range lists {
		for rank, p := range paths {
			if rank > 0 {
				add(paths[rank-1], p, true)
			}
			if p.next != nil {
				add(p.next, p, false)
			}
		}
	}
	return s
}

// maxTried is how many wheels are run and have their repairs tried, which takes a pass over the instance for each.
const maxTried = 5

// Prove looks for a ranking of the instance's paths, and explains each wheel that rules one out.
func (in *Instance) Prove(ctx context.Context, seed uint64) *dispute.Result {
	s := in.System()
	result := &dispute.Result{
		Subject:  fmt.Sprintf("a stable-paths instance of %d nodes and %d paths to %s", len(in.Nodes)-1, len(in.paths)-1, in.Nodes[0]),
		Warnings: in.Warnings, Constraints: len(s.Constraints),
	}
	ranks, cores := s.Solve()
	if cores == nil {
		result.Conclude(convergence.CheckInstance(in.ranking(ranks)))
		if result.Verdict != verdict.Proved {
			return result
		}
		result.Argument = []string{"Each path ranks after the one that it extends, and after those that its node prefers. So there is one stable state, and every fair order of messages reaches it."}
		for _, p := range in.paths {
			result.Ranking = append(result.Ranking, dispute.Rank{Route: in.text(p.nodes), Rank: ranks[p.index]})
		}
		slices.SortStableFunc(result.Ranking, func(a, b dispute.Rank) int { return a.Rank - b.Rank })
		return result
	}
	result.Verdict = verdict.Failed
	for i, unsatCore := range cores {
		w, pivots := in.wheel(s, unsatCore)
		result.Wheels = append(result.Wheels, w)
		if i >= maxTried || ctx.Err() != nil {
			continue
		}
		around := in.around(pivots)
		for k, p := range pivots {
			w.Pivots[k].Enough = in.mends(p, pivots, around)
		}
		w.Run = in.demonstrate(ctx, pivots, around, seed)
	}
	return result
}

// ranking returns the instance and the ranks of its paths as the trusted check takes them.
func (in *Instance) ranking(ranks []int) (instance convergence.Instance, byNode [][]int) {
	byNode = make([][]int, len(in.Nodes))
	for node, paths := range in.ranked {
		instance = append(instance, in.Paths(node))
		for _, p := range paths {
			byNode[node] = append(byNode[node], ranks[p.index])
		}
	}
	return instance, byNode
}

type pivot struct{ rim, spoke *permitted }

func (p pivot) node() int { return p.rim.nodes[0] }

// wheel puts a core into words. Its pivots are in the order in which each one's rim leads to the next.
func (in *Instance) wheel(s *ranking.System, unsatCore []int32) (*dispute.Wheel, []pivot) {
	w, chosen := &dispute.Wheel{Destination: in.Nodes[0]}, func(k int) bool { return s.Constraints[unsatCore[k%len(unsatCore)]].Chosen }
	// Start just after a preference, so that going backward meets whole ones.
	start := 0
	for !chosen(start) || chosen(start+1) {
		start++
	}
	var pivots []pivot
	for k := start + len(unsatCore); k > start; k-- {
		c := s.Constraints[unsatCore[k%len(unsatCore)]]
		from, to := in.paths[c.From], in.paths[c.To]
		if name := in.Nodes[to.nodes[0]]; !slices.Contains(w.Nodes, name) {
			w.Nodes = append(w.Nodes, name)
		}
		switch {
		case !c.Chosen:
			w.Constraints = append(w.Constraints, source.Notef(to.pos, "%s < %s, which extends it", in.text(from.nodes), in.text(to.nodes)))
			continue
		case chosen(k + 1):
			pivots[len(pivots)-1].rim = from
		default:
			pivots = append(pivots, pivot{from, to})
		}
		w.Constraints = append(w.Constraints, source.Notef(from.pos, "%s < %s, as %s prefers", in.text(from.nodes), in.text(to.nodes), in.Nodes[to.nodes[0]]))
	}
	for _, p := range pivots {
		name, spoke := in.Nodes[p.node()], "its own"
		if len(p.spoke.nodes) > 2 {
			spoke = "the one through " + in.Nodes[p.spoke.nodes[1]]
		}
		w.Pivots = append(w.Pivots, dispute.Pivot{
			Node: name, Rim: in.names(p.rim.nodes), Spoke: in.names(p.spoke.nodes), Lines: []source.Pos{p.rim.pos},
			Sentence: fmt.Sprintf("%s prefers the route through %s (%s) to %s (%s)", name, in.Nodes[p.rim.nodes[1]], in.text(p.rim.nodes), spoke, in.text(p.spoke.nodes)),
		})
	}
	return w, pivots
}

// around returns the nodes whose choices can bear on those of the pivots, the destination first.
func (in *Instance) around(pivots []pivot) []int {
	nodes, seen := []int{0}, map[int]bool{0: true}
	add := func(n int) {
		if !seen[n] {
			seen[n], nodes = true, append(nodes, n)
		}
	}
	for _, p := range pivots {
		add(p.node())
	}
	for i := 1; i < len(nodes); i++ {
		for _, p := range in.ranked[nodes[i]] {
			add(p.nodes[1])
		}
	}
	slices.Sort(nodes)
	return nodes
}

// mends reports whether no wheel passes the pivots once one of them ranks its spoke just before its rim.
func (in *Instance) mends(changed pivot, pivots []pivot, around []int) bool {
	var lists [][]*permitted
	for _, node := range around {
		paths := in.ranked[node]
		if node == changed.node() {
			paths = slices.Insert(slices.Delete(slices.Clone(paths), changed.spoke.rank, changed.spoke.rank+1), changed.rim.rank, changed.spoke)
		}
		lists = append(lists, paths)
	}
	s := system(lists, len(in.paths))
	left := ranking.NewGraph(ranking.Places(len(s.Constraints)), func(i int32) ranking.Arc { return s.Constraints[i].Arc }).Cycles()
	return !slices.ContainsFunc(slices.Concat(left...), func(i int32) bool {
		at := in.paths[s.Constraints[i].To].nodes[0]
		return slices.ContainsFunc(pivots, func(p pivot) bool { return p.node() == at })
	})
}

// Run plays the whole instance under seeded orders.
func (in *Instance) Run(ctx context.Context, seed uint64) *dispute.Run {
	nodes := make([]int, len(in.Nodes))
	for i := range nodes {
		nodes[i] = i
	}
	return in.run(ctx, nodes, func(*permitted) bool { return true }, seed)
}

// demonstrate runs the part of the instance that a wheel depends on and, if that does no harm, the wheel's links alone.
func (in *Instance) demonstrate(ctx context.Context, pivots []pivot, around []int, seed uint64) *dispute.Run {
	whole := in.run(ctx, around, func(*permitted) bool { return true }, seed)
	if whole.Outcome != dispute.Settles {
		return whole
	}
	links, nodes := map[[2]int]bool{}, []int{0}
	for _, p := range pivots {
		for _, r := range []*permitted{p.rim, p.spoke} {
			for ; r.next != nil; r = r.next {
				links[[2]int(r.nodes)], links[[2]int{r.nodes[1], r.nodes[0]}], nodes = true, true, append(nodes, r.nodes[0])
			}
		}
	}
	slices.Sort(nodes)
	var up func(p *permitted) bool
	up = func(p *permitted) bool { return p.next == nil || links[[2]int(p.nodes)] && up(p.next) }
	if alone := in.run(ctx, slices.Compact(nodes), up, seed); alone.Outcome != dispute.Settles {
		alone.Setting = []string{"only the links of the wheel's paths are up"}
		return alone
	}
	return whole
}

// run plays some nodes, the destination first, on the paths that are up. Those must pass no other node.
func (in *Instance) run(ctx context.Context, nodes []int, up func(*permitted) bool, seed uint64) *dispute.Run {
	type step struct {
		node int
		rest *permitted
	}
	longer, lists := map[step]*permitted{}, make([][]*permitted, len(nodes))
	p := &protocol[*permitted]{
		names: in.names(nodes), from: make([][]int, len(nodes)), origin: in.ranked[0][0],
		compare: func(a, b *permitted) int { return cmp.Compare(a.rank, b.rank) },
		extend: func(node, _ int, rest *permitted) (*permitted, bool) {
			path, ok := longer[step{node, rest}]
			return path, ok
		},
	}
	for i := 1; i < len(nodes); i++ {
		for _, path := range in.ranked[nodes[i]] {
			if up(path) {
				neighbor, _ := slices.BinarySearch(nodes, path.nodes[1])
				longer[step{i, path.next}], lists[i], p.from[i] = path, append(lists[i], path), append(p.from[i], neighbor)
			}
		}
		slices.Sort(p.from[i])
		p.from[i] = slices.Compact(p.from[i])
	}
	run := p.run(ctx, seed)
	if run.Outcome == dispute.ManyStates {
		return run
	}
	// A stable state that few orders reach is found only by search.
	states, complete := stableStates(nodes, lists)
	run.NoStableState = complete && len(states) == 0
	if len(states) > 1 {
		run.Outcome, run.Cycle, run.States = dispute.ManyStates, nil, nil
		for _, state := range states {
			var choices []dispute.Choice
			for i := 1; i < len(nodes); i++ {
				choices = append(choices, dispute.Choice{Node: in.Nodes[nodes[i]]})
				if state[i] != nil {
					choices[i-1].Path = in.names(state[i].nodes)
				}
			}
			run.States = append(run.States, choices)
		}
	}
	return run
}

// stableStates searches for two stable states, and reports whether it has seen all that there are.
func stableStates(nodes []int, lists [][]*permitted) (states [][]*permitted, complete bool) {
	const maxNodes, maxSteps = 40, 200_000
	if len(nodes) > maxNodes {
		return nil, false
	}
	state, steps := make([]*permitted, len(nodes)), 0
	// holds reports whether a node's choice can be its best, given the choices up to the last.
	holds := func(node, last int) bool {
		for _, p := range lists[node] {
			next, _ := slices.BinarySearch(nodes, p.nodes[1])
			offered := next == 0 || next <= last && state[next] == p.next
			if p == state[node] {
				return offered || next > last
			} else if offered {
				return false
			}
		}
		return true
	}
	var choose func(node int)
	choose = func(node int) {
		if node == len(nodes) {
			states = append(states, slices.Clone(state))
			return
		}
	choices:
		for _, state[node] = range append(slices.Clip(lists[node]), nil) {
			steps++
			if steps > maxSteps || len(states) == 2 {
				return
			}
			for earlier := 1; earlier <= node; earlier++ {
				if !holds(earlier, node) {
					continue choices
				}
			}
			choose(node + 1)
		}
	}
	choose(1)
	return states, steps <= maxSteps && len(states) < 2
}

package algebra

import (
	"context"
	"hash/maphash"
	"math/rand/v2"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
)

// protocol is a path-vector protocol on one topology. Node 0 is the destination.
type protocol[Signature any] struct {
	names []string
	// from holds, for each node, the neighbors that it hears from.
	from   [][]int
	origin Signature
	// extend returns what a node makes of the route of its i-th neighbor, if it gets one.
	extend  func(node, i int, s Signature) (Signature, bool)
	compare func(a, b Signature) int
}

// path is a route. Routes that are the same are one value.
type path[Signature any] struct {
	signature Signature
	node      int
	next      *path[Signature]
	longer    map[[2]int]*path[Signature] // by node and neighbor; nil where that is prohibited
}

func (p *protocol[S]) extended(node, i int, r *path[S]) *path[S] {
	if r == nil {
		return nil
	}
	longer, known := r.longer[[2]int{node, i}]
	if known {
		return longer
	}
	looped := false
	for hop := r; hop != nil; hop = hop.next {
		looped = looped || hop.node == node
	}
	if s, ok := p.extend(node, i, r.signature); ok && !looped {
		longer = &path[S]{signature: s, node: node, next: r}
	}
	if r.longer == nil {
		r.longer = map[[2]int]*path[S]{}
	}
	r.longer[[2]int{node, i}] = longer
	return longer
}

// best returns a node's choice. Of equal routes, that of the first neighbor wins.
func (p *protocol[S]) best(node int, state []*path[S]) (best *path[S]) {
	for i, neighbor := range p.from[node] {
		if r := p.extended(node, i, state[neighbor]); r != nil && (best == nil || p.compare(r.signature, best.signature) < 0) {
			best = r
		}
	}
	return best
}

func (p *protocol[S]) choice(node int, r *path[S]) dispute.Choice {
	c := dispute.Choice{Node: p.names[node]}
	for ; r != nil; r = r.next {
		c.Path = append(c.Path, p.names[r.node])
	}
	return c
}

func (p *protocol[S]) choices(state []*path[S]) (all []dispute.Choice) {
	for node := 1; node < len(state); node++ {
		all = append(all, p.choice(node, state[node]))
	}
	return all
}

// maxRounds ends a run whose states neither settle nor repeat.
const maxRounds = 10000

// play lets the nodes choose in one order, again and again. That order is fair, so a state that comes back is an oscillation.
// It returns neither a state nor a cycle if it gives up.
func (p *protocol[S]) play(ctx context.Context, origin *path[S], order []int, run *dispute.Run) (state []*path[S], cycle []dispute.Choice) {
	state = make([]*path[S], len(p.names))
	state[0] = origin
	listeners := make([]int, len(p.names))
	for _, neighbors := range p.from {
		for _, n := range neighbors {
			listeners[n]++
		}
	}
	round := func(changed func(node int)) {
		for _, node := range order {
			if best := p.best(node, state); best != state[node] {
				state[node] = best
				changed(node)
			}
		}
	}
	seed, seen, messages := maphash.MakeSeed(), map[uint64]int{}, listeners[0]
	for rounds := 0; rounds < maxRounds && ctx.Err() == nil; rounds++ {
		moved := false
		if round(func(node int) { moved, messages = true, messages+listeners[node] }); !moved {
			run.Rounds, run.Messages = max(run.Rounds, rounds), max(run.Messages, messages)
			return state, nil
		}
		var hash maphash.Hash
		hash.SetSeed(seed)
		for _, r := range state {
			maphash.WriteComparable(&hash, r)
		}
		if first, again := seen[hash.Sum64()]; again {
			start := slices.Clone(state)
			for range rounds - first {
				round(func(node int) { cycle = append(cycle, p.choice(node, state[node])) })
			}
			if slices.Equal(start, state) {
				return nil, cycle
			}
			cycle = nil
		}
		seen[hash.Sum64()] = rounds
	}
	return nil, nil
}

// orders is how many orders of the nodes are tried.
const orders = 32

// run plays seeded orders.
func (p *protocol[S]) run(ctx context.Context, seed uint64) *dispute.Run {
	run, origin, random := &dispute.Run{}, &path[S]{signature: p.origin}, rand.New(rand.NewPCG(seed, 0))
	var states [][]*path[S]
	for ; run.Tries < orders && ctx.Err() == nil && len(states) < 2; run.Tries++ {
		order := slices.DeleteFunc(random.Perm(len(p.names)), func(node int) bool { return node == 0 })
		switch state, cycle := p.play(ctx, origin, order, run); {
		case cycle != nil && run.Cycle == nil:
			run.Outcome, run.Cycle = dispute.Oscillates, cycle
		case state != nil && (states == nil || !slices.Equal(state, states[0])):
			states, run.States = append(states, state), append(run.States, p.choices(state))
		}
	}
	if len(states) == 2 {
		run.Outcome, run.Cycle = dispute.ManyStates, nil
	}
	return run
}

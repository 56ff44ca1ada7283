package regular

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// MaxStates bounds every automaton, and with it the time of each operation.
const MaxStates = 20000

// Few states can still take long to find. These bound a regular expression to about a second, and 200 MB.
const (
	maxVisits = 100_000_000 // to its instructions
	maxArrows = 500_000     // over digits
)

// ErrTooLarge is the only error of the operations on automata.
var ErrTooLarge = fmt.Errorf("a pattern needs an automaton of more than %d states or %d transitions", MaxStates, maxArrows)

// Automaton is a language of sequences of values. It is deterministic,
// complete, minimal and numbered in one way, so equal languages have equal hashes.
type Automaton struct {
	states []state // the first is the start
	hash   digest.Hash
}

type state struct {
	accept bool
	arrows []Arrow[int]
}

// Arrow leads to a state on any value of a set.
type Arrow[State comparable] struct {
	On *Set
	To State
}

// Hash is equal for equal languages.
func (a *Automaton) Hash() digest.Hash { return a.hash }

// Constant reports whether the language is empty or holds everything, and which.
func (a *Automaton) Constant() (accepts, constant bool) {
	return a.states[0].accept, len(a.states) == 1
}

// Accepts reports whether the sequence is in the language.
func (a *Automaton) Accepts(values []Value) bool { return a.states[a.run(0, values...)].accept }

func (a *Automaton) run(from int, values ...Value) int {
	for _, v := range values {
		arrows := a.states[from].arrows
		from = arrows[slices.IndexFunc(arrows, func(r Arrow[int]) bool { return r.On.Has(v) })].To
	}
	return from
}

// Build explores an automaton from its start. The arrows of one state must not
// overlap; a value that none of them holds rejects the sequence.
func Build[State comparable](start State, expand func(State) (accept bool, arrows []Arrow[State])) (*Automaton, error) {
	unions := &combiner{op: or}
	return build(start, expand, func(arrows []Arrow[int]) *Set { return All.Minus(covered(arrows, unions)) })
}

// buildOver is Build for arrows that hold exactly the values of a set, which saves working that out for each state.
func buildOver[State comparable](values *Set, start State, expand func(State) (bool, []Arrow[State])) (*Automaton, error) {
	rest := All.Minus(values)
	return build(start, expand, func([]Arrow[int]) *Set { return rest })
}

func build[State comparable](start State, expand func(State) (bool, []Arrow[State]), uncovered func([]Arrow[int]) *Set) (*Automaton, error) {
	const dead = 0
	states := []state{dead: {arrows: []Arrow[int]{{All, dead}}}}
	index := map[State]int{start: 1}
	for queue := []State{start}; len(queue) > 0; queue = queue[1:] {
		accept, arrows := expand(queue[0])
		numbered := make([]Arrow[int], 0, len(arrows)+1)
		for _, r := range arrows {
			if r.On == nil {
				continue
			}
			to, seen := index[r.To]
			if !seen {
				to = len(index) + 1
				index[r.To], queue = to, append(queue, r.To)
			}
			numbered = append(numbered, Arrow[int]{r.On, to})
		}
		if len(index) > MaxStates {
			return nil, ErrTooLarge
		}
		if rest := uncovered(numbered); rest != nil {
			numbered = append(numbered, Arrow[int]{rest, dead})
		}
		states = append(states, state{accept, numbered})
	}
	return canonical(states, 1, equivalence(states)), nil
}

// covered returns the values of some arrows. The states of one automaton have much the same sets, so they share a combiner.
func covered(arrows []Arrow[int], unions *combiner) *Set {
	sets := make([]*Set, len(arrows))
	for i, r := range arrows {
		sets[i] = r.On
	}
	return unions.fold(sets)
}

// merged returns one arrow for each block that the arrows lead to, in block order.
func merged(arrows []Arrow[int], block []int, unions *combiner) []Arrow[int] {
	sorted := make([]Arrow[int], len(arrows))
	for i, r := range arrows {
		sorted[i] = Arrow[int]{r.On, block[r.To]}
	}
	slices.SortFunc(sorted, func(a, b Arrow[int]) int { return cmp.Compare(a.To, b.To) })
	if sorted[0].To == sorted[len(sorted)-1].To {
		return []Arrow[int]{{All, sorted[0].To}}
	}
	var out []Arrow[int]
	for len(sorted) > 0 {
		n := 1
		for n < len(sorted) && sorted[n].To == sorted[0].To {
			n++
		}
		out, sorted = append(out, Arrow[int]{covered(sorted[:n], unions), sorted[0].To}), sorted[n:]
	}
	return out
}

// equivalence gives each state a block, the same for states with one language.
// It is Moore's refinement, but looks again only at states whose successors
// moved, which keeps the long chains of length bounds linear.
func equivalence(states []state) []int {
	before := make([][]int, len(states))
	dirty := make([]int, len(states))
	for q, s := range states {
		dirty[q] = q
		for _, r := range s.arrows {
			before[r.To] = append(before[r.To], q)
		}
	}
	type group struct {
		block     int
		signature digest.Hash
	}
	unions := &combiner{op: or}
	block, size := make([]int, len(states)), []int{len(states)}
	for len(dirty) > 0 {
		members := map[group][]int{}
		var groups []group
		for _, q := range dirty {
			w := digest.New("").Bool(states[q].accept)
			for _, r := range merged(states[q].arrows, block, unions) {
				w.Int(r.To).Add(r.On.Hash())
			}
			g := group{block[q], w.Hash()}
			if members[g] == nil {
				groups = append(groups, g)
			}
			members[g] = append(members[g], q)
		}
		// A dirty state has a successor in a new block and a clean one has none,
		// so every group leaves its block, unless it is all that is left there.
		slices.SortStableFunc(groups, func(a, b group) int { return len(members[a]) - len(members[b]) })
		dirty = nil
		for _, g := range groups {
			if len(members[g]) == size[g.block] {
				continue
			}
			size[g.block] -= len(members[g])
			for _, q := range members[g] {
				block[q], dirty = len(size), append(dirty, before[q]...)
			}
			size = append(size, len(members[g]))
		}
		slices.Sort(dirty)
		dirty = slices.Compact(dirty)
	}
	return block
}

// canonical keeps one state of each block that the start reaches.
func canonical(states []state, start int, block []int) *Automaton {
	member := make([]int, len(states))
	for q, b := range block {
		member[b] = q
	}
	a, w := &Automaton{}, digest.New("automaton")
	number, unions := map[int]int{block[start]: 0}, &combiner{op: or}
	for queue := []int{block[start]}; len(queue) > 0; queue = queue[1:] {
		old := states[member[queue[0]]]
		arrows := merged(old.arrows, block, unions)
		slices.SortFunc(arrows, func(a, b Arrow[int]) int { return a.On.Hash().Compare(b.On.Hash()) })
		w.Bool(old.accept).Int(len(arrows))
		for i, r := range arrows {
			if _, seen := number[r.To]; !seen {
				number[r.To], queue = len(number), append(queue, r.To)
			}
			arrows[i].To = number[r.To]
			w.Add(r.On.Hash()).Int(arrows[i].To)
		}
		a.states = append(a.states, state{old.accept, arrows})
	}
	a.hash = w.Hash()
	return a
}

// restarted renumbers states that are already minimal, from another start.
func restarted(states []state, start int) *Automaton {
	block := make([]int, len(states))
	for q := range block {
		block[q] = q
	}
	return canonical(states, start, block)
}

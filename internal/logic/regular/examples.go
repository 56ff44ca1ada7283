package regular

import (
	"cmp"
	"container/heap"
	"slices"
)

// Taste says which values make a good example.
type Taste struct {
	Width  int
	Prefer []*Set // best first
}

// Pick returns the best value of a set that is not empty, and its rank from 0.
func (t Taste) Pick(from *Set) (Value, int) {
	for rank, preferred := range t.Prefer {
		if both := from.And(preferred); both != nil {
			return both.Min(t.Width), rank
		}
	}
	return from.Min(t.Width), len(t.Prefer)
}

// Shortest returns a shortest sequence of the language, of the best values that will do.
func (a *Automaton) Shortest(taste Taste) ([]Value, bool) {
	const perValue = 1 << 20
	return a.cheapest(func(from *visit, on *Set) (*visit, bool) {
		v, rank := taste.Pick(on)
		return &visit{value: v, cost: from.cost + perValue + rank}, true
	})
}

// Ascending returns a strictly ascending sequence of the language, made of allowed values.
// Reaching a state with a lower last value is never worse, so that is the cost.
func (a *Automaton) Ascending(allowed *Set, width int) ([]Value, bool) {
	values, ok := a.cheapest(func(from *visit, on *Set) (*visit, bool) {
		if on = on.And(allowed); on == nil {
			return nil, false
		}
		if from.before == nil {
			return &visit{value: on.Min(width)}, true
		}
		v, ok := on.Above(from.value)
		return &visit{value: v}, ok
	})
	for i := len(values) - 1; i >= 0; i-- {
		if fewer := slices.Delete(slices.Clone(values), i, i+1); a.Accepts(fewer) {
			values = fewer
		}
	}
	return values, ok
}

type visit struct {
	state  int
	cost   int
	value  Value
	before *visit
}

// cheapest is Dijkstra's search, by cost and then by last value.
func (a *Automaton) cheapest(follow func(from *visit, on *Set) (*visit, bool)) ([]Value, bool) {
	settled := make([]bool, len(a.states))
	for open := (&visits{{}}); open.Len() > 0; {
		at := heap.Pop(open).(*visit)
		if settled[at.state] {
			continue
		}
		settled[at.state] = true
		if a.states[at.state].accept {
			var values []Value
			for ; at.before != nil; at = at.before {
				values = append(values, at.value)
			}
			slices.Reverse(values)
			return values, true
		}
		for _, r := range a.states[at.state].arrows {
			if settled[r.To] || a.stuck(r.To, false) {
				continue
			}
			if next, ok := follow(at, r.On); ok {
				next.state, next.before = r.To, at
				heap.Push(open, next)
			}
		}
	}
	return nil, false
}

type visits []*visit

func (h visits) Len() int      { return len(h) }
func (h visits) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *visits) Push(v any)   { *h = append(*h, v.(*visit)) }

func (h visits) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(h[i].cost, h[j].cost), cmp.Compare(h[i].value, h[j].value)) < 0
}

func (h *visits) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

package regular

// Each function here undoes an edit of a sequence: it returns the sequences
// that the automaton accepts once the edit has been made to them.

// BeforePrepend undoes putting values in front.
func (a *Automaton) BeforePrepend(values []Value) *Automaton {
	return restarted(a.states, a.run(0, values...))
}

// BeforeReplace undoes replacing each value of a set by the given values, which may be none.
func (a *Automaton) BeforeReplace(each *Set, with ...Value) (*Automaton, error) {
	return Build(0, func(q int) (bool, []Arrow[int]) {
		arrows := []Arrow[int]{{each, a.run(q, with...)}}
		for _, r := range a.states[q].arrows {
			arrows = append(arrows, Arrow[int]{r.On.Minus(each), r.To})
		}
		return a.states[q].accept, arrows
	})
}

// BeforeRepeatFirst undoes putting n more copies of the first value in front.
func (a *Automaton) BeforeRepeatFirst(n int) (*Automaton, error) {
	const start = -1
	return Build(start, func(q int) (bool, []Arrow[int]) {
		if q != start {
			return a.states[q].accept, a.states[q].arrows
		}
		arrows := a.states[0].arrows
		for range n {
			var again []Arrow[int]
			for _, first := range arrows {
				for _, r := range a.states[first.To].arrows {
					if both := first.On.And(r.On); both != nil {
						again = append(again, Arrow[int]{both, r.To})
					}
				}
			}
			arrows = again
		}
		return a.states[0].accept, arrows
	})
}

// BeforeInsert undoes putting a value in its place in an ascending sequence
// that may hold it already. It says nothing useful of other sequences.
func (a *Automaton) BeforeInsert(v Value) (*Automaton, error) {
	type place struct {
		q        int
		inserted bool
	}
	itself, atMost := Of(v), upTo(v)
	below := atMost.Minus(itself)
	return Build(place{}, func(p place) (bool, []Arrow[place]) {
		var arrows []Arrow[place]
		if p.inserted {
			for _, r := range a.states[p.q].arrows {
				arrows = append(arrows, Arrow[place]{r.On, place{r.To, true}})
			}
			return a.states[p.q].accept, arrows
		}
		after := a.run(p.q, v)
		arrows = append(arrows, Arrow[place]{itself, place{after, true}})
		for _, r := range a.states[p.q].arrows {
			arrows = append(arrows, Arrow[place]{r.On.And(below), place{r.To, false}})
		}
		for _, r := range a.states[after].arrows {
			arrows = append(arrows, Arrow[place]{r.On.Minus(atMost), place{r.To, true}})
		}
		return a.states[after].accept, arrows
	})
}

package regular

import "slices"

// Count returns the sequences that have from lo to hi values of a set. A negative hi is no bound.
func Count(of *Set, lo, hi int) (*Automaton, error) {
	others, enough := All.Minus(of), max(lo, hi+1)
	return Build(0, func(n int) (bool, []Arrow[int]) {
		return n >= lo && (hi < 0 || n <= hi), []Arrow[int]{{of, min(n+1, enough)}, {others, n}}
	})
}

// Starting returns the sequences whose first values are in the given sets, one
// for one. With exact, nothing may follow them.
func Starting(sets []*Set, exact bool) (*Automaton, error) {
	return Build(0, func(n int) (bool, []Arrow[int]) {
		switch {
		case n < len(sets):
			return false, []Arrow[int]{{sets[n], n + 1}}
		case exact:
			return true, nil
		}
		return true, []Arrow[int]{{All, n}}
	})
}

// Ending returns the sequences whose last value is in the set.
func Ending(in *Set) (*Automaton, error) {
	arrows := []Arrow[bool]{{in, true}, {All.Minus(in), false}}
	return Build(false, func(last bool) (bool, []Arrow[bool]) { return last, arrows })
}

// Subsequence returns the sequences that hold the values in order, among any others.
func Subsequence(values []Value) (*Automaton, error) {
	return Build(0, func(n int) (bool, []Arrow[int]) {
		if n == len(values) {
			return true, []Arrow[int]{{All, n}}
		}
		next := Of(values[n])
		return false, []Arrow[int]{{next, n + 1}, {All.Minus(next), n}}
	})
}

// Not returns the complement.
func (a *Automaton) Not() *Automaton {
	states := slices.Clone(a.states)
	for q := range states {
		states[q].accept = !states[q].accept
	}
	return restarted(states, 0)
}

// And returns the intersection.
func (a *Automaton) And(b *Automaton) (*Automaton, error) { return product(a, b, false) }

// Or returns the union.
func (a *Automaton) Or(b *Automaton) (*Automaton, error) { return product(a, b, true) }

// product runs both automata at once. Either one decides alone by giving the decisive answer.
func product(a, b *Automaton, decisive bool) (*Automaton, error) {
	type pair [2]int
	decided := pair{-1, -1}
	return buildOver(All, pair{}, func(p pair) (bool, []Arrow[pair]) {
		if p == decided {
			return decisive, []Arrow[pair]{{All, decided}}
		}
		s, t := a.states[p[0]], b.states[p[1]]
		var arrows []Arrow[pair]
		for _, x := range s.arrows {
			if a.stuck(x.To, decisive) {
				arrows = append(arrows, Arrow[pair]{x.On, decided})
				continue
			}
			for _, y := range t.arrows {
				to := pair{x.To, y.To}
				if b.stuck(y.To, decisive) {
					to = decided
				}
				arrows = append(arrows, Arrow[pair]{x.On.And(y.On), to})
			}
		}
		return (s.accept == decisive || t.accept == decisive) == decisive, arrows
	})
}

// stuck reports whether q gives this answer whatever follows.
func (a *Automaton) stuck(q int, accept bool) bool {
	s := a.states[q]
	return s.accept == accept && len(s.arrows) == 1 && s.arrows[0].To == q
}

// AnyOf returns the union of one or more languages.
func AnyOf(languages []*Automaton) (*Automaton, error) { return balanced(languages, true) }

// AllOf returns the intersection of one or more languages.
func AllOf(languages []*Automaton) (*Automaton, error) { return balanced(languages, false) }

func balanced(languages []*Automaton, decisive bool) (*Automaton, error) {
	if len(languages) == 1 {
		return languages[0], nil
	}
	left, err := balanced(languages[:len(languages)/2], decisive)
	if err != nil || left.stuck(0, decisive) {
		return left, err
	}
	right, err := balanced(languages[len(languages)/2:], decisive)
	if err != nil {
		return nil, err
	}
	return product(left, right, decisive)
}

// Singles returns the values that are accepted as a sequence of one.
func (a *Automaton) Singles() *Set {
	var set *Set
	for _, r := range a.states[0].arrows {
		if a.states[r.To].accept {
			set = set.Or(r.On)
		}
	}
	return set
}

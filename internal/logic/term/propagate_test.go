package term_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

// A formula of six variables has a truth table of one word, which Propagate is held to.
func TestPropagateFindsOnlyWhatFollows(t *testing.T) {
	type formula struct {
		term.Term
		truth uint64
	}
	random := rand.New(rand.NewPCG(1, 1))
	var possible, impossible, found, literals int
	for range 2000 {
		table, all := term.NewTable(), []formula{{term.True, ^uint64(0)}}
		for _, truth := range []uint64{0xaaaaaaaaaaaaaaaa, 0xcccccccccccccccc, 0xf0f0f0f0f0f0f0f0, 0xff00ff00ff00ff00, 0xffff0000ffff0000, 0xffffffff00000000} {
			all = append(all, formula{table.Var(), truth})
		}
		pick := func() formula {
			f := all[random.IntN(len(all))]
			if random.IntN(2) == 0 {
				return formula{f.Not(), ^f.truth}
			}
			return f
		}
		for range 30 {
			x, y, z := pick(), pick(), pick()
			all = append(all, formula{table.And(x.Term, y.Term), x.truth & y.truth}, formula{table.Ite(x.Term, y.Term, z.Term), x.truth&y.truth | ^x.truth&z.truth})
			x, y, z = pick(), pick(), pick()
			terms := []term.Term{x.Term, y.Term, z.Term}
			truth := x.truth & y.truth & z.truth
			implied, open := table.Propagate(terms...)
			for _, l := range implied {
				if v := all[l>>1].truth; l.Negated() && truth&v != 0 || !l.Negated() && truth&^v != 0 {
					t.Fatalf("%v does not follow from %v", l, terms)
				}
			}
			literals += len(implied)
			switch holds, refuted := truth != 0, !open; {
			case holds && refuted:
				t.Fatalf("%v can hold together", terms)
			case holds:
				possible++
			case !slices.Contains(terms, term.False):
				if impossible++; refuted {
					found++
				}
			}
		}
	}
	if literals < 10_000 || possible < 10_000 || impossible < 10_000 || found < impossible*3/4 {
		t.Errorf("of %d contradictions %d were found, and %d literals in %d other cases", impossible, found, literals, possible)
	}
}

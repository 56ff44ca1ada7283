package routemap

import (
	"net/netip"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

func TestLocals(t *testing.T) {
	const a, b = Local(0), Local(Locals - 1)
	acceptIfB := func(before ...Stmt) *Policy {
		before = append(before, When(b.IsSet(), Why{}.Accept()), Why{}.Reject())
		return Inline(before...)
	}
	hashes := map[digest.Hash]string{}
	for name, c := range map[string]struct {
		policy   *Policy
		accepted bool
	}{
		"false at first":            {acceptIfB(), false},
		"set":                       {acceptIfB(b.Set(true)), true},
		"cleared":                   {acceptIfB(b.Set(false)), false},
		"the last value counts":     {acceptIfB(b.Set(true), b.Set(false)), false},
		"another is set":            {acceptIfB(a.Set(true)), false},
		"kept over a call":          {acceptIfB(b.Set(true), Call{Policy: Inline(b.Set(false))}), true},
		"not set by a called one":   {acceptIfB(Call{Policy: Inline(b.Set(true))}), false},
		"not shown to a called one": {Inline(append([]Stmt{b.Set(true)}, Through(acceptIfB())...)...), false},
	} {
		Explore(State{Route: route.New(netip.MustParsePrefix("192.0.2.0/24"))}, Options{}, func(r *Run) {
			if got := r.Apply(c.policy); got != c.accepted {
				t.Errorf("%s: accepted is %v", name, got)
			}
		})
		hash := c.policy.Summary().Hash
		if other, ok := hashes[hash]; ok {
			t.Errorf("%q and %q have one hash", name, other)
		}
		hashes[hash] = name
	}
}

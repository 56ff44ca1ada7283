package symbolic

import (
	"context"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// presolve decides a formula without a search, where it can. That settles most questions, in less time than
// it takes to hand them to the solver. If settled is false, the other results say nothing.
//
// Take "the prefix is in 10.0.0.0/8, and it is not in 10.0.0.0/7". Unit propagation finds that both tests are
// forced, and no prefix passes both, so there is no route. That is sound because every model has the forced literals.
// Where some route does have them, the whole formula is evaluated on it, and "found" is said only if it holds.
func (f *Formula) presolve(ctx context.Context, root term.Term, start route.Route, assumed ...term.Term) (_ route.Route, found, settled bool) {
	const rounds = 3
	known := assumed
	for round := 0; round < rounds && !f.engine.SolverAlone; round++ {
		implied, possible := f.table.Propagate(append(slices.Clip(known), root)...)
		if !possible {
			return start, false, true
		}
		r, conflicts, err := f.routeFor(ctx, implied, start)
		if err != nil || len(conflicts) > 0 {
			return start, false, err == nil
		}
		value := func(v term.Term) bool {
			if a := f.atom(v); a != nil {
				return a.holds(&r)
			}
			return slices.Contains(implied, v)
		}
		if f.table.Holds(root, value) {
			return r, true, true
		}
		forced := f.forced(root, implied, r)
		if len(forced) == 0 {
			break
		}
		known = slices.Concat(implied, forced)
	}
	return start, false, false
}

// forced returns further literals of root that every route has which, like the one given, has the implied ones.
// It looks only where that is cheap: at numbers and addresses, in a small formula.
func (f *Formula) forced(root term.Term, implied []term.Term, r route.Route) (forced []term.Term) {
	const maxVars = 64
	vars := f.table.Vars(root)
	if len(vars) > maxVars {
		return nil
	}
	for _, v := range vars {
		a := f.atom(v)
		if a == nil || !a.attr.IsNumber() && !a.attr.IsAddress() || slices.Contains(implied, v) || slices.Contains(implied, v.Not()) {
			continue
		}
		holds := a.holds(&r)
		otherwise := []literal{{atom: a, want: !holds}}
		for _, t := range implied {
			if b := f.atom(t); b != nil && b.attr == a.attr {
				otherwise = append(otherwise, literal{atom: b, want: !t.Negated()})
			}
		}
		if some, err := f.engine.find(otherwise, new(r)); !some && err == nil {
			forced = append(forced, v.If(holds))
		}
	}
	return forced
}

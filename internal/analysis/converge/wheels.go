package converge

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// shortestCycle returns a short cycle of a stuck component, with a preference first if it has one.
// It also reports whether that cycle is unbroken by every measure, and so is a wheel by itself.
func (r *round) shortestCycle(constraints []int32) (best []int32, unbroken bool) {
	const tries = 64
	within := r.graphOf(constraints)
	// The earlier in the decision process a preference is decided, the fewer measures it respects.
	lateness := func(i int32) (n int) {
		if !r.Constraints[i].Prefers {
			return int(convergence.MeasureCount) + 1
		}
		for _, trend := range r.Constraints[i].Trends {
			if trend != convergence.MayImprove {
				n++
			}
		}
		return n
	}
	starts := slices.SortedStableFunc(slices.Values(constraints), func(i, j int32) int { return lateness(i) - lateness(j) })
	// Wheels of early preferences alone are the likeliest to be real, so they come first.
	for _, ceiling := range []int{max(lateness(starts[0]), 1), int(convergence.MeasureCount)} {
		allowed := func(i int32) bool { return !r.Constraints[i].Prefers || lateness(i) <= ceiling }
		for _, i := range starts[:min(tries, len(starts))] {
			limit := math.MaxInt
			if unbroken {
				limit = len(best) - 1
			}
			back, found := within.ShortestPath(r.arc(i).To, r.arc(i).From, limit, allowed)
			if !found || !allowed(i) {
				continue
			}
			cycle := append([]int32{i}, back...)
			if _, broken := r.breakingMeasure(cycle); !broken || best == nil {
				best, unbroken = cycle, !broken
			}
		}
		if unbroken {
			break
		}
	}
	return best, unbroken
}

// finder looks for wheels whose routes share a prefix, in a round by path.
type finder struct {
	*round
	// reported holds the preferences that are in a wheel already, and reportedAt the routers all of whose preferences are.
	reported   map[preference]bool
	reportedAt map[*network.Router]bool
	// prefixes holds, for the classes that have been asked about, the prefixes that can take their paths.
	prefixes map[*convergence.Node]rm.Cond
	splits   int
}

// preference is what those constraints have in common that one change to a configuration would remove.
type preference struct {
	router     *network.Router
	by         network.Criterion
	rim, spoke convergence.Attributes
}

func preferenceOf(c *convergence.Constraint) preference {
	return preference{c.To.Router, c.By, c.From.Attributes, c.To.Attributes}
}

const maxSplits = 2000

// findWheels adds the independent wheels among the stuck constraints to the result, those without doubts first.
// If every cycle needs routes to different prefixes, there are none, and it completes the round's argument.
func (r *round) findWheels() {
	f := &finder{round: r, reported: map[preference]bool{}, reportedAt: map[*network.Router]bool{}, prefixes: map[*convergence.Node]rm.Cond{}}
	var stuck []int32
	for _, c := range r.stuck[convergence.NoWheel] {
		stuck = append(stuck, c.constraints...)
	}
	family := convergence.InFamily(r.Family)
	f.findAmong(r.Without(stuck, func(c *convergence.Constraint) bool { return c.Doubt != nil }), family)
	argument := f.findAmong(stuck, family)
	for _, c := range r.stuck[convergence.NoWheel] {
		*c.argument = *argument
	}
}

// findAmong finds the wheels for the prefixes of a scope. Where a cycle's routes share no prefix, it divides the scope.
// If no wheel has been found, what it returns is the argument that there is none.
func (f *finder) findAmong(constraints []int32, scope rm.Cond) *convergence.Argument {
	argument := &convergence.Argument{}
	left := f.Without(constraints, func(c *convergence.Constraint) bool {
		return c.Prefers && (f.reported[preferenceOf(c)] || f.reportedAt[c.To.Router])
	})
	for _, c := range f.applyMeasures(f.components(f.graphOf(left), argument)) {
		cycle, unbroken := f.shortestCycle(c.constraints)
		shared := rm.All{scope}
		for _, i := range cycle {
			shared = append(shared, f.prefixesOf(f.Constraints[i].To))
		}
		if formula := f.formulaOf(anyRoute(shared)); formula != nil {
			f.report(cycle, unbroken, formula)
			f.findAmong(c.constraints, scope)
			continue
		}
		f.splits++
		if f.splits > maxSplits {
			f.Fail(fmt.Errorf("the classes of prefixes pass the limit of %d", maxSplits))
		}
		divider := slices.IndexFunc(shared, func(c rm.Cond) bool { return f.someRoute(scope, rm.Not{Cond: c}) })
		if divider < 0 {
			f.Fail(errors.New("internal error: prefixes that nothing divides have none in common; please report this"))
			break
		}
		f.usedPrefixes = true
		*c.argument = convergence.Argument{
			Rule: convergence.ByPrefixes, Prefixes: shared[divider],
			Inside:  f.findInCase(c.constraints, rm.All{scope, shared[divider]}),
			Outside: f.findInCase(c.constraints, rm.All{scope, rm.Not{Cond: shared[divider]}}),
		}
	}
	return argument
}

// findInCase is findAmong for the constraints whose classes have routes to some prefixes.
func (f *finder) findInCase(constraints []int32, prefixes rm.Cond) (part convergence.Case) {
	scope := &rm.Predicate{Cond: prefixes}
	known := map[*convergence.Node]bool{}
	present := func(n *convergence.Node) bool {
		if _, ok := known[n]; !ok {
			known[n] = f.someRoute(scope, f.prefixesOf(n))
			if !known[n] {
				part.Absent = append(part.Absent, n.ID)
			}
		}
		return known[n]
	}
	left := f.Without(constraints, func(c *convergence.Constraint) bool { return !present(c.From) || !present(c.To) })
	part.Rest = f.findAmong(left, scope)
	return part
}

// anyRoute returns the query that every route answers which meets some conditions.
func anyRoute(conds ...rm.Cond) rm.Query {
	return rm.Query{Given: rm.Premises{Facts: &rm.Predicate{Cond: rm.All(conds)}}, Ensure: &rm.Predicate{Cond: rm.False}}
}

func (f *finder) someRoute(conds ...rm.Cond) bool { return f.MayGive(anyRoute(conds...), rm.True) }

// formulaOf returns a query's formula if some route may answer the query. After a failure it returns nil, and Err is set.
func (f *finder) formulaOf(q rm.Query) *symbolic.Formula {
	f.Fail(context.Cause(f.ctx))
	if f.Err() != nil {
		return nil
	}
	some, err := f.Worker.Possible(f.ctx, &q)
	f.Fail(err)
	if !some || err != nil {
		return nil
	}
	formula, err := f.Worker.Engine().Encode(f.ctx, &q)
	f.Fail(err)
	return formula
}

func (f *finder) prefixesOf(n *convergence.Node) rm.Cond {
	if known := f.prefixes[n]; known != nil {
		return known
	}
	f.prefixes[n] = rm.False
	if formula := f.formulaOf(n.Query); formula != nil {
		prefixes, err := formula.Prefixes(f.ctx, f.Worker.Solver())
		f.Fail(err)
		if err == nil {
			f.prefixes[n] = &rm.Predicate{Cond: prefixes}
		}
	}
	return f.prefixes[n]
}

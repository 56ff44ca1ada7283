package symbolic

import (
	"context"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/bdd"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Space holds sets of routes as decision diagrams over atoms, so that equal ones are cheap to spot. It is for one goroutine.
type Space struct {
	*bdd.Table
	engine *Engine
	atoms  []*atom // by variable
	vars   map[digest.Hash]bdd.Var
	ranges map[route.Attr]int
	conds  map[bdd.Node]routemap.Cond
	// scope, if not nil, is the prefixes that matter: those that meet all the literals of one of its parts.
	scope   [][]literal
	settled map[digest.Hash]bdd.Node
}

// firstFree is the first variable that is not an atom. Those come last, which makes them cheap to quantify.
const firstFree bdd.Var = 1 << 30

// maxRanges bounds the different tests of one number. Arithmetic on a cycle would make ever more.
const maxRanges = 200

// ErrTooLarge says that a space has outgrown its bounds.
var ErrTooLarge = fmt.Errorf("the sets of routes need more than %d nodes", bdd.MaxNodes)

// NewSpace returns an empty space.
func (e *Engine) NewSpace() *Space {
	return &Space{
		Table: bdd.New(), engine: e, vars: map[digest.Hash]bdd.Var{}, ranges: map[route.Attr]int{},
		conds: map[bdd.Node]routemap.Cond{bdd.True: routemap.True, bdd.False: routemap.False},
	}
}

// Answers returns a set that holds every route which may answer the query. Conditions that ignore picks may go either way.
func (s *Space) Answers(ctx context.Context, q *routemap.Query, ignore func(routemap.Cond) bool) (bdd.Node, error) {
	f, err := s.engine.EncodeIgnoring(ctx, q, ignore)
	if err != nil {
		return bdd.True, err
	}
	defer f.Release()
	set := s.ExistsFrom(firstFree, f.diagram(ctx, s.Table, func(v term.Term) bdd.Node { return s.node(f.atom(v), firstFree+bdd.Var(v)) }))
	if ctx.Err() != nil {
		return bdd.True, context.Cause(ctx)
	}
	if s.Full() {
		return bdd.True, ErrTooLarge
	}
	return set, nil
}

// Confine says that only the prefixes which meet a condition matter. Tests that all of those pass, or none, then drop out of the sets.
func (s *Space) Confine(ctx context.Context, scope *routemap.Predicate) {
	const maxParts = 64
	f, err := s.engine.Encode(ctx, &routemap.Query{Given: routemap.Premises{Facts: scope}, Ensure: &routemap.Predicate{Cond: routemap.False}})
	if err != nil {
		return
	}
	table := bdd.New()
	var parts [][]literal
	steps := 0
	var walk func(n bdd.Node, chosen []literal)
	walk = func(n bdd.Node, chosen []literal) {
		if steps++; n == bdd.True {
			parts = append(parts, chosen)
		} else if n != bdd.False && steps <= maxParts {
			v, lo, hi := table.Branch(n)
			if t := f.atom(term.Term(v)); t == nil || t.attr != route.Prefix {
				steps = maxParts + 1
			} else {
				walk(lo, append(slices.Clip(chosen), literal{atom: t}))
				walk(hi, append(slices.Clip(chosen), literal{atom: t, want: true}))
			}
		}
	}
	if walk(f.diagram(ctx, table, func(v term.Term) bdd.Node { return table.Var(bdd.Var(v)) }), nil); steps <= maxParts {
		s.scope, s.settled = parts, map[digest.Hash]bdd.Node{}
	}
}

// node returns the set where an atom holds.
func (s *Space) node(t *atom, free bdd.Var) bdd.Node {
	if t == nil || t.attr != route.Prefix || s.scope == nil {
		return s.Var(s.variable(t, free))
	}
	n, ok := s.settled[t.hash]
	if ok {
		return n
	}
	may := func(want bool) bool {
		return slices.ContainsFunc(s.scope, func(part []literal) bool {
			_, ok := route.FindPrefix(prefixSets(append(slices.Clip(part), literal{atom: t, want: want})))
			return ok
		})
	}
	switch {
	case !may(true):
		n = bdd.False
	case !may(false):
		n = bdd.True
	default:
		n = s.Var(s.variable(t, free))
	}
	s.settled[t.hash] = n
	return n
}

// variable returns an atom's variable, or else the free one, which widens the set.
func (s *Space) variable(t *atom, free bdd.Var) bdd.Var {
	if t == nil {
		return free
	}
	v, ok := s.vars[t.hash]
	if ok {
		return v
	}
	if t.attr.IsNumber() {
		if s.ranges[t.attr]++; s.ranges[t.attr] > maxRanges {
			return free
		}
	}
	s.vars[t.hash], s.atoms = bdd.Var(len(s.atoms)), append(s.atoms, t)
	return s.vars[t.hash]
}

// Cond returns the condition that a route is in a set.
func (s *Space) Cond(set bdd.Node) routemap.Cond {
	c, ok := s.conds[set]
	if !ok {
		v, lo, hi := s.Branch(set)
		c = &routemap.Decision{If: s.atoms[v].cond, Then: s.Cond(hi), Else: s.Cond(lo)}
		s.conds[set] = c
	}
	return c
}

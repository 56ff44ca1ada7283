package contrast

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// same holds only of routes for which two versions of an attribute are equal. It holds of all
// those, except where different edits of a path happen to make up for each other.
func (e *encoder) same(a route.Attr, x, y *version) term.Term {
	if x == y {
		return term.True
	}
	if a.IsCommunities() {
		return e.sameCommunities(a, x, y)
	}
	xs, ys, same := e.shapes(x), e.shapes(y), term.False
	if e.Exact() { // so no case is missing
		// The cases that both have need no thought, and in a long policy they are most.
		xs, ys, same = apart(xs, ys), apart(ys, xs), term.True
		for _, s := range xs {
			same = e.table.And(same, s.pathCond.Not())
		}
	}
	for _, s := range xs {
		if e.ctx.Err() != nil {
			break
		}
		for _, t := range ys {
			if equal := e.equal(a, s, t); equal != term.False {
				same = e.table.Or(same, e.table.And(e.table.And(s.pathCond, t.pathCond), equal))
			}
		}
	}
	return same
}

// apart returns the cases that the others do not have, with the same path condition.
func apart(cases, others []shapeCase) []shapeCase {
	pathConds := map[digest.Hash]term.Term{}
	for _, c := range others {
		pathConds[c.hash] = c.pathCond
	}
	return slices.DeleteFunc(slices.Clone(cases), func(c shapeCase) bool {
		pathCond, ok := pathConds[c.hash]
		return ok && pathCond == c.pathCond
	})
}

// sameCommunities splits all values into classes that every action treats alike. What becomes of a class
// is that it is kept, emptied or, being one value, added. So it is enough to ask whether each has a value.
func (e *encoder) sameCommunities(a route.Attr, x, y *version) term.Term {
	classes, err := e.classes(a, x, y)
	if err != nil {
		e.Approximate(err)
		return term.False
	}
	same := term.True
	for i := 0; i < len(classes) && e.ctx.Err() == nil; i++ {
		c := class{symbolic.SomeIn(a, classes[i]), route.CommunityFromValue(a, classes[i].Min(route.CommunityWidth(a))), map[*version]term.Term{}}
		inX, inY := e.has(x, c), e.has(y, c)
		same = e.table.And(same, e.table.Ite(inX, inY, inY.Not()))
	}
	return same
}

// class is a set of values that every action treats as it does one of them.
type class struct {
	atom  symbolic.Atom
	one   route.Community
	known map[*version]term.Term // for choices
}

// has holds where a version has a value of the class. Test would give an equivalent formula, but a far larger one:
// most clauses of a long policy leave a class alone, so this takes the commonest result and lists only the exceptions.
func (e *encoder) has(v *version, c class) term.Term {
	if v == nil {
		return e.Test(nil, c.atom)
	}
	switch a := v.Action().(type) {
	case nil:
	case routemap.AddCommunities:
		if slices.Contains(a.Values, c.one) {
			return term.True
		}
		return e.has(v.Before(), c)
	case routemap.DeleteCommunities:
		if a.Set.Contains(a.Attr, c.one) {
			return term.False
		}
		return e.has(v.Before(), c)
	default:
		return e.Test(v, c.atom)
	}
	if result, ok := c.known[v]; ok {
		return result
	}
	branches := e.branches(v)
	results, votes, usual := make([]term.Term, len(branches)), map[term.Term]int{}, term.False
	for i, b := range branches {
		results[i] = e.has(b.version, c)
		votes[results[i]]++
		if votes[results[i]] > votes[usual] {
			usual = results[i]
		}
	}
	result := usual
	for i, b := range branches {
		if results[i] != usual {
			result = e.table.Ite(b.pathCond, results[i], result)
		}
	}
	c.known[v] = result
	return result
}

func (e *encoder) classes(a route.Attr, versions ...*version) ([]*regular.Set, error) {
	var added []regular.Value
	var deleted []routemap.CommunitySet
	seen, deletions := map[*version]bool{nil: true}, map[digest.Hash]bool{}
	for i := 0; i < len(versions); i++ {
		v := versions[i]
		if seen[v] {
			continue
		}
		seen[v], versions = true, append(versions, sources(v)...)
		switch action := v.Action().(type) {
		case routemap.AddCommunities:
			added = append(added, route.CommunityValues(a, action.Values)...)
		case routemap.DeleteCommunities:
			if hash := actionHash(action); !deletions[hash] {
				deletions[hash], deleted = true, append(deleted, action.Set)
			}
		}
	}
	slices.Sort(added)
	added = slices.Compact(added)
	classes := []*regular.Set{route.Digits(a).Valid().Minus(regular.Of(added...))}
	for _, set := range deleted {
		values, err := symbolic.ValuesOf(a, set)
		if err != nil {
			return nil, err
		}
		for i, whole := range classes {
			if in := whole.And(values); in != nil && in.Hash() != whole.Hash() {
				classes = append(classes, whole.Minus(values))
				classes[i] = in
			}
		}
		if len(classes) > maxCases || e.ctx.Err() != nil {
			return nil, errTooManyCases
		}
	}
	for _, v := range added {
		classes = append(classes, regular.Of(v))
	}
	return classes, nil
}

// equal holds only where two shapes have one value.
func (e *encoder) equal(a route.Attr, s, t shapeCase) term.Term {
	if s.constant {
		s, t = t, s
	}
	switch {
	case s.hash == t.hash:
		return term.True
	case s.constant || !t.constant && s.name != t.name:
		return term.False
	case a.IsNumber():
		return e.equalNumbers(a, s.base, s.number, t.number)
	case a.IsAddress():
		return e.Test(s.base, symbolic.AddressIn(a, route.PrefixSetOf(route.Exactly(route.Host(t.address)))))
	case t.constant:
		rest := s.rest()
		if s.repeat > 0 {
			rest = symbolic.After(routemap.RepeatFirst{Times: s.repeat}, nil, rest)
		}
		return e.starts(symbolic.After(routemap.Prepend{Hops: s.front}, nil, rest), t.front, true)
	}
	return e.equalPaths(s.shape, t.shape)
}

// equalNumbers goes through the stretches of the base on which both functions are straight lines.
func (e *encoder) equalNumbers(a route.Attr, base *version, f, g clamp) term.Term {
	bends := []int64{unchanged.lo, unchanged.hi}
	for _, x := range []int64{f.lo - f.delta, f.hi - f.delta, g.lo - g.delta, g.hi - g.delta} {
		bends = append(bends, unchanged.of(x))
	}
	slices.Sort(bends)
	equal := term.False
	for i, lo := range bends[:len(bends)-1] {
		hi := bends[i+1]
		first, last := f.of(lo)-g.of(lo), f.of(hi)-g.of(hi)
		if min(first, last) > 0 || max(first, last) < 0 {
			continue
		}
		if first != last { // the gap closes by one at each step
			lo += max(first, -first)
			hi = lo
		}
		equal = e.table.Or(equal, e.Test(base, symbolic.NumberIn(a, lo, hi)))
	}
	return equal
}

// equalPaths asks that the edits agree on every hop of the base, and that the same be put in front.
func (e *encoder) equalPaths(s, t shape) term.Term {
	if len(s.front) < len(t.front) {
		s, t = t, s
	}
	fronts := term.Of(slices.Equal(s.front, t.front))
	if s.repeat != t.repeat {
		fronts = e.table.And(fronts, e.starts(s.rest(), nil, true))
		if len(s.front) > 0 {
			// A prepend can stand for copies of the first hop, where that is known.
			hop := s.front[len(s.front)-1:]
			if slices.Equal(slices.Concat(s.front, slices.Repeat(hop, s.repeat)), slices.Concat(t.front, slices.Repeat(hop, t.repeat))) {
				fronts = e.starts(s.rest(), hop, false)
			}
		}
	}
	disputed := disputedHops(s.edits, t.edits)
	if fronts == term.False || len(disputed) == 0 {
		return fronts
	}
	has, err := e.engine.AtomOf(routemap.InPath(disputed))
	if err != nil {
		return e.Approximate(err)
	}
	return e.table.And(fronts, e.Test(s.base, has).Not())
}

// rest returns the version of a path's base after its edits.
func (s shape) rest() *version {
	v := s.base
	for _, edit := range s.edits {
		v = symbolic.After(edit, nil, v)
	}
	return v
}

// starts holds where a path starts with the hops or, if exact, is no more than those.
func (e *encoder) starts(v *version, hops route.Path, exact bool) term.Term {
	sets := make([]*regular.Set, len(hops))
	for i, value := range hops.Values() {
		sets[i] = regular.Of(value)
	}
	language, err := regular.Starting(sets, exact)
	if err != nil {
		return e.Approximate(err)
	}
	return e.Test(v, symbolic.PathIn(language))
}

// disputedHops returns the hops that two runs of edits turn into different things.
func disputedHops(f, g []routemap.ReplaceHops) route.Hops {
	// Between two cuts every hop is kept, or every hop is replaced by the same, which is none of them.
	var cuts []route.Hop
	for _, edit := range slices.Concat(f, g) {
		for _, r := range slices.Concat(edit.Each, route.HopsOf(edit.With...)) {
			cuts = append(cuts, r.Lo, r.Hi+1)
		}
	}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	var disputed route.Hops
	for i := 1; i < len(cuts); i++ {
		if one := (route.Path{cuts[i-1]}); !slices.Equal(replaced(one, f...), replaced(one, g...)) {
			disputed = append(disputed, route.HopRange{Lo: cuts[i-1], Hi: cuts[i] - 1})
		}
	}
	return disputed
}

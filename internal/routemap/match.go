package routemap

import (
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Test reports whether the route, as it is now, meets a condition.
func (r *Run) Test(c Cond) bool { return r.test(c, &frame{original: r.State}) }

// Holds reports whether a route meets a condition however its doubts go.
func Holds(c Cond, s State) bool {
	holds := true
	return Explore(s, Options{}, func(r *Run) { holds = r.Test(c) && holds }) && holds
}

// Deciding returns the innermost predicates that give c its value on a route, each with its own.
func Deciding(c Cond, s State) (parts []*Predicate, values []bool) {
	test := func(c Cond) bool { return (&Run{State: s}).Test(c) }
	walked := map[*Predicate]bool{} // a name can be used any number of times
	var walk func(c Cond)
	walk = func(c Cond) {
		switch c := c.(type) {
		case Not:
			walk(c.Cond)
		case All:
			for _, part := range deciders(c, false, test) {
				walk(part)
			}
		case Any:
			for _, part := range deciders(c, true, test) {
				walk(part)
			}
		case *Predicate:
			if walked[c] {
				return
			}
			walked[c] = true
			before := len(parts)
			walk(c.Cond)
			if len(parts) == before && c.Text != "" && !slices.ContainsFunc(parts, func(p *Predicate) bool { return p.Text == c.Text }) && isLeaf(c.Cond) {
				parts, values = append(parts, c), append(values, test(c))
			}
		}
	}
	walk(c)
	return parts, values
}

// deciders returns the parts that have the decisive value, or else all of them.
func deciders(parts []Cond, decisive bool, test func(Cond) bool) []Cond {
	if some := slices.DeleteFunc(slices.Clone(parts), func(c Cond) bool { return test(c) != decisive }); len(some) > 0 {
		return some
	}
	return parts
}

// isLeaf reports whether c holds no predicate with words of its own.
func isLeaf(c Cond) bool {
	inner := func(c Cond) bool { return !isLeaf(c) }
	switch c := c.(type) {
	case Not:
		return isLeaf(c.Cond)
	case All:
		return !slices.ContainsFunc(c, inner)
	case Any:
		return !slices.ContainsFunc(c, inner)
	case *Predicate:
		return c.Text == "" && isLeaf(c.Cond)
	}
	return true
}

func (r *Run) cite(pos source.Pos) {
	if !r.options.Quiet && pos.Known() && !slices.Contains(r.because, pos) {
		r.because = append(slices.Clip(r.because), pos)
	}
}

func (r *Run) test(c Cond, f *frame) bool {
	switch c := c.(type) {
	case Const:
		return bool(c)
	case Not:
		return !r.test(c.Cond, f)
	case All:
		return !r.some(c, false, f)
	case Any:
		return r.some(c, true, f)
	case Unknown:
		return r.choose(c.Doubt)
	case Either:
		a, b := r.test(c.A, f), r.test(c.B, f)
		if a != b && r.choose(c.Doubt) {
			return b
		}
		return a
	case Original:
		now := r.State
		defer func() { r.State = now }()
		r.State = f.original
		return r.test(c.Cond, f)
	case After:
		now := r.State
		defer func() { r.State = now }()
		for _, a := range c.Actions {
			r.do(a)
		}
		return r.test(c.Cond, f)
	case *Decision:
		if r.test(c.If, f) {
			return r.test(c.Then, f)
		}
		return r.test(c.Else, f)
	case Passed:
		return f.passed[c.Local]
	case *Predicate:
		r.cite(c.Pos)
		return r.test(c.Cond, f)
	case *List:
		for _, e := range c.Entries {
			if r.test(e.Match, f) {
				r.cite(e.Pos)
				return e.Permit
			}
		}
		return false
	}
	a := subject(c)
	r.tested |= route.AttrsOf(a)
	if d := r.Unknowns[a]; d != nil {
		return r.choose(d)
	}
	return r.testAttr(c)
}

// some reports whether a part has the decisive value. If one has, it alone is cited.
func (r *Run) some(parts []Cond, decisive bool, f *frame) bool {
	before := r.because
	for _, part := range parts {
		earlier := len(r.because)
		if r.test(part, f) == decisive {
			r.because = slices.Concat(before, r.because[earlier:])
			return true
		}
	}
	return false
}

// subject returns the attribute that a basic condition tests.
func subject(c Cond) route.Attr {
	switch c := c.(type) {
	case InList:
		return c.Attr
	case FromPeer:
		return route.Peer
	case NumberIn:
		return c.Attr
	case HasCommunity:
		return c.Attr
	case CommunitiesMatch:
		return c.Attr
	}
	return route.ASPath
}

// shortList is the most entries that are faster to try in turn than to look up.
const shortList = 8

func (r *Run) testAttr(c Cond) bool {
	rt := &r.Route
	switch c := c.(type) {
	case InList:
		p := rt.Address(c.Attr)
		if r.options.Quiet && len(c.List.Entries) > shortList {
			return c.List.Set().Has(p)
		}
		for i := range c.List.Entries {
			if e := &c.List.Entries[i]; e.Has(p) {
				r.cite(e.Pos)
				return e.Permit
			}
		}
		return false
	case FromPeer:
		if !r.options.Session.Peer.IsValid() {
			return r.choose(c.Doubt)
		}
		return rt.Address(route.Peer).Addr() == r.options.Session.Peer
	case NumberIn:
		return c.Lo <= rt.Number(c.Attr) && rt.Number(c.Attr) <= c.Hi
	case PathMatches:
		return c.Regex.Finds(rt.Path.String())
	case PathCount:
		n := len(rt.Path) - len(slices.DeleteFunc(slices.Clone(rt.Path), c.Of.Has))
		return n >= c.Lo && (c.Hi == Unbounded || n <= c.Hi)
	case PathStarts:
		path := rt.Path.Outside()
		if !c.Exact {
			path = path[:min(len(path), len(c.With))]
		}
		return slices.EqualFunc(c.With, path, route.Hops.Has)
	case PathEnds:
		return len(rt.Path) > 0 && c.With.Has(rt.Path[len(rt.Path)-1])
	case HasCommunity:
		return slices.ContainsFunc(rt.Communities(c.Attr), func(v route.Community) bool { return c.In.Contains(c.Attr, v) })
	case CommunitiesMatch:
		return c.Regex.Finds(c.Spelling.Print(route.CommunityValues(c.Attr, rt.Communities(c.Attr))...))
	}
	panic(fmt.Sprintf("routemap: cannot test %T", c))
}

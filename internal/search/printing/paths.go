package printing

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// possibleHops returns the hops of a set that a path can hold, in ascending ranges that do not touch.
func (p *Printer) possibleHops(set route.Hops) (merged route.Hops) {
	impossible := route.Hops{{Lo: 0, Hi: math.MaxUint64}}.Minus(route.AnyAS)
	if p.confederations {
		impossible = impossible.Minus(route.AnyMember)
	}
	for _, r := range slices.SortedFunc(slices.Values(set.Minus(impossible)), func(a, b route.HopRange) int { return cmp.Compare(a.Lo, b.Lo) }) {
		if last := len(merged) - 1; last >= 0 && r.Lo <= merged[last].Hi+1 {
			merged[last].Hi = max(merged[last].Hi, r.Hi)
		} else {
			merged = append(merged, r)
		}
	}
	return merged
}

func hopItem(r route.HopRange) string {
	item := rangeText(uint64(r.Lo.ASN()), uint64(r.Hi.ASN()))
	if r.Hi-r.Lo == math.MaxUint32 {
		item = "*"
	}
	if r.Lo.IsMember() {
		return predicate.MemberWord + item
	}
	return item
}

func (p *Printer) hopItems(set route.Hops) (items []string) {
	for _, r := range p.possibleHops(set) {
		items = append(items, hopItem(r))
	}
	return items
}

func sequenceText(path route.Path) string {
	var items []string
	for _, r := range route.HopsOf(path...) {
		items = append(items, hopItem(r))
	}
	return setOf(items)
}

// plainCount writes a count from zero as a negation, so that a test and its opposite are one variable.
func (p *Printer) plainCount(c rm.PathCount) rm.Cond {
	switch c.Of = p.possibleHops(c.Of); {
	case len(c.Of) == 0 || c.Lo == 0 && c.Hi == rm.Unbounded:
		return rm.Const(c.Lo == 0)
	case c.Hi != rm.Unbounded && c.Lo > c.Hi:
		return rm.False
	case c.Lo == 0:
		return rm.Not{Cond: rm.PathCount{Of: c.Of, Lo: c.Hi + 1, Hi: rm.Unbounded}}
	}
	return c
}

func (p *Printer) pathCount(c rm.PathCount) *formula {
	items, isLength := p.hopItems(c.Of), slices.Equal(c.Of, route.AnyAS)
	counts := numbers{end: math.MaxUint32, cuts: []uint64{uint64(c.Lo), math.MaxUint32}}
	switch {
	case c.Hi != rm.Unbounded:
		counts.cuts[1] = uint64(c.Hi) + 1
	case c.Lo == 1 && isLength:
		return equal("as_path", "[]").not()
	case c.Lo == 1:
		return holding("as_path", items)
	}
	if isLength {
		return ranged("as_path.length", counts)
	}
	return ranged("count("+setOf(items)+" in as_path)", counts)
}

func (p *Printer) pathStarts(c rm.PathStarts) *formula {
	var each []*formula
	var sequence []string
	for i, hops := range c.With {
		subject, items := "first_as", p.hopItems(hops.Minus(route.AnyMember))
		if len(items) == 0 {
			return constant(false)
		} else if i > 0 {
			subject = fmt.Sprintf("as_path[%d]", i)
		}
		// A later test says that this hop is there.
		if sequence = append(sequence, items...); items[0] != "*" || i == len(c.With)-1 {
			each = append(each, compared(subject, items))
		}
	}
	switch {
	case !c.Exact:
		return and(each...)
	case len(sequence) == len(c.With):
		return equal("as_path", bracketed(sequence))
	}
	return and(append(each, equal("as_path.length", fmt.Sprint(len(c.With))))...)
}

// isPathList reports whether a list is best taken as one test of the path.
func isPathList(l *rm.List) bool {
	return len(l.Entries) > 1 && rm.Summarize(l).Reads == route.AttrsOf(route.ASPath)
}

func (p *Printer) pathList(l *rm.List) *formula {
	permitted := constant(false)
	for _, e := range slices.Backward(l.Entries) {
		if match := p.shortest(e.Match); e.Permit {
			permitted = or(match, permitted)
		} else {
			permitted = and(match.not(), permitted)
		}
	}
	if len(permitted.parts) == 0 {
		return permitted
	}
	return p.define(cmp.Or(l.Name, "paths"), permitted)
}

// pathBefore returns the test that a path passes before an edit exactly if it passes c after it, or nil if that is not as plain as c.
func (p *Printer) pathBefore(edit rm.Action, c rm.Cond) rm.Cond {
	prepend, prepends := edit.(rm.Prepend)
	replace, replaces := edit.(rm.ReplaceHops)
	_, repeats := edit.(rm.RepeatFirst)
	if replaces && len(p.possibleHops(replace.Each)) == 0 || prepends && len(prepend.Hops) == 0 {
		return c
	}
	switch c := c.(type) {
	case rm.PathCount:
		counted := func(path route.Path) int { return len(path) - len(slices.DeleteFunc(slices.Clone(path), c.Of.Has)) }
		switch n := counted(prepend.Hops); {
		case prepends && c.Hi == rm.Unbounded:
			return rm.PathCount{Of: c.Of, Lo: max(c.Lo-n, 0), Hi: c.Hi}
		case prepends && c.Hi < n:
			return rm.False
		case prepends:
			return rm.PathCount{Of: c.Of, Lo: max(c.Lo-n, 0), Hi: c.Hi - n}
		case replaces && counted(replace.With) == 0:
			return rm.PathCount{Of: c.Of.Minus(replace.Each), Lo: c.Lo, Hi: c.Hi}
		case replaces && counted(replace.With) == 1:
			return rm.PathCount{Of: slices.Concat(c.Of, replace.Each), Lo: c.Lo, Hi: c.Hi}
		case repeats && c.Lo == 1 && c.Hi == rm.Unbounded:
			return c
		}
	case rm.PathStarts:
		if prepends {
			added := prepend.Hops.Outside()
			n := min(len(added), len(c.With))
			if !slices.EqualFunc(c.With[:n], added[:n], route.Hops.Has) || c.Exact && n < len(added) {
				return rm.False
			}
			return rm.PathStarts{With: c.With[n:], Exact: c.Exact}
		} else if replaces && len(replace.With.Outside()) == 0 && len(replace.Each.Minus(route.AnyMember)) == 0 {
			return c
		}
	case rm.PathEnds:
		if prepends && c.With.Has(prepend.Hops[len(prepend.Hops)-1]) {
			return rm.Any{c, rm.Not{Cond: rm.InPath(slices.Concat(route.AnyAS, route.AnyMember))}}
		} else if prepends || repeats {
			return c
		}
	}
	return nil
}

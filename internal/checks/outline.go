package checks

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// The facts about tables come from BGP's own rules, and hardly depend on what a route-map matches or sets. Encoding
// 20,000 different route-maps to learn that would cost more than the properties do. So the facts are first tried on an
// outline of each function, in which every ordinary policy is replaced by one that may do all that such a policy can.
// The outline gives every route that the function gives, and more. Where it is not enough, the function itself is checked.

var outlined = &rm.Doubt{Reason: "the policy is left out"}

// anyOrdinary may give any value to what a policy can change, keeps each value and its presence in step, and may end in any way.
var anyOrdinary = func() *rm.Policy {
	maybe := func(body ...rm.Stmt) rm.Stmt { return rm.When(rm.Unknown{Doubt: outlined}, body...) }
	havoc := func(a route.Attr) rm.Action { return rm.Havoc{Attr: a, Doubt: outlined} }
	return rm.Inline(append(rm.Scramble(outlined, route.Editable&^paired),
		maybe(rm.Why{}.Do(havoc(route.MED), rm.SetNumber{Attr: route.HasMED, Value: 1})...),
		maybe(rm.Why{}.Do(rm.ClearMED()...)...),
		maybe(rm.Why{}.Do(havoc(route.LocalPref), rm.SetNumber{Attr: route.LocalPrefState, Value: route.LocalPrefPresent})...),
		maybe(rm.Why{}.Reject()),
		maybe(rm.Why{}.Accept()),
	)...)
}()

// anyFilter changes nothing, and may end in any way.
var anyFilter = rm.Inline(rm.MayReject(outlined), rm.When(rm.Unknown{Doubt: outlined}, rm.Why{}.Accept()))

var paired = route.AttrsOf(route.MED, route.HasMED, route.LocalPref, route.LocalPrefState)

func (f *Facts) outline(p *rm.Policy) *rm.Policy {
	if f.outlines[p] == nil {
		outline := &rm.Policy{Terms: slices.Clone(p.Terms)}
		for i, t := range p.Terms {
			outline.Terms[i].Body, _ = f.outlineBlock(t.Body)
		}
		f.outlines[p] = outline
	}
	return f.outlines[p]
}

// outlineBlock copies only the blocks in which something changes, and reports whether this is one.
func (f *Facts) outlineBlock(block []rm.Stmt) (_ []rm.Stmt, changed bool) {
	replace := func(i int, stmt rm.Stmt) {
		if !changed {
			block, changed = slices.Clone(block), true
		}
		block[i] = stmt
	}
	for i, stmt := range block {
		switch s := stmt.(type) {
		case rm.If:
			then, inThen := f.outlineBlock(s.Then)
			others, inOthers := f.outlineBlock(s.Else)
			if inThen || inOthers {
				replace(i, rm.If{Cond: s.Cond, Then: then, Else: others})
			}
		case rm.Call:
			switch {
			case s.Discard || onlyFilters(s.Policy):
				s.Policy = anyFilter
			case isOrdinary(s.Policy):
				s.Policy = anyOrdinary
			default:
				s.Policy = f.outline(s.Policy)
			}
			replace(i, s)
		}
	}
	return block, changed
}

// onlyFilters reports whether a policy leaves every route as it was.
func onlyFilters(p *rm.Policy) bool {
	return p.Summary().Writes == 0 || !slices.ContainsFunc(p.Terms, func(t rm.Term) bool { return changes(t.Body) })
}

func changes(block []rm.Stmt) bool {
	return slices.ContainsFunc(block, func(stmt rm.Stmt) bool {
		switch s := stmt.(type) {
		case rm.Do:
			return true
		case rm.If:
			return changes(s.Then) || changes(s.Else)
		case rm.Call:
			return !s.Discard && !onlyFilters(s.Policy) || changes(s.Accepted) || changes(s.Rejected) || changes(s.Undecided)
		}
		return false
	})
}

// isOrdinary reports whether anyOrdinary can do all that a policy does.
func isOrdinary(p *rm.Policy) bool {
	writes := p.Summary().Writes
	if writes&^route.Editable != 0 {
		return false
	}
	return writes&paired == 0 || !slices.ContainsFunc(p.Terms, func(t rm.Term) bool { return !keepsPairs(t.Body) })
}

// keepsPairs reports whether each run of actions in a block, if it changes a MED or a local preference, leaves it present or cleared.
func keepsPairs(block []rm.Stmt) bool {
	var last [route.LocalPrefState + 1]rm.Action // of the current run, by attribute
	for _, stmt := range block {
		if do, ok := stmt.(rm.Do); ok {
			if a := do.Action.Target(); paired.Has(a) {
				last[a] = do.Action
			}
			continue
		}
		if !inStep(last[:]) {
			return false
		}
		clear(last[:])
		switch s := stmt.(type) {
		case rm.If:
			if !keepsPairs(s.Then) || !keepsPairs(s.Else) {
				return false
			}
		case rm.Call:
			if !isOrdinary(s.Policy) || !keepsPairs(s.Accepted) || !keepsPairs(s.Rejected) || !keepsPairs(s.Undecided) {
				return false
			}
		}
	}
	return inStep(last[:])
}

func inStep(last []rm.Action) bool {
	sets := func(a route.Attr, value uint32) bool {
		set, ok := last[a].(rm.SetNumber)
		return ok && set.Value == value
	}
	med := last[route.MED] == nil && last[route.HasMED] == nil || sets(route.HasMED, 1) || sets(route.HasMED, 0) && sets(route.MED, 0)
	localPref := last[route.LocalPref] == nil && last[route.LocalPrefState] == nil || sets(route.LocalPrefState, route.LocalPrefPresent)
	return med && localPref
}

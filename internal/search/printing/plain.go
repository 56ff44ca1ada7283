package printing

import (
	"fmt"
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// plain returns a basic condition in its plainest form, which may have connectives. That of a plain one has its hash.
func (p *Printer) plain(c rm.Cond) rm.Cond {
	switch c := c.(type) {
	case rm.NumberIn:
		return p.plainNumber(c)
	case rm.PathCount:
		return p.plainCount(c)
	case rm.PathStarts:
		if len(c.With) == 0 && !c.Exact {
			return rm.True
		}
	case rm.HasCommunity:
		return p.remembered(c, func() rm.Cond { return plainHas(c) })
	case rm.CommunitiesMatch:
		return p.remembered(c, func() rm.Cond { return plainMatch(c) })
	case rm.After:
		return p.plainAfter(c)
	}
	return c
}

// remembered saves compiling a regex for each place that tests it.
func (p *Printer) remembered(c rm.Cond, plain func() rm.Cond) rm.Cond {
	hash := rm.Summarize(c).Hash
	if p.plainTests[hash] == nil {
		p.plainTests[hash] = plain()
	}
	return p.plainTests[hash]
}

// plainAfter undoes edits from the last one back, for as long as the test stays plain.
func (p *Printer) plainAfter(c rm.After) rm.Cond {
	reads := rm.Summarize(c.Cond).Reads
	edits := slices.DeleteFunc(slices.Clone(c.Actions), func(a rm.Action) bool { return !reads.Has(a.Target()) })
	if len(edits) == 0 {
		return c.Cond
	}
	last, test := len(edits)-1, p.plain(c.Cond)
	each := func(parts ...rm.Cond) (edited []rm.Cond) {
		for _, part := range parts {
			edited = append(edited, rm.After{Actions: edits, Cond: part})
		}
		return edited
	}
	var before rm.Cond
	switch test := test.(type) {
	case rm.Const:
		return test
	case rm.Not:
		return rm.Not{Cond: each(test.Cond)[0]}
	case *rm.Predicate:
		return each(test.Cond)[0]
	case rm.All:
		return rm.All(each(test...))
	case rm.Any:
		return rm.Any(each(test...))
	case rm.After:
		return rm.After{Actions: slices.Concat(edits, test.Actions), Cond: test.Cond}
	case rm.HasCommunity:
		before = hasBefore(edits[last], test)
	default:
		before = p.pathBefore(edits[last], test)
	}
	if before != nil {
		return rm.After{Actions: edits[:last], Cond: before}
	}
	// An edit of hops that no path has does nothing, wherever it stands.
	return rm.After{Cond: test, Actions: slices.DeleteFunc(edits, func(a rm.Action) bool {
		replace, ok := a.(rm.ReplaceHops)
		return ok && len(p.possibleHops(replace.Each)) == 0
	})}
}

func (p *Printer) after(c rm.After) *formula {
	edits := make([]string, len(c.Actions))
	for i, action := range c.Actions {
		switch a := action.(type) {
		case rm.Prepend:
			edits[i] = "prepend " + sequenceText(a.Hops)
		case rm.RepeatFirst:
			edits[i] = fmt.Sprint("repeat ", a.Times)
		case rm.ReplaceHops:
			if edits[i] = "delete " + setOf(p.hopItems(a.Each)) + " from as_path"; len(a.With) > 0 {
				edits[i] = "replace " + setOf(p.hopItems(a.Each)) + " with " + sequenceText(a.With)
			}
		case rm.AddCommunities:
			edits[i] = fmt.Sprintf("add %s to %s", p.communities(a.Attr, rm.Values(a.Values)), a.Attr)
		case rm.DeleteCommunities:
			edits[i] = fmt.Sprintf("delete %s from %s", p.communities(a.Attr, plainSet(a.Attr, a.Set)), a.Attr)
		default:
			return p.fail("a predicate cannot say an edit of the kind %T", a)
		}
	}
	return prefixed(fmt.Sprintf("after(%s) (%s)", strings.Join(edits, ", "), p.finished(p.shortest(c.Cond)).written(" ", true)))
}

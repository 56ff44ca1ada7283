package bird

import (
	"cmp"
	"math"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// mask is a pattern for the whole path.
type mask struct {
	items []maskItem
	cond  rm.Cond // once it is lowered
	lossy opaque  // as one of its sets is
}

// maskItem matches one AS of a set; one or more, with repeats; or any number of them, with optional too.
type maskItem struct {
	numbers
	repeats, optional bool
}

var everyNumber = between(0, math.MaxUint32)

func newMask(values []value) (result value, problem string) {
	m := &mask{}
	for i, v := range values {
		members, ok := numbersIn(v)
		if s, isSet := v.(*set); isSet {
			m.lossy = cmp.Or(m.lossy, s.lossy)
		}
		switch {
		case ok:
			m.items = append(m.items, maskItem{numbers: members})
		case v == wildcard('?'), v == wildcard('*'):
			m.items = append(m.items, maskItem{everyNumber, v == wildcard('*'), v == wildcard('*')})
		case v != wildcard('+'):
			return nil, ""
		case i == 0:
			return nil, `a path mask cannot start with "+"`
		case m.items[len(m.items)-1].repeats:
			return nil, ""
		default:
			m.items[len(m.items)-1].repeats = true
		}
	}
	return m, ""
}

// matches lowers a mask. The usual shapes need no regular expression.
func (c *compiler) matches(m *mask) rm.Cond {
	if m.cond != nil {
		return m.cond
	}
	if c.routeless {
		m = &mask{items: m.items} // what is kept depends on the rest of the file
	}
	var shape strings.Builder
	var hops []route.Hops
	for _, item := range m.items {
		c.spend(c.pos, len(item.numbers))
		if shape.WriteString(either(item.optional, "*", either(item.repeats, "+", "1"))); !item.optional {
			hops = append(hops, c.hops(item.numbers))
		}
	}
	switch fixed, open := strings.CutSuffix(shape.String(), "*"); {
	case shape.String() == "*1*":
		m.cond = rm.InPath(hops[0])
	case shape.String() == "*1":
		m.cond = rm.PathEnds{With: hops[0]}
	case strings.Trim(fixed, "1") == "" && !c.confederated:
		m.cond = rm.PathStarts{With: hops, Exact: !open}
	default:
		m.cond = c.maskRegex(m)
	}
	return m.cond
}

// maskRegex matches the path's text, in which each AS has a space after it but the last.
func (c *compiler) maskRegex(m *mask) rm.Cond {
	var pattern strings.Builder
	pattern.WriteString("^")
	for _, item := range m.items {
		var plain route.Hops
		for _, i := range item.numbers {
			plain = append(plain, route.HopRange{Lo: route.ASN(i.lo).Hop(), Hi: route.ASN(i.hi).Hop()})
		}
		if plain == nil {
			return rm.False
		}
		hop := plain.Pattern()
		c.spend(c.pos, len(hop)*costOfEntry/4)
		if c.confederated {
			hop = `\(?` + hop + `\)?`
		}
		pattern.WriteString("(" + hop + "( |$))" + either(item.optional, "*", either(item.repeats, "+", "")))
	}
	re, err := rm.CompileRegex(pattern.String() + "$")
	if err != nil {
		return c.unknown(notModelled(c.pos, "a path mask of this size"))
	}
	return rm.PathMatches{Regex: re}
}

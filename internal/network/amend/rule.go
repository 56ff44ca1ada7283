package amend

import (
	"cmp"
	"net/netip"
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Rule says which routes to reject: those with one of ASes in the path or, if there are none, those in Prefixes and not in Except.
type Rule struct {
	// Name is that of the library's property, such as "no-bogons".
	Name             string
	Prefixes, Except []Span
	// ASes is sorted, and no two of its ranges touch.
	ASes route.Hops
}

// Span holds the prefixes in a block whose lengths are from Lo to Hi.
type Span struct {
	Block  netip.Prefix
	Lo, Hi int
}

// In returns the spans of one family.
func In(f route.Family, spans []Span) []Span {
	return slices.DeleteFunc(slices.Clone(spans), func(s Span) bool { return route.FamilyOf(s.Block.Addr()) != f })
}

// Rejects reports whether the rule rejects any route of a family.
func (r *Rule) Rejects(f route.Family) bool { return len(r.ASes) > 0 || len(In(f, r.Prefixes)) > 0 }

// RuleFor returns the rule that rejects just the routes which break a condition, or nil if no Rule can say that.
// It knows the forms that the library's filters have: "prefix not in A or prefix in B", either half alone, and "A not in as_path".
func RuleFor(name string, wanted rm.Cond) *Rule {
	parts := []rm.Cond{bare(wanted)}
	if either, ok := parts[0].(rm.Any); ok {
		parts = either
	}
	listed := []route.PrefixRange{route.OrLonger(route.IPv4.Default()), route.OrLonger(route.IPv6.Default())}
	var excepted []route.PrefixRange
	for i, part := range parts {
		part = bare(part)
		not, negated := part.(rm.Not)
		if negated {
			part = bare(not.Cond)
		}
		count, isCount := part.(rm.PathCount)
		if isCount && negated && len(parts) == 1 && count.Lo == 1 && count.Hi == rm.Unbounded {
			return &Rule{Name: name, ASes: merged(count.Of)}
		}
		list, isList := part.(rm.InList)
		if !isList || list.Attr != route.Prefix || negated && i > 0 {
			return nil
		}
		var ranges []route.PrefixRange
		for _, e := range list.List.Entries {
			ranges = append(ranges, e.PrefixRange)
		}
		if negated {
			listed = ranges
		} else {
			excepted = append(excepted, ranges...)
		}
	}
	return prefixRule(name, listed, excepted)
}

// bare takes a condition out of its labels, and out of lists of one.
func bare(c rm.Cond) rm.Cond {
	switch c := c.(type) {
	case *rm.Predicate:
		return bare(c.Cond)
	case rm.Any:
		if len(c) == 1 {
			return bare(c[0])
		}
	case rm.All:
		if len(c) == 1 {
			return bare(c[0])
		}
	}
	return c
}

// prefixRule takes an exception out of a listed range with the same block, so that "all but 0.0.0.0/0 le 24" reads "0.0.0.0/0 ge 25".
func prefixRule(name string, listed, excepted []route.PrefixRange) *Rule {
	rule := &Rule{Name: name}
	removed := map[netip.Prefix]route.Lengths{}
	for _, r := range listed {
		removed[r.Block] = route.Lengths{}
	}
	for _, r := range excepted {
		if lengths, isListed := removed[r.Block]; isListed && !coversOthers(r.Block, listed) {
			removed[r.Block] = lengths.Or(r.Lengths)
		} else {
			rule.Except = append(rule.Except, spans(r, route.Lengths{})...)
		}
	}
	for _, r := range listed {
		rule.Prefixes = append(rule.Prefixes, spans(r, removed[r.Block])...)
	}
	return rule
}

func coversOthers(block netip.Prefix, listed []route.PrefixRange) bool {
	return slices.ContainsFunc(listed, func(r route.PrefixRange) bool { return r.Block != block && r.Block.Overlaps(block) })
}

// spans returns a span for each run of a range's lengths, less some.
func spans(r route.PrefixRange, without route.Lengths) []Span {
	var all []Span
	for length := range r.Block.Addr().BitLen() + 1 {
		switch {
		case !r.Lengths.Has(length) || without.Has(length):
		case len(all) > 0 && all[len(all)-1].Hi == length-1:
			all[len(all)-1].Hi = length
		default:
			all = append(all, Span{r.Block, length, length})
		}
	}
	return all
}

func merged(hops route.Hops) route.Hops {
	var all route.Hops
	for _, r := range slices.SortedFunc(slices.Values(hops), func(a, b route.HopRange) int { return cmp.Compare(a.Lo, b.Lo) }) {
		if last := len(all) - 1; last >= 0 && r.Lo <= all[last].Hi+1 {
			all[last].Hi = max(all[last].Hi, r.Hi)
		} else {
			all = append(all, r)
		}
	}
	return all
}

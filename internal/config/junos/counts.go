package junos

import (
	"fmt"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// maxCount is the most that a condition may count to.
const maxCount = 1000

// counted lowers "N orhigher", "N orlower" or "N equal", given the condition that there are at least so many, which is more than none.
func (s *system) counted(n *node, atLeast func(int) rm.Cond) rm.Cond {
	value := n.first
	count, ok := route.ParseNumber(value.word)
	if !ok || count > maxCount || value.next != nil || value.empty() || value.first.next != nil {
		return rm.Unknown{Doubt: s.notUnderstood(n)}
	}
	enough, notMore := rm.Cond(rm.True), rm.Not{Cond: atLeast(int(count) + 1)}
	if count > 0 {
		enough = atLeast(int(count))
	}
	switch value.text() {
	case "orhigher":
		return enough
	case "orlower":
		return notMore
	case "equal":
		return and(enough, notMore)
	}
	return rm.Unknown{Doubt: s.notUnderstood(n)}
}

func (s *system) communityCount(n *node) rm.Cond {
	some := func(a route.Attr) rm.Cond { return rm.HasCommunity{Attr: a, In: rm.Every{}} }
	return s.counted(n, func(count int) rm.Cond {
		regex, err := rm.CompileRegex(fmt.Sprintf("^([^ ]+ ){%d}[^ ]", count-1))
		if err != nil {
			return rm.Unknown{Doubt: s.notUnderstood(n)}
		}
		others := rm.All{rm.Any{some(route.LargeCommunities), some(route.ExtCommunities)}, s.unknown(n, "it is not confirmed whether large and extended communities are counted")}
		return rm.Any{rm.CommunitiesMatch{Attr: route.Communities, Regex: regex, Spelling: route.Digits(route.Communities)}, others}
	})
}

// uniqueCount is sure only of paths that are too short.
func (s *system) uniqueCount(n *node) rm.Cond {
	return s.counted(n, func(count int) rm.Cond {
		return rm.All{rm.PathCount{Of: route.AnyAS, Lo: count, Hi: rm.Unbounded}, s.unknown(n, "how many of a path's AS numbers differ is not modelled")}
	})
}

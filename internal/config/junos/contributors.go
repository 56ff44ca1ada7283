package junos

import (
	"net/netip"
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// onlyOwnContribute reports whether every route that can contribute to an aggregate has an empty path, which the aggregate then has too.
// That is so if each import policy rejects all that lies within the prefix, no other table gives routes, and no route is given a path.
func (in *instance) onlyOwnContribute(aggregate netip.Prefix) bool {
	if in.takesIn || in.broken != nil || slices.ContainsFunc(in.feeds, func(f feed) bool { return f.from != in }) {
		return false
	}
	if in.options.find("path") != nil || in.options.find("policy") != nil || in.makesOthers() != nil {
		return false
	}
	analysis := &endingAnalysis{within: route.PrefixSetOf(route.Within(aggregate, aggregate.Bits()+1, aggregate.Addr().BitLen()))}
	tried := map[*rm.Policy]bool{}
	for _, n := range in.router.Neighbors {
		family := &n.Families[route.FamilyOf(aggregate.Addr())]
		policy := family.In.Map
		switch {
		case family.In.Unknown != nil || n.Or != nil:
			return false
		case !family.Active.On || tried[policy]:
		case policy == nil || analysis.mayAccept(policy):
			return false
		default:
			tried[policy] = true
		}
	}
	return true
}

package lint

import (
	"maps"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// direction is the way that routes go through a session's policies.
type direction string

const (
	imports direction = "import"
	exports direction = "export"
)

// filtering is the policies of one direction and family. Neighbors that share their settings share one.
type filtering struct {
	network.Filters
	direction direction
	family    route.Family
	named     []*rm.Policy // the outermost, in order
	// written runs what the operator wrote, and full the vendor's rules before it too.
	written, full *rm.Policy
}

// session is one direction and family of a neighbor.
type session struct {
	*network.Neighbor
	*filtering
}

// sessionsOf leaves out the sessions that carry nothing, and those whose policies are in doubt.
func sessionsOf(net *network.Network) []*session {
	var all []*session
	shared := map[*network.Filters]*filtering{}
	add := func(n *network.Neighbor, filters *network.Filters, d direction, f route.Family) {
		if filters.Unknown != nil {
			return
		}
		if shared[filters] == nil {
			lists := outermost(filters.Lists)
			shared[filters] = &filtering{
				*filters, d, f, slices.Concat(lists, outermost(filters.Map)),
				rm.Inline(rm.Through(append(lists, filters.Map)...)...), rm.Inline(rm.Through(filters.Lists, filters.Map)...),
			}
		}
		all = append(all, &session{n, shared[filters]})
	}
	for _, r := range net.Routers {
		for _, n := range r.Neighbors {
			for _, f := range route.Families {
				if family := &n.Families[f]; family.Active.On && !n.Shutdown.On && n.Or == nil {
					add(n, &family.In, imports, f)
					add(n, &family.Out, exports, f)
				}
			}
		}
	}
	return all
}

func names(policies []*rm.Policy) string {
	var all []string
	for _, p := range policies {
		all = append(all, p.Name)
	}
	return strings.Join(all, ", ")
}

// families is a set of address families.
type families [len(route.Families)]bool

var everyFamily = families{true, true}

func only(f route.Family) (set families) {
	set[f] = true
	return set
}

func (set families) cond() rm.Cond {
	var in rm.Any
	for _, f := range route.Families {
		if set[f] {
			in = append(in, rm.InFamily(f))
		}
	}
	return in
}

// routes is the word for one route of the families.
func (set families) routes() string {
	switch set {
	case only(route.IPv4):
		return "IPv4 route"
	case only(route.IPv6):
		return "IPv6 route"
	}
	return "route"
}

// usedPolicy is one definition of a policy. Its meaning can depend on where it is
// attached, so it has several forms, and a warning must hold of each.
type usedPolicy struct {
	forms    []*rm.Policy
	families families
}

// policiesOf returns the policies that BGP uses, and those that nothing does.
// The rest belong to other protocols, whose routes are not modelled.
func policiesOf(net *network.Network, sessions []*session, unused [][]network.Definition) []*usedPolicy {
	type definition struct {
		pos  source.Pos
		name string
	}
	var all []*usedPolicy
	index := map[definition]*usedPolicy{}
	add := func(root *rm.Policy, in families) {
		eachPolicy(root, func(p *rm.Policy) bool {
			if p.Name == "" || !slices.ContainsFunc(p.Terms, func(t rm.Term) bool { return t.Pos.Known() }) {
				return true
			}
			u := index[definition{p.Pos, p.Name}]
			if u == nil {
				u = &usedPolicy{}
				index[definition{p.Pos, p.Name}], all = u, append(all, u)
			}
			if !slices.ContainsFunc(u.forms, func(q *rm.Policy) bool { return q.Summary().Hash == p.Summary().Hash }) {
				u.forms = append(u.forms, p)
			}
			for f := range in {
				u.families[f] = u.families[f] || in[f]
			}
			return true
		})
	}
	seen := map[*filtering]bool{}
	for _, s := range sessions {
		if !seen[s.filtering] {
			seen[s.filtering] = true
			add(s.full, only(s.family))
		}
	}
	for _, r := range net.Routers {
		for _, o := range r.Origins {
			add(o.Policy, everyFamily)
		}
		for _, n := range r.Neighbors {
			for _, f := range route.Families {
				if family := &n.Families[f]; family.Default != nil || family.Unsuppress != nil {
					add(family.Default, only(f))
					add(family.Unsuppress, only(f))
				}
			}
		}
	}
	for i, d := range net.Devices {
		for _, name := range slices.Sorted(maps.Keys(d.Policies)) {
			p := d.Policies[name]
			if slices.ContainsFunc(unused[i], func(u network.Definition) bool { return u.Pos == p.Policy.Pos }) {
				add(p.Policy, everyFamily)
			} else if index[definition{p.Policy.Pos, p.Policy.Name}] != nil {
				// A session that is shut down, or in doubt, may have it in another form or family.
				add(p.Policy, p.Families)
			}
		}
	}
	return all
}

// inEveryForm reports whether a test holds of each form of the policy.
func (u *usedPolicy) inEveryForm(test func(*rm.Policy) bool) bool {
	return !slices.ContainsFunc(u.forms, func(p *rm.Policy) bool { return !test(p) })
}

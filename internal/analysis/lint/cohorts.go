package lint

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// cohort is some sessions, or some routers' copies of a policy, that should behave alike.
type cohort struct {
	given   rm.Cond // holds of every route that their policies are shown
	others  string  // what the members are, after "the 9 other"
	members []*member
}

// member is a session's policies, or one named policy as that session has it.
type member struct {
	session *session
	named   []*rm.Policy
	// written is compared, and full must bear the difference out.
	written, full *rm.Policy
	lone          bool // it is one named policy
}

// setting is what sessions must have in common to be compared.
type setting struct {
	direction direction
	family    route.Family
	kind      network.Kind
	localPref uint32
}

func (s *session) setting() setting {
	return setting{s.direction, s.family, s.Kind, s.Router.LocalPref}
}

// shown holds of the BGP routes that come to the session's policies.
func (s *session) shown() rm.Cond {
	facts := rm.All{byBGP(s.family)}
	if s.direction == imports {
		facts = append(facts, rm.Is(route.Weight, 0), rm.Is(route.Tag, 0))
	}
	if s.direction == imports && s.Kind == network.EBGP {
		return append(facts, rm.Is(route.Learned, route.FromEBGP), rm.Is(route.LocalPrefState, route.LocalPrefDefaulted), rm.Is(route.LocalPref, s.Router.LocalPref))
	}
	return append(facts, rm.AtLeast(route.LocalPrefState, route.LocalPrefDefaulted))
}

// concluded returns a policy that ends as the session does: it accepts what is not rejected, and sends no local preference to another AS.
func (s *session) concluded(p *rm.Policy) *rm.Policy {
	body := rm.Through(p)
	if s.direction == exports && s.Kind == network.EBGP {
		body = append(body, rm.Why{}.Do(rm.SetLocalPref(route.DefaultLocalPref, route.LocalPrefAbsent)...)...)
	}
	return rm.Inline(append(body, accept...)...)
}

// cohorts gathers members by a key, and keeps the order in which the keys came.
type cohorts[Key comparable] struct {
	index map[Key]*cohort
	all   []*cohort
}

func (c *cohorts[Key]) at(key Key, s *session, others func() string) *cohort {
	if c.index == nil {
		c.index = map[Key]*cohort{}
	}
	if c.index[key] == nil {
		c.index[key] = &cohort{given: s.shown(), others: others()}
		c.all = append(c.all, c.index[key])
	}
	return c.index[key]
}

// byName returns, for each name, the policies that routers have under it.
func byName(sessions []*session) []*cohort {
	type key struct {
		name string
		setting
	}
	type copied struct {
		key
		device *network.Device
	}
	var found cohorts[key]
	seen := map[copied]bool{}
	for _, s := range sessions {
		for _, p := range s.named {
			k := key{p.Name, s.setting()}
			if !seen[copied{k, s.Router.Device}] {
				seen[copied{k, s.Router.Device}] = true
				c := found.at(k, s, func() string { return "routers that have it" })
				c.members = append(c.members, &member{s, []*rm.Policy{p}, p, p, true})
			}
		}
	}
	return found.all
}

// byRole returns the sessions of each group, in the whole network and then on each router.
// eBGP sessions outside any group go by the neighbor's AS.
func byRole(sessions []*session) []*cohort {
	type key struct {
		device     *network.Device
		vrf, group string
		as         route.ASN
		setting
	}
	var wide, local cohorts[key]
	type closed struct{ written, full *rm.Policy }
	shared := map[*filtering]closed{}
	for _, s := range sessions {
		k := key{nil, s.Router.VRF, s.Group, 0, s.setting()}
		what := func() string { return "sessions of group " + s.Group }
		if s.Group == "" {
			if s.Kind != network.EBGP || s.AS == 0 {
				continue
			}
			k.as, what = s.AS, func() string { return fmt.Sprintf("sessions with AS%d", s.AS) }
		}
		if _, ok := shared[s.filtering]; !ok {
			shared[s.filtering] = closed{s.concluded(s.written), s.concluded(s.full)}
		}
		m := &member{s, s.named, shared[s.filtering].written, shared[s.filtering].full, false}
		c := wide.at(k, s, what)
		c.members, k.device = append(c.members, m), s.Router.Device
		c = local.at(k, s, func() string { return what() + " on " + s.Router.Name })
		c.members = append(c.members, m)
	}
	return append(wide.all, local.all...)
}

// classes returns the members that have the same key, the largest class first.
func classes[Key comparable](members []*member, key func(*member) Key) [][]*member {
	var all [][]*member
	index := map[Key]int{}
	for _, m := range members {
		k := key(m)
		if _, ok := index[k]; !ok {
			index[k], all = len(all), append(all, nil)
		}
		all[index[k]] = append(all[index[k]], m)
	}
	return largestFirst(all)
}

func largestFirst(all [][]*member) [][]*member {
	slices.SortStableFunc(all, func(a, b []*member) int { return cmp.Compare(len(b), len(a)) })
	return all
}

// isNorm reports whether so many members agree that the rest stand out: three in four, or two of three copies of one policy.
func (c *cohort) isNorm(class []*member) bool {
	return len(class) >= 3 && 4*len(class) >= 3*len(c.members) || class[0].lone && len(class) == 2 && len(c.members) == 3
}

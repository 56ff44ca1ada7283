// Package starter drafts a first property file for a network, from the library of properties.
//
// Configurations do not say who is a customer, so much of the draft is guessed. A guess only ever
// decides what is asked: the draft assumes nothing, so whatever is proved from it is true.
package starter

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Options says whose properties are wanted. What is left zero is guessed.
type Options struct {
	// Configs is the folder of configurations, as the file is to name it.
	Configs string
	AS      route.ASN
	VRF     string
}

// Draft is a property file, and what went into it.
type Draft struct {
	Text string
	// Routers counts those that the properties are about.
	Routers int
	Roles   []RoleCount
	// Properties names those that are in force, and Guesses is what the user should check.
	Properties, Guesses []string
}

// RoleCount is the number of sessions whose neighbors were given a role.
type RoleCount struct {
	Role     Role
	Sessions int
}

// New drafts the property file for a network.
func New(net *network.Network, options Options) (*Draft, error) {
	us, err := findOurs(net, options)
	if err != nil {
		return nil, err
	}
	roles := guessRoles(us.sessions)
	p := &plan{ours: us, entries: us.entries(roles), prefixes: ownPrefixes(us.routers)}
	p.choose()
	d := &Draft{Text: p.text(options.Configs), Routers: len(us.routers), Guesses: slices.Clone(us.guesses)}
	for _, role := range allRoles {
		if n := len(p.sessionsOf(role)); n > 0 {
			d.Roles = append(d.Roles, RoleCount{role, n})
		}
	}
	if len(d.Roles) > 0 {
		d.Guesses = append(d.Guesses, "the neighbors' roles, from names and AS numbers")
	}
	if p.usesPrefixes {
		d.Guesses = append(d.Guesses, "our own prefixes, from what the routers originate")
	}
	for _, item := range p.items {
		if !item.off {
			d.Properties = append(d.Properties, item.name)
		}
	}
	return d, nil
}

// ours is the routers that the properties are about.
type ours struct {
	net     *network.Network
	routers []*network.Router
	// selector picks them. It is empty where "routers" does.
	selector string
	guesses  []string
	// sessions holds their eBGP sessions with anyone else.
	sessions []*network.Neighbor
}

func findOurs(net *network.Network, options Options) (*ours, error) {
	if len(net.Routers) == 0 {
		return nil, errors.New("no router here runs BGP, so there are no properties to write")
	}
	us := &ours{net: net}
	vrf, err := us.chooseVRF(options.VRF)
	if err != nil {
		return nil, err
	}
	us.routers = slices.DeleteFunc(slices.Clone(net.Routers), func(r *network.Router) bool { return r.VRF != vrf })
	var keys []string
	if len(us.routers) < len(net.Routers) {
		keys = append(keys, "vrf: "+literal(vrf))
	}
	as, err := us.chooseAS(options.AS)
	if err != nil {
		return nil, err
	}
	if other := func(r *network.Router) bool { return r.PublicAS() != as }; as != 0 && slices.ContainsFunc(us.routers, other) {
		us.routers, keys = slices.DeleteFunc(us.routers, other), append(keys, fmt.Sprintf("as: %d", as))
	}
	inside := map[*network.Router]bool{}
	for _, r := range us.routers {
		inside[r] = true
	}
	for _, n := range neighborsOf(us.routers) {
		if n.Kind == network.EBGP && (n.Peer == nil || !inside[n.Peer.Router]) {
			us.sessions = append(us.sessions, n)
		}
	}
	if known := len(slices.DeleteFunc(slices.Clone(us.sessions), isExternal)); known > 0 {
		us.guesses = append(us.guesses, fmt.Sprintf("the neighbors on %s send only what their configurations here allow; "+
			"take those out of the folder to check against anything", sessions(known)))
	}
	// Each of these keys picks external neighbors too, and "routers" may pick one that could be a router.
	all := neighborsOf(net.Routers)
	if keys != nil && slices.ContainsFunc(all, isExternal) || slices.ContainsFunc(all, func(n *network.Neighbor) bool { return len(n.Maybe) > 0 }) {
		keys = append(keys, "except: external")
	}
	if keys != nil {
		us.selector = "{" + strings.Join(keys, ", ") + "}"
	}
	return us, nil
}

func (us *ours) chooseVRF(wanted string) (string, error) {
	sessions := map[string]int{}
	for _, r := range us.net.Routers {
		sessions[r.VRF] += len(r.Neighbors)
	}
	names := slices.Sorted(maps.Keys(sessions))
	if wanted != "" {
		if !slices.Contains(names, wanted) {
			return "", fmt.Errorf("no router runs BGP in a VRF %q%s", wanted, source.Suggest(wanted, names))
		}
		return wanted, nil
	}
	vrf := network.DefaultVRF
	if sessions[vrf] == 0 {
		vrf = slices.MaxFunc(names, func(a, b string) int { return cmp.Compare(sessions[a], sessions[b]) })
	}
	if len(names) > 1 {
		us.guesses = append(us.guesses, fmt.Sprintf("only VRF %s is checked, of %d; --vrf picks another", vrf, len(names)))
	}
	return vrf, nil
}

// chooseAS returns our AS, or 0 if the routers of all ASes are ours.
func (us *ours) chooseAS(wanted route.ASN) (route.ASN, error) {
	byAS := map[route.ASN][]*network.Router{}
	for _, r := range us.routers {
		byAS[r.PublicAS()] = append(byAS[r.PublicAS()], r)
	}
	numbers := slices.Sorted(maps.Keys(byAS))
	switch {
	case wanted != 0 && byAS[wanted] == nil:
		return 0, fmt.Errorf("no router is in AS %d; the routers are in AS %s", wanted, join(numbers))
	case wanted != 0 || len(numbers) == 1:
		return wanted, nil
	}
	border := func(n *network.Neighbor) bool { return n.Kind == network.EBGP }
	outside := func(n *network.Neighbor) bool { return border(n) && isExternal(n) }
	if !slices.ContainsFunc(numbers, func(as route.ASN) bool { return !isPrivate(as) }) && slices.ContainsFunc(neighborsOf(us.routers), outside) {
		us.guesses = append(us.guesses, fmt.Sprintf("all %d ASes are one network, because their numbers are private; --as picks one", len(numbers)))
		return 0, nil
	}
	rank := func(as route.ASN) []int {
		sessions := len(slices.DeleteFunc(neighborsOf(byAS[as]), func(n *network.Neighbor) bool { return !border(n) }))
		public := 1
		if isPrivate(as) {
			public = 0
		}
		return []int{min(sessions, 1), public, len(byAS[as]), sessions}
	}
	as := slices.MaxFunc(numbers, func(a, b route.ASN) int { return slices.Compare(rank(a), rank(b)) })
	us.guesses = append(us.guesses, fmt.Sprintf("we are AS %d, of the %d that have routers here; --as picks another", as, len(numbers)))
	return as, nil
}

func neighborsOf(routers []*network.Router) (all []*network.Neighbor) {
	for _, r := range routers {
		all = append(all, r.Neighbors...)
	}
	return all
}

func isExternal(n *network.Neighbor) bool { return n.Peer == nil }

// isPrivate counts the last number of each size too, which networks use as if it were.
func isPrivate(as route.ASN) bool {
	return route.PrivateAS.Has(as.Hop()) || as == 1<<16-1 || as == 1<<32-1
}

// isReserved reports whether no-bogon-as refuses the number.
func isReserved(as route.ASN) bool {
	return isPrivate(as) || as == 23456 || as >= 64496 && as <= 131071
}

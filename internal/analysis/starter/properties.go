package starter

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// plan is what the file will say.
type plan struct {
	*ours
	entries      []entry
	prefixes     []netip.Prefix
	usesPrefixes bool
	items        []item
}

// item is one of the file's properties. One that is off is written as a comment, for the user to complete.
type item struct {
	name, keys, comment string
	off                 bool
}

func (p *plan) sessionsOf(roles ...Role) (all []*network.Neighbor) {
	for _, e := range p.entries {
		if slices.Contains(roles, e.role) {
			all = append(all, e.sessions...)
		}
	}
	return all
}

// union returns a selector for those of the roles that anyone has, or "".
func (p *plan) union(roles ...Role) string {
	roles = slices.DeleteFunc(slices.Clone(roles), func(role Role) bool { return p.sessionsOf(role) == nil })
	if len(roles) > 1 {
		return "[" + join(roles) + "]"
	}
	return join(roles)
}

// use adds a property of the library.
func (p *plan) use(on bool, name, template, comment string, keys ...string) {
	if p.selector != "" {
		keys = append(keys, "at: ours")
	}
	keys = slices.DeleteFunc(keys, func(key string) bool { return key == "" })
	p.items = append(p.items, item{name, "use: " + template + ", " + strings.Join(keys, ", "), comment, !on})
}

// internetRoles are held to the rules of the Internet.
var internetRoles = []Role{Customers, Peers, Providers, Others}

func (p *plan) choose() {
	if p.union(internetRoles...) != "" {
		p.chooseFilters()
		p.chooseByRole()
	} else {
		at := "routers"
		if p.selector != "" {
			at = "ours"
		}
		p.items = append(p.items, item{
			name:    "no-martians",
			keys:    "at: " + at + `, always: "prefix not in [0.0.0.0/8 le 32, 127.0.0.0/8 le 32, 224.0.0.0/4 le 32, fe80::/10 le 128, ff00::/8 le 128]"`,
			comment: "Guess: no neighbor is on the Internet, so its rules are left out. These prefixes are wrong in any network.",
		})
	}
	if all := p.union(allRoles...); all != "" {
		shifted := func(n *network.Neighbor) bool { return n.LocalAS.AS != 0 && !n.LocalAS.NoPrepend }
		comment, on := "A path starts with the neighbor's own AS. Leave route servers out: they do not add theirs.", !slices.ContainsFunc(p.sessions, shifted)
		if !on {
			comment += "\nOff, because local-as puts another number first on some sessions. Leave those out too."
		}
		p.use(on, "first-as", "first-as", comment, "from: "+all)
	}
}

// chooseFilters adds what holds of any neighbor on the Internet.
func (p *plan) chooseFilters() {
	p.use(true, "no-bogons-in", "no-bogons", "Private and other special-purpose prefixes are neither accepted nor announced.", "from: internet")
	p.use(true, "no-bogons-out", "no-bogons", "", "to: internet")

	var in, out []route.ASN
	for _, n := range p.sessionsOf(internetRoles...) {
		in, out = append(in, n.AS, n.LocalAS.AS), append(out, n.OwnAS(), n.Router.PublicAS())
		if !isPrivate(n.AS) {
			out = append(out, n.AS)
		}
	}
	comment := "No path holds a private or reserved AS number."
	if allow(in) != "" || allow(out) != "" {
		comment += "\nGuess: the numbers that we and our neighbors have are allowed."
	}
	p.use(true, "no-bogon-as-in", "no-bogon-as", comment, "from: internet", allow(in))
	p.use(true, "no-bogon-as-out", "no-bogon-as", "", "to: internet", allow(out))

	p.use(p.validatesOrigins(), "no-rpki-invalid", "no-rpki-invalid", "RPKI-invalid routes are rejected. Guess: this is meant only if some policy tests the state.", "from: internet")
	p.use(false, "path-length", "path-length", "Paths are no longer than a bound of your choice.", "from: internet", "max: 100")
	as := p.routers[0].PublicAS()
	internal := fmt.Sprintf(`large_communities: ["%d:*:*"]`, as)
	if as < 1<<16 {
		internal = fmt.Sprintf(`communities: ["%d:*"]`, as)
	}
	p.use(false, "no-internal-communities-in", "no-internal-communities",
		"Our own communities are neither accepted nor leaked. Under \"allow\", list those that import sets or neighbors may use.", "from: internet", internal, "allow: []")
	p.use(false, "no-internal-communities-out", "no-internal-communities", "", "to: internet", internal, "allow: []")
}

func allow(numbers []route.ASN) string {
	numbers = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(numbers))), func(as route.ASN) bool { return !isReserved(as) })
	if len(numbers) == 0 {
		return ""
	}
	return "allow: [" + join(numbers) + "]"
}

// chooseByRole adds what depends on who the neighbor is.
func (p *plan) chooseByRole() {
	if from := p.union(Customers, Peers, Others); from != "" {
		p.use(true, "no-default-route", "no-default-route", "Guess: only a provider may send us a default route.", "from: "+from)
	}
	if strangers := p.union(Peers, Providers, Others); strangers != "" {
		p.use(true, "prefix-length", "prefix-length", "Guess: only a customer may send prefixes longer than /24, or /48 in IPv6.", "from: "+strangers)
		own := "prefixes: [YOUR_PREFIXES]"
		if p.usesPrefixes = p.prefixes != nil; p.usesPrefixes {
			own = "prefixes: own_prefixes"
		}
		p.use(p.usesPrefixes, "no-own-prefixes", "no-own-prefixes", "Nobody but a customer can send us our own prefixes.", "from: "+strangers, own)
		p.use(p.mentionsBlackhole(), "blackhole-contained", "blackhole-contained",
			"Routes with 65535:666 stay with us and our customers. Guess: this is meant only if a configuration names that community.", "to: "+strangers)
		p.use(false, "only-our-prefixes", "only-prefixes", "Only our own and our customers' prefixes are announced.", "to: "+strangers, "prefixes: [YOUR_PREFIXES]")
	}
	var upstream []string
	for _, role := range []Role{Peers, Providers} {
		if p.union(role) != "" {
			upstream = append(upstream, fmt.Sprintf("%s: %[1]s", role))
		}
	}
	const noTransit = "Routes from peers and providers go to no peer and no provider."
	if upstream == nil {
		p.use(false, "no-transit", "no-transit", noTransit+" Give the neighbors their roles first.", "peers: peers", "providers: providers")
		return
	}
	p.use(true, "no-transit", "no-transit", noTransit+" Guess: the roles below are right.", upstream...)
	for _, tier := range [][]Role{{Customers, Peers, Providers}, {Peers, Providers}} {
		if better, worse := p.union(tier[0]), p.union(tier[1:]...); better != "" && worse != "" {
			p.use(false, "prefer-"+better, "prefer", fmt.Sprintf("Routes from %s win. Set local_pref to the lowest that they get.", better),
				"from: "+better, "over: "+worse, "local_pref: 200")
		}
	}
}

func (p *plan) validatesOrigins() bool {
	return slices.ContainsFunc(p.sessionsOf(internetRoles...), func(n *network.Neighbor) bool { return n.Import.Summary().Reads.Has(route.RPKI) })
}

var blackhole = regexp.MustCompile(`(?m)\b65535:666\b|\bcommunity(-list .* permit)? blackhole( additive)?$`)

func (p *plan) mentionsBlackhole() bool {
	return slices.ContainsFunc(p.routers, func(r *network.Router) bool {
		text := r.Device.File.Text
		return (strings.Contains(text, "65535:666") || strings.Contains(text, " blackhole")) && blackhole.MatchString(text)
	})
}

// ownPrefixes returns the public blocks that the routers originate by name, without those that another covers.
func ownPrefixes(routers []*network.Router) []netip.Prefix {
	var found []netip.Prefix
	never := &rm.Predicate{Cond: rm.False}
	for _, r := range routers {
		for _, o := range r.Origins {
			originated := rm.Query{Function: rm.Function{Stages: [2]*rm.Policy{o.Policy}}, Ensure: never}
			for _, p := range namedPrefixes(o.Seeds) {
				if isPublicBlock(p) && originated.Replay(route.New(p)).Run != nil {
					found = append(found, p)
				}
			}
		}
	}
	slices.SortFunc(found, netip.Prefix.Compare)
	var own []netip.Prefix
	for _, p := range found {
		if len(own) == 0 || !own[len(own)-1].Overlaps(p) {
			own = append(own, p)
		}
	}
	return own
}

// namedPrefixes returns the single prefixes that a condition confines a route to.
func namedPrefixes(c rm.Cond) (all []netip.Prefix) {
	switch c := c.(type) {
	case *rm.Predicate:
		return namedPrefixes(c.Cond)
	case rm.All:
		for _, part := range c {
			all = append(all, namedPrefixes(part)...)
		}
	case rm.InList:
		for _, e := range c.List.Entries {
			if c.Attr == route.Prefix && e.Permit && e.PrefixRange == route.Exactly(e.Block) {
				all = append(all, e.Block)
			}
		}
	}
	return all
}

// isPublicBlock reports whether the prefix is of a kind and a size that networks announce.
func isPublicBlock(p netip.Prefix) bool {
	shortest, longest := 8, 24
	if p.Addr().Is6() {
		shortest, longest = 16, 48
	}
	return p.Addr().IsGlobalUnicast() && !p.Addr().IsPrivate() && p.Bits() >= shortest && p.Bits() <= longest
}

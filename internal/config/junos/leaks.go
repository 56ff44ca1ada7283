package junos

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// feed is one protocol's routes of one family, on their way from an instance into a table.
type feed struct {
	from     *instance
	protocol uint32
	family   route.Family
	at       *node // the stanza that makes the routes, or the name of the rib-group that copies them
	policy   *node // the rib-group's import-policy
}

// sharing is a rib-group's order to copy BGP routes into another instance.
type sharing struct {
	feed
	to *instance
}

var dynamicProtocols = map[string][]route.Family{
	"ospf": {route.IPv4}, "ospf3": {route.IPv6}, "isis": route.Families[:], "rip": {route.IPv4}, "ripng": {route.IPv6},
}

// connectTables works out where the routes in each instance's tables come from.
func (s *system) connectTables() {
	for _, in := range s.instances {
		for _, f := range route.Families {
			for _, protocol := range []uint32{route.ByConnected, route.ByStatic, route.ByAggregate} {
				in.feeds = append(in.feeds, feed{from: in, protocol: protocol, family: f})
			}
		}
		in.share(in.options.get("interface-routes"), route.ByConnected)
		for _, table := range in.tables() {
			in.share(table.get("static"), route.ByStatic)
			in.share(table.get("aggregate"), route.ByAggregate)
			in.share(table.get("generate"), route.ByAggregate)
		}
		for rib := range in.options.get("rib").children() {
			if owner, _ := in.table(rib.word); owner == nil {
				in.share(rib, route.ByOther)
			}
		}
		for stanza := range in.stanza.get("protocols").children() {
			families, dynamic := dynamicProtocols[stanza.word]
			if stanza.word == "ospf3" && stanza.has("realm") {
				families = route.Families[:]
			}
			if dynamic && !stanza.has("disable") {
				for _, f := range families {
					in.feeds = append(in.feeds, feed{in, protocolNames[stanza.word], f, stanza, nil})
				}
			}
			if dynamic || stanza.word == "bgp" {
				in.share(stanza, protocolNames[stanza.word])
			}
		}
		if in == s.master() {
			in.receive(in.stanza.get("protocols", "evpn", "ip-prefix-routes"))
		}
		in.takesIn = in.takesIn || in.options.has("instance-import") || in.inVPN()
		in.share(in.options.get("auto-export"), route.ByOther)
	}
}

// receive records a statement that brings routes into the instance from places that are not modelled.
func (in *instance) receive(n *node) {
	if n != nil && in.foreign == nil {
		in.foreign, in.takesIn = in.doubt(n, "routes come into "+in.vrf+" in a way that is not modelled"), true
	}
}

// share follows each rib-group under a stanza to the tables of other instances.
func (in *instance) share(stanza *node, protocol uint32) {
	for n := range stanza.below() {
		if n.word != "rib-group" && n.word != "rib-groups" {
			continue
		}
		for name := range n.below() {
			group := in.master().options.get("rib-groups", name.word)
			if group == nil && name.empty() {
				in.breaks(in.undefined(name, "rib-group"))
			}
			// The first table is the routes' own. If that is inet.3 or the like, they are not followed there.
			var primary *instance
			if tables := group.get("import-rib"); !tables.empty() {
				primary, _ = in.table(tables.first.word)
			}
			for table := range group.get("import-rib").children() {
				to, f := in.table(table.word)
				switch copied := (feed{in, protocol, f, name, group.get("import-policy")}); {
				case to == nil, !to.holdsRoutes():
				case primary == nil && protocol != route.ByConnected:
					to.receive(name)
				case to == in:
				case protocol == route.ByOther:
					to.receive(name)
				case protocol == route.ByBGP:
					in.sharings, to.takesIn = append(in.sharings, sharing{copied, to}), true
				case !slices.Contains(to.feeds, copied):
					to.feeds = append(to.feeds, copied)
				}
			}
		}
	}
}

// holdsRoutes reports whether the instance has unicast tables that serve more than a firewall filter.
func (in *instance) holdsRoutes() bool {
	kind := in.stanza.get("instance-type").text()
	if kind == "forwarding" && slices.ContainsFunc(in.instances, (*instance).importsInstances) {
		return true
	}
	return kind == "" || kind == "vrf" || kind == "virtual-router" || kind == "no-forwarding" || in.stanza.has("protocols", "bgp")
}

// importsInstances reports whether the instance takes routes from others, and has a use for them beyond a firewall filter.
func (in *instance) importsInstances() bool {
	return in.options.has("instance-import") && in.stanza.get("instance-type").text() != "forwarding"
}

// asRouter makes the instance a router, if its neighbors have not.
func (in *instance) asRouter() *network.Router {
	if in.router == nil {
		in.router = in.newRouter(cmp.Or(in.options, in.stanza))
	}
	return in.router
}

// addLeak also keeps the routes that the leak takes in their own instance, even if no neighbor there is sent them.
func (in *instance) addLeak(l network.Leak, from *instance, takes traits) {
	from.asRouter()
	in.asRouter()
	both := slices.Concat([]rm.Stmt{rm.When(rm.Not{Cond: rm.InFamily(l.Family)}, rm.Why{}.Reject())}, rm.Through(l.Export, l.Import))
	from.exports = append(from.exports, &policy{rm.Inline(append(both, rm.Why{}.Accept())...), takes})
	l.From, l.To, l.Import = from.vrf, in.vrf, lower.Inline(rm.Through(in.martianFilter(), l.Import))
	in.device.Leaks = append(in.device.Leaks, &l)
}

// settled returns a chain as a policy that leaves nothing behind in scratch.
func settled(chain *policy) *rm.Policy {
	if chain.defaults {
		return lower.Inline(rm.Through(chain.Policy), clearScratch)
	}
	return chain.Policy
}

// into returns the rib-group's policy for one of its tables.
func (f feed) into(to *instance) *rm.Policy {
	return settled(use{instance: f.from, role: sharingRoutes, between: between{f.from, to}}.chain(f.policy))
}

func (s sharing) lower() {
	senders := s.senders()
	if senders == nil {
		s.to.asRouter()
		s.to.receive(s.at)
		return
	}
	picked := and(byBGP, senders)
	others := rm.When(rm.Not{Cond: picked}, s.from.rule(s.at, "this rib-group is not for such a route").Reject())
	leak := network.Leak{Pos: s.from.pos(s.at), Family: s.family, Export: rm.Inline(others), Import: s.into(s.to), Onward: rm.False}
	s.to.addLeak(leak, s.from, traits{})
}

// senders returns the condition that a route is from a neighbor with the rib-group, or nil if it is for no unicast family.
func (s sharing) senders() rm.Cond {
	names := func(families *node) bool {
		for sub := range families.get(familyNames[s.family]).children() {
			if !otherSubfamilies[sub.word] && !sub.has("rib") && sub.get("rib-group", s.at.word) == s.at {
				return true
			}
		}
		return false
	}
	var sure, perhaps []route.PrefixRange
	used := false
	for _, p := range s.from.peers {
		if !slices.ContainsFunc(p.levels[:], func(level *node) bool { return names(level.get("family")) }) {
			continue
		}
		switch used = true; {
		case p.Interface != "":
			perhaps = append(perhaps, route.OrLonger(route.IPv4.Default()), route.OrLonger(route.IPv6.Default()))
		case names(p.get("family")):
			sure = append(sure, route.OrLonger(cmp.Or(p.Range, route.Host(p.Address))))
		default:
			perhaps = append(perhaps, route.OrLonger(cmp.Or(p.Range, route.Host(p.Address))))
		}
	}
	switch {
	case !used:
		return nil
	case len(sure) == len(s.from.peers):
		return rm.True
	}
	unsure := s.from.unknown(s.at, "it is not confirmed whether this rib-group applies to a neighbor with a family statement of its own")
	return rm.Any{rm.InRanges(route.Peer, sure...), rm.All{rm.InRanges(route.Peer, perhaps...), unsure}}
}

// lowerInstanceImport adds a leak from each instance whose routes the policy may accept.
func (in *instance) lowerInstanceImport() {
	if names := in.options.get("instance-export"); names != nil {
		for _, to := range (use{instance: in, role: leaking, between: between{from: in}}).chain(names).instances {
			if to != in && !to.options.has("instance-import") {
				to.asRouter()
				to.receive(names)
			}
		}
	}
	names := in.options.get("instance-import")
	if names == nil || !in.holdsRoutes() {
		return
	}
	unnamed := use{instance: in, role: leaking, between: between{to: in}}.chain(names)
	sources := unnamed.instances
	if (&endingAnalysis{}).mayAccept(unnamed.Policy) {
		sources = in.instances
	}
	fromVPN := rm.NumberIn{Attr: route.Leaked, Lo: route.LeakedByL3VPN, Hi: route.LeakedByEVPN}
	onward := rm.All{fromVPN, in.unknown(names, "it is not confirmed whether this takes routes that came from the VPN")}
	for _, from := range sources {
		u, chain := use{instance: from, role: leaking, between: between{from, in}}, unnamed
		leak := network.Leak{Pos: in.pos(names), Onward: onward}
		if slices.Contains(unnamed.instances, from) {
			chain = u.chain(names)
			leak.Import = settled(chain)
		} else {
			d := in.doubt(names, "it is not confirmed whether this takes routes from an instance that the policy does not name")
			leak.Import = lower.Inline(rm.Through(settled(chain)), []rm.Stmt{rm.MayReject(d)})
		}
		if from == in || !from.holdsRoutes() || !(&endingAnalysis{}).mayAccept(chain.Policy) {
			continue
		}
		if exports := from.options.get("instance-export"); exports != nil {
			leak.Export = settled(u.chain(exports))
		}
		for _, leak.Family = range route.Families {
			in.addLeak(leak, from, chain.traits)
		}
	}
}

// between is the instances that a policy moves routes between. nil stands for any that the policy does not name.
type between struct{ from, to *instance }

// isInstance lowers a test of one end of a leak.
func (b *termBuilder) isInstance(end, named *instance) rm.Cond {
	if named != nil {
		b.include(traits{instances: []*instance{named}})
	}
	return rm.Const(named != nil && named == end)
}

// atEnd lowers "instance" and "rib" in a policy that moves routes between instances.
func (b *termBuilder) atEnd(n *node, end *instance) rm.Cond {
	if b.role == crossingVPN {
		return b.unknown(n, "it is not confirmed which instance this sees in a VRF's policy")
	}
	return b.anyOf(n, func(name *node) rm.Cond {
		if n.word == "rib" {
			owner, f := b.table(name.word)
			if owner == nil && b.role == leaking {
				return b.unknown(name, "it is not confirmed whether the route counts as being in this table")
			}
			return and(b.isInstance(end, owner), rm.InFamily(f))
		}
		if name.word == "master" {
			return b.isInstance(end, b.master())
		}
		if b.system.named[name.word] == nil {
			return rm.Unknown{Doubt: b.undefined(name, "instance")}
		}
		return b.isInstance(end, b.system.named[name.word])
	})
}

package classic

import (
	"net/netip"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

var protocols = map[string]uint32{
	"bgp": route.ByBGP, "connected": route.ByConnected, "static": route.ByStatic, "ospf": route.ByOSPF, "ospf6": route.ByOSPF,
	"ospfv3": route.ByOSPF, "isis": route.ByISIS, "rip": route.ByRIP, "ripng": route.ByRIP, "eigrp": route.ByEIGRP,
	"kernel": route.ByKernel, "babel": route.ByOther, "nhrp": route.ByOther, "openfabric": route.ByOther, "sharp": route.ByOther,
	"table": route.ByOther, "table-direct": route.ByOther, "local": route.ByOther, "vnc": route.ByOther, "vnc-direct": route.ByOther,
	"mobile": route.ByOther, "odr": route.ByOther, "lisp": route.ByOther, "omp": route.ByOther, "application": route.ByOther,
	"direct": route.ByConnected, "hmm": route.ByOther, "am": route.ByOther, "attached-host": route.ByOther, "dynamic": route.ByOther, "user": route.ByOther,
	"nat-route": route.ByOther,
}

func always[T any](v T) func(use) T { return func(use) T { return v } }

// match reads what follows "match". One that is not understood may go either way.
func (c *config) match(l *line) part[rm.Cond] {
	inverted := c.Syntax == EOS && l.take("invert-result")
	kind, lower := c.readMatch(l)
	if plain := lower; inverted && plain != nil {
		kind, lower = "invert-result "+kind, func(u use) rm.Cond { return rm.Not{Cond: plain(u)} }
	}
	if !l.no && (lower == nil || !l.done()) || kind == "" {
		return part[rm.Cond]{pos: l.pos, lower: always[rm.Cond](rm.Unknown{Doubt: c.notUnderstood(l)})}
	}
	return part[rm.Cond]{l.pos, kind, lower}
}

func (c *config) readMatch(l *line) (kind string, lower func(use) rm.Cond) {
	pos := l.pos
	switch kind = l.keyword(); kind {
	case "ip", "ipv6":
		return c.matchAddress(l, kind)
	case "as-path":
		if ahead := *l; c.Syntax == EOS && ahead.take("length") && !ahead.done() {
			l.word()
			return kind + " length", matchPathLength(l)
		}
		return kind, c.matchLists(l, PathList)
	case "community", "large-community", "extcommunity":
		return kind, c.matchLists(l, ListKind(kind+"-list"))
	case "metric":
		if cond := c.matchNumbers(l, route.MED); cond != nil {
			return kind, always(cond)
		}
	case "tag":
		if cond := c.matchNumbers(l, route.Tag); cond != nil {
			return kind, func(u use) rm.Cond {
				return c.onSession(u).cond(unconfirmed(pos, "that a neighbor's route-map tests tags"), cond, rm.True)
			}
		}
	case "local-preference":
		return kind, c.matchLocalPref(l)
	case "policy-list":
		return kind, c.matchPolicyLists(l)
	case "origin":
		if v, ok := route.Origin.ValueNamed(l.keyword()); ok {
			return kind, always(rm.Is(route.Origin, v))
		}
	case "rpki", "origin-as":
		l.take("validity")
		if v, ok := route.RPKI.ValueNamed(strings.ReplaceAll(l.keyword(), "-", "")); ok {
			return kind, func(use) rm.Cond {
				if !c.rpki && c.rpkiBlock {
					return rm.False
				}
				if !c.rpki {
					return rm.Unknown{Doubt: &rm.Doubt{Pos: pos, Reason: "this file configures no RPKI cache"}}
				}
				return rm.Is(route.RPKI, v)
			}
		}
	case "source-protocol":
		return kind, c.matchProtocols(l)
	case "peer", "src-peer":
		name := l.word()
		return kind, func(u use) rm.Cond {
			if kind == "peer" && u.role == outbound {
				return rm.Unknown{Doubt: unconfirmed(pos, `which neighbor an outbound "match peer" tests`)}
			}
			if c.Syntax == FRR && u.role == crossing {
				// On the way between VRFs, the map is shown the router itself as the route's neighbor.
				return rm.All{rm.Const(!u.leak), elsewhere(pos, "the neighbor that a map between VRFs is shown")}
			}
			return c.matchPeer(pos, name)
		}
	case "interface":
		return kind, c.matchInterfaces(l)
	case "route-type":
		if l.take("local") {
			return kind, always(rm.Is(route.Learned, route.FromLocal))
		}
		if way, ok := waysLearned[strings.ToLower(l.text)]; ok && c.Syntax == EOS {
			l.rest()
			// Other protocols' routes are internal or external too.
			return kind, always[rm.Cond](rm.Any{way, rm.All{rm.Is(route.Learned, route.FromLocal), elsewhere(pos, "the routing table")}})
		}
		l.rest()
		return kind, always(elsewhere(pos, "the routing table"))
	case "probability":
		l.number()
		return kind, always(elsewhere(pos, "chance"))
	case "source-vrf":
		if name := l.word(); c.Syntax == FRR {
			c.testsSource = true
			return kind, func(u use) rm.Cond { return c.matchSource(pos, name, u) }
		}
	default:
		return "", nil
	}
	return kind, nil
}

var waysLearned = map[string]rm.Cond{
	"internal": reflected, "external": rm.Is(route.Learned, route.FromEBGP), "confederation-external": rm.Is(route.Learned, route.FromMember),
}

// matchPathLength reads "= N", "<= N" or ">= N", or two of those with "and".
func matchPathLength(l *line) func(use) rm.Cond {
	var all rm.All
	for len(all) == 0 || l.take("and") {
		count, comparison := rm.PathCount{Of: route.AnyAS, Hi: rm.Unbounded}, l.takeOne("=", "<=", ">=")
		n, ok := l.number()
		if !ok || comparison == "" || n > maxPathLength {
			return nil
		}
		if comparison != "<=" {
			count.Lo = int(n)
		}
		if comparison != ">=" {
			count.Hi = int(n)
		}
		all = append(all, count)
	}
	return always[rm.Cond](all)
}

const maxPathLength = 4000

// elsewhere stands for a match that is understood, but that nothing in the files decides.
func elsewhere(pos source.Pos, what string) rm.Cond {
	return rm.Unknown{Doubt: &rm.Doubt{Pos: pos, Reason: "this match depends on " + what}}
}

// names reads the names of lists up to a closing keyword. Only IOS's kind of map takes several.
func (c *config) names(l *line) []string {
	names := readAll(l, func(word string) (string, bool) {
		return word, word != "exact-match" && word != "any" && word[0] != '!'
	})
	if c.OnMatch && len(names) > 1 {
		return nil
	}
	return names
}

func (c *config) anyList(pos source.Pos, kind ListKind, names []string, a route.Attr, how comparison) rm.Any {
	some := make(rm.Any, len(names))
	for i, name := range names {
		some[i] = c.listCond(pos, listName{kind, name}, a, how)
	}
	return some
}

func (c *config) matchLists(l *line, kind ListKind) func(use) rm.Cond {
	// EOS needs each of several community lists to match, unless it is told otherwise.
	each := c.Syntax == EOS && kind != PathList && !l.take("or-results")
	if c.Syntax == EOS && l.takeOne("instances", "aggregate-role") != "" {
		return nil
	}
	pos, names, how := l.pos, c.names(l), containsAll
	if kind != PathList {
		how = map[string]comparison{"exact-match": exactly, "any": containsAny}[l.takeOne("exact-match", "any")]
	}
	if len(names) == 0 {
		return nil
	}
	return func(u use) rm.Cond {
		if u.role == redistributing && c.RedistributionSkipsBGPMatches == Yes {
			return rm.True
		}
		lists := c.anyList(pos, kind, names, route.Prefix, how)
		var cond rm.Cond = lists
		if each {
			cond = rm.All(lists)
		}
		if u.role == redistributing {
			return c.RedistributionSkipsBGPMatches.cond(unconfirmed(pos, "whether this is tested on a redistributed route"), rm.True, cond)
		}
		return cond
	}
}

func (c *config) matchAddress(l *line, version string) (string, func(use) rm.Cond) {
	pos, f := l.pos, familyOf(version)
	subject := l.keyword()
	a, ok := map[string]route.Attr{"address": route.Prefix, "next-hop": route.NextHop, "route-source": route.Peer}[subject]
	if !ok {
		return "", nil
	}
	form := l.takeOne("prefix-list", "prefix-len", "type", "address")
	if c.Syntax == EOS && form == "" && !l.take("access-list") && l.take("dynamic") {
		return "", nil
	}
	kind := version + " " + subject + " " + form
	var test func() rm.Cond
	switch address, isAddress := parseAddress(l.peek()); {
	case isAddress && a == route.NextHop:
		l.word()
		test = func() rm.Cond { return rm.InRanges(a, route.Exactly(route.Host(address))) }
	case form == "" && c.Syntax == NXOS:
		l.rest()
		test = func() rm.Cond {
			return rm.Unknown{Doubt: unconfirmed(pos, "what BGP makes of an access list, which NX-OS has for policy routing")}
		}
	case form == "" || form == "prefix-list":
		lists := [...][2]ListKind{{AccessList, AccessList6}, {PrefixList, PrefixList6}}[min(len(form), 1)][f]
		if names := c.names(l); len(names) > 0 {
			test = func() rm.Cond { return c.anyList(pos, lists, names, a, containsAll) }
		}
	}
	if test == nil {
		return kind, nil
	}
	return kind, func(u use) rm.Cond {
		cond := test()
		if a == route.NextHop && u.role != inbound || a == route.Peer && u.role >= outbound {
			cond = elsewhere(pos, "an address that only the routing table knows")
		}
		if c.OtherFamilyMatches == No {
			return rm.All{rm.InFamily(f), cond}
		}
		d := unconfirmed(pos, "what this match makes of a route of the other address family")
		return c.OtherFamilyMatches.cond(d, rm.Any{rm.Not{Cond: rm.InFamily(f)}, cond}, rm.All{rm.InFamily(f), cond})
	}
}

func (c *config) matchNumbers(l *line, a route.Attr) rm.Cond {
	var some rm.Any
	for _, n := range readAll(l, route.ParseNumber) {
		if c.OnMatch && (n == 0 || len(some) > 0) {
			return nil // refused
		}
		some = append(some, rm.Is(a, n))
	}
	if len(some) == 0 {
		return nil
	}
	return some
}

// localPrefSet holds where FRR has a value. Its own routes start with the default, but for aggregates.
var localPrefSet = rm.Any{
	rm.Is(route.LocalPrefState, route.LocalPrefPresent),
	rm.All{rm.Is(route.Learned, route.FromLocal), rm.Not{Cond: rm.Is(route.Protocol, route.ByAggregate)}},
}

func (c *config) matchLocalPref(l *line) func(use) rm.Cond {
	var value, zero rm.Any
	for _, n := range readAll(l, route.ParseNumber) {
		value, zero = append(value, rm.Is(route.LocalPref, n)), append(zero, rm.Const(n == 0))
	}
	if len(value) == 0 {
		return nil
	}
	unsetIsZero := rm.Any{rm.All{localPrefSet, value}, rm.All{rm.Not{Cond: localPrefSet}, zero}}
	return always(c.UnsetReadsZero.cond(unconfirmed(l.pos, "what a map sees of a local preference that was never set"), unsetIsZero, value))
}

func (c *config) matchProtocols(l *line) func(use) rm.Cond {
	pos := l.pos
	var some rm.Any
	for !l.done() {
		protocol, ok := protocols[l.keyword()]
		if !ok {
			return nil
		}
		is := rm.Is(route.Protocol, protocol)
		if _, process := l.number(); process || protocol == route.ByOther {
			is = rm.All{is, elsewhere(pos, "the routing table")}
		}
		some = append(some, is)
	}
	// A network statement or an aggregate may count as BGP's, or as the protocol's behind it.
	made := rm.Any{rm.Is(route.Protocol, route.ByAggregate), rm.Is(route.Protocol, route.ByOther)}
	some = append(some, rm.All{made, elsewhere(pos, "the routing table")})
	return always(c.SourceProtocol.cond(unconfirmed(pos, "that this release's BGP has this match, and does not skip it"), some, rm.True))
}

func (c *config) matchPeer(pos source.Pos, name string) rm.Cond {
	if name == "local" {
		return rm.Is(route.Learned, route.FromLocal)
	}
	learned := rm.Not{Cond: rm.Is(route.Learned, route.FromLocal)}
	if a, ok := parseAddress(name); ok {
		return rm.All{learned, rm.InRanges(route.Peer, route.Exactly(route.Host(a)))}
	}
	var members []route.PrefixRange
	for _, p := range c.processes {
		for _, n := range p.neighbors {
			switch {
			case n.group != name && n.name != name:
			case n.address.IsValid() && len(c.processes) == 1:
				members = append(members, route.Exactly(route.Host(n.address)))
			default:
				return rm.All{learned, elsewhere(pos, "a neighbor whose address is not known")}
			}
		}
	}
	inGroup := rm.All{learned, rm.InRanges(route.Peer, members...)}
	if c.Syntax != FRR {
		return inGroup
	}
	return c.has(peerMatchesGroup).cond(c.differs(pos, `"match peer" holds for the members of a group`), inGroup, rm.False)
}

func (c *config) matchInterfaces(l *line) func(use) rm.Cond {
	pos, names := l.pos, strings.Fields(l.rest())
	if len(names) == 0 {
		return nil
	}
	return func(u use) rm.Cond {
		var subnets []netip.Prefix
		for _, name := range names {
			if f := c.findInterface(name); f != nil {
				subnets = append(subnets, f.Addresses...)
			} else {
				return elsewhere(pos, "an interface that this file does not show")
			}
		}
		connected := rm.Is(route.Protocol, route.ByConnected)
		unsure := rm.Any{rm.Not{Cond: connected}, rm.Const(c.unlisted(pos) != nil)}
		return rm.Any{rm.All{connected, exactlyOneOf(subnets)}, rm.All{unsure, elsewhere(pos, "the routing table")}}
	}
}

func exactlyOneOf(prefixes []netip.Prefix) rm.Cond {
	ranges := make([]route.PrefixRange, len(prefixes))
	for i, p := range prefixes {
		ranges[i] = route.Exactly(p)
	}
	return rm.InRanges(route.Prefix, ranges...)
}

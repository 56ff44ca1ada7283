package bird

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// This file answers where a route is from: source, proto and from.
// A protocol's routes are known by their tag, which BIRD has no other use for. Most BGP sessions
// go by the route's peer instead, so that those with the same filters still share their checks.

// tagOf returns the tag that a protocol's routes have.
func (r *reader) tagOf(p *protocol) uint32 {
	if p.kind == "bgp" && p.bgp.neighbor.IsValid() && r.neighbors[p.bgp.neighbor] < 2 {
		return 0
	}
	return p.tag
}

// producer is a kind of protocol that makes unicast routes.
type producer struct {
	protocol   uint32
	preference uint32
	sources    []value
}

func enums(names string) (values []value) {
	for name := range strings.FieldsSeq(names) {
		values = append(values, enum(name))
	}
	return values
}

var producers = map[string]producer{
	"bgp":    {route.ByBGP, 100, enums("RTS_BGP")},
	"direct": {route.ByConnected, 240, enums("RTS_DEVICE")},
	"static": {route.ByStatic, 200, enums("RTS_STATIC")},
	"ospf":   {route.ByOSPF, 150, enums("RTS_OSPF RTS_OSPF_IA RTS_OSPF_EXT1 RTS_OSPF_EXT2")},
	"babel":  {route.ByOther, 130, enums("RTS_BABEL")},
	"rip":    {route.ByRIP, 120, enums("RTS_RIP")},
	"kernel": {route.ByKernel, 10, enums("RTS_INHERIT")},
}

func (c *compiler) source() value {
	if c.protocol != nil {
		return &choice{cases: []choiceCase{{rm.True, c.sourcesOf(c.protocol.kind)}}}
	}
	if c.sources == nil {
		c.sources = &choice{}
		for _, kind := range sortedKeys(producers) {
			p := producers[kind]
			p.sources = c.sourcesOf(kind)
			if p.protocol == route.ByOther && c.hasForeign {
				p.sources = enums("RTS_BABEL RTS_L3VPN RTS_AGGREGATED RTS_PERF RTS_EVPN RTS_BRIDGE")
			}
			c.sources.cases = append(c.sources.cases, choiceCase{rm.Is(route.Protocol, p.protocol), p.sources})
		}
	}
	return c.sources
}

func (c *compiler) protocolName(pos source.Pos) value {
	if c.protocol == nil {
		return protocolName{}
	}
	if c.identified = true; c.protocol.bgp.listen.IsValid() {
		return notGiven(pos, "the name of a dynamic session")
	}
	return text(c.protocol.name)
}

func (c *compiler) sender(t thread, pos source.Pos) []outcome {
	if c.assigned["from"] {
		return []outcome{{t, notModelled(pos, "the value of from, where a filter changes it,")}}
	}
	if c.identified = true; c.protocol != nil && c.protocol.bgp.neighbor.IsValid() {
		return []outcome{{t, address{c.protocol.bgp.neighbor}}}
	}
	var own value = noSender
	if c.hasForeign || c.kinds["rip"] || c.kinds["babel"] {
		own = notGiven(pos, "which router an IGP route is from")
	}
	learned, made := c.split(t, pos, c.isBGP())
	var without thread
	if made.at != nil {
		made, without = c.split(made, pos, c.ownRoutesHaveSender(pos))
	}
	return present(outcome{learned, addressOf{snapshot: snapshot{attr: route.Peer}}}, outcome{made, own}, outcome{without, void{}})
}

// named holds of the routes of the protocols with these names.
func (c *compiler) named(names []value) rm.Cond {
	var found []*protocol
	c.spend(c.pos, len(names))
	for _, v := range names {
		name, _ := v.(text)
		// The two daemons of BIRD 1 may each have a protocol of one name.
		for _, p := range c.byName[string(name)] {
			if !p.bgp.listen.IsValid() {
				found = append(found, p)
			}
		}
	}
	return c.madeBy(found, func(start string) bool {
		return slices.ContainsFunc(names, func(v value) bool { name, _ := v.(text); return strings.HasPrefix(string(name), start) })
	})
}

func (c *compiler) namedLike(pattern string, matches func(string) bool) rm.Cond {
	if c.patterns[pattern] == nil {
		c.spend(c.pos, len(c.protocols))
		found := slices.DeleteFunc(slices.Clone(c.protocols), func(p *protocol) bool { return !matches(p.name) || p.bgp.listen.IsValid() })
		fixed := pattern[:span(pattern, func(c byte) bool { return c != '*' && c != '?' })]
		c.patterns[pattern] = c.madeBy(found, func(start string) bool { return strings.HasPrefix(fixed, start) || strings.HasPrefix(start, fixed) })
	}
	return c.patterns[pattern]
}

// madeBy holds of the routes of some protocols, and perhaps of the dynamic sessions whose names may start as asked.
func (c *compiler) madeBy(protocols []*protocol, mayStart func(string) bool) rm.Cond {
	var some []rm.Cond
	var peers []route.PrefixRange
	for _, p := range protocols {
		switch made, known := producers[p.kind]; {
		case p.disabled.On || !known:
		case c.tagOf(p) != 0:
			some = append(some, rm.All{rm.Is(route.Protocol, made.protocol), rm.Is(route.Tag, p.tag)})
		default:
			peers = append(peers, route.Exactly(route.Host(p.bgp.neighbor)))
		}
	}
	if peers != nil {
		some = append(some, rm.All{byBGP, rm.Is(route.Tag, 0), rm.InRanges(route.Peer, peers...)})
	}
	c.spend(c.pos, len(c.listeners))
	for _, p := range c.listeners {
		if mayStart(p.bgp.dynamicName) {
			some = append(some, rm.All{byBGP, rm.Is(route.Tag, p.tag), c.unknown(notGiven(c.pos, "the name of a dynamic session"))})
		}
	}
	if c.hasForeign {
		// A route that nothing here has made may be of any protocol, so the test cannot be known to fail or to hold.
		return rm.Either{Doubt: c.doubt(notGiven(c.pos, "the protocol of a route from a source that is not modelled")), A: anyOf(some), B: lower.Or(anyOf(some), rm.Is(route.Protocol, route.ByOther))}
	}
	return anyOf(some)
}

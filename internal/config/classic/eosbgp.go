package classic

// This file holds the statements of "router bgp" that only EOS has.

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// everyNeighbor returns the peer whose options all of a process's neighbors inherit.
func (p *process) everyNeighbor() *peer {
	p.every = cmp.Or(p.every, newTemplate("", p.pos))
	return p.every
}

func (c *config) eosSetting(l *line, s scope, flag network.Flag) (known, ok bool) {
	ahead := *l
	switch {
	case ahead.take("bgp") && ahead.takeOne("missing-policy", "allowas-in", "next-hop-unchanged") != "":
		l.word()
		c.peerOption(l, s.everyNeighbor(), s, c.whereIn(s, l))
		return true, true
	case l.take("bgp", "default", "ipv4-unicast", "transport", "ipv6"):
		s.overIPv6 = flag.On
	case l.take("bgp", "route-reflector", "preserve-attributes"):
		s.preserve, s.preserveAlways = flag, network.Flag{On: l.take("always") && flag.On, Pos: l.pos}
	case l.take("default-route", "export"):
		c.exportDefault(l, s)
		return true, true
	case l.take("shutdown"):
		s.shutdown = flag
		l.rest()
	case s.global != nil && !l.no && l.take("local-as"):
		as, isAS := l.as()
		s.as = cmp.Or(as, s.as)
		return true, isAS && l.done()
	case l.take("rpki"):
		if c.rpki = true; l.take("cache") {
			c.skipBlock(l)
		} else {
			c.open(l, &mode{handle: func(l *line) bool { return l.takeOne("ebgp", "ibgp", "redistribute", "validation") != "" }})
		}
		return true, true
	default:
		return false, false
	}
	return true, l.done()
}

// unnamedNeighbor reads "neighbor default" and "neighbor interface".
func (c *config) unnamedNeighbor(l *line, s scope) bool {
	if l.take("default") {
		c.peerOption(l, s.everyNeighbor(), s, c.whereIn(s, l))
		return true
	}
	if !l.take("interface") {
		return false
	}
	names := interfaceRange(l.word())
	ok := l.take("peer-group") && !l.no && len(names) > 0
	group := l.word()
	for _, name := range names {
		if f := c.findInterface(name); f != nil {
			name = f.Name
		}
		n, ahead := s.newPeer(name, l.pos).particular(), *l
		n.group, n.groupPos, n.defined = group, l.pos, true
		ok = ok && (ahead.done() || dynamicAS(&ahead, n)) // the group may give the AS
	}
	if !ok {
		s.doubt = first(s.doubt, c.notUnderstood(l))
	}
	return true
}

const maxInterfaceRange = 1024

// interfaceRange spells out names such as "Et1-3,5" and "Et1/1-4", or returns nil.
func interfaceRange(text string) (names []string) {
	kind := ""
	for item := range strings.SplitSeq(text, ",") {
		digit := strings.IndexAny(item, "0123456789")
		if digit < 0 {
			return nil
		}
		kind, item = cmp.Or(item[:digit], kind), item[digit:]
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			names = append(names, kind+item)
			continue
		}
		stem := from[:strings.LastIndexAny(from, "/.")+1]
		lo, okLo := route.ParseNumber(from[len(stem):])
		hi, okHi := route.ParseNumber(strings.TrimPrefix(to, stem))
		if !okLo || !okHi || hi < lo || uint64(hi-lo)+uint64(len(names)) >= maxInterfaceRange {
			return nil
		}
		for n := range hi - lo + 1 {
			names = append(names, kind+stem+strconv.FormatUint(uint64(lo+n), 10))
		}
	}
	return names
}

// dynamicAS reads the end of a listen range or of "neighbor interface": an AS, or the filter of one.
func dynamicAS(l *line, n *peer) bool {
	n.remote = &option{on: true, pos: l.pos}
	if l.take("peer-filter") {
		n.filter = &option{on: true, pos: l.pos, name: l.word()}
		return n.filter.name != "" && l.done()
	}
	ok := l.take("remote-as")
	as, isAS := l.as()
	n.remote.number = uint32(as)
	return ok && isAS && l.done()
}

// peerFilter holds the AS numbers that a filter may accept.
type peerFilter struct{ accepted route.Hops }

func (c *config) peerFilter(l *line) {
	name := l.word()
	f := cmp.Or(c.peerFilters[name], &peerFilter{})
	c.peerFilters[name] = f
	c.mode = &mode{words: c.words.entry, unknown: func(*line) { f.accepted = route.AnyAS }, handle: func(l *line) bool {
		if l.number(); !l.take("match", "as-range") {
			return l.take("description")
		}
		from, to, isRange := strings.Cut(l.word(), "-")
		lo, okLo := route.ParseASN(from)
		hi, okHi := route.ParseASN(to)
		if !isRange {
			hi, okHi = lo, true
		}
		if !okLo || !okHi {
			lo, hi = 0, route.AnyAS[0].Hi.ASN()
		}
		if !l.take("result", "reject") {
			f.accepted = append(slices.Clip(f.accepted), route.HopRange{Lo: lo.Hop(), Hi: hi.Hop()})
		}
		return true
	}}
}

// mayBeInternal reports whether a filter may let in a neighbor of our own AS.
func (c *config) mayBeInternal(filter *option, own route.ASN) bool {
	f := c.peerFilters[filter.name]
	return f == nil || f.accepted.Has(own.Hop())
}

// eosOption reads the options of a neighbor that are written in EOS's own way. If it fails, it reads nothing.
func (c *config) eosOption(l *line, n *peer, family where) bool {
	ahead := *l
	o := option{where: family, on: !l.no, pos: l.pos, reset: l.byDefault}
	switch {
	case ahead.take("as-path", "remote-as", "replace", "out"):
		o.setting = "as-override"
	case ahead.take("as-path", "prepend-own", "disabled"):
		o.setting = "prepend-own disabled"
	case ahead.take("peer-tag", "out", "discard"), l.no && ahead.take("peer-tag", "out"):
		o.setting, o.name = "peer-tag out", ahead.word()
	case ahead.take("peer-tag", "in"):
		o.setting, o.name = "peer-tag in", ahead.word()
	case ahead.take("route-to-peer"):
		return true
	case ahead.take("remove-private-as", "ingress"):
		ahead.take("replace-as")
		o.setting, o.doubt = "remove-private-as ingress", unconfirmed(l.pos, "when private AS numbers leave a received path, and what is left")
	case ahead.take("link-bandwidth"):
		o.setting = "link-bandwidth"
		ahead.rest()
	case ahead.take("rcf"):
		direction := ahead.takeOne("in", "out")
		if ahead.rest(); direction == "" {
			return false
		}
		o.setting = setting("rcf " + direction)
		if o.on {
			o.doubt = c.controlFunction(l)
		}
	case ahead.take("missing-policy"):
		ahead.take("address-family", "all")
		if ahead.take("include") {
			o.flags = readAll(&ahead, func(word string) (string, bool) { return word, word != "direction" })
		}
		ahead.take("direction")
		direction := ahead.takeOne("in", "out")
		ahead.take("action")
		if o.setting, o.name = setting("missing-policy "+direction), ahead.takeOne("permit", "deny", "deny-in-out"); direction == "" || o.name == "" && o.on {
			return false
		}
	default:
		return false
	}
	if ahead.done() {
		c.setOrInherit(n, o)
	}
	return ahead.done()
}

func (c *config) controlFunction(l *line) *rm.Doubt {
	return c.unsupported(l.pos, "calls a routing control function, which is not modelled and may do anything to a route")
}

// storeCommunityKinds stores a send-community line, which names all the kinds that are sent.
func (c *config) storeCommunityKinds(n *peer, line option) {
	for _, kind := range communityKinds {
		o := line
		o.setting, o.on = setting("send-community "+kind), line.on && (len(line.flags) == 0 || line.has(kind))
		switch earlier := (lineage{peers: []*peer{n}}).get(o.setting, o.where); {
		case o.on:
		case !line.on && len(line.flags) > 0 && !line.has(kind):
			continue
		case line.on && earlier.on:
			o.doubt = unconfirmed(o.pos, "whether a repeated send-community adds to the first or replaces it")
		case line.on && kind == "standard" && line.has("extended"):
			o.doubt = unconfirmed(o.pos, `whether this release sends standard communities with "send-community extended"`)
		}
		c.setOrInherit(n, o)
	}
}

// missingPolicy returns what "missing-policy" does to the routes of one direction.
func (b familyBuilder) missingPolicy(direction string) (block []rm.Stmt) {
	for _, lacking := range []setting{"in", "out"} {
		o, attached := b.get("missing-policy "+lacking), b.get("route-map "+lacking)
		if !o.on || o.name == "permit" || o.name == "deny" && string(lacking) != direction {
			continue
		}
		m := b.maps[attached.name]
		switch {
		case !attached.on && (b.get("prefix-list "+lacking).on || b.get("rcf "+lacking).on):
			block = append(block, rm.MayReject(unconfirmed(o.pos, "whether a filter that is not a route-map counts as a policy")))
		case !attached.on || m == nil:
			block = append(block, rm.Why{Pos: o.pos, Rule: "the neighbor's route-map " + string(lacking) + " is missing"}.Reject())
		case len(o.flags) > 0 && b.lacksNames(m):
			block = append(block, rm.MayReject(unconfirmed(o.pos, "which undefined names make route-map "+m.name+" count as missing")))
		}
	}
	return block
}

// lacksNames reports whether a map uses a name that is not defined.
func (b familyBuilder) lacksNames(m *routeMap) bool {
	b.lowerMap(m, useAt(b.r, inbound, b.kind))
	return m.lacksNames
}

// removePrivateIn returns what may happen to a received path.
func (b familyBuilder) removePrivateIn() []rm.Stmt {
	o := b.get("remove-private-as ingress")
	if !o.on {
		return nil
	}
	return []rm.Stmt{rm.When(rm.InPath(b.Rules.Private), rm.Scramble(o.doubt, touches["as-path"])...)}
}

// outboundDefaults joins the neighbor's own MED and local preference to its outbound map.
func (b familyBuilder) outboundDefaults(p *rm.Policy) *rm.Policy {
	for _, name := range []setting{"metric-out", "export-localpref"} {
		o := b.get(name)
		if !o.on {
			continue
		}
		why := rm.Why{Pos: o.pos}
		set := why.Do(rm.SetMED(o.number)...)
		if name == "export-localpref" {
			set = why.Do(rm.SetLocalPref(o.number, route.LocalPrefPresent)...)
		}
		body := slices.Concat(set, rm.Through(p))
		if used := p.Summary(); (used.Reads|used.Writes)&rm.SummarizeBlock(set).Writes != 0 {
			body = Unconfirmed.block(unconfirmed(o.pos, "whether this is set before or after the route-map runs"), body, slices.Concat(rm.Through(p), set))
		}
		p = rm.Inline(body...)
	}
	return p
}

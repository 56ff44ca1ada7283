package random

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// openbgpd writes OpenBGPD's rules. A rule can have one piece of each key, so the first is kept.
type openbgpd struct{}

var openbgpdKinds = map[route.Attr]string{
	route.Communities: "community", route.LargeCommunities: "large-community", route.ExtCommunities: "ext-community",
}

func keyed(key, format string, args ...any) *piece {
	return &piece{key: key, text: fmt.Sprintf(format, args...)}
}

func (openbgpd) value(a route.Attr, v string) string {
	if a == route.ExtCommunities {
		return strings.Replace(v, ":", " ", 1)
	}
	return v
}

func (openbgpd) prefixIn(g *generator, spans []span) *piece {
	inSet := g.chance(50)
	members := joined(spans, ", ", func(s span) string {
		switch {
		case s.hi == s.block.Bits():
			return s.block.String()
		case s.lo == s.block.Bits() && s.hi == s.block.Addr().BitLen():
			return s.block.String() + " or-longer"
		case !inSet && g.chance(25):
			return fmt.Sprintf("%s prefixlen %d >< %d", s.block, s.lo, s.hi)
		}
		return fmt.Sprintf("%s prefixlen %d - %d", s.block, s.lo, s.hi)
	})
	if !inSet {
		return keyed("prefix", "prefix { %s }", members)
	}
	name := g.name("prefixes")
	return &piece{key: "prefix", text: "prefix-set " + name, defs: fmt.Sprintf("prefix-set %s { %s }\n", name, members)}
}

func (openbgpd) pathHas(_ *generator, as route.ASN, at position) *piece {
	return keyed("path", "%s %d", [...]string{anywhere: "AS", first: "peer-as", last: "source-as"}[at], as)
}

func (o openbgpd) hasCommunities(_ *generator, a route.Attr, values []string) *piece {
	return keyed("community", "%s", joined(values, " ", func(v string) string { return openbgpdKinds[a] + " " + o.value(a, v) }))
}

// OpenBGPD tests neither numbers nor the origin, so other tests stand in.
func (openbgpd) numberIs(_ route.Attr, value uint32) *piece {
	return keyed("length", "max-as-len %d", 1+value%4)
}

func (openbgpd) originIs(origin string) *piece {
	return keyed("ovs", "ovs %s", map[string]string{"igp": "valid", "egp": "invalid", "incomplete": "not-found"}[origin])
}

func (openbgpd) pattern(g *generator, a route.Attr) string {
	if a == route.ExtCommunities && g.rare() {
		return "* *"
	}
	return pick(g, map[route.Attr][]string{
		route.Communities:      {"100:*", "*:1", "*:*", "0:neighbor-as", "neighbor-as:1", "local-as:*"},
		route.LargeCommunities: {"100:*:*", "100:1:*", "*:*:1", "neighbor-as:*:*"},
		route.ExtCommunities:   {"rt *", "rt 100:*", "soo *"},
	}[a]...)
}

func (o openbgpd) ownMatch(g *generator, _ place) *piece {
	place := pick(g, "AS", "source-as", "transit-as", "peer-as")
	switch a := g.communityKind(); g.IntN(6) {
	case 0, 1:
		return keyed("community", "%s %s", openbgpdKinds[a], o.pattern(g, a))
	case 2:
		return keyed("path", "%s %s", place, pick(g, "neighbor-as", "!= "+decimal(g.as()), "64512 - 65534", "100 >< 2001"))
	case 3:
		return keyed("path", "%s { %d, %d, 10 - 1000 }", place, g.seenAS(), g.as())
	case 4:
		name := g.name("ases")
		return &piece{key: "path", text: place + " as-set " + name, defs: fmt.Sprintf("as-set %s { %d %d }\n", name, g.as(), g.seenAS())}
	}
	family := [...]string{"inet", "inet6"}[g.family]
	return keyed("prefix", "%s prefixlen %s %d", family, pick(g, "=", "!=", "<=", ">="), pick(g, g.prefixes...).Bits())
}

func (o openbgpd) editCommunities(g *generator, a route.Attr, how edit, values []string) *piece {
	kind, value := openbgpdKinds[a], o.value(a, values[0])
	switch how {
	case replace:
		return keyed(kind, "%s %s, %[1]s delete %[3]s", kind, value, o.pattern(g, a))
	case remove:
		return keyed(kind, "%s delete %s", kind, value)
	}
	return keyed(kind, "%s %s", kind, value)
}

func (openbgpd) setNumber(a route.Attr, value uint32) *piece {
	name := map[route.Attr]string{route.MED: "med", route.LocalPref: "localpref"}[a]
	return keyed(name, "%s %d", name, value)
}

func (openbgpd) setOrigin(origin string) *piece { return keyed("origin", "origin %s", origin) }

// prepend can choose only between the router's AS and the neighbor's.
func (openbgpd) prepend(as route.ASN, times int) *piece {
	return keyed("prepend", "%s %d", [...]string{"prepend-self", "prepend-neighbor"}[as%2], times)
}

func (openbgpd) ownSet(g *generator, at place) *piece {
	switch g.IntN(6) {
	case 0:
		return keyed("community", "community %s", pick(g, "0:neighbor-as", "local-as:1", "NO_EXPORT"))
	case 1:
		if at.leaves() {
			return pick(g, keyed("hop", "nexthop self"), keyed("hop", "nexthop no-modify"), keyed("override", "as-override"))
		}
	}
	name := pick(g, "med", "localpref")
	return keyed(name, "%s %s%d", name, pick(g, "+", "-"), pick(g, 1, 10, 60))
}

func (openbgpd) routerOptions(g *generator, _ *router) []*piece {
	roas := some(g, 20, func() string {
		p := pick(g, g.prefixes...)
		return fmt.Sprintf("\t%s maxlen %d source-as %d\n", p, min(p.Bits()+2, p.Addr().BitLen()), g.as())
	})
	return []*piece{{text: "roa-set {\n" + strings.Join(roas, "") + "}"}}
}

func (openbgpd) sessionOptions(g *generator, _ *router, s *session) []*piece {
	o := options{g: g}
	offer := func(percent int, texts ...string) { o.offer(percent, &piece{text: pick(g, texts...)}) }
	offer(15, "set nexthop self")
	offer(15, "set localpref 50", "set med +5", "set community 200:1")
	if s.external && s.kind == network.EBGP {
		offer(15, "enforce local-as no")
		offer(10, "transparent-as yes")
		offer(10, "set prepend-self 1", "set prepend-neighbor 1")
	}
	return o.pieces
}

func firstOfEachKey(pieces []*piece) (once []*piece) {
	for _, p := range kept(pieces) {
		if !slices.ContainsFunc(once, func(earlier *piece) bool { return earlier.key == p.key }) {
			once = append(once, p)
		}
	}
	return once
}

// rules writes a policy for one direction of one session. Of a policy with an even number of clauses,
// the last comes first and none is quick, so that the last match decides.
func (openbgpd) rules(p *policy, whom string) string {
	if p.omitted {
		return "allow " + whom + "\n"
	}
	clauses, quick := kept(p.clauses), " quick"
	if len(p.clauses)%2 == 0 {
		quick = ""
		slices.Reverse(clauses)
	}
	pieceText := func(p *piece) string { return p.text }
	return joined(clauses, "", func(c *clause) string {
		verb := [...]string{accept: "allow" + quick, reject: "deny" + quick, goOn: "match"}[c.verdict]
		rule := verb + " " + whom + " " + joined(firstOfEachKey(c.matches), " ", pieceText)
		if sets := firstOfEachKey(c.sets); sets != nil {
			rule += " set { " + joined(sets, ", ", pieceText) + " }"
		}
		return rule + "\n"
	})
}

func (o openbgpd) write(r *router, sessions []*session) (string, string) {
	var text, rules strings.Builder
	fmt.Fprintf(&text, "AS %d\nrouter-id %s\nfib-update no\nconnect-retry 1\n%s%s", r.as, r.id, lines(r.options, "", ""), definitions(r, sessions))
	for _, s := range sessions {
		// A path that does not start with the neighbor's AS would end the session.
		fmt.Fprintf(&text, "neighbor %s {\n\tremote-as %d\n\tlocal-address %s\n\tenforce neighbor-as no\n", s.peer, s.as, s.self)
		if s.external || s.peer.Less(s.self) {
			text.WriteString("\tpassive\n")
		}
		if s.client {
			text.WriteString("\troute-reflector\n")
		}
		text.WriteString(lines(s.options, "", "\t") + "}\n")
		rules.WriteString(o.rules(s.in, "from "+s.peer.String()) + o.rules(s.out, "to "+s.peer.String()))
	}
	return r.name + ".conf", text.String() + rules.String()
}

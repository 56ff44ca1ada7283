package random

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// gobgp writes TOML. A piece's key is its table, and its text the table's lines.
type gobgp struct{}

const (
	conditions = "conditions.bgp-conditions"
	actions    = "actions.bgp-actions"
)

var gobgpKind = map[route.Attr]string{route.Communities: "community", route.LargeCommunities: "large-community", route.ExtCommunities: "ext-community"}

func tomlList(values []string) string { return "[" + joined(values, ", ", strconv.Quote) + "]" }

func entry(table, format string, args ...any) *piece {
	return &piece{key: table, text: fmt.Sprintf(format, args...)}
}

func (gobgp) prefixIn(g *generator, spans []span) *piece {
	name := g.name("prefixes")
	p := entry("conditions.match-prefix-set", "prefix-set = %q\nmatch-set-options = %q", name, pick(g, "any", "any", "invert"))
	p.defs = fmt.Sprintf("[[defined-sets.prefix-sets]]\nprefix-set-name = %q\n", name)
	for i, s := range spans {
		if slices.ContainsFunc(spans[:i], func(other span) bool { return other.block.Overlaps(s.block) }) && !g.rare() {
			continue
		}
		p.defs += fmt.Sprintf("[[defined-sets.prefix-sets.prefix-list]]\nip-prefix = \"%s\"\n", s.block)
		if s.hi > s.block.Bits() {
			p.defs += fmt.Sprintf("masklength-range = \"%d..%d\"\n", pick(g, s.lo, s.lo, s.lo/2), s.hi)
		}
	}
	return p
}

// inSet matches a set of AS paths or of communities.
func (gobgp) inSet(g *generator, kind string, members []string) *piece {
	name := g.name("set")
	option := pick(g, "any", "any", "all", "invert")
	if kind == gobgpKind[route.ExtCommunities] && !g.rare() {
		option = "any"
	}
	p := entry(conditions+".match-"+kind+"-set", "%s-set = %q\nmatch-set-options = %q", kind, name, option)
	p.defs = fmt.Sprintf("[[defined-sets.bgp-defined-sets.%s-sets]]\n%[1]s-set-name = %q\n%[1]s-list = %[3]s\n", kind, name, tomlList(members))
	return p
}

func (b gobgp) pathHas(g *generator, as route.ASN, at position) *piece {
	return b.inSet(g, "as-path", []string{positionRegex(as, at)})
}

func (b gobgp) hasCommunities(g *generator, a route.Attr, values []string) *piece {
	return b.inSet(g, gobgpKind[a], dotted(values))
}

// dotted writes a four-byte AS in an extended community as GoBGP wants it.
func dotted(values []string) []string {
	values = slices.Clone(values)
	for i, v := range values {
		values[i] = strings.Replace(v, "rt:70000:", "rt:1.4464:", 1)
	}
	return values
}

func (gobgp) numberIs(a route.Attr, value uint32) *piece {
	return entry(conditions, "%s = %d", map[route.Attr]string{route.MED: "med-eq", route.LocalPref: "local-pref-eq"}[a], value)
}

func (gobgp) originIs(origin string) *piece { return entry(conditions, "origin-eq = %q", origin) }

func (gobgp) patterns(g *generator, a route.Attr) []string {
	return some(g, 2, func() string {
		if a == route.ExtCommunities {
			return pick(g, "rt:100:.*", "rt:^100:1$", "soo:.*", "rt:.*:1", "rt:192.0.2.9:.*")
		}
		return g.communityRegex(a)
	})
}

func (b gobgp) ownMatch(g *generator, at place) *piece {
	switch g.IntN(10) {
	case 0, 1, 2:
		return b.inSet(g, "as-path", some(g, 2, g.pathRegex))
	case 3, 4, 5:
		a := g.communityKind()
		return b.inSet(g, gobgpKind[a], b.patterns(g, a))
	case 6:
		const comparison = "operator = %q\nvalue = %d"
		if g.chance(30) {
			return entry(conditions+".community-count", comparison, pick(g, "eq", "le"), pick(g, 0, 0, 0, 0, 0, 0, 0, 2))
		}
		return entry(conditions+".as-path-length", comparison, pick(g, "eq", "ge", "le"), g.IntN(4))
	case 7:
		return entry(conditions, "route-type = %q", pick(g, "internal", "external", "local"))
	case 8:
		if at.export && !g.rare() {
			break
		}
		return entry(conditions, "next-hop-in-list = %s", tomlList(some(g, 3, func() string { return pick(g, g.speakers...).peer.String() })))
	}
	return entry(conditions, "afi-safi-in-list = [\"%s-unicast\"]", pick(g, route.IPv4, route.IPv6))
}

func (gobgp) editCommunities(_ *generator, a route.Attr, how edit, values []string) *piece {
	table := "set-" + gobgpKind[a]
	return entry(actions+"."+table, "options = %q\n[policy-definitions.statements.%s.%s.%[3]s-method]\ncommunities-list = %s",
		[...]string{add: "add", replace: "replace", remove: "remove"}[how], actions, table, tomlList(dotted(values)))
}

func (gobgp) setNumber(a route.Attr, value uint32) *piece {
	if a == route.MED {
		return entry(actions, `set-med = "%d"`, value)
	}
	return entry(actions, "set-local-pref = %d", value)
}

func (gobgp) setOrigin(origin string) *piece { return entry(actions, "set-route-origin = %q", origin) }

func (gobgp) prepend(as route.ASN, times int) *piece {
	return entry(actions+".set-as-path-prepend", "as = \"%d\"\nrepeat-n = %d", as, times)
}

func (b gobgp) ownSet(g *generator, at place) *piece {
	switch a := g.communityKind(); g.IntN(6) {
	case 0, 1:
		return b.editCommunities(g, a, remove, b.patterns(g, a))
	case 2:
		if g.rare() {
			return b.editCommunities(g, a, replace, nil)
		}
	case 3:
		return entry(actions+".set-as-path-prepend", "as = \"last-as\"\nrepeat-n = %d", 1+g.IntN(2))
	case 4:
		if at.leaves() {
			return entry(actions, "set-next-hop = %q", pick(g, "self", "unchanged", [...]string{"192.0.2.99", "2001:db8:ffff::99"}[g.family]))
		}
	}
	return entry(actions, `set-med = "%s%d"`, pick(g, "+", "-"), pick(g, 1, 10, 60))
}

const (
	applyPolicy = "apply-policy.config"
	selection   = "route-selection-options.config"
)

func (gobgp) routerOptions(g *generator, _ *router) []*piece {
	o := options{g: g}
	o.offer(20, entry(applyPolicy, `default-import-policy = "reject-route"`))
	o.offer(20, entry(applyPolicy, `default-export-policy = "reject-route"`))
	o.offer(15, entry(selection, "ignore-as-path-length = true"))
	return o.pieces
}

func (gobgp) sessionOptions(g *generator, _ *router, s *session) []*piece {
	o := options{g: g}
	if s.external {
		o.offer(20, entry("as-path-options.config", "allow-own-as = %d", 1+g.IntN(2)))
	}
	if s.external && s.kind == network.EBGP {
		o.offer(20, entry("as-path-options.config", "replace-peer-as = true"))
		o.offer(30, entry("config", "remove-private-as = %q", pick(g, "all", "replace")))
		o.offer(8, entry("config", "local-as = %d", aliasAS))
	}
	return o.pieces
}

// tables writes pieces under their headers. TOML allows a key once, so of two alike the first stands.
func tables(parent string, pieces ...*piece) string {
	var keys []string
	texts, seen := map[string]string{}, map[string]bool{}
	for _, p := range kept(pieces) {
		if name, _, _ := strings.Cut(p.text, " "); !seen[p.key+name] {
			keys, seen[p.key+name] = append(keys, p.key), true
			texts[p.key] += p.text + "\n"
		}
	}
	slices.Sort(keys)
	return joined(slices.Compact(keys), "", func(key string) string { return "[" + parent + "." + key + "]\n" + texts[key] })
}

// write makes every policy global, as GoBGP requires, and confines its statements to its neighbors.
func (gobgp) write(r *router, sessions []*session) (string, string) {
	var body strings.Builder
	var imports, exports []string
	for _, s := range sessions {
		pieces := []*piece{
			entry("config", "neighbor-address = \"%s\"\npeer-as = %d", s.peer, s.as),
			entry("transport.config", "local-address = \"%s\"", s.self), entry("timers.config", "connect-retry = 1\nidle-hold-time-after-reset = 1"),
		}
		if s.client {
			pieces = append(pieces, entry("route-reflector.config", "route-reflector-client = true"))
		}
		if s.client && r.cluster.IsValid() {
			pieces = append(pieces, entry("route-reflector.config", "route-reflector-cluster-id = \"%s\"", r.cluster))
		}
		body.WriteString("[[neighbors]]\n" + tables("neighbors", append(pieces, s.options...)...))
	}
	for _, p := range policies(sessions) {
		var users []string
		for _, s := range sessions {
			if s.in == p {
				imports, users = append(imports, p.name), append(users, s.peer.String())
			} else if s.out == p {
				exports, users = append(exports, p.name), append(users, s.peer.String())
			}
		}
		fmt.Fprintf(&body, "[[defined-sets.neighbor-sets]]\nneighbor-set-name = %q\nneighbor-info-list = %s\n[[policy-definitions]]\nname = %[1]q\n", p.name, tomlList(users))
		for _, c := range kept(p.clauses) {
			pieces := slices.Concat(c.matches, c.sets, []*piece{entry("conditions.match-neighbor-set", "neighbor-set = %q", p.name)})
			if c.verdict != goOn {
				pieces = append(pieces, entry("actions", "route-disposition = %q", [...]string{accept: "accept-route", reject: "reject-route"}[c.verdict]))
			}
			body.WriteString("[[policy-definitions.statements]]\n" + tables("policy-definitions.statements", pieces...))
		}
	}
	global := []*piece{
		entry("config", "as = %d\nrouter-id = \"%s\"", r.as, r.id),
		entry(applyPolicy, "import-policy-list = %s\nexport-policy-list = %s", tomlList(imports), tomlList(distinct(exports))),
		// Without these, the best route depends on the order of messages.
		entry(selection, "external-compare-router-id = true\nalways-compare-med = true"),
	}
	if r.members != nil {
		global = append(global, entry("confederation.config", "enabled = true\nidentifier = %d\nmember-as-list = [%d]", confederation, r.members[0]))
	}
	return r.name + ".toml", tables("global", append(global, r.options...)...) + body.String() + definitions(r, sessions)
}

package junos

import (
	"slices"
	"strconv"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// inertRouteOptions say where a route leads or when it is active, which BGP's policies cannot test.
var inertRouteOptions = setOf(`active passive backup-pe-group bfd-liveness-detection brief full color color2 description discard
	install no-install longest-match no-longest-match lsp-next-hop metric2 metric3 metric4 next-hop next-table p2mp-ldp-next-hop
	p2mp-lsp-next-hop preference preference2 receive reject resolve no-resolve retain no-retain static-lsp-next-hop tag2 algorithm`)

// routeOptions holds the statements that shape a static, aggregate or generated route.
type routeOptions struct {
	community, path, metric, tag, readvertise, policy, qualified, stray *node
	// emptyPath says that no contributor of an aggregate has a path.
	emptyPath bool
}

// read takes a route's own options, which override the defaults.
func (o routeOptions) read(n *node) routeOptions {
	routeGrammar.separate(n)
	for c := range n.children() {
		switch c.word {
		case "community":
			o.community = c
		case "as-path":
			o.path = c
		case "metric":
			o.metric = c
		case "tag":
			o.tag = c
		case "readvertise", "no-readvertise":
			o.readvertise = c
		case "policy":
			o.policy = c
		case "qualified-next-hop":
			if own := c.find("metric", "tag"); own != nil {
				o.qualified = own
			}
		default:
			if !inertRouteOptions[c.word] {
				o.stray = c
			}
		}
	}
	return o
}

// key is equal for options that give the same attributes.
func (o routeOptions) key() string {
	var key strings.Builder
	key.WriteString(strconv.FormatBool(o.emptyPath))
	for _, n := range []*node{o.community, o.path, o.metric, o.tag, o.policy, o.qualified, o.stray} {
		if key.WriteString("\x02"); n != nil {
			key.WriteString(n.word + n.spelling())
		}
	}
	return key.String()
}

// lowerListed makes one origin of all the static, aggregate or generated routes that have the same attributes.
func (b *originBuilder) lowerListed(f feed, kind string) {
	for _, table := range f.from.tables() {
		stanza := table.get(kind)
		defaults := routeOptions{}.read(stanza.get("defaults"))
		lists := map[string]*rm.PrefixList{}
		unreadable := func(n *node) {
			d := b.notUnderstood(n)
			b.add(f, d.Pos, rm.All{rm.InFamily(f.family), rm.Unknown{Doubt: d}}, b.start(f.protocol), rm.Scramble(d, route.Editable))
		}
		for n := range stanza.children() {
			if n.word != "route" && n.word != "defaults" && n.word != "rib-group" && n.word != "iso-route" {
				unreadable(n)
			}
		}
		for n := range stanza.get("route").children() {
			prefix, ok := parsePrefix(n.word)
			o := defaults.read(n)
			if !ok {
				unreadable(n)
				continue
			}
			if route.FamilyOf(prefix.Addr()) != f.family || o.readvertise != nil && o.readvertise.word == "no-readvertise" {
				continue
			}
			o.emptyPath = f.protocol == route.ByAggregate && f.from == b.instance && b.onlyOwnContribute(prefix)
			key := o.key()
			if lists[key] == nil {
				lists[key] = &rm.PrefixList{}
				seeds, body := b.attributes(n, o, f.protocol)
				b.add(f, b.pos(n), and(rm.InList{Attr: route.Prefix, List: lists[key]}, seeds), body).Statements = lists[key]
			}
			lists[key].Entries = append(lists[key].Entries, exactly(prefix, b.pos(n)))
		}
	}
}

// attributes returns what is known of a route before it starts, and the statements that start it.
func (b *originBuilder) attributes(n *node, o routeOptions, protocol uint32) (seeds rm.Cond, body []rm.Stmt) {
	seeds = rm.True
	var free []route.Attr
	path, origin := o.path.find("path"), o.path.find("origin")
	if protocol == route.ByAggregate && path == nil {
		// Contributors that start in this AS leave the path empty, so that much can be shown for certain.
		free = []route.Attr{route.ASPath, route.Origin}
		plain := rm.All{rm.PathStarts{Exact: true}, rm.Is(route.Origin, route.IGP)}
		seeds = rm.All{rm.Not{Cond: rm.InPath(route.AnyMember)}, rm.Any{plain, b.unknown(n, "the route takes its path and origin from its contributors")}}
		if o.emptyPath {
			seeds = rm.All{rm.PathStarts{Exact: true}, seeds}
		}
	}
	body = b.start(protocol, free...)
	set := func(n *node, a route.Attr, v uint32, ok bool) {
		if ok {
			body = append(body, b.why(n).Do(rm.SetNumber{Attr: a, Value: v})...)
		} else if n != nil {
			body = append(body, rm.Scramble(b.notUnderstood(n), route.AttrsOf(a))...)
		}
	}
	v, ok := route.Origin.ValueNamed(origin.text())
	set(origin, route.Origin, v, ok)
	v, ok = route.ParseNumber(o.tag.text())
	set(o.tag, route.Tag, v, ok)
	v, ok = route.ParseNumber(o.metric.text())
	if set(o.metric, route.MED, v, ok); o.metric != nil {
		body = append(body, rm.Why{}.Do(withMED)...)
	}
	if numbers, ok := parsePath(path.value()); ok {
		body = append(body, b.why(path).Do(rm.Prepend{Hops: route.PathOf(numbers...)})...)
	} else if path != nil || o.path != nil && o.path.find("origin", "atomic-aggregate", "aggregator") == nil {
		body = append(body, rm.Scramble(b.notUnderstood(o.path), route.AttrsOf(route.ASPath))...)
	}
	return seeds, slices.Concat(body, b.routeCommunities(o.community), b.unsureAttributes(o))
}

func (b *originBuilder) routeCommunities(n *node) []rm.Stmt {
	c := &community{}
	for value := range n.children() {
		if value.word != "none" {
			c.members = append(c.members, b.member(value))
		}
	}
	return c.add(b.why(n))
}

func (b *originBuilder) unsureAttributes(o routeOptions) (body []rm.Stmt) {
	maybe := func(d *rm.Doubt, attrs route.Attrs) {
		body = append(body, rm.When(rm.Unknown{Doubt: d}, rm.Scramble(d, attrs)...))
	}
	if o.qualified != nil {
		maybe(b.doubt(o.qualified, "the route's metric and tag depend on which next hop is in use"), route.AttrsOf(route.MED, route.HasMED, route.Tag))
	}
	if o.policy != nil && (use{instance: b.instance, role: contributing}).chain(o.policy).writes {
		maybe(b.doubt(o.policy, "the policy on the contributors may change the route's attributes"), route.Editable)
	}
	if o.stray != nil {
		maybe(b.notUnderstood(o.stray), route.Editable)
	}
	return body
}

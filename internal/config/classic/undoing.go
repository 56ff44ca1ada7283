package classic

// This file holds what "no" and "default" do in IOS, EOS and NX-OS, where that is more than to turn a flag off.

import (
	"net/netip"
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// onByDefault are the settings that "default" turns on. It turns any other off, as "no" does.
var onByDefault = phrasesOf(`bgp default ipv4-unicast, bgp enforce-first-as, enforce-first-as, bgp client-to-client, client-to-client,
	graceful-shutdown aware`)

// takeNegation reads the "no" or "default" that a statement may start with.
func (c *config) takeNegation(l *line) {
	if l.text != "no" && l.take("no") {
		l.no = true
		return
	}
	if c.Syntax == FRR || !l.take("default") {
		return
	}
	// "enforce-first-as" is also an option of EOS's neighbors, but those lines start with "neighbor".
	l.byDefault = true
	l.no = !onByDefault.start(l) || strings.Contains(l.text, " transport ")
}

// undoSetting reads the negations that "show running-config all" prints for the settings of a process that are not set.
func (c *config) undoSetting(l *line, s scope) bool {
	if c.Syntax == FRR {
		return false
	}
	ahead := *l
	prefixed := ahead.take("bgp")
	switch {
	case !l.no:
		return prefixed && (ahead.take("client-to-client", "reflection", "intra-cluster") || ahead.take("maxas-limit", "0"))
	case ahead.take("router-id"):
		s.id = netip.Addr{}
	case ahead.take("cluster-id"):
		s.cluster = netip.Addr{}
	case ahead.take("confederation", "identifier"):
		s.confederation = 0
	case ahead.take("confederation", "peers"):
		gone := slices.Concat(readAll(&ahead, parseMembers)...)
		s.members = slices.DeleteFunc(slices.Clone(s.members), func(as route.ASN) bool { return gone == nil || slices.Contains(gone, as) })
		return ahead.done()
	case ahead.take("default", "local-preference"):
		s.localPref = route.DefaultLocalPref
	case ahead.take("asnotation"), ahead.take("asn", "notation"):
		c.oddPaths = nil
	case ahead.take("default-metric"):
		s.table().defaultMED = option{}
	case ahead.take("redistribute", "aggregate"):
	case ahead.takeOne("maxas-limit", "maxcommunity-limit", "maxextcommunity-limit", "suppress-inactive") != "":
		// These add steps, which cannot be taken away one by one.
		return len(s.receive)+len(s.send) == 0
	default:
		return false
	}
	return true
}

// negations returns the options of a neighbor and its templates that turn off what they would inherit, where it is not known that they do.
//
// Take a template with "send-community", and a neighbor with "no send-community". The neighbor may override the template, or it may only
// drop a setting of its own and go on inheriting. NX-OS has "default" besides, and its manuals disagree on which of the two words does which.
// So one reading skips the options in defaults, and the other those in negated.
func (c *config) negations(p *process, n *peer) (defaults, negated []option) {
	if !c.negates {
		return nil, nil
	}
	for _, f := range route.Families {
		g := c.lineage(p, n, where(f))
		for i, holder := range g.peers {
			for _, o := range holder.options {
				if o.on || o.where != where(f) && o.where != everyFamily || !c.mayInheritStill(o) {
					continue
				}
				inherited := lineage{peers: g.peers[i+1:]}.get(o.setting, where(f))
				switch {
				case !inherited.on:
				case o.reset:
					defaults = append(defaults, o)
				default:
					negated = append(negated, o)
				}
			}
		}
	}
	return defaults, negated
}

// mayInheritStill reports whether it is open that an option which is off overrides one that is inherited.
func (c *config) mayInheritStill(o option) bool {
	switch {
	case o.doubt != nil:
		return false
	case c.Syntax == EOS:
		// Arista's own designs turn a group's flags off for a member in this way, but no policy.
		keyword, _, _ := strings.Cut(string(o.setting), " ")
		return c.noIsDefault || neighborSyntax[keyword].directed || keyword == "rcf"
	case c.Syntax == IOS:
		return o.setting != "activate"
	}
	return c.Syntax == NXOS
}

// amendPart is amend for the dialects in which "no" may take one value off a line, and leave the others.
// After "match community A B", it is not confirmed whether "no match community A" leaves B. Unsure stands for what is left then.
func amendPart[T any](c *config, m *routeMap, parts []part[T], p part[T], l *line, unsure func(*rm.Doubt, part[T]) func(use) T) []part[T] {
	if !l.no || c.OnMatch || p.kind == "" {
		return amend(m, parts, p, l.no)
	}
	// The words before the values are "match" or "set", and those of the kind.
	values := func(text string, before int) []string {
		words := strings.Fields(text)
		return words[min(before+len(strings.Fields(p.kind)), len(words)):]
	}
	named, kept := values(p.pos.Raw(), 2), parts[:0]
	for _, q := range parts {
		if q.kind != p.kind {
			kept = append(kept, q)
		} else if len(named) > 0 && !slices.Equal(named, values(q.pos.Raw(), 1)) {
			m.variesByUse = true
			kept = append(kept, part[T]{q.pos, q.kind, unsure(unconfirmed(p.pos, "what this leaves of the line that it names only a part of"), q)})
		}
	}
	return kept
}

func unsureMatch(d *rm.Doubt, _ part[rm.Cond]) func(use) rm.Cond {
	return always[rm.Cond](rm.Unknown{Doubt: d})
}

func unsureSet(d *rm.Doubt, p part[[]rm.Stmt]) func(use) []rm.Stmt {
	return func(u use) []rm.Stmt {
		return []rm.Stmt{rm.When(rm.Unknown{Doubt: d}, rm.Scramble(d, rm.SummarizeBlock(p.lower(u)).Writes)...)}
	}
}

// setOrInherit stores an option, unless it only takes the peer's own setting away, which uncovers what is inherited.
func (c *config) setOrInherit(n *peer, o option) {
	n.unset(o)
	// EOS prints "no" in an address family for what is not set there, and the peer's general setting then holds.
	general := lineage{peers: []*peer{n}}.get(o.setting, everyFamily)
	if o.on || c.Syntax == NXOS || !o.reset && (c.Syntax != EOS || !general.on) {
		n.set(o)
	}
}

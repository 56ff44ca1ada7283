package classic

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// The options that decide whether a session comes up or what it carries, and that change no function.
// A phrase comes before any that it starts with.
var (
	sessionGuards = []string{
		"password", "ao", "ttl-security", "ttl", "ebgp-multihop", "enforce-multihop", "disable-connected-check", "passive", "port",
		"transport connection-mode", "transport remote-port", "dont-capability-negotiate", "override-capability",
		"strict-capability-match", "capability extended-nexthop", "capability suppress", "maximum-peers", "next-hop address-family",
	}
	familyGuards = []string{
		"maximum-prefix", "maximum-routes", "maximum-accepted-routes", "disable-addpath-rx", "addpath-rx-paths-limit",
		"additional-paths receive", "additional-paths send", "additional-paths disable", "capability additional-paths send",
		"capability additional-paths receive",
	}
	anyGuard = phrasesOf(strings.Join(slices.Concat(sessionGuards, familyGuards), ","))
)

// isGuard reports whether a line gives a neighbor one of those options. It reads a copy of the line.
func isGuard(l line) bool {
	return l.take("neighbor") && l.word() != "" && anyGuard.start(&l)
}

// noteGuard records an option if it is one of those above. It reads a copy of the line.
func (c *config) noteGuard(l line, n *peer, s scope, family where) {
	reset := c.Syntax == NXOS && !l.no && l.take("default")
	if !anyGuard.start(&l) {
		return
	}
	takes := func(phrase string) bool { return l.take(strings.Fields(phrase)...) }
	o := option{where: everyFamily, on: !l.no && !reset, pos: l.pos}
	if i := slices.IndexFunc(sessionGuards, takes); i >= 0 {
		o.setting = setting(sessionGuards[i])
	} else if i := slices.IndexFunc(familyGuards, takes); i >= 0 {
		o.setting, o.where = setting(familyGuards[i]), family
		if s.other {
			// The scope does not say which family it is, so each wording is an option of its own.
			o.setting, o.where = setting(familyGuards[i]+" of another family\x00"+l.text), everyFamily
		}
	}
	o.name = strings.Join(strings.Fields(l.rest()), " ")
	// The list is copied, since a group's copy in a VRF shares it.
	guards := slices.DeleteFunc(slices.Clone(n.guards), func(q option) bool { return q.setting == o.setting && q.where == o.where })
	// Taking an option away uncovers the group's, except in EOS, where "no" overrides it.
	if o.on || reset || c.Syntax == EOS {
		guards = append(guards, o)
	}
	n.particular().guards = guards
}

// guardsInForce returns the nearest of each option that a lineage has for a family, or for the whole session.
func (g lineage) guardsInForce(family where) []option {
	var nearest []option
	for _, n := range g.peers {
		for _, wanted := range []where{family, everyFamily} {
			for _, o := range n.guards {
				if o.where == wanted && !slices.ContainsFunc(nearest, func(q option) bool { return q.setting == o.setting }) {
					nearest = append(nearest, o)
				}
			}
		}
	}
	return slices.DeleteFunc(nearest, func(o option) bool { return !o.on })
}

// safeguards returns a neighbor's. Those that share their settings, and have no such option of their own, share these too.
func (c *config) safeguards(p *process, n *peer, settings *network.Settings) *network.Safeguards {
	if shared := c.sharedGuards[settings]; shared != nil && len(n.guards) == 0 {
		return shared
	}
	made := &network.Safeguards{}
	for _, o := range c.lineage(p, n, everyFamily).guardsInForce(everyFamily) {
		name, _, _ := strings.Cut(string(o.setting), "\x00")
		if slices.Contains(familyGuards, name) {
			continue
		}
		made.AddOption(o.pos, name, o.name)
		switch {
		case name == "password", name == "ao":
			made.Authenticated = o.flag()
		case name == "ttl-security", name == "ttl" && strings.HasPrefix(o.name, "maximum-hops"):
			made.TTLSecurity = o.flag()
		}
	}
	for _, f := range route.Families {
		if !settings.Carries(f) {
			continue
		}
		g, family := c.lineage(p, n, where(f)), &made.Families[f]
		family.PolicyIn, family.PolicyOut = g.attached("in", f), g.attached("out", f)
		for _, o := range g.guardsInForce(where(f)) {
			if slices.Contains(familyGuards, string(o.setting)) {
				made.AddOption(o.pos, f.String()+" "+string(o.setting), o.name)
				family.Limit = family.Limit.Tighter(o.limit())
			}
		}
	}
	if len(n.guards) == 0 {
		if c.sharedGuards == nil {
			c.sharedGuards = map[*network.Settings]*network.Safeguards{}
		}
		c.sharedGuards[settings] = made
	}
	return made
}

// attached returns the first filter that a lineage has in a direction.
func (g lineage) attached(direction setting, f route.Family) network.Flag {
	for _, kind := range []setting{"route-map ", "prefix-list ", "filter-list ", "distribute-list ", "rcf "} {
		if o := g.get(kind+direction, where(f)); o.on {
			return o.flag()
		}
	}
	return network.Flag{}
}

// limit reads an option such as "maximum-prefix 100 80 warning-only". Any other has none.
func (o option) limit() network.PrefixLimit {
	words := strings.Fields(strings.ToLower(o.name))
	if !strings.HasPrefix(string(o.setting), "maximum-") || len(words) == 0 {
		return network.PrefixLimit{}
	}
	most, _ := route.ParseNumber(words[0])
	keyword := "warning-only" // which may be shortened
	warns := slices.ContainsFunc(words, func(word string) bool { return word[0] == 'w' && strings.HasPrefix(keyword, word) })
	return network.PrefixLimit{Pos: o.pos, Max: most, WarnsOnly: warns}
}

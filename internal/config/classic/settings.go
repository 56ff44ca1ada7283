package classic

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// lineage is a neighbor and all that it inherits from, nearest first.
type lineage struct {
	peers []*peer
	doubt *rm.Doubt // something that it inherits from is missing
	// skip holds the options that this reading ignores.
	skip []option
}

func (c *config) lineage(p *process, n *peer, family where) lineage {
	g := lineage{peers: make([]*peer, 0, 2)}
	c.inherit(&g, p, n, family, nil)
	for ; p != nil; p = p.global {
		if p.every != nil {
			g.peers = append(g.peers, p.every)
		}
	}
	return g
}

// inherit adds a peer to a lineage, and then its templates and its group. Heirs holds the templates that lead to it.
func (c *config) inherit(g *lineage, p *process, n *peer, family where, heirs []*peer) {
	if slices.Contains(g.peers, n) {
		return
	}
	if len(g.peers) == maxAncestors {
		c.refuse(g.peers[0].pos, "this neighbor inherits from more than %d templates and groups, which is the limit", maxAncestors-1)
		return
	}
	g.peers = append(g.peers, n)
	if len(n.inherits) > 1 {
		slices.SortStableFunc(n.inherits, func(a, b option) int { return cmp.Compare(b.number, a.number) })
	}
	for _, o := range n.inherits {
		switch t := c.templates[o.name]; {
		case t == nil && c.Syntax == NXOS:
			c.warnUndefined(o.pos, "template", o.name, "nothing is inherited")
		case t == nil:
			g.doubt = first(g.doubt, c.unsupported(o.pos, "names a template that is not defined"))
		case t == n || slices.Contains(heirs, t):
			g.doubt = first(g.doubt, c.unsupported(o.pos, "closes a loop of templates"))
		case o.where == family || o.where == everyFamily:
			c.inherit(g, p, t, family, append(heirs, n))
		}
	}
	if group := p.groupOf(n); group != nil {
		c.inherit(g, p, group, family, nil)
	} else if n.group != "" {
		g.doubt = first(g.doubt, c.unsupported(n.groupPos, "names a peer group that is not defined"))
	}
}

func (p *process) groupOf(n *peer) *peer {
	group := p.peers[n.group]
	if group == nil && p.global != nil {
		group = p.global.peers[n.group]
	}
	if group == nil || !group.isGroup {
		return nil
	}
	return group
}

// get returns the nearest option. Its position is unknown if there is none.
func (g lineage) get(name setting, family where) option {
	for _, n := range g.peers {
		var general *option
		for i := range n.options {
			switch o := &n.options[i]; {
			case o.setting != name || slices.ContainsFunc(g.skip, func(s option) bool { return s.pos == o.pos }):
			case o.where == family:
				return *o
			case o.where == everyFamily:
				general = o
			}
		}
		if general != nil {
			return *general
		}
	}
	return option{}
}

// sharing is all that differs between neighbors without options of their own, but for their names.
type sharing struct {
	group        string
	remote, from *option
	active       activation
	overIPv6     bool // where activation depends on it
	firstAS      network.Flag
}

// sharingSettings is what the settings of such a neighbor depend on.
type sharingSettings struct {
	sharing
	kind network.Kind
}

func (c *config) lowerNeighbors(p *process, r *network.Router) {
	settings := map[sharingSettings]*network.Settings{}
	all := make([]network.Neighbor, len(p.neighbors))
	r.Neighbors = make([]*network.Neighbor, 0, len(all))
	// A group's members mostly come in a row, and then each is a copy of the one before.
	var last *network.Neighbor
	var lastKey sharing
	for i, n := range p.neighbors {
		out, key := &all[i], sharing{n.group, n.remote, n.from, *n.active, c.Syntax == EOS && n.overIPv6(), p.firstASFor(n)}
		plain := len(n.options)+len(n.inherits) == 0 && n.description == ""
		if plain && last != nil && key == lastKey {
			*out = *last
		} else if last = nil; !c.lowerNeighbor(p, r, n, out, key, settings) {
			continue
		} else if plain && p.groupOf(n) != nil {
			last, lastKey = out, key
		}
		if out.Pos, out.Address, out.Range, out.Interface = n.pos, n.address, n.listen, ""; !n.address.IsValid() && !n.listen.IsValid() {
			out.Interface = n.name
		}
		_, out.Zone, _ = strings.Cut(n.name, "%")
		r.Neighbors = append(r.Neighbors, out)
	}
	c.shareUpdates(r)
}

// lowerNeighbor fills in all of a neighbor but its name, and reports whether the router takes it.
func (c *config) lowerNeighbor(p *process, r *network.Router, n *peer, out *network.Neighbor, key sharing, shared map[sharingSettings]*network.Settings) bool {
	g := c.lineage(p, n, everyFamily)
	var remote, from option
	var filter *option
	for _, ancestor := range slices.Backward(g.peers) {
		out.Description = cmp.Or(ancestor.description, out.Description)
		if o := ancestor.remote; o != nil && o.on {
			remote, filter = *o, ancestor.filter
		}
		if o := ancestor.from; o != nil && o.on {
			from = *o
		}
	}
	if !remote.on && g.doubt == nil && g.get("unknown", everyFamily).doubt == nil {
		c.orphan(n, p)
		return false
	}
	out.Group = n.group
	for _, o := range n.inherits {
		if name, ok := strings.CutPrefix(o.name, "peer "); ok {
			out.Group = name
		}
	}
	if out.AS = route.ASN(remote.number); remote.name == "internal" {
		out.AS = r.AS
	}
	if address, ok := parseAddress(from.name); ok {
		out.Source = address
	} else if out.SourceInterface = from.name; from.name != "" {
		if f := c.findInterface(from.name); f != nil {
			out.SourceInterface = f.Name
		}
	}
	key.remote, key.from = nil, nil
	kind := r.KindOf(out.AS)
	plain := len(n.options)+len(n.inherits) == 0 && g.doubt == nil
	if out.Settings = shared[sharingSettings{key, kind}]; !plain || out.Settings == nil {
		out.Settings = c.readings(p, r, n, kind)
	}
	if plain {
		shared[sharingSettings{key, kind}] = out.Settings
	}
	if filter != nil && c.mayBeInternal(filter, r.AS) {
		either := *out.Settings
		either.Or = &network.Reading{Settings: c.readings(p, r, n, network.IBGP), Doubt: &rm.Doubt{Pos: filter.pos, Reason: "the neighbor may be in our own AS"}}
		if out.Or != nil {
			either = *unknownSettings(&either, out.Or.Doubt)
		}
		out.Settings = &either
	}
	if alias := out.LocalAS; alias.AS != 0 && (kind != network.EBGP || alias.AS == out.AS || alias.AS == r.AS) {
		out.Settings = unknownSettings(out.Settings, c.unsupported(alias.Pos, "is modelled only on eBGP sessions, with an AS that neither end has"))
	}
	if alias := out.LocalAS; alias.AS != 0 && c.Syntax == FRR && r.Confederation != 0 {
		out.Settings = unknownSettings(out.Settings, c.unsupported(alias.Pos, "is left out of sent paths by some releases, in a confederation"))
	}
	if group := p.groupOf(n); group != nil && c.Syntax != EOS && n.remote.numbered() && group.remote.numbered() && n.remote.number != group.remote.number {
		out.Settings = unknownSettings(out.Settings, c.unsupported(n.remote.pos, "disagrees with the AS of its group, on line %d", group.remote.pos.Line))
	}
	return true
}

// numbered reports whether a remote-as, which may be nil, gives a number.
func (o *option) numbered() bool { return o != nil && o.on && o.name == "" }

func (n *peer) overIPv6() bool {
	return n.address.Is6() || n.listen.Addr().Is6() || !n.address.IsValid() && !n.listen.IsValid()
}

// unknownSettings returns a copy in which anything may happen to routes.
func unknownSettings(s *network.Settings, d *rm.Doubt) *network.Settings {
	amended := *s
	for f := range amended.Families {
		amended.Families[f].In.Unknown, amended.Families[f].Out.Unknown = d, d
	}
	return &amended
}

// orphan reports statements about a neighbor that has no AS. The router refuses them, so there is no session.
func (c *config) orphan(n *peer, p *process) {
	var names []string
	for name, other := range p.peers {
		if len(c.device.Warnings) > maxSuggestions {
			break
		}
		if other.isGroup || other.remote != nil || other.group != "" {
			names = append(names, name)
		}
	}
	c.warn(n.pos, "neighbor %s has no remote-as, so there is no session and its settings do nothing%s", n.name, source.Nearest(n.name, names))
}

// readings returns a neighbor's settings, and another reading if the router may ignore some of them.
func (c *config) readings(p *process, r *network.Router, n *peer, kind network.Kind) *network.Settings {
	var skip []option
	var doubt *rm.Doubt
	ignorable := func(o option, reason string) {
		skip, doubt = append(skip, o), first(doubt, &rm.Doubt{Pos: o.pos, Reason: reason})
		c.warn(o.pos, "%s", reason)
	}
	group := p.groupOf(n)
	for _, holder := range []*peer{n, cmp.Or(group, &peer{particulars: noParticulars})} {
		for _, o := range holder.options {
			if o.early {
				ignorable(o, "the router may refuse this line, which comes before "+holder.name+" is defined")
			} else if rival := holder.rival(o); rival.on && rival.pos.Line < o.pos.Line {
				ignorable(o, "the router refuses a prefix-list and a distribute-list in one direction")
			} else if holder == n && group != nil && c.mayIgnore(o, group) {
				ignorable(o, "the router may ignore this setting, and use peer group "+group.name+"'s")
			}
		}
	}
	defaults, negated := c.negations(p, n)
	for _, o := range slices.Concat(negated, defaults) {
		doubt = first(doubt, unconfirmed(o.pos, "whether this overrides the setting that is inherited, or leaves it in force"))
	}
	skip = append(skip, negated...)
	settings := c.settings(p, r, n, kind, defaults)
	if doubt != nil {
		settings.Or = &network.Reading{Doubt: doubt, Settings: c.settings(p, r, n, kind, skip)}
	}
	return settings
}

// rival returns the option that excludes a prefix-list or a distribute-list.
func (n *peer) rival(o option) option {
	name, ok := rivals[o.setting]
	if !ok {
		return option{}
	}
	return lineage{peers: []*peer{n}}.get(name, o.where)
}

var rivals = map[setting]setting{
	"prefix-list in": "distribute-list in", "prefix-list out": "distribute-list out",
	"distribute-list in": "prefix-list in", "distribute-list out": "prefix-list out",
}

// mayIgnore reports whether a member's option may fail to override its group's.
func (c *config) mayIgnore(o option, group *peer) bool {
	if c.Syntax == EOS {
		// It is not known whether a member's general setting beats its group's for one family.
		return o.where == everyFamily && slices.ContainsFunc(group.options, func(q option) bool {
			return q.setting == o.setting && q.where != everyFamily && (q.on != o.on || q.name != o.name || q.number != o.number)
		})
	}
	inherited := lineage{peers: []*peer{group}}.get(o.setting, o.where)
	// A later line of the group replaces the member's for these, and for any option in the oldest releases of FRR.
	overrides := o.setting == "activate" || o.setting == "local-role" || c.Releases != nil && c.Releases.Older
	usual := c.SendsByDefault && strings.HasPrefix(string(o.setting), "send-community")
	return (inherited.on != o.on || inherited.name != o.name) && c.MayIgnoreOverride(Override{
		Outbound:  outboundOptions.start(&line{text: string(o.setting)}),
		ToDefault: o.setting != "activate" && inherited.pos.Known() && inherited.on != o.on && o.on == usual,
		Earlier:   overrides && inherited.pos.Line > o.pos.Line,
	})
}

var outboundOptions = phrasesOf(`route-map out, prefix-list out, filter-list out, distribute-list out, unsuppress-map`)

func (c *config) settings(p *process, r *network.Router, n *peer, kind network.Kind, skip []option) *network.Settings {
	s := &network.Settings{Kind: kind}
	if c.hasVPNs || p.vpnActive != [len(vpns)]network.Flag{} {
		for _, vpn := range vpns {
			s.VPN[vpn] = c.vpnSession(p, r, n, kind, vpn, skip)
		}
	}
	for _, f := range route.Families {
		g := c.lineage(p, n, where(f))
		g.skip = skip
		b := familyBuilder{c, p, r, kind, f, g}
		if s.Families[f] = b.family(n); c.ChecksPeerAS && s.Families[f].Active.On {
			b.checkPeerAS(&s.SenderLoops, f == route.IPv6 && s.Families[route.IPv4].Active.On)
		}
		if f == route.IPv6 {
			continue // the rest is the same for both
		}
		s.Solo, s.Shutdown, s.FirstAS = b.get("solo").flag(), b.get("shutdown").flag(), p.firstAS
		if p.shutdown.On {
			s.Shutdown = p.shutdown
		}
		if o := b.get("enforce-first-as"); o.pos.Known() {
			s.FirstAS = o.flag()
		}
		b.checkFirstAS(n, s)
		if o := b.get("local-as"); o.on {
			s.LocalAS = network.LocalAS{AS: route.ASN(o.number), Pos: o.pos, NoPrepend: o.has("no-prepend"), Replace: o.has("replace-as")}
		}
		if o := b.get("sender-as-path-loop-detection"); o.on {
			s.SenderLoops = network.SenderLoops{Pos: o.pos, Anywhere: true}
			if !s.Solo.On {
				s.SenderLoops.Unsure = &rm.Doubt{Pos: o.pos, Reason: `without "solo", some releases send a route whose path holds the neighbor's AS even so`}
			} else {
				s.SenderLoops.Unsure = b.mayNotInherit(o)
			}
		}
	}
	familyBuilder{c, p, r, kind, route.IPv4, lineage{peers: c.lineage(p, n, everyFamily).peers, skip: skip}}.setRole(n, s)
	return s
}

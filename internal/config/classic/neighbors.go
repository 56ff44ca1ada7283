package classic

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// peer is a neighbor, a listen range, a peer group or a template.
type peer struct {
	name     string
	pos      source.Pos
	address  netip.Addr
	isGroup  bool
	defined  bool // so far: it has an AS, a group, an interface or a template
	group    string
	groupPos source.Pos
	active   *activation // by default, when it was defined
	*particulars
}

type activation [len(route.Families)]network.Flag

// particulars is what a peer has besides its name and group. Most members of a
// large group have none and share noParticulars, which must never be changed.
type particulars struct {
	listen      netip.Prefix
	description string
	// remote is the remote-as, from the update-source, and filter what limits an AS that is not configured. Any may
	// be nil. They stand apart from the options because neighbors that differ only in them share their settings.
	remote, from, filter *option
	options              []option
	inherits             []option // templates, each with its sequence number
}

var noParticulars = &particulars{}

// particular readies a peer for changes to its particulars.
func (n *peer) particular() *peer {
	if n.particulars == noParticulars {
		n.particulars = &particulars{}
	}
	return n
}

// newTemplate returns a peer that is only inherited from.
func newTemplate(name string, pos source.Pos) *peer {
	return &peer{name: name, pos: pos, defined: true, particulars: &particulars{}}
}

// setting names an option: its keyword and, if it has one, its direction.
type setting string

// where is the family that an option is for, or the whole session.
type where uint8

const everyFamily = where(len(route.Families))

// option is one setting of a peer. Its fields are used as its statement needs.
type option struct {
	setting setting
	where   where
	on      bool
	pos     source.Pos
	name    string
	number  uint32
	flags   []string
	doubt   *rm.Doubt
	reset   bool // it is turned off by "default"
	early   bool // it comes before its neighbor is defined
}

func (o option) flag() network.Flag   { return network.Flag{On: o.on, Pos: o.pos} }
func (o option) has(flag string) bool { return slices.Contains(o.flags, flag) }

// syntax says what follows an option's keyword.
type syntax struct {
	session  bool // not per family
	directed bool // a name, and then in or out
	name     bool
	number   bool // optional
	flags    string
	// drops is set for an option that can only keep routes back, in a way that is not modelled.
	drops string
	// only holds the branches that have the option, if not all do.
	only []Syntax
}

var onlyEOS, onlyNXOS = []Syntax{EOS}, []Syntax{NXOS}

var neighborSyntax = map[string]syntax{
	"activate":                      {},
	"route-map":                     {directed: true},
	"prefix-list":                   {directed: true},
	"filter-list":                   {directed: true},
	"distribute-list":               {directed: true},
	"unsuppress-map":                {name: true},
	"soo":                           {name: true},
	"weight":                        {number: true},
	"allowas-in":                    {number: true, flags: "origin"},
	"dmzlink-bw":                    {},
	"announce":                      {flags: "rpki state"},
	"aigp":                          {}, // what follows it changes the MED or adds a community
	"as-override":                   {},
	"remove-private-as":             {flags: "all replace-as"},
	"route-reflector-client":        {},
	"route-server-client":           {},
	"next-hop-self":                 {flags: "force all"},
	"next-hop-unchanged":            {flags: "allpaths"},
	"attribute-unchanged":           {flags: "as-path next-hop med"},
	"send-community":                {flags: "standard extended large both all"},
	"advertise-map":                 {name: true, only: []Syntax{IOS, FRR, NXOS}},
	"default-originate":             {},
	"shutdown":                      {session: true},
	"local-as":                      {session: true, flags: "no-prepend replace-as"},
	"enforce-first-as":              {session: true},
	"solo":                          {session: true},
	"sender-as-path-loop-detection": {session: true},
	"graceful-shutdown":             {session: true},
	"maximum-prefix-out":            {drops: "the neighbor is sent only so many routes"},
	"capability":                    {drops: "the neighbor may ask for routes to be filtered"},
	"path-attribute":                {session: true, drops: "a route that has this attribute is dropped"},
	"local-role":                    {session: true, only: []Syntax{FRR}},
	"maximum-advertised-routes":     {only: onlyEOS, drops: "the neighbor is sent only so many routes"},
	"import-localpref":              {only: onlyEOS, number: true},
	"export-localpref":              {only: onlyEOS, number: true},
	"metric-out":                    {only: onlyEOS, number: true},
	"next-hop-peer":                 {only: onlyEOS},
	"disable-peer-as-check":         {only: onlyNXOS},
	"suppress-inactive":             {only: onlyNXOS, drops: "whether a route is sent depends on the routing table"},
}

func (p *process) newPeer(name string, pos source.Pos) *peer {
	if len(p.spare) == 0 {
		p.spare = make([]peer, min(len(p.neighbors)/4+1, 256))
	}
	if p.lastActive == nil || *p.lastActive != p.active {
		p.lastActive = new(p.active)
	}
	n := &p.spare[0]
	n.name, n.pos, n.active, n.particulars, p.spare = name, pos, p.lastActive, noParticulars, p.spare[1:]
	p.peers[name], p.neighbors = n, append(p.neighbors, n)
	return n
}

func (p *process) makeGroup(n *peer) {
	// It is nearly always the last.
	for i := len(p.neighbors) - 1; i >= 0 && !n.isGroup; i-- {
		if p.neighbors[i] == n {
			p.neighbors, n.isGroup = slices.Delete(p.neighbors, i, i+1), true
		}
	}
}

// remove takes a neighbor away, or a group and its members.
func (p *process) remove(name string) {
	n := p.peers[name]
	delete(p.peers, name)
	p.neighbors = slices.DeleteFunc(p.neighbors, func(m *peer) bool { return m == n || m.group == name })
}

func (c *config) namesGroup(l line) bool {
	return l.take("peer-group") || c.Syntax == EOS && l.take("peer", "group")
}

func (c *config) labeled(l *line) *rm.Doubt {
	return c.unsupported(l.pos, "carries labeled routes, which share the unicast table")
}

func (c *config) neighbor(l *line, s scope) {
	switch {
	case c.Syntax == NXOS:
		c.neighborBlock(l, s.process)
		return
	case c.Syntax == EOS && c.unnamedNeighbor(l, s):
		return
	}
	name := l.word()
	address, isAddress := parseAddress(name)
	if address.Is6() && !address.IsLinkLocalUnicast() {
		name = address.String() // IPv4's have one spelling
	}
	n := s.peers[name]
	if n == nil && s.global != nil && !isAddress && !c.namesGroup(*l) {
		// In a VRF, the options of a global group count for that VRF only.
		if g := s.global.peers[name]; g != nil {
			clone := *g
			clone.particulars = new(*g.particulars)
			clone.options, clone.inherits = slices.Clone(g.options), slices.Clone(g.inherits)
			n, s.peers[name] = &clone, &clone
		}
	}
	if ahead := *l; l.no && (l.done() || isAddress && c.Syntax != EOS && ahead.take("remote-as") || n != nil && n.isGroup && c.namesGroup(ahead)) {
		s.remove(name)
		return
	}
	if n == nil {
		n = s.newPeer(name, l.pos)
		switch n.address = address; {
		case c.Syntax == EOS:
			// Any statement defines a neighbor, and any other name is a group's.
			if n.defined = true; !isAddress && !strings.Contains(name, "%") {
				s.makeGroup(n)
			}
		case s.global != nil:
			n.active = new(*n.active)
			n.active[s.family] = network.Flag{On: true}
		}
	}
	if l.take("interface") {
		n.defined = n.defined || !isAddress
		if l.take("v6only"); isAddress || l.done() {
			if isAddress && !address.IsLinkLocalUnicast() {
				n.particular().from = &option{on: true, name: l.word()}
			}
			return
		}
	}
	if c.namesGroup(*l) {
		l.take("peer")
		l.word()
		n.defined = true
		if !l.done() && !l.no {
			c.joinGroup(n)
		}
		if group := l.peek(); n.group != "" && group != n.group && !l.no && c.Syntax != EOS {
			d := c.unsupported(l.pos, "names another group than line %d, which the router refuses or takes for one family only", n.groupPos.Line)
			n.set(option{setting: "unknown", where: everyFamily, on: true, doubt: d})
		}
		if n.group, n.groupPos = l.word(), l.pos; n.group == "" {
			s.makeGroup(n)
		}
		if l.no || !l.done() {
			n.set(option{setting: "unknown", where: everyFamily, on: true, doubt: c.notUnderstood(l)})
		}
		return
	}
	c.peerOption(l, n, s, c.whereIn(s, l))
}

// whereIn returns what a neighbor's option is for. Outside a family's block most are for IPv4, but in EOS for all.
func (c *config) whereIn(s scope, l *line) where {
	if ahead := *l; c.Syntax == EOS && !s.inFamily && ahead.takeOne("activate", "prefix-list") == "" {
		return everyFamily
	}
	return s.where()
}

// template reads "template peer-policy NAME" or "template peer-session NAME", and opens its block.
func (c *config) template(l *line, p *process) {
	kind := c.templateKind(l)
	name := kind + " " + l.word()
	if kind == "" || l.no {
		p.doubt = first(p.doubt, c.notUnderstood(l))
	}
	t := cmp.Or(c.templates[name], newTemplate(name, l.pos))
	c.templates[name] = t
	c.open(l, c.peerMode(t, scope{process: p}, everyFamily))
}

func (c *config) templateKind(l *line) string {
	if c.Syntax == NXOS && l.take("peer") {
		return "peer"
	}
	return l.takeOne("peer-policy", "peer-session")
}

// peerMode returns the mode of a block that holds one peer's options, each without "neighbor" before it.
func (c *config) peerMode(n *peer, s scope, family where) *mode {
	m := &mode{words: c.words.peer, unknown: func(l *line) { c.peerOption(l, n, s, family) }}
	m.handle = func(l *line) bool {
		ahead := *l
		keyword := ahead.keyword()
		form, known := neighborSyntax[keyword]
		switch {
		case keyword == "route-map" && ahead.word() != "" && ahead.takeOne("in", "out") == "":
			return false // it defines one
		case keyword == "address-family" && c.Syntax == NXOS && !s.inFamily && !strings.HasPrefix(n.name, "peer-"):
			*l = ahead
			c.peerFamily(l, n, s.process)
			return true
		case s.inFamily && (form.session || keyword == "remove-private-as" || sessionOptions.start(l) || keyword == "inherit" && !ahead.take("peer-policy")):
			return false
		case !known && !irrelevantForNeighbor.start(l) && !basicOptions.whole[keyword]:
			if !s.other || !m.holds(l) && (c.indented || s.vpn == 0 || !strings.HasPrefix(keyword, "rewrite-") && keyword != "import") {
				return false
			}
		}
		m.unknown(l)
		return true
	}
	return m
}

var basicOptions = phrasesOf(`remote-as, update-source, description, inherit, ebgp-multihop, peer-type`)

func (n *peer) set(o option) {
	n.unset(o)
	n.options = append(n.options, o)
}

func (n *peer) unset(o option) {
	n.particular().options = slices.DeleteFunc(n.options, func(q option) bool { return q.setting == o.setting && q.where == o.where })
}

func (c *config) peerOption(l *line, n *peer, s scope, family where) {
	if irrelevantForNeighbor.start(l) || s.vpn != 0 && irrelevantForVPNNeighbor.start(l) {
		return
	}
	n, s.other = n.particular(), s.other && s.vpn == 0
	c.negates = c.negates || l.no && c.Syntax != FRR
	if c.Syntax == EOS && !s.other && c.eosOption(l, n, family) {
		return
	}
	keyword := l.keyword()
	o, ok := option{setting: setting(keyword), where: family, on: !l.no, pos: l.pos, reset: l.byDefault}, true
	o.early = !n.defined && !s.other
	form, known := neighborSyntax[keyword]
	known = known && (form.only == nil || slices.Contains(form.only, c.Syntax))
	switch {
	case keyword == "peer-type" && c.Syntax == NXOS:
		l.rest() // it is for EVPN
	case keyword == "remote-as" && c.Syntax == NXOS && l.take("route-map"):
		o.name = l.word()
		n.remote, n.filter = &option{on: true, pos: l.pos}, new(o)
	case keyword == "description":
		n.description = strings.Trim(l.rest(), `"`)
	case keyword == "ebgp-multihop":
		l.number()
	case keyword == "remote-as" && c.Syntax == FRR && l.take("auto"):
		// It is an eBGP neighbor unless it turns out to be in our AS, as with a filter that lets any AS through.
		o.name, n.defined = "external", true
		n.remote, n.filter = new(o), &option{pos: l.pos}
	case keyword == "remote-as":
		as, isNumber := l.as()
		o.number, o.name = uint32(as), l.takeOne("internal", "external")
		n.defined = true
		n.remote, ok = new(o), isNumber != (o.name != "") || l.no && c.Syntax == EOS
		if c.Syntax == FRR {
			n.filter = nil
		}
	case keyword == "update-source":
		o.name = interfaceName(l)
		n.from = new(o)
	case keyword == "inherit" && (!s.other || l.peek() == "peer-session"):
		kind := c.templateKind(l)
		if o.name = kind + " " + l.word(); kind != "peer-policy" {
			o.where = everyFamily
		}
		if o.number, _ = l.number(); kind == "peer-session" {
			o.number++ // it beats a "template peer"
		} else if kind == "peer-policy" && c.Syntax == NXOS {
			o.number = ^o.number // the lowest wins, and in IOS the highest
		}
		n.defined = true
		n.inherits, ok = append(n.inherits, o), kind != "" && !l.no
	case s.other && !form.session:
		if s.labeled && keyword == "activate" && !l.no {
			n.set(option{setting: "unknown", where: family, on: true, doubt: c.labeled(l)})
		}
		return
	case !known:
		ok = false
	default:
		if form.session {
			o.where = everyFamily
		}
		if ok = c.readOption(l, form, &o) && l.done(); ok {
			c.store(n, o, form)
		}
	}
	if !ok || !l.done() {
		if !s.inFamily {
			family = everyFamily
		}
		if s.vpn != 0 {
			// It bears on no unicast route, unless some VRF imports from there. Then a result cites it.
			n.set(option{setting: "unknown", where: family, on: true, doubt: &rm.Doubt{Pos: l.pos, Reason: "the effect of this option on VPN routes is not known"}})
			return
		}
		n.set(option{setting: "unknown", where: family, on: true, doubt: c.notUnderstood(l)})
	}
}

func (c *config) readOption(l *line, form syntax, o *option) bool {
	if known, ok := c.readFRROption(l, o); known {
		return ok
	}
	ok := true
	switch {
	case o.setting == "path-attribute" && l.take("discard"):
		o.setting = "path-attribute discard"
		return spareModelled(l)
	case o.setting == "path-attribute" && l.peek() != "treat-as-withdraw":
		return false
	case form.drops != "":
		o.doubt = &rm.Doubt{Pos: l.pos, Reason: form.drops}
		return o.setting != "capability" && l.rest() != "" || o.setting == "suppress-inactive" || l.take("orf") && l.rest() != "" || l.no
	case o.setting == "shutdown":
		// With "rtt" it is shut down only when the link is slow, which is a failure like any other.
		o.on = o.on && !l.take("rtt")
		l.rest()
	case o.setting == "default-originate":
		always := c.Syntax == EOS && l.take("always")
		if l.take("route-map") {
			o.name = l.word()
			ok = o.name != "" || l.no
		}
		if always || c.Syntax == EOS && l.take("always") {
			o.flags = []string{"always"}
		}
	case o.setting == "graceful-shutdown" && c.Syntax == NXOS:
		ok = l.take("activate")
	case form.name:
		o.name = l.word()
		ok = o.name != "" || l.no
		if o.setting == "advertise-map" {
			ok = ok && l.takeOne("exist-map", "non-exist-map") != "" && l.word() != ""
			l.take("check-all-paths")
		}
	case o.setting == "local-as":
		as, isAS := l.as()
		o.number, ok, c.usesLocalAS = uint32(as), isAS || l.no, true
	case form.directed:
		if !l.no || c.Syntax == FRR || l.text != "in" && l.text != "out" {
			o.name = l.word()
		}
		direction := l.takeOne("in", "out")
		o.setting, ok = o.setting+setting(" "+direction), direction != ""
	case form.number:
		var given bool
		o.number, given = l.number()
		ok = given && o.number > 0 || !given && o.setting == "allowas-in" || o.setting != "allowas-in" && given || l.no
	}
	for !l.done() {
		flag := l.takeOne(strings.Fields(form.flags)...)
		if flag == "" {
			break
		}
		o.flags = append(o.flags, flag)
	}
	return ok
}

// spareModelled reads type codes of attributes, and reports whether routes here have none of them.
func spareModelled(l *line) bool {
	const lastBasic, largeCommunities = 18, 32
	isRange := l.take("range")
	codes := readAll(l, parseNumber)
	l.take("in")
	if len(codes) == 0 {
		return false
	}
	covers := func(code uint32) bool {
		return slices.Contains(codes, code) || isRange && slices.Min(codes) < code && slices.Max(codes) > code
	}
	return slices.Min(codes) > lastBasic && !covers(largeCommunities) && !covers(otcCode)
}

func (c *config) store(n *peer, o option, form syntax) {
	switch {
	case c.storeAsFRR(n, o):
	case o.setting == "send-community" && c.Syntax == EOS:
		c.storeCommunityKinds(n, o)
	case o.setting == "send-community":
		kinds := o.flags
		switch {
		case len(kinds) == 0:
			kinds = []string{"standard"}
		case o.has("all"):
			kinds = communityKinds[:]
		case o.has("both"):
			kinds = []string{"standard", "extended"}
		}
		for _, kind := range kinds {
			o.setting = setting("send-community " + kind)
			c.setOrInherit(n, o)
		}
	case !o.on && (form.directed || form.name) && !c.Syntax.nests():
		// Taking it away uncovers the group's or the template's.
		n.unset(o)
	case !o.on && c.Syntax != FRR:
		c.setOrInherit(n, o)
	default:
		if earlier := (lineage{peers: []*peer{n}}).get(o.setting, o.where); c.clashes(o, earlier) {
			n.set(option{setting: "unknown", where: o.where, on: true, doubt: c.clash(o, earlier)})
		}
		if c.Syntax == NXOS && o.has("replace-as") && o.setting == "remove-private-as" {
			o.flags = append(o.flags, "all")
		}
		n.set(o)
	}
}

// clashes reports whether two forms of one option may both take effect.
func (c *config) clashes(a, b option) bool {
	return c.FormsAccumulate && a.on && b.on && a.setting == "allowas-in" && !slices.Equal(a.flags, b.flags)
}

func (c *config) clash(a, b option) *rm.Doubt {
	return c.unsupported(a.pos, "may be combined with the other form on line %d, and not replace it", b.pos.Line)
}

// communityKinds is in the order of network.Family's Strip.
var communityKinds = [...]string{"standard", "large", "extended"}

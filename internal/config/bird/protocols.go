package bird

import (
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// protocol is an instance of one, or a template.
type protocol struct {
	ignoresLength bool // an RPKI cache's ROAs are taken to allow any length

	pos         source.Pos
	kind, name  string
	template    string // that it is made from
	tag         uint32 // its place in the file, from 1
	disabled    network.Flag
	description string
	vrf         string
	routerID    netip.Addr
	// channels is keyed by type: "ipv4", "ipv6 multicast". A pipe's one channel has the key "".
	channels map[string]channel
	// unknown is a statement that is not understood.
	unknown opaque

	bgp    bgpOptions
	guards []guard
	routes []staticRoute
	roas   []roa
	// outside is the position of an include that is outside data.
	outside source.Pos
	learn   bool   // a kernel protocol's
	peer    *table // a pipe's
	// overIPv6 is set for OSPFv3 and RIPng.
	overIPv6 bool
}

// channel joins a protocol to a table.
type channel struct {
	pos        source.Pos
	table      *table
	in, out    filtering
	preference *uint32
	nextHop    nextHopOptions
}

// filtering is an import or export statement.
type filtering struct {
	pos    source.Pos
	all    bool
	filter *routine
	rule   string       // why nothing passes, where no line says so
	within netip.Prefix // all that is exported, if valid
}

func (f filtering) isAll() bool  { return f.all }
func (f filtering) isNone() bool { return !f.all && f.filter == nil }

type staticRoute struct {
	pos      source.Pos
	prefix   netip.Prefix
	commands *routine // may be nil
}

func (p *protocol) allChannels() (all []channel) {
	for _, kind := range sortedKeys(p.channels) {
		if p.channels[kind].table != nil {
			all = append(all, p.channels[kind])
		}
	}
	return all
}

// bystanders are the protocols that put no routes in a table.
var bystanders = setOf("device bfd radv mrt bmp snmp mpls")

func (p *parser) protocolDefinition(pos source.Pos, isTemplate bool) {
	p.spend(pos, costOfProtocol)
	kind := p.name().text
	overIPv6 := kind == "ospf" && !p.take("v2") && p.take("v3") || kind == "rip" && p.take("ng")
	name := token{pos: pos}
	if !p.is("from") && !p.is("{") {
		name = p.name()
	}
	for taken := name.text == ""; taken; taken = p.globals[name.text] != nil {
		p.unnamed[kind]++
		name.text = fmt.Sprint(kind, p.unnamed[kind])
	}
	made := &protocol{kind: kind, channels: map[string]channel{}, bgp: defaultBGP}
	if kind == "pipe" {
		made.channels[""] = channel{pos: pos, in: filtering{all: true}, out: filtering{all: true}}
	}
	if p.old != nil {
		p.startOld(made, pos)
	}
	if p.take("from") {
		made = p.inherited(kind)
	}
	made.pos, made.name, made.overIPv6 = pos, name.text, overIPv6
	p.define(name, either(isTemplate, "template", "")).protocol = made
	if bystanders[kind] {
		p.expectAhead("{")
		p.skip()
	} else {
		for p.expect("{"); !p.take("}"); {
			p.option(made)
		}
	}
	settleOutside(made)
	if !isTemplate {
		p.protocols = append(p.protocols, made)
		made.tag = uint32(len(p.protocols))
	}
}

func (p *parser) expectAhead(text string) {
	if !p.is(text) {
		p.expect(text)
	}
}

func (p *parser) inherited(kind string) *protocol {
	parent := p.lookUp().protocol
	if parent == nil {
		p.undefined("template")
	}
	if t := p.next(); parent.kind != kind {
		fail(t.pos, "%s is a template for another kind of protocol", t)
	}
	made := *parent
	p.spend(p.previous, (len(made.routes)+len(made.roas))*costOfEntry)
	made.template, made.channels, made.routes, made.roas = parent.name, maps.Clone(parent.channels), slices.Clip(made.routes), slices.Clip(made.roas)
	return &made
}

// harmless holds, for each kind of protocol, how the options start that have no bearing on which routes there are.
// The kinds that are not here may make any route, so that none of their options matters.
var harmless = map[string]*regexp.Regexp{
	"bgp": starts(`hold|min|max|startup|keepalive|send hold|connect|start delay|error|disable after|disable rx|enable|advertise|capabilities|require|` +
		`password|authentication|keys|setkey|passive|graceful|long lived|ttl|check link|bfd|strict bind|free bind|onlink|listen|interface range|tx|` +
		`path metric|med metric|igp metric|prefer older|deterministic med|default bgp_med|allow as sets|dynamic name digits`),
	"bgp channel": starts(`gateway|secondary|validate|base table|igp table|add paths|aigp|cost|mandatory|require|graceful|long lived|` +
		`min|max|missing lladdr|next hop prefer|link local`),
	"channel": starts(`debug|rpki reload|receive limit|import (limit|keep|table|block)|export (limit|table|block|settle)|roa settle|route refresh`),
	"static":  starts(`check link|igp table`),
	"pipe":    starts(`max generation`),
	"":        starts(`debug|mrtdump|hostname|restart|thread`),
}

func starts(pattern string) *regexp.Regexp { return regexp.MustCompile(`^(` + pattern + `) `) }

// skipped passes over a statement if it is among the harmless ones of these kinds.
func (p *parser) skipped(kinds ...string) bool {
	scout := lexer{cursor: p.cursor}
	words := p.word() + " "
	for t := p.token; t.kind == wordToken && len(words) < len("dynamic name digits "); words += t.text + " " {
		if t = scout.scanFile(); t.kind != wordToken {
			break
		}
	}
	found := slices.ContainsFunc(kinds, func(kind string) bool { return harmless[kind] != nil && harmless[kind].MatchString(words) })
	if found {
		p.skip()
	}
	return found
}

var keyword = regexp.MustCompile(`^[a-z][a-z_]{0,23}\d?$`)

// unclear passes over a statement, and names it by its keyword alone, since what follows may be a secret.
func (p *parser) unclear() opaque {
	p.spend(p.token.pos, 2*costOfEntry)
	o := opaque{pos: p.token.pos, reason: "this statement is not understood", unsupported: true}
	if p.word() == "" {
		p.unexpected("a statement")
	} else if keyword.MatchString(p.word()) {
		o.reason = fmt.Sprintf("this %q statement is not understood", p.word())
	}
	p.skip()
	return o
}

func (p *parser) notUnderstood() *rm.Doubt { return p.doubt(p.unclear()) }

func (p *parser) option(made *protocol) {
	pos := p.token.pos
	p.noteGuard(made, "", protocolGuards)
	switch word := p.word(); {
	case p.take(";"), p.old != nil && p.oldOption(made):
		return
	case p.token.kind == outsideToken:
		made.outside = p.next().pos
		return
	case tableKinds[word] || word == "mpls":
		p.channel(made)
		return
	case p.take("disabled"):
		made.disabled = p.flag()
	case p.take("description"):
		made.description = p.text()
	case p.take("router", "id"):
		made.routerID = p.identifier()
	case p.take("vrf"):
		if made.vrf = ""; !p.take("default") {
			made.vrf = p.text()
		}
	case p.take("peer", "table"):
		made.peer = p.tableName()
	case made.kind == "pipe" || made.kind == "aggregator" && word == "table":
		ch := made.channels[""]
		p.channelOption(made, "", &ch)
		made.channels[""] = ch
		return
	case (word == "import" || word == "export" || word == "table") && producers[made.kind].sources != nil && !p.ahead("import", "target"):
		p.refuseOld(pos, `"`+word+`" outside a channel`)
	case made.kind == "bgp" && p.bgpOption(&made.bgp):
	case made.kind == "static" && p.take("route"):
		p.staticRoute(made, pos)
		return
	case made.kind == "kernel" && p.take("learn"):
		made.learn = p.take("all") || p.flag().On
	case made.kind == "rpki" && p.take("ignore", "max", "length"):
		made.ignoresLength = p.flag().On
	case p.skipped("", made.kind):
		return
	case made.kind == "bgp" || made.kind == "static":
		p.leaveUnknown(made)
		return
	default:
		p.skip()
		return
	}
	p.expect(";")
}

func (p *parser) leaveUnknown(made *protocol) {
	made.unknown = p.unclear()
	p.doubt(made.unknown)
}

func (p *parser) channel(made *protocol) {
	pos := p.token.pos
	kind := p.next().text
	tableKind := either(p.is("sadr"), kind+" sadr", kind)
	if p.is("sadr") || p.is("mpls") || p.is("multicast") {
		kind += " " + p.next().text
	}
	ch, inherited := made.channels[kind]
	if !inherited {
		ch = channel{table: p.defaultTable(tableKind)}
		if made.kind != "bgp" {
			ch.in, ch.out = filtering{all: true}, filtering{pos: pos}
		}
	}
	if ch.pos = pos; !p.take("{") {
		p.expect(";")
	} else {
		for !p.take("}") {
			p.channelOption(made, kind, &ch)
		}
	}
	made.channels[kind] = ch
}

func (p *parser) channelOption(made *protocol, kind string, ch *channel) {
	pos := p.token.pos
	p.noteGuard(made, kind, channelGuards)
	switch {
	case p.take(";"), p.skipped("channel", made.kind+" channel", either(kind == "", made.kind, "channel"), either(kind == "", "", "channel")):
		return
	case p.take("table"):
		if ch.table = p.tableName(); isUnicast(kind) && ch.table.kind != kind {
			fail(pos, "%s is no %s table", ch.table.name, kind)
		}
	case p.take("import"):
		ch.in = p.filtering(made, kind, "import", pos)
	case p.take("export"):
		ch.out = p.filtering(made, kind, "export", pos)
	case p.take("preference"):
		ch.preference, p.ranked = new(p.number()), true
	case made.kind == "bgp" && p.take("next", "hop"):
		p.nextHopOption(&ch.nextHop)
	case made.kind == "bgp" && p.take("extended", "next", "hop"):
		p.extendedHops = p.flag().On || p.extendedHops
	case made.kind == "pipe" && p.is("mode"):
		p.refuseOld(pos, `a pipe's "mode"`)
	case isUnicast(kind) || made.kind == "pipe" || kind == "ipv4 mpls" || kind == "ipv6 mpls":
		p.leaveUnknown(made)
		return
	default:
		p.skip()
		return
	}
	p.expect(";")
}

func isUnicast(kind string) bool { return kind == "ipv4" || kind == "ipv6" }

func (p *parser) filtering(made *protocol, kind, direction string, pos source.Pos) filtering {
	p.spend(pos, 2*costOfEntry)
	f := filtering{pos: pos}
	// A filter without a name is called after its place, with marks that no name in a file has.
	name := made.name + "/" + either(kind == "", direction, kind+"/"+direction)
	if p.take("in") {
		f.within = setting[prefix](p, "a prefix").Prefix
	}
	switch {
	case f.within.IsValid() && p.take("all"):
		f.filter = &routine{name: name, pos: pos, body: block{{pos: pos, command: verdict{accept: true}}}}
	case p.take("all"):
		f.all = true
	case p.take("none"):
	case p.take("where"):
		f.filter = p.where(name, pos)
	case !p.take("filter"):
		p.unexpected(`"all", "none", "where" or "filter"`)
	case p.is("{") || p.atType():
		f.filter = p.filterBody(name, pos)
	default:
		if f.filter = p.lookUp().filter; f.filter == nil {
			p.undefined("filter")
		}
		p.next()
	}
	return f
}

func (p *parser) staticRoute(made *protocol, pos source.Pos) {
	p.spend(pos, costOfEntry)
	var block prefix
	if _, isConstant := p.lookUp().expr.(literal); p.token.kind == addressToken {
		block.Prefix = p.length(p.next().address)
	} else if isConstant {
		block = setting[prefix](p, "a prefix")
	}
	switch {
	case !block.IsValid() || p.is("from"):
		// A flow, a label, a VPN route: none of them goes in a unicast table.
		for p.skip(); p.is("{"); {
			p.skip()
		}
		if slices.ContainsFunc(sortedKeys(made.channels), isUnicast) {
			fail(pos, "expected a prefix")
		}
		return
	case p.take("max"):
		longest := p.number()
		p.expect("as")
		made.roas = append(made.roas, roa{pos, block.Prefix, int(min(longest, 128)), p.number()})
		p.expect(";")
		return
	}
	for !p.is(";") && !p.is("{") {
		if p.token.kind == endToken || p.is("}") || p.token.first && openers[p.word()] {
			p.expect(";")
		}
		if named, _ := p.lookUp().expr.(literal); p.old != nil {
			_, isText := named.value.(text)
			p.old.hasDeviceRoutes = p.old.hasDeviceRoutes || isText || p.token.kind == stringToken
		}
		p.next()
	}
	r := staticRoute{pos: pos, prefix: block.Prefix}
	if !p.take(";") {
		p.spend(pos, 2*costOfEntry)
		r.commands = p.code(&routine{pos: pos}, p.braces)
	}
	made.routes = append(made.routes, r)
}

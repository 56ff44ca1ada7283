package openbgpd

import (
	"cmp"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// harmless holds the global statements that have no bearing on the unicast routes of the main table.
const harmless = "holdtime|staletime|connect-retry|listen on|fib-priority|fib-update|log|dump|socket|rtable|nexthop qualify|" +
	"reject as-set|rde rib|flowspec|vpn"

func (r *reader) parse(file *source.File) {
	p := &parser{reader: r, lexer: lexer{macros: &r.macros, file: file, rest: file.Text, line: 1}}
	for p.next(); !p.is(""); {
		if p.take("\n") {
			continue
		}
		if p.is("}") {
			p.expected("a statement")
		}
		p.statement()
		p.endStatement()
	}
}

func (p *parser) statement() {
	pos := p.token.pos
	switch {
	case p.take("AS"):
		p.router.Pos, p.router.AS = pos, p.asNumber()
		p.skip() // the number that is shown to neighbors without four-byte AS numbers
	case p.take("router-id"):
		p.router.ID = p.address()
	case p.take("include"):
		p.include(pos, p.word("a file's name"))
	case p.take("transparent-as"):
		p.defaults.transparent = network.Flag{On: p.yesOrNo(), Pos: pos}
	case p.take("rde", "med", "compare"):
		p.decision.AnyMEDs = p.word(`"always" or "strict"`) == "always"
	case p.take("rde", "route-age"):
		p.byAge = p.word(`"evaluate" or "ignore"`) == "evaluate"
	case p.take("rde", "evaluate"):
		p.evaluate(pos, "rde evaluate")
	case p.take("prefix-set"):
		p.prefixSet(pos)
	case p.take("as-set"):
		p.asSet(pos)
	case p.take("origin-set"):
		set := p.define(pos, "origin-set")
		p.list(func() { p.roa(&set.roas) })
	case p.take("roa-set"):
		p.list(func() { p.roa(&p.roas) })
	case p.take("rtr"):
		p.validates, p.hasASPA = true, true
		p.skip()
	case p.take("aspa-set"):
		p.hasASPA = true
		p.skip()
	case p.take("network"):
		p.network(pos)
	case p.take("group"):
		p.group(pos)
	case p.take("neighbor"):
		p.neighbor(pos, p.defaults)
	case p.is("allow", "deny", "match"):
		p.rule()
	case p.takePhrase(harmless):
		p.skip()
	default:
		p.macro()
	}
}

func (p *parser) macro() {
	name := p.next()
	if !p.take("=") {
		if !isNameByte((name.text + " ")[0]) {
			fail(name.pos, "expected a statement, so OpenBGPD would refuse the file")
		}
		p.broken = cmp.Or(p.broken, p.notUnderstood())
		return
	}
	words := []string{p.word("a macro's text")}
	for !p.atEnd() {
		words = append(words, p.word("a macro's text"))
	}
	p.values[name.text] = strings.Join(words, " ")
}

func (p *parser) include(pos source.Pos, path string) {
	files, err := pos.Include(path)
	if err != nil && strings.Contains(path, "rpki-client/") {
		// This file is no part of the configuration: the validator writes it anew every hour.
		p.Warn(pos, "rpki-client's file is not here, so a route's rpki attribute stands for its ROAs")
		p.validates, p.hasASPA = true, true
		return
	}
	if err != nil {
		panic(failure{err})
	}
	for _, file := range files {
		p.parse(file)
	}
}

func (p *parser) evaluate(pos source.Pos, words ...string) {
	if p.word(`"all" or "default"`) == "all" {
		p.selects(pos, words...)
	}
}

// selects records a statement that changes which routes are chosen or sent, and no route itself.
func (r *reader) selects(pos source.Pos, words ...string) {
	doubt := &rm.Doubt{Pos: pos, Reason: "this changes which routes are chosen or sent in a way that is not simulated"}
	r.decision.Unknown = cmp.Or(r.decision.Unknown, doubt)
	r.selection = append(r.selection, network.SelectionOption{Pos: pos, Words: words})
}

// announcement is a "network" statement.
type announcement struct {
	pos      source.Pos
	protocol uint32
	// prefixes is nil where the routes are the kernel's, of a family.
	prefixes *rm.PrefixList
	family   route.Family
	changes  []change
}

func (p *parser) network(pos source.Pos) {
	a := announcement{pos: pos, protocol: route.ByOther}
	switch {
	case p.take("prefix-set"):
		set := p.use("prefix-set")
		if set.hasRanges {
			fail(pos, "a network's prefix-set cannot have ranges of lengths, so OpenBGPD would refuse the file")
		}
		a.prefixes = set.prefixes
	case p.is("inet", "inet6", "IPv4", "IPv6"):
		a.family, a.protocol = p.family(), route.ByKernel
		switch {
		case p.take("static"):
			a.protocol = route.ByStatic
		case p.take("connected"):
			a.protocol = route.ByConnected
		case p.take("rtlabel"), p.take("priority"):
			p.word("a value")
		default:
			p.expected(`"static", "connected", "rtlabel" or "priority"`)
		}
	default:
		a.prefixes = &rm.PrefixList{Entries: []rm.PrefixEntry{{PrefixRange: route.Exactly(p.prefix()), Pos: pos, Permit: true}}}
	}
	if p.take("set") {
		a.changes = p.changes(nil)
	}
	p.announcements = append(p.announcements, a)
}

func (p *parser) family() route.Family {
	if strings.HasSuffix(p.next().text, "6") {
		return route.IPv6
	}
	return route.IPv4
}

// originate adds the routes of a "network" statement. No "from" rule sees them.
func (r *reader) originate(a announcement) {
	origin := &network.Origin{Pos: a.pos, Statements: a.prefixes}
	if a.prefixes != nil {
		origin.Seeds = &rm.Predicate{Cond: rm.InList{Attr: route.Prefix, List: a.prefixes}}
	} else {
		doubt := &rm.Doubt{Pos: a.pos, Reason: "the file does not give the kernel's routes, which this announces"}
		origin.Seeds = &rm.Predicate{Cond: rm.All{rm.InFamily(a.family), rm.Unknown{Doubt: doubt}}}
	}
	plain := rm.Why{}.Do(rm.SetNumber{Attr: route.Origin, Value: route.IGP}, rm.SetNumber{Attr: route.Weight})
	self := subject{localAS: r.router.AS, remoteAS: r.router.AS}
	origin.Policy = lower.Inline(r.router.Start(a.protocol), plain, r.lowerChanges(a.changes, self))
	r.router.Origins = append(r.router.Origins, origin)
}

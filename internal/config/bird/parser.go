package bird

import (
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// symbol is a name that the configuration defines. One of the fields that say what it stands for is set.
type symbol struct {
	pos  source.Pos
	used bool

	expr             expr // a constant, a variable or a custom attribute
	function, filter *routine
	table            *table
	protocol         *protocol
}

// parser reads the text in one pass, since BIRD wants every name defined before its use.
type parser struct {
	extents []extent // of the sets and cases that are being read
	*reader
	lexer
	token    token
	previous source.Pos
	count    int // of tokens
	depth    int
	prefixes int          // that sets have room for
	open     []source.Pos // the brackets that are not closed yet

	globals     map[string]*symbol
	scopes      []map[string]*symbol
	routine     *routine
	effects     effects
	definitions []network.Definition
	unnamed     map[string]int // protocols so far, by kind
	family      route.Family   // of the daemon, in BIRD 1
}

func (r *reader) newParser(file *source.File) *parser {
	return &parser{reader: r, lexer: lexer{cursor: startOf(file)}, globals: map[string]*symbol{}, unnamed: map[string]int{}}
}

func (r *reader) parse(file *source.File) {
	if r.old != nil {
		r.parseVersion1(file)
		return
	}
	p := r.newParser(file)
	for _, name := range []string{"master4", "master6"} {
		p.globals[name] = &symbol{table: r.newTable(name, "ipv"+name[len("master"):], source.Pos{})}
	}
	p.readAll()
}

func (p *parser) readAll() {
	r := p.reader
	for p.next(); p.token.kind != endToken; {
		p.topLevel()
	}
	unused := slices.DeleteFunc(p.definitions, func(d network.Definition) bool { return p.globals[d.Name].used })
	r.device.Unused = func() []network.Definition { return unused }
	r.device.Warnings = append(r.device.Warnings, p.warnings...)
}

var (
	// housekeeping holds the first words of the top-level statements that have no bearing on routes.
	housekeeping = setOf("log debug mrtdump timeformat watchdog graceful threads thread cli mpls")
	// openers start statements that matter, so one at the start of a line is not part of the statement before.
	openers    = setOf("protocol template filter function define import export neighbor local route table peer ipv4 ipv6 rr rs allow interpret disabled learn")
	tableKinds = setOf("ipv4 ipv6 vpn4 vpn6 roa4 roa6 flow4 flow6 aspa eth evpn")
)

func (p *parser) topLevel() {
	pos := p.token.pos
	switch word := p.word(); {
	case p.take(";"):
	case p.token.kind == outsideToken:
		p.topLevelOutside()
	case p.take("define"):
		p.constantDefinition()
	case p.take("function"):
		p.functionDefinition()
	case p.take("filter"):
		name := p.name()
		s := p.define(name, "filter")
		s.filter = p.filterBody(name.text, name.pos)
	case p.take("protocol"), p.take("template"):
		p.protocolDefinition(pos, word == "template")
	case p.take("router", "id"):
		if p.is("from") {
			p.skip()
		} else {
			p.routerID = p.identifier()
			p.expect(";")
		}
	case p.take("hostname"):
		p.device.Name = p.text()
		p.expect(";")
	case p.take("eval"):
		p.expression()
	case p.take("attribute"):
		p.typeName()
		name := p.name()
		p.define(name, "").expr = attribute{name: "attribute " + name.text}
		p.expect(";")
	case word == "table" || word == "listen" || word == "roa":
		p.oldTopLevel(pos, word)
	case p.old != nil && tableKinds[word]:
		p.refuseNew(pos)
	case tableKinds[word] || p.ahead("mpls", "table"):
		p.tableDefinition()
	case housekeeping[word]:
		p.skip()
	case word == "":
		p.unexpected("a statement")
	default:
		p.broken = p.notUnderstood()
	}
}

func (p *parser) constantDefinition() {
	name := p.name()
	p.expect("=")
	v, kind := p.constant(p.expression), "constant"
	switch v := v.(type) {
	case text, opaque:
		kind = "" // it may be a password, whose line is not to be pointed at
	case *set:
		if v.prefixes != nil && v.prefixes.Name == "" {
			v.prefixes.Name = name.text
		}
	}
	p.define(name, kind).expr = literal{v}
	p.expect(";")
}

func (p *parser) tableDefinition() {
	kind := p.next().text
	if p.take("sadr") {
		kind += " sadr"
	}
	p.expect("table")
	name := p.name()
	if old := p.globals[name.text]; old == nil || old.table == nil || old.pos.Known() || old.table.kind != kind {
		p.define(name, "").table = p.newTable(name.text, kind, name.pos)
	}
	p.take("sorted")
	if p.is("{") {
		p.skip()
	}
}

// define enters a name in the innermost scope. If kind is not empty, the name is reported under it when nothing uses it.
func (p *parser) define(name token, kind string) *symbol {
	p.spend(name.pos, costOfEntry)
	scope := p.globals
	if len(p.scopes) > 0 {
		scope = p.scopes[len(p.scopes)-1]
	}
	if old := scope[name.text]; old != nil {
		fail(name.pos, "%s is already defined%s", name, whereAt(old.pos))
	}
	if scope[name.text] = (&symbol{pos: name.pos}); kind != "" {
		p.definitions = append(p.definitions, network.Definition{Kind: kind, Name: name.text, Pos: name.pos})
	}
	return scope[name.text]
}

func whereAt(pos source.Pos) string {
	if !pos.Known() {
		return ""
	}
	return ", at " + pos.String()
}

// lookUp returns what the current token names, or a symbol that stands for nothing.
func (p *parser) lookUp() *symbol {
	s := p.globals[p.word()]
	for _, scope := range p.scopes {
		if inner := scope[p.word()]; inner != nil {
			s = inner
		}
	}
	if s == nil {
		return &symbol{}
	}
	s.used = true
	return s
}

// undefined refuses a name, as BIRD does.
func (p *parser) undefined(kind string) {
	switch {
	case p.word() == "":
		p.unexpected("a " + kind)
	case p.globals[p.word()] != nil:
		fail(p.token.pos, "%s is not a %s", p.token, kind)
	}
	near := ""
	if len(p.token.text) <= longestName {
		near = source.Nearest(p.token.text, slices.Collect(maps.Keys(p.globals)))
	}
	fail(p.token.pos, "%s is not defined before this line, so BIRD would refuse the file%s", p.token, near)
}

func (p *parser) tableName() *table {
	t := p.lookUp().table
	if t == nil {
		t = p.outsideTable()
	}
	if t == nil {
		p.undefined("table")
	}
	p.next()
	return t
}

// next moves on, and returns the token that it leaves.
func (p *parser) next() token {
	t := p.token
	if t.kind == signToken {
		switch t.text {
		case "{", "[", "(", "[=":
			p.open = append(p.open, t.pos)
			p.within(len(p.open))
		case "}", "]", ")", "=]":
			p.open = p.open[:max(len(p.open)-1, 0)]
		}
	}
	p.token, p.previous = p.scan(), t.pos
	if p.family == route.IPv6 && p.token.kind == addressToken && strings.Contains(p.token.text, ":") {
		// BIRD 2 takes ::ffff:192.0.2.1 for an IPv4 address, and bird6 does not.
		p.token.address = netip.AddrFrom16(p.token.address.As16())
	}
	p.count++
	return t
}

func (p *parser) within(depth int) {
	if depth > maxNesting {
		fail(p.token.pos, "this is nested past the limit of %d levels", maxNesting)
	}
}

// deeper counts a level of the tree that is being built. The caller puts depth back.
func (p *parser) deeper() {
	p.depth++
	p.within(p.depth)
}

func (p *parser) word() string {
	if p.token.kind != wordToken {
		return ""
	}
	return p.token.text
}

func (p *parser) is(text string) bool {
	return p.token.text == text && (p.token.kind == wordToken || p.token.kind == signToken)
}

// ahead reports whether these words or signs come next.
func (p *parser) ahead(texts ...string) bool {
	if !p.is(texts[0]) {
		return false
	}
	scout := lexer{cursor: p.cursor}
	return !slices.ContainsFunc(texts[1:], func(text string) bool {
		t := scout.scanFile()
		return t.text != text || t.kind == stringToken
	})
}

// take passes over these words or signs, if all of them come next.
func (p *parser) take(texts ...string) bool {
	if !p.ahead(texts...) {
		return false
	}
	for range texts {
		p.next()
	}
	return true
}

func (p *parser) expect(text string) {
	if p.take(text) {
		return
	}
	if text == ";" && p.token.first {
		fail(p.previous, `this statement does not end with ";"`)
	}
	p.unexpected(`"` + text + `"`)
}

func (p *parser) unexpected(wanted string) {
	switch {
	case p.token.kind == endToken && len(p.open) > 0:
		fail(p.open[len(p.open)-1], "the bracket on this line is never closed; is the file cut off?")
	case p.token.kind == endToken:
		fail(p.token.pos, "the file ends where %s should come; is it cut off?", wanted)
	}
	fail(p.token.pos, "expected %s, and found %s", wanted, p.token)
}

func (p *parser) name() token {
	if p.word() == "" {
		p.unexpected("a name")
	}
	return p.next()
}

// skip passes over a statement, up to its ";" or the end of its braces.
func (p *parser) skip() {
	for outside, start := len(p.open), p.count; ; {
		inside := len(p.open) > outside
		if p.token.kind == endToken || !inside && (p.is("}") || p.is(")") || p.is("]") || p.is("=]") || p.count > start && p.token.first && openers[p.word()]) {
			p.expect(";")
		}
		if p.token.first && (p.is("protocol") || p.is("template")) && inside {
			fail(p.open[len(p.open)-1], "the bracket on this line is not closed before %s", p.token.pos)
		}
		p.lookUp()
		if t := p.next(); t.kind == signToken && len(p.open) == outside && (t.text == ";" || t.text == "}") {
			return
		}
	}
}

// setting reads the value of an option: a literal, a constant's name, or an expression in parentheses.
func setting[T value](p *parser, wanted string) T {
	pos := p.token.pos
	v, ok := p.constant(p.primary).(T)
	if !ok {
		fail(pos, "expected %s", wanted)
	}
	return v
}

func (p *parser) number() uint32 {
	if p.token.kind == numberToken {
		return p.next().number
	}
	return uint32(setting[integer](p, "a number"))
}

func (p *parser) text() string        { return string(setting[text](p, "a string")) }
func (p *parser) address() netip.Addr { return setting[address](p, "an address").Addr }

// identifier reads a router ID or a cluster ID.
func (p *parser) identifier() netip.Addr {
	pos := p.token.pos
	switch v := p.constant(p.primary).(type) {
	case integer:
		return netip.AddrFrom4([4]byte{byte(v >> 24), byte(v >> 16), byte(v >> 8), byte(v)})
	case address:
		if v.Is4() {
			return v.Addr
		}
	}
	fail(pos, "expected an IPv4 address or a number")
	return netip.Addr{}
}

// flag reads an option's switch, which is on if left out.
func (p *parser) flag() network.Flag {
	f := network.Flag{Pos: p.previous}
	switch {
	case p.is(";"), p.take("on"), p.take("yes"):
		f.On = true
	case p.take("off"), p.take("no"):
	case p.token.first:
		p.expect(";")
	default:
		v := p.constant(p.primary)
		if _, isNumber := v.(integer); !isNumber && v != boolean(true) && v != boolean(false) {
			fail(f.Pos, `expected "on" or "off"`)
		}
		f.On = v != integer(0) && v != boolean(false)
	}
	return f
}

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

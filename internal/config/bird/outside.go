package bird

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// This file gives a meaning to an include that the user has declared as outside data: one that a tool writes on the router, and that is not read.
//
//	protocol static { roa4 { table r4; }; include "roas.conf"; }   r4 gives each route's rpki attribute, as if an RPKI server filled it
//	define CUSTOMERS = [ include "customers.conf"; ];               the set is unknown
//	include "generated.conf";                                       the constants that it may define are unknown
//
// An empty stub in its place would be unsound, since proofs would rest on the list being empty.

// OutsideData is the text of the file that stands for such an include. No real file has it, because text holds no NUL.
const OutsideData = "\x00outside data"

// rpkiClientTables holds the tables that rpki-client's output for BIRD defines and fills.
var rpkiClientTables = map[string]string{"ROAS4": "roa4", "ROAS6": "roa6"}

func outsideValue(pos source.Pos) opaque {
	return opaque{pos: pos, reason: "this include is outside data, so what it holds is not known"}
}

// takeOutside passes over outside data if it comes next, and returns its position.
func (p *parser) takeOutside() (source.Pos, bool) {
	if p.token.kind != outsideToken {
		return source.Pos{}, false
	}
	return p.next().pos, true
}

// topLevelOutside notes outside data between statements.
func (p *parser) topLevelOutside() {
	p.outside = p.next().pos
	p.warn(p.outside, "this include is outside data, and is taken to hold only constants and ROAs: no session and no route")
}

// outsideTable defines the table that the current token names, if outside data may have done so.
func (p *parser) outsideTable() *table {
	kind := rpkiClientTables[p.word()]
	if kind == "" || !p.outside.Known() || p.globals[p.word()] != nil {
		return nil
	}
	t := p.newTable(p.word(), kind, p.outside)
	t.authority.live = true
	p.globals[p.word()] = &symbol{pos: p.outside, table: t, used: true}
	return t
}

// settleOutside follows a protocol's last option. Outside data is understood only where it can be nothing but ROAs.
func settleOutside(made *protocol) {
	isOther := func(kind string) bool { return kind != "roa4" && kind != "roa6" }
	if made.outside.Known() && (made.kind != "static" || slices.ContainsFunc(sortedKeys(made.channels), isOther)) {
		made.unknown = outsideValue(made.outside)
	}
}

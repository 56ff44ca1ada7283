package bird

import (
	"math"
	"net/netip"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// set reads the rest of a set in brackets.
func (p *parser) set() value {
	if p.spend(p.previous, costOfEntry); p.take("]") {
		return &set{}
	}
	s := &set{}
	if p.token.kind == addressToken && strings.HasPrefix(p.rest, "/") {
		// Making room once keeps a long set from being copied over and over.
		members, _, _ := strings.Cut(p.rest, "]")
		p.makeRoom(s, strings.Count(members, "/"))
	}
	pos, mark := p.previous, len(p.extents)
	p.items(s)
	p.expect("]")
	s.lossy = p.nested(pos, mark)
	return s
}

// items reads the members of a set, or the labels of one arm of a case.
func (p *parser) items(s *set) {
	// A comma may follow the last member.
	for p.item(s); p.take(",") && !p.is("]"); {
		p.item(s)
	}
	s.numbers = s.numbers.merged()
	kinds := 0
	for _, has := range []bool{s.numbers != nil, s.prefixes != nil, s.addresses != nil, s.attr != noAttr, s.names != nil} {
		if has {
			kinds++
		}
	}
	if kinds > 1 {
		fail(p.previous, "this set has members of different types")
	}
}

// makeRoom sees to it that a set can take more prefixes, within the limit for the router.
func (p *parser) makeRoom(s *set, more int) {
	if s.prefixes == nil {
		s.prefixes = &rm.PrefixList{}
	}
	entries := s.prefixes.Entries
	if len(entries)+more <= cap(entries) {
		return
	}
	size := len(entries) + max(more, len(entries)/2)
	if p.prefixes += size - cap(entries); p.prefixes > maxPrefixes {
		fail(p.token.pos, "the router's sets pass the limit of %d million prefixes here", maxPrefixes/1_000_000)
	}
	s.prefixes.Entries = append(make([]rm.PrefixEntry, 0, size), entries...)
}

func (p *parser) item(s *set) {
	pos := p.token.pos
	if p.token.kind == addressToken {
		// Long prefix sets are the bulk of a route server's file, so they do not go through values.
		a := p.next().address
		if p.is("/") {
			p.pattern(s, p.length(a), pos)
		} else {
			p.members(s, address{a}, pos)
		}
		return
	}
	first := p.atom(s)
	if block, ok := first.(prefix); ok {
		p.pattern(s, block.Prefix, pos)
	} else if first != nil {
		p.members(s, first, pos)
	}
}

// costOfRange allows for the blocks that a range of addresses is cut into.
const costOfRange = 128 * costOfMember

// members adds a value, or the range that starts with it.
func (p *parser) members(s *set, first value, pos source.Pos) {
	last := first
	if p.take("..") {
		last = p.atom(s)
	}
	if _, isNumber := first.(integer); !isNumber {
		p.spend(pos, either(first == last, costOfEntry, costOfRange))
	}
	if p.extents = append(p.extents, extent{lo: rankOf(first), hi: rankOf(last)}); !s.add(first, last, pos) {
		s.unclear = notModelled(pos, "this member of a set")
	}
}

// pattern adds a prefix with the lengths that follow it. Those below its own stand for the prefixes that cover it.
func (p *parser) pattern(s *set, block netip.Prefix, pos source.Pos) {
	lo, hi := block.Bits(), block.Bits()
	switch {
	case p.take("+"):
		hi = block.Addr().BitLen()
	case p.take("-"):
		lo = 0
	case p.take("{"):
		lo = int(p.number())
		p.expect(",")
		hi = int(p.number())
		if p.expect("}"); lo > hi || hi > block.Addr().BitLen() {
			fail(pos, "{%d,%d} is no range of lengths for %s", lo, hi, block)
		}
	}
	p.makeRoom(s, 1+max(block.Bits()-lo, 0))
	s.prefixes.Entries = appendPattern(s.prefixes.Entries, block, lo, hi, pos)
}

// part is one field of a community in a set.
type part struct{ first, last value }

var wholePart = part{integer(0), integer(math.MaxUint32)}

// atom reads a single value. A community with ranges in it goes straight into the set, and the result is nil.
func (p *parser) atom(s *set) value {
	pos := p.token.pos
	if !p.take("(") {
		return p.constant(p.primary)
	}
	p.spend(pos, costOfEntry)
	tuple, single := &operation{pos: pos}, true
	var parts []part
	kind, extended := p.extendedKind()
	if extended {
		parts, tuple.operands = []part{{kind, kind}}, []expr{literal{kind}}
	}
	for more := true; more; more = p.take(",") {
		f := wholePart
		if !p.take("*") {
			f.first = p.constant(p.expression)
			if f.last = f.first; p.take("..") {
				f.last = p.constant(p.expression)
			}
		}
		parts, tuple.operands, single = append(parts, f), append(tuple.operands, literal{f.first}), single && f.first == f.last
	}
	p.expect(")")
	a := route.LargeCommunities
	switch n := len(parts); {
	case n == 1 && single:
		return parts[0].first
	case n == 2 && !extended:
		tuple.name, a = makePair, route.Communities
	case n == 3 && !extended:
		tuple.name = makeLarge
	case n == 3:
		tuple.name, a = makeExtended, route.ExtCommunities
	default:
		fail(pos, "this is no community: it has %d parts", n)
	}
	if single {
		return p.valueOf(pos, tuple)
	}
	if !p.addBox(s, a, parts, pos) {
		s.unclear = notModelled(pos, "this member of a set")
	}
	return nil
}

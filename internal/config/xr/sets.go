package xr

import (
	"net/netip"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// namedSets holds the named sets that have been read.
type namedSets struct {
	prefixSets    map[prefixSetKey]*prefixSet
	pathSets      map[pathSetKey]rm.Cond
	tagSets       map[string]rm.Cond
	communitySets map[communitySetKey]*communitySet
}

func newSets() namedSets {
	return namedSets{map[prefixSetKey]*prefixSet{}, map[pathSetKey]rm.Cond{}, map[string]rm.Cond{}, map[communitySetKey]*communitySet{}}
}

// operand is a set, by name or written in place.
type operand struct {
	name string
	// each gives the elements. An element that has a variable with no value is nil.
	each func(func(source.Pos, words))
	// lines is about how many there are.
	lines func() int
	// missing is set where the name is not defined.
	missing *rm.Doubt
}

func (c *config) operand(pos source.Pos, kind string, w *words) (o operand, ok bool) {
	if parts, isList := w.list(); isList {
		o.lines = func() int { return len(parts) }
		o.each = func(do func(source.Pos, words)) {
			for _, part := range parts {
				do(pos, part)
			}
		}
		return o, true
	}
	if o.name = w.next(); o.name == "" || o.name == "(" {
		return o, false
	}
	var d *definition
	if d, o.missing = c.definition(pos, definitionKey{kind, o.name}); d != nil {
		o.lines = func() int { return strings.Count(d.elements.text, "\n") }
		o.each = func(do func(source.Pos, words)) {
			d.elements.each(func(pos source.Pos, w words) {
				w, bound := c.substitute(pos, w, nil)
				if !bound {
					w = nil
				}
				do(pos, w)
			})
		}
	}
	return o, true
}

// once builds a named set the first time that it is asked for, and any other each time.
func once[K comparable, V any](built map[K]V, k K, o operand, build func() V) V {
	v, ok := built[k]
	if !ok || o.name == "" {
		if v = build(); o.name != "" {
			built[k] = v
		}
	}
	return v
}

type prefixSetKey struct {
	name        string
	ofAddresses bool
}

// prefixSet is the prefixes that are in a set, and those that may be.
type prefixSet struct {
	sure, unsure rm.PrefixList
	doubt        *rm.Doubt
}

func (c *config) prefixSet(pos source.Pos, a route.Attr, w *words) rm.Cond {
	o, ok := c.operand(pos, prefixKind, w)
	if !ok {
		return nil
	} else if o.missing != nil {
		return rm.Unknown{Doubt: o.missing}
	}
	s := once(c.prefixSets, prefixSetKey{o.name, a != route.Prefix}, o, func() *prefixSet {
		s := &prefixSet{sure: rm.PrefixList{Name: o.name, Entries: make([]rm.PrefixEntry, 0, o.lines())}}
		o.each(func(pos source.Pos, w words) { s.add(c, pos, w, a != route.Prefix) })
		return s
	})
	in := rm.InList{Attr: a, List: &s.sure}
	if s.doubt == nil {
		return in
	}
	return rm.Any{in, rm.All{rm.InList{Attr: a, List: &s.unsure}, rm.Unknown{Doubt: s.doubt}}}
}

func (s *prefixSet) add(c *config, pos source.Pos, w words, ofAddresses bool) {
	perhaps := func(d *rm.Doubt, blocks ...netip.Prefix) {
		if s.doubt == nil {
			s.doubt = d
		}
		for _, block := range blocks {
			anyLength := route.PrefixRange{Block: block.Masked(), Lengths: route.LengthsBetween(0, block.Addr().BitLen())}
			s.unsure.Entries = append(s.unsure.Entries, rm.PrefixEntry{PrefixRange: anyLength, Pos: pos, Permit: true})
		}
	}
	p, lo, hi, ok := readPrefixRange(w)
	switch {
	case !ok:
		perhaps(c.notUnderstood(pos), route.IPv4.Default(), route.IPv6.Default())
	case lo < p.Bits() || hi < lo:
		// The lengths then mark bits of the address that may differ. Those before them still have to agree.
		perhaps(lower.Unconfirmed(pos, "what ge and le match where they are below the prefix's length"), netip.PrefixFrom(p.Addr(), max(0, min(lo-1, hi-1, p.Bits()))))
	case ofAddresses && hi < p.Addr().BitLen():
		perhaps(lower.Unconfirmed(pos, "whether an address is in an element that stops short of a host's length"), p)
	default:
		s.sure.Entries = append(s.sure.Entries, rm.PrefixEntry{PrefixRange: route.Within(p, lo, hi), Pos: pos, Permit: true})
	}
}

func readPrefixRange(w words) (p netip.Prefix, lo, hi int, ok bool) {
	word := w.next()
	p, err := netip.ParsePrefix(word)
	if err != nil {
		a, isAddress := lower.ParseAddress(word)
		if !isAddress {
			return p, 0, 0, false
		}
		p = route.Host(a)
	}
	lo, hi = p.Bits(), p.Bits()
	for limited := false; !w.done(); {
		op := w.one("ge", "le", "eq")
		n, isNumber := w.number()
		switch {
		case op == "" || !isNumber || n > uint32(p.Addr().BitLen()):
			return p, 0, 0, false
		case op == "eq":
			lo, hi = int(n), int(n)
		case op == "le":
			hi, limited = int(n), true
		case limited:
			lo = int(n)
		default:
			lo, hi = int(n), p.Addr().BitLen()
		}
	}
	return p, lo, hi, true
}

// anyOf returns the condition that an element of a set holds. Element returns nil for one that is not understood.
func (c *config) anyOf(o operand, element func(source.Pos, *words) rm.Cond) *rm.List {
	list := &rm.List{Name: o.name}
	o.each(func(pos source.Pos, w words) {
		match := element(pos, &w)
		if match == nil || !w.done() {
			match = rm.Unknown{Doubt: c.notUnderstood(pos)}
		}
		list.Entries = append(list.Entries, rm.Entry{Pos: pos, Permit: true, Match: match})
	})
	return list
}

func (c *config) tagSet(pos source.Pos, w *words) rm.Cond {
	o, ok := c.operand(pos, tagKind, w)
	if !ok {
		return nil
	} else if o.missing != nil {
		return rm.Unknown{Doubt: o.missing}
	}
	return once(c.tagSets, o.name, o, func() rm.Cond {
		return c.anyOf(o, func(_ source.Pos, w *words) rm.Cond {
			if s, ok := parseSpan(w.next(), route.ParseNumber); ok {
				return rm.NumberIn{Attr: route.Tag, Lo: s.lo, Hi: s.hi}
			}
			return nil
		})
	})
}

// span holds the numbers from lo to hi.
type span struct{ lo, hi uint32 }

// parseSpan reads a number, or "[lo..hi]".
func parseSpan(text string, number func(string) (uint32, bool)) (span, bool) {
	from, to := text, text
	if len(text) > 2 && text[0] == '[' && text[len(text)-1] == ']' {
		var found bool
		if from, to, found = strings.Cut(text[1:len(text)-1], ".."); !found {
			from, to, _ = strings.Cut(from, "-")
		}
	}
	lo, okLo := number(from)
	hi, okHi := number(to)
	return span{lo, hi}, okLo && okHi && lo <= hi
}

func parseAS(text string) (uint32, bool) {
	as, ok := route.ParseASN(text)
	return uint32(as), ok
}

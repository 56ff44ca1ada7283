package predicate

import (
	"maps"
	"math"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// maxItems bounds a set, counting the names of sets within it too.
const maxItems = 2_000_000

// expand replaces the names of sets by their items.
func (s *Scope) expand(items []Text) ([]Text, error) {
	var all []Text
	seen := 0
	var add func(items []Text) error
	add = func(items []Text) error {
		for _, item := range items {
			if seen++; seen > maxItems {
				return item.Errorf("with the sets that it names, a set passes the limit of %d items", maxItems)
			}
			inner, named := s.Sets[item.Value]
			// A set may share its name with the well-known community that it holds.
			if _, wellKnown := route.WellKnown[item.Value]; !named || wellKnown && slices.Contains(s.entered, "set "+item.Value) {
				all = append(all, item)
				continue
			}
			if err := s.enter("set "+item.Value, item.At(0)); err != nil {
				return err
			}
			err := add(inner)
			if s.leave(); err != nil {
				return err
			}
		}
		return nil
	}
	err := add(items)
	return all, err
}

// CheckSet returns an error unless the items of a named set are all of one kind.
func (s *Scope) CheckSet(name Text) error {
	items, err := s.expand([]Text{name})
	if err != nil || len(items) == 0 {
		return err
	}
	kind := func(item Text) func(Text) error {
		_, address := netip.ParseAddr(item.Value)
		_, wellKnown := route.WellKnown[strings.ToLower(item.Value)]
		colons := strings.Count(item.Value, ":")
		switch {
		case strings.Contains(item.Value, "/") || address == nil:
			return func(item Text) error { _, err := s.prefixRange(item, !strings.Contains(item.Value, "/")); return err }
		case colons == 0 && !wellKnown:
			return func(item Text) error { _, err := s.hopRange(item); return err }
		}
		a := route.Communities
		if colons > 1 {
			if a = route.LargeCommunities; unicode.IsLetter(rune(item.Value[0])) {
				a = route.ExtCommunities
			}
		}
		return func(item Text) error { _, _, err := s.communityRange(a, item); return err }
	}(items[0])
	for _, item := range items {
		if err := kind(item); err != nil {
			return err
		}
	}
	return nil
}

// badItem explains an item that is no value of its kind, and may be a misspelt name.
func (s *Scope) badItem(item Text, cause string, names ...string) error {
	if item.Value != "" && unicode.IsLetter(rune(item.Value[0])) && !strings.ContainsAny(item.Value, ":/") {
		if near := source.Nearest(item.Value, slices.AppendSeq(names, maps.Keys(s.Sets))); near != "" {
			return item.Errorf("unknown name %q%s", item.Value, near)
		}
		return item.Errorf("there is no set named %s, and %s", item.Value, cause)
	}
	return item.Errorf("%s", cause)
}

// prefixRange reads "PREFIX [ge N] [le N]". For addresses, it reads an address or a prefix that covers them.
func (s *Scope) prefixRange(item Text, addresses bool) (route.PrefixRange, error) {
	words := append(strings.Fields(item.Value), "")
	if a, err := netip.ParseAddr(item.Value); err == nil && addresses {
		return route.Exactly(route.Host(a.WithZone(""))), nil
	}
	p, err := route.ParsePrefix(words[0])
	if err != nil {
		return route.PrefixRange{}, s.badItem(item, err.Error())
	}
	longest := p.Addr().BitLen()
	lo, hi := p.Bits(), p.Bits()
	words = words[1:]
	for _, keyword := range []string{"ge", "le"} {
		if words[0] != keyword {
			continue
		}
		n, ok := route.ParseNumber(words[1])
		if !ok {
			break
		}
		if hi = int(n); keyword == "ge" {
			lo, hi = int(n), longest
		}
		words = words[2:]
	}
	switch {
	case len(words) != 1:
		return route.PrefixRange{}, item.Errorf("%q is not of the form PREFIX [ge N] [le N]", item.Value)
	case lo < p.Bits() || hi < lo || hi > longest:
		return route.PrefixRange{}, item.Errorf("%q holds no prefix: it needs %d <= ge <= le <= %d", item.Value, p.Bits(), longest)
	case addresses:
		return route.OrLonger(p), nil
	}
	return route.Within(p, lo, hi), nil
}

// numberRange reads "N", "N-M" or "*".
func numberRange(text string, limit uint32, parse func(string) (uint32, bool)) (lo, hi uint32, ok bool) {
	if text == "*" {
		return 0, limit, true
	}
	first, last, ranged := strings.Cut(text, "-")
	if !ranged {
		last = first
	}
	lo, okLo := parse(strings.TrimSpace(first))
	hi, okHi := parse(strings.TrimSpace(last))
	return lo, hi, okLo && okHi && lo <= hi && hi <= limit
}

// ParseAS reads an AS number, with or without "AS" in front.
func ParseAS(text string) (uint32, bool) {
	as, ok := route.ParseASN(strings.TrimPrefix(strings.ToLower(text), "as"))
	return uint32(as), ok
}

// MemberWord marks an item as hops of a confederation segment.
const MemberWord = "member "

func (s *Scope) hopRange(item Text) (route.HopRange, error) {
	text, member := strings.CutPrefix(item.Value, MemberWord)
	lo, hi, ok := numberRange(text, math.MaxUint32, ParseAS)
	if !ok {
		return route.HopRange{}, s.badItem(item, `"`+item.Value+`" is not an AS number, or a range such as 64512-65534`)
	}
	if member {
		return route.HopRange{Lo: route.ASN(lo).Member(), Hi: route.ASN(hi).Member()}, nil
	}
	return route.HopRange{Lo: route.Hop(lo), Hi: route.Hop(hi)}, nil
}

// communityRange reads a community, each of whose numbers may be a range or "*".
func (s *Scope) communityRange(a route.Attr, item Text) (lo, hi route.Community, err error) {
	if lo, err = route.ParseCommunity(a, item.Value); err == nil {
		return lo, lo, nil
	}
	err = s.badItem(item, err.Error(), slices.Collect(maps.Keys(route.WellKnown))...)
	limit := uint32(math.MaxUint32)
	if a == route.Communities {
		limit = math.MaxUint16
	}
	fields := strings.Split(item.Value, ":")
	zero := slices.Repeat([]string{"0"}, len(fields))
	first := 0
	if a == route.ExtCommunities {
		zero[0], first = fields[0], 1
	}
	lo, shape := route.ParseCommunity(a, strings.Join(zero, ":"))
	if shape != nil {
		return lo, lo, err
	}
	hi = lo
	for i := first; i < len(fields); i++ {
		var ok bool
		if lo[i], hi[i], ok = numberRange(fields[i], limit, route.ParseNumber); !ok {
			return lo, lo, err
		}
	}
	return lo, hi, nil
}

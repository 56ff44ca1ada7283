package printing

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// inList writes a list as what it permits, less what it denies. Where the order matters more than that, it is flattened.
func (p *Printer) inList(c rm.InList) *formula {
	entries := regularEntries(c)
	for len(entries) > 0 && !entries[len(entries)-1].Permit {
		entries = entries[:len(entries)-1]
	}
	var permitted, denied []route.PrefixRange
	for _, e := range entries {
		if e.Permit {
			permitted = append(permitted, e.PrefixRange)
		} else {
			denied = append(denied, e.PrefixRange)
		}
	}
	if denied == nil {
		return p.inRanges(c.Attr, c.List.Name, permitted)
	}
	deniedFirst := slices.Concat(denied, permitted)
	difference := route.NewPrefixSet(len(entries), func(i int) (route.PrefixRange, bool) { return deniedFirst[i], i >= len(denied) })
	switch (&rm.PrefixList{Entries: entries}).Set().Hash() {
	case route.PrefixSetOf(permitted...).Hash():
		return p.inRanges(c.Attr, c.List.Name, permitted)
	case difference.Hash():
		var permits, denies string
		if c.List.Name != "" {
			permits, denies = c.List.Name+"_permits", c.List.Name+"_denies"
		}
		return and(p.inRanges(c.Attr, permits, permitted), p.inRanges(c.Attr, denies, denied).not())
	}
	return p.inRanges(c.Attr, c.List.Name, flattened(entries))
}

// regularEntries returns the list with no length shorter than its block, and for addresses with none but a host's.
func regularEntries(c rm.InList) (entries []rm.PrefixEntry) {
	for _, e := range c.List.Entries {
		bits, longest := e.Block.Bits(), e.Block.Addr().BitLen()
		lengths := route.LengthsBetween(longest, longest)
		if c.Attr == route.Prefix {
			lengths = route.LengthsBetween(bits, longest)
			for n := range bits {
				if short := netip.PrefixFrom(e.Block.Masked().Addr(), n); e.Lengths.Has(n) && short == short.Masked() {
					entries = append(entries, rm.PrefixEntry{PrefixRange: route.Exactly(short), Permit: e.Permit})
				}
			}
		}
		if e.Block, e.Lengths = e.Block.Masked(), common(e.Lengths, lengths); e.Lengths != (route.Lengths{}) {
			entries = append(entries, e)
		}
	}
	return entries
}

func common(a, b route.Lengths) route.Lengths {
	return route.Lengths{a[0] & b[0], a[1] & b[1], a[2] & b[2]}
}
func without(a, b route.Lengths) route.Lengths { return common(a, route.Lengths{^b[0], ^b[1], ^b[2]}) }

// flattened returns ranges whose union is what regular entries permit.
func flattened(entries []rm.PrefixEntry) (ranges []route.PrefixRange) {
	emit := func(block netip.Prefix, lengths route.Lengths) {
		if lengths != (route.Lengths{}) {
			ranges = append(ranges, route.PrefixRange{Block: block, Lengths: lengths})
		}
	}
	// whole returns the lengths at which all of a block is permitted, and emits what is permitted of the rest.
	var whole func(block netip.Prefix, entries []rm.PrefixEntry) route.Lengths
	whole = func(block netip.Prefix, entries []rm.PrefixEntry) route.Lengths {
		var near []rm.PrefixEntry
		var decided, permitted route.Lengths
		split := false
		for _, e := range entries {
			if !e.Block.Overlaps(block) {
				continue
			}
			if near = append(near, e); e.Block.Bits() > block.Bits() {
				split = true
				continue
			}
			if e.Permit {
				permitted = permitted.Or(without(e.Lengths, decided))
			}
			decided = decided.Or(e.Lengths)
		}
		if !split {
			return common(permitted, route.OrLonger(block).Lengths)
		}
		low, high := halves(block)
		inLow, inHigh := whole(low, near), whole(high, near)
		emit(low, without(inLow, inHigh))
		emit(high, without(inHigh, inLow))
		return common(inLow, inHigh).Or(common(permitted, route.Exactly(block).Lengths))
	}
	for _, f := range route.Families {
		emit(f.Default(), whole(f.Default(), entries))
	}
	slices.SortFunc(ranges, func(a, b route.PrefixRange) int { return a.Block.Compare(b.Block) })
	return ranges
}

func halves(block netip.Prefix) (low, high netip.Prefix) {
	bytes, bits := block.Addr().AsSlice(), block.Bits()
	bytes[bits/8] |= 0x80 >> (bits % 8)
	upper, _ := netip.AddrFromSlice(bytes) // it has the length of an address
	return netip.PrefixFrom(block.Addr(), bits+1), netip.PrefixFrom(upper, bits+1)
}

// inRanges writes the test of a union of ranges, as a named set if the configuration has a name for it or it is long.
func (p *Printer) inRanges(a route.Attr, name string, ranges []route.PrefixRange) *formula {
	const maxInline = 3
	if len(ranges) == 0 {
		return constant(false)
	}
	hash := route.PrefixSetOf(ranges...).Hash()
	if f := byLength(ranges); f != nil && a == route.Prefix {
		return f
	}
	if p.setNames[hash] != "" {
		return within(a.String(), p.setNames[hash])
	}
	var items []string
	for _, r := range ranges {
		items = append(items, rangeItems(a, r)...)
	}
	switch {
	case name != "" || len(items) > maxInline:
		// The same items mean more as addresses than as prefixes, so only the latter are shared by what they hold.
		i := slices.IndexFunc(p.Sets, func(s Set) bool { return slices.Equal(s.Items, items) })
		if i < 0 {
			i, p.Sets = len(p.Sets), append(p.Sets, Set{p.newName(cmp.Or(name, "prefixes")), items})
		}
		if a == route.Prefix {
			p.setNames[hash] = p.Sets[i].Name
		}
		return within(a.String(), p.Sets[i].Name)
	case len(ranges) == 1 && ranges[0] == route.Exactly(ranges[0].Block):
		return equal(a.String(), items[0])
	}
	return within(a.String(), bracketed(items))
}

// byLength writes ranges that ask for a family or a length and no more. For any others it returns nil.
func byLength(ranges []route.PrefixRange) *formula {
	var lengths [len(route.Families)]route.Lengths
	for _, r := range ranges {
		if r.Block.Bits() > 0 {
			return nil
		}
		f := route.FamilyOf(r.Block.Addr())
		lengths[f] = lengths[f].Or(r.Lengths)
	}
	v4, v6 := lengths[route.IPv4], lengths[route.IPv6]
	all4, all6 := route.LengthsBetween(0, route.IPv4.Bits()), route.LengthsBetween(0, route.IPv6.Bits())
	switch none := (route.Lengths{}); {
	case v4 == all4 && v6 == all6:
		return constant(true)
	case v4 == all4 && v6 == none:
		return worded("ipv4", "ipv6")
	case v4 == none && v6 == all6:
		return worded("ipv6", "ipv4")
	case v4 != none && v4 == common(v6, all4):
		n := numbers{end: uint64(route.IPv6.Bits()) + 1}
		for lo, hi := range runs(v6) {
			n.cuts = append(n.cuts, uint64(lo), uint64(hi)+1)
		}
		return ranged("prefix.length", n)
	}
	return nil
}

// runs yields the first and last of each run of lengths.
func runs(lengths route.Lengths) func(func(lo, hi int) bool) {
	return func(yield func(lo, hi int) bool) {
		for n := 0; n <= route.IPv6.Bits(); n++ {
			lo := n
			for lengths.Has(n) {
				n++
			}
			if n > lo && !yield(lo, n-1) {
				return
			}
		}
	}
}

func rangeItems(a route.Attr, r route.PrefixRange) (items []string) {
	if a != route.Prefix && r.Block.IsSingleIP() {
		return []string{r.Block.Addr().String()}
	} else if a != route.Prefix {
		return []string{r.Block.String()}
	}
	for lo, hi := range runs(r.Lengths) {
		item := r.Block.String()
		if lo > r.Block.Bits() {
			item += fmt.Sprintf(" ge %d", lo)
		}
		if hi > r.Block.Bits() && (lo == r.Block.Bits() || hi < r.Block.Addr().BitLen()) {
			item += fmt.Sprintf(" le %d", hi)
		}
		items = append(items, item)
	}
	return items
}

package classic

import (
	"math"
	"math/bits"
	"net/netip"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// accessList reads an access list as a filter of prefixes. Most filter packets,
// so a line that makes no sense for prefixes is reported only if BGP uses the list.
func (c *config) accessList(l *line, prefix string) {
	f := route.IPv4
	if prefix == "ipv6" {
		f = route.IPv6
	}
	if prefix == "ip" && l.takeOne("standard", "extended") == "" && !c.Syntax.nests() {
		c.mode = ignored()
		return
	}
	if prefix == "ipv6" && c.Syntax == EOS {
		l.take("standard")
	}
	into := c.openList(l, [...]ListKind{AccessList, AccessList6}[f])
	if into == nil {
		return
	}
	entry := func(l *line) bool {
		if l.take("remark") {
			return true
		}
		if _, err := strconv.Atoi(l.peek()); l.no && err == nil {
			c.removeEntry(l, into)
			return true
		}
		seq := c.nextSeq(l, into, 10)
		content := contentOf(*l)
		permit, ok := l.action()
		if !ok {
			return l.take("remark")
		}
		if c.repeated(into, seq, content, l.pos, Yes) {
			return true
		}
		// EOS writes addresses as prefixes, and it is not known whether it then tests the length too.
		unsure := c.Syntax == EOS && strings.Contains(l.text, "/")
		c.noteRepeat(into, *l, permit)
		ranges := accessRanges(l, f)
		if l.takeOne("log", "log-input"); ranges == nil || !l.done() || l.no || unsure {
			into.unread = append(into.unread, l.pos)
		}
		for _, r := range ranges {
			into.add(seq, routemap.PrefixEntry{PrefixRange: r, Pos: l.pos, Permit: permit})
		}
		return true
	}
	unread := func(l *line) { into.unread = append(into.unread, l.pos) }
	if l.done() {
		c.mode = &mode{words: c.words.entry, handle: entry, unknown: unread}
	} else if !entry(l) {
		unread(l)
	}
}

// accessRanges reads what an entry matches, or returns nil.
func accessRanges(l *line, f route.Family) []route.PrefixRange {
	if strings.Contains(l.peek(), "/") {
		p, ok := l.prefix()
		switch {
		case !ok || route.FamilyOf(p.Addr()) != f:
			return nil
		case l.take("exact-match"):
			return []route.PrefixRange{route.Exactly(p)}
		}
		return []route.PrefixRange{route.OrLonger(p)}
	}
	if l.take("any") {
		return []route.PrefixRange{route.OrLonger(f.Default())}
	}
	// An extended entry tests the network with its source and the netmask with its destination.
	extended := l.take("ip")
	network, ok := wildcard(l)
	netmask := pattern32{ignore: math.MaxUint32}
	if ok && extended {
		netmask, ok = wildcard(l)
	}
	if !ok || f != route.IPv4 {
		return nil
	}
	var lengths route.Lengths
	for n := range 33 {
		if (^uint32(math.MaxUint32>>n)^netmask.value)&^netmask.ignore == 0 {
			lengths = lengths.Or(route.LengthsBetween(n, n))
		}
	}
	return network.blocks(lengths)
}

// pattern32 is an address with bits that do not matter.
type pattern32 struct{ value, ignore uint32 }

func wildcard(l *line) (pattern32, bool) {
	if l.take("any") {
		return pattern32{ignore: math.MaxUint32}, true
	}
	host := l.take("host")
	a, ok := l.address()
	if !ok || !a.Is4() {
		return pattern32{}, false
	}
	p := pattern32{value: bitsOf(a)}
	if !host {
		if mask, ok := l.address(); ok && mask.Is4() {
			p.ignore = bitsOf(mask)
		}
	}
	return p, true
}

// maxScatteredBits bounds the ignored bits that stand before one that matters. Each doubles the blocks.
const maxScatteredBits = 16

func (p pattern32) blocks(lengths route.Lengths) []route.PrefixRange {
	length := 32 - bits.TrailingZeros32(^p.ignore)
	scattered := p.ignore &^ (math.MaxUint32 >> length)
	if bits.OnesCount32(scattered) > maxScatteredBits {
		return nil
	}
	var ranges []route.PrefixRange
	for some := scattered; ; some = (some - 1) & scattered {
		ranges = append(ranges, route.PrefixRange{Block: netip.PrefixFrom(addressOf(p.value&^p.ignore|some), length), Lengths: lengths})
		if some == 0 {
			return ranges
		}
	}
}

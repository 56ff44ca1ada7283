package bird

// This file holds what follows from how BIRD keeps and classes addresses.

import (
	"math"
	"net/netip"
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// mapped is where BIRD keeps IPv4 addresses: 192.0.2.1 and ::ffff:192.0.2.1 are one value to a filter.
var mapped = netip.MustParsePrefix("::ffff:0:0/96")

// otherForm returns the addresses of a block as the other family writes them, if it has any of them.
func otherForm(block netip.Prefix) (netip.Prefix, bool) {
	if block.Addr().Is4() {
		return netip.PrefixFrom(netip.AddrFrom16(block.Addr().As16()), mapped.Bits()+block.Bits()), true
	}
	if block.Bits() <= mapped.Bits() {
		return route.IPv4.Default(), block.Overlaps(mapped)
	}
	return netip.PrefixFrom(block.Addr().Unmap(), block.Bits()-mapped.Bits()), block.Overlaps(mapped)
}

// dropBogus drops the routes that BIRD lets into no table, before any filter sees them. It goes by the network's address alone.
var dropBogus = sync.OnceValue(func() rm.Stmt {
	list := &rm.PrefixList{}
	add := func(bogus bool, blocks ...string) {
		for _, block := range blocks {
			list.Entries = append(list.Entries, rm.PrefixEntry{PrefixRange: anyLength(netip.MustParsePrefix(block)), Permit: bogus})
		}
	}
	add(false, "0.0.0.0/32", "::/128")
	add(true, "0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/4", "255.255.255.255/32", "fe80::/10", "ff00::/8")
	// An IPv6 address that holds an IPv4 one is classed as that is.
	for _, start := range []string{"::", "::ffff:"} {
		add(true, start+"0.0.0.0/104", start+"127.0.0.0/104", start+"224.0.0.0/100", start+"255.255.255.255/128")
		add(false, start+"0.0.0.0/96")
	}
	add(true, "::/64")
	return rm.When(rm.InList{Attr: route.Prefix, List: list}, rm.Why{Rule: "BIRD ignores routes to loopback, link-local and multicast addresses"}.Reject())
})

// mayMissLongForm returns a doubt where an import filter looks among a neighbor's extended communities for some that have two forms.
//
// A message can carry rt:64500:1 with the AS in two bytes or in four. Routes here do not tell the forms apart, but to BIRD
// (rt, 64500, 1) is the short form alone. So a filter that deletes or rejects that value may let a neighbor's long one through.
func (c *compiler) mayMissLongForm(l *list, members rm.CommunitySet) opaque {
	if l.attr != route.ExtCommunities || l.fresh || l.version != 0 || c.protocol == nil || c.protocol.kind != "bgp" ||
		c.protocol.bgp.kind() != network.EBGP || !hasTwoForms(members) {
		return opaque{}
	}
	return opaque{pos: c.pos, reason: "a neighbor may send this extended community with its AS in four bytes, which BIRD takes for another"}
}

// mayNotDelete returns a statement that makes a list's edits, and may leave such values in. It returns nil if no edit deletes any.
func (c *compiler) mayNotDelete(l *list) rm.Stmt {
	received := &list{snapshot: snapshot{attr: l.attr}, fresh: l.fresh}
	var cause opaque
	var present rm.Any
	var others []rm.Action
	for _, edit := range l.edits {
		// What "filter" leaves out goes in either form.
		if deletion, ok := edit.(rm.DeleteCommunities); ok && !isComplement(deletion.Set) {
			if missed := c.mayMissLongForm(received, deletion.Set); missed != (opaque{}) {
				has := rm.HasCommunity{Attr: l.attr, In: deletion.Set}
				cause, present = missed, append(present, rm.All{has, rm.Original{Cond: has}})
				continue
			}
		}
		others = append(others, edit)
	}
	if present == nil {
		return nil
	}
	why := c.why(c.pos, "")
	return rm.If{Cond: rm.All{present, c.unknown(cause)}, Then: why.Do(others...), Else: why.Do(l.edits...)}
}

func isComplement(set rm.CommunitySet) bool {
	entries, ok := set.(rm.FirstOf)
	return ok && len(entries) > 0 && !entries[0].Permit
}

func hasTwoForms(set rm.CommunitySet) bool {
	isShort := func(c route.Community) bool {
		return (c[0] == route.RouteTarget || c[0] == route.SiteOfOrigin) && c[1] <= math.MaxUint16 && c[2] <= math.MaxUint16
	}
	switch set := set.(type) {
	case rm.Values:
		return slices.ContainsFunc(set, isShort)
	case rm.Between:
		return isShort(set.Lo)
	case rm.FirstOf:
		return slices.ContainsFunc(set, func(e rm.SetEntry) bool { return hasTwoForms(e.Set) })
	}
	return false
}

package route

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// Family is an address family, for unicast.
type Family uint8

// The families.
const (
	IPv4 Family = iota
	IPv6
)

// Families lists them.
var Families = [...]Family{IPv4, IPv6}

// FamilyOf returns an address's family.
func FamilyOf(a netip.Addr) Family {
	if a.Is4() {
		return IPv4
	}
	return IPv6
}

func (f Family) String() string { return [...]string{"ipv4", "ipv6"}[f] }

// Other returns IPv6 for IPv4, and IPv4 for IPv6.
func (f Family) Other() Family { return 1 - f }

// Bits returns the length of the family's addresses.
func (f Family) Bits() int { return [...]int{32, 128}[f] }

// Default returns the family's default route.
func (f Family) Default() netip.Prefix {
	return netip.PrefixFrom([...]netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}[f], 0)
}

// Host returns the prefix that holds only this address.
func Host(a netip.Addr) netip.Prefix { return netip.PrefixFrom(a, a.BitLen()) }

// Route is one route. Copies share their slices, so setters replace them and never write into them.
type Route struct {
	Path Path

	addresses   [Peer + 1]netip.Prefix
	communities [ClusterList - Communities + 1][]Community
	numbers     [FirstGhost - MED]uint32
	ghosts      []uint32
}

// New returns a route to the prefix, with nothing else set.
func New(prefix netip.Prefix) Route {
	none := Host(netip.IPv4Unspecified())
	r := Route{addresses: [...]netip.Prefix{Prefix: prefix, NextHop: none, Peer: none}}
	r.SetNumber(LocalPref, DefaultLocalPref)
	return r
}

// Address returns the prefix, or the next hop or peer as a host prefix.
func (r *Route) Address(a Attr) netip.Prefix { return r.addresses[a] }

// SetAddress sets what Address returns.
func (r *Route) SetAddress(a Attr, p netip.Prefix) { r.addresses[a] = p }

// Communities returns the values of one kind, ascending.
func (r *Route) Communities(a Attr) []Community { return r.communities[a-Communities] }

// SetCommunities replaces the values of one kind.
func (r *Route) SetCommunities(a Attr, values []Community) {
	r.communities[a-Communities] = slices.Compact(slices.SortedFunc(slices.Values(values), Community.Compare))
}

// Number returns a number or a ghost.
func (r *Route) Number(a Attr) uint32 {
	switch {
	case a < FirstGhost:
		return r.numbers[a-MED]
	case int(a-FirstGhost) < len(r.ghosts):
		return r.ghosts[a-FirstGhost]
	}
	return 0
}

// SetNumber sets a number or a ghost.
func (r *Route) SetNumber(a Attr, v uint32) {
	if a < FirstGhost {
		r.numbers[a-MED] = v
		return
	}
	ghosts := make([]uint32, max(len(r.ghosts), int(a-FirstGhost)+1))
	copy(ghosts, r.ghosts)
	ghosts[a-FirstGhost], r.ghosts = v, ghosts
}

// Text returns one attribute as predicates write it.
func (r *Route) Text(a Attr) string {
	switch {
	case a == Prefix:
		return r.Address(a).String()
	case a.IsAddress():
		return r.Address(a).Addr().String()
	case a == ASPath:
		return "[" + r.Path.String() + "]"
	case a.IsCommunities():
		return "[" + strings.Join(r.communityTexts(a), ", ") + "]"
	case a == MED && r.Number(HasMED) == 0, a == LocalPref && r.Number(LocalPrefState) == LocalPrefAbsent:
		return "absent"
	case a.Values() != nil:
		return a.Values()[r.Number(a)]
	}
	return strconv.FormatUint(uint64(r.Number(a)), 10)
}

func (r *Route) communityTexts(a Attr) []string {
	texts := []string{}
	for _, c := range r.Communities(a) {
		texts = append(texts, c.Text(a))
	}
	return texts
}

// Differences returns the attributes in which two routes differ.
func (r *Route) Differences(s *Route) Attrs {
	var set Attrs
	for a := range Ghost(max(len(r.ghosts), len(s.ghosts))) {
		var same bool
		switch {
		case a.IsAddress():
			same = r.Address(a) == s.Address(a)
		case a == ASPath:
			same = slices.Equal(r.Path, s.Path)
		case a.IsCommunities():
			same = slices.Equal(r.Communities(a), s.Communities(a))
		default:
			same = r.Number(a) == s.Number(a)
		}
		if !same {
			set |= AttrsOf(a)
		}
	}
	return set
}

// String lists every attribute, for tests and debugging.
func (r Route) String() string {
	var parts []string
	for a := range FirstGhost {
		parts = append(parts, a.String()+"="+r.Text(a))
	}
	return fmt.Sprint(parts, r.ghosts)
}

// ParseNumber reads a decimal number of 32 bits.
func ParseNumber(text string) (uint32, bool) {
	n, err := strconv.ParseUint(text, 10, 32)
	return uint32(n), err == nil
}

package gobgp

import (
	"cmp"
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/osrg/gobgp/v3/pkg/config/oc"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// set is a defined set. Each kind fills in its own fields.
type set struct {
	network.Definition
	used bool
	// unsure is set where the set has a key that is not known.
	unsure *rm.Doubt

	family   rm.Cond // of a prefix set
	members  []rm.Cond
	blocks   []netip.Prefix // of a neighbor set
	patterns []pattern      // of extended communities
}

type setKey struct{ kind, name string }

type sets struct {
	byName  map[setKey]*set
	defined []*set
}

// The kinds of set.
const (
	prefixSet   = "prefix-set"
	neighborSet = "neighbor-set"
	pathSet     = "as-path-set"
	standardSet = "community-set"
	extendedSet = "ext-community-set"
	largeSet    = "large-community-set"
)

func (r *reader) define(kind string, name *string, whole field) *set {
	s := &set{Definition: network.Definition{Kind: kind, Name: *name, Pos: r.pos(name).Or(r.pos(whole))}, unsure: r.strays[whole]}
	if *name == "" {
		r.refused(whole, "this %s has no name", kind)
	} else if first := r.byName[setKey{kind, *name}]; first != nil {
		r.refused(name, "line %d has a %s of this name", first.Pos.Line, kind)
	}
	r.byName[setKey{kind, *name}], r.defined = s, append(r.defined, s)
	return s
}

// lookUp returns the set that a condition names. One that is not there is in doubt.
func (r *reader) lookUp(kind string, name *string) *set {
	s := r.byName[setKey{kind, *name}]
	if s == nil {
		return &set{unsure: r.refused(name, "%s %s is not defined", kind, *name)}
	}
	s.used = true
	return s
}

func (r *reader) readSets() {
	r.byName = map[setKey]*set{}
	all := &r.config.DefinedSets
	for i := range all.PrefixSets {
		c := &all.PrefixSets[i]
		r.readPrefixes(r.define(prefixSet, &c.PrefixSetName, c), c.PrefixList)
	}
	for i := range all.NeighborSets {
		c := &all.NeighborSets[i]
		s := r.define(neighborSet, &c.NeighborSetName, c)
		for k := range c.NeighborInfoList {
			if block, ok := parseBlock(c.NeighborInfoList[k]); ok {
				s.blocks = append(s.blocks, block)
			} else {
				s.unsure = r.refused(&c.NeighborInfoList[k], "this is not an address or a prefix")
			}
		}
	}
	bgp := &all.BgpDefinedSets
	for i := range bgp.AsPathSets {
		c := &bgp.AsPathSets[i]
		s := r.define(pathSet, &c.AsPathSetName, c)
		for k := range c.AsPathList {
			s.members = append(s.members, rm.At(r.pos(&c.AsPathList[k]), r.pathPattern(&c.AsPathList[k])))
		}
	}
	for i := range bgp.CommunitySets {
		c := &bgp.CommunitySets[i]
		r.readCommunities(r.define(standardSet, &c.CommunitySetName, c), route.Communities, c.CommunityList)
	}
	for i := range bgp.ExtCommunitySets {
		c := &bgp.ExtCommunitySets[i]
		r.readCommunities(r.define(extendedSet, &c.ExtCommunitySetName, c), route.ExtCommunities, c.ExtCommunityList)
	}
	for i := range bgp.LargeCommunitySets {
		c := &bgp.LargeCommunitySets[i]
		r.readCommunities(r.define(largeSet, &c.LargeCommunitySetName, c), route.LargeCommunities, c.LargeCommunityList)
	}
}

func parseBlock(text string) (netip.Prefix, bool) {
	if a, err := netip.ParseAddr(text); err == nil && a.Zone() == "" {
		return route.Host(a.Unmap()), true
	}
	p, err := netip.ParsePrefix(text)
	return p.Masked(), err == nil
}

var lengthRange = regexp.MustCompile(`(\d+)\.\.(\d+)`)

// readPrefixes gives the set its one member. Release 3.37 tries only the longest prefix that covers a route, and later ones try all.
func (r *reader) readPrefixes(s *set, prefixes []oc.Prefix) {
	every := &rm.PrefixList{Name: s.Name, Entries: make([]rm.PrefixEntry, 0, len(prefixes))}
	s.family = rm.False
	for i := range prefixes {
		c := &prefixes[i]
		p, err := netip.ParsePrefix(c.IpPrefix)
		lengths := lengthRange.FindStringSubmatch(c.MasklengthRange)
		switch {
		case err != nil:
			s.unsure = r.refused(c, "this entry has no valid ip-prefix")
		case lengths == nil && c.MasklengthRange != "":
			s.unsure = r.refused(&c.MasklengthRange, "this is not a range such as 16..24")
		case len(every.Entries) > 0 && p.Addr().Is4() != every.Entries[0].Block.Addr().Is4():
			s.unsure = r.refused(&c.IpPrefix, "a prefix set cannot hold both families")
		default:
			lo, hi := p.Bits(), p.Bits()
			if lengths != nil {
				lo, hi = maskLength(lengths[1]), maskLength(lengths[2])
			}
			s.family = rm.InFamily(route.FamilyOf(p.Addr()))
			every.Entries = append(every.Entries, rm.PrefixEntry{PrefixRange: route.Within(p.Masked(), lo, hi), Pos: r.pos(&c.IpPrefix), Permit: true})
		}
	}
	var member rm.Cond = rm.InList{Attr: route.Prefix, List: every}
	if longest := longestOnly(every); longest != nil {
		d := &rm.Doubt{Pos: s.Pos, Reason: "releases differ on whether a longer prefix of this set hides a shorter one"}
		member = rm.Either{Doubt: d, A: member, B: rm.InList{Attr: route.Prefix, List: longest}}
	}
	if _, covers := route.FindPrefix([]*route.PrefixSet{every.Set(), route.PrefixSetOf(mappedIPv4)}, nil); covers {
		d := &rm.Doubt{Pos: s.Pos, Reason: release + " looks a route within ::ffff:0:0/96 up as IPv4, so that it may miss this set"}
		member = rm.All{member, rm.Any{rm.Not{Cond: rm.InRanges(route.Prefix, mappedIPv4)}, rm.Unknown{Doubt: d}}}
	}
	s.members = []rm.Cond{member}
}

var mappedIPv4 = route.OrLonger(netip.MustParsePrefix("::ffff:0:0/96"))

func maskLength(digits string) int {
	n, _ := strconv.ParseUint(digits, 10, 8) // too great a number reads as 255, as in GoBGP
	return int(n)
}

// longestOnly returns a list in which each prefix hides those that cover it, or nil if none covers another.
func longestOnly(every *rm.PrefixList) *rm.PrefixList {
	sorted := slices.SortedStableFunc(slices.Values(every.Entries), func(a, b rm.PrefixEntry) int {
		return cmp.Or(b.Block.Addr().Compare(a.Block.Addr()), b.Block.Bits()-a.Block.Bits())
	})
	longest, nested := &rm.PrefixList{Name: every.Name}, false
	for i, e := range sorted {
		longest.Entries = append(longest.Entries, e)
		if i+1 < len(sorted) && sorted[i+1].Block != e.Block {
			nested = nested || sorted[i+1].Block.Overlaps(e.Block)
			longest.Entries = append(longest.Entries, rm.PrefixEntry{PrefixRange: route.OrLonger(e.Block), Pos: e.Pos})
		}
	}
	if !nested {
		return nil
	}
	return longest
}

// oneAS finds the patterns that GoBGP compares as numbers.
var oneAS = regexp.MustCompile(`^([_^])(\d+)([_$])$`)

func (r *reader) pathPattern(text *string) rm.Cond {
	if parts := oneAS.FindStringSubmatch(*text); parts != nil {
		n, _ := strconv.ParseUint(parts[2], 10, 32)
		as := route.HopsOf(route.ASN(n).Hop())
		switch {
		case parts[1] == "^":
			return rm.PathStarts{With: []route.Hops{as}, Exact: parts[3] == "$"}
		case parts[3] == "$":
			return rm.PathEnds{With: as}
		}
		return rm.InPath(as)
	}
	regex, d := r.regex(text, strings.ReplaceAll(*text, "_", rm.Boundary))
	if d != nil {
		return rm.Unknown{Doubt: d}
	}
	return rm.PathMatches{Regex: regex}
}

func (r *reader) regex(at field, text string) (*rm.Regex, *rm.Doubt) {
	regex, err := compileRegex(text)
	switch {
	case errors.Is(err, errInvalid):
		return nil, r.refused(at, "%v", err)
	case err != nil:
		return nil, r.unsupported(r.pos(at), "this regular expression is not understood: "+err.Error())
	}
	return regex, nil
}

// Package route defines a BGP route, its attributes, and sets of their values.
package route

import (
	"iter"
	"math"
	"slices"
)

// Attr names one attribute of a route.
type Attr uint16

// The attributes. Those from MED on are numbers, and so are ghosts.
const (
	Prefix Attr = iota
	NextHop
	Peer // the address of the neighbor that the route was learned from
	ASPath
	Communities
	LargeCommunities
	ExtCommunities
	ClusterList // the clusters that reflected the route, as a set
	MED
	HasMED
	LocalPref
	LocalPrefState
	Origin
	Learned
	Weight
	Tag
	RPKI
	Protocol
	Leaked
	PeerLink // which of a router's neighbors with the address Peer it was; it means nothing where only one has that address
	OTC      // the AS that marked the route as only for customers (RFC 9234), or 0
	FirstGhost
)

// Ghost returns the attribute of the i-th ghost.
func Ghost(i int) Attr { return FirstGhost + Attr(i) }

// Values of LocalPrefState.
const (
	LocalPrefAbsent    uint32 = iota // on an eBGP session
	LocalPrefDefaulted               // the router's default stands in for it
	LocalPrefPresent
)

// DefaultLocalPref is what an absent local preference reads as.
const DefaultLocalPref = 100

// Values of Origin.
const (
	IGP uint32 = iota
	EGP
	Incomplete
)

// Values of Learned. Those of one family of sessions are adjacent.
const (
	FromEBGP   uint32 = iota
	FromMember        // another member AS of the confederation
	FromIBGP          // an iBGP neighbor that is not a reflector client
	FromClient
	FromLocal
)

// Values of RPKI.
const (
	NotFound uint32 = iota
	Valid
	Invalid
)

// Values of Protocol: what put the route in the router's table.
const (
	ByBGP uint32 = iota
	ByConnected
	ByStatic
	ByAggregate
	ByOSPF
	ByISIS
	ByRIP
	ByEIGRP
	ByKernel
	ByOther
)

// Values of Leaked: how the route came into its VRF, if not by a session or an origin there.
// A leak gives it LeakedOnDevice, plus the place of the VRF that it left among the device's.
const (
	NotLeaked uint32 = iota
	LeakedByL3VPN
	LeakedByEVPN
	LeakedOnDevice
)

var attrs = [FirstGhost]struct {
	name   string
	values []string
}{
	Prefix:           {name: "prefix"},
	NextHop:          {name: "next_hop"},
	Peer:             {name: "peer"},
	ASPath:           {name: "as_path"},
	Communities:      {name: "communities"},
	LargeCommunities: {name: "large_communities"},
	ExtCommunities:   {name: "ext_communities"},
	ClusterList:      {name: "cluster_list"},
	MED:              {name: "med"},
	HasMED:           {"med", []string{"absent", "present"}},
	LocalPref:        {name: "local_pref"},
	LocalPrefState:   {"local_pref", []string{"absent", "defaulted", "present"}},
	Origin:           {"origin", []string{"igp", "egp", "incomplete"}},
	Learned:          {"learned", []string{"ebgp", "confederation", "ibgp", "client", "local"}},
	Weight:           {name: "weight"},
	Tag:              {name: "tag"},
	RPKI:             {"rpki", []string{"notfound", "valid", "invalid"}},
	Protocol:         {"protocol", []string{"bgp", "connected", "static", "aggregate", "ospf", "isis", "rip", "eigrp", "kernel", "other"}},
	Leaked:           {name: "leaked"},
	PeerLink:         {name: "peer.link"},
	OTC:              {name: "otc"},
}

// String returns the attribute's name in predicates and in JSON.
func (a Attr) String() string {
	if a >= FirstGhost {
		return "ghost"
	}
	return attrs[a].name
}

// Values returns the names of an enumerated attribute's values, or nil.
func (a Attr) Values() []string {
	if a >= FirstGhost {
		return nil
	}
	return attrs[a].values
}

// ValueNamed looks a name up in Values.
func (a Attr) ValueNamed(name string) (uint32, bool) {
	i := slices.Index(a.Values(), name)
	return uint32(i), i >= 0
}

// Max returns the greatest value of a number.
func (a Attr) Max() uint32 {
	if values := a.Values(); values != nil {
		return uint32(len(values) - 1)
	}
	return math.MaxUint32
}

// IsAddress reports whether the attribute is a prefix or an address.
func (a Attr) IsAddress() bool { return a <= Peer }

// IsCommunities reports whether the attribute is a set of Community values.
func (a Attr) IsCommunities() bool { return a >= Communities && a <= ClusterList }

// IsNumber reports whether the attribute is a number.
func (a Attr) IsNumber() bool { return a >= MED }

// Attrs is a set of attributes, in which all ghosts count as one.
type Attrs uint32

// Editable is all that a policy can change.
var Editable = AttrsOf(NextHop, ASPath, Communities, LargeCommunities, ExtCommunities,
	MED, HasMED, LocalPref, LocalPrefState, Origin, Weight, Tag)

// AttrsOf returns the set of the given attributes.
func AttrsOf(list ...Attr) Attrs {
	var set Attrs
	for _, a := range list {
		set |= 1 << min(a, FirstGhost)
	}
	return set
}

// Has reports whether a is in the set.
func (s Attrs) Has(a Attr) bool { return s&(1<<min(a, FirstGhost)) != 0 }

// All yields the attributes in order, with FirstGhost for the ghosts.
func (s Attrs) All() iter.Seq[Attr] {
	return func(yield func(Attr) bool) {
		for a := range FirstGhost + 1 {
			if s.Has(a) && !yield(a) {
				return
			}
		}
	}
}

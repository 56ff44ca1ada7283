package convergence

import (
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Span holds the numbers from Lo to Hi.
type Span struct{ Lo, Hi uint32 }

const unbounded = math.MaxUint32

var anyLength = Span{0, unbounded}

func exactly(v uint32) Span { return Span{v, v} }

func (s Span) String() string {
	switch {
	case s.Lo == s.Hi:
		return fmt.Sprint(s.Lo)
	case s.Hi == unbounded:
		return fmt.Sprint(s.Lo, " or more")
	}
	return fmt.Sprint(s.Lo, " to ", s.Hi)
}

// plus adds two spans, stopping at unbounded.
func (s Span) plus(t Span) Span {
	add := func(a, b uint32) uint32 { return uint32(min(uint64(a)+uint64(b), unbounded)) }
	return Span{add(s.Lo, t.Lo), add(s.Hi, t.Hi)}
}

// Field is a place in Attributes.
type Field int

// The fields. Stale and Drained are 1 for routes with the communities llgr-stale and graceful-shutdown, which BGP itself
// acts on. The others are the route's numbers of the same names.
const (
	Weight Field = iota
	LocalPref
	Learned
	Leaked
	Stale
	Drained
	FieldCount
)

// Attr returns the attribute of a route that the field is about.
func (f Field) Attr() route.Attr {
	return [...]route.Attr{route.Weight, route.LocalPref, route.Learned, route.Leaked, route.Communities, route.Communities}[f]
}

// In returns the condition that the field of a route is in a span.
func (f Field) In(s Span) rm.Cond {
	if f < Stale {
		return rm.NumberIn{Attr: f.Attr(), Lo: s.Lo, Hi: s.Hi}
	}
	marked := rm.Has(route.Communities, [...]route.Community{Stale: route.LLGRStale, Drained: route.GracefulShutdown}[f])
	switch {
	case s.Lo != s.Hi:
		return rm.True
	case s.Lo == 0:
		return rm.Not{Cond: marked}
	}
	return marked
}

// Attributes bounds what a router compares before the AS path, and what decides where it may send a route.
// An example is "from eBGP, weight 0, local preference 200".
type Attributes [FieldCount]Span

// wellFormed reports whether the attributes fix how a route was learned and whether it was leaked, as the rules need.
func (a Attributes) wellFormed() bool {
	return !slices.ContainsFunc(a[:], func(s Span) bool { return s.Lo > s.Hi }) &&
		a[Learned].Lo == a[Learned].Hi && a.learned() <= route.FromLocal &&
		(a.leaked() || a[Leaked].Hi == route.NotLeaked) && a[Stale].Hi <= 1 && a[Drained].Hi <= 1
}

func (a Attributes) cond() rm.Cond {
	var all rm.All
	for field, s := range a {
		all = append(all, Field(field).In(s))
	}
	return all
}

func (a Attributes) learned() uint32 { return a[Learned].Lo }
func (a Attributes) leaked() bool    { return a[Leaked].Lo != route.NotLeaked }
func (a Attributes) own() bool       { return a.learned() == route.FromLocal && !a.leaked() }
func (a Attributes) external() bool  { return a.learned() == route.FromEBGP && !a.leaked() }
func (a Attributes) internal() bool {
	return (a.learned() == route.FromIBGP || a.learned() == route.FromClient) && !a.leaked()
}

func (a Attributes) String() string {
	text := [...]string{route.FromEBGP: "from eBGP", route.FromMember: "from a member AS", route.FromIBGP: "from iBGP",
		route.FromClient: "from a client", route.FromLocal: "originated"}[a.learned()]
	if a.leaked() {
		text = "from another VRF"
	}
	if a[Stale].Lo == 1 {
		text += ", llgr-stale"
	}
	if a[Drained].Lo == 1 {
		text += ", graceful-shutdown"
	}
	if a[Weight] != (Span{}) {
		text += ", weight " + a[Weight].String()
	}
	return text + ", local preference " + a[LocalPref].String()
}

// Exit is the router at which a route entered its AS, and the route's next hop. Either is zero where it is not known.
type Exit struct {
	Egress  *network.Router
	NextHop netip.Addr
}

// Class is a set of routes at one router. What a round does not track is left as wide as it can be.
type Class struct {
	Router *network.Router
	Attributes
	Exit
	// Length bounds the length of the AS path.
	Length Span
	// PathNumber is, in a round ByPath, the place of the routes' path in the list of all paths.
	PathNumber int
}

package network

import (
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Safeguards holds the settings that protect a session or decide whether it comes up, with all that the neighbor
// inherits from its groups. No Import or Export function shows them. The rules about sessions and diff read them.
type Safeguards struct {
	// Authenticated says that the session has a password, a key chain, TCP-AO or IPsec.
	Authenticated Flag
	// TTLSecurity says that packets from too far away are dropped (RFC 5082).
	TTLSecurity Flag
	// UnsureOfKey and UnsureOfTTL are set where the session may have that safeguard although the file does not show it.
	UnsureOfKey, UnsureOfTTL *routemap.Doubt
	Families                 [len(route.Families)]FamilySafeguards
	// Options holds every statement in force that decides whether the session comes up or what it carries, and that
	// the functions do not show: multihop, passive, ports, add-path, and the statements behind the fields above but
	// for policies. Timers and logging are left out. The order does not matter.
	Options []SessionOption
}

// FamilySafeguards holds a session's safeguards for one address family.
type FamilySafeguards struct {
	Limit PrefixLimit
	// PolicyIn and PolicyOut say that the configuration attaches a policy or a filter list in that direction, whatever it does.
	PolicyIn, PolicyOut Flag
}

// PrefixLimit is a configured limit on the prefixes that a neighbor may send. Max is 0 where there is none.
type PrefixLimit struct {
	Pos source.Pos
	Max uint32
	// WarnsOnly says that the router logs the excess and takes it all the same.
	WarnsOnly bool
}

// UnreadLimit is the Max of a limit whose number could not be worked out.
const UnreadLimit = math.MaxUint32

// Tighter returns the limit that protects more, for a neighbor that has two.
func (l PrefixLimit) Tighter(other PrefixLimit) PrefixLimit {
	switch {
	case other.Max == 0:
		return l
	case l.Max == 0, l.WarnsOnly && !other.WarnsOnly, l.WarnsOnly == other.WarnsOnly && other.Max < l.Max:
		return other
	}
	return l
}

// SessionOption is a statement such as "ebgp-multihop 2", which diff compares by its words.
type SessionOption struct {
	Pos source.Pos
	// Name is the statement's keywords, such as "ebgp-multihop" or "ipv4 maximum-prefix". Reports print it.
	Name string
	// Value stands for the rest of the statement. It is a digest because the rest may be a password.
	Value digest.Hash
}

// AddOption records a statement by its keywords and the rest of its words.
func (s *Safeguards) AddOption(pos source.Pos, name, rest string) {
	s.Options = append(s.Options, SessionOption{pos, name, digest.Of([]byte(rest))})
}

// IsLive reports whether the neighbor may exchange routes of any kind.
func (s *Settings) IsLive() bool {
	carriesVPN := slices.ContainsFunc(s.VPN[:], func(v VPNSession) bool { return v.Active.On })
	return s.Carries(route.IPv4) || s.Carries(route.IPv6) || carriesVPN && !s.Shutdown.On
}

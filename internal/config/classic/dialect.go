// Package classic reads the family of configuration languages that descends
// from Cisco IOS: modes, one statement to a line, lists and route-maps. The
// syntax is shared. Where meanings differ, a Dialect says which one holds.
package classic

import (
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Answer is what a vendor does in some case, as far as it is known.
type Answer uint8

// The answers. Where it is Unconfirmed, both readings are allowed for.
const (
	Unconfirmed Answer = iota
	Yes
	No
)

// Syntax is a branch of the family. Each has statements that the others refuse.
type Syntax uint8

// The branches.
const (
	IOS Syntax = iota
	FRR
	EOS
	NXOS
)

// nests reports whether "router bgp" has blocks that nothing closes, so that indentation shows where they end.
func (s Syntax) nests() bool { return s == EOS || s == NXOS }

// ListKind is a name space of lists.
type ListKind string

// The kinds of list.
const (
	PrefixList         ListKind = "prefix-list"
	PrefixList6        ListKind = "IPv6 prefix-list"
	AccessList         ListKind = "access-list"
	AccessList6        ListKind = "IPv6 access-list"
	PathList           ListKind = "AS-path list"
	CommunityList      ListKind = "community-list"
	LargeCommunityList ListKind = "large-community-list"
	ExtCommunityList   ListKind = "extcommunity-list"
)

// Dialect holds one vendor's defaults and quirks, for one file.
type Dialect struct {
	Name   string
	Syntax Syntax

	// Releases is what is known of FRR's release. It is nil for the other vendors.
	Releases *Releases
	// trial is set while one line is tried alone, to see whether it is understood.
	trial bool

	// Reading.

	// ExactCase: keywords are spelt in one way only.
	ExactCase bool
	// Refuses holds the starts of statements in "router bgp" that other dialects have and this one has not.
	Refuses string
	// SessionLineLeavesFamily: in an address family, a statement about the whole session ends that block.
	SessionLineLeavesFamily bool
	// KernelAddresses: the operating system can add addresses that the file does not show.
	KernelAddresses bool
	// PartialFile: static routes are configured in another file.
	PartialFile bool
	// ListPrefix is the first word of community and AS-path lists; whether the other one works too is OtherListPrefix.
	ListPrefix      string
	OtherListPrefix Answer
	// SeqReplaces: an entry replaces an earlier one with its sequence number.
	SeqReplaces bool
	// ZeroGE: "ge 0" means what it says.
	ZeroGE Answer
	// Regex compiles the rest of a list entry's line.
	Regex func(text string, kind ListKind) (*routemap.Regex, error)
	// NumberRegex, if not nil, compiles AS-path expressions whose letters are whole AS numbers, unless "regex-mode string" is set.
	NumberRegex func(text string) (*routemap.Regex, error)

	// Lists.

	Communities route.CommunityNames
	// CommunityText holds the one or two spellings that regexes may see. NewFormat
	// says that they hold only after "ip bgp-community new-format".
	CommunityText []*regular.Spelling
	NewFormat     bool
	// RegexSeesAll: a regex sees all standard or large communities in one text, and not each alone.
	RegexSeesAll Answer
	// InternetMatchesAll: "internet" in a standard list matches every route.
	InternetMatchesAll Answer
	// DeletesEachOfLine: deleting by a line of several values deletes each.
	DeletesEachOfLine Answer
	// ExactIgnoredOnRegex: exact-match changes nothing for an expanded list.
	ExactIgnoredOnRegex Answer
	// UndefinedMatches, by kind: a list that is not defined matches every route. EmptyMatches is for one without entries.
	UndefinedMatches map[ListKind]Answer
	EmptyMatches     Answer
	// UndefinedDeletesNothing: deleting by such a list changes nothing.
	UndefinedDeletesNothing Answer
	// OtherFamilyMatches: an IPv4 match line holds of IPv6 routes, and the reverse.
	OtherFamilyMatches Answer

	// Route-maps.

	// UndefinedMapPermits: a route-map that is not defined lets every route through. If not, a neighbor's denies.
	UndefinedMapPermits bool
	// MissingTargetStops: a continue to a clause that does not exist is ignored.
	MissingTargetStops Answer
	// OnMatch: clauses go on as FRR's do, each seeing the sets before it. If not, they "continue" as IOS's do.
	OnMatch bool
	// RepeatReplaces: a match or set line replaces an earlier one of its kind.
	RepeatReplaces Answer
	// SetsInOrder: set lines run as written. If not, deletions may run first.
	SetsInOrder bool
	// UnsetReadsZero: a map sees 0 for a local preference that was never set, and adds to 0 for a MED that is not sent.
	UnsetReadsZero Answer
	// ExtendedAdds: "set extcommunity" keeps the values that are there.
	ExtendedAdds bool
	// PrependsInside: a prepend works toward iBGP and on originated routes.
	PrependsInside Answer
	// TagsOnSessions: a neighbor's map can set and match tags. SourceProtocol: a map can match the protocol.
	TagsOnSessions, SourceProtocol Answer
	// SelectsByPrefixOnly: a suppress-map is shown nothing of a route but its prefix.
	SelectsByPrefixOnly bool
	// RedistributionSkipsBGPMatches: community and AS-path matches hold of every redistributed route.
	RedistributionSkipsBGPMatches Answer

	// BGP.

	Rules           network.Rules
	SendsByDefault  bool // communities of all kinds
	RequiresPolicy  bool // RFC 8212
	EnforcesFirstAS bool
	// MayKeepReflected: though Rules lets it, an outbound route-map may fail to change reflected routes.
	MayKeepReflected bool
	// MarksMayBeLate: no-export and the like may be looked for only after the outbound route-map, which can delete them.
	MarksMayBeLate bool
	// SelfOnReflected: next-hop-self holds for reflected routes too.
	SelfOnReflected bool
	// ChecksPeerAS: a route whose path starts with a neighbor's AS is not sent to it, unless "disable-peer-as-check" is set.
	ChecksPeerAS bool
	// MemberTakesGroupActivation: a group's member is active only where the group is, unless it says so itself.
	MemberTakesGroupActivation bool
	// MayIgnoreOverride reports whether a member's setting may fail to override its group's.
	MayIgnoreOverride func(Override) bool
	// FormsAccumulate: one form of allowas-in does not cleanly replace another.
	FormsAccumulate bool
	// ListsAndRewritesFirst: the filter-list, as-override and remove-private-as act before the route-map.
	ListsAndRewritesFirst bool
	// KeepsPeerAS: removing private AS numbers leaves the neighbor's own, and mixed paths, as FRR does.
	KeepsPeerAS bool
	// SparesMixedPaths: without "all", a path that also holds a public AS keeps its private ones.
	SparesMixedPaths bool
	// DefaultNeedsConsent: a default route is redistributed only with "default-information originate".
	DefaultNeedsConsent bool
	// ConnectedIsIGP: a redistributed connected route has the origin IGP.
	ConnectedIsIGP bool
	// AggregateKeepsPath: without as-set, an aggregate may keep the start of the path that its contributors share.
	AggregateKeepsPath bool
	// NetworkTakesMetric: a "network" route gets the MED and tag of the route behind it.
	NetworkTakesMetric bool
	// NetworkOmitsZero: a "network" route has no MED where that would be 0.
	NetworkOmitsZero bool
	// HeedsDrain: unasked, the router may lower the preference of a route that comes with graceful-shutdown.
	HeedsDrain bool
	// Receive holds the router's own last steps of import, by kind of session.
	Receive map[network.Kind][]routemap.Stmt
}

// Override is a setting that a group's member has of its own.
type Override struct {
	Outbound bool // it filters what is sent
	// ToDefault: it turns a flag back to its default, against the group.
	ToDefault bool
	// Earlier: the group's setting comes later in the file.
	Earlier bool
}

// cond returns yes or no, as the answer has it.
func (a Answer) cond(d *routemap.Doubt, yes, no routemap.Cond) routemap.Cond {
	switch a {
	case Yes:
		return yes
	case No:
		return no
	default:
		return routemap.Either{Doubt: d, A: yes, B: no}
	}
}

// block is cond for statements.
func (a Answer) block(d *routemap.Doubt, yes, no []routemap.Stmt) []routemap.Stmt {
	switch a {
	case Yes:
		return yes
	case No:
		return no
	default:
		return []routemap.Stmt{routemap.If{Cond: routemap.Unknown{Doubt: d}, Then: no, Else: yes}}
	}
}

func unconfirmed(pos source.Pos, what string) *routemap.Doubt {
	return &routemap.Doubt{Pos: pos, Reason: "it is not confirmed " + what}
}

// Package frr reads FRRouting's configuration. Its meaning is that of release
// 8.4, as recorded from a live bgpd, with the defaults of the release that a file names.
package frr

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/classic"
	"github.com/lightyear-bgp/lightyear/internal/config/release"
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Name is the dialect's name.
const Name = "frr"

// names holds the well-known communities, as FRR prints them.
var names = route.CommunityNames{
	"internet": route.Internet, "graceful-shutdown": route.GracefulShutdown, "accept-own": {65535, 1},
	"route-filter-translated-v4": {65535, 2}, "route-filter-v4": {65535, 3}, "route-filter-translated-v6": {65535, 4},
	"route-filter-v6": {65535, 5}, "llgr-stale": route.LLGRStale, "no-llgr": {65535, 7}, "accept-own-nexthop": {65535, 8},
	"blackhole": route.Blackhole, "no-export": route.NoExport, "no-advertise": route.NoAdvertise, "local-AS": route.LocalAS,
	"no-peer": {65535, 65284},
}

var base = classic.Dialect{
	Name:                    Name,
	Syntax:                  classic.FRR,
	ExactCase:               true,
	SessionLineLeavesFamily: true,
	KernelAddresses:         true,
	ListPrefix:              "bgp",
	SeqReplaces:             true,
	Regex:                   regex,

	Communities:         names,
	CommunityText:       []*regular.Spelling{route.StandardSpelling(names)},
	InternetMatchesAll:  classic.Yes,
	RegexSeesAll:        classic.Yes,
	OtherFamilyMatches:  classic.No,
	DeletesEachOfLine:   classic.Yes,
	ExactIgnoredOnRegex: classic.Yes,
	UndefinedMatches: map[classic.ListKind]classic.Answer{
		classic.PrefixList: classic.No, classic.PrefixList6: classic.No, classic.AccessList: classic.No, classic.AccessList6: classic.No,
		classic.PathList: classic.No, classic.CommunityList: classic.No, classic.LargeCommunityList: classic.No, classic.ExtCommunityList: classic.No,
	},
	UndefinedDeletesNothing: classic.Yes,

	OnMatch:                       true,
	RepeatReplaces:                classic.Yes,
	SetsInOrder:                   true,
	UnsetReadsZero:                classic.Yes,
	ExtendedAdds:                  true,
	PrependsInside:                classic.Yes,
	TagsOnSessions:                classic.Yes,
	SelectsByPrefixOnly:           true,
	RedistributionSkipsBGPMatches: classic.No,

	// FRR counts 65535 as private too.
	Rules:                      network.Rules{Private: slices.Concat(route.PrivateAS, route.HopsOf(65535)), SendsBack: true, StaleLast: true},
	SendsByDefault:             true,
	MemberTakesGroupActivation: true,
	MayIgnoreOverride:          func(o classic.Override) bool { return o.ToDefault || o.Earlier },
	FormsAccumulate:            true,
	ListsAndRewritesFirst:      true,
	KeepsPeerAS:                true,
	Receive:                    map[network.Kind][]rm.Stmt{network.EBGP: fromEBGP, network.MemberEBGP: received, network.IBGP: received},
}

var versionLine = regexp.MustCompile(`^(\d+)\.(\d+)`)

// recorded is the release that a file without "frr version" is taken to be for.
const recorded = 804

// Read reads one file.
func Read(file *source.File) (*network.Device, error) { return read(file, recorded) }

// ReadRelease reads a file for the release that a user has stated.
func ReadRelease(file *source.File, stated release.Stated) (*network.Device, error) {
	return read(file, 100*stated.Major+max(stated.Minor, 0))
}

// ReadAsOlder reads a file that names no release as one from before RFC 8212, or as Quagga's.
func ReadAsOlder(file *source.File) (*network.Device, error) { return read(file, 0) }

func read(file *source.File, release int) (*network.Device, error) {
	d, datacenter := base, false
	if strings.Contains(file.Text, "Zebra configuration saved from vty") {
		release = 0
	}
	for line := range strings.Lines(upToLast(file.Text, "frr")) {
		if !strings.Contains(line, "frr") {
			continue
		}
		if words := strings.Fields(line); len(words) >= 3 && words[0] == "frr" {
			datacenter = datacenter || words[1] == "defaults" && words[2] == "datacenter"
			if m := versionLine.FindStringSubmatch(words[2]); m != nil && words[1] == "version" {
				major, _ := strconv.Atoi(m[1])
				minor, _ := strconv.Atoi(m[2])
				release = 100*major + minor
			}
		}
	}
	d.RequiresPolicy, d.EnforcesFirstAS = !datacenter && release >= 704, release >= 1000
	d.PartialFile = file.Partial
	d.Refuses = "bgp maxas-limit, bgp safe-ebgp-policy, bgp rpki, bgp suppress-inactive, template, default-metric"
	if release < 1000 {
		d.Refuses += ", bgp enforce-first-as"
	}
	if release < 700 {
		d.OtherListPrefix = classic.Yes
	}
	if release >= 900 {
		// Later releases dropped "internet", and may start from the default local preference.
		d.InternetMatchesAll, d.UnsetReadsZero, d.SourceProtocol = classic.Unconfirmed, classic.Unconfirmed, classic.Yes
	}
	return classic.Read(file, &d)
}

// upToLast returns the text up to the end of the last line that holds a word.
func upToLast(text, word string) string {
	rest := text
	for at := strings.Index(rest, word); at >= 0; at = strings.Index(rest, word) {
		_, rest, _ = strings.Cut(rest[at:], "\n")
	}
	return text[:len(text)-len(rest)]
}

func regex(text string, kind classic.ListKind) (*rm.Regex, error) {
	text = strings.Join(strings.Fields(text), " ")
	if kind == classic.PathList && strings.Trim(text, `1234567890_^|[,{}() ]$*+.?-\`) != "" {
		return nil, errors.New("FRR refuses some of its characters")
	}
	re, err := rm.CompileRegex(text)
	if err != nil {
		return nil, err
	}
	if _, anchored := re.Counts(); anchored {
		return nil, errors.New(`under a counted repetition, FRR's regex library lets "_" match inside a number`)
	}
	return re, nil
}

var (
	multicast = rm.InRanges(route.Prefix, within("224.0.0.0/4"), within("ff00::/8"), within("fe80::/10"))
	received  = []rm.Stmt{rm.When(multicast, rm.Why{Rule: "multicast and link-local prefixes are ignored"}.Reject())}
	fromEBGP  = append(slices.Clone(received),
		rm.When(rm.Has(route.Communities, route.Blackhole), rm.Why{Rule: "a blackhole route from eBGP gets no-export"}.Do(
			rm.AddCommunities{Attr: route.Communities, Values: []route.Community{route.NoExport}})...),
		rm.When(rm.Has(route.Communities, route.GracefulShutdown), rm.Why{Rule: "a graceful-shutdown route from eBGP gets local preference 0"}.Do(
			rm.SetLocalPref(0, route.LocalPrefPresent)...)...))
)

func within(block string) route.PrefixRange {
	p, _ := route.ParsePrefix(block)
	return route.PrefixRange{Block: p, Lengths: route.LengthsBetween(0, 128)}
}

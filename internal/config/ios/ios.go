// Package ios reads the configuration of Cisco IOS and IOS-XE. Its meaning comes
// from manuals and published lab results; what they leave open is Unconfirmed.
package ios

import (
	"errors"

	"github.com/lightyear-bgp/lightyear/internal/config/classic"
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Name is the dialect's name.
const Name = "ios"

// printed holds the well-known communities that IOS prints by name.
var printed = route.CommunityNames{
	"internet": route.Internet, "gshut": route.GracefulShutdown,
	"no-export": route.NoExport, "no-advertise": route.NoAdvertise, "local-AS": route.LocalAS,
}

var dialect = classic.Dialect{
	Name:       Name,
	Refuses:    "bgp ebgp-requires-policy, bgp route-reflector allow-outbound-policy",
	Syntax:     classic.IOS,
	ListPrefix: "ip",
	ZeroGE:     classic.Yes,
	Regex:      regex,

	Communities:   printed,
	CommunityText: []*regular.Spelling{route.StandardSpelling(printed), route.Digits(route.Communities)},
	NewFormat:     true,
	RegexSeesAll:  classic.Yes,
	UndefinedMatches: map[classic.ListKind]classic.Answer{
		classic.PrefixList: classic.Yes, classic.PrefixList6: classic.Yes, classic.AccessList: classic.Yes,
	},
	EmptyMatches:       classic.Yes,
	OtherFamilyMatches: classic.Yes,

	SourceProtocol:                classic.Yes,
	RedistributionSkipsBGPMatches: classic.Yes,

	Rules:               network.Rules{Private: route.PrivateAS, SendsBack: true},
	EnforcesFirstAS:     true,
	MayIgnoreOverride:   func(o classic.Override) bool { return o.Outbound },
	DefaultNeedsConsent: true,
	NetworkTakesMetric:  true,
}

// Read reads one file.
func Read(file *source.File) (*network.Device, error) { return classic.Read(file, &dialect) }

func regex(text string, kind classic.ListKind) (*rm.Regex, error) {
	re, err := classic.QuotedRegex(text, kind)
	if err != nil {
		return nil, err
	}
	if counted, _ := re.Counts(); counted {
		return nil, errors.New("IOS's manuals have no counted repetition")
	}
	return re, nil
}

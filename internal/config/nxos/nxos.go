// Package nxos reads the configuration of Cisco NX-OS. Its meaning comes from
// manuals and published lab results; what they leave open is Unconfirmed.
package nxos

import (
	"github.com/lightyear-bgp/lightyear/internal/config/classic"
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Name is the dialect's name.
const Name = "nxos"

var names = route.CommunityNames{
	"internet": route.Internet, "graceful-shutdown": route.GracefulShutdown, "blackhole": route.Blackhole,
	"no-export": route.NoExport, "no-advertise": route.NoAdvertise, "local-AS": route.LocalAS,
}

var dialect = classic.Dialect{
	Name:       Name,
	Syntax:     classic.NXOS,
	ListPrefix: "ip",
	ZeroGE:     classic.Yes,
	Regex:      classic.QuotedRegex,

	Communities:      names,
	CommunityText:    []*regular.Spelling{route.StandardSpelling(names), route.Digits(route.Communities)},
	UndefinedMatches: map[classic.ListKind]classic.Answer{classic.PrefixList: classic.Yes, classic.PrefixList6: classic.Yes},
	EmptyMatches:     classic.Yes,

	Rules:               network.Rules{Private: route.PrivateAS, SendsBack: true, EditsReflected: true},
	MayKeepReflected:    true,
	EnforcesFirstAS:     true,
	SparesMixedPaths:    true,
	MarksMayBeLate:      true,
	ChecksPeerAS:        true,
	DefaultNeedsConsent: true,
	NetworkTakesMetric:  true,
	NetworkOmitsZero:    true,
	HeedsDrain:          true,
}

// Read reads one file.
func Read(file *source.File) (*network.Device, error) { return classic.Read(file, &dialect) }

// Package eos reads the configuration of Arista EOS. Its meaning comes from published
// lab results and Arista's own designs; what they leave open is Unconfirmed.
package eos

import (
	"github.com/lightyear-bgp/lightyear/internal/config/classic"
	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Name is the dialect's name.
const Name = "eos"

var names = route.CommunityNames{
	"internet": route.Internet, "GSHUT": route.GracefulShutdown,
	"no-export": route.NoExport, "no-advertise": route.NoAdvertise, "local-as": route.LocalAS,
}

var dialect = classic.Dialect{
	Name:        Name,
	Syntax:      classic.EOS,
	Refuses:     "bgp ebgp-requires-policy, bgp safe-ebgp-policy, bgp route-reflector allow-outbound-policy, bgp maxas-limit, bgp max-med",
	ListPrefix:  "ip",
	ZeroGE:      classic.Yes,
	Regex:       classic.QuotedRegex,
	NumberRegex: numberRegex,

	Communities:   names,
	CommunityText: []*regular.Spelling{route.StandardSpelling(names), route.Digits(route.Communities)},

	UndefinedMapPermits: true,
	MissingTargetStops:  classic.Yes,
	TagsOnSessions:      classic.Yes,
	SourceProtocol:      classic.Yes,

	Rules:              network.Rules{Private: route.PrivateAS, SendsBack: true, EditsReflected: true, NoOwnWeight: true},
	EnforcesFirstAS:    true,
	SelfOnReflected:    true,
	MarksMayBeLate:     true,
	KeepsPeerAS:        true,
	ConnectedIsIGP:     true,
	AggregateKeepsPath: true,
	NetworkTakesMetric: true,
	NetworkOmitsZero:   true,
	HeedsDrain:         true,
}

// Read reads one file.
func Read(file *source.File) (*network.Device, error) { return classic.Read(file, &dialect) }

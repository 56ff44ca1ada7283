package run

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// checkSessions decides a rule about sessions.
func (t *task) checkSessions(model *checks.Model, part checks.Part) {
	var lapses []checks.Lapse
	t.audit, lapses = checks.CheckSessions(model, part)
	for _, l := range lapses {
		f := search.Finding{Site: l.Site, Status: verdict.Failed, Pos: l.Note.Pos, Aspect: l.Aspect, Lapse: l.Note.Message}
		if l.Doubt != nil {
			f = f.Doubted(l.Doubt.Note())
		} else {
			f.Reasons = []source.Note{l.Note}
		}
		t.checked = append(t.checked, f)
	}
}

// uncovered returns the edges to and from external eBGP neighbors that can carry routes, and that no property speaks of.
func uncovered(net *network.Network, properties []*invariants.Property, only *network.Device) []*network.Edge {
	var open []*network.Edge
	for _, e := range net.Edges {
		if e.Sender != nil && e.Receiver != nil {
			continue
		}
		n := cmp.Or(e.Sender, e.Receiver)
		carries := n.Carries(route.IPv4) || n.Carries(route.IPv6)
		if n.Kind == network.EBGP && !n.StandsIn && carries && (only == nil || n.Router.Device == only) {
			open = append(open, e)
		}
	}
	for _, p := range properties {
		open = slices.DeleteFunc(open, p.SpeaksOf())
	}
	return open
}

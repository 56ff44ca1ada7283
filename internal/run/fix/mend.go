package fix

import (
	"context"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/network/amend"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/run"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// mending is the work on one property.
type mending struct {
	*fixer
	place    int   // the property's, in the file
	arriving []int // those of the proved properties that rejecting a route can break: liveness and convergence
	outcome  Outcome
}

// session names a neighbor in any reading of the network.
type session struct {
	router, neighbor, zone string
}

func sessionOf(n *network.Neighbor) session { return session{n.Router.Name, n.Name(), n.Zone} }

// leave notes why something is not mended. A reason gives no line number, since earlier patches have moved the lines.
func (m *mending) leave(format string, args ...any) {
	if reason := fmt.Sprintf(format, args...); !slices.Contains(m.outcome.Reasons, reason) {
		m.outcome.Reasons = append(m.outcome.Reasons, reason)
	}
}

func (m *mending) mend(ctx context.Context, result *run.Result) {
	property := m.state.properties[m.place]
	filter := property.Filter()
	var rule *amend.Rule
	if filter != nil {
		rule = amend.RuleFor(filter.Template, filter.Wanted)
	}
	if rule == nil {
		m.leave("fix mends only the library's filters on prefixes, and no-bogon-as and no-private-as")
		return
	}
	if slices.ContainsFunc(property.Waivers, func(w *invariants.Waiver) bool { return w.IsFor(property) }) {
		m.leave("it has a waiver, so some of these routes may be wanted; put the exception into the property, and run fix again")
		return
	}
	if result.Property != property {
		result = m.verify(ctx, m.state, m.place)[0] // an earlier patch may have mended some of it
	}
	if result.Status == verdict.Proved {
		return
	}
	requests, err := m.requests(ctx, filter, rule, result)
	// A round that does not end the loop sets a request apart or drops it. Three are enough unless the file is odd.
	const rounds = 6
	for round := 0; round < rounds && len(requests) > 0 && err == nil && ctx.Err() == nil; round++ {
		requests, err = m.try(ctx, rule, requests, result)
	}
	if err != nil {
		m.leave("%v", err)
	}
	if len(m.outcome.Reasons) == 0 {
		m.leave(`no filter on a session removes the findings that are left; "lightyear verify" shows them`)
	}
}

// requests returns the sessions that need the filter.
//
// An export has a finding of its own. Imports do not, since a router's table has one finding for all of its sessions.
// So an import needs the filter if its router has a finding, and it differs from the same import with the filter.
func (m *mending) requests(ctx context.Context, filter *invariants.Filter, rule *amend.Rule, result *run.Result) ([]amend.Request, error) {
	needy, found := map[session]bool{}, map[string]bool{}
	for _, finding := range result.Findings {
		found[finding.Router.Name] = true
		if filter.Export && finding.Edge != nil && finding.Edge.Sender != nil {
			needy[sessionOf(finding.Edge.Sender)] = true
		}
	}
	if !filter.Export {
		copied, err := m.load(m.state.files)
		if err != nil {
			return nil, err
		}
		m.guard(copied)
		for _, d := range m.compare(ctx, m.state, copied) {
			if d.Check == diff.Import && found[d.Router] {
				needy[sessionOf(d.Neighbor)] = true
			}
		}
	}
	var requests []amend.Request
	for _, n := range covered(m.state.net, filter) {
		for _, family := range route.Families {
			if needy[sessionOf(n)] && n.Families[family].Active.On && rule.Rejects(family) {
				requests = append(requests, amend.Request{Neighbor: n, Export: filter.Export, Family: family})
			}
		}
	}
	return requests, nil
}

// covered returns our ends of the sessions that a filter is surely about.
func covered(net *network.Network, filter *invariants.Filter) []*network.Neighbor {
	var all []*network.Neighbor
	for _, e := range net.Edges {
		n := e.Receiver
		if filter.Export {
			n = e.Sender
		}
		if n != nil && e.Crossing() == nil && filter.Edges.Edge(e) == invariants.Yes && !slices.Contains(all, n) {
			all = append(all, n)
		}
	}
	return all
}

// guard makes each function that the property is about reject its results that break the property, and returns what undoes that.
//
// Two networks that behave alike once both are guarded can differ only in routes that broke the property. Say that a patch also drops
// 20.0.0.0/8, which is no bogon. The guard lets that route through the old import, the new import drops it, and the comparison finds it.
func (m *mending) guard(s state) (undo func()) {
	filter := s.properties[m.place].Filter()
	return confine(covered(s.net, filter), filter.Export, filter.Wanted)
}

// confine makes the imports or exports of some sessions reject all results but the wanted ones, and returns what undoes that.
func confine(neighbors []*network.Neighbor, export bool, wanted rm.Cond) (undo func()) {
	saved := map[**rm.Policy]*rm.Policy{}
	for _, n := range neighbors {
		function := &n.Import
		if export {
			function = &n.Export
		}
		saved[function] = *function
		*function = rm.Inline(append(rm.Through(*function), rm.When(rm.Not{Cond: wanted}, rm.Why{}.Reject()))...)
	}
	return func() {
		for function, policy := range saved {
			*function = policy
		}
	}
}

func (m *mending) compare(ctx context.Context, before, after state) []diff.Difference {
	return diff.Compare(ctx, before.net, after.net, diff.Options{Jobs: m.Jobs, Timeout: m.Timeout}).Differences
}

// try writes a patch for some requests, and keeps it if it passes every test. If not, it returns the requests to try next.
func (m *mending) try(ctx context.Context, rule *amend.Rule, requests []amend.Request, before *run.Result) ([]amend.Request, error) {
	requests = slices.DeleteFunc(requests, func(r amend.Request) bool {
		_, err := m.Writer.Place(r)
		if err != nil {
			m.leave("%s: %v", r.Neighbor.Router.Name, err)
		}
		return err != nil
	})
	if len(requests) == 0 {
		return nil, nil
	}
	next, err := m.write(rule, requests)
	if err != nil {
		return nil, err
	}
	undoOld, undoNew := m.guard(m.state), m.guard(next)
	differences := m.compare(ctx, m.state, next)
	undoOld()
	undoNew()
	if len(differences) > 0 {
		return m.avoid(requests, differences), nil
	}
	results := m.verify(ctx, next, append([]int{m.place}, m.arriving...)...)
	for _, r := range results[1:] {
		if r.Status != verdict.Proved {
			return nil, fmt.Errorf("with the filter, %s would no longer be proved", r.Property.Name)
		}
	}
	if useful := m.useful(requests, results[0].Findings); len(useful) < len(requests) {
		return useful, nil
	}
	if len(results[0].Findings) < len(before.Findings) {
		m.warnOfSilence(ctx, requests, next)
		m.state, m.outcome.Patched = next, true
	}
	return nil, nil
}

// warnOfSilence tells of the sessions on which the patch lets no route pass. That is what the property asks, but it is seldom
// what its author meant: no-default-route cuts off a network that takes only a default route from its provider.
func (m *mending) warnOfSilence(ctx context.Context, requests []amend.Request, next state) {
	var patched []*network.Neighbor
	for _, r := range requests {
		patched = append(patched, r.Neighbor)
	}
	patched = slices.Compact(patched)
	undo := confine(patched, requests[0].Export, rm.False)
	passing := map[session]bool{}
	for _, d := range m.compare(ctx, m.state, next) {
		if d.Neighbor != nil {
			passing[sessionOf(d.Neighbor)] = true
		}
	}
	undo()
	verb := "accepts no route at all from"
	if requests[0].Export {
		verb = "sends no route at all to"
	}
	for _, n := range patched {
		if !passing[sessionOf(n)] {
			m.outcome.Warnings = append(m.outcome.Warnings, fmt.Sprintf("with this filter, %s %s %s; is the property meant for it?", n.Router.Name, verb, n.Name()))
		}
	}
}

// write returns the network as it is with the requests met.
func (m *mending) write(rule *amend.Rule, requests []amend.Request) (state, error) {
	var edits []amend.Edit
	for _, d := range m.state.net.Devices {
		own := slices.DeleteFunc(slices.Clone(requests), func(r amend.Request) bool { return r.Neighbor.Router.Device != d })
		if len(own) > 0 {
			edits = append(edits, m.Writer.Write(rule, own)...)
		}
	}
	files, err := m.apply(edits)
	if err != nil {
		return state{}, err
	}
	next, err := m.load(files)
	if err != nil {
		return state{}, fmt.Errorf("the patched files could not be read back: %w", err)
	}
	for i, d := range next.net.Devices {
		if i >= len(m.state.net.Devices) || len(d.Unsupported) > len(m.state.net.Devices[i].Unsupported) {
			return state{}, fmt.Errorf("%s: the patch would add a statement that is not understood", d.Name)
		}
	}
	return next, nil
}

// useful drops the requests at whose export, or in whose router's table, a finding is left.
func (m *mending) useful(requests []amend.Request, left []search.Finding) []amend.Request {
	return slices.DeleteFunc(slices.Clone(requests), func(r amend.Request) bool {
		at := slices.IndexFunc(left, func(f search.Finding) bool {
			if r.Export {
				return f.Edge != nil && f.Edge.Sender != nil && sessionOf(f.Edge.Sender) == sessionOf(r.Neighbor)
			}
			return f.Router.Name == r.Neighbor.Router.Name
		})
		if at >= 0 {
			m.leave("%s: a filter would not remove the finding at %q", r.Neighbor.Router.Name, left[at].Pos.Quote())
		}
		return at >= 0
	})
}

// avoid returns the requests to try after a patch has changed more than it may. One whose policy another session shares
// is set apart. One that changes its own session too much is dropped, and so are a device's if none of them can be blamed.
func (m *mending) avoid(requests []amend.Request, differences []diff.Difference) []amend.Request {
	old := map[session]*network.Neighbor{}
	for _, r := range m.state.net.Routers {
		for _, n := range r.Neighbors {
			old[sessionOf(n)] = n
		}
	}
	shared, harmed := map[source.Pos]bool{}, map[session]diff.Difference{}
	for _, d := range differences {
		if d.Neighbor == nil || old[sessionOf(d.Neighbor)] == nil {
			continue
		}
		if (d.Check == diff.Export) == requests[0].Export {
			harmed[sessionOf(d.Neighbor)] = d
		}
		for _, family := range route.Families {
			place, _ := m.Writer.Place(amend.Request{Neighbor: old[sessionOf(d.Neighbor)], Export: d.Check == diff.Export, Family: family})
			shared[place] = true
		}
	}
	var next []amend.Request
	blamed := false
	for _, r := range requests {
		place, _ := m.Writer.Place(r) // it has one
		d, isHarmed := harmed[sessionOf(r.Neighbor)]
		switch {
		case isHarmed && r.Apart:
			m.leaveFor(d)
			blamed = true
			continue
		case !r.Apart && shared[place]:
			r.Apart, blamed = true, true
		}
		next = append(next, r)
	}
	if blamed {
		return next
	}
	for _, d := range differences {
		m.leaveFor(d)
		router := m.state.net.Router(d.Router)
		next = slices.DeleteFunc(next, func(r amend.Request) bool { return router == nil || r.Neighbor.Router.Device == router.Device })
	}
	return next
}

func (m *mending) leaveFor(d diff.Difference) {
	what := "its routes"
	if d.Neighbor != nil {
		what = fmt.Sprintf("the %s of %s", d.Check, d.Neighbor.Name())
	}
	if d.Status == verdict.Unknown && len(d.Reasons) > 0 {
		m.leave("%s: it cannot be proved that the filter changes nothing else in %s, because %s", d.Router, what, d.Reasons[0].Message)
		return
	}
	m.leave("%s: the filter would change %s for routes that meet the property", d.Router, what)
}

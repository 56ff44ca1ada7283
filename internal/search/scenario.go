package search

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// A route that may displace the good one is no failure if it never wins. So where a proof of liveness was inferred,
// a finding is Failed only once the simulator has settled without the route. This file looks for such a run.

// Scenario is a run in which BGP settles, and a place has no wanted route although a source has a given one.
type Scenario struct {
	Prefix        netip.Prefix
	Announcements []simulate.Announcement
	// Down holds one edge of each session that is down.
	Down []*network.Edge
	Seed uint64
}

// seeds are the orders of messages that are tried.
var seeds = []uint64{1, 2, 3}

// maxRuns bounds the simulations for one property.
const maxRuns = 400

// outage is what is known of a place that has no proof.
type outage struct {
	class *checks.Class
	// places holds those that all have to lack the route. That is one, unless the property has "reaches: any".
	places []checks.Location
	path   checks.Path // the one that the property names, or nil
	state  openState   // may be zero
	// findings say why the paths that were tried have no proof.
	findings []Finding
}

// seen is a scenario, and how it ended.
type seen struct {
	Scenario
	result *simulate.Result
}

// judge returns the findings for an outage: Failed if a run shows it, and otherwise Unknown, with what stood in the way of a proof.
func (s *finder) judge(o outage) ([]Finding, error) {
	first := o.findings[0]
	if first.CutShort || !s.Property().Infer {
		return o.findings, nil
	}
	run, err := s.findScenario(o)
	if err != nil {
		return nil, err
	}
	findings := slices.Clone(o.findings)
	switch {
	case run != nil && (first.Status == verdict.Failed || s.isCertain(run)):
		if first.Status != verdict.Failed || first.Kind == checks.Paths && len(run.Down) > 0 && s.Property().Reach.Tolerate == 0 {
			findings[0] = s.seenOnly(o.places[0], run)
		}
		findings[0].Scenario = &run.Scenario
	case first.Status == verdict.Failed:
		if first.Example == nil {
			findings[0].Pos = first.Reasons[0].Pos
		}
		findings[0] = findings[0].Doubted(source.Notef(first.Pos, "this stands in the way of a proof, but no run was found in which BGP settles without the route"))
	}
	return findings, nil
}

// isSeen reports whether the findings of an outage lead to a run that shows it. No other rule can then give a proof.
func (s *finder) isSeen(o outage) (bool, error) {
	if o.findings[0].Status != verdict.Failed || !s.Property().Infer {
		return false, nil
	}
	// These runs are made again for the verdict, so they must not use up its share.
	before := s.simulated
	run, err := s.findScenario(o)
	s.simulated = before
	return run != nil, err
}

// seenOnly returns the finding for an outage that only a run shows.
func (s *finder) seenOnly(place checks.Location, run *seen) Finding {
	site, name := placeSite(place)
	if reach := s.Property().Reach; reach != nil && reach.Any {
		name = "each place"
	}
	text := fmt.Sprintf("%s is left without a route to %s that satisfies \"eventually\"", name, run.Prefix)
	if len(run.Down) > 0 {
		var names []string
		for _, e := range run.Down {
			names = append(names, e.From()+" and "+e.To())
		}
		text = "with the session between " + strings.Join(names, ", and the one between ") + " down, " + text
	}
	note := source.Note{Pos: s.Property().Pos, Message: text}
	return Finding{Site: site, Status: verdict.Failed, Pos: note.Pos, Reasons: []source.Note{note}}
}

// isCertain reports whether nothing unknown bears on a run, but that the routes behind the sources' origins are there.
func (s *finder) isCertain(run *seen) bool {
	assumed := func(d simulate.Doubt) bool {
		return slices.ContainsFunc(s.Sources().Routers, func(r *network.Router) bool {
			return slices.ContainsFunc(r.Origins, func(o *network.Origin) bool { return o.Statements != nil && o.PosOf(run.Prefix) == d.Pos })
		})
	}
	return !slices.ContainsFunc(run.result.Doubts, func(d simulate.Doubt) bool { return !assumed(d) })
}

// findScenario tries the runs that have shown other outages, and then those that the findings and the state suggest.
func (s *finder) findScenario(o outage) (*seen, error) {
	for _, run := range s.runs[o.class] {
		if o.path == nil && s.shows(o, run) {
			return run, nil
		}
	}
	drafts, err := s.drafts(o)
	if err != nil {
		return nil, err
	}
	for _, down := range s.cuts(o) {
		for _, draft := range drafts {
			draft.Down = down
			if run, err := s.tryScenario(o, draft); run != nil || err != nil {
				return s.fewestDown(o, run), err
			}
		}
	}
	return nil, nil
}

func (s *finder) tryScenario(o outage, draft Scenario) (*seen, error) {
	for i, seed := range seeds {
		// The order of messages decides only between routes of different sources.
		if s.simulated >= maxRuns || i > 0 && len(draft.Announcements)+len(o.class.Sources.Routers) < 2 {
			break
		}
		s.simulated++
		draft.Seed = seed
		options := simulate.Options{Announcements: draft.Announcements, Seed: seed, Sent: true, Only: draft.Prefix, Routing: s.routings()}
		for _, e := range draft.Down {
			options.Failures.Sessions = append(options.Failures.Sessions, cmp.Or(e.Sender, e.Receiver))
		}
		result, err := simulate.Run(s.ctx, s.Network(), options)
		if err != nil {
			return nil, err
		}
		if run := (&seen{draft, result}); s.shows(o, run) {
			return run, nil
		}
	}
	return nil, nil
}

func (s *finder) routings() map[*network.Router]*network.Routing {
	if s.routing == nil {
		s.routing = map[*network.Router]*network.Routing{}
		for _, r := range s.Network().Routers {
			s.routing[r] = s.Routing(r)
		}
	}
	return s.routing
}

// fewestDown brings up each session that the outage does not need to be down, and remembers the run.
func (s *finder) fewestDown(o outage, run *seen) *seen {
	const most = 24
	if run == nil {
		return nil
	}
	for i := len(run.Down) - 1; i >= 0 && len(run.Down) <= most; i-- {
		fewer := run.Scenario
		fewer.Down = slices.Delete(slices.Clone(run.Down), i, i+1)
		if smaller, _ := s.tryScenario(o, fewer); smaller != nil { // an error only ends the search for a smaller one
			run = smaller
		}
	}
	s.runs[o.class] = append(s.runs[o.class], run)
	return run
}

// cuts returns the sets of sessions to take down, within what the property allows.
func (s *finder) cuts(o outage) [][]*network.Edge {
	cuts := [][]*network.Edge{nil}
	if o.path != nil {
		// Anything off the path may fail, but a competitor needs its own sessions.
		needed := slices.Clone(o.path)
		for _, hop := range o.findings[0].Witness {
			if hop.Edge != nil {
				needed = append(needed, hop.Edge)
			}
		}
		var rest checks.Path
		for _, r := range o.path.Routers() {
			for _, e := range r.In {
				if one := (checks.Path{e}); e.Sender != nil && e.Crossing() == nil && !needed.SharesSession(one) && !rest.SharesSession(one) {
					rest = append(rest, e)
				}
			}
		}
		if len(rest) > 0 {
			cuts = append(cuts, rest)
		}
		return cuts
	}
	allowed := s.Property().Reach.MayFail()
	if allowed == 0 {
		return cuts
	}
	add := func(edges []*network.Edge) {
		if len(edges) > 0 && len(edges) <= allowed && !slices.ContainsFunc(edges, func(e *network.Edge) bool { return e.Crossing() != nil }) {
			cuts = append(cuts, edges)
		}
	}
	if o.state.SettledState != nil {
		add(o.state.Down)
	}
	add(s.narrowestCut(o))
	return cuts
}

// narrowestCut returns the fewest sessions that part the sources from the places, of those that given routes are found to take.
// It stops, and returns nil, once there are more paths than sessions that may fail. This is the method of Ford and Fulkerson.
func (s *finder) narrowestCut(o outage) []*network.Edge {
	family, sources := o.class.Families[0], o.class.Sources
	used := map[*network.Edge]bool{}
	usable := func(e *network.Edge) bool { return e.Carries(family) && !used[e] && (s.taken == nil || s.taken[e]) }
	for range s.Property().Reach.MayFail() + 1 {
		cameBy := map[*network.Router]*network.Edge{}
		var queue []*network.Router
		var last *network.Edge
		reach := func(r *network.Router, by *network.Edge) {
			if _, seen := cameBy[r]; !seen {
				cameBy[r], queue = by, append(queue, r)
			}
		}
		for _, r := range sources.Routers {
			reach(r, nil)
		}
		for _, e := range sources.Edges {
			if e.Carries(family) && !used[e] {
				reach(e.Receiver.Router, e)
			}
		}
		var end *network.Router
		for ; len(queue) > 0 && end == nil; queue = queue[1:] {
			r := queue[0]
			if slices.Contains(o.places, checks.Location{Router: r}) {
				end = r
			}
			for _, e := range r.Out {
				if e.Receiver != nil && usable(e) {
					reach(e.Receiver.Router, e)
				} else if end == nil && usable(e) && slices.Contains(o.places, checks.Location{Edge: e}) {
					end, last = r, e
				}
			}
			for _, e := range r.In {
				if e.Sender != nil && used[e] {
					reach(e.Sender.Router, e)
				}
			}
		}
		if end == nil {
			return s.leaving(cameBy, used)
		}
		if last != nil {
			used[last] = true
		}
		for r := end; r != nil && cameBy[r] != nil; {
			e := cameBy[r]
			forward := e.Receiver.Router == r
			used[e], r = forward, e.Receiver.Router
			if forward {
				r = checks.Path{e}.Start()
			}
		}
	}
	return nil
}

// leaving returns the used edges that lead out of the routers which were reached, or into the others from outside.
func (s *finder) leaving(reached map[*network.Router]*network.Edge, used map[*network.Edge]bool) (cut []*network.Edge) {
	for _, e := range s.Network().Edges {
		if !used[e] {
			continue
		}
		_, from := reached[checks.Path{e}.Start()]
		_, to := reached[checks.Path{e}.End().Router]
		if (from || e.Sender == nil) && !to {
			cut = append(cut, e)
		}
	}
	return cut
}

// drafts returns what external neighbors may announce: the sources their given routes, and others what the findings or the state name.
func (s *finder) drafts(o outage) ([]Scenario, error) {
	var witness *Hop
	var prefix netip.Prefix
	if hops := o.findings[0].Witness; len(hops) > 0 {
		witness, prefix = &hops[0], hops[0].Input.Address(route.Prefix)
	}
	for _, start := range s.starts(&checks.StableProof{Path: o.path}, o.class) {
		if prefix.IsValid() {
			break
		}
		if input, ok, err := s.givenInput(start[0], nil); err != nil {
			return nil, err
		} else if ok {
			prefix = input.Address(route.Prefix)
		}
	}
	if !prefix.IsValid() {
		return nil, nil
	}
	only := &rm.Predicate{Cond: rm.InRanges(route.Prefix, route.Exactly(prefix))}
	base, err := s.givenAnnouncements(o, only)
	if err != nil {
		return nil, err
	}
	base.Prefix = prefix
	var drafts []Scenario
	if witness != nil && witness.Origin == nil {
		drafts = append(drafts, s.with(base, o, witness.Edge, witness.Input))
		if edges := s.sourceEdges(o); len(edges) > 1 && slices.Contains(edges, witness.Edge) {
			fromEach := base
			for _, e := range edges {
				fromEach = s.with(fromEach, o, e, witness.Input)
			}
			drafts = append(drafts, fromEach)
		}
	}
	drafts = append(drafts, base)
	if witness != nil && witness.Origin == nil && len(witness.Input.Path) > 1 {
		// A competitor with a shorter path is likelier to win.
		shorter := witness.Input
		shorter.Path = shorter.Path[len(shorter.Path)-1:]
		drafts = append(drafts, s.with(base, o, witness.Edge, shorter))
	}
	all, changes := base, 0
	for _, e := range s.Network().Edges {
		if o.state.SettledState == nil || len(drafts) > maxRivals {
			break
		}
		set, ok := o.state.Outside[e]
		if !ok {
			continue
		}
		r := e.Receiver.Router
		frame := s.frame.ForStable(o.path)
		q := frame.Through(checks.Input{Edge: e}, nil).Query
		q.Given.Scope, q.Ensure = s.And(q.Given.Scope, only), &rm.Predicate{Cond: rm.Not{Cond: s.Within(r, o.state.sets[r][set])}}
		input, ok, err := s.example(&q, ordinary(checks.Site{Kind: checks.Import, Edge: e}))
		if err != nil {
			return nil, err
		}
		if ok {
			drafts, all = append(drafts, s.with(base, o, e, input)), s.with(all, o, e, input)
			changes++
		}
	}
	if changes > 1 {
		drafts = append(drafts, all)
	}
	fair := drafts
	for _, stale := range []bool{false, true} {
		for _, draft := range fair {
			if unfair, ok := s.againstTheSources(o, draft, witness, stale); ok {
				drafts = append(drafts, unfair)
			}
		}
	}
	return drafts, nil
}

// againstTheSources returns a scenario in which the sources' routes are likelier to lose: they come last, with long paths
// and the worst origin, while the others come from a low router ID. A route stays as it is where the property does not allow the change.
// Where the witness starts at a source, that one is favoured over the other sources. With stale, they have llgr-stale too.
func (s *finder) againstTheSources(o outage, draft Scenario, witness *Hop, stale bool) (Scenario, bool) {
	worthTrying := !stale
	var first, later []simulate.Announcement
	for _, a := range draft.Announcements {
		e := edgeOf(a)
		isGiven := slices.Contains(s.sourceEdges(o), e) && rm.Holds(s.Property().Given, rm.State{Route: a.Route})
		change := func(edit func(*route.Route)) {
			edited := rm.State{Route: a.Route}
			edit(&edited.Route)
			if assumed := s.Assumed(e); (assumed == nil || rm.Holds(assumed, edited)) && (!isGiven || rm.Holds(s.Property().Given, edited)) {
				a.Route = edited.Route
			}
		}
		if !isGiven || witness != nil && witness.Edge == e && len(s.sourceEdges(o)) > 1 {
			a.RouterID = netip.MustParseAddr("0.0.0.1")
			first = append(first, a)
			continue
		}
		if path := a.Route.Path; len(path) > 0 {
			change(func(r *route.Route) { r.Path = slices.Concat(path[:1], path[:1], path[:1], path[:1], path) })
		}
		change(func(r *route.Route) { r.SetNumber(route.Origin, route.Incomplete) })
		if stale && e.Receiver.Router.Rules.StaleLast {
			before := len(a.Route.Communities(route.Communities))
			change(func(r *route.Route) {
				r.SetCommunities(route.Communities, append(slices.Clone(r.Communities(route.Communities)), route.LLGRStale))
			})
			worthTrying = worthTrying || len(a.Route.Communities(route.Communities)) > before
		}
		// A neighbor's second message waits until the network has settled.
		first, later = append(first, simulate.Announcement{From: a.From, Route: route.New(draft.Prefix), Withdraw: true}), append(later, a)
	}
	draft.Announcements = slices.Concat(first, later)
	return draft, worthTrying && len(later) > 0
}

// edgeOf returns the edge that an announcement comes over.
func edgeOf(a simulate.Announcement) *network.Edge {
	in := a.From.Router.In
	return in[slices.IndexFunc(in, func(e *network.Edge) bool {
		return e.Sender == nil && (e.Receiver == a.From || a.From.Range.IsValid() && e.Receiver.Range == a.From.Range)
	})]
}

// givenInput returns a given route as it is before a first step, whether or not the step accepts it from a neighbor.
func (s *finder) givenInput(first step, premise *rm.Predicate) (route.Route, bool, error) {
	if input, ok, err := s.givenRoute(chain{first}, premise); ok || err != nil || first.Origin != nil {
		return input, ok, err
	}
	q := &rm.Query{Given: s.premises(first, s.Property().Given), Ensure: checks.Nothing}
	q.Given.Scope = s.And(q.Given.Scope, premise)
	return s.example(q, ordinary(first.Site))
}

func (s *finder) sourceEdges(o outage) []*network.Edge {
	if o.path != nil {
		return checks.Sources{}.With(o.path.Source()).Edges
	}
	return o.class.Sources.Edges
}

// givenAnnouncements has each source that is an external neighbor announce a given route.
func (s *finder) givenAnnouncements(o outage, only *rm.Predicate) (base Scenario, err error) {
	for _, e := range s.sourceEdges(o) {
		input, ok, err := s.givenInput(s.importStep(e), only)
		if err != nil {
			return base, err
		}
		if ok {
			base.Announcements = append(base.Announcements, announcement(e, 0, input))
		}
	}
	return base, nil
}

// with returns a scenario in which a neighbor announces a route too. A source does so only if it is a given one, in place of
// the one that it had. Of a listen range, another member announces it.
func (s *finder) with(base Scenario, o outage, e *network.Edge, r route.Route) Scenario {
	if assumed := s.Assumed(e); assumed != nil && !rm.Holds(assumed, rm.State{Route: r}) {
		return base
	}
	base.Announcements = slices.Clone(base.Announcements)
	member := 0
	if slices.Contains(s.sourceEdges(o), e) {
		own := announcement(e, 0, r).From.Name()
		switch {
		case rm.Holds(s.Property().Given, rm.State{Route: r}):
			base.Announcements = slices.DeleteFunc(base.Announcements, func(a simulate.Announcement) bool {
				return a.From.Router == e.Receiver.Router && a.From.Name() == own
			})
		case !e.Receiver.Range.IsValid():
			return base
		default:
			member = 1
		}
	}
	base.Announcements = append(base.Announcements, announcement(e, member, r))
	return base
}

// announcement returns a neighbor's message. Of a listen range, it is that of the member with some number.
func announcement(e *network.Edge, member int, r route.Route) simulate.Announcement {
	n := e.Receiver
	if n.Range.IsValid() && !n.Address.IsValid() {
		address := n.Range.Addr()
		// The higher address loses a tie, and the given route comes from there.
		for range 2 - member {
			if next := address.Next(); n.Range.Contains(next) {
				address = next
			}
		}
		n = simulate.Dynamic(n, address)
	}
	return simulate.Announcement{From: n, Route: r}
}

// shows reports whether a run has settled with a source that has the route, and with every place of the outage lacking it.
func (s *finder) shows(o outage, run *seen) bool {
	oscillates := func(x simulate.Oscillation) bool { return x.Prefix == run.Prefix }
	originates := func(r *network.Router) bool {
		return o.class.FromDefaults || slices.ContainsFunc(run.result.Lookup(r, run.Prefix).Paths, func(p *simulate.Path) bool { return p.Origin != nil })
	}
	if slices.ContainsFunc(run.result.Oscillations, oscillates) || len(s.sourceEdges(o)) == 0 && !slices.ContainsFunc(o.class.Sources.Routers, originates) {
		return false
	}
	return !slices.ContainsFunc(o.places, func(place checks.Location) bool { return s.mayBeWanted(place, run) })
}

// mayBeWanted reports whether a place has a route in a run that may satisfy "eventually".
func (s *finder) mayBeWanted(place checks.Location, run *seen) bool {
	var held *simulate.Path
	if place.Edge != nil {
		held = run.result.LookupSent(place.Edge.Sender, run.Prefix)
	} else {
		held = run.result.Lookup(place.Router, run.Prefix).Best()
	}
	if held == nil {
		return false
	}
	state := held.State
	if len(s.Ghosts()) > 0 && !s.addGhosts(&state, place, run) {
		return true
	}
	wanted := false
	rm.Explore(state, rm.Options{Quiet: true}, func(r *rm.Run) { wanted = wanted || r.Test(s.Property().Eventually) })
	return wanted
}

// addGhosts gives a place's route its ghosts, which the simulator does not keep, by replaying the steps that brought it.
// It reports false if those cannot be told.
func (s *finder) addGhosts(state *rm.State, place checks.Location, run *seen) bool {
	var steps chain
	r, start := place.Router, route.New(run.Prefix)
	if place.Edge != nil {
		steps, r = chain{s.exportStep(place.Edge)}, place.Edge.Sender.Router
	}
	for r != nil {
		best := run.result.Lookup(r, run.Prefix).Best()
		if best == nil || len(steps) > 2*len(s.Network().Routers) {
			return false
		}
		if best.Neighbor == nil {
			steps = slices.Insert(steps, 0, s.originStep(r, best.Origin, nil))
			break
		}
		i := slices.IndexFunc(r.In, func(e *network.Edge) bool { return e.Receiver == best.Neighbor })
		if i < 0 {
			return false
		}
		e := r.In[i]
		steps, r = slices.Insert(steps, 0, s.importStep(e)), checks.Path{e}.Start()
		if r != nil {
			steps = slices.Insert(steps, 0, s.exportStep(e))
			continue
		}
		sent := slices.IndexFunc(run.Announcements, func(a simulate.Announcement) bool { return a.From == e.Receiver && !a.Withdraw })
		if sent < 0 {
			return false
		}
		start = run.Announcements[sent].Route // which has the ghosts of its edge
	}
	after, passes := evaluate(rm.State{Route: start}, steps)
	for _, g := range s.Ghosts() {
		state.Route.SetNumber(g.Attr, after.Route.Number(g.Attr))
	}
	return passes
}

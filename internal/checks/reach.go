package checks

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// courses is the ways that given routes take from their sources, shortest first, by where they end.
type courses struct {
	open map[location][]course // no policy drops the route on the way
	// closed holds the shortest one on which a policy may, for the explanation.
	closed map[location]course
	cut    bool // some were left out
}

func (c course) end() location {
	if last := c[len(c)-1]; last.Receiver != nil {
		return location{router: last.Receiver.Router}
	}
	return location{edge: c[len(c)-1]}
}

func (c course) passes(r *network.Router) bool {
	return c.start() == r || slices.ContainsFunc(c, func(e *network.Edge) bool { return e.Receiver != nil && e.Receiver.Router == r })
}

// findCourses searches breadth first, and keeps a few courses to each place.
func (s *search) findCourses(f route.Family, from supply) (*courses, error) {
	reach := s.Property.Reach
	enough := 4 * (reach.Tolerate + 1)
	found := &courses{open: map[location][]course{}, closed: map[location]course{}}
	wanted := map[*network.Edge]bool{}
	for _, e := range reach.ToEdges {
		wanted[e] = true
	}
	type partial struct {
		course
		open bool
	}
	var queue []partial
	extend := func(p partial, edges []*network.Edge) {
		for _, e := range edges {
			if e.Receiver == nil && wanted[e] || e.Receiver != nil && (len(p.course) == 0 || !p.passes(e.Receiver.Router)) {
				queue = append(queue, partial{append(slices.Clip(p.course), e), p.open})
			}
		}
	}
	extend(partial{open: true}, from.edges)
	for _, r := range from.routers {
		extend(partial{open: true}, r.Out)
	}
	for ; len(queue) > 0; queue = queue[1:] {
		c, end := queue[0], queue[0].end()
		// A course is worth keeping beyond the first few only if it starts or ends with another session.
		alike := func(other course) bool {
			return other[0] == c.course[0] && other[len(other)-1] == c.course[len(c.course)-1]
		}
		if kept := found.open[end]; c.open && len(kept) >= enough && (len(kept) >= 4*enough || slices.ContainsFunc(kept, alike)) {
			found.cut = true
			continue
		}
		if c.open = c.open && c.course[len(c.course)-1].Carries(f); c.open {
			j, err := s.misdelivery(s.legs(c.course), c.start(), anything)
			if err != nil {
				return nil, err
			}
			c.open = j == nil
		}
		switch {
		case c.open:
			found.open[end] = append(found.open[end], c.course)
		case found.closed[end] == nil:
			found.closed[end] = c.course
		default:
			continue
		}
		if end.router != nil {
			extend(c, end.router.Out)
		}
	}
	return found, nil
}

// fromEachSupply proves the property for each set of prefixes that the same sources have, as if it named only those.
func (s *search) fromEachSupply() error {
	property, scope := s.Property, s.scope
	defer func() { s.Property, s.scope = property, scope }()
	supplies, err := s.checkSources(property.Reach.FromRouters, property.Reach.FromEdges)
	if err == nil {
		supplies, err = s.disjoint(supplies)
	}
	said := false
	for i := 0; i < len(supplies) && err == nil; i++ {
		s.Property, s.scope = new(*property), s.and(scope, supplies[i].prefixes)
		s.Property.Reach = new(*property.Reach)
		s.Property.Reach.FromRouters, s.Property.Reach.FromEdges = supplies[i].routers, supplies[i].edges
		var families []route.Family
		if families, err = s.families(); len(families) > 0 && s.Property.Reach.LeadsAway() {
			said, err = true, s.inferReach(families)
		}
	}
	if !said && err == nil && !property.Reach.LeadsAway() {
		note := source.Notef(property.Pos, "every place is a source of the same prefixes, so a proof would say nothing")
		s.report(Finding{Site: Site{Kind: Premise, Phase: Propagation, Router: property.Reach.FromRouters[0]}, Status: verdict.Unknown, Pos: note.Pos, Reasons: []source.Note{note}})
	}
	return err
}

// inferReach proves that routes from some sources reach each of some places, on paths that it finds.
func (s *search) inferReach(families []route.Family) error {
	reach := s.Property.Reach
	return s.eachFamily(families, true, func(f route.Family) error {
		var places []location
		for _, r := range reach.ToRouters {
			if !slices.Contains(reach.FromRouters, r) {
				places = append(places, location{router: r})
			}
		}
		if len(reach.ToEdges) > 0 {
			for _, e := range carrying(reach.ToEdges, f) {
				places = append(places, location{edge: e})
			}
		}
		places, err := s.deliverTogether(f, places)
		if len(places) == 0 || err != nil {
			return err
		}
		sources := &supply{routers: reach.FromRouters, edges: reach.FromEdges}
		found, err := s.findCourses(f, *sources)
		if err != nil {
			return err
		}
		each := sync.OnceValues(func() ([]*courses, error) { return s.coursesOfEach(f, sources) })
		for _, place := range places {
			candidates := found.open[place]
			if len(candidates) == 0 && found.closed[place] != nil {
				candidates = []course{found.closed[place]}
			}
			d, err := s.choose(candidates, reach.Tolerate+1, reach.FromEdges, nil)
			if err == nil && d.blamed != nil && d.blamed.findings[0].Phase == NoInterference {
				d, err = s.fromWhichever(sources, each, place, d)
			}
			if err != nil {
				return err
			}
			s.settle(d, func(proved int) Finding { return s.tooFew(place, proved, found.cut) })
		}
		return nil
	})
}

// maxRivals bounds the sources that each get a search of their own.
const maxRivals = 16

// coursesOfEach returns the courses from each source that carries a family, or nil if fromWhichever cannot work.
func (s *search) coursesOfEach(f route.Family, sources *supply) ([]*courses, error) {
	var rivals []supply
	bestOnly := true
	for _, r := range sources.routers {
		rivals, bestOnly = append(rivals, supply{routers: []*network.Router{r}}), bestOnly && s.sendsBestOnly(r)
	}
	for _, e := range sources.edges {
		if e.Carries(f) {
			rivals, bestOnly = append(rivals, supply{edges: []*network.Edge{e}}), bestOnly && s.sendsBestOnly(e.Receiver.Router)
		}
	}
	allMayFail := len(sources.routers) == 0 && len(rivals) <= s.Property.Reach.Tolerate
	if len(rivals) < 2 || len(rivals) > maxRivals || allMayFail || !bestOnly || !s.Property.Infer || !s.cyclesDie() {
		return nil, nil
	}
	all := make([]*courses, len(rivals))
	for i, rival := range rivals {
		var err error
		if all[i], err = s.findCourses(f, rival); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// fromWhichever proves delivery where the sources' routes may displace each other, as those of a customer with two sessions do.
// A router that selects another source's route shows that this is selected where it entered, so it is enough that each source's
// arrives once it is. If that fails too, it returns the delivery that it was given.
func (s *search) fromWhichever(sources *supply, each func() ([]*courses, error), place location, failed delivery) (delivery, error) {
	rivals, err := each()
	if rivals == nil {
		return failed, err
	}
	var all delivery
	for _, found := range rivals {
		d, err := s.choose(found.open[place], s.Property.Reach.Tolerate+1, sources.edges, sources)
		if d.chosen == nil {
			return failed, err
		}
		all.chosen = append(all.chosen, d.chosen...)
	}
	return all, nil
}

// deliverTogether decides the places that one tree can, and returns the others.
func (s *search) deliverTogether(f route.Family, places []location) (rest []location, err error) {
	if p := s.Property; len(places) < 2 || p.Reach.Tolerate > 0 || !p.Infer {
		return places, nil
	}
	wanted := map[location]bool{}
	for _, place := range places {
		wanted[place] = true
	}
	t, err := s.grow(f, wanted)
	if err != nil {
		return nil, err
	}
	// Where the tree is too much for the bounds, its paths may not be.
	if proved, err := s.spread(t, wanted); !proved || err != nil {
		s.exact = s.newSets(nil)
		return places, context.Cause(s.ctx)
	}
	for _, place := range places {
		if t.leadTo[place] != nil {
			continue
		}
		var closed course
		if place.router != nil {
			closed, err = s.walledOff(t, place.router)
		}
		if closed == nil {
			rest = append(rest, place)
		} else {
			err = s.deliver([]course{closed}, 1, s.Property.Reach.FromEdges, nil)
		}
		if err != nil {
			return nil, err
		}
	}
	return rest, nil
}

// tooFew returns the finding for a place that too few separate paths lead to.
func (s *search) tooFew(place location, proved int, cut bool) Finding {
	site, name := Site{Kind: Paths, Phase: Propagation, Router: place.router, Edge: place.edge}, ""
	if e := place.edge; e != nil {
		site.Router, name = e.Sender.Router, e.To()
	}
	name = cmp.Or(name, site.Router.Name)
	note, status := source.Notef(s.Property.Pos, "no sessions lead from the sources to %s", name), verdict.Failed
	if reach := s.Property.Reach; proved > 0 {
		note = source.Notef(s.Property.Pos, "the route reaches %s, but not on %d paths that share no session", name, reach.Tolerate+1)
		// The search may have missed some, unless an end itself has too few sessions.
		narrow := len(reach.FromRouters) == 0 && len(reach.FromEdges) <= reach.Tolerate || place.edge != nil || len(site.Router.In) <= reach.Tolerate
		if cut && !narrow {
			status, note.Message = verdict.Unknown, note.Message+", among the shortest"
		}
	}
	return Finding{Site: site, Status: status, Pos: note.Pos, Reasons: []source.Note{note}}
}

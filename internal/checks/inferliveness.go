package checks

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// course is a path with one session chosen at each hop.
type course []*network.Edge

func (c course) path() *invariants.Path {
	path := &invariants.Path{}
	if c[0].Sender != nil {
		path.Routers = append(path.Routers, c[0].Sender.Router)
	}
	for _, e := range c {
		if path.Hops = append(path.Hops, []*network.Edge{e}); e.Receiver != nil {
			path.Routers = append(path.Routers, e.Receiver.Router)
		}
	}
	return path
}

func (s *search) legs(c course) (w way) {
	for _, e := range c {
		if e.Sender != nil {
			w = append(w, leg{s.exportLeg(e).Site, s.delivering(e)})
		}
		if e.Receiver != nil {
			w = append(w, s.importLeg(e))
		}
	}
	return w
}

// misdelivery returns a journey on which a given route can be dropped along the legs, or end up not as wanted, or nil.
func (s *search) misdelivery(legs way, start *network.Router, wanted *rm.Predicate) (*journey, error) {
	ways := []way{legs}
	if start != nil {
		ways = nil
		for _, o := range start.Origins {
			ways = append(ways, append(way{s.originLeg(start, o, nil)}, legs...))
		}
	}
	for _, w := range ways {
		j := &journey{w, s.premises(w[0], s.Property.Given), wanted, true, s.Property.Given}
		if some, err := s.possible(j.query()); some || err != nil {
			return j, err
		}
	}
	return nil, nil
}

// start returns the router that originates the course's routes, or nil if they come from outside.
func (c course) start() *network.Router {
	if c[0].Sender == nil {
		return nil
	}
	return c[0].Sender.Router
}

// floors returns the least local preference that a given route has at each router of a course.
func (s *search) floors(c course) (map[*network.Router]uint32, error) {
	floors, legs := map[*network.Router]uint32{}, s.legs(c)
	for i, l := range legs {
		if l.Kind != Import {
			continue
		}
		lo, hi := uint32(0), uint32(math.MaxUint32)
		for lo < hi {
			// Most values are small, so it doubles before it halves.
			try := lo + min(hi-lo, max(lo, route.DefaultLocalPref))
			if hi < math.MaxUint32 {
				try = lo + (hi-lo+1)/2
			}
			j, err := s.misdelivery(legs[:i+1], c.start(), prevails(l.Router, try))
			switch {
			case err != nil:
				return nil, err
			case j != nil:
				hi = try - 1
			default:
				lo = try
			}
		}
		floors[l.Router] = lo
	}
	return floors, nil
}

// weakestConstraints returns, at each place of a course, the routes that are sure to arrive as wanted from there.
func (s *search) weakestConstraints(c course, floors map[*network.Router]uint32) (byMap, error) {
	constraints := byMap{map[*network.Router]*rm.Predicate{}, map[*network.Edge]*rm.Predicate{}, nil}
	exact, wanted := s.exact, s.Property.Eventually
	for i, l := range slices.Backward(s.legs(c)) {
		if l.Kind == Export {
			constraints.edges[l.Edge] = wanted
		} else if constraints.routers[l.Router] = wanted; floors[l.Router] > 0 {
			wanted = s.and(wanted, prevails(l.Router, floors[l.Router]))
		}
		if i == 0 && c.start() == nil {
			break
		}
		lost, err := exact.Answers(s.ctx, &rm.Query{Function: l.Function, Ensure: wanted, MustAccept: true}, nil)
		if err != nil {
			return constraints, err
		}
		wanted = &rm.Predicate{Pos: s.Property.Eventually.Pos, Text: "the route can go on along the path and arrive as wanted", Cond: exact.outside(lost)}
	}
	if r := c.start(); r != nil {
		constraints.routers[r] = wanted
	}
	return constraints, nil
}

// attempt is a proof of delivery along one course, or why there is none.
type attempt struct {
	course
	from        int // the first of its edges that it may not share with another
	findings    []Finding
	constraints byMap
	floors      map[*network.Router]uint32
	losers      losers
	invariants  *inference
	progress    *progress
	returns     *returning
	senders     []*network.Edge // on which every route in scope is a given one
}

// argument is what a proof of no interference may count on.
type argument struct {
	floors   bool // a route of lower local preference always loses
	senders  bool // a neighbor that sends the given route sends no other to that prefix
	progress bool // a route that has been further along does no harm
}

// arguments go from the plainest, in which no route may differ from the good one where it matters.
var arguments = []argument{{}, {floors: true}, {senders: true}, {senders: true, progress: true}, {true, true, true}}

// try looks for a proof along a course, with the plainest argument that works. Senders holds the edges that the property takes
// to carry given routes. With others, the first router may select a route of one of those sources instead.
func (s *search) try(c course, senders []*network.Edge, others *supply) (*attempt, error) {
	a := &attempt{course: c}
	defer func() { s.senders, s.furthest = nil, nil }()
	s.phase = Propagation
	if j, err := s.misdelivery(s.legs(c), c.start(), s.Property.Eventually); err != nil {
		return nil, err
	} else if j != nil {
		f, _, err := s.witness(*j)
		a.findings = []Finding{f}
		return a, err
	}
	var explanation []Finding
	for _, argument := range arguments {
		if others != nil && !argument.progress {
			continue
		}
		if err := s.prepare(a, argument, senders, others); err != nil {
			return a, err
		}
		var findings []Finding
		if s.phase, s.senders, s.furthest = NoInterference, a.senders, a.progress; s.Property.Infer {
			a.invariants = s.inferOnce(a)
			findings = a.invariants.findings
		}
		if len(findings) == 0 {
			var err error
			if a.returns, err = s.inferReturning(c.path(), a.losers); a.returns == nil || len(a.returns.findings) == 0 || !s.Property.Infer {
				return a, err
			}
			findings = a.returns.findings
		}
		// A route from further along is no competitor, nor is one that loses, so a later argument tends to explain better.
		switch f := findings[0]; {
		case explanation == nil, s.mayLose(f):
			explanation = findings
		case argument.floors && argument.progress && f.Status != verdict.Failed && explanation[0].Status == verdict.Failed:
		case argument.progress, argument.senders && !c.returnedBy(f):
			explanation = findings
		}
	}
	a.findings = explanation
	return a, nil
}

// prepare gives an attempt the constraints of an argument, and all else that it counts on.
func (s *search) prepare(a *attempt, argument argument, senders []*network.Edge, others *supply) (err error) {
	s.phase, s.senders, s.furthest = Propagation, nil, nil
	if *a = (attempt{course: a.course}); argument.floors {
		if a.floors, err = s.floors(a.course); err != nil {
			return err
		}
	}
	if a.losers = s.losersTo(a.floors); argument.senders {
		a.senders = senders
	}
	if start := a.start(); start != nil && argument.floors && argument.progress {
		if heavy, err := s.outweighs(start); err != nil {
			return err
		} else if heavy {
			a.losers[start] = rm.Not{Cond: ownWeight}
		}
	}
	if argument.progress {
		a.progress = newProgress(s.Ghosts, a.path().Routers)
		a.progress.sources, a.progress.given = others, s.Property.Given
		for r := range a.progress.ranks {
			a.progress.dropsReturns[r] = s.sendsBestOnly(r) && s.cyclesDie()
		}
		if first := a.path().Routers[0]; s.sendsBestOnly(first) {
			a.progress.beaten = a.losers[first]
		}
		for r, loses := range a.losers {
			a.progress.counts[r] = rm.Not{Cond: loses} // a router that has selected a loser lacks the good route
		}
	}
	a.constraints, err = s.weakestConstraints(a.course, a.floors)
	return err
}

// mayLose reports whether a finding's competitor is one only if something comes before local preference.
func (s *search) mayLose(f Finding) bool {
	d := s.routing(f.Router).Decision.Outranked
	return d != nil && slices.ContainsFunc(f.Reasons, func(n source.Note) bool { return n.Pos == d.Pos })
}

// inferOnce infers no interference. Courses that differ only in sessions with like policies ask the same, and share the answer.
func (s *search) inferOnce(a *attempt) *inference {
	g := s.undisplaced(a.constraints.routers, a.floors, a.losers)
	w := digest.New("goal").Add(rm.Summarize(s.scope).Hash).Bool(a.progress != nil)
	for _, r := range a.path().Routers {
		w.Text(r.Name).Add(rm.Summarize(g.router(r)).Hash)
	}
	for _, e := range a.senders {
		if e != nil {
			w.Int(e.Index)
		}
	}
	if s.inferences[w.Hash()] == nil {
		s.inferences[w.Hash()] = new(s.infer(g, true))
	}
	return s.inferences[w.Hash()]
}

// returnedBy reports whether a finding's route comes from further along the course.
func (c course) returnedBy(f Finding) bool {
	routers := c.path().Routers
	later := routers[slices.Index(routers, f.Router)+1:]
	return slices.ContainsFunc(f.Witness, func(h Hop) bool { return slices.Contains(later, h.Router) })
}

// check adds the checks of a successful attempt.
func (s *search) check(a *attempt) {
	s.distrust = true
	constraints := s.propagate(a.path(), a.constraints, a.floors, nil)
	s.distrust, s.phase, s.senders, s.furthest = false, NoInterference, a.senders, a.progress
	defer func() { s.senders, s.furthest = nil, nil }()
	if g := s.undisplaced(constraints, a.floors, a.losers); s.Property.Infer {
		if !a.invariants.checked {
			s.adopt(g, *a.invariants)
		}
		a.invariants.checked = true
	} else {
		s.prove(g, s.Property.Invariants)
		s.Inferred = &Inferred{}
	}
	s.checkReturning(a.returns)
	// A property file has one set of constraints and invariants for a path, and only the argument by floors.
	s.stated = cmp.Or(s.stated, a)
	s.unstatable = s.unstatable || s.Property.Path == nil || a.senders != nil || a.progress != nil || a.invariants != s.stated.invariants ||
		!maps.Equal(a.floors, s.stated.floors) || a.invariants == nil && a != s.stated
	if s.unstatable || s.Inferred == nil {
		s.Inferred = nil
		return
	}
	maps.Copy(s.stated.constraints.edges, a.constraints.edges)
	s.Inferred.Constraints, s.Inferred.EdgeConstraints, s.Inferred.Floors = s.stated.constraints.routers, s.stated.constraints.edges, a.floors
}

// maxCourses bounds the choices among parallel sessions that are tried for one path.
const maxCourses = 16

// inferPath proves a property whose path has no constraints written.
func (s *search) inferPath(families []route.Family) error {
	hops := s.Property.Path.Hops
	parallel := slices.ContainsFunc(hops, func(hop []*network.Edge) bool { return len(hop) > 1 })
	return s.eachFamily(families, parallel, func(f route.Family) error {
		// The courses, by the external sessions at their ends. One course of each must do.
		courses, order := map[[2]*network.Edge][]course{{}: {nil}}, [][2]*network.Edge{{}}
		for _, hop := range hops {
			before, ends := maps.Clone(courses), order
			clear(courses)
			order = nil
			for _, key := range ends {
				for _, e := range carrying(hop, f) {
					next := key
					if e.Sender == nil {
						next[0] = e
					} else if e.Receiver == nil {
						next[1] = e
					}
					if courses[next] == nil {
						order = append(order, next)
					}
					for _, c := range before[key][:min(len(before[key]), maxCourses-len(courses[next]))] {
						courses[next] = append(courses[next], append(slices.Clip(c), e))
					}
				}
			}
		}
		for _, key := range order {
			senders := []*network.Edge{key[0]}
			if key[0] != nil && key[0].Receiver.Range.IsValid() {
				senders = nil // the range's other members may send anything
			}
			if err := s.deliver(courses[key], 1, senders, nil); err != nil {
				return err
			}
		}
		return nil
	})
}

// eachFamily narrows the scope to each family in turn, if they may take different sessions.
func (s *search) eachFamily(families []route.Family, apart bool, do func(route.Family) error) error {
	if !apart || len(families) == 1 {
		return do(families[0])
	}
	scope := s.scope
	defer func() { s.scope = scope }()
	for _, f := range families {
		s.scope = s.and(scope, inFamily[f])
		if err := do(f); err != nil {
			return err
		}
	}
	return nil
}

// deliver adds the checks for so many of the courses that share no session. If there are
// too few, it reports why the first failed, or else what short returns for the number that were proved.
func (s *search) deliver(courses []course, needed int, senders []*network.Edge, short func(proved int) Finding) error {
	d, err := s.choose(courses, needed, senders, nil)
	if err == nil {
		s.settle(d, short)
	}
	return err
}

// delivery is enough attempts that succeed or, where chosen is nil, how the search for them went.
type delivery struct {
	chosen []*attempt
	proved int
	blamed *attempt // the first that failed, if it is what keeps them from being enough
}

// choose looks for so many of the courses that share no session. With others, they may share the one with their source.
func (s *search) choose(courses []course, needed int, senders []*network.Edge, others *supply) (delivery, error) {
	var proved, every []*attempt
	var failed *attempt
	for _, c := range courses {
		a, err := s.try(c, senders, others)
		if err != nil {
			return delivery{}, err
		}
		if others != nil && c.start() == nil {
			a.from = 1
		}
		if every = append(every, a); len(a.findings) > 0 {
			failed = cmp.Or(failed, a)
			continue
		}
		if a.from == len(c) {
			return delivery{chosen: []*attempt{a}}, nil
		}
		if chosen := apart([]*attempt{a}, proved, needed); chosen != nil {
			return delivery{chosen: chosen}, nil
		}
		proved = append(proved, a)
	}
	if len(proved) > 0 && apart(nil, every, needed) == nil {
		failed = nil
	}
	return delivery{proved: len(proved), blamed: failed}, nil
}

// settle adds a delivery's checks or its findings.
func (s *search) settle(d delivery, short func(proved int) Finding) {
	for _, a := range d.chosen {
		s.check(a)
	}
	if d.blamed != nil {
		s.report(d.blamed.findings...)
	} else if d.chosen == nil {
		s.report(short(d.proved))
	}
}

// apart extends some attempts to the needed number that share no session, or returns nil.
func apart(chosen, others []*attempt, needed int) []*attempt {
	if len(chosen) == needed {
		return chosen
	}
	for i, other := range others {
		shares := func(a *attempt) bool {
			return slices.ContainsFunc(a.course[a.from:], func(e *network.Edge) bool {
				return slices.ContainsFunc(other.course, func(f *network.Edge) bool { return e == f || e.Sender == f.Receiver && e.Receiver == f.Sender })
			})
		}
		if !slices.ContainsFunc(chosen, shares) {
			if all := apart(append(slices.Clip(chosen), other), others[i+1:], needed); all != nil {
				return all
			}
		}
	}
	return nil
}

package checks

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/logic/bdd"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// targets returns where a goal asks for something, with the written invariants as goals of their own.
func (s *search) targets(g goal) []*target {
	written := s.Property.Invariants
	if g.aside {
		written = nil
	}
	var targets []*target
	for _, r := range s.net.Routers {
		if wanted := s.and(g.router(r), written.Router(r)); wanted != nil && wanted != anything {
			targets = append(targets, &target{router: r, wanted: wanted})
		}
	}
	for _, e := range s.net.Edges {
		if e.Sender == nil {
			continue // nothing leads there, so the implication check is all
		}
		wanted, unsure := g.onEdge(e)
		if wanted = s.and(wanted, written.Edge(e)); wanted != nil && wanted != anything {
			targets = append(targets, &target{edge: e, wanted: wanted, unsure: unsure})
		}
	}
	return targets
}

// inference is a finding for each target that can be broken, and invariants that prove the others.
type inference struct {
	findings []Finding
	broken   map[location]bool
	inferred *Inferred // nil if inference gave up
	checked  bool      // its checks are in the plan
}

type location struct {
	router *network.Router
	edge   *network.Edge
}

// infer decides a goal at each of its locations. With firstOnly, it stops at the first that breaks.
func (s *search) infer(g goal, firstOnly bool) inference {
	out := inference{broken: map[location]bool{}}
	targets := s.targets(g)
	order := map[*target]int{}
	for i, t := range targets {
		order[t] = i
	}
	// Halving finds the few broken targets among many without a pass for each.
	var sift func(some []*target) (map[*network.Router]bdd.Node, error)
	sift = func(some []*target) (map[*network.Router]bdd.Node, error) {
		w, t, bad, err := s.refute(some)
		if w == nil || err != nil {
			return bad, err
		}
		f, err := s.shortestWitness(t)
		if err != nil {
			return nil, err
		}
		f.Order = order[t]
		out.findings, out.broken[location{t.router, t.edge}] = append(out.findings, f), true
		rest := slices.DeleteFunc(slices.Clone(some), func(other *target) bool { return other == t })
		for half := range slices.Chunk(rest, len(rest)/2+1) {
			if err == nil && !firstOnly {
				_, err = sift(half)
			}
		}
		return nil, err
	}
	bad, err := sift(targets)
	for bad == nil && err == nil && !firstOnly {
		targets = slices.DeleteFunc(targets, func(t *target) bool { return out.broken[location{t.router, t.edge}] })
		bad, err = sift(targets)
	}
	if bad != nil && err == nil {
		out.inferred, err = s.invariantsFrom(bad, targets)
	}
	slices.SortFunc(out.findings, func(a, b Finding) int { return a.Order - b.Order })
	if err != nil {
		out.findings = append(out.findings, s.gaveUp(err))
	}
	return out
}

// gaveUp returns the finding for inference that ran out of time or precision.
func (s *search) gaveUp(cause error) Finding {
	r := s.hardest
	if r == nil {
		r = s.net.Routers[0]
	}
	reason := fmt.Sprintf("inference gave up: %v; a written invariant at %s, with \"infer: true\" for the rest, may help", cause, r.Name)
	return Finding{Site: Site{Kind: Inference, Phase: s.phase, Router: r}, Status: verdict.Unknown, CutShort: true, Pos: s.Property.Pos, Reasons: []source.Note{{Pos: s.Property.Pos, Message: reason}}}
}

// shortestWitness returns the finding for a target that can be broken. If the
// shortest way is in doubt, it tries a few others for one that is certain.
func (s *search) shortestWitness(t *target) (Finding, error) {
	const detours = 8
	s.banned = map[Site]bool{}
	defer func() { s.banned = nil }()
	var first *Finding
	for range detours {
		w, _, _, err := s.refute([]*target{t})
		if err != nil || w == nil && first == nil {
			return Finding{}, cmp.Or(err, errImprecise)
		} else if w == nil {
			break
		}
		f, doubtful, err := s.witness(s.toTarget(w, t))
		if err != nil {
			return f, err
		}
		if again := w.revisit(); again != nil && f.Status == verdict.Failed {
			doubtful, f = again, f.doubted(source.Notef(again.pos(), "the way passes %s twice, which takes more than one announcement", again.Router.Name))
		}
		if t.unsure != nil {
			return f.doubted(t.unsure.Note()), nil
		}
		if f.Status == verdict.Failed {
			return f, nil
		}
		if first == nil {
			first = &f
		}
		if doubtful == nil {
			break
		}
		s.banned[doubtful.Site] = true
	}
	return *first, nil
}

// revisit returns the leg at which a way comes to a router for the second time, or nil.
func (w way) revisit() *leg {
	for i, l := range w {
		if l.Kind == Import && slices.ContainsFunc(w[:i], func(earlier leg) bool { return earlier.Router == l.Router }) {
			return &w[i]
		}
	}
	return nil
}

// invariantsFrom turns bad routes into invariants. An edge's is the weakest that its receiver needs.
func (s *search) invariantsFrom(bad map[*network.Router]bdd.Node, targets []*target) (*Inferred, error) {
	inferred := &Inferred{Routers: map[*network.Router]*rm.Predicate{}, Edges: map[*network.Edge]*rm.Predicate{}}
	for r, set := range bad {
		inferred.Routers[r] = s.sets.outside(set)
	}
	for _, e := range s.net.Edges {
		if e.Sender == nil || e.Receiver == nil {
			continue
		}
		onWire, err := s.sets.breaking(s.importLeg(e), s.sets.outside(bad[e.Receiver.Router]))
		if err != nil {
			return nil, err
		}
		inferred.Edges[e] = s.sets.outside(onWire)
	}
	for _, t := range targets {
		if t.edge != nil && t.edge.Receiver != nil {
			inferred.Edges[t.edge] = s.and(t.wanted, inferred.Edges[t.edge])
		}
	}
	return inferred, nil
}

// establish adds the checks that prove a goal, with the written invariants or with inferred ones.
func (s *search) establish(g goal) {
	if s.Property.Infer {
		s.adopt(g, s.infer(g, false))
	} else {
		s.prove(g, s.Property.Invariants)
	}
}

// adopt takes the findings of a search. Inference is not trusted: what it found to hold gets the same checks as written invariants.
func (s *search) adopt(g goal, out inference) {
	s.report(out.findings...)
	if out.inferred == nil {
		return
	}
	if len(out.findings) == 0 {
		s.Inferred = out.inferred
	}
	s.distrust = true
	defer func() { s.distrust = false }()
	s.prove(goal{
		router: func(r *network.Router) *rm.Predicate {
			if out.broken[location{router: r}] {
				return nil
			}
			return g.router(r)
		},
		edge: func(e *network.Edge) (*rm.Predicate, invariants.Match) {
			if out.broken[location{edge: e}] {
				return nil, invariants.No
			}
			return g.edge(e)
		},
	}, byMap{out.inferred.Routers, out.inferred.Edges, anything})
}

// byMap is inferred annotations. A router that is left out has the fallback.
type byMap struct {
	routers  map[*network.Router]*rm.Predicate
	edges    map[*network.Edge]*rm.Predicate
	fallback *rm.Predicate
}

func (m byMap) Edge(e *network.Edge) *rm.Predicate { return m.edges[e] }

func (m byMap) Router(r *network.Router) *rm.Predicate {
	if p := m.routers[r]; p != nil {
		return p
	}
	return m.fallback
}

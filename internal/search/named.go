package search

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// This file finds the proof of a property that names its path.

// sessionsAt returns the sessions of a hop that a family's routes could take: any one between routers, and each at an end.
func sessionsAt(hop []*network.Edge, f route.Family) []*network.Edge {
	if isExternal(hop[0]) {
		return checks.Counting(hop, f)
	}
	carrying := slices.DeleteFunc(slices.Clone(hop), func(e *network.Edge) bool { return !e.Carries(f) })
	if len(carrying) == 0 {
		return hop
	}
	return carrying
}

func isExternal(e *network.Edge) bool { return e.Sender == nil || e.Receiver == nil }

// eachPairOfEnds calls do with the sessions of each hop, once for each choice of the external sessions at the path's ends.
func (s *finder) eachPairOfEnds(f route.Family, do func(hops [][]*network.Edge) error) error {
	var hops [][]*network.Edge
	for _, hop := range s.Property().Path.Hops {
		hops = append(hops, sessionsAt(hop, f))
	}
	var choose func(hops [][]*network.Edge, i int) error
	choose = func(hops [][]*network.Edge, i int) error {
		switch {
		case i == len(hops):
			return do(hops)
		case !isExternal(hops[i][0]):
			return choose(hops, i+1)
		}
		for _, e := range hops[i] {
			chosen := slices.Clone(hops)
			chosen[i] = []*network.Edge{e}
			if err := choose(chosen, i+1); err != nil {
				return err
			}
		}
		return nil
	}
	return choose(hops, 0)
}

// maxChoices bounds the choices among parallel sessions that are tried for one path.
const maxChoices = 16

// alongNamedPath proves a class where no constraints are written.
func (s *finder) alongNamedPath(class *checks.Class) error {
	return s.eachPairOfEnds(class.Families[0], func(hops [][]*network.Edge) error {
		paths := []checks.Path{nil}
		for _, hop := range hops {
			var longer []checks.Path
			for _, e := range hop {
				for _, path := range paths[:min(len(paths), maxChoices-len(longer))] {
					longer = append(longer, append(slices.Clip(path), e))
				}
			}
			paths = longer
		}
		return s.deliverByOne(class, paths)
	})
}

// deliverByOne proves one of some paths with the same ends, or reports why the first fails.
func (s *finder) deliverByOne(class *checks.Class, paths []checks.Path) error {
	failed := outage{class: class, places: []checks.Location{paths[0].End()}, path: paths[0]}
	failed.findings = []Finding{s.noStableProof(paths[0].End())}
	if !class.FromDefaults {
		c, err := s.choose(paths, 1, false)
		if err != nil {
			return err
		}
		if c.chosen != nil {
			return s.deliver(class, c.chosen)
		}
		failed.findings = c.blamed.findings
	}
	// If a policy on the path drops the route, no other rule can help.
	seen, err := s.isSeen(failed)
	if err != nil {
		return err
	}
	if !seen && (class.FromDefaults || failed.findings[0].Phase == checks.NoInterference) {
		attempt, err := s.byStableStates(class, failed.places, failed.path)
		if attempt.proof != nil {
			class.Stable = append(class.Stable, attempt.proof)
		}
		if attempt.proof != nil || err != nil {
			return err
		}
		failed.state = attempt.states[failed.places[0]]
	}
	return s.leaveOut(failed)
}

// alongWrittenPath makes the proof of a class from written constraints.
func (s *finder) alongWrittenPath(class *checks.Class) error {
	for _, f := range class.Families {
		err := s.eachPairOfEnds(f, func(hops [][]*network.Edge) error {
			paths, err := s.writtenPaths(hops, f)
			for i := 0; i < len(paths) && err == nil; i++ {
				proof := s.writtenProof(paths[i], f)
				proof.Undisplaced = s.establish(s.frame.Undisplaced(proof))
				err = s.adoptReturning(proof)
				class.Deliveries = append(class.Deliveries, checks.Delivery{proof})
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *finder) writtenProof(path checks.Path, f route.Family) *checks.PathProof {
	return &checks.PathProof{
		Path: path, Families: []route.Family{f}, Constraints: s.Property().Constraints, Floors: s.Property().Floors,
		Argument: checks.Argument{NotSentBack: true},
	}
}

// writtenPaths picks, between each two routers, a session whose checks pass. Where none does, it returns
// a path over each of them, so that the report shows what is wrong with every one.
func (s *finder) writtenPaths(hops [][]*network.Edge, f route.Family) ([]checks.Path, error) {
	var chosen checks.Path
	for _, hop := range hops {
		chosen = append(chosen, hop[0])
	}
	over := func(i int, e *network.Edge) checks.Path {
		path := slices.Clone(chosen)
		path[i] = e
		return path
	}
	var failing []int
	for i, hop := range hops {
		passes := len(hop) == 1
		for j := 0; j < len(hop) && !passes; j++ {
			obligations := s.frame.Propagation(s.writtenProof(over(i, hop[j]), f))
			var err error
			passes, err = s.allPass(slices.DeleteFunc(obligations, func(o checks.Obligation) bool { return o.Edge != hop[j] }))
			if err != nil {
				return nil, err
			}
			if passes {
				chosen[i] = hop[j]
			}
		}
		if !passes {
			failing = append(failing, i)
		}
	}
	paths := []checks.Path{chosen}
	for _, i := range failing {
		for _, e := range hops[i][1:] {
			paths = append(paths, over(i, e))
		}
	}
	return paths, nil
}

func (s *finder) allPass(obligations []checks.Obligation) (bool, error) {
	for _, o := range obligations {
		if some, err := s.possibleFor(o.Site, o.Query); some || err != nil {
			return false, err
		}
	}
	return true, nil
}

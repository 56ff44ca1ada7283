// Package attack looks for a small topology on which a property is broken.
//
// It works backwards, as Prolog does. It picks a rule that could derive the property's tuple, then rules for that rule's body,
// and so on, until all that is left is rows of the topology and messages from dishonest nodes. Values stay variables for as long
// as they can, so a forged message gets just the shape that its receiver checks for. A signature in such a message is made with a
// dishonest node's key, or else adds a goal: that an honest node sends it to a dishonest one. Shorter plans are tried first.
//
// Nothing here is trusted. A plan ignores keys, aggregates and timing, and counts only once the engine has run it.
package attack

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/logic"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// Steps bounds a search. It counts work and not time, so that the result does not depend on the machine.
type Steps int

// The lengths of a search.
const (
	Thorough Steps = 600_000
	Hasty    Steps = 20_000
)

const (
	// longestPlan bounds the uses of rules and the forged messages in one plan.
	longestPlan = 40
	// shrinkSteps is how long the search goes on for a smaller attack, once it has one.
	shrinkSteps = 60_000
	// replaySteps is what one run of the engine counts as.
	replaySteps = 200
)

// plan is the state of one branch of the search. Its slices only grow, so a copy is enough to go back to.
type plan struct {
	// budget is how many more rules and forged messages the plan may use.
	budget int
	// tuples holds all that is derived, given or forged, and facts the rows of the topology among them.
	tuples, facts []tuple
	inputs        []*input
	orders        []order
	calls         []*call
	needs         []need
	overheard     []overheard
	nodes         []namedNode
	// absent holds steps that must not come to succeed, such as finding a tuple that the property asks for.
	absent []func(done func() bool) bool
	// frozen is the last variable that may not be bound, or 0.
	frozen int
	// named counts the names made up for data, and assuming the assumptions that are being met, one for another.
	named, assuming int
}

type search struct {
	plan
	theory  *logic.Theory
	program *syntax.Program
	replay  func(*Scenario) *Attack
	stopped func() bool

	changes   []change
	variables int
	taken     map[value.Value]bool
	numbers   []*term
	allHonest bool

	mostNodes, steps, mostSteps int
	groundUntil, scenariosLeft  int
	// cutShort says that some plan has run out of budget, so that a larger one may find more.
	cutShort  bool
	tried     map[string]bool
	best      *Attack
	bestNodes int
	// anyWillDo stops the search at its first result.
	anyWillDo bool
}

// Find returns the smallest attack that it can find on a claim: that with the fewest nodes, then with links that go both ways,
// then with the shortest plan. It returns nil if it finds none, which proves nothing.
func Find(ctx context.Context, theory *logic.Theory, claim *syntax.Property, nodes int, steps Steps) *Attack {
	s := newSearch(ctx, theory, claim, nodes)
	s.mostSteps = int(steps)
	s.run(claim)
	if s.best == nil {
		return nil
	}
	if plainer := Confirm(ctx, s.program, claim, s.best.withNamedSenders()); plainer != nil {
		return plainer
	}
	return Confirm(ctx, s.program, claim, s.best.Scenario)
}

// Reaches reports whether it finds a run that meets the assumptions, and in which an honest node derives the claim's tuple.
func Reaches(ctx context.Context, theory *logic.Theory, claim *syntax.Property, nodes int) bool {
	never := Never(claim)
	s := newSearch(ctx, theory, never, nodes)
	s.anyWillDo, s.mostSteps = true, shrinkSteps
	s.run(never)
	return s.best != nil
}

// Never returns the claim that no honest node derives another claim's tuple.
func Never(claim *syntax.Property) *syntax.Property {
	return &syntax.Property{At: claim.At, Name: claim.Name, When: claim.When, Formula: &syntax.Test{Expr: &syntax.Const{Value: value.False}}}
}

func newSearch(ctx context.Context, theory *logic.Theory, claim *syntax.Property, nodes int) *search {
	s := &search{
		theory: theory, program: theory.Program, mostNodes: nodes,
		taken: map[value.Value]bool{}, tried: map[string]bool{},
		replay: func(scenario *Scenario) *Attack {
			return replay(ctx, scenario.addTo(theory.Program), claim, scenario, quickRun)
		},
		stopped: func() bool { return ctx.Err() != nil },
	}
	s.readConstants(claim)
	for _, name := range s.program.Dishonest {
		s.taken[name] = true
	}
	return s
}

func (s *search) run(claim *syntax.Property) {
	var ground []syntax.Formula
	for _, a := range s.program.Assumptions {
		_, aboutHonesty := a.Formula.(*syntax.Honest)
		if len(a.Vars) == 0 {
			ground = append(ground, a.Formula)
		} else if aboutHonesty {
			s.allHonest = true
		}
	}
	// A value that outgrows the language's limits ends the search, with what it has found.
	_ = value.Guard(func() {
		s.cutShort = true
		for budget := 0; budget <= longestPlan && s.cutShort; budget++ {
			s.budget, s.cutShort = budget, false
			if s.try(func() bool { return s.requireAll(ground, func() bool { return s.breakClaim(claim) }) }) {
				return
			}
		}
	})
}

func (s *search) requireAll(formulas []syntax.Formula, next func() bool) bool {
	if len(formulas) == 0 {
		return next()
	}
	return s.require(formulas[0], true, env{}, func() bool { return s.requireAll(formulas[1:], next) })
}

func (s *search) breakClaim(claim *syntax.Property) bool {
	vars, r := env{}, claim.When.Atom.Relation
	t := s.newTuple(r, s.freshRow(r.Arity))
	if !s.match(syntax.Terms(claim.When), append(t.args[:r.Arity:r.Arity], t.by), vars) {
		return false
	}
	return s.derive(t, func() bool { return s.propagate() && s.require(claim.Formula, false, vars, s.finish) })
}

func (s *search) spend(cost int) bool {
	s.budget -= cost
	s.cutShort = s.cutShort || s.budget < 0
	return s.budget >= 0
}

func (s *search) exhausted() bool {
	if s.steps%1024 == 0 && s.stopped() {
		s.mostSteps = 0
	}
	return s.steps > s.mostSteps
}

// offer runs a finished plan on the engine: first with every link made to go both ways, and then as it is.
func (s *search) offer() bool {
	for _, bothWays := range []bool{true, false} {
		if !bothWays && s.best != nil && s.bestNodes <= len(s.nodes) {
			break
		}
		for _, gap := range s.gaps() {
			scenario := s.scenario(bothWays, gap)
			text := scenario.String()
			if s.tried[text] {
				continue
			}
			s.tried[text] = true
			s.steps += replaySteps
			if found := s.replay(scenario); found != nil {
				return s.keep(found, bothWays)
			}
		}
	}
	return false
}

// keep takes an attack as the best, and narrows the search to better ones.
func (s *search) keep(found *Attack, bothWays bool) (stop bool) {
	s.best, s.mostNodes, s.mostSteps = found, len(s.nodes), min(s.mostSteps, s.steps+shrinkSteps)
	s.bestNodes = len(s.nodes)
	if bothWays {
		s.mostNodes--
	}
	return s.anyWillDo || s.mostNodes == 0
}

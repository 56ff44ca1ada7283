// Package dispute holds what is found out about convergence, whether of an algebra, an instance or a network.
package dispute

import (
	"errors"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Result is a verdict and its grounds.
type Result struct {
	// Verdict says whether routing converges. The condition is only sufficient, so Failed means "not proved", and is no refutation.
	Verdict verdict.Verdict
	// Subject says what was examined.
	Subject string
	// Argument says in sentences why the verdict is what it is.
	Argument []string
	// Ranking is the proof: no route leads to, or is preferred to, one of a lower rank.
	Ranking []Rank
	// Refinement ranks finer classes of routes, where those of one rank in Ranking had to be told apart.
	Refinement []Rank
	// Factors holds the verdicts on an algebra, or on each part of a lexical product.
	Factors []Factor
	Wheels  []*Wheel
	// Reasons says what is unknown, beside the wheels.
	Reasons []source.Note
	// CutShort says that the search for wheels did not finish.
	CutShort    bool
	Assumptions []string
	Warnings    []source.Note
	Constraints int
	// Run is set where a run was asked for.
	Run *Run
}

// Conclude takes over what the trusted check made of a proof.
func (r *Result) Conclude(c convergence.Conclusion) {
	r.Verdict, r.Assumptions = c.Verdict, c.Assumptions
	switch {
	case errors.Is(c.Refusal, convergence.ErrInvalid):
		r.Reasons = append(r.Reasons, source.Note{Message: "internal error: " + c.Refusal.Error() + "; please report this"})
	case c.Refusal != nil:
		r.Reasons = append(r.Reasons, source.Note{Message: c.Refusal.Error()})
		r.CutShort = true
	}
}

// Rank is a class of routes and its place in a proof.
type Rank struct {
	Route string
	Rank  int
}

// Factor is the verdict on one algebra.
type Factor struct {
	Name              string
	Monotonic, Strict bool
	// Ranking is a model of the stronger of the two that holds. An algebra of integers has none.
	Ranking []Rank
	// UnsatCore holds constraints that cannot all be met, for the weaker of the two that fails.
	UnsatCore []source.Note
}

// Wheel is a cycle of preferences: each pivot prefers a route through the next pivot (its rim) to a route of its own (its spoke),
// and the next pivot offers that route only while it uses its own spoke.
type Wheel struct {
	Pivots []Pivot
	// Nodes holds the pivots, and the nodes that pass the rim's routes on between them, in the order of the wheel.
	Nodes []string
	// Destination names what the routes lead to.
	Destination string
	// Constraints is the core, in words.
	Constraints []source.Note
	// Doubts holds what is unknown, and may be all that makes this a wheel.
	Doubts []source.Note
	// Run is nil where the wheel was not run.
	Run *Run
}

// Pivot is one preference of a wheel.
type Pivot struct {
	Node string
	// Rim is the route that it prefers, and Spoke the one that the wheel goes on with. Each is a list of nodes from Node on.
	Rim, Spoke []string
	// Sentence says so in words, and Lines holds the lines behind that, the first being the one to change.
	Sentence string
	Lines    []source.Pos
	// Enough says that the opposite preference here was tried, and leaves no wheel at these nodes.
	Enough bool
}

// Outcome is what runs showed.
type Outcome uint8

// The outcomes.
const (
	Settles    Outcome = iota // no bad run was found
	Oscillates                // some fair order of messages goes on for ever
	ManyStates                // there are several stable states
)

func (o Outcome) String() string {
	return [...]string{"settles", "oscillation", "several_stable_states"}[o]
}

// Run is the outcome of running a protocol under several orders of messages.
type Run struct {
	Outcome Outcome
	// Setting says what was announced or taken down.
	Setting []string
	// Cycle holds the choices that repeat, and States the stable states: one, or two that differ.
	Cycle  []Choice
	States [][]Choice
	// NoStableState says that a search of all states found none that is stable.
	NoStableState bool
	// Tries counts the runs. Rounds and Messages are the most that one of them took to settle, if they were counted.
	Tries, Rounds, Messages int
}

// Choice is a node's best route, as a list of nodes. It is empty if there is none.
type Choice struct {
	Node string
	Path []string
}

// Equal reports whether two choices are the same.
func (c Choice) Equal(d Choice) bool { return c.Node == d.Node && slices.Equal(c.Path, d.Path) }

// Verdict returns what the wheel means for a proof.
func (w *Wheel) Verdict() verdict.Verdict {
	if len(w.Doubts) > 0 && (w.Run == nil || w.Run.Outcome == Settles) {
		return verdict.Unknown
	}
	return verdict.Failed
}

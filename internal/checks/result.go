// Package checks turns properties into the local checks of the Lightyear paper,
// runs them in parallel, and explains those that fail.
package checks

import (
	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Kind is the kind of a check.
type Kind uint8

// The kinds of check.
const (
	Import Kind = iota
	Export
	Originate
	Implication // the invariant implies the property
	Premise     // some route meets an assumption, or "given"
	Inference   // finding the invariants, or the proof as a whole
	Paths       // finding enough paths
	Convergence // ruling out dispute wheels
	Lookup      // not a check: a search in one policy
)

func (k Kind) String() string {
	return [...]string{"import", "export", "originate", "implication", "premise", "inference", "paths", "convergence", "search"}[k]
}

// Phase is the part of a proof that a check belongs to.
type Phase uint8

// The phases.
const (
	Safety Phase = iota
	Propagation
	NoInterference
)

func (p Phase) String() string { return [...]string{"safety", "propagation", "no-interference"}[p] }

// Site is where a check applies.
type Site struct {
	Kind   Kind
	Phase  Phase
	Router *network.Router
	Edge   *network.Edge   // nil for a check of the router's table
	Origin *network.Origin // for Originate
	// unsure is set where the property may not be about this site at all.
	unsure *routemap.Doubt
	// choice is set where another session could carry the route instead.
	choice *choice
	policy *routemap.Policy // the site's own
	// inferred is set where the check is of inferred predicates, and so must pass.
	inferred bool
	// Order is the check's place among its property's, the same in every shard.
	Order int
}

// Neighbor returns the router's statement about the other end of the edge, or nil.
func (s Site) Neighbor() *network.Neighbor {
	switch {
	case s.Edge == nil:
		return nil
	case s.Kind == Import || s.Edge.Sender == nil:
		return s.Edge.Receiver
	}
	return s.Edge.Sender
}

// Finding is a check that is not proved.
type Finding struct {
	Site
	Status verdict.Verdict
	// Reasons says why the status is Unknown, or why a Premise failed.
	Reasons []source.Note
	// Example is nil where there is no route to show.
	Example *Example
	// Witness is the whole way of the route, where the invariants were inferred. Its last hop has the Example.
	Witness []Hop
	// Wheel is what stands in the way of a proof of convergence, if that is known.
	Wheel *dispute.Wheel
	// Pos is the line to look at first.
	Pos source.Pos
	// CutShort is set where a check or inference did not finish, so that anything may lie behind it.
	CutShort bool
}

// Hop is what one Import, Export or Originate did to a witness.
type Hop struct {
	Site
	*Example
}

// Example is a route that breaks a check, as the concrete evaluator replayed it.
type Example struct {
	Input  route.Route
	Output *routemap.State // nil if the route was rejected
	// Matters holds the attributes that the outcome turns on.
	Matters route.Attrs
	// Steps holds what the policies did that is worth showing, and Blame the step that is most at fault, if any is.
	Steps  []routemap.Step
	Blame  *routemap.Step
	Policy string
	// Assumed is what the input was taken to satisfy, if a user wrote that; Required is what the output does not.
	Assumed, Required *routemap.Predicate
	Parts             []Part
}

// Part is a basic test within a predicate, with its value on a route.
type Part struct {
	Text  string
	Holds bool
}

// Result is the verdict on one property.
type Result struct {
	Property *invariants.Property
	Ghosts   []*predicate.Ghost
	Status   verdict.Verdict
	Checks   int
	Findings []Finding
	// Inferred is set where the proof used inferred invariants, along one path at most.
	Inferred *Inferred
	// Convergence is set for a property of that kind, if it was this run's to prove.
	Convergence *dispute.Result
	// Ledger is nil unless the options ask for it.
	Ledger *Ledger
}

// Report is the outcome of a run.
type Report struct {
	Network  *network.Network
	Status   verdict.Verdict
	Results  []*Result
	Warnings []source.Note
	// Only is the one router that was checked, which makes every verdict partial, or nil.
	Only *network.Device
	// Shard is the part of the checks that was run.
	Shard  Shard
	Checks int
	solve.Counts
}

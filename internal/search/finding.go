package search

import (
	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Finding is a check that is not proved.
type Finding struct {
	checks.Site
	Status verdict.Verdict
	// Reasons says why the status is Unknown, or why a Premise failed.
	Reasons []source.Note
	// Example is nil where there is no route to show.
	Example *Example
	// Witness is the whole path of the route, where the invariants were inferred. Its last hop has the Example.
	Witness []Hop
	// Further is set where another finding has the place at which the property breaks, and this one is there for its inlet.
	Further bool
	// Lapse says what a session lacks, in words that follow "the session". Aspect tells a finding from others at its site.
	Lapse, Aspect string
	// Scenario is the run that shows an inferred proof of liveness to fail.
	Scenario *Scenario
	// Wheel is what stands in the path of a proof of convergence, if that is known.
	Wheel *dispute.Wheel
	// Pos is the line to look at first.
	Pos source.Pos
	// CutShort is set where a check or inference did not finish, so that anything may lie behind it.
	CutShort bool
}

// IsAboutAll reports whether the finding is about the property as a whole, so that a run for any one router has it too.
func (f Finding) IsAboutAll() bool {
	return f.Kind == checks.Inference || f.Kind == checks.Premise || f.Kind == checks.Convergence
}

// Hop is what one Import, Export or Originate did to a witness.
type Hop struct {
	checks.Site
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

package engine

import (
	"context"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/history"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Status is the verdict on a run.
type Status string

// The verdicts.
const (
	// Stable says that the tables keep their rows for good, though timers go on.
	Stable Status = "stable"
	// Oscillates says that the tables go through the same states again and again.
	Oscillates Status = "oscillates"
	// Diverges says that they do so but for numbers that grow.
	Diverges Status = "diverges"
	// Failed says that a property is broken.
	Failed Status = "failed"
	// Unknown says that the tables were still changing, or that the run passed a limit.
	Unknown Status = "unknown"
)

// Result is a finished run.
type Result struct {
	Status Status
	// Certain says that the run is proved to go on as its status says. Otherwise that was only seen, until End.
	Certain bool
	// Reason says why the status is Unknown, or not Certain.
	Reason source.Note
	// Time is when the tables last changed, and End when the run was stopped.
	Time, End time.Duration
	Traffic
	Nodes  []value.Value
	Tables map[string][][]value.Value
	// Cycle is set for Oscillates and Diverges.
	Cycle *Cycle
	// Violations has the first tuple that breaks each property or invariant.
	Violations []history.Violation
	// Unmet holds the assumptions that the run does not meet. It is looked for only if there is a violation.
	Unmet    []*syntax.Assumption
	Warnings []source.Note
	// Course is kept under Options.Record.
	Course Course
}

// Change is a row that came or went.
type Change struct {
	Time  time.Duration
	Added bool
	Tuple value.Tuple
}

// Cycle is what the tables do again and again.
type Cycle struct {
	Start, Period time.Duration
	// Changes holds those after Start, for one period, or for two if numbers grow. Partial says that some are missing.
	Changes []Change
	Partial bool
	Growth  []Growth
}

// Growth is a number in a row that changes by the same amount in each period.
type Growth struct {
	Tuple  value.Tuple
	Column int
	By     int64
}

// Course is a run from its start.
type Course struct {
	// Changes holds the first ones. Partial says that there were more.
	Changes []Change
	Partial bool
	Samples []Sample
}

// Sample holds the totals of a run up to a time.
type Sample struct {
	Time time.Duration
	Traffic
	Rows int
}

// Check holds the run to its properties. A nil history has none.
func (r *Result) Check(ctx context.Context, h *history.History) {
	if h == nil {
		return
	}
	var err error
	r.Violations, err = h.Violations(ctx)
	if len(r.Violations) > 0 {
		r.Status, r.Certain, r.Reason = Failed, true, source.Note{}
		r.Unmet, err = h.Unmet(ctx)
		for _, a := range r.Unmet {
			r.Warnings = append(r.Warnings, source.Notef(a.Pos, "the run does not meet this assumption, so no proof covers it"))
		}
	}
	switch {
	case err == nil:
	case r.Status == Stable:
		r.Status, r.Certain, r.Reason = Unknown, false, source.Note{Message: err.Error()}
	default:
		r.Warnings = append(r.Warnings, source.Note{Message: err.Error()})
	}
}

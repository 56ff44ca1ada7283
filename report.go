package lightyear

import (
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/report"
)

// Status is a verdict.
type Status string

// The verdicts. Failed outweighs Unknown, which outweighs Proved.
const (
	Proved  Status = "proved"
	Failed  Status = "failed"
	Unknown Status = "unknown" // a check timed out, or turns on something that the model is unsure of
)

// Report is the outcome of [Verify]. Its text and its JSON also have each proof's assumptions,
// each failure's route, and the warnings.
type Report struct {
	// Status is the weightiest of the results'.
	Status Status
	// Passed says that every property is proved, but for findings that the file waives. The command then exits with 0.
	Passed bool
	// Results has one for each property, in the file's order.
	Results []Result

	mu       sync.Mutex // writing fills in the findings
	verdicts *report.Verdicts
}

// Result is the verdict on one property.
type Result struct {
	Name   string
	Status Status
	// Findings has the checks that failed, and then those that are unknown.
	Findings []Finding
}

// Finding is a check that is not proved.
type Finding struct {
	Status Status
	// Message says in a sentence what goes wrong.
	Message string
	// Router made the check, on the edge From one node To another. An external neighbor is named by its address.
	// For a check of the router's table, all three are the router.
	Router, From, To string
	// File and Line are where to look first. They are "" and 0 where there is no such place.
	File string
	Line int
	// Waived says that a waiver in the property file accepts it.
	Waived bool
}

func newReport(v *report.Verdicts) *Report {
	r := &Report{Status: Status(v.Status.String()), Passed: v.Outcome() == verdict.Proved, verdicts: v}
	for _, p := range v.Properties {
		result := Result{Name: p.Name, Status: Status(p.Status.String())}
		for i, f := range slices.Concat(p.Failures, p.Unknowns) {
			status := Failed
			if i >= len(p.Failures) {
				status = Unknown
			}
			result.Findings = append(result.Findings, Finding{
				Status: status, Message: f.Message, Router: f.Router, From: f.From, To: f.To, File: f.File, Line: int(f.Line), Waived: f.Waived != nil,
			})
		}
		r.Results = append(r.Results, result)
	}
	return r
}

// WriteText writes what "lightyear verify" prints, without color.
func (r *Report) WriteText(w io.Writer) error { return r.write(w, report.Text) }

// WriteJSON writes what "lightyear verify --format json" prints, which schemas/report.schema.json describes.
func (r *Report) WriteJSON(w io.Writer) error { return r.write(w, report.JSON) }

func (r *Report) write(w io.Writer, format report.Format) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.verdicts == nil {
		return errors.New("the report must come from Verify")
	}
	return report.Verify(report.Output{To: w, Format: format}, r.verdicts)
}

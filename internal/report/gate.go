package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/run"
)

// gate is whether a run lets a change through. Unlike the status, it overlooks findings that are waived or known.
type gate string

var gates = [...]gate{verdict.Proved: "pass", verdict.Unknown: "unknown", verdict.Failed: "fail"}

// Outcome returns the status that the run would have without the findings that are waived or known.
func (v *Verdicts) Outcome() verdict.Verdict { return verdict.Verdict(slices.Index(gates[:], v.Gate)) }

// Day is a date in UTC, as 2006-01-02.
type Day string

// DayOf returns the day of a time.
func DayOf(t time.Time) Day { return Day(t.UTC().Format(time.DateOnly)) }

// excuse is a waiver as the property file has it.
type excuse struct {
	File     string `json:"file"`
	Line     int32  `json:"line"`
	Property string `json:"property"`
	Reason   string `json:"reason"`
	Expires  Day    `json:"expires,omitempty"`
}

type waiverState string

const (
	applied   waiverState = "applied"
	stale     waiverState = "stale"
	expired   waiverState = "expired"
	unchecked waiverState = "unchecked" // this run did not make all the checks that it may be about
)

type waiver struct {
	excuse
	State    waiverState   `json:"state"`
	Findings int           `json:"findings"` // that it covers, even if it has expired
	Layout   *waiverLayout `json:"layout,omitempty"`
}

type waiverLayout struct {
	Expired bool `json:"expired"`
	// Judged says that no check of its properties was left out by --property, or cut short.
	Judged bool `json:"judged"`
	// Idle says why it covers nothing, if it does not.
	Idle string `json:"idle"`
}

// waive marks each finding with the first waiver in force that covers it. A check that was cut short can hide anything, so none does.
func (v *Verdicts) waive(r *run.Report, about Run) {
	if len(r.Results) == 0 {
		return
	}
	for _, w := range r.Results[0].Property.Waivers {
		layout := &waiverLayout{Expired: w.Expires != "" && about.Today > Day(w.Expires), Judged: !about.Selected, Idle: "no property has that name"}
		own := &waiver{excuse: excuse{w.Pos.Path(), w.Pos.Line, w.Property, w.Reason, Day(w.Expires)}, Layout: layout}
		cutShort := false
		for i, result := range r.Results {
			if !w.IsFor(result.Property) {
				continue
			}
			layout.Idle, layout.Judged = cmp.Or(w.Nowhere, "it matches no finding"), layout.Judged || result.Property.Name == w.Property
			cutShort = cutShort || v.Properties[i].cutShort()
			for _, f := range v.Properties[i].findings() {
				if !f.CutShort && w.Covers(f.from.Router, f.from.Edge, f.Fingerprint) {
					if own.Findings++; !layout.Expired {
						f.Waived = cmp.Or(f.Waived, &own.excuse)
					}
				}
			}
		}
		layout.Judged = layout.Judged && !cutShort
		v.Waivers = append(v.Waivers, own)
	}
}

// comparison is what a baseline made of a run.
type comparison struct {
	Known int `json:"known"`
	// Gone counts its findings that this run checked and no longer has.
	Gone int `json:"gone"`
}

// Compare marks the findings that a baseline has as known, and unmarks the others.
// One that was waived there is not known, or its waiver could never expire; nor is a failure that was only unknown there.
func (v *Verdicts) Compare(baseline *Verdicts) {
	type key struct {
		fingerprint string
		status      verdict.Verdict
	}
	had := map[key]int{}
	for _, p := range baseline.Properties {
		for _, f := range p.findings() {
			if f.Waived == nil && !f.CutShort {
				had[key{f.Fingerprint, f.status}]++
			}
		}
	}
	v.Baseline = &comparison{}
	present, judged := map[string]bool{}, map[string]bool{}
	for _, p := range v.Properties {
		judged[p.Name] = !v.Partial && !p.cutShort()
		for _, f := range p.findings() {
			k := key{f.Fingerprint, f.status}
			if f.Known = had[k] > 0 && f.Waived == nil && !f.CutShort; f.Known {
				had[k]--
				v.Baseline.Known++
			}
			present[f.Fingerprint] = true
		}
	}
	for _, p := range baseline.Properties {
		for _, f := range p.findings() {
			if judged[p.Name] && !present[f.Fingerprint] && !f.CutShort {
				v.Baseline.Gone++
			}
		}
	}
	v.conclude()
}

func (f *finding) excused() bool { return f.Waived != nil || f.Known }

// outcome returns the property's status without its excused findings.
func (v *propertyVerdict) outcome() verdict.Verdict {
	findings := v.findings()
	if len(findings) == 0 {
		return v.Status // a property that has no proof does not pass for lack of findings
	}
	outcome := verdict.Proved
	for _, f := range findings {
		if !f.excused() {
			outcome = outcome.And(f.status)
		}
	}
	return outcome
}

// conclude sets all that follows from the findings.
func (v *Verdicts) conclude() {
	outcome := verdict.Proved
	for _, w := range v.Waivers {
		switch {
		case w.Layout.Expired:
			w.State = expired
		case w.Findings > 0:
			w.State = applied
		case v.Partial || !w.Layout.Judged:
			w.State = unchecked
		default:
			w.State = stale
		}
	}
	v.Warnings = v.notices()
	var statuses []verdict.Verdict
	for _, p := range v.Properties {
		for _, f := range p.findings() {
			p.Status = p.Status.And(f.status)
		}
		for _, f := range p.Unknowns {
			for _, reason := range f.Reasons {
				if reason.File == "" {
					reason.File, reason.Line = p.Layout.File, p.Layout.Line
				}
				v.Warnings = append(v.Warnings, reason)
			}
		}
		statuses = append(statuses, p.Status)
		outcome = outcome.And(p.outcome())
	}
	v.Status = verdict.All(statuses...)
	v.Gate, v.Warnings = gates[outcome], sortedNotes(v.Warnings)
}

// notices returns the warnings that no finding tells, those about waivers first.
func (v *Verdicts) notices() []noteJSON {
	notes := []noteJSON{}
	for _, w := range v.Waivers {
		switch w.State {
		case expired:
			notes = append(notes, noteJSON{w.File, w.Line, fmt.Sprintf("the waiver for %s expired on %s, and no longer applies", w.Property, w.Expires)})
		case stale:
			notes = append(notes, noteJSON{w.File, w.Line, fmt.Sprintf("the waiver for %s is stale: %s", w.Property, w.Layout.Idle)})
		}
	}
	return append(notes, v.Layout.Warnings...)
}

func sortedNotes(notes []noteJSON) []noteJSON {
	slices.SortFunc(notes, func(a, b noteJSON) int {
		return cmp.Or(strings.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), strings.Compare(a.Message, b.Message))
	})
	return slices.Compact(notes)
}

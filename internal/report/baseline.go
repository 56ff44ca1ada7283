package report

import (
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
)

// comparison is what a baseline made of a run.
type comparison struct {
	Known int `json:"known"`
	// Gone counts its findings that this run checked and no longer has.
	Gone int `json:"gone"`
}

// Compare marks the findings that a baseline has as known, and unmarks the others.
// One that was waived there is not known, or its waiver could never expire; nor is a failure that was only unknown there.
func (v *Verdicts) Compare(baseline *Verdicts) {
	had := knownIn(baseline)
	v.Baseline = &comparison{}
	present, judged := map[string]bool{}, map[string]bool{}
	entering := map[knownEntry]bool{}
	for _, p := range v.Properties {
		judged[p.Name] = !v.Partial && !p.cutShort()
		for _, f := range p.findings() {
			f.Known = f.Waived == nil && !f.CutShort && had.take(p.Name, f)
			v.Baseline.Known += index(f.Known)
			present[f.Fingerprint], present[f.Layout.Former] = true, true
			if f.Entry != nil {
				entering[knownEntry{property: p.Name, entryJSON: *f.Entry}] = true
			}
		}
	}
	for _, p := range baseline.Properties {
		for _, f := range p.findings() {
			stillEnters := f.Further && f.Entry != nil && entering[knownEntry{property: p.Name, entryJSON: *f.Entry}]
			if judged[p.Name] && !present[f.Fingerprint] && !stillEnters && !f.CutShort {
				v.Baseline.Gone++
			}
		}
	}
	for _, spot := range v.blindSpots() {
		key := knownFault{fingerprint: spot.Fingerprint}
		spot.Known = spot.Waived == nil && had.faults[key] > 0
		had.faults[key] -= index(spot.Known)
	}
	v.conclude()
}

// known is what a baseline excuses.
type known struct {
	// faults counts the findings that are left to be matched. Two neighbors with one address have one fingerprint.
	faults  map[knownFault]int
	entries map[knownEntry]bool
}

type knownFault struct {
	fingerprint string
	status      verdict.Verdict
	mild        bool
}

type knownEntry struct {
	property string
	entryJSON
	status verdict.Verdict
}

func knownIn(baseline *Verdicts) known {
	had := known{faults: map[knownFault]int{}, entries: map[knownEntry]bool{}}
	for _, p := range baseline.Properties {
		for _, f := range p.findings() {
			if f.Waived != nil || f.CutShort {
				continue
			}
			had.faults[knownFault{f.Fingerprint, f.status, f.isMild()}]++
			entry := f.Entry
			if entry == nil && len(f.Witness) > 0 {
				entry = &entryJSON{From: f.Witness[0].From, To: f.Witness[0].To} // an earlier release wrote the baseline
			}
			if entry != nil {
				had.entries[knownEntry{p.Name, *entry, f.status}] = true
			}
		}
	}
	for _, spot := range baseline.blindSpots() {
		had.faults[knownFault{fingerprint: spot.Fingerprint}] += index(spot.Waived == nil)
	}
	return had
}

// isMild reports whether a finding says that a route does get through, though changed or on too few paths.
// To get no route at the same place is a worse fault, which such a finding does not excuse.
func (f *finding) isMild() bool {
	if f.Phase != "propagation" {
		return false
	}
	return f.full().Output != nil || f.Check == "paths" && strings.Contains(f.Message, "but not on")
}

// take reports whether the baseline excuses a finding. Where a witness has two ends, the baseline must have shown both,
// though not in one finding: which entry is shown with which place can shift with any edit.
func (k known) take(property string, f *finding) bool {
	if f.Layout.Travels && !k.enters(property, f) {
		return false
	}
	if f.Further {
		return true // another finding has its place
	}
	for _, fingerprint := range []string{f.Fingerprint, f.Layout.Former} {
		for _, mild := range []bool{f.isMild(), false} {
			if key := (knownFault{fingerprint, f.status, mild}); k.faults[key] > 0 {
				k.faults[key]--
				return true
			}
		}
	}
	return false
}

func (k known) enters(property string, f *finding) bool {
	for _, entry := range []entryJSON{*f.Entry, {From: f.Entry.From, To: f.Entry.To}} {
		if k.entries[knownEntry{property, entry, f.status}] || k.entries[knownEntry{property, entry, verdict.Failed}] {
			return true
		}
	}
	return false
}

package report

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Save returns the report with all that any format needs.
func (v *Verdicts) Save() ([]byte, error) { return json.Marshal(v.document(true)) }

// document returns the report with every finding in full, and with or without its layout.
func (v *Verdicts) document(layout bool) *Verdicts {
	for _, p := range v.Properties {
		for _, f := range p.findings() {
			f.full()
		}
	}
	if layout {
		return v
	}
	bare := *v
	bare.Layout, bare.Waivers = nil, copies(v.Waivers, func(w *waiver) { w.Layout = nil })
	bare.Properties = copies(v.Properties, func(p *propertyVerdict) {
		strip := func(f *finding) { f.Layout = nil }
		p.Layout, p.Failures, p.Unknowns = nil, copies(p.Failures, strip), copies(p.Unknowns, strip)
	})
	return &bare
}

func copies[T any](all []*T, edit func(*T)) []*T {
	edited := make([]*T, len(all))
	for i, original := range all {
		edited[i] = new(*original)
		edit(edited[i])
	}
	return edited
}

// ReadVerdicts reads the JSON of verify or merge, or what Save returned.
func ReadVerdicts(file *source.File) (*Verdicts, error) {
	const wanted = `this is not a report of "lightyear verify --format json"`
	var head struct{ Version json.RawMessage }
	v := &Verdicts{}
	err := json.Unmarshal([]byte(file.Text), &head)
	if err == nil && string(head.Version) != "1" {
		return nil, source.Errorf(file.At(1), "%s, version %d", wanted, Version)
	} else if err == nil {
		err = json.Unmarshal([]byte(file.Text), v)
	}
	if err != nil {
		var offset int64
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			offset = syntax.Offset
		} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			offset, err = wrong.Offset, errors.New("an unexpected "+wrong.Value)
		}
		return nil, source.Errorf(file.At(1+strings.Count(strings.TrimRight(file.Text[:offset], "\n"), "\n")), "%s: %v", wanted, err)
	}
	if v.Gate == "" || len(v.Properties) == 0 || slices.Contains(v.Properties, nil) || slices.Contains(v.Waivers, nil) || slices.Contains(v.Uncovered, nil) {
		return nil, source.Errorf(file.At(1), "%s", wanted)
	}
	for _, p := range v.Properties {
		for i, f := range p.findings() {
			if f == nil || f.Fingerprint == "" {
				return nil, source.Errorf(file.At(1), "%s: a finding of %s has no fingerprint", wanted, p.Name)
			}
			if f.status = verdict.Unknown; i < len(p.Failures) {
				f.status = verdict.Failed
			}
		}
	}
	return v, nil
}

// HasLayout reports whether a report that was read can be written in every format.
func (v *Verdicts) HasLayout() bool {
	return v.Layout != nil && !slices.ContainsFunc(v.Waivers, func(w *waiver) bool { return w.Layout == nil }) &&
		!slices.ContainsFunc(v.Properties, func(p *propertyVerdict) bool {
			return p.Layout == nil || slices.ContainsFunc(p.findings(), func(f *finding) bool { return f.Layout == nil || f.Layout.Travels && f.Entry == nil })
		})
}

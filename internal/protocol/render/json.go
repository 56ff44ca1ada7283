package render

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/explore"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// verdictJSON is a run without its tables.
type verdictJSON struct {
	Status     engine.Status   `json:"status"`
	Proved     bool            `json:"proved"`
	Reason     string          `json:"reason,omitempty"`
	Time       float64         `json:"time"`
	End        float64         `json:"end"`
	Messages   int64           `json:"messages"`
	Bytes      int64           `json:"bytes"`
	Lost       int64           `json:"lost"`
	Cycle      *cycleJSON      `json:"cycle,omitempty"`
	Violations []violationJSON `json:"violations,omitempty"`
}

type tupleJSON struct {
	Table string        `json:"table"`
	Row   []value.Value `json:"row"`
}

type cycleJSON struct {
	Start   float64      `json:"start"`
	Period  float64      `json:"period"`
	Partial bool         `json:"partial,omitempty"`
	Changes []changeJSON `json:"changes"`
	Growth  []growthJSON `json:"growth,omitempty"`
}

type changeJSON struct {
	Time  float64 `json:"time"`
	Added bool    `json:"added"`
	tupleJSON
}

type growthJSON struct {
	tupleJSON
	Column int   `json:"column"`
	By     int64 `json:"by"`
}

type violationJSON struct {
	Property string `json:"property"`
	tupleJSON
	By   value.Value `json:"by"`
	Time float64     `json:"time"`
}

// derivationJSON names its premises by their places in the list, since derivations share them.
type derivationJSON struct {
	tupleJSON
	Asked    bool          `json:"asked,omitempty"`
	Source   engine.Source `json:"source"`
	Rule     string        `json:"rule,omitempty"`
	Node     value.Value   `json:"node"`
	Time     float64       `json:"time"`
	Premises []int         `json:"premises"`
}

type warningJSON struct {
	File    string `json:"file"`
	Line    int32  `json:"line"`
	Message string `json:"message"`
}

// inSeconds divides once, so that 70 ms is 0.07 and has no stray digits.
func inSeconds(d time.Duration) float64 { return float64(d) / float64(time.Second) }

func tupleOf(t value.Tuple) tupleJSON { return tupleJSON{t.Relation, t.Args} }

func verdictOf(r *engine.Result) verdictJSON {
	v := verdictJSON{
		Status: r.Status, Proved: r.Certain, Reason: r.Reason.String(), Time: inSeconds(r.Time), End: inSeconds(r.End),
		Messages: r.Messages, Bytes: r.Bytes, Lost: r.Lost,
	}
	if c := r.Cycle; c != nil {
		v.Cycle = &cycleJSON{Start: inSeconds(c.Start), Period: inSeconds(c.Period), Partial: c.Partial, Changes: []changeJSON{}}
		for _, change := range c.Changes {
			v.Cycle.Changes = append(v.Cycle.Changes, changeJSON{inSeconds(change.Time), change.Added, tupleOf(change.Tuple)})
		}
		for _, g := range c.Growth {
			v.Cycle.Growth = append(v.Cycle.Growth, growthJSON{tupleOf(g.Tuple), g.Column + 1, g.By})
		}
	}
	for _, broken := range r.Violations {
		v.Violations = append(v.Violations, violationJSON{broken.Property.Name, tupleOf(broken.Tuple), broken.By, inSeconds(broken.Time)})
	}
	return v
}

func warningsOf(notes []source.Note) []warningJSON {
	warnings := []warningJSON{}
	for _, note := range notes {
		warnings = append(warnings, warningJSON{note.Pos.Path(), note.Pos.Line, note.Message})
	}
	return warnings
}

func derivationsOf(asked []*engine.Derivation) []derivationJSON {
	list, places := []derivationJSON{}, map[*engine.Derivation]int{}
	var add func(d *engine.Derivation) int
	add = func(d *engine.Derivation) int {
		if place, ok := places[d]; ok {
			return place
		}
		place := len(list)
		places[d] = place
		list = append(list, derivationJSON{tupleJSON: tupleOf(d.Tuple), Source: d.Source, Node: d.Node, Time: inSeconds(d.Time)})
		if d.Rule != nil {
			list[place].Rule = d.Rule.Label
		}
		premises := []int{}
		for _, premise := range d.Premises {
			premises = append(premises, add(premise))
		}
		list[place].Premises = premises
		return place
	}
	for _, d := range asked {
		place := add(d)
		list[place].Asked = true
	}
	return list
}

func newEncoder(to io.Writer) *json.Encoder {
	encoder := json.NewEncoder(to)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder
}

// runJSON writes the tables itself, a row on each line, since there may be millions.
func runJSON(to io.Writer, o Outcome) error {
	document := struct {
		Version int `json:"version"`
		verdictJSON
		Derivations []derivationJSON `json:"derivations,omitzero"`
		Warnings    []warningJSON    `json:"warnings"`
	}{Version: report.Version, verdictJSON: verdictOf(o.Result), Warnings: warningsOf(o.Warnings)}
	if o.Asked != nil {
		document.Derivations = derivationsOf(o.Explained)
	}
	var head bytes.Buffer
	if err := newEncoder(&head).Encode(document); err != nil {
		return err
	}
	w := bufio.NewWriterSize(to, 1<<16)
	write := func(text []byte) { _, _ = w.Write(text) } // Flush returns the first error
	write(bytes.TrimSuffix(head.Bytes(), []byte("\n}\n")))
	write([]byte(",\n  \"tables\": {"))
	var line []byte
	for i, name := range slices.Sorted(maps.Keys(o.Tables)) {
		write([]byte(comma(i) + "\n    \"" + name + "\": [")) // a relation's name needs no escapes
		for k, row := range o.Tables[name] {
			line = append(append(line[:0], comma(k)...), "\n      "...)
			line = value.AppendJSONList(line, row)
			write(line)
		}
		if len(o.Tables[name]) > 0 {
			write([]byte("\n    "))
		}
		write([]byte("]"))
	}
	write([]byte("\n  }\n}\n"))
	return w.Flush()
}

// comma returns what goes before the item in some place of a list.
func comma(place int) string {
	if place == 0 {
		return ""
	}
	return ","
}

func exploreJSON(to io.Writer, r *explore.Result) error {
	document := struct {
		Version    int           `json:"version"`
		Status     engine.Status `json:"status"`
		Note       string        `json:"note,omitempty"`
		Topologies int           `json:"topologies"`
		Runs       int           `json:"runs"`
		Nodes      int           `json:"nodes"`
		Links      int           `json:"links,omitempty"`
		Failed     []string      `json:"failed_link,omitempty"`
		Scenario   string        `json:"scenario,omitempty"`
		Run        *verdictJSON  `json:"run,omitempty"`
		Warnings   []warningJSON `json:"warnings"`
	}{Version: report.Version, Topologies: r.Topologies, Runs: r.Runs, Warnings: warningsOf(r.Warnings)}
	if f := r.Finding; f == nil {
		document.Status, document.Note, document.Nodes = engine.Stable, noProof, r.Limit
	} else {
		document.Status, document.Nodes, document.Links = f.Run.Status, f.Nodes, f.Links
		document.Failed, document.Scenario, document.Run = f.Failed, f.Scenario, new(verdictOf(f.Run))
	}
	return newEncoder(to).Encode(document)
}

// Program writes a compiled program.
func Program(out report.Output, text string) error {
	if out.Format != report.JSON {
		_, err := io.WriteString(out.To, text)
		return err
	}
	return newEncoder(out.To).Encode(struct {
		Version int    `json:"version"`
		Program string `json:"program"`
	}{report.Version, text})
}

// Package render writes the results of protocol run and protocol explore, as text, JSON or a page.
package render

import (
	"bufio"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/explore"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Outcome is a run, with what was asked about it.
type Outcome struct {
	*engine.Result
	Program *syntax.Program
	// Asked is the tuple of --explain, or nil. Explained has a derivation for each row that matches it.
	Asked     *syntax.Atom
	Explained []*engine.Derivation
}

// How much the text shows without --verbose.
const (
	fewRows    = 40
	fewChanges = 24
	fewLevels  = 12
)

// Run writes the result of a run.
func Run(out report.Output, o Outcome) error {
	switch out.Format {
	case report.JSON:
		return runJSON(out.To, o)
	case report.HTML:
		return runPage(out, o)
	default:
		p := newPrinter(out)
		p.verdict(o)
		if o.Asked != nil {
			p.explanations(o)
		} else {
			p.tables(o)
		}
		p.warnings(o.Warnings)
		return p.w.Flush()
	}
}

type printer struct {
	w              *bufio.Writer // it keeps its first error for Flush
	color, verbose bool
}

func newPrinter(out report.Output) *printer {
	return &printer{bufio.NewWriter(out.To), out.Color, out.Verbose}
}

// linef writes a line, in which nothing can act on a terminal.
func (p *printer) linef(indent int, format string, args ...any) {
	line := strings.Repeat(" ", indent) + source.InertLine(source.Printable(fmt.Sprintf(format, args...)))
	_, _ = p.w.WriteString(line + "\n")
}

func (p *printer) headline(status engine.Status, rest string) {
	word := strings.ToUpper(string(status))
	if p.color {
		color := "1;31"
		switch status {
		case engine.Stable:
			color = "1;32"
		case engine.Unknown:
			color = "1;33"
		default:
		}
		word = "\x1b[" + color + "m" + word + "\x1b[0m"
	}
	_, _ = p.w.WriteString(word)
	p.linef(2, "%s", rest)
}

func (p *printer) atMost(n, limit int) int {
	if p.verbose {
		return n
	}
	return min(n, limit)
}

func (p *printer) more(indent, left int) {
	if left > 0 {
		p.linef(indent, "and %d more; --verbose shows all", left)
	}
}

func seconds(d time.Duration) string {
	return strconv.FormatFloat(float64(d.Round(time.Microsecond)/time.Microsecond)/1e6, 'f', -1, 64) + " s"
}

func counted[Number int | int64](n Number, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "y"); ok {
		return fmt.Sprintf("%d %sies", n, stem)
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// summary is the line that follows the status.
func summary(r *engine.Result) string {
	what := "after " + seconds(r.End)
	switch r.Status {
	case engine.Stable:
		what = "after " + seconds(r.Time)
	case engine.Oscillates:
		what = "with a period of " + seconds(r.Cycle.Period)
	case engine.Diverges:
		what = "with numbers that grow every " + seconds(r.Cycle.Period)
	default:
	}
	lost := ""
	if r.Lost > 0 {
		lost = fmt.Sprintf(", %d lost", r.Lost)
	}
	return fmt.Sprintf("%s  (%s, %s, %s%s)", what,
		counted(len(r.Nodes), "node"), counted(r.Messages, "message"), counted(r.Bytes, "byte"), lost)
}

// grounds says how far the status can be trusted.
func grounds(r *engine.Result) []string {
	switch {
	case r.Status == engine.Failed:
		var lines []string
		for _, v := range r.Violations {
			lines = append(lines, fmt.Sprintf("%s: %s is broken at %s, when %s derives", v.Property.Pos, v.Property.Name, seconds(v.Time), v.By),
				"  "+v.Tuple.String(), "  which needs: "+v.Property.Formula.String())
		}
		return lines
	case r.Status == engine.Unknown:
		return []string{r.Reason.String()}
	case !r.Certain:
		return []string{fmt.Sprintf("This was seen until %s, and is not proved to go on: %s.", seconds(r.End), r.Reason)}
	case r.Status == engine.Oscillates:
		return []string{"This is proved to go on: the whole state comes back, with the messages and the timers."}
	case r.Status == engine.Diverges:
		return []string{"This is proved to go on: the whole state comes back but for those numbers, and no comparison will come out otherwise."}
	}
	return nil
}

func (p *printer) verdict(o Outcome) {
	r := o.Result
	p.headline(r.Status, summary(r))
	for _, line := range grounds(r) {
		p.linef(2, "%s", line)
	}
	if r.Cycle != nil && r.Status != engine.Failed {
		p.cycle(o)
	}
}

// queried reports whether a Query of the program matches a row.
func (o Outcome) queried(table string, row []value.Value) bool {
	return slices.ContainsFunc(o.Program.Queries, func(q *syntax.Atom) bool {
		return q.Name == table && syntax.Match(q.Args, row, syntax.Bindings{})
	})
}

func (p *printer) cycle(o Outcome) {
	c := o.Cycle
	if len(c.Growth) > 0 {
		p.linef(0, "")
		p.linef(0, "In each period:")
		shown := p.atMost(len(c.Growth), fewChanges)
		for _, g := range c.Growth[:shown] {
			p.linef(2, "%s: column %d changes by %+d", g.Tuple, g.Column+1, g.By)
		}
		p.more(2, len(c.Growth)-shown)
	}
	changes := slices.DeleteFunc(slices.Clone(c.Changes), func(c engine.Change) bool { return !o.queried(c.Tuple.Relation, c.Tuple.Args) })
	if len(changes) == 0 || p.verbose {
		changes = c.Changes
	}
	p.linef(0, "")
	if c.Partial {
		p.linef(0, "The last of the states that repeat, with only the rows that change:")
	} else {
		p.linef(0, "The states that repeat, with only the rows that change:")
	}
	p.states(c.Start, changes)
}

// states writes the rows that there are at the start, and after each instant with changes.
func (p *printer) states(start time.Duration, changes []engine.Change) {
	present := map[string]bool{}
	width := len(seconds(start))
	for _, c := range slices.Backward(changes) {
		present[c.Tuple.String()] = !c.Added // a row was there at the start if the first thing that it did was to go
		width = max(width, len(seconds(c.Time)))
	}
	all := slices.Sorted(maps.Keys(present))
	for told, at := 0, start; ; told++ {
		rows := slices.DeleteFunc(slices.Clone(all), func(row string) bool { return !present[row] })
		if len(rows) == 0 {
			rows = []string{"none of them"}
		}
		label, shown := seconds(at), p.atMost(len(rows), fewLevels)
		for _, row := range rows[:shown] {
			p.linef(2, "%-*s  %s", width, label, row)
			label = ""
		}
		p.more(width+4, len(rows)-shown)
		if len(changes) == 0 {
			return
		}
		if told == fewLevels && !p.verbose {
			p.linef(2, "and so on; --verbose shows all")
			return
		}
		for at = changes[0].Time; len(changes) > 0 && changes[0].Time == at; changes = changes[1:] {
			present[changes[0].Tuple.String()] = changes[0].Added
		}
	}
}

// tables writes those that the program queries, or else those that rules derive, or else all.
func (p *printer) tables(o Outcome) {
	names := slices.Sorted(maps.Keys(o.Tables))
	hasQuery := func(name string) bool {
		return slices.ContainsFunc(o.Program.Queries, func(q *syntax.Atom) bool { return q.Name == name })
	}
	chosen := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		if len(o.Program.Queries) > 0 {
			return !hasQuery(name)
		}
		return !o.Program.Relations[name].Derived
	})
	if p.verbose || len(chosen) == 0 {
		chosen = names
	}
	for _, name := range chosen {
		rows := o.Tables[name]
		if hasQuery(name) && !p.verbose {
			rows = slices.DeleteFunc(slices.Clone(rows), func(row []value.Value) bool { return !o.queried(name, row) })
		}
		p.linef(0, "")
		p.linef(0, "%s: %s", name, counted(len(rows), "row"))
		shown := p.atMost(len(rows), fewRows)
		for _, row := range rows[:shown] {
			p.linef(2, "%s", value.Tuple{Relation: name, Args: row, Location: o.Program.Relations[name].Location})
		}
		p.more(2, len(rows)-shown)
	}
}

func (p *printer) explanations(o Outcome) {
	if len(o.Explained) == 0 {
		p.linef(0, "")
		p.linef(0, "No row matches %s at the end of the run. Write _ for a column that may have any value.", o.Asked)
	}
	shown := p.atMost(len(o.Explained), fewChanges)
	for _, d := range o.Explained[:shown] {
		p.linef(0, "")
		p.derivation(d, 0, map[*engine.Derivation]bool{})
	}
	p.more(0, len(o.Explained)-shown)
}

func how(d *engine.Derivation) string {
	switch d.Source {
	case engine.ByRule:
		among := ""
		if d.Among > 1 {
			among = ", over " + counted(d.Among, "row")
		}
		return fmt.Sprintf("rule %s on %s at %s%s", d.Rule.Label, d.Node, seconds(d.Time), among)
	case engine.Forgery:
		return fmt.Sprintf("sent by the dishonest %s at %s", d.Node, seconds(d.Time))
	default:
		return fmt.Sprintf("%s at %s", d.Source, seconds(d.Time))
	}
}

func (p *printer) derivation(d *engine.Derivation, level int, told map[*engine.Derivation]bool) {
	if told[d] && len(d.Premises) > 0 {
		p.linef(2*level, "%s  as above", d.Tuple)
		return
	}
	p.linef(2*level, "%s  %s", d.Tuple, how(d))
	if level >= fewLevels && !p.verbose && len(d.Premises) > 0 {
		p.linef(2*level+2, "and so on; --verbose shows all")
		return
	}
	told[d] = true
	for _, premise := range d.Premises {
		p.derivation(premise, level+1, told)
	}
}

func (p *printer) warnings(notes []source.Note) {
	if len(notes) > 0 {
		p.linef(0, "")
		p.linef(0, "Warnings:")
	}
	for _, note := range notes {
		p.linef(2, "%s", note)
	}
}

// noProof goes with a search that found nothing.
const noProof = "This is no proof: larger topologies, other costs, several failures and other timings were not tried."

// Explore writes the result of a search.
func Explore(out report.Output, r *explore.Result) error {
	if out.Format == report.JSON {
		return exploreJSON(out.To, r)
	}
	p := newPrinter(out)
	if f := r.Finding; f == nil {
		p.headline(engine.Stable, fmt.Sprintf("on every connected topology of up to %d nodes, whole and with each link failing  (%s, %s)",
			r.Limit, counted(r.Topologies, "topology"), counted(r.Runs, "run")))
		p.linef(2, noProof)
		if r.Seen > 0 {
			p.linef(2, "%d of the runs were only seen to stay as they are.", r.Seen)
		}
	} else {
		when := "with no failure"
		if f.Failed != nil {
			when = fmt.Sprintf("when the link between %s and %s fails", f.Failed[0], f.Failed[1])
		}
		p.linef(0, "The smallest case that is not stable has %s and %s, %s.", counted(f.Nodes, "node"), counted(f.Links, "link"), when)
		p.linef(0, "To run it again, give protocol run a file with these lines too:")
		p.linef(0, "")
		for line := range strings.Lines(f.Scenario) {
			p.linef(2, "%s", strings.TrimSpace(line))
		}
		p.linef(0, "")
		p.verdict(Outcome{Result: f.Run, Program: f.Program})
	}
	p.warnings(r.Warnings)
	return p.w.Flush()
}

package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Converge writes a verdict on the convergence of what a file or folder holds.
func Converge(out Output, path string, r *dispute.Result) error {
	if out.Format == HTML {
		return convergeHTML(out, path, r)
	}
	return write(out, func() Convergence { return convergeDocument(r) }, func(p *printer) { p.converge(r) })
}

var convergeWords = [...]string{verdict.Proved: "PROVED", verdict.Unknown: "UNKNOWN", verdict.Failed: "NOT PROVED"}

const rankingTitle, refinementTitle, reasonsTitle = "Ranking, best first:", "Told apart further:", "What is not known"

func (p *printer) converge(r *dispute.Result) {
	p.line(0, span{convergeWords[r.Verdict] + "  ", statusStyles[r.Verdict]}, span{"convergence of " + r.Subject, bold})
	for _, text := range r.Assumptions {
		p.linef(2, "assuming that %s", text)
	}
	for _, f := range r.Factors {
		p.factor(f)
	}
	if len(r.Argument) > 0 {
		p.line(0)
	}
	for _, text := range r.Argument {
		p.linef(2, "%s", text)
	}
	if r.Factors == nil {
		p.ranking(rankingTitle, r.Ranking)
		p.ranking(refinementTitle, r.Refinement)
	}
	const inFull = 5
	for i, w := range r.Wheels {
		if i <= p.atMost(len(r.Wheels), inFull) {
			p.line(0)
		}
		if p.line(2, span{wheelHeadline(w) + ".", bold}); i < p.atMost(len(r.Wheels), inFull) {
			p.wheel(4, w)
		}
	}
	p.fewNotes(reasonsTitle, r.Reasons)
	if r.Run != nil {
		p.line(0)
		p.run(2, r.Run, true)
	}
	p.fewNotes("Warnings", r.Warnings)
}

func (p *printer) fewNotes(title string, notes []source.Note) {
	const limit = 10
	shown := p.atMost(len(notes), limit)
	p.notes(title, notes[:shown])
	p.more(2, len(notes)-shown)
}

func (p *printer) more(indent, left int) {
	if left > 0 {
		p.linef(indent, "and %d more (--verbose lists all)", left)
	}
}

func monotonicity(f dispute.Factor) string {
	switch {
	case f.Strict:
		return "strictly monotonic"
	case f.Monotonic:
		return "monotonic, but not strictly"
	}
	return "not monotonic"
}

func (p *printer) factor(f dispute.Factor) {
	p.line(0)
	p.line(2, span{f.Name, bold}, span{text: " is " + monotonicity(f) + "."})
	var model []string
	for _, r := range f.Ranking {
		model = append(model, fmt.Sprintf("%s=%d", r.Route, r.Rank))
	}
	if model != nil {
		p.linef(4, "model: %s", strings.Join(model, ", "))
	}
	for _, note := range f.UnsatCore {
		p.linef(4, "%s", source.Note{Pos: lineOf(note.Pos), Message: note.Message})
	}
}

// ranking writes ranks that are in order, with those of one number together.
func (p *printer) ranking(title string, ranks []dispute.Rank) {
	const ranksShown, routesShown = 12, 3
	var levels [][]dispute.Rank
	for _, r := range ranks {
		if len(levels) == 0 || levels[len(levels)-1][0].Rank != r.Rank {
			levels = append(levels, nil)
		}
		levels[len(levels)-1] = append(levels[len(levels)-1], r)
	}
	if levels == nil {
		return
	}
	p.line(0)
	p.linef(2, "%s", title)
	var rows [][]span
	left := len(ranks)
	for i, level := range levels[:p.atMost(len(levels), ranksShown)] {
		number := spanf(faint, "%d", level[0].Rank)
		for _, r := range levels[i][:p.atMost(len(level), routesShown)] {
			rows, number, left = append(rows, []span{number, {text: r.Route}}), span{}, left-1
		}
	}
	p.table(4, rows)
	p.more(4, left)
}

func wheelHeadline(w *dispute.Wheel) string {
	const named = 8
	nodes := strings.Join(w.Nodes[:min(len(w.Nodes), named)], ", ")
	if len(w.Nodes) > named {
		nodes += fmt.Sprintf(" and %d more", len(w.Nodes)-named)
	}
	text := fmt.Sprintf("A dispute wheel among %s, for %s", nodes, w.Destination)
	switch {
	case w.Verdict() == verdict.Unknown:
		return "There may be a" + text[1:]
	case w.Run != nil && w.Run.Outcome == dispute.Oscillates:
		return text + ", oscillates"
	case w.Run != nil && w.Run.Outcome == dispute.ManyStates:
		return text + ", has several stable states"
	}
	return text + ", stands in the way of a proof"
}

func (p *printer) wheel(indent int, w *dispute.Wheel) {
	for _, pivot := range w.Pivots {
		p.linef(indent, "%s.", pivot.Sentence)
		p.quotations(indent, pivotLines(pivot))
	}
	for _, d := range w.Doubts {
		p.line(indent, span{"unknown: ", yellow}, span{text: source.Note{Pos: lineOf(d.Pos), Message: d.Message}.String()})
	}
	p.linef(indent, "%s", repair(w))
	if p.verbose {
		p.linef(indent, "%s", coreTitle(w))
		for _, c := range w.Constraints {
			p.linef(indent+2, "%s", c.Message)
		}
	}
	if w.Run != nil {
		p.run(indent, w.Run, false)
	}
}

func coreTitle(w *dispute.Wheel) string {
	return "The core, " + count(len(w.Constraints), "constraint") + ":"
}

// repair says what would break a wheel.
func repair(w *dispute.Wheel) string {
	var enough []string
	for _, pivot := range w.Pivots {
		if pivot.Enough {
			enough = append(enough, pivot.Node)
		}
	}
	text := "Reversing any one of these preferences breaks this wheel."
	if len(w.Pivots) == 1 {
		text = "Reversing this preference breaks the wheel."
	}
	if enough != nil {
		text += fmt.Sprintf(" Doing so at %s leaves no other at these nodes.", strings.Join(enough, " or "))
	}
	return text
}

func pivotLines(pivot dispute.Pivot) (all []quotation) {
	for _, pos := range pivot.Lines {
		all = append(all, quotation{File: pos.Path(), Line: pos.Line, Text: pos.Quote(), pos: pos})
	}
	return all
}

func nodesText(path []string) string {
	if path == nil {
		return "no route"
	}
	return strings.Join(path, " ")
}

// runHeadline says what runs showed, and whether their choices are worth showing. A state that is as it should be is, only if the run was asked for.
func runHeadline(run *dispute.Run, asked bool) (text string, shown bool) {
	switch {
	case run.Outcome == dispute.ManyStates:
		return "Run: the order of messages decides among stable states (a wedgie, RFC 4264).", true
	case run.Outcome == dispute.Oscillates && run.NoStableState:
		return "Run: there is no stable state. These choices repeat for ever:", true
	case run.Outcome == dispute.Oscillates:
		return "Run: an oscillation. These choices repeat for ever:", true
	case !asked:
		return fmt.Sprintf("Run: no bad run was found in %s. The condition is only sufficient, so this wheel may do no harm.", count(run.Tries, "try")), false
	case run.States == nil:
		return fmt.Sprintf("Run: no run came to an end in %s.", count(run.Tries, "try")), true
	}
	return fmt.Sprintf("Run: settles within %s and %s, under each of %s.", count(run.Rounds, "round"), count(run.Messages, "message"), count(run.Tries, "order")), true
}

// runRows returns nodes with their routes: in a cycle, in the one stable state, or in two where those differ.
func runRows(run *dispute.Run) (rows [][]string) {
	for _, c := range run.Cycle {
		rows = append(rows, []string{c.Node, nodesText(c.Path)})
	}
	for i := 0; run.Cycle == nil && run.States != nil && i < len(run.States[0]); i++ {
		row := []string{run.States[0][i].Node}
		for _, state := range run.States {
			row = append(row, nodesText(state[i].Path))
		}
		if len(run.States) == 1 || !slices.Equal(run.States[0][i].Path, run.States[1][i].Path) {
			rows = append(rows, row)
		}
	}
	return rows
}

func (p *printer) run(indent int, run *dispute.Run, asked bool) {
	text, more := runHeadline(run, asked)
	headline := span{text: text}
	if run.Outcome != dispute.Settles {
		headline = span{text, bold}
	}
	if p.line(indent, headline); !more {
		return
	}
	var rows [][]span
	if run.Outcome == dispute.ManyStates {
		rows = append(rows, []span{{}, {"one state", faint}, {"another", faint}})
	}
	for _, cells := range runRows(run) {
		var row []span
		for _, cell := range cells {
			row = append(row, span{text: cell})
		}
		rows = append(rows, row)
	}
	const rowsShown = 20
	shown := p.atMost(len(rows), rowsShown)
	p.table(indent+2, rows[:shown])
	p.more(indent+2, len(rows)-shown)
	for _, text := range run.Setting {
		p.line(indent+2, span{"when ", faint}, span{text: text})
	}
}

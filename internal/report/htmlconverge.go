package report

import (
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/report/page"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

func convergeHTML(out Output, path string, r *dispute.Result) error {
	status, word := pageStatuses[r.Verdict], strings.ToLower(convergeWords[r.Verdict])
	v := page.Verdict{Name: "convergence of " + r.Subject, Status: status, Word: word, Argument: r.Argument}
	for _, text := range r.Assumptions {
		v.Assumptions = append(v.Assumptions, "that "+text)
	}
	for _, f := range r.Factors {
		t := rankTable(f.Name+" is "+monotonicity(f)+".", f.Ranking, out.Verbose)
		t.Notes = append(t.Notes, pageNotes(f.UnsatCore)...)
		v.Tables = append(v.Tables, t)
	}
	if r.Factors == nil && r.Ranking != nil {
		v.Tables = append(v.Tables, rankTable(rankingTitle, r.Ranking, out.Verbose))
	}
	if r.Factors == nil && r.Refinement != nil {
		v.Tables = append(v.Tables, rankTable(refinementTitle, r.Refinement, out.Verbose))
	}
	if r.Run != nil {
		v.Tables = append(v.Tables, runTable(r.Run, true, out.Verbose))
	}
	for i, w := range r.Wheels {
		c := page.Cause{Status: pageStatuses[w.Verdict()], Title: wheelHeadline(w), Where: where(w.Pivots[0].Lines[0])}
		if i < maxTold || out.Verbose {
			c.Cases = []page.Case{wheelCase(w, out.Verbose)}
		} else {
			c.Others = w.Nodes
		}
		v.Causes = append(v.Causes, c)
	}
	if len(r.Reasons) > 0 {
		v.Causes = append(v.Causes, page.Cause{Status: page.Unknown, Title: reasonsTitle, Cases: []page.Case{{Reasons: pageNotes(r.Reasons)}}})
	}
	return (&page.Report{
		Subject: path, Summary: word, Status: status, Facts: []string{page.Count(r.Constraints, "constraint")},
		Verdicts: []page.Verdict{v}, Warnings: pageNotes(r.Warnings), Program: "lightyear " + out.Release,
	}).Write(out.To)
}

func pageNotes(notes []source.Note) (lines []page.Line) {
	for _, n := range notes {
		lines = append(lines, pageLine(n.Pos, n.Message))
	}
	return lines
}

// shortTable returns a table of the first of some rows.
func shortTable(caption string, header []string, rows [][]string, verbose bool) page.Table {
	const most = 200
	t := page.Table{Caption: caption, Header: header, Rows: rows}
	if len(rows) > most && !verbose {
		t.Rows, t.Notes = rows[:most], []page.Line{{Text: "With --verbose, " + page.Count(len(rows)-most, "more row") + " would follow."}}
	}
	return t
}

func rankTable(caption string, ranks []dispute.Rank, verbose bool) page.Table {
	var rows [][]string
	for i, r := range ranks {
		if rows = append(rows, []string{"", r.Route}); i == 0 || ranks[i-1].Rank != r.Rank {
			rows[i][0] = strconv.Itoa(r.Rank)
		}
	}
	return shortTable(caption, []string{"rank", "route"}, rows, verbose)
}

func runTable(run *dispute.Run, asked, verbose bool) page.Table {
	text, shown := runHeadline(run, asked)
	if !shown {
		return page.Table{Caption: text}
	}
	header := []string{"node", "route"}
	if run.Outcome == dispute.ManyStates {
		header = []string{"node", "one state", "another"}
	}
	t := shortTable(text, header, runRows(run), verbose)
	for _, text := range run.Setting {
		t.Notes = append(t.Notes, page.Line{Text: "when " + text})
	}
	return t
}

// rimOf returns the part of a pivot's preferred route that goes along the rim: up to where it becomes the next pivot's spoke.
func rimOf(w *dispute.Wheel, i int) []string {
	rim, next := w.Pivots[i].Rim, w.Pivots[(i+1)%len(w.Pivots)]
	if at := len(rim) - len(next.Spoke); at >= 0 && slices.Equal(rim[at:], next.Spoke) {
		return rim[:at+1]
	}
	return rim[:max(slices.Index(rim, next.Node), 0)+1]
}

func wheelCase(w *dispute.Wheel, verbose bool) page.Case {
	drawn := &page.Wheel{Destination: w.Destination}
	for i, p := range w.Pivots {
		pivot := page.Pivot{Text: p.Sentence, Rim: rimOf(w, i), Preferred: nodesText(p.Rim), Own: nodesText(p.Spoke)}
		for _, pos := range p.Lines {
			pivot.Lines = append(pivot.Lines, pageLine(pos, pos.Quote()))
		}
		drawn.Pivots = append(drawn.Pivots, pivot)
	}
	c := page.Case{Place: strings.Join(w.Nodes, ", "), Title: wheelHeadline(w), Reasons: pageNotes(w.Doubts), Wheel: drawn, Notes: []string{repair(w)}}
	if w.Run != nil {
		c.Tables = append(c.Tables, runTable(w.Run, false, verbose))
	}
	if verbose {
		c.Tables = append(c.Tables, page.Table{Caption: coreTitle(w), Notes: pageNotes(w.Constraints)})
	}
	return c
}

// wheelWays returns a wheel's pivots, and the sessions of its rim.
func (a *atlas) wheelWays(w *dispute.Wheel) (ways []page.Way) {
	node := func(name string) int { return a.routers[a.run.Network.Router(name)] }
	for i, p := range w.Pivots {
		ways = append(ways, page.Way{From: node(p.Node), To: node(p.Node)})
		rim := rimOf(w, i)
		for k := range rim[1:] {
			ways = append(ways, page.Way{From: node(rim[k+1]), To: node(rim[k])})
		}
	}
	return ways
}

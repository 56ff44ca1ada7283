package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Diff writes how two snapshots differ.
func Diff(out Output, r *diff.Report) error {
	switch {
	case out.Format.isForHosts():
		return diffAlerts(r).write(out)
	case out.Format == Markdown:
		return diffMarkdown(out.To, r)
	case out.Format == HTML:
		return diffHTML(out, r)
	}
	return write(out, func() diffJSON { return diffDocument(r) }, func(p *printer) { p.diff(r) })
}

// compared says what "same" is said of.
const compared = "Policies, sessions and origins were compared; timers and the IGP were not."

var (
	diffStyles = [...]style{verdict.Proved: green, verdict.Unknown: yellow, verdict.Failed: red}
	sideNames  = [...]string{diff.Old: "old", diff.New: "new"}
)

func (p *printer) diff(r *diff.Report) {
	const told, warned = 20, 10
	groups := byCause(r.Differences)
	for _, group := range groups[:p.atMost(len(groups), told)] {
		p.difference(group)
		p.line(0)
	}
	if rest := groups[p.atMost(len(groups), told):]; len(rest) > 0 {
		p.linef(0, "Also (--verbose tells each in full):")
		var rows [][]span
		for _, group := range rest[:min(len(rest), told)] {
			d, more := group[0], ""
			if len(group) > 1 {
				more = fmt.Sprintf(", and at %d more", len(group)-1)
			}
			rows = append(rows, []span{{diffLabel(d), diffStyles[d.Status]}, {text: diffHeadline(d) + more}, {where(d.Sides[diff.New].Pos.Or(d.Sides[diff.Old].Pos)), faint}})
		}
		if p.table(2, rows); len(rest) > told {
			p.linef(2, "and %d more", len(rest)-told)
		}
		p.line(0)
	}
	p.diffVerdict(r, groups)
	shown := p.atMost(len(r.Warnings), warned)
	if p.notes("New warnings", r.Warnings[:shown]); shown < len(r.Warnings) {
		p.linef(2, "and %d more (--verbose lists all)", len(r.Warnings)-shown)
	}
}

func (p *printer) diffVerdict(r *diff.Report, groups [][]*diff.Difference) {
	counts := map[verdict.Verdict]int{}
	for _, group := range groups {
		counts[group[0].Status]++
	}
	var parts []string
	if n := counts[verdict.Failed]; n > 0 {
		parts = append(parts, count(n, "difference"))
	}
	if n := counts[verdict.Unknown]; n > 0 {
		parts = append(parts, fmt.Sprintf("%d unknown", n))
	}
	if r.Status == verdict.Proved {
		parts = append(parts, "Same behaviour")
	}
	p.line(0, span{cmp.Or(strings.Join(parts, ", "), "Not shown to be the same"), diffStyles[r.Status]},
		spanf(faint, "  (%s, %s, %s)", count(r.Routers, "router"), count(r.Sessions, "neighbor"), workOf(r.Counts).text()))
	if r.Status == verdict.Proved {
		p.line(0, span{compared, faint})
	}
	if r.Device != "" {
		p.line(0, spanf(yellow, "Partial: only %s was compared.", r.Device))
	}
}

// byCause gathers the differences that read the same but for their place, those that are certain first.
func byCause(all []diff.Difference) [][]*diff.Difference {
	var groups [][]*diff.Difference
	index := map[string]int{}
	for i := range all {
		key := diffCause(&all[i])
		if _, ok := index[key]; !ok {
			index[key], groups = len(groups), append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], &all[i])
	}
	slices.SortStableFunc(groups, func(a, b []*diff.Difference) int { return cmp.Compare(b[0].Status.Severity(), a[0].Status.Severity()) })
	return groups
}

func diffCause(d *diff.Difference) string {
	parts := []string{diff.Word(d.Status)}
	switch {
	case d.Status == verdict.Unknown && !d.Sides[diff.New].Replayed:
		for _, reason := range d.Reasons {
			parts = append(parts, reason.Message, reason.Pos.Quote())
		}
		return strings.Join(parts, "\n")
	case d.Input == nil && d.Setting == "" && d.Check == diff.Session:
		parts = append(parts, neighborName(d.Neighbor))
	case d.Input == nil && d.Check == diff.Router:
		parts = append(parts, d.Router)
	case d.Check == diff.Originate && d.Kind != diff.Changed:
		parts = append(parts, d.Input.Text(route.Prefix))
	}
	parts = append(parts, d.Check.String(), d.Kind.String(), d.Setting, fmt.Sprint(d.Attrs))
	for _, side := range d.Sides {
		if parts = append(parts, "side"); side.Blame != nil {
			parts = append(parts, side.Policy, side.Blame.Rule)
			// A built-in rule's line is the neighbor's own, and differs where the cause does not.
			for _, q := range quote(slices.DeleteFunc(slices.Clone(side.Steps), func(s rm.Step) bool { return s.Rule != "" }), nil) {
				parts = append(parts, q.Text)
			}
		}
	}
	return strings.Join(parts, "\n")
}

func diffLabel(d *diff.Difference) string {
	if d.Status == verdict.Unknown {
		return "UNKNOWN"
	}
	return strings.ToUpper(d.Kind.String())
}

// diffPlace names a site in few words.
func diffPlace(d *diff.Difference) string {
	switch {
	case d.Neighbor == nil:
		return d.Router
	case d.Check == diff.Import:
		return neighborName(d.Neighbor) + " -> " + d.Router
	case d.Check == diff.Session:
		return d.Router + " with " + neighborName(d.Neighbor)
	}
	return d.Router + " -> " + neighborName(d.Neighbor)
}

func diffHeadline(d *diff.Difference) string {
	var neighbor string
	if d.Neighbor != nil {
		neighbor = neighborName(d.Neighbor)
	}
	switch {
	case d.Check == diff.Router && d.Setting == "":
		return "router " + d.Router
	case d.Check == diff.Router:
		return d.Router + ": " + d.Setting
	case d.Check == diff.Session && d.Neighbor.Kind == network.BetweenVRFs:
		return fmt.Sprintf("the way of routes from %s into %s", neighbor, d.Router)
	case d.Check == diff.Session:
		return strings.TrimSuffix(fmt.Sprintf("%s's session with %s: %s", d.Router, neighbor, d.Setting), ": ")
	}
	verb, object := "accept", " from "+neighbor
	switch {
	case d.Check == diff.Export:
		verb, object = "send", " to "+neighbor
	case d.Check == diff.Originate && d.Neighbor != nil:
		verb, object = "originate", " for "+neighbor
	case d.Check == diff.Originate:
		verb, object = "originate", ""
	}
	switch {
	case d.Status == verdict.Unknown && !d.Sides[diff.New].Replayed:
		return fmt.Sprintf("%s may %s other routes%s", d.Router, verb, object)
	case d.Status == verdict.Unknown:
		verb = "may " + [...]string{diff.Accepted: "now ", diff.Dropped: "no longer ", diff.Changed: ""}[d.Kind] + verb
	default:
		verb = [...]string{diff.Accepted: "now ", diff.Dropped: "no longer ", diff.Changed: ""}[d.Kind] + verb + "s"
	}
	text := fmt.Sprintf("%s %s %s%s", d.Router, verb, d.Input.Text(route.Prefix), object)
	if d.Kind == diff.Changed {
		text += " with different " + strings.Join(attributeNames(d.Attrs), ", ")
	}
	return text
}

func attributeNames(set route.Attrs) []string {
	var names []string
	for a := range printed(set).All() {
		names = append(names, a.String())
	}
	return names
}

func (p *printer) difference(group []*diff.Difference) {
	d := group[0]
	p.line(0, spanf(diffStyles[d.Status], "%-9s", diffLabel(d)), span{diffHeadline(d), bold})
	if len(group) > 1 {
		var places []string
		for _, other := range group[1:] {
			if place := diffPlace(other); place != diffPlace(d) {
				places = append(places, place)
			}
		}
		places = slices.Compact(places)
		if shown := p.atMost(len(places), listed); shown < len(places) {
			p.linef(2, "also at %s; and %d more", strings.Join(places[:shown], "; "), len(places)-shown)
		} else if shown > 0 {
			p.linef(2, "also at %s", strings.Join(places, "; "))
		}
	}
	for _, reason := range d.Reasons[:p.atMost(len(d.Reasons), listed)] {
		p.line(2, span{"because ", yellow}, span{text: reason.String()})
	}
	if d.Status == verdict.Unknown && !d.Sides[diff.New].Replayed {
		return
	}
	if d.Input != nil && d.Check != diff.Originate {
		p.line(2, span{"route  ", faint}, span{text: routeText(&rm.State{Route: *d.Input}, diffMatters(d)&^route.AttrsOf(route.Prefix))})
	}
	for side := range d.Sides {
		if d.Input != nil {
			p.line(2, spanf(faint, "%-7s", sideNames[side]), span{text: outcomeText(d, side)})
			p.quotations(2, outcomeLines(d, side))
		} else if pos := d.Sides[side].Pos; pos.Known() {
			p.line(2, spanf(faint, "%-7s%s  ", sideNames[side], where(pos)), span{text: pos.Quote()})
		}
	}
}

// diffMatters returns the optional attributes that are worth showing of an example.
func diffMatters(d *diff.Difference) route.Attrs {
	matters := d.Matters | d.Attrs&route.AttrsOf(route.NextHop)
	if d.Check == diff.Import && d.Neighbor.Kind != network.BetweenVRFs {
		return matters &^ setOnArrival
	}
	return matters
}

func outcomeText(d *diff.Difference, side int) string {
	out := d.Sides[side].Output
	words := map[diff.Check][2]string{diff.Import: {"dropped", "accepted"}, diff.Export: {"not sent", "sent"}, diff.Originate: {"not originated", "originated"}}[d.Check]
	if out == nil || d.Attrs == 0 {
		return words[index(out != nil)]
	}
	var parts []string
	for a := range printed(d.Attrs).All() {
		text := attribute(out, a)
		if state := out.Route.Number(route.LocalPrefState); a == route.LocalPref && d.Attrs.Has(route.LocalPrefState) && state == route.LocalPrefDefaulted {
			text += " (by default)"
		}
		parts = append(parts, a.String()+" "+text)
	}
	return words[1] + " with " + strings.Join(parts, "  ")
}

// outcomeLines returns the lines that decide on one side or, where none does, the neighbor's or the origin's.
func outcomeLines(d *diff.Difference, side int) []quotation {
	o := d.Sides[side]
	lines := quote(o.Steps, o.Blame)
	if d.Check == diff.Originate && o.Output == nil && o.Blame == nil {
		return nil
	}
	if o.Pos.Known() && !slices.ContainsFunc(lines, func(q quotation) bool { return q.pos == o.Pos }) {
		own := quotation{File: o.Pos.Path(), Line: o.Pos.Line, Text: o.Pos.Quote(), pos: o.Pos, blamed: o.Blame == nil || d.Check == diff.Originate}
		if o.Blame == nil && d.Check != diff.Originate {
			own.Effect = "no policy line decides"
		}
		lines = append([]quotation{own}, lines...)
	}
	return lines
}

package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace"
)

type traceJSON struct {
	Version  int        `json:"version"`
	Status   string     `json:"status"`
	Sent     []sentJSON `json:"sent"`
	Steps    []stepJSON `json:"steps"`
	Warnings []noteJSON `json:"warnings"`
}

type sentJSON struct {
	Router    string      `json:"router"`
	Neighbor  string      `json:"neighbor"`
	Route     *route.JSON `json:"route"`
	Uncertain bool        `json:"uncertain,omitempty"`
}

type stepJSON struct {
	Check     string      `json:"check"`
	Router    string      `json:"router"`
	From      string      `json:"from"`
	To        string      `json:"to"`
	Action    string      `json:"action"`
	Uncertain bool        `json:"uncertain,omitempty"`
	Policy    string      `json:"policy"`
	File      string      `json:"file"`
	Line      int32       `json:"line"`
	Input     *route.JSON `json:"input"`
	Output    *route.JSON `json:"output,omitempty"`
	Lines     []quotation `json:"lines,omitempty"`
}

// Trace writes where an announcement goes.
func Trace(out Output, t *trace.Trace, warnings []source.Note) error {
	warnings = slices.Clone(warnings)
	for _, h := range t.Hops {
		for _, d := range h.Doubts {
			warnings = append(warnings, source.Note{Pos: d.Pos.Or(h.Neighbor().Pos), Message: d.Reason})
		}
	}
	for _, r := range t.Truncated {
		warnings = append(warnings, source.Notef(r.Pos, "the route reaches %s in more than %d forms; only those with the shortest ways are followed", r.Name, trace.MaxRoutes))
	}
	warnings = source.Sorted(warnings)
	return write(out, func() traceJSON { return traceDocument(t, warnings) }, func(p *printer) { p.trace(t, warnings) })
}

// deciding returns the steps that a line asked for or that rejected the route.
func deciding(h *trace.Hop) []rm.Step {
	return slices.DeleteFunc(slices.Clone(h.Steps), func(s rm.Step) bool {
		idle := s.Kind == rm.Changed && (!s.Pos.Known() || s.Policy == "" && s.Before.Route.Differences(&s.After.Route)&^route.AttrsOf(route.NextHop) == 0)
		return s.Kind == rm.Skipped || idle
	})
}

// leaving returns the hops that leave the network, each route once for each session.
func leaving(t *trace.Trace) []*trace.Hop {
	seen := map[string]int{}
	var hops []*trace.Hop
	for _, h := range t.Hops {
		if !h.Leaves() {
			continue
		}
		key := fmt.Sprint(h.Edge.Index, routeText(h.Output, t.Shown))
		if at, ok := seen[key]; !ok {
			seen[key], hops = len(hops), append(hops, h)
		} else if len(h.Doubts) == 0 {
			hops[at] = h
		}
	}
	return hops
}

func traceDocument(t *trace.Trace, warnings []source.Note) traceJSON {
	j := traceJSON{Version: Version, Status: "traced", Sent: []sentJSON{}, Warnings: notesJSON(warnings)}
	if t.Uncertain() {
		j.Status = "unknown"
	}
	for _, h := range leaving(t) {
		j.Sent = append(j.Sent, sentJSON{h.Edge.From(), h.Edge.To(), routeDocument(h.Output, t.Shown, nil), len(h.Doubts) > 0})
	}
	for _, h := range t.Hops {
		steps, pos := deciding(h), h.Neighbor().Pos
		step := stepJSON{
			Check: "import", Router: h.Neighbor().Router.Name, From: h.Edge.From(), To: h.Edge.To(), Action: "permit", Uncertain: len(h.Doubts) > 0,
			Input: routeDocument(&h.Input, t.Shown, nil), Output: routeDocument(h.Output, t.Shown, nil), Lines: quote(steps, nil),
		}
		for _, s := range steps {
			if step.Policy = cmp.Or(s.Policy, step.Policy); s.Kind != rm.Changed {
				pos = s.Pos.Or(pos)
			}
		}
		if step.File, step.Line = pos.Path(), pos.Line; h.Export {
			step.Check = "export"
		}
		if h.Output == nil {
			step.Action = "deny"
		}
		j.Steps = append(j.Steps, step)
	}
	return j
}

// routeText writes the attributes that a route has.
func routeText(s *rm.State, extra route.Attrs) string {
	parts := []string{s.Route.Text(route.Prefix)}
	for a := range printed(route.Editable&^route.AttrsOf(route.NextHop, route.Weight, route.Tag) | extra).All() {
		if text := attribute(s, a); a == route.ASPath || text != "[]" && text != "absent" && text != "igp" {
			parts = append(parts, a.String()+" "+text)
		}
	}
	return strings.Join(parts, "  ")
}

func (p *printer) trace(t *trace.Trace, warnings []source.Note) {
	var walk func(h *trace.Hop, indent int)
	walk = func(h *trace.Hop, indent int) {
		verbs := [][]string{{"rejects it from", "accepts it from"}, {"does not send it to", "sends it to"}}[index(h.Export)]
		title := spanf(bold, "%s %s %s", h.Neighbor().Router.Name, verbs[index(h.Output != nil)], neighborName(h.Neighbor()))
		if h.Output == nil {
			title.style = plain
		}
		p.line(indent, title, span{[]string{"", "  (perhaps)"}[index(len(h.Doubts) > 0)], yellow})
		p.quotations(indent, quote(deciding(h), nil))
		if h.Output != nil && routeText(h.Output, t.Shown) != routeText(&h.Input, t.Shown) {
			p.linef(indent+2, "now %s", routeText(h.Output, t.Shown))
		}
		for _, next := range h.Next() {
			walk(next, indent+2*(1+index(!h.Export)))
		}
	}
	p.linef(0, "Announced: %s", routeText(&t.Hops[0].Input, t.Shown))
	p.line(0)
	for _, h := range t.Hops {
		if h.Before == nil {
			walk(h, 0)
		}
	}
	p.line(0)
	var rows [][]span
	for _, h := range leaving(t) {
		rows = append(rows, []span{{text: h.Edge.From() + " -> " + neighborName(h.Neighbor())}, {text: routeText(h.Output, t.Shown) + []string{"", "  (perhaps)"}[index(len(h.Doubts) > 0)]}})
	}
	p.line(0, span{[]string{"It does not leave the network.", "It leaves the network:"}[index(len(rows) > 0)], bold})
	p.table(2, rows)
	p.notes("Warnings", warnings)
}

func index(b bool) int {
	if b {
		return 1
	}
	return 0
}

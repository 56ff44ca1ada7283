package report

import (
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// Simulation is the result of a run, and what to show of it.
type Simulation struct {
	Result *simulate.Result
	// Only, if not empty, holds the routers to show, and Explain, if valid, is the one prefix.
	Only     []*network.Router
	Explain  netip.Prefix
	Warnings []source.Note // besides the result's
}

// Status is Failed where a prefix oscillates for certain, and Unknown where the tables rest on a doubt.
func (s Simulation) Status() verdict.Verdict {
	certain := func(o simulate.Oscillation) bool { return !o.Uncertain }
	switch {
	case slices.ContainsFunc(s.Result.Oscillations, certain):
		return verdict.Failed
	case len(s.Result.Doubts) > 0:
		return verdict.Unknown
	}
	return verdict.Proved
}

// Simulate writes the tables that a run ended in.
func Simulate(out Output, s Simulation) error {
	s.Warnings = source.Sorted(slices.Concat(s.Warnings, s.Result.Warnings))
	if out.Format == JSON {
		return s.writeJSON(out.To)
	}
	return write(out, func() struct{} { return struct{}{} }, s.print)
}

func (s Simulation) shows(r *network.Router) bool {
	return len(s.Only) == 0 || slices.Contains(s.Only, r)
}

// routers returns those to show: one without BGP is left out, unless it is asked for.
func (s Simulation) routers() []*network.Router {
	return slices.DeleteFunc(slices.Clone(s.Result.Routers), func(r *network.Router) bool {
		return !s.shows(r) || len(s.Only) == 0 && r.AS == 0 && len(r.Neighbors)+len(r.Origins)+len(r.In) == 0
	})
}

func (s Simulation) entries(r *network.Router) iter.Seq[simulate.Entry] {
	if !s.Explain.IsValid() {
		return s.Result.Table(r)
	}
	return func(yield func(simulate.Entry) bool) {
		if e := s.Result.Lookup(r, s.Explain); len(e.Paths) > 0 {
			yield(e)
		}
	}
}

func (s Simulation) sent(n *network.Neighbor) iter.Seq[simulate.Entry] {
	return func(yield func(simulate.Entry) bool) {
		for p := range s.Result.Sent(n) {
			if (!s.Explain.IsValid() || p.Prefix() == s.Explain) && !yield(simulate.Entry{Prefix: p.Prefix(), Paths: []*simulate.Path{p}}) {
				return
			}
		}
	}
}

func (s Simulation) print(p *printer) {
	if !s.Explain.IsValid() {
		p.line(0, span{"* usable, > best, - another protocol's route is active, i from iBGP, ? rests on something unknown", faint})
		p.line(0)
	}
	for _, r := range s.routers() {
		p.line(0, span{r.Name, bold}, spanf(plain, " (AS%d)", r.AS))
		if s.Explain.IsValid() {
			s.explain(p, r)
		} else {
			p.bgpTable(s.entries(r), false)
		}
		p.line(0)
	}
	for _, n := range s.Result.Externals {
		if s.shows(n.Router) {
			p.line(0, spanf(bold, "%s -> %s", n.Router.Name, neighborName(n)))
			p.bgpTable(s.sent(n), true)
			p.line(0)
		}
	}
	s.printVerdict(p)
	p.notes("Unknown", s.doubts())
	p.notes("Warnings", s.Warnings)
}

func (s Simulation) printVerdict(p *printer) {
	const mostCycles = 5
	all := s.Result.Oscillations
	for _, o := range all[:min(len(all), mostCycles)] {
		if len(o.Cycle) == 0 {
			p.line(0, spanf(red, "%s does not settle", o.Prefix), span{text: ": its routes keep changing, and never repeat."})
		} else {
			p.line(0, spanf(red, "%s oscillates", o.Prefix), span{text: ". These choices repeat for ever:"})
		}
		var rows [][]span
		for i, step := range o.Cycle {
			row := []span{{text: strconv.Itoa(i + 1)}, {text: step.Router.Name}, {text: "has no route"}}
			if step.Path != nil {
				row[2].text = "takes " + pathText(step.Path)
			}
			rows = append(rows, row)
		}
		p.table(2, rows)
	}
	switch {
	case len(all) > mostCycles:
		p.linef(0, "%d more do not settle; --format json lists them all.", len(all)-mostCycles)
	case len(all) > 0:
	case len(s.Result.Doubts) > 0:
		p.line(0, span{"The network is stable, but its tables rest on something unknown.", yellow})
	default:
		p.line(0, span{"The network is stable.", green})
	}
}

func (s Simulation) doubts() []source.Note {
	notes := make([]source.Note, len(s.Result.Doubts))
	for i, d := range s.Result.Doubts {
		if notes[i] = d.Note; d.Prefix.IsValid() {
			notes[i].Message += fmt.Sprintf(" (as for %s)", d.Prefix)
		}
	}
	return notes
}

// bgpTable writes a table as routers do. It goes through the entries twice, so as not to hold them.
func (p *printer) bgpTable(entries iter.Seq[simulate.Entry], sent bool) {
	header := []string{"", "Network", "Next Hop", "From", "Metric", "LocPrf", "Weight", "Path"}
	rows := func(yield func([]string) bool) {
		for e := range entries {
			for i := range e.Paths {
				if row := routeRow(e, i); !yield(row) {
					return
				}
			}
		}
	}
	widths, found := make([]int, len(header)), false
	measure := func(row []string) {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	for row := range rows {
		measure(row)
		found = true
	}
	if !found {
		p.linef(2, "no routes")
		return
	}
	measure(header)
	write := func(row []string, s style) {
		var line strings.Builder
		for i, cell := range row {
			switch gap := strings.Repeat(" ", widths[i]-utf8.RuneCountInString(cell)); header[i] {
			case "Path":
				line.WriteString(cell)
			case "", "From", "Weight":
				if sent {
					continue
				}
				fallthrough
			default:
				if i > slices.Index(header, "From") {
					cell, gap = gap, cell
				}
				line.WriteString(cell + gap + "  ")
			}
		}
		p.line(2, span{line.String(), s})
	}
	write(header, faint)
	for row := range rows {
		write(row, plain)
	}
}

func routeRow(e simulate.Entry, i int) []string {
	path := e.Paths[i]
	mark := func(on bool, text string) string { return []string{" ", text}[index(on)] }
	status := mark(!path.Unreachable, "*") + mark(path == e.Best(), []string{">", "-"}[index(e.Inactive)]) +
		mark(path.Neighbor != nil && path.Neighbor.Kind == network.IBGP, "i") + strings.TrimSpace(mark(path.Uncertain, "?"))
	number := func(a route.Attr) string { return strings.TrimSuffix(attribute(&path.State, a), "absent") }
	hops := strings.Trim(attribute(&path.State, route.ASPath), "[]") + " " + [...]string{"i", "e", "?"}[path.Route.Number(route.Origin)]
	if validity := path.Route.Number(route.RPKI); validity != route.NotFound {
		hops += "  (rpki " + route.RPKI.Values()[validity] + ")"
	}
	row := []string{status, "", nextHopText(path), sourceName(path), number(route.MED), number(route.LocalPref), number(route.Weight), strings.TrimSpace(hops)}
	if i == 0 {
		row[1] = e.Prefix.String()
	}
	return row
}

func nextHopText(p *simulate.Path) string {
	switch {
	case p.Unnumbered():
		return "link-local"
	case p.NextHop().IsValid():
		return p.NextHop().String()
	case p.Unknowns[route.NextHop] != nil:
		return "unknown"
	}
	return route.FamilyOf(p.Prefix().Addr()).Default().Addr().String()
}

// sourceName returns the router or the external neighbor that a route is from, or "local".
func sourceName(p *simulate.Path) string {
	switch n := p.Neighbor; {
	case n == nil:
		return "local"
	case n.Peer != nil:
		return n.Peer.Router.Name
	}
	return p.Neighbor.Name()
}

// pathText writes where a route is from, and its attributes.
func pathText(p *simulate.Path) string {
	_, attributes, _ := strings.Cut(routeText(&p.State, 0), "  ")
	if p.Neighbor == nil {
		return fmt.Sprintf("its own route (%s)  %s", where(p.Origin.PosOf(p.Prefix())), attributes)
	}
	return fmt.Sprintf("the route from %s  %s", neighborName(p.Neighbor), attributes)
}

func (s Simulation) explain(p *printer, r *network.Router) {
	e := s.Result.Lookup(r, s.Explain)
	if e.Best() == nil {
		p.linef(2, "has no route to %s", s.Explain)
	}
	for _, path := range e.Paths {
		if path == e.Best() {
			p.line(2, span{"takes ", green}, span{text: pathText(path) + []string{"", "  (its only one)"}[index(len(e.Paths) == 1)]})
		} else {
			p.linef(2, "passes over %s", pathText(path))
			p.linef(4, "because %s", whyLost(e.Best(), path))
		}
	}
	if e.Inactive {
		p.linef(2, "exports none, because another protocol's route is active")
	}
	for _, refusal := range s.Result.Refusals {
		if n := refusal.Neighbor; n.Router == r {
			p.linef(2, "%s %s", []string{"rejects the route from", "does not send it to"}[index(refusal.Export)], neighborName(n))
			p.quotations(2, refusalLines(refusal))
		}
	}
}

func refusalLines(r simulate.Refusal) []quotation {
	return quote(slices.DeleteFunc(slices.Clone(r.Steps), func(s rm.Step) bool { return s.Kind != rm.Matched && s.Kind != rm.Rejected }), nil)
}

// whyLost says what the best route, which may be nil, has over another.
func whyLost(best, p *simulate.Path) string {
	if p.Unreachable {
		return "no route leads to its next hop " + nextHopText(p)
	}
	against := func(what string, value func(*simulate.Path) string) string {
		return fmt.Sprintf("the best route has %s: %s against %s", what, value(best), value(p))
	}
	attr := func(a route.Attr) func(*simulate.Path) string {
		return func(p *simulate.Path) string { return attribute(&p.State, a) }
	}
	switch p.Lost {
	case network.ByDistance:
		return "the best route is of a protocol that the router prefers"
	case network.ByStale:
		return "it has the community llgr-stale"
	case network.ByWeight:
		if best.Origin == nil {
			return against("a higher weight", attr(route.Weight))
		}
		fallthrough
	case network.ByOwn:
		return "the router prefers the route that it originates"
	case network.ByLocalPref:
		return against("a higher local preference", attr(route.LocalPref))
	case network.ByPathLength:
		return against("a shorter AS path", attr(route.ASPath))
	case network.ByOrigin:
		return against("a better origin", attr(route.Origin))
	case network.ByMED:
		return against("a lower MED", attr(route.MED))
	case network.ByRival:
		return "a third route beat it first; MEDs count only within one neighboring AS, so the order of comparisons matters"
	case network.ByExternal:
		return "the best route is from eBGP"
	case network.ByCost:
		return against("a lower IGP cost to its next hop", func(p *simulate.Path) string { return fmt.Sprint(p.Cost) })
	case network.ByMember:
		return "the best route is from another member AS"
	case network.ByRouterID:
		return against("a lower router ID", func(p *simulate.Path) string { return p.RouterID.String() })
	case network.ByClusterList:
		return against("passed fewer reflectors", func(p *simulate.Path) string { return fmt.Sprint(len(p.Clusters)) })
	case network.ByAddress:
		return against("a lower neighbor address", func(p *simulate.Path) string { return p.Neighbor.Name() })
	}
	return "they tie, and the best route was in use first; another --seed may change that"
}

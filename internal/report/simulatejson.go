package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// pathJSON is a route of a table.
type pathJSON struct {
	route.JSON
	From      string `json:"from"`
	Cost      uint32 `json:"igp_cost,omitempty"`
	Inactive  bool   `json:"inactive,omitempty"`
	Uncertain bool   `json:"uncertain,omitempty"`
	// WonBy is the criterion that the next best route lost by.
	WonBy  string `json:"won_by,omitempty"`
	LostBy string `json:"lost_by,omitempty"`
	Reason string `json:"reason,omitempty"`
}

type explanationJSON struct {
	Router   string        `json:"router"`
	Routes   []pathJSON    `json:"routes"`
	Rejected []refusalJSON `json:"rejected"`
}

type refusalJSON struct {
	Check    string      `json:"check"`
	Neighbor string      `json:"neighbor"`
	Lines    []quotation `json:"lines"`
}

type oscillationJSON struct {
	Prefix string       `json:"prefix"`
	Cycle  []choiceJSON `json:"cycle"`
}

type choiceJSON struct {
	Router string    `json:"router"`
	Route  *pathJSON `json:"route"`
}

// withNextHop returns a route with its next hop, where that is known.
func withNextHop(p *simulate.Path, extra ...route.Attr) *route.JSON {
	if p.NextHop().IsValid() && !p.Unnumbered() {
		extra = append(extra, route.NextHop)
	}
	if p.Route.Number(route.RPKI) != route.NotFound {
		extra = append(extra, route.RPKI)
	}
	return routeDocument(&p.State, route.AttrsOf(extra...), nil)
}

func pathDocument(p *simulate.Path) pathJSON {
	return pathJSON{JSON: *withNextHop(p, route.Learned, route.Weight), From: sourceName(p), Cost: p.Cost, Uncertain: p.Uncertain}
}

// jsonStream writes a document piece by piece, since tables may be too large to hold. Each item of a list takes one line.
type jsonStream struct {
	*bufio.Writer // it keeps its first error for Flush
	scratch       bytes.Buffer
	depth         int
	first         bool
}

func (s *jsonStream) next() {
	if !s.first {
		_ = s.WriteByte(',')
	}
	s.first = false
	s.newLine()
}

func (s *jsonStream) newLine() { _, _ = s.WriteString("\n      "[:1+2*s.depth]) }

func put[T any](s *jsonStream, value T) {
	s.scratch.Reset()
	encoder := json.NewEncoder(&s.scratch)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // these types always can be
	_, _ = s.Write(bytes.TrimSpace(s.scratch.Bytes()))
}

func item[T any](s *jsonStream, value T) {
	s.next()
	put(s, value)
}

func (s *jsonStream) key(name string) *jsonStream {
	item(s, name)
	_, _ = s.WriteString(": ")
	return s
}

// within writes a list or an object, by its two brackets.
func (s *jsonStream) within(brackets string, content func()) {
	_ = s.WriteByte(brackets[0])
	s.depth, s.first = s.depth+1, true
	content()
	if s.depth--; !s.first {
		s.newLine()
	}
	s.first = false
	_ = s.WriteByte(brackets[1])
}

func items[T any](s *jsonStream, values []T) {
	s.within("[]", func() {
		for _, v := range values {
			item(s, v)
		}
	})
}

func (s Simulation) writeJSON(to io.Writer) error {
	w := &jsonStream{Writer: bufio.NewWriter(to)}
	w.within("{}", func() {
		put(w.key("version"), Version)
		put(w.key("status"), [...]string{verdict.Proved: "stable", verdict.Unknown: "unknown", verdict.Failed: "oscillates"}[s.Status()])
		w.key("tables").within("{}", func() { s.writeTables(w) })
		if s.Result.Externals != nil {
			w.key("sent").within("[]", func() { s.writeSent(w) })
		}
		if s.Explain.IsValid() {
			items(w.key("explain"), s.explanations())
		}
		items(w.key("oscillations"), s.oscillations())
		items(w.key("unknown"), notesJSON(s.doubts()))
		items(w.key("warnings"), notesJSON(s.Warnings))
	})
	w.newLine()
	return w.Flush()
}

func (s Simulation) writeTables(w *jsonStream) {
	for _, r := range s.routers() {
		w.key(r.Name).within("[]", func() {
			for e := range s.entries(r) {
				if e.Best() == nil {
					continue
				}
				j := pathDocument(e.Best())
				if j.Inactive = e.Inactive; len(e.Paths) > 1 {
					j.WonBy = e.Paths[1].Lost.String()
				}
				item(w, j)
			}
		})
	}
}

func (s Simulation) writeSent(w *jsonStream) {
	for _, n := range s.Result.Externals {
		for e := range s.sent(n) {
			if p := e.Paths[0]; s.shows(n.Router) {
				item(w, sentJSON{n.Router.Name, n.Name(), withNextHop(p), p.Uncertain})
			}
		}
	}
}

func (s Simulation) explanations() (all []explanationJSON) {
	for _, r := range s.routers() {
		e, j := s.Result.Lookup(r, s.Explain), explanationJSON{r.Name, []pathJSON{}, []refusalJSON{}}
		for _, p := range e.Paths {
			path := pathDocument(p)
			if p != e.Best() {
				path.LostBy, path.Reason = p.Lost.String(), whyLost(e.Best(), p)
			}
			j.Routes = append(j.Routes, path)
		}
		for _, refusal := range s.Result.Refusals {
			if refusal.Neighbor.Router == r {
				j.Rejected = append(j.Rejected, refusalJSON{[]string{"import", "export"}[index(refusal.Export)], refusal.Neighbor.Name(), refusalLines(refusal)})
			}
		}
		all = append(all, j)
	}
	return all
}

func (s Simulation) oscillations() (all []oscillationJSON) {
	for _, o := range s.Result.Oscillations {
		j := oscillationJSON{o.Prefix.String(), []choiceJSON{}}
		for _, step := range o.Cycle {
			choice := choiceJSON{Router: step.Router.Name}
			if step.Path != nil {
				choice.Route = new(pathDocument(step.Path))
			}
			j.Cycle = append(j.Cycle, choice)
		}
		all = append(all, j)
	}
	return all
}

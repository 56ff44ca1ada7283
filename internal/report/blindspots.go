package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/run"
)

// blindSpot is something that the gate does not watch: a vacuous proof, or a session that no property speaks of.
// It is no finding and changes no status. With "strict" it shuts the gate, unless it is waived or known.
type blindSpot struct {
	File        string  `json:"file"`
	Line        int32   `json:"line"`
	Message     string  `json:"message"`
	Fingerprint string  `json:"fingerprint"`
	Waived      *excuse `json:"waived,omitempty"`
	Known       bool    `json:"known,omitempty"`
}

func (s *blindSpot) excused() bool { return s.Waived != nil || s.Known }

// uncoveredSession is one direction of a session with an external eBGP neighbor.
type uncoveredSession struct {
	Router    string `json:"router"`
	Neighbor  string `json:"neighbor"`
	Direction string `json:"direction"`
	blindSpot
}

func newUncovered(e *network.Edge) *uncoveredSession {
	n := cmp.Or(e.Sender, e.Receiver)
	direction, message := "export", fmt.Sprintf("what %s sends to %s", n.Router.Name, neighborName(n))
	if e.Sender == nil {
		direction, message = "import", fmt.Sprintf("what %s accepts from %s", n.Router.Name, neighborName(n))
	}
	return &uncoveredSession{n.Router.Name, n.Name(), direction, blindSpot{
		File: n.Pos.Path(), Line: n.Pos.Line, Message: "no property speaks of " + message,
		Fingerprint: hashOf(invariants.Uncovered, n.Router.Name, n.Name(), n.Zone, direction),
	}}
}

func newVacuity(r *run.Result) *blindSpot {
	pos := r.Property.Pos
	return &blindSpot{File: pos.Path(), Line: pos.Line, Message: r.Vacuity, Fingerprint: hashOf(r.Property.Name, "vacuous")}
}

func (v *Verdicts) blindSpots() []*blindSpot {
	var all []*blindSpot
	for _, p := range v.Properties {
		if p.Vacuity != nil {
			all = append(all, p.Vacuity)
		}
	}
	for _, session := range v.Uncovered {
		all = append(all, &session.blindSpot)
	}
	return all
}

// shuts reports whether a blind spot, which may be nil, shuts the gate.
func (v *Verdicts) shuts(s *blindSpot) bool { return v.Strict && s != nil && !s.excused() }

// openSessions returns the uncovered sessions that are neither waived nor known.
func (v *Verdicts) openSessions() []*uncoveredSession {
	return slices.DeleteFunc(slices.Clone(v.Uncovered), func(s *uncoveredSession) bool { return s.excused() })
}

func (s *blindSpot) vacuityText() string {
	text := "vacuous: " + s.Message
	if s.excused() {
		text += " (" + excuseText(s.Waived) + ")"
	}
	return text
}

// uncovered gives a line to each neighbor with a direction that no property speaks of.
func (p *printer) uncovered(v *Verdicts) {
	const most = 20
	sessions := v.openSessions()
	if p.verbose {
		sessions = v.Uncovered
	}
	if len(sessions) == 0 {
		return
	}
	var rows [][]span
	for i, s := range sessions {
		if last := sessions[max(i-1, 0)]; i > 0 && last.Router == s.Router && last.Neighbor == s.Neighbor && last.Direction != s.Direction {
			rows[len(rows)-1][2].text += ", " + s.Direction
			continue
		}
		rows = append(rows, []span{{text: s.Router}, {text: s.Neighbor}, {text: s.Direction}, {at(s.File, s.Line), faint}})
	}
	p.line(0)
	verb := map[bool]string{true: "is", false: "are"}[len(rows) == 1]
	p.line(0, spanf(yellow, "%s %s uncovered", count(len(rows), "eBGP session"), verb), span{"  (no property speaks of these directions)", faint})
	shown := p.atMost(len(rows), most)
	p.table(2, rows[:shown])
	if shown < len(rows) {
		p.linef(2, "and %d more (--verbose lists all)", len(rows)-shown)
	}
}

// strictCounts counts what shuts the gate only because the file is strict.
func (v *Verdicts) strictCounts() string {
	vacuous := 0
	for _, p := range v.Properties {
		vacuous += index(v.shuts(p.Vacuity))
	}
	var parts []string
	if vacuous > 0 {
		parts = append(parts, count(vacuous, "vacuous property"))
	}
	if open := len(v.openSessions()); open > 0 && v.Strict {
		parts = append(parts, count(open, "uncovered direction"))
	}
	if len(parts) == 0 {
		return ""
	}
	return "strict: " + strings.Join(parts, " and ")
}

package report

import (
	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
)

// Convergence is the JSON document of a verdict on convergence.
type Convergence struct {
	Version     int             `json:"version"`
	Status      verdict.Verdict `json:"status"`
	Subject     string          `json:"subject"`
	Argument    []string        `json:"argument,omitempty"`
	Assumptions []string        `json:"assumptions,omitempty"`
	Ranking     []rankJSON      `json:"ranking,omitempty"`
	Refinement  []rankJSON      `json:"refinement,omitempty"`
	Factors     []factorJSON    `json:"factors,omitempty"`
	// Core is the first of Wheels that decides the status.
	Core        *wheelJSON   `json:"core,omitempty"`
	Wheels      []*wheelJSON `json:"wheels,omitempty"`
	Reasons     []noteJSON   `json:"reasons,omitempty"`
	Run         *runJSON     `json:"run,omitempty"`
	Warnings    []noteJSON   `json:"warnings"`
	Constraints int          `json:"constraints"`
}

type rankJSON struct {
	Route string `json:"route"`
	Rank  int    `json:"rank"`
}

type factorJSON struct {
	Name      string     `json:"name"`
	Monotonic bool       `json:"monotonic"`
	Strict    bool       `json:"strictly_monotonic"`
	Ranking   []rankJSON `json:"ranking,omitempty"`
	Core      []noteJSON `json:"core,omitempty"`
}

type wheelJSON struct {
	Status      verdict.Verdict `json:"status"`
	Message     string          `json:"message"`
	Nodes       []string        `json:"nodes"`
	Destination string          `json:"destination"`
	Pivots      []pivotJSON     `json:"pivots"`
	Constraints []noteJSON      `json:"constraints"`
	Reasons     []noteJSON      `json:"reasons,omitempty"`
	Run         *runJSON        `json:"run,omitempty"`
}

type pivotJSON struct {
	Node    string      `json:"node"`
	Prefers []string    `json:"prefers"`
	To      []string    `json:"to"`
	Message string      `json:"message"`
	Lines   []quotation `json:"lines"`
	Enough  bool        `json:"enough,omitempty"`
}

type runJSON struct {
	Outcome       string             `json:"outcome"`
	Setting       []string           `json:"setting,omitempty"`
	Cycle         []nodeChoiceJSON   `json:"cycle,omitempty"`
	States        [][]nodeChoiceJSON `json:"states,omitempty"`
	NoStableState bool               `json:"no_stable_state,omitempty"`
	Tries         int                `json:"tries"`
	Rounds        int                `json:"rounds,omitempty"`
	Messages      int                `json:"messages,omitempty"`
}

type nodeChoiceJSON struct {
	Node string   `json:"node"`
	Path []string `json:"path"`
}

func convergeDocument(r *dispute.Result) Convergence {
	j := Convergence{
		Version: Version, Status: r.Verdict, Subject: r.Subject, Argument: r.Argument, Assumptions: r.Assumptions,
		Ranking: ranksJSON(r.Ranking), Refinement: ranksJSON(r.Refinement), Reasons: notesJSON(r.Reasons), Run: runDocument(r.Run),
		Warnings: notesJSON(r.Warnings), Constraints: r.Constraints,
	}
	for _, f := range r.Factors {
		j.Factors = append(j.Factors, factorJSON{f.Name, f.Monotonic, f.Strict, ranksJSON(f.Ranking), notesJSON(f.UnsatCore)})
	}
	for i, w := range r.Wheels {
		if j.Wheels = append(j.Wheels, wheelDocument(w)); j.Core == nil && w.Verdict() == r.Verdict {
			j.Core = j.Wheels[i]
		}
	}
	return j
}

func ranksJSON(ranks []dispute.Rank) (all []rankJSON) {
	for _, r := range ranks {
		all = append(all, rankJSON(r))
	}
	return all
}

func wheelDocument(w *dispute.Wheel) *wheelJSON {
	j := &wheelJSON{
		Status: w.Verdict(), Message: wheelHeadline(w), Nodes: w.Nodes, Destination: w.Destination,
		Constraints: notesJSON(w.Constraints), Reasons: notesJSON(w.Doubts), Run: runDocument(w.Run),
	}
	for _, p := range w.Pivots {
		j.Pivots = append(j.Pivots, pivotJSON{p.Node, p.Rim, p.Spoke, p.Sentence, pivotLines(p), p.Enough})
	}
	return j
}

func runDocument(r *dispute.Run) *runJSON {
	if r == nil {
		return nil
	}
	j := &runJSON{Outcome: r.Outcome.String(), Setting: r.Setting, Cycle: choicesJSON(r.Cycle), NoStableState: r.NoStableState,
		Tries: r.Tries, Rounds: r.Rounds, Messages: r.Messages}
	for _, state := range r.States {
		j.States = append(j.States, choicesJSON(state))
	}
	return j
}

func choicesJSON(choices []dispute.Choice) (all []nodeChoiceJSON) {
	for _, c := range choices {
		all = append(all, nodeChoiceJSON{c.Node, append([]string{}, c.Path...)})
	}
	return all
}

package show

import (
	"encoding/json"
	"io"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/history"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/attack"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type resultJSON struct {
	Version    int             `json:"version"`
	Status     verdict.Verdict `json:"status"`
	Properties []claimJSON     `json:"properties"`
	Invariants []claimJSON     `json:"invariants"`
	// Warnings holds those of the program, and those of each claim again.
	Warnings []string `json:"warnings"`
}

type claimJSON struct {
	Name        string           `json:"name"`
	Status      verdict.Verdict  `json:"status"`
	Assumptions []string         `json:"assumptions"`
	Obligations []obligationJSON `json:"obligations"`
	Warnings    []string         `json:"warnings"`
	Attack      *attackJSON      `json:"attack,omitempty"`
}

type obligationJSON struct {
	Rule       string            `json:"rule"`
	Status     verdict.Verdict   `json:"status"`
	Claim      string            `json:"claim"`
	At         string            `json:"at,omitempty"`
	Open       []string          `json:"open,omitempty"`
	Values     map[string]string `json:"values,omitempty"`
	RuleValues map[string]string `json:"rule_values,omitempty"`
	Reason     string            `json:"reason,omitempty"`
}

type attackJSON struct {
	Nodes     []value.Value `json:"nodes"`
	Dishonest []value.Value `json:"dishonest"`
	Topology  []string      `json:"topology"`
	Messages  []messageJSON `json:"messages"`
	Broken    messageJSON   `json:"broken"`
	Scenario  string        `json:"scenario"`
}

type messageJSON struct {
	Time   float64     `json:"time"`
	From   value.Value `json:"from"`
	To     value.Value `json:"to"`
	Tuple  string      `json:"tuple"`
	Forged bool        `json:"forged"`
}

func writeJSON(to io.Writer, result *prove.Result) error {
	document := resultJSON{report.Version, result.Status, claimsJSON(result, result.Properties), claimsJSON(result, result.Invariants), nil}
	warnings := result.Warnings
	for _, c := range claims(result) {
		warnings = slices.Concat(warnings, c.Warnings)
	}
	document.Warnings = texts(warnings)
	encoder := json.NewEncoder(to)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

func texts(notes []source.Note) []string {
	all := []string{}
	for _, n := range notes {
		all = append(all, n.String())
	}
	return all
}

func claimsJSON(result *prove.Result, claims []*prove.Claim) []claimJSON {
	all := []claimJSON{}
	for _, c := range claims {
		each := claimJSON{c.Name, c.Status, texts(result.Assumptions), []obligationJSON{}, texts(slices.Concat(result.Warnings, c.Warnings)), nil}
		for _, o := range c.Obligations {
			each.Obligations = append(each.Obligations, newObligationJSON(o))
		}
		if c.Attack != nil {
			each.Attack = newAttackJSON(c.Attack)
		}
		all = append(all, each)
	}
	return all
}

func newObligationJSON(o prove.Obligation) obligationJSON {
	j := obligationJSON{
		Rule: o.Source.Label(), Status: o.Status, Claim: o.Claim.Name, Open: o.Parts, Reason: o.Reason,
		Values: map[string]string{}, RuleValues: map[string]string{},
	}
	if o.Source.Pos().Known() {
		j.At = o.Source.Pos().String()
	}
	for _, b := range o.Values {
		if b.OfRule {
			j.RuleValues[b.Variable] = b.Value
		} else {
			j.Values[b.Variable] = b.Value
		}
	}
	return j
}

func newAttackJSON(a *attack.Attack) *attackJSON {
	message := func(r history.Record) messageJSON {
		return messageJSON{r.Time.Seconds(), r.By, r.Tuple.Node(), r.Tuple.String(), slices.Contains(a.Dishonest, r.By)}
	}
	j := &attackJSON{a.Nodes, append([]value.Value{}, a.Dishonest...), []string{}, []messageJSON{}, message(a.Broken), a.String()}
	for _, fact := range a.Facts {
		if fact.By == value.None {
			j.Topology = append(j.Topology, attack.Statement(fact))
		}
	}
	for _, m := range a.Messages {
		j.Messages = append(j.Messages, message(m))
	}
	return j
}

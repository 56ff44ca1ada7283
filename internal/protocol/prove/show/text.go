// Package show writes the result of a protocol's proof as text, JSON or HTML.
package show

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/history"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/attack"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Write writes a result in the output's format.
func Write(out report.Output, result *prove.Result) error {
	switch out.Format {
	case report.JSON:
		return writeJSON(out.To, result)
	case report.HTML:
		return writeHTML(out.To, result)
	default:
		t := &text{color: out.Color}
		t.result(result)
		_, err := io.WriteString(out.To, t.String())
		return err
	}
}

type text struct {
	strings.Builder
	color bool
}

func (t *text) linef(indent int, format string, args ...any) {
	line := source.InertLine(source.Printable(fmt.Sprintf(format, args...)))
	t.WriteString(strings.Repeat(" ", indent) + line + "\n")
}

func (t *text) heading(status verdict.Verdict, rest string) {
	word := fmt.Sprintf("%-8s", strings.ToUpper(status.String()))
	if t.color {
		word = "\x1b[1;" + [...]string{verdict.Proved: "32", verdict.Unknown: "33", verdict.Failed: "31"}[status] + "m" + word + "\x1b[0m"
	}
	t.WriteString(word + " " + source.Printable(rest) + "\n")
}

func (t *text) result(result *prove.Result) {
	told := map[string]string{} // the claim under which each scenario was shown
	for _, c := range claims(result) {
		t.heading(c.Status, c.Name+"  "+summary(c))
		for _, w := range c.Warnings {
			t.linef(2, "warning: %s", w)
		}
		switch {
		case c.Status == verdict.Failed && (!c.Invariant || told[c.Attack.String()] == ""):
			t.attack(c)
			told[c.Attack.String()] = c.Name
		case c.Status == verdict.Failed:
			t.linef(2, "The attack on %s makes it false of %s", told[c.Attack.String()], abbreviate(c.Attack).tuple(c.Attack.Broken.Tuple))
		case c.Status == verdict.Unknown:
			t.unknown(c, result.Nodes)
		}
	}
	t.notes("Assumptions", result.Assumptions)
	t.notes("Warnings", result.Warnings)
}

func claims(result *prove.Result) []*prove.Claim {
	return slices.Concat(result.Properties, result.Invariants)
}

func summary(c *prove.Claim) string {
	switch c.Status {
	case verdict.Failed:
		return "by an attack on " + counted(len(c.Attack.Nodes), "node")
	case verdict.Proved:
		return counted(len(c.Obligations), "obligation")
	default:
		return fmt.Sprintf("%d of %s open", len(open(c)), counted(len(c.Obligations), "obligation"))
	}
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func open(c *prove.Claim) []prove.Obligation {
	return slices.DeleteFunc(slices.Clone(c.Obligations), func(o prove.Obligation) bool { return o.Status == verdict.Proved })
}

func (t *text) notes(title string, notes []source.Note) {
	if len(notes) > 0 {
		t.WriteString("\n" + title + "\n")
	}
	for _, n := range notes {
		t.linef(2, "%s", n)
	}
}

func (t *text) unknown(c *prove.Claim, nodes int) {
	for _, line := range explanation(c, nodes) {
		t.linef(2, "%s", line)
	}
}

// explanation says why a claim is unknown. An invariant's open obligations are spelled out under that invariant alone.
func explanation(c *prove.Claim, nodes int) (lines []string) {
	for _, o := range open(c) {
		where := o.Source.Label()
		if o.Source.Pos().Known() {
			where = fmt.Sprintf("%s (%s)", where, o.Source.Pos())
		}
		if o.Claim != c.Property {
			lines = append(lines, fmt.Sprintf("%s is open at %s", o.Claim.Name, where))
			continue
		}
		lines = append(lines, "Open at "+where)
		if o.Reason != "" {
			lines = append(lines, "  no answer:    "+o.Reason)
		}
		for _, part := range o.Parts {
			lines = append(lines, "  not shown:    "+part)
		}
		if values := bindings(o.Values, false); values != "" {
			lines = append(lines, "  where:        "+values)
		}
		if values := bindings(o.Values, true); values != "" {
			lines = append(lines, "  in the rule:  "+values)
		}
	}
	if len(open(c)) == 0 {
		lines = append(lines, "It leans on an invariant that is not proved.")
	}
	if nodes > 0 {
		lines = append(lines, fmt.Sprintf("No attack was found on up to %s. An invariant may be missing, or too weak.", counted(nodes, "node")))
	}
	return lines
}

func bindings(values []prove.Binding, ofRule bool) string {
	var each []string
	for _, b := range values {
		if b.OfRule == ofRule {
			each = append(each, b.Variable+" = "+b.Value)
		}
	}
	return strings.Join(each, ", ")
}

func (t *text) attack(c *prove.Claim) {
	story := tell(c)
	t.linef(2, "Dishonest: %s", story.Dishonest)
	if len(story.Topology) > 0 {
		t.linef(2, "Topology")
	}
	for _, fact := range story.Topology {
		t.linef(4, "%s", fact)
	}
	if len(story.Messages) > 0 {
		t.linef(2, "Messages")
	}
	for _, m := range story.Messages {
		forged := ""
		if m.Forged {
			forged = "  forged"
		}
		t.linef(4, "%s  %s -> %s  %s%s", m.Time, m.From, m.To, m.Tuple, forged)
	}
	t.linef(2, "At %s %s derives %s,", story.End.Time, story.End.From, story.End.Tuple)
	t.linef(2, "of which this is false: %s", c.Formula)
	for _, line := range story.Legend {
		t.linef(4, "%s", line)
	}
}

// story is an attack in the words that the text and the page share.
type story struct {
	Nodes, Topology, Legend []string
	Dishonest               string
	Messages                []step
	End                     step
}

type step struct {
	Time, From, To, Tuple string
	Forged                bool
}

func tell(c *prove.Claim) story {
	a, short := c.Attack, abbreviate(c.Attack)
	s := story{Nodes: names(a.Nodes), Dishonest: strings.Join(names(a.Dishonest), ", ")}
	if len(a.Dishonest) == 0 {
		s.Dishonest = "no node"
	}
	for _, fact := range a.Facts {
		if fact.By == value.None {
			s.Topology = append(s.Topology, attack.Statement(fact))
		}
	}
	stepOf := func(r history.Record) step {
		time := fmt.Sprintf("%.2f s", r.Time.Seconds())
		return step{time, r.By.String(), r.Tuple.Node().String(), short.tuple(r.Tuple), slices.Contains(a.Dishonest, r.By)}
	}
	for _, m := range a.Messages {
		s.Messages = append(s.Messages, stepOf(m))
	}
	s.End, s.Legend = stepOf(a.Broken), short.legend
	return s
}

func names(nodes []value.Value) []string {
	all := make([]string, len(nodes))
	for i, n := range nodes {
		all[i] = n.String()
	}
	return all
}

// abbreviations gives each signature and MAC a short name, so that a reader can follow one from message to message.
type abbreviations struct {
	names  map[value.Value]string
	legend []string
}

func abbreviate(a *attack.Attack) *abbreviations {
	short := &abbreviations{names: map[value.Value]string{}}
	for _, m := range a.Messages {
		short.tuple(m.Tuple)
	}
	return short
}

func (a *abbreviations) tuple(t value.Tuple) string {
	args := a.values(t.Args)
	args[t.Location] = "@" + args[t.Location]
	return t.Relation + "(" + strings.Join(args, ", ") + ")"
}

func (a *abbreviations) values(values []value.Value) []string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = a.value(v)
	}
	return texts
}

func (a *abbreviations) value(v value.Value) string {
	message, key := v.Parts()
	switch {
	case v.Kind() == value.KindList:
		return "[" + strings.Join(a.values(v.Items()), ", ") + "]"
	case message == value.None:
		return v.String()
	case a.names[v] == "":
		name, function := "Sig", "f_sign"
		if v.Kind() == value.KindMAC {
			name, function = "Mac", "f_mac"
		}
		made := fmt.Sprintf("%s(%s, %s)", function, a.value(message), a.value(key))
		a.names[v] = fmt.Sprint(name, len(a.names)+1)
		a.legend = append(a.legend, a.names[v]+" = "+made)
	}
	return a.names[v]
}

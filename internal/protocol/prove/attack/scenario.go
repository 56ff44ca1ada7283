package attack

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/history"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Scenario is a topology, who in it is dishonest, and what they send.
type Scenario struct {
	Nodes, Dishonest []value.Value
	// Facts holds the rows of the topology, and then all that has a time.
	Facts []*syntax.Fact
}

// Attack is a scenario that the engine has run, and that broke a claim.
type Attack struct {
	*Scenario
	// Messages holds what nodes sent to each other until the claim was broken, each the first time.
	Messages []history.Record
	// Broken is the tuple of which the claim is false.
	Broken history.Record
}

// String writes the scenario as a program.
func (s *Scenario) String() string {
	var text strings.Builder
	for _, name := range s.Dishonest {
		fmt.Fprintf(&text, "dishonest %s.\n", name)
	}
	for _, fact := range s.Facts {
		text.WriteString(Statement(fact) + "\n")
	}
	return text.String()
}

// Statement writes a fact of a scenario.
func Statement(fact *syntax.Fact) string {
	text := fact.Tuple.String()
	if fact.Delete {
		text = "delete " + text
	}
	if fact.Time > 0 {
		text = fmt.Sprintf("at %d %s", fact.Time/time.Second, text)
	}
	if fact.By != value.None {
		text += " by " + fact.By.String()
	}
	return text + "."
}

// gaps returns the times to leave between inputs. What follows from one must be over before the next, which takes longer with
// timers, but soft state must not have expired by then.
func (s *search) gaps() []time.Duration {
	var period time.Duration
	for _, r := range s.program.Rules {
		if r.Timer != nil {
			period = max(period, r.Timer.Period, r.Timer.Delay)
		}
	}
	if period == 0 || len(s.inputs) == 0 {
		return []time.Duration{time.Second}
	}
	period = period.Truncate(time.Second)
	return []time.Duration{time.Second, period + time.Second, time.Duration(len(s.nodes))*period + time.Second}
}

func (s *search) scenario(bothWays bool, gap time.Duration) *Scenario {
	scenario := &Scenario{}
	for _, n := range s.nodes {
		scenario.Nodes = append(scenario.Nodes, n.name)
		if n.honesty.role == dishonest {
			scenario.Dishonest = append(scenario.Dishonest, n.name)
		}
	}
	slices.SortFunc(scenario.Nodes, value.Compare)
	slices.SortFunc(scenario.Dishonest, value.Compare)
	rows := map[string]value.Tuple{}
	for _, t := range s.facts {
		rows[t.value().String()] = t.value()
	}
	for _, t := range s.facts {
		goesBack := func(u tuple) bool {
			return u.relation == t.relation && identical(u.args[0], t.args[1]) && identical(u.args[1], t.args[0])
		}
		if bothWays && t.relation == s.link() && !slices.ContainsFunc(s.facts, goesBack) {
			back := t.value()
			back.Args[0], back.Args[1] = back.Args[1], back.Args[0]
			rows[back.String()] = back
		}
	}
	for _, text := range slices.Sorted(maps.Keys(rows)) {
		scenario.Facts = append(scenario.Facts, &syntax.Fact{Tuple: rows[text]})
	}
	var sequence []*input
	for _, each := range s.inputs {
		sequence = s.history(each, sequence)
	}
	for i, each := range sequence {
		fact := &syntax.Fact{Time: time.Duration(i+1) * gap, Tuple: each.value(), Delete: each.deletes}
		if each.forged {
			fact.By = each.by.value()
		}
		scenario.Facts = append(scenario.Facts, fact)
	}
	return scenario
}

func (t tuple) value() value.Tuple {
	return value.Tuple{Relation: t.relation.Name, Args: values(t.args), Location: t.relation.Location}
}

// addTo returns a copy of a program with the scenario in it.
func (s *Scenario) addTo(program *syntax.Program) *syntax.Program {
	whole := *program
	whole.Facts, whole.Dishonest = slices.Concat(program.Facts, s.Facts), slices.Concat(program.Dishonest, s.Dishonest)
	return &whole
}

// Runs have the seed that "protocol run" has, and limits that a program which runs away soon meets.
var (
	quickRun = engine.Options{Seed: 1, MaxSteps: 10_000, MaxRows: 20_000}
	finalRun = engine.Options{Seed: 1, MaxSteps: 1_000_000, MaxRows: 1_000_000}
)

// withNamedSenders has each forged message sent by the first dishonest node that it names, which is easier to follow.
func (s *Scenario) withNamedSenders() *Scenario {
	plainer := &Scenario{Nodes: s.Nodes, Dishonest: s.Dishonest}
	for _, fact := range s.Facts {
		changed := *fact
		i := slices.IndexFunc(fact.Tuple.Args, func(arg value.Value) bool { return slices.Contains(s.Dishonest, arg) })
		if fact.By != value.None && i >= 0 {
			changed.By = fact.Tuple.Args[i]
		}
		plainer.Facts = append(plainer.Facts, &changed)
	}
	return plainer
}

// Confirm reads a scenario back from its text, and runs that as a user would. It returns nil unless that breaks the claim.
func Confirm(ctx context.Context, program *syntax.Program, claim *syntax.Property, scenario *Scenario) *Attack {
	file, err := source.Decode("the scenario of the attack", scenario.String())
	if err != nil {
		return nil
	}
	whole, err := syntax.Parse(append(slices.Clone(program.Files), file)...)
	if err != nil {
		return nil
	}
	i := slices.IndexFunc(whole.Properties, func(p *syntax.Property) bool { return p.Name == claim.Name })
	return replay(context.WithoutCancel(ctx), whole, whole.Properties[i], scenario, finalRun)
}

// replay returns the attack, if the run breaks the claim and meets the assumptions.
// The engine ends a run in which the dishonest nodes send what they could not have made.
func replay(ctx context.Context, whole *syntax.Program, claim *syntax.Property, scenario *Scenario, options engine.Options) *Attack {
	whole.Properties = []*syntax.Property{claim}
	run, err := engine.New(whole, options)
	if err != nil {
		return nil
	}
	result, err := run.Finish(ctx)
	if err != nil || len(result.Violations) == 0 {
		return nil
	}
	if unmet, err := run.History().Unmet(ctx); err != nil || len(unmet) > 0 {
		return nil
	}
	// The program's own facts may bring more nodes.
	nodes := slices.Compact(slices.SortedFunc(slices.Values(slices.Concat(scenario.Nodes, result.Nodes)), value.Compare))
	found := &Attack{Scenario: &Scenario{nodes, scenario.Dishonest, scenario.Facts}, Broken: result.Violations[0].Record}
	for _, name := range slices.Sorted(maps.Keys(whole.Relations)) {
		for _, r := range run.History().Records(name) {
			if r.By != r.Tuple.Node() && r.Time <= found.Broken.Time {
				found.Messages = append(found.Messages, r)
			}
		}
	}
	slices.SortStableFunc(found.Messages, func(a, b history.Record) int { return cmp.Compare(a.Time, b.Time) })
	return found
}

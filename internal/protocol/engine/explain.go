package engine

import (
	"slices"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// Source says what made a tuple.
type Source string

// The sources.
const (
	ByRule   Source = "rule"
	ByFact   Source = "fact"
	ByTimer  Source = "timer"
	Deletion Source = "deletion"
	Forgery  Source = "dishonest node"
)

// Derivation says how a tuple came to be. Derivations share their premises, and have no cycles.
type Derivation struct {
	Tuple  value.Tuple
	Source Source
	// Rule is set for ByRule. Node is where it fired.
	Rule *syntax.Rule
	Node value.Value
	Time time.Duration
	// Among is how many rows an aggregate was taken over.
	Among    int
	Premises []*Derivation

	relation *relation
	action   action
	// group is set if an aggregate over a table made the tuple.
	group *place
}

// derivationCost is how many rows a derivation counts as. Derivations hold on to each other, so the cost is never given back.
const derivationCost = 2

func (e *Engine) given(r *relation, args []value.Value, source Source) *Derivation {
	if !e.options.Explain {
		return nil
	}
	e.occupy(derivationCost)
	return &Derivation{Tuple: r.tuple(args), Source: source, Node: args[r.location], Time: e.now, relation: r, action: pin}
}

// derivation describes the match that a plan has found, or is nil in a run that does not explain.
func (e *Engine) derivation(p *plan, args []value.Value) *Derivation {
	if !e.options.Explain {
		return nil
	}
	d := e.given(p.rule.head.relation, args, ByRule)
	d.Rule, d.Node, d.action = p.rule.written, p.node.name, p.action()
	for i, a := range p.rule.atoms {
		if a.isEvent() {
			d.Premises = append(d.Premises, p.cause)
		} else {
			d.Premises = append(d.Premises, p.node.tables[a.relation.id].reason(p.matched[i]))
		}
	}
	return d
}

func (e *Engine) countedNone(p *plan, args []value.Value) *Derivation {
	d := e.given(p.rule.head.relation, args, ByRule)
	if d != nil {
		d.Rule, d.Node, d.Premises = p.rule.written, p.node.name, []*Derivation{p.cause}
	}
	return d
}

func (e *Engine) aggregated(p place, winner []value.Value) *Derivation {
	a, g := p.table.relation.aggregate, &p.table.groups.states[p.id]
	d := e.given(a.head, winner, ByRule)
	if d == nil {
		return nil
	}
	d.Rule, d.Among, d.group = p.table.reason(g.best).Rule, g.count, &p
	d.action = addition(p.table.relation.recursion != nil)
	d.Premises = e.candidates(p)
	return d
}

// candidates returns the derivations of those that make a group's head: the best one, or all that are counted.
func (e *Engine) candidates(p place) []*Derivation {
	if p.table.relation.aggregate.Kind != syntax.Count {
		return []*Derivation{p.table.reason(p.table.groups.states[p.id].best)}
	}
	var all []*Derivation
	e.members(p, func(id rowID) { all = append(all, p.table.reason(id)) })
	slices.Reverse(all)
	return all
}

// note keeps a row's list of derivations in step with its counts.
func (t *table) note(id rowID, a action, why *Derivation) {
	if t.reasons == nil {
		t.reasons = map[rowID][]*Derivation{}
	}
	reasons := t.reasons[id]
	switch a {
	case pin:
		reasons = append(slices.DeleteFunc(reasons, func(d *Derivation) bool { return d.action == pin }), why)
	case addFirm, addLoose:
		reasons = append(reasons, why)
	case dropFirm, dropLoose:
		if i := slices.IndexFunc(reasons, why.sameMatch); i >= 0 {
			reasons = slices.Delete(reasons, i, i+1)
		}
	default:
	}
	t.reasons[id] = reasons
}

func (d *Derivation) sameMatch(other *Derivation) bool {
	return d.Rule == other.Rule && slices.EqualFunc(d.Premises, other.Premises, func(a, b *Derivation) bool {
		return slices.Equal(a.Tuple.Args, b.Tuple.Args)
	})
}

// reason returns a derivation of a row that does not rest on the row: one from outside its recursion, or else the oldest.
func (t *table) reason(id rowID) *Derivation {
	reasons := t.reasons[id]
	i := slices.IndexFunc(reasons, func(d *Derivation) bool { return d.action == addFirm || d.action == pin && t.rows[id].pinned })
	if i < 0 {
		i = slices.IndexFunc(reasons, func(d *Derivation) bool { return d.action == addLoose })
	}
	if i >= 0 {
		return reasons[i]
	}
	// The row is on its way out, and is wanted only to tell which derivations go with it.
	return &Derivation{Tuple: t.relation.tuple(t.args(id)), Source: Deletion, relation: t.relation, action: pin}
}

// Explain returns how each row that matches a pattern is derived now. The run must have had Options.Explain.
func (e *Engine) Explain(pattern *syntax.Atom) []*Derivation {
	x := explainer{Engine: e, done: map[*Derivation]*Derivation{}, above: map[*Derivation]bool{}}
	var found []*Derivation
	for _, args := range e.Rows(pattern.Name) {
		if syntax.Match(pattern.Args, args, syntax.Bindings{}) {
			found = append(found, x.rewrite(x.current(e.named[pattern.Name], args), true, 0))
		}
	}
	return found
}

type explainer struct {
	*Engine
	done map[*Derivation]*Derivation
	// above holds those that are being rewritten. While retractions are under way, a row can seem to rest on itself.
	above map[*Derivation]bool
}

// current returns the derivation that a row has now, or nil if the row has gone.
func (x explainer) current(r *relation, args []value.Value) *Derivation {
	t := x.nodes[args[r.location]].tables[r.id]
	if t == nil {
		return nil
	}
	id := t.find(args)
	if id == noRow || !t.rows[id].visible {
		return nil
	}
	return t.reason(id)
}

// stillMakes reports whether a group is at rest, with the head that d derives. A run that a limit ended may have left it otherwise.
func (p *place) stillMakes(d *Derivation) bool {
	g := &p.table.groups.states[p.id]
	return g.why == d && g.winner != nil && g.best != noRow && g.best == g.chosen && !g.dirty
}

// deepestExplanation bounds the recursion of rewrite. Soft state has a chain of causes as long as the run.
const deepestExplanation = 10000

// rewrite leaves out the engine's own relations. While standing is true, d holds now, and its premises are explained as
// they hold now. Below an event they are explained as they held then.
func (x explainer) rewrite(d *Derivation, standing bool, depth int) *Derivation {
	if known := x.done[d]; known != nil {
		return known
	}
	x.above[d] = true
	defer delete(x.above, d)
	made := *d
	made.Premises = nil
	standing = standing && d.action.reliable()
	premises := d.Premises
	if standing && d.group != nil && d.group.stillMakes(d) {
		premises = x.candidates(*d.group)
		made.Rule = premises[0].Rule // another rule's candidate may have taken over
		made.Among = d.group.table.groups.states[d.group.id].count
	}
	for _, premise := range premises {
		if depth == deepestExplanation {
			break
		}
		stands := false
		if standing {
			if now := x.current(premise.relation, premise.Tuple.Args); now != nil && !x.above[now] {
				premise, stands = now, true
			}
		}
		below := x.rewrite(premise, stands, depth+1)
		if premise.relation.declared == nil && premise.Source == ByRule {
			made.Premises = append(made.Premises, below.Premises...)
		} else {
			made.Premises = append(made.Premises, below)
		}
	}
	for _, premise := range made.Premises {
		made.Time = max(made.Time, premise.Time) // the row may be older than the derivation that it has now
	}
	x.done[d] = &made
	return &made
}

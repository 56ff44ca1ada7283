package engine

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// change is what has happened to the tuple that starts a plan.
type change uint8

const (
	appeared change = iota
	vanished
	refreshed
)

// plan finds the matches of a rule's body that use one tuple, in one place of the body.
type plan struct {
	rule *rule
	// trigger is that place.
	trigger int
	start   func(args []value.Value)
	// recursive says that the head may rest on itself through this rule.
	recursive bool

	// These describe the run of the plan that is under way.
	node    *node
	change  change
	matched []rowID
	cause   *Derivation
	// results holds the heads of an aggregate over one event.
	results []result
	// none computes the head of a count that finds nothing, if the event alone gives its other columns.
	none func(args []value.Value) []value.Value
}

type result struct {
	args []value.Value
	why  *Derivation
}

// stage is a part of a plan. It calls next for each way to go on.
type stage func(next func()) func()

func (c *compiler) addPlans(r *rule) {
	event := slices.IndexFunc(r.atoms, atom.isEvent)
	for i, a := range r.atoms {
		if event >= 0 && i != event {
			continue
		}
		p := c.plan(r, i)
		if a.deleted {
			a.relation.onGone = append(a.relation.onGone, p)
		} else {
			a.relation.onChange = append(a.relation.onChange, p)
		}
	}
}

// plan joins next the atom with the most known columns, and applies each condition as soon as it can be.
func (c *compiler) plan(r *rule, trigger int) *plan {
	p := &plan{rule: r, trigger: trigger, recursive: r.recursive(), matched: make([]rowID, len(r.atoms))}
	known := cells{}
	matchTrigger := c.rowMatcher(r.atoms[trigger].args, nil, known)
	stages, waiting := c.conditions(slices.Clone(r.conditions), known, true)
	var left []int
	for i := range r.atoms {
		if i != trigger {
			left = append(left, i)
		}
	}
	for len(left) > 0 {
		best := slices.MaxFunc(left, func(a, b int) int {
			return len(knownColumns(r.atoms[a], known)) - len(knownColumns(r.atoms[b], known))
		})
		left = slices.DeleteFunc(left, func(i int) bool { return i == best })
		stages = append(stages, c.join(p, best, known))
		var more []stage
		more, waiting = c.conditions(waiting, known, true)
		stages = append(stages, more...)
	}
	run := chain(stages, c.conclusion(p, known))
	p.start = func(args []value.Value) {
		if matchTrigger(args) {
			run()
		}
	}
	if r.perEvent != nil && r.perEvent.Kind == syntax.Count {
		p.none = c.countOfNone(r, trigger)
	}
	return p
}

func chain(stages []stage, last func()) func() {
	for _, s := range slices.Backward(stages) {
		last = s(last)
	}
	return last
}

func knownColumns(a atom, known cells) []int {
	var columns []int
	for i, arg := range a.args {
		if known.know(arg) {
			columns = append(columns, i)
		}
	}
	return columns
}

// rowMatcher matches the columns of a row, but for those that an index has seen to.
func (c *compiler) rowMatcher(patterns []syntax.Expr, skipped []int, known cells) func([]value.Value) bool {
	var columns []int
	var matchers []matcher
	for i, pattern := range patterns {
		if !slices.Contains(skipped, i) {
			columns = append(columns, i)
			matchers = append(matchers, c.matcher(pattern, known))
		}
	}
	return func(args []value.Value) bool {
		for i, match := range matchers {
			if !match(args[columns[i]]) {
				return false
			}
		}
		return true
	}
}

// conditions compiles those that can be applied now, and returns the rest. If solve is set, the test X == Y + 1
// gives X its value before an atom does, so that an index can find that atom's rows.
func (c *compiler) conditions(waiting []syntax.Condition, known cells, solve bool) (stages []stage, rest []syntax.Condition) {
	for _, condition := range waiting {
		target, e := condition.Var, condition.Expr
		if test, ok := e.(*syntax.Binary); ok && solve && target == nil && test.Op == value.Equal {
			if v, ok := test.Left.(*syntax.Var); ok && known[v.Name] == nil && !assigns(waiting, v) {
				target, e = v, test.Right
			}
		}
		if !known.know(e) {
			rest = append(rest, condition)
			continue
		}
		result := c.expr(e, known)
		accept := matcher(func(v value.Value) bool { return v == value.True })
		if target != nil {
			accept = c.matcher(target, known)
		}
		stages = append(stages, func(next func()) func() {
			return func() {
				if v := result(); v != value.None && accept(v) {
					next()
				}
			}
		})
	}
	if len(stages) > 0 && len(rest) > 0 {
		var more []stage
		more, rest = c.conditions(rest, known, solve)
		stages = append(stages, more...)
	}
	return stages, rest
}

func assigns(conditions []syntax.Condition, v *syntax.Var) bool {
	return slices.ContainsFunc(conditions, func(c syntax.Condition) bool { return c.Var != nil && c.Var.Name == v.Name })
}

func (c *compiler) join(p *plan, place int, known cells) stage {
	a, trigger := p.rule.atoms[place], p.rule.atoms[p.trigger]
	columns := knownColumns(a, known)
	which := a.relation.indexOn(columns)
	keys := make([]compute, len(columns))
	for i, column := range columns {
		keys[i] = c.expr(a.args[column], known)
	}
	match := c.rowMatcher(a.args, columns, known)
	probe := make([]value.Value, len(a.args))
	// A match that uses the new row in two places must be found once. The plan of its first place finds it.
	skipsTrigger := place < p.trigger && a.relation == trigger.relation && !trigger.isEvent()
	e := c.Engine
	return func(next func()) func() {
		return func() {
			t := p.node.tables[a.relation.id]
			if t == nil {
				return
			}
			for i, key := range keys {
				probe[columns[i]] = key()
			}
			for id := t.first(which, probe); id != noRow; id = t.next(which, id, probe) {
				e.spend(1)
				if t.rows[id].visible && (!skipsTrigger || id != p.matched[p.trigger]) && match(t.args(id)) {
					p.matched[place] = id
					next()
				}
			}
		}
	}
}

// conclusion computes the head, and sends it on its way.
func (c *compiler) conclusion(p *plan, known cells) func() {
	r, e := p.rule, c.Engine
	exprs := r.head.args
	if r.broadcasts() {
		exprs = slices.Clone(exprs)
		exprs[r.head.relation.location] = r.written.Site
	}
	columns := c.exprs(exprs, known)
	args := make([]value.Value, len(columns))
	return func() {
		if !fill(args, columns) {
			return
		}
		switch {
		case r.perEvent != nil:
			e.occupy(1)
			p.results = append(p.results, result{slices.Clone(args), e.derivation(p, args)})
		case r.broadcasts():
			for _, neighbor := range e.neighbors(p.node) {
				args[r.head.relation.location] = neighbor
				e.emit(p.node, p.action(), r.head.relation, args, e.derivation(p, args))
			}
		default:
			e.emit(p.node, p.action(), r.head.relation, args, e.derivation(p, args))
		}
	}
}

// countOfNone compiles the part of a rule that the event alone decides.
func (c *compiler) countOfNone(r *rule, trigger int) func([]value.Value) []value.Value {
	known := cells{}
	match := c.rowMatcher(r.atoms[trigger].args, nil, known)
	stages, _ := c.conditions(slices.Clone(r.conditions), known, false)
	exprs := slices.Clone(r.written.Head.Args)
	exprs[r.perEvent.Column] = &syntax.Const{Value: value.Int(0)}
	if !known.know(exprs...) {
		return nil
	}
	columns := c.exprs(exprs, known)
	head := make([]value.Value, len(columns))
	var defined bool
	run := chain(stages, func() { defined = fill(head, columns) })
	return func(args []value.Value) []value.Value {
		defined = false
		if match(args) {
			run()
		}
		if !defined {
			return nil
		}
		return head
	}
}

// wants reports whether the rule has anything to do about a change.
func (p *plan) wants(c change) bool {
	head := p.rule.head.relation
	switch c {
	case vanished:
		return p.rule.maintained
	case refreshed:
		return !p.rule.maintained || head.lifetime > 0 || head.relaysRefresh
	default:
		return true
	}
}

// action is what a match does to the head.
func (p *plan) action() action {
	switch r := p.rule; {
	case r.head.relation.event:
		return signal
	case r.final && r.written.Delete:
		return erase
	case !r.maintained:
		return pin
	case p.change == refreshed:
		return refresh
	case p.change == vanished:
		return retraction(p.recursive)
	}
	return addition(p.recursive)
}

// fire runs the plans that start from a tuple. id is its row, or noRow for an event.
func (e *Engine) fire(n *node, plans []*plan, c change, id rowID, args []value.Value, cause *Derivation) {
	for _, p := range plans {
		if !p.wants(c) {
			continue
		}
		p.node, p.change, p.matched[p.trigger], p.cause = n, c, id, cause
		e.running = p.rule.written
		p.start(args)
		if p.rule.perEvent != nil {
			e.aggregateEvent(p, args)
		}
	}
}

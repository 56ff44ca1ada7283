package engine

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// relation is one of the program's, or one that the engine adds: a timer, the candidates of an aggregate,
// or what one end of a link sends to the other for a body that spans both.
type relation struct {
	id              int
	name            string
	arity, location int
	event           bool
	// declared is nil for a relation that the engine adds.
	declared *syntax.Relation
	lifetime time.Duration
	size     int
	// relaysRefresh marks what carries soft rows across a link.
	relaysRefresh bool

	// indexed holds the columns of each index, without the location. keyIndex is 0 if the key is the whole row.
	indexed  [][]int
	keyIndex int
	// onChange holds the plans that start from a row or an event of this relation, and onGone those of "delete NAME(...)".
	onChange, onGone []*plan
	// aggregate is set if the rows are candidates.
	aggregate *aggregate
	// recursion is nil unless a row may rest on rows of the same relation.
	recursion *recursion
	// stratum is higher than that of each relation that it is derived from, outside its recursion.
	stratum int
}

// recursion is a set of relations that are derived from each other, without an event between them.
type recursion struct {
	// spansNodes says that one of its rules sends.
	spansNodes bool
	// checksLoops says that one of its rules tests f_member, as a path-vector protocol does.
	checksLoops bool
}

// indexOn returns the number of the index on some columns, and adds it if need be.
func (r *relation) indexOn(columns []int) int {
	columns = slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return column == r.location })
	i := slices.IndexFunc(r.indexed, func(other []int) bool { return slices.Equal(other, columns) })
	if i < 0 {
		i = len(r.indexed)
		r.indexed = append(r.indexed, columns)
	}
	return i
}

func (r *relation) tuple(args []value.Value) value.Tuple {
	return value.Tuple{Relation: r.name, Args: slices.Clone(args), Location: r.location}
}

// atom has only patterns: each call or operation has become a new variable and a test.
type atom struct {
	relation *relation
	args     []syntax.Expr
	deleted  bool
}

func (a atom) isEvent() bool { return a.deleted || a.relation.event }

// rule is a rule, or a half of one, whose body lies on one node.
type rule struct {
	written    *syntax.Rule
	head       atom
	atoms      []atom
	conditions []syntax.Condition
	// final is false for the half that sends its rows across a link.
	final bool
	// maintained says that the head goes when the body does.
	maintained bool
	// perEvent is set for an aggregate over what one event joins with.
	perEvent *aggregate
}

func (r *rule) broadcasts() bool { return r.final && r.written.Broadcast }

type timer struct {
	syntax.Timer
	relation *relation
	// numbered says that a rule uses the tick's number.
	numbered bool
	ticks    int
	due      time.Duration
}

func (t *timer) ended() bool { return t.Count > 0 && t.ticks >= t.Count }

// compiler turns a program into plans for one engine.
type compiler struct {
	*Engine
	functions map[*syntax.Function]*function
	fresh     int
}

func (e *Engine) compile() error {
	c := &compiler{Engine: e, functions: map[*syntax.Function]*function{}}
	for _, name := range slices.Sorted(maps.Keys(e.program.Relations)) {
		declared := e.program.Relations[name]
		r := c.addRelation(name, declared.Arity, declared.Location, declared.Event)
		r.declared, r.lifetime, r.size = declared, declared.Lifetime, declared.Size
		r.keyIndex = r.indexOn(declared.Key)
		e.named[name] = r
	}
	for _, written := range e.program.Rules {
		if err := c.addRule(written); err != nil {
			return err
		}
	}
	c.findRecursions()
	for _, r := range e.rules {
		c.addPlans(r)
	}
	return nil
}

func (c *compiler) addRelation(name string, arity, location int, event bool) *relation {
	r := &relation{id: len(c.relations), name: name, arity: arity, location: location, event: event}
	all := make([]int, arity)
	for i := range all {
		all[i] = i
	}
	r.indexOn(all)
	c.relations = append(c.relations, r)
	return r
}

func (c *compiler) newVar() *syntax.Var {
	c.fresh++
	return &syntax.Var{Name: fmt.Sprint("_#", c.fresh)}
}

// pattern names each wildcard, and moves each call or operation to a test.
func (c *compiler) pattern(e syntax.Expr, r *rule) syntax.Expr {
	switch e := e.(type) {
	case *syntax.Const:
		return e
	case *syntax.Var:
		if e.Name == syntax.Wildcard {
			return c.newVar()
		}
		return e
	case *syntax.Cons:
		return &syntax.Cons{Head: c.pattern(e.Head, r), Tail: c.pattern(e.Tail, r)}
	case *syntax.List:
		var list syntax.Expr = &syntax.Const{Value: value.Empty}
		for _, item := range slices.Backward(e.Items) {
			list = &syntax.Cons{Head: c.pattern(item, r), Tail: list}
		}
		return list
	}
	v := c.newVar()
	r.conditions = append(r.conditions, syntax.Condition{Expr: &syntax.Binary{Op: value.Equal, Left: v, Right: e}})
	return v
}

func (c *compiler) addRule(written *syntax.Rule) error {
	r := &rule{written: written, final: true, conditions: slices.Clone(written.Conditions)}
	r.head = atom{relation: c.named[written.Head.Name], args: written.Head.Args}
	var atOrigin []atom
	for _, a := range written.Atoms {
		made := atom{relation: c.named[a.Name], deleted: a.Deleted}
		if a.Name == syntax.Periodic {
			made.relation = c.timerOf(written, a).relation
		}
		for _, arg := range a.Args {
			made.args = append(made.args, c.pattern(arg, r))
		}
		if syntax.Same(a.Node(), written.Site) {
			r.atoms = append(r.atoms, made)
		} else {
			atOrigin = append(atOrigin, made)
		}
	}
	if written.Aggregate != nil && len(atOrigin) > 1 && slices.ContainsFunc(atOrigin, atom.isEvent) {
		return source.Errorf(written.Aggregate.Pos,
			"an aggregate over an event cannot join tables on two nodes; send the event to %s with a rule of its own", written.Site)
	}
	if atOrigin != nil {
		r.atoms = slices.Insert(r.atoms, 0, c.carry(written, atOrigin))
	}
	r.maintained = written.Event() == nil && !written.Delete && !written.Broadcast
	if written.Aggregate != nil {
		c.addAggregate(r)
	}
	r.maintained = r.maintained && !r.head.relation.event
	c.rules = append(c.rules, r)
	return nil
}

func variablesOf(atoms []atom) []syntax.Expr {
	var vars []syntax.Expr
	seen := map[string]bool{}
	for _, a := range atoms {
		for _, v := range syntax.Vars(a.args...) {
			if !seen[v.Name] {
				seen[v.Name] = true
				vars = append(vars, v)
			}
		}
	}
	return vars
}

// carry adds the rule that joins the atoms at one end of a link and sends the result to the other, and returns its head.
func (c *compiler) carry(written *syntax.Rule, atoms []atom) atom {
	others := slices.DeleteFunc(variablesOf(atoms), func(v syntax.Expr) bool { return syntax.Same(v, written.Site) })
	head := atom{args: append([]syntax.Expr{written.Site}, others...)}
	event := slices.ContainsFunc(atoms, atom.isEvent)
	head.relation = c.addRelation("body of "+written.Label, len(head.args), 0, event)
	head.relation.relaysRefresh = slices.ContainsFunc(atoms, func(a atom) bool { return a.relation.lifetime > 0 })
	c.rules = append(c.rules, &rule{written: written, head: head, atoms: atoms, maintained: !event})
	return head
}

// timerOf returns a rule's timer. Rules with the same one share its ticks, and so see the same tables.
func (c *compiler) timerOf(written *syntax.Rule, tick *syntax.Atom) *timer {
	i := slices.IndexFunc(c.timers, func(t *timer) bool { return t.Timer == *written.Timer })
	if i < 0 {
		i = len(c.timers)
		c.timers = append(c.timers, &timer{Timer: *written.Timer, relation: c.addRelation(syntax.Periodic, 2, 0, true)})
	}
	exprs := slices.Clone(written.Head.Args)
	for _, a := range written.Atoms {
		exprs = append(exprs, a.Args...)
	}
	for _, condition := range written.Conditions {
		exprs = append(exprs, condition.Expr)
	}
	number, isVar := tick.Args[1].(*syntax.Var)
	uses := slices.DeleteFunc(syntax.Vars(exprs...), func(v *syntax.Var) bool { return !isVar || v.Name != number.Name })
	if !isVar || number.Name != syntax.Wildcard && len(uses) > 1 {
		c.timers[i].numbered = true
	}
	return c.timers[i]
}

// addAggregate makes a rule derive candidates. The rules with one head and one aggregate share them, and so make one row.
func (c *compiler) addAggregate(r *rule) {
	a := &aggregate{Aggregate: r.written.Aggregate, written: r.written, head: r.head.relation}
	if a.Kind == syntax.Pref {
		a.prefer = c.function(a.Prefer)
	}
	if a.Kind == syntax.Count {
		// One more column keeps the matches of count<*> apart.
		match := &syntax.List{}
		if _, all := r.head.args[a.Column].(*syntax.Const); all {
			match.Items = append(variablesOf(r.atoms), &syntax.Const{Value: value.Int(int64(len(c.rules)))})
		}
		r.head.args = append(slices.Clone(r.head.args), match)
	}
	if !r.maintained {
		r.perEvent = a
		return
	}
	i := slices.IndexFunc(c.relations, func(other *relation) bool {
		b := other.aggregate
		return b != nil && b.head == a.head && b.Kind == a.Kind && b.Column == a.Column
	})
	if i < 0 {
		i = len(c.relations)
		candidates := c.addRelation("candidate for "+a.head.name, len(r.head.args), a.head.location, false)
		candidates.aggregate, candidates.relaysRefresh = a, a.head.lifetime > 0
		a.groupIndex = candidates.indexOn(a.Group)
	}
	r.head.relation = c.relations[i]
}

func (c *compiler) findRecursions() {
	g := simple.NewDirectedGraph()
	selfLoops := map[int64]bool{}
	depend := func(from, to *relation) {
		if from == to {
			selfLoops[int64(from.id)] = true
		} else {
			g.SetEdge(g.NewEdge(simple.Node(from.id), simple.Node(to.id)))
		}
	}
	for _, r := range c.relations {
		g.AddNode(simple.Node(r.id))
	}
	for _, r := range c.rules {
		if !r.maintained {
			continue
		}
		for _, a := range r.atoms {
			depend(a.relation, r.head.relation)
		}
		if a := r.head.relation.aggregate; a != nil {
			depend(r.head.relation, a.head)
		}
	}
	// Backward, each component comes after those that it is derived from.
	for _, component := range slices.Backward(topo.TarjanSCC(g)) {
		var shared *recursion
		if len(component) > 1 || selfLoops[component[0].ID()] {
			shared = &recursion{}
		}
		below := 0
		for _, member := range component {
			for sources := g.To(member.ID()); sources.Next(); {
				below = max(below, c.relations[sources.Node().ID()].stratum)
			}
		}
		for _, member := range component {
			r := c.relations[member.ID()]
			r.recursion, r.stratum = shared, below+1
		}
	}
	for _, r := range c.rules {
		if r.recursive() {
			shared := r.head.relation.recursion
			shared.spansNodes = shared.spansNodes || !r.final || r.written.Sends()
			shared.checksLoops = shared.checksLoops || testsMembership(r.conditions)
		}
	}
}

func (r *rule) recursive() bool {
	shared := r.head.relation.recursion
	return r.maintained && shared != nil && slices.ContainsFunc(r.atoms, func(a atom) bool { return a.relation.recursion == shared })
}

// testsMembership finds a loop check: f_member(Path, N) compared with something, where Path is a variable.
func testsMembership(conditions []syntax.Condition) bool {
	found := false
	for _, condition := range conditions {
		walkThroughCalls(condition.Expr, func(e syntax.Expr) {
			if call, ok := e.(*syntax.Call); ok && call.Name == "f_member" {
				_, isVar := call.Args[0].(*syntax.Var)
				found = found || isVar
			}
		})
	}
	return found
}

// walkThroughCalls is syntax.Walk, but also enters the program's own functions.
func walkThroughCalls(e syntax.Expr, visit func(syntax.Expr)) {
	syntax.Walk(e, func(part syntax.Expr) {
		visit(part)
		if call, ok := part.(*syntax.Call); ok && call.Function != nil {
			for _, each := range call.Function.Cases {
				walkThroughCalls(each.If, visit)
				walkThroughCalls(each.Return, visit)
			}
		}
	})
}

package attack

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/logic"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
)

// tuple is a row that the plan needs, and the node that derives or sends it.
type tuple struct {
	relation *syntax.Relation
	args     []*term
	by       *term
}

func (t tuple) node() *term { return t.args[t.relation.Location] }

func (t tuple) same(other tuple) bool {
	return t.relation == other.relation && slices.EqualFunc(t.args, other.args, identical)
}

func (s *search) newTuple(r *syntax.Relation, args []*term) tuple {
	if r.Sent {
		return tuple{r, args, s.fresh(node)}
	}
	return tuple{r, args, args[r.Location]}
}

// input is something that the scenario does at a time of its own.
type input struct {
	tuple
	forged, deletes bool
}

// obtain finds each way in which a tuple can come to be: an honest node derives it, or a dishonest one sends it.
func (s *search) obtain(t tuple, next func() bool) bool {
	if !s.cast(t.node(), node) {
		return false
	}
	if t.relation.Name == syntax.Periodic {
		return next()
	}
	if i := slices.IndexFunc(s.tuples, t.same); i >= 0 && !t.relation.Event && (t.by.resolved().role == node || identical(t.by, s.tuples[i].by)) {
		return s.unify(t.by, s.tuples[i].by) && next()
	}
	if !t.relation.Derived {
		return s.unify(t.by, t.node()) && s.give(t, next)
	}
	if t.relation.Sent && s.try(func() bool { return s.forge(t, next) }) {
		return true
	}
	return s.derive(t, next)
}

// derive finds each way in which an honest node can come by a tuple.
func (s *search) derive(t tuple, next func() bool) bool {
	if !s.cast(t.by, honest) || !s.cast(t.node(), node) {
		return false
	}
	record := func() bool {
		s.tuples = append(s.tuples, t)
		return next()
	}
	for _, source := range s.theory.Sources(t.relation) {
		stop := s.try(func() bool {
			switch {
			case source.Rule != nil:
				return s.useRule(source.Rule, t, record)
			case source.Fact != nil:
				for i, arg := range source.Fact.Tuple.Args {
					if !s.unify(t.args[i], constant(arg)) {
						return false
					}
				}
				return s.unify(t.by, t.node()) && record()
			}
			return s.unify(t.by, t.node()) && s.give(t, next)
		})
		if stop {
			return true
		}
	}
	return false
}

func (s *search) useRule(r *syntax.Rule, t tuple, next func() bool) bool {
	if r.Aggregate != nil && r.Sends() && r.Event() == nil { // the head's own node picks among what others send
		if !s.unify(t.by, t.node()) {
			return false
		}
		t.by = s.fresh(honest)
	}
	if r.Aggregate == nil || r.Aggregate.Kind != syntax.Count {
		body, ok := s.open(r, t)
		return ok && s.obtainAll(body, next)
	}
	// A count of n takes n rows of one group.
	var rows func(n int64) bool
	rows = func(n int64) bool {
		row := tuple{t.relation, slices.Clone(t.args), t.by}
		row.args[r.Aggregate.Column] = s.fresh(anything)
		body, ok := s.open(r, row)
		return ok && s.obtainAll(body, func() bool {
			return s.try(func() bool { return s.unify(t.args[r.Aggregate.Column], integer(n)) && next() }) || rows(n+1)
		})
	}
	return rows(1)
}

// goal is an atom of a body.
type goal struct {
	tuple
	deleted bool
}

// open applies a rule's head and conditions to a tuple, and returns the tuples that its body needs.
// Base tables come first, since they take no search, and the event last, since the rows must be there when it happens.
func (s *search) open(r *syntax.Rule, t tuple) (body []goal, ok bool) {
	vars := env{}
	if !s.spend(1) || !s.match(r.Head.Args, t.args, vars) || !s.match([]syntax.Expr{r.Site}, []*term{t.by}, vars) {
		return nil, false
	}
	for _, c := range r.Conditions {
		wanted := yes
		if c.Var != nil {
			wanted = s.eval(c.Var, vars)
		}
		if !s.match([]syntax.Expr{c.Expr}, []*term{wanted}, vars) {
			return nil, false
		}
	}
	for _, a := range r.Atoms {
		args, defined := s.evalAll(a.Args, vars)
		if !defined || !s.cast(args[a.Location], honest) {
			return nil, false
		}
		body = append(body, goal{s.newTuple(a.Relation, args), a.Deleted})
	}
	if link := s.link(); r.Broadcast && link != nil {
		row := s.freshRow(link.Arity)
		row[0], row[1] = t.by, t.node()
		body = append(body, goal{tuple: s.newTuple(link, row)})
	}
	slices.SortStableFunc(body, func(a, b goal) int { return a.turn() - b.turn() })
	return body, s.propagate()
}

func (g goal) turn() int {
	switch {
	case g.deleted || g.relation.Event:
		return 2
	case g.relation.Derived:
		return 1
	}
	return 0
}

func (s *search) obtainAll(goals []goal, next func() bool) bool {
	if len(goals) == 0 {
		return next()
	}
	return s.obtain(goals[0].tuple, func() bool {
		if goals[0].deleted && logic.Given(goals[0].relation) {
			s.inputs = append(s.inputs, &input{tuple: goals[0].tuple, deletes: true})
		}
		return s.obtainAll(goals[1:], next)
	})
}

// link returns the relation of links, if the program has one of the usual form.
func (s *search) link() *syntax.Relation {
	if r := s.program.Relations[logic.Link]; r != nil && r.Arity >= 2 && r.Location == 0 && !r.Event {
		return r
	}
	return nil
}

// give puts a row into the topology, with what the assumptions say must come with it.
func (s *search) give(t tuple, next func() bool) bool {
	if t.relation == s.link() && !s.cast(t.args[1], node) {
		return false
	}
	s.tuples = append(s.tuples, t)
	if t.relation.Event {
		s.inputs = append(s.inputs, &input{tuple: t})
	} else {
		s.facts = append(s.facts, t)
	}
	return s.assume(s.program.Assumptions, t, next)
}

// assume meets the assumptions of the form "TUPLE implies FORMULA" for a new row. All are checked again on the finished scenario.
func (s *search) assume(assumptions []*syntax.Assumption, t tuple, next func() bool) bool {
	const deepest = 3
	if len(assumptions) == 0 || s.assuming == deepest {
		return next()
	}
	rest := func() bool { return s.assume(assumptions[1:], t, next) }
	implication, ok := assumptions[0].Formula.(*syntax.Connective)
	if !ok || implication.Op != syntax.Implies {
		return rest()
	}
	when, ok := implication.Left.(*syntax.Derived)
	if !ok || when.Atom.Relation != t.relation || !s.surelyMatch(when.Atom.Args, t.args) {
		return rest()
	}
	vars := env{}
	s.match(when.Atom.Args, t.args, vars)
	s.assuming++
	return s.require(implication.Right, true, vars, func() bool {
		s.assuming--
		return rest()
	})
}

func (s *search) surelyMatch(patterns []syntax.Expr, terms []*term) bool {
	return s.surely(func(done func() bool) bool { return s.match(patterns, terms, env{}) && done() })
}

package attack

import (
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/logic"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// namedNode is a node of the topology. Its honesty is a variable that holds only a role.
type namedNode struct {
	name    value.Value
	honesty *term
}

func integer(n int64) *term { return constant(value.Int(n)) }

// finish settles all that a plan has left open: what forged messages are made from, the waiting calls, and the variables.
func (s *search) finish() bool {
	if !s.propagate() {
		return false
	}
	for _, n := range s.needs {
		if n.met.bound == nil && n.term.resolved().form != variable {
			return s.meet(n, s.finish)
		}
	}
	for _, c := range s.calls {
		if !c.waits() || c.guessed.bound != nil {
			continue
		}
		ways := s.guesses(c)
		for _, way := range ways {
			// A list may be guessed first, and its members afterwards.
			again := c.builtin() == "f_member" && c.args[0].open()
			if s.try(func() bool { return (again || s.unify(c.guessed, yes)) && way() && s.finish() }) {
				return true
			}
		}
		if len(ways) > 0 {
			return false
		}
	}
	if s.budget > 0 { // an earlier round has tried this plan
		return false
	}
	// One plan must not take all the time. Most groundings of a plan fail for the same reason.
	const mostSteps, mostScenarios = 2000, 8
	s.groundUntil, s.scenariosLeft = s.steps+mostSteps, mostScenarios
	return s.ground()
}

func (t *term) open() bool {
	_, tail := t.spine()
	return tail.form == variable
}

// ground gives each variable a value, nodes first. It tries a new node or name before one that is in use, since that is the more general.
func (s *search) ground() bool {
	if s.steps > s.groundUntil || s.scenariosLeft == 0 || len(s.nodes) > s.mostNodes || !s.respectKeys() || !s.propagate() {
		return false
	}
	if slices.ContainsFunc(s.absent, s.surely) {
		return false
	}
	var open []*term
	for _, t := range s.tuples {
		open = t.by.variables(open)
		for _, arg := range t.args {
			open = arg.variables(open)
		}
	}
	for _, c := range s.calls {
		for _, arg := range c.args {
			open = arg.variables(open)
		}
	}
	if len(open) == 0 {
		s.scenariosLeft--
		return s.secretsAreKept() && s.offer()
	}
	v := slices.MaxFunc(open, func(a, b *term) int { return s.urgency(a) - s.urgency(b) })
	for _, candidate := range s.candidates(v) {
		if s.try(func() bool { return s.unify(v, candidate) && s.ground() }) {
			return true
		}
	}
	return false
}

// urgency puts nodes first, and last the variables that a call will compute.
func (s *search) urgency(v *term) int {
	switch {
	case v.role >= node:
		return 2
	case slices.ContainsFunc(s.calls, func(c *call) bool { return c.waits() && c.result.resolved() == v }):
		return 0
	}
	return 1
}

func (s *search) candidates(v *term) (candidates []*term) {
	switch {
	case v.role >= node:
		names := honestNames
		if v.role == dishonest {
			names = dishonestNames
		}
		candidates = append(candidates, s.unusedName(names))
		for _, n := range s.nodes {
			candidates = append(candidates, constant(n.name))
		}
		return candidates
	case v.role == list:
		return []*term{empty, listOf([]*term{s.unusedName(dataNames)}, empty)}
	}
	numeric, tested := v.role == number, false
	for _, c := range s.calls {
		if c.waits() && slices.ContainsFunc(c.args, func(arg *term) bool { return arg.has(v) }) {
			b, ok := c.expr.(*syntax.Binary)
			numeric, tested = numeric || ok && b.Op != value.Equal && b.Op != value.NotEqual, true
		}
	}
	isCost := slices.ContainsFunc(s.facts, func(t tuple) bool { return t.relation.Name == logic.Link && t.args[len(t.args)-1].resolved() == v })
	if numeric || isCost {
		candidates = slices.Clone(s.numbers)
		if !tested {
			return candidates[:1]
		}
	}
	if v.role != number {
		s.named++
		candidates = append(candidates, constant(s.freeName(dataNames, s.named-1)))
	}
	return candidates
}

// The first letters of the names that a scenario makes up.
const (
	honestNames    = "abcdefgh"
	dishonestNames = "mnouvw"
	dataNames      = "pqrstxyz"
)

// freeName returns the nth name that starts with one of the letters, and that the program does not have.
func (s *search) freeName(letters string, n int) value.Value {
	for i := 0; ; i++ {
		text := string(letters[i%len(letters)])
		if i >= len(letters) {
			text += fmt.Sprint(i/len(letters) + 1)
		}
		if name := value.Name(text); !s.taken[name] {
			if n == 0 {
				return name
			}
			n--
		}
	}
}

func (s *search) unusedName(letters string) *term {
	for i := 0; ; i++ {
		name := s.freeName(letters, i)
		if !slices.ContainsFunc(s.nodes, func(n namedNode) bool { return n.name == name }) {
			return constant(name)
		}
	}
}

// respectKeys makes two rows of the topology equal if they have one key, since the second would replace the first.
func (s *search) respectKeys() bool {
	for i, a := range s.facts {
		for _, b := range s.facts[:i] {
			differs := func(column int) bool { return !identical(a.args[column], b.args[column]) }
			if a.relation == b.relation && !slices.ContainsFunc(a.relation.Key, differs) && !s.unifyAll(a.args, b.args) {
				return false
			}
		}
	}
	return true
}

// secretsAreKept holds the topology to what proofs assume of it: private keys and signatures are only in the columns meant for them.
func (s *search) secretsAreKept() bool {
	for _, t := range s.tuples {
		if t.relation.Derived {
			continue
		}
		for i := range t.args {
			for _, piece := range pieces(t.args[i : i+1]) {
				allowed := s.theory.Secrets.Certificates
				if piece.form == privateKey {
					allowed = s.theory.Secrets.Keys
				}
				if !slices.Contains(allowed, logic.Column{Relation: t.relation, Index: i}) {
					return false
				}
			}
		}
	}
	return true
}

// readConstants notes the program's names, which a scenario must not take, and the numbers that are worth trying.
func (s *search) readConstants(claim *syntax.Property) {
	numbers := []int64{1, 0, 2, -1}
	var note func(v value.Value)
	note = func(v value.Value) {
		s.taken[v] = true
		for _, item := range v.Items() {
			note(item)
		}
	}
	read := func(exprs ...syntax.Expr) {
		for _, e := range exprs {
			syntax.Walk(e, func(part syntax.Expr) {
				c, ok := part.(*syntax.Const)
				if !ok {
					return
				}
				note(c.Value)
				n, isNumber := c.Value.Int()
				for _, near := range []int64{n, n + 1, n - 1} {
					if isNumber && !slices.Contains(numbers, near) {
						numbers = append(numbers, near)
					}
				}
			})
		}
	}
	formulas := []syntax.Formula{claim.When, claim.Formula}
	for _, a := range s.program.Assumptions {
		formulas = append(formulas, a.Formula)
	}
	for _, f := range formulas {
		syntax.Reach(f, func(part syntax.Formula) { read(syntax.Terms(part)...) })
	}
	read(logic.Expressions(s.program)...)
	for _, fact := range s.program.Facts {
		for _, arg := range fact.Tuple.Args {
			note(arg)
		}
	}
	for _, n := range numbers {
		s.numbers = append(s.numbers, integer(n))
	}
}

package syntax

import (
	"fmt"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// mostErrors is how many mistakes are told at once.
const mostErrors = 20

type checker struct {
	*Program
	// keepsAll says that the program has no materialize statement, so that every relation is a table.
	keepsAll bool
	firstUse map[string]source.Pos
	// costs holds the operations in one call of each function, or 0 while they are being counted.
	costs map[*Function]int
	errs  []error
}

// each checks statements one by one, so that a mistake in one does not hide those in the others.
func each[Statement interface{ Position() source.Pos }](c *checker, statements []Statement, check func(Statement)) {
	for _, s := range statements {
		if err := guarded(s.Position(), func() { check(s) }); err != nil && len(c.errs) < mostErrors {
			c.errs = append(c.errs, err)
		}
	}
}

// check goes in stages. Each relies on those before it, so it stops after one that found a mistake.
func (p *parser) check() []error {
	c := &checker{Program: p.program, firstUse: map[string]source.Pos{}, costs: map[*Function]int{}}
	c.keepsAll = len(c.Relations) == 0
	stages := []func(){
		func() { each(c, p.functions, c.function) },
		func() { each(c, p.functions, func(f *Function) { c.cost(f, 0) }) },
		func() {
			each(c, c.Rules, c.rule)
			each(c, p.facts, c.fact)
		},
		func() {
			each(c, c.Queries, c.knownAtom)
			each(c, p.defined, c.definition)
			each(c, c.Properties, c.property)
		},
		func() { each(c, p.defined, c.recursion) },
		func() { each(c, c.Assumptions, c.assumption) },
	}
	for _, stage := range stages {
		stage()
		if len(c.errs) > 0 {
			break
		}
	}
	return c.errs
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// scope is the variables that have a value.
type scope map[string]bool

func (s scope) add(vars ...*Var) {
	for _, v := range vars {
		if v.Name != Wildcard {
			s[v.Name] = true
		}
	}
}

// missing returns the first variable of the expressions that has no value, or nil.
func (s scope) missing(exprs ...Expr) *Var {
	for _, v := range Vars(exprs...) {
		if !s[v.Name] {
			return v
		}
	}
	return nil
}

func (s scope) require(why string, exprs ...Expr) {
	v := s.missing(exprs...)
	if v == nil {
		return
	}
	if v.Name == Wildcard {
		refuse(v.Pos, "_ matches any value, and cannot be used where a value is needed")
	}
	hint := ""
	if len(v.Name) > 2 { // every short name is near every other
		hint = source.Nearest(v.Name, slices.Sorted(maps.Keys(s)))
	}
	refuse(v.Pos, "the variable %s is unbound: %s%s", v.Name, why, hint)
}

// resolve finds the function of each call.
func (c *checker) resolve(exprs ...Expr) {
	for _, e := range exprs {
		Walk(e, func(part Expr) {
			if call, ok := part.(*Call); ok {
				c.call(call)
			}
		})
	}
}

func (c *checker) call(call *Call) {
	call.Builtin, call.Function = value.LookupBuiltin(call.Name), c.Functions[call.Name]
	var arity int
	switch {
	case call.Builtin != nil:
		arity = call.Builtin.Arity
	case call.Function != nil:
		arity = len(call.Function.Params)
	default:
		hint := source.Nearest(call.Name, append(value.BuiltinNames(), slices.Sorted(maps.Keys(c.Functions))...))
		if hint == "" {
			hint = "; define it with #def_func, or add the file that does"
		}
		refuse(call.Pos, "unknown function %s%s", call.Name, hint)
	}
	if len(call.Args) != arity {
		refuse(call.Pos, "%s takes %s, but is given %d", call.Name, counted(arity, "argument"), len(call.Args))
	}
}

func (c *checker) function(f *Function) {
	params := scope{}
	for _, name := range f.Params {
		params[name] = name != Wildcard
	}
	for _, each := range f.Cases {
		c.resolve(each.If, each.Return)
		params.require("it is no parameter of "+f.Name, each.If, each.Return)
	}
}

// cost bounds the work of one call, so that no expression can run away.
func (c *checker) cost(f *Function, depth int) int {
	if total, seen := c.costs[f]; seen {
		if total == 0 {
			refuse(f.Pos, "%s calls itself, which a function may not; write the recursion as rules", f.Name)
		}
		return total
	}
	if depth > MaxNesting {
		refuse(f.Pos, "functions call each other more than %d deep", MaxNesting)
	}
	total := 1
	c.costs[f] = 0
	defer func() { c.costs[f] = min(total, maxExpansion) }()
	count := func(e Expr) {
		total++
		if call, ok := e.(*Call); ok && call.Function != nil {
			total += c.cost(call.Function, depth+1)
		}
		if total > maxExpansion {
			refuse(f.Pos, "one call of %s may take more than the limit of %d operations", f.Name, maxExpansion)
		}
	}
	for _, each := range f.Cases {
		Walk(each.If, count)
		Walk(each.Return, count)
	}
	return total
}

// atom finds an atom's relation. The first use of a relation fixes its columns.
func (c *checker) atom(a *Atom) {
	r := c.Relations[a.Name]
	if r == nil {
		r = &Relation{Pos: a.Pos, Name: a.Name, Event: !c.keepsAll || a.Name == Periodic}
		c.Relations[a.Name] = r
	}
	if r.Arity == 0 {
		c.firstUse[a.Name] = a.Pos
		r.Arity, r.Location = len(a.Args), a.Location
		if r.Keyed && slices.Max(r.Key) >= r.Arity {
			refuse(r.Pos, "the key of %s has column %d, but it has %s at %s", r.Name, slices.Max(r.Key)+1, counted(r.Arity, "column"), a.Pos)
		}
		r.Key = columns(r.Arity, func(i int) bool { return !r.Keyed || i == r.Location || slices.Contains(r.Key, i) })
	}
	c.knownAtom(a)
	c.resolve(a.Args...)
}

func columns(arity int, wanted func(int) bool) []int {
	var chosen []int
	for i := range arity {
		if wanted(i) {
			chosen = append(chosen, i)
		}
	}
	return chosen
}

// knownAtom holds an atom to a relation that the program has.
func (c *checker) knownAtom(a *Atom) {
	r := c.Relations[a.Name]
	if r == nil {
		refuse(a.Pos, "unknown relation %s%s", a.Name, source.Suggest(a.Name, slices.Collect(maps.Keys(c.Relations))))
	}
	a.Relation = r
	first := c.firstUse[a.Name].Or(r.Pos)
	if r.Arity != 0 && len(a.Args) != r.Arity {
		refuse(a.Pos, "wrong arity: %s has %s here, but %d at %s", a.Name, counted(len(a.Args), "column"), r.Arity, first)
	}
	if r.Arity != 0 && a.Location != r.Location {
		refuse(a.Pos, "%s has its @ in column %d here, but in column %d at %s", a.Name, a.Location+1, r.Location+1, first)
	}
}

func (c *checker) fact(f writtenFact) {
	c.atom(f.atom)
	c.resolve(f.by)
	if f.atom.Name == Periodic {
		refuse(f.Pos, "only timers make periodic")
	}
	if f.Delete && f.atom.Relation.Event {
		refuse(f.atom.Pos, "%s is an event, so it has no rows to delete; materialize it", f.atom.Name)
	}
	constant := func(e Expr) value.Value {
		scope{}.require("a fact has only values; a name starts with a small letter, or is in 'single quotes'", e)
		v := Eval(e, nil)
		if v == value.None {
			refuse(e.Position(), "%s is undefined", e)
		}
		return v
	}
	f.Tuple = value.Tuple{Relation: f.atom.Name, Location: f.atom.Location}
	for _, arg := range f.atom.Args {
		f.Tuple.Args = append(f.Tuple.Args, constant(arg))
	}
	if f.by != nil {
		f.By = constant(f.by)
		if !slices.Contains(c.Dishonest, f.By) {
			refuse(f.by.Position(), `only a dishonest node sends what it likes; add "dishonest %s."`, f.By)
		}
	}
	c.Facts = append(c.Facts, f.Fact)
}

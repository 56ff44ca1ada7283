// Package syntax reads programs in Network Datalog, and checks them. A Program that it returns is well formed: relations
// have one arity, functions exist, variables are bound, and each body lies on one node or on the two ends of a link.
package syntax

import (
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Program is all the files of a command, read as one. Nothing changes it once it is checked.
type Program struct {
	// Files holds the files that were read, with those that they include.
	Files     []*source.File
	Relations map[string]*Relation
	Functions map[string]*Function
	Rules     []*Rule
	Facts     []*Fact
	// Queries holds the atoms of "Query best(@N, D).", which choose the tables that a run prints as text.
	Queries []*Atom
	// Dishonest holds the nodes of "dishonest m, n.", which run no rules.
	Dishonest []value.Value

	// Properties holds the properties and the invariants, in the order of the text.
	Properties  []*Property
	Definitions map[string]*Definition
	Assumptions []*Assumption
}

// Periodic is the name of the event that timers make.
const Periodic = "periodic"

// Relation is a table or an event.
type Relation struct {
	// Pos is its materialize statement, or else its first use.
	Pos  source.Pos
	Name string
	// Arity is 0 for a table that is declared and never used.
	Arity int
	// Location is the column with the @, counted from 0. It need not be the first.
	Location int
	Event    bool
	// Lifetime and Size are 0 for infinity.
	Lifetime time.Duration
	Size     int
	// Key holds the key's columns in order, counted from 0, and always has the location. Without keys(...) it has them all.
	Key []int
	// Keyed says that the program gave a key.
	Keyed bool
	// Derived says that a rule inserts into it. The others are the base tables.
	Derived bool
	// Sent says that a rule may insert into it on another node than the one where the rule fires.
	Sent bool
}

// Expr is a *Var, *Const, *List, *Cons, *Call, *Binary or *Not. A minus sign before X is read as 0 - X.
// A pattern is an Expr whose variables get their values from a match. Only those outside any *Call, *Binary and *Not do.
type Expr interface {
	Position() source.Pos
	String() string
}

// At is the position of a part of a program.
type At struct{ Pos source.Pos }

// Position returns where the part starts.
func (a At) Position() source.Pos { return a.Pos }

// Wildcard is the name of the variable that matches any value. Each use of it stands alone.
const Wildcard = "_"

// Var is a variable.
type Var struct {
	At
	Name string
}

// Const is a number, a name, a text or a truth value.
type Const struct {
	At
	Value value.Value
}

// List is [A, B].
type List struct {
	At
	Items []Expr
}

// Cons is Head::Tail.
type Cons struct {
	At
	Head, Tail Expr
}

// Call applies a function. Exactly one of Builtin and Function is set.
type Call struct {
	At
	Name     string
	Args     []Expr
	Builtin  *value.Builtin
	Function *Function
}

// Binary applies an operator.
type Binary struct {
	At
	Op          value.Op
	Left, Right Expr
}

// Not is !X.
type Not struct {
	At
	X Expr
}

// Function is a #def_func. It does not call itself, even through others. The first case whose condition is true gives
// the result, and a condition that is undefined is not true. With no such case, or an undefined argument, it is undefined.
type Function struct {
	At
	Name   string
	Params []string
	Cases  []Case
}

// Case is "if (If) return Return". If is nil for a plain return.
type Case struct{ If, Return Expr }

// Atom is a relation with arguments, one of which is the location.
type Atom struct {
	At
	Name     string
	Args     []Expr
	Location int
	Relation *Relation
	// Deleted marks "delete link(...)" in a body, which is an event: such a row has just gone.
	Deleted bool
}

// Node returns the argument with the @. In a body it is a *Var or a *Const, and no wildcard.
func (a *Atom) Node() Expr { return a.Args[a.Location] }

// IsEvent reports whether an atom of a body holds only for an instant.
func (a *Atom) IsEvent() bool { return a.Deleted || a.Relation.Event }

// Condition is a part of a body that is no atom. With a Var it is "Var := Expr", and gives that variable its only value.
// Without one, Expr must be true. An assignment to a variable that has a value already becomes such a test.
type Condition struct {
	At
	Var  *Var
	Expr Expr
}

// Rule is "Label Head :- Atoms, Conditions".
type Rule struct {
	At
	// Label is the rule's own, or else the head's relation and the line, as in "path:7".
	Label  string
	Delete bool
	// Head has the aggregate's variable in the aggregate's column, or the constant 1 for count<*>.
	Head      *Atom
	Aggregate *Aggregate
	// Atoms has at least one atom, and at most one event. A timer is the event periodic(@N, E), with the rest in Timer.
	Atoms []*Atom
	Timer *Timer
	// Conditions are ordered so that each needs only the variables of the atoms and of the conditions before it.
	Conditions []Condition

	// Site is the node that fires the rule and sends the head.
	Site Expr
	// Origin is nil unless the body spans two nodes. The atoms at Origin are then joined there, and sent to Site, which they name.
	Origin Expr
	// Broadcast says that the head's location is RapidNet's unbound variable Broadcast, which stands for each neighbor.
	Broadcast bool
}

// Event returns the event of the body, or nil.
func (r *Rule) Event() *Atom {
	for _, atom := range r.Atoms {
		if atom.IsEvent() {
			return atom
		}
	}
	return nil
}

// Sends reports whether the head may be at another node than Site.
func (r *Rule) Sends() bool { return !Same(r.Head.Node(), r.Site) }

// AggregateKind says how the rows of a group become one.
type AggregateKind uint8

// The aggregates. Min, Max and Pref pick one of the rows that the body gives. Count makes a number, and if the body has
// an event, that number may be 0: the head is then derived although only the event held.
const (
	Min AggregateKind = iota
	Max
	Count
	Pref
)

// Aggregate is min<C> and its like, in a head.
type Aggregate struct {
	At
	Kind   AggregateKind
	Column int
	// Group holds the columns for which there is one row, with the location.
	Group []int
	// Prefer is f_pref, for Pref.
	Prefer *Function
}

// Timer is the rest of periodic(@N, E, Period, Count, Delay, Spread). A Count of 0 has no end.
// The first tick comes after Delay, and each tick is late by a random time below Spread.
type Timer struct {
	Period, Delay, Spread time.Duration
	Count                 int
}

// Fact is "at Time delete Tuple by By.", of which only the tuple is needed.
type Fact struct {
	At
	Time   time.Duration
	Delete bool
	Tuple  value.Tuple
	// By is the dishonest node that sends the tuple as a message, or None for an ordinary fact.
	By value.Value
}

// Formula is a *Negation, *Connective, *Exists, *Test, *Honest, *Derived or *Use.
// One of the last four is false if an expression in it is undefined.
type Formula interface {
	Position() source.Pos
	String() string
	formula()
}

// Negation is "not X".
type Negation struct {
	At
	X Formula
}

// Logic is the word that joins two formulas.
type Logic string

// The connectives.
const (
	And     Logic = "and"
	Or      Logic = "or"
	Implies Logic = "implies"
)

// Connective joins two formulas.
type Connective struct {
	At
	Op          Logic
	Left, Right Formula
}

// Exists is "exists X, Y: Body". Its variables hide no others.
type Exists struct {
	At
	Vars []string
	Body Formula
}

// Test holds if its expression is true. It is a comparison, as a rule.
type Test struct {
	At
	Expr Expr
}

// Honest is honest(Node).
type Honest struct {
	At
	Node Expr
}

// Derived holds if the tuple was ever derived, by the node By unless that is nil. A wildcard in it is any value.
type Derived struct {
	At
	Atom *Atom
	By   Expr
}

// Use applies a definition.
type Use struct {
	At
	Name       string
	Args       []Expr
	Definition *Definition
}

func (*Negation) formula()   {}
func (*Connective) formula() {}
func (*Exists) formula()     {}
func (*Test) formula()       {}
func (*Honest) formula()     {}
func (*Derived) formula()    {}
func (*Use) formula()        {}

// Property is a property or an invariant: Formula holds whenever an honest node derives a tuple that matches When.
type Property struct {
	At
	// Name is made up for an invariant, as in "invariant route". A second one of that relation is "invariant route 2".
	Name      string
	Invariant bool
	When      *Derived
	Formula   Formula
}

// Definition is the clauses of one define. It uses itself only on a shorter list, and never through another definition.
type Definition struct {
	At
	Name    string
	Clauses []Clause
}

// Clause is one define statement. A variable that is in its patterns twice matches equal values.
type Clause struct {
	At
	Patterns []Expr
	Body     Formula
}

// Assumption holds for all values of Vars. It names only relations that no rule derives.
type Assumption struct {
	At
	Vars    []string
	Formula Formula
}

package syntax

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Open reads files as one program, and checks it.
func Open(paths ...string) (*Program, error) {
	files, err := ReadFiles(paths...)
	if err != nil {
		return nil, err
	}
	return Parse(files...)
}

// ReadFiles reads the files of a program, for Parse.
func ReadFiles(paths ...string) ([]*source.File, error) {
	var files []*source.File
	for _, path := range paths {
		file, err := source.ReadAtMost(path, maxFileSize)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

// Parse is Open for files that are at hand. Of several with one path, it reads the first.
// Its error joins a *source.Error for each statement that is wrong, but stops at the first that cannot be parsed.
func Parse(files ...*source.File) (*Program, error) {
	p := newParser()
	if err := catch(func() { p.program.Files = p.load(files) }); err != nil {
		return nil, err
	}
	for p.next < len(p.tokens) {
		if p.peek().kind == endToken {
			p.next++
		} else if err := p.guarded(p.statement); err != nil {
			return nil, err
		}
	}
	if errs := p.check(); len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	return p.program, nil
}

// ParseAtom reads a tuple of one of the program's relations, such as the value of a flag. It may have variables.
func (program *Program) ParseAtom(file *source.File) (*Atom, error) {
	p := newParser()
	var atom *Atom
	if err := catch(func() { p.load([]*source.File{file}) }); err != nil {
		return nil, err
	}
	err := p.guarded(func() {
		atom = p.atom(nil)
		p.accept(".")
		if p.peek().kind != endToken {
			p.expected("the end of the tuple")
		}
		c := &checker{Program: program}
		c.knownAtom(atom)
		c.resolve(atom.Args...)
	})
	return atom, err
}

type parser struct {
	tokens      []token
	next, depth int
	program     *Program
	// These are finished by the checker.
	facts     []writtenFact
	functions []*Function
	defined   []*Definition
}

type writtenFact struct {
	*Fact
	atom *Atom
	by   Expr
}

func newParser() *parser {
	return &parser{program: &Program{
		Relations: map[string]*Relation{}, Functions: map[string]*Function{}, Definitions: map[string]*Definition{},
	}}
}

func (p *parser) load(files []*source.File) []*source.File {
	r := &reader{seen: map[string]bool{}, macros: map[string][]macro{}}
	for _, file := range files {
		r.read(file, 0)
	}
	if len(r.macros) == 0 {
		p.tokens = r.tokens
		return r.files
	}
	for _, t := range r.tokens {
		p.tokens = r.expand(p.tokens, t, 0)
	}
	return r.files
}

func (p *parser) guarded(work func()) error { return guarded(p.peek().pos, work) }

// guarded returns the mistake that work refuses. A value that is too large is a mistake at pos.
func guarded(pos source.Pos, work func()) error {
	return catch(func() {
		if err := value.Guard(work); err != nil {
			refuse(pos, "%v", err)
		}
	})
}

func (p *parser) peek() token { return p.ahead(0) }

func (p *parser) ahead(n int) token { return p.tokens[min(p.next+n, len(p.tokens)-1)] }

func (p *parser) take() token {
	t := p.peek()
	p.next++
	return t
}

// is reports whether t is that symbol or keyword.
func (t token) is(text string) bool { return t.text == text && (t.kind == symbolToken || t.isWord()) }

func (p *parser) accept(text string) bool {
	found := p.peek().is(text)
	if found {
		p.next++
	}
	return found
}

// keyword accepts a word that is not followed by "(". So a relation may be called "at" or "property".
func (p *parser) keyword(text string) bool { return !p.ahead(1).is("(") && p.accept(text) }

func (p *parser) expected(what string) {
	refuse(p.peek().pos, "expected %s, but found %s", what, p.peek())
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.expected(strconv.Quote(text))
	}
}

func (p *parser) word(kind tokenKind, what string) token {
	if p.peek().kind != kind {
		p.expected(what)
	}
	return p.take()
}

// list reads items with commas between them, and the closing symbol.
func (p *parser) list(closing string, item func()) {
	if p.accept(closing) {
		return
	}
	for item(); !p.accept(closing); item() {
		if !p.accept(",") {
			p.expected(fmt.Sprintf(`"," or %q`, closing))
		}
	}
}

func (p *parser) statement() {
	at := At{p.peek().pos}
	switch {
	case p.accept("#def_func"):
		p.function(at)
	case p.accept("materialize"):
		p.materialize()
	case p.keyword("property"):
		p.property(at, false)
	case p.keyword("invariant"):
		p.property(at, true)
	case p.keyword("define"):
		p.define(at)
	case p.isAssumption():
		p.next++
		p.program.Assumptions = append(p.program.Assumptions, &Assumption{At: at, Formula: p.formula()})
		p.expect(".")
	case p.keyword("Query"):
		p.program.Queries = append(p.program.Queries, p.atom(nil))
		p.expect(".")
	case !p.ahead(2).is("(") && p.keyword("dishonest"):
		p.list(".", func() { p.program.Dishonest = append(p.program.Dishonest, p.node()) })
	case p.peek().is("at") && (p.ahead(1).kind == numberToken || p.ahead(1).is("-")):
		p.next++
		fact := &Fact{At: at, Time: p.seconds(), Delete: p.keyword("delete")}
		p.fact(fact, p.atom(nil))
	default:
		p.rule(at)
	}
}

// isAssumption tells "assume (A or B) ..." from a tuple of a relation that is called assume.
func (p *parser) isAssumption() bool { return p.peek().is("assume") && !p.ahead(2).is("@") }

func (p *parser) node() value.Value {
	e := p.operand()
	node, ok := e.(*Const)
	if !ok {
		refuse(e.Position(), "expected the name of a node, but found %s", e)
	}
	return node.Value
}

// longestTime is far from the end of a time.Duration, so sums of times cannot overflow.
const longestTime = 1e9 * time.Second

func (p *parser) seconds() time.Duration {
	t := p.word(numberToken, "a number of seconds")
	d, err := time.ParseDuration(t.text + "s")
	if err != nil || d > longestTime {
		refuse(t.pos, "%s seconds is more than the limit of %d", t.text, longestTime/time.Second)
	}
	return d
}

func (p *parser) count(what string) int {
	t := p.word(numberToken, what)
	n, err := strconv.ParseInt(t.text, 10, 32)
	if err != nil {
		refuse(t.pos, "expected %s, but found %s", what, t)
	}
	return int(n)
}

func (p *parser) materialize() {
	p.expect("(")
	name := p.word(nameToken, "the name of a table")
	table := &Relation{Pos: name.pos, Name: name.text}
	p.expect(",")
	if start := p.peek(); !p.accept("infinity") {
		table.Lifetime = p.seconds()
		if table.Lifetime == 0 {
			refuse(start.pos, "a lifetime is above 0, or infinity; a relation that is not materialized is an event")
		}
	}
	p.expect(",")
	if start := p.peek(); !p.accept("infinity") {
		table.Size = p.count("a number of rows, or infinity")
		if table.Size == 0 {
			refuse(start.pos, "a table's size is at least 1, or infinity")
		}
	}
	if p.accept(",") {
		p.expect("keys")
		p.expect("(")
		p.list(")", func() { table.Key = append(table.Key, p.keyColumn()) })
	}
	p.expect(")")
	p.expect(".")
	slices.Sort(table.Key)
	table.Key = slices.Compact(table.Key)
	table.Keyed = len(table.Key) > 0
	if table.Name == Periodic {
		refuse(name.pos, "periodic is the event of timers, and cannot be a table")
	}
	earlier := p.program.Relations[table.Name]
	if earlier == nil {
		p.program.Relations[table.Name] = table
	} else if earlier.Lifetime != table.Lifetime || earlier.Size != table.Size || !slices.Equal(earlier.Key, table.Key) {
		refuse(name.pos, "%s is declared in another way at %s", table.Name, earlier.Pos)
	}
}

func (p *parser) keyColumn() int {
	start := p.peek()
	column := p.count("the number of a column")
	if column == 0 {
		refuse(start.pos, "columns are counted from 1")
	}
	if p.accept(":") {
		p.word(nameToken, "a type, such as list")
	}
	return column - 1
}

func (p *parser) function(at At) {
	name := p.word(nameToken, "the name of a function")
	f := &Function{At: at, Name: name.text}
	if !isFunctionName(f.Name) {
		refuse(name.pos, "the name of a function starts with f_")
	}
	if value.LookupBuiltin(f.Name) != nil {
		refuse(name.pos, "%s is built in, and cannot be defined again", f.Name)
	}
	if earlier := p.program.Functions[f.Name]; earlier != nil {
		refuse(name.pos, "%s is defined already, at %s", f.Name, earlier.Pos)
	}
	p.expect("(")
	p.list(")", func() {
		param := p.word(variableToken, "a variable")
		if param.text != Wildcard && slices.Contains(f.Params, param.text) {
			refuse(param.pos, "%s has two parameters called %s", f.Name, param.text)
		}
		f.Params = append(f.Params, param.text)
	})
	p.expect("{")
	for len(f.Cases) == 0 || !p.accept("}") {
		if len(f.Cases) > 0 && f.Cases[len(f.Cases)-1].If == nil {
			p.expected(`"}" after the last return`)
		}
		var c Case
		p.accept("else")
		if p.accept("if") {
			c.If = p.expr()
		}
		p.expect("return")
		c.Return = p.expr()
		p.accept(";")
		f.Cases = append(f.Cases, c)
	}
	p.program.Functions[f.Name] = f
	p.functions = append(p.functions, f)
}

func (p *parser) fact(fact *Fact, atom *Atom) {
	written := writtenFact{Fact: fact, atom: atom}
	if p.accept("by") {
		written.by = p.operand()
	}
	if !p.accept(".") {
		p.expected(`"." after a fact, or ":-" after the head of a rule`)
	}
	p.facts = append(p.facts, written)
}

func (p *parser) rule(at At) {
	r := &Rule{At: at}
	if p.peek().isWord() && p.ahead(1).isWord() && !p.peek().is("delete") {
		r.Label = p.take().text
	}
	r.Delete = p.keyword("delete")
	r.Head = p.atom(r)
	if !p.accept(":-") || p.peek().is(".") {
		if r.Aggregate != nil {
			refuse(r.Aggregate.Pos, "an aggregate needs a rule with a body")
		}
		p.fact(&Fact{At: at, Delete: r.Delete}, r.Head)
		return
	}
	if r.Label == "" {
		r.Label = fmt.Sprintf("%s:%d", r.Head.Name, at.Pos.Line)
	}
	p.list(".", func() { p.literal(r) })
	p.program.Rules = append(p.program.Rules, r)
}

func (p *parser) literal(r *Rule) {
	start := p.peek()
	if len(r.Atoms) > MaxBody || len(r.Conditions) > MaxNesting {
		refuse(start.pos, "a body has at most %d atoms and %d conditions", MaxBody, MaxNesting)
	}
	switch {
	case start.is(Periodic) && p.ahead(1).is("("):
		r.Atoms = append(r.Atoms, p.timer(r))
	case start.is("not") && p.ahead(1).kind == nameToken:
		refuse(start.pos, "a body has no negation; count the rows with count<*>, and compare the result with 0")
	case start.is("delete") && p.ahead(1).kind == nameToken:
		p.next++
		atom := p.atom(nil)
		atom.Deleted = true
		r.Atoms = append(r.Atoms, atom)
	case start.kind == nameToken && p.ahead(1).is("(") && !isFunctionName(start.text):
		r.Atoms = append(r.Atoms, p.atom(nil))
	case start.kind == variableToken && (p.ahead(1).is(":=") || p.ahead(1).is("=")):
		p.next += 2
		r.Conditions = append(r.Conditions, Condition{At{start.pos}, &Var{At{start.pos}, start.text}, p.expr()})
	default:
		r.Conditions = append(r.Conditions, Condition{At: At{start.pos}, Expr: p.expr()})
	}
}

func (p *parser) timer(r *Rule) *Atom {
	atom := &Atom{At: At{p.take().pos}, Name: Periodic}
	p.expect("(")
	p.expect("@")
	for range 2 {
		atom.Args = append(atom.Args, p.operand())
		p.expect(",")
	}
	r.Timer = &Timer{Period: p.seconds()}
	r.Timer.Delay = r.Timer.Period
	if p.accept(",") {
		r.Timer.Count = p.count("a number of ticks")
	}
	if p.accept(",") {
		r.Timer.Delay = p.seconds()
	}
	if p.accept(",") {
		r.Timer.Spread = p.seconds()
	}
	p.expect(")")
	if r.Timer.Period == 0 && r.Timer.Count == 0 {
		refuse(atom.Pos, "a timer with a period of 0 needs a count, as in periodic(@N, E, 0, 1)")
	}
	return atom
}

var aggregates = map[string]AggregateKind{
	"min": Min, "a_MIN": Min, "a_min": Min, "max": Max, "a_MAX": Max, "a_max": Max,
	"count": Count, "a_COUNT": Count, "a_count": Count, "a_pref": Pref, "a_PREF": Pref,
}

// atom reads an atom. If it is the head of a rule, it may have an aggregate.
func (p *parser) atom(headOf *Rule) *Atom {
	name := p.word(nameToken, "the name of a relation")
	atom := &Atom{At: At{name.pos}, Name: name.text, Location: -1}
	p.expect("(")
	p.list(")", func() {
		if mark := p.peek(); p.accept("@") {
			if atom.Location >= 0 {
				refuse(mark.pos, "%s has a second @; a tuple is at one node", atom.Name)
			}
			atom.Location = len(atom.Args)
		}
		if p.peek().kind == nameToken && p.ahead(1).is("<") && p.ahead(3).is(">") {
			atom.Args = append(atom.Args, p.aggregate(headOf, len(atom.Args)))
		} else {
			atom.Args = append(atom.Args, p.expr())
		}
	})
	if atom.Location < 0 {
		refuse(name.pos, "%s has no location; put @ before the column that holds its node", atom.Name)
	}
	if len(atom.Args) > MaxColumns {
		refuse(name.pos, "%s has more than the limit of %d columns", atom.Name, MaxColumns)
	}
	return atom
}

func (p *parser) aggregate(r *Rule, column int) Expr {
	name := p.take()
	kind, known := aggregates[name.text]
	switch {
	case !known:
		refuse(name.pos, "unknown aggregate %s%s", name.text,
			source.Suggest(name.text, []string{"min", "max", "count", "a_MIN", "a_MAX", "a_COUNT", "a_pref"}))
	case r == nil:
		refuse(name.pos, "an aggregate belongs in the head of a rule")
	case r.Aggregate != nil:
		refuse(name.pos, "a head has at most one aggregate")
	}
	r.Aggregate = &Aggregate{At: At{name.pos}, Kind: kind, Column: column}
	p.expect("<")
	at := At{p.peek().pos}
	var over Expr = &Const{at, value.Int(1)}
	if kind != Count || !p.accept("*") {
		over = &Var{at, p.word(variableToken, "a variable").text}
	}
	p.expect(">")
	return over
}

package syntax

import (
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// How tightly the operators bind.
const (
	orLevel = iota + 1
	andLevel
	comparisonLevel
	consLevel
	sumLevel
	productLevel
)

var operators = map[string]struct {
	op    value.Op
	level int
}{
	"||": {value.Or, orLevel}, "&&": {value.And, andLevel},
	"==": {value.Equal, comparisonLevel}, "=": {value.Equal, comparisonLevel}, "!=": {value.NotEqual, comparisonLevel},
	"<": {value.Less, comparisonLevel}, "<=": {value.LessOrEqual, comparisonLevel},
	">": {value.Greater, comparisonLevel}, ">=": {value.GreaterOrEqual, comparisonLevel},
	"::": {level: consLevel}, "+": {value.Add, sumLevel}, "-": {value.Subtract, sumLevel},
	"*": {value.Multiply, productLevel}, "/": {value.Divide, productLevel}, "%": {value.Remainder, productLevel},
}

// level is how tightly t binds, or 0 if it is no operator.
func (t token) level() int {
	if t.kind != symbolToken {
		return 0
	}
	return operators[t.text].level
}

func isFunctionName(name string) bool { return strings.HasPrefix(name, "f_") }

// deeper counts one level of nesting. The caller puts p.depth back with restore.
func (p *parser) deeper() {
	p.depth++
	if p.depth > MaxNesting {
		refuse(p.peek().pos, "this is nested more than the limit of %d deep", MaxNesting)
	}
}

func (p *parser) restore(depth int) { p.depth = depth }

func (p *parser) expr() Expr { return p.binary(orLevel) }

func (p *parser) binary(loosest int) Expr {
	defer p.restore(p.depth)
	left := p.operand()
	for p.peek().level() >= loosest {
		p.deeper()
		operator := operators[p.take().text]
		at := At{left.Position()}
		if operator.level == consLevel {
			left = &Cons{at, left, p.binary(consLevel)}
			continue
		}
		left = &Binary{at, operator.op, left, p.binary(operator.level + 1)}
		if operator.level == comparisonLevel && p.peek().level() == comparisonLevel {
			refuse(p.peek().pos, "comparisons cannot be chained; write A < B, B < C")
		}
	}
	return left
}

func (p *parser) exprs(closing string) []Expr {
	var exprs []Expr
	p.list(closing, func() { exprs = append(exprs, p.expr()) })
	return exprs
}

func (p *parser) operand() Expr {
	defer p.restore(p.depth)
	p.deeper()
	t := p.peek()
	at := At{t.pos}
	switch {
	case p.accept("("):
		e := p.expr()
		p.expect(")")
		return e
	case p.accept("["):
		return &List{at, p.exprs("]")}
	case p.accept("!"):
		return &Not{at, p.operand()}
	case p.accept("-"):
		if p.peek().kind == numberToken {
			return integer(at, "-"+p.take().text)
		}
		return &Binary{at, value.Subtract, &Const{at, value.Int(0)}, p.operand()}
	case p.accept("true"), p.accept("false"):
		return &Const{at, value.Bool(t.text == "true")}
	case t.kind == symbolToken || t.kind == endToken:
		p.expected("a value")
	}
	p.next++
	switch {
	case t.kind == numberToken:
		return integer(at, t.text)
	case t.kind == variableToken:
		return &Var{at, t.text}
	case t.kind == textToken:
		return &Const{at, value.Text(t.text)}
	case t.kind == nameToken && p.accept("("):
		return &Call{At: at, Name: t.text, Args: p.exprs(")")}
	}
	return &Const{at, value.Name(t.text)}
}

func integer(at At, text string) Expr {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		refuse(at.Pos, "%s is not a whole number of 64 bits", text)
	}
	return &Const{at, value.Int(n)}
}

func (p *parser) property(at At, invariant bool) {
	property := &Property{At: at, Invariant: invariant}
	if !invariant {
		property.Name = p.propertyName()
	}
	property.When = p.derived()
	p.expect("implies")
	property.Formula = p.formula()
	p.expect(".")
	taken := func(name string) bool {
		return slices.ContainsFunc(p.program.Properties, func(other *Property) bool { return other.Name == name })
	}
	if invariant {
		property.Name = "invariant " + property.When.Atom.Name
		for n := 2; taken(property.Name); n++ {
			property.Name = "invariant " + property.When.Atom.Name + " " + strconv.Itoa(n)
		}
	} else if taken(property.Name) {
		refuse(at.Pos, "there is a property called %s already", property.Name)
	}
	p.program.Properties = append(p.program.Properties, property)
}

// propertyName reads a name, which may have hyphens as in no-loop, and the colon after it.
func (p *parser) propertyName() string {
	var words []string
	for len(words) == 0 || p.accept("-") {
		if !p.peek().isWord() && p.peek().kind != numberToken {
			p.expected("the name of the property")
		}
		words = append(words, p.take().text)
	}
	p.expect(":")
	return strings.Join(words, "-")
}

func (p *parser) define(at At) {
	name := p.word(nameToken, "the name of a definition")
	if name.text == "honest" || isFunctionName(name.text) {
		refuse(name.pos, "a definition cannot be called honest, or start with f_")
	}
	p.expect("(")
	clause := Clause{At: at, Patterns: p.exprs(")")}
	p.expect(":=")
	clause.Body = p.formula()
	p.expect(".")
	definition := p.program.Definitions[name.text]
	if definition == nil {
		definition = &Definition{At: at, Name: name.text}
		p.program.Definitions[name.text] = definition
		p.defined = append(p.defined, definition)
	} else if want := len(definition.Clauses[0].Patterns); want != len(clause.Patterns) {
		refuse(name.pos, "%s has %s here, but %d at %s", name.text, counted(len(clause.Patterns), "argument"), want, definition.Pos)
	}
	definition.Clauses = append(definition.Clauses, clause)
}

func (p *parser) derived() *Derived {
	atom := p.atom(nil)
	f := &Derived{At: atom.At, Atom: atom}
	if p.accept("by") {
		f.By = p.operand()
	}
	return f
}

func (p *parser) formula() Formula {
	defer p.restore(p.depth)
	p.deeper()
	left := p.chain(Or, func() Formula { return p.chain(And, p.simpleFormula) })
	if p.accept(string(Implies)) {
		return &Connective{At{left.Position()}, Implies, left, p.formula()}
	}
	return left
}

func (p *parser) chain(op Logic, part func() Formula) Formula {
	defer p.restore(p.depth)
	left := part()
	for p.accept(string(op)) {
		p.deeper()
		left = &Connective{At{left.Position()}, op, left, part()}
	}
	return left
}

func (p *parser) simpleFormula() Formula {
	defer p.restore(p.depth)
	p.deeper()
	t := p.peek()
	at := At{t.pos}
	switch {
	case p.accept("not"):
		return &Negation{at, p.simpleFormula()}
	case p.accept("exists"):
		f := &Exists{At: at}
		p.list(":", func() { f.Vars = append(f.Vars, p.word(variableToken, "a variable").text) })
		f.Body = p.formula()
		return f
	case t.is("("):
		// In "(A + B) > C" the parentheses hold an expression, as the operator after them shows.
		if after, _ := p.scanParentheses(0); after.level() == 0 {
			p.next++
			f := p.formula()
			p.expect(")")
			return f
		}
	case t.kind == nameToken && p.ahead(1).is("(") && !isFunctionName(t.text):
		if _, located := p.scanParentheses(1); located {
			return p.derived()
		}
		p.next += 2
		args := p.exprs(")")
		if t.text != "honest" {
			return &Use{At: at, Name: t.text, Args: args}
		}
		if len(args) != 1 {
			refuse(t.pos, "honest takes one node")
		}
		return &Honest{at, args[0]}
	}
	return &Test{at, p.expr()}
}

// scanParentheses looks past the parenthesis that opens n tokens ahead. It returns what follows its end, and whether it holds an @.
func (p *parser) scanParentheses(n int) (after token, located bool) {
	for open := 0; p.ahead(n).kind != endToken; n++ {
		switch t := p.ahead(n); {
		case t.is("@"):
			located = true
		case t.is("("):
			open++
		case t.is(")"):
			open--
		}
		if open == 0 {
			return p.ahead(n + 1), located
		}
	}
	return p.ahead(n), located
}

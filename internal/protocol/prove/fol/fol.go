// Package fol builds quantifier-free first-order problems over NDlog's values, and writes them as SMT-LIB.
package fol

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Sort is the type of a term.
type Sort string

// The sorts. All of NDlog's values have one, since a message may mix prefixes, nodes and signatures in a list.
const (
	Bool  Sort = "Bool"
	Int   Sort = "Int"
	Value Sort = "Value"
	List  Sort = "Items"
)

// Constructor is one way to make a Value or a List. Two terms are equal only if they were made in the same way
// from equal parts, which is all that the proofs know of cryptography.
type Constructor struct {
	Name      string
	sort      Sort
	selectors []string
	parts     []Sort
}

// The constructors. Names and texts are numbered.
var (
	Number     = &Constructor{"number", Value, []string{"number-of"}, []Sort{Int}}
	Truth      = &Constructor{"truth", Value, []string{"truth-of"}, []Sort{Bool}}
	Name       = &Constructor{"name", Value, []string{"name-of"}, []Sort{Int}}
	Text       = &Constructor{"text", Value, []string{"text-of"}, []Sort{Int}}
	Listed     = &Constructor{"listed", Value, []string{"items-of"}, []Sort{List}}
	PrivateKey = &Constructor{"private", Value, []string{"private-of"}, []Sort{Value}}
	PublicKey  = &Constructor{"public", Value, []string{"public-of"}, []Sort{Value}}
	Signature  = &Constructor{"signature", Value, []string{"signature-text", "signature-key"}, []Sort{Value, Value}}
	MAC        = &Constructor{"mac", Value, []string{"mac-text", "mac-key"}, []Sort{Value, Value}}
	Empty      = &Constructor{"empty", List, nil, nil}
	Cons       = &Constructor{"item", List, []string{"first", "rest"}, []Sort{Value, List}}
)

var constructors = []*Constructor{Number, Truth, Name, Text, Listed, PrivateKey, PublicKey, Signature, MAC, Empty, Cons}

// Term is a term or a formula. Within a Problem, terms that are written alike are the same pointer.
type Term struct {
	Sort Sort
	// Made is the constructor at the top of the term, if there is one, and Parts are its arguments.
	Made  *Constructor
	Parts []*Term
	text  string
}

func (t *Term) String() string { return t.text }

// True and False are the constant formulas, in every Problem.
var (
	True  = &Term{Sort: Bool, text: "true"}
	False = &Term{Sort: Bool, text: "false"}
)

// Problem is a set of declarations and assertions.
type Problem struct {
	body     strings.Builder
	terms    map[string]*Term
	declared map[string]bool
	asserted map[*Term]bool
	words    []string
	fresh    int
}

// NewProblem returns an empty problem.
func NewProblem() *Problem {
	return &Problem{terms: map[string]*Term{}, declared: map[string]bool{}, asserted: map[*Term]bool{True: true}}
}

// Size returns the number of distinct terms.
func (p *Problem) Size() int { return len(p.terms) }

// Script returns the problem in SMT-LIB, without set-logic and check-sat.
func (p *Problem) Script() string {
	alternatives := map[Sort]string{}
	for _, c := range constructors {
		alternatives[c.sort] += "\n    (" + c.Name
		for i, selector := range c.selectors {
			alternatives[c.sort] += fmt.Sprintf(" (%s %s)", selector, c.parts[i])
		}
		alternatives[c.sort] += ")"
	}
	const datatypes = "(declare-datatypes ((%s 0) (%s 0)) (\n  (%s)\n  (%s)))\n"
	return fmt.Sprintf(datatypes, Value, List, alternatives[Value], alternatives[List]) + p.body.String()
}

// Assert adds a formula.
func (p *Problem) Assert(formula *Term) {
	if !p.asserted[formula] {
		p.asserted[formula] = true
		fmt.Fprintf(&p.body, "(assert %s)\n", formula)
	}
}

// Builtin applies one of SMT-LIB's own functions. A long term gets a name, so that the script grows
// with the number of distinct terms, however often each is used.
func (p *Problem) Builtin(sort Sort, function string, args ...*Term) *Term {
	text := function
	if len(args) > 0 {
		var b strings.Builder
		b.WriteString("(" + function)
		for _, arg := range args {
			b.WriteString(" " + arg.text)
		}
		text = b.String() + ")"
	}
	if t := p.terms[text]; t != nil {
		return t
	}
	t := &Term{Sort: sort, text: text}
	p.terms[text] = t
	const longest = 100
	if len(text) > longest && len(args) > 0 {
		t.text = "t" + strconv.Itoa(len(p.terms))
		// Z3 takes many times longer over the same with define-fun.
		fmt.Fprintf(&p.body, "(declare-const %s %s)\n(assert (= %[1]s %[3]s))\n", t, sort, text)
	}
	return t
}

// Apply applies a function of which the solver knows only what is asserted.
func (p *Problem) Apply(sort Sort, function string, args ...*Term) *Term {
	symbol := symbolFor(function)
	if !p.declared[symbol] {
		p.declared[symbol] = true
		sorts := make([]string, len(args))
		for i, arg := range args {
			sorts[i] = string(arg.Sort)
		}
		fmt.Fprintf(&p.body, "(declare-fun %s (%s) %s)\n", symbol, strings.Join(sorts, " "), sort)
	}
	return p.Builtin(sort, symbol, args...)
}

// symbolFor spells a name so that it is valid, differs from that of any other name, and is none of SMT-LIB's own.
func symbolFor(name string) string {
	var b strings.Builder
	b.WriteString("$")
	for _, c := range []byte(name) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '_' || c == '.' {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "%%%02x", c)
		}
	}
	return b.String()
}

// Fresh returns a new constant, with the hint in its name.
func (p *Problem) Fresh(sort Sort, hint string) *Term {
	p.fresh++
	return p.Apply(sort, fmt.Sprintf("v%d.%s", p.fresh, hint))
}

// Integer returns a constant of the sort Int.
func (p *Problem) Integer(n int64) *Term {
	text := strconv.FormatInt(n, 10)
	if n < 0 {
		text = "(- " + text[1:] + ")"
	}
	return p.Builtin(Int, text)
}

// Constant returns the number that a term is, if it was made by Integer and is not negative.
func (t *Term) Constant() (int, bool) {
	n, err := strconv.Atoi(t.text)
	return n, err == nil
}

// Word returns a Name or a Text.
func (p *Problem) Word(kind *Constructor, word string) *Term {
	i := slices.Index(p.words, word)
	if i < 0 {
		i = len(p.words)
		p.words = append(p.words, word)
	}
	return p.Make(kind, p.Integer(int64(i)))
}

// Make applies a constructor.
func (p *Problem) Make(c *Constructor, parts ...*Term) *Term {
	t := p.Builtin(c.sort, c.Name, parts...)
	t.Made, t.Parts = c, parts
	return t
}

// Is says that a term was made by a constructor.
func (p *Problem) Is(c *Constructor, t *Term) *Term {
	switch t.Made {
	case c:
		return True
	case nil:
		return p.Builtin(Bool, "(_ is "+c.Name+")", t)
	}
	return False
}

// Part returns an argument of the constructor that made a term. If another made it, the result may be anything.
func (p *Problem) Part(c *Constructor, i int, t *Term) *Term {
	if t.Made == c {
		return t.Parts[i]
	}
	return p.Builtin(c.parts[i], c.selectors[i], t)
}

// Equal says that two terms of one sort are equal.
func (p *Problem) Equal(a, b *Term) *Term {
	_, aConstant := a.Constant()
	_, bConstant := b.Constant()
	switch {
	case a == b:
		return True
	case aConstant && bConstant, a.Made != nil && b.Made != nil && a.Made != b.Made:
		return False
	case a.Made != nil && b.Made != nil:
		return p.AllEqual(a.Parts, b.Parts)
	case b == True:
		return a
	case b == False:
		return p.Not(a)
	}
	return p.Builtin(Bool, "=", a, b)
}

// AllEqual says that two rows of one length are equal.
func (p *Problem) AllEqual(a, b []*Term) *Term {
	each := make([]*Term, len(a))
	for i := range a {
		each[i] = p.Equal(a[i], b[i])
	}
	return p.And(each...)
}

// Not negates a formula.
func (p *Problem) Not(a *Term) *Term {
	switch a {
	case True:
		return False
	case False:
		return True
	}
	return p.Builtin(Bool, "not", a)
}

// And says that all the formulas hold.
func (p *Problem) And(formulas ...*Term) *Term { return p.connect("and", True, False, formulas) }

// Or says that one of the formulas holds.
func (p *Problem) Or(formulas ...*Term) *Term { return p.connect("or", False, True, formulas) }

// Implies says that b holds if a does.
func (p *Problem) Implies(a, b *Term) *Term { return p.Or(p.Not(a), b) }

func (p *Problem) connect(connective string, neutral, decisive *Term, formulas []*Term) *Term {
	var kept []*Term
	for _, f := range formulas {
		if f == decisive {
			return decisive
		}
		if f != neutral && !slices.Contains(kept, f) {
			kept = append(kept, f)
		}
	}
	switch len(kept) {
	case 0:
		return neutral
	case 1:
		return kept[0]
	}
	return p.Builtin(Bool, connective, kept...)
}

// If chooses between two terms of one sort.
func (p *Problem) If(condition, yes, no *Term) *Term {
	switch {
	case condition == True || yes == no:
		return yes
	case condition == False:
		return no
	case yes.Made != nil && yes.Made == no.Made && len(yes.Parts) == 1:
		return p.Make(yes.Made, p.If(condition, yes.Parts[0], no.Parts[0]))
	case yes == True && no == False:
		return condition
	}
	return p.Builtin(yes.Sort, "ite", condition, yes, no)
}

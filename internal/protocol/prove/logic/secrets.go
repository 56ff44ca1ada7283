package logic

import (
	"fmt"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Column is a column of a relation, counted from 0.
type Column struct {
	Relation *syntax.Relation
	Index    int
}

func (c Column) String() string { return fmt.Sprintf("column %d of %s", c.Index+1, c.Relation.Name) }

// Secrets says where a program's private keys and signatures can be.
type Secrets struct {
	// Keys and Certificates hold the columns of base tables that may have private keys, and signatures or MACs.
	// They are those that the rules, the facts or the assumptions use as such. Proofs assume that no other column has any.
	Keys, Certificates []Column
	// Leak says why dishonest nodes may be able to forge. It is nil if they cannot.
	Leak *source.Note
	// Checked says that some rule checks a signature or a MAC.
	Checked bool

	signers []*syntax.Rule
}

// place is somewhere that a value can be: a column, a variable within a statement, or one of the ends below.
type place struct {
	column Column
	scope  interface{ Position() source.Pos }
	name   string
}

var (
	newKey       = place{name: "the result of f_privateKey"}
	newToken     = place{name: "the result of f_sign or f_mac"}
	signingKey   = place{name: "the key of f_sign"}
	checkedToken = place{name: "what is checked by f_verify or f_verifymac"}
)

func message(r *syntax.Rule) place { return place{scope: r, name: "a message"} }

// origin is a place that a value comes from. wrapped says that it was put into a list on the way.
type origin struct {
	place
	wrapped bool
}

// flows says which places a value can go to in one step. It ignores conditions, so it holds every step that a run can take.
type flows struct {
	steps     map[place][]origin
	functions map[*syntax.Function]bool
	// stated is set while an assumption is read. An assumption is no step but a constraint, so it works both ways.
	stated bool
}

func findSecrets(program *syntax.Program) (s Secrets) {
	rules, statements := newFlows(false), newFlows(true)
	for _, r := range program.Rules {
		rules.rule(r)
		if calls(ruleExprs(r), "f_sign", "f_mac") {
			s.signers = append(s.signers, r)
			if r.Aggregate != nil && r.Aggregate.Kind == syntax.Count {
				s.leaks(r.Pos, "the rule %s both counts and signs, and proofs do not cover that", r.Label)
			}
		}
		s.Checked = s.Checked || calls(ruleExprs(r), "f_verify", "f_verifymac")
	}
	for _, a := range program.Assumptions {
		statements.formula(a.Formula, a, map[*syntax.Definition]bool{})
	}
	for _, fact := range program.Facts {
		for i, arg := range fact.Tuple.Args {
			column := Column{program.Relations[fact.Tuple.Relation], i}
			if origins := secretsIn(arg); len(origins) > 0 && fact.By == value.None {
				statements.join(origins, place{column: column})
				if !Given(column.Relation) {
					s.leaks(fact.Pos, "a fact puts a key or a signature into %s, which rules derive; keep it in a base table", column.Relation.Name)
				}
			}
		}
	}
	keys := s.findColumns(program, rules, statements)
	reached := rules.reach(true, keys...)
	for _, r := range program.Rules {
		if reached[message(r)] {
			s.leaks(r.Pos, "a private key can reach the message that the rule %s sends", r.Label)
		}
	}
	return s
}

// findColumns fills Keys and Certificates, and returns all places where a private key starts.
func (s *Secrets) findColumns(program *syntax.Program, rules, statements *flows) []place {
	var given []place
	for _, name := range slices.Sorted(maps.Keys(program.Relations)) {
		for i := range program.Relations[name].Arity {
			if Given(program.Relations[name]) && name != syntax.Periodic {
				given = append(given, place{column: Column{program.Relations[name], i}})
			}
		}
	}
	keys, tokens := []place{newKey}, []place{newToken, checkedToken}
	for _, p := range given {
		if rules.reach(true, p)[signingKey] {
			keys = append(keys, p)
		}
		if rules.reach(false, p)[checkedToken] {
			tokens = append(tokens, p)
		}
	}
	hasKey, hasToken := statements.reach(true, append(keys, signingKey)...), statements.reach(true, tokens...)
	for _, p := range given {
		if hasKey[p] {
			s.Keys, keys = append(s.Keys, p.column), append(keys, p)
		}
		if hasToken[p] {
			s.Certificates = append(s.Certificates, p.column)
		}
	}
	return keys
}

func (s *Secrets) leaks(pos source.Pos, format string, args ...any) {
	if s.Leak == nil {
		note := source.Notef(pos, format, args...)
		s.Leak = &note
	}
}

func secretsIn(v value.Value) (origins []origin) {
	switch v.Kind() {
	case value.KindPrivateKey:
		return []origin{{place: newKey}}
	case value.KindSignature, value.KindMAC:
		return []origin{{place: newToken}}
	default:
		for _, item := range v.Items() {
			origins = append(origins, secretsIn(item)...)
		}
		return origins
	}
}

func ruleExprs(r *syntax.Rule) []syntax.Expr {
	exprs := slices.Clone(r.Head.Args)
	for _, atom := range r.Atoms {
		exprs = append(exprs, atom.Args...)
	}
	for _, c := range r.Conditions {
		exprs = append(exprs, c.Expr)
	}
	return exprs
}

// calls reports whether the expressions call one of the built-in functions, directly or through other functions.
func calls(exprs []syntax.Expr, builtins ...string) (found bool) {
	for _, e := range exprs {
		syntax.Walk(e, func(part syntax.Expr) {
			call, ok := part.(*syntax.Call)
			if ok && call.Builtin != nil {
				found = found || slices.Contains(builtins, call.Builtin.Name)
			} else if ok {
				for _, c := range call.Function.Cases {
					found = found || calls([]syntax.Expr{c.If, c.Return}, builtins...)
				}
			}
		})
	}
	return found
}

func newFlows(stated bool) *flows {
	return &flows{steps: map[place][]origin{}, functions: map[*syntax.Function]bool{}, stated: stated}
}

func (f *flows) join(from []origin, to place) {
	for _, o := range from {
		f.steps[o.place] = append(f.steps[o.place], origin{to, o.wrapped})
		if f.stated {
			f.steps[to] = append(f.steps[to], o)
		}
	}
}

// reach returns the places that values can get to from some places, with or without being put into lists.
func (f *flows) reach(wrapped bool, from ...place) map[place]bool {
	reached := map[place]bool{}
	for waiting := slices.Clone(from); len(waiting) > 0; waiting = waiting[1:] {
		if reached[waiting[0]] {
			continue
		}
		reached[waiting[0]] = true
		for _, next := range f.steps[waiting[0]] {
			if wrapped || !next.wrapped {
				waiting = append(waiting, next.place)
			}
		}
	}
	return reached
}

func (f *flows) rule(r *syntax.Rule) {
	for _, atom := range r.Atoms {
		for i, arg := range atom.Args {
			column := []origin{{place: place{column: Column{atom.Relation, i}}}}
			f.origins(arg, r)
			vars, _ := syntax.PatternParts(arg)
			for _, v := range vars {
				f.join(column, place{scope: r, name: v.Name})
			}
			if !syntax.Same(atom.Node(), r.Site) {
				f.join(column, message(r))
			}
		}
	}
	for _, c := range r.Conditions {
		if origins := f.origins(c.Expr, r); c.Var != nil {
			f.join(origins, place{scope: r, name: c.Var.Name})
		}
	}
	for i, arg := range r.Head.Args {
		origins := f.origins(arg, r)
		f.join(origins, place{column: Column{r.Head.Relation, i}})
		if r.Sends() {
			f.join(origins, message(r))
		}
	}
}

func (f *flows) formula(whole syntax.Formula, scope interface{ Position() source.Pos }, entered map[*syntax.Definition]bool) {
	syntax.WalkFormula(whole, func(part syntax.Formula) {
		switch part := part.(type) {
		case *syntax.Test:
			f.origins(part.Expr, scope)
		case *syntax.Derived:
			for i, arg := range part.Atom.Args {
				f.join(f.origins(arg, scope), place{column: Column{part.Atom.Relation, i}})
			}
		case *syntax.Use:
			d := part.Definition
			for i, arg := range part.Args {
				parameter := place{scope: d, name: fmt.Sprint(i)}
				f.join(f.origins(arg, scope), parameter)
				for _, clause := range d.Clauses {
					f.join(f.origins(clause.Patterns[i], d), parameter)
				}
			}
			if !entered[d] {
				entered[d] = true
				for _, clause := range d.Clauses {
					f.formula(clause.Body, d, entered)
				}
			}
		}
	})
}

// origins returns the places whose values can be an expression's value, or items of it.
// A key, a signature and a MAC hide what they were made from, and numbers and truth values hold nothing.
func (f *flows) origins(e syntax.Expr, scope interface{ Position() source.Pos }) []origin {
	var operands [][]origin
	for _, operand := range syntax.Operands(e) {
		operands = append(operands, f.origins(operand, scope))
	}
	switch e := e.(type) {
	case *syntax.Var:
		if e.Name != syntax.Wildcard {
			return []origin{{place: place{scope: scope, name: e.Name}}}
		}
	case *syntax.List:
		return wrap(slices.Concat(operands...))
	case *syntax.Cons:
		return append(wrap(operands[0]), operands[1]...)
	case *syntax.Binary:
		f.compared(operands)
	case *syntax.Call:
		if e.Builtin != nil {
			return f.builtin(e.Builtin.Name, operands)
		}
		return f.function(e.Function, operands)
	}
	return nil
}

// compared joins what an assumption compares, as Key and the private key in Key == f_privateKey(N).
func (f *flows) compared(operands [][]origin) {
	if all := slices.Concat(operands...); f.stated && len(all) > 0 {
		f.join(all[1:], all[0].place)
	}
}

func (f *flows) builtin(name string, operands [][]origin) []origin {
	switch name {
	case "f_privateKey":
		return []origin{{place: newKey}}
	case "f_sign":
		f.join(operands[1], signingKey)
		return []origin{{place: newToken}}
	case "f_mac":
		return []origin{{place: newToken}}
	case "f_verify", "f_verifymac":
		f.join(operands[1], checkedToken)
		return nil
	case "f_member":
		f.compared(operands)
		return nil
	case "f_publicKey", "f_size":
		return nil
	case "f_item":
		return operands[0]
	case "f_prepend", "f_append":
		return append(wrap(operands[0]), slices.Concat(operands[1:]...)...)
	}
	return slices.Concat(operands...)
}

func (f *flows) function(function *syntax.Function, operands [][]origin) []origin {
	result := place{scope: function, name: "the result"}
	for i, name := range function.Params {
		f.join(operands[i], place{scope: function, name: name})
	}
	if !f.functions[function] {
		f.functions[function] = true
		for _, c := range function.Cases {
			f.origins(c.If, function)
			f.join(f.origins(c.Return, function), result)
		}
	}
	return []origin{{place: result}}
}

func wrap(origins []origin) (wrapped []origin) {
	for _, o := range origins {
		wrapped = append(wrapped, origin{o.place, true})
	}
	return wrapped
}

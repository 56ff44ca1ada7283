package algebra

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math/big"
	"regexp"

	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// sort is what an expression stands for.
type sort string

const (
	number    sort = "a number"
	condition sort = "a condition"
)

// expression is a function of a label and a signature, for the solver and for runs. A condition's value is 0 or 1.
type expression struct {
	sort  sort
	smt   string
	value func(l, s *big.Int) *big.Int
}

func (e expression) holds(l, s *big.Int) bool { return e.value(l, s).Sign() != 0 }

func truth(b bool) *big.Int {
	if b {
		return big.NewInt(1)
	}
	return new(big.Int)
}

func numeral(n *big.Int) string {
	if n.Sign() < 0 {
		return fmt.Sprintf("(- %v)", new(big.Int).Neg(n))
	}
	return n.String()
}

func constant(of sort, smt string, v *big.Int) expression {
	return expression{of, smt, func(_, _ *big.Int) *big.Int { return v }}
}

var connective = regexp.MustCompile(`\b(and|or|not)\b`)

// parseExpression reads an expression as Go would, once its connectives are Go's.
func parseExpression(text string) (ast.Expr, error) {
	symbols := map[string]string{"and": "&&", "or": "||", "not": "!"}
	return parser.ParseExpr(connective.ReplaceAllStringFunc(text, func(word string) string { return symbols[word] }))
}

// readExpression reads a value. One that is left out is true.
func readExpression(n *yamltree.Node, want sort) (expression, error) {
	const longest = 1000
	if n == nil {
		return constant(condition, "true", truth(true)), nil
	}
	if !n.IsScalar() || len(n.Text) > longest {
		return expression{}, n.Errorf("this must be %s over l and s, of at most %d characters", want, longest)
	}
	tree, err := parseExpression(n.Text)
	if err != nil {
		return expression{}, n.Errorf("%q is not a whole expression", n.Text)
	}
	e, err := operand(tree, want)
	if err != nil {
		return e, n.Errorf("in %q: %v", n.Text, err)
	}
	return e, nil
}

func operand(tree ast.Expr, want sort) (expression, error) {
	e, err := compile(tree)
	if err == nil && e.sort != want {
		err = fmt.Errorf("there is %s where %s is needed", e.sort, want)
	}
	return e, err
}

// operator takes two operands.
type operator struct {
	takes, gives sort
	smt          string
	apply        func(a, b *big.Int) *big.Int
}

func arithmetic(name string, apply func(z, a, b *big.Int) *big.Int) operator {
	return operator{number, number, "(" + name + " %s %s)", func(a, b *big.Int) *big.Int { return apply(new(big.Int), a, b) }}
}

func comparison(name string, holds func(order int) bool) operator {
	return operator{number, condition, "(" + name + " %s %s)", func(a, b *big.Int) *big.Int { return truth(holds(a.Cmp(b))) }}
}

func extreme(relation string, order int) operator {
	return operator{number, number, "(let ((a %s) (b %s)) (ite (" + relation + " a b) a b))", func(a, b *big.Int) *big.Int {
		if a.Cmp(b) == order {
			return a
		}
		return b
	}}
}

var operators = map[string]operator{
	"+": arithmetic("+", (*big.Int).Add), "-": arithmetic("-", (*big.Int).Sub), "*": arithmetic("*", (*big.Int).Mul),
	"min": extreme("<", -1), "max": extreme(">", 1),
	"<": comparison("<", func(o int) bool { return o < 0 }), "<=": comparison("<=", func(o int) bool { return o <= 0 }),
	">": comparison(">", func(o int) bool { return o > 0 }), ">=": comparison(">=", func(o int) bool { return o >= 0 }),
	"==": comparison("=", func(o int) bool { return o == 0 }), "!=": comparison("distinct", func(o int) bool { return o != 0 }),
	"&&": {condition, condition, "(and %s %s)", func(a, b *big.Int) *big.Int { return new(big.Int).And(a, b) }},
	"||": {condition, condition, "(or %s %s)", func(a, b *big.Int) *big.Int { return new(big.Int).Or(a, b) }},
}

func compile(tree ast.Expr) (expression, error) {
	switch t := tree.(type) {
	case *ast.ParenExpr:
		return compile(t.X)
	case *ast.BasicLit:
		if v, ok := new(big.Int).SetString(t.Value, 10); ok {
			return constant(number, numeral(v), v), nil
		}
	case *ast.Ident:
		switch t.Name {
		case "l":
			return expression{number, "l", func(l, _ *big.Int) *big.Int { return l }}, nil
		case "s":
			return expression{number, "s", func(_, s *big.Int) *big.Int { return s }}, nil
		case "true", "false":
			return constant(condition, t.Name, truth(t.Name == "true")), nil
		}
		return expression{}, fmt.Errorf("unknown name %q; the label is l, and the signature s", t.Name)
	case *ast.UnaryExpr:
		switch t.Op {
		case token.SUB:
			return binary("-", &ast.BasicLit{Value: "0"}, t.X)
		case token.NOT:
			e, err := operand(t.X, condition)
			return expression{condition, "(not " + e.smt + ")", func(l, s *big.Int) *big.Int { return truth(!e.holds(l, s)) }}, err
		}
	case *ast.BinaryExpr:
		return binary(t.Op.String(), t.X, t.Y)
	case *ast.CallExpr:
		if name, ok := t.Fun.(*ast.Ident); ok && len(t.Args) == 2 {
			return binary(name.Name, t.Args[0], t.Args[1])
		}
	}
	return expression{}, errNoSuchForm
}

var errNoSuchForm = errors.New("an expression has only l, s, whole numbers, + - *, min(a, b), max(a, b), comparisons, and, or, not (...)")

func binary(name string, x, y ast.Expr) (expression, error) {
	op, ok := operators[name]
	if !ok {
		return expression{}, errNoSuchForm
	}
	a, err := operand(x, op.takes)
	if err != nil {
		return a, err
	}
	b, err := operand(y, op.takes)
	return expression{op.gives, fmt.Sprintf(op.smt, a.smt, b.smt), func(l, s *big.Int) *big.Int { return op.apply(a.value(l, s), b.value(l, s)) }}, err
}

package gpv

import (
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// algebra writes the four functions. Those of a product work on lists, and call the numbered functions of its factors.
func (w *writer) algebra(factors []algebra.Factor) {
	if slices.ContainsFunc(factors, usesExtremes) {
		w.function("f_min(A, B)", "if (A < B) return A", "return B")
		w.function("f_max(A, B)", "if (A > B) return A", "return B")
	}
	origins := make([]value.Value, len(factors))
	for i, f := range factors {
		suffix := ""
		if len(factors) > 1 {
			suffix = fmt.Sprint(i + 1)
			w.comment(fmt.Sprintf("Part %d: %s.", i+1, f.Name))
		}
		if f.Finite != nil {
			w.tables(f.Finite, suffix)
			origins[i] = value.Name(f.Finite.Signatures[f.Origin])
		} else {
			w.formulas(f.Integers, suffix)
			origins[i] = value.Int(f.Origin)
		}
		w.linef("")
	}
	if len(factors) > 1 {
		w.product(len(factors))
	}
	w.function("f_origin(D)", "return "+tupled(origins).String())
}

// tupled is the label or the signature that has these parts.
func tupled(parts []value.Value) value.Value {
	if len(parts) == 1 {
		return parts[0]
	}
	return value.List(parts...)
}

func (w *writer) product(factors int) {
	calls := func(name, separator string) string {
		var all []string
		for i := 1; i <= factors; i++ {
			all = append(all, fmt.Sprintf("%s%d(f_item(L, %[2]d), f_item(S, %[2]d))", name, i))
		}
		return strings.Join(all, separator)
	}
	var preferences []string
	for i := 1; i <= factors; i++ {
		preferences = append(preferences,
			fmt.Sprintf("if (!f_pref%d(f_item(S1, %[1]d), f_item(S2, %[1]d))) return false", i),
			fmt.Sprintf("if (!f_pref%d(f_item(S2, %[1]d), f_item(S1, %[1]d))) return true", i))
	}
	w.comment("The product. A later part decides only where the earlier ones tie.")
	w.function("f_pref(S1, S2)", append(preferences, "return true")...)
	w.function("f_concatSig(L, S)", "return ["+calls("f_concatSig", ", ")+"]")
	w.function("f_import(L, S)", "return "+calls("f_import", " && "))
	w.function("f_export(L, S)", "return "+calls("f_export", " && "))
}

// tables writes a finite algebra. f_concatSig is undefined where the result is prohibited, so the rule does not fire.
func (w *writer) tables(t *algebra.Tables, suffix string) {
	var ranks, results, imports, exports []string
	for s, name := range t.Signatures {
		ranks = append(ranks, fmt.Sprintf("if (S == %s) return %d", value.Name(name), t.Rank[s]))
	}
	for l, label := range t.Labels {
		uniform := slices.Min(t.Results[l]) == slices.Max(t.Results[l]) && t.Results[l][0] >= 0
		if uniform {
			results = append(results, fmt.Sprintf("if (L == %s) return %s", value.Name(label), value.Name(t.Signatures[t.Results[l][0]])))
		}
		for s, signature := range t.Signatures {
			when := fmt.Sprintf("if (L == %s && S == %s) return ", value.Name(label), value.Name(signature))
			if result := t.Results[l][s]; result >= 0 && !uniform {
				results = append(results, when+value.Name(t.Signatures[result]).String())
			}
			if !t.Imports[l][s] {
				imports = append(imports, when+"false")
			}
			if !t.Exports[l][s] {
				exports = append(exports, when+"false")
			}
		}
	}
	if results == nil {
		results = []string{"if (false) return S"}
	}
	w.function("f_rank"+suffix+"(S)", ranks...)
	w.function("f_pref"+suffix+"(S1, S2)", fmt.Sprintf("return f_rank%s(S1) <= f_rank%[1]s(S2)", suffix))
	w.function("f_concatSig"+suffix+"(L, S)", results...)
	w.function("f_import"+suffix+"(L, S)", append(imports, "return true")...)
	w.function("f_export"+suffix+"(L, S)", append(exports, "return true")...)
}

// formulas writes an algebra of integers. f_concatSig is undefined where the result is no signature.
func (w *writer) formulas(f *algebra.Formulas, suffix string) {
	result := "return " + translate(f.Result)
	var bounds []string
	if f.Least != nil {
		bounds = append(bounds, fmt.Sprintf("%s >= %v", operand(f.Result), f.Least))
	}
	if f.Greatest != nil {
		bounds = append(bounds, fmt.Sprintf("%s <= %v", operand(f.Result), f.Greatest))
	}
	if bounds != nil {
		result = "if (" + strings.Join(bounds, " && ") + ") " + result
	}
	preference := "return S1 <= S2"
	if f.HigherBetter {
		preference = "return S1 >= S2"
	}
	w.function("f_pref"+suffix+"(S1, S2)", preference)
	w.function("f_concatSig"+suffix+"(L, S)", result)
	w.function("f_import"+suffix+"(L, S)", "return "+translate(f.Imports))
	w.function("f_export"+suffix+"(L, S)", "return "+translate(f.Exports))
}

func usesExtremes(f algebra.Factor) bool {
	g := f.Integers
	return g != nil && strings.Contains(translate(g.Result)+translate(g.Imports)+translate(g.Exports), "f_m")
}

// translate writes an algebra's expression in Network Datalog, whose operators bind as the algebra's do. A nil one is true.
func translate(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.ParenExpr:
		return "(" + translate(e.X) + ")"
	case *ast.BasicLit:
		return e.Value
	case *ast.Ident:
		if e.Name == "l" || e.Name == "s" {
			return strings.ToUpper(e.Name)
		}
		return e.Name
	case *ast.UnaryExpr:
		if e.Op == token.NOT {
			return "!" + operand(e.X)
		}
		return "-" + operand(e.X)
	case *ast.BinaryExpr:
		return fmt.Sprintf("%s %s %s", translate(e.X), e.Op, translate(e.Y))
	case *ast.CallExpr:
		return fmt.Sprintf("f_%s(%s, %s)", translate(e.Fun), translate(e.Args[0]), translate(e.Args[1]))
	}
	return "true"
}

func operand(e ast.Expr) string {
	if _, ok := e.(*ast.BinaryExpr); ok {
		return "(" + translate(e) + ")"
	}
	return translate(e)
}

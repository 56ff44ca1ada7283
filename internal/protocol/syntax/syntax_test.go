package syntax_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

func parse(text string) (*syntax.Program, error) {
	return syntax.Parse(&source.File{Path: "f", Text: text})
}

const table = "materialize(t, infinity, infinity, keys(1)). "

var mistakes = map[string]string{
	"p(@N, Cots) :- q(@N, Cost).":                             `f:1:7: the variable Cots is unbound: no atom of the body has it, and no := gives it a value; did you mean "Cost"?`,
	"p(@N) :- q(@N), A := B + 1, A > 2.":                      "f:1:22: the variable B is unbound",
	"p(@N) :- q(@N), A := B, B := A.":                         "its value depends on itself",
	"p(@N, _) :- q(@N).":                                      "f:1:7: _ matches any value",
	"p(@N) :- q(@N, X + 1).":                                  "f:1:16: the variable X is unbound",
	"p(@N) :- q(@N).\nq(@a, 1).":                              "f:2:1: wrong arity: q has 2 columns here, but 1 at f:1:10",
	"p(@a, b). p(a, @b).":                                     "f:1:11: p has its @ in column 2 here",
	"p(N) :- q(@N).":                                          "f:1:1: p has no location",
	"p(@N) :- q(@N), r(@M).":                                  "f:1:20: the body spans the nodes N and M with no link between them",
	"p(@N) :- q(@N, M), q(@M, K), r(@K).":                     "f:1:30: the body spans the nodes N, M and K",
	"p(@N, f_frist(L)) :- q(@N, L).":                          `f:1:7: unknown function f_frist; did you mean "f_first"?`,
	"p(@N, f_size(L, L)) :- q(@N, L).":                        "f_size takes 1 argument, but is given 2",
	"p(@N) :- q(@N, L), f_member(L, N).":                      "compare the result",
	"p(@N) :- q(@N), not r(@N).":                              "a body has no negation",
	"p(@N) :- q(@N)\nr(@N) :- q(@N).":                         `f:2:1: expected "," or ".", but found "r"`,
	"p(@A).":                                                  "f:1:4: the variable A is unbound: a fact has only values",
	"p(@a, f_first([])).":                                     "f:1:7: f_first([]) is undefined",
	"p(@a, 99999999999999999999).":                            "not a whole number of 64 bits",
	"p(@a, \"x).":                                             "f:1:7: the closing \" is missing",
	"/* é */ p(@a) $":                                         "f:1:15: the character '$'",
	"/* p(@a).":                                               "f:1:1: this comment has no */",
	"p(@a) by m.":                                             `add "dishonest m."`,
	"p(@N, avg<C>) :- q(@N, C).":                              "unknown aggregate avg",
	"p(@N, a_pref<C>) :- q(@N, C).":                           "a_pref needs #def_func f_pref",
	"p(@N) :- periodic(@N, E, 0).":                            "a period of 0 needs a count",
	table + "t(@N) :- e(@N), f(@N).":                          "e and f are both events",
	table + "delete e(@N) :- t(@N).":                          "e is an event, so it has no rows to delete",
	"materialize(t, 1, 1, keys(3)). t(@a).":                   "f:1:13: the key of t has column 3",
	"#define A A\np(@A).":                                     "f:2:4: the macro A is defined by itself",
	"#define A 1\n#define A 2":                                "f:2:9: A has another value at f:1:9",
	"#include \"nowhere\"":                                    "f:1:10: cannot include nowhere",
	"#def_func f_a(X) { return f_a(X) }":                      "f_a calls itself",
	"#def_func f_a(X) { return Y }":                           "it is no parameter of f_a",
	"p(@a). property x: p(@N) implies q(@N).":                 "unknown relation q",
	"p(@a). property x: p(@N) implies N == M.":                "the variable M is unbound",
	"p(@a). invariant p(@N) implies exists N: true.":          "exists needs a new variable",
	"p(@N) :- q(@N). assume p(@N).":                           "an assumption is about base tables",
	"define d(X) := not d(X).":                                "must recurse on a shorter list",
	"define d(X::R) := not d(a::R).":                          "must recurse on a shorter list",
	"define d(X::R, Y::S) := d(R, a::Y::S) or d(a::X::R, S).": "in the same argument each time",
	"define d(_::R) := e(R). define e(L) := not d(a::L).":     "d and e use each other",
	"p(@a, " + strings.Repeat("[", 1000):                      "nested more than the limit of 200",
	"p(@a, 1" + strings.Repeat(" + 1", 1000) + ").":           "nested more than the limit of 200",
}

func TestAMistakeGetsItsPlaceAndCause(t *testing.T) {
	for text, want := range mistakes {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s gives %v, want %s", text, err, want)
		}
	}
}

func TestTextThatDoublesIsRefused(t *testing.T) {
	macros, functions := "#define M0 1\n", "#def_func f_0(X) { return X }\n"
	for i := range 60 {
		macros += fmt.Sprintf("#define M%d M%d + M%[2]d\n", i+1, i)
		functions += fmt.Sprintf("#def_func f_%d(X) { return f_%d(f_%[2]d(X)) }\n", i+1, i)
	}
	for _, text := range []string{macros + "p(@a, M60).", functions + "p(@a, f_60(1))."} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), "the limit of") {
			t.Errorf("%.40s gives %v", text, err)
		}
	}
}

func TestExpressionsHaveTheirValues(t *testing.T) {
	for text, want := range map[string]string{
		"1 + 2 * 3 - -4": "11", "7 / -2": "-3", "7 % 4": "3", "10 - 2 - 3": "5", "1 + 1::2::[]": "[2, 2]", "'R1'": "'R1'", "'r1'": "r1",
		`"a\"b"`: `"a\"b"`, `'a\'"b'`: `'a\'"b'`, `a == "a"`: "false", "[a] < [a, a] && 9 < a && !(2 < 1)": "true", "false && 1 / 0": "false",
		"f_concat(f_append(a), f_removeLast([b, c]))": "[a, b]", "f_concatPath(f_last([a, b]), f_empty())": "[b]", "f_item([a, b], 2)": "b",
		"f_member([a], b) + f_size(f_removeFirst([a, b]))": "1", "f_sign([1], f_privateKey(a))": "f_sign([1], f_privateKey(a))",
		"f_verifymac(m, f_mac(m, k), k) * 10 + f_verifymac(m, f_mac(m, k), j)": "10", "TWO * f_abs(-4)": "8",
	} {
		program, err := parse("p(@a, " + text + ").\n#define TWO 2\n#def_func f_abs(X) { if (X < 0) return -X; else return X }")
		if err != nil || program.Facts[0].Tuple.Args[1].String() != want {
			t.Errorf("%s is not %s: %v", text, want, err)
		}
	}
	for _, text := range []string{"1 / 0", "9223372036854775807 + 1", "4611686018427387904 * 2", "a::b", "f_item([a], 0)", "f_sign(m, k)", "!1"} {
		if _, err := parse("p(@a, " + text + ")."); err == nil || !strings.Contains(err.Error(), "is undefined") {
			t.Errorf("%s gives %v", text, err)
		}
	}
}

func TestFormulasBindAsTheManualSays(t *testing.T) {
	program, err := parse(`p(@a, 1). property no-loop: p(@N, C) by B implies
		not C == 1 and (C + 1) > 2 or honest(B) implies exists X: p(@X, _) by N implies (true).`)
	const want = "((not C == 1 and (C + 1) > 2) or honest(B)) implies (exists X: p(@X, _) by N implies true)"
	if err != nil || program.Properties[0].Name != "no-loop" || program.Properties[0].Formula.String() != want {
		t.Errorf("%v, %v", program, err)
	}
}

func TestAFileIsReadOnce(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"a": "#include \"b\"\np(@a).", "b": "#include \"./a\"\n#def_func f_x() { return 1 }"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	program, err := syntax.Open(filepath.Join(dir, "a"), filepath.Join(dir, "b"))
	if err != nil || len(program.Facts) != 1 || len(program.Files) != 2 {
		t.Errorf("%v, %v", program, err)
	}
}

func TestAFilesOwnMacroComesFirst(t *testing.T) {
	files := []*source.File{{Path: "a", Text: "#define N 1\np(@a, N)."}, {Path: "b", Text: "#define N 2\np(@b, N)."}}
	if program, err := syntax.Parse(files...); err != nil || program.Facts[1].Tuple.String() != "p(@b, 2)" {
		t.Errorf("%v, %v", program, err)
	}
	_, err := syntax.Parse(append(files, &source.File{Path: "c", Text: "p(@c, N)."})...)
	if err == nil || err.Error() != "c:1:7: N has one value at a:1:9, and another at b:1:9" {
		t.Error(err)
	}
}

// FuzzParse demands that each refusal has a place, and that the facts of a program read back as they are printed.
func FuzzParse(f *testing.F) {
	for text := range mistakes {
		f.Add(text)
	}
	paths, _ := filepath.Glob("../../../examples/protocols/*.ndlog")
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "#include") {
			t.Skip("it would read files that the fuzzer names")
		}
		program, err := parse(text)
		if err != nil {
			if bad, ok := errors.AsType[*source.Error](err); !ok || bad.Pos.Column == 0 {
				t.Fatalf("%v has no place", err)
			}
			return
		}
		for _, fact := range program.Facts {
			again, err := parse("at 0 " + fact.Tuple.String() + ".")
			if err != nil || value.CompareRows(again.Facts[0].Tuple.Args, fact.Tuple.Args) != 0 {
				t.Fatalf("%s does not read back: %v", fact.Tuple, err)
			}
		}
	})
}

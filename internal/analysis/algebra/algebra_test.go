package algebra_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

const examples = "../../../examples/converge"

// edited copies the examples, with pairs of old and new text applied to one, and returns their folder.
func edited(t *testing.T, name string, pairs ...string) string {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, name+".yaml")
	err := os.CopyFS(dir, os.DirFS(examples))
	text, _ := os.ReadFile(path) // an edit of nothing fails
	if err != nil || os.WriteFile(path, []byte(fixture.Edit(t, string(text), pairs...)), 0o644) != nil {
		t.Fatal("the examples cannot be copied: ", err)
	}
	return dir
}

func open(t *testing.T, dir, name string) *algebra.Algebra {
	t.Helper()
	a, err := algebra.Open(filepath.Join(dir, name+".yaml"))
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func judged(r *dispute.Result) string {
	var words []string
	for _, f := range r.Factors {
		words = append(words, map[[2]bool]string{{true, true}: "strict", {true, false}: "monotonic", {}: "neither"}[[2]bool{f.Monotonic, f.Strict}])
	}
	return fmt.Sprint(r.Verdict == verdict.Proved, words)
}

func TestTheExamplesAndAChangeToEach(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, want, part, old, changed, then string }{
		{"hop-count", "true [strict]", "hop-count", "lower", "higher", "false [neither]"},
		{"igp-cost", "true [strict]", "igp-cost", "min: 1", "min: 0", "false [monotonic]"},
		{"igp-cost", "true [strict]", "igp-cost", "l + s", "max(l, s)", "false [monotonic]"},
		{"igp-cost", "true [strict]", "igp-cost", "l + s", "min(l + s, 65535)", "false [neither]"},
		{"igp-cost", "true [strict]", "igp-cost", "l + s", "min(l + s, 65535)\nimport: s < 65535 and not (l == 7)", "true [strict]"},
		{"gao-rexford-a", "false [monotonic]", "gao-rexford-a", "p: [C]", "p: [C, R]", "false [neither]"},
		{"gao-rexford-b", "false [monotonic]", "gao-rexford-b", "r: [C]", "r: [C, P]", "false [neither]"},
		{"gao-rexford-a-hops", "true [monotonic strict]", "gao-rexford-a", "C < P = R", "R < C < P", "false [neither]"},
		{"gao-rexford-a-hops", "true [monotonic strict]", "hop-count", "labels: 1", "labels: 0", "false [monotonic monotonic]"},
		{"backup", "true [monotonic strict]", "backup", "O0: C1", "O0: C0", "false [neither]"},
		{"hlp", "true [monotonic strict]", "hlp", "across: across", "across: above", "false [neither]"},
	} {
		if got := judged(open(t, examples, c.name).Prove(t.Context())); got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
		if got := judged(open(t, edited(t, c.part, c.old, c.changed), c.name).Prove(t.Context())); got != c.then {
			t.Errorf("%s with %q: %s, want %s", c.name, c.changed, got, c.then)
		}
	}
}

func TestGuidelineAHasThePapersModel(t *testing.T) {
	t.Parallel()
	f := open(t, examples, "gao-rexford-a").Prove(t.Context()).Factors[0]
	if got := fmt.Sprint(f.Ranking); got != "[{C 1} {P 2} {R 2}]" || len(f.UnsatCore) != 1 || !strings.Contains(f.UnsatCore[0].Message, "C stays C") {
		t.Error(got, f.UnsatCore)
	}
}

func TestAnAlgebraRunsOnATopology(t *testing.T) {
	t.Parallel()
	topology := filepath.Join(examples, "topology.yaml")
	run, err := open(t, examples, "gao-rexford-a-hops").Run(t.Context(), topology, 1)
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(run.Outcome, run.States); got != "settles [[{a [a d]} {b [b a d]} {c [c d]} {e [e c d]}]]" || run.Rounds < 1 || run.Messages < 8 {
		t.Error(got, run.Rounds, run.Messages)
	}
	dir := edited(t, "topology", "to: b, label: p}\n", "to: b, label: p}\n  - {from: b, to: d, label: c}\n  - {from: c, to: a, label: c}\n")
	liking := edited(t, "gao-rexford-a", "C < P = R", "R < C < P")
	if run, err = open(t, liking, "gao-rexford-a-hops").Run(t.Context(), filepath.Join(edited(t, "topology", "c, to: d, label: r", "c, to: d, label: c"), "topology.yaml"), 1); err != nil || run.Outcome != dispute.ManyStates {
		t.Errorf("where peers' routes come first: %+v, %v", run, err)
	}
	if run, err = open(t, dir, "gao-rexford-a-hops").Run(t.Context(), filepath.Join(dir, "topology.yaml"), 1); err != nil || fmt.Sprint(run.States[0][1:3]) != "[{b [b d]} {c [c a d]}]" {
		t.Errorf("with two more links: %+v, %v", run, err)
	}
}

func TestBadFilesGetLineAndCause(t *testing.T) {
	t.Parallel()
	for _, c := range [][4]string{
		{"bad-gadget", "a b d", "a b", `bad-gadget.yaml:3:7: the path "a b" does not end at the destination, d`},
		{"bad-gadget", "b c d", "b c b d", `bad-gadget.yaml:4:7: the path "b c b d" repeats the node b`},
		{"bad-gadget", "c a d", "c z d", `bad-gadget.yaml:5:7: the path "c z d" has the unknown node "z"`},
		{"bad-gadget", "a d]", "a d, a b d]", `bad-gadget.yaml:3:19: the preferences of a are cyclic`},
		{"gao-rexford-a", "{c: C,", "{x: C,", `gao-rexford-a.yaml:7:15: unknown label "x"`},
		{"gao-rexford-a", "c: C, ", "", `gao-rexford-a.yaml:7:14: the table is incomplete: it has no row for label c`},
		{"gao-rexford-a", "c: C,", "c: {C: C, P: C},", `gao-rexford-a.yaml:7:18: the table is incomplete: label c has no entry for signature R`},
		{"gao-rexford-a", "C < P = R", "C < P = R, R < C", `gao-rexford-a.yaml:6:21: the preference is cyclic`},
		{"gao-rexford-a", "C < P = R", "C < P, C < R", `gao-rexford-a.yaml:6:9: the preference is incomplete`},
		{"gao-rexford-a-hops", "hop-count.yaml", "gao-rexford-a-hops.yaml", `gao-rexford-a-hops.yaml:2:31: gao-rexford-a-hops.yaml is a part of itself`},
		{"hop-count", "l + s", "l + x", `hop-count.yaml:5:14: in "l + x": unknown name "x"`},
		{"hop-count", "l + s", "l < s", `hop-count.yaml:5:14: in "l < s": there is a condition where a number is needed`},
		{"topology", "label: p", "label: q", `topology.yaml:8:29: unknown label "q"`},
	} {
		path := filepath.Join(edited(t, c[0], c[1], c[2]), c[0]+".yaml")
		_, err := algebra.Open(path)
		switch c[0] {
		case "bad-gadget":
			_, err = algebra.OpenInstance(path)
		case "topology":
			_, err = open(t, examples, "gao-rexford-a").Run(t.Context(), path, 1)
		}
		if err == nil || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("got %v, want %s", err, c[3])
		}
	}
}

func FuzzFiles(f *testing.F) {
	paths, _ := filepath.Glob(filepath.Join(examples, "*.yaml")) // the pattern is valid
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text)
	}
	guideline, err := algebra.Open(filepath.Join(examples, "gao-rexford-a-hops.yaml"))
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		path := filepath.Join(t.TempDir(), "file.yaml")
		if err := os.WriteFile(path, text, 0o644); err != nil || strings.Contains(string(text), "/") {
			t.Skip("a product must not name files outside the folder")
		}
		_, errAlgebra := algebra.Open(path)
		_, errTopology := guideline.Run(t.Context(), path, 1)
		in, errInstance := algebra.OpenInstance(path)
		if errInstance == nil {
			in.Prove(t.Context(), 1)
		}
		for _, err := range []error{errAlgebra, errTopology, errInstance} {
			if err != nil && !strings.Contains(err.Error(), path) {
				t.Errorf("the error names no file: %v", err)
			}
		}
	})
}

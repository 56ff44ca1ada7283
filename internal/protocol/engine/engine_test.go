package engine_test

import (
	"context"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// parse reads a text with some files of examples/protocols, which are named without their extension.
func parse(t testing.TB, text string, examples ...string) *syntax.Program {
	t.Helper()
	for _, name := range examples {
		text += fmt.Sprintf("\n#include \"../../../examples/protocols/%s.ndlog\"", name)
	}
	program, err := syntax.Parse(&source.File{Path: "test.ndlog", Text: text})
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return program
}

func run(t testing.TB, options engine.Options, text string, examples ...string) *engine.Result {
	t.Helper()
	result, err := engine.Run(t.Context(), parse(t, text, examples...), options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func rows(r *engine.Result, table string) string { return fmt.Sprint(r.Tables[table]) }

func TestTheExamplesGiveTheirResults(t *testing.T) {
	for files, want := range map[string]engine.Status{
		"path-vector line-cut":                       engine.Stable,
		"path-vector triangle-cut":                   engine.Stable,
		"distance-vector announce-all line-cut":      engine.Diverges,
		"distance-vector split-horizon line-cut":     engine.Stable,
		"distance-vector split-horizon triangle-cut": engine.Diverges,
	} {
		r := run(t, engine.Options{}, "", strings.Fields(files)...)
		if r.Status != want || !r.Certain {
			t.Errorf("%s is %s, certain: %v (%s)", files, r.Status, r.Certain, r.Reason)
		}
		if best := rows(r, "best"); strings.Contains(best, "[a d ") != (want == engine.Diverges) || !strings.Contains(best, "[a b 1 ") {
			t.Errorf("%s ends with %s", files, best)
		}
		if want == engine.Diverges && (r.Cycle == nil || len(r.Cycle.Growth) == 0 || len(r.Cycle.Changes) == 0) {
			t.Errorf("%s does not show what grows: %+v", files, r.Cycle)
		}
	}
}

const (
	forever = "materialize(t, infinity, infinity, keys(1)). "
	counter = forever + "t(@a, 0). t(@N, D) :- periodic(@N, _, 1), t(@N, C), "
)

func TestTheLanguageMeansWhatTheManualSays(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"a key replaces":        {forever + "t(@a, 1). at 1 t(@a, 2).", "[[a 2]]"},
		"for good":              {forever + "t(@a, 1). at 1 t(@a, 2). at 2 delete t(@a, 2).", "[]"},
		"a derived row returns": {forever + "materialize(s, infinity, infinity). t(@N, X) :- s(@N, X). s(@a, 1). at 1 s(@a, 2). at 2 delete s(@a, 2).", "[[a 1]]"},
		"a row expires":         {"materialize(t, 5, infinity). t(@a, 1). at 3 t(@a, 2). at 6 e(@a). materialize(u, infinity, infinity).", "[]"},
		"a refresh keeps it": {forever + `materialize(s, 5, infinity). s(@a, 1). at 4 s(@a, 1). at 8 e(@a).
			t(@N, X) :- e(@N), s(@N, X).`, "[[a 1]]"},
		"without one it is gone": {forever + "materialize(s, 5, infinity). s(@a, 1). at 8 e(@a). t(@N, X) :- e(@N), s(@N, X).", "[]"},
		"a refresh crosses links": {`materialize(t, 5, infinity). materialize(s, 5, infinity). materialize(u, infinity, infinity). u(@b).
			s(@N, b) :- periodic(@N, _, 2), N == a. t(@M, N) :- s(@N, M), u(@M). link(@a, b).`, "[[b a]]"},
		"the oldest makes room":   {"materialize(t, infinity, 2). t(@a, 1). at 1 t(@a, 2). at 2 t(@a, 1). at 3 t(@a, 3).", "[[a 1] [a 3]]"},
		"an event's row stays":    {forever + "materialize(s, infinity, infinity). s(@a, 1). at 1 e(@a). at 2 delete s(@a, 1). t(@N, X) :- e(@N), s(@N, X).", "[[a 1]]"},
		"a rule deletes":          {forever + "t(@a, 1). t(@b, 2). at 1 e(@a). delete t(@N, X) :- e(@N), t(@N, X).", "[[b 2]]"},
		"a deletion is an event":  {forever + "materialize(s, 2, infinity). s(@a, 7). t(@N, X) :- delete s(@N, X).", "[[a 7]]"},
		"a timer counts":          {forever + "t(@a, 0). t(@N, C + 1) :- periodic(@N, _, 0.5, 3), t(@N, C).", "[[a 3]]"},
		"a count of none is 0":    {forever + "materialize(s, infinity, infinity). s(@b, 1). s(@b, 2). e(@a). e(@b). t(@N, a_COUNT<*>) :- e(@N), s(@N, _).", "[[a 0] [b 2]]"},
		"two rules, one minimum":  {"t(@N, min<C>) :- p(@N, C). t(@N, min<C>) :- q(@N, C). p(@a, 2). q(@a, 1).", "[[a 1]]"},
		"the winner's columns":    {"t(@N, max<C>, W) :- p(@N, W, C). p(@a, x, 1). p(@a, z, 2). p(@a, y, 2).", "[[a 2 y]]"},
		"a_pref":                  {"#def_func f_pref(A, B) { return A >= B } t(@N, a_pref<C>) :- p(@N, C). p(@a, 1). p(@a, 3). p(@a, 2).", "[[a 3]]"},
		"undefined does not fire": {"t(@N, f_first(L)) :- p(@N, L). p(@a, []). p(@a, [x]). p(@a, 3).", "[[a x]]"},
		"patterns":                {"t(@N, B) :- p(@N, A::[B], A + 1). p(@a, [1, x], 2). p(@a, [1, y], 3). p(@a, [1, z, z], 2).", "[[a x]]"},
		"FSR's equals sign":       {"t(@N, Y) :- p(@N, X), Y = X + 1, X = 2. p(@a, 1). p(@a, 2).", "[[a 3]]"},
		"a location in column 2":  {"t(X, @M) :- p(@N, M, X). p(@a, b, 2). p(@b, a, 3).", "[[2 b] [3 a]]"},
		"RapidNet's broadcast": {forever + `link(@a, b). link(@b, c). go(@a). hello(@Broadcast, N) :- go(@N).
			t(@Local, N) :- hello(@X, N).`, "[[b a]]"},
		"a minimum does not count to infinity": {`t(@N, D, min<C>) :- p(@N, D, C). p(@N, D, 1) :- link(@N, D), D == d.
			p(@N, D, C + 1) :- link(@N, M), t(@M, D, C). link(@a, b). link(@b, a). link(@b, d). at 1 delete link(@b, d).`, "[]"},
		"signatures": {`t(@N, f_verify(M, S, f_publicKey(K))) :- p(@N, M, S, K).
			p(@a, x, f_sign(x, f_privateKey(a)), a). p(@b, y, f_sign(x, f_privateKey(a)), a). p(@c, x, f_sign(x, f_privateKey(a)), c).`,
			"[[a 1] [b 0] [c 0]]"},
	} {
		for _, explain := range []bool{false, true} {
			if r := run(t, engine.Options{Explain: explain}, c.text); r.Status != engine.Stable || !r.Certain || rows(r, "t") != c.want {
				t.Errorf("%s: %s (%s) with %s, want %s", name, r.Status, r.Reason, rows(r, "t"), c.want)
			}
		}
	}
}

func TestVerdictsSayWhetherTheyAreProved(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		status  engine.Status
		certain bool
	}{
		"a counter":                   {counter + "D := C + 1.", engine.Diverges, true},
		"one that falls":              {counter + "D := C - 3, C < 5.", engine.Diverges, true},
		"one that wraps":              {counter + "D := (C + 1) % 50.", engine.Oscillates, true},
		"one that ends":               {counter + "D := C + 1, C < 500.", engine.Stable, true},
		"one that ends after the run": {counter + "D := C + 1, C < 5000.", engine.Unknown, false},
		"one that ends at a value":    {counter + "D := C + 1, C != 5000.", engine.Unknown, false},
		"one that ends in a function": {counter + "D := f_up(C). #def_func f_up(X) { if (X < 5000) return X + 1 }", engine.Unknown, false},
		"one that a join may end": {counter + `D := C + 1. materialize(limit, infinity, infinity). limit(@a, 5000).
			delete t(@N, C) :- t(@N, C), limit(@N, C).`, engine.Diverges, false},
		"one that divides":           {counter + "D := C + 1 + C / 5000.", engine.Diverges, false},
		"a hidden counter":           {forever + "e(@b, a, 0). e(@M, N, C + 1) :- e(@N, M, C). t(@N, 1) :- periodic(@N, _, 1).", engine.Stable, true},
		"one that breaks a property": {forever + "t(@a, 0). e(@N, E) :- periodic(@N, E, 1). property p: e(@N, E) implies E < 500.", engine.Failed, true},
		"one that will show":         {forever + "t(@a, 0). t(@N, 1) :- periodic(@N, E, 1), E > 5000.", engine.Unknown, false},
		"a fact after the end":       {forever + "at 2000 t(@a, 1).", engine.Unknown, false},
		"a timer after the end":      {forever + "t(@a, 0). t(@N, 1) :- periodic(@N, _, 2000).", engine.Unknown, false},
		"a row that keeps dying":     {"materialize(t, 2, infinity). u(@a). t(@N) :- periodic(@N, _, 5).", engine.Oscillates, true},
	} {
		if r := run(t, engine.Options{}, c.text); r.Status != c.status || r.Certain != c.certain {
			t.Errorf("%s is %s, certain: %v (%s)", name, r.Status, r.Certain, r.Reason)
		}
	}
}

func TestWithJitterAVerdictIsOnlySeen(t *testing.T) {
	link := &engine.Link{Latency: time.Millisecond, Jitter: 20 * time.Millisecond}
	for part, want := range map[string]engine.Status{"announce-all": engine.Diverges, "split-horizon": engine.Stable} {
		if r := run(t, engine.Options{Link: link}, "", "distance-vector", part, "line-cut"); r.Status != want || r.Certain {
			t.Errorf("with %s it is %s, certain: %v", part, r.Status, r.Certain)
		}
	}
}

func TestTheSeedDecidesTheRun(t *testing.T) {
	lossy := func(seed uint64) *engine.Result {
		link := &engine.Link{Latency: time.Millisecond, Jitter: 20 * time.Millisecond, Loss: 0.3}
		return run(t, engine.Options{Seed: seed, Link: link, Record: true}, "", "path-vector", "triangle-cut")
	}
	first, other := lossy(1), lossy(2)
	if !reflect.DeepEqual(first, lossy(1)) || reflect.DeepEqual(first.Course, other.Course) {
		t.Error("the same seed must give the same run, and another seed another")
	}
	if first.Lost == 0 || !reflect.DeepEqual(first.Tables, other.Tables) {
		t.Errorf("%d were lost, and the tables are\n%v\n%v", first.Lost, first.Tables, other.Tables)
	}
}

func TestTrafficIsCounted(t *testing.T) {
	r := run(t, engine.Options{}, `t(@M, N, [1, 2], "xy") :- link(@N, M). link(@a, b). linkQuality(@a, b, 70, 0, 0). at 1 delete link(@a, b).`)
	if want := (engine.Traffic{Messages: 2, Bytes: 2 * (4 + 4 + 10 + 4)}); r.Traffic != want || r.Time != 1070*time.Millisecond {
		t.Errorf("%+v by %v", r.Traffic, r.Time)
	}
}

func TestARunawayProgramEndsWithAMessage(t *testing.T) {
	for text, want := range map[string]string{
		"t(@a, 0). grow t(@N, C + 1) :- t(@N, C).":         "limit of 10000 rows and waiting messages (--max-rows); the last rule to run was grow",
		forever + "e(@a). e(@N) :- e(@N).":                 "limit of 100000 steps",
		forever + "e(@a). e(@N) :- e(@N). e(@N) :- e(@N).": "limit of 10000 rows",
		"t(@a, [x]). t(@N, f_concat(L, L)) :- t(@N, L).":   "a value grew past the limit",
		"t(@0). t(@N + 1) :- t(@N). t(@N + 2) :- t(@N).":   "limit of 10000 rows",
	} {
		r := run(t, engine.Options{MaxRows: 10000, MaxSteps: 100000}, text)
		if r.Status != engine.Unknown || !strings.Contains(r.Reason.String(), want) {
			t.Errorf("%s: %s: %s", text, r.Status, r.Reason)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if r, err := engine.Run(ctx, parse(t, "t(@a)."), engine.Options{}); err != nil || r.Status != engine.Unknown {
		t.Errorf("an interrupted run gives %+v, %v", r, err)
	}
}

func TestARunThatIsCutShortCanBeExplained(t *testing.T) {
	program := parse(t, "", "link-state", "triangle-cut")
	pattern, err := program.ParseAtom(&source.File{Path: "pattern", Text: "best(@_, _, _, _)"})
	if err != nil {
		t.Fatal(err)
	}
	for steps := int64(1); steps < 2000; steps += 13 {
		e, err := engine.New(program, engine.Options{MaxSteps: steps, Explain: true})
		if err != nil {
			t.Fatal(err)
		}
		if r, err := e.Finish(t.Context()); err != nil || len(e.Explain(pattern)) != len(r.Tables["best"]) {
			t.Fatalf("after %d steps: %v", steps, err)
		}
	}
}

func TestPropertiesAreHeldToTheRun(t *testing.T) {
	const paths = "property p: best(@N, D, C, P) implies "
	for formula, holds := range map[string]bool{
		"f_size(P) == C + 1.": true, "C < 2.": false,
		"exists Next, Rest: P == N::Next::Rest and link(@N, Next, _).": true, "exists Next: P == [N, Next].": false,
		"not exists M: link(@M, M, _).": true, "not exists M: link(@M, D, _) and M != N.": false,
		"exists X: X > C and X < C + 2.": true, "exists X: X > C and X < C + 1.": false,
		"exists To: offer(@To, N, D, C, P) by N.": true, "exists To: offer(@To, N, D, C, P) by D.": false,
		"real(P). define real([_]) := true. define real(A::B::R) := link(@A, B, _) and real(B::R).": true,
		"real(P). define real(A::B::R) := link(@A, B, _) and real(B::R).":                           false,
	} {
		if r := run(t, engine.Options{}, paths+formula, "path-vector", "line-cut"); (r.Status == engine.Stable) != holds || (r.Status == engine.Failed) == holds {
			t.Errorf("%s gives %s (%s)", formula, r.Status, r.Reason)
		}
	}
}

func TestADishonestNodeSendsOnlyWhatItCanMake(t *testing.T) {
	// The origin o talks to h, which talks to m. m strips h's signature, and tells v that it is next to o.
	const scene = `dishonest m. owns(@o, p). link(@o, h). link(@h, o). link(@h, m). link(@m, h). link(@m, v). link(@v, m).
		at %s update(@v, m, p, [m, o], [f_sign([p, m, o], f_privateKey(m)), f_sign([p, o], f_privateKey(o))]) by m.`
	files := []string{"signed-bgp", "signs-path", "authentic", "announced-to-next"}
	r := run(t, engine.Options{}, fmt.Sprintf(scene, "1"), files...)
	if r.Status != engine.Failed || r.Violations[len(r.Violations)-1].Property.Name != "authenticity" {
		t.Errorf("the attack gives %s, %v", r.Status, r.Violations)
	}
	_, err := engine.Run(t.Context(), parse(t, fmt.Sprintf(scene, "0.015"), files...), engine.Options{})
	if err == nil || !strings.Contains(err.Error(), "no dishonest node has received f_sign([p, o], f_privateKey(o))") {
		t.Errorf("before the signature arrives, the attack gives %v", err)
	}

	e, err := engine.New(parse(t, strings.Split(scene, "\n")[0], files...), engine.Options{})
	if err != nil || e.Advance(t.Context(), time.Second) != nil || len(e.Received()) != 1 {
		t.Fatalf("%v; m received %v", err, e.Received())
	}
	m, v := value.Name("m"), value.Name("v")
	if err := e.Inject(m, value.Tuple{Relation: "owns", Args: []value.Value{v, m}}); err == nil {
		t.Error("m sent a tuple of a base table")
	}
	claim := []value.Value{v, m, m, value.List(m), value.List(value.Sign(value.List(m, m), value.PrivateKey(m)))}
	if err := e.Inject(m, value.Tuple{Relation: "update", Args: claim}); err != nil {
		t.Fatal(err)
	}
	if r, err := e.Finish(t.Context()); err != nil || r.Status != engine.Stable || !strings.Contains(rows(r, "best"), "[v m 1 [v, m]") {
		t.Errorf("m's own prefix gives %+v, %v", r, err)
	}
}

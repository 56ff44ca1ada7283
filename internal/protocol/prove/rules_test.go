package prove_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove"
)

const signedNotes = `tell note(@To, N, X, f_sign(X, f_privateKey(N))) :- has(@N, X), link(@N, To).
take got(@N, From, X) :- note(@N, From, X, S), f_verify(X, S, f_publicKey(From)) == 1.
property p: got(@N, From, X) implies (honest(From) implies has(@From, X)).
`

// Each program is proved, and has an attack once old is replaced by new.
func TestEachProofBesideAChangeThatBreaksIt(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, program, old, new string }{
		{"a sender's name proves nothing", `m(@To, N, X) :- has(@N, X), link(@N, To).  q(@N, F, X) :- m(@N, F, X).  assume honest(N).
			property p: q(@N, F, X) implies (honest(F) implies has(@F, X)).`, "assume honest(N).", ""},
		{"a second rule that signs", signedNotes, "take ", "echo note(@To, N, X, f_sign(X, f_privateKey(N))) :- note(@N, To, X, _). take "},
		{"a key sent through a table and a function", signedNotes + `#def_func f_wrap(K) { return [K] }
			kept(@N, f_wrap(f_publicKey(N))) :- has(@N, _).  told(@To, W) :- kept(@N, W), link(@N, To).`, "wrap(f_publicKey", "wrap(f_privateKey"},
		{"a guessable key", `m(@To, f_mac(X, f_privateKey(N)), X) :- has(@N, X), link(@N, To), X > 5.
			q(@N, X) :- m(@N, T, X), f_verifymac(X, T, f_privateKey(N)) == 1.  property p: q(@N, X) implies X > 5.`, "T, f_privateKey(N)", "T, N"},
		{"an invariant on a cycle", `c(@N, 0) :- start(@N).  c(@N, D) :- c(@N, C), C < 9, D := C + 2.
			invariant c(@N, C) implies C % 2 == 0.  property p: c(@N, C) implies C != 7.`, "C + 2", "C + 1"},
		{"an aggregate", `b(@N, min<C>) :- has(@N, C), C > 0.  property p: b(@N, C) implies has(@N, C).`, "min", "count"},
		{"a tuple that is absent", `a(@N, X) :- has(@N, X), X > 3.  b(@N, X) :- has(@N, X), X < 4.
			property p: a(@N, X) implies not b(@N, X).`, "X < 4", "X < 5"},
		{"soft state and deletion", `materialize(has, infinity, infinity, keys(1, 2)). materialize(s, 3, infinity, keys(1, 2)).
			s(@N, X) :- periodic(@N, _, 5), has(@N, X), X != 0.  gone(@N, X) :- delete s(@N, X).
			property p: gone(@N, X) implies X != 0.`, "X != 0.  gone", "X != 1.  gone"},
		{"a body on two nodes", `assume honest(N).  r(@S, D) :- link(@S, N), has(@N, D).
			property p: r(@S, D) implies link(@S, _).`, "implies link(@S, _)", "implies link(@S, D)"},
		{"a fact of a derived relation", `q(@a, 2).  q(@N, X) :- has(@N, X), X > 1.  property p: q(@N, X) implies X > 1.`, "a, 2", "a, 1"},
		{"lists", `q(@N, f_concat(L, [N])) :- has(@N, L).  property p: q(@N, L) implies f_last(L) == N and f_member(L, N) == 1.`,
			"f_last", "f_first"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			if result := answer(t, c.program, prove.Options{}); result.Status != verdict.Proved {
				t.Errorf("it is %s, with %v open", result.Status, openRules(result.Properties[0]))
			}
			if got := answer(t, strings.Replace(c.program, c.old, c.new, 1), prove.Options{Nodes: 3}).Properties[0].Status; got != verdict.Failed {
				t.Errorf("with %q it is %s", c.new, got)
			}
		})
	}
}

func TestCircularInvariantsProveNothing(t *testing.T) {
	t.Parallel()
	const rules = "p(@N, X) :- has(@N, X).  q(@N, X) :- has(@N, X).  property one: p(@N, X) implies X == 1.\n"
	for _, invariants := range []string{
		"invariant p(@N, X) implies X == 1.",
		"invariant p(@N, X) implies p(@N, X) and X == 1.",
		"invariant p(@N, X) implies (q(@N, X) implies X == 1). invariant q(@N, X) implies (p(@N, X) implies X == 1).",
		"invariant q(@N, X) implies false. p(@N, X) :- q(@N, X).",
		"s(@N, X) :- has(@N, X), f_verify(X, f_sign(X, f_privateKey(N)), f_publicKey(N)) == 1. invariant s(@N, X) implies X == 1.",
	} {
		result := answer(t, rules+invariants, prove.Options{Terse: true})
		for _, c := range slices.Concat(result.Properties, result.Invariants) {
			if c.Status == verdict.Proved {
				t.Errorf("%s is proved from: %s", c.Name, invariants)
			}
		}
	}
}

func TestKeysAndSignaturesInTablesAreNotTakenForSecret(t *testing.T) {
	t.Parallel()
	for _, more := range []string{
		"note(@To, F, X, S) :- certificate(@N, F, X, S), link(@N, To).",
		"assume spare(@N, K) implies K == f_privateKey(N).  assume copy(@N, K) implies spare(@N, K).\n" +
			"told(@To, K) :- copy(@N, K), spare(@N, _), link(@N, To).",
		"own(@N, f_sign(0, K)) :- key(@N, K).", // nothing says that a dishonest node's table has only its own key
	} {
		if result := answer(t, signedNotes+more, prove.Options{Terse: true}); result.Status == verdict.Proved {
			t.Errorf("it is proved with: %s", more)
		}
	}
}

func TestAProofThatSaysNothingHasAWarning(t *testing.T) {
	t.Parallel()
	const claim = "property p: q(@N, X) implies X == 1.\n"
	for program, want := range map[string]string{
		"q(@N, X) :- r(@N, X).  r(@N, X) :- q(@N, X).":                                                      "no run can derive q(@N, X)",
		"q(@N, X) :- has(@N, X), X > 2, X < 2.":                                                             "no run can derive q(@N, X)",
		"q(@N, X) :- has(@N, X).  assume honest(N).  assume not honest(m).":                                 "contradict each other",
		"q(@N, X) :- has(@N, X).  assume has(@N, X) implies X > 2.  assume has(@N, X) implies not (X > 0).": "as soon as has has a row",
	} {
		result := answer(t, claim+program, prove.Options{Nodes: 2})
		if got := fmt.Sprint(result.Warnings, result.Properties[0].Warnings); result.Status != verdict.Proved || !strings.Contains(got, want) {
			t.Errorf("%s\nis %s, with the warnings %s", program, result.Status, got)
		}
	}
}

func TestAnOpenObligationHasItsPartAndItsValues(t *testing.T) {
	t.Parallel()
	const program = "c(@N, 0) :- start(@N).  next c(@N, D) :- c(@N, C), D := C + 2.  property p: c(@N, C) implies C >= 0 and C != 7."
	c := answer(t, program, prove.Options{}).Properties[0]
	gap := c.Obligations[1].Gap
	if c.Status != verdict.Unknown || !slices.Equal(gap.Parts, []string{"C != 7"}) ||
		!slices.Contains(gap.Values, prove.Binding{Variable: "C", Value: "5", OfRule: true}) {
		t.Errorf("it is %s, with the gap %+v", c.Status, gap)
	}
}

func TestATimeoutIsUnknown(t *testing.T) {
	t.Parallel()
	slow := func(ctx context.Context, _ string, _ ...string) ([]string, bool, error) {
		<-ctx.Done()
		return nil, false, context.Cause(ctx)
	}
	c := answer(t, signedNotes, prove.Options{Solver: slow, Timeout: time.Millisecond}).Properties[0]
	if c.Status != verdict.Unknown || !strings.Contains(c.Obligations[0].Reason, "timed out") {
		t.Errorf("it is %s, with %+v", c.Status, c.Obligations[0].Gap)
	}
}

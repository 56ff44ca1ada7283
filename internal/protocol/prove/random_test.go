package prove_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/logic"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

var (
	programs  = flag.Int("programs", 20, "how many random programs to prove and run")
	firstSeed = flag.Int("seed", 0, "the number of the first random program")
)

// grammar makes a program by replacing each {SYMBOL} with one of its choices. Every relation has three columns. The parts are
// those that a proof could get wrong, and the formulas are near enough to the rules that many are true and many only nearly so.
var grammar = map[string][]string{
	"program": {`materialize(link, infinity, infinity, keys(1, 2)). materialize(has, infinity, infinity, keys(1, 2, 3)).
materialize(key, infinity, infinity, keys(1)).
materialize(p, {life}, infinity, {keys}). materialize(q, {life}, infinity, {keys}).
{stored}
#def_func f_pick(A, B) { if (A < B) return B  if (f_size(A) > 1) return f_last(A)  return A }
define all(_, []) := true.
define all(N, X::Rest) := {item} and all(N, Rest).
p(@N, {term}, {term}) :- has(@N, X, Y){test}.
{send}
{receive}
{rule}
{rule}
{assume}
{invariant}
property first: q(@N, X, Y) implies {formula}.
property second: {claim}.
`},
	"life":   {"infinity", "infinity", "2"},
	"keys":   {"keys(1, 2, 3)", "keys(1, 2, 3)", "keys(1, 2)"},
	"stored": {"", "materialize(m, infinity, infinity, keys(1, 2, 3))."},
	"table":  {"p", "q"},
	"term": {
		"X", "X", "X", "Y", "Y", "Y", "N", "1", "[X]", "[N, Y]", "X::Y", "X + 1", "X - Y", "X * 2", "X / 2", "X % 2", "f_first(X)",
		"f_size(Y)", "f_pick(X, Y)", "f_concat(Y, [X])", "f_removeLast(Y)", "f_item(Y, X)",
	},
	"test":       {"", "", "", ", {comparison}"},
	"comparison": {"X != Y", "X == Y", "X < Y", "X > 0", "X >= 1", "Y <= 2", "X != N", "f_member(Y, X) == 0", "f_size(Y) > 1", "{term} == {term}"},
	"send": {
		"m(@To, X, Y) :- p(@N, X, Y), link(@N, To){test}.",
		"m(@To, [N, X], {sign}) :- p(@N, X, Y), link(@N, To), key(@N, K){test}.",
		"m(@To, [N, X], {sign}) :- p(@N, X, Y), link(@N, To), key(@N, K){test}.",
		"m(@To, [N, X], {sign}) :- {table}(@N, X, Y), link(@N, To), key(@N, K).",
	},
	"sign": {"f_sign(X, f_privateKey(N))", "f_sign(X, K)", "f_sign([To, X], K)", "f_mac(X, f_privateKey(To))", "f_mac(X, N)"},
	"receive": {
		"q(@N, X, Y) :- m(@N, X, Y){test}.",
		"q(@N, X, Y) :- m(@N, [Y, X], S), {verify}.",
		"q(@N, X, Y) :- m(@N, [Y, X], S), {verify}.",
		"q(@N, X, Y) :- m(@N, [Y, X], S), link(@N, Y), ({verify} || X == 1).",
	},
	"verify": {
		"f_verify(X, S, f_publicKey(Y)) == 1", "f_verify(X, S, f_publicKey(Y)) == 1", "f_verify([N, X], S, f_publicKey(Y)) != 0",
		"f_verifymac(X, S, f_privateKey(N)) == 1", "f_verifymac(X, S, Y) == 1", "f_verify(X, S, f_publicKey(Y)) == 0",
	},
	"rule": {
		"", "", "", "",
		"{table}(@N, {term}, {term}) :- {table}(@N, X, Y){test}.",
		"{table}(@N, X, Y) :- {table}(@N, X, _), has(@N, _, Y){test}.",
		"{table}(@N, X, {aggregate}<Y>) :- {table}(@N, X, Y){test}.",
		"{table}(@N, X, {aggregate}<Y>) :- m(@N, X, _), has(@N, X, Y).",
		"{table}(@N, X, {aggregate}<Y>) :- link(@N, Z), has(@Z, X, Y).",
		"{table}(@N, X, Y) :- link(@N, Z), {table}(@Z, X, Y){test}.",
		"{table}(@To, X, N) :- link(@N, To), {table}(@N, X, Y){test}.",
		"{table}(@N, X, Y) :- periodic(@N, _, 1, 3), has(@N, X, Y).",
		"{table}(@N, X, Y) :- delete p(@N, X, Y).",
		"delete {table}(@N, X, Y) :- m(@N, _, _), p(@N, X, Y).",
		"m(@To, N, {secret}) :- link(@N, To), key(@N, K).",
		"q(@a, 1, b).",
	},
	"aggregate": {"min", "max", "count"},
	"secret":    {"K", "[f_privateKey(N)]", "f_publicKey(N)", "f_sign(To, K)"},
	"assume": {
		"", "assume honest(N).", "assume link(@A, B) implies link(@B, A).",
		"assume key(@N, K) implies K == f_privateKey(N).", "assume key(@N, K) implies K == f_privateKey(N).",
	},
	"invariant": {"", "", "invariant {claim}."},
	"claim":     {"{table}(@N, X, Y) implies {formula}", "m(@_, X, Y) by N implies {formula}", "{table}(@_, X, Y) by N implies {formula}"},
	"item":      {"X != N", "X > 0", "(honest(X) or link(@N, X))", "not has(@N, X, _)"},
	"formula": {
		"{atom}", "{atom}", "{atom} or {atom}", "{atom} or {atom}", "not {atom}", "{atom} and {atom}", "({atom} implies {atom})",
		"(honest(Y) implies {origin})", "(honest(Y) implies {origin})", "{origin}",
	},
	"origin": {"{table}(@Y, X, _)", "link(@Y, N)", "link(@Y, _)", "m(@_, [Y, X], _) by Y", "has(@Y, _, _)", "p(@_, X, _)"},
	"atom": {
		"{comparison}", "{comparison}", "{table}(@N, X, Y)", "{table}(@N, X, _)", "has(@N, X, Y)", "has(@N, _, _)", "m(@N, _, _)",
		"honest(X)", "link(@N, Y)", "all(N, Y)", "all(N, [X])", "(exists Z: has(@N, Z, Y) and Z <= X)", "(exists Z: m(@N, X, Y) by Z)",
	},
}

var symbol = regexp.MustCompile(`\{[a-z]+\}`)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func expand(random *rand.Rand, text string) string {
	return symbol.ReplaceAllStringFunc(text, func(name string) string {
		return expand(random, pick(random, grammar[strings.Trim(name, "{}")]...))
	})
}

var nodes = []string{"a", "b", "c", "d"}

// randomTopology meets any assumptions of a program. It breaks those that the program does not make.
// Every proof assumes that private keys are only in the columns that it lists, so key has one only if hasKeys is set.
func randomTopology(random *rand.Rand, program string, hasKeys bool) (text string) {
	keyFact := "key(@%s, f_publicKey(%s)).\n"
	if hasKeys {
		keyFact = "key(@%s, f_privateKey(%s)).\n"
	}
	if !strings.Contains(program, "assume honest") {
		text = pick(random, "dishonest d.\n", "dishonest c, d.\n")
	}
	datum := func() string {
		return pick(random, "0", "1", "1", "2", "-3", "a", "b", "d", "[]", "[1]", "[a, 2]", "true")
	}
	for _, from := range nodes {
		owner := from
		if !strings.Contains(program, "assume key") && random.IntN(3) == 0 {
			owner = pick(random, nodes...)
		}
		text += fmt.Sprintf(keyFact, from, owner)
		for range random.IntN(4) {
			row := fmt.Sprintf("has(@%s, %s, %s).\n", from, datum(), datum())
			text += row + pick(random, "", "", "at 3 delete "+row)
		}
		for range random.IntN(3) {
			to := pick(random, nodes...)
			text += fmt.Sprintf("link(@%s, %s).\n", from, to)
			if strings.Contains(program, "assume link") {
				text += fmt.Sprintf("link(@%s, %s).\n", to, from)
			}
		}
	}
	return text
}

// randomRun has the dishonest nodes replay what they receive, and send what they can make. The engine refuses the rest.
func randomRun(t *testing.T, random *rand.Rand, text string) (*engine.Engine, *engine.Result) {
	program := parse(t, text)
	e, err := engine.New(program, engine.Options{Seed: random.Uint64(), Until: 8 * time.Second, MaxSteps: 5000, MaxRows: 5000})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	name := func() value.Value { return value.Name(pick(random, nodes...)) }
	for second := range 4 {
		if e.Advance(t.Context(), time.Duration(second+1)*time.Second) != nil || len(program.Dishonest) == 0 {
			break
		}
		for range 12 {
			to, signer := name(), name()
			x := pick(random, name(), value.Int(random.Int64N(4)-1), value.List(name()))
			key := value.PrivateKey(pick(random, signer, signer, to))
			token := pick(random, value.Sign(x, key), value.Sign(value.List(to, x), key), value.MAC(x, key), value.MAC(x, signer))
			args := pick(random, []value.Value{to, x, name()}, []value.Value{to, value.List(signer, x), token})
			if received := e.Received(); len(received) > 0 && random.IntN(3) == 0 {
				args = append([]value.Value{to}, pick(random, received...).Tuple.Args[1:]...)
			}
			_ = e.Inject(pick(random, program.Dishonest...), value.Tuple{Relation: pick(random, "m", "m", "p", "q"), Args: args})
		}
	}
	result, err := e.Finish(t.Context())
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return e, result
}

func TestNoRandomRunBreaksWhatIsProved(t *testing.T) {
	t.Parallel()
	const runs = 8
	efforts := []logic.Effort{{Rounds: 2, Signatures: 1}, {Rounds: 2, Signatures: 2, PastInvariants: true, Named: true}}
	var proofs, exercised, refuted, claims int
	for seed := *firstSeed; seed < *firstSeed+*programs; seed++ {
		random := rand.New(rand.NewPCG(uint64(seed), 20))
		text := expand(random, "{program}")
		result := answer(t, text, prove.Options{Jobs: 1, Terse: true, Efforts: []logic.Effort{efforts[seed%len(efforts)]}})
		all := slices.Concat(result.Properties, result.Invariants)
		derived, breaks := map[string]bool{}, map[string]string{}
		hasKeys := !strings.Contains(fmt.Sprint(result.Assumptions), "base tables hold no private key,")
		for range runs {
			topology := randomTopology(random, text, hasKeys)
			e, run := randomRun(t, random, text+topology)
			for _, name := range broken(run) {
				breaks[name] = topology
			}
			for _, c := range all {
				for _, r := range e.History().Records(c.When.Atom.Name) {
					derived[c.Name] = derived[c.Name] || r.By == value.Name("a") || r.By == value.Name("b")
				}
			}
		}
		for _, c := range all {
			claims++
			switch {
			case c.Status == verdict.Proved && breaks[c.Name] != "":
				t.Errorf("program %d: %s is proved, and a run breaks it\n%s%s", seed, c.Name, text, breaks[c.Name])
			case c.Status == verdict.Proved && derived[c.Name]:
				proofs, exercised = proofs+1, exercised+1
			case c.Status == verdict.Proved:
				proofs++
			case breaks[c.Name] != "":
				refuted++
			}
		}
	}
	t.Logf("%d programs, %d claims, %d runs each: %d proofs compared, %d of them with runs that derive the tuple; runs broke %d of the rest",
		*programs, claims, runs, proofs, exercised, refuted)
	if exercised < *programs/10 || refuted < *programs/10 {
		t.Error("the programs are too one-sided to test anything")
	}
}

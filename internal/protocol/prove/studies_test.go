package prove_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/gpv"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

var everyFlaw = flag.Bool("every-flaw", false, "try every flaw of each case study, on both solvers, and not only one for each protocol")

// examples returns the text of some files in examples/protocols, or of the program of an algebra.
func examples(t *testing.T, names string) string {
	t.Helper()
	var text string
	for name := range strings.FieldsSeq(names) {
		if strings.HasSuffix(name, ".yaml") {
			text += compiled(t, name)
			continue
		}
		data, err := os.ReadFile(filepath.Join("../../../examples/protocols", name+".ndlog"))
		if err != nil {
			t.Fatal(err)
		}
		text += string(data)
	}
	return text
}

func compiled(t *testing.T, name string) string {
	t.Helper()
	a, err := algebra.Open(filepath.Join("../../../examples/converge", name))
	if err != nil {
		t.Fatal(err)
	}
	text, err := gpv.Algebra(a, "", nil)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func parse(t *testing.T, text string) *syntax.Program {
	t.Helper()
	file, err := source.Decode("test.ndlog", text)
	if err != nil {
		t.Fatal(err)
	}
	program, err := syntax.Parse(file)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return program
}

// answer proves a program, and replays each attack on the engine.
func answer(t *testing.T, text string, options prove.Options) *prove.Result {
	t.Helper()
	result, err := prove.Prove(t.Context(), parse(t, text), options)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range slices.Concat(result.Properties, result.Invariants) {
		if (c.Attack != nil) != (c.Status == verdict.Failed) {
			t.Fatalf("%s is %s, with the attack %v", c.Name, c.Status, c.Attack)
		}
		if c.Attack == nil {
			continue
		}
		run, err := engine.Run(t.Context(), parse(t, text+"\n"+c.Attack.String()), engine.Options{Seed: 1, MaxSteps: 1_000_000})
		if err != nil || !slices.Contains(broken(run), c.Name) || len(run.Unmet) > 0 {
			t.Fatalf("the attack on %s does not replay: %v\n%s", c.Name, err, c.Attack)
		}
	}
	return result
}

func broken(run *engine.Result) (names []string) {
	for _, v := range run.Violations {
		names = append(names, v.Property.Name)
	}
	return names
}

func openRules(c *prove.Claim) (rules []string) {
	for _, o := range c.Obligations {
		if o.Status != verdict.Proved {
			rules = append(rules, o.Source.Label())
		}
	}
	return rules
}

func TestSigningThePathAloneLetsASignatureBeStripped(t *testing.T) {
	t.Parallel()
	c := answer(t, examples(t, "signed-bgp authentic signs-path announced-to-next"), prove.Options{Nodes: 4}).Properties[0]
	if c.Status != verdict.Failed || len(c.Attack.Nodes) != 3 || len(c.Attack.Dishonest) != 1 || !slices.Equal(openRules(c), []string{"check"}) {
		t.Errorf("it is %s, with %v open, and the attack\n%v", c.Status, openRules(c), c.Attack)
	}
}

func TestAWormholeTakesTwoDishonestNodes(t *testing.T) {
	t.Parallel()
	c := answer(t, examples(t, "signed-bgp signs-receiver wormhole"), prove.Options{Nodes: 4}).Properties[0]
	if c.Status != verdict.Failed || len(c.Attack.Nodes) != 4 || len(c.Attack.Dishonest) != 2 {
		t.Errorf("it is %s, with the attack\n%v", c.Status, c.Attack)
	}
}

// flaw is a change to one line of a case study. Each can be exploited on four nodes.
type flaw struct{ name, old, new string }

const signedCheck = "f_verify(f_signed(D, f_first(Left), Rest), f_first(Todo), f_publicKey(f_first(Rest))) == 1"

var signedBGPFlaws = []flaw{
	{"no check of signatures", signedCheck, "Rest != []"},
	{"the prefix is not signed", "return D::", "return "},
	{"the key is sent", "f_privateKey(N))::Sigs.", "f_privateKey(N))::f_privateKey(N)::Sigs."},
	{"no check of the sender", "From == f_first(P), ", ""},
	{"the last signature is not checked", "f_size(Left) == 1, Todo == []", "f_size(Left) <= 2"},
}

var sbgpFlaws = []flaw{
	{"no check of signatures", "f_verify(f_signed(D, f_first(Left), Rest), f_first(Todo), Key) == 1", "Key == Key"},
	{"the receiver is not signed", "return D::To::Path", "return D::Path"},
	{"any key will do", "Signer == f_first(Rest), ", ""},
	{"the key is sent", "Message, Sig) :- best", "Message, Key) :- best"},
	{"no check of the sender", "From == f_first(Heard), ", "Heard != [], "},
	{"public keys may be wrong", "assume publicKeys(@N, Owner, Key) implies Key == f_publicKey(Owner).", ""},
}

const scionKeySent = "beacon(@To, N, Td, Hops, Fields, [Sig, f_privateKey(N)]) :-"

var studies = []struct {
	files, topology string
	flaws           []flaw
}{
	{"signed-bgp authentic signs-path announced", "forty", signedBGPFlaws},
	{"signed-bgp authentic signs-receiver announced", "forty", signedBGPFlaws},
	{"signed-bgp authentic signs-receiver announced-to-next", "forty", signedBGPFlaws},
	{"sbgp good-path", "forty forty-keys", sbgpFlaws},
	{"sbgp good-path2", "forty forty-keys", sbgpFlaws},
	{"scion good-info", "forty-domains", []flaw{
		{"no check of the core's signature", "f_verify(f_signed(Td, H, F), f_first(S), f_publicKey(Core)) == 1", "S != []"},
		{"no check of the other signatures", "f_verify(f_signed(Td, H, F), f_first(S), f_publicKey(f_first(Hop))) == 1", "S != []"},
		{"the hops are not signed", "return [Td, Hops, Fields]", "return [Td, Fields]"},
		{"hops need not join up", "f_item(f_first(H2), 4) == f_first(Hop),", ""},
		{"the key is sent", "beacon(@To, N, Td, Hops, Fields, [Sig]) :-", scionKeySent},
	}},
	{"scion good-fwd-path", "forty-domains", []flaw{
		{"no check of the MAC", "f_verifymac(f_opaque(Td, In, Out, Rest), f_item(Field, 3), f_privateKey(N)) == 1", "In != Td"},
		{"the ingress has no MAC", "return [Td, In, Out, Older]", "return [Td, Out, Older]"},
		{"the sender's key is used", "f_item(Field, 3), f_privateKey(N))", "f_item(Field, 3), f_privateKey(From))"},
		{"the key is sent", "beacon(@To, N, Td, Hops, Fields, [Sig]) :-", scionKeySent},
		{"a beacon may have no fields", ", Fields != [].", "."},
	}},
	{"path-vector loop-free", "forty-costs", []flaw{
		{"no check for loops", "f_member(Rest, N) == 0, ", ""},
		{"any link will do", "link(@N, From, Near)", "link(@N, _, Near)"},
		{"the wrong node is added", "P := N::Rest", "P := From::Rest"},
		{"nodes may lie", "assume honest(N).", ""},
	}},
	{"gao-rexford-a-hops.yaml signatures", "forty-labels", []flaw{
		{"the signature is not extended", "SNew := f_concatSig(L, S)", "SNew := S"},
		{"any link's label will do", "label(@U, V, L), V ==", "label(@U, _, L), V =="},
		{"the wrong node is added", "f_concatPath(U, P)", "f_concatPath(V, P)"},
	}},
}

func TestTheCaseStudiesAreProvedAndRunOnFortyNodes(t *testing.T) {
	t.Parallel()
	for _, study := range studies {
		t.Run(study.files, func(t *testing.T) {
			t.Parallel()
			result := answer(t, examples(t, study.files), prove.Options{Nodes: 4})
			if result.Status != verdict.Proved || len(result.Warnings)+len(result.Properties[0].Warnings) > 0 {
				t.Errorf("it is %s, with the warnings %v and %v", result.Status, result.Warnings, result.Properties[0].Warnings)
			}
			program := parse(t, examples(t, study.files+" "+study.topology))
			e, err := engine.New(program, engine.Options{})
			if err != nil {
				t.Fatal(err)
			}
			run, err := e.Finish(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			checked := len(e.History().Records(result.Properties[0].When.Atom.Name))
			if run.Status != engine.Stable || len(run.Nodes) != 40 || checked < 39 {
				t.Errorf("the run on %d nodes is %s, breaks %v, and has %d tuples to check", len(run.Nodes), run.Status, broken(run), checked)
			}
		})
	}
}

func TestEachFlawGivesAnAttack(t *testing.T) {
	t.Parallel()
	for n, study := range studies {
		firstOfItsProtocol := n == 0 || study.topology != studies[n-1].topology
		for i, f := range study.flaws {
			text := examples(t, study.files)
			if strings.Count(text, f.old) != 1 {
				t.Fatalf("%s has %q %d times", study.files, f.old, strings.Count(text, f.old))
			}
			if !*everyFlaw && (i > 0 || !firstOfItsProtocol) {
				continue
			}
			t.Run(study.files+"/"+f.name, func(t *testing.T) {
				t.Parallel()
				flawed := strings.Replace(text, f.old, f.new, 1)
				result := answer(t, flawed, prove.Options{Nodes: 4})
				if !slices.ContainsFunc(result.Properties, func(c *prove.Claim) bool { return c.Status == verdict.Failed }) {
					t.Errorf("no property fails; the first is %s, with %v open", result.Properties[0].Status, openRules(result.Properties[0]))
				}
				if *everyFlaw {
					agreeWithCvc5(t, flawed, result)
				}
			})
		}
	}
}

func agreeWithCvc5(t *testing.T, text string, builtIn *prove.Result) {
	t.Helper()
	cvc5, err := smt.FindCommand("cvc5")
	if err != nil {
		t.Skip(err)
	}
	other := answer(t, text, prove.Options{Solver: cvc5.Decide})
	for i, c := range builtIn.Properties {
		if want, got := openRules(c), openRules(other.Properties[i]); !slices.Equal(want, got) {
			t.Errorf("%s has %v open, and with cvc5 %v", c.Name, want, got)
		}
		for _, o := range other.Properties[i].Obligations {
			if o.Reason != "" {
				t.Errorf("cvc5 did not decide %s: %s", o.Source.Label(), o.Reason)
			}
		}
	}
}

func TestCvc5AgreesOnTheCaseStudies(t *testing.T) {
	t.Parallel()
	all := []string{"signed-bgp signs-receiver wormhole"}
	if *everyFlaw {
		all = append(all, "signed-bgp authentic signs-path announced-to-next")
	}
	for _, study := range studies {
		all = append(all, study.files)
	}
	for _, files := range all {
		t.Run(files, func(t *testing.T) {
			t.Parallel()
			agreeWithCvc5(t, examples(t, files), answer(t, examples(t, files), prove.Options{}))
		})
	}
}

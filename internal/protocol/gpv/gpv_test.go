package gpv_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/gpv"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

const (
	examples = "../../../examples/converge/"
	seeds    = 32
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func parse(text string) *syntax.Program {
	return must(syntax.Parse(&source.File{Path: "compiled", Text: text}))
}

// paths returns the chosen paths of all nodes but the destination, in the form of convergesPaths.
func paths(r *engine.Result) string {
	var all []string
	for _, row := range r.Tables["localOpt"] {
		var names []string
		for _, node := range row[3].Items() {
			names = append(names, node.Text())
		}
		if len(names) > 1 {
			all = append(all, strings.Join(names, " "))
		}
	}
	return strings.Join(slices.Sorted(slices.Values(all)), ", ")
}

func convergesPaths(state []dispute.Choice) string {
	var all []string
	for _, c := range state {
		if len(c.Path) > 0 {
			all = append(all, strings.Join(c.Path, " "))
		}
	}
	return strings.Join(slices.Sorted(slices.Values(all)), ", ")
}

// outcomes runs a program under each seed, and returns the different stable states and other verdicts.
func outcomes(t *testing.T, text string, until time.Duration) []string {
	t.Helper()
	program := parse(text)
	var found []string
	for seed := range uint64(seeds) {
		if r := must(engine.Run(t.Context(), program, engine.Options{Seed: seed + 1, Until: until})); r.Status == engine.Stable {
			found = append(found, paths(r))
		} else {
			found = append(found, string(r.Status))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(found)))
}

func TestGadgetsBehaveAsConvergeSays(t *testing.T) {
	for name, states := range map[string]int{"good-gadget": 1, "repaired-gadget": 1, "disagree-gadget": 2, "bad-gadget": 0} {
		in := must(algebra.OpenInstance(examples + name + ".yaml"))
		want, until := []string{string(engine.Oscillates)}, 3*time.Second
		if states > 0 {
			want, until = nil, engine.DefaultUntil
			for _, state := range in.Run(t.Context(), 1).States {
				want = append(want, convergesPaths(state))
			}
			slices.Sort(want)
		}
		if got := outcomes(t, must(gpv.Instance(in)), until); !slices.Equal(got, want) || len(want) != max(states, 1) {
			t.Errorf("%s gives %q, and converge %q", name, got, want)
		}
	}
}

// randomInstance gives each of four nodes a few of the paths to 0, in a random order.
func randomInstance(random *rand.Rand) string {
	permitted := [][]string{{"0"}}
	byNode := make([][]string, 5)
	for range 25 {
		node, rest := 1+random.IntN(4), permitted[random.IntN(len(permitted))]
		path := append([]string{fmt.Sprint(node)}, rest...)
		if text := strings.Join(path, " "); !slices.Contains(rest, path[0]) && !slices.Contains(byNode[node], text) {
			permitted = append(permitted, path)
			byNode[node] = slices.Insert(byNode[node], random.IntN(len(byNode[node])+1), text)
		}
	}
	text := "destination: 0\nnodes:\n"
	for node := 1; node < len(byNode); node++ {
		text += fmt.Sprintf("  %d: [%s]\n", node, strings.Join(byNode[node], ", "))
	}
	return text
}

func TestARandomInstanceThatIsProvedSettlesWhereConvergeDoes(t *testing.T) {
	proved := 0
	for seed := range uint64(40) {
		text := randomInstance(rand.New(rand.NewPCG(seed, 0)))
		in := must(algebra.ParseInstance(&source.File{Path: "instance", Text: text}))
		if in.Prove(t.Context(), 1).Verdict != verdict.Proved {
			continue
		}
		proved++
		want := []string{convergesPaths(in.Run(t.Context(), 1).States[0])}
		if got := outcomes(t, must(gpv.Instance(in)), 0); !slices.Equal(got, want) {
			t.Errorf("%s gives %q, and converge %q", text, got, want)
		}
	}
	if proved < 10 {
		t.Errorf("only %d instances were proved", proved)
	}
}

// topology has a label from each of the functions on each link.
func topology(random *rand.Rand, labels ...func(link int) string) string {
	text, link := "destination: n0\nlinks:\n", 0
	for from := 1; from < 7; from++ {
		for _, to := range random.Perm(from)[:min(from, 2)] {
			var parts []string
			for _, label := range labels {
				parts = append(parts, label(link))
			}
			text += fmt.Sprintf("  - {from: n%d, to: n%d, label: [%s]}\n", from, to, strings.Join(parts, ", "))
			link++
		}
	}
	return text
}

func TestAnAlgebraThatIsProvedSettlesWhereConvergeDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	role := func(int) string { return []string{"c", "c", "p", "r"}[random.IntN(4)] }
	one := func(int) string { return "1" }
	small := func(int) string { return fmt.Sprint(1 + random.IntN(9)) }
	// No two paths have the same sum of these, so no tie is left to break.
	unique := func(link int) string { return fmt.Sprint(1 << link) }
	widest := write(t, "{signatures: {min: 0, max: 8}, labels: {min: 1}, prefer: higher, concatenate: 'min(l, max(s, -s))', "+
		"import: 'not (l == 2) or s < 3 and s > 0', export: 'l * 2 - (s - 1) > 0'}")
	dir := must(filepath.Abs(examples)) + "/"
	for part, labels := range map[string][]func(int) string{
		dir + "gao-rexford-a-hops.yaml": {role, one}, dir + "gao-rexford-b.yaml": {role}, dir + "backup.yaml": {role, one},
		dir + "hlp.yaml": {role, small}, dir + "hop-count.yaml": {one}, dir + "igp-cost.yaml": {small}, widest: {small},
	} {
		a := must(algebra.Open(write(t, fmt.Sprintf("product: [%s, %sigp-cost.yaml]", part, dir))))
		if result := a.Prove(t.Context()); result.Verdict != verdict.Proved {
			t.Fatalf("%s is not proved: %v", part, result.Argument)
		}
		for range 3 {
			path := write(t, topology(random, append(slices.Clip(labels), unique)...))
			want := []string{convergesPaths(must(a.Run(t.Context(), path, 1)).States[0])}
			if got := outcomes(t, must(gpv.Algebra(a, path, nil)), 0); !slices.Equal(got, want) {
				t.Errorf("%s gives %q, and converge %q", part, got, want)
			}
		}
	}
}

func TestRelationshipsAreATopology(t *testing.T) {
	const relationships = "# source: a test\n1|2|-1\n1|3|-1|bgp\r\n2|3|0\n3|4|0\n3|2|0\n"
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(w.Write([]byte(relationships)))
	must(0, w.Close())
	a := must(algebra.Open(examples + "gao-rexford-a-hops.yaml"))
	for _, text := range []string{relationships, packed.String()} {
		// 3 has its route from a peer, so its other peer gets none.
		if got := outcomes(t, must(gpv.Algebra(a, write(t, text), []string{"2"})), 0); !slices.Equal(got, []string{"1 2, 3 2"}) {
			t.Errorf("the paths are %q", got)
		}
	}
	if text := must(gpv.Algebra(a, write(t, relationships), nil)); strings.Count(text, "\ndestination(") != 4 {
		t.Errorf("not every AS is a destination:\n%s", text)
	}
	for text, want := range map[string]string{
		"1|2|-1\n1|3|1\n": ":2: a relationship is", "1|x|0\n": `:1: "x" is not an AS number`, "1|1|0\n": "to itself",
		"1|2|-1\n2|1|-1\n": ":2: 2 and 1 are linked with another label", "1|3|0\n": `no link leads to the destination "2"`,
	} {
		if _, err := gpv.Algebra(a, write(t, text), []string{"2"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

package algebra_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/logic/ranking"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func parse(t *testing.T, text string) *algebra.Instance {
	t.Helper()
	in, err := algebra.ParseInstance(&source.File{Path: "instance.yaml", Text: text})
	if err != nil {
		t.Fatal(err)
	}
	return in
}

func wheels(r *dispute.Result) (text string) {
	if r.Verdict == verdict.Proved {
		return "proved"
	}
	for _, w := range r.Wheels {
		text += fmt.Sprintf("%v in %d constraints: %v, %d states, none stable %t. ",
			slices.Sorted(slices.Values(w.Nodes)), len(w.Constraints), w.Run.Outcome, len(w.Run.States), w.Run.NoStableState)
	}
	return text
}

const neverSettles = "[a b c] in 6 constraints: oscillation, 0 states, none stable true. "

func TestTheGadgetsAndAChangeToEach(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, want, then string
		edits            []string
	}{
		{"good-gadget", "proved", "[a c] in 4 constraints: several_stable_states, 2 states, none stable false. ", []string{"c: [c d]", "c: [c a d, c d]"}},
		{"bad-gadget", neverSettles, "proved", []string{"a b d, a d", "a d, a b d"}},
		{"repaired-gadget", "proved", neverSettles, []string{"c d, c a d", "c a d, c d"}},
		{"disagree-gadget", "[a b] in 4 constraints: several_stable_states, 2 states, none stable false. ", "proved", []string{"a b d, a d", "a d, a b d"}},
		{"figure3", neverSettles, "proved", []string{"a b e r, a d r", "a d r, a b e r", "b c f r, b e r", "b e r, b c f r", "c a d r, c f r", "c f r, c a d r"}},
	} {
		for dir, want := range map[string]string{examples: c.want, edited(t, c.name, c.edits...): c.then} {
			in, err := algebra.OpenInstance(filepath.Join(dir, c.name+".yaml"))
			if err != nil {
				t.Fatal(err)
			}
			if got := wheels(in.Prove(t.Context(), 1)); got != want {
				t.Errorf("%s in %s: %s, want %s", c.name, dir, got, want)
			}
		}
	}
}

func TestAWheelThatDoesNoHarmIsNotProved(t *testing.T) {
	t.Parallel()
	in := parse(t, "{destination: d, nodes: {a: [a d, a b x d, a x d], b: [b d, b a x d, b x d], x: [x d]}}")
	if run := in.Run(t.Context(), 1); run.Outcome != dispute.Settles {
		t.Errorf("with every link up: %v", run.Outcome)
	}
	if run := in.Prove(t.Context(), 1).Wheels[0].Run; run.Outcome != dispute.ManyStates || len(run.Setting) != 1 {
		t.Errorf("the wheel alone: %+v", run)
	}
}

func TestAGadgetInALargeHierarchyIsIsolated(t *testing.T) {
	t.Parallel()
	text := fixture.PlantedGadget(87)
	r := parse(t, text).Prove(t.Context(), 1)
	if got := wheels(r); got != neverSettles || r.Constraints < 500 {
		t.Error(got, r.Constraints)
	}
	if got := wheels(parse(t, fixture.Edit(t, text, "a b e r, a d r", "a d r, a b e r")).Prove(t.Context(), 1)); got != "proved" {
		t.Error(got)
	}
}

// randomPaths returns each node's ranked paths to node 0. Each extends another, so all can be had.
func randomPaths(random *rand.Rand) [][][]int {
	lists := make([][][]int, 3+random.IntN(4))
	all := [][]int{{0}}
	for range 4 + random.IntN(30) {
		node, rest := 1+random.IntN(len(lists)-1), all[random.IntN(len(all))/(1+random.IntN(3))]
		if path := append([]int{node}, rest...); !slices.Contains(rest, node) && !slices.ContainsFunc(all, func(p []int) bool { return slices.Equal(p, path) }) {
			all, lists[node] = append(all, path), slices.Insert(lists[node], random.IntN(len(lists[node])+1), path)
		}
	}
	return lists
}

// best returns the first of a node's paths that a state offers it.
func best(paths, state [][]int) []int {
	if i := slices.IndexFunc(paths, func(p []int) bool { return slices.Equal(p[1:], state[p[1]]) }); i >= 0 {
		return paths[i]
	}
	return nil
}

func isStable(lists [][][]int, state [][]int) bool {
	for node := 1; node < len(lists); node++ {
		if !slices.Equal(best(lists[node], state), state[node]) {
			return false
		}
	}
	return true
}

// countStable tries every choice for the nodes after those of a state.
func countStable(lists [][][]int, state [][]int) (n int) {
	if len(state) == len(lists) {
		if isStable(lists, state) {
			return 1
		}
		return 0
	}
	for _, path := range append(slices.Clip(lists[len(state)]), nil) {
		n += countStable(lists, append(state, path))
	}
	return n
}

// settles lets random sets of nodes choose at once.
func settles(random *rand.Rand, lists [][][]int) bool {
	state := append([][]int{{0}}, make([][]int, len(lists)-1)...)
	for steps, eager := 0, 1+random.IntN(4); steps < 2000 && !isStable(lists, state); steps++ {
		before := slices.Clone(state)
		for node := 1; node < len(lists); node++ {
			if random.IntN(4) < eager {
				state[node] = best(lists[node], before)
			}
		}
	}
	return isStable(lists, state)
}

func satisfiable(t *testing.T, whole *ranking.System, places []int32) bool {
	part := ranking.System{Size: whole.Size}
	for _, i := range places {
		part.Constraints = append(part.Constraints, whole.Constraints[i])
	}
	_, sat, err := builtin.Integers(t.Context(), part.Script())
	if err != nil {
		t.Fatal(err)
	}
	return sat
}

func TestRandomInstancesAgainstExhaustiveSearchAndZ3(t *testing.T) {
	t.Parallel()
	proved, unstable, cores := 0, 0, 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 8))
		lists, text := randomPaths(random), "destination: 0\nnodes:\n"
		for node := 1; node < len(lists); node++ {
			text += fmt.Sprintf("  %d: %s\n", node, strings.NewReplacer("[[", "[", "]]", "]", "] [", ", ").Replace(fmt.Sprint(lists[node])))
		}
		in, states := parse(t, text), countStable(lists, [][]int{{0}})
		r, system := in.Prove(t.Context(), seed), in.System()
		if (r.Verdict == verdict.Proved) != satisfiable(t, system, ranking.Places(len(system.Constraints))) {
			t.Fatalf("Z3 disagrees on\n%s", text)
		}
		if r.Verdict == verdict.Proved {
			proved++
			for range 20 {
				if states != 1 || !settles(random, lists) {
					t.Fatalf("proved, but with %d stable states or an endless run:\n%s", states, text)
				}
			}
		}
		if run := in.Run(t.Context(), seed); run.NoStableState != (states == 0) || (run.Outcome == dispute.ManyStates) != (states > 1) {
			t.Fatalf("%d stable states, but the run says %+v:\n%s", states, run, text)
		} else if states != 1 {
			unstable++
		}
		_, found := system.Solve()
		for i, unsatCore := range found {
			if cores++; satisfiable(t, system, unsatCore) || len(unsatCore) != len(r.Wheels[i].Constraints) {
				t.Fatalf("the core %v can be met, or is not the one reported:\n%s", unsatCore, text)
			}
			for k := range unsatCore {
				if !satisfiable(t, system, slices.Delete(slices.Clone(unsatCore), k, k+1)) {
					t.Fatalf("the core %v is not minimal:\n%s", unsatCore, text)
				}
			}
		}
	}
	if t.Logf("%d proved, %d without a single stable state, %d cores", proved, unstable, cores); min(proved, unstable, cores) < 10 {
		t.Error("too few of one kind for this to say much")
	}
}

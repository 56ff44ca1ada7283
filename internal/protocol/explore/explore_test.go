package explore

import (
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

func TestEachShapeOfGraphComesOnce(t *testing.T) {
	for nodes, want := range map[int]int{2: 1, 3: 2, 4: 6, 5: 21, 6: 112} {
		if got := len(newFamily(nodes, func(int) bool { return false }).connected()); got != want {
			t.Errorf("there are %d connected graphs of %d nodes, want %d", got, nodes, want)
		}
	}
	if got := len(newFamily(4, func(node int) bool { return node == 0 }).connected()); got != 11 {
		t.Errorf("there are %d rooted ones of 4 nodes, want 11", got)
	}
}

func examples(t *testing.T, names string) []*source.File {
	t.Helper()
	var paths []string
	for name := range strings.FieldsSeq(names) {
		paths = append(paths, "../../../examples/protocols/"+name+".ndlog")
	}
	files, err := syntax.ReadFiles(paths...)
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestTheCountToInfinityIsFoundWhereItIs(t *testing.T) {
	const none = 0
	for names, nodes := range map[string]int{
		"distance-vector announce-all": 3, "distance-vector split-horizon": 4, "distance-vector poisoned-reverse": 4,
		"distance-vector announce-all cost-limit": none, "path-vector": none, "link-state": none,
	} {
		files := examples(t, names)
		r, err := Search(t.Context(), files, 4, engine.Options{Seed: 1})
		switch {
		case err != nil:
			t.Errorf("%s: %v", names, err)
		case nodes == none:
			if r.Finding != nil || r.Runs != 40 || r.Seen != 0 {
				t.Errorf("%s: %+v", names, r)
			}
		case r.Finding == nil || r.Finding.Nodes != nodes:
			t.Errorf("%s: %+v, want %d nodes", names, r.Finding, nodes)
		default:
			program, err := syntax.Parse(append(files, &source.File{Path: "scenario", Text: r.Finding.Scenario})...)
			if err != nil {
				t.Fatal(err)
			}
			if again, err := engine.Run(t.Context(), program, engine.Options{Seed: 1}); err != nil || again.Status != engine.Diverges {
				t.Errorf("%s: the scenario gives %+v, %v", names, again, err)
			}
		}
	}
}

func TestANamedNodeIsTriedInEveryPlace(t *testing.T) {
	const text = "p(@N, M, K) :- link(@N, M), link(@N, K), M != K. property x: p(@N, M, K) implies N != b or link(@M, K). owns(@b)."
	r, err := Search(t.Context(), []*source.File{{Path: "f", Text: text}}, 3, engine.Options{})
	if err != nil || r.Finding == nil || r.Finding.Run.Status != engine.Failed {
		t.Errorf("b in the middle of a line was not tried: %+v, %v", r, err)
	}
}

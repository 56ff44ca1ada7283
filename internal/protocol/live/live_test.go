package live_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/live"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

const asNode = "be-a-node"

func TestMain(m *testing.M) {
	if len(os.Args) != 2 || os.Args[1] != asNode {
		os.Exit(m.Run())
	}
	if err := live.Serve(context.Background(), os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func include(names string) (text string) {
	for name := range strings.FieldsSeq(names) {
		text += fmt.Sprintf("#include \"../../../examples/protocols/%s.ndlog\"\n", name)
	}
	return text
}

func TestALiveRunGivesTheTablesOfTheSimulation(t *testing.T) {
	const ring = "link(@a, b). link(@b, c). link(@c, a). link(@c, d). "
	for name, c := range map[string]struct {
		text   string
		speed  float64
		status engine.Status
	}{
		"path vector": {include("path-vector triangle-cut"), 200, engine.Stable},
		"link state":  {include("link-state triangle-cut"), 200, engine.Stable},
		"HLP":         {include("hlp costs-shown two-hierarchies"), 50, engine.Stable},
		"timers": {include("distance-vector split-horizon") +
			"link(@a, b, 1). link(@b, a, 1). link(@b, c, 1). link(@c, b, 1).", 10, engine.Stable},
		"deletion around a cycle": {ring + "r(@N, D) :- link(@N, D). r(@N, D) :- link(@N, M), r(@M, D). at 1 delete link(@c, d).", 10, engine.Stable},
		"signatures": {include("signed-bgp signs-receiver authentic announced") +
			"owns(@a, p). link(@a, b). link(@b, a). link(@b, c). link(@c, b).", 1, engine.Stable},
		"a broken property": {ring + "r(@M, N) :- link(@N, M). property x: r(@M, N) implies link(@M, N).", 1, engine.Failed},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			files := []*source.File{{Path: "test.ndlog", Text: c.text}}
			program, err := syntax.Parse(files...)
			if err != nil {
				t.Fatal(err)
			}
			want, err := engine.Run(t.Context(), program, engine.Options{})
			if err != nil {
				t.Fatal(err)
			}
			command := func() *exec.Cmd { return exec.CommandContext(t.Context(), os.Args[0], asNode) }
			got, err := live.Run(t.Context(), files, live.Options{Options: engine.Options{Until: 24 * time.Hour}, Speed: c.speed, Command: command})
			if err != nil {
				t.Fatal(err)
			}
			if got.Status != c.status || got.Messages == 0 || fmt.Sprint(got.Tables) != fmt.Sprint(want.Tables) {
				t.Errorf("%s (%s) with\n%v, want\n%v", got.Status, got.Reason, got.Tables, want.Tables)
			}
		})
	}
}

func TestANodeThatDiesIsReported(t *testing.T) {
	command := func() *exec.Cmd { return exec.CommandContext(t.Context(), os.Args[0], "-no-such-flag") }
	_, err := live.Run(t.Context(), []*source.File{{Path: "f", Text: "p(@a)."}}, live.Options{Speed: 1, Command: command})
	if err == nil || !strings.Contains(err.Error(), "the process of node a ended early") {
		t.Error(err)
	}
}

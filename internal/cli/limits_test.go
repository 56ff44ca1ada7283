package cli_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// capped runs lightyear in a process that is ended if it takes 1 GB, or 10 seconds of a processor.
func capped(ctx context.Context, dir string, args ...string) *exec.Cmd {
	caps := "ulimit -d 1048576 && ulimit -t 10"
	// The race detector maps far more than it uses, and runs several times slower. So "make test" runs without it.
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		caps = "ulimit -t 200"
	}
	cmd := exec.CommandContext(ctx, "sh", append([]string{"-c", caps + ` && exec lightyear "$@"`, "sh"}, args...)...)
	cmd.Dir = dir
	return cmd
}

// chain returns lines in which each name, from %[1]d, stands for the one before, %[2]d.
func chain(length int, format string) string {
	var text strings.Builder
	for i := range length {
		fmt.Fprintf(&text, format, i+1, i)
	}
	return text.String()
}

func TestInputPastALimitIsRefusedByName(t *testing.T) {
	const (
		frr   = "frr defaults datacenter\nrouter bgp 1\n neighbor 192.0.2.1 remote-as 2\n neighbor 192.0.2.1 route-map m0 in\n"
		bird  = "router id 10.0.0.1;\n"
		props = "configs: c\nproperties: [{name: p, at: r, always: med < 5}]\n"
		huge  = "" // stands for 2 GB
	)
	always := func(predicate string) string { return strings.Replace(props, "med < 5", "'"+predicate+"'", 1) }
	const refused, unknown = 2, 3
	for _, c := range []struct {
		name, config, props string
		code                int
		want                string
	}{
		{"a configuration's size", huge, props, refused, "r.conf: the file is larger than the limit of 256 MB"},
		{"a property file's size", frr, huge, refused, "p.yaml: the file is larger than the limit of 16 MB"},
		{"values", frr, props + "sets: {a: [" + strings.Repeat("1,", 7<<20) + "]}", refused, "limit of 1000000 values"},
		{"aliases", frr, props + "sets:\n s0: &s0 [1]\n" + chain(60, " s%[1]d: &s%[1]d [*s%[2]d, *s%[2]d]\n"), refused, "aliases expanded, this passes the limit of 1000000 values"},
		{"aliases of text", frr, props + "define:\n d0: &d " + strings.Repeat("x", 1<<20) + "\n" + chain(100, " d%[1]d: *d #%[2]d\n"), refused, "limit of 64 MB"},
		{"merges", frr, props + "nodes:\n n0: &n0 {as: 1}\n" + chain(60, " n%[1]d: &n%[1]d {<<: [*n%[2]d, *n%[2]d]}\n"), refused, "limit of 1000000 values"},
		{"an alias in itself", frr, props + "sets: &a {a: *a}", refused, "stands inside the value that it names"},
		{"nested YAML", frr, props + "sets: " + strings.Repeat("[", 5000) + strings.Repeat("]", 5000), refused, "limit of 100 levels"},
		{"for_each", frr, props + "for_each:\n- rows: [" + strings.Repeat("{a: b},", 50000) + "]\n  sets: {s: [" + strings.Repeat("1,", 50000) + "]}", refused, "for_each expanded, this passes the limit"},
		{"sets of sets", frr, props + "sets:\n" + chain(60, " s%[2]d: [s%[1]d, s%[1]d]\n") + " s60: []\n", refused, "limit of 2000000 items"},
		{"names of names", frr, always("d60") + "define:\n d0: med < 5\n" + chain(60, " d%[1]d: d%[2]d or d%[2]d\n"), refused, "limit of 1000000 parts"},
		{"nested names", frr, always("d0") + "define:\n" + chain(5000, " d%[2]d: not d%[1]d\n") + " d5000: ipv4\n", refused, "nested more than 200 deep"},
		{"nested nodes", frr, props + "nodes:\n" + chain(5000, " n%[2]d: n%[1]d\n") + " n5000: r\n", refused, "limit of 100 levels"},
		{"nodes of nodes", frr, props + "nodes:\n n0: r\n" + chain(60, " n%[1]d: [n%[2]d, n%[2]d]\n"), refused, "limit of 1000000 values"},
		{"nested predicates", frr, always(strings.Repeat("(", 5000)), refused, "nested more than 200 deep"},
		{"nested edits", frr, always(strings.Repeat("after(repeat 1) ", 5000) + "ipv4"), refused, "nested more than 200 deep"},
		{"nested sets", frr, always("1 plus " + strings.Repeat("(1 plus ", 5000)), refused, "nested more than 200 deep"},
		{"a regex's length", frr, always(`as_path matches "` + strings.Repeat("1|", 60000) + `2"`), refused, "limit of 100000 characters"},
		{"a regex's repetitions", frr, always(`as_path matches "((1{100}){100}){100}"`), refused, "repeat count"},
		{"an automaton", frr + "bgp as-path access-list A permit 1.............$\nroute-map m0 permit 10\n match as-path A\n", props, unknown, "automaton of more than 20000 states"},
		{"calls", frr + chain(5000, "route-map m%[2]d permit 10\n call m%[1]d\n"), props, refused, "more than 32 deep"},
		{"calls that double", frr + chain(30, "route-map m%[2]d permit 10\n call m%[1]d\n on-match next\nroute-map m%[2]d permit 20\n call m%[1]d\n") + "route-map m30 permit 1\n", props, refused, "limit"},
		{"nested blocks", "protocols {\n" + strings.Repeat("a {\n", 1<<20), props, refused, "200"},
		{"nested filters", bird + "filter f { if " + strings.Repeat("(", 1<<20), props, refused, "nested"},
		{"nested conditions", "!! IOS XR\nroute-policy p\n" + strings.Repeat("if med eq 1 then\n", 5000) + strings.Repeat("endif\n", 5000) + "end-policy\n", props, refused, "nest more than 200 deep"},
		{"groups", "set apply-groups g\n" + chain(2000, "set groups g policy-options policy-statement <*> term t%[1]d then accept\nset policy-options policy-statement p%[2]d then reject\n"), props, refused, "limit of 2000000 words"},
		{"GoBGP's aliases", "neighbors: [{config: {neighbor-address: 192.0.2.1}}]\na0: &a0 [1]\n" + chain(60, "a%[1]d: &a%[1]d [*a%[2]d, *a%[2]d]\n"), props, refused, "1000000"},
		{"an include of itself", bird + `include "r.conf";`, props, refused, "the includes form a loop"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			for name, text := range map[string]string{"c/r.conf": c.config, "p.yaml": c.props} {
				path := filepath.Join(dir, name)
				err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644))
				if text == huge {
					err = errors.Join(err, os.Truncate(path, 2<<30))
				}
				if err != nil {
					t.Fatal(err)
				}
			}
			cmd := capped(t.Context(), dir, "verify", "--props", "p.yaml", "--no-cache")
			output, err := cmd.CombinedOutput()
			if cmd.ProcessState.ExitCode() != c.code || !strings.Contains(string(output), c.want) {
				t.Errorf("got %v, want exit code %d and %q:\n%.600s", err, c.code, c.want, output)
			}
		})
	}
}

func TestIncludesThatMultiplyAreRefused(t *testing.T) {
	t.Parallel()
	archive := "-- r.conf --\nrouter id 10.0.0.1;\ninclude \"0.inc\";\n" + chain(8, "-- %[2]d.inc --\n"+strings.Repeat("include \"%[1]d.inc\";\n", 10)) + "-- 8.inc --\n# end\n"
	cmd := capped(t.Context(), fixture.Folder(t, archive), "inspect", "--configs", ".")
	if output, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(output), "limit of 100000 files") {
		t.Errorf("got %v:\n%.600s", err, output)
	}
}

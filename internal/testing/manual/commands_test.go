package manual

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/cli"
)

// Each command is tried with each common flag that it has.
func TestTheCommandsBehaveAlike(t *testing.T) {
	t.Parallel()
	const configs, props = "examples/figure1/configs", "examples/figure1/notransit.yaml"
	shard := write(t, filepath.Join(t.TempDir(), "shard.json"), lightyear(t, "verify", "--props", props, "--shard", "1/1", "--format", "json"))
	calls := map[string][]string{
		"inspect":  {"--configs", configs},
		"init":     {"--configs", configs, "--output", "-"},
		"verify":   {"--props", props, "--property", "no-transit"},
		"merge":    {shard},
		"infer":    {"--props", props, "--property", "no-transit"},
		"fix":      {"--props", props},
		"diff":     {configs, configs},
		"search":   {"--configs", configs, "--router", "R3", "--policy", "CUSTOMER-OUT", "--action", "deny"},
		"trace":    {"--configs", configs, "--from", "AS64501", "--route", `{"prefix": "198.51.100.0/24", "as_path": [64501]}`},
		"simulate": {"--configs", configs},
		"converge": {"--configs", configs},
		"protocol": {"run", "examples/protocols/path-vector.ndlog", "examples/protocols/line-cut.ndlog"},
		"generate": {"mesh", "--routers", "2", "--output", t.TempDir()},
	}
	for _, cmd := range cli.Commands().Commands() {
		t.Run(cmd.Name(), func(t *testing.T) {
			t.Parallel()
			run := func(more ...string) (code int, stdout, stderr string) {
				var out, errs bytes.Buffer
				code = cli.Run(t.Context(), slices.Concat([]string{cmd.Name()}, calls[cmd.Name()], more), &out, &errs)
				return code, out.String(), errs.String()
			}
			if !strings.Contains(cmd.Long, "\n\nExit codes: 0 ") || cmd.Example == "" {
				t.Error("its help lacks the exit codes or an example")
			}
			code, document, said := run("--format", "json")
			if code != 0 || said != "" || decodeJSON(document)["version"] != 1.0 {
				t.Fatalf("exit code %d: %s%s", code, said, document)
			}
			if output := filepath.Join(t.TempDir(), "out"); !slices.Contains(calls[cmd.Name()], "--output") {
				if _, stdout, _ := run("--format", "json", "--output", output); stdout != "" || !slices.Equal(keysOf(decodeJSON(read(output))), keysOf(decodeJSON(document))) {
					t.Error("--output does not take the result")
				}
			}
			for flag, want := range map[string]string{
				"format=xml": `unknown format "xml"`, "jobs=-1": "--jobs is from 1 to 1024", "timeout=-1s": "--timeout cannot be negative",
				"configs=nowhere": "nowhere: no such file", "dialect=fr": `did you mean "frr"`, "props=nowhere.yaml": "nowhere.yaml", "router=R9": "R9",
			} {
				if name, _, _ := strings.Cut(flag, "="); cmd.Flag(name) == nil {
					continue
				}
				if code, stdout, said := run("--" + flag); code != 2 || stdout != "" || !strings.HasPrefix(said, "lightyear: ") || !strings.Contains(said, want) {
					t.Errorf("--%s: exit code %d: %s%s", flag, code, stdout, said)
				}
			}
			if code, stdout, _ := run("stray"); code != 2 || stdout != "" {
				t.Errorf("a stray word: exit code %d", code)
			}
		})
	}
}

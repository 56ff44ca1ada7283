package cli_test

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/cli"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func runCommand(t *testing.T, args ...string) (code int, output string) {
	var out bytes.Buffer
	return cli.Run(t.Context(), args, &out, &out), out.String()
}

// The verdicts are those of pybatfish's notebook "Analyzing Routing Policies".
func TestSearchGivesThePublishedVerdicts(t *testing.T) {
	configs := filepath.Join(fixture.Corpus(t, "pybatfish-route-analysis"), "configs")
	const ours = "prefix in [1.2.3.0/24 le 32, 1.2.4.0/24 le 32]"
	for _, c := range []struct {
		policy, action, input, result string
		// found holds, for each border router, text that shows the route, or "" where there is none.
		found [2]string
	}{
		{"from_customer", "permit", "prefix in [10.0.0.0/8 le 32, 172.16.0.0/12 le 32, 192.168.0.0/16 le 32]", "", [2]string{"", "192.168.0.0/24"}},
		{"from_customer", "permit", "prefix in [5.5.5.0/24 le 32] and origin_as != 44", "", [2]string{}},
		{"from_customer", "permit", "", "not 20:30 in communities", [2]string{}},
		{"from_customer", "permit", "", "local_pref != 300", [2]string{"from_customer permit 400", ""}},
		{"to_provider", "deny", ours, "", [2]string{}},
		{"to_provider", "deny", "20:30 in communities", "", [2]string{"", "[20:30]"}},
		{"to_provider", "permit", "not " + ours + " and not 20:30 in communities", "", [2]string{"", "[2:30]"}},
	} {
		for i, router := range []string{"border1", "border2"} {
			code, output := runCommand(t, "search", "--configs", configs, "--router", router, "--policy", c.policy, "--action", c.action, "--input", c.input, "--result", c.result)
			if code != min(len(c.found[i]), 1) || !strings.Contains(output, c.found[i]) {
				t.Errorf("%s %v: exit code %d:\n%s", router, c, code, output)
			}
		}
	}
}

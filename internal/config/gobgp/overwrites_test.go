package gobgp_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// editing returns a daemon with three neighbors. Each edit is a direction, a neighbor, a kind of community, an option and a value.
// One whose neighbor is followed by "?" is only for some prefixes.
func editing(edits ...string) string {
	statements := map[string]string{}
	for _, edit := range edits {
		f := strings.Fields(edit)
		neighbor, some := strings.CutSuffix(f[1], "?")
		statements[f[0]] += fmt.Sprintf("{conditions: {match-neighbor-set: {neighbor-set: n%s}%s}, actions: {bgp-actions: "+
			"{set-%s-community: {options: %s, set-%[3]s-community-method: {communities-list: [%[5]q]}}}}}, ",
			neighbor, map[bool]string{true: ", match-prefix-set: {prefix-set: some}"}[some], f[2], f[3], f[4])
	}
	var neighbors, sets string
	for i := 1; i <= 3; i++ {
		neighbors += fmt.Sprintf("{config: {neighbor-address: 192.0.2.%d, peer-as: %[1]d}}, ", i)
		sets += fmt.Sprintf("{neighbor-set-name: n%d, neighbor-info-list: [192.0.2.%[1]d]}, ", i)
	}
	return fmt.Sprintf(`-- r.yaml --
global:
  config: {as: 64500}
  apply-policy: {config: {import-policy-list: [in], export-policy-list: [out]}}
neighbors: [%s]
defined-sets:
  neighbor-sets: [%s]
  prefix-sets: [{prefix-set-name: some, prefix-list: [{ip-prefix: 10.0.0.0/8}]}]
policy-definitions:
- {name: in, statements: [%s{conditions: {bgp-conditions: {route-type: local}}, actions: {route-disposition: reject-route}}]}
- {name: out, statements: [%s{actions: {route-disposition: accept-route}}]}
`, neighbors, sets, statements["in"], statements["out"])
}

func TestAdditionsThatOverwriteEachOther(t *testing.T) {
	const (
		anything = "true"
		bare     = "ext_communities == [] and large_communities == []"
		extended = "rt:2:2 in ext_communities"
		large    = "2:2:2 in large_communities"
	)
	for _, c := range []struct {
		name, received, sent string
		edits                []string
		want                 verdict.Verdict
	}{
		{"two exports", anything, extended, []string{"out 2 ext add rt:2:2", "out 3 ext add rt:3:3"}, verdict.Unknown},
		{"one export", anything, extended, []string{"out 2 ext add rt:2:2"}, verdict.Proved},
		{"equal exports", anything, extended, []string{"out 2 ext add rt:2:2", "out 3 ext add rt:2:2"}, verdict.Proved},
		{"replacements", anything, extended, []string{"out 2 ext replace rt:2:2", "out 3 ext add rt:3:3"}, verdict.Proved},
		{"no list", bare, extended, []string{"out 2 ext add rt:2:2", "out 3 ext add rt:3:3"}, verdict.Proved},
		{"an emptied list", "ext_communities == [rt:1:1]", extended, []string{"in 1 ext remove rt:1:1", "out 2 ext add rt:2:2", "out 3 ext add rt:3:3"}, verdict.Unknown},
		{"an import for each neighbor", anything, "rt:2:2 in ext_communities or rt:3:3 in ext_communities",
			[]string{"in 1 ext add rt:2:2", "in 2 ext add rt:3:3", "in 3 ext add rt:3:3"}, verdict.Proved},
		{"two imports for one", anything, "rt:2:2 in ext_communities or rt:3:3 in ext_communities",
			[]string{"in 1? ext add rt:1:1", "in 1 ext add rt:2:2", "in 2 ext add rt:3:3", "in 3 ext add rt:3:3"}, verdict.Unknown},
		{"an import and an export", anything, extended, []string{"in 1? ext add rt:1:1", "out 2 ext add rt:2:2"}, verdict.Unknown},
		{"large, as received", anything, large, []string{"out 2 large add 2:2:2", "out 3 large add 3:3:3"}, verdict.Proved},
		{"large, after an addition", anything, large, []string{"in 1 large add 1:1:1", "out 2 large add 2:2:2", "out 3 large add 3:3:3"}, verdict.Unknown},
		{"large, after a removal", anything, large, []string{"in 1 large remove 1:1:1", "out 2 large add 2:2:2", "out 3 large add 3:3:3"}, verdict.Unknown},
		{"large, with one export", anything, large, []string{"in 1? large add 1:1:1", "in 1 large add 1:1:2", "out 2 large add 2:2:2"}, verdict.Proved},
	} {
		t.Run(c.name, func(t *testing.T) {
			props := fmt.Sprintf("assume: [{at: external -> routers, holds: %q}]\nproperties: [{name: p, at: routers -> 192.0.2.2, always: %q}]", c.received, c.sent)
			if got := fixture.Verify(t, fixture.Load(t, fixture.Folder(t, editing(c.edits...))), props).Status; got != c.want {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}

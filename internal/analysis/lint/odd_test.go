package lint_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/lint"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// each writes a text for the numbers from 1 to n, which take the place of "#".
func each(n int, text string) string {
	var all strings.Builder
	for i := range n {
		all.WriteString(strings.ReplaceAll(text, "#", fmt.Sprint(i+1)))
	}
	return all.String()
}

func TestOddRouter(t *testing.T) {
	routers := each(4, `-- r#.conf --
frr defaults datacenter
router bgp 1
 neighbor 192.0.2.# remote-as 10#
 neighbor 192.0.2.# route-map IN in
ip prefix-list BAD# permit 10.0.0.0/8 le 32
route-map IN deny 10
 match ip address prefix-list BAD#
route-map IN permit 2#
 set metric #
route-map IN permit 3#
`)
	const list = "BAD3 permit 10.0.0.0/8 le 32"
	short := fixture.Edit(t, routers, list, "BAD3 permit 10.0.0.0/8 le 24")
	tagged := fixture.Edit(t, routers, " set metric 1\n", " set community 1:1\n", " set metric 2\n", " set community 1:2\n", " set metric 3\n", " set community 1:3\n", " set metric 4\n", " set community 1:4\n")
	run(t, []example{
		{"a shorter list", short, lint.OddOneOut,
			[]string{"r3.conf:6: IN on r3 differs from 3 other routers", "accepted here (line 8), and rejected there (r1.conf:6)", "| 10.", "[103]"}, "le 24", "le 32"},
		{"behaviour and not text", short, lint.OddOneOut, nil, "route-map IN permit 23", "ip prefix-list L permit 10.0.0.0/8 ge 25\nroute-map IN deny 15\n match ip address prefix-list L\nroute-map IN permit 23"},
		{"not behind a doubt", short, lint.OddOneOut, nil, " set metric 3", " match frobs\nroute-map IN deny 24\n match frobs"},
		{"a preference", fixture.Edit(t, routers, "set metric 2", "set local-preference 50"), lint.OddOneOut,
			[]string{"IN on r2", "given local_pref 50 here", "given local_pref 100 there"}, "local-preference 50", "local-preference 100"},
		{"a community", fixture.Edit(t, routers, "set metric 2", "set community 1:2 additive"), lint.OddOneOut, []string{"given communities [1:2] here"}, "community 1:2 additive", "as-path prepend 7"},
		{"each has its own tag", fixture.Edit(t, tagged, list, "BAD3 permit 10.0.0.0/8 le 24"), lint.OddOneOut, []string{"IN on r3", "accepted here"}, "le 24", "le 32"},
	})
}

func TestOddSession(t *testing.T) {
	group := "-- r.conf --\nfrr defaults datacenter\nrouter bgp 1\n neighbor G peer-group\n" +
		each(5, " neighbor 192.0.2.# remote-as 10#\n neighbor 192.0.2.# peer-group G\n neighbor 192.0.2.# route-map IN in\n neighbor 192.0.2.# prefix-list OWN# in\n") +
		each(5, "ip prefix-list OWN# permit 20.#.0.0/16 le 24\n") +
		"route-map IN permit 10\n set local-preference 200\nroute-map OLD permit 10\n set local-preference 150\n"
	peers := strings.NewReplacer(" prefix-list OWN1 in", " description 1", " prefix-list OWN2 in", " description 2", " prefix-list OWN3 in", " description 3",
		" prefix-list OWN4 in", " description 4", " prefix-list OWN5 in", " description 5").Replace(group)
	old := fixture.Edit(t, peers, ".4 route-map IN", ".4 route-map OLD")
	chains := junos("SANE", "policy SANE term a from route-filter 0.0.0.0/0 prefix-length-range /25-/32\npolicy SANE term a then reject\n"+
		each(4, "set protocols bgp group C neighbor 198.51.100.# peer-as 10#\nset protocols bgp group C neighbor 198.51.100.# import [ SANE C# ]\n"+
			"policy C# term a from route-filter 20.#.0.0/16 orlonger\npolicy C# term a then accept\npolicy C# term z then reject\n"))
	run(t, []example{
		{"another map", old, lint.OddOneOut, []string{"the import policy of neighbor 192.0.2.4 differs from 4 other sessions of group G", "given local_pref 150 here"}, "preference 150", "preference 200"},
		{"not without a norm", old, lint.OddOneOut, nil, ".5 route-map IN", ".5 route-map OLD"},
		{"not an added filter", old, lint.OddOneOut, nil, ".4 route-map OLD in", ".4 route-map IN in\n neighbor 192.0.2.4 prefix-list OWN4 in"},
		{"each has its own list", fixture.Edit(t, group, ".4 route-map IN", ".4 route-map OLD"), lint.OddOneOut, []string{"192.0.2.4", "| 20.4.0.0/24 [104]"}, ".4 route-map OLD", ".4 route-map IN"},
		{"one has no list", fixture.Edit(t, group, " prefix-list OWN2 in", " description 2"), lint.OddOneOut, []string{"192.0.2.2", "accepted here"}, " description 2", " prefix-list OWN2 in"},
		{"a chain lacks a policy", fixture.Edit(t, chains, "[ SANE C3 ]", "[ C3 ]"), lint.OddOneOut, []string{"198.51.100.3", "accepted here", "| 20.3."}, "[ C3 ]", "[ SANE C3 ]"},
	})
}

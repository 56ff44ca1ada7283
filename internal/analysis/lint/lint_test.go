package lint_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/lint"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func check(t *testing.T, dir string) []lint.Warning {
	t.Helper()
	report, err := lint.Check(t.Context(), fixture.Load(t, dir))
	if err != nil || report.Undecided > 0 {
		t.Fatalf("error %v, and %d questions undecided", err, report.Undecided)
	}
	return report.Warnings
}

// describe writes each warning of a kind on one line.
func describe(dir string, warnings []lint.Warning, kind lint.Kind) []string {
	var lines []string
	for _, w := range warnings {
		if w.Kind != kind {
			continue
		}
		line := w.String()
		if r := w.Route; r != nil {
			line += fmt.Sprintf(" | %s %s", r.Text(route.Prefix), r.Text(route.ASPath))
		}
		for _, repeat := range w.Also {
			line += " + " + repeat.Pos.String()
		}
		lines = append(lines, strings.ReplaceAll(line, dir+string(filepath.Separator), ""))
	}
	return lines
}

// example is a network with one warning of a kind, and an edit that leaves none.
type example struct {
	name, archive string
	kind          lint.Kind
	want          []string // pieces of the warning, as describe writes it
	old, mended   string
}

func run(t *testing.T, examples []example) {
	for _, x := range examples {
		t.Run(x.name, func(t *testing.T) {
			dir := fixture.Folder(t, x.archive)
			got := describe(dir, check(t, dir), x.kind)
			if len(got) != 1 || slices.ContainsFunc(x.want, func(piece string) bool { return !strings.Contains(got[0], piece) }) {
				t.Errorf("got %q, want one with %q", got, x.want)
			}
			dir = fixture.Folder(t, fixture.Edit(t, x.archive, x.old, x.mended))
			if got := describe(dir, check(t, dir), x.kind); len(got) > 0 {
				t.Errorf("after the edit, got %q", got)
			}
		})
	}
}

// frr returns a router whose route-map IN is on an eBGP session. The text starts on line 7.
func frr(text string) string {
	return `-- r.conf --
frr defaults datacenter
router bgp 1
 neighbor 192.0.2.1 remote-as 2
 neighbor 192.0.2.1 route-map IN in
ip prefix-list WIDE permit 10.0.0.0/8 le 32
ip prefix-list NARROW permit 10.1.0.0/16 le 32
` + text
}

// junos returns a router with an import chain. The text starts on line 5.
func junos(chain, text string) string {
	return `-- r.conf --
set routing-options autonomous-system 1
set protocols bgp group G peer-as 2
set protocols bgp group G neighbor 192.0.2.1 import [ ` + chain + ` ]
set policy-options prefix-list WIDE 10.0.0.0/8
` + strings.ReplaceAll(text, "policy ", "set policy-options policy-statement ")
}

const (
	wide   = " match ip address prefix-list WIDE\n"
	narrow = " match ip address prefix-list NARROW\n"
)

func TestClauses(t *testing.T) {
	covered := frr("route-map IN permit 10\n" + wide + "route-map IN deny 20\n" + narrow)
	var long strings.Builder
	for i := range 40 {
		fmt.Fprintf(&long, "route-map IN permit %d\n match metric %d\n", i+1, i%39+1)
	}
	run(t, []example{
		{"by one clause", covered, lint.Shadowed, []string{"r.conf:9:", `"route-map IN permit 10" on line 7 leaves no IPv4 route`, "| 10.1."}, "10.1.0.0/16", "11.1.0.0/16"},
		{"not behind a doubt", covered, lint.Shadowed, nil, wide, wide + " match frobs\n"},
		{"not behind a clause that goes on", covered, lint.Shadowed, nil, wide, wide + " on-match next\n"},
		{"by two clauses together", frr("ip prefix-list REST deny 10.1.0.0/16 le 32\nip prefix-list REST permit 10.0.0.0/8 le 32\n" +
			"route-map IN deny 10\n" + narrow + "route-map IN deny 20\n match ip address prefix-list REST\nroute-map IN permit 30\n" + wide),
			lint.Shadowed, []string{"r.conf:13:", "such as line"}, "REST permit 10.0.0.0/8 le 32", "REST permit 10.0.0.0/8 le 24"},
		{"by an earlier set", frr("route-map IN permit 10\n set metric 5\n on-match next\nroute-map IN permit 20\n match metric 6\n"),
			lint.Shadowed, []string{"r.conf:10:"}, "set metric 5", "set metric 6"},
		{"in a long map", frr(long.String()), lint.Shadowed, []string{"r.conf:85:", "on line 7"}, "permit 40\n match metric 1", "permit 40\n match metric 40"},
		{"not where another use reaches it", frr("bgp community-list standard C permit 1:1\nroute-map OWN deny 10\n match community C\nroute-map OWN permit 20\n match community C\n" +
			"router bgp 1\n neighbor 192.0.2.1 route-map OWN out\n redistribute static route-map OWN\n"), lint.Shadowed, nil, "permit 20\n match community C", "permit 20"},
		{"not a backstop", frr("route-map IN permit 10\nroute-map IN permit 20\n"), lint.Shadowed, []string{"r.conf:8:"}, "permit 20", "deny 20"},
		{"repeats are grouped", frr("route-map IN permit 10\nroute-map IN deny 20\n" + narrow + "route-map IN deny 30\n" + wide),
			lint.Shadowed, []string{"r.conf:8:", "+ r.conf:10"}, "route-map IN permit 10\n", "route-map IN permit 10\n match metric 1\n"},
		{"a Junos term", junos("IN", "policy IN term a from prefix-list-filter WIDE orlonger\npolicy IN term a then reject\n"+
			"policy IN term b from route-filter 10.1.0.0/16 exact\npolicy IN term b then accept\n"),
			lint.Shadowed, []string{"r.conf:7:", "| 10.1.0.0/16"}, "WIDE orlonger", "WIDE exact"},
		{"a policy in a chain", junos("A B", "policy A term a from prefix-list WIDE\npolicy A term a then accept\npolicy A term z then reject\n"+
			"policy B term b from route-filter 11.0.0.0/8 exact\npolicy B term b then accept\n"),
			lint.Shadowed, []string{"r.conf:3: B never runs in the import chain of neighbor 192.0.2.1", "past A (line 5)"}, "[ A B ]", "[ B A ]"},
		{"contradictory", frr("bgp as-path access-list P deny _2_\nbgp as-path access-list P permit ^2_\nroute-map IN deny 10\n match as-path P\nroute-map IN permit 20\n"),
			lint.Contradictory, []string{"r.conf:9:"}, "permit ^2_", "permit ^3_"},
	})
}

func TestBlanketPolicies(t *testing.T) {
	open := frr("route-map IN permit 10\n")
	run(t, []example{
		{"only denials", frr("route-map IN deny 10\n" + wide), lint.DeniesAll, []string{"r.conf:7: IN denies every IPv4 route: it has no clause that permits"}, wide, wide + "route-map IN permit 20\n"},
		{"not on purpose", frr("route-map IN deny 10\n" + wide), lint.DeniesAll, nil, wide, ""},
		{"the permit is out of reach", frr("route-map IN deny 10\n" + wide + "route-map IN permit 20\n" + narrow), lint.DeniesAll, []string{"no route gets to"}, "10.1.0.0/16", "11.1.0.0/16"},
		{"the denial is out of reach", frr("route-map IN permit 10\n set metric 1\nroute-map IN deny 20\n" + wide), lint.PermitsAll, []string{"IN denies no IPv4 route"}, "deny 20", "deny 5"},
		{"an open session", open, lint.PermitsAll, []string{"r.conf:7: IN permits every IPv4 route unchanged from eBGP neighbor 192.0.2.1"}, "permit 10\n", "permit 10\n set metric 1\n"},
		{"not iBGP", open, lint.PermitsAll, nil, "remote-as 2", "remote-as 1"},
		{"not behind a list", open, lint.PermitsAll, nil, "IN in\n", "IN in\n neighbor 192.0.2.1 prefix-list WIDE in\n"},
		{"not to a customer", fixture.Edit(t, open, "IN in", "IN out"), lint.PermitsAll, []string{"unchanged to eBGP"}, "IN out\n", "IN out\n neighbor 192.0.2.1 prefix-list WIDE in\n"},
	})
}

func TestNames(t *testing.T) {
	both := frr("route-map IN permit 10\n" + wide + "route-map IN permit 20\n" + narrow)
	spare := both + "route-map SPARE permit 10\nroute-map SPARE permit 20\n description SPARE\n"
	usesWide := "policy IN term a from prefix-list WIDE\npolicy IN term a then reject\n"
	run(t, []example{
		{"undefined", frr(""), lint.Undefined, []string{"r.conf:4: route-map IN is not defined"}, "route-map IN in", "prefix-list WIDE in"},
		{"undefined in Junos", junos("IM", usesWide), lint.Undefined, []string{"r.conf:3: policy IM is not defined"}, "IM", "IN"},
		{"an unused list", frr("route-map IN permit 10\n" + wide), lint.Unused, []string{"r.conf:6: prefix-list NARROW is never used"}, wide, wide + "route-map IN permit 20\n" + narrow},
		{"an unused map", spare, lint.Unused, []string{"r.conf:11: route-map SPARE"}, "IN in\n", "IN in\n neighbor 192.0.2.1 route-map SPARE out\n"},
		{"an unused Junos policy", junos("IN", usesWide+"policy SPARE then accept\n"), lint.Unused, []string{"r.conf:7: policy-statement SPARE is never used"}, "[ IN ]", "( IN && SPARE )"},
		{"a Junos list in a firewall", junos("IN", "policy IN then reject\n"), lint.Unused, []string{"r.conf:4: prefix-list WIDE"},
			"set routing-options", "set firewall filter F term t from source-prefix-list WIDE\nset routing-options"},
		{"a use outside BGP", spare, lint.Unused, nil, "router bgp", "ip protocol ospf route-map SPARE\nrouter bgp"},
	})
}

func TestSessions(t *testing.T) {
	const pair = `-- a.conf --
frr defaults datacenter
interface eth0
 ip address 192.0.2.1/30
router bgp 1
 neighbor 192.0.2.2 remote-as 2
-- b.conf --
frr defaults datacenter
interface eth0
 ip address 192.0.2.2/30
router bgp 2
 neighbor 192.0.2.1 remote-as 1
`
	const back = " neighbor 192.0.2.1 remote-as 1\n"
	run(t, []example{
		{"one side", fixture.Edit(t, pair, back, ""), lint.OneSided, []string{"a.conf:5: neighbor 192.0.2.2 is configured on one side only", "AS 2, b.conf:4"}, "router bgp 2\n", "router bgp 2\n" + back},
		{"a wrong AS", fixture.Edit(t, pair, "remote-as 1", "remote-as 7"), lint.ASMismatch,
			[]string{"b.conf:5: neighbor 192.0.2.1 is expected in AS 7, but a is in AS 1 on this session (a.conf:5)"}, "remote-as 7", "remote-as 1"},
		{"a local AS", pair + " neighbor 192.0.2.1 local-as 9\n", lint.ASMismatch, []string{"a.conf:5:", "AS 2, but b is in AS 9"}, "remote-as 2", "remote-as 9"},
		{"a listen range", fixture.Edit(t, pair, back, " neighbor G peer-group\n neighbor G remote-as 7\n bgp listen range 192.0.2.0/24 peer-group G\n"),
			lint.ASMismatch, []string{"b.conf:7: neighbor 192.0.2.0/24 is expected in AS 7"}, "remote-as 7", "remote-as 1"},
	})
}

func TestAnInterruptionIsAnError(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, frr("route-map IN deny 10\n"+wide)))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := lint.Check(ctx, net); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestInternet2(t *testing.T) {
	dir := fixture.Corpus(t, "internet2-2015/configs")
	once, again := check(t, dir), check(t, dir)
	var all []string
	for _, kind := range lint.Kinds {
		got := describe(dir, once, kind)
		if all = append(all, got...); !slices.Equal(got, describe(dir, again, kind)) {
			t.Errorf("two runs differ in their %s warnings", kind)
		}
	}
	for _, want := range []string{
		"chic.cfg:3360: UMICH-IN never runs", // it comes after CONNECTOR-IN, which ends in a reject
		`atla.cfg:6917: "term accept" in KyRON-IN6 never matches`,
		"chic.cfg:12402: FRGP-IN denies no IPv4 route", // two of its terms have no prefix list
		"chic.cfg:14960: SANITY6 on chic differs",
	} {
		if !slices.ContainsFunc(all, func(line string) bool { return strings.HasPrefix(line, want) }) {
			t.Errorf("no warning starts with %q", want)
		}
	}
}

package diff_test

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// load reads an archive of files, or the text of one.
func load(t testing.TB, text string) *network.Network {
	t.Helper()
	if !strings.HasPrefix(text, "-- ") {
		text = "-- R1.conf --\n" + text
	}
	return fixture.Load(t, fixture.Folder(t, text))
}

func printed(t testing.TB, r *diff.Report, format report.Format) string {
	t.Helper()
	var out bytes.Buffer
	if err := report.Diff(report.Output{To: &out, Format: format, Verbose: true}, r); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// expect compares two texts, both ways round. Want is "same", or words of the report; with "UNKNOWN", nothing is certain.
func expect(t *testing.T, before, after, want string) {
	t.Helper()
	status := verdict.Failed
	if want == "same" {
		status, want = verdict.Proved, "Same behaviour"
	} else if strings.HasPrefix(want, "UNKNOWN ") {
		status, want = verdict.Unknown, strings.TrimPrefix(want, "UNKNOWN ")
	}
	a, b := load(t, before), load(t, after)
	r := diff.Compare(t.Context(), a, b, diff.Options{Jobs: 1})
	if text := printed(t, r, report.Text); r.Status != status || !strings.Contains(text, want) {
		t.Errorf("want %s with %q, got:\n%s", status, want, text)
	}
	if back := diff.Compare(t.Context(), b, a, diff.Options{Jobs: 1}); back.Status != status {
		t.Errorf("the other way round, want %s, got:\n%s", status, printed(t, back, report.Text))
	}
}

// change is an edit, and a second one on top of it, each with what diff must say against the first text.
type change struct {
	name      string
	edit      []string
	want      string
	then      []string
	wantAfter string
}

func expectAll(t *testing.T, base string, changes []change) {
	for _, c := range changes {
		t.Run(c.name, func(t *testing.T) {
			edited := fixture.Edit(t, base, c.edit...)
			expect(t, base, edited, c.want)
			if c.then != nil {
				expect(t, base, fixture.Edit(t, edited, c.then...), c.wantAfter)
			} else if c.want == "same" {
				t.Error("a proof needs a change that breaks it")
			}
		})
	}
}

const border = `frr version 8.4.4
hostname R1
interface lo
 ip address 10.0.0.1/32
interface eth0
 ip address 192.0.2.2/24
router bgp 64500
 bgp router-id 10.0.0.1
 neighbor 192.0.2.1 remote-as 64501
 neighbor 192.0.2.9 remote-as 64501
 neighbor 10.0.0.2 remote-as 64500
 neighbor 10.0.0.2 update-source lo
 address-family ipv4 unicast
  network 203.0.113.0/24
  redistribute connected route-map OWN
  neighbor 192.0.2.1 route-map IN in
  neighbor 192.0.2.9 route-map IN in
  neighbor 192.0.2.1 route-map OUT out
 exit-address-family
ip prefix-list BOGONS seq 5 permit 10.0.0.0/8 le 32
ip prefix-list BOGONS seq 10 permit 192.168.0.0/16 le 32
ip prefix-list OURS seq 5 permit 203.0.113.0/24 le 25
bgp community-list standard LOW seq 5 permit 64500:80
bgp as-path access-list BAD seq 5 permit _64666_
route-map IN deny 10
 match ip address prefix-list BOGONS
route-map IN deny 20
 match as-path BAD
route-map IN permit 30
 match community LOW
 set local-preference 80
route-map IN permit 40
 set community 64500:1 64500:2 additive
route-map OUT permit 10
 match ip address prefix-list OURS
 set as-path prepend 64500 64500
route-map OWN permit 10
 set community 64500:9
`

func TestRefactorings(t *testing.T) {
	const last = " set community 64500:1 64500:2 additive\n"
	expectAll(t, border, []change{
		{"renamed", []string{"map OUT out", "map EXPORT out", "map OUT permit", "map EXPORT permit", "map OWN\n", "map MINE\n", "map OWN permit", "map MINE permit"}, "same",
			[]string{"64500:9", "64500:8"}, "originates 192.0.2.0/24 with different communities"},
		{"renumbered", []string{"IN permit 30", "IN permit 35"}, "same", []string{"IN permit 35", "IN permit 45"}, "with different communities, local_pref"},
		{"independent clauses swapped", []string{"IN deny 10", "IN deny 25"}, "same", []string{"IN deny 25", "IN deny 35"}, "R1 now accepts 10.0.0.0/24"},
		{"a list split", []string{"BOGONS seq 10", "MORE seq 10", "route-map IN deny 20", "route-map IN deny 15\n match ip address prefix-list MORE\nroute-map IN deny 20"}, "same",
			[]string{"192.168.0.0/16 le 32", "192.168.0.0/16 le 31"}, "R1 now accepts 192.168.0.0/32"},
		{"a range in halves", []string{"permit 203.0.113.0/24 le 25", "permit 203.0.113.0/24\nip prefix-list OURS seq 6 permit 203.0.113.0/25\nip prefix-list OURS seq 7 permit 203.0.113.128/25"}, "same",
			[]string{"128/25", "128/26"}, "R1 no longer sends 203.0.113.128/25"},
		{"another regex", []string{"_64666_", "(^| )64666( |$)"}, "same", []string{"( |$)", ""}, "R1 no longer accepts"},
		{"a peer group", []string{
			" neighbor 192.0.2.1 remote-as 64501\n neighbor 192.0.2.9 remote-as 64501\n", " neighbor UP peer-group\n neighbor UP remote-as 64501\n neighbor 192.0.2.9 peer-group UP\n neighbor 192.0.2.1 peer-group UP\n",
			"  neighbor 192.0.2.1 route-map IN in\n  neighbor 192.0.2.9", "  neighbor UP"}, "same",
			[]string{"neighbor 192.0.2.1 route-map OUT", "neighbor UP route-map OUT"}, "R1 now sends 203.0.113.0/24 to 192.0.2.9"},
		{"moved into a call", []string{last, " call TAG\nroute-map TAG permit 10\n" + last}, "same", []string{"TAG permit", "TAG deny"}, "R1 no longer accepts"},
		{"additions in two steps", []string{last, " set community 64500:2 additive\n on-match next\nroute-map IN permit 50\n set community 64500:1 additive\n"}, "same",
			[]string{"64500:1 additive", "64500:1"}, "with different communities"},
		{"prepends in two steps", []string{"prepend 64500 64500\n", "prepend 64500\n call ONCE\nroute-map ONCE permit 10\n set as-path prepend 64500\n"}, "same",
			[]string{" call ONCE\n", ""}, "sent with as_path [64500 64500 64496]"},
		{"the default, set", []string{last, last + " set local-preference 100\n"}, "same", []string{"preference 100", "preference 101"}, "accepted with local_pref 101"},
		{"a community that is there, added", []string{" set local-preference 80\n", " set local-preference 80\n set community 64500:80 additive\n"}, "same",
			[]string{"64500:80 additive", "64500:80"}, "with different communities"},
		{"a weight that is not sent", []string{"prepend 64500 64500\n", "prepend 64500 64500\n set weight 5\n"}, "same", []string{last, last + " set weight 5\n"}, "accepted with weight 5"},
		{"a neighbor that is shut down", []string{" address-family", " neighbor 192.0.2.7 remote-as 64507\n neighbor 192.0.2.7 shutdown\n address-family"}, "same",
			[]string{" neighbor 192.0.2.7 shutdown\n", ""}, "ADDED    R1's session with 192.0.2.7"},
		{"a new hostname", []string{"hostname R1", "hostname edge"}, "same", []string{"router-id 10.0.0.1", "router-id 10.0.0.7"}, "REMOVED  router R1"},
		{"a route-map that does nothing to a network", []string{"network 203.0.113.0/24", "network 203.0.113.0/24 route-map NOP", "route-map OWN permit", "route-map NOP permit 5\n set origin igp\nroute-map OWN permit"}, "same",
			[]string{"origin igp", "origin egp"}, "originates 203.0.113.0/24 with different origin"},
	})
}

func TestDifferences(t *testing.T) {
	add := func(line string) []string { return []string{" exit-address-family", line + "\n exit-address-family"} }
	expectAll(t, border, []change{
		{name: "remote AS", edit: []string{"192.0.2.9 remote-as 64501", "192.0.2.9 remote-as 64502"}, want: "the remote AS was 64501 and is now 64502"},
		{name: "local address", edit: []string{"10.0.0.1/32", "10.0.0.3/32"}, want: "the local address was 10.0.0.1 and is now 10.0.0.3"},
		{name: "no source", edit: []string{" neighbor 10.0.0.2 update-source lo\n", ""}, want: "UNKNOWN the local address may have changed"},
		{name: "router ID", edit: []string{"router-id 10.0.0.1", "router-id 10.0.0.7"}, want: "the router ID was 10.0.0.1"},
		{name: "default preference", edit: []string{" address-family", " bgp default local-preference 90\n address-family"}, want: "accepted with local_pref 90"},
		{name: "shut down", edit: []string{" address-family", " neighbor 192.0.2.1 shutdown\n address-family"}, want: "the neighbor is shut down"},
		{name: "a third party's next hop", edit: []string{"192.0.2.2/24", "192.0.2.2/25"}, want: "with different next_hop"},
		{name: "a network", edit: add("  network 198.51.100.0/24"), want: "R1 now originates 198.51.100.0/24"},
		{name: "two networks", edit: add("  network 198.51.100.0/24\n  network 198.51.100.0/25"), want: "R1 now originates 198.51.100.0/25"},
		{name: "a network less", edit: []string{"  network 203.0.113.0/24\n", ""}, want: "R1 no longer originates 203.0.113.0/24"},
		{name: "a default", edit: add("  neighbor 192.0.2.1 default-originate"), want: "R1 now originates 0.0.0.0/0 for 192.0.2.1"},
		{name: "an aggregate", edit: add("  aggregate-address 203.0.112.0/23 summary-only"), want: "an aggregate suppresses the route"},
		{name: "a client", edit: add("  neighbor 10.0.0.2 route-reflector-client"), want: "iBGP split horizon"},
		{name: "private AS numbers", edit: add("  neighbor 192.0.2.1 remove-private-AS all"), want: "private AS numbers are removed"},
		{name: "override", edit: add("  neighbor 192.0.2.1 as-override"), want: "the neighbor's AS is replaced by ours"},
		{name: "loops", edit: add("  neighbor 192.0.2.1 allowas-in 1"), want: "loop detection"},
		{name: "a MED of 0", edit: []string{"prepend 64500 64500\n", "prepend 64500 64500\n set metric 0\n"}, want: "sent with med absent"},
		{name: "two clauses", edit: []string{"preference 80", "preference 70", "64500:2 add", "64500:3 add"}, want: "2 differences"},
		{name: "only at start-up", edit: []string{" address-family", " bgp max-med on-startup 60\n address-family"}, want: "UNKNOWN for a while after the router starts"},
	})
}

func TestStatementsThatAreNotUnderstood(t *testing.T) {
	base := fixture.Edit(t, border, " match community LOW\n", " match community LOW\n match colour blue\n")
	expectAll(t, base, []change{
		{"comments and spacing", []string{"router bgp", "! a comment\n\nrouter   bgp", "match colour", "match  colour"}, "same",
			[]string{"blue", "red"}, `UNKNOWN "match  colour red" is not understood`},
		{name: "it may refer to another line", edit: []string{"hostname R1", "hostname R1\ncolour blue is 7"}, want: "UNKNOWN it may depend on what else changed"},
		{name: "a route that never meets it", edit: []string{"64500:2 add", "64500:3 add"}, want: "accepted with communities [64500:1, 64500:3]"},
	})
	other := "-- R2.conf --\nfrr defaults traditional\nhostname R2\nrouter bgp 64999\n network 198.51.100.0/24\n"
	expectAll(t, other+"-- R1.conf --\n"+base, []change{
		{"another device changes", []string{"hostname R2", "hostname R2\nlog syslog"}, "same", []string{"hostname R1", "hostname R1\nlog syslog"}, "UNKNOWN is not understood"},
	})
}

func TestDoubtsAboutTheVendor(t *testing.T) {
	swap := []string{"IN deny 10", "IN deny 25"}
	t.Run("a value", func(t *testing.T) {
		expectAll(t, fixture.Edit(t, border, " set local-preference 80\n", " set metric +rtt\n"), []change{
			{"refactored", swap, "same", []string{"+rtt", "-rtt"}, "UNKNOWN this MED is not known"},
		})
	})
	t.Run("a match", func(t *testing.T) {
		expectAll(t, fixture.Edit(t, border, " match community LOW\n", " match rpki valid\n"), []change{
			{"refactored", swap, "same", []string{"rpki valid", "rpki invalid"}, "UNKNOWN no RPKI cache"},
			{name: "a change behind it", edit: []string{"preference 80", "preference 70"}, want: "UNKNOWN may accept 198.51.100.0/24"},
		})
	})
	t.Run("in place of a regex", func(t *testing.T) {
		base := fixture.Edit(t, border, "standard LOW seq 5 permit 64500:80", "expanded LOW seq 5 permit _64500:8._\nbgp community alias 64500:1 one")
		expectAll(t, base, []change{{"refactored", swap, "same", []string{"64500:8.", "64500:7."}, "UNKNOWN community aliases"}})
	})
	t.Run("which dialect", func(t *testing.T) {
		const plain = `hostname R1
router bgp 64500
 neighbor 192.0.2.1 remote-as 64501
 neighbor 192.0.2.1 route-map IN in
route-map IN permit 10
 set local-preference 80
`
		if len(load(t, plain).Warnings) == 0 {
			t.Fatal("the file should fit two dialects")
		}
		expectAll(t, plain, []change{
			{"refactored", []string{"preference 80\n", "preference 80\nroute-map IN deny 20\n"}, "same", []string{"preference 80", "preference 90"}, "local_pref 90"},
		})
	})
}

const junos = `system {
    host-name J1;
}
routing-options {
    autonomous-system 64500;
}
protocols {
    bgp {
        group up {
            type external;
            local-address 192.0.2.2;
            peer-as 64501;
            import IN;
            export OUT;
            neighbor 192.0.2.1;
        }
    }
}
policy-options {
    policy-statement IN {
        term bogons {
            from {
                route-filter 10.0.0.0/8 orlonger;
            }
            then reject;
        }
        term rest {
            then {
                local-preference 80;
                accept;
            }
        }
    }
    policy-statement OUT {
        term up {
            from {
                protocol bgp;
                condition ALIVE;
            }
            then reject;
        }
    }
    condition ALIVE {
        if-route-exists {
            203.0.113.0/24;
            table inet.0;
        }
    }
}
`

func TestJunos(t *testing.T) {
	expectAll(t, junos, []change{
		{"a policy split into a chain", []string{"import IN", "import [ IN REST ]", "        term rest {", "    }\n    policy-statement REST {\n        term rest {"}, "same",
			[]string{"[ IN REST ]", "[ REST IN ]"}, "J1 now accepts 10.0.0.0/24"},
		{name: "what a doubtful line names", edit: []string{"203.0.113.0/24", "198.51.100.0/24"}, want: "UNKNOWN J1 may send other routes"},
	})
}

func TestAnotherVendorsSyntax(t *testing.T) {
	const ios = `version 15.2
hostname R1
interface Loopback0
 ip address 10.0.0.1 255.255.255.255
router bgp 64500
 neighbor 10.0.0.2 remote-as 64500
 neighbor 10.0.0.2 update-source Loopback0
 neighbor 10.0.0.2 route-map IN in
ip prefix-list BOGONS seq 5 permit 10.0.0.0/8 le 32
route-map IN deny 10
 match ip address prefix-list BOGONS
route-map IN permit 20
 set local-preference 80
`
	const nxos = `feature bgp
hostname R1
interface loopback0
  ip address 10.0.0.1/32
ip prefix-list TEN seq 5 permit 10.0.0.0/8 le 32
route-map FROM-CORE deny 10
  match ip address prefix-list TEN
route-map FROM-CORE permit 20
  set local-preference 80
router bgp 64500
  no graceful-shutdown aware
  neighbor 10.0.0.2
    remote-as 64500
    update-source loopback0
    address-family ipv4 unicast
      route-map FROM-CORE in
`
	expect(t, ios, nxos, "same")
	expect(t, ios, fixture.Edit(t, nxos, "  no graceful-shutdown aware\n", ""), "UNKNOWN graceful-shutdown")
	expect(t, ios, fixture.Edit(t, nxos, "preference 80", "preference 90"), "accepted with local_pref 90")
}

func TestPairing(t *testing.T) {
	core := "-- R2.conf --\nfrr defaults traditional\nhostname R2\ninterface lo\n ip address 10.0.0.2/32\nrouter bgp 64500\n neighbor 10.0.0.1 remote-as 64500\n neighbor 10.0.0.1 update-source lo\n"
	alone := "-- R1.conf --\n" + border
	expect(t, alone, alone+core, "ADDED    router R2")
	expect(t, alone+core, alone+fixture.Edit(t, core, "10.0.0.1 remote-as 64500", "10.0.0.1 remote-as 64999"), "the other end was R2 and is now external")
}

func TestVRFs(t *testing.T) {
	const red = "frr defaults traditional\nhostname R1\nrouter bgp 64500 vrf red\n neighbor 192.0.2.1 remote-as 64501\n"
	expectAll(t, red+" address-family ipv4 unicast\n  rd vpn export 64500:1\n  rt vpn export 64500:1\n  export vpn\n", []change{
		{name: "a target that nothing here imports", edit: []string{"rt vpn export 64500:1", "rt vpn export 64500:2"}, want: "rt:64500:2"},
	})
	expectAll(t, red+`router bgp 64500 vrf blue
 address-family ipv4 unicast
  import vrf route-map LEAK
  import vrf red
route-map LEAK permit 10
 set metric 5
`, []change{
		{"a leak", []string{"permit 10\n", "permit 5\n set metric 4\n on-match next\nroute-map LEAK permit 10\n"}, "same", []string{"metric 5", "metric 6"}, "from R1/red with different med"},
		{name: "no leak", edit: []string{"  import vrf red\n", ""}, want: "REMOVED  the way of routes from R1/red into R1/blue"},
	})
}

// fan returns a router with many neighbors in one group.
func fan(neighbors int, clauses string) string {
	var text strings.Builder
	text.WriteString("frr version 8.4.4\nhostname R1\ninterface lo\n ip address 10.0.0.1/32\nrouter bgp 64500\n" +
		" neighbor G peer-group\n neighbor G remote-as 64500\n neighbor G update-source lo\n")
	for i := range neighbors {
		fmt.Fprintf(&text, " neighbor 10.1.%d.%d peer-group G\n", i/256, i%256)
	}
	return text.String() + " neighbor G route-reflector-client\n neighbor G route-map M in\n neighbor G route-map M out\n" +
		"bgp community-list standard C permit 1:1\n" + clauses
}

func TestEqualPairsAreDecidedOnce(t *testing.T) {
	const before = "route-map M deny 10\n match community C\nroute-map M permit 20\n"
	for after, places := range map[string]int{
		"route-map M permit 10\n": 2,
		"bgp community-list expanded D deny _1:1_\nbgp community-list expanded D permit .*\nroute-map M permit 10\n match community D\n": 0,
	} {
		var solved []int
		for _, neighbors := range []int{3, 300} {
			r := diff.Compare(t.Context(), load(t, fan(neighbors, before)), load(t, fan(neighbors, after)), diff.Options{})
			if solved = append(solved, r.Solved); len(r.Differences) != places*neighbors || r.Pairs != 2 {
				t.Errorf("%d pairs, %d differences:\n%s", r.Pairs, len(r.Differences), printed(t, r, report.Text))
			}
			if text := printed(t, r, report.Text); strings.Count(text, "ACCEPTED") != places {
				t.Errorf("one cause should be told once in each direction:\n%s", text)
			}
		}
		if solved[0] != solved[1] {
			t.Errorf("solver calls grow with the network: %v", solved)
		}
	}
}

// What holds on any addresses is decided once, so what holds on only one must not be lost.
func TestADifferenceOnOneOfManySessions(t *testing.T) {
	before := fan(3, "route-map M permit 10\n")
	r := diff.Compare(t.Context(), load(t, before), load(t, fan(3, "route-map M deny 5\n match peer 10.1.0.2\nroute-map M permit 10\n")), diff.Options{})
	var imports []string
	for _, d := range r.Differences {
		if d.Check == diff.Import {
			imports = append(imports, d.Neighbor.Name()+" "+d.Kind.String())
		}
	}
	if fmt.Sprint(imports) != "[10.1.0.2 dropped]" {
		t.Errorf("got %v", imports)
	}
}

func TestAnInterruptProvesNothing(t *testing.T) {
	before, after := load(t, border), load(t, fixture.Edit(t, border, "IN deny 10", "IN deny 25"))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, r := range []*diff.Report{diff.Compare(ctx, before, after, diff.Options{}), diff.Compare(t.Context(), before, after, diff.Options{Timeout: 1})} {
		if r.Status != verdict.Unknown {
			t.Errorf("got:\n%s", printed(t, r, report.Text))
		}
	}
}

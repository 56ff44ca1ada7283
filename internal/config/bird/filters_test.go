package bird_test

import (
	"slices"
	"strings"
	"testing"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

const rpki = `roa4 table r4; roa6 table r6; protocol rpki { roa4 { table r4; }; roa6 { table r6; }; remote "192.0.2.9" port 323; }`

// filterCases holds what the recordings cannot show: later releases' syntax, live RPKI data, and doubts.
var filterCases = []struct {
	name, before, filter string
	// want holds routes, each with all that can become of it.
	want        []string
	unsupported string
}{
	{name: "a function's type, and commas between arguments", before: "function big(int a, int b) -> bool { return a > b; }",
		filter: "if big(net.len, 24) then reject; accept;", want: []string{"10.0.0.0/24", "ok", "10.0.0.0/25", "reject"}},
	{name: "methods on any value", filter: "clist l = bgp_community.filter([ (1, *) ]); l.add((2, 2)); bgp_community = l.delete((1, 1)); accept;",
		want: []string{"10.0.0.0/8 c=1:1,1:2,3:3", "ok c=1:2,2:2"}},
	{name: "constants as labels and in prefix sets", before: "define EIGHT = 8; define TEN = 10.0.0.0/8;",
		filter: "case net.len { EIGHT: accept; 16: if net ~ [ TEN+, 192.168.0.0/16, ] then accept; } reject;",
		want:   []string{"11.0.0.0/8", "ok", "10.1.0.0/16", "ok", "11.1.0.0/16", "reject"}},
	{name: "a constant from a function", before: "function twice(int n) { return 2 * n; } define N = twice(21);", filter: "bgp_med = N; accept;",
		want: []string{"10.0.0.0/8", "ok med=42"}},
	{name: "IPv6 patterns", filter: "if net ~ [ 2001:db8::/32{30,48}, ::/0 ] then accept; reject;",
		want: []string{"2001:db8::/30", "ok", "2001:db8:1::/48", "ok", "2001:db8::/29", "reject", "2001:db8::/49", "reject", "0.0.0.0/0", "reject"}},
	{name: "a live ROA table", before: rpki, filter: "case roa_check(r4) { ROA_INVALID: reject; ROA_VALID: bgp_med = 1; } accept;",
		want: []string{"10.0.0.0/8 rpki=invalid", "reject", "10.0.0.0/8 rpki=valid", "ok med=1", "10.0.0.0/8", "ok", "2001:db8::/32 rpki=invalid", "ok"}},
	{name: "a live ROA table and another AS", before: rpki, filter: "if roa_check(r4, net, 7) = ROA_INVALID then reject; accept;",
		want: []string{"10.0.0.0/8 rpki=invalid", "ok | reject"}, unsupported: "roa_check on another AS"},
	{name: "a second live ROA table", before: rpki + `roa4 table lab; protocol rpki { roa4 { table lab; }; remote 192.0.2.8; }`,
		filter: "if roa_check(lab) = ROA_INVALID then reject; accept;", want: []string{"10.0.0.0/8 rpki=invalid", "ok | reject"}},
	{name: "the session is known on import", filter: `if from != bgp_next_hop || proto != "peer1" then reject; accept;`,
		want: []string{"10.0.0.0/8 hop=192.0.2.1", "ok hop=192.0.2.1", "10.0.0.0/8 hop=192.0.2.7", "reject"}},
	{name: "the interface is not known", filter: `if ifname ~ "eth*" then reject; accept;`, want: []string{"10.0.0.0/8", "ok | reject"}},
	{name: "a gateway may be missing", filter: "gw = 192.0.2.9; accept;", want: []string{"10.0.0.0/8", "ok | reject"}},
	{name: "forwarding is ignored", filter: "dest = RTD_BLACKHOLE; krt_metric = 5; accept;", want: []string{"10.0.0.0/8", "ok"}},
	{name: "a custom attribute", before: "attribute int color;", filter: "color = 1; if color = 2 then reject; accept;",
		want: []string{"10.0.0.0/8", "ok | reject"}, unsupported: "attribute color"},
	{name: "two parts of the route", filter: "if bgp_path.first != bgp_path.last then reject; accept;",
		want: []string{"10.0.0.0/8 path=1", "ok path=1 | reject"}, unsupported: "this comparison"},
	{name: "a number made from the route", filter: "bgp_local_pref = 1000 - bgp_path.len; accept;", want: []string{"10.0.0.0/8", "ok lp=?"}, unsupported: `"-"`},
	{name: "a list that is put back", filter: "clist old = bgp_community; bgp_community.empty; bgp_community = old; accept;",
		want: []string{"10.0.0.0/8 c=1:1", "ok c=?"}, unsupported: "the value that bgp_community is given"},
	{name: "a loop changes only what its body does", filter: "for int a in bgp_path do bgp_med = 1; bgp_community.add((1, 1)); accept;",
		want: []string{"10.0.0.0/8", "ok c=1:1", "10.0.0.0/8 path=1", "ok path=1 c=1:1 med=1"}, unsupported: "for loop"},
	{name: "a loop's variables are not trusted", filter: "int n = 0; for int a in bgp_path do n = n + 1; if n = 1 then accept; reject;",
		want: []string{"10.0.0.0/8", "reject", "10.0.0.0/8 path=1,2", "ok path=1,2 | reject"}, unsupported: "for loop"},
	{name: "labels that overlap", filter: "case net.len { 8..16: accept; 16..24: reject; } accept;",
		want: []string{"10.0.0.0/8", "ok", "10.0.0.0/16", "ok | reject", "10.0.0.0/24", "reject"}},
	{name: "other kinds of network", filter: "if net.type = NET_VPN4 && (net.rd ~ [ 1:2, 192.0.2.1:3 ] || net = 10.0.0.0/8 max 9 as 1 || net = flow4 { dst 10.0.0.0/8; }) then reject; accept;", want: []string{"10.0.0.0/8", "ok"}},
	{name: "ASPA", before: "aspa table providers;", filter: "if aspa_check_upstream(providers) = ASPA_INVALID then reject; accept;",
		want: []string{"10.0.0.0/8", "ok | reject"}, unsupported: "ASPA"},
}

func TestFilters(t *testing.T) {
	for _, c := range filterCases {
		t.Run(c.name, func(t *testing.T) {
			net := load(t, withPeer(c.before+"\nfilter F { "+c.filter+" }", "ipv4 { import filter F; export none; }; ipv6 { import filter F; export none; };"))
			n := net.Routers[0].Neighbors[0]
			for i := 0; i < len(c.want); i += 2 {
				if got := strings.Join(fates(through(rm.State{Route: routeOf(t, c.want[i])}, n.Session, n.Import)), " | "); got != c.want[i+1] {
					t.Errorf("%s: got %q, want %q", c.want[i], got, c.want[i+1])
				}
			}
			if got := net.Unsupported; len(got) != min(len(c.unsupported), 1) || len(got) > 0 && !strings.Contains(got[0].Message, c.unsupported) {
				t.Errorf("unsupported: got %v, want %q", got, c.unsupported)
			}
		})
	}
}

func TestAnErrorThatNoRouteCausesIsAWarning(t *testing.T) {
	const filter = "function held(int peer) { return (0, peer) ~ bgp_community; }"
	for peer, want := range map[string]int{"65535": 0, "65536": 1} {
		if got := load(t, withPeer(filter, "ipv4 { import all; export where !held("+peer+"); };")).Warnings; len(got) != want {
			t.Errorf("%s: got %v, want %d warnings", peer, got, want)
		}
	}
}

func TestStepsCiteTheirLines(t *testing.T) {
	n := load(t, withFilter("function long() {\nreturn net.len >\n24;\n}", "\nif long() ||\nnet.len < 8\nthen reject;\nbgp_med = 1;\naccept;\n")).Routers[0].Neighbors[0]
	run := &rm.Run{State: rm.State{Route: routeOf(t, "10.0.0.0/8")}}
	run.Apply(n.Families[route.IPv4].In.Map)
	var lines []int32
	for _, s := range run.Steps {
		lines = append(lines, s.Pos.Line)
	}
	if want := []int32{3, 7, 10, 11}; !slices.Equal(slices.Compact(lines), want) {
		t.Errorf("got the lines %v, want %v", lines, want)
	}
}

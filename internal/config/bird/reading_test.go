package bird_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/cli"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

const open = "ipv4 { import all; export all; };"

func withFilter(before, code string) string {
	return withPeer(before+"\nfilter F { "+code+" }", "ipv4 { import filter F; export none; };")
}

// numbered repeats a line, with each number from 1 to n as its first argument and the number before as its second.
func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.NewReplacer("%n", fmt.Sprint(i+1), "%p", fmt.Sprint(i)).Replace(format))
	}
	return text.String()
}

var badInputs = [][2]string{
	{"protocol device {\n scan time 5;\n", "r.conf:1: the bracket on this line is never closed; is the file cut off?"},
	{"define P = [\n10.0.0.0/8,\n", "r.conf:1: the bracket on this line is never closed"},
	{"protocol device {}\nrouter id", "r.conf:2: the file ends where a value should come"},
	{"protocol device {}\n/* note\n", "r.conf:2: this comment is never closed"},
	{"hostname \"R1;\n", "r.conf:1: a quotation mark on this line is never closed"},
	{"router id {{ id }};", `r.conf:1: expected a value, and found "{"`},
	{"log syslog all\nprotocol bgp x {}", `r.conf:1: this statement does not end with ";"`},
	{"protocol device {\nprotocol bgp x {}\n}", "r.conf:1: the bracket on this line is not closed before r.conf:2"},
	{withPeer("", "hold time 9\nipv4 { import all; export all; };"), `r.conf:3: this statement does not end with ";"`},
	{"define A = 1;", "r.conf:1: this BIRD configuration has no protocol"},
	{"define A = 1;\ndefine A = 2;", `r.conf:2: "A" is already defined, at r.conf:1`},
	{"define A = 10.0.0.1/8;", "did you mean 10.0.0.0/8?"},
	{"define A = [ 10.0.0.0/8{9,33} ];", "{9,33} is no range of lengths"},
	{"define A = [ 1, (1, 2) ];", "members of different types"},
	{"define A = (65536, 1);", "(65536, 1) is no community"},
	{"define A = net.len;", "a constant is needed here"},
	{"define A = 4294967296;", "no number of 32 bits"},
	{withPeer("filter upstream { accept; }", "ipv4 { import filter upstraem; export none; };"), `r.conf:3: "upstraem" is not defined before this line, so BIRD would refuse the file; did you mean "upstream"?`},
	{withFilter("", "if net ~ LATER then accept;") + "define LATER = [ 10.0.0.0/8 ];", `"LATER" is not defined before this line`},
	{withFilter("", "bgp_comunity.empty;"), `"bgp_comunity" is not defined`},
	{withFilter("function f(int a) { return a; }", "f();"), "f takes 1 arguments, and is given 0"},
	{withPeer("", "ipv4 { import all; };"), `needs both "import" and "export" (RFC 8212)`},
	{withPeer("", "rr client;"+open), `is external and has "rr client"`},
	{withPeer("", "neighbor 192.0.2.3;"+open), "this is its second"},
	{withPeer("ipv6 table six;", "ipv4 { table six; };"), "six is no ipv4 table"},
	{"protocol bgp { neighbor 192.0.2.1 as 1; ipv4; }", `protocol bgp1 has no "local as"`},
	{"protocol pipe { table master4; peer table master6; }", "two tables of one type"},
	{withPeer("", "import all; "+open), `"import" outside a channel is BIRD 1's syntax, and`},
	{withPeer("ipv6 table six;", ""), "no release reads both"},
	{withPeer("table clients;", open), "BIRD 1's syntax"},
	{`include "more.conf";`, "this text is in no folder"},
	{"define A = " + strings.Repeat("(", 1000), "nested past the limit of 200 levels"},
	{"define A = " + strings.Repeat("!", 1000), "nested past the limit of 200 levels"},
	{"define A = 1" + strings.Repeat("+1", 1000), "nested past the limit of 200 levels"},
	{"filter F { " + strings.Repeat("if true then ", 1000), "nested past the limit of 200 levels"},
	{withFilter("", numbered(1001, "int v%n;")), "the limit of 1000 variables"},
	{withFilter("function f() { return f(); }", "f();"), "calls are nested past the limit of 64 levels"},
	{withFilter("function f0() { bgp_med = 1; }\n"+numbered(40, "function f%n() { f%p(); f%p(); }\n"), "f40();"), "the limit of 300000 steps"},
	{withFilter("", numbered(11, "bool b%n = (1, %n) ~ bgp_community;")+"return true"+numbered(11, " && b%n")+";"), "the limit of 1024 combinations"},
}

func TestBadInput(t *testing.T) {
	for _, c := range badInputs {
		if _, err := parse(c[0]); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.80q: got %v, want %q", c[0], err, c[1])
		}
	}
}

func TestTooManyPrefixesAreRefused(t *testing.T) {
	if _, err := parse("define A = [" + strings.Repeat("::/0,", 8_000_001)); err == nil || !strings.Contains(err.Error(), "8 million prefixes") {
		t.Errorf("got %v", err)
	}
}

func TestEndlessWorkIsRefused(t *testing.T) {
	text := withFilter(numbered(1, "function f0() "+numbered(999, "int v%n;")+" { }\n")+numbered(40, "function f%n() { f%p(); f%p(); }\n"), "f40();")
	if _, err := parse(text); err == nil || !strings.Contains(err.Error(), "million steps") {
		t.Errorf("got %v", err)
	}
}

func TestLongFiltersAreWithinTheLimits(t *testing.T) {
	for _, code := range []string{
		numbered(2000, "if (1, %n) ~ bgp_community then accept; else ") + "reject;",
		"return false" + numbered(2000, " || (1, %n) ~ bgp_community") + ";",
		// Each is used and then forgotten, so their combinations never add up.
		numbered(100, "bool b%n = (1, %n) ~ bgp_community; if b%n then bgp_med = %n;") + "accept;",
	} {
		load(t, withFilter("", code))
	}
}

func TestIncludes(t *testing.T) {
	dir := fixture.Folder(t, `-- edge/bird.conf --
router id 10.0.0.1;
include "/etc/bird/filters.conf";
include "peers/*.conf";
include "peers/*.off";
-- edge/filters.conf --
define OURS = [
include "ours.txt";
];
filter outbound { if net ~ OURS then accept; reject; }
-- edge/ours.txt --
203.0.113.0/24
-- edge/peers/a.conf --
protocol bgp a { local as 64500; neighbor 192.0.2.1 as 64501; ipv4 { import all; export filter outbound; }; }
-- edge/peers/b.conf --

protocol bgp b { local as 64500; neighbor 192.0.2.5 as 64502; ipv4 { import all; export filter outbound; }; }
`)
	net := fixture.Load(t, dir)
	got := fmt.Sprint(len(net.Routers), " ", net.Routers[0].Name, " ", net.Routers[0].Neighbors[1].Pos, " ", net.Devices[0].Policies["outbound"].Policy.Pos, net.Warnings)
	want := "1 edge edge/peers/b.conf:2 edge/filters.conf:4 [edge/bird.conf:4: this include matches no file; if the router has some there, copy them too]"
	if got = strings.ReplaceAll(got, dir+string(filepath.Separator), ""); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

const withoutBearing = `log "/var/log/bird.log" 1000000 "/var/log/old.log" { warning, error }; timeformat route iso long ms; debug latency on;
	watchdog warning 5 s; threads 4; thread group worker { threads 2; } cli "/run/other.ctl" { restrict; }; hostname "edge";
	router id from "-eth*", "*"; mpls domain labels; mpls table switching; vpn4 table vpns; flow4 table flows; ipv4 table master4 sorted;
	ipv4 table spare { trie on; gc period 10 s; }; eval 1 + 1
	protocol device { interface "eth0" { preferred 192.0.2.2; }; }
	protocol bfd { interface "*" { min rx interval 20 ms; password 00:11:22:33:44:55:66:77:88:99:aa:bb:cc:dd:ee:ff; }; neighbor 192.0.2.1; }
	protocol kernel { kernel table 10; merge paths on limit 4; persist; ipv4 { export filter { krt_prefsrc = 192.0.2.2; if igp_metric * 2 > 1 then accept; }; }; }
	protocol static { flow4; route flow4 { dst 10.0.0.0/8; port > 24 && < 30; } { bgp_ext_community.add((generic, 0x80060000, 0)); }; }
	protocol static { vpn4; mpls; route 64500:1 10.0.0.0/8 via 192.0.2.1 mpls 100/200; }
	protocol ospf v3 { area 0.0.0.0 { interface "eth*" { cost 5; type ptp; }; }; }
	protocol radv { interface "eth1" { prefix ::/0; }; }
	template bgp base { local as 64500; bfd { interval 1 s; }; disable after cease { cease, prefix limit hit }; error wait time 1, 2;
		long lived graceful restart aware; debug { states }; authentication ao; keys { key { id 1; secret "x"; }; }; }
	protocol bgp 'as-1' from base { neighbor fe80::1 % 'eth0.10' port 179 external;
		ipv4 { import keep filtered; receive limit 9 action restart; export table on; add paths tx; import all; export in 10.0.0.0/8 all; };
		flow4 { validate on; import all; export none; }; vpn4 mpls { import all; export all; }; }`

func TestSyntaxWithoutBearingOnRoutes(t *testing.T) {
	net := load(t, withoutBearing)
	n := net.Routers[0].Neighbors[0]
	if len(net.Unsupported)+len(net.Warnings) > 0 || n.Group != "base" || n.Description != "as-1" || n.Carries(route.IPv6) {
		t.Errorf("got %v, %v, %+v", net.Unsupported, net.Warnings, n)
	}
}

func TestUnused(t *testing.T) {
	d, err := parse(`define USED = 1; define SPARE = 2; define TIMER = 3; define KEY = "hush";
		function called() { return USED; } function idle() { return true; }
		filter attached { return called() = 1; } filter loose { accept; } filter for_kernel { accept; }
		template bgp parent { local as 1; hold time TIMER; } template bgp orphan {}
		protocol kernel { ipv4 { export filter for_kernel; }; }
		protocol bgp from parent { neighbor 192.0.2.1 as 1; ipv4 { import filter attached; }; }`)
	if err != nil {
		t.Fatal(err)
	}
	const want = "[{constant SPARE r.conf:1} {function idle r.conf:2} {filter loose r.conf:3} {template orphan r.conf:4}]"
	if got := fmt.Sprint(d.Unused()); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSecretsAreNeverPrinted(t *testing.T) {
	const props = "-- p.yaml --\nconfigs: c\nproperties: [{name: p, at: routers -> external, always: ipv6}]\n-- c/r.conf --\n"
	for _, options := range []string{
		`password "hush";`, `password"hush";`, `pasword "hush";`, `password "hush" "hush"`, `password "hush`, "password KEY;",
		"password\n\"hush\";", `keys { key { secret "hush"; }; };`,
	} {
		dir := fixture.Folder(t, props+withPeer(`define KEY = "hush"; protocol static { ipv4; route 10.0.0.0/8 drop; }`, options+open))
		for _, args := range [][]string{{"inspect", "--configs", dir + "/c"}, {"verify", "--no-cache", "--props", dir + "/p.yaml"}} {
			var out strings.Builder
			if cli.Run(t.Context(), args, &out, &out); strings.Contains(out.String(), "hush") || !strings.Contains(out.String(), "r.conf") {
				t.Errorf("%s, %s:\n%s", options, args[0], out.String())
			}
		}
	}
}

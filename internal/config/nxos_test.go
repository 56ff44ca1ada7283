package config_test

import (
	"strings"
	"testing"
)

const nxosHead = "feature bgp\nrouter bgp 64500\n"

// nxosNeighbors returns blocks that activate IPv4 for A, B and I. Pairs of a neighbor and a line add to its family.
func nxosNeighbors(pairs ...string) string {
	var text strings.Builder
	for _, name := range []string{"A", "B", "I"} {
		text.WriteString(" neighbor " + name + " \n  address-family ipv4 unicast\n")
		for i := 0; i < len(pairs); i += 2 {
			if pairs[i] == name {
				text.WriteString("   " + pairs[i+1] + "\n")
			}
		}
	}
	return text.String()
}

func TestNXOS(t *testing.T) {
	in := nxosNeighbors("A", "route-map M in", "B", "send-community")
	const maps = "route-map ALL permit 10\nroute-map NONE deny 10\n"
	const maintenance = "configure maintenance profile maintenance-mode\n  router bgp 64500\n    shutdown\nconfigure terminal\n"
	const profile = "route-map M permit 10\nconfigure profile P\n  route-map M deny 5\nconfigure terminal\n"
	runCases(t, nxosHead, []routeCase{
		{"a family is off without its block", " neighbor A \n  address-family ipv4 unicast\n neighbor I \n  address-family ipv4 unicast\n", "", probes{"A B": "denied", "A I": sent}},
		{"no policy lets everything through, without communities", nxosNeighbors(), "", probes{`A B "communities": ["1:1"]`: "as_path=[64500 64501]; communities=[]", `A B "as_path": [7]`: "denied"}},
		{"standard and extended are sent apart", nxosNeighbors("B", "send-community extended", "I", "send-community", "I", "send-community extended"), "", probes{
			`A B "communities": ["1:1"], "ext_communities": ["rt:1:1"]`: "communities=[]; ext_communities=[rt:1:1]",
			`A I "communities": ["1:1"], "ext_communities": ["rt:1:1"]`: "communities=[1:1]; ext_communities=[rt:1:1]"}},
		{"an undefined route-map denies", in, "", probes{"A B": "denied", "B A": sent}},
		{"an undefined prefix-list matches", in, "route-map M permit 10\n match ip address prefix-list MISSING\n", probes{"A B": sent}},
		{"so does an empty one", in, "ip prefix-list P description none yet\nroute-map M deny 10\n match ip address prefix-list P\nroute-map M permit 20\n", probes{"A B": "denied"}},
		{"an access list may match", in, "ip access-list L\n 10 deny ip any any\nroute-map M permit 10\n match ip address L\n", probes{"A B": "unknown"}},
		{"a route is withheld if it starts with the neighbor's AS", nxosNeighbors(), "", probes{`I B "as_path": [64502, 7]`: "denied", `I B "as_path": [7, 64502]`: sent}},
		{"unless the check is off", nxosNeighbors("B", "disable-peer-as-check"), "", probes{`I B "as_path": [64502, 7]`: sent}},
		{"a neighbor beats a policy template, and that a peer template",
			" template peer-policy P\n  route-map ALL out\n template peer T\n  address-family ipv4 unicast\n   route-map NONE out\n neighbor A \n  inherit peer T\n" +
				" neighbor B \n  inherit peer T\n  address-family ipv4 unicast\n   inherit peer-policy P 10\n neighbor I \n  inherit peer T\n  address-family ipv4 unicast\n   route-map ALL out\n",
			maps, probes{"I A": "denied", "I B": sent, "A I": sent}},
		{"the policy template with the lowest number wins",
			" template peer-policy YES\n  route-map ALL out\n template peer-policy NO\n  route-map NONE out\n" +
				nxosNeighbors("A", "inherit peer-policy YES 10", "A", "inherit peer-policy NO 20", "B", "inherit peer-policy YES 20", "B", "inherit peer-policy NO 10"),
			maps, probes{"I A": sent, "I B": "denied"}},
		{"a maintenance profile is kept for later", nxosNeighbors(), maintenance, probes{"A B": sent}},
		{"until the switch is in that mode", nxosNeighbors(), maintenance + "system mode maintenance\n", probes{"A B": "unknown"}},
		{"a profile does nothing", in, profile, probes{"A B": sent}},
		{"until it is applied", in, profile + "apply profile P\n", probes{"A B": "denied"}},
		{"its parameters are not followed", in, profile + "apply profile P param-instance X\n", probes{"A B": "unknown"}},
		{"a scheduler's job has not run", nxosNeighbors(), "scheduler job name J\nrouter bgp 64500\nshutdown\nend-job\n", probes{"A B": sent}},
		{"but one that is scheduled will", nxosNeighbors(), "scheduler job name J\nrouter bgp 64500\nshutdown\nend-job\nscheduler schedule name S\n job name J\n", probes{"A B": "unknown"}},
		{"a list of MAC addresses is no policy", nxosNeighbors(), "mac-list L seq 5 permit 0000.0000.0001\n", probes{"A B": sent}},
		{"a session template", nxosNeighbors() + " template peer-session S\n  shutdown\n neighbor B \n  inherit peer-session S\n", "", probes{"A B": "denied", "A I": sent}},
		{"either of no and default may turn a template's option off",
			" template peer T\n  address-family ipv4 unicast\n   route-map NONE out\n neighbor A \n  inherit peer T\n  address-family ipv4 unicast\n   default route-map NONE out\n" +
				" neighbor B \n  inherit peer T\n  address-family ipv4 unicast\n   no route-map NONE out\n neighbor I \n  inherit peer T\n", maps, probes{"I A": "unknown", "I B": "unknown", "A I": "denied"}},
		{"conditional advertisement puts only its own routes in doubt", nxosNeighbors("B", "advertise-map TEN exist-map ALL"),
			maps + "ip prefix-list TEN permit 10.0.0.0/8\nroute-map TEN permit 10\n match ip address prefix-list TEN\n", probes{"A B": sent, `A B "prefix": "10.0.0.0/8"`: "unknown"}},
		{"a mixed path keeps its private numbers", nxosNeighbors() + " neighbor B \n  remove-private-as\n", "",
			probes{`I B "as_path": [7, 65010]`: "as_path=[64500 7 65010]", `I B "as_path": [65010]`: "as_path=[64500]"}},
		{"replace-as acts on mixed paths", nxosNeighbors() + " neighbor B \n  remove-private-as replace-as\n", "", probes{`I B "as_path": [7, 65010]`: "as_path=[64500 7 64500]"}},
		{"sets on reflected routes are unconfirmed", nxosNeighbors("I", "route-reflector-client", "I", "route-map M out"), "route-map M permit 10\n set metric 5\n", probes{"I I": "unknown", "A I": "med=5"}},
		{"reflection between clients is turned off by family", " address-family ipv4 unicast\n  no client-to-client reflection\n" + nxosNeighbors("I", "route-reflector-client"), "", probes{"I I": "denied", "A I": sent}},
		{"quoted regexes, in the order of their numbers", nxosNeighbors("A", "filter-list L in"), "ip as-path access-list L seq 9 permit \".*\"\nip as-path access-list L seq 2 deny \"_7 8$\"\n",
			probes{`A B "as_path": [64501, 7, 8]`: "denied", "A B": sent}},
		{"settings have no bgp before them", " log-neighbor-changes\n bestpath as-path multipath-relax\n maxas-limit 1\n" + nxosNeighbors(), "", probes{"A B": sent, `A B "as_path": [64501, 1]`: "denied"}},
		{"a family after the neighbors is the router's", nxosNeighbors() + " address-family ipv4 unicast\n  aggregate-address 203.0.0.0/16 summary-only\n", "", probes{"A B": "denied", `A B "prefix": "10.0.0.0/8"`: sent}},
		{"an unknown option touches only its neighbor", nxosNeighbors("A", "frobnicate"), "", probes{"A B": "unknown", "B I": sent}},
		{"a banner ends at its first character", in, "route-map M deny 10\nbanner motd ^Company\nroute-map M permit 5\n^\n", probes{"A B": "denied"}},
	})
}

package diff_test

import "testing"

func TestWhatNoFunctionShows(t *testing.T) {
	const route = "ip route 203.0.113.0/24 blackhole\n"
	expectAll(t, "frr version 8.4\nhostname r\n"+route+`router bgp 1
 no bgp ebgp-requires-policy
 neighbor 192.0.2.1 remote-as 100
 address-family ipv4 unicast
  network 203.0.113.0/24
`, []change{
		{name: "MEDs", edit: []string{" neighbor", " bgp always-compare-med\n neighbor"}, want: "is now by the MEDs of any AS"},
		{"a default is spelled out", []string{" neighbor", " no bgp bestpath as-path ignore\n neighbor"}, "same", []string{"no bgp bestpath", "bgp bestpath"}, "is now not by as_path"},
		{"the route behind a network takes another way", []string{"blackhole", "Null0"}, "same", []string{"route 203.0.113.0/24", "route 203.0.113.0/25"}, "UNKNOWN 203.0.113.0/24 may no longer be originated"},
		{"a network stops needing one", []string{route, "", " neighbor", " no bgp network import-check\n neighbor"}, "same", []string{"no bgp network", "bgp network"}, "UNKNOWN no static route"},
	})
}

func TestWhatNoFunctionShowsOnIOS(t *testing.T) {
	expectAll(t, `version 15.2
hostname r
router bgp 1
 neighbor 192.0.2.1 remote-as 1
 address-family vpnv4
  neighbor 192.0.2.1 activate
  neighbor 192.0.2.1 send-community both
`, []change{
		{name: "only the extended ones", edit: []string{"both", "extended"}, want: "without communities"},
		{name: "validity comes first", edit: []string{" address-family", " bgp rpki server tcp 192.0.2.9 port 323 refresh 60\n address-family"}, want: "UNKNOWN before local preference"},
	})
}

func TestWhatNarrowsTheRoutesIsCompared(t *testing.T) {
	const other = "UNKNOWN other routes may be"
	expectAll(t, `version 15.2
hostname r
ip prefix-list X permit 10.1.0.0/16
route-map WHEN permit 10
 match ip address prefix-list X
router bgp 1
 bgp cluster-id 1.1.1.1
 neighbor 192.0.2.1 remote-as 1
 neighbor 192.0.2.1 route-reflector-client
 redistribute ospf 1
 aggregate-address 10.0.0.0 255.0.0.0 advertise-map WHEN
`, []change{
		{name: "another process", edit: []string{"ospf 1", "ospf 2"}, want: other},
		{name: "external routes", edit: []string{"ospf 1", "ospf 1 match external 1"}, want: other},
		{name: "the best external route", edit: []string{" redistribute", " bgp advertise-best-external\n redistribute"}, want: other},
		{name: "the cluster", edit: []string{"1.1.1.1", "2.2.2.2"}, want: "UNKNOWN the cluster ID"},
		{"a family's block", []string{" redistribute", " address-family ipv4\n  redistribute", " aggregate", "  aggregate"}, "same", []string{"ospf 1", "ospf 2"}, other},
		{"the condition is renamed", []string{"route-map WHEN", "route-map IF", "-map WHEN", "-map IF"}, "same", []string{"10.1.0.0", "10.2.0.0"}, other},
	})
	expectAll(t, "frr version 8.4\nrouter bgp 1\n neighbor 192.0.2.1 remote-as 1\n neighbor 192.0.2.2 remote-as 1\n neighbor 192.0.2.1 addpath-tx-all-paths\n", []change{
		{name: "add-path moves", edit: []string{"1 addpath", "2 addpath"}, want: other},
		{name: "routes wait", edit: []string{"bgp 1\n", "bgp 1\n bgp suppress-fib-pending\n"}, want: "only installed routes"},
	})
	expectAll(t, `set system host-name r
set routing-options autonomous-system 1
set routing-options aggregate route 10.0.0.0/8 policy WHEN
set protocols bgp group g type internal
set protocols bgp group g neighbor 192.0.2.1
set protocols bgp group g preference 20
set policy-options policy-statement WHEN then accept
`, []change{
		{name: "the aggregate's policy", edit: []string{"then accept", "then reject"}, want: other},
		{name: "a preference", edit: []string{"preference 20", "preference 200"}, want: other},
		{name: "the best external route", edit: []string{"type internal", "type internal advertise-external"}, want: other},
	})
	expectAll(t, "router id 10.0.0.1;\nprotocol bgp a { local as 1; neighbor 192.0.2.1 as 1; ipv4 { import all; export all; }; }\n", []change{
		{name: "BIRD's add-path", edit: []string{"export all;", "export all; add paths tx;"}, want: other},
	})
	expectAll(t, "-- r.toml --\n[global.config]\nas = 1\nrouter-id = \"10.0.0.1\"\n[[neighbors]]\n[neighbors.config]\nneighbor-address = \"192.0.2.1\"\npeer-as = 1\n", []change{
		{name: "GoBGP's add-path", edit: []string{"peer-as = 1\n", "peer-as = 1\n[neighbors.add-paths.config]\nsend-max = 2\n"}, want: other},
	})
}

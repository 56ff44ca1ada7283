package config_test

import (
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// twoLinks has, in each dialect, a router without filters that has a neighbor in AS 64501 on one link and one in AS 64502 on another.
// Both have the same address, or none where the dialect cannot name one address twice.
var twoLinks = map[string]string{
	"junos": `set system host-name r1
set routing-options autonomous-system 65000
set protocols bgp group A type external
set protocols bgp group A neighbor fe80::1 peer-as 64501
set protocols bgp group A neighbor fe80::1 local-interface ge-0/0/0.0
set protocols bgp group B type external
set protocols bgp group B neighbor fe80::1 peer-as 64502
set protocols bgp group B neighbor fe80::1 local-interface ge-0/0/1.0
`,
	"gobgp": `[global.config]
as = 65000
router-id = "10.0.0.1"
[[neighbors]]
[neighbors.config]
neighbor-address = "fe80::1%eth0"
peer-as = 64501
[[neighbors]]
[neighbors.config]
neighbor-address = "fe80::1%eth1"
peer-as = 64502
`,
	"bird": `router id 10.0.0.1;
protocol bgp a { local as 65000; neighbor fe80::1 % eth0 as 64501; ipv6 { import all; export all; }; }
protocol bgp b { local as 65000; neighbor fe80::1 % eth1 as 64502; ipv6 { import all; export all; }; }
`,
	// An unnumbered session on a /31 runs between its two addresses, and only "solo" keeps a route from going back.
	"frr": `frr defaults datacenter
hostname r1
interface eth0
 ip address 169.254.0.0/31
interface eth1
 ip address 169.254.0.0/31
router bgp 65000
 neighbor eth0 interface remote-as 64501
 neighbor eth0 solo
 neighbor eth1 interface remote-as 64502
 neighbor eth1 solo
`,
	"eos": `hostname r1
router bgp 65000
   neighbor fe80::1%Et1 remote-as 64501
   neighbor fe80::1%Et2 remote-as 64502
   address-family ipv6
      neighbor fe80::1%Et1 activate
      neighbor fe80::1%Et2 activate
`,
	"ios": `hostname r1
router bgp 65000
 neighbor FE80::1%GigabitEthernet1 remote-as 64501
 neighbor FE80::1%GigabitEthernet2 remote-as 64502
 address-family ipv6
  neighbor FE80::1%GigabitEthernet1 activate
  neighbor FE80::1%GigabitEthernet2 activate
 exit-address-family
`,
	"nxos": `hostname r1
feature bgp
router bgp 65000
  neighbor Ethernet1/1
    remote-as 64501
    address-family ipv6 unicast
  neighbor Ethernet1/2
    remote-as 64502
    address-family ipv6 unicast
`,
	"iosxr": `hostname r1
route-policy ALL
  pass
end-policy
router bgp 65000
 address-family ipv6 unicast
 !
 neighbor fe80::1%GigabitEthernet0/0/0/0
  remote-as 64501
  address-family ipv6 unicast
   route-policy ALL in
   route-policy ALL out
  !
 !
 neighbor fe80::1%GigabitEthernet0/0/0/1
  remote-as 64502
  address-family ipv6 unicast
   route-policy ALL in
   route-policy ALL out
  !
 !
!
`,
}

// neverSent returns the verdict on "no route from one neighbor is sent to another".
func neverSent(t *testing.T, dialect, text, from, to string) verdict.Verdict {
	t.Helper()
	file := "r1.conf"
	if dialect == "gobgp" {
		file = "r1.toml"
	}
	options := config.Options{Dialects: []config.Choice{{Dialect: dialect}}}
	net, err := options.Load(t.Context(), fixture.Folder(t, "-- "+file+" --\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	props := "ghosts: {theirs: {from: " + from + "}}\nproperties: [{name: p, at: routers -> " + to + ", always: not theirs}]"
	return fixture.Verify(t, net, props).Results[0].Status
}

func TestTwoNeighborsWithOneAddressAreTwo(t *testing.T) {
	for dialect, text := range twoLinks {
		t.Run(dialect, func(t *testing.T) {
			if got := neverSent(t, dialect, text, "AS64501", "AS64502"); got != verdict.Failed {
				t.Errorf("from one to the other: got %v, want failed", got)
			}
			keepsBack := dialect == "junos" || dialect == "gobgp" || dialect == "bird" || dialect == "frr"
			if got := neverSent(t, dialect, text, "AS64502", "AS64502"); keepsBack && got != verdict.Proved {
				t.Errorf("back to the same one: got %v, want proved", got)
			}
		})
	}
}

func TestAZonePicksOneOfTwoNeighbors(t *testing.T) {
	if got := neverSent(t, "gobgp", twoLinks["gobgp"], "fe80::1%eth0", "fe80::1%eth0"); got != verdict.Proved {
		t.Errorf("with a zone: got %v, want proved", got)
	}
	if got := neverSent(t, "gobgp", twoLinks["gobgp"], "fe80::1%eth0", "fe80::1"); got != verdict.Failed {
		t.Errorf("without one: got %v, want failed", got)
	}
}

func TestTwoSessionsToOneAddressMayBeOneRouter(t *testing.T) {
	text := strings.ReplaceAll(twoLinks["junos"], "fe80::1", "192.0.2.1")
	text = fixture.Edit(t, text, "local-interface ge-0/0/0.0", "local-address 10.0.0.1", "local-interface ge-0/0/1.0", "local-address 10.0.0.2")
	if got := neverSent(t, "junos", text, "AS64501", "AS64502"); got != verdict.Unknown {
		t.Errorf("got %v, want unknown", got)
	}
}

package config_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// change is a one-line edit of a network, and what then becomes of its property.
type change struct {
	name, old, new string
	want           verdict.Verdict
}

// isolation is the property that no route of one VRF reaches another. Customers are taken to send no route targets.
func isolation(from, to string) string {
	return "assume: [{at: external -> routers, holds: 'ext_communities == []'}]\n" + isolationFromAnyone(from, to)
}

func isolationFromAnyone(from, to string) string {
	return fmt.Sprintf("ghosts: {theirs: {from: %s}}\nproperties:\n- {name: p, at: %s, always: not theirs}\n", from, to)
}

// holdsUntil proves a property, and then tries each change alone.
func holdsUntil(t *testing.T, archive, props string, changes ...change) {
	t.Helper()
	for _, c := range append([]change{{"as written", "", "", verdict.Proved}}, changes...) {
		t.Run(c.name, func(t *testing.T) {
			net := fixture.Load(t, fixture.Folder(t, fixture.Edit(t, archive, c.old, c.new)))
			if report := fixture.Verify(t, net, props); report.Status != c.want || c.want != verdict.Unknown && len(net.Unsupported) > 0 {
				t.Errorf("%s, want %s: %+v\nunsupported: %v", report.Status, c.want, report.Results[0].Findings, net.Unsupported)
			}
		})
	}
}

const frrVRFs = `-- pe.conf --
frr defaults datacenter
hostname pe
router bgp 64500
router bgp 64500 vrf red
 neighbor 192.0.2.1 remote-as 65001
 address-family ipv4 unicast
  ! red
router bgp 64500 vrf hub
 neighbor 192.0.2.5 remote-as 65002
 address-family ipv4 unicast
  ! hub
router bgp 64500 vrf blue
 neighbor 192.0.2.9 remote-as 65003
 address-family ipv4 unicast
  ! blue
route-map FROM-HUB permit 10
 match source-vrf hub
route-map NONE deny 10
`

func TestFRRImportVRF(t *testing.T) {
	chain := fixture.Edit(t, frrVRFs, "! hub", "import vrf red", "! blue", "import vrf hub")
	holdsUntil(t, chain, isolationFromAnyone("pe/red", "pe/blue"), change{"blue imports red", "import vrf hub", "import vrf red", verdict.Failed})
	filtered := fixture.Edit(t, frrVRFs, "! blue", "import vrf red\n  import vrf hub\n  import vrf route-map FROM-HUB")
	holdsUntil(t, filtered, isolationFromAnyone("pe/red", "pe/blue"),
		change{"the map names red", "source-vrf hub", "source-vrf red", verdict.Failed},
		change{"no map", "  import vrf route-map FROM-HUB\n", "", verdict.Failed},
		change{"a statement that is not understood", "import vrf hub", "import vrf hub now", verdict.Unknown})
}

func TestFRRRouteTargets(t *testing.T) {
	vpn := func(n int) string {
		return fmt.Sprintf("rd vpn export 64500:%d\n  rt vpn both 64500:%[1]d\n  export vpn\n  import vpn", n)
	}
	text := fixture.Edit(t, frrVRFs, "! red", vpn(1), "! blue", vpn(2))
	holdsUntil(t, text, isolation("pe/red", "pe/blue"),
		change{"a shared target", "rt vpn both 64500:2", "rt vpn both 64500:2 64500:1", verdict.Failed},
		change{"which a map filters", "rt vpn both 64500:2", "rt vpn both 64500:1\n  route-map vpn import NONE", verdict.Proved},
		change{"or which is not exported", "64500:1\n  export vpn", "64500:2", verdict.Proved},
		change{"a VPN neighbor outside the folder", "router bgp 64500\n", "router bgp 64500\n neighbor 10.0.0.9 remote-as 64500\n address-family ipv4 vpn\n  neighbor 10.0.0.9 activate\n", verdict.Unknown})
	t.Run("a customer's own target stays on its route", func(t *testing.T) {
		if got := fixture.Verify(t, fixture.Load(t, fixture.Folder(t, text)), isolationFromAnyone("pe/red", "pe/blue")).Status; got != verdict.Failed {
			t.Errorf("got %s", got)
		}
	})
}

// twoDevices writes one device twice, with @ as its number and % as the other's.
func twoDevices(text string) (archive string) {
	for _, pair := range [][2]string{{"1", "2"}, {"2", "1"}} {
		archive += "-- pe" + pair[0] + ".cfg --\n" + strings.NewReplacer("@", pair[0], "%", pair[1]).Replace(text)
	}
	return archive
}

func TestFRREVPN(t *testing.T) {
	vrf := func(name, n string) string {
		return "vrf " + name + "\n vni " + n + "00\nexit-vrf\nrouter bgp 64500 vrf " + name + "\n neighbor 192.0.@." + n + " remote-as 650@" + n +
			"\n address-family l2vpn evpn\n  advertise ipv4 unicast\n exit-address-family\n"
	}
	text := twoDevices("frr defaults datacenter\nhostname pe@\ninterface lo\n ip address 10.0.0.@/32\nrouter bgp 64500\n neighbor 10.0.0.% remote-as 64500\n neighbor 10.0.0.% update-source lo\n" +
		" address-family l2vpn evpn\n  neighbor 10.0.0.% activate\n  advertise-all-vni\n exit-address-family\n" + vrf("red", "1") + vrf("blue", "2"))
	holdsUntil(t, text, isolation("pe2/red", "pe1/blue"),
		change{"one VNI", " vni 200", " vni 100", verdict.Failed},
		change{"a target for any AS", "65012\n address-family l2vpn evpn\n", "65012\n address-family l2vpn evpn\n  route-target import *:100\n", verdict.Failed})
}

func TestIOSRouteTargets(t *testing.T) {
	text := twoDevices(`version 15.2
hostname pe@
vrf definition red
 rd 64500:1
 route-target export 64500:1
 route-target import 64500:1
 address-family ipv4
 exit-address-family
ip vrf blue
 rd 64500:2
 route-target both 64500:2
interface Loopback0
 ip address 10.0.0.@ 255.255.255.255
router bgp 64500
 neighbor 10.0.0.% remote-as 64500
 neighbor 10.0.0.% update-source Loopback0
 address-family vpnv4
  neighbor 10.0.0.% activate
  neighbor 10.0.0.% send-community extended
 exit-address-family
 address-family ipv4 vrf red
  neighbor 192.0.@.1 remote-as 650@1
 exit-address-family
 address-family ipv4 vrf blue
  neighbor 192.0.@.2 remote-as 650@2
 exit-address-family
route-map TO-BLUE permit 10
 set extcommunity rt 64500:2 additive
route-map NONE deny 10
`)
	const both = " route-target both 64500:2\n"
	for _, to := range []string{"pe1/blue", "pe2/blue"} {
		holdsUntil(t, text, isolation("pe1/red", to),
			change{"red exports blue's target", "export 64500:1", "export 64500:2", verdict.Failed},
			change{"an export map adds it", " address-family ipv4\n", " address-family ipv4\n  export map TO-BLUE\n", verdict.Failed},
			change{"for the other family", " address-family ipv4\n", " address-family ipv6\n  export map TO-BLUE\n", verdict.Proved},
			change{"a session's map adds it", "send-community extended", "route-map TO-BLUE out", verdict.Unknown})
	}
	holdsUntil(t, text, isolation("pe2/red", "pe1/blue"),
		change{"blue imports red's target", both, both + " route-target import 64500:1\n", verdict.Failed},
		change{"through a map that denies", both, both + " route-target import 64500:1\n import map NONE\n", verdict.Proved},
		change{"replication is not followed", both, both + " route-replicate from vrf red unicast all\n", verdict.Unknown})
	holdsUntil(t, text, isolation("pe1/red", "pe1"),
		change{"red exports to the global table", " address-family ipv4\n", " address-family ipv4\n  export ipv4 unicast map TO-BLUE\n", verdict.Failed})
}

func TestNXOSRouteTargets(t *testing.T) {
	vrf := func(name, n string) string {
		return "vrf context " + name + "\n  vni " + n + "00\n  rd auto\n  address-family ipv4 unicast\n    route-target both auto\n    route-target both auto evpn\n    ! " + name + "\n"
	}
	customer := func(name, n string) string {
		return "  vrf " + name + "\n    neighbor 192.0.@." + n + "\n      remote-as 650@" + n + "\n      address-family ipv4 unicast\n"
	}
	text := twoDevices("hostname pe@\nfeature bgp\n" + vrf("red", "1") + vrf("blue", "2") + "interface loopback0\n  ip address 10.0.0.@/32\nroute-map ALL permit 10\n" +
		"router bgp 64500\n  neighbor 10.0.0.%\n    remote-as 64500\n    update-source loopback0\n    address-family l2vpn evpn\n      send-community both\n" +
		customer("red", "1") + customer("blue", "2"))
	holdsUntil(t, text, isolation("pe1/red", "pe1/blue"), change{"blue imports red's target", "! blue", "route-target import 64500:100", verdict.Failed})
	holdsUntil(t, text, isolation("pe2/red", "pe1/blue"),
		change{"from EVPN", "! blue", "route-target import 64500:100 evpn", verdict.Failed},
		change{"targets are rewritten", "send-community both\n", "send-community both\n      rewrite-evpn-rt-asn\n", verdict.Unknown})
	holdsUntil(t, text, isolation("pe1/red", "pe1"), change{"red exports to the default VRF", "! red", "export vrf default map ALL", verdict.Failed})
}

func TestEOSRouteTargetsAndLeaks(t *testing.T) {
	vrf := func(name, n string) string {
		return "   vrf " + name + "\n      rd 10.0.0.@:" + n + "\n      route-target import evpn 1:" + n + "\n      route-target export evpn 1:" + n +
			"\n      neighbor 192.0.@." + n + " remote-as 650@" + n + "\n      ! " + name + "\n"
	}
	text := twoDevices("hostname pe@\nvrf instance red\nvrf instance blue\ninterface Loopback0\n   ip address 10.0.0.@/32\nroute-map ALL permit 10\nroute-map NONE deny 10\n" +
		"router bgp 64500\n   neighbor 10.0.0.% remote-as 64500\n   neighbor 10.0.0.% update-source Loopback0\n   neighbor 10.0.0.% send-community\n" +
		"   address-family evpn\n      neighbor 10.0.0.% activate\n" + vrf("red", "1") + vrf("blue", "2") +
		"router general\n   vrf blue\n      leak routes source-vrf red subscribe-policy NONE\n      exit\n   exit\n")
	holdsUntil(t, text, isolation("pe2/red", "pe1/blue"), change{"blue imports red's target", "import evpn 1:2", "import evpn 1:1", verdict.Failed})
	holdsUntil(t, text, isolation("pe1/red", "pe1/blue"),
		change{"the leak's policy permits", "policy NONE", "policy ALL", verdict.Failed},
		change{"it is a function", "subscribe-policy NONE", "subscribe rcf F()", verdict.Unknown})
	holdsUntil(t, fixture.Edit(t, text, "policy NONE", "policy ALL"), isolation("pe1/red", "pe1/blue -> external"),
		change{"BGP redistributes what was leaked", "! blue", "redistribute bgp leaked", verdict.Failed},
		change{"connected routes only", "! blue", "redistribute connected include leaked", verdict.Unknown})
}

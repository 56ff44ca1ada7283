package igp_test

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/network/igp"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// routeOf describes a router's route to a prefix.
func routeOf(t *testing.T, archive, router, prefix string) string {
	t.Helper()
	net, routing := fixture.Load(t, fixture.Folder(t, archive)), map[*network.Router]*network.Routing{}
	for _, d := range net.Devices {
		maps.Copy(routing, d.ReadRouting())
	}
	table := igp.New(net.Routers, routing).Table(net.Router(router))
	r, ok := table.Routes[netip.MustParsePrefix(prefix)]
	words := []string{"none"}
	if ok {
		words = []string{route.Protocol.Values()[r.Protocol], fmt.Sprint(r.Cost)}
	}
	if r.Gateway.IsValid() {
		words = append(words, r.Gateway.String())
	}
	if r.Unsure != nil || r.UnsureCost != nil || !ok && table.Unknown != nil {
		words = append(words, "unsure")
	}
	return strings.Join(words, " ")
}

// link joins two of the routers 1 to 9. Its lines are on both interfaces.
type link struct {
	a, b  int
	lines string
}

// ios returns routers, each with a loopback 10.0.0.N that has the first lines, and with its own lines last.
func ios(loopback string, links []link, own ...string) (archive string) {
	for i, lines := range own {
		n := i + 1
		archive += fmt.Sprintf("-- r%[1]d.cfg --\nversion 15.2\nhostname r%[1]d\ninterface Loopback0\n ip address 10.0.0.%[1]d 255.255.255.255\n %[2]s\n", n, loopback)
		for k, l := range links {
			if l.a == n || l.b == n {
				archive += fmt.Sprintf("interface GigabitEthernet%d\n ip address 10.%d.%d.%d 255.255.255.0\n %s\n", k, l.a, l.b, n, l.lines)
			}
		}
		archive += lines + "\nrouter bgp 1\n"
	}
	return archive
}

func ospf(area, cost int) string {
	return fmt.Sprintf("ip ospf 1 area %d\n ip ospf cost %d", area, cost)
}

func TestOSPF(t *testing.T) {
	const plain, static = "router ospf 1", "ip route 172.16.0.0 255.255.0.0 Null0\nrouter ospf 1\n redistribute static subnets"
	square := []link{{1, 2, ospf(0, 1)}, {2, 4, ospf(0, 10)}, {1, 3, ospf(0, 5)}, {3, 4, ospf(0, 5)}}
	for _, c := range []struct {
		name         string
		links        []link
		own          []string
		prefix, want string
	}{
		{"the cheaper way", square, []string{plain, plain, plain, plain}, "10.3.4.0/24", "ospf 10 10.1.3.3"},
		{"a passive interface", square, []string{plain, plain, plain + "\n passive-interface Gi2", plain}, "10.3.4.0/24", "ospf 16 10.1.2.2"},
		{"passive by default", square, []string{plain + "\n passive-interface default\n no passive-interface GigabitEthernet0", plain, plain, plain}, "10.3.4.0/24", "ospf 16 10.1.2.2"},
		{"a process that is shut down", square[:2], []string{plain, plain + "\n shutdown", plain, plain}, "10.2.4.0/24", "none"},
		{"through the backbone", []link{{1, 2, ospf(1, 1)}, {2, 3, ospf(0, 2)}, {3, 4, ospf(2, 4)}}, []string{plain, plain, plain, plain}, "10.3.4.0/24", "ospf 7 10.1.2.2"},
		{"not through another area", []link{{1, 2, ospf(1, 1)}, {2, 3, ospf(3, 2)}, {3, 4, ospf(2, 4)}}, []string{plain, plain, plain, plain}, "10.3.4.0/24", "none"},
		{"inside the area at any cost", []link{{1, 2, ospf(0, 1)}, {1, 3, ospf(1, 50)}, {2, 3, ospf(1, 1)}}, []string{plain, plain, plain}, "10.2.3.0/24", "ospf 51 10.1.3.3"},
		{"type 2 goes by its metric", square, []string{plain, static + " metric 30", static, plain}, "172.16.0.0/16", "ospf 20 10.1.3.3"},
		{"and then by the way", square, []string{plain, static, static, plain}, "172.16.0.0/16", "ospf 20 10.1.2.2"},
		{"type 1 adds, and wins", square, []string{plain, static, static + " metric 90 metric-type 1", plain}, "172.16.0.0/16", "ospf 95 10.1.3.3"},
		{"a map picks", square, []string{plain, static + " route-map M\nroute-map M deny 10", plain, plain}, "172.16.0.0/16", "none"},
		{"a map sets the metric", square, []string{plain, static + " route-map M\nroute-map M permit 10\n set metric 7", plain, plain}, "172.16.0.0/16", "ospf 7 10.1.2.2"},
		{"a default route", square, []string{plain, plain + "\n default-information originate always", plain, plain}, "0.0.0.0/0", "ospf 1 10.1.2.2"},
		{"BGP's routes are not followed", square, []string{plain, plain + "\n redistribute bgp 1", plain, plain}, "172.16.0.0/16", "none unsure"},
		{"nor are summaries", square, []string{plain, plain + "\n area 0 range 10.0.0.0 255.0.0.0", plain, plain}, "10.3.4.0/24", "ospf 10 10.1.3.3 unsure"},
		{"the reference bandwidth", []link{{1, 2, "ip ospf 1 area 0"}, {2, 3, "ip ospf 1 area 0\n bandwidth 10000"}},
			[]string{plain + "\n auto-cost reference-bandwidth 100000", plain, plain}, "10.2.3.0/24", "ospf 110 10.1.2.2"},
	} {
		if got := routeOf(t, ios("", c.links, c.own...), "r1", c.prefix); got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
	}
}

func TestISISLevels(t *testing.T) {
	process := func(area, levels string) string {
		return "router isis\n net 49." + area + ".0000.0000.0001.00\n is-type " + levels
	}
	const on = "ip router isis"
	archive := ios(on, []link{{1, 2, on}, {2, 3, on + "\n isis metric 3 level-2"}, {3, 4, on}},
		process("0001", "level-1"), process("0001", "level-1-2"), process("0002", "level-1-2"), process("0002", "level-1"))
	for _, c := range [][3]string{
		{"r1", "10.0.0.2/32", "isis 20 10.1.2.2"}, {"r1", "10.0.0.4/32", "none"}, {"r1", "0.0.0.0/0", "isis 10 10.1.2.2"}, {"r2", "10.0.0.4/32", "isis 23 10.2.3.3"},
	} {
		if got := routeOf(t, archive, c[0], c[1]); got != c[2] {
			t.Errorf("%s to %s: %s, want %s", c[0], c[1], got, c[2])
		}
	}
}

// dialects has one router in each: 10.0.0.9 on a loopback, 10.1.9.9/24 at cost 7, and a static route to 172.16.0.0/16 by r1.
// IGP stands for the lines of one protocol: the first for OSPF, and the second for IS-IS.
var dialects = map[string]struct {
	text     string
	igp      [2]string
	loopback [2]int // its default cost
}{
	"frr": {`frr defaults traditional
ip route 172.16.0.0/16 10.1.9.1 tag 5 20
interface lo
 ip address 10.0.0.9/32
interface e
 ip address 10.1.9.9/24
IGP
router bgp 1`, [2]string{" ip ospf cost 7\nrouter ospf\n network 10.0.0.0/8 area 0.0.0.0",
		" ip router isis X\n isis metric 7\ninterface lo\n ip router isis X\nrouter isis X\n net 49.0001.0000.0000.0009.00"}, [2]int{0, 10}},
	"ios": {`version 15.2
ip route 172.16.0.0 255.255.0.0 GigabitEthernet 1 10.1.9.1 20 name X
interface Loopback0
ip address 10.0.0.9 255.255.255.255
!
interface GigabitEthernet1
ip address 10.1.9.9 255.255.255.0
IGP
!
router bgp 1`, [2]string{"ip ospf cost 7\n!\nrouter ospf 5\nnetwork 0.0.0.0 255.255.255.255 area 0",
		"ip router isis\nisis metric 7\n!\nrouter isis\nnet 49.0001.0000.0000.0009.00\npassive-interface Loopback0"}, [2]int{1, 0}},
	"eos": {`! device: r9 (vEOS, EOS-4.28.0F)
ip route 172.16.0.0/16 10.1.9.1
interface Loopback0
   ip address 10.0.0.9/32
interface Ethernet1
   no switchport
   ip address 10.1.9.9/24
IGP
router bgp 1`, [2]string{"   ip ospf cost 7\n   ip ospf area 0.0.0.0\nrouter ospf 1\n   network 10.0.0.9/32 area 0.0.0.0",
		"   isis enable X\n   isis metric 7\ninterface Loopback0\n   isis enable X\nrouter isis X\n   net 49.0001.0000.0000.0009.00\n   address-family ipv4 unicast"}, [2]int{10, 10}},
	"nxos": {`feature bgp
ip route 172.16.0.0/16 10.1.9.1
interface loopback0
  ip address 10.0.0.9/32
interface Ethernet1/1
  no switchport
  no shutdown
  ip address 10.1.9.9/24
IGP
router bgp 1`, [2]string{"  ip ospf cost 7\n  ip router ospf X area 0.0.0.0\ninterface loopback0\n  ip router ospf X area 0\nrouter ospf X",
		"  ip router isis X\n  isis metric 7 level-2\ninterface loopback0\n  ip router isis X\nrouter isis X\n  net 49.0001.0000.0000.0009.00"}, [2]int{1, 1}},
	"iosxr": {`!! IOS XR Configuration
interface Loopback0
 ipv4 address 10.0.0.9 255.255.255.255
!
interface TenGigE0/0/0/0
 ipv4 address 10.1.9.9 255.255.255.0
!
router static
 address-family ipv4 unicast
  172.16.0.0/16 10.1.9.1
 !
!
IGP
!
router bgp 1
!
end`, [2]string{"router ospf X\n area 0\n  interface Loopback0\n  !\n  interface TenGigE0/0/0/0\n   cost 7\n  !\n !",
		"router isis X\n net 49.0001.0000.0000.0009.00\n interface Loopback0\n  passive\n  address-family ipv4 unicast\n  !\n !\n interface TenGigE0/0/0/0\n  address-family ipv4 unicast\n   metric 7\n  !\n !"}, [2]int{1, 0}},
	"junos": {`set interfaces lo0 unit 0 family inet address 10.0.0.9/32
set interfaces ge-0/0/0 unit 0 family inet address 10.1.9.9/24
set routing-options static route 172.16.0.0/16 next-hop 10.1.9.1
IGP`, [2]string{"set protocols ospf area 0.0.0.0 interface lo0.0 passive\nset protocols ospf area 0.0.0.0 interface ge-0/0/0.0 metric 7",
		"set protocols isis level 1 disable\nset protocols isis interface all\nset protocols isis interface ge-0/0/0.0 level 2 metric 7"}, [2]int{0, 0}},
}

func TestEachDialectJoinsAnIGP(t *testing.T) {
	first := [2]string{
		ios("ip ospf 1 area 0", []link{{1, 9, ospf(0, 100)}}, "router ospf 1"),
		ios("ip router isis", []link{{1, 9, "ip router isis\n isis metric 100"}}, "router isis\n net 49.0002.0000.0000.0001.00\n is-type level-2-only"),
	}
	for _, name := range slices.Sorted(maps.Keys(dialects)) {
		for i, protocol := range []string{"ospf", "isis"} {
			d := dialects[name]
			archive := first[i] + "-- r9.cfg --\n" + strings.Replace(d.text, "IGP", d.igp[i], 1) + "\n"
			for _, c := range [][3]string{
				{"r9", "10.0.0.1/32", fmt.Sprint(protocol, " ", 7+[...]int{1, 10}[i], " 10.1.9.1")},
				{"r1", "10.0.0.9/32", fmt.Sprint(protocol, " ", 100+d.loopback[i], " 10.1.9.9")},
				{"r9", "172.16.0.0/16", "static 0 10.1.9.1"},
			} {
				if got := routeOf(t, archive, c[0], c[1]); got != c[2] {
					t.Errorf("%s: %s to %s: %s, want %s", name, c[0], c[1], got, c[2])
				}
			}
		}
	}
}

func TestStaticRoutesStayInTheirVRF(t *testing.T) {
	for _, text := range []string{
		"frr defaults traditional\nvrf red\n ip route 172.16.0.0/16 blackhole\nexit-vrf\nip route 172.17.0.0/16 Null0\nrouter bgp 1 vrf red",
		"frr defaults traditional\nip route 172.16.0.0/16 blackhole vrf red\nip route 172.17.0.0/16 Null0\nrouter bgp 1 vrf red",
		"version 15.2\nvrf definition red\nip route vrf red 172.16.0.0 255.255.0.0 Null0\nip route 172.17.0.0 255.255.0.0 Null0\nrouter bgp 1\n address-family ipv4 vrf red",
		"feature bgp\nvrf context red\n  ip route 172.16.0.0/16 Null0\nip route 172.17.0.0/16 Null0\nrouter bgp 1\n  vrf red",
	} {
		var got []string
		for _, at := range [][2]string{{"r/red", "16"}, {"r/red", "17"}, {"r", "16"}, {"r", "17"}} {
			got = append(got, routeOf(t, "-- r.cfg --\n"+text+"\n", at[0], "172."+at[1]+".0.0/16"))
		}
		if want := []string{"static 0", "none", "none", "static 0"}; !slices.Equal(got, want) {
			t.Errorf("%q in\n%s", got, text)
		}
	}
}

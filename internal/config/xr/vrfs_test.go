package xr_test

import (
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// twoVRFs has a customer in each of RED and BLUE, and a neighbor in the default VRF.
const twoVRFs = `hostname pe
vrf RED
 address-family ipv4 unicast
  import route-target 64500:1
  export route-target 64500:1
vrf BLUE
 address-family ipv4 unicast
  import route-target 64500:2
  export route-target 64500:2
interface Loopback0
 ipv4 address 10.0.0.1/32
route-policy ALL
  pass
end-policy
route-policy NONE
  drop
end-policy
route-policy CUSTOMER
  delete extcommunity rt all
end-policy
route-policy SHARE
  set extcommunity rt (64500:2) additive
end-policy
router bgp 64500
 address-family ipv4 unicast
 address-family vpnv4 unicast
 neighbor 192.0.2.9
  remote-as 64509
  address-family ipv4 unicast
   route-policy ALL in
   route-policy ALL out
 vrf RED
  rd 64500:1
  address-family ipv4 unicast
  neighbor 192.0.2.1
   remote-as 64501
   address-family ipv4 unicast
    route-policy CUSTOMER in
 vrf BLUE
  rd 64500:2
  address-family ipv4 unicast
  neighbor 192.0.2.2
   remote-as 64502
   address-family ipv4 unicast
    route-policy CUSTOMER in
end
`

func TestOneVRFsRoutesNeverReachAnother(t *testing.T) {
	const red, blue = "  export route-target 64500:1\n", "  import route-target 64500:2\n"
	after := func(line, more string) []string { return []string{line, line + "  " + more + "\n"} }
	shared := after(blue, "import route-target 64500:1")
	neighbor := func(family string) []string {
		return []string{" vrf RED\n  rd", " neighbor 10.0.0.2\n  remote-as 64500\n  address-family " + family + "\n vrf RED\n  rd"}
	}
	for _, c := range []struct {
		name, from, at string
		edits          []string
		want           string
	}{
		{"distinct targets", "AS64501", "pe/BLUE", nil, "proved"},
		{"a shared target", "AS64501", "pe/BLUE", shared, "failed"},
		{"the other way", "AS64502", "pe/RED", shared, "proved"},
		{"an import policy", "AS64501", "pe/BLUE", append(after(blue, "import route-policy NONE"), shared...), "proved"},
		{"an export policy that drops", "AS64501", "pe/BLUE", append(after(red, "export route-policy NONE"), shared...), "proved"},
		{"an export policy that adds a target", "AS64501", "pe/BLUE", after(red, "export route-policy SHARE"), "failed"},
		{"a customer's own target", "AS64501", "pe/BLUE", []string{"CUSTOMER in", "ALL in"}, "unknown"},
		{"a VPN neighbor beyond the folder", "AS64501", "pe/BLUE", neighbor("vpnv4 unicast"), "unknown"},
		{"an EVPN neighbor", "AS64501", "pe/BLUE", neighbor("l2vpn evpn"), "unknown"},
		{"a statement that is not understood", "AS64501", "pe/BLUE", after(red, "export sideways"), "unknown"},
		{"no export to the default VRF", "AS64501", "pe", nil, "proved"},
		{"an export to it", "AS64501", "pe", after(red, "export to default-vrf route-policy ALL"), "failed"},
		{"one that drops", "AS64501", "pe", after(red, "export to default-vrf route-policy NONE"), "proved"},
		{"no import from it", "AS64509", "pe/BLUE", nil, "proved"},
		{"an import from it", "AS64509", "pe/BLUE", after(blue, "import from default-vrf route-policy ALL"), "failed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			net := fixture.Load(t, fixture.Folder(t, "-- pe.cfg --\n"+fixture.Edit(t, twoVRFs, c.edits...)))
			report := fixture.Verify(t, net, "ghosts: {theirs: {from: "+c.from+"}}\nproperties:\n- {name: apart, at: "+c.at+", always: not theirs}\n")
			if got := report.Results[0].Status.String(); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

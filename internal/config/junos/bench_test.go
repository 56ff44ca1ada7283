package junos_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/junos"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func BenchmarkInternet2(b *testing.B) {
	files := filesAt(b, fixture.Corpus(b, "internet2-2015"), "configs/*")
	b.ReportAllocs()
	for b.Loop() {
		for _, file := range files {
			if _, err := junos.Read(file); err != nil {
				b.Fatal(err)
			}
		}
	}
}

// customers returns a router with so many customers, each with an interface, a prefix list, a policy and a session, and perhaps a VRF.
func customers(n int, inVRFs bool) string {
	var text strings.Builder
	text.WriteString("set routing-options autonomous-system 64500\nset policy-options policy-statement OUT term own from protocol [ static direct ]\n" +
		"set policy-options policy-statement OUT term own then accept\n")
	for i := range n {
		link, instance := fmt.Sprintf("10.%d.%d", i>>8, i&255), "set"
		fmt.Fprintf(&text, "set interfaces ae0 unit %d family inet address %s.1/24\n", i, link)
		for k := range 20 {
			fmt.Fprintf(&text, "set policy-options prefix-list L%d %d.%d.%d.0/24\n", i, 11+k, i>>8, i&255)
		}
		fmt.Fprintf(&text, "set policy-options community C%d members 1:%[1]d\nset policy-options policy-statement P%[1]d term a from prefix-list L%[1]d\n"+
			"set policy-options policy-statement P%[1]d term a then community add C%[1]d\n", i)
		if inVRFs {
			instance = fmt.Sprintf("set routing-instances V%d", i)
			fmt.Fprintf(&text, "%s instance-type vrf\n%[1]s interface ae0.%d\n%[1]s vrf-target target:1:%[2]d\n", instance, i)
		}
		fmt.Fprintf(&text, "%s routing-options static route 9.%d.%d.0/24 discard\n", instance, i>>8, i&255)
		fmt.Fprintf(&text, "%s protocols bgp group G neighbor %s.2 peer-as %d import P%d export OUT\n", instance, link, i+1, i)
	}
	return text.String()
}

func BenchmarkTenTimesTheText(b *testing.B) {
	for _, name := range []string{"customers", "vrfs"} {
		b.Run(name, func(b *testing.B) {
			fixture.TenTimesTheText(b, junos.Read, "r.cfg", func(scale int) string { return customers(500*scale, name == "vrfs") })
		})
	}
	const term = "set policy-options policy-statement P term a "
	forms := []struct{ name, open, line, close string }{
		{"prefix-list/braces", "policy-options { " + only("prefix-list L;") + " prefix-list L {\n", "        %s;\n", "} }"},
		{"prefix-list/set", term + "from prefix-list L\n", "set policy-options prefix-list L %s\n", ""},
		{"route-filter/braces", "policy-options { policy-statement P { from {\n", "                route-filter %s upto /%d;\n", "} then accept; } }"},
		{"route-filter/set", term + "then accept\n", term + "from route-filter %s upto /%d\n", ""},
	}
	for _, form := range forms {
		for _, family := range []string{"ipv4", "ipv6"} {
			b.Run(form.name+"/"+family, func(b *testing.B) {
				fixture.TenTimesTheText(b, junos.Read, "r.cfg", func(scale int) string {
					var text strings.Builder
					text.WriteString(withPeer("import P;", form.open))
					line := strings.Replace(form.line, "%d", map[string]string{"ipv4": "25", "ipv6": "49"}[family], 1)
					for i := range 50_000 * scale {
						// An odd multiplier visits distinct prefixes, out of order.
						n := i * 2654435761 % (1 << 23)
						p := netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(n >> 16), byte(n >> 8), byte(n)}), 24)
						if family == "ipv6" {
							p = netip.PrefixFrom(netip.AddrFrom16([16]byte{0x2a, 0, 0, byte(n >> 16), byte(n >> 8), byte(n)}), 48)
						}
						text.WriteString(strings.Replace(line, "%s", p.String(), 1))
					}
					text.WriteString(form.close)
					return text.String()
				})
			})
		}
	}
}

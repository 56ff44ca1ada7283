package classic_test

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

// large returns a router with so many customers, each with an interface, a VRF, a prefix-list, a route-map and a session.
func large(dialect string, customers int) string {
	var head, bgp, vrfs strings.Builder
	bgp.WriteString("router bgp 64500\n")
	for i := range customers {
		link := fmt.Sprintf("10.%d.%d", i>>8, i&255)
		fmt.Fprintf(&head, "interface Vlan%d\n ip address %s.1%s\n", i, link, map[bool]string{true: " 255.255.255.0", false: "/24"}[dialect == "ios"])
		for k := range 20 {
			fmt.Fprintf(&head, "ip prefix-list P%d seq %d permit %d.%d.%d.0/24\n", i, k+1, 11+k, i>>8, i&255)
		}
		fmt.Fprintf(&head, "route-map M%d permit 10\n match ip address prefix-list P%[1]d\n set community 1:%[1]d additive\n", i)
		if dialect == "nxos" {
			fmt.Fprintf(&bgp, " neighbor %s.2\n  remote-as %d\n  update-source Vlan%d\n  address-family ipv4 unicast\n   route-map M%[3]d in\n", link, i+1, i)
		} else {
			fmt.Fprintf(&bgp, " neighbor %s.2 remote-as %d\n neighbor %[1]s.2 update-source Vlan%[3]d\n neighbor %[1]s.2 route-map M%[3]d in\n", link, i+1, i)
		}
		fmt.Fprintf(&vrfs, map[string]string{
			"frr":  "router bgp 64500 vrf V%d\n address-family ipv4 unicast\n  redistribute connected\n  rt vpn both 1:%[1]d\n  import vpn\n",
			"ios":  "ip vrf V%d\n route-target both 1:%[1]d\nrouter bgp 64500\n address-family ipv4 vrf V%[1]d\n  redistribute connected\n",
			"eos":  " vrf V%d\n  route-target both evpn 1:%[1]d\n  redistribute connected\n",
			"nxos": " vrf V%d\n  address-family ipv4 unicast\n   redistribute direct route-map M%[1]d\n",
		}[dialect], i)
	}
	return head.String() + bgp.String() + vrfs.String()
}

// least returns the least processor time of a few runs.
func least(b *testing.B, run func()) time.Duration {
	b.Helper()
	times := make([]time.Duration, 5)
	for i := range times {
		times[i], _ = fixture.Cost(b, run)
	}
	return slices.Min(times)
}

func BenchmarkTenTimesTheText(b *testing.B) {
	for _, dialect := range []string{"frr", "ios", "eos", "nxos"} {
		b.Run(dialect, func(b *testing.B) {
			fixture.TenTimesTheText(b, readers[dialect], "r", func(scale int) string { return large(dialect, 500*scale) })
		})
	}
}

// BenchmarkMesh reports the time to read a generated mesh, as a multiple of splitting its text into words. The aim is 10 at most.
func BenchmarkMesh(b *testing.B) {
	mesh, err := testnets.Mesh(100, 1, nil)
	if err != nil {
		b.Fatal(err)
	}
	var texts []string
	for _, r := range mesh.Routers {
		texts = append(texts, r.Text())
	}
	for b.Loop() {
		words := 0
		splitting := least(b, func() {
			for _, text := range texts {
				for line := range strings.Lines(text) {
					words += len(strings.Fields(line))
				}
			}
		})
		reading := least(b, func() {
			devices := make([]*network.Device, len(texts))
			for i, text := range texts {
				devices[i] = read(b, "frr", text)
			}
			runtime.KeepAlive(devices)
		})
		b.ReportMetric(float64(reading)/float64(splitting), "x-splitting")
		b.ReportMetric(float64(reading.Nanoseconds())/float64(words/5), "ns/word")
	}
}

package xr_test

import (
	"fmt"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/xr"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// shapes holds files that grow in different ways, by the number of their parts.
var shapes = []struct {
	name  string
	small int
	text  func(n int) string
}{
	{"prefix-set", 50_000, func(n int) string {
		return "prefix-set S\n" + repeat(n, func(i int) string {
			k := i * 2654435761 % (1 << 23) // an odd multiplier visits distinct prefixes, out of order
			return fmt.Sprintf("  %d.%d.%d.0/24 le 25,\n", 1+k>>16, byte(k>>8), byte(k))
		}) + "end-set\n" + policy("P", passIf("destination in S")) + withNeighbor(1, "", "", "route-policy P in")
	}},
	{"customers", 1_000, func(n int) string {
		return policy("BOGONS", "if destination in (10.0.0.0/8 le 32) or as-path passes-through '[64512..65534]' then / drop / endif") +
			policy("IN($set)", "apply BOGONS / if destination in $set then / set community (64500:peeras) additive / endif") + passAll +
			repeat(n, func(i int) string { return fmt.Sprintf("prefix-set C%d\n  11.%d.%d.0/24\nend-set\n", i, i>>8, byte(i)) }) +
			"router bgp 64500\n neighbor-group G\n  address-family ipv4 unicast\n   route-policy ALL out\n" +
			repeat(n, func(i int) string {
				return fmt.Sprintf(" neighbor 10.%d.%d.1\n  remote-as %d\n  use neighbor-group G\n  address-family ipv4 unicast\n   route-policy IN(C%d) in\n", i>>8, byte(i), 1+i, i)
			})
	}},
	{"vrfs", 500, func(n int) string {
		return repeat(n, func(i int) string {
			return fmt.Sprintf("vrf V%d\n address-family ipv4 unicast\n  import route-target 1:%[1]d\n  export route-target 1:%[1]d\ninterface BVI%[1]d\n vrf V%[1]d\n ipv4 address 10.0.0.1/24\n", i)
		}) + "router bgp 64500\n" + repeat(n, func(i int) string {
			return fmt.Sprintf(" vrf V%d\n  address-family ipv4 unicast\n   redistribute connected\n", i)
		})
	}},
}

func BenchmarkTenTimesTheText(b *testing.B) {
	for _, shape := range shapes {
		b.Run(shape.name, func(b *testing.B) {
			fixture.TenTimesTheText(b, xr.Read, "r.cfg", func(scale int) string { return unfold(shape.text(scale * shape.small)) })
		})
	}
}

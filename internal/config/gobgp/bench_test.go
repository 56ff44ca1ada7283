package gobgp_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/gobgp"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// exchange returns a daemon whose global policy has, for each neighbor, a statement and a set of twenty prefixes.
func exchange(name string, neighbors int) string {
	var parts [4][]string
	for i := range neighbors {
		address := fmt.Sprintf("10.0.%d.%d", i>>8, i&255)
		var prefixes []string
		for k := range 20 {
			prefixes = append(prefixes, fmt.Sprintf(`{"ip-prefix": "%d.%d.%d.0/24"}`, 20+k, i>>8, i&255))
		}
		parts[0] = append(parts[0], fmt.Sprintf(`{"config": {"neighbor-address": %q, "peer-as": %d}}`, address, i+1))
		parts[1] = append(parts[1], fmt.Sprintf(`{"neighbor-set-name": "n%d", "neighbor-info-list": [%q]}`, i, address))
		parts[2] = append(parts[2], fmt.Sprintf(`{"prefix-set-name": "p%d", "prefix-list": [%s]}`, i, strings.Join(prefixes, ",\n")))
		parts[3] = append(parts[3], fmt.Sprintf(`{"conditions": {"match-neighbor-set": {"neighbor-set": "n%d"}, "match-prefix-set": {"prefix-set": "p%[1]d"}}, `+
			`"actions": {"route-disposition": "accept-route"}}`, i))
	}
	join := func(i int) string { return strings.Join(parts[i], ",\n") }
	sections := []string{
		`"global": {"config": {"as": 64500}, "apply-policy": {"config": {"import-policy-list": ["in"]}}}`, `"neighbors": [` + join(0) + "]",
		`"defined-sets": {"neighbor-sets": [` + join(1) + `], "prefix-sets": [` + join(2) + "]}", `"policy-definitions": [{"name": "in", "statements": [` + join(3) + "]}]",
	}
	if name == "r.toml" {
		return strings.ReplaceAll(strings.Join(sections, "\n"), `": `, `" = `)
	}
	return "{" + strings.Join(sections, ",\n") + "}"
}

func BenchmarkTenTimesTheText(b *testing.B) {
	for _, name := range []string{"r.toml", "r.yaml", "r.json"} {
		b.Run(name, func(b *testing.B) {
			fixture.TenTimesTheText(b, gobgp.Read, name, func(scale int) string { return exchange(name, 300*scale) })
		})
	}
}

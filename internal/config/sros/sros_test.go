package sros_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/sros"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestBadInput(t *testing.T) {
	fixture.Refuses(t, sros.Read, map[string]string{
		"configure {\n router \"Base\" {\n }\n":                 `r.conf:1: this block has no closing "}"`,
		"configure {\n}\n}":                                     `r.conf:3: unexpected "}"`,
		"configure {\n}\n<snip>":                                `r.conf:3: this is not within "configure"`,
		"/configure system name \"r":                            "never closed",
		"/configure router Base bgp import policy [a":           `no closing "]"`,
		"/configure router Base router-id 10.${POD}.0.1":        "found a template's variable",
		"/configure router Base bgp neighbor 192.0.2.1 group g": `"autonomous-system"`,
		"/configure router Base autonomous-system 1\n/configure router Base bgp neighbor 192.0.2.1 group g": "r.conf:2: expected a neighbor with a group",
		strings.Repeat("configure {\n", 100): "past the limit of 64 words",
	})
}

func FuzzRead(f *testing.F) { fixture.FuzzReader(f, sros.Name, sros.Read) }

func BenchmarkTenTimesTheText(b *testing.B) {
	fixture.TenTimesTheText(b, sros.Read, "r.conf", func(scale int) string {
		var text strings.Builder
		text.WriteString("/configure router Base autonomous-system 64500\n")
		for i := range 500 * scale {
			fmt.Fprintf(&text, "/configure router Base bgp neighbor 10.0.%[1]d.%[2]d group g%[3]d\n"+
				"/configure router Base bgp group g%[3]d {\npeer-as %[3]d\nimport policy [p%[3]d]\n}\n"+
				"/configure policy-options policy-statement p%[3]d default-action {\naction-type accept\nlocal-preference %[3]d\n}\n", i/256, i%256, i+1)
		}
		return text.String()
	})
}

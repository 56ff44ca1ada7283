package openbgpd_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/openbgpd"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestBadInput(t *testing.T) {
	fixture.Refuses(t, openbgpd.Read, map[string]string{
		"allow from any": `r.conf:1: this OpenBGPD configuration has no "AS"`,
		"AS $OWN":        "a macro on this line is not defined",
		"AS 1\nneighbor 192.0.2.1 {\nremote-as 2\n":     "is it cut off?",
		"AS 1\nneighbor 192.0.2.1":                      `r.conf:2: the neighbor has no "remote-as"`,
		"AS 1\ndeny from 192.0.2.1":                     "is no neighbor before this line",
		"AS 1\ndeny from any prefix-set gone":           "prefix-set gone is not defined",
		"AS 1\ndeny from any prefix":                    "where a prefix should come",
		"AS 1\ndeny from any prefix 10/8 prefixlen < 8": "do not fit the prefix",
		"AS 1\nmatch from any set community 1:*":        `cannot have "*"`,
		"AS 1\n<<<<<<< HEAD":                            "r.conf:2: expected a statement",
		"AS 1\ndeny from " + strings.Repeat("{", 100):   "past the limit of 16 levels",
		"a=x\n" + strings.Repeat("a=$a$a$a$a\n", 20):    "past the limit of 16 MB",
	})
}

func FuzzRead(f *testing.F) { fixture.FuzzReader(f, openbgpd.Name, openbgpd.Read) }

func BenchmarkTenTimesTheText(b *testing.B) {
	fixture.TenTimesTheText(b, openbgpd.Read, "bgpd.conf", func(scale int) string {
		var text strings.Builder
		text.WriteString("AS 64500\ndeny quick from any max-as-len 50\nallow to any\n")
		for i := range 500 * scale {
			fmt.Fprintf(&text, "neighbor 10.0.%[1]d.%[2]d {\nremote-as %[3]d\n}\nprefix-set p%[3]d { 11.%[1]d.%[2]d.0/24 }\n"+
				"allow from 10.0.%[1]d.%[2]d prefix-set p%[3]d set community 1:neighbor-as\n", i/256, i%256, i+1)
		}
		return text.String()
	})
}

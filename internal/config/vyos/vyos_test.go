package vyos_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/vyos"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestBadInput(t *testing.T) {
	fixture.Refuses(t, vyos.Read, map[string]string{
		"protocols {\n bgp 1 {\n }\n":                             `r.conf:1: this block has no closing "}"`,
		"set system host-name 'r":                                 "never closed",
		"set system host-name r\n<snip>":                          "r.conf:2: this is neither",
		"delete protocols bgp":                                    "deletes what the file has not set",
		"set protocols bgp neighbor 192.0.2.1 remote-as 2":        `has no "system-as"`,
		"set protocols bgp 1 neighbor 192.0.2.1 remote-as":        `"remote-as" needs a value`,
		"set policy route-map M rule 1 set tag 1":                 `has no "action"`,
		"set system host-name 'r\nrouter bgp 1'":                  "has several lines",
		"set system host-name r\n/* Release version: v2.0.9 */\n": "r.conf:2: this is release v2.0.9",
		strings.Repeat("system {\n", 100):                         "past the limit of 64 words",
	})
}

func TestRemoteASActivatesIPv4BeforeRelease14(t *testing.T) {
	const neighbor = "neighbor 2001:db8::1 remote-as 2\n"
	for text, want := range map[string]bool{
		"set protocols bgp 1 parameters default no-ipv4-unicast\nset protocols bgp 1 " + neighbor: true,
		"set protocols bgp system-as 1\nset protocols bgp " + neighbor:                            false,
	} {
		file := &source.File{Path: "r.conf", Text: text}
		device, err := vyos.Read(file)
		if err != nil {
			t.Fatal(err)
		}
		if n := device.Routers[0].Neighbors[0]; n.Carries(route.IPv4) != want || n.Pos != file.At(2) {
			t.Errorf("%q: IPv4 is %v, and the neighbor is at %s", text, !want, n.Pos)
		}
	}
}

func FuzzRead(f *testing.F) { fixture.FuzzReader(f, vyos.Name, vyos.Read) }

func BenchmarkTenTimesTheText(b *testing.B) {
	fixture.TenTimesTheText(b, vyos.Read, "r.conf", func(scale int) string {
		var text strings.Builder
		text.WriteString("set protocols bgp system-as 64500\n")
		for i := range 500 * scale {
			fmt.Fprintf(&text, "set protocols bgp neighbor 10.0.%[1]d.%[2]d remote-as %[3]d\n"+
				"set protocols bgp neighbor 10.0.%[1]d.%[2]d address-family ipv4-unicast route-map import M%[3]d\n"+
				"set policy route-map M%[3]d rule 1 action permit\nset policy route-map M%[3]d rule 1 set tag %[3]d\n", i/256, i%256, i+1)
		}
		return text.String()
	})
}

package config_test

import (
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// These are cases in which other tools misled their users, and which are about BGP and not one vendor.
func TestWhatUsersReportedOfBGPItself(t *testing.T) {
	const static = "ip route 198.18.0.0/15 Null0\n"
	for name, head := range map[string]string{
		"frr": frrHead, "ios": iosHead, "eos": "service routing protocols model multi-agent\nrouter bgp 64500\n",
	} {
		t.Run(name, func(t *testing.T) {
			verdict := func(bgp, rest, property string) string {
				if name == "ios" {
					rest = strings.Replace(rest, "/15", " 255.254.0.0", 1)
				}
				net := fixture.Load(t, fixture.Folder(t, "-- r.cfg --\n"+addresses.Replace(head+peers+bgp+"!\n"+rest)))
				return fixture.Verify(t, net, "properties: [{name: p, "+property+"}]").Status.String()
			}
			const redistribute, held = " redistribute static route-map M\n", "at: r -> 192.0.2.9, always: learned != local"
			for community, want := range map[string]string{"no-advertise": "proved", "1:1": "failed"} {
				if got := verdict(redistribute, static+"route-map M permit 10\n set community "+community+"\n", held); got != want {
					t.Errorf("a static route with %s is held back: %s, want %s", community, got, want)
				}
			}
			const localAS = " neighbor A local-as 64999\n"
			if name != "eos" { // which has only the form that replaces the AS
				runCases(t, head, []routeCase{{"local-as is in the path both ways", localAS, "", map[string]string{
					"B A": "as_path=[64999 64500 64502]", "A I": "as_path=[64999 64501]",
				}}})
			}
			const v6 = " neighbor 2001:db8::1 remote-as 64503\n address-family ipv6\n  neighbor 2001:db8::1 activate\n"
			if got := verdict(v6, "", "at: r, always: ipv4"); got != "failed" {
				t.Errorf("an IPv6 neighbor brings no routes: %s", got)
			}
		})
	}
}

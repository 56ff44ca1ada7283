package report_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// provider is a neighbor of one of two routers, with the names of its route-maps. Without one, everything passes.
type provider struct{ in, out string }

var (
	inbound  = []string{"BOTH", "BOTH", "BOTH", "TAG", "FILTER", "DENY", ""}
	outbound = []string{"UNTAGGED", "UNTAGGED", "DENY", ""}
)

const routeMaps = `
ip prefix-list SHORT seq 5 permit 0.0.0.0/0 le 24
bgp community-list standard TAGGED seq 5 permit 64500:1
route-map BOTH permit 10
 match ip address prefix-list SHORT
 set community 64500:1 additive
route-map TAG permit 10
 set community 64500:1 additive
route-map FILTER permit 10
 match ip address prefix-list SHORT
route-map DENY deny 10
route-map UNTAGGED deny 10
 match community TAGGED
route-map UNTAGGED permit 20
`

func edgeOf(i int, inward bool) string {
	if inward {
		return fmt.Sprintf("192.0.2.%d -> R%d", i+1, i%2+1)
	}
	return fmt.Sprintf("R%d -> 192.0.2.%d", i%2+1, i+1)
}

func configsOf(providers []provider) string {
	var text strings.Builder
	for r := 1; r <= 2; r++ {
		fmt.Fprintf(&text, "-- R%d.conf --\nfrr version 8.4.4\nhostname R%[1]d\ninterface eth0\n ip address 10.0.0.%[1]d/30\n", r)
		fmt.Fprintf(&text, "router bgp 64500\n no bgp ebgp-requires-policy\n neighbor 10.0.0.%d remote-as 64500\n", 3-r)
		var attached string
		for i := r - 1; i < len(providers); i += 2 {
			fmt.Fprintf(&text, " neighbor 192.0.2.%d remote-as %d\n", i+1, 64501+i)
			for _, use := range [][2]string{{providers[i].in, "in"}, {providers[i].out, "out"}} {
				if use[0] != "" {
					attached += fmt.Sprintf("  neighbor 192.0.2.%d route-map %s %s\n", i+1, use[0], use[1])
				}
			}
		}
		text.WriteString(" address-family ipv4 unicast\n" + attached + " exit-address-family\nexit" + routeMaps)
	}
	return text.String()
}

// exposed works out, without lightyear, each session where a bad route can enter or leave if the waived ones are good.
func exposed(providers []provider, waived []string) (sessions []string) {
	for i, from := range providers {
		in := edgeOf(i, true)
		if from.in == "DENY" || slices.Contains(waived, in) {
			continue
		}
		if from.in == "TAG" || from.in == "" {
			sessions = append(sessions, "lengths "+in)
		}
		for k, to := range providers {
			stopped := to.out == "DENY" || to.out == "UNTAGGED" && (from.in == "BOTH" || from.in == "TAG")
			if out := edgeOf(k, false); k != i && !stopped && !slices.Contains(waived, out) {
				sessions = append(sessions, "no-transit "+in, "no-transit "+out)
			}
		}
	}
	return sessions
}

func verdictsOf(t *testing.T, providers []provider, waived []string) *report.Verdicts {
	t.Helper()
	props := "properties:\n  - {name: lengths, use: prefix-length, from: external}\n  - {use: no-transit, providers: external}\nwaivers:\n"
	for _, edge := range waived {
		props += fmt.Sprintf("  - {property: \"*\", at: %s, reason: agreed}\n", edge)
	}
	net := fixture.Load(t, fixture.Folder(t, configsOf(providers)))
	return report.NewVerdicts(fixture.Verify(t, net, props), report.Run{})
}

func stored(t *testing.T, v *report.Verdicts) *report.Verdicts {
	t.Helper()
	var text bytes.Buffer
	if err := report.Verify(report.Output{To: &text, Format: report.JSON}, v); err != nil {
		t.Fatal(err)
	}
	baseline, err := report.ReadVerdicts(&source.File{Text: text.String()})
	if err != nil {
		t.Fatal(err)
	}
	return baseline
}

func TestTheGateShutsExactlyWhenAnEditExposesASession(t *testing.T) {
	t.Parallel()
	const networks, edits = 50, 10
	random := rand.New(rand.NewPCG(14, 1))
	pick := func(names []string) string { return names[random.IntN(len(names))] }
	shut, passed := 0, 0
	for range networks {
		before := make([]provider, 3+random.IntN(3))
		for i := range before {
			before[i] = provider{pick(inbound), pick(outbound)}
		}
		var waived []string
		for range random.IntN(3) {
			waived = append(waived, edgeOf(random.IntN(len(before)), random.IntN(2) == 0))
		}
		baseline, known := stored(t, verdictsOf(t, before, waived)), exposed(before, waived)
		for range edits {
			after := slices.Clone(before)
			for slices.Equal(after, before) {
				switch i := random.IntN(len(before)); random.IntN(7) {
				case 0:
					after = append(after, provider{pick(inbound), pick(outbound)})
				case 1, 2, 3:
					after[i].in = pick(inbound)
				default:
					after[i].out = pick(outbound)
				}
			}
			fresh := slices.DeleteFunc(exposed(after, waived), func(session string) bool { return slices.Contains(known, session) })
			v := verdictsOf(t, after, waived)
			v.Compare(baseline)
			if got := v.Outcome(); (got == verdict.Failed) != (len(fresh) > 0) || got == verdict.Unknown {
				t.Fatalf("from %v to %v, with %v waived, the gate is %s, and these are newly exposed: %v", before, after, waived, v.Gate, fresh)
			}
			if len(fresh) > 0 {
				shut++
			} else {
				passed++
			}
		}
	}
	t.Logf("%d edits shut the gate, and %d passed", shut, passed)
	if min(shut, passed) < networks*edits/10 {
		t.Error("the edits are too one-sided to test both outcomes")
	}
}

package conformance_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

const (
	first  = "198.18.1.1"
	second = "198.18.2.1"
)

func sentTo(neighbor, holds string) string {
	return fmt.Sprintf("properties: [{name: p, at: routers -> %s, always: %q}]", neighbor, holds)
}

// eachItsOwn says that the second and the third neighbor are each sent a value.
func eachItsOwn(attr, two, three string) string {
	return fmt.Sprintf("properties: [{name: p, at: routers -> %s, always: %q}, {name: q, at: routers -> 198.18.3.1, always: %q}]", second, two+" in "+attr, three+" in "+attr)
}

func reaches(given, eventually string) string {
	return silence + fmt.Sprintf("properties: [{name: p, from: %s, to: %s, given: %q, eventually: %q}]", first, second, "prefix == 203.0.113.0/24 and "+given, eventually)
}

const (
	plain = `as_path matches "^100$" and communities == []`
	// silence keeps all neighbors but the first from announcing the prefixes in question.
	silence = "assume: [{at: {from: {address: 198.18.0.0/21, except: " + first + "}, to: routers}, holds: prefix == 10.0.0.0/8}]\n"
)

// fault is a property that holds by the manual, and that a recording shows the daemon to break.
type fault struct {
	recording, props string
	// cure holds pairs of old and new text, for the nearest configuration without the construct.
	cure []string
}

var faults = []fault{
	{"frr-shared-override", sentTo("198.18.3.1", "300 not in as_path"), []string{"remote-as 300\n", "remote-as 300\n neighbor 198.18.3.1 solo\n"}},
	{"frr-shared-private", sentTo("198.18.3.1", "65002 not in as_path"), []string{"remote-as 65003\n", "remote-as 65003\n neighbor 198.18.3.1 solo\n"}},
	{"frr-access-list-repeat", silence + sentTo(second, "prefix not in [203.0.113.0/24 le 32]"), []string{"access-list IN seq 5 deny 203.0.113.0/24 exact-match\n", ""}},
	{"frr-replaced-set", reaches("as_path == [100] and communities == [100:2]", "communities == []"), []string{" set community 100:1\n", ""}},
	{"frr-extended-order", silence + sentTo(second, "prefix == 203.0.113.0/24 implies ext_communities != [rt:100:1, rt:100:2]"), []string{"permit RT:100:1 RT:100:2", "permit RT:100:2"}},
	{"frr-replace-on-ibgp", sentTo(second, "300 not in as_path"), []string{"remote-as 64496", "remote-as 200"}},
	{"frr-group-site", sentTo(second, "soo:100:1 not in ext_communities"), []string{"neighbor SITE soo", "neighbor " + second + " soo"}},
	{"frr-group-sender-loops", sentTo(second, "200 not in as_path"), []string{"neighbor PEERS sender", "neighbor " + second + " sender"}},
	{"frr-confederation-withholds", reaches(`as_path matches "^100 64499$" and communities == []`, "true"), []string{"identifier 64499", "identifier 64498"}},
	{"frr-confederation-unchanged", sentTo(second, "[member 65101] not in as_path"), []string{"attribute-unchanged as-path", "attribute-unchanged med"}},
	{"frr-confederation-local-as", sentTo(second, "first_as == 64505"), []string{" bgp confederation identifier 64499\n bgp confederation peers 65102\n", ""}},
	{"frr-confederation-policy", reaches(plain, "true"), []string{" coalesce-time 0\n", " coalesce-time 0\n no bgp ebgp-requires-policy\n"}},
	{"bird-nested-numbers", sentTo(second, "[64512-65534] not in as_path"), []string{", 65000]", ", 65535]"}},
	{"bird-nested-communities", sentTo(second, "[100:*] not in communities"), []string{"(100, 5)", "(101, 5)"}},
	{"bird-nested-labels", sentTo(second, "prefix.length < 9"), []string{"16: reject", "7: reject"}},
	{"bird-stray-local-pref", sentTo(second, "false"), []string{"import all; export all", "import filter { bgp_local_pref = 100; accept; }; export all", "import all; export where", "import none; export where"}},
	{"bird-stray-default", sentTo(second, "local_pref == 50"), []string{"import all", "import filter { bgp_local_pref = 50; accept; }"}},
	{"bird-confederation-client", sentTo(second, "[member 65101] not in as_path"), []string{"  rs client;\n", ""}},
	{"gobgp-member-local-pref", reaches(plain+" and local_pref.state == present and local_pref == 200", "local_pref == 200"), nil},
	{"gobgp-llgr-stale", reaches("as_path == [100] and communities == [llgr-stale]", "true"), nil},
	{"gobgp-overwritten-extended", eachItsOwn("ext_communities", "rt:200:2", "rt:300:3"), []string{
		`"add", set-ext-community-method.communities-list = ["rt:200`, `"replace", set-ext-community-method.communities-list = ["rt:200`}},
	{"gobgp-overwritten-large", eachItsOwn("large_communities", "200:2:2", "300:3:3"), []string{`import-policy-list = ["in"]`, ""}},
}

func recording(t *testing.T, name string) *conformance.Case {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name+".txtar"))
	if err != nil {
		t.Fatal(err)
	}
	c, err := conformance.Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// cured applies the cure to the first file that it fits.
func (f fault) cured(t *testing.T) *conformance.Case {
	t.Helper()
	c := recording(t, f.recording)
	for _, name := range slices.Sorted(maps.Keys(c.Configs)) {
		if strings.Contains(c.Configs[name], f.cure[0]) {
			c.Configs[name] = fixture.Edit(t, c.Configs[name], f.cure...)
			return c
		}
	}
	t.Fatalf("there is no %q to replace", f.cure[0])
	return nil
}

func verdictOn(t *testing.T, c *conformance.Case, props string) verdict.Verdict {
	t.Helper()
	return fixture.Verify(t, load(t, c), props).Status
}

func TestAFaultIsUnknownAndItsCureIsProved(t *testing.T) {
	for _, f := range faults {
		t.Run(f.recording, func(t *testing.T) {
			t.Parallel()
			c := recording(t, f.recording)
			report, doubts := fixture.Verify(t, load(t, c), f.props), compare(t, c).Doubts
			cites := func(finding search.Finding) bool {
				return slices.ContainsFunc(finding.Reasons, func(n source.Note) bool { return doubts[n.Message] > 0 && n.Pos.Line > 0 })
			}
			if findings := report.Results[0].Findings; report.Status != verdict.Unknown || !slices.ContainsFunc(findings, cites) {
				t.Errorf("got %v, want unknown with the line of one of %v", report.Status, doubts)
			}
			if f.cure == nil {
				return
			}
			if got := verdictOn(t, f.cured(t), f.props); got != verdict.Proved {
				t.Errorf("cured: got %v, want proved", got)
			}
		})
	}
}

// TestOrdinaryUsesAreProved keeps each doubt from the routes and the neighboring constructs that the fault does not touch.
func TestOrdinaryUsesAreProved(t *testing.T) {
	const absent = "assume: [{at: external -> r1, holds: local_pref.state == absent}]\n"
	for _, f := range []fault{
		{"frr-shared-override", reaches(plain, "as_path == [64496, 100]"), nil},
		{"frr-shared-override", sentTo(second, "200 not in as_path"), []string{"remote-as 300", "remote-as 200"}},
		{"frr-shared-private", sentTo(second, "65001 not in as_path"), []string{"remote-as 65002", "remote-as 200", "remote-as 65003", "remote-as 300"}},
		{"frr-access-list-repeat", silence + sentTo(second, "prefix != 203.0.113.0/24"), nil},
		{"frr-replaced-set", reaches(plain, "communities == [100:3]"), []string{"set community none", "set community 100:3"}},
		{"frr-extended-regexes", reaches(plain+" and rt:100:7 in ext_communities", "true"), nil},
		{"frr-confederation-withholds", reaches(plain, "true"), nil},
		{"bird-nested-numbers", reaches(plain, "true"), nil},
		{"bird-nested-numbers", sentTo(second, "[64496-131071] not in as_path or first_as == 64496"), []string{"65000]", "64496..64511, 65534, 65535..131071, 0, 23456]"}},
		{"bird-nested-communities", sentTo(second, "[100:*, 7:666] not in communities"), []string{"(100, *), (100, 5)", "(100, 0..665), (*, 666), (100, 667..65535)"}},
		{"bird-stray-local-pref", absent + sentTo(second, "false"), nil},
		{"bird-stray-local-pref", reaches(plain, "true"), []string{"import all", "import filter { bgp_local_pref = bgp_local_pref + 10; accept; }"}},
		{"bird-stray-default", absent + sentTo(second, "local_pref == 50"), nil},
		{"gobgp-member-local-pref", reaches(plain+" and local_pref.state == present and local_pref == 100", "local_pref == 100"), nil},
		{"gobgp-llgr-stale", reaches(plain, "true"), nil},
	} {
		t.Run(f.recording, func(t *testing.T) {
			t.Parallel()
			c := recording(t, f.recording)
			if f.cure != nil {
				c = f.cured(t)
			}
			if got := verdictOn(t, c, f.props); got != verdict.Proved {
				t.Errorf("got %v, want proved, for\n%s", got, f.props)
			}
		})
	}
}

// A higher local preference keeps a route from being displaced only if it cannot have llgr-stale.
func TestAStaleRouteHasNoFloor(t *testing.T) {
	const props = `assume: [{at: 198.18.3.1 -> r1, holds: prefix == 10.0.0.0/8}]
properties:
  - {name: p, path: [198.18.1.1, r1, 198.18.3.1], given: "prefix == 203.0.113.0/24 and as_path == [100] and local_pref.state == present and local_pref == 200 and communities == [%s]", eventually: origin_as == 100}
`
	for _, name := range []string{"frr-stale-loses", "bird-stale-loses"} {
		c := recording(t, name)
		if got := verdictOn(t, c, fmt.Sprintf(props, "100:1")); got != verdict.Proved {
			t.Errorf("%s: got %v, want proved", name, got)
		}
		if got := verdictOn(t, c, fmt.Sprintf(props, "llgr-stale")); got != verdict.Failed {
			t.Errorf("%s, with llgr-stale: got %v, want failed", name, got)
		}
	}
}

package gobgp_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/config/gobgp"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// One configuration in each format. The set, the policy, the statement and the neighbor each have a line with "here".
var formats = map[string]string{
	"r.toml": `[global.config]
as = 64500
[global.apply-policy.config]
import-policy-list = [
  "p-here",
]
[[neighbors]]
config = { peer-as = 65_001, auth-password = "hunter2", description = "here", neighbor-address = "192.0.2.1" }
[[neighbors]]
  [neighbors.config]
  Neighbor-Address = "192.0.2.2"
  peer-as = "65002"
[[defined-sets.prefix-sets]]
prefix-set-name = "s-here"
prefix-list = [{ip-prefix = "10.0.0.0/8", masklength-range = "8..24"}]
[[policy-definitions]]
name = "p-here"
[[policy-definitions.statements]]
name = "here"
conditions.match-prefix-set.prefix-set = "s-here"
actions.route-disposition = "reject-route"
`,
	"r.yaml": `global:
  config: {as: 64500}
  apply-policy: {config: {import-policy-list: p-here}}
neighbors:
- config: &first {peer-as: 65001, auth-password: hunter2, description: here, neighbor-address: 192.0.2.1}
- config:
    <<: *first
    neighbor-address: 192.0.2.2
    peer-as: 65002
defined-sets:
  prefix-sets:
  - prefix-set-name: s-here
    prefix-list: [{ip-prefix: 10.0.0.0/8, masklength-range: 8..24}]
policy-definitions:
- name: p-here
  statements:
  - name: here
    conditions: {match-prefix-set: {prefix-set: s-here}}
    actions: {route-disposition: reject-route}
`,
	"r.json": `{
	"global": {"config": {"as": 64500}, "apply-policy": {"config": {"import-policy-list": ["p-here"]}}},
	"neighbors": [
		{"config": {"description": "here", "auth-password":"hunter2", "neighbor-address": "192.0.2.1", "peer-as": 65001}},
		{"config": {"neighbor-address": "192.0.2.2", "peer-as": 65002}}
	],
	"defined-sets": {"prefix-sets": [
		{"prefix-set-name": "s-here", "prefix-list": [{"ip-prefix": "10.0.0.0\/8", "masklength-range": "8..24"}]}]},
	"policy-definitions": [
		{"name": "p-here", "statements": [
			{"name": "here", "conditions": {"match-prefix-set": {"prefix-set": "s-here"}},
			 "actions": {"route-disposition": "reject-route"}}]}]
}`,
}

func sent(t *testing.T, net *network.Network, from, to, text string) bool {
	t.Helper()
	all := outcomes(t, net, from, to, routeOf(t, text))
	return all[0] != "nothing"
}

func TestFormats(t *testing.T) {
	for name, text := range formats {
		for _, name := range []string{name, "gobgpd.conf"} {
			net := fixture.Load(t, fixture.Folder(t, "-- "+name+" --\n"+text))
			d := net.Devices[0]
			if d.Dialect != gobgp.Name || len(net.Unsupported)+len(net.Warnings) > 0 {
				t.Errorf("%s: read as %s, with %v %v", name, d.Dialect, net.Unsupported, net.Warnings)
			}
			if sent(t, net, "192.0.2.1", "192.0.2.2", "10.1.0.0/16 65001") || !sent(t, net, "192.0.2.1", "192.0.2.2", "10.1.0.0/25 65001") {
				t.Errorf("%s: the policy does not act as written", name)
			}
			p := d.Policies["p-here"].Policy
			for want, pos := range map[string]source.Pos{"p-here": p.Pos, "here": p.Terms[0].Pos, "192.0.2.1": d.Routers[0].Neighbors[0].Pos} {
				if !strings.Contains(pos.Raw(), want) {
					t.Errorf("%s: %s is not the line of %s", name, pos, want)
				}
			}
			for line := range strings.Count(text, "\n") {
				if quoted := d.File.At(line + 1).Quote(); strings.Contains(quoted, "hunter2") {
					t.Errorf("%s: a password is quoted: %s", name, quoted)
				}
			}
		}
	}
}

func TestDetectedOnOneLine(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, "-- r.json --\n"+strings.Join(strings.Fields(formats["r.json"]), "")))
	if len(net.Routers[0].Neighbors) != 2 {
		t.Errorf("got %d neighbors", len(net.Routers[0].Neighbors))
	}
}

func TestErrors(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 10))
	}
	toml := func(old, replacement string) [2]string {
		return [2]string{"r.toml", fixture.Edit(t, formats["r.toml"], old, replacement)}
	}
	for want, file := range map[string][2]string{
		"r.yaml:1: aliases stand for more than 1000000 values": {"r.yaml", bomb},
		"r.yaml:1: values are nested more than 64 deep":        {"r.yaml", "a: &a [*a]"},
		"r.json:1: values are nested more than 64 deep":        {"r.json", strings.Repeat("[", 1<<20)},
		"r.toml:1: values are nested more than 64 deep":        {"r.toml", "a = " + strings.Repeat("[", 70) + strings.Repeat("]", 70)},
		"r.toml:1: not valid TOML":                             {"r.toml", "a = " + strings.Repeat("[", 1<<24)},
		"r.json:5: not valid JSON: the file is cut off":        {"r.json", formats["r.json"][:260]},
		"r.json:2: not valid JSON":                             {"r.json", "{\n\"auth-password\": hunter2}"},
		"r.yaml:1: not valid YAML: unknown anchor":             {"r.yaml", "auth-password: *hunter2"},
		"r.toml:8: not valid TOML":                             toml(`"hunter2"`, "hunter2"),
		"r.toml:8: expected one value here":                    toml(`"hunter2"`, `["hunter2"]`),
		"r.toml:3: not valid TOML: line 2 has set this key":    toml("as = 64500", "as = 64500\nas = 1"),
		"r.toml:3: line 2 has set as":                          toml("as = 64500", "as = 64500\nAS = 1"),
		"r.toml:13: not valid TOML: line 10 has defined":       toml(`"65002"`, "2\n[neighbors.config]"),
		"r.toml:12: expected a whole number from 0 to 429":     toml(`"65002"`, "4294967296"),
		"r.toml:9: this neighbor needs an IP address":          toml("192.0.2.2", "r2.example.net"),
		"r.toml:9: neighbor 192.0.2.1 is configured twice":     toml("192.0.2.2", "192.0.2.1"),
		"r.toml:12: peer group g is not defined":               toml(`peer-as = "65002"`, `peer-group = "g"`),
		"r.toml:12: VRF red is not defined":                    toml(`peer-as = "65002"`, `vrf = "red"`),
		"r.toml:1: BGP has no AS number":                       toml("as = 64500", ""),
	} {
		_, err := gobgp.Read(&source.File{Path: file[0], Text: file[1]})
		if got := fmt.Sprint(err); !strings.HasPrefix(got, want) || strings.Contains(got, "hunter") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

type variant struct {
	name, old, new string
	want           verdict.Verdict
	// note is part of what is reported as not understood, or else as a warning.
	note string
}

func check(t *testing.T, text, props string, variants ...variant) {
	t.Helper()
	for _, v := range append([]variant{{name: "as written", want: verdict.Proved}}, variants...) {
		t.Run(v.name, func(t *testing.T) {
			net := load(t, "r.yaml", fixture.Edit(t, text, v.old, v.new))
			report, notes := fixture.Verify(t, net, props), fmt.Sprint(net.Unsupported, net.Warnings)
			if report.Status != v.want || !strings.Contains(notes, v.note) || v.note == "" && len(net.Unsupported) > 0 {
				t.Errorf("%s with %s, want %s with %q: %+v", report.Status, notes, v.want, v.note, report.Results[0].Findings)
			}
		})
	}
}

func TestWhatIsNotUnderstood(t *testing.T) {
	const props = "properties: [{name: p, at: r -> external, always: prefix != 10.0.0.0/8}]"
	const second = "    peer-as: 65002"
	check(t, formats["r.yaml"], props,
		variant{"the statement accepts", "reject-route", "accept-route", verdict.Failed, ""},
		variant{"a condition", "conditions: {", "conditions: {match-color: red, ", verdict.Unknown, `r.yaml:18: the key "match-color" is not known`},
		variant{"an action", "actions: {", "actions: {route-dispoxition: x, ", verdict.Unknown, `did you mean "route-disposition"`},
		variant{"a set's key", "8..24}", "8..24, le: 3}", verdict.Unknown, `the key "le"`},
		variant{"a neighbor's key", second, second + "\n    import: x", verdict.Unknown, `the key "import"`},
		variant{"a transport key", second, second + "\n  transport: {config: {ip-tos: 192}}", verdict.Proved, `the key "ip-tos"`},
		variant{"a section", "neighbors:", "filters: []\nneighbors:", verdict.Unknown, `the key "filters"`},
		variant{"a policy that is not there", "list: p-here", "list: [p-here, q]", verdict.Unknown, "policy q is not defined"},
		variant{"a bad regex that nothing uses", "defined-sets:", "defined-sets:\n  bgp-defined-sets: {as-path-sets: [{as-path-set-name: a, as-path-list: ['(']}]}", verdict.Unknown, "not a regular expression"},
	)
}

// A report against GoBGP: a neighbor's own policy is accepted, and applied only to route server clients.
func TestANeighborsOwnPolicy(t *testing.T) {
	const text = `global: {config: {as: 64500}}
neighbors:
- config: {neighbor-address: 192.0.2.1, peer-as: 65001}
  apply-policy: {config: {default-import-policy: reject-route}}
  route-server: {config: {route-server-client: true}}
`
	check(t, text, "ghosts: {x: {from: 192.0.2.1}}\nproperties: [{name: p, at: r, always: not x}]",
		variant{"it is no client", "client: true", "client: false", verdict.Failed, "r.yaml:4: this has no effect"})
}

func TestRouteServerClientsAreApart(t *testing.T) {
	const text = `global: {config: {as: 64500}}
peer-groups:
- config: {peer-group-name: clients, peer-as: 65001}
  route-server: {config: {route-server-client: true}}
dynamic-neighbors: [{config: {prefix: 203.0.113.0/24, peer-group: clients}}]
neighbors:
- config: {neighbor-address: 192.0.2.1, peer-as: 65002}
- config: {neighbor-address: 198.51.100.1, peer-group: clients}
`
	const props = "ghosts: {x: {from: 198.51.100.1}}\nproperties:\n- {name: p, at: r -> 192.0.2.1, always: not x}\n"
	check(t, text, props, variant{"they are not clients", "client: true", "client: false", verdict.Failed, ""})
	check(t, text, "ghosts: {x: {from: 192.0.2.1}}\nproperties: [{name: p, at: r -> 198.51.100.1, always: not x}]",
		variant{"they are not clients", "client: true", "client: false", verdict.Failed, ""})
}

func TestOwnRoutes(t *testing.T) {
	const text = `global:
  config: {as: 64500}
  apply-policy: {config: {import-policy-list: [p]}}
zebra: {config: {enabled: true, redistribute-route-type-list: []}}
neighbors: [{config: {neighbor-address: 192.0.2.1, peer-as: 65001}}]
defined-sets: {prefix-sets: [{prefix-set-name: ours, prefix-list: [{ip-prefix: 203.0.113.0/24}]}]}
policy-definitions:
- name: p
  statements:
  - {conditions: {match-prefix-set: {prefix-set: ours}}, actions: {route-disposition: accept-route}}
  - {conditions: {bgp-conditions: {route-type: local}}, actions: {route-disposition: reject-route}}
`
	const props = "properties: [{name: p, at: r, always: learned == local implies prefix == 203.0.113.0/24}]"
	check(t, text, props, variant{"the API may add any", "route-type: local", "route-type: internal", verdict.Unknown, ""})
	check(t, fixture.Edit(t, text, "list: []", "list: [static]"), props, variant{"zebra adds any", "route-type: local", "route-type: internal", verdict.Failed, ""})
}

func TestVRFs(t *testing.T) {
	const text = `global:
  config: {as: 64500}
  apply-policy: {config: {import-policy-list: [p]}}
vrfs:
- config: {name: red, rd: "1:1", both-rt-list: ["1:1"]}
- config: {name: blue, rd: "1:2", both-rt-list: ["1:2"]}
neighbors:
- config: {neighbor-address: 192.0.2.1, peer-as: 65001, vrf: red}
- config: {neighbor-address: 192.0.2.2, peer-as: 65002, vrf: blue}
policy-definitions:
- name: p
  statements: [{conditions: {bgp-conditions: {route-type: local}}, actions: {route-disposition: reject-route}}]
`
	const props = "assume: [{at: external -> routers, holds: 'ext_communities == []'}]\nghosts: {x: {from: r/red}}\nproperties: [{name: p, at: r/blue, always: not x}]"
	check(t, text, props,
		variant{"blue imports red's target", `both-rt-list: ["1:2"]`, `both-rt-list: ["1:2"], import-rt-list: ["1:1"]`, verdict.Failed, ""},
		variant{"a VPN neighbor", "neighbors:", "neighbors:\n- {config: {neighbor-address: 192.0.2.3, peer-as: 64500}, afi-safis: [{config: {afi-safi-name: l3vpn-ipv4-unicast}}]}",
			verdict.Unknown, "takes vpnv4 routes from 192.0.2.3"},
	)
}

func TestPublicFiles(t *testing.T) {
	dir := filepath.Join(fixture.Corpus(t, "singles-gobgp"), "configs")
	if all := fixture.Load(t, dir); len(all.Devices) != 2 || len(all.Unsupported) > 0 {
		t.Errorf("%d devices, with %v", len(all.Devices), all.Unsupported)
	}
	net := fixture.Load(t, filepath.Join(dir, "route-server-policy.toml"))
	for to, want := range map[string][]string{"10.0.255.2": {"10.3.0.0/16"}, "10.0.255.3": {"10.3.0.0/16", "10.33.0.0/16"}} {
		for _, prefix := range []string{"10.3.0.0/16", "10.33.0.0/16"} {
			r, expected := routeOf(t, prefix+" 65001"), "nothing"
			if slices.Contains(want, prefix) {
				expected = describe(r)
			}
			if got := outcomes(t, net, "10.0.255.1", to, r); !slices.Equal(got, []string{expected}) {
				t.Errorf("%s to %s: got %q, want %q", prefix, to, got, expected)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	extensions := []string{"r.toml", "r.yaml", "r.json"}
	for i, name := range extensions {
		f.Add(uint8(i), formats[name])
	}
	all := trials()
	for _, name := range []string{"VRFs", "client's import", "group's private", "later sees earlier", "private replaced"} {
		f.Add(uint8(1), all[name].text())
	}
	f.Fuzz(func(t *testing.T, format uint8, text string) {
		name := extensions[int(format)%len(extensions)]
		if _, err := gobgp.Read(&source.File{Path: name, Text: text}); err != nil {
			if !strings.HasPrefix(err.Error(), name+":") {
				t.Fatalf("an error without a line: %v", err)
			}
			return
		}
		net := load(t, name, text)
		for _, e := range net.Edges {
			if e.Sender == nil {
				outcomes(t, net, e.From(), "", route.New(route.IPv4.Default()))
			}
		}
	})
}

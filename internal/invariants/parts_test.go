package invariants_test

import (
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// mixedGroup has a group UP with two members: the router ISP1, and an external neighbor. A second router has a provider of its own.
const mixedGroup = `
-- R1.conf --
frr defaults datacenter
hostname R1
interface eth0
 ip address 10.0.1.1/30
interface eth1
 ip address 10.0.2.1/30
router bgp 100
 no bgp network import-check
 neighbor UP peer-group
 neighbor 10.0.1.2 remote-as 1
 neighbor 10.0.1.2 peer-group UP
 neighbor 192.0.2.1 remote-as 2
 neighbor 192.0.2.1 peer-group UP
 neighbor 10.0.2.2 remote-as 200
 address-family ipv4 unicast
  network 203.0.113.0/24
  neighbor 192.0.2.1 route-map NONE in
  neighbor 10.0.1.2 route-map ALL in
  neighbor 10.0.1.2 route-map ALL out
  neighbor 10.0.2.2 route-map ALL in
route-map NONE deny 10
route-map ALL permit 10
-- ISP1.conf --
frr defaults datacenter
hostname ISP1
interface eth0
 ip address 10.0.1.2/30
router bgp 1
 no bgp network import-check
 neighbor 10.0.1.1 remote-as 100
 address-family ipv4 unicast
  network 198.51.100.0/24
-- R2.conf --
frr defaults datacenter
hostname R2
interface eth0
 ip address 10.0.2.2/30
router bgp 200
 neighbor 10.0.2.1 remote-as 100
 neighbor 192.0.2.5 remote-as 3
 address-family ipv4 unicast
  neighbor 192.0.2.5 route-map OTHERS in
ip prefix-list OTHERS permit 20.0.0.0/8
route-map OTHERS permit 10
 match ip address prefix-list OTHERS
`

const mixedNames = "nodes: {isps: [ISP1, AS2], nested: [R1, isps], numbers: {as: [1, 2]}, far: [AS2, AS3]}\n"

func TestWhatCannotBeUsedWholeIsRefused(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, mixedGroup))
	safety := func(at string) string { return "properties: [{name: p, always: ipv4, at: " + at + "}]" }
	path := func(nodes string) string {
		return "properties: [{name: p, given: ipv4, eventually: ipv4, path: " + nodes + "}]"
	}
	update := func(where string) string {
		return "ghosts: {g: {updates: [{set: true, " + where + "}]}}\n" + safety("R1")
	}
	const always = "properties:\n- name: p\n  at: R1\n  always: "
	for _, c := range []struct{ props, want string }{
		{safety("isps"), "2:42: AS2, which is part of isps, matches no router"},
		{safety("nested"), "2:42: AS2, which is part of nested, matches no router"},
		{safety("numbers"), "2:42: {as: 2}, which is part of numbers, matches no router"},
		{safety("[[ISP1, AS2]]"), "2:43: AS2, which is part of [ISP1, AS2], matches no router"},
		{path("[R1, isps]"), "2:66: AS2, which is part of isps, is not on this path"},
		{path("[isps, R1]"), "2:62: AS2, which is part of isps, is not on this path"},
		{path("[R2, [R1, AS2], ISP1]"), "2:66: AS2, which is part of [R1, AS2], is not on this path"},
		{path("[R1, far]"), "2:66: AS3, which is part of far, is not on this path"},
		{path("[R1, {group: UP}]"), "2:66: {group: UP} matches the sessions R1 -> 192.0.2.1 and R1 -> ISP1"},
		{path("[{as: 1-2}, R1]"), "2:62: {as: 1-2} matches the sessions ISP1 -> R1 and 192.0.2.1 -> R1"},
		{update("import: isps"), "2:44: AS2, which is part of isps, matches no router"},
		{update("import: [AS2 -> R1, R1 -> AS2]"), "2:56: no router does an import at R1 -> AS2"},
		{"properties: [{use: no-bogons, to: AS2, at: [R1, AS3]}]", "2:44: AS3, which is part of [R1, AS3], matches no router"},

		{always + "! ipv4", "5:11: YAML reads ! as a tag"},
		{always + "!\n    ipv4", "5:11: YAML reads ! as a tag"},
		{always + "&a ! ipv4", "5:11: YAML reads ! as a tag"},
		{always + `! "ipv4"`, "5:11: YAML reads ! as a tag"},
		{always + "!<!> ipv4", "5:11: YAML reads ! as a tag"},
		{always + "!!not ipv4", "5:11: YAML reads !!not as a tag"},
		{safety("! [R1]"), "2:42: YAML reads ! as a tag"},
		{safety("!except {name: R1}"), "2:42: YAML reads !except as a tag"},
		{safety(`"[! R1] -> AS2"`), "2:43: YAML reads ! as a tag"},
		{safety(`"[R1], R2 -> external"`), `2:43: "[R1], R2" is not a selector`},
		{always + "ipv4\n---\n---\nproperties: []", "7: a second YAML document"},
		{always + "ipv4\n  <<: {infer: true}\n  <<: {description: x}", `7:3: "<<" is given twice`},
		{always + "ipv4\n description: x", "6:2: not valid YAML"},
		{always + "ipv4\n  description: *missing", "6:3: not valid YAML: unknown anchor"},
		{"sets:\n  a: [\n    10.0.0.0/8,\n    ::/0,\n  ]\n" + safety("R1"), "5:5: not valid YAML"},
		{"for_each: [{rows: [{k: at}], properties: [{name: p, at: R1, <k>: R2, always: ipv4}]}]", `2:43: with the row on line 2, "at" is given twice`},
	} {
		_, err := fixture.Bind(net, mixedNames+c.props)
		if err == nil || !strings.HasPrefix(err.Error(), "props.yaml:"+c.want) {
			t.Errorf("%s\ngot %v, want %s", c.props, err, c.want)
		}
	}
}

func TestAnUnusedPartThatIsNoErrorIsWarnedOf(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, mixedGroup))
	for keys, want := range map[string]string{
		"at: {as: 1-2}": "also picks the external neighbor 192.0.2.1",
		"at: R1, invariants: [{at: isps, holds: ipv4}]":                    "AS2, which is part of isps, matches no router",
		"at: R1, assume: [{at: [AS2 -> R1, ISP1 -> R1], holds: ipv4}]":     "so nothing is assumed there",
		"at: [routers, any, R1 -> isps], description: 'mind ! this one !'": "",
		"at: !!str R1 # so ! it is\n":                                      "",
	} {
		properties, err := fixture.Bind(net, mixedNames+"properties: [{name: p, always: ipv4, "+keys+"}]\n---\n")
		if err != nil {
			t.Fatalf("%s: %v", keys, err)
		}
		got := ""
		for _, warning := range properties[0].Warnings {
			got += warning.Message
		}
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: the warnings are %q, want %q", keys, got, want)
		}
	}
}

// Each property is proved or not by what happens at a member that a narrower reading of its selector would leave out.
func TestEveryMemberCounts(t *testing.T) {
	for _, c := range []struct {
		props, line string
		open, shut  verdict.Verdict // with the line as it is, and with the route map NONE in it
	}{
		{`properties: [{name: p, from: R1, to: {group: UP}, given: prefix == 203.0.113.0/24, eventually: "true"}]`,
			"10.0.1.2 route-map ALL out", verdict.Proved, verdict.Failed},
		{`properties: [{name: p, from: [R1, {group: UP, except: external}], to: R2, given: "prefix in [203.0.113.0/24, 198.51.100.0/24]", eventually: "true"}]`,
			"10.0.1.2 route-map ALL in", verdict.Proved, verdict.Failed},
		{"ghosts: {up: {from: {group: UP}}}\nproperties: [{name: p, at: R1, always: not up}]",
			"10.0.1.2 route-map ALL in", verdict.Failed, verdict.Proved},
		{"properties: [{use: no-transit, providers: far, at: R1}]",
			"10.0.2.2 route-map ALL in", verdict.Failed, verdict.Proved},
	} {
		shut := fixture.Edit(t, mixedGroup, c.line, strings.Replace(c.line, "ALL", "NONE", 1))
		for configs, want := range map[string]verdict.Verdict{mixedGroup: c.open, shut: c.shut} {
			report := fixture.Verify(t, fixture.Load(t, fixture.Folder(t, configs)), mixedNames+c.props)
			if got := report.Results[0].Status; got != want {
				t.Errorf("%s\nwith the line shut (%v): got %v, want %v", c.props, configs == shut, got, want)
			}
		}
	}
}

func TestLeakedIsAnAttributeAndMayBeAName(t *testing.T) {
	net := fixture.Load(t, "../../testdata/cases/proof/false-alarm-leaked-is-no-attribute/configs")
	const ghost = "ghosts: {leaked: {from: AS64502}}\n"
	for props, want := range map[string]verdict.Verdict{
		"properties: [{name: p, at: R1/red, always: 'leaked in [0]'}]":                                verdict.Proved,
		"properties: [{name: p, at: R1/blue, always: leaked == 0}]":                                   verdict.Failed,
		ghost + "properties: [{name: p, at: R1/red, always: not leaked and leaked != true}]":          verdict.Proved,
		ghost + "properties: [{name: p, at: R1/blue, always: leaked implies leaked == 0}]":            verdict.Proved,
		ghost + "properties: [{name: p, at: R1/blue, always: leaked}]":                                verdict.Failed,
		"sets: {leaked: ['1:1']}\nproperties: [{name: p, at: R1/red, always: leaked in communities}]": verdict.Failed,
		// Both neighbors are 192.168.0.1, so the leaked route only seems to go back to where it came from.
		"properties: [{use: no-transit, providers: [AS64501, AS64502]}]": verdict.Failed,
	} {
		if got := fixture.Verify(t, net, props).Results[0].Status; got != want {
			t.Errorf("%s\ngot %v, want %v", props, got, want)
		}
	}
}

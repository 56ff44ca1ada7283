package invariants_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestMistakesHaveAPlaceAndACause(t *testing.T) {
	net := fixture.Load(t, "../../examples/figure1/configs")
	data, err := os.ReadFile("../../examples/figure1/notransit.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range [][3]string{
		{"properties:", "propertys:", `19:1: unknown key "propertys" in a property file; did you mean "properties"?`},
		{"    always:", "    alway:", `22:5: unknown key "alway" in a property; did you mean "always"?`},
		{"R2 -> ISP2\n    always", "R2 -> ISP22\n    always", `21:15: ISP22 matches no router and no neighbor; did you mean "ISP2"?`},
		{"R2 -> ISP2\n    always", "R1 -> ISP2\n    always", "21:9: no session leads from R1 to ISP2"},
		{"R2 -> ISP2\n    always", "ISP2\n    always", "21:9: ISP2 matches no router; for routes"},
		{"R2 -> ISP2\n    always", "[]\n    always", "21:9: this location is empty"},
		{"AS64502", "AS64503", "6:9: AS64503 matches no router and no neighbor"},
		{"AS64502", "{as: 64502, session: ibgp}", "6:9: {as: 64502, session: ibgp} matches no router"},
		{"AS64502", "{group: MESHH}", `6:17: MESHH matches no router and no neighbor; did you mean "MESH"?`},
		{"AS64502", "ISP2", "6:9: ISP2 is defined by itself"},
		{"le 32]", "le 33]", "10:23: \"203.0.113.0/24 le 33\" holds no prefix"},
		{"{from: ISP1}", "{form: ISP1}", `13:15: unknown key "form" in a ghost; did you mean "from"?`},
		{"  clean:", "  customer:", `17:3: "customer" is given twice; the first is on line 16`},
		{"  clean:", "  med:", `17:3: "med" is a word of the predicate language`},
		{"  clean:", "  from_isp1:", "17:3: from_isp1 is defined twice"},
		{"always: not from_isp1", "always: \"not from_isp2\"", `22:18: unknown name "from_isp2"; did you mean "from_isp1"?`},
		{"always: not from_isp1", "always: >\n      ipv4 and\n      not frm_isp1", `24:11: unknown name "frm_isp1"`},
		{"always: not from_isp1", "always: !from_isp1", `22:13: YAML reads !from_isp1 as a tag`},
		{"    always: not from_isp1\n", "", `20:5: a safety property needs "always"`},
		{"    invariants: from_isp1 implies 100:1 in communities\n", "    infer: false\n", "23:12: infer is true, or false beside"},
		{"    given:", "    always: true\n    given:", `27:5: unknown key "always" in a liveness property`},
		{"Customer, R3, R2", "Customer, R2", "26:22: no session is known to lead from Customer to R2"},
		{"Customer, R3, R2", "Customer, R*, R2", "26:22: R* matches 3 routers"},
		{"customer-reaches-isp2", "no-transit", "25:11: the property on line 20 is named no-transit too"},
		{"properties:", "assume: [{at: R1 -> R2, holds: ipv4}]\nproperties:", "19:15: an assumption is about what external neighbors send"},
		{"  ISP2:", "\tISP2:", "6:1: this line is indented with a tab"},
		{"properties:", "---\nproperties:", "19: a second YAML document"},
		{"properties:", "for_each: [{rows: [{a: 1}], define: {x: med == <b>}}]\nproperties:", `19:41: the row on line 19 has no "b"`},
	} {
		if _, err := fixture.Bind(net, fixture.Edit(t, string(data), c[0], c[1])); err == nil || !strings.HasPrefix(err.Error(), "props.yaml:"+c[2]) {
			t.Errorf("%q: got %v, want %s", c[1], err, c[2])
		}
	}
}

func TestLocations(t *testing.T) {
	net := fixture.Load(t, "../../examples/figure1/configs")
	for at, want := range map[string]string{
		"routers":                                  "R1, R2, R3",
		"[R1, 10.0.0.3]":                           "R1, R3",
		"{name: 'R[12]', except: R2}":              "R1",
		"R* -> as64501":                            "R1 -> 192.0.2.1",
		"external -> R2":                           "192.0.2.5 -> R2",
		"R1 -> any":                                "R1 -> R2, R1 -> R3, R1 -> 192.0.2.1",
		"'R1 -> {session: ibgp}'":                  "R1 -> R2, R1 -> R3",
		"'{group: MESH} -> R3'":                    "R1 -> R3, R2 -> R3",
		"'[R1, R2] -> isps'":                       "R1 -> 192.0.2.1, R2 -> 192.0.2.5",
		"{from: {address: 192.0.2.8/30}, to: R3}":  "192.0.2.9 -> R3",
		"{from: routers, to: {description: ^ISP}}": "R1 -> 192.0.2.1, R2 -> 192.0.2.5",
		"[R3, R1 -> 10.0.0.2]":                     "R3, R1 -> R2",
	} {
		properties, err := fixture.Bind(net, "nodes: {isps: {as: 64501-64502, vrf: default}}\nproperties: [{name: p, always: true, invariants: true, at: "+at+"}]")
		if err != nil {
			t.Errorf("%s: %v", at, err)
			continue
		}
		var got []string
		for _, r := range net.Routers {
			if properties[0].At.Router(r) {
				got = append(got, r.Name)
			}
		}
		for _, e := range net.Edges {
			if properties[0].At.Edge(e) != invariants.No {
				got = append(got, e.String())
			}
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s: got %v, want %s", at, got, want)
		}
	}
}

func TestForEachAnchorsAndMerges(t *testing.T) {
	properties, err := fixture.Bind(fixture.Load(t, "../../examples/figure1/configs"), `
properties:
  - &base {name: base, at: R1, always: med < 5, invariants: true}
  - {<<: *base, name: merged, at: R2}
for_each:
  - rows:
      - {site: a, where: [R1, R2], tag: 100:1}
      - {site: b, where: R3, tag: 100:2}
    define: {tagged_<site>: <tag> in communities}
    properties:
      - {name: site-<site>, at: <where>, always: tagged_<site> and med < 5, invariants: true}
`)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, p := range properties {
		got = append(got, p.Name+" at "+p.At.Text+": "+p.Always.Text)
	}
	want := []string{"base at R1: med < 5", "merged at R2: med < 5", "site-a at [R1, R2]: tagged_a and med < 5", "site-b at R3: tagged_b and med < 5"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func FuzzPropertyFile(f *testing.F) {
	net := fixture.Load(f, "../../examples/figure1/configs")
	if data, err := os.ReadFile("../../examples/figure1/notransit.yaml"); err == nil {
		f.Add(string(data))
	}
	f.Add("a: &a [*a]")
	f.Add("properties:\n- &p {use: no-bogons, from: external}\n- {<<: *p, name: b, use: no-transit}\n- {name: c, from: AS64510, to: routers, tolerate: 1, given: ipv4, eventually: true}")
	f.Add("nodes: {n: {as: 1-65000, description: ^I, except: [R*, 192.0.2.0/30], session: ebgp}}\nassume: [{at: {from: n, to: any}, holds: med < 5}]")
	f.Add("ghosts: {g: {values: [x, y], updates: [{import: R1, when: g == x, set: y}]}}\nfor_each: [{rows: [{a: b}], nodes: {<a>: R1}}]")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := fixture.Bind(net, text); err != nil && !strings.HasPrefix(err.Error(), "props.yaml:") {
			t.Errorf("the error has no position: %v", err)
		}
	})
}

func TestOtherSpellingsMeanTheSame(t *testing.T) {
	net := fixture.Load(t, "../../examples/figure1/configs")
	data, err := os.ReadFile("../../examples/figure1/notransit.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for _, edit := range [][]string{
		{"AS64501", "as64501"}, {"AS64501", "AS0.64501"}, {"AS64501", "{as: 0.64501}"}, {"[64510]", "[as0.64510]"},
		{"sets:", "sets:\n  tags: [100:1]\n  one: 100:1", "implies 100:1 in", "implies tags in"},
		{"ISP1: AS64501", "ISP1: &isp {as: 64501, session: ebgp}", "AS64502", "{<<: *isp, as: 64502}"},
		{"# Figure", "\ufeff---\n# Fig\xfcre"},
	} {
		for tag, want := range map[string]verdict.Verdict{"100:1": verdict.Proved, "100:2": verdict.Failed} {
			text := strings.ReplaceAll(fixture.Edit(t, string(data), edit...), "100:1", tag)
			file, err := source.Decode("props.yaml", strings.ReplaceAll(text, "\n", "\r\n"))
			if err != nil {
				t.Fatal(err)
			}
			if got := fixture.Verify(t, net, file.Text).Status; got != want {
				t.Errorf("%q with %s: %s", edit, tag, got)
			}
		}
	}
}

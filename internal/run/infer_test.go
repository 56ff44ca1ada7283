package run_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

func TestFigure1WithoutInvariants(t *testing.T) {
	const leak = "failed export R2 -> 192.0.2.5: ISP2-OUT permit"
	scenario(t, fixture.WithoutInvariants(t, figure1(t)),
		edit("R1 sets the wrong tag", "set community 100:1", "set community 100:2", leak),
		edit("R1 sends no communities", "next-hop-self", "next-hop-self\n  no neighbor MESH send-community", leak),
		edit("R2's export filter permits", "ISP2-OUT deny", "ISP2-OUT permit", leak),
		edit("R3 keeps the customer's communities", " set community none\n", "", "failed export R2 -> 192.0.2.5: ISP2-OUT deny 10"),
		edit("R2 accepts the customer's prefixes", "ISP2-IN deny", "ISP2-IN permit", "failed import 192.0.2.5 -> R2: ISP2-IN permit 10"),
		change{"R2 accepts them, but they always lose", []string{"ISP2-IN deny 10", "ISP2-IN permit 10\n set local-preference 99"}, nil},
		change{"they tie", []string{"ISP2-IN deny 10", "ISP2-IN permit 10\n set local-preference 100"}, []string{"failed import 192.0.2.5 -> R2: ISP2-IN permit 10"}},
		change{"they have less preference but more weight", []string{"ISP2-IN deny 10", "ISP2-IN permit 10\n set local-preference 99\n set weight 1"}, []string{"failed import 192.0.2.5 -> R2: "}},
		change{"the customer's own other routes do not compete", []string{" set community none\n", "", "given: customer and", "given: customer and communities == [] and"}, nil},
		edit("an unknown match decides", "match community FROM-ISP1", "match community FROM-ISP1\n match frob", "unknown export R2 -> 192.0.2.5: match frob"),
		edit("a written invariant beside inferred ones", "always: not from_isp1", "always: not from_isp1\n    infer: true\n    invariants: [{at: R3, holds: from_isp1 implies learned == ibgp}]"),
		edit("a false one", "always: not from_isp1", "always: not from_isp1\n    infer: true\n    invariants: [{at: R3, holds: not from_isp1}]", "failed import R1 -> R3: 10.0.0.1"),
	)
}

func TestWrittenFloors(t *testing.T) {
	archive := fixture.Edit(t, figure1(t), "ISP2-IN deny 10", "ISP2-IN permit 10\n set local-preference 99")
	archive, _, _ = strings.Cut(archive, "    constraints:")
	scenario(t, archive+`    floors: [{at: R3, local_pref: 100}, {at: R2, local_pref: 100}]
    constraints:
      - {at: R3, holds: clean and learned == ebgp and local_pref == 100}
      - {at: R2, holds: clean}
      - {at: R2 -> ISP2, holds: customer}
`,
		edit("the floor is too high", "R2, local_pref: 100", "R2, local_pref: 101", "failed import R3 -> R2: "),
		edit("the competitor reaches it", "local-preference 99", "local-preference 100", "failed import 192.0.2.5 -> R2: ", "failed import R2 -> R3: "),
	)
}

func way(f search.Finding) string {
	var hops []string
	for _, h := range f.Witness {
		hops = append(hops, fmt.Sprint(h.Kind, "@", h.Router.Name))
	}
	return strings.Join(hops, " ")
}

func TestPlantedBugsHaveAWitnessThroughTheirRouter(t *testing.T) {
	for _, bugs := range [][]testnets.Bug{nil, {testnets.WrongTag}, {testnets.NoSendCommunity}, {testnets.StripTag}, {testnets.Leak}} {
		mesh, err := testnets.Mesh(6, 1, bugs)
		dir := t.TempDir()
		if err != nil || mesh.Write(dir) != nil {
			t.Fatal(err)
		}
		result := fixture.Verify(t, fixture.Load(t, filepath.Join(dir, testnets.ConfigsDir)), fixture.WithoutInvariants(t, mesh.Props)).Results[0]
		if want := []verdict.Verdict{verdict.Proved, verdict.Failed}[len(bugs)]; result.Status != want || (result.Inferred != nil) != (want == verdict.Proved) {
			t.Errorf("%v: %s", bugs, result.Status)
		}
		for _, f := range result.Findings {
			if f.Status != verdict.Failed || len(f.Witness) != 4 || !strings.Contains(way(f), "@"+mesh.Planted[0].Router) {
				t.Errorf("%v: %s by way of %s", bugs, f.Status, way(f))
			}
		}
	}
}

func TestTheWANWithoutInvariants(t *testing.T) {
	for _, bugs := range [][]testnets.Bug{nil, testnets.WANBugs[:1], testnets.WANBugs[1:2], testnets.WANBugs[2:]} {
		wan, err := testnets.WAN(testnets.WANSize{Regions: 3, RoutersPerRegion: 3, Peers: 4, Customers: 1, DataCenters: 1}, testnets.FRR, 1, bugs)
		dir := t.TempDir()
		if err != nil || wan.Write(dir) != nil {
			t.Fatal(err)
		}
		net := fixture.Load(t, filepath.Join(dir, testnets.ConfigsDir))
		written, inferred := fixture.Verify(t, net, wan.Props), fixture.Verify(t, net, fixture.WithoutInvariants(t, wan.Props))
		if inferred.Status != written.Status {
			t.Errorf("%v: %s, and %s with written invariants", bugs, inferred.Status, written.Status)
		}
		for i, result := range inferred.Results {
			// A written invariant can fail where its property holds, but never the reverse.
			if result.Status == verdict.Unknown || result.Status.Severity() > written.Results[i].Status.Severity() {
				t.Errorf("%v: %s is %s", bugs, result.Property.Name, result.Status)
			}
			for _, f := range result.Findings {
				if !slices.ContainsFunc(wan.Planted, func(p testnets.Planted) bool { return strings.Contains(way(f)+" ", "@"+p.Router+" ") }) {
					t.Errorf("%v: %s fails by way of %s", bugs, result.Property.Name, way(f))
				}
			}
		}
	}
}

// ring returns eBGP routers r1 to rN in a ring. The first has a customer, and the third too.
func ring(n int, policy string) string {
	var archive strings.Builder
	for i := 1; i <= n; i++ {
		before := (i+n-2)%n + 1
		fmt.Fprintf(&archive, "-- r%d.conf --\nfrr version 8.4.4\nfrr defaults datacenter\ninterface e\n ip address 10.0.%[1]d.1/30\n ip address 10.0.%d.2/30\nrouter bgp %[1]d\n", i, before)
		fmt.Fprintf(&archive, " neighbor G peer-group\n neighbor G route-map IN in\n neighbor 10.0.%d.2 remote-as %d\n neighbor 10.0.%d.1 remote-as %[3]d\n", i, i%n+1, before)
		fmt.Fprintf(&archive, " neighbor 10.0.%d.2 peer-group G\n neighbor 10.0.%d.1 peer-group G\n", i, before)
		if i == 1 || i == 3 {
			fmt.Fprintf(&archive, " neighbor 192.0.2.%d remote-as 100\n", i)
		}
		fmt.Fprintf(&archive, "route-map IN permit 10\n%s! end of r%d\n", policy, i)
	}
	return archive.String()
}

func TestPathsAreFound(t *testing.T) {
	scenario(t, ring(4, "")+propsMarker+`
properties:
  - {name: p, from: AS100, to: routers, tolerate: 1, given: "prefix == 203.0.113.0/24 and as_path == [100] and communities == []", eventually: origin_as == 100}
`,
		edit("two failures", "tolerate: 1", "tolerate: 2", "failed paths r1: ", "failed paths r2: ", "failed paths r3: ", "failed paths r4: "),
		change{"a customer with one session", []string{"from: AS100, to: routers", "from: 192.0.2.1, to: r1", "origin_as == 100", "ipv4"}, []string{"failed paths r1: "}},
		edit("the other neighbor can send what does not travel", "from: AS100, to: routers, tolerate: 1", "from: 192.0.2.3, to: r2", "failed import r1 -> r2: "),
		edit("a router drops everything", "! end of r2", "route-map IN deny 5", "failed import r1 -> r2: IN deny 5"),
		edit("the route may not leave the first AS", " and communities == []", "", "failed paths r1: ", "failed export r1 -> r2: ", "failed paths r3: ", "failed export r1 -> r4: "),
	)
}

func TestArithmeticOnACycleEnds(t *testing.T) {
	scenario(t, ring(4, " set local-preference +10\n")+propsMarker+`
properties:
  - {name: p, at: routers, always: local_pref <= 100 and as_path.length <= 4, assume: [{at: external -> routers, holds: "as_path == [100]"}]}
`,
		edit("the longest way", "length <= 4", "length <= 3", "failed import r3 -> r2: ", "failed import r3 -> r4: "),
	)
}

var faultyInFRR = regexp.MustCompile(`^(as-path-counted-repetition|as-path-back-reference|peer-group-flags|rejected-lines|sender-loop-detection)$`)

// With a neighbor assumed to send exactly a recorded probe, it leaves toward the other exactly where FRR sent it.
func TestInferenceAgreesWithFRR(t *testing.T) {
	cases, _ := filepath.Glob("../../testdata/frr-recordings/*/probes.json")
	compared := 0
	for _, path := range cases {
		var probes []struct {
			From, To string
			Route    route.JSON
			Sent     *route.JSON
		}
		if data, err := os.ReadFile(path); err != nil || json.Unmarshal(data, &probes) != nil {
			t.Fatalf("cannot read %s", path)
		}
		props := "ghosts:\n"
		for i, p := range probes {
			props += fmt.Sprintf("  g%d: {from: %q}\n", i, p.From)
		}
		props += "properties:\n"
		for i, p := range probes {
			r, _, err := p.Route.Route()
			if err != nil {
				t.Fatal(err)
			}
			exactly := []string{"as_path == " + strings.ReplaceAll(r.Text(route.ASPath), " ", ", "), fmt.Sprint("med == ", r.Number(route.MED)), fmt.Sprint("local_pref == ", r.Number(route.LocalPref))}
			for _, a := range []route.Attr{route.Prefix, route.Communities, route.LargeCommunities, route.Origin} {
				exactly = append(exactly, a.String()+" == "+r.Text(a))
			}
			props += fmt.Sprintf("  - {name: p%d, at: 'dut -> %s', always: not g%[1]d, assume: [{at: '%[3]s -> dut', holds: %[4]q}]}\n", i, p.To, p.From, strings.Join(exactly, " and "))
		}
		name := filepath.Base(filepath.Dir(path))
		for i, result := range fixture.Verify(t, fixture.Load(t, filepath.Join(filepath.Dir(path), "configs")), props).Results {
			want := []verdict.Verdict{verdict.Proved}
			if probes[i].Sent != nil {
				want[0] = verdict.Failed
			}
			if f := result.Findings; name == "neighbor-inactive" && probes[i].Sent == nil && len(f) == 1 && f[0].Kind == checks.Premise {
				want[0] = verdict.Unknown // the one route that is assumed is of a family that the session does not carry
			}
			if faultyInFRR.MatchString(name) {
				want = append(want, verdict.Unknown)
			}
			if compared++; !slices.Contains(want, result.Status) {
				t.Errorf("%s, probe %d: %s, want %v", name, i, result.Status, want)
			}
		}
	}
	if compared != 740 {
		t.Errorf("compared %d probes", compared)
	}
}

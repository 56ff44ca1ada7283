package run_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func internet2(t *testing.T) string {
	t.Helper()
	return filepath.Join(fixture.Corpus(t, "internet2-2015"), "configs")
}

// internet2Findings verifies one of the example files, and returns each property's findings, sorted.
func internet2Findings(t *testing.T, net *network.Network, file string) map[string][]string {
	t.Helper()
	props, err := os.ReadFile(filepath.Join("../../examples/internet2", file))
	if err != nil {
		t.Fatal(err)
	}
	all := map[string][]string{}
	for _, result := range fixture.Verify(t, net, string(props)).Results {
		var found []string
		for _, f := range result.Findings {
			if f.Status != verdict.Failed || f.Edge == nil {
				t.Fatalf("%s: %s %s at %s: %v", result.Property.Name, f.Status, f.Kind, f.Router.Name, f.Reasons)
			}
			found = append(found, fmt.Sprintf("%s, line %d", f.Edge, f.Pos.Line))
		}
		if result.Checks == 0 || (result.Status == verdict.Proved) != (len(found) == 0) {
			t.Fatalf("%s is %s after %d checks, with %v", result.Property.Name, result.Status, result.Checks, found)
		}
		all[result.Property.Name] = slices.Sorted(slices.Values(found))
	}
	return all
}

func sameFindings(t *testing.T, name string, got, want []string) {
	t.Helper()
	if want = slices.Sorted(slices.Values(want)); !slices.Equal(got, want) {
		t.Errorf("%s fails at:\n\t%s\nwant:\n\t%s", name, strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

// outward returns the default instance's edges to eBGP neighbors, by the version of the neighbor's address.
func outward(net *network.Network) (ipv4, ipv6 []*network.Edge) {
	for _, e := range net.Edges {
		switch n := e.Sender; {
		case n == nil || n.Router.VRF != network.DefaultVRF || n.Kind != network.EBGP:
		case n.Address.Is4():
			ipv4 = append(ipv4, e)
		default:
			ipv6 = append(ipv6, e)
		}
	}
	return ipv4, ipv6
}

func TestInternet2Loads(t *testing.T) {
	net := fixture.Load(t, internet2(t))
	neighbors := 0
	for _, r := range net.Routers {
		neighbors += len(r.Neighbors)
	}
	ipv4, ipv6 := outward(net)
	if got, want := [...]int{len(net.Devices), neighbors, len(ipv4), len(ipv6)}, [...]int{10, 991, 299, 177}; got != want {
		t.Errorf("routers, neighbors, and eBGP neighbors by IPv4 and IPv6: got %v, want %v", got, want)
	}
	if len(net.Unsupported) > 0 {
		t.Errorf("unsupported: %v", net.Unsupported)
	}
}

func TestInternet2BlockToExternal(t *testing.T) {
	net := fixture.Load(t, internet2(t))
	got := internet2Findings(t, net, "block-to-external.yaml")
	sameFindings(t, "IPv4", got["block-to-external-ipv4"], []string{
		"chic -> 128.223.51.102, line 3809",
		"chic -> 128.223.51.108, line 3818",
		"chic -> 207.75.164.233, line 3827",
		"chic -> 207.75.164.213, line 3841",
		"losa -> 203.181.248.35, line 2339",
		"newy32aoa -> 10.11.1.17, line 8529",
	})

	// No IPv6 chain tests the tag. The line is the one that accepts the route, or the neighbor's where the default does.
	accepting := regexp.MustCompile(`^(then )?accept;`)
	lines := map[string]int{}
	for _, found := range got["block-to-external-ipv6"] {
		edge, line, _ := strings.Cut(found, ", line ")
		lines[edge], _ = strconv.Atoi(line)
	}
	sentNoLearnedRoute := []string{"losa -> 2001:504:b:80::4", "seat -> 2001:504:b:11::2"}
	var want []string
	_, ipv6 := outward(net)
	for _, e := range ipv6 {
		if !slices.Contains(sentNoLearnedRoute, e.String()) {
			line := e.Sender.Pos.File.At(lines[e.String()])
			if !accepting.MatchString(line.Quote()) {
				line = e.Sender.Pos
			}
			want = append(want, fmt.Sprintf("%s, line %d", e, line.Line))
		}
	}
	sameFindings(t, "IPv6", got["block-to-external-ipv6"], want)
}

func TestInternet2NoMartians(t *testing.T) {
	got := internet2Findings(t, fixture.Load(t, internet2(t)), "no-martians.yaml")
	if len(got) != 3 {
		t.Fatalf("got the properties %v", slices.Sorted(maps.Keys(got)))
	}
	sameFindings(t, "IPv4", got["no-martians-ipv4"], []string{"10.11.1.17 -> newy32aoa, line 8515"})
	sameFindings(t, "IPv6", got["no-martians-ipv6"], nil)

	// How many sessions let the documentation block in, by the line that accepts it.
	want := map[string]int{
		"atla, line 7883": 1,
		"chic, line 3517": 1, "chic, line 12335": 4, "chic, line 12869": 6, "chic, line 13792": 2,
		"hous, line 6301": 1,
		"losa, line 6686": 1, "losa, line 10469": 3, "losa, line 10804": 7, "losa, line 11486": 1,
		"newy32aoa, line 6624": 1, "newy32aoa, line 6898": 11, "newy32aoa, line 7690": 1,
		"salt, line 3748": 2,
		"seat, line 5483": 1, "seat, line 6979": 3, "seat, line 7276": 1, "seat, line 7331": 5,
		"wash, line 10590": 3, "wash, line 10814": 6, "wash, line 11340": 2, "wash, line 11817": 2,
	}
	counts := map[string]int{}
	for _, finding := range got["no-documentation-ipv6"] {
		_, place, _ := strings.Cut(finding, " -> ")
		counts[place]++
	}
	if !maps.Equal(counts, want) {
		t.Errorf("2001:db8::/32 is accepted at %v, want %v", counts, want)
	}
}

// editedInternet2 loads a copy in which one line of one router is changed.
func editedInternet2(t *testing.T, router string, line int, before, after string) *network.Network {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(internet2(t))); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, router+".cfg")
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(string(text), "\n")
	lines[line-1] = fixture.Edit(t, lines[line-1], before, after)
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o644); err != nil {
		t.Fatal(err)
	}
	return fixture.Load(t, dir)
}

func TestInternet2EditsBreakProofs(t *testing.T) {
	original := fixture.Load(t, internet2(t))
	for _, c := range []struct {
		name, file, property string
		router               string
		line                 int
		before, after        string
		want                 []string // the findings that are new
	}{
		{"a chain stops testing the tag", "block-to-external.yaml", "block-to-external-ipv4", "hous", 6509, "term", "inactive: term",
			[]string{"hous -> 64.57.28.89, line 6518", "hous -> 64.57.28.149, line 6518"}},
		{"a multicast term turns unicast", "block-to-external.yaml", "block-to-external-ipv6", "seat", 5507, "inet6.2", "inet6.0",
			[]string{"seat -> 2001:504:b:11::2, line 5510"}},
		{"a list gains an IPv4 martian", "no-martians.yaml", "no-martians-ipv4", "kans", 4364, "162.244.104.0/22", "192.88.99.0/24",
			[]string{"198.71.46.86 -> kans, line 4673"}},
		{"a list gains an IPv6 martian", "no-martians.yaml", "no-martians-ipv6", "salt", 3161, "2001:", "fd00:",
			[]string{"2001:468:b:2::2 -> salt, line 1909"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			known := internet2Findings(t, original, c.file)[c.property]
			got := internet2Findings(t, editedInternet2(t, c.router, c.line, c.before, c.after), c.file)[c.property]
			sameFindings(t, c.property, got, slices.Concat(known, c.want))
		})
	}
}

func TestInternet2WithoutInvariants(t *testing.T) {
	net := fixture.Load(t, internet2(t))
	for _, file := range []string{"block-to-external.yaml", "no-martians.yaml"} {
		props, err := os.ReadFile(filepath.Join("../../examples/internet2", file))
		if err != nil {
			t.Fatal(err)
		}
		written := fixture.Verify(t, net, string(props)).Results
		for i, inferred := range fixture.Verify(t, net, fixture.WithoutInvariants(t, string(props))).Results {
			if inferred.Status != written[i].Status || slices.ContainsFunc(inferred.Findings, func(f search.Finding) bool { return f.Status == verdict.Failed && f.Witness == nil }) {
				t.Errorf("%s is %s, and %s with written invariants", inferred.Property.Name, inferred.Status, written[i].Status)
			}
			places := slices.DeleteFunc(slices.Clone(inferred.Findings), func(f search.Finding) bool { return f.Further })
			if inferred.Property.Name == "block-to-external-ipv4" && len(places) != 6 {
				t.Errorf("%d places, want the six", len(places))
			}
		}
	}
}

package conformance_test

import (
	"flag"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance/random"
)

var cases = flag.String("cases", "testdata", "the `folder` of recorded cases")

func eachRecording(t *testing.T, check func(t *testing.T, path string, c *conformance.Case)) {
	paths, _ := filepath.Glob(filepath.Join(*cases, "*.txtar"))
	if len(paths) == 0 {
		t.Fatalf("%s has no recorded cases", *cases)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txtar"), func(t *testing.T) {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			c, err := conformance.Parse(data)
			if err != nil {
				t.Fatal(err)
			}
			check(t, path, c)
		})
	}
}

func load(t *testing.T, c *conformance.Case) *network.Network {
	t.Helper()
	net, err := c.Load(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return net
}

func compare(t *testing.T, c *conformance.Case) *conformance.Result {
	t.Helper()
	result, err := conformance.Compare(t.Context(), load(t, c), c)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// TestRecordings holds the model to what the daemons did. It may be unsure only where a daemon is at fault.
func TestRecordings(t *testing.T) {
	eachRecording(t, func(t *testing.T, path string, c *conformance.Case) {
		result := compare(t, c)
		for _, d := range result.Disagreements {
			t.Error(d)
		}
		if result.Routes+result.Unsure+result.Simulated == 0 {
			t.Error("nothing was compared")
		}
		faulty := slices.ContainsFunc(faults, func(f fault) bool { return f.recording+".txtar" == filepath.Base(path) })
		if faulty != (result.Unsure > 0) {
			t.Errorf("the model is unsure of %d routes: %v", result.Unsure, result.Doubts)
		}
	})
}

func TestComparisonNoticesEachKindOfDifference(t *testing.T) {
	last := func(c *conformance.Case) *route.JSON { return &c.Received[len(c.Received)-1].Route }
	for name, change := range map[string]func(*conformance.Case){
		"a missing route": func(c *conformance.Case) { c.Received = c.Received[1:] },
		"a filtered route": func(c *conformance.Case) {
			*c = *recording(t, "frr-extended-regexes")
			c.Received = append(c.Received, conformance.Receipt{To: netip.MustParseAddr(second), Route: c.Received[0].Route})
		},
		"an invented route": func(c *conformance.Case) {
			c.Received = append(c.Received, c.Received[0])
			last(c).Prefix = "10.0.0.0/8"
		},
		"the losing route": func(c *conformance.Case) {
			last(c).ASPath, last(c).Communities = []route.ASN{64496, 100}, []string{"llgr-stale"}
		},
		"a path":             func(c *conformance.Case) { last(c).ASPath = append(last(c).ASPath, 1) },
		"a community":        func(c *conformance.Case) { last(c).Communities = []string{"1:1"} },
		"a large one":        func(c *conformance.Case) { last(c).LargeCommunities = []string{"1:1:1"} },
		"an extended one":    func(c *conformance.Case) { last(c).ExtCommunities = []string{"rt:1:1"} },
		"a MED":              func(c *conformance.Case) { last(c).MED = new(uint32(1)) },
		"a local preference": func(c *conformance.Case) { last(c).LocalPref = new(uint32(100)) },
		"an origin":          func(c *conformance.Case) { last(c).Origin = "egp" },
		"a next hop":         func(c *conformance.Case) { last(c).NextHop = "192.0.2.77" },
	} {
		c := recording(t, "frr-stale-loses")
		if change(c); len(compare(t, c).Disagreements) == 0 {
			t.Errorf("%s goes unnoticed", name)
		}
	}
}

func TestOnlyGoBGPMayLeaveARouteStale(t *testing.T) {
	c := recording(t, "gobgp-no-withdrawal")
	if result := compare(t, c); result.Stale != 1 {
		t.Errorf("got %d stale prefixes, want 1", result.Stale)
	}
	c.Received[0].Route.ASPath = []route.ASN{64496, 100, 10}
	if len(compare(t, c).Disagreements) == 0 {
		t.Error("a route that was never sent passes for a stale one")
	}
	c = recording(t, "frr-stale-loses")
	c.Received[0].Route = c.Announcements[0].Route // which FRR would send back, had it not lost
	c.Received[0].Route.NextHop = first
	if result := compare(t, c); result.Stale != 0 || len(result.Disagreements) == 0 {
		t.Errorf("FRR: got %d stale prefixes and %d disagreements", result.Stale, len(result.Disagreements))
	}
}

func TestRandomNetworksLoadAndShrink(t *testing.T) {
	for _, daemon := range random.Daemons {
		for seed := range uint64(10) {
			c := random.New(daemon, seed, 20).Case()
			again, err := conformance.Parse(random.New(daemon, seed, 20).Case().Format())
			if err != nil || !reflect.DeepEqual(again.Configs, c.Configs) || len(again.Announcements) != len(c.Announcements) {
				t.Fatalf("%s, seed %d does not give one case: %v", daemon, seed, err)
			}
			if got := load(t, c).Routers[0].Device.Dialect; got != strings.TrimSuffix(daemon, "1") {
				t.Errorf("%s, seed %d is read as %s", daemon, seed, got)
			}
		}
	}
	n := random.New("frr", 1, 20)
	wanted := n.Announcements[0]
	fails := func(c *conformance.Case) bool {
		return slices.ContainsFunc(c.Announcements, func(a conformance.Announcement) bool { return reflect.DeepEqual(a, wanted) })
	}
	n.Shrink(conformance.Disagreement{Prefix: netip.MustParsePrefix(wanted.Route.Prefix), To: wanted.From}, fails)
	if c := n.Case(); !fails(c) || len(c.Announcements) != 1 || len(c.Configs) != 1 || strings.Contains(string(c.Format()), "\nroute-map ") {
		t.Errorf("want one router, one announcement and no policy:\n%s", c.Format())
	}
}

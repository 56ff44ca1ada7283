package bird_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/trace"
)

func routeServer(t *testing.T, scenario string) *network.Network {
	t.Helper()
	return fixture.Load(t, filepath.Join(fixture.Corpus(t, "arouteserver-ixp"), "configs", scenario, "bird_v2.conf"))
}

func verdicts(t *testing.T, net *network.Network, want map[string]verdict.Verdict) {
	t.Helper()
	if len(net.Unsupported) > 0 {
		t.Errorf("unsupported: %v", net.Unsupported)
	}
	for props, status := range want {
		if got := fixture.Verify(t, net, props).Status; got != status {
			t.Errorf("%s: got %v, want %v", props, got, status)
		}
	}
}

func TestNxthdr(t *testing.T) {
	net := fixture.Load(t, filepath.Join(fixture.Corpus(t, "nxthdr-bird2"), "configs"))
	internal := slices.DeleteFunc(slices.Clone(net.Edges), func(e *network.Edge) bool { return e.Sender == nil || e.Receiver == nil })
	if len(net.Routers) != 4 || len(internal) != 4 {
		t.Errorf("got %d routers with %d edges between them, want 4 and 4", len(net.Routers), len(internal))
	}
	verdicts(t, net, map[string]verdict.Verdict{
		always("ixpams01 -> external", "prefix == 2a06:de00:50::/48 and not 65000 in as_path"): verdict.Proved,
		always("ixpfra01 -> external", "prefix == 2a06:de00:50::/48"):                          verdict.Failed, // the lab gets the full table
		always("ixpams02", "learned == ebgp implies rpki != invalid"):                          verdict.Proved,
	})
}

func TestRouteServers(t *testing.T) {
	for _, scenario := range []string{"default", "rich"} {
		verdicts(t, routeServer(t, scenario), map[string]verdict.Verdict{
			always("routers -> external", "not prefix in [10.0.0.0/8 le 32] and not 64512 in as_path"): verdict.Proved,
			always("routers -> external", "not prefix in [193.0.0.0/21 le 32]"):                        verdict.Failed,
		})
	}
}

var listedRoute = regexp.MustCompile(`(\S+), AS_PATH: (\d+), NEXT_HOP: (\S+), via \S+\s+std comms:(.*)\s+ext comms:(.*)\s+lrg comms:(.*)`)

// listedRoutes reads the routes that a daemon of the scenario had.
func listedRoutes(t *testing.T, daemon string) (routes []route.Route) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(fixture.Corpus(t, "arouteserver-ixp"), "expected", "communities", "bird_v2", daemon+".txt"))
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range listedRoute.FindAllStringSubmatch(string(text), -1) {
		line := m[1]
		for i, key := range []string{"path", "hop", "c", "ec", "lc"} {
			if values := strings.ReplaceAll(m[i+2], " ", ""); values != "" {
				line += " " + key + "=" + values
			}
		}
		routes = append(routes, routeOf(t, line))
	}
	return routes
}

func TestTraceGivesTheRouteServersPublishedRoutes(t *testing.T) {
	net := routeServer(t, "communities")
	line := func(as route.ASN, r route.Route) string {
		return fmt.Sprint(as, " ", r.Address(route.Prefix), " ", describe(rm.State{Route: r}))
	}
	var got, want []string
	for _, as := range []route.ASN{1, 2, 131073} {
		for _, r := range listedRoutes(t, fmt.Sprint("AS", as)) {
			want = append(want, line(as, r))
		}
	}
	// The server's table shows what was announced, but for the one tag that it adds to some routes and scrubs from others.
	for _, r := range listedRoutes(t, "rs") {
		switch r.Text(route.Prefix) {
		case "1.0.1.0/24":
			r = routeOf(t, "1.0.1.0/24 path=1 hop=192.0.2.11")
		case "2.0.6.0/24":
			put(&r, route.Communities, "65501:65501")
		}
		edges := slices.DeleteFunc(slices.Clone(net.Edges), func(e *network.Edge) bool { return e.From() != r.Text(route.NextHop) })
		followed, err := trace.Follow(t.Context(), edges, r, route.AttrsOf(route.NextHop))
		if err != nil || followed.Uncertain() {
			t.Fatalf("%s: %v, or in doubt", r.Text(route.Prefix), err)
		}
		for _, h := range followed.Hops {
			if h.Leaves() {
				got = append(got, line(h.Neighbor().AS, h.Output.Route))
			}
		}
	}
	slices.Sort(got)
	if slices.Sort(want); len(want) != 9 || !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	verdicts(t, net, nil)
}

package xr_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/xr"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestPublicConfigurations(t *testing.T) {
	for _, c := range []struct {
		set, folder       string
		devices, sessions int
		unsupported       []string
	}{
		{"xr-peering-fabric", "", 9, 108, nil},
		{"batfish-lab-validation", "iosxr_ebgp_basic", 3, 4, nil},
		{"batfish-lab-validation", "iosxr_ibgp_rr_over_ospf", 3, 4, nil},
		// A router refuses these: two set wildcards as communities, and one redistributes outside a family.
		{"singles-vendor", "iosxr", 10, 7, []string{"community-set.cfg:51", "community-set.cfg:56", "route-policy-done.cfg:25"}},
	} {
		net := fixture.Load(t, filepath.Join(fixture.Corpus(t, c.set), "configs", c.folder))
		sessions := 0
		for _, r := range net.Routers {
			if sessions += len(r.Neighbors); r.Device.Dialect != xr.Name {
				t.Errorf("%s is read as %s", r.Name, r.Device.Dialect)
			}
		}
		var unsupported []string
		for _, note := range net.Unsupported {
			unsupported = append(unsupported, filepath.Base(note.Pos.String()))
		}
		if len(net.Devices) != c.devices || sessions != c.sessions || !slices.Equal(unsupported, c.unsupported) {
			t.Errorf("%s %s: %d devices, %d sessions, unsupported: %v", c.set, c.folder, len(net.Devices), sessions, net.Unsupported)
		}
	}
}

// tableRow finds a route's prefix, and its path with its origin, in "show bgp".
var tableRow = regexp.MustCompile(`(?m)^[*s]>.(\S+) .{35,} (?:0|32768) ((?:\d+ )*[ie?])\s*$`)

// The model makes just the routes that the labs' routers printed.
func TestLabTables(t *testing.T) {
	root := fixture.Corpus(t, "batfish-lab-validation")
	for _, lab := range []string{"iosxr_ebgp_basic", "iosxr_ibgp_rr_over_ospf"} {
		net := fixture.Load(t, filepath.Join(root, "configs", lab))
		printed, prefixes := map[string]bool{}, map[netip.Prefix]bool{}
		for _, d := range net.Devices {
			text, err := os.ReadFile(filepath.Join(root, "expected", lab, d.Name, "show_bgp_all_all.txt"))
			if err != nil {
				t.Fatal(err)
			}
			for _, row := range tableRow.FindAllStringSubmatch(string(text), -1) {
				printed[d.Name+" "+row[1]+" "+row[2]], prefixes[netip.MustParsePrefix(row[1])] = true, true
			}
		}
		made := map[string]bool{}
		for _, r := range net.Routers {
			for _, o := range r.Origins {
				for p := range prefixes {
					if seed := (rm.State{Route: route.New(p)}); rm.Holds(o.Seeds, seed) {
						flood(r, o.Policy, rm.Session{}, seed, made)
					}
				}
			}
		}
		if got, want := fmt.Sprint(made), fmt.Sprint(printed); got != want || len(printed) < 9 {
			t.Errorf("%s:\n got %s\nwant %s", lab, got, want)
		}
	}
}

// flood records a route at a router, if the policy lets it in, and at each router that it goes on to.
func flood(r *network.Router, p *rm.Policy, session rm.Session, s rm.State, made map[string]bool) {
	var in *rm.Run
	rm.Explore(s, rm.Options{Session: session}, func(run *rm.Run) {
		if run.Apply(p) {
			in = run
		}
	})
	if in == nil {
		return
	}
	rt := in.Route
	made[strings.Join(strings.Fields(fmt.Sprint(r.Device.Name, " ", rt.Address(route.Prefix), " ", rt.Path, " ", "ie?"[rt.Number(route.Origin):][:1])), " ")] = true
	for _, e := range r.Out {
		if e.Receiver != nil && e.Crossing() == nil && e.Sender.Session.Peer != rt.Address(route.Peer).Addr() {
			sent := rm.Call{Policy: e.Sender.Export, Session: &e.Sender.Session, Rejected: []rm.Stmt{rm.Why{}.Reject()}}
			flood(e.Receiver.Router, rm.Inline(append([]rm.Stmt{sent}, rm.Through(e.Receiver.Import)...)...), e.Receiver.Session, in.State, made)
		}
	}
}

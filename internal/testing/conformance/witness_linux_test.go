package conformance_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/cli"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance/lab"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

// failure is what verify's JSON says of one.
type failure struct {
	Check, Router, To string
	Output            *route.JSON
	Witness           []hop
}

type hop struct {
	From, To string
	Route    route.JSON
}

// failures runs verify as a user would. The invariants are inferred, so each witness starts where its route does.
// It returns the failures of each property that has some.
func failures(t *testing.T, configs map[string]string, props string) (all [][]failure) {
	dir := t.TempDir()
	if _, err := (&conformance.Case{Configs: configs}).Load(t.Context(), dir); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "props.yaml")
	if err := os.WriteFile(path, []byte(fixture.WithoutInvariants(t, props)), 0o644); err != nil {
		t.Fatal(err)
	}
	var out, log bytes.Buffer
	code := cli.Run(t.Context(), []string{"verify", "--props", path, "--format", "json"}, &out, &log)
	var report struct {
		Properties []struct{ Failures []failure }
	}
	if err := json.Unmarshal(out.Bytes(), &report); err != nil || code != 1 {
		t.Fatalf("exit %d, %v: %s", code, err, &log)
	}
	for _, p := range report.Properties {
		if len(p.Failures) > 0 {
			all = append(all, p.Failures)
		}
	}
	if len(all) == 0 {
		t.Fatal("verify reports no failure")
	}
	return all
}

// sighting is where a live network has a witness.
type sighting struct {
	tables   map[string]*route.JSON // by router
	received map[netip.Addr]*route.JSON
}

// announceWitness has a neighbor announce the witness, or gives the router that originates it the route behind it.
func announceWitness(t *testing.T, configs map[string]string, f failure) sighting {
	start, c := f.Witness[0], &conformance.Case{Configs: configs}
	net, prefix := load(t, c), netip.MustParsePrefix(start.Route.Prefix)
	var routes []lab.Route
	if from, err := netip.ParseAddr(start.From); err == nil {
		c.Announcements = []conformance.Announcement{{From: from, Route: start.Route}}
	} else {
		routes = []lab.Route{{Router: start.From, Prefix: prefix}}
	}
	s := sighting{map[string]*route.JSON{}, map[netip.Addr]*route.JSON{}}
	err := inLab(t, net, func(l *lab.Lab) (err error) {
		err = observe(t.Context(), l, c)
		for _, r := range net.Routers {
			if err == nil {
				s.tables[r.Name], err = l.Best(r.Name, prefix)
			}
		}
		return err
	}, routes...)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range c.Received {
		if r.Route.Prefix == start.Route.Prefix {
			s.received[r.To] = &r.Route
		}
	}
	return s
}

// at returns what is at the place of a failure: in the router's table after an import, or at the neighbor after an export.
func (s sighting) at(net *network.Network, f failure) *route.JSON {
	if f.Check == "import" {
		return s.tables[f.Router]
	}
	for _, n := range net.Router(f.Router).Neighbors {
		if n.Name() == f.To || n.Peer != nil && n.Peer.Router.Name == f.To {
			return s.received[n.Address]
		}
	}
	return nil
}

// passes reports whether a router handles the witness.
func (f failure) passes(router string) bool {
	return router == f.Router || slices.ContainsFunc(f.Witness, func(h hop) bool { return h.From == router })
}

// way returns the files of those routers, without the sessions between them that the witness does not use.
// Speakers then play their other neighbors, so that no shorter way competes with the witness's.
func (f failure) way(net *network.Network, configs map[string]string) map[string]string {
	kept := map[string]string{}
	for _, r := range net.Routers {
		if !f.passes(r.Name) {
			continue
		}
		file := filepath.Base(r.Device.File.Path)
		kept[file] = configs[file]
		for _, n := range r.Neighbors {
			uses := func(h hop) bool {
				return h.From == r.Name && h.To == n.Peer.Router.Name || h.To == r.Name && h.From == n.Peer.Router.Name
			}
			if n.Peer != nil && f.passes(n.Peer.Router.Name) && !slices.ContainsFunc(f.Witness, uses) {
				kept[file] = regexp.MustCompile(`(?m)^ *neighbor `+regexp.QuoteMeta(n.Name())+` .*\n`).ReplaceAllString(kept[file], "")
			}
		}
	}
	return kept
}

func alike(a, b *route.JSON) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.Prefix == b.Prefix && slices.Equal(a.ASPath, b.ASPath) && slices.Equal(a.Communities, b.Communities)
}

// checkWitness announces a failure's witness into the network with the bug, where it must do what the
// report says, and into the one without, where it must not. A report may also say that a route is dropped.
func checkWitness(t *testing.T, net *network.Network, f failure, seen, cured sighting) {
	t.Helper()
	for _, h := range f.Witness {
		if table, isRouter := seen.tables[h.From]; isRouter && table == nil {
			t.Errorf("the witness does not reach %s", h.From)
		}
	}
	if got := seen.at(net, f); !alike(got, f.Output) {
		t.Errorf("%s at %s, to %s: the report says %+v, and FRR has %+v", f.Check, f.Router, f.To, f.Output, got)
	}
	if got := cured.at(net, f); alike(got, f.Output) {
		t.Errorf("%s at %s, to %s: with the bug fixed, FRR still has %+v", f.Check, f.Router, f.To, got)
	}
}

// checkWitnesses checks every failure, in the whole network.
func checkWitnesses(t *testing.T, buggy, fixed map[string]string, props string) {
	t.Parallel()
	net, sightings := load(t, &conformance.Case{Configs: buggy}), map[string][2]sighting{}
	for _, f := range slices.Concat(failures(t, buggy, props)...) {
		start, _ := json.Marshal(f.Witness[0]) // plain values cannot fail
		both, done := sightings[string(start)]
		if !done {
			both = [2]sighting{announceWitness(t, buggy, f), announceWitness(t, fixed, f)}
			sightings[string(start)] = both
		}
		checkWitness(t, net, f, both[0], both[1])
	}
}

// checkWays checks one failure of each property, on its way alone.
func checkWays(t *testing.T, buggy, fixed map[string]string, props string) {
	t.Parallel()
	net := load(t, &conformance.Case{Configs: buggy})
	for _, all := range failures(t, buggy, props) {
		// A route that is sent back along its way is refused as a loop, and leaves nothing to see.
		i := slices.IndexFunc(all, func(f failure) bool { return f.Check == "import" || !f.passes(f.To) })
		if i < 0 {
			t.Fatal("no failure can be seen")
		}
		f := all[i]
		checkWitness(t, net, f, announceWitness(t, f.way(net, buggy), f), announceWitness(t, f.way(net, fixed), f))
	}
}

func TestLiveWitnessesOfFigure1(t *testing.T) {
	needsDaemons(t)
	t.Parallel()
	read := func(name string) string {
		data, err := os.ReadFile(filepath.Join("../../../examples/figure1", name))
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	fixed := map[string]string{}
	for _, name := range []string{"R1.conf", "R2.conf", "R3.conf"} {
		fixed[name] = read("configs/" + name)
	}
	for _, bug := range []struct{ name, file, old, new string }{
		{"wrong-tag", "R1.conf", "set community 100:1", "set community 100:2"},
		{"communities-not-sent", "R1.conf", "next-hop-self", "next-hop-self\n  no neighbor MESH send-community"},
		{"export-permits", "R2.conf", "ISP2-OUT deny", "ISP2-OUT permit"},
		{"keeps-communities", "R3.conf", " set community none\n", ""},
		{"accepts-customer-prefixes", "R2.conf", "ISP2-IN deny", "ISP2-IN permit"},
	} {
		t.Run(bug.name, func(t *testing.T) {
			buggy := maps.Clone(fixed)
			buggy[bug.file] = fixture.Edit(t, fixed[bug.file], bug.old, bug.new)
			checkWitnesses(t, buggy, fixed, read("notransit.yaml"))
		})
	}
}

func TestLiveWitnessesOfGeneratedNetworks(t *testing.T) {
	needsDaemons(t)
	t.Parallel()
	for _, family := range []struct {
		name  string
		bugs  []testnets.Bug
		build func([]testnets.Bug) (*testnets.Network, error)
		check func(t *testing.T, buggy, fixed map[string]string, props string)
	}{
		{"mesh", testnets.MeshBugs, func(bugs []testnets.Bug) (*testnets.Network, error) { return testnets.Mesh(3, 1, bugs) }, checkWitnesses},
		{"wan", testnets.WANBugs, func(bugs []testnets.Bug) (*testnets.Network, error) {
			return testnets.WAN(testnets.WANSize{Regions: 2, RoutersPerRegion: 3, Peers: 1, DataCenters: 1}, testnets.FRR, 1, bugs)
		}, checkWitnesses},
		{"fattree", testnets.FatTreeBugs, func(bugs []testnets.Bug) (*testnets.Network, error) { return testnets.FatTree(4, bugs) }, checkWays},
	} {
		files := func(t *testing.T, bugs ...testnets.Bug) (map[string]string, string) {
			n, err := family.build(bugs)
			if err != nil {
				t.Fatal(err)
			}
			configs := map[string]string{}
			for _, r := range n.Routers {
				configs[r.File] = r.Text()
			}
			return configs, n.Props
		}
		for _, bug := range family.bugs {
			t.Run(family.name+"/"+string(bug), func(t *testing.T) {
				buggy, props := files(t, bug)
				fixed, _ := files(t)
				family.check(t, buggy, fixed, props)
			})
		}
	}
}

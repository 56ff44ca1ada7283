package junos_test

import (
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/config/junos"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func filesAt(t testing.TB, pattern ...string) (files []*source.File) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(pattern...))
	if len(paths) == 0 {
		t.Fatalf("no files match %v", pattern)
	}
	for _, path := range paths {
		file, err := source.Read(path)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, file)
	}
	return files
}

func load(t testing.TB, files []*source.File) *network.Network {
	t.Helper()
	var devices []*network.Device
	for _, file := range files {
		d, err := junos.Read(file)
		if err != nil {
			t.Fatal(err)
		}
		d.Name, devices = strings.TrimSuffix(filepath.Base(file.Path), ".cfg"), append(devices, d)
	}
	return network.New(devices, nil)
}

func TestPublicFilesLoad(t *testing.T) {
	load(t, filesAt(t, fixture.Corpus(t, "singles-vendor"), "configs/junos/*"))
	if n := load(t, filesAt(t, fixture.Corpus(t, "sonic-bgp-lab"), "configs/r01.cfg")); len(n.Unsupported) > 0 {
		t.Error(n.Unsupported)
	}
}

func TestInternet2(t *testing.T) {
	n := load(t, filesAt(t, fixture.Corpus(t, "internet2-2015"), "configs/*"))
	if len(n.Unsupported) > 0 {
		t.Error(n.Unsupported)
	}
	engine, solver := &symbolic.Engine{}, builtin.New()
	defer solver.Close()
	breaks := func(q *rm.Query) bool {
		formula, err := engine.Encode(t.Context(), q)
		if err != nil {
			t.Fatal(err)
		}
		found, err := formula.Satisfiable(t.Context(), solver)
		if err != nil {
			t.Fatal(err)
		}
		return found
	}
	untagged := &rm.Predicate{Cond: rm.Not{Cond: rm.Has(route.Communities, route.Community{11537, 888})}}
	public := &rm.Predicate{Cond: rm.Not{Cond: rm.InRanges(route.Prefix, route.OrLonger(netip.MustParsePrefix("10.0.0.0/8")))}}
	count := 0
	var leaks, martians []string
	for _, r := range n.Routers {
		count += len(r.Neighbors)
		for _, p := range r.Neighbors {
			if r.VRF != network.DefaultVRF || p.Kind != network.EBGP || !p.Address.Is4() {
				continue
			}
			if breaks(&rm.Query{Given: rm.Premises{Facts: r.Holds}, Function: rm.Function{Stages: [2]*rm.Policy{p.Export}, Session: p.Session}, Ensure: untagged}) {
				leaks = append(leaks, p.Name())
			}
			if breaks(&rm.Query{Function: rm.Function{Stages: [2]*rm.Policy{p.Import}, Session: p.Session}, Ensure: public}) {
				martians = append(martians, p.Name())
			}
		}
	}
	slices.Sort(leaks)
	want := strings.Fields("10.11.1.17 128.223.51.102 128.223.51.108 203.181.248.35 207.75.164.213 207.75.164.233")
	if count != 991 || !slices.Equal(leaks, want) || !slices.Equal(martians, want[:1]) {
		t.Errorf("got %d neighbors, the tag sent to %v, and 10/8 taken from %v", count, leaks, martians)
	}
}

// field is how "display json" gives a value.
type field []struct{ Data string }

func (f field) String() string {
	if len(f) == 0 {
		return ""
	}
	return f[0].Data
}

// recorded returns the routes that a router printed. Only a detailed listing has their communities.
func recorded(t *testing.T, path string) (routes []string) {
	t.Helper()
	var listing struct {
		Information []struct {
			Tables []struct {
				Routes []struct {
					Destination field `json:"rt-destination"`
					Length      field `json:"rt-prefix-length"`
					Entries     []struct {
						Path        field `json:"as-path"`
						LocalPref   field `json:"local-preference"`
						Communities []map[string]field
					} `json:"rt-entry"`
				} `json:"rt"`
			} `json:"route-table"`
		} `json:"route-information"`
	}
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.NewDecoder(strings.NewReader(string(data[slices.Index(data, '{'):]))).Decode(&listing)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, table := range listing.Information[0].Tables {
		for _, r := range table.Routes {
			for _, e := range r.Entries {
				words := []string{strings.TrimSuffix(r.Destination.String()+"/"+r.Length.String(), "/"), "lp=" + e.LocalPref.String()}
				words = append(words, slices.DeleteFunc(strings.Fields(e.Path.String()), func(w string) bool { _, ok := route.ParseASN(w); return !ok })...)
				for _, kinds := range e.Communities {
					for _, values := range kinds {
						for _, v := range values {
							words = append(words, strings.TrimPrefix(v.Data, "large:"))
						}
					}
				}
				routes = append(routes, summary(routeOf(t, strings.Join(words, " ")), true))
			}
		}
	}
	return routes
}

func summary(r route.Route, detailed bool) string {
	text := r.Text(route.Prefix) + " " + r.Text(route.LocalPref) + " " + r.Text(route.ASPath)
	for _, a := range communityKinds {
		if detailed && len(r.Communities(a)) > 0 {
			text += r.Text(a)
		}
	}
	return text
}

// flood records each route that can arrive at each router, and whether it does so however the doubts go.
func flood(r *network.Router, s rm.State, sure bool, arrive func(*network.Router, rm.State, bool)) {
	for _, e := range r.Out {
		if e.Receiver == nil {
			continue
		}
		sent, withheld := results(s, e.Sender.Session, e.Sender.Export)
		for _, wire := range sent {
			taken, refused := results(wire, e.Receiver.Session, e.Receiver.Import)
			for _, held := range taken {
				certain := sure && !withheld && !refused && len(sent) == 1 && len(taken) == 1
				if arrive(e.Receiver.Router, held, certain); held.Unknowns[route.ASPath] == nil {
					flood(e.Receiver.Router, held, certain, arrive)
				}
			}
		}
	}
}

// The labs have no cycles, so a router's table holds every route that reaches it.
func TestLabsAgreeWithRealRouters(t *testing.T) {
	corpus := fixture.Corpus(t, "batfish-lab-validation")
	for lab := range strings.FieldsSeq(`as_path_acl community_delete cross_term_match policy_chain_visibility private_asn rmw_localpref
		then_action_conflicts undefined_prefix_list_import undefined_prefix_list_export`) {
		t.Run(lab, func(t *testing.T) {
			n := load(t, filesAt(t, corpus, "configs", "junos_"+lab, "*"))
			for _, target := range n.Routers {
				listings, _ := filepath.Glob(filepath.Join(corpus, "expected", "junos_"+lab, target.Name, "show_route_protocol_bgp*json.txt"))
				for _, listing := range listings {
					compareTable(t, n, target, recorded(t, listing), strings.Contains(listing, "detail"))
				}
			}
		})
	}
}

func compareTable(t *testing.T, n *network.Network, target *network.Router, table []string, detailed bool) {
	t.Helper()
	var possible, unsure []string
	arrive := func(r *network.Router, s rm.State, certain bool) {
		switch text := summary(s.Route, detailed); {
		case r != target:
		case s.Unknowns[route.ASPath] != nil:
			unsure = append(unsure, s.Route.Text(route.Prefix))
		case certain && !slices.Contains(table, text):
			t.Errorf("%s did not have %s", r.Name, text)
		default:
			possible = append(possible, text)
		}
	}
	for _, r := range n.Routers {
		for _, o := range r.Origins {
			if o.Statements == nil {
				continue
			}
			for _, e := range o.Statements.Entries {
				made, dropped := results(rm.State{Route: route.New(e.Block)}, rm.Session{}, o.Policy)
				for _, s := range made {
					flood(r, s, !dropped, arrive)
				}
			}
		}
	}
	for _, text := range table {
		if !slices.Contains(possible, text) && !slices.Contains(unsure, strings.Fields(text)[0]) {
			t.Errorf("%s had %s, which the model rules out", target.Name, text)
		}
	}
}

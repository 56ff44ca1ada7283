package testnets

import (
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/run"
)

var (
	smallWAN    = WANSize{Regions: 2, RoutersPerRegion: 4, Peers: 3, Customers: 1, DataCenters: 2}
	smallestWAN = WANSize{Regions: 2, RoutersPerRegion: 3, Peers: 1, Customers: 0, DataCenters: 1}
	wanSyntaxes = []Syntax{FRR, Junos}
)

func generateWAN(t *testing.T, size WANSize, syntax Syntax, bugs ...Bug) *Network {
	t.Helper()
	n, err := WAN(size, syntax, 1, bugs)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func loadWAN(t *testing.T, n *Network) (*network.Network, []*invariants.Property) {
	t.Helper()
	dir := t.TempDir()
	if err := n.Write(dir); err != nil {
		t.Fatal(err)
	}
	file, err := invariants.Open(filepath.Join(dir, PropsFile))
	if err != nil {
		t.Fatal(err)
	}
	net, err := config.Load(t.Context(), file.Configs)
	if err != nil {
		t.Fatal(err)
	}
	if notes := slices.Concat(net.Unsupported, net.Warnings); len(notes) > 0 {
		t.Fatalf("%s: %s", notes[0].Pos, notes[0].Message)
	}
	properties, err := file.Bind(net)
	if err != nil {
		t.Fatal(err)
	}
	return net, properties
}

// failingEdges returns, for each property that fails, the edges where it does.
func failingEdges(t *testing.T, net *network.Network, properties []*invariants.Property) map[string][]string {
	t.Helper()
	failing := map[string][]string{}
	for _, result := range run.Verify(t.Context(), net, properties, run.Options{}).Results {
		name := result.Property.Name
		for _, f := range result.Findings {
			if f.Status != verdict.Failed || f.Edge == nil {
				t.Fatalf("%s: the %s check at %s is %s: %v", name, f.Kind, f.Router.Name, f.Status, f.Reasons)
			}
			failing[name] = append(failing[name], f.Edge.String())
		}
	}
	for name, edges := range failing {
		slices.Sort(edges)
		failing[name] = slices.Compact(edges)
	}
	return failing
}

func TestWANIsProved(t *testing.T) {
	for _, syntax := range wanSyntaxes {
		t.Run(string(syntax), func(t *testing.T) {
			t.Parallel()
			net, properties := loadWAN(t, generateWAN(t, smallWAN, syntax))
			if want := 11 + 2*(1+2*3); len(properties) != want {
				t.Errorf("there are %d properties, want %d", len(properties), want)
			}
			if failing := failingEdges(t, net, properties); len(failing) > 0 {
				t.Errorf("failures: %v", failing)
			}
		})
	}
}

func TestWANHasTheSameSessionsInBothSyntaxes(t *testing.T) {
	sessions := map[Syntax][]string{}
	for _, syntax := range wanSyntaxes {
		n := generateWAN(t, smallWAN, syntax)
		net, _ := loadWAN(t, n)
		for _, r := range net.Routers {
			for _, x := range r.Neighbors {
				sessions[syntax] = append(sessions[syntax], fmt.Sprintln(r.Name, x.Name(), x.AS, x.Group, x.Description, x.Peer != nil))
			}
		}
		if slices.Sort(sessions[syntax]); len(sessions[syntax]) != n.Sessions {
			t.Errorf("%s: read %d sessions, want %d", syntax, len(sessions[syntax]), n.Sessions)
		}
	}
	if !slices.Equal(sessions[FRR], sessions[Junos]) {
		t.Errorf("FRR has\n%s\nand Junos has\n%s", sessions[FRR], sessions[Junos])
	}
}

func TestWANBugsAreFoundAtTheirSessionsAlone(t *testing.T) {
	broken := func(p Planted) *regexp.Regexp {
		region, _, _ := strings.Cut(p.Router, "-")
		return regexp.MustCompile(map[Bug]string{
			AdHocPathFilter: "^no-reserved-as-from-peers$", OddEdgeFilter: "^no-bogon-from-peers$", WrongCommunity: "^" + region + "-",
		}[p.Bug])
	}
	for _, syntax := range wanSyntaxes {
		for _, c := range []struct {
			bugs     []Bug
			sessions int
		}{
			{[]Bug{AdHocPathFilter}, 3},
			{[]Bug{OddEdgeFilter}, smallWAN.Peers},
			{[]Bug{WrongCommunity}, smallWAN.DataCenters},
			{WANBugs, 3 + smallWAN.Peers + smallWAN.DataCenters},
		} {
			t.Run(fmt.Sprint(syntax, c.bugs), func(t *testing.T) {
				t.Parallel()
				n := generateWAN(t, smallWAN, syntax, c.bugs...)
				if len(n.Planted) != c.sessions {
					t.Errorf("planted %v, want %d sessions", n.Planted, c.sessions)
				}
				net, properties := loadWAN(t, n)
				want := map[string][]string{}
				for _, property := range properties {
					for _, p := range n.Planted {
						if broken(p).MatchString(property.Name) {
							want[property.Name] = append(want[property.Name], p.Neighbor+" -> "+p.Router)
						}
					}
					slices.Sort(want[property.Name])
				}
				if got := failingEdges(t, net, properties); !maps.EqualFunc(got, want, slices.Equal) {
					t.Errorf("failures:\n%v\nwant:\n%v", got, want)
				}
			})
		}
	}
}

// edit replaces the first occurrence of a text.
type edit struct{ before, after string }

func TestEveryWANPropertyCanFail(t *testing.T) {
	type change struct {
		properties, router string // a pattern, and the router to change
		frr, junos         edit
	}
	both := func(properties, before, after string) change {
		return change{properties, "r01-edge1", edit{before, after}, edit{before, after}}
	}
	changes := []change{
		both("no-bogon-", "192.0.2.0/24", "192.0.3.0/24"),
		both("no-reused-prefix-", "172.16.0.0/12", "172.16.0.0/13"),
		both("no-own-prefix-", "198.18.0.0/15", "198.18.0.0/16"),
		both("no-link-prefix-", "100.64.0.0/10", "100.64.0.0/11"),
		both("no-default-route-", "0.0.0.0/0", "0.0.0.0/1"),
		both("no-reserved-as-", "23456", "23465"),
		both("no-transit-as-", "3356", "3365"),
		both("no-high-preference-", "local-preference 100", "local-preference 101"),
		{"no-long-prefix-", "r01-edge1", edit{"ge 25", "ge 26"}, edit{"/25-", "/26-"}},
		{"no-long-path-", "r01-edge1", edit{"{40}", "{41}"}, edit{"{41,}", "{42,}"}},
		{"no-forged-community-", "r01-edge1",
			edit{"set community 64500:100", "set community 64500:100 additive"}, edit{"community set PEER", "community add PEER"}},
	}
	for region, other := range map[string]string{"r01": "r02", "r02": "r01"} {
		changes = append(changes, change{region + "-reused-stays-inside", other + "-core1",
			edit{" match community REGION\n", ""}, edit{"community REGION;", ""}})
		for _, role := range []string{"core1", "core2", "edge1"} {
			changes = append(changes, change{region + "-.*-reaches-" + role, region + "-" + role,
				edit{"FROM-WAN permit 10", "FROM-WAN deny 10"}, edit{"accept;", "reject;"}})
		}
	}
	for _, syntax := range wanSyntaxes {
		_, unbroken := loadWAN(t, generateWAN(t, smallestWAN, syntax))
		for _, c := range changes {
			picked := regexp.MustCompile("^" + c.properties)
			isPicked := func(p *invariants.Property) bool { return picked.MatchString(p.Name) }
			unbroken = slices.DeleteFunc(unbroken, isPicked)
			t.Run(string(syntax)+" "+c.properties, func(t *testing.T) {
				t.Parallel()
				n := generateWAN(t, smallestWAN, syntax)
				r := &n.Routers[slices.IndexFunc(n.Routers, func(r Router) bool { return r.File == c.router+".conf" })]
				e, text := map[Syntax]edit{FRR: c.frr, Junos: c.junos}[syntax], r.Text()
				r.Text = func() string { return strings.Replace(text, e.before, e.after, 1) }
				net, properties := loadWAN(t, n)
				properties = slices.DeleteFunc(properties, func(p *invariants.Property) bool { return !isPicked(p) })
				failing := failingEdges(t, net, properties)
				for _, p := range properties {
					elsewhere := func(edge string) bool { return !strings.HasSuffix(edge, " -> "+c.router) }
					if edges := failing[p.Name]; len(edges) == 0 || slices.ContainsFunc(edges, elsewhere) {
						t.Errorf("%s fails at %v, want edges into %s", p.Name, edges, c.router)
					}
				}
			})
		}
		for _, p := range unbroken {
			t.Errorf("no change breaks %s", p.Name)
		}
	}
}

func TestWANRefusesBadArguments(t *testing.T) {
	crowded := smallWAN
	crowded.Peers = 501
	for _, c := range []struct {
		size   WANSize
		syntax Syntax
		bugs   []Bug
		want   string
	}{
		{WANSize{}, FRR, nil, "from 2 to 99 regions"},
		{crowded, FRR, nil, "from 1 to 500 peers"},
		{smallWAN, "ios", nil, `no syntax "ios"`},
		{smallWAN, FRR, []Bug{Leak}, `no bug "leak"`},
	} {
		if _, err := WAN(c.size, c.syntax, 1, c.bugs); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got error %v, want %q", err, c.want)
		}
	}
}

func TestDigitPatternsMatchTheirRangeAlone(t *testing.T) {
	for _, r := range []asRange{{1, 9}, {7, 1234}, {100, 999}, {496, 1071}, {1990, 2000}} {
		re := regexp.MustCompile("^(" + strings.Join(digitPatterns(r), "|") + ")$")
		for n := range 3000 {
			if want := r.first <= n && n <= r.last; re.MatchString(fmt.Sprint(n)) != want {
				t.Fatalf("%s, for %s, is wrong about %d", re, r, n)
			}
		}
	}
}

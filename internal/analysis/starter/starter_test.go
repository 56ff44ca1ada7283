package starter_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/starter"
	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// draft drafts a network's file, and checks that it binds to the properties that it says it has.
func draft(t *testing.T, net *network.Network, options starter.Options) (*starter.Draft, []*invariants.Property) {
	t.Helper()
	options.Configs = "configs"
	d, err := starter.New(net, options)
	if err != nil {
		t.Fatal(err)
	}
	properties, err := fixture.Bind(net, d.Text)
	if err != nil {
		t.Fatalf("%v, in:\n%s", err, d.Text)
	}
	if !slices.EqualFunc(properties, d.Properties, func(p *invariants.Property, name string) bool { return p.Name == name }) {
		t.Errorf("the file does not have just %v:\n%s", d.Properties, d.Text)
	}
	return d, properties
}

// checkedEdges returns the edges that a property is about.
func checkedEdges(net *network.Network, properties []*invariants.Property, name string) (edges []string) {
	for _, p := range properties {
		for _, e := range net.Edges {
			if p.Name == name && p.At.Edge(e) != invariants.No {
				edges = append(edges, e.String())
			}
		}
	}
	slices.Sort(edges)
	return edges
}

const border = `
-- r.conf --
frr defaults datacenter
router bgp 100
 neighbor CUSTOMERS peer-group
 neighbor EXT peer-group
 neighbor 192.0.2.1 remote-as 1
 neighbor 192.0.2.1 description Transit via Example
 neighbor 192.0.2.2 remote-as 2
 neighbor 192.0.2.2 peer-group EXT
 neighbor 192.0.2.2 description IX peering
 neighbor 192.0.2.3 remote-as 3
 neighbor 192.0.2.3 peer-group EXT
 neighbor 192.0.2.3 description IX peering
 neighbor 192.0.2.4 remote-as 4
 neighbor 192.0.2.4 peer-group EXT
 neighbor 192.0.2.4 description a customer
 neighbor 192.0.2.5 remote-as 65005
 neighbor 192.0.2.5 peer-group CUSTOMERS
 neighbor 192.0.2.6 remote-as 6
 neighbor 192.0.2.7 remote-as 65007
 neighbor 192.0.2.8 remote-as 100
 address-family ipv4 unicast
  network 20.0.0.0/16
  network 20.0.1.0/24
  network 10.0.0.0/8
  aggregate-address 30.0.0.0/8
router bgp 100 vrf red
 neighbor 192.0.2.9 remote-as 1
`

func TestRolesDecideWhatIsChecked(t *testing.T) {
	for name, edits := range map[string][]string{
		"as written":            nil,
		"an AS that is not set": {"remote-as 6\n", "remote-as external\n"},
		"a listen range":        {" neighbor 192.0.2.8", " neighbor CUSTOMERS remote-as 65005\n bgp listen range 192.0.2.0/24 peer-group CUSTOMERS\n neighbor 192.0.2.8"},
		"odd text":              {"EXT peer-group", "E[X]T*: peer-group", "group EXT", "group E[X]T*:", "group EXT", "group E[X]T*:", "group EXT", "group E[X]T*:", "Example", "\"}\u2028\u0085properties: [\x1b"},
	} {
		t.Run(name, func(t *testing.T) {
			net := fixture.Load(t, fixture.Folder(t, fixture.Edit(t, border, edits...)))
			d, properties := draft(t, net, starter.Options{})
			if got, want := checkedEdges(net, properties, "no-transit"), []string{"r -> 192.0.2.1", "r -> 192.0.2.2", "r -> 192.0.2.3"}; !slices.Equal(got, want) {
				t.Errorf("no-transit is checked at %v:\n%s", got, d.Text)
			}
			if got := checkedEdges(net, properties, "no-bogons-out"); !slices.Contains(got, "r -> 192.0.2.6") || slices.Contains(got, "r -> 192.0.2.7") {
				t.Errorf("no-bogons-out is checked at %v", got)
			}
			if want := "own_prefixes:\n    - 20.0.0.0/16 le 32\n    - 30.0.0.0/8 le 32\n\n"; !strings.Contains(d.Text, want) {
				t.Errorf("other prefixes are taken for ours:\n%s", d.Text)
			}
		})
	}
}

func TestWhatIsCommentedOutCanBeTurnedOn(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, border))
	d, before := draft(t, net, starter.Options{})
	after, err := fixture.Bind(net, strings.NewReplacer("# - {", "- {", "YOUR_PREFIXES", "20.0.0.0/16").Replace(d.Text))
	if err != nil || len(after) <= len(before) {
		t.Errorf("%d properties became %d: %v", len(before), len(after), err)
	}
}

func TestAnotherVRFCanBeAskedFor(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, border))
	_, properties := draft(t, net, starter.Options{VRF: "red"})
	if got := checkedEdges(net, properties, "no-bogons-out"); !slices.Equal(got, []string{"r/red -> 192.0.2.9"}) {
		t.Errorf("checked at %v", got)
	}
}

func TestANetworkWithoutNeighborsStillHasAProperty(t *testing.T) {
	d, _ := draft(t, fixture.Load(t, fixture.Folder(t, "-- r.conf --\nfrr defaults datacenter\nrouter bgp 100\n")), starter.Options{})
	if !slices.Equal(d.Properties, []string{"no-martians"}) {
		t.Error(d.Properties)
	}
}

func TestOneASOfSeveralIsOurs(t *testing.T) {
	net := fixture.Load(t, filepath.Join(fixture.Corpus(t, "batfish-example"), "configs"))
	d, properties := draft(t, net, starter.Options{})
	if !strings.Contains(d.Text, "Guess: the neighbors on 4 sessions send only what their configurations here allow") {
		t.Errorf("nothing says that proofs rest on the neighbors' configurations:\n%s", d.Text)
	}
	if got := checkedEdges(net, properties, "no-bogons-out"); !slices.Equal(got, []string{"as2border1 -> as1border1", "as2border2 -> as3border1"}) {
		t.Errorf("by default, checked at %v", got)
	}
	_, properties = draft(t, net, starter.Options{AS: 3})
	if got := checkedEdges(net, properties, "no-bogons-out"); !slices.Equal(got, []string{"as3border1 -> as2border2", "as3border2 -> as1border2"}) {
		t.Errorf("for AS 3, checked at %v", got)
	}
}

// Each folder and each file of the corpus that can be read as a network is one.
func TestEveryPublicNetworkGetsAFileThatBinds(t *testing.T) {
	drafted := 0
	err := filepath.WalkDir(fixture.Corpus(t, ""), func(path string, entry os.DirEntry, err error) error {
		if err != nil || !strings.Contains(path, "configs") || !entry.IsDir() && strings.Contains(path, "internet2") {
			return err
		}
		if net, unreadable := config.Load(t.Context(), path); unreadable == nil && len(net.Routers) > 0 {
			drafted++
			t.Run(path, func(t *testing.T) { draft(t, net, starter.Options{}) })
		}
		return nil
	})
	if err != nil || drafted == 0 {
		t.Errorf("%d networks: %v", drafted, err)
	}
}

package scenario_test

import (
	"bytes"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/trace/rpki"
	"github.com/lightyear-bgp/lightyear/internal/trace/scenario"
)

// testdata/record.sh made these dumps with BIRD 2.0.12 and FRR 8.4.4, and says what the sender announced.
// FRR writes no extended communities, and lists the two paths to 203.0.113.0/24 in the other order.
func TestTheDumpsOfRealDaemonsAreRead(t *testing.T) {
	net := fixture.Load(t, fixture.Folder(t, `-- r.conf --
frr defaults datacenter
router bgp 64500
 neighbor 192.0.2.1 remote-as 64501
 neighbor 2001:db8::1 remote-as 64501
`))
	const warnings = `
f: further paths of add-path left out, since a neighbor announces only its first route: 1
f: routes left out, since the router that wrote the dump made them itself: 1`
	for name, want := range map[string]string{
		"bird": `192.0.2.1>r {198.51.100.0/24,as_path:[64501,4200000000],communities:[64500:1,64501:10],large_communities:[64501:1:2],` +
			`ext_communities:[rt:64501:3],med:7,local_pref:100,next_hop:192.0.2.77}
192.0.2.1>r {203.0.113.0/24,as_path:[64501,64998],communities:[64500:1],local_pref:100,next_hop:192.0.2.79}
2001:db8::1>r {2001:db8:1::/48,as_path:[64501,64999],local_pref:100,next_hop:2001:db8::99}`,
		"frr": `192.0.2.1>r {198.51.100.0/24,as_path:[64501,4200000000],communities:[64500:1,64501:10],large_communities:[64501:1:2],` +
			`med:7,next_hop:192.0.2.77}
192.0.2.1>r {203.0.113.0/24,as_path:[64501,64996,64997],communities:[64500:1],next_hop:192.0.2.78}
2001:db8::1>r {2001:db8:1::/48,as_path:[64501,64999],next_hop:2001:db8::99}`,
	} {
		data, err := os.ReadFile("testdata/" + name + ".mrt")
		if err != nil {
			t.Fatal(err)
		}
		if got := read(t, net, "", data); got != want+warnings {
			t.Errorf("%s:\n%s", name, got)
		}
	}
}

func TestANeighborBorrowsFromTheFirstPeerOfItsASThatHasRoutes(t *testing.T) {
	peers := fixture.MRTIndex(fixture.MRTPeer{Address: "203.0.113.1", AS: 20}, fixture.MRTPeer{Address: "203.0.113.2", AS: 20},
		fixture.MRTPeer{Address: "203.0.113.3", AS: 20})
	from := func(peer uint16) fixture.MRTEntry {
		return fixture.MRTEntry{Peer: peer, Attributes: fixture.PathAttribute(20, 100+uint32(peer))}
	}
	data := slices.Concat(peers, fixture.MRTRoutes(v4, from(2)), fixture.MRTRoutes(netip.MustParsePrefix("10.2.0.0/16"), from(1), from(2)))
	const want = "192.0.2.2>edge-2 {10.2.0.0/16,as_path:[20,101]}\nf: routes left out, since their peer is no external neighbor: 2"
	if got := read(t, load(t), "", data); got != want {
		t.Error(got)
	}
}

func TestADumpsRoutesAreValidatedAndSilentNeighborsAreNamed(t *testing.T) {
	r, _ := scenario.NewReader(load(t), "")
	r.ROAs = &rpki.Table{}
	roas := &source.File{Text: "ASN,IP Prefix,Max Length\nAS4200000000,10.1.0.0/16,16\nAS6,2001:db8::/32,48\n"}
	if err := r.ROAs.Read(roas); err != nil {
		t.Fatal(err)
	}
	if err := r.Read(t.Context(), "f", bytes.NewReader(dump)); err != nil {
		t.Fatal(err)
	}
	// The second path ends in the set {5, 6}, so it has no origin.
	if got := r.Announcements[0].Route.Text(route.RPKI) + " " + r.Announcements[1].Route.Text(route.RPKI); got != "valid invalid" {
		t.Errorf("the routes are %s", got)
	}
	r.Finish()
	got := r.Warnings[len(r.Warnings)-1].Message
	if !strings.Contains(got, "no route to these neighbors") || !strings.Contains(got, "192.0.2.1 at edge-2") || strings.Contains(got, "192.0.2.2") {
		t.Error(got)
	}
}

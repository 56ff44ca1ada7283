package scenario_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/trace/scenario"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

const routers = `-- edge-1.conf --
frr defaults datacenter
interface e
 ip address 10.0.0.1/24
router bgp 1
 neighbor 10.0.0.2 remote-as 1
 neighbor 192.0.2.1 remote-as 10
 neighbor 2001:db8::1 remote-as 10
 neighbor G peer-group
 neighbor G remote-as 30
 bgp listen range 198.51.100.0/24 peer-group G
-- edge-2.conf --
frr defaults datacenter
interface e
 ip address 10.0.0.2/24
router bgp 1
 neighbor 10.0.0.1 remote-as 1
 neighbor 192.0.2.1 remote-as 10
 neighbor 192.0.2.2 remote-as 20
`

func load(t testing.TB) *network.Network { return fixture.Load(t, fixture.Folder(t, routers)) }

// read returns a line for each announcement and warning of a file, or its error.
func read(t *testing.T, net *network.Network, from string, data []byte) string {
	r, err := scenario.NewReader(net, from)
	if err == nil {
		err = r.Read(t.Context(), "f", bytes.NewReader(data))
	}
	if err != nil {
		return err.Error()
	}
	var lines []string
	for _, a := range r.Announcements {
		text, _ := json.Marshal(a.Route.JSON(route.AttrsOf(route.NextHop)))
		short := strings.NewReplacer(`"prefix":`, "", `"`, "", `,"communities":[]`, "", `,"large_communities":[]`, "", `,"origin":"igp"`, "", `,"next_hop":"0.0.0.0"`, "")
		lines = append(lines, fmt.Sprint(a.From.Name(), ">", a.From.Router.Name, " ", short.Replace(string(text))))
	}
	for _, w := range source.Sorted(r.Warnings) {
		lines = append(lines, w.String())
	}
	return strings.Join(lines, "\n")
}

var texts = [][2]string{
	{"- {from: AS20, prefix: 10.1.0.0/16}", "192.0.2.2>edge-2 {10.1.0.0/16,as_path:[20]}"},
	{"from: 192.0.2.2\nprefix: 10.1.0.0/16\nas_path: []", "192.0.2.2>edge-2 {10.1.0.0/16,as_path:[]}"},
	{`{"announcements": [{"from": "AS20", "route": {"prefix": "10.1.0.0/16", "as_path": [7], "med": null, "large_communities": ["1:2:3"]}}]}`,
		"192.0.2.2>edge-2 {10.1.0.0/16,as_path:[7],large_communities:[1:2:3]}"},
	{"- {from: 192.0.2.1, prefix: 10.1.0.0/16, as_path: 10 1.2, communities: [100:30, no-export], med: 010, origin: EGP}",
		"192.0.2.1>edge-1 {10.1.0.0/16,as_path:[10,65538],communities:[100:30,65535:65281],med:10,origin:egp}\n" +
			"192.0.2.1>edge-2 {10.1.0.0/16,as_path:[10,65538],communities:[100:30,65535:65281],med:10,origin:egp}"},
	{"- {from: 192.0.2.1, to: edge-2, prefix: [10.1.0.0/16, 10.2.0.0/16]}", "192.0.2.1>edge-2 {10.1.0.0/16,as_path:[10]}\n192.0.2.1>edge-2 {10.2.0.0/16,as_path:[10]}"},
	{"- {from: 198.51.100.7, prefix: 10.1.0.0/16}", "198.51.100.7>edge-1 {10.1.0.0/16,as_path:[30]}"},
	{"[]", ""},

	{"", "f:1: the file is empty"},
	{"- prefix: 10.1.0.0/16", `f:1:3: an announcement needs "from": an external neighbor's address or interface, or AS64501`},
	{"- from: AS20", `f:1:3: an announcement needs "prefix"`},
	{"- from: edge-1\n  prefix: 10.1.0.0/16", "f:1:9: from: edge-1 is a router of the network, and an announcement starts at an external neighbor"},
	{"- from: AS20\n  to: edge-1\n  prefix: 10.1.0.0/16", `f:2:7: to: no router named edge-1 has a session with AS20; did you mean "edge-2"?`},
	{"- from: AS20\n  prefix: 10.1.0.1/16", "f:2:11: prefix: 10.1.0.1/16 has host bits set; did you mean 10.1.0.0/16?"},
	{"- from: AS20\n  prefix: 10.1.0.0/16\n  aspath: [1]", `f:3:3: unknown key "aspath" in an announcement; did you mean "as_path"?`},
	{"- from: AS20\n  prefix: 10.1.0.0/16\n  as_path: [1, x]", `f:3:16: as_path: "x" is not an AS number`},
	{"- from: AS20\n  prefix: 10.1.0.0/16\n  med: -1", `f:3:8: med: "-1" is not a number from 0 to 4294967295`},
	{"- from: AS20\n  prefix: 10.1.0.0/16\n  withdraw: maybe", "f:3:13: withdraw is true or false"},
	{"- from: AS20\n  prefix: 2001:db8::/32\n  next_hop: 10.0.0.1", "f:2:11: 2001:db8::/32 cannot have the IPv4 next hop 10.0.0.1"},
	{"\x1f\x8b\x08abc", "f: the compressed file is damaged in its header: unexpected EOF"},
	{"BZh9xxxx", "f: the compressed file is damaged after 0 bytes of its content: unexpected EOF"},
	{"\x00\x01\x02", "f: this is neither text nor an MRT table dump, plain or compressed with gzip or bzip2"},
}

func TestAnnouncementsInYAMLAndJSON(t *testing.T) {
	net := load(t)
	for _, c := range texts {
		if got := read(t, net, "", []byte(c[0])); got != c[1] {
			t.Errorf("%q:\n got %s\nwant %s", c[0], got, c[1])
		}
	}
	if got, want := read(t, net, "AS20", []byte("- prefix: 10.1.0.0/16")), texts[0][1]; got != want {
		t.Errorf("with --from: %s, want %s", got, want)
	}
}

var (
	v4, v6  = netip.MustParsePrefix("10.1.0.0/16"), netip.MustParsePrefix("2001:db8:1::/48")
	v6Hop   = netip.MustParseAddr("2001:db8::9").AsSlice()
	index   = fixture.MRTIndex(fixture.MRTPeer{Address: "203.0.113.9", AS: 99}, fixture.MRTPeer{Address: "2001:db8::1", AS: 10}, fixture.MRTPeer{Address: "203.0.113.1", AS: 20})
	stray   = fixture.MRTEntry{Attributes: fixture.PathAttribute(99, 7)}
	entries = slices.Concat(
		fixture.MRTRoutes(v4, stray, fixture.MRTEntry{Peer: 2, Attributes: slices.Concat(
			fixture.Attribute(0x40, 1, 2), fixture.PathAttribute(20, 4200000000), fixture.Attribute(0x40, 3, 203, 0, 113, 1), fixture.Attribute(0x80, 4, 0, 0, 0, 5),
			fixture.Attribute(0xc0, 8, 0, 20, 0, 1), fixture.Attribute(0xc0, 16, 0, 2, 0, 20, 0, 0, 0, 3, 1, 3, 192, 0, 2, 1, 0, 4), fixture.Attribute(0xc0, 32, fixture.Words(1, 2, 3)...))}),
		fixture.MRTRoutes(v6, fixture.MRTEntry{Peer: 1, Attributes: slices.Concat(
			fixture.Attribute(0x40, 2, slices.Concat([]byte{2, 1}, fixture.Words(10), []byte{1, 2}, fixture.Words(5, 6))...), fixture.Attribute(0x80, 14, append([]byte{16}, v6Hop...)...))}),
		fixture.MRTRecord(13, 3, nil))
	dump = slices.Concat(index, entries)
)

func gzipped(t testing.TB, data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(data); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

func TestADumpIsReadPlainOrCompressed(t *testing.T) {
	bzipped, err := os.ReadFile("testdata/dump.bz2")
	if err != nil {
		t.Fatal(err)
	}
	const want = `192.0.2.2>edge-2 {10.1.0.0/16,as_path:[20,4200000000],communities:[20:1],large_communities:[1:2:3],ext_communities:[rt:20:3,soo:192.0.2.1:4],med:5,origin:incomplete}
2001:db8::1>edge-1 {2001:db8:1::/48,as_path:[10,5,6],next_hop:2001:db8::9}
f: records left out, since they are not about IPv4 or IPv6 unicast routes: 1
f: routes left out, since their peer is no external neighbor: 1
f: routes with an AS set, whose members are taken as a part of the path: 1`
	for name, data := range map[string][]byte{"plain": dump, "gzip": gzipped(t, dump), "bzip2": bzipped} {
		if got := read(t, load(t), "", data); got != want {
			t.Errorf("%s:\n%s", name, got)
		}
	}
}

func TestOneNeighborAnnouncesAWholeDump(t *testing.T) {
	got := read(t, load(t), "192.0.2.2", dump)
	if want := "192.0.2.2>edge-2 {10.1.0.0/16,as_path:[20,99,7]}\n192.0.2.2>edge-2 {2001:db8:1::/48,as_path:[20,10,5,6]}\nf:"; !strings.HasPrefix(got, want) {
		t.Error(got)
	}
}

// Some collectors write the whole attribute, where RFC 6396 has only the next hop.
func TestARouteWithAnUnabridgedNextHopIsRead(t *testing.T) {
	whole := slices.Concat([]byte{0, 2, 1, 16}, v6Hop, []byte{0, 48}, v6.Addr().AsSlice()[:6])
	data := slices.Concat(index, fixture.MRTRoutes(v6, fixture.MRTEntry{Peer: 1, Attributes: slices.Concat(fixture.Attribute(0x80, 14, whole...), fixture.PathAttribute(10))}))
	if got, want := read(t, load(t), "", data), "2001:db8::1>edge-1 {2001:db8:1::/48,as_path:[10],next_hop:2001:db8::9}"; got != want {
		t.Error(got)
	}
}

func TestADamagedDumpGetsItsPosition(t *testing.T) {
	second := fmt.Sprintf("f: record 2, at byte %d: ", len(index))
	route := func(peer uint16, attributes []byte) []byte {
		return slices.Concat(index, fixture.MRTRoutes(v4, fixture.MRTEntry{Peer: peer, Attributes: attributes}))
	}
	packed := gzipped(t, dump)
	for _, c := range []struct {
		data []byte
		want string
	}{
		{dump[:len(index)+5], second + "the file ends in the middle of it"},
		{dump[:len(index)+20], second + "the file ends in the middle of it"},
		{packed[:len(packed)-4], fmt.Sprintf("f: record 5, at byte %d: the file ends in the middle of it", len(dump))},
		{slices.Concat(index, fixture.MRTRecord(13, 2, []byte{0, 0, 0, 0, 8, 10})), second + "it is damaged: it is shorter than its fields say"},
		{slices.Concat(index, fixture.Words(0, 13<<16|2, 1<<31)), second + "its length of 2147483648 bytes cannot be right"},
		{slices.Concat(index, fixture.MRTRecord(99, 1, nil)), second + "its type 99 is not that of a table dump"},
		{route(7, nil), second + "10.1.0.0/16 is from peer 7, and the index before it has 3 peers"},
		{route(2, fixture.Attribute(0x40, 1, 9)), second + "10.1.0.0/16: its origin 9 is not known"},
		{route(2, fixture.Attribute(0x40, 2, 2, 9, 1)), second + "it is damaged: "},
		{route(0, nil), "f: no route of this dump is from a peer with the address or the AS of an external neighbor; say with --from which neighbor announces it"},
		{entries, "f: record 1, at byte 0: 10.1.0.0/16 is from peer 0, and the index before it has 0 peers"},
		{fixture.MRTRecord(16, 4, nil), "f: record 1, at byte 0: it logs a BGP message, and a table dump is needed"},
	} {
		if got := read(t, load(t), "", c.data); !strings.HasPrefix(got, c.want) {
			t.Errorf("got %s\nwant %s", got, c.want)
		}
	}
}

func TestFailures(t *testing.T) {
	net := load(t)
	for word, want := range map[string]string{
		"edge-1":              "edge-1",
		"AS10":                "192.0.2.1>edge-1 2001:db8::1>edge-1 192.0.2.1>edge-2",
		"edge-1 -> edge-2":    "10.0.0.2>edge-1 10.0.0.1>edge-2",
		"edge-2-edge-1":       "10.0.0.2>edge-1 10.0.0.1>edge-2",
		"edge-1:2001:db8::1":  "2001:db8::1>edge-1",
		"192.0.2.1<->edge-2":  "192.0.2.1>edge-2",
		"edge-1->10.0.0.2":    "10.0.0.2>edge-1 10.0.0.1>edge-2",
		"edge-1 -> 192.0.2.2": "there is no session edge-1 -> 192.0.2.2",
		"edge1":               `"edge1" is not a router, an external neighbor, or a session such as "R1 -> R2"; did you mean "edge-1"?`,
	} {
		f, err := scenario.Failures(net, []string{word})
		var got []string
		for _, r := range f.Routers {
			got = append(got, r.Name)
		}
		for _, n := range f.Sessions {
			got = append(got, n.Name()+">"+n.Router.Name)
		}
		if err != nil {
			got = append(got, err.Error())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: %q, want %s", word, got, want)
		}
	}
}

// FuzzAnnouncements holds that any file is refused by its name, or can be simulated.
func FuzzAnnouncements(f *testing.F) {
	for _, c := range texts {
		f.Add([]byte(c[0]), false)
	}
	f.Add(dump, false)
	f.Add(dump, true)
	f.Add(gzipped(f, dump), true)
	net := load(f)
	f.Fuzz(func(t *testing.T, data []byte, whole bool) {
		r, _ := scenario.NewReader(net, map[bool]string{true: "AS20"}[whole])
		if err := r.Read(t.Context(), "f", bytes.NewReader(data)); err != nil {
			if !strings.HasPrefix(err.Error(), "f:") {
				t.Errorf("no position: %v", err)
			}
			return
		}
		result, err := simulate.Run(t.Context(), net, simulate.Options{Announcements: r.Announcements, Sent: true})
		if err != nil || len(result.Oscillations) > 0 {
			t.Fatal(err, result)
		}
		for e := range result.Table(net.Routers[0]) {
			if !e.Prefix.IsValid() || e.Prefix != e.Prefix.Masked() {
				t.Errorf("the table has %v", e.Prefix)
			}
		}
	})
}

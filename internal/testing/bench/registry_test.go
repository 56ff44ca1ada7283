package bench

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

const noBogons = `configs: configs
sets:
  bogons: [10.0.0.0/8 le 32, 127.0.0.0/8 le 32, 169.254.0.0/16 le 32, 172.16.0.0/12 le 32, 192.168.0.0/16 le 32,
           224.0.0.0/3 le 32, "2001:db8::/32 le 128", "fc00::/7 le 128", "ff00::/8 le 128"]
properties:
  - {name: no-bogons, at: routers, always: not prefix in bogons, invariants: not prefix in bogons}
`

// bogons holds the entry that is planted, by family.
var bogons = [...]netip.Prefix{route.IPv4: netip.MustParsePrefix("172.20.30.0/24"), route.IPv6: netip.MustParsePrefix("2001:db8:30::/48")}

// registry is a router whose neighbors each have a filter as if made from a routing
// registry. One entry of one filter is a bogon.
type registry struct {
	syntax            syntax
	family            route.Family
	sessions, entries int
}

// entry permits a prefix, and its more-specifics up to a length.
type entry struct {
	prefix netip.Prefix
	upTo   int
}

// entry returns the nth entry. Each has its own slot, a /24 or a /40, and the slots come in scattered order.
// As in a registry, most entries are as long as a route may be, and the rest are blocks that may cover others.
func (r registry) entry(n int, random *rand.Rand) entry {
	// Multiplying by an odd number permutes the slots. Only even ones are used, so that no two touch.
	slot := uint32(n) * 2654435761 % (1 << 22) * 2
	var address [16]byte
	var lengths []int
	var a netip.Addr
	if r.family == route.IPv4 {
		first := 11 + slot>>16
		if first >= 127 {
			first += 50 // past the bogons up to 172/8
		}
		binary.BigEndian.PutUint32(address[:], first<<24|slot&0xffff<<8)
		a, lengths = netip.AddrFrom4([4]byte(address[:])), []int{24, 24, 24, 24, 24, 24, 24, 23, 22, 20}
	} else {
		first := [...]uint64{0x2001, 0x2400, 0x2600, 0x2a00}[slot>>21]
		binary.BigEndian.PutUint64(address[:], first<<48|1<<46|uint64(slot%(1<<21))<<24|random.Uint64N(256)<<16)
		a, lengths = netip.AddrFrom16(address), []int{48, 48, 48, 48, 48, 48, 48, 44, 40, 36}
	}
	e := entry{prefix: netip.PrefixFrom(a, lengths[random.IntN(len(lengths))]).Masked()}
	if e.upTo = e.prefix.Bits(); random.IntN(2) == 0 {
		e.upTo = lengths[0]
	}
	return e
}

func (r registry) neighbor(session int) netip.Addr {
	hi, lo := byte(session>>8), byte(session)
	if r.family == route.IPv4 {
		return netip.AddrFrom4([4]byte{198, 18, hi, lo})
	}
	return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 14: hi, 15: lo})
}

// planted is a written registry, and the place of its bogon.
type planted struct {
	props string
	bogon netip.Prefix
	from  netip.Addr
	line  int
}

// write streams the configuration to a file: on Linux a child's peak memory starts at its parent's.
func (r registry) write(tb testing.TB) planted {
	tb.Helper()
	check := func(err error) {
		if err != nil {
			tb.Fatal(err)
		}
	}
	dir := tb.TempDir()
	p := planted{props: filepath.Join(dir, "props.yaml")}
	check(os.WriteFile(p.props, []byte(noBogons), 0o644))
	check(os.Mkdir(filepath.Join(dir, "configs"), 0o755))
	file, err := os.Create(filepath.Join(dir, "configs", "edge.conf"))
	check(err)
	out, random := &lines{Writer: bufio.NewWriter(file)}, rand.New(rand.NewPCG(1, 1))
	var peers []peer
	for s := range r.sessions {
		peers = append(peers, peer{r.neighbor(s + 1), 100_000 + s, fmt.Sprintf("IN-%d", s), r.family})
	}
	r.syntax.open(out, peers)
	for s, to := range peers {
		r.syntax.filter(out, to, func(yield func(int, entry) bool) {
			for i := range r.entries {
				e := r.entry(s*r.entries+i, random)
				if s == r.sessions/2 && i == r.entries*2/3 {
					e = entry{bogons[r.family], bogons[r.family].Bits()}
					p.bogon, p.from, p.line = e.prefix, to.address, out.count+1
				}
				if !yield(i, e) {
					return
				}
			}
		})
	}
	out.add(r.syntax.close)
	check(out.Flush())
	check(file.Close())
	return p
}

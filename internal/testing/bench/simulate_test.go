package bench

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// tableDump writes what ISP1 of figure 1 announces: so many prefixes, out of order, each with a path and communities of its own.
func tableDump(b *testing.B, prefixes int) string {
	random, data := rand.New(rand.NewPCG(1, 1)), fixture.MRTIndex(fixture.MRTPeer{Address: "192.0.2.1", AS: 64501})
	for _, i := range random.Perm(prefixes) {
		path := []uint32{64501}
		for range 1 + random.IntN(6) {
			path = append(path, 100_000+random.Uint32N(100_000))
		}
		attributes := slices.Concat(fixture.Attribute(0x40, 1, 0), fixture.PathAttribute(path...), fixture.Attribute(0x40, 3, 192, 0, 2, 1),
			fixture.Attribute(0xc0, 8, fixture.Words(64501<<16|random.Uint32N(1000), 3356<<16|random.Uint32N(1000))...))
		prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(16 + i>>16), byte(i >> 8), byte(i)}), 24)
		data = append(data, fixture.MRTRoutes(prefix, fixture.MRTEntry{Attributes: attributes})...)
	}
	path := filepath.Join(b.TempDir(), "table.mrt")
	if err := os.WriteFile(path, data, 0o644); err != nil {
		b.Fatal(err)
	}
	return path
}

// BenchmarkFullTable runs 1,000,000 prefixes through figure 1, against 100,000: from the dump to the printed tables and what is sent.
func BenchmarkFullTable(b *testing.B) {
	sizes := [...]int{100_000, 1_000_000}
	dumps := [...]string{tableDump(b, sizes[0]), tableDump(b, sizes[1])}
	var samples [len(sizes)]sample
	for b.Loop() {
		for i, size := range sizes {
			tables := samples[i].run(b, program, proved, "simulate", "--configs", "../../../examples/figure1/configs", "--announcements", dumps[i], "--sent")
			// Each prefix is at the three routers, and goes to the customer.
			if rows := bytes.Count(tables, []byte(".0/24 ")); rows != 4*size {
				b.Fatalf("%d rows for %d prefixes", rows, size)
			}
		}
	}
	samples[1].report(b, &samples[0])
}

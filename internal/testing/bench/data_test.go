package bench

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
)

const figure1Configs = "../../../examples/figure1/configs"

// dataFormat is how a tool writes a long list. Its item takes a prefix and a number.
type dataFormat struct{ head, item, separator, tail string }

// write makes a file of so many prefixes, out of order. No two are adjacent, so a set cannot merge them.
func (f dataFormat) write(b *testing.B, prefixes int) string {
	data := bytes.NewBufferString(f.head)
	for n, i := range rand.New(rand.NewPCG(1, 1)).Perm(prefixes) {
		if n > 0 {
			data.WriteString(f.separator)
		}
		address := netip.AddrFrom4([4]byte{byte(16 + i>>15), byte(i >> 7), byte(i << 1)})
		fmt.Fprintf(data, f.item, netip.PrefixFrom(address, 24), 100_000+i%50_000)
	}
	data.WriteString(f.tail)
	return writeData(b, data.Bytes())
}

func writeData(b *testing.B, data []byte) string {
	path := filepath.Join(b.TempDir(), "data")
	if err := os.WriteFile(path, data, 0o644); err != nil {
		b.Fatal(err)
	}
	return path
}

// BenchmarkDataFiles reads 1,000,000 prefixes or ROAs, against 100,000. A set is also used in a proof, and the ROAs in a trace.
func BenchmarkDataFiles(b *testing.B) {
	withSet := func(b *testing.B, path string) command {
		props := fmt.Sprintf("properties: [{use: no-own-prefixes, from: AS64510, prefixes: {file: %q}}]", path)
		return verify(writeData(b, []byte(props)), "--configs", figure1Configs)
	}
	withROAs := func(_ *testing.B, path string) command {
		const announced = `{"prefix": "16.0.0.0/24", "as_path": [64501]}`
		return command{as: program, args: []string{"trace", "--configs", figure1Configs, "--from", "AS64501", "--route", announced, "--rpki", path}}
	}
	for _, c := range []struct {
		name    string
		format  dataFormat
		command func(b *testing.B, path string) command
	}{
		{"list", dataFormat{item: "%s # AS%d\n"}, withSet},
		{"bgpq4", dataFormat{`{ "NN": [`, "\n    { \"prefix\": \"%[1]s\", \"exact\": true }", ",", "\n] }\n"}, withSet},
		{"ROAsInCSV", dataFormat{head: "ASN,IP Prefix,Max Length,Trust Anchor\n", item: "AS%[2]d,%[1]s,24,ripe\n"}, withROAs},
		{"ROAsInJSON", dataFormat{`{"roas": [`, "\n" + `{ "prefix": "%s", "asn": %d, "maxLength": 24, "ta": "ripe", "expires": 1767225600 }`, ",", "]}"}, withROAs},
	} {
		b.Run(c.name, func(b *testing.B) {
			against(b, c.command(b, c.format.write(b, 1_000_000)), c.command(b, c.format.write(b, 100_000)))
		})
	}
}

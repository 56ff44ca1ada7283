// Package bench measures the built program. Each figure is a ratio from one run,
// of whole processes, so that start-up and the solver's memory count.
package bench

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

// againstReading runs verify and the reader in turn.
func againstReading(b *testing.B, configs string, wantCode int, args ...string) {
	against(b, command{as: program, code: wantCode, args: append([]string{"verify", "--format", "json", "--configs", configs}, args...)}, reading(configs))
}

// written writes a generated network, and returns its configurations and its property file.
func written(b *testing.B, net *testnets.Network, err error) (configs, props string) {
	dir := b.TempDir()
	if err == nil {
		err = net.Write(dir)
	}
	if err != nil {
		b.Fatal(err)
	}
	return filepath.Join(dir, testnets.ConfigsDir), filepath.Join(dir, testnets.PropsFile)
}

// withoutInvariants returns a copy of a property file that leaves them to inference.
func withoutInvariants(b *testing.B, props string) string {
	data, err := os.ReadFile(props)
	path := filepath.Join(b.TempDir(), "inferred.yaml")
	if err == nil {
		err = os.WriteFile(path, []byte(fixture.WithoutInvariants(b, string(data))), 0o644)
	}
	if err != nil {
		b.Fatal(err)
	}
	return path
}

// againstWritten runs verify with inferred and with written invariants in turn.
func againstWritten(b *testing.B, net *testnets.Network, err error) {
	configs, props := written(b, net, err)
	with := func(props string) command {
		return command{as: program, args: []string{"verify", "--configs", configs, "--props", props}}
	}
	inferring, base := against(b, with(withoutInvariants(b, props)), with(props))
	b.ReportMetric(float64(inferring.peak)/float64(base.peak), "x-memory")
}

func BenchmarkMesh100(b *testing.B) {
	net, err := testnets.Mesh(100, 1, nil)
	configs, props := written(b, net, err)
	againstReading(b, configs, proved, "--props", props)
}

func BenchmarkMesh100Inferred(b *testing.B) {
	net, err := testnets.Mesh(100, 1, nil)
	againstWritten(b, net, err)
}

func BenchmarkWANInferred(b *testing.B) {
	net, err := testnets.WAN(testnets.PaperWAN, testnets.FRR, 1, nil)
	againstWritten(b, net, err)
}

func BenchmarkInternet2(b *testing.B) {
	for _, p := range []struct {
		file, name string
		code       int
	}{
		{"block-to-external.yaml", "block-to-external-ipv4", failed},
		{"block-to-external.yaml", "block-to-external-ipv6", failed},
		{"no-martians.yaml", "no-martians-ipv4", failed},
		{"no-martians.yaml", "no-martians-ipv6", proved},
		{"no-martians.yaml", "no-documentation-ipv6", failed},
	} {
		b.Run(p.name, func(b *testing.B) {
			configs := filepath.Join(fixture.Corpus(b, "internet2-2015"), "configs")
			againstReading(b, configs, p.code, "--props", filepath.Join("../../../examples/internet2", p.file), "--property", p.name)
		})
		b.Run(p.name+"-inferred", func(b *testing.B) {
			configs := filepath.Join(fixture.Corpus(b, "internet2-2015"), "configs")
			againstReading(b, configs, p.code, "--props", withoutInvariants(b, filepath.Join("../../../examples/internet2", p.file)), "--property", p.name)
		})
	}
}

package bench

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

func plantedGadget(b *testing.B, routers int) command {
	path := filepath.Join(b.TempDir(), "instance.yaml")
	if err := os.WriteFile(path, []byte(fixture.PlantedGadget(routers)), 0o644); err != nil {
		b.Fatal(err)
	}
	return command{as: program, code: failed, args: []string{"converge", "--format", "json", "--spp", path}}
}

func BenchmarkConvergeGadgetAmong87(b *testing.B) {
	against(b, plantedGadget(b, 87), command{as: idler})
}

// Each router adds seven constraints.
func BenchmarkConvergeTenTimesTheConstraints(b *testing.B) {
	against(b, plantedGadget(b, 14_300), plantedGadget(b, 1430))
}

func BenchmarkConvergeNetworks(b *testing.B) {
	for name, build := range map[string]func() (*testnets.Network, error){
		"mesh":    func() (*testnets.Network, error) { return testnets.Mesh(100, 1, nil) },
		"fattree": func() (*testnets.Network, error) { return testnets.FatTree(testnets.PodsFor(2000), nil) },
		"wan":     func() (*testnets.Network, error) { return testnets.WAN(testnets.PaperWAN, testnets.FRR, 1, nil) },
	} {
		b.Run(name, func(b *testing.B) {
			net, err := build()
			configs, _ := written(b, net, err)
			against(b, command{as: program, args: []string{"converge", "--configs", configs}}, reading(configs))
		})
	}
}

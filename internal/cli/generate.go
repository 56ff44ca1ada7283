package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

func (a *app) generate() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "generate KIND",
		Short: "Write a synthetic network with its property file",
		Long: `Write DIR/configs and DIR/props.yaml, to try lightyear on or to measure it. Neither is ever overwritten.

Exit codes: 0 written, 2 bad usage.`,
		Example: `  lightyear generate mesh --routers 100 --output mesh
  lightyear verify --props mesh/props.yaml`,
		RunE: needsSubcommand,
	}
	cmd.AddCommand(a.generateMesh(), a.generateFatTree(), a.generateWAN(), a.generateGadget())
	return cmd
}

// generator completes the command for one kind of network.
func (a *app) generator(cmd *cobra.Command, known []testnets.Bug, build func(seed uint64, bugs []testnets.Bug) (*testnets.Network, error)) *cobra.Command {
	seed := cmd.Flags().Uint64("seed", 1, "the `NUMBER` that the filters are drawn from")
	names := cmd.Flags().StringSlice("bug", nil, "plant a bug of a `KIND` (may be repeated): "+strings.ReplaceAll(strings.Trim(fmt.Sprint(known), "[]"), " ", ", "))
	return a.writer(cmd, func() (*testnets.Network, error) {
		var bugs []testnets.Bug
		for _, name := range *names {
			bugs = append(bugs, testnets.Bug(name))
		}
		return build(*seed, bugs)
	})
}

// writer makes a command write the network that it builds.
func (a *app) writer(cmd *cobra.Command, build func() (*testnets.Network, error)) *cobra.Command {
	dir := cmd.Flags().String("output", "", "write the network into `DIR` (default: ./"+cmd.Name()+")")
	cmd.RunE = func(*cobra.Command, []string) error {
		net, err := build()
		if err != nil {
			return err
		}
		dir := cmp.Or(*dir, cmd.Name())
		if err := net.Write(dir); err != nil {
			return err
		}
		summary := report.Generated{
			Props: filepath.Join(dir, testnets.PropsFile), Configs: filepath.Join(dir, testnets.ConfigsDir),
			Routers: len(net.Routers), Sessions: net.Sessions, Bugs: []report.Fault{},
		}
		for _, p := range net.Planted {
			summary.Bugs = append(summary.Bugs, report.Fault{Kind: string(p.Bug), Router: p.Router, Neighbor: p.Neighbor})
		}
		return a.write(func(out report.Output) error { return report.Generate(out, summary) })
	}
	return cmd
}

func (a *app) generateMesh() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mesh",
		Short: "A full iBGP mesh, each router with one external neighbor and filters of its own",
		Example: `  lightyear generate mesh --routers 100 --output mesh
  lightyear generate mesh --routers 10 --bug leak --output leaky`,
	}
	routers := cmd.Flags().Int("routers", 10, "make `N` routers")
	distinct := cmd.Flags().Bool("distinct", false, "give every session policies that no other has")
	return a.generator(cmd, testnets.MeshBugs, func(seed uint64, bugs []testnets.Bug) (*testnets.Network, error) {
		if *distinct {
			return testnets.DistinctMesh(*routers, seed, bugs)
		}
		return testnets.Mesh(*routers, seed, bugs)
	})
}

func (a *app) generateFatTree() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fattree",
		Short: "A data center: pods of edge and aggregation switches under spines, with eBGP on every link",
		Example: `  lightyear generate fattree --routers 2000 --output fabric
  lightyear generate fattree --pods 4 --bug valley --output small`,
	}
	pods := cmd.Flags().Int("pods", 4, "make `K` pods, an even number, which is 5K²/4 routers")
	routers := cmd.Flags().Int("routers", 0, "make the least tree with `N` routers or more")
	cmd.MarkFlagsMutuallyExclusive("pods", "routers")
	return a.generator(cmd, testnets.FatTreeBugs, func(_ uint64, bugs []testnets.Bug) (*testnets.Network, error) {
		if *routers < 0 {
			return nil, errors.New("--routers cannot be negative")
		} else if *routers > 0 {
			*pods = testnets.PodsFor(*routers)
		}
		return testnets.FatTree(*pods, bugs)
	})
}

func (a *app) generateWAN() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "wan",
		Short: "A cloud WAN: regions with reflectors, peers, customers and data centers",
		Example: `  lightyear generate wan --output wan
  lightyear generate wan --regions 3 --peers 5 --syntax junos --bug wrong-community --output small`,
	}
	size, flags := testnets.PaperWAN, cmd.Flags()
	flags.IntVar(&size.Regions, "regions", size.Regions, "make `N` regions")
	flags.IntVar(&size.RoutersPerRegion, "routers-per-region", size.RoutersPerRegion, "give each region `N` routers: two core routers, and the rest edge routers")
	flags.IntVar(&size.Peers, "peers", size.Peers, "give each edge router `N` peers")
	flags.IntVar(&size.Customers, "customers", size.Customers, "give each edge router `N` customers")
	flags.IntVar(&size.DataCenters, "data-centers", size.DataCenters, "give each region `N` data centers")
	syntax := flags.String("syntax", string(testnets.FRR), "write the configurations in `SYNTAX`: frr or junos")
	return a.generator(cmd, testnets.WANBugs, func(seed uint64, bugs []testnets.Bug) (*testnets.Network, error) {
		return testnets.WAN(size, testnets.Syntax(*syntax), seed, bugs)
	})
}

func (a *app) generateGadget() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gadget",
		Short: "A stable-paths instance as FRR routers, each in an AS of its own",
		Example: `  lightyear generate gadget --name bad --output bad
  lightyear generate gadget --spp instance.yaml --output instance`,
	}
	name := cmd.Flags().String("name", "bad", "take the gadget `"+strings.Join(testnets.Gadgets(), "|")+"`")
	path := cmd.Flags().String("spp", "", "take the instance in `FILE`")
	cmd.MarkFlagsMutuallyExclusive("name", "spp")
	return a.writer(cmd, func() (*testnets.Network, error) {
		open, from := testnets.NamedGadget, *name
		if *path != "" {
			open, from = algebra.OpenInstance, *path
		}
		instance, err := open(from)
		if err != nil {
			return nil, err
		}
		return testnets.Gadget(instance)
	})
}

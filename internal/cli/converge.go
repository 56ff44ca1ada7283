package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/analysis/converge"
	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network/igp"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/run"
)

type convergeFlags struct {
	reading                                       reading
	configs, props, costs, spp, algebra, topology string
	run                                           bool
	seed                                          uint64
	maxPaths                                      int
	timeout                                       time.Duration
}

func (a *app) converge() *cobra.Command {
	var f convergeFlags
	cmd := &cobra.Command{
		Use:   "converge --configs DIR | --spp FILE | --algebra FILE",
		Short: "Prove that routing converges",
		Long: `Prove that routing settles: a network for every prefix and announcement, a stable-paths
instance, or a routing algebra on every topology. Where preferences form a dispute wheel,
show it, and run it to see whether it oscillates or has several stable states.

Exit codes: 0 proved, 1 not proved, 2 bad usage or input, 3 unknown.`,
		Example: `  lightyear converge --configs configs
  lightyear converge --spp examples/converge/bad-gadget.yaml --format html --output wheel.html
  lightyear converge --algebra examples/converge/gao-rexford-a-hops.yaml --topology examples/converge/topology.yaml`,
		PreRunE: func(cmd *cobra.Command, _ []string) error { return f.check(cmd) },
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			if f.timeout > 0 {
				var cancel func()
				ctx, cancel = context.WithTimeoutCause(ctx, f.timeout, fmt.Errorf("the proof timed out after %v", f.timeout))
				defer cancel()
			}
			result, err := f.prove(cmd.Context(), ctx)
			if err != nil {
				return err
			}
			a.answer(result.Verdict)
			path := cmp.Or(f.spp, f.algebra, f.configs, f.props)
			return a.write(func(out report.Output) error { return report.Converge(out, path, result) })
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.configs, "configs", "", "read the configurations in `DIR` and below it")
	flags.StringVar(&f.props, "props", "", "read them as the property `FILE` says: its configs, dialect and sessions")
	f.reading.addFlags(cmd)
	flags.StringVar(&f.costs, "costs", "", "take IGP costs between routers from `FILE`")
	flags.IntVar(&f.maxPaths, "max-paths", converge.DefaultMaxPaths, "list at most `N` paths of a network")
	flags.StringVar(&f.spp, "spp", "", "the stable-paths instance in `FILE`")
	flags.BoolVar(&f.run, "run", false, "also run the instance, and count rounds and messages")
	flags.StringVar(&f.algebra, "algebra", "", "the routing algebra in `FILE`")
	flags.StringVar(&f.topology, "topology", "", "also run the algebra on the topology in `FILE`")
	flags.Uint64Var(&f.seed, "seed", 1, "the `NUMBER` that picks the order of messages")
	flags.DurationVar(&f.timeout, "timeout", 10*run.DefaultTimeout, "give the proof this `DURATION`, or 0 for no limit")
	flags.BoolVar(&a.verbose, "verbose", false, "show the whole ranking, and every wheel in full")
	a.outputFlag(cmd)
	a.offerFormats(cmd, report.HTML)
	return cmd
}

func (f *convergeFlags) check(cmd *cobra.Command) error {
	subjects := map[string]bool{"configs": f.configs != "" || f.props != "", "spp": f.spp != "", "algebra": f.algebra != ""}
	if given := slices.DeleteFunc([]string{"configs", "spp", "algebra"}, func(name string) bool { return !subjects[name] }); len(given) != 1 {
		return errors.New(`converge needs one of --configs DIR, --spp FILE and --algebra FILE; see "lightyear converge --help"`)
	}
	for _, pair := range [][2]string{{"dialect", "configs"}, {"costs", "configs"}, {"max-paths", "configs"}, {"run", "spp"}, {"topology", "algebra"}} {
		if cmd.Flags().Changed(pair[0]) && !subjects[pair[1]] {
			return fmt.Errorf("--%s needs --%s", pair[0], pair[1])
		}
	}
	if f.maxPaths < 1 {
		return errors.New("--max-paths is at least 1")
	}
	return nil
}

// prove reads the subject under one context, and proves it under another that has the time limit.
func (f *convergeFlags) prove(reading, ctx context.Context) (*dispute.Result, error) {
	switch {
	case f.spp != "":
		instance, err := algebra.OpenInstance(f.spp)
		if err != nil {
			return nil, err
		}
		result := instance.Prove(ctx, f.seed)
		if f.run {
			result.Run = instance.Run(ctx, f.seed)
		}
		return result, nil
	case f.algebra != "":
		a, err := algebra.Open(f.algebra)
		if err != nil {
			return nil, err
		}
		result := a.Prove(ctx)
		if f.topology != "" {
			result.Run, err = a.Run(ctx, f.topology, f.seed)
		}
		return result, err
	}
	var file *invariants.File
	var err error
	if f.props != "" {
		if file, err = invariants.Open(f.props); err != nil {
			return nil, err
		}
	}
	net, err := f.reading.load(reading, f.configs, file)
	if err != nil {
		return nil, err
	}
	options := converge.Options{Seed: f.seed, MaxPaths: f.maxPaths}
	if f.costs != "" {
		if options.Costs, err = igp.OpenCosts(f.costs, net); err != nil {
			return nil, err
		}
	}
	pool := solve.NewPool(solve.Options{Jobs: 1, Confederations: net.Confederations})
	defer pool.Close()
	var result *dispute.Result
	pool.Each(1, func(_ int, worker *solve.Worker) {
		options.Worker = worker
		result = converge.Prove(ctx, net, options)
	})
	return result, nil
}

package cli

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/analysis/lint"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
)

// onNetwork completes a command that reads --configs and may write to --output.
func (a *app) onNetwork(cmd *cobra.Command, run func(*network.Network) error, required ...string) *cobra.Command {
	configs := cmd.Flags().String("configs", "", "read the configurations in `DIR` and below it")
	a.outputFlag(cmd)
	props := cmd.Flags().String("props", "", "read them as the property `FILE` says: its configs, dialect and sessions")
	var r reading
	r.addFlags(cmd)
	require(cmd, append([]string{"configs"}, required...)...)
	var file *invariants.File
	complete := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) (err error) {
		if *props != "" {
			if file, err = invariants.Open(*props); err != nil {
				return err
			}
			*configs = cmp.Or(*configs, file.Configs)
		}
		return complete(cmd, args)
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		net, err := r.load(cmd.Context(), *configs, file)
		if err != nil {
			return err
		}
		return run(net)
	}
	return cmd
}

func (a *app) inspect() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect --configs DIR",
		Short: "Show what was understood of the configurations, and what looks wrong",
		Long: `List the routers, their sessions and policies, and every statement that was not understood.
Warn of clauses that never match, policies that permit or deny everything, undefined and unused
names, sessions whose ends disagree, and the odd one out among sessions that behave alike.

Exit codes: 0 read, whatever the warnings, 2 bad usage or input.`,
		Example: `  lightyear inspect --configs configs
  lightyear inspect --configs configs --format json
  lightyear inspect --configs configs --format dot | dot -Tsvg > network.svg`,
	}
	a.offerFormats(cmd, report.Dot, report.SARIF, report.GitHub, report.CodeQuality)
	cmd.Flags().BoolVar(&a.verbose, "verbose", false, "list every warning")
	return a.onNetwork(cmd, func(net *network.Network) error {
		if a.format == string(report.Dot) {
			return a.write(func(out report.Output) error { return report.WriteDot(out.To, net) })
		}
		found, err := lint.Check(cmd.Context(), net)
		if err != nil {
			return err
		}
		return a.write(func(out report.Output) error { return report.Inspect(out, net, found) })
	})
}

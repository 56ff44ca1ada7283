package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/explore"
	"github.com/lightyear-bgp/lightyear/internal/protocol/render"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/report"
)

func (a *app) protocolExplore() *cobra.Command {
	var f engineFlags
	var nodes int
	cmd := &cobra.Command{
		Use:   "explore FILE... --nodes N",
		Short: "Find the smallest topology on which a protocol does not settle",
		Long: `Run a program on every connected topology of up to N nodes, whole and with each link
failing. The nodes are a, b, c and so on, and link is supplied both ways, at cost 1.

Exit codes: 0 all settle, which is no proof, 1 one does not, 2 bad usage or input.`,
		Example: `  lightyear protocol explore distance-vector.ndlog split-horizon.ndlog --nodes 4`,
		Args:    programFiles,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if nodes < 2 || nodes > explore.MaxNodes {
				return fmt.Errorf("--nodes is from 2 to %d", explore.MaxNodes)
			}
			files, err := syntax.ReadFiles(paths...)
			if err != nil {
				return err
			}
			program, err := syntax.Parse(files...)
			if err != nil {
				return err
			}
			options, err := f.options(cmd, program)
			if err != nil {
				return err
			}
			result, err := explore.Search(cmd.Context(), files, nodes, options)
			if err != nil {
				return err
			}
			if result.Finding != nil {
				a.answer(verdict.Failed)
			}
			return a.write(func(out report.Output) error { return render.Explore(out, result) })
		},
	}
	f.add(cmd)
	cmd.Flags().IntVar(&nodes, "nodes", 4, "try topologies of up to `N` nodes")
	cmd.Flags().BoolVar(&a.verbose, "verbose", false, "show every change that repeats")
	a.outputFlag(cmd)
	return cmd
}

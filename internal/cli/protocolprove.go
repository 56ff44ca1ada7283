package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/show"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/report"
)

type proveFlags struct {
	prove.Options
	solver, dumpDir string
}

func (a *app) protocolProve() *cobra.Command {
	var f proveFlags
	cmd := &cobra.Command{
		Use:   "prove FILE...",
		Short: "Prove a protocol's properties, or show an attack",
		Long: `Prove the properties and invariants of a program on every topology, against any dishonest
nodes. Where there is no proof, search small topologies for an attack, and replay it.

Exit codes: 0 proved, 1 failed, 2 bad usage or input, 3 unknown.`,
		Example: `  lightyear protocol prove examples/protocols/sbgp.ndlog examples/protocols/good-path.ndlog
  lightyear protocol prove protocol.ndlog properties.ndlog --format html --output attack.html`,
		Args: programFiles,
		RunE: func(cmd *cobra.Command, paths []string) error {
			result, err := f.prove(cmd, paths)
			if err != nil {
				return err
			}
			a.answer(result.Status)
			return a.write(func(out report.Output) error { return show.Write(out, result) })
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&f.Properties, "property", nil, "prove only the property `NAME`, and the invariants; may be repeated")
	flags.IntVar(&f.Nodes, "nodes", prove.DefaultNodes, "search for attacks on up to `N` nodes, or 0 for no search")
	flags.StringVar(&f.solver, "solver", "", "decide the obligations with an SMT-LIB `PROGRAM`, such as cvc5")
	flags.StringVar(&f.dumpDir, "dump-smt", "", "write each obligation into `DIR` as SMT-LIB")
	jobsFlag(cmd, &f.Jobs)
	timeoutFlag(cmd, &f.Timeout, "each obligation and each search")
	a.outputFlag(cmd)
	a.offerFormats(cmd, report.HTML)
	return cmd
}

func (f *proveFlags) prove(cmd *cobra.Command, paths []string) (*prove.Result, error) {
	if f.Nodes < 0 || f.Nodes > prove.MaxNodes {
		return nil, fmt.Errorf("--nodes is from 0 to %d", prove.MaxNodes)
	}
	if f.solver != "" {
		command, err := smt.FindCommand(f.solver)
		if err != nil {
			return nil, err
		}
		f.Solver = command.Decide
	}
	program, err := syntax.Open(paths...)
	if err != nil {
		return nil, err
	}
	if f.dumpDir == "" {
		return prove.Prove(cmd.Context(), program, f.Options)
	}
	folder, err := openDump(f.dumpDir)
	if err != nil {
		return nil, err
	}
	f.Dump = folder.write
	result, err := prove.Prove(cmd.Context(), program, f.Options)
	if err != nil {
		return nil, err
	}
	return result, folder.err
}

package cli

import (
	"fmt"

	"github.com/spf13/cobra"
)

func (a *app) protocol() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "protocol",
		Short: "Run and prove routing protocols written in Network Datalog",
		Long: `Write a routing protocol in a few rules of Network Datalog, then run it, look for a
topology on which it does not settle, or prove its properties on every topology.

Exit codes: 0 stable or proved, 1 not so, 2 bad usage or input, 3 unknown.`,
		Example: `  lightyear protocol run examples/protocols/path-vector.ndlog examples/protocols/line-cut.ndlog`,
		Args:    cobra.ArbitraryArgs,
		RunE:    needsSubcommand,
	}
	// Each subcommand has a file of its own.
	cmd.AddCommand(a.protocolRun(), a.protocolExplore(), a.protocolProve(), a.protocolCompile(), a.protocolNode())
	return cmd
}

// programFiles is the Args of a command whose arguments are the files of one program.
func programFiles(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("%s needs the files of a program; the usage is: %s", cmd.Name(), cmd.UseLine())
	}
	return nil
}

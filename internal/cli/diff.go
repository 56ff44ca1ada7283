package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
)

type diffFlags struct {
	props   string
	reading reading
	options diff.Options
}

func (a *app) diff() *cobra.Command {
	var f diffFlags
	cmd := &cobra.Command{
		Use:   "diff OLD_DIR NEW_DIR",
		Short: "Find the routes that two snapshots treat differently",
		Long: `Compare two snapshots of a network, for every route at once. For each session and
direction, show routes that are newly accepted, newly dropped or changed, with the line
that decides in each snapshot. A refactoring that keeps the behaviour is no difference.

Exit codes: 0 same, 1 differs, 2 bad usage or input, 3 unknown.`,
		Example: `  lightyear diff live candidate
  lightyear diff live candidate --router R1 --verbose
  lightyear diff live candidate --format json --output diff.json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 2 || args[0] == "" || args[1] == "" {
				return fmt.Errorf("diff needs two folders, OLD_DIR and NEW_DIR; see \"%s --help\"", cmd.CommandPath())
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runDiff(cmd.Context(), args[0], args[1], f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.options.Device, "router", "", "compare only the router `NAME`; the verdict is then partial")
	jobsFlag(cmd, &f.options.Jobs)
	timeoutFlag(cmd, &f.options.Timeout, "each comparison")
	a.outputFlag(cmd)
	a.offerFormats(cmd, report.Markdown, report.HTML, report.SARIF, report.GitHub, report.CodeQuality)
	flags.BoolVar(&a.verbose, "verbose", false, "tell every difference in full, and name every place")
	flags.StringVar(&f.props, "props", "", "read both as the property `FILE` says: its dialect, release and sessions")
	f.reading.addFlags(cmd)
	return cmd
}

func (a *app) runDiff(ctx context.Context, oldDir, newDir string, f diffFlags) (err error) {
	options := f.options
	var file *invariants.File
	if f.props != "" {
		if file, err = invariants.Open(f.props); err != nil {
			return err
		}
	}
	before, errOld := f.reading.load(ctx, oldDir, file)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	after, errNew := f.reading.load(ctx, newDir, file)
	if err := errors.Join(errOld, errNew); err != nil {
		return err
	}
	if options.Device != "" {
		router, err := findInEither(before, after, options.Device)
		if err != nil {
			return err
		}
		options.Device = router.Device.Name
	}
	var finish func()
	options.Progress, finish = a.progress()
	result := diff.Compare(ctx, before, after, options)
	finish()
	a.answer(result.Status)
	return a.write(func(out report.Output) error { return report.Diff(out, result) })
}

func findInEither(before, after *network.Network, name string) (*network.Router, error) {
	if r := before.Router(name); r != nil {
		return r, nil
	}
	return findRouter(after, name)
}

package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/live"
	"github.com/lightyear-bgp/lightyear/internal/protocol/render"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// engineFlags are those of each command that runs a program.
type engineFlags struct {
	until             float64
	seed              uint64
	link              engine.Link
	maxRows, maxSteps int64
}

func (f *engineFlags) add(cmd *cobra.Command) {
	flags, usual := cmd.Flags(), engine.DefaultLink(new(syntax.Program))
	flags.Float64Var(&f.until, "until", engine.DefaultUntil.Seconds(), "stop after this many `SECONDS` of the program's time")
	flags.Uint64Var(&f.seed, "seed", 1, "the `NUMBER` that decides jitter and loss")
	flags.DurationVar(&f.link.Latency, "latency", usual.Latency, "a message takes this `DURATION`")
	flags.DurationVar(&f.link.Jitter, "jitter", 0,
		fmt.Sprintf("and up to this `DURATION` more (default %v, or 0 with endless timers or dishonest nodes)", usual.Jitter))
	flags.Float64Var(&f.link.Loss, "loss", 0, "lose this `SHARE` of the messages, such as 0.01")
	flags.Int64Var(&f.maxRows, "max-rows", engine.DefaultMaxRows, "stop at `N` rows and waiting messages")
	flags.Int64Var(&f.maxSteps, "max-steps", engine.DefaultMaxSteps, "stop after `N` updates and rows looked at")
}

func (f *engineFlags) options(cmd *cobra.Command, program *syntax.Program) (engine.Options, error) {
	link := f.link
	if !cmd.Flags().Changed("jitter") {
		link.Jitter = engine.DefaultLink(program).Jitter
	}
	var err error
	switch {
	case !within(f.until, 1e-6, 1e9):
		err = errors.New("--until is a number of seconds, above 0 and at most 1000000000")
	case min(link.Latency, link.Jitter) < 0 || max(link.Latency, link.Jitter) > time.Hour:
		err = errors.New("--latency and --jitter are from 0 to 1h")
	case !within(link.Loss, 0, 0.99):
		err = errors.New("--loss is from 0 to 0.99")
	case f.maxRows < 1 || f.maxRows > 1<<30 || f.maxSteps < 1:
		err = errors.New("--max-rows is from 1 to 1073741824, and --max-steps is at least 1")
	}
	until := time.Duration(f.until * float64(time.Second)).Round(time.Microsecond)
	return engine.Options{Seed: f.seed, Until: until, Link: &link, MaxRows: f.maxRows, MaxSteps: f.maxSteps}, err
}

// within is false for a number that is none, such as NaN.
func within(n, least, most float64) bool { return n >= least && n <= most }

type protocolRunFlags struct {
	engineFlags
	explain string
	live    bool
	speed   float64
}

func (a *app) protocolRun() *cobra.Command {
	var f protocolRunFlags
	cmd := &cobra.Command{
		Use:   "run FILE...",
		Short: "Run a protocol on a topology",
		Long: `Run a program in Network Datalog, and say whether its tables settle. The files are read as
one program, so the rules, their parts, the topology and the properties can each be a file.

Exit codes: 0 stable, 1 oscillates, diverges or breaks a property, 2 bad usage or input, 3 unknown.`,
		Example: `  lightyear protocol run path-vector.ndlog line-cut.ndlog
  lightyear protocol run path-vector.ndlog triangle-cut.ndlog --explain 'best(@a, c, _, _)'
  lightyear protocol run path-vector.ndlog triangle-cut.ndlog --live --speed 100`,
		Args: programFiles,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := f.check(cmd, report.Format(a.format)); err != nil {
				return err
			}
			outcome, err := f.run(cmd, paths, report.Format(a.format))
			if err != nil {
				return err
			}
			switch outcome.Status {
			case engine.Stable:
			case engine.Unknown:
				a.answer(verdict.Unknown)
			default:
				a.answer(verdict.Failed)
			}
			return a.write(func(out report.Output) error { return render.Run(out, outcome) })
		},
	}
	f.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.explain, "explain", "", "show how each row that matches `TUPLE` was derived")
	flags.BoolVar(&f.live, "live", false, "run in real time, each node a process with a loopback socket")
	flags.Float64Var(&f.speed, "speed", 1, "with --live, run the clock `N` times as fast")
	flags.BoolVar(&a.verbose, "verbose", false, "show every table, row and change")
	a.outputFlag(cmd)
	a.offerFormats(cmd, report.HTML)
	return cmd
}

func (f *protocolRunFlags) check(cmd *cobra.Command, format report.Format) error {
	if !f.live {
		if cmd.Flags().Changed("speed") {
			return errors.New("--speed needs --live")
		}
		return nil
	}
	for _, name := range []string{"latency", "jitter", "loss", "explain"} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s is for a simulated run, and does not go with --live", name)
		}
	}
	if format == report.HTML {
		return errors.New("--format html is for a simulated run, and does not go with --live")
	}
	if !within(f.speed, 0.001, 10000) {
		return errors.New("--speed is from 0.001 to 10000")
	}
	return nil
}

func (f *protocolRunFlags) run(cmd *cobra.Command, paths []string, format report.Format) (o render.Outcome, err error) {
	files, err := syntax.ReadFiles(paths...)
	if err != nil {
		return o, err
	}
	if o.Program, err = syntax.Parse(files...); err != nil {
		return o, err
	}
	options, err := f.options(cmd, o.Program)
	if err != nil {
		return o, err
	}
	if f.live {
		o.Result, err = runLive(cmd.Context(), files, live.Options{Options: options, Speed: f.speed})
		return o, err
	}
	if cmd.Flags().Changed("explain") {
		if o.Asked, err = o.Program.ParseAtom(&source.File{Path: "--explain", Text: f.explain}); err != nil {
			return o, err
		}
		if o.Asked.Relation.Event {
			return o, source.Errorf(o.Asked.Pos, "%s is an event, which leaves no row; explain a row that it leads to", o.Asked.Name)
		}
	}
	options.Explain, options.Record = o.Asked != nil, format == report.HTML
	e, err := engine.New(o.Program, options)
	if err != nil {
		return o, err
	}
	if o.Result, err = e.Finish(cmd.Context()); err == nil && o.Asked != nil {
		o.Explained = e.Explain(o.Asked)
	}
	return o, err
}

func runLive(ctx context.Context, files []*source.File, options live.Options) (*engine.Result, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	// The run ends its processes itself, after it has their tables.
	options.Command = func() *exec.Cmd { return exec.CommandContext(context.WithoutCancel(ctx), self, "protocol", "node") }
	return live.Run(ctx, files, options)
}

func (a *app) protocolNode() *cobra.Command {
	return &cobra.Command{
		Use:    "node",
		Short:  "Be one node of a live run, which starts this itself",
		Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return live.Serve(cmd.Context(), cmd.InOrStdin(), a.stdout)
		},
	}
}

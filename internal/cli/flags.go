package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/run"
)

// This file holds what makes a flag mean the same in every command that has it.

func (a *app) outputFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&a.output, "output", "", "write the result to `FILE`")
}

func jobsFlag(cmd *cobra.Command, jobs *int) {
	cmd.Flags().IntVar(jobs, "jobs", 0, "use `N` workers (default: one for each processor)")
}

func timeoutFlag(cmd *cobra.Command, timeout *time.Duration, what string) {
	cmd.Flags().DurationVar(timeout, "timeout", run.DefaultTimeout, "give "+what+" this `DURATION`, or 0 for no limit")
}

// checkLimits checks --jobs and --timeout. In a command that lacks them, they read as 0.
func checkLimits(cmd *cobra.Command) error {
	if jobs, _ := cmd.Flags().GetInt("jobs"); jobs < 0 || jobs > run.MaxJobs {
		return fmt.Errorf("--jobs is from 1 to %d", run.MaxJobs)
	}
	if timeout, _ := cmd.Flags().GetDuration("timeout"); timeout < 0 {
		return errors.New("--timeout cannot be negative")
	}
	return nil
}

// noArgs refuses a word that belongs to no flag, which is most often a path without its flag.
func noArgs(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%q belongs to no flag; the usage is: %s", args[0], cmd.UseLine())
	}
	return nil
}

// subjects are the flags that say what is checked. Were the last of several to win, a run would seem to cover more than it did.
var subjects = []string{"props", "router", "policy", "spp", "algebra"}

// single is a flag's value that may be given once.
type single struct {
	pflag.Value
	given bool
}

func (s *single) Set(text string) error {
	if s.given && text != s.String() {
		return errors.New("the flag may be given only once")
	}
	s.given = true
	return s.Value.Set(text)
}

// unify completes a command and those below it: how they refuse stray words and repeats, and what shells offer for their flags.
func unify(cmd *cobra.Command) {
	if cmd.Args == nil && !cmd.HasSubCommands() {
		cmd.Args, cmd.ValidArgsFunction = noArgs, cobra.NoFileCompletions
	}
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if slices.Contains(subjects, flag.Name) && flag.Value.Type() == "string" {
			flag.Value = &single{Value: flag.Value}
		}
		_ = cmd.RegisterFlagCompletionFunc(flag.Name, completion(flag)) // it is new, and the flag exists
	})
	for _, sub := range cmd.Commands() {
		unify(sub)
	}
}

// completion goes by the name that help gives to a flag's value.
func completion(flag *pflag.Flag) cobra.CompletionFunc {
	var words []string
	switch value, _ := pflag.UnquoteUsage(flag); {
	case value == "FILE" || value == "REPORT" || value == "PROGRAM":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	case value == "DIR":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	case strings.Contains(value, "|"):
		words = strings.Split(value, "|")
	case flag.Name == "format":
		words = append([]string{string(report.Text), string(report.JSON)}, flag.Annotations[formatsKey]...)
	case flag.Name == "dialect":
		words = config.Dialects()
	}
	return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
}

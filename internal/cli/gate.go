package cli

import (
	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// gateFlags adds the flags of the commands that end in verdicts.
func (a *app) gateFlags(cmd *cobra.Command, baseline *string, more ...report.Format) {
	a.offerFormats(cmd, append([]report.Format{report.HTML, report.SARIF, report.JUnit, report.GitHub, report.CodeQuality, report.Markdown}, more...)...)
	cmd.Flags().StringVar(baseline, "baseline", "", "fail only on findings that the JSON `REPORT` does not have")
	cmd.Flags().BoolVar(&a.verbose, "verbose", false, "tell every failure in full, and list every warning")
}

// readBaseline returns nil if there is no path.
func readBaseline(path string) (*report.Verdicts, error) {
	if path == "" {
		return nil, nil
	}
	file, err := source.Read(path)
	if err != nil {
		return nil, err
	}
	return report.ReadVerdicts(file)
}

// conclude writes verdicts, and sets the exit code by the findings that are neither waived nor in the baseline.
func (a *app) conclude(v, baseline *report.Verdicts) error {
	if baseline != nil {
		v.Compare(baseline)
	}
	a.answer(v.Outcome())
	return a.write(func(out report.Output) error { return report.Verify(out, v) })
}

package cli

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// formatsKey is the annotation of --format that lists the formats besides text and JSON.
const formatsKey = "formats"

// offerFormats gives a command more formats.
func (a *app) offerFormats(cmd *cobra.Command, more ...report.Format) {
	var names []string
	for _, format := range more {
		names = append(names, string(format))
	}
	cmd.Flags().StringVar(&a.format, "format", string(report.Text), "write the result as `FORMAT`: text, json, "+strings.Join(names, ", "))
	cmd.Flag("format").Annotations = map[string][]string{formatsKey: names}
}

func (a *app) checkFormat(cmd *cobra.Command) error {
	if formats := append([]string{string(report.Text), string(report.JSON)}, cmd.Flag("format").Annotations[formatsKey]...); !slices.Contains(formats, a.format) {
		return fmt.Errorf("unknown format %q%s", a.format, source.Suggest(a.format, formats))
	}
	return nil
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" && takesEscapes(f)
}

// write sends a result to standard output, or to the file of --output.
// That file is replaced whole or not at all.
func (a *app) write(result func(report.Output) error) error {
	out := report.Output{Format: report.Format(a.format), Verbose: a.verbose, Release: release}
	content := func(w io.Writer) error {
		if out.To = w; out.Format == report.JSON || out.Format == report.SARIF || out.Format == report.CodeQuality {
			out.To = &source.InertWriter{To: w}
		}
		return result(out)
	}
	if a.output == "" || a.output == "-" {
		out.Color = isTerminal(a.stdout) && os.Getenv("NO_COLOR") == ""
		return content(a.stdout)
	}
	if err := replace(a.output, content); err != nil {
		return source.PathError(a.output, err)
	}
	return nil
}

// progress returns a callback that shows a bar on a terminal once a run has gone on for a while, and one that removes it.
func (a *app) progress() (update func(part float64), finish func()) {
	if !isTerminal(a.stderr) {
		return nil, func() {}
	}
	const patience, steps = time.Second, 1000
	start := time.Now()
	var mu sync.Mutex
	var bar *progressbar.ProgressBar
	// A bar that cannot be drawn is no reason to stop.
	update = func(part float64) {
		mu.Lock()
		defer mu.Unlock()
		if bar == nil && time.Since(start) > patience {
			bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(a.stderr), progressbar.OptionSetDescription("checking"),
				progressbar.OptionClearOnFinish(), progressbar.OptionThrottle(patience/10))
		}
		if bar != nil && !bar.IsFinished() {
			_ = bar.Set(int(part * steps))
		}
	}
	return update, func() {
		if bar != nil {
			_ = bar.Finish()
		}
	}
}

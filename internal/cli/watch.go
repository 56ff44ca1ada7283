package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Polling also sees saves by renaming, and those on network and container mounts, which send no events.
const pollInterval = 200 * time.Millisecond

// watch verifies after every change until it is interrupted, and ends as its last run did.
func (a *app) watch(ctx context.Context, f *verifyFlags) error {
	for {
		configs := f.configs
		before := stamp(f.props)
		others := []string{f.baseline}
		if file, err := invariants.Open(f.props); err == nil {
			configs = cmp.Or(configs, file.Configs)
			others = append(others, file.SetFiles()...)
		}
		look := func() [3]digest.Hash {
			stamps := digest.New("stamps")
			for _, path := range others {
				stamps.Add(stamp(path))
			}
			return [...]digest.Hash{stamp(f.props), stamp(configs, a.output, f.cacheDir(), f.dumpDir), stamps.Hash()}
		}
		seen := look()
		seen[0] = before
		if isTerminal(a.stdout) && a.output == "" {
			_, _ = io.WriteString(a.stdout, "\x1b[H\x1b[2J") // if this fails, so does the report
		}
		a.verdicts = nil
		err := a.runVerify(ctx, f)
		if ctx.Err() != nil {
			return err
		} else if err != nil {
			a.printError(err)
		}
		_, _ = fmt.Fprintf(a.stderr, "%s  Watching for changes; Ctrl-C ends it.\n", time.Now().Format(time.TimeOnly))
		// A save can take several writes, so a change has to stand for one interval.
		for last, now := seen, seen; now == seen || now != last; last, now = now, look() {
			select {
			case <-ctx.Done():
				if err != nil {
					return errReported
				}
				return nil
			case <-time.After(pollInterval):
			}
		}
	}
}

// stamp changes when something at a path does. A path that is gone has one too.
func stamp(path string, without ...string) digest.Hash {
	snapshot, _ := source.TakeSnapshot(path, without...) // it holds what came before the error
	return snapshot.Stamp()
}

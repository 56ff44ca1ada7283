package builtin

import (
	"context"
	"errors"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
)

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestAnInterruptIsNeverAnAnswer(t *testing.T) { eachSolver(t, stopsWhenInterrupted) }

func stopsWhenInterrupted(t *testing.T, s smt.Solver) {
	if raceDetector() && s == solverInGo {
		t.Skip("gophersat is stopped by closing a channel that it sends on, which the race detector reports")
	}
	// Fourteen pigeons in thirteen holes would take a solver hours.
	const holes = 13
	table, all := term.NewTable(), term.True
	taken := slices.Repeat([]term.Term{term.False}, holes)
	for range holes + 1 {
		placed := term.False
		for h := range taken {
			here := table.Var()
			placed, all = table.Or(placed, here), table.And(all, table.And(here, taken[h]).Not())
			taken[h] = table.Or(taken[h], here)
		}
		all = table.And(all, placed)
	}
	cause := errors.New("enough")
	ctx, cancel := context.WithTimeoutCause(t.Context(), 50*time.Millisecond, cause)
	defer cancel()
	if _, err := check(ctx, s, table, all); !errors.Is(err, cause) {
		t.Errorf("got %v, want the cause of the interrupt", err)
	}
	if sat, err := check(t.Context(), s, table, taken[0]); !sat || err != nil {
		t.Errorf("after the interrupt: %t, %v", sat, err)
	}
}

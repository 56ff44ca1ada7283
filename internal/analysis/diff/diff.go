// Package diff finds the routes that two snapshots of a network treat differently.
//
// Routers and sessions are matched, and then each function is compared with its
// counterpart. If none differs, the networks are the same under any announcements.
package diff

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Options tunes a run. Only Device and Timeout can change the report.
type Options struct {
	Jobs    int           // 0: one for each processor
	Timeout time.Duration // for each pair of functions; 0: none
	// Device, if not empty, confines the run to the device of that name in either snapshot.
	Device string
	// Progress, if not nil, is called from any goroutine with the part of the work that is done.
	Progress func(part float64)
}

// Word returns what the reports of a comparison call a verdict on "the two behave the same".
func Word(v verdict.Verdict) string {
	switch v {
	case verdict.Proved:
		return "same"
	case verdict.Failed:
		return "differs"
	default:
		return "unknown"
	}
}

// The snapshots, as indexes.
const (
	Old = iota
	New
)

// Report is the result of a run.
type Report struct {
	// Status is the verdict on "the two behave the same".
	Status      verdict.Verdict
	Networks    [2]*network.Network
	Device      string // that the run was confined to, if any
	Differences []Difference
	Warnings    []source.Note
	// Sessions counts the neighbors that both have, Pairs the distinct pairs of functions that were not plainly equal.
	Routers, Sessions, Pairs int
	solve.Counts
}

// Check is the part of a router that is compared.
type Check uint8

// The checks.
const (
	Router Check = iota
	Session
	Originate
	Import
	Export
)

func (c Check) String() string {
	return [...]string{"router", "session", "originate", "import", "export"}[c]
}

// Kind is the kind of a difference.
type Kind uint8

// The kinds. The first two are of routes, and the last two of routers and sessions.
const (
	Accepted Kind = iota
	Dropped
	Changed
	Added
	Removed
)

func (k Kind) String() string {
	return [...]string{"accepted", "dropped", "changed", "added", "removed"}[k]
}

// Site is where a difference is.
type Site struct {
	Check  Check
	Router string
	// Neighbor is the new snapshot's, unless only the old one has it. It is nil for a router and its table.
	Neighbor *network.Neighbor
}

// Difference is one way in which the snapshots differ, or may.
type Difference struct {
	Site
	// Status is Failed for a difference that is certain, and else Unknown.
	Status verdict.Verdict
	Kind   Kind
	// Setting says what changed, where that is not a route.
	Setting string
	// Input is the example, if there is one, and Matters holds the attributes that make it one.
	Input   *route.Route
	Matters route.Attrs
	// Attrs holds the attributes that come out differently.
	Attrs route.Attrs
	Sides [2]Outcome
	// Reasons says why the difference is Unknown.
	Reasons []source.Note
}

// Outcome is what one snapshot has to say of a difference.
type Outcome struct {
	// Pos is the deciding line or, failing one, the neighbor's or the router's. It is nowhere if the snapshot has neither.
	Pos source.Pos
	// Replayed says that the rest is filled in.
	Replayed bool
	Output   *rm.State // nil if the route is dropped
	Policy   string
	Steps    []rm.Step // those worth showing
	Blame    *rm.Step
}

// Compare compares two networks. Once ctx is done, all that is not yet decided is Unknown.
func Compare(ctx context.Context, before, after *network.Network, options Options) *Report {
	report := &Report{Networks: [2]*network.Network{before, after}, Device: options.Device}
	// A path with a confederation segment is no input to compare on where one side can have none.
	confederations := before.Confederations && after.Confederations
	pool := solve.NewPool(solve.Options{Jobs: options.Jobs, Timeout: options.Timeout, Confederations: confederations})
	defer pool.Close()
	m := matchDevices(before, after)
	devices := slices.DeleteFunc(slices.Clone(m.devices), func(pair [2]*network.Device) bool {
		return options.Device != "" && !slices.ContainsFunc(pair[:], func(d *network.Device) bool { return d != nil && d.Name == options.Device })
	})
	plans := make([]*plan, len(devices))
	pool.Each(len(plans), func(i int, _ *solve.Worker) { plans[i] = m.plan(devices[i]) })

	groups := grouped(plans)
	var done atomic.Int64
	pool.Each(len(groups), func(i int, w *solve.Worker) {
		decider{w}.decideAll(ctx, groups[i])
		if options.Progress != nil {
			options.Progress(float64(done.Add(1)) / float64(len(groups)))
		}
	})
	for _, p := range plans {
		report.Differences = append(report.Differences, p.differences()...)
		report.Warnings, report.Sessions = append(report.Warnings, p.warnings...), report.Sessions+p.sessions
	}
	report.Status = conclude(plans, report.Differences)
	report.Warnings = source.Sorted(append(report.Warnings, newWarnings(before, after)...))
	report.Routers, report.Pairs, report.Counts = len(devices), len(groups), pool.Counts()
	return report
}

// conclude returns the verdict on a whole comparison. To have found no difference is not enough for "same":
// some device must have been compared, and each kind of difference ruled out in each of its tasks.
func conclude(plans []*plan, differences []Difference) verdict.Verdict {
	if slices.ContainsFunc(differences, func(d Difference) bool { return d.Status == verdict.Failed }) {
		return verdict.Failed
	}
	if len(differences) > 0 || len(plans) == 0 {
		return verdict.Unknown
	}
	for _, p := range plans {
		if slices.ContainsFunc(p.tasks, func(t *task) bool { return len(t.open) > 0 }) {
			return verdict.Unknown
		}
	}
	return verdict.Proved
}

// grouped gathers the tasks that ask the same but for their session's addresses.
func grouped(plans []*plan) [][]*task {
	var groups [][]*task
	index := map[digest.Hash]int{}
	for _, p := range plans {
		for _, t := range p.tasks {
			if _, ok := index[t.hash]; !ok {
				index[t.hash], groups = len(groups), append(groups, nil)
			}
			groups[index[t.hash]] = append(groups[index[t.hash]], t)
		}
	}
	return groups
}

// newWarnings returns the new snapshot's warnings about lines that had none in the old one.
func newWarnings(before, after *network.Network) []source.Note {
	about := func(n source.Note) string { return cmp.Or(n.Pos.Quote(), n.Message) }
	had := map[string]bool{}
	for _, n := range before.Warnings {
		had[about(n)] = true
	}
	return slices.DeleteFunc(slices.Clone(after.Warnings), func(n source.Note) bool { return had[about(n)] })
}

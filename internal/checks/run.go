package checks

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Options tunes a run. Only, Shard and Timeout can change the verdicts; the rest cannot.
type Options struct {
	Jobs    int           // 0: one for each processor
	Timeout time.Duration // for each check; 0: none
	// Only confines the checks to one device.
	Only  *network.Device
	Shard Shard
	// Solver, if not nil, decides the checks in place of Z3.
	Solver smt.Command
	// Memory, if not nil, has answers of earlier runs, and gets those of this one.
	Memory symbolic.Memory
	// Dump, if not nil, is called from any goroutine with each distinct check as SMT-LIB.
	Dump func(name string, script []byte)
	// Ledgers gives each result a Ledger.
	Ledgers bool
	// Unshared runs the checks as the paper does, to measure against: each alone, on a new solver.
	Unshared bool
	// Progress, if not nil, is called from any goroutine with the part of the work that is done.
	Progress func(part float64)
}

// The default for a user's timeout, and the most workers that a user may ask for.
const (
	DefaultTimeout = time.Minute
	MaxJobs        = 1024
)

// Shard is the Index-th of Count parts of a run, from 1. The zero Shard is all of it.
type Shard struct{ Index, Count int }

// has reports whether the shard gets the i-th of some things, from 0.
func (s Shard) has(i int) bool { return s.Count == 0 || i%s.Count == s.Index-1 }

// runner holds what the workers share.
type runner struct {
	Options
	engine  *symbolic.Engine
	solvers []smt.Solver // one for each worker
	// alone counts the solver calls of engines that served one check.
	alone    atomic.Int64
	timedOut error

	mu sync.RWMutex
	// known holds, for each query that has been decided, whether some route may answer it.
	known    map[digest.Hash]bool
	recalled map[digest.Hash]bool
	dumped   map[digest.Hash]bool
	routings map[*network.Router]*network.Routing
}

// answered returns the answer that this run or an earlier one had for a query.
func (r *runner) answered(query digest.Hash) (some, ok bool) {
	r.mu.RLock()
	some, ok = r.known[query]
	r.mu.RUnlock()
	if ok {
		return some, true
	}
	if some, ok = r.engine.Recall(query); ok {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.known[query], r.recalled[query] = some, true
	}
	return some, ok
}

func (r *runner) answer(query digest.Hash, some bool) {
	r.mu.Lock()
	r.known[query] = some
	r.mu.Unlock()
	r.engine.Remember(query, some)
}

func newRunner(net *network.Network, options Options) *runner {
	solvers := make([]smt.Solver, cmp.Or(options.Jobs, runtime.GOMAXPROCS(0)))
	for i := range solvers {
		solvers[i] = builtin.New()
		if options.Unshared {
			solvers[i] = builtin.NewForgetful()
		}
		if options.Solver != nil {
			solvers[i] = &smt.Program{Command: options.Solver}
		}
	}
	engine := &symbolic.Engine{Confederations: net.Confederations, Memory: options.Memory, SolverAlone: options.Solver != nil}
	return &runner{
		Options: options, engine: engine, solvers: solvers, timedOut: fmt.Errorf("the check timed out after %v", options.Timeout),
		known: map[digest.Hash]bool{}, recalled: map[digest.Hash]bool{}, dumped: map[digest.Hash]bool{},
		routings: map[*network.Router]*network.Routing{},
	}
}

func (r *runner) close() {
	for i := range r.solvers {
		r.solvers[i].Close()
	}
}

// each calls do for every number below n, on the workers.
func (r *runner) each(n int, do func(i int, solver smt.Solver)) {
	var workers errgroup.Group
	var next atomic.Int64
	for w := range min(n, len(r.solvers)) {
		workers.Go(func() error {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				do(i, r.solvers[w])
			}
			return nil
		})
	}
	_ = workers.Wait() // a failure is a finding, not an error
}

// limited returns the context for one check.
func (r *runner) limited(ctx context.Context) (context.Context, context.CancelFunc) {
	if r.Timeout == 0 {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, r.Timeout, r.timedOut)
}

// Verify proves properties. Once ctx is done, all that is not yet decided is Unknown.
func Verify(ctx context.Context, net *network.Network, properties []*invariants.Property, options Options) *Report {
	r := newRunner(net, options)
	defer r.close()
	r.each(len(net.Routers), func(i int, _ smt.Solver) {
		for _, n := range net.Routers[i].Neighbors {
			cmp.Or(n.Import.Shared, n.Import).Summary() // planning needs them, and has one goroutine for each property
			cmp.Or(n.Export.Shared, n.Export).Summary()
		}
	})
	report := &Report{Status: verdict.Proved, Network: net, Only: options.Only, Shard: options.Shard, Warnings: slices.Clone(net.Warnings)}
	// A plan has an entry for every check, so only so many are held at a time.
	const edgesAtOnce = 500_000
	for batch := range slices.Chunk(properties, max(len(r.solvers), edgesAtOnce/(len(net.Edges)+1))) {
		plans, before := make([]*plan, len(batch)), len(report.Results)
		r.each(len(plans), func(i int, solver smt.Solver) { plans[i] = r.plan(ctx, net, batch[i], before+i, solver) })
		var jobs, tighter []*job
		for _, p := range plans {
			jobs = append(jobs, p.jobs...)
		}
		r.decideAll(ctx, jobs, func(part float64) {
			r.progress((float64(before) + part*float64(len(batch))) / float64(len(properties)))
		})
		for _, p := range plans {
			tighter = append(tighter, p.tighten()...)
		}
		r.decideAll(ctx, tighter, func(float64) {})
		for _, p := range plans {
			p.conclude()
			report.Results, report.Checks = append(report.Results, p.Result), report.Checks+p.Checks
			report.Status = report.Status.And(p.Status)
			report.Warnings = append(append(report.Warnings, p.Property.Warnings...), idleLocation(net, p.Property)...)
		}
	}
	report.Solved, report.Cached = r.engine.Solved()+int(r.alone.Load()), r.engine.Recalled()+len(r.recalled)
	report.BySolver, report.Solver = r.engine.Searched()+int(r.alone.Load()), builtin.Name
	if r.Solver != nil {
		report.Solver = filepath.Base(r.Solver[0])
	}
	report.Warnings = source.Sorted(report.Warnings)
	return report
}

func (r *runner) progress(part float64) {
	if r.Progress != nil {
		r.Progress(part)
	}
}

// decideAll decides jobs, together where they ask the same.
func (r *runner) decideAll(ctx context.Context, jobs []*job, progress func(part float64)) {
	var groups [][]*job
	index := map[digest.Hash]int{}
	for _, j := range jobs {
		if _, ok := index[j.hash]; !ok || r.Unshared {
			index[j.hash], groups = len(groups), append(groups, nil)
		}
		groups[index[j.hash]] = append(groups[index[j.hash]], j)
	}
	var done atomic.Int64
	r.each(len(groups), func(i int, solver smt.Solver) {
		r.decide(ctx, groups[i], solver)
		progress(float64(done.Add(1)) / float64(len(groups)))
	})
}

// inferenceTime is how many times the timeout of one check the planning of one property may take.
const inferenceTime = 10

// plan finds this run's checks of the index-th property. Shards divide a safety property with written
// invariants by router. Any other goes to one of them whole, since its checks depend on each other.
func (r *runner) plan(ctx context.Context, net *network.Network, property *invariants.Property, index int, solver smt.Solver) *plan {
	p := newPlan(net, property)
	if p.only, p.unshared = r.Only, r.Unshared; r.Ledgers {
		p.Ledger = newLedger(net)
	}
	if r.Shard.Count > 0 && property.At != nil && !property.Infer {
		p.share = map[*network.Device]bool{}
		for i, d := range net.Devices {
			p.share[d] = r.Shard.has(i + index)
		}
	} else if !r.Shard.has(index) {
		return p
	}
	if limit := inferenceTime * r.Timeout; limit > 0 {
		var cancel func()
		ctx, cancel = context.WithTimeoutCause(ctx, limit, fmt.Errorf("it timed out after %v", limit))
		defer cancel()
	}
	s := r.newSearch(ctx, p, solver)
	if ctx.Err() != nil {
		s.stopped = context.Cause(ctx)
	} else if property.Converges {
		p.convergence(ctx, solve.Adopt(r.engine, solver))
	} else if property.At != nil {
		s.safety()
	} else if err := s.liveness(); err != nil {
		s.report(s.gaveUp(err))
	}
	return s.plan
}

func (p *plan) conclude() {
	for _, j := range p.jobs {
		p.stopped = cmp.Or(p.stopped, j.stopped)
		for _, f := range j.findings {
			if f.inferred && f.Example != nil {
				f = undecided(f.Site, f.Pos, errors.New("an inferred invariant does not pass its check, so it is not used"))
			}
			p.Findings = append(p.Findings, f)
		}
	}
	slices.SortFunc(p.Findings, func(a, b Finding) int { return cmp.Compare(a.Order, b.Order) })
	if p.Findings = withoutSpares(p.Findings); p.stopped != nil {
		p.Findings = append(p.Findings, undecided(Site{Kind: Inference, Router: p.net.Routers[0], Order: p.planned + 1}, p.Property.Pos, p.stopped))
	}
	for i, f := range p.Findings {
		if p.Property.Perhaps[f.Edge] && f.Status == verdict.Failed && f.Phase == Propagation {
			d := invariants.Unsure(f.Edge)
			p.Findings[i] = f.doubted(d.Note())
		}
		p.Status = p.Status.And(p.Findings[i].Status)
	}
	if p.Status != verdict.Proved {
		p.Inferred = nil
	}
}

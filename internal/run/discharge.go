package run

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// assignment is a job, the task that it is for, and what came of it.
type assignment struct {
	job      *checks.Job
	task     *task
	findings []search.Finding
	stopped  error // why the run ended before the job was decided
}

// discharge decides the jobs of some tasks until none is pending. Progress is told of the first round, which has most of them.
func (r *runner) discharge(ctx context.Context, tasks []*task, progress func(part float64)) {
	for groups := r.pending(tasks); len(groups) > 0; groups = r.pending(tasks) {
		var done atomic.Int64
		r.pool.Each(len(groups), func(i int, worker *solve.Worker) {
			r.decide(ctx, worker, groups[i])
			progress(float64(done.Add(1)) / float64(len(groups)))
		})
		for _, group := range groups {
			for _, a := range group {
				a.task.checked = append(a.task.checked, a.findings...)
				a.task.stopped = cmp.Or(a.task.stopped, a.stopped)
			}
		}
		progress = func(float64) {}
	}
}

// pending returns the jobs that wait, with those that ask the same together, so that one worker does their work once.
func (r *runner) pending(tasks []*task) [][]assignment {
	var groups [][]assignment
	index := map[digest.Hash]int{}
	for _, t := range tasks {
		if t.audit == nil {
			continue
		}
		for _, job := range t.audit.Pending() {
			i, ok := index[job.Hash()]
			if !ok || r.Plain {
				i = len(groups)
				index[job.Hash()] = i
				groups = append(groups, nil)
			}
			groups[i] = append(groups[i], assignment{job: job, task: t})
		}
	}
	return groups
}

// decide decides jobs that ask the same, and explains those that do not pass.
func (r *runner) decide(ctx context.Context, worker *solve.Worker, group []assignment) {
	// With one limit for all, a query that times out does so once.
	limited := ctx
	if len(group) > 1 {
		var cancel func()
		limited, cancel = worker.Limited(ctx)
		defer cancel()
	}
	explainer := search.NewExplainer(ctx, worker)
	defer explainer.Close()
	for i := range group {
		a := &group[i]
		a.job.Decide(limited, worker)
		state, err := a.job.State()
		if err != nil && ctx.Err() != nil {
			a.stopped = err
			continue
		}
		a.findings = explainer.Findings(a.job)
		if state != checks.Passed && state != checks.Broken {
			continue
		}
		if err := r.dumps.dump(ctx, worker, a); err != nil {
			site := a.job.First()
			a.findings = append(a.findings, search.Undecided(site, site.Line(), err))
		}
	}
}

// dumper writes each distinct check as SMT-LIB, once.
type dumper struct {
	write func(name string, script []byte) // nil if none is wanted
	done  sync.Map
}

func (d *dumper) dump(ctx context.Context, worker *solve.Worker, a *assignment) error {
	if d.write == nil {
		return nil
	}
	if _, done := d.done.LoadOrStore(a.job.Hash(), true); done {
		return nil
	}
	ctx, cancel := worker.Limited(ctx)
	defer cancel()
	formula, err := worker.Engine().Encode(ctx, new(a.job.Query()))
	if err != nil {
		return err
	}
	defer formula.Release()
	site, passes := a.job.First(), "unsat"
	if a.job.IsDemand() {
		passes = "sat"
	}
	script, err := formula.Script(ctx, worker.Solver(), []string{
		fmt.Sprintf("%s: the %s check at %s, and all that ask the same", a.task.name, site.Kind, checks.Location{Router: site.Router, Edge: site.Edge}),
		"It passes if the answer is " + passes + ".",
	})
	if err == nil {
		d.write(fmt.Sprintf("%s-%x", site.Kind, a.job.Hash()), script)
	}
	return err
}

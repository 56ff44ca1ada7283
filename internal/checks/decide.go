package checks

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/logic/smt"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// pos returns the line that a site is known by.
func (s Site) pos() source.Pos {
	switch {
	case s.Origin != nil:
		return s.Origin.Pos
	case s.Edge != nil:
		return s.Neighbor().Pos
	}
	return s.Router.Pos
}

// undecided returns the finding for a check that was cut short. No line is to blame.
func undecided(site Site, pos source.Pos, cause error) Finding {
	return Finding{Site: site, Status: verdict.Unknown, CutShort: true, Pos: pos, Reasons: []source.Note{{Message: cause.Error()}}}
}

// decide fills in the findings of jobs that ask the same.
func (r *runner) decide(ctx context.Context, jobs []*job, solver smt.Solver) {
	limited, cancel := r.limited(ctx)
	defer cancel()
	engine, ask := r.engine, (*symbolic.Formula).Satisfiable
	if r.Unshared {
		engine, ask = &symbolic.Engine{Confederations: engine.Confederations, SolverAlone: true}, (*symbolic.Formula).Solve
		defer func() { r.alone.Add(int64(engine.Solved())) }()
	}
	some, known := r.answered(jobs[0].hash)
	shown := func(j *job) bool { return some && !j.loose && j.first().Kind != Premise }
	var formula *symbolic.Formula
	var err error
	if !known || slices.ContainsFunc(jobs, shown) || r.Dump != nil {
		formula, err = engine.Encode(limited, &jobs[0].query)
		defer formula.Release()
	}
	if !known && err == nil {
		if some, err = ask(formula, limited, solver); err == nil && !r.Unshared {
			r.answer(jobs[0].hash, some)
		}
	}
	if i := slices.IndexFunc(jobs, func(j *job) bool { return !some || !j.loose }); r.Dump != nil && err == nil && i >= 0 {
		err = r.dump(limited, formula, jobs[i], solver)
	}
	example := r.examples(ctx, formula, solver)
	for _, j := range jobs {
		switch {
		case ctx.Err() != nil && err != nil:
			j.stopped = err
		case err != nil:
			for site := range j.sites() {
				j.findings = append(j.findings, undecided(site, site.pos(), err))
			}
		case !some && j.inverted:
			j.findings = []Finding{vacuous(j.first(), &j.query)}
		case shown(j):
			j.replay(example, formula.Approximate)
		default:
			j.open = some && j.loose
		}
	}
}

// dump passes a job's formula to Dump, unless an equal one has been.
func (r *runner) dump(ctx context.Context, formula *symbolic.Formula, j *job, solver smt.Solver) error {
	r.mu.Lock()
	done := r.dumped[j.hash]
	r.dumped[j.hash] = true
	r.mu.Unlock()
	if done {
		return nil
	}
	site, passes := j.first(), "unsat"
	if j.inverted {
		passes = "sat"
	}
	where := site.Router.Name
	if site.Edge != nil {
		where = site.Edge.String()
	}
	script, err := formula.Script(ctx, solver, []string{
		fmt.Sprintf("%s: the %s check at %s, and all that ask the same", j.list.name, site.Kind, where),
		"It passes if the answer is " + passes + ".",
	})
	if err == nil {
		r.Dump(fmt.Sprintf("%s-%x", site.Kind, j.hash), script)
	}
	return err
}

// replay runs an example through each site's own policy.
func (j *job) replay(example func(like route.Route) (route.Route, error), approximate error) {
	type variant struct {
		policy *rm.Policy
		like   string
	}
	replays := map[variant]Finding{}
	for site := range j.sites() {
		like := ordinary(site)
		input, err := example(like)
		if err != nil {
			j.findings = append(j.findings, undecided(site, site.pos(), err))
			continue
		}
		key := variant{site.policy, likeness(like)}
		if _, ok := replays[key]; !ok {
			q := j.query
			q.Stages[0] = site.policy
			replays[key] = explain(&q, input, like, approximate)
		}
		// Where a route is wanted, one that is certain settles the check.
		if f := replays[key].at(site); !j.inverted {
			j.findings = append(j.findings, f)
		} else if f.Example = nil; f.Status == verdict.Unknown {
			j.findings = append(j.findings, f)
		}
	}
}

// likeness tells apart the routes that ordinary returns.
func likeness(r route.Route) string { return r.Text(route.ASPath) + r.Text(route.LocalPrefState) }

// examples returns a function that finds an example like a route, once for each.
func (r *runner) examples(ctx context.Context, f *symbolic.Formula, solver smt.Solver) func(like route.Route) (route.Route, error) {
	found := map[string]func() (route.Route, error){}
	return func(like route.Route) (route.Route, error) {
		if found[likeness(like)] == nil {
			found[likeness(like)] = sync.OnceValues(func() (route.Route, error) {
				ctx, cancel := r.limited(ctx)
				defer cancel()
				return f.Example(ctx, solver, like)
			})
		}
		return found[likeness(like)]()
	}
}

// ordinary returns an unremarkable route for the input of a site's check.
func ordinary(site Site) route.Route {
	if n := site.Neighbor(); site.Edge != nil && site.Edge.Sender == nil || site.Kind == Import {
		if n.Kind == network.EBGP {
			return symbolic.Ordinary(n.AS)
		}
	}
	r := symbolic.Ordinary(0)
	r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
	return r
}

// vacuous returns the finding for a premise that no route meets.
func vacuous(site Site, q *rm.Query) Finding {
	if site.Kind == Originate {
		note := source.Notef(site.pos(), "%s originates no route that satisfies \"given\"", site.Router.Name)
		return Finding{Site: site, Status: verdict.Failed, Pos: note.Pos, Reasons: []source.Note{note}}
	}
	premise := q.Given.Stated
	note := source.Notef(premise.Pos, "no route from %s satisfies %q, with all that is assumed there, so a proof would say nothing", site.Edge.From(), premise.Text)
	return Finding{Site: site, Status: verdict.Unknown, Pos: note.Pos, Reasons: []source.Note{note}}
}

var errNoReplay = errors.New("internal error: the solver's route does not break the check when it is replayed; please report this")

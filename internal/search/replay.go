package search

import (
	"context"
	"errors"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Undecided returns the finding for a check that was cut short. No line is to blame.
func Undecided(site checks.Site, pos source.Pos, cause error) Finding {
	return Finding{Site: site, Status: verdict.Unknown, CutShort: true, Pos: pos, Reasons: []source.Note{{Message: cause.Error()}}}
}

// Explainer turns decided jobs that ask the same into findings. They share the search for an example.
type Explainer struct {
	ctx      context.Context
	worker   *solve.Worker
	formula  *symbolic.Formula
	examples map[string]func() (route.Route, error)
}

// NewExplainer returns an explainer, which the caller has to close.
func NewExplainer(ctx context.Context, worker *solve.Worker) *Explainer {
	return &Explainer{ctx: ctx, worker: worker}
}

// Close gives up the explainer's memory.
func (x *Explainer) Close() { x.formula.Release() }

// Findings returns what is to be said of a job. There is a finding for each site of one that is broken or undecided.
func (x *Explainer) Findings(j *checks.Job) []Finding {
	switch state, err := j.State(); {
	case state == checks.Undecided:
		var findings []Finding
		for site := range j.Sites() {
			findings = append(findings, Undecided(site, site.Line(), err))
		}
		return findings
	case state == checks.Broken && j.IsDemand():
		return []Finding{vacuous(j.First(), j.Query().Given)}
	case state == checks.Broken, state == checks.Passed && j.IsDemand() && j.First().Kind != checks.Premise:
		return x.replay(j)
	}
	return nil
}

// replay runs an example through each site's own policy.
func (x *Explainer) replay(j *checks.Job) (findings []Finding) {
	type variant struct {
		policy *rm.Policy
		like   string
	}
	replays := map[variant]Finding{}
	for site := range j.Sites() {
		like, q := ordinary(site), j.Query()
		input, err := x.example(&q, like)
		if err != nil {
			findings = append(findings, Undecided(site, site.Line(), err))
			continue
		}
		key := variant{site.OwnPolicy, likeness(like)}
		if _, ok := replays[key]; !ok {
			q.Stages[0] = site.OwnPolicy
			replays[key] = explain(&q, input, like, x.formula.Approximate)
		}
		f := replays[key].at(site)
		if j.IsDemand() && f.Status != verdict.Unknown {
			continue // where a route is wanted, one that is certain settles the check
		}
		if j.IsDemand() {
			f.Example = nil
		}
		findings = append(findings, f)
	}
	return findings
}

// likeness tells apart the routes that ordinary returns.
func likeness(r route.Route) string { return r.Text(route.ASPath) + r.Text(route.LocalPrefState) }

// example finds an answer to the query that is like a route, once for each.
func (x *Explainer) example(q *rm.Query, like route.Route) (route.Route, error) {
	if x.examples == nil {
		x.examples = map[string]func() (route.Route, error){}
	}
	key := likeness(like)
	if x.examples[key] == nil {
		x.examples[key] = sync.OnceValues(func() (_ route.Route, err error) {
			ctx, cancel := x.worker.Limited(x.ctx)
			defer cancel()
			if x.formula == nil {
				if x.formula, err = x.worker.Engine().Encode(ctx, q); err != nil {
					return like, err
				}
			}
			return x.formula.Example(ctx, x.worker.Solver(), like)
		})
	}
	return x.examples[key]()
}

// ordinary returns an unremarkable route for the input of a site's check.
func ordinary(site checks.Site) route.Route {
	if n := site.Neighbor(); site.Edge != nil && site.Edge.Sender == nil || site.Kind == checks.Import {
		if n.Kind == network.EBGP {
			return symbolic.Ordinary(n.AS)
		}
	}
	r := symbolic.Ordinary(0)
	r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
	return r
}

// vacuous returns the finding for a premise that no route meets.
func vacuous(site checks.Site, given rm.Premises) Finding {
	if site.Kind == checks.Originate {
		note := source.Notef(site.Line(), "%s originates no route that satisfies \"given\"", site.Router.Name)
		return Finding{Site: site, Status: verdict.Failed, Pos: note.Pos, Reasons: []source.Note{note}}
	}
	routes := "route"
	for _, f := range route.Families {
		if given.Scope == checks.InFamily(f) {
			routes = "route of the one family that is active (" + f.String() + ")"
		}
	}
	note := source.Notef(given.Stated.Pos, "no %s from %s satisfies %q, with all that is assumed there, so a proof would say nothing",
		routes, site.Edge.From(), given.Stated.Text)
	return Finding{Site: site, Status: verdict.Unknown, Pos: note.Pos, Reasons: []source.Note{note}}
}

var errNoReplay = errors.New("internal error: the solver's route does not break the check when it is replayed; please report this")

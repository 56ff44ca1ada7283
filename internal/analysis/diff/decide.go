package diff

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff/contrast"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// maxExamples bounds the examples of one kind of difference in one function.
const maxExamples = 8

// decider is one worker.
type decider struct{ *solve.Worker }

// example is a route that the solver gave for a fate.
type example struct {
	route  route.Route
	fate   contrast.Fate
	status verdict.Verdict // that its replay had
}

func (q *question) fates() []contrast.Fate {
	if q.one.origin != nil {
		return []contrast.Fate{contrast.Lost, contrast.Changed} // what is gained is lost from the other side
	}
	return []contrast.Fate{contrast.Gained, contrast.Lost, contrast.Changed}
}

// decideAll decides tasks that differ only in their sessions' addresses. What cannot happen
// whatever those are is ruled out once, and the examples of one session are tried on the next.
func (d decider) decideAll(ctx context.Context, tasks []*task) {
	open := tasks[0].fates()
	if len(tasks) > 1 && sameSession(tasks[0].ends) {
		open = d.possible(ctx, tasks[0].question)
	}
	var examples []example
	for _, t := range tasks {
		t.open = slices.Clone(open)
		switch {
		case len(open) == 0:
		case ctx.Err() != nil:
			t.giveUp(context.Cause(ctx))
		case !t.reuse(examples, open):
			examples = d.decide(ctx, t, open)
		}
	}
}

// possible returns the fates that are not ruled out on a session with any addresses.
func (d decider) possible(ctx context.Context, q *question) []contrast.Fate {
	ctx, cancel := d.Limited(ctx)
	defer cancel()
	formulas, err := contrast.Encode(ctx, d.Engine(), (&task{question: q}).comparison())
	return slices.DeleteFunc(q.fates(), func(fate contrast.Fate) bool {
		if err != nil {
			return false
		}
		some, err := d.Satisfiable(ctx, formulas.Formula(fate))
		return err == nil && !some
	})
}

// reuse reports whether another session's examples show here all that they did there, and all that is open.
func (t *task) reuse(examples []example, open []contrast.Fate) bool {
	var found []Difference
	for _, x := range examples {
		d, ok := t.replay(x.route, x.fate)
		if !ok || d.Status != x.status {
			return false
		}
		found = append(found, d)
	}
	for _, fate := range open {
		if !slices.ContainsFunc(examples, func(x example) bool { return x.fate == fate }) {
			return false
		}
	}
	t.found = pruned(found)
	return true
}

// pruned keeps what is certain, and of the rest the first.
func pruned(found []Difference) []Difference {
	unknowns := 0
	return slices.DeleteFunc(found, func(d Difference) bool {
		if d.Status == verdict.Unknown {
			unknowns++
		}
		return d.Status == verdict.Unknown && unknowns > 1
	})
}

var errNoReplay = errors.New("the two edit the AS path in different ways, and no route was found that shows it")

// decide fills in a task's differences, and returns their examples if it came to an end.
func (d decider) decide(ctx context.Context, t *task, fates []contrast.Fate) []example {
	ctx, cancel := d.Limited(ctx)
	defer cancel()
	examples, err := d.search(ctx, t, fates)
	if err != nil {
		t.giveUp(err)
		examples = nil
	}
	t.found = pruned(t.found)
	return examples
}

func (d decider) search(ctx context.Context, t *task, fates []contrast.Fate) (examples []example, unsettled error) {
	formulas, err := contrast.Encode(ctx, d.Engine(), t.comparison())
	if err != nil {
		return nil, err
	}
	for _, fate := range fates {
		for i := range maxExamples {
			formula := formulas.Formula(fate)
			r, some, err := d.find(ctx, formula, t.like)
			if err != nil {
				return nil, err
			}
			if !some && i == 0 {
				t.ruleOut(fate)
			}
			if !some {
				break
			}
			found, ok := t.replay(r, fate)
			if !ok && i == 0 {
				unsettled = cmp.Or(formula.Approximate, errNoReplay)
			}
			if ok && (i == 0 || found.Status == verdict.Failed) {
				t.found, examples = append(t.found, found), append(examples, example{r, fate, found.Status})
			}
			if !ok || found.Status != verdict.Failed {
				break
			}
			formulas.SetAside(fate, r, t.one.origin != nil && t.one.origin.Statements != nil && fate == contrast.Lost)
		}
	}
	if len(t.found) > 1 && !slices.ContainsFunc(t.found, func(d Difference) bool { return d.Status == verdict.Failed }) {
		// A route may be sure to differ, though not sure to have any one fate.
		r, _, err := d.find(ctx, formulas.Formula(fates...), t.like)
		if err != nil {
			return nil, err
		}
		for _, fate := range fates {
			if found, ok := t.replay(r, fate); ok && found.Status == verdict.Failed {
				t.found = append(t.found, found)
				return append(examples, example{r, fate, verdict.Failed}), unsettled
			}
		}
	}
	return examples, unsettled
}

func (d decider) find(ctx context.Context, f *symbolic.Formula, like route.Route) (r route.Route, some bool, err error) {
	if some, err = d.Satisfiable(ctx, f); some && err == nil {
		r, err = f.Example(ctx, d.Solver(), like)
	}
	return r, some, err
}

// ruleOut records a proof that no route has a fate.
func (t *task) ruleOut(fate contrast.Fate) {
	t.open = slices.DeleteFunc(t.open, func(f contrast.Fate) bool { return f == fate })
}

func (t *task) giveUp(cause error) {
	d := t.difference(contrast.Changed)
	d.Reasons = []source.Note{{Message: cause.Error()}}
	t.found = append([]Difference{d}, t.found...)
}

// session returns the addresses that a snapshot's functions run with.
func (t *task) session(side int) rm.Session {
	if t.ends[side] == nil {
		return rm.Session{}
	}
	return t.ends[side].Session
}

func (t *task) comparison() *contrast.Comparison {
	encode := func(f function, side int) contrast.Side {
		meanings := t.texts.meanings(f)
		s := contrast.Side{When: f.seeds(), Policy: f.policy, Session: t.session(side), Meaning: func(d *rm.Doubt) contrast.Meaning { return meanings[d] }}
		if t.ends[side] != nil {
			s.Source = sourceOf(t.ends[side])
		}
		return s
	}
	c := &contrast.Comparison{Given: t.given, One: encode(t.one, t.side), Attrs: t.attrs}
	for _, f := range t.others {
		c.Others = append(c.Others, encode(f, 1-t.side))
	}
	return c
}

func (f function) seeds() rm.Cond {
	if f.origin == nil {
		return rm.True
	}
	return f.origin.Seeds
}

package search

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// explain replays the solver's route through one check.
func explain(q *rm.Query, input, like route.Route, approximate error) Finding {
	replay := q.Replay(input)
	f := judge(replay, approximate)
	if run := replay.Run; run != nil {
		f.Example = outcome{rm.State{Route: input}, run.State, run.Steps, replay.Accepted}.example(q.Ensure, input.Differences(&like))
		if written := q.Given.Stated; written != nil && written != checks.Anything {
			f.Example.Assumed = written
		}
	}
	return f
}

// judge returns a finding that is Failed only for a route that breaks its check however the doubts go.
func judge(replay rm.Replay, approximate error) Finding {
	if replay.Run == nil && len(replay.Doubts) == 0 {
		return Undecided(checks.Site{}, source.Pos{}, cmp.Or(approximate, errNoReplay))
	}
	f := Finding{Status: verdict.Failed}
	for _, d := range replay.Doubts {
		f.Status, f.Reasons = verdict.Unknown, append(f.Reasons, d.Note())
	}
	return f
}

// outcome is what one function did to a route.
type outcome struct {
	before, after rm.State
	steps         []rm.Step
	accepted      bool
}

// example describes an outcome that breaks a predicate, or that is only on the path if that is nil.
func (o outcome) example(required *rm.Predicate, matters route.Attrs) *Example {
	x := &Example{Input: o.before.Route, Matters: route.AttrsOf(route.Prefix) | matters}
	var broken route.Attrs
	if o.accepted {
		x.Output = &o.after
	}
	if o.accepted && required != nil {
		x.Required = required
		parts, values := rm.Deciding(required, o.after)
		for i, part := range parts {
			broken |= rm.Summarize(part).Reads
			if part != required {
				x.Parts = append(x.Parts, Part{part.Text, values[i]})
			}
		}
	}
	x.Matters |= broken
	x.Blame = blame(required, o.steps, o.accepted, broken)
	x.Steps = worthShowing(o.steps, x.Blame, x.Matters, broken)
	for _, s := range x.Steps {
		x.Policy = cmp.Or(x.Policy, s.Policy)
		missedByCommunity := s.Kind == rm.Skipped && s.Attrs&route.AttrsOf(route.Communities, route.LargeCommunities) != 0
		if s.Kind == rm.Matched || s.Kind == rm.Rejected || missedByCommunity {
			x.Matters |= s.Attrs
		}
	}
	if x.Blame != nil {
		x.Policy = cmp.Or(x.Blame.Policy, x.Policy)
	}
	return x
}

// blame picks the step most at fault: the one that rejected the route or spoiled it,
// or else the last to set an attribute that is wrong, or else the one that let it through.
func blame(required *rm.Predicate, steps []rm.Step, accepted bool, broken route.Attrs) *rm.Step {
	relevant := func(s rm.Step) bool { return s.Kind == rm.Changed && s.Attrs&broken != 0 }
	tests := []func(rm.Step) bool{
		func(s rm.Step) bool {
			return relevant(s) && s.Pos.Known() && rm.Holds(required, s.Before) && !rm.Holds(required, s.After)
		},
		func(s rm.Step) bool { return relevant(s) && s.Pos.Known() && changes(s) },
		func(s rm.Step) bool {
			return relevant(s) && rm.Holds(required, s.Before) && !rm.Holds(required, s.After)
		},
		func(s rm.Step) bool { return s.Kind == rm.Accepted },
		func(s rm.Step) bool { return s.Kind == rm.Matched },
	}
	if !accepted {
		tests = []func(rm.Step) bool{func(s rm.Step) bool { return s.Kind == rm.Rejected }}
	}
	for _, test := range tests {
		for i := len(steps) - 1; i >= 0; i-- {
			if test(steps[i]) {
				return &steps[i]
			}
		}
	}
	return nil
}

func changes(s rm.Step) bool { return s.Before.Route.Differences(&s.After.Route) != 0 }

// worthShowing keeps the terms that decided, the changes that matter, and the terms that came close.
func worthShowing(steps []rm.Step, blamed *rm.Step, matters, broken route.Attrs) []rm.Step {
	const nearMisses, onBroken = 2, 8
	var shown []rm.Step
	missed, decisive := 0, false // decisive: a step that is kept follows in the same term
	for i := len(steps) - 1; i >= 0; i-- {
		s, keep := steps[i], true
		switch s.Kind {
		case rm.Changed:
			keep = s.Attrs&matters != 0 && s.Pos.Known() && changes(s) || s.Attrs&broken != 0 && (s.Policy != "" || changes(s))
		case rm.Matched:
			keep = decisive || s.Attrs&broken != 0
		case rm.Skipped:
			keep = missed < onBroken && s.Attrs&broken != 0 || missed < nearMisses && s.Attrs&matters&^route.AttrsOf(route.Prefix) != 0 || missed == 0 && s.Attrs&matters != 0
			if keep {
				missed++
			}
		}
		keep = keep || &steps[i] == blamed
		decisive = (decisive || keep) && s.Kind != rm.Matched && s.Kind != rm.Skipped
		if keep {
			shown = append(shown, s)
		}
	}
	slices.Reverse(shown)
	return shown
}

// at returns the finding as it is at one of the sites that share it.
func (f Finding) at(site checks.Site) Finding {
	f.Site, f.Pos = site, site.Line()
	if x := f.Example; x != nil {
		switch {
		case x.Blame != nil && x.Blame.Pos.Known() && (site.Origin == nil || x.Blame.Kind == rm.Changed):
			f.Pos = x.Blame.Pos
		case site.Origin != nil:
			f.Pos = site.Origin.PosOf(x.Input.Address(route.Prefix))
		case site.Kind == checks.Implication && x.Assumed != nil:
			f.Pos = x.Assumed.Pos.Or(f.Pos)
		}
	}
	f.Reasons = slices.Clone(f.Reasons)
	if d := site.Unsure; d != nil {
		f = f.Doubted(d.Note())
	}
	for i := range f.Reasons {
		f.Reasons[i].Pos = f.Reasons[i].Pos.Or(site.Line())
	}
	if f.Status == verdict.Unknown {
		f.Pos = f.Reasons[0].Pos
	}
	return f
}

// Doubted returns the finding as Unknown, for one more reason.
func (f Finding) Doubted(reason source.Note) Finding {
	f.Status, f.Reasons = verdict.Unknown, append(slices.Clip(f.Reasons), reason)
	f.Pos = f.Reasons[0].Pos
	return f
}

package diff

import (
	"cmp"
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// explain fills in what each snapshot does with the example, and why.
func (t *task) explain(d *Difference, one, other ending) {
	if one.accepted && other.accepted {
		d.Attrs = t.changed(one, other)
	}
	var ends [2]ending
	ends[t.side], ends[1-t.side] = one, other
	for side, end := range ends {
		o := &d.Sides[side]
		o.Replayed = true
		if end.accepted {
			o.Output = new(end.State)
		}
		if origin := end.function.origin; origin != nil && end.seeded {
			o.Pos = origin.PosOf(d.Input.Address(route.Prefix))
		}
		at := deciding(end, ends[1-side], d.Attrs)
		if o.Steps = worthShowing(end.Steps, ends[1-side].Steps, at, d.Attrs); at >= 0 {
			o.Blame = new(end.Steps[at])
			if o.Policy = o.Blame.Policy; end.function.origin == nil || o.Blame.Kind != rm.Accepted {
				o.Pos = o.Blame.Pos.Or(o.Pos)
			}
		}
		for _, s := range o.Steps {
			if o.Policy = cmp.Or(o.Policy, s.Policy); s.Kind == rm.Matched || s.Kind == rm.Rejected {
				d.Matters |= s.Attrs
			}
		}
	}
}

// effect returns the attributes that a step changed.
func effect(s rm.Step) route.Attrs {
	return s.Before.Route.Differences(&s.After.Route) | (unknownAttrs(&s.Before) ^ unknownAttrs(&s.After))
}

// sameStep reports whether steps of the two snapshots read the same.
func sameStep(a, b rm.Step) bool {
	return a.Kind == b.Kind && a.Rule == b.Rule && a.Attrs == b.Attrs && a.Pos.Quote() == b.Pos.Quote()
}

// deciding returns the index of the step that rejected the route, or else of a change
// that the other snapshot does not make, or else of the step that let it through, or -1.
func deciding(end, other ending, changed route.Attrs) int {
	unmatched := func(s rm.Step) bool {
		return s.Kind == rm.Changed && s.Attrs&changed != 0 && !slices.ContainsFunc(other.Steps, func(o rm.Step) bool {
			return sameStep(s, o) && s.After.Route.Differences(&o.After.Route)&s.Attrs == 0
		})
	}
	unique := func(s rm.Step) bool {
		return unmatched(s) && !slices.ContainsFunc(other.Steps, func(o rm.Step) bool { return sameStep(s, o) })
	}
	tests := []func(rm.Step) bool{
		func(s rm.Step) bool { return unique(s) && s.Pos.Known() && effect(s) != 0 },
		func(s rm.Step) bool { return unique(s) && effect(s) != 0 },
		func(s rm.Step) bool { return unique(s) && s.Pos.Known() },
		func(s rm.Step) bool { return unmatched(s) && s.Policy != "" },
		func(s rm.Step) bool { return s.Kind == rm.Accepted && s.Pos.Known() },
		func(s rm.Step) bool { return s.Kind == rm.Accepted },
	}
	if !end.accepted {
		tests = []func(rm.Step) bool{func(s rm.Step) bool { return s.Kind == rm.Rejected }}
	}
	for _, test := range tests {
		for i, s := range slices.Backward(end.Steps) {
			if test(s) {
				return i
			}
		}
	}
	return -1
}

// worthShowing keeps the deciding step, the changes that matter, their terms, and the terms that match only in the other snapshot.
func worthShowing(steps, others []rm.Step, deciding int, changed route.Attrs) []rm.Step {
	matchedThere := map[[2]string]bool{}
	for _, o := range others {
		if o.Kind == rm.Matched {
			matchedThere[[2]string{o.Policy, o.Pos.Quote()}] = true
		}
	}
	var shown []rm.Step
	decisive := map[string]bool{} // by policy: a step that is kept follows in the same term
	for i, s := range slices.Backward(steps) {
		keep := i == deciding
		switch s.Kind {
		case rm.Changed:
			keep = keep || s.Attrs&changed != 0 && s.Policy != "" && effect(s) != 0
		case rm.Matched:
			keep = decisive[s.Policy]
		case rm.Skipped:
			keep = len(matchedThere) > 0 && matchedThere[[2]string{s.Policy, s.Pos.Quote()}]
		}
		if decisive[s.Policy] = (decisive[s.Policy] || keep) && s.Kind != rm.Matched && s.Kind != rm.Skipped; keep {
			shown = append(shown, s)
		}
	}
	slices.Reverse(shown)
	return shown
}

package diff

import (
	"cmp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff/contrast"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// ending is one way in which a function ends on a route.
type ending struct {
	*rm.Run
	function         function
	seeded, accepted bool
	steady           bool // no transient doubt was taken
}

// endings holds the distinct ways in which some functions end, and the doubts that decide among them.
type endings struct {
	all     []ending
	doubts  []*rm.Doubt
	partial bool // there are too many ways to try
}

func (t *task) run(input route.Route, side int, functions ...function) (e endings) {
	blame := func(d *rm.Doubt) {
		if !slices.Contains(e.doubts, d) {
			e.doubts = append(e.doubts, d)
		}
	}
	for _, f := range functions {
		first, last := len(e.all), ending{}
		complete := rm.Explore(rm.State{Route: input}, rm.Options{Session: t.session(side)}, func(r *rm.Run) {
			end := ending{Run: r, function: f, seeded: r.Test(f.seeds())}
			end.accepted = end.seeded && r.Apply(f.policy)
			end.steady = !slices.ContainsFunc(r.Choices, func(c rm.Choice) bool { return c.Taken && c.Doubt.Transient })
			if last.Run != nil && !t.alike(last, end) {
				blame(r.Fork())
			}
			for a := range t.attrs.All() {
				if d := r.Unknowns[a]; d != nil && end.accepted {
					blame(d)
				}
			}
			if last = end; !slices.ContainsFunc(e.all[first:], func(other ending) bool { return other.steady == end.steady && t.alike(other, end) }) {
				e.all = append(e.all, end)
			}
		})
		if !complete {
			e.partial = true
			blame(last.Choices[0].Doubt)
		}
	}
	return e
}

func unknownAttrs(s *rm.State) (set route.Attrs) {
	for a := range s.Unknowns {
		set |= route.AttrsOf(a)
	}
	return set
}

// changed returns the attributes that are sure to differ between two accepted routes.
func (q *question) changed(a, b ending) route.Attrs {
	return a.Route.Differences(&b.Route) & q.attrs &^ unknownAttrs(&a.State) &^ unknownAttrs(&b.State)
}

func (q *question) alike(a, b ending) bool {
	return a.accepted == b.accepted && (!a.accepted || q.changed(a, b) == 0 && unknownAttrs(&a.State) == unknownAttrs(&b.State))
}

// shows reports whether two endings are sure to give a route a fate.
func (q *question) shows(fate contrast.Fate, one, other ending) bool {
	switch fate {
	case contrast.Gained:
		return !one.accepted && other.accepted
	case contrast.Lost:
		return one.accepted && !other.accepted
	}
	return one.accepted && other.accepted && q.changed(one, other) != 0
}

// difference returns one that is Unknown, and has no example yet.
func (t *task) difference(fate contrast.Fate) Difference {
	d := Difference{Site: t.Site, Status: verdict.Unknown, Kind: [...]Kind{contrast.Gained: Accepted, contrast.Lost: Dropped, contrast.Changed: Changed}[fate]}
	if t.side == New && fate == contrast.Lost {
		d.Kind = Accepted
	}
	for side, n := range t.ends {
		if n != nil {
			d.Sides[side].Pos = n.Pos
		}
	}
	if t.one.origin != nil {
		d.Sides[t.side].Pos = t.one.origin.Pos
	}
	return d
}

// replay runs a route through both snapshots. It differs for certain only if it does however the doubts
// of each go, once start-up is over. The result is false if the route shows nothing and meets no doubt.
func (t *task) replay(input route.Route, fate contrast.Fate) (Difference, bool) {
	ones, others := t.run(input, t.side, t.one), t.run(input, 1-t.side, t.others...)
	// An origin that is shown the route says more than one that is not.
	slices.SortStableFunc(others.all, func(a, b ending) int {
		return cmp.Compare(len(b.Steps[:min(len(b.Steps), 1)]), len(a.Steps[:min(len(a.Steps), 1)]))
	})
	if len(others.all) == 0 {
		others.all = []ending{{Run: &rm.Run{}, steady: true}}
	}
	certain := !ones.partial && !others.partial
	var shown []ending
	for _, one := range ones.all {
		for _, other := range others.all {
			if one.steady && other.steady {
				certain = certain && slices.ContainsFunc(t.fates(), func(f contrast.Fate) bool { return t.shows(f, one, other) })
			}
			if shown == nil && t.shows(fate, one, other) {
				shown = []ending{one, other}
			}
		}
	}
	d := t.difference(fate)
	d.Input, d.Matters = &input, route.AttrsOf(route.Prefix)|input.Differences(&t.like)
	if certain && shown != nil {
		d.Status = verdict.Failed
	} else if d.Reasons, certain = t.reasons(&d, ones.doubts, others.doubts); !certain {
		shown = nil // the lines would show one guess against another
	}
	if shown != nil {
		t.explain(&d, shown[0], shown[1])
	}
	return d, d.Status == verdict.Failed || len(d.Reasons) > 0
}

// reasons returns the doubts that may not go the same way in both snapshots or, if all do, all, and says which.
func (t *task) reasons(d *Difference, ones, others []*rm.Doubt) (notes []source.Note, allShared bool) {
	var meanings [2]map[*rm.Doubt]contrast.Meaning
	var present [2]map[digest.Hash]bool
	var doubts [2][]*rm.Doubt
	doubts[t.side], doubts[1-t.side] = ones, others
	for side, functions := range map[int][]function{t.side: {t.one}, 1 - t.side: t.others} {
		meanings[side], present[side] = map[*rm.Doubt]contrast.Meaning{}, map[digest.Hash]bool{}
		for _, f := range functions {
			for doubt, meaning := range t.texts.meanings(f) {
				meanings[side][doubt], present[side][meaning.Hash] = meaning, true
			}
		}
	}
	var own, common, general []source.Note
	told := map[[2]string]bool{}
	for _, side := range []int{New, Old} {
		for _, doubt := range doubts[side] {
			key, note := [2]string{doubt.Pos.Quote(), doubt.Reason}, source.Note{Pos: doubt.Pos.Or(d.Sides[side].Pos), Message: doubt.Reason}
			meaning, known := meanings[side][doubt]
			shared := known && present[1-side][meaning.Hash]
			if shared {
				key[0] = string(meaning.Hash[:])
			}
			switch {
			case told[key]:
			case !doubt.Pos.Known():
				general = append(general, note)
			case shared:
				common = append(common, note)
			case t.texts.notUnderstood(doubt):
				own = append(own, source.Note{Pos: note.Pos, Message: note.Message + deviceChanged})
			default:
				own = append(own, note)
			}
			told[key] = true
		}
	}
	switch {
	case len(own) > 0:
		return own, false
	case len(common) > 0:
		return common, true
	}
	return general, true
}

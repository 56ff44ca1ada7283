package routemap

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Query asks for a route that meets every Given and that the function
// mishandles: it comes out without meeting Ensure or, with MustAccept, is rejected.
// Every check and every search is one.
type Query struct {
	Given Premises
	Function
	Ensure     *Predicate
	MustAccept bool
}

// Premises is what a query takes to be true of the route that comes in. All must hold, and any may be nil.
// They are kept apart so that a report can say which one a user wrote.
type Premises struct {
	Facts  *Predicate // what holds of every route at that place, whatever the policies are
	Scope  *Predicate // the prefixes that the question is about
	Source *Predicate // what is known from where the route starts: its ghosts, an assumption, an origin's seeds
	Stated *Predicate // the invariant or constraint
}

// Each returns the premises in a fixed order. Some may be nil.
func (p Premises) Each() [4]*Predicate { return [4]*Predicate{p.Facts, p.Scope, p.Source, p.Stated} }

// MetIn reports whether the route of a run meets every premise.
func (p Premises) MetIn(r *Run) bool {
	for _, premise := range p.Each() {
		if premise != nil && !r.Test(premise) {
			return false
		}
	}
	return true
}

// Reads returns the attributes that the query tests anywhere.
func (q *Query) Reads() route.Attrs {
	reads := Summarize(q.Ensure).Reads
	for _, p := range q.Stages {
		reads |= p.Summary().Reads
	}
	for _, given := range q.Given.Each() {
		if given != nil {
			reads |= Summarize(given).Reads
		}
	}
	return reads
}

// UsesSession reports whether the session's addresses can make a difference to the answer.
func (q *Query) UsesSession() bool { return q.Reads()&route.AttrsOf(route.NextHop, route.Peer) != 0 }

// Hash is equal only for queries with the same answers.
func (q *Query) Hash() digest.Hash {
	w := digest.New("query").Bool(q.MustAccept).Add(Summarize(q.Ensure).Hash)
	for _, p := range q.Stages {
		w.Add(p.Summary().Hash)
	}
	q.Session.describe(w)
	for _, given := range q.Given.Each() {
		if given != nil {
			w.Add(Summarize(given).Hash)
		}
	}
	return w.Hash()
}

// Replay is what the evaluator makes of a route as an answer to a query.
type Replay struct {
	Run      *Run // a run that answers the query, or nil if none does
	Accepted bool // in that run
	// Doubts holds those that decide whether the route is an answer. With none, it is one for certain.
	Doubts []*Doubt
}

// Replay runs the query on a route, in every way that its doubts can go.
func (q *Query) Replay(input route.Route) Replay {
	var replay Replay
	var last *Run
	var lastAnswers bool
	blame := func(d *Doubt) {
		if !slices.Contains(replay.Doubts, d) {
			replay.Doubts = append(replay.Doubts, d)
		}
	}
	complete := Explore(State{Route: input}, Options{Session: q.Session}, func(r *Run) {
		accepted, answers := q.run(r)
		if answers && replay.Run == nil {
			replay.Run, replay.Accepted = r, accepted
		}
		if last != nil && answers != lastAnswers {
			blame(r.Fork())
		}
		last, lastAnswers = r, answers
	})
	if !complete && len(replay.Doubts) == 0 {
		blame(last.Choices[0].Doubt)
	}
	return replay
}

func (q *Query) run(r *Run) (accepted, answers bool) {
	if !q.Given.MetIn(r) {
		return false, false
	}
	if !r.Apply(q.Stages[:]...) {
		return false, q.MustAccept
	}
	return true, !r.Test(q.Ensure)
}

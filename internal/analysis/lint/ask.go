package lint

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// The time for one question, and for all of them.
const (
	questionLimit = 5 * time.Second
	runLimit      = 30 * time.Second
)

// pool is the workers of one run, and the questions that they could not decide.
type pool struct {
	*solve.Pool
	ctx context.Context

	mu        sync.Mutex
	undecided map[digest.Hash]bool
}

func newPool(ctx context.Context, net *network.Network) *pool {
	workers := solve.NewPool(solve.Options{Timeout: questionLimit, Confederations: net.Confederations})
	return &pool{Pool: workers, ctx: ctx, undecided: map[digest.Hash]bool{}}
}

func (p *pool) giveUp(question digest.Hash) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.undecided[question] = true
}

// gaveUp spares a question that timed out from doing so again at each place that asks it.
func (p *pool) gaveUp(question digest.Hash) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.undecided[question]
}

// collect checks the items on the workers, and returns what was found in the items' order.
func collect[Item, Found any](p *pool, items []Item, check func(asker, Item) []Found) []Found {
	found := make([][]Found, len(items))
	p.Each(len(items), func(i int, w *solve.Worker) { found[i] = check(asker{p, w}, items[i]) })
	return slices.Concat(found...)
}

// asker is one worker.
type asker struct {
	*pool
	worker *solve.Worker
}

// answer says whether there is a route of some sort.
type answer uint8

const (
	undecided answer = iota
	none             // however the doubts go
	some             // for some way that they go
)

var (
	accept  = []rm.Stmt{rm.Why{}.Accept()}
	reject  = []rm.Stmt{rm.Why{}.Reject()}
	nothing = &rm.Predicate{Cond: rm.False}
)

// passing asks for a route that meets a condition and that the policy, which may be nil, does not reject.
func passing(given rm.Cond, p *rm.Policy) *rm.Query {
	return &rm.Query{Given: rm.Premises{Facts: rm.WellFormed, Scope: &rm.Predicate{Cond: given}}, Function: rm.Function{Stages: [2]*rm.Policy{p}}, Ensure: nothing}
}

// rejected asks for a route that meets a condition and that the policy rejects.
func rejected(given rm.Cond, p *rm.Policy) *rm.Query {
	return passing(given, rm.Inline(rm.Call{Policy: p, Accepted: reject, Undecided: reject}))
}

func (a asker) ask(q *rm.Query) answer {
	hash := q.Hash()
	if a.gaveUp(hash) {
		return undecided
	}
	found, err := a.worker.PossibleHashed(a.ctx, q, hash)
	switch {
	case err != nil:
		a.giveUp(hash)
		return undecided
	case found:
		return some
	}
	return none
}

// example returns a route that may answer the query, or nil. It comes from the AS, if that is not 0 and it can.
// It is still to be replayed.
func (a asker) example(q *rm.Query, from route.ASN) *route.Route {
	question := digest.New("example").Add(q.Hash()).Hash()
	if a.ask(q) != some || a.gaveUp(question) {
		return nil
	}
	r, err := a.worker.Example(a.ctx, q, symbolic.Ordinary(from))
	if err != nil {
		a.giveUp(question)
		return nil
	}
	return &r
}

// unusual returns the attributes in which an example is not the ordinary route.
func unusual(r *route.Route) route.Attrs {
	return r.Differences(new(symbolic.Ordinary(0))) &^ route.AttrsOf(route.Prefix)
}

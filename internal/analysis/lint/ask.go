package lint

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/z3"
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

// pool holds what the workers share.
type pool struct {
	ctx       context.Context
	engine    *symbolic.Engine
	solvers   []z3.Solver // one for each worker
	undecided atomic.Int64

	answers  memo[answer]
	examples memo[*route.Route]
}

func newPool(ctx context.Context, net *network.Network) *pool {
	return &pool{ctx: ctx, engine: &symbolic.Engine{Confederations: net.Confederations}, solvers: make([]z3.Solver, runtime.GOMAXPROCS(0))}
}

func (p *pool) close() {
	for i := range p.solvers {
		p.solvers[i].Close()
	}
}

// collect checks the items on the workers, and returns what was found in the items' order.
func collect[Item, Found any](p *pool, items []Item, check func(asker, Item) []Found) []Found {
	found := make([][]Found, len(items))
	var workers errgroup.Group
	var next atomic.Int64
	for w := range p.solvers {
		workers.Go(func() error {
			for i := int(next.Add(1)) - 1; i < len(items); i = int(next.Add(1)) - 1 {
				found[i] = check(asker{p, &p.solvers[w]}, items[i])
			}
			return nil
		})
	}
	_ = workers.Wait() // none fails
	return slices.Concat(found...)
}

// memo computes one value for each hash, however many goroutines ask.
type memo[T any] struct {
	mu     sync.Mutex
	values map[digest.Hash]func() T
}

func (m *memo[T]) get(hash digest.Hash, compute func() T) T {
	m.mu.Lock()
	if m.values == nil {
		m.values = map[digest.Hash]func() T{}
	}
	if m.values[hash] == nil {
		m.values[hash] = sync.OnceValue(compute)
	}
	value := m.values[hash]
	m.mu.Unlock()
	return value()
}

// asker is one worker.
type asker struct {
	*pool
	solver *z3.Solver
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

// solve calls use on the query's formula, and reports whether all went well.
func (a asker) solve(q *rm.Query, use func(context.Context, *symbolic.Formula) error) bool {
	ctx, cancel := context.WithTimeout(a.ctx, questionLimit)
	defer cancel()
	f, err := a.engine.Encode(ctx, q)
	if err == nil {
		err = use(ctx, f)
	}
	if err != nil {
		a.undecided.Add(1)
	}
	return err == nil
}

func (a asker) ask(q *rm.Query) answer {
	return a.answers.get(q.Hash(), func() answer {
		var found bool
		ok := a.solve(q, func(ctx context.Context, f *symbolic.Formula) (err error) {
			found, err = f.Satisfiable(ctx, a.solver)
			return err
		})
		switch {
		case !ok:
			return undecided
		case found:
			return some
		}
		return none
	})
}

// example returns a route that may answer the query, or nil. It comes from the AS, if that is not 0 and it can.
// It is still to be replayed.
func (a asker) example(q *rm.Query, from route.ASN) *route.Route {
	if a.ask(q) != some {
		return nil
	}
	return a.examples.get(digest.New("example").Add(q.Hash()).Uint(uint64(from)).Hash(), func() *route.Route {
		var r route.Route
		ok := a.solve(q, func(ctx context.Context, f *symbolic.Formula) (err error) {
			r, err = f.Example(ctx, a.solver, symbolic.Ordinary(from))
			return err
		})
		if !ok {
			return nil
		}
		return &r
	})
}

// unusual returns the attributes in which an example is not the ordinary route.
func unusual(r *route.Route) route.Attrs {
	return r.Differences(new(symbolic.Ordinary(0))) &^ route.AttrsOf(route.Prefix)
}

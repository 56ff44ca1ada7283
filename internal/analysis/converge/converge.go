// Package converge proves that BGP settles on a network, for every prefix and whatever its neighbors announce.
//
// If routing never settles, some choice of a route is made and undone for ever. Then the route keeps leaving and coming
// back, as the choice of the neighbor that sends it does; or it stays, and a better one keeps coming. So the choices
// that keep changing form a cycle of two relations: "is extended to" and "is preferred to". The proof sorts routes into
// kinds, and shows that no such cycle exists. It takes up to three rounds, each with finer kinds, and only where the last was stuck:
// by router and preference, by exit and next hop too, and by path.
package converge

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/network/igp"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Options is the setting of a proof. Worker is needed.
type Options struct {
	Worker *solve.Worker
	// Assume, if not nil, returns what holds of the routes on an edge from an external neighbor, or nil.
	Assume func(*network.Edge) *rm.Predicate
	Costs  *igp.Costs
	// Seed picks the runs that demonstrate a wheel.
	Seed uint64
	// MaxPaths bounds the paths that are listed. 0 is DefaultMaxPaths.
	MaxPaths int
}

// DefaultMaxPaths is a number of paths that takes seconds to list.
const DefaultMaxPaths = 10_000

// prover holds what the families and the rounds share.
type prover struct {
	Options
	ctx      context.Context
	net      *network.Network
	routing  map[*network.Router]*network.Routing
	underlay *igp.Underlay
	// cuts holds, for each attribute of a class, the values that some policy sets.
	cuts [len(classAttrs)][]uint32
	// guessed holds the edges that may join neighbors which could not be paired.
	guessed map[*network.Router][]*network.Edge
	// countsMembers and mixedMEDs are set where routers may differ in how long a path is, or in what a missing MED is worth.
	countsMembers, mixedMEDs, missingMEDWorst bool
	mindsStale                                bool

	family   route.Family
	effects  map[side]effect
	outcomes map[transfer][]class
	pathless map[*rm.Policy]digest.Hash

	result  *dispute.Result
	used    [measures]bool
	split   bool // a cycle was ruled out because its routes share no prefix
	assumed map[string]bool
	// err is the first failure of the solver's, or the first limit that was passed. What was worked out after it does not count.
	err error
}

// The assumptions that a verdict may rest on.
const (
	atRest    = "announcements, originated routes, sessions and the IGP come to rest"
	ownFirst  = "an eBGP neighbor puts its own AS first in a path, unless its session turns that check off"
	costsHold = "IGP costs are those with every link up, and an eBGP neighbor gives a next hop on its own link"
)

// Prove returns the verdict on a network. Once ctx is done, it is Unknown.
func Prove(ctx context.Context, net *network.Network, options Options) *dispute.Result {
	p := &prover{
		Options: options, ctx: ctx, net: net, routing: map[*network.Router]*network.Routing{},
		assumed: map[string]bool{}, pathless: map[*rm.Policy]digest.Hash{},
		result: &dispute.Result{Subject: fmt.Sprintf("BGP on %s, for every prefix and announcement", count(len(net.Routers), "router")), Warnings: net.Warnings},
	}
	p.MaxPaths = cmp.Or(p.MaxPaths, DefaultMaxPaths)
	p.readRouting()
	p.findCuts()
	p.guessEdges()
	for _, p.family = range route.Families {
		p.effects, p.outcomes, p.err = map[side]effect{}, map[transfer][]class{}, nil
		if p.proveFamily(); p.err != nil {
			p.result.Reasons, p.result.CutShort = append(p.result.Reasons, source.Note{Message: p.err.Error()}), true
		}
	}
	return p.conclude()
}

func (p *prover) readRouting() {
	for _, d := range p.net.Devices {
		for r, routing := range d.ReadRouting() {
			if p.routing[r] = routing; d.Routing == nil {
				routing.Decision.Unknown = &rm.Doubt{Pos: r.Pos, Reason: "how " + r.Name + " chooses among routes is not read"}
			}
			p.countsMembers = p.countsMembers || p.net.Confederations && routing.Decision.CountsMembers
			p.mindsStale = p.mindsStale || slices.Contains(routing.Decision.Criteria, network.ByStale)
			p.missingMEDWorst = p.missingMEDWorst || routing.Decision.MissingMEDWorst
		}
	}
	for _, routing := range p.routing {
		p.mixedMEDs = p.mixedMEDs || routing.Decision.MissingMEDWorst != p.missingMEDWorst
	}
	p.underlay = igp.New(p.net.Routers, p.routing)
}

func (p *prover) proveFamily() {
	g := p.byPreference()
	stuck := g.rank()
	// The later rounds only tell apart routes that the first gave one rank.
	p.result.Ranking = append(p.result.Ranking, g.ranks...)
	if len(stuck) > 0 && p.err == nil && g.hasInternal {
		if finer := g.byExit(stuck); finer != nil {
			g, stuck = finer, finer.rank()
		}
	}
	if len(stuck) > 0 && p.err == nil {
		finer := g.byPath(stuck)
		if finer == nil {
			p.result.Reasons = append(p.result.Reasons, g.suspects(stuck)...)
			return
		}
		if g, stuck = finer, finer.rank(); p.err == nil {
			g.findWheels(slices.Concat(stuck...))
		}
	}
	if g.refined {
		p.result.Refinement = append(p.result.Refinement, g.ranks...)
	}
}

func (p *prover) conclude() *dispute.Result {
	r := p.result
	r.Verdict = verdict.Proved
	if r.Reasons = source.Sorted(r.Reasons); len(r.Reasons) > 0 {
		r.Verdict = verdict.Unknown
	}
	for _, w := range r.Wheels {
		r.Verdict = r.Verdict.And(w.Verdict())
	}
	if r.Verdict != verdict.Proved {
		r.Ranking, r.Refinement = nil, nil
		return r
	}
	r.Assumptions = append([]string{atRest}, slices.Sorted(maps.Keys(p.assumed))...)
	r.Argument = []string{"For any one prefix, no route leads to, or is preferred to, one of a lower rank."}
	if !slices.Contains(p.used[:], true) && !p.split {
		r.Argument[0] = "Each route leads to, or is preferred to, only routes of a higher rank."
	}
	for m, used := range p.used {
		if used {
			r.Argument = append(r.Argument, "Within a rank, "+measureWords[m]+".")
		}
	}
	if p.split {
		r.Argument = append(r.Argument, "Within a rank, the preferences that conflict are for different prefixes.")
	}
	for _, ranks := range [][]dispute.Rank{r.Ranking, r.Refinement} {
		slices.SortStableFunc(ranks, func(a, b dispute.Rank) int { return a.Rank - b.Rank })
	}
	return r
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func (p *prover) fail(err error) { p.err = cmp.Or(p.err, err) }

// ask returns a query's formula if some route may answer the query. After a failure, that is nil too, and p.err is set.
func (p *prover) ask(q rm.Query) *symbolic.Formula {
	if p.fail(context.Cause(p.ctx)); p.err != nil {
		return nil
	}
	formula, err := p.Worker.Engine().Encode(p.ctx, &q)
	some := false
	if err == nil {
		some, err = formula.Satisfiable(p.ctx, p.Worker.Solver())
	}
	if p.fail(err); !some {
		return nil
	}
	return formula
}

// may reports whether a function can give a route that meets a condition.
func (p *prover) may(q rm.Query, c rm.Cond) bool {
	q.Ensure = &rm.Predicate{Cond: rm.Not{Cond: c}}
	return p.ask(q) != nil
}

// guessEdges joins each neighbor that may be one of the routers to each statement there that may be its other end.
func (p *prover) guessEdges() {
	p.guessed = map[*network.Router][]*network.Edge{}
	unsure := map[*network.Router][]*network.Neighbor{}
	for _, r := range p.net.Routers {
		for _, n := range r.Neighbors {
			if n.Peer == nil && len(n.Maybe) > 0 {
				unsure[r] = append(unsure[r], n)
			}
		}
	}
	for _, r := range p.net.Routers {
		for _, a := range unsure[r] {
			for _, other := range a.Maybe {
				for _, b := range unsure[other] {
					if a != b && slices.Contains(b.Maybe, r) {
						p.guessed[r] = append(p.guessed[r], &network.Edge{Sender: a, Receiver: b, Index: -1})
					}
				}
			}
		}
	}
}

package converge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// path is the way that the routes of a kind have come.
type path struct {
	source *origin
	before *kind         // nil at the source
	by     *network.Edge // nil for a router's own
	// query's function takes what the source gives, and accepts it if it gets here as a route of the kind.
	query rm.Query
	// added is how much longer the AS path is than at the source, and clusters the length of the cluster list. Either is -1 if not known.
	added, clusters int
	// changed holds what may differ from the route at the source.
	changed  route.Attrs
	prefixes rm.Cond // set when it is first needed
}

func (k *kind) sameSource(other *kind) bool {
	return k.path != nil && k.source == other.source && (k.source.edge == nil || !k.source.edge.Receiver.Range.IsValid())
}

// shares reports whether routes of two kinds, to one prefix and at one time, agree in an attribute.
func (k *kind) shares(other *kind, a route.Attr) bool {
	return k.sameSource(other) && !(k.changed | other.changed).Has(a)
}

// nodes returns the routers from the kind's own to the source, and then the neighbor that the source is, if it is one.
func (k *kind) nodes() (names []string) {
	for ; k.before != nil; k = k.before {
		names = append(names, k.router.Name)
	}
	if names = append(names, k.router.Name); k.by != nil {
		names = append(names, k.by.From())
	}
	return names
}

func (k *kind) text() string { return strings.Join(k.nodes(), " ") }

// reflected reports whether a route of the kind has been at a router since it came into the AS.
func (k *kind) reflected(at *network.Router) bool {
	for ; k != nil; k = k.before {
		if k.router == at {
			return true
		} else if !k.internal() {
			break
		}
	}
	return false
}

var never = &rm.Predicate{Cond: rm.False}

// ending returns a query whose function runs some statements, and then accepts only routes of a class.
func ending(q rm.Query, c class, body ...rm.Stmt) rm.Query {
	body = append(slices.Concat(rm.Through(q.Stages[:]...), body), rm.When(rm.Not{Cond: c.cond()}, rejecting...))
	return rm.Query{Given: q.Given, Function: rm.Function{Stages: [2]*rm.Policy{rm.Inline(body...)}}, Ensure: never}
}

// byPath returns the last round's graph, which has a kind for each path that can bear on some tangles. It is nil if they are too many.
func (g *graph) byPath(stuck [][]int32) *graph {
	finer, wanted, x := &graph{prover: g.prover, refined: true}, g.behind(stuck), g.newExits()
	tried := 0
	// try adds a kind if some route is of it.
	try := func(coarse *kind, length span, p path) *kind {
		if tried++; len(finer.kinds) >= g.MaxPaths || tried > 10*g.MaxPaths {
			g.fail(fmt.Errorf("the proof needs a list of the %s paths, and they pass the limit of %d", g.family, g.MaxPaths))
		}
		if g.ask(p.query) == nil {
			return nil
		}
		return finer.add(&kind{router: coarse.router, class: coarse.class, coarse: coarse, exit: coarse.exit, length: length, path: &p})
	}
	for _, s := range g.starts {
		if !wanted[s.to.id] {
			continue
		}
		p := path{source: s.origin, by: s.edge, query: ending(g.queryOf(s.origin, false), s.to.class)}
		if s.to.internal() {
			p.clusters = -1
		}
		if k := try(s.to, g.lengthAt(s.origin), p); k != nil {
			k.exit, finer.starts = x.first(s.origin), append(finer.starts, start{s.origin, k})
		}
	}
	for i := 0; i < len(finer.kinds) && g.err == nil; i++ {
		k := finer.kinds[i]
		for _, m := range k.coarse.moves {
			e := m.edge
			if !wanted[m.to.id] || e.Receiver.Kind == network.IBGP && k.reflected(e.Receiver.Router) {
				continue
			}
			if next := try(m.to, g.effectOf(e).lengthOver(k.length), g.extend(k, m)); next != nil {
				if finer.connect(k, e, next); !g.refined {
					next.exit = merged(x.after(k, e))
				}
			}
		}
	}
	if g.err != nil {
		return nil
	}
	return finer
}

func merged(all []exit) exit {
	if len(all) > 1 {
		return exit{egress: all[0].egress}
	}
	return all[0]
}

// extend returns a kind's path with one more move.
func (g *graph) extend(k *kind, m move) path {
	e, effect := m.edge, g.effectOf(m.edge)
	p := path{source: k.source, before: k, by: e, added: -1, changed: k.changed | effect.writes,
		query: ending(k.query, m.to.class, onSession(e.Sender, e.Sender.Export), onSession(e.Receiver, e.Receiver.Import))}
	if k.added >= 0 && !effect.shortens && effect.added.lo == effect.added.hi {
		p.added = k.added + int(effect.added.lo)
	}
	if e.Receiver.Kind == network.EBGP || effect.changesMED() {
		p.changed |= route.AttrsOf(route.MED)
	}
	switch {
	case e.Receiver.Kind == network.EBGP:
	case e.Receiver.Kind != network.IBGP || k.clusters < 0 || k.leaked():
		p.clusters = -1
	case k.internal():
		p.clusters = k.clusters + 1
	}
	return p
}

// suspects says what a round was stuck on, where no finer one could be made.
func (g *graph) suspects(stuck [][]int32) (notes []source.Note) {
	told := map[preference]bool{}
	for _, tangle := range stuck {
		cycle, _ := g.shortestCycle(tangle)
		first := &g.arcs[cycle[0]]
		key := preference{router: first.to.router, by: first.by}
		if told[key] {
			continue
		}
		told[key] = true
		var routers []string
		for _, i := range cycle {
			if a := &g.arcs[i]; a.doubt != nil {
				notes = append(notes, a.doubt.Note())
			}
			if name := g.arcs[i].to.router.Name; !slices.Contains(routers, name) {
				routers = append(routers, name)
			}
		}
		what := "a route may circle among " + strings.Join(routers, ", ") + " and get no longer"
		if first.prefers {
			what = fmt.Sprintf("preferences may form a wheel among %s: %s prefers routes %s to those %s, by %s",
				strings.Join(routers, ", "), first.to.router.Name, first.from.class, first.to.class, criterionWords[first.by])
		}
		notes = append(notes, source.Note{Pos: first.to.router.Pos, Message: what})
	}
	return notes
}

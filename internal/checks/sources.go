package checks

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// A liveness property's sources need not have the same prefixes, and a path from one that lacks a prefix shows nothing of it.

// supply is some prefixes, and the sources that can have a given route to every one of them.
type supply struct {
	prefixes *rm.Predicate
	routers  []*network.Router
	edges    []*network.Edge
}

func (a supply) with(prefixes rm.Cond, b supply) supply {
	return supply{&rm.Predicate{Cond: prefixes}, slices.Concat(a.routers, b.routers), slices.Concat(a.edges, b.edges)}
}

// suppliesOf returns the prefixes of each source, with those that plainly have the same ones together.
func (s *search) suppliesOf(routers []*network.Router, edges []*network.Edge) ([]supply, error) {
	var all []supply
	index := map[digest.Hash]int{}
	add := func(q rm.Query, source supply) error {
		hash := q.Hash()
		if i, ok := index[hash]; ok {
			all[i].routers, all[i].edges = append(all[i].routers, source.routers...), append(all[i].edges, source.edges...)
			return nil
		}
		prefixes, err := s.prefixesOf(&q)
		index[hash], all = len(all), append(all, source.with(prefixes, supply{}))
		return err
	}
	for _, r := range routers {
		if err := add(s.originates(r), supply{routers: []*network.Router{r}}); err != nil {
			return nil, err
		}
	}
	for _, e := range edges {
		if err := add(s.sendable(e), supply{edges: []*network.Edge{e}}); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// prefixesOf returns the prefixes of the routes that may answer a query.
func (s *search) prefixesOf(q *rm.Query) (rm.Cond, error) {
	ctx, cancel := s.limited(s.ctx)
	defer cancel()
	formula, err := s.engine.Encode(ctx, q)
	if err != nil {
		return rm.False, err
	}
	return formula.Prefixes(ctx, s.solver)
}

// disjoint splits supplies until no two share a prefix. Some may be left with none.
func (s *search) disjoint(supplies []supply) (parts []supply, err error) {
	meet := func(a, b rm.Cond) (some bool) {
		if err == nil {
			some, err = s.possible(&rm.Query{Given: rm.Premises{Facts: &rm.Predicate{Cond: rm.All{a, b}}}, Ensure: nothing})
		}
		return some
	}
	var seen rm.Any
	for _, next := range supplies {
		if seen != nil && meet(next.prefixes, seen) {
			var split []supply
			for _, part := range parts {
				if !meet(part.prefixes, next.prefixes) {
					split = append(split, part)
					continue
				}
				split = append(split, part.with(rm.All{part.prefixes, next.prefixes}, next))
				if rest := (rm.Not{Cond: next.prefixes}); meet(part.prefixes, rest) {
					split = append(split, part.with(rm.All{part.prefixes, rest}, supply{}))
				}
			}
			if parts = split; meet(next.prefixes, rm.Not{Cond: seen}) {
				parts = append(parts, next.with(rm.All{next.prefixes, rm.Not{Cond: seen}}, supply{}))
			}
		} else {
			parts = append(parts, next)
		}
		seen = append(slices.Clip(seen), next.prefixes)
	}
	return parts, err
}

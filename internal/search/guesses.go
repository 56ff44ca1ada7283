package search

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// The bogon that one session lets in mostly gets in at the next too, and a replay costs far less than a solver.
// So the witness for a further inlet is first guessed from earlier ones. A guess counts only if its replay fails for certain.

// guesser holds the first hops of earlier witnesses whose routes differ from an ordinary one in nothing but prefix and path.
type guesser struct{ plain []Hop }

func (g *guesser) learn(f Finding) {
	const mostKept = 2
	if f.Status != verdict.Failed || f.Inlet().Origin != nil || len(g.plain) == mostKept {
		return
	}
	first := f.Witness[0]
	like := ordinary(first.Site)
	sameFamily := func(h Hop) bool {
		return h.Input.Address(route.Prefix).Addr().Is4() == first.Input.Address(route.Prefix).Addr().Is4()
	}
	if first.Input.Differences(&like)&route.Editable&^route.AttrsOf(route.ASPath) == 0 && !slices.ContainsFunc(g.plain, sameFamily) {
		g.plain = append(g.plain, first)
	}
}

// guesses returns earlier routes as the neighbor of a first step would send them: as they are, and to prefixes that its policy lists.
func (g *guesser) guesses(start step) []route.Route {
	if start.Origin != nil {
		return nil
	}
	var all []route.Route
	own := ordinary(start.Site).Path
	for _, earlier := range g.plain {
		input, theirs := earlier.Input, ordinary(earlier.Site).Path
		prefix := input.Address(route.Prefix)
		startsOrdinarily := len(input.Path) >= len(theirs) && slices.Equal(input.Path[:len(theirs)], theirs)
		if len(theirs) != len(own) || !startsOrdinarily || !start.Edge.Carries(route.FamilyOf(prefix.Addr())) {
			continue
		}
		input.Path = slices.Concat(own, input.Path[len(theirs):])
		all = append(all, input)
		if block := lastListed(start.Stages[0], prefix.Addr().Is4()); block.IsValid() {
			for _, length := range slices.Compact([]int{block.Bits(), max(block.Bits(), prefix.Bits())}) {
				other := input
				other.SetAddress(route.Prefix, netip.PrefixFrom(block.Addr(), length))
				all = append(all, other)
			}
		}
	}
	return all
}

// lastListed returns a block of one family from the last prefix list that a policy tests on the way to accepting a route.
// That is mostly the neighbor's own list. The result is not valid if there is none.
func lastListed(p *rm.Policy, ipv4 bool) (block netip.Prefix) {
	var inCond func(rm.Cond)
	inCond = func(c rm.Cond) {
		var parts []rm.Cond
		switch c := c.(type) {
		case *rm.Predicate:
			parts = []rm.Cond{c.Cond}
		case rm.All:
			parts = c
		case rm.Any:
			parts = c
		case rm.InList:
			i := slices.IndexFunc(c.List.Entries, func(e rm.PrefixEntry) bool { return e.Permit && e.Block.Addr().Is4() == ipv4 && e.Block.Bits() > 0 })
			if i >= 0 && c.Attr == route.Prefix {
				block = c.List.Entries[i].Block
			}
		}
		for _, part := range parts {
			inCond(part)
		}
	}
	rejects := func(s rm.Stmt) bool {
		end, ok := s.(rm.Return)
		return ok && end.Verdict == rm.Reject
	}
	for _, named := range rm.Named(nil, p) {
		for _, t := range named.Terms {
			if !slices.ContainsFunc(t.Body, rejects) {
				inCond(t.Match)
			}
		}
	}
	return block
}

package printing

import (
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/bdd"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// diagram holds one condition as a Boolean function of its plain tests.
type diagram struct {
	*bdd.Table
	printer *Printer
	tests   []rm.Cond // by variable
	nodes   map[digest.Hash]bdd.Node
	// possible leaves out some combinations of answers that no route gives. A formula may say anything of those.
	possible bdd.Node
	covers   map[[2]bdd.Node]*cover
	formulas map[bdd.Node]*formula
}

// shortest returns a short formula for a condition.
func (p *Printer) shortest(c rm.Cond) *formula {
	d := &diagram{
		Table: bdd.New(), printer: p, nodes: map[digest.Hash]bdd.Node{},
		covers: map[[2]bdd.Node]*cover{}, formulas: map[bdd.Node]*formula{},
	}
	for _, test := range inOrder(c) {
		d.node(test)
	}
	root := d.node(c)
	d.possible = d.And(d.possibleNumbers(), d.possiblePairs())
	f := d.formula(root)
	if d.Full() {
		return p.fail("the condition is too large to write")
	}
	return f
}

// inOrder returns the tests of a tree of decisions, each before those below it. In another order the diagram could be far larger.
func inOrder(c rm.Cond) (tests []rm.Cond) {
	below, seen := map[digest.Hash][]*rm.Decision{}, map[*rm.Decision]bool{}
	var collect func(above digest.Hash, c rm.Cond)
	collect = func(above digest.Hash, c rm.Cond) {
		switch c := c.(type) {
		case *rm.Predicate:
			collect(above, c.Cond)
		case *rm.Decision:
			if below[above] = append(below[above], c); !seen[c] {
				seen[c] = true
				hash := rm.Summarize(c.If).Hash
				collect(hash, c.Then)
				collect(hash, c.Else)
			}
		}
	}
	collect(digest.Hash{}, c)
	placed := map[digest.Hash]bool{}
	var place func(above digest.Hash)
	place = func(above digest.Hash) {
		for _, d := range slices.Backward(below[above]) {
			if hash := rm.Summarize(d.If).Hash; !placed[hash] {
				placed[hash] = true
				place(hash)
				tests = append(tests, d.If)
			}
		}
	}
	place(digest.Hash{})
	slices.Reverse(tests)
	return tests
}

func (d *diagram) node(c rm.Cond) bdd.Node {
	hash := rm.Summarize(c).Hash
	n, ok := d.nodes[hash]
	if !ok {
		n = d.newNode(c, hash)
		d.nodes[hash] = n
	}
	return n
}

func (d *diagram) newNode(c rm.Cond, hash digest.Hash) bdd.Node {
	n := bdd.False
	switch c := c.(type) {
	case rm.Const:
		if c {
			return bdd.True
		}
		return bdd.False
	case rm.Not:
		return d.Not(d.node(c.Cond))
	case rm.All:
		for _, part := range c {
			n = d.Or(n, d.Not(d.node(part)))
		}
		return d.Not(n)
	case rm.Any:
		for _, part := range c {
			n = d.Or(n, d.node(part))
		}
		return n
	case *rm.Predicate:
		return d.node(c.Cond)
	case *rm.Decision:
		return d.Ite(d.node(c.If), d.node(c.Then), d.node(c.Else))
	case *rm.List:
		if isPathList(c) {
			break
		}
		open := bdd.True
		for _, e := range c.Entries {
			if e.Permit {
				n = d.Or(n, d.And(open, d.node(e.Match)))
			}
			open = d.And(open, d.Not(d.node(e.Match)))
		}
		return n
	}
	if plain := d.printer.plain(c); rm.Summarize(plain).Hash != hash {
		return d.node(plain)
	}
	d.tests = append(d.tests, c)
	return d.Var(bdd.Var(len(d.tests) - 1))
}

func (d *diagram) literal(v int, value bool) bdd.Node {
	if value {
		return d.Var(bdd.Var(v))
	}
	return d.Not(d.Var(bdd.Var(v)))
}

// maxRelated bounds the tests whose relations are used. Each relation may double the diagram, and only makes the formula shorter.
const maxRelated = 24

// possibleNumbers returns the combinations of answers that the values of each number give.
func (d *diagram) possibleNumbers() bdd.Node {
	ranges := map[route.Attr]map[int]rm.NumberIn{}
	for v, test := range d.tests {
		if c, ok := test.(rm.NumberIn); ok {
			if ranges[c.Attr] == nil {
				ranges[c.Attr] = map[int]rm.NumberIn{}
			}
			ranges[c.Attr][v] = c
		}
	}
	possible, related := bdd.True, 0
	for _, a := range slices.Sorted(maps.Keys(ranges)) {
		if len(ranges[a]) == 1 || related > maxRelated {
			continue
		}
		values := []uint32{0}
		for _, c := range ranges[a] {
			values = append(values, c.Lo, min(c.Hi, d.printer.greatest(a)-1)+1)
		}
		some := bdd.False
		for _, value := range values {
			answers := bdd.True
			for v, c := range ranges[a] {
				answers = d.And(answers, d.literal(v, c.Lo <= value && value <= c.Hi))
			}
			some = d.Or(some, answers)
		}
		possible, related = d.And(possible, some), related+len(ranges[a])
	}
	return possible
}

// possiblePairs rules out the answers that two tests of addresses, communities or the path cannot give together.
func (d *diagram) possiblePairs() bdd.Node {
	possible := bdd.True
	for i := 0; i < len(d.tests) && len(d.tests) <= maxRelated; i++ {
		for j, other := range d.tests {
			for _, want := range []bool{true, false} {
				if i != j && excludes(d.tests[i], other, want) {
					possible = d.And(possible, d.Not(d.And(d.literal(i, true), d.literal(j, want))))
				}
			}
		}
	}
	return possible
}

// excludes reports whether it is easily seen that no route which passes a gives this answer to b.
func excludes(a, b rm.Cond, answer bool) bool {
	switch a := a.(type) {
	case rm.InList:
		b, ok := b.(rm.InList)
		if !ok || a.Attr != b.Attr {
			return false
		}
		in, out := []*route.PrefixSet{a.List.Set()}, []*route.PrefixSet{b.List.Set()}
		if answer {
			in, out = append(in, out...), nil
		}
		_, found := route.FindPrefix(in, out)
		return !found
	case rm.HasCommunity:
		b, ok := b.(rm.HasCommunity)
		if !ok || a.Attr != b.Attr || answer {
			return false
		}
		_, every := b.In.(rm.Every)
		values, finite := a.In.(rm.Values)
		return every || finite && !slices.ContainsFunc(values, func(v route.Community) bool { return !b.In.Contains(b.Attr, v) })
	case rm.PathCount:
		b, ok := b.(rm.PathCount)
		return ok && !answer && b.Hi == rm.Unbounded && b.Lo <= a.Lo && len(a.Of.Minus(b.Of)) == 0
	case rm.PathStarts:
		b, ok := b.(rm.PathCount)
		if !ok || !a.Exact || len(b.Of.Minus(route.AnyAS)) > 0 || slices.ContainsFunc(a.With, func(h route.Hops) bool { return len(h) != 1 || h[0].Lo != h[0].Hi }) {
			return false
		}
		var only route.Route
		for _, hops := range a.With {
			only.Path = append(only.Path, hops[0].Lo)
		}
		return rm.Holds(b, rm.State{Route: only}) != answer
	}
	return false
}

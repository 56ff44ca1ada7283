package contrast

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// shape is a normal form of a run of actions on a number, an address or a path: a constant, or a function of a base.
// "Prepend 1, then prepend 2" and "prepend 2 1" have one shape, which is how they are seen to be the same.
type shape struct {
	constant bool
	// base is the value that came in, which is nil and has no name, or one that nothing is known of.
	base *version
	name digest.Hash

	number  clamp
	address netip.Addr
	// A path is front, then repeat more copies of the first hop of the rest, then the rest: the base after edits.
	front  route.Path
	repeat int
	edits  []routemap.ReplaceHops
}

// clamp is the function that adds delta, and stops at lo and hi.
type clamp struct{ delta, lo, hi int64 }

func (c clamp) of(x int64) int64 { return min(max(x+c.delta, c.lo), c.hi) }

var unchanged = clamp{hi: math.MaxUint32}

// shapeCase is a shape, and the routes whose attribute has it.
type shapeCase struct {
	shape
	hash     digest.Hash
	pathCond term.Term
}

func (s shape) where(pathCond term.Term) shapeCase {
	w := digest.New("shape").Bool(s.constant).Add(s.name).Text(s.address.String()).Text(s.front.String()).Int(s.repeat)
	w.Uint(uint64(s.number.delta)).Uint(uint64(s.number.lo)).Uint(uint64(s.number.hi))
	for _, edit := range s.edits {
		w.Add(actionHash(edit))
	}
	return shapeCase{s, w.Hash(), pathCond}
}

func actionHash(a routemap.Action) digest.Hash {
	return routemap.SummarizeBlock(routemap.Why{}.Do(a)).Hash
}

// maxCases bounds the shapes of one attribute, and the classes of communities.
const maxCases = 4096

var errTooManyCases = errors.New("the policies change one attribute in too many ways to compare")

// branch is a version that a choice leads to, and the routes for which it does.
type branch struct {
	version  *version
	pathCond term.Term
}

// branches flattens a choice, and the choices that only it leads to. A long list of clauses
// that each end the policy is then gone through once, and not once for each clause.
func (e *encoder) branches(choice *version) []branch {
	if e.knownBranches[choice] != nil {
		return e.knownBranches[choice]
	}
	e.count(choice)
	var all []branch
	for open := []branch{{choice, term.True}}; len(open) > 0; open = open[1:] {
		switch v, pathCond := open[0].version, open[0].pathCond; {
		case pathCond == term.False:
		case v == nil || v.Action() != nil || v != choice && e.parents[v] > 1:
			all = append(all, open[0])
		default:
			cond, then, others := v.Choice()
			open = append(open, branch{then, e.table.And(pathCond, cond)}, branch{others, e.table.And(pathCond, cond.Not())})
		}
	}
	e.knownBranches[choice] = all
	return all
}

// count records that one more version is made from v. The first time, it does the same for those that v is made from.
func (e *encoder) count(v *version) {
	e.parents[v]++
	if v != nil && e.parents[v] == 1 {
		for _, earlier := range sources(v) {
			e.count(earlier)
		}
	}
}

// sources returns the versions that one is made from.
func sources(v *version) []*version {
	if v.Action() != nil {
		return []*version{v.Before()}
	}
	_, then, others := v.Choice()
	return []*version{then, others}
}

// shapes returns what a version may be. The path conditions do not overlap, and cover all routes unless there are too many.
func (e *encoder) shapes(v *version) []shapeCase {
	if v == nil {
		return []shapeCase{shape{number: unchanged}.where(term.True)}
	}
	all, ok := e.knownShapes[v]
	if ok || e.ctx.Err() != nil {
		return all
	}
	index := map[digest.Hash]int{}
	add := func(cond term.Term, cases ...shapeCase) {
		for _, c := range cases {
			c.pathCond = e.table.And(cond, c.pathCond)
			switch i, ok := index[c.hash]; {
			case c.pathCond == term.False:
			case ok:
				all[i].pathCond = e.table.Or(all[i].pathCond, c.pathCond)
			case len(all) == maxCases:
				e.Approximate(errTooManyCases)
			default:
				index[c.hash], all = len(all), append(all, c)
			}
		}
	}
	set, fromSession := v.Action().(routemap.SetFromSession)
	switch {
	case v.Action() == nil:
		for _, b := range e.branches(v) {
			add(b.pathCond, e.shapes(b.version)...)
		}
	case e.unknown[v] != digest.Hash{}:
		add(term.True, shape{base: v, name: e.unknown[v], number: unchanged}.where(term.True))
	case fromSession:
		stays := term.False
		if set.End == routemap.SelfUnlessOnLink && v.Session().Link.IsValid() {
			stays = e.OnLink(v)
		}
		add(stays, e.shapes(v.Before())...)
		add(stays.Not(), shape{constant: true, address: v.Session().Address(set.End)}.where(term.True))
	default:
		for _, c := range e.shapes(v.Before()) {
			add(term.True, c.after(v).where(c.pathCond))
		}
	}
	e.knownShapes[v] = all
	return all
}

var everyHop = slices.Concat(route.AnyAS, route.AnyMember)

// after returns the shape once a version's action has run on it.
func (g shapeCase) after(v *version) shape {
	s := g.shape
	switch a := v.Action().(type) {
	case routemap.SetNumber:
		return shape{constant: true, number: clamp{lo: int64(a.Value), hi: int64(a.Value)}}
	case routemap.AddNumber:
		add := clamp{a.Delta, unchanged.lo, unchanged.hi}
		if s.number = (clamp{s.number.delta + a.Delta, add.of(s.number.lo), add.of(s.number.hi)}); s.number.lo == s.number.hi {
			return shape{constant: true, number: clamp{lo: s.number.lo, hi: s.number.hi}}
		}
	case routemap.SetAddress:
		return shape{constant: true, address: a.Address}
	case routemap.Prepend:
		s.front = slices.Concat(a.Hops, s.front)
	case routemap.RepeatFirst:
		if len(s.front) > 0 {
			s.front = slices.Concat(slices.Repeat(s.front[:1], a.Times), s.front)
		} else if !s.constant {
			s.repeat += a.Times
		}
	case routemap.ReplaceHops:
		switch s.front = replaced(s.front, a); {
		case s.constant || len(a.With) == 0 && len(everyHop.Minus(a.Each)) == 0:
			return shape{constant: true, front: s.front}
		case s.repeat > 0:
			// This has no normal form, so it is a new base, which equals only itself.
			return shape{base: v, name: digest.New("edited").Add(g.hash).Add(actionHash(a)).Hash(), number: unchanged}
		}
		s.edits = append(slices.Clip(s.edits), a)
	default:
		panic(fmt.Sprintf("contrast: no shape for %T", a))
	}
	return s
}

func replaced(path route.Path, edits ...routemap.ReplaceHops) route.Path {
	for _, edit := range edits {
		var next route.Path
		for _, h := range path {
			if edit.Each.Has(h) {
				next = append(next, edit.With...)
			} else {
				next = append(next, h)
			}
		}
		path = next
	}
	return path
}

package symbolic

import (
	"math"
	"net/netip"
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	"github.com/lightyear-bgp/lightyear/internal/logic/term"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// literal asks that an atom hold, or not.
type literal struct {
	*atom
	want bool
	term term.Term
}

// satisfy changes one attribute of the route so that all the literals, which
// are on that attribute, hold. If no value will do, it returns a few that conflict.
// It takes on only the literals that the value so far breaks, and they are usually few.
func (e *Engine) satisfy(literals []literal, r *route.Route, cancelled func() error) (conflict []literal, err error) {
	var active []literal
	for {
		i := slices.IndexFunc(literals, func(l literal) bool { return l.holds(r) != l.want })
		if i < 0 {
			return nil, nil
		}
		if err := cancelled(); err != nil {
			return nil, err
		}
		active = append(active, literals[i])
		if found, err := e.find(active, r); err != nil {
			return nil, err
		} else if !found {
			break
		}
	}
	// The last one is needed, since the others held together.
	for i := len(active) - 2; i >= 0 && cancelled() == nil; i-- {
		fewer, scratch := slices.Delete(slices.Clone(active), i, i+1), *r
		if found, err := e.find(fewer, &scratch); err == nil && !found {
			active = fewer
		}
	}
	return active, nil
}

// find gives the attribute an ordinary value that meets the literals, if there is one.
func (e *Engine) find(literals []literal, r *route.Route) (bool, error) {
	switch a := literals[0].attr; {
	case a.IsAddress():
		return findAddress(a, literals, r), nil
	case a == route.ASPath:
		return e.findPath(literals, r)
	case a.IsCommunities():
		return findCommunities(a, literals, r)
	default:
		return findNumber(a, literals, r), nil
	}
}

func prefixesIn(lo, hi int, blocks ...string) *route.PrefixSet {
	var ranges []route.PrefixRange
	for _, block := range blocks {
		ranges = append(ranges, route.Within(netip.MustParsePrefix(block), lo, hi))
	}
	return route.PrefixSetOf(ranges...)
}

// unicast is 1.0.0.0 to 223.255.255.255.
var unicast = []string{"1.0.0.0/8", "2.0.0.0/7", "4.0.0.0/6", "8.0.0.0/5", "16.0.0.0/4", "32.0.0.0/3", "64.0.0.0/2", "128.0.0.0/2", "192.0.0.0/3"}

// What to pick from, best first. The last of each is everything.
var (
	prefixTaste = []*route.PrefixSet{
		prefixesIn(24, 24, "198.51.100.0/24", "203.0.113.0/24"), prefixesIn(24, 24, unicast...),
		prefixesIn(48, 48, "2001:db8::/32"), prefixesIn(48, 48, "2000::/3"),
		prefixesIn(8, 32, "198.51.100.0/24", "203.0.113.0/24"), prefixesIn(8, 32, unicast...), prefixesIn(16, 128, "2000::/3"),
		prefixesIn(0, 128, "0.0.0.0/0", "::/0"),
	}
	addressTaste = []*route.PrefixSet{prefixesIn(32, 32, unicast...), prefixesIn(32, 32, "0.0.0.0/0"), prefixesIn(128, 128, "::/0")}
)

// prefixSets returns the sets that the literals want an address in, and out of.
func prefixSets(literals []literal) (in, out []*route.PrefixSet) {
	for _, l := range literals {
		if l.want {
			in = append(in, l.prefixes)
		} else {
			out = append(out, l.prefixes)
		}
	}
	return in, out
}

func findAddress(a route.Attr, literals []literal, r *route.Route) bool {
	in, out := prefixSets(literals)
	taste := addressTaste
	if a == route.Prefix {
		if _, ok := route.FindPrefix(in, out); !ok {
			return false
		}
		taste = prefixTaste
	}
	for _, preferred := range taste {
		if p, ok := route.FindPrefix(append(slices.Clip(in), preferred), out); ok {
			r.SetAddress(a, p)
			return true
		}
	}
	return false
}

func findNumber(a route.Attr, literals []literal, r *route.Route) bool {
	// If any value will do, then one at the edge of a range will.
	candidates := []uint32{r.Number(a), 100, 200, 50, 0}
	if a.Values() != nil || a >= route.FirstGhost {
		candidates = []uint32{r.Number(a), 0}
	}
	for _, l := range literals {
		candidates = append(candidates, l.lo, l.hi+1)
	}
	for _, v := range candidates {
		if v <= a.Max() && !slices.ContainsFunc(literals, func(l literal) bool { return (l.lo <= v && v <= l.hi) != l.want }) {
			r.SetNumber(a, v)
			return true
		}
	}
	return false
}

// small unwraps an automaton of a few states, which cannot be too large.
func small(a *regular.Automaton, err error) *regular.Automaton {
	if err != nil {
		panic(err)
	}
	return a
}

func sequencesOf(values *regular.Set) *regular.Automaton {
	return small(regular.Count(regular.All.Minus(values), 0, 0))
}

var (
	everyPath  = sync.OnceValue(func() *regular.Automaton { return sequencesOf(route.PathSpelling.Valid()) })
	plainPaths = sync.OnceValue(func() *regular.Automaton { return sequencesOf(route.AnyAS.Values()) })
	// Members come first.
	confederationPaths = sync.OnceValue(func() *regular.Automaton {
		return small(regular.Build(true, func(inside bool) (bool, []regular.Arrow[bool]) {
			arrows := []regular.Arrow[bool]{{On: route.AnyAS.Values(), To: false}}
			if inside {
				arrows = append(arrows, regular.Arrow[bool]{On: route.AnyMember.Values(), To: true})
			}
			return true, arrows
		}))
	})
	pathTaste = regular.Taste{Width: route.HopWidth, Prefer: []*regular.Set{
		route.Hops{{Lo: 64496, Hi: 64499}}.Values(), route.Hops{{Lo: 1, Hi: math.MaxUint32}}.Values(),
		route.Hops{{Lo: route.ASN(1).Member(), Hi: route.AnyMember[0].Hi}}.Values(),
	}}
)

func (l literal) signedLanguage() *regular.Automaton {
	if l.want {
		return l.language
	}
	return l.language.Not()
}

func (e *Engine) findPath(literals []literal, r *route.Route) (bool, error) {
	languages := []*regular.Automaton{plainPaths()}
	if e.Confederations {
		languages[0] = confederationPaths()
	}
	for _, l := range literals {
		languages = append(languages, l.signedLanguage())
	}
	language, err := regular.AllOf(languages)
	if err != nil {
		return false, err
	}
	values, ok := language.Shortest(pathTaste)
	if ok {
		r.Path = route.PathFromValues(values)
	}
	return ok, nil
}

var communityTastes = sync.OnceValue(func() map[route.Attr]regular.Taste {
	const top = math.MaxUint32
	tastes := map[route.Attr]regular.Taste{}
	for a, ranges := range map[route.Attr][][2]route.Community{
		route.Communities:      {{{64496, 1}, {64496, 65535}}, {{1, 1}, {65534, 65535}}},
		route.LargeCommunities: {{{64496, 1, 1}, {64496, top, top}}, {{1, 1, 1}, {top, top, top}}},
		route.ExtCommunities:   {{{route.RouteTarget, 64496, 1}, {route.RouteTarget, 64496, top}}},
		route.ClusterList:      nil,
	} {
		taste := regular.Taste{Width: route.CommunityWidth(a)}
		for _, r := range ranges {
			taste.Prefer = append(taste.Prefer, route.CommunityRange(a, r[0], r[1]))
		}
		tastes[a] = taste
	}
	return tastes
})

func findCommunities(a route.Attr, literals []literal, r *route.Route) (bool, error) {
	allowed, taste := route.Digits(a).Valid(), communityTastes()[a]
	var wanted []*regular.Set
	var languages []*regular.Automaton
	for _, l := range literals {
		switch {
		case l.language != nil:
			languages = append(languages, l.signedLanguage())
		case l.want:
			wanted = append(wanted, l.some)
		default:
			allowed = allowed.Minus(l.some)
		}
	}
	var values []regular.Value
	for i := range wanted {
		if wanted[i] = wanted[i].And(allowed); wanted[i] == nil {
			return false, nil
		}
		if !slices.ContainsFunc(values, wanted[i].Has) {
			v, _ := taste.Pick(wanted[i])
			values = append(values, v)
		}
	}
	if len(languages) > 0 {
		var ok bool
		var err error
		if values, ok, err = findAscending(languages, wanted, allowed, taste); !ok {
			return false, err
		}
	}
	communities := make([]route.Community, len(values))
	for i, v := range values {
		communities[i] = route.CommunityFromValue(a, v)
	}
	r.SetCommunities(a, communities)
	return true, nil
}

// findAscending returns allowed values, one or more from each wanted set, that in ascending order are in every language.
func findAscending(languages []*regular.Automaton, wanted []*regular.Set, allowed *regular.Set, taste regular.Taste) ([]regular.Value, bool, error) {
	// Single values must come in order, which takes a state for each and not for each subset.
	var required []regular.Value
	for _, set := range wanted {
		if v, ok := set.Only(taste.Width); ok {
			required = append(required, v)
		} else {
			languages = append(languages, small(regular.Count(set, 1, -1)))
		}
	}
	slices.Sort(required)
	inOrder, err := regular.Subsequence(slices.Compact(required))
	if err != nil {
		return nil, false, err
	}
	language, err := regular.AllOf(append(languages, inOrder))
	if err != nil {
		return nil, false, err
	}
	for _, preferred := range taste.Prefer {
		if values, ok := language.Ascending(allowed.And(preferred.Or(regular.Of(required...))), taste.Width); ok {
			return values, true, nil
		}
	}
	values, ok := language.Ascending(allowed, taste.Width)
	return values, ok, nil
}

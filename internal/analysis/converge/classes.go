package converge

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// span holds the numbers from lo to hi.
type span struct{ lo, hi uint32 }

const endless = math.MaxUint32

func (s span) String() string {
	switch {
	case s.lo == s.hi:
		return fmt.Sprint(s.lo)
	case s.hi == endless:
		return fmt.Sprint(s.lo, " or more")
	}
	return fmt.Sprint(s.lo, " to ", s.hi)
}

// plus adds two spans, stopping at endless.
func (s span) plus(t span) span {
	add := func(a, b uint32) uint32 { return uint32(min(uint64(a)+uint64(b), endless)) }
	return span{add(s.lo, t.lo), add(s.hi, t.hi)}
}

// class is the routes that agree in what decides a choice before the AS path does, and in where they may be sent.
// Each span is one value that a policy sets, or all those between two such.
type class [len(classAttrs)]span

var classAttrs = [...]route.Attr{weightAt: route.Weight, prefAt: route.LocalPref, learnedAt: route.Learned, leakedAt: route.Leaked,
	staleAt: route.Communities, drainedAt: route.Communities}

const (
	weightAt = iota
	prefAt
	learnedAt
	leakedAt
	// The rest are 1 for routes with a community that BGP itself acts on, and both 0 and 1 where no router minds it.
	staleAt
	drainedAt
)

var marks = [...]route.Community{staleAt: route.LLGRStale, drainedAt: route.GracefulShutdown}

// inSpan returns the test that a class's i-th attribute is in a span.
func inSpan(i int, s span) rm.Cond {
	switch {
	case i < staleAt:
		return rm.NumberIn{Attr: classAttrs[i], Lo: s.lo, Hi: s.hi}
	case s.lo != s.hi:
		return rm.True
	case s.lo == 0:
		return rm.Not{Cond: rm.Has(route.Communities, marks[i])}
	}
	return rm.Has(route.Communities, marks[i])
}

func (c class) cond() rm.Cond {
	var all rm.All
	for i, s := range c {
		all = append(all, inSpan(i, s))
	}
	return all
}

func (c class) learned() uint32 { return c[learnedAt].lo }
func (c class) leaked() bool    { return c[leakedAt].lo != route.NotLeaked }
func (c class) own() bool       { return c.learned() == route.FromLocal && !c.leaked() }
func (c class) external() bool  { return c.learned() == route.FromEBGP && !c.leaked() }
func (c class) internal() bool {
	return (c.learned() == route.FromIBGP || c.learned() == route.FromClient) && !c.leaked()
}

func (c class) String() string {
	text := [...]string{route.FromEBGP: "from eBGP", route.FromMember: "from a member AS", route.FromIBGP: "from iBGP",
		route.FromClient: "from a client", route.FromLocal: "originated"}[c.learned()]
	if c.leaked() {
		text = "from another VRF"
	}
	if c[staleAt].lo == 1 {
		text += ", llgr-stale"
	}
	if c[drainedAt].lo == 1 {
		text += ", graceful-shutdown"
	}
	if c[weightAt] != (span{}) {
		text += ", weight " + c[weightAt].String()
	}
	return text + ", local preference " + c[prefAt].String()
}

func core(p *rm.Policy) *rm.Policy { return cmp.Or(p.Shared, p) }

// constants returns the values that policies set a number to.
func constants(a route.Attr, seen map[*rm.Policy]bool, policies ...*rm.Policy) (values []uint32) {
	for _, policy := range policies {
		rm.EachAction(policy, a, seen, func(action rm.Action) {
			if set, ok := action.(rm.SetNumber); ok {
				values = append(values, set.Value)
			}
		})
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func (p *prover) findCuts() {
	var policies []*rm.Policy
	for _, e := range p.net.Edges {
		if e.Sender != nil {
			policies = appendChanged(policies, core(e.Sender.Export))
		}
	}
	for _, r := range p.net.Routers {
		for _, e := range r.In {
			policies = appendChanged(policies, core(e.Receiver.Import))
		}
		for _, o := range r.Origins {
			policies = append(policies, o.Policy)
		}
	}
	for _, i := range []int{weightAt, prefAt} {
		p.cuts[i] = constants(classAttrs[i], map[*rm.Policy]bool{}, policies...)
	}
	p.cuts[learnedAt] = []uint32{route.FromEBGP, route.FromMember, route.FromIBGP, route.FromClient, route.FromLocal}
	p.cuts[leakedAt] = []uint32{route.NotLeaked}
}

func appendChanged(list []*rm.Policy, p *rm.Policy) []*rm.Policy {
	if len(list) > 0 && list[len(list)-1] == p {
		return list
	}
	return append(list, p)
}

// spanOf returns the span of a class's i-th attribute that holds a value.
func (p *prover) spanOf(i int, v uint32) span {
	at, exact := slices.BinarySearch(p.cuts[i], v)
	if exact {
		return span{v, v}
	}
	s := span{0, classAttrs[i].Max()}
	if at > 0 {
		s.lo = p.cuts[i][at-1] + 1
	}
	if at < len(p.cuts[i]) {
		s.hi = p.cuts[i][at] - 1
	}
	return s
}

// transfer names a query by content.
type transfer struct {
	stages [2]digest.Hash
	given  digest.Hash
	from   class
}

var inFamily = [...]*rm.Predicate{{Cond: rm.InFamily(route.IPv4)}, {Cond: rm.InFamily(route.IPv6)}}

// over returns the query for the routes of a class on their way over an edge. It leaves out the guards and the
// addresses, so that sessions share it.
func (p *prover) over(e *network.Edge, from class) rm.Query {
	return rm.Query{
		Given:    rm.Premises{Facts: inFamily[p.family], Scope: e.Sender.Router.Holds, Source: &rm.Predicate{Cond: from.cond()}},
		Function: rm.Function{Stages: [2]*rm.Policy{core(e.Sender.Export), core(e.Receiver.Import)}},
	}
}

func (p *prover) transferOver(e *network.Edge, from class) transfer {
	t, stages := transfer{given: rm.Summarize(e.Sender.Router.Holds).Hash, from: from}, [2]*rm.Policy{core(e.Sender.Export), core(e.Receiver.Import)}
	// Each router prepends its own AS, which must not keep edges from sharing an answer where nothing looks at the path.
	blind := !(stages[0].Summary().Reads | stages[1].Summary().Reads).Has(route.ASPath)
	for i, stage := range stages {
		if t.stages[i] = stage.Summary().Hash; blind {
			if _, known := p.pathless[stage]; !known {
				p.pathless[stage] = stage.HashIgnoring(route.AttrsOf(route.ASPath))
			}
			t.stages[i] = p.pathless[stage]
		}
	}
	return t
}

// classesOver returns the classes that routes of one can be in, once they have crossed an edge.
func (p *prover) classesOver(e *network.Edge, from class) []class {
	key := p.transferOver(e, from)
	classes, ok := p.outcomes[key]
	if !ok {
		classes = p.classes(p.over(e, from), &from)
		p.outcomes[key] = classes
	}
	return classes
}

// classesFrom returns the classes that a source's routes can be in.
func (p *prover) classesFrom(s *origin) []class {
	q := p.queryOf(s, true)
	key := transfer{given: q.Hash()}
	classes, ok := p.outcomes[key]
	if !ok {
		classes = p.classes(q, nil)
		p.outcomes[key] = classes
	}
	return classes
}

// classes returns every class that a query's function can give. It tries first those that its constants and its input suggest.
func (p *prover) classes(q rm.Query, from *class) []class {
	var choices [len(classAttrs)][]span
	for i, minded := range []bool{p.mindsStale, slices.Contains(p.cuts[prefAt], 0)} {
		if choices[staleAt+i] = []span{{0, 1}}; minded {
			choices[staleAt+i] = []span{{0, 0}, {1, 1}}
		}
	}
	for i, a := range classAttrs[:staleAt] {
		for _, v := range constants(a, map[*rm.Policy]bool{}, q.Stages[:]...) {
			choices[i] = append(choices[i], p.spanOf(i, v))
		}
		if from != nil && (choices[i] == nil || i == prefAt) && !slices.Contains(choices[i], from[i]) {
			choices[i] = append(choices[i], from[i])
		}
		choices[i] = slices.Compact(choices[i])
	}
	var expected rm.All
	for i, spans := range choices[:staleAt] {
		expected = append(expected, within(i, spans...))
	}
	if p.may(q, rm.Not{Cond: expected}) {
		for i := range expected {
			if p.may(q, rm.Not{Cond: expected[i]}) {
				choices[i] = p.allSpans(i)
			}
		}
	}
	var classes []class
	var choose func(i int, c class, so rm.All)
	choose = func(i int, c class, so rm.All) {
		for i < len(c) && len(choices[i]) == 1 {
			c[i], i = choices[i][0], i+1
		}
		switch {
		case (len(so) > 0 || i == len(c)) && !p.may(q, so):
		case i == len(c):
			classes = append(classes, c)
		default:
			for _, c[i] = range choices[i] {
				choose(i+1, c, append(slices.Clip(so), within(i, c[i])))
			}
		}
	}
	choose(0, class{}, nil)
	return classes
}

func within(i int, spans ...span) rm.Cond {
	var some rm.Any
	for _, s := range spans {
		some = append(some, inSpan(i, s))
	}
	return some
}

func (p *prover) allSpans(i int) []span {
	spans := []span{p.spanOf(i, 0)}
	for last := spans[0]; last.hi < classAttrs[i].Max(); spans = append(spans, last) {
		last = p.spanOf(i, last.hi+1)
	}
	return spans
}

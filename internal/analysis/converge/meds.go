package converge

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// group is the routes whose MEDs are compared: those with one first AS, which is its value, or one of these.
type group int64

const (
	noGroup  group = 0
	anyGroup group = -1 // several, or it is not known which
	ownGroup group = -2 // the path is empty, so it never ties with one of another group
)

// rivalry says what MEDs can decide about some routes.
type rivalry struct {
	// group is that of the routes whose path is not empty.
	group group
	// contested says that one of those may meet another of its group with a different MED. ownContested is for the empty ones.
	contested, ownContested bool
}

func (r rivalry) with(s rivalry) rivalry {
	if r.group == noGroup {
		r.group = s.group
	} else if s.group != noGroup && s.group != r.group {
		r.group = anyGroup
	}
	return rivalry{r.group, r.contested || s.contested, r.ownContested || s.ownContested}
}

// meets reports whether a MED can decide between routes of two kinds.
func (r rivalry) meets(s rivalry) bool {
	sameGroup := r.group == s.group || r.group == anyGroup || s.group == anyGroup
	return r.contested && s.contested && sameGroup ||
		r.ownContested && (s.ownContested || s.group == anyGroup) || s.ownContested && r.group == anyGroup
}

// circular reports whether the routes have no order: a third may beat the winner of a MED, and lose to its loser.
func (r rivalry) circular() bool { return r.group == anyGroup && r.contested }

// groupOf returns the group of the routes that come into an AS over an edge.
func (p *prover) groupOf(e *network.Edge) group {
	n := e.Receiver
	aliased := n.LocalAS.AS != 0 && !n.LocalAS.NoPrepend
	switch {
	case n.Kind != network.EBGP || aliased || p.effectAt(n, false).writes.Has(route.ASPath):
		return anyGroup
	case e.Sender != nil && (e.Sender.Families[p.family].Transparent.On || e.Sender.Or != nil || e.Sender.Families[p.family].Out.Unknown != nil):
		return anyGroup
	case e.Sender != nil:
		return group(e.Sender.OwnAS())
	case n.AS == 0 || !n.FirstAS.On && n.FirstAS.Pos.Known():
		return anyGroup
	}
	return group(n.AS)
}

// entrance is a place where routes of a kind come into an AS.
type entrance struct {
	to      *kind
	session *network.Neighbor
	made    *network.Origin
	group   group
	query   func() rm.Query
}

// entrances returns every one, and the ASes in which policies between routers change the local preference, and the MED or the path.
func (g *graph) entrances() (all []entrance, reranks, rewrites map[route.ASN]bool) {
	reranks, rewrites = map[route.ASN]bool{}, map[route.ASN]bool{}
	for _, s := range g.starts {
		in := entrance{to: s.to, group: anyGroup, query: func() rm.Query { return g.queryOf(s.origin, true) }}
		if s.edge != nil {
			if in.session, in.group = s.edge.Receiver, g.groupOf(s.edge); s.made == nil && in.group != anyGroup && !in.session.FirstAS.On {
				g.assumed[ownFirst] = true
			}
		} else if in.made = s.made; g.lengthAt(s.origin).hi == 0 {
			in.group = ownGroup
		}
		all = append(all, in)
	}
	for _, k := range g.kinds {
		for _, m := range k.moves {
			if as, e := m.to.router.PublicAS(), m.edge; entersAS(e) {
				all = append(all, entrance{to: m.to, session: e.Receiver, group: g.groupOf(e), query: func() rm.Query { return g.over(e, k.class) }})
			} else if effect := g.effectOf(e); effect.writes != 0 {
				reranks[as] = reranks[as] || effect.writes.Has(route.LocalPref)
				rewrites[as] = rewrites[as] || effect.changesMED() || effect.writes.Has(route.ASPath)
			}
		}
	}
	return all, reranks, rewrites
}

func entersAS(e *network.Edge) bool {
	return e.Receiver.Kind == network.EBGP || e.Receiver.Kind == network.BetweenVRFs || e.Sender.Router.PublicAS() != e.Receiver.Router.PublicAS()
}

// findRivals works out each kind's rivalry.
func (g *graph) findRivals() {
	if !g.hasInternal {
		// Every edge is eBGP, so the length of the path decides the proof before a MED can.
		for _, k := range g.kinds {
			k.rivals = rivalry{anyGroup, true, true}
		}
		return
	}
	// A contest is among the entrances of one AS that give one local preference.
	type contest struct {
		as   route.ASN
		pref span
	}
	entrances, reranks, rewrites := g.entrances()
	contestOf := func(in entrance) (c contest) {
		if c.as = in.to.router.PublicAS(); !reranks[c.as] {
			c.pref = in.to.class[prefAt]
		}
		return c
	}
	byContest := map[contest]map[group][]entrance{}
	for _, in := range entrances {
		c := contestOf(in)
		if byContest[c] == nil {
			byContest[c] = map[group][]entrance{}
		}
		byContest[c][in.group] = append(byContest[c][in.group], in)
	}
	meds := map[digest.Hash]int64{}
	contested := func(rivals []entrance) bool {
		several := rivals[0].session != nil && rivals[0].session.Range.IsValid()
		for _, in := range rivals {
			several = several || in.session != rivals[0].session || in.made != rivals[0].made
		}
		for i := 0; several && i < len(rivals); i++ {
			if med := g.fixedMED(rivals[i].query(), meds); med < 0 || med != g.fixedMED(rivals[0].query(), meds) {
				return true
			}
		}
		return false
	}
	type key struct {
		contest
		group
	}
	verdicts := map[key]bool{}
	for _, in := range entrances {
		k := key{contestOf(in), in.group}
		groups := byContest[k.contest]
		if groups[anyGroup] != nil {
			k.group = anyGroup // any route may meet any other
		}
		if _, known := verdicts[k]; !known {
			rivals := groups[in.group]
			if groups[anyGroup] != nil {
				rivals = slices.DeleteFunc(slices.Clone(entrances), func(other entrance) bool { return contestOf(other) != k.contest })
			}
			verdicts[k] = contested(rivals)
		}
		r := rivalry{group: in.group, contested: verdicts[k]}
		if rewrites[k.as] {
			r = rivalry{anyGroup, true, true}
		} else if in.group == ownGroup {
			r = rivalry{ownContested: verdicts[k]}
		}
		in.to.rivals = in.to.rivals.with(r)
	}
	for queue := g.kinds[:len(g.kinds):len(g.kinds)]; len(queue) > 0; queue = queue[1:] {
		for _, m := range queue[0].moves {
			if joined := m.to.rivals.with(queue[0].rivals); joined != m.to.rivals && !entersAS(m.edge) {
				m.to.rivals, queue = joined, append(queue, m.to)
			}
		}
	}
}

// fixedMED returns the MED that every route from a query's function has, or -1.
func (p *prover) fixedMED(q rm.Query, known map[digest.Hash]int64) int64 {
	q.Ensure = rm.WellFormed
	hash := q.Hash()
	if med, ok := known[hash]; ok {
		return med
	}
	known[hash] = -1
	for _, v := range constants(route.MED, map[*rm.Policy]bool{}, q.Stages[:]...) {
		same := rm.All{rm.Is(route.MED, v)}
		if p.missingMEDWorst {
			same = append(same, rm.Is(route.HasMED, 1))
		}
		if !p.may(q, rm.Not{Cond: same}) {
			known[hash] = int64(v)
		}
	}
	return known[hash]
}

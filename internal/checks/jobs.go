package checks

import (
	"iter"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// job is one query, and all the sites that ask it. Their policies may differ in names and lines.
type job struct {
	query rm.Query
	hash  digest.Hash
	list  *worklist
	spots []spot
	// inverted is set where the check is that some route answers the query.
	inverted bool
	// loose is set where the query is about the core of the sites' policies. If a route answers it, open is set, and nothing is decided.
	loose, open bool
	findings    []Finding
	stopped     error // why the run ended before this was decided
}

// spot is a Site in a few bytes and without pointers, since a plan can hold millions.
type spot struct {
	order    int32
	index    int32 // in the network's edges or, if rare, in the worklist's
	kind     Kind
	phase    Phase
	inferred bool
	rare     bool
}

// jobKey is a query, cheap to compare.
type jobKey struct {
	given      rm.Premises
	policy     digest.Hash
	ghosts     *rm.Policy
	ensure     *rm.Predicate
	session    *network.Neighbor // if the query depends on it
	mustAccept bool
	loose      bool
}

// keyOf returns the key of a site's query, and takes the session out of the query if it makes no difference.
func keyOf(q *rm.Query, site *Site) jobKey {
	key := jobKey{given: q.Given, policy: q.Stages[0].Summary().Hash, ghosts: q.Stages[1], ensure: q.Ensure, mustAccept: q.MustAccept}
	if q.UsesSession() {
		key.session = site.Neighbor()
	} else {
		q.Session = rm.Session{}
	}
	return key
}

// worklist is the jobs of one plan.
type worklist struct {
	net      *network.Network
	name     string // of the property
	unshared bool
	jobs     []*job
	byQuery  map[jobKey]*job
	rare     []Site // those that a spot cannot describe
}

func newWorklist(net *network.Network, name string) *worklist {
	return &worklist{net: net, name: name, byQuery: map[jobKey]*job{}}
}

// add gives a site's query to the job that asks the same. With loose, the core of its policy is tried first.
func (w *worklist) add(site Site, q *rm.Query, loose bool) {
	if loose = loose && !w.unshared && q.Stages[0].Shared != nil; loose {
		q.Stages[0] = q.Stages[0].Shared
	}
	key := keyOf(q, &site)
	key.loose = loose
	j := w.byQuery[key]
	if j == nil || w.unshared {
		j = &job{query: *q, hash: q.Hash(), list: w, loose: loose}
		w.byQuery[key], w.jobs = j, append(w.jobs, j)
	}
	j.spots = append(j.spots, w.spotOf(&site))
}

// demandAt adds a job for a query that some route has to answer.
func (w *worklist) demandAt(site Site, q rm.Query) {
	w.jobs = append(w.jobs, &job{query: q, hash: q.Hash(), list: w, spots: []spot{w.spotOf(&site)}, inverted: true})
}

// tighten adds a job for the whole policy of each site whose core was not enough, and returns the new jobs.
func (w *worklist) tighten() []*job {
	before := len(w.jobs)
	clear(w.byQuery)
	for _, j := range w.jobs[:before] {
		if !j.open {
			continue
		}
		for site := range j.sites() {
			q := j.query
			q.Stages[0], q.Session = site.policy, site.Neighbor().Session
			w.add(site, &q, false)
		}
	}
	return w.jobs[before:]
}

func (w *worklist) spotOf(site *Site) spot {
	s := spot{order: int32(site.Order), kind: site.Kind, phase: site.Phase, inferred: site.inferred}
	if site.Edge != nil {
		if s.index = int32(site.Edge.Index); w.siteOf(s) == *site {
			return s
		}
	}
	s.index, s.rare, w.rare = int32(len(w.rare)), true, append(w.rare, *site)
	return s
}

func (w *worklist) siteOf(s spot) Site {
	if s.rare {
		return w.rare[s.index]
	}
	site := Site{Kind: s.kind, Phase: s.phase, Edge: w.net.Edges[s.index], Order: int(s.order), inferred: s.inferred}
	n := site.Neighbor()
	switch site.Router = n.Router; s.kind {
	case Import:
		site.policy = n.Import
	case Export:
		site.policy = n.Export
	}
	return site
}

func (j *job) first() Site { return j.list.siteOf(j.spots[0]) }

func (j *job) sites() iter.Seq[Site] {
	return func(yield func(Site) bool) {
		for i := 0; i < len(j.spots) && yield(j.list.siteOf(j.spots[i])); i++ {
		}
	}
}

package igp

import (
	"cmp"
	"container/heap"
	"maps"
	"math"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// speaker is one process on one router.
type speaker struct {
	*network.IGP
	router      *network.Router
	injected    []injection
	adjacencies []adjacency
	domain      *domain

	inside, all *view // of its own areas, and of every area
}

// domain is the speakers that adjacencies join.
type domain struct {
	speakers      []*speaker
	unknown, open *rm.Doubt // the first of the speakers'
}

type adjacency struct {
	out     *network.Attachment
	to      *speaker
	gateway netip.Addr
}

// zone is where one run of Dijkstra's algorithm stays.
type zone struct {
	area   string
	family route.Family
}

func zoneOf(a *network.Attachment) zone { return zone{a.Area, route.FamilyOf(a.Address.Addr())} }

// join makes the adjacencies: between speakers of one protocol that have active interfaces on one subnet, in one area.
func join(speakers []*speaker) {
	type segment struct {
		protocol uint32
		subnet   netip.Prefix
		area     string
	}
	segments := map[segment][]adjacency{}
	each := func(do func(*speaker, *network.Attachment, segment)) {
		for _, s := range speakers {
			for i := range s.Attachments {
				if a := &s.Attachments[i]; !a.Passive && !a.Address.IsSingleIP() {
					do(s, a, segment{s.Protocol, a.Address.Masked(), a.Area})
				}
			}
		}
	}
	each(func(s *speaker, a *network.Attachment, on segment) {
		segments[on] = append(segments[on], adjacency{to: s, gateway: a.Address.Addr()})
	})
	each(func(s *speaker, a *network.Attachment, on segment) {
		for _, other := range segments[on] {
			if other.out = a; other.to.router != s.router && other.gateway != a.Address.Addr() {
				s.adjacencies = append(s.adjacencies, other)
			}
		}
	})
	for _, s := range speakers {
		if s.domain != nil {
			continue
		}
		d := &domain{speakers: []*speaker{s}}
		s.domain = d
		for i := 0; i < len(d.speakers); i++ {
			d.unknown, d.open = cmp.Or(d.unknown, d.speakers[i].Unknown), cmp.Or(d.open, d.speakers[i].Open)
			for _, a := range d.speakers[i].adjacencies {
				if a.to.domain == nil {
					a.to.domain, d.speakers = d, append(d.speakers, a.to)
				}
			}
		}
	}
}

// way is how a speaker gets somewhere.
type way struct {
	cost    uint32
	gateway netip.Addr
	unsure  *rm.Doubt
}

func (w way) then(next way) way {
	return way{uint32(min(uint64(w.cost)+uint64(next.cost), math.MaxUint32)), cmp.Or(w.gateway, next.gateway), cmp.Or(w.unsure, next.unsure)}
}

// compare orders ways by cost. Of equal ones, the lowest gateway stands for all.
func (w way) compare(o way) int {
	return cmp.Or(cmp.Compare(w.cost, o.cost), w.gateway.Compare(o.gateway))
}

// target is a speaker, as one family reaches it.
type target struct {
	*speaker
	family route.Family
}

// view is the shortest ways from one speaker.
type view struct {
	prefixes map[netip.Prefix]way
	speakers map[target]way
	// borders holds the ways to the speakers that may pass on other areas' routes.
	borders map[target]way
}

func newView() *view { return &view{map[netip.Prefix]way{}, map[target]way{}, map[target]way{}} }

func shorten[K comparable](ways map[K]way, to K, w way) {
	if old, ok := ways[to]; !ok || w.compare(old) < 0 {
		ways[to] = w
	}
}

func (s *speaker) inBackbone(f route.Family) bool {
	return slices.ContainsFunc(s.Attachments, func(a network.Attachment) bool { return zoneOf(&a) == zone{network.Backbone, f} })
}

// within returns the ways inside the speaker's own areas.
func (s *speaker) within() *view {
	if s.inside != nil {
		return s.inside
	}
	s.inside = newView()
	seen := map[zone]bool{}
	lower := map[netip.Prefix]way{} // IS-IS prefers level 1, whatever the cost
	for i := range s.Attachments {
		z := zoneOf(&s.Attachments[i])
		if seen[z] {
			continue
		}
		seen[z] = true
		prefixes, inBackbone := s.inside.prefixes, s.inBackbone(z.family)
		if s.Protocol == route.ByISIS && z.area != network.Backbone {
			prefixes = lower
		}
		for other, w := range s.shortest(z) {
			shorten(s.inside.speakers, target{other, z.family}, w)
			if other != s && (z.area == network.Backbone || !inBackbone && other.inBackbone(z.family)) {
				shorten(s.inside.borders, target{other, z.family}, w)
			}
			for k := range other.Attachments {
				if a := &other.Attachments[k]; zoneOf(a) == z {
					shorten(prefixes, advertised(a), w.then(stub(a)))
				}
			}
		}
	}
	maps.Copy(s.inside.prefixes, lower)
	return s.inside
}

func stub(a *network.Attachment) way { return way{cost: a.StubCost, unsure: a.Unsure} }

func advertised(a *network.Attachment) netip.Prefix {
	if a.AsHost {
		return route.Host(a.Address.Addr())
	}
	return a.Address.Masked()
}

// everywhere adds the ways to other areas, which go through the backbone and count only where there is no way inside.
func (s *speaker) everywhere() *view {
	if s.all != nil {
		return s.all
	}
	inside, all := s.within(), newView()
	for border, w := range inside.borders {
		var beyond *view
		switch {
		case !s.inBackbone(border.family) && s.Protocol == route.ByISIS:
			shorten(all.prefixes, border.family.Default(), w)
			continue
		case !s.inBackbone(border.family):
			beyond = border.everywhere()
		case slices.ContainsFunc(border.Attachments, func(a network.Attachment) bool { return a.Area != network.Backbone }):
			beyond = border.within()
		default:
			continue
		}
		for p, rest := range beyond.prefixes {
			if route.FamilyOf(p.Addr()) == border.family {
				shorten(all.prefixes, p, w.then(rest))
			}
		}
		for t, rest := range beyond.speakers {
			if t.family == border.family {
				shorten(all.speakers, t, w.then(rest))
			}
		}
	}
	maps.Copy(all.prefixes, inside.prefixes)
	maps.Copy(all.speakers, inside.speakers)
	s.all = all
	return all
}

type visit struct {
	*speaker
	way
}

type frontier []visit

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, k int) bool { return f[i].compare(f[k].way) < 0 }
func (f frontier) Swap(i, k int)      { f[i], f[k] = f[k], f[i] }
func (f *frontier) Push(v any)        { *f = append(*f, v.(visit)) }
func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}

// shortest is Dijkstra's algorithm.
func (s *speaker) shortest(z zone) map[*speaker]way {
	done := map[*speaker]way{}
	for next := (&frontier{{speaker: s}}); next.Len() > 0; {
		v := heap.Pop(next).(visit)
		if _, ok := done[v.speaker]; ok {
			continue
		}
		done[v.speaker] = v.way
		for _, a := range v.adjacencies {
			if _, ok := done[a.to]; !ok && zoneOf(a.out) == z {
				heap.Push(next, visit{a.to, v.then(way{a.out.Cost, a.gateway, a.out.Unsure})})
			}
		}
	}
	return done
}

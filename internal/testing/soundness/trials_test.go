package soundness

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// trial is a claim, and how the runs fared with it.
type trial struct {
	claim
	property       *invariants.Property
	tested, broken int
	example        string
	// places holds an example for each router or edge where a run breaks a safety property.
	places map[string]string
	// promised holds the prefixes that some run owed to some place.
	promised map[netip.Prefix]bool
}

// try holds a claim to the runs. It returns nil if the property file's reader refuses the claim, as it does a path of one node.
func (w *world) try(c claim) *trial {
	properties, err := fixture.Bind(w.simulated, w.propertyFile(c))
	if err != nil {
		return nil
	}
	tr := &trial{claim: c, property: properties[0], places: map[string]string{}, promised: map[netip.Prefix]bool{}}
	switch c.kind {
	case safety:
		tr.trySafety(w.samples)
	case liveness:
		for _, r := range w.runs {
			for _, prefix := range c.prefixes {
				tr.tryLiveness(w, r, prefix)
			}
		}
	default:
		tr.tryConvergence(w.runs)
	}
	return tr
}

// sample is a route that some step put somewhere.
type sample struct {
	simulate.Step
	history history
}

func (des *design) distinctSamples(runs []*record) (all []sample) {
	type key struct {
		slot
		history history
		route   string
	}
	seen := map[key]bool{}
	for _, r := range runs {
		for _, s := range r.steps {
			was := des.historyOf(s.Path)
			was.via = was.via || s.Path.Origin != nil && s.Router.Name == waypoint
			k := key{slot{s.Kind, s.Prefix, s.Router, s.Edge}, was, fmt.Sprint(s.Path.Route)}
			if !seen[k] {
				seen[k] = true
				all = append(all, sample{s, was})
			}
		}
	}
	return all
}

// breaks reports whether a route fails a predicate, whatever is not known of it.
func (tr *trial) breaks(predicate *rm.Predicate, p *simulate.Path, was history) bool {
	state := p.State
	for _, g := range tr.property.Ghosts().All() {
		if was.has(g.Name) {
			state.Route.SetNumber(g.Attr, 1)
		}
	}
	return rm.Holds(rm.Not{Cond: predicate}, state)
}

func (tr *trial) trySafety(seen []sample) {
	at := tr.property.At
	for _, s := range seen {
		if s.Kind == simulate.Held && !at.Router(s.Router) || s.Kind == simulate.Sent && at.Edge(s.Edge) != invariants.Yes {
			continue
		}
		tr.tested++
		if !tr.breaks(tr.property.Always, s.Path, s.history) {
			continue
		}
		tr.broken++
		place := s.Router.Name
		if s.Kind == simulate.Sent {
			place = withOneAddress(edgeName(s.Edge))
		}
		if tr.places[place] == "" {
			tr.example = fmt.Sprintf("%s has %v on %v, with ghosts %+v", s.Router.Name, s.Path.Route, s.Edge, s.history)
			tr.places[place] = tr.example
		}
	}
}

func (tr *trial) tryConvergence(runs []*record) {
	for _, r := range runs {
		tr.tested++
		for _, o := range r.result.Oscillations {
			tr.broken++
			tr.example = fmt.Sprintf("%v does not settle, after %s", o.Prefix, r.describe(o.Prefix))
		}
	}
}

// tryLiveness holds the end of one run to what a liveness property promises for one prefix: if a source really has
// a given route in this run, then every place gets one that satisfies "eventually", unless it is such a source itself.
func (tr *trial) tryLiveness(w *world, r *record, prefix netip.Prefix) {
	if r.oscillates(prefix) || r.unresolved[prefix] || tr.excused(w, r) {
		return
	}
	sources := tr.sources(w, r, prefix)
	if len(sources.routers)+len(sources.externals) == 0 {
		return
	}
	expect := func(place string, p *simulate.Path) {
		tr.tested++
		tr.promised[prefix] = true
		if p != nil && !tr.breaks(tr.property.Eventually, p, w.historyOf(p)) {
			return
		}
		tr.broken++
		if tr.example == "" {
			tr.example = fmt.Sprintf("%s ends with %v for %v, after %s", place, p, prefix, r.describe(prefix))
		}
	}
	for _, place := range tr.to.routers {
		if !slices.Contains(sources.routers, place) {
			expect(place.name, r.last[slot{simulate.Selected, prefix, w.simulated.Router(place.name), nil}])
		}
	}
	for _, place := range tr.to.externals {
		edge := w.edgeTo(place.router, place.name)
		isSource := slices.ContainsFunc(tr.from.externals, func(x *external) bool { return x.name == place.name })
		if !isSource && !r.cut(edge) {
			expect(edge.String(), r.last[slot{simulate.Sent, prefix, nil, edge}])
		}
	}
}

// sources returns the nodes of "from" that have a given route to a prefix in a run.
// An external neighbor has one if its session carries the family. A router has one if the simulator originated it there.
func (tr *trial) sources(w *world, r *record, prefix netip.Prefix) (sources nodes) {
	for _, x := range tr.from.externals {
		if w.carries(x, prefix) && (tr.path == nil || x.router == tr.path[0]) {
			sources.externals = append(sources.externals, x)
		}
	}
	given := func(p *simulate.Path) bool {
		return p.Origin != nil && p.Neighbor == nil && rm.Holds(tr.property.Given, p.State)
	}
	for _, source := range tr.from.routers {
		if slices.ContainsFunc(r.result.Lookup(w.simulated.Router(source.name), prefix).Paths, given) {
			sources.routers = append(sources.routers, source)
		}
	}
	return sources
}

// excused reports whether a run has failures that the property does not promise to survive.
func (tr *trial) excused(w *world, r *record) bool {
	if tr.path == nil {
		return len(r.Failures.Routers) > 0 || len(r.Failures.Sessions) > tr.tolerate
	}
	for _, x := range tr.from.externals {
		if x.router == tr.path[0] && r.cut(w.edgeTo(x.router, x.name)) {
			return true
		}
	}
	for i, next := range tr.path[1:] {
		if r.cut(w.edgeTo(tr.path[i], next.address)) {
			return true
		}
	}
	return false
}

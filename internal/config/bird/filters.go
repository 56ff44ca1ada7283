package bird

import (
	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// view is what is known of the routes that a filter is shown, and of what follows it.
type view struct {
	// protocol made the routes. It is nil where they come from a table.
	protocol *protocol
	// preset holds the attributes that earlier code may have given to routes that are not BGP's.
	preset    route.Attrs
	departure departure
	silent    bool
	routeless bool
	// prepared says that BGP has given its attributes to the routes of other protocols too, as BIRD 1 does before an export filter.
	prepared bool
	// carriesOn is for a static route's commands, which keep the route however they end.
	carriesOn bool
}

// use is a filter in a view. Unless the filter asks which protocol it runs for, the view has only that protocol's kind.
type use struct {
	filter *routine
	view
	kind string
}

// lowered is a filter as a policy.
type lowered struct {
	*rm.Policy
	// writes holds what it may set, and surely what it sets on every route that it accepts.
	writes, surely route.Attrs
	accepts        bool
}

// lower returns the policy for a filter. The uses that cannot tell each other apart share one.
func (r *reader) lower(filter *routine, v view) *lowered {
	own, shared := use{filter: filter, view: v}, use{filter: filter, view: v}
	if v.protocol != nil {
		shared.protocol, shared.kind = nil, v.protocol.kind
	}
	for _, u := range []use{shared, own} {
		if done := r.lowered[u]; done != nil {
			return done
		}
	}
	c := &compiler{reader: r, view: v, frame: &frame{routine: filter}, repeats: map[int32]int32{}, pos: filter.pos}
	for _, t := range c.run(filter.body, []thread{{at: c.newNode(), variables: make([]value, len(filter.variables))}}) {
		if v.carriesOn {
			c.end(t, filter.end, rm.Why{}.Accept())
		} else {
			c.end(t, filter.end, c.why(filter.end, "a filter that ends without a verdict rejects the route").Reject())
		}
	}
	done := &lowered{&rm.Policy{Pos: filter.pos, Terms: terms(c.nodes)}, c.writes, c.surely, c.accepts}
	if r.spend(filter.pos, len(done.Terms)*costOfEntry); !v.silent {
		done.Name = filter.name
	}
	r.lowered[either(c.identified, own, shared)] = done
	return done
}

// policy returns what a channel does in one direction, which is nil where it passes everything.
func (r *reader) policy(f filtering, v view, family route.Family) *lowered {
	switch {
	case f.isAll():
		return &lowered{accepts: true}
	case f.filter == nil:
		return &lowered{Policy: &rm.Policy{Name: "none", Pos: f.pos, Terms: []rm.Term{{Match: rm.True, Body: []rm.Stmt{rm.Why{Pos: f.pos, Rule: f.rule}.Reject()}}}}}
	}
	done := r.lower(f.filter, v)
	if !v.silent {
		f.filter.attach(done, v, family)
	}
	if !f.within.IsValid() {
		return done
	}
	outside := rm.When(lower.Not(rm.InRanges(route.Prefix, route.OrLonger(f.within))), rm.Why{Pos: f.pos}.Reject())
	return &lowered{rm.Inline(append([]rm.Stmt{outside}, rm.Through(done.Policy)...)...), done.writes, done.surely, done.accepts}
}

// attach notes a use of a filter, for a search by its name.
func (f *routine) attach(done *lowered, v view, family route.Family) {
	first := f.named.Policy == nil
	f.named.Families[family] = true
	f.named.OwnRoutes = f.named.OwnRoutes || v.protocol == nil || v.protocol.kind != "bgp"
	if v.departure == (departure{}) {
		f.varies = f.varies || !first && f.named.Policy != done.Policy
		f.named.Policy = done.Policy
	}
}

// namePolicies lists every filter. One that has several forms, or none yet, is lowered for any route.
func (r *reader) namePolicies() {
	for _, f := range r.filters {
		if f.named.Policy == nil || f.varies {
			r.quiet = f.named.Policy != nil || len(r.bgp) > 0
			f.named.Policy = r.lower(f, view{preset: r.preset}).Policy
		}
		r.device.Policies[f.name] = f.named
	}
}

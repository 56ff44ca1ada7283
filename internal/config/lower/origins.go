package lower

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Own is some routes of a router's table that BGP did not bring.
type Own struct {
	Pos              source.Pos
	Protocol, Origin uint32
	// Prefixes is nil where the routes may have any prefix. They may then have any MED and tag too.
	Prefixes *rm.PrefixList
	// Doubt is set where the file does not show that there are such routes.
	Doubt *rm.Doubt
	// Changes gives them further attributes.
	Changes []rm.Stmt
}

// Add lists a prefix.
func (o *Own) Add(pos source.Pos, prefix netip.Prefix) {
	if o.Prefixes == nil {
		o.Pos, o.Prefixes = pos, &rm.PrefixList{}
	}
	o.Prefixes.Entries = append(o.Prefixes.Entries, rm.PrefixEntry{PrefixRange: route.Exactly(prefix.Masked()), Pos: pos, Permit: true})
}

// Originate gives a router its Origins, in a dialect where the export policies choose among all the routes of the table.
// It leaves out the routes that none of those policies lets out, since they are never BGP's concern.
func Originate(router *network.Router, all []Own, exports []*rm.Policy) {
	var gate []rm.Stmt
	silenced := Silenced{}
	for _, export := range exports {
		if silenced[export] == nil {
			passes := []rm.Stmt{rm.Why{}.Accept()}
			gate = append(gate, rm.Call{Policy: silenced.Of(export), Discard: true, Accepted: passes, Undecided: passes})
		}
	}
	exported := rm.Through(rm.Inline(append(gate, rm.Why{Rule: "no export policy accepts the route"}.Reject())...))
	var kinds rm.Any
	for _, o := range all {
		// An export policy can accept a route by its protocol alone. Without these facts, a check would
		// answer with a static route whose prefix or communities no static route has.
		facts := rm.All{rm.Is(route.Protocol, o.Protocol)}
		seeds, free := rm.Cond(rm.True), []route.Attr{route.MED, route.HasMED, route.Tag}
		if o.Prefixes != nil {
			seeds, free = rm.InList{Attr: route.Prefix, List: o.Prefixes}, nil
			facts = append(facts, seeds)
		}
		if o.Doubt != nil {
			seeds = And(seeds, rm.Unknown{Doubt: o.Doubt})
		}
		changed := rm.Inline(o.Changes...).Summary().Writes
		for _, a := range []route.Attr{route.Communities, route.LargeCommunities, route.ExtCommunities} {
			if !changed.Has(a) {
				facts = append(facts, rm.Not{Cond: rm.HasCommunity{Attr: a, In: rm.Every{}}})
			}
		}
		if !changed.Has(route.ASPath) {
			facts = append(facts, rm.PathStarts{Exact: true})
		}
		kinds = append(kinds, facts)
		start := append(router.Start(o.Protocol, free...), rm.Why{}.Do(rm.SetNumber{Attr: route.Origin, Value: o.Origin})...)
		router.Origins = append(router.Origins, &network.Origin{
			Pos: o.Pos, Seeds: &rm.Predicate{Cond: seeds}, Statements: o.Prefixes, Policy: Inline(start, o.Changes, exported),
		})
	}
	if !slices.ContainsFunc(router.Origins, func(o *network.Origin) bool { return o.Foreign != nil }) {
		router.Local = kinds
	}
}

// AddForeign lets any route at all be in a router's table. Call it before Originate.
func AddForeign(router *network.Router, d *rm.Doubt) {
	anything := &rm.Predicate{Cond: rm.Unknown{Doubt: d}}
	router.Origins = append(router.Origins, &network.Origin{Pos: d.Pos, Seeds: anything, Policy: rm.Inline(), Foreign: d})
}

// Silenced holds copies of policies that leave no steps in a trace.
type Silenced map[*rm.Policy]*rm.Policy

// Of returns the copy of a policy.
func (s Silenced) Of(p *rm.Policy) *rm.Policy {
	if s[p] == nil {
		silent := &rm.Policy{}
		for _, t := range p.Terms {
			silent.Terms = append(silent.Terms, rm.Term{Match: t.Match, Body: s.block(t.Body)})
		}
		s[p] = silent
	}
	return s[p]
}

func (s Silenced) block(block []rm.Stmt) []rm.Stmt {
	block = slices.Clone(block)
	for i, stmt := range block {
		switch stmt := stmt.(type) {
		case rm.If:
			block[i] = rm.If{Cond: stmt.Cond, Then: s.block(stmt.Then), Else: s.block(stmt.Else)}
		case rm.Return:
			block[i] = rm.Return{Verdict: stmt.Verdict}
		case rm.Do:
			block[i] = rm.Do{Action: stmt.Action}
		case rm.Call:
			stmt.Policy, stmt.Accepted = s.Of(stmt.Policy), s.block(stmt.Accepted)
			stmt.Rejected, stmt.Undecided = s.block(stmt.Rejected), s.block(stmt.Undecided)
			block[i] = stmt
		}
	}
	return block
}

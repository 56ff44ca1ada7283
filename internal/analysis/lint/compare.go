package lint

import (
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// compared holds the attributes that like sessions should treat alike. Prepends,
// MEDs, weights and next hops steer traffic between such sessions, so they properly differ.
var compared = route.AttrsOf(route.LocalPref, route.Origin, route.Communities, route.LargeCommunities, route.ExtCommunities)

// outcome is what a policy does with one route.
type outcome struct {
	verdict rm.Verdict
	route   route.Route
	term    source.Pos // the last of the policy's own terms that matched
	line    source.Pos // the last line that gave a verdict
}

// outcomeOf replays a route, and reports whether the outcome is the same however the doubts go.
func outcomeOf(p *rm.Policy, input route.Route) (first outcome, certain bool) {
	own := map[source.Pos]bool{}
	for _, t := range p.Terms {
		own[t.Pos] = true
	}
	// Apply does not tell an accepted route from an undecided one.
	whole := rm.Inline(rm.Call{Policy: p, Accepted: mark, Rejected: reject})
	runs, certain := 0, true
	complete := rm.Explore(rm.State{Route: input}, rm.Options{}, func(r *rm.Run) {
		var o outcome
		if !r.Apply(whole) {
			o.verdict = rm.Reject
		} else if r.Test(marked) {
			o.verdict = rm.Accept
		}
		o.route = r.Route
		for _, s := range r.Steps {
			switch {
			case s.Kind == rm.Matched && own[s.Pos]:
				o.term = s.Pos
			case s.Kind == rm.Accepted || s.Kind == rm.Rejected:
				o.line = s.Pos.Or(o.line)
			}
		}
		if runs++; runs == 1 {
			first = o
		}
		for a := range r.Unknowns {
			certain = certain && (o.verdict == rm.Reject || !compared.Has(a))
		}
		certain = certain && o.same(first)
	})
	return first, certain && complete
}

func (o outcome) same(other outcome) bool { return o.verdict == other.verdict && o.changes(other) == 0 }

// changes returns the compared attributes that differ, if neither route is rejected.
func (o outcome) changes(other outcome) route.Attrs {
	if o.verdict == rm.Reject || other.verdict == rm.Reject {
		return 0
	}
	return o.route.Differences(&other.route) & compared
}

// against puts into words what sets an outcome apart from another.
func (o outcome) against(other outcome) string {
	if o.verdict != other.verdict {
		return [...]string{rm.Undecided: "left to the next policy", rm.Accept: "accepted", rm.Reject: "rejected"}[o.verdict]
	}
	var parts []string
	for a := range o.changes(other).All() {
		parts = append(parts, a.String()+" "+o.route.Text(a))
	}
	return "given " + strings.Join(parts, " and ")
}

// alike reports whether no route that meets a condition can be found to tell two policies apart.
func (a asker) alike(given rm.Cond, p, q *rm.Policy) bool {
	return !slices.ContainsFunc(traits(p, q), func(t trait) bool { return a.ask(t.parting(given, p, q)) != none })
}

// difference returns a route that two policies are certain to give different verdicts or, failing that, attributes. It may be nil.
func (a asker) difference(given rm.Cond, from route.ASN, p, q *rm.Policy) *route.Route {
	// A doubt in both policies goes two ways in every question, so only so many routes are tried.
	tries := 4
	for _, t := range traits(p, q) {
		r := a.example(t.parting(given, p, q), from)
		if r == nil {
			continue
		}
		x, sureX := outcomeOf(p, *r)
		if y, sureY := outcomeOf(q, *r); sureX && sureY && !x.same(y) {
			return r
		}
		if tries--; tries == 0 {
			break
		}
	}
	return nil
}

// trait is something that may be true of an outcome: the route is not rejected and meets a condition.
type trait struct {
	cond    rm.Cond
	decided bool // and it is accepted
}

// of returns a policy that accepts the routes whose outcome has the trait, and rejects the others.
func (t trait) of(p *rm.Policy) *rm.Policy {
	call := rm.Call{Policy: p, Rejected: reject}
	if t.decided {
		call.Undecided = reject
	}
	return rm.Inline(call, rm.If{Cond: t.cond, Then: accept, Else: reject})
}

// parting asks for a route whose outcome has the trait under one policy alone.
func (t trait) parting(given rm.Cond, p, q *rm.Policy) *rm.Query {
	return passing(given, rm.Inline(rm.Call{
		Policy: t.of(p), Discard: true,
		Accepted: []rm.Stmt{rm.Call{Policy: t.of(q), Accepted: reject}},
		Rejected: []rm.Stmt{rm.Call{Policy: t.of(q), Rejected: reject}},
	}))
}

// traits returns the verdicts, and a test for each value that one of the policies sets or removes.
// The engine tests one route at a time, so two outcomes are compared through these.
func traits(policies ...*rm.Policy) []trait {
	all := []trait{{rm.True, false}, {rm.True, true}}
	seen := map[digest.Hash]bool{}
	add := func(c rm.Cond) {
		if hash := rm.Summarize(c).Hash; !seen[hash] {
			seen[hash], all = true, append(all, trait{cond: c})
		}
	}
	visit := func(stmt rm.Stmt) {
		do, ok := stmt.(rm.Do)
		if !ok || !compared.Has(do.Action.Target()) {
			return
		}
		switch action := do.Action.(type) {
		case rm.SetNumber:
			add(rm.Is(action.Attr, action.Value))
		case rm.AddNumber:
			add(rm.Is(action.Attr, uint32(max(route.DefaultLocalPref+action.Delta, 0))))
		case rm.AddCommunities:
			for _, v := range action.Values {
				add(rm.Has(action.Attr, v))
			}
			add(rm.HasExactly(action.Attr, rm.Every{}, action.Values...))
		case rm.DeleteCommunities:
			add(rm.HasCommunity{Attr: action.Attr, In: action.Set})
		}
	}
	for _, root := range policies {
		eachPolicy(root, func(p *rm.Policy) bool {
			for _, t := range p.Terms {
				eachStmt(t.Body, visit)
			}
			return true
		})
	}
	return all
}

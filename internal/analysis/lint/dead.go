package lint

import (
	"fmt"
	"slices"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// A ghost marks the routes that get to a term, since no policy reads or writes one.
var (
	marked = rm.Is(route.Ghost(0), 1)
	mark   = append(rm.Why{}.Do(rm.SetNumber{Attr: route.Ghost(0), Value: 1}), accept...)
)

// matching asks for a route that gets past the earlier terms, and then meets a match.
func matching(given rm.Cond, earlier []rm.Term, match rm.Cond) *rm.Query {
	q := passing(rm.All{given, rm.Not{Cond: marked}}, &rm.Policy{Terms: append(slices.Clip(earlier), rm.Term{Match: match, Body: mark})})
	q.Ensure = &rm.Predicate{Cond: rm.Not{Cond: marked}}
	return q
}

// deadTerms warns of the terms that no route matches.
func (a asker) deadTerms(u *usedPolicy) []Warning {
	var all []Warning
	p, given := u.forms[0], u.families.cond()
	for i, t := range p.Terms {
		if !t.Pos.Known() || holdsFalse(t.Match) || isBackstop(p, i) {
			continue
		}
		dead := u.inEveryForm(func(form *rm.Policy) bool {
			return len(form.Terms) == len(p.Terms) && a.neverMatches(given, form, i)
		})
		switch {
		case !dead:
		case a.ask(passing(t.Match, nil)) == none:
			note := source.Notef(t.Pos, "%s never matches: no route meets its conditions", termName(p, t))
			all = append(all, Warning{Note: note, Kind: Contradictory})
		case a.ask(passing(rm.All{given, t.Match}, nil)) == some:
			// Otherwise it is for a family that the policy is not attached in here.
			all = append(all, a.shadowed(u, i))
		}
	}
	return all
}

// title quotes the line that opens a term.
func title(pos source.Pos) string { return strings.TrimSuffix(pos.Quote(), " {") }

// termName quotes a term, with its policy's name unless the line has it.
func termName(p *rm.Policy, t rm.Term) string {
	if slices.Contains(strings.Fields(title(t.Pos)), p.Name) {
		return fmt.Sprintf("%q", title(t.Pos))
	}
	return fmt.Sprintf("%q in %s", title(t.Pos), p.Name)
}

// isBackstop reports whether the i-th term is a last one that rejects everything, which is good practice even where no route gets to it.
func isBackstop(p *rm.Policy, i int) bool {
	t := p.Terms[i]
	last := !slices.ContainsFunc(p.Terms[i+1:], func(later rm.Term) bool { return later.Pos.Known() })
	return last && !conditional(t) && returns(t, rm.Reject)
}

func (a asker) neverMatches(given rm.Cond, p *rm.Policy, i int) bool {
	// In a long policy, it is far cheaper to try one route than to encode all the earlier terms.
	const long = 24
	if t := p.Terms[i]; i >= long {
		if r := a.example(passing(rm.All{given, t.Match}, nil), 0); r != nil {
			run := &rm.Run{State: rm.State{Route: *r}}
			run.Apply(p)
			if slices.ContainsFunc(run.Steps, func(s rm.Step) bool { return s.Kind == rm.Matched && s.Pos == t.Pos }) {
				return false
			}
		}
	}
	return a.ask(matching(given, p.Terms[:i], p.Terms[i].Match)) == none
}

// shadowed explains a term that some routes would match, if they got to it as they came.
func (a asker) shadowed(u *usedPolicy, i int) Warning {
	p, given := u.forms[0], u.families.cond()
	t := p.Terms[i]
	w, culprits := Warning{Kind: Shadowed}, "the clauses before it leave"
	if r := a.example(passing(rm.All{given, t.Match}, nil), 0); r != nil && rm.Holds(t.Match, rm.State{Route: *r}) {
		earlier := &rm.Policy{Terms: p.Terms[:i]}
		if o, certain := outcomeOf(earlier, *r); certain && o.term.Known() {
			j := slices.IndexFunc(earlier.Terms, func(e rm.Term) bool { return e.Pos == o.term })
			w.Route, w.Shown, w.same = r, unusual(r), p.Name+" "+title(o.term)
			culprits = fmt.Sprintf("the clauses before it, such as line %d, leave", o.term.Line)
			if taker := earlier.Terms[j : j+1]; !jumps(taker[0]) && a.ask(matching(given, taker, t.Match)) == none {
				culprits = fmt.Sprintf("%q on line %d leaves", title(o.term), o.term.Line)
			}
		}
	}
	w.Note = source.Notef(t.Pos, "%s never matches: %s no %s for it", termName(p, t), culprits, u.families.routes())
	return w
}

// deadLinks warns of a policy in a session's chain that comes after others that decide every route.
func (a asker) deadLinks(s *session) (all []Warning) {
	if len(s.named) < 2 {
		return nil
	}
	eachPolicy(s.Map, func(glue *rm.Policy) bool {
		if glue.Name != "" || len(glue.Terms) != 1 {
			return false
		}
		var undecided []rm.Stmt
		var last *rm.Policy
		for _, stmt := range glue.Terms[0].Body {
			call, ok := stmt.(rm.Call)
			if !ok || call.Policy.Name == "" || len(call.Accepted) == 0 || len(call.Rejected) == 0 {
				break
			}
			if last != nil && a.ask(passing(rm.True, rm.Inline(undecided...))) == none {
				// A policy without conditions is there on purpose: in front to close the session, or behind as a backstop.
				if slices.ContainsFunc(last.Terms, conditional) && slices.ContainsFunc(call.Policy.Terms, conditional) {
					note := source.Notef(s.Pos, "%s never runs in the %s chain of neighbor %s: no route gets past %s (line %d) undecided",
						call.Policy.Name, s.direction, s.Name(), last.Name, last.Pos.Line)
					all = append(all, Warning{Note: note, Kind: Shadowed, same: last.Name + " " + call.Policy.Name})
				}
				break
			}
			last, undecided = call.Policy, append(undecided, rm.Call{Policy: call.Policy, Accepted: reject, Rejected: reject})
		}
		return true
	})
	return all
}

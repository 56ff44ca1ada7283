package junos

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// endingAnalysis works out how a policy may end, whatever the route, so that no edge is made that nothing can cross.
type endingAnalysis struct {
	// bare takes the route to have none of the extended communities that are tested. Those are gathered in tested.
	bare   bool
	tested []rm.CommunitySet
	// within, if not nil, holds the prefixes that the route may have.
	within *route.PrefixSet
	gained bool // the policy may have added one
}

// endings says which verdicts can come about, by rm.Verdict.
type endings [rm.Reject + 1]bool

func (p *endingAnalysis) mayAccept(policy *rm.Policy) bool {
	ends := p.run(policy)
	return ends[rm.Accept] || ends[rm.Undecided]
}

func (p *endingAnalysis) run(policy *rm.Policy) (ends endings) {
	for _, t := range policy.Terms {
		if !p.block([]rm.Stmt{rm.When(t.Match, t.Body...)}, &ends) {
			return ends
		}
	}
	ends[rm.Undecided] = true
	return ends
}

// block reports whether a route may get past the statements.
func (p *endingAnalysis) block(block []rm.Stmt, ends *endings) (past bool) {
	for _, stmt := range block {
		past = true
		switch s := stmt.(type) {
		case rm.If:
			mayHold, mayFail := p.cond(s.Cond)
			past = mayHold && p.block(s.Then, ends)
			past = mayFail && p.block(s.Else, ends) || past
		case rm.Return:
			ends[s.Verdict], past = true, false
		case rm.Call:
			past = false
			for verdict, may := range p.run(s.Policy) {
				after := [...][]rm.Stmt{rm.Undecided: s.Undecided, rm.Accept: s.Accepted, rm.Reject: s.Rejected}[verdict]
				past = may && p.block(after, ends) || past
			}
		case rm.Do:
			_, deletes := s.Action.(rm.DeleteCommunities)
			p.gained = p.gained || s.Action.Target() == route.ExtCommunities && !deletes
		}
		if !past {
			return false
		}
	}
	return true
}

func (p *endingAnalysis) cond(c rm.Cond) (mayHold, mayFail bool) {
	switch c := c.(type) {
	case rm.Const:
		return bool(c), !bool(c)
	case *rm.Predicate:
		return p.cond(c.Cond)
	case rm.Not:
		mayFail, mayHold = p.cond(c.Cond)
		return mayHold, mayFail
	case rm.All:
		mayHold = true
		for _, part := range c {
			holds, fails := p.cond(part)
			mayHold, mayFail = mayHold && holds, mayFail || fails
		}
		return mayHold, mayFail
	case rm.Any:
		mayFail = true
		for _, part := range c {
			holds, fails := p.cond(part)
			mayHold, mayFail = mayHold || holds, mayFail && fails
		}
		return mayHold, mayFail
	case rm.InList:
		if p.within != nil && c.Attr == route.Prefix {
			_, mayHold = route.FindPrefix([]*route.PrefixSet{p.within, c.List.Set()}, nil)
			_, mayFail = route.FindPrefix([]*route.PrefixSet{p.within}, []*route.PrefixSet{c.List.Set()})
			return mayHold, mayFail
		}
	case rm.HasCommunity:
		if p.bare && !p.gained && c.Attr == route.ExtCommunities {
			p.tested = append(p.tested, c.In)
			return false, true
		}
	}
	return true, true
}

// neededBy returns extended communities of which a route needs one for the policy to accept it, or nil if it may need none.
func neededBy(policy *rm.Policy) rm.CommunitySet {
	p := &endingAnalysis{bare: true}
	if p.mayAccept(policy) {
		return nil
	}
	values, patterns := rm.Values{}, rm.FirstOf{}
	for _, set := range p.tested {
		if listed, ok := set.(rm.Values); ok {
			values = append(values, listed...)
		} else {
			patterns = append(patterns, rm.SetEntry{Permit: true, Set: set})
		}
	}
	slices.SortFunc(values, route.Community.Compare)
	if values = slices.Compact(values); len(patterns) == 0 {
		return values
	}
	return append(patterns, rm.SetEntry{Permit: true, Set: values})
}

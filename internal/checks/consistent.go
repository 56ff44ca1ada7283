package checks

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// A statement that is not understood may give a route any MED, or none. The model says so by making both the value and
// its presence unknown. That also admits pairs which no real route has, such as "no MED, and it is 5". Leaving those out
// loses no real route, so the facts are proved of policies in which such a statement picks among the real pairs alone.
// A policy that makes only one half of a pair unknown is left as it is, and fails.

// presence pairs each attribute that a route may lack with the one that says whether it has it.
var presence = [...][2]route.Attr{{route.MED, route.HasMED}, {route.LocalPref, route.LocalPrefState}}

// consistent returns a policy in which the unknown values of each pair agree.
func (f *Facts) consistent(p *rm.Policy) *rm.Policy {
	if p == nil {
		return nil
	}
	summarized := p
	if p.Shared != nil {
		summarized = p.Shared // the loop checks in front of it write nothing
	}
	if summarized.Summary().Havocs&route.AttrsOf(route.HasMED, route.LocalPrefState) == 0 {
		return p
	}
	if f.rewritten[p] == nil {
		rewritten := &rm.Policy{Name: p.Name, Pos: p.Pos, Shared: f.consistent(p.Shared)}
		for _, t := range p.Terms {
			t.Body = f.consistentBlock(t.Body)
			rewritten.Terms = append(rewritten.Terms, t)
		}
		f.rewritten[p] = rewritten
	}
	return f.rewritten[p]
}

func (f *Facts) consistentBlock(block []rm.Stmt) []rm.Stmt {
	block = slices.Clone(block)
	for i, stmt := range block {
		switch s := stmt.(type) {
		case rm.If:
			s.Then, s.Else = f.consistentBlock(s.Then), f.consistentBlock(s.Else)
			block[i] = s
		case rm.Call:
			s.Policy = f.consistent(s.Policy)
			s.Accepted, s.Rejected, s.Undecided = f.consistentBlock(s.Accepted), f.consistentBlock(s.Rejected), f.consistentBlock(s.Undecided)
			block[i] = s
		}
	}
	for _, pair := range presence {
		for i := 0; i+1 < len(block); i++ {
			d := havocOf(block[i], pair[0])
			if d == nil || havocOf(block[i+1], pair[1]) == nil {
				continue
			}
			// Either the route has some value, or it is as it was.
			present := rm.SetNumber{Attr: route.HasMED, Value: 1}
			if pair[1] == route.LocalPrefState {
				present = rm.SetNumber{Attr: route.LocalPrefState, Value: route.LocalPrefPresent}
			}
			block = slices.Replace(block, i, i+2, rm.When(rm.Unknown{Doubt: d}, block[i], rm.Do{Action: present}))
		}
	}
	return block
}

// havocOf returns the doubt of a statement that makes an attribute unknown, or nil for any other statement.
func havocOf(stmt rm.Stmt, a route.Attr) *rm.Doubt {
	do, _ := stmt.(rm.Do)
	if havoc, ok := do.Action.(rm.Havoc); ok && havoc.Attr == a {
		return havoc.Doubt
	}
	return nil
}

package routemap

import "github.com/lightyear-bgp/lightyear/internal/routemap/route"

// EachAction visits the actions on one attribute, in a policy and those that it calls. It skips the policies in seen, and adds the others.
func EachAction(p *Policy, a route.Attr, seen map[*Policy]bool, visit func(Action)) {
	if seen[p] || !p.Summary().Writes.Has(a) {
		return
	}
	seen[p] = true
	var walk func(blocks ...[]Stmt)
	walk = func(blocks ...[]Stmt) {
		for _, block := range blocks {
			for _, stmt := range block {
				switch stmt := stmt.(type) {
				case If:
					walk(stmt.Then, stmt.Else)
				case Call:
					EachAction(stmt.Policy, a, seen, visit)
					walk(stmt.Accepted, stmt.Rejected, stmt.Undecided)
				case Do:
					if stmt.Action.Target() == a {
						visit(stmt.Action)
					}
				}
			}
		}
	}
	for _, t := range p.Terms {
		walk(t.Body)
	}
}

// MayShorten reports whether an action on the AS path can leave it with fewer hops.
func MayShorten(action Action) bool {
	switch a := action.(type) {
	case Prepend, RepeatFirst:
		return false
	case ReplaceHops:
		return len(a.With) == 0
	}
	return true
}

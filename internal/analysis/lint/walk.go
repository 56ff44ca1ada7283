package lint

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// eachStmt visits the statements of a block and of the blocks in them, but not those of the policies that they call.
func eachStmt(block []rm.Stmt, visit func(rm.Stmt)) {
	for _, stmt := range block {
		visit(stmt)
		switch s := stmt.(type) {
		case rm.If:
			eachStmt(s.Then, visit)
			eachStmt(s.Else, visit)
		case rm.Call:
			eachStmt(s.Accepted, visit)
			eachStmt(s.Rejected, visit)
			eachStmt(s.Undecided, visit)
		}
	}
}

// eachPolicy visits a policy, which may be nil, and where visit returns true those that it calls. It visits each once.
func eachPolicy(root *rm.Policy, visit func(*rm.Policy) bool) {
	seen := map[*rm.Policy]bool{}
	var walk func(p *rm.Policy)
	walk = func(p *rm.Policy) {
		if p == nil || seen[p] {
			return
		}
		if seen[p] = true; !visit(p) {
			return
		}
		for _, t := range p.Terms {
			eachStmt(t.Body, func(stmt rm.Stmt) {
				if call, ok := stmt.(rm.Call); ok {
					walk(call.Policy)
				}
			})
		}
	}
	walk(root)
}

// outermost returns the named policies that a policy is, or reaches through unnamed ones alone.
func outermost(root *rm.Policy) (named []*rm.Policy) {
	eachPolicy(root, func(p *rm.Policy) bool {
		if p.Name != "" {
			named = append(named, p)
		}
		return p.Name == ""
	})
	return named
}

// replacing returns a copy of a policy in which swap has chosen each of the outermost named ones.
func replacing(p *rm.Policy, swap func(*rm.Policy) *rm.Policy) *rm.Policy {
	if p.Name != "" {
		return swap(p)
	}
	var copied func(block []rm.Stmt) []rm.Stmt
	copied = func(block []rm.Stmt) []rm.Stmt {
		block = slices.Clone(block)
		for i, stmt := range block {
			switch s := stmt.(type) {
			case rm.If:
				block[i] = rm.If{Cond: s.Cond, Then: copied(s.Then), Else: copied(s.Else)}
			case rm.Call:
				s.Policy, s.Accepted, s.Rejected, s.Undecided = replacing(s.Policy, swap), copied(s.Accepted), copied(s.Rejected), copied(s.Undecided)
				block[i] = s
			}
		}
		return block
	}
	terms := slices.Clone(p.Terms)
	for i := range terms {
		terms[i].Body = copied(terms[i].Body)
	}
	return &rm.Policy{Pos: p.Pos, Terms: terms}
}

// holdsStmt reports whether a term has a statement that passes the test.
func holdsStmt(t rm.Term, test func(rm.Stmt) bool) (found bool) {
	eachStmt(t.Body, func(s rm.Stmt) { found = found || test(s) })
	return found
}

// returns reports whether a line of the term gives this verdict.
func returns(t rm.Term, v rm.Verdict) bool {
	return t.Pos.Known() && holdsStmt(t, func(s rm.Stmt) bool {
		r, ok := s.(rm.Return)
		return ok && r.Verdict == v && r.Pos.Known()
	})
}

func jumps(t rm.Term) bool {
	return holdsStmt(t, func(s rm.Stmt) bool { _, ok := s.(rm.Jump); return ok })
}

// conditional reports whether the term's match tests the route.
func conditional(t rm.Term) bool { return rm.Summarize(t.Match).Reads != 0 }

// holdsFalse reports whether a dialect has found part of a condition false without looking at the route:
// it names an undefined list, say, or a table that is not modelled.
func holdsFalse(c rm.Cond) bool {
	switch c := c.(type) {
	case rm.Const:
		return c == rm.False
	case rm.All:
		return slices.ContainsFunc(c, holdsFalse)
	case rm.Any:
		return len(c) == 0 || slices.ContainsFunc(c, holdsFalse)
	case rm.Either:
		return holdsFalse(c.A) || holdsFalse(c.B)
	case *rm.Predicate:
		return holdsFalse(c.Cond)
	}
	return false
}

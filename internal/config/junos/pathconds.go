package junos

import (
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// pathKey names a lowered as-path or as-path-group.
type pathKey struct {
	definition   *node
	confederated bool
}

// namedPath lowers a reference to an as-path or an as-path-group.
func (s *system) namedPath(kind string, name *node, confederated bool) rm.Cond {
	key := pathKey{s.lookUp(kind, name.word), confederated}
	if key.definition == nil {
		return rm.Unknown{Doubt: s.undefined(name, kind)}
	}
	if s.paths[key] == nil {
		expressions := []*node{key.definition}
		if kind == "as-path-group" {
			expressions = nil
			for n := range key.definition.children() {
				if n.word != "as-path" {
					expressions = append(expressions, &node{word: n.word, line: n.line})
					continue
				}
				for each := range n.children() {
					expressions = append(expressions, each)
				}
			}
		}
		s.paths[key] = s.anyPath(name.word, expressions, confederated)
	}
	return s.paths[key]
}

// anyPath returns one list for the expressions, so that the encoding makes one automaton of them.
func (s *system) anyPath(name string, definitions []*node, confederated bool) rm.Cond {
	list := &rm.List{Name: name}
	for _, definition := range definitions {
		n := definition.value()
		if n == nil {
			n = &node{line: definition.line}
		}
		for _, c := range s.pathConds(n, confederated) {
			list.Entries = append(list.Entries, rm.Entry{Pos: s.pos(n), Permit: true, Match: c})
		}
	}
	return list
}

// pathConds returns conditions of which one holds if the expression matches.
func (s *system) pathConds(n *node, confederated bool) []rm.Cond {
	// An expression without quotes is cut at its spaces.
	text := n.word
	for more := n.first; more != nil; more = more.first {
		text += " " + more.word
	}
	text, negated := strings.CutPrefix(strings.TrimSpace(text), "!")
	expression, ok := parsePathRegex(text)
	var conds, withMembers []rm.Cond
	if ok {
		conds, ok = expression.conds()
	}
	if ok && confederated {
		withMembers, ok = expression.memberConds()
	}
	if !ok {
		return []rm.Cond{rm.Unknown{Doubt: s.unsupported(n, "this AS-path expression is not understood")}}
	}
	if confederated {
		d := s.doubt(n, "it is not confirmed whether an AS-path expression sees the confederation segment")
		conds = []rm.Cond{rm.Either{Doubt: d, A: rm.Any(conds), B: rm.Any(withMembers)}}
	}
	if negated {
		return []rm.Cond{rm.Not{Cond: rm.Any(conds)}}
	}
	return conds
}

// listedPath lowers as-path-origins, as-path-neighbors and as-path-transits, which test one end of the path, or its middle,
// against lists of AS numbers.
func (s *system) listedPath(n *node) rm.Cond {
	var hops route.Hops
	for kind := range n.children() {
		for name := range kind.children() {
			definition := s.lookUp(kind.word, name.word)
			if definition == nil {
				return rm.Unknown{Doubt: s.undefined(name, kind.word)}
			}
			for members := range definition.below() {
				if members.word != "members" {
					continue
				}
				for item := range members.children() {
					p := &pathParser{text: item.word, ok: true}
					if hops = append(hops, p.numbers()); !p.ok || p.text != "" {
						return rm.Unknown{Doubt: s.notUnderstood(item)}
					}
				}
			}
		}
	}
	switch {
	case hops == nil:
		return rm.Unknown{Doubt: s.notUnderstood(n)}
	case n.word == "as-path-origins":
		return rm.PathEnds{With: hops}
	case n.word == "as-path-transits":
		atAnEnd := rm.Any{rm.PathStarts{With: []route.Hops{hops}}, rm.PathEnds{With: hops}}
		return rm.All{rm.InPath(hops), rm.Any{rm.Not{Cond: atAnEnd}, s.unknown(n, "it is not confirmed whether the first or the last AS counts as a transit")}}
	}
	return rm.PathStarts{With: []route.Hops{hops}}
}

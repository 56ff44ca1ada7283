package predicate

import (
	"fmt"
	"strings"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// StateNames holds the names of the attributes that say whether a number is there.
var StateNames = map[route.Attr]string{route.HasMED: "med.state", route.LocalPrefState: "local_pref.state"}

// general reads one of the forms that let the language say all that a policy can test, or returns nil if none is next.
// Each is known by two tokens that mean nothing else together, so none reserves a word.
func (p *parser) general() rm.Cond {
	t, following := p.peek(), p.tokens[1]
	holder, isText := strings.CutSuffix(t.text, ".text")
	switch a := attrNamed(holder); {
	case t.kind != word:
		return nil
	case t.text == "after" && following.text == "(":
		return p.after()
	case t.text == "count" && following.text == "(":
		return p.count()
	case t.text == "as_path" && following.text == "[":
		return p.hopAt()
	case p.atMatching():
		return p.membership()
	case isText && a.IsCommunities():
		p.next()
		p.operator(t.text, "matches")
		return rm.CommunitiesMatch{Attr: a, Regex: p.regex(), Spelling: p.spelling(a, p.spelled())}
	}
	if counted, ok := strings.CutSuffix(t.text, ".length"); ok && attrNamed(counted).IsCommunities() {
		p.next()
		return p.communityCount(attrNamed(counted))
	}
	for a, name := range StateNames {
		if p.take(name) {
			return p.oneOf(name, a.Values(), func(v uint32) rm.Cond { return rm.Is(a, v) })
		}
	}
	return nil
}

// communityCount reads the comparison of how many values a route has of one kind of community.
func (p *parser) communityCount(a route.Attr) rm.Cond {
	const mostCounted = 999 // a regex repeats nothing more than 1,000 times
	atLeast := func(n uint32) rm.Cond {
		switch n {
		case 0:
			return rm.True
		case 1:
			return rm.HasCommunity{Attr: a, In: rm.Every{}}
		}
		blanks, err := rm.CompileRegex(fmt.Sprintf("^([^ ]+ ){%d}", n-1))
		if err != nil {
			return p.fail(p.peek(), "%d values are too many to count: %v", n, err)
		}
		return rm.CommunitiesMatch{Attr: a, Regex: blanks, Spelling: route.Digits(a)}
	}
	return p.comparison(a.String()+".length", mostCounted, func(lo, hi uint32) rm.Cond {
		if hi > mostCounted {
			return atLeast(lo)
		}
		return rm.All{atLeast(lo), rm.Not{Cond: atLeast(hi + 1)}}
	})
}

// after reads "after(EDIT, ...) TEST".
func (p *parser) after() rm.Cond {
	defer func() { p.depth-- }()
	if p.depth++; p.depth > maxDepth {
		return p.fail(p.peek(), "the predicate is nested more than %d deep", maxDepth)
	}
	p.next()
	p.expect("(")
	edits := []rm.Action{p.edit()}
	for p.take(",") {
		edits = append(edits, p.edit())
	}
	p.expect(")")
	return rm.After{Actions: edits, Cond: p.negation()}
}

func (p *parser) edit() rm.Action {
	switch t := p.next(); t.text {
	case "prepend":
		return rm.Prepend{Hops: p.sequence()}
	case "repeat":
		return rm.RepeatFirst{Times: p.hopCount()}
	case "replace":
		each := p.hopsIn(p.valueSet())
		p.expect("with")
		return rm.ReplaceHops{Each: each, With: p.sequence()}
	case "add":
		at, items := p.peek(), p.set()
		p.expect("to")
		a := p.holder()
		_, values := p.communitySet(a, items)
		if len(values) != len(items) {
			p.fail(at, "only single values can be added")
		}
		return rm.AddCommunities{Attr: a, Values: values}
	case "delete":
		set := p.valueSet()
		if p.expect("from"); p.take("as_path") {
			return rm.ReplaceHops{Each: p.hopsIn(set)}
		}
		a := p.holder()
		return rm.DeleteCommunities{Attr: a, Set: p.communitiesIn(a, set)}
	default:
		p.fail(t, "an edit starts with one of: prepend, repeat, replace, add, delete; found %s", t)
		return nil
	}
}

// holder reads the name of one kind of community.
func (p *parser) holder() route.Attr {
	t := p.next()
	if a := attrNamed(t.text); a.IsCommunities() {
		return a
	}
	p.fail(t, "expected a kind of community, such as \"communities\", found %s", t)
	return route.Communities
}

// sequence reads a list of single hops.
func (p *parser) sequence() (path route.Path) {
	at := p.peek()
	for _, r := range p.hops(p.set()) {
		if r.Lo != r.Hi {
			p.fail(at, "only single AS numbers can be put into a path")
		}
		path = append(path, r.Lo)
	}
	return path
}

func (p *parser) hopCount() int {
	item := p.value()
	n, ok := route.ParseNumber(item.Value)
	if !ok || n > maxPathLength {
		p.check(item.Errorf("%q is not a number from 0 to %d", item.Value, maxPathLength))
		return 0
	}
	return int(n)
}

// count reads "count(SET in as_path)" and its comparison.
func (p *parser) count() rm.Cond {
	p.next()
	p.expect("(")
	of := p.hopsIn(p.valueSet())
	for _, text := range []string{"in", "as_path", ")"} {
		p.expect(text)
	}
	return p.comparison("count(...)", maxPathLength, func(lo, hi uint32) rm.Cond {
		if hi > maxPathLength {
			return rm.PathCount{Of: of, Lo: int(lo), Hi: rm.Unbounded}
		}
		return rm.PathCount{Of: of, Lo: int(lo), Hi: int(hi)}
	})
}

// hopAt reads the test of "as_path[N]".
func (p *parser) hopAt() rm.Cond {
	p.next()
	p.expect("[")
	var starts rm.PathStarts
	for range p.hopCount() {
		starts.With = append(starts.With, route.AnyAS)
	}
	p.expect("]")
	op, negated := p.operator("as_path[...]", "==", "in")
	starts.With = append(starts.With, p.hops(p.operand(op)))
	return negate(starts, negated)
}

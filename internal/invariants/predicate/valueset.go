package predicate

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/logic/regular"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// valueSet is sets joined from the left by "plus" and "except". What its items are is known only once the attribute is read.
type valueSet []operand

// operand is a list of items, a regex, or a valueSet in parentheses.
type operand struct {
	at       token
	excepted bool
	items    []Text
	regex    *rm.Regex
	spelled  []Text
	inner    valueSet
}

func (p *parser) atMatching() bool { return p.peek().text == "matching" && p.tokens[1].kind == quoted }

func (p *parser) valueSet() (set valueSet) {
	defer func() { p.depth-- }()
	if p.depth++; p.depth > maxDepth {
		p.fail(p.peek(), "the set is nested more than %d deep", maxDepth)
	}
	for excepted := false; ; {
		o := operand{at: p.peek(), excepted: excepted}
		switch {
		case p.atMatching():
			p.next()
			o.regex, o.spelled = p.regex(), p.spelled()
		case p.take("("):
			o.inner = p.valueSet()
			p.expect(")")
		default:
			o.items = p.set()
		}
		set = append(set, o)
		if excepted = p.take("except"); !excepted && !p.take("plus") {
			return set
		}
	}
}

func (p *parser) hopsIn(set valueSet) (all route.Hops) {
	for _, o := range set {
		if o.regex != nil {
			p.fail(o.at, `"matching" is for communities; for a path, write "as_path matches"`)
		}
		if hops := append(p.hops(o.items), p.hopsIn(o.inner)...); o.excepted {
			all = all.Minus(hops)
		} else {
			all = append(all, hops...)
		}
	}
	return all
}

func (p *parser) communitiesIn(a route.Attr, set valueSet) rm.CommunitySet {
	var all rm.FirstOf
	for _, o := range slices.Backward(set) {
		entry := rm.SetEntry{Permit: !o.excepted}
		switch {
		case o.regex != nil:
			entry.Set = rm.Matching{Regex: o.regex, Spelling: p.spelling(a, o.spelled)}
		case o.inner != nil:
			entry.Set = p.communitiesIn(a, o.inner)
		default:
			entry.Set, _ = p.communitySet(a, o.items)
		}
		all = append(all, entry)
	}
	if len(all) == 1 {
		return all[0].Set
	}
	return all
}

// spelled reads the list that may follow a regex over communities.
func (p *parser) spelled() []Text {
	if !p.take("spelled") {
		return nil
	}
	return p.set()
}

// Respelling is an item of "spelled": a standard community and its name, or a kind of community and the text in front of its values.
type Respelling struct{ What, As string }

var spelledKinds = map[route.Attr][]string{route.LargeCommunities: {"large"}, route.ExtCommunities: {"rt", "soo"}}

func (p *parser) spelling(a route.Attr, items []Text) *regular.Spelling {
	var changes []Respelling
	for _, item := range items {
		words := strings.Fields(item.Value)
		if len(words) != 3 || words[1] != "as" {
			p.check(item.Errorf("%q is not of the form VALUE as TEXT", item.Value))
			break
		}
		_, err := route.ParseCommunity(a, words[0])
		if !slices.Contains(spelledKinds[a], words[0]) && (a != route.Communities || err != nil) {
			p.check(item.Errorf("%q has no other spelling in %s", words[0], a))
		}
		if slices.ContainsFunc(changes, func(c Respelling) bool { return c.What == words[0] || a == route.Communities && c.As == words[2] }) {
			p.check(item.Errorf("%q repeats part of an earlier item", item.Value))
		}
		changes = append(changes, Respelling{words[0], words[2]})
	}
	return Respelled(a, changes)
}

// Respelled returns the spelling in digits, with some changes.
func Respelled(a route.Attr, changes []Respelling) *regular.Spelling {
	if len(changes) == 0 {
		return route.Digits(a)
	}
	names, before := route.CommunityNames{}, map[string]string{"rt": "rt:", "soo": "soo:"}
	for _, c := range changes {
		names[c.As], _ = route.ParseCommunity(a, c.What) // the kinds are no values, and use before
		before[c.What] = c.As
	}
	switch a {
	case route.ExtCommunities:
		return route.ExtendedSpelling(before["rt"], before["soo"])
	case route.LargeCommunities:
		field := regular.Span{Lo: "0000000000", Hi: "4294967295"}
		return regular.NewSpelling(regular.Form{Pieces: []regular.Piece{{Text: before["large"], Span: field}, {Text: ":", Span: field}, {Text: ":", Span: field}}})
	case route.Communities:
		return route.StandardSpelling(names)
	}
	return route.Digits(a)
}

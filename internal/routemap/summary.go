package routemap

import (
	"cmp"
	"fmt"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Summary describes a policy or a condition by what it does. Names, positions and comments are left out.
type Summary struct {
	Hash          digest.Hash // equal only where the behaviour is
	Reads, Writes route.Attrs
	// Havocs holds those of Writes that may be given an unknown value.
	Havocs route.Attrs
	// Stateful is one of its doubts of that kind, if it has any. It is no part of Hash.
	Stateful *Doubt
}

// Summary describes the policy. That of nil is zero.
func (p *Policy) Summary() Summary {
	if p == nil {
		return Summary{}
	}
	p.once.Do(func() {
		p.summary = p.summarize(0)
	})
	return p.summary
}

// HashIgnoring is equal for policies that differ only in what they write to some attributes.
func (p *Policy) HashIgnoring(attrs route.Attrs) digest.Hash { return p.summaryIgnoring(attrs).Hash }

func (p *Policy) summaryIgnoring(attrs route.Attrs) Summary {
	if attrs == 0 || p.Summary().Writes&attrs == 0 {
		return p.Summary()
	}
	return p.summarize(attrs)
}

func (p *Policy) summarize(ignored route.Attrs) Summary {
	s := newSummarizer("policy")
	s.ignored = ignored
	for _, t := range p.Terms {
		s.cond(t.Match)
		s.block(t.Body)
	}
	return s.done()
}

// Summarize describes a condition.
func Summarize(c Cond) Summary {
	switch c := c.(type) {
	case *Predicate:
		c.once.Do(func() { c.summary = Summarize(c.Cond) })
		return c.summary
	case *Decision:
		c.once.Do(func() {
			s := newSummarizer("decision")
			s.conds("", c.If, c.Then, c.Else)
			c.summary = s.done()
		})
		return c.summary
	case *List:
		c.once.Do(func() {
			s := newSummarizer("list")
			for _, e := range c.Entries {
				s.w.Bool(e.Permit)
				s.cond(e.Match)
			}
			c.summary = s.done()
		})
		return c.summary
	}
	s := newSummarizer("cond")
	s.cond(c)
	return s.done()
}

// SummarizeBlock describes statements.
func SummarizeBlock(block []Stmt) Summary {
	s := newSummarizer("block")
	s.block(block)
	return s.done()
}

func (s *Session) describe(w *digest.Writer) {
	if w.Bool(*s == Session{}); *s != (Session{}) {
		w.Text(s.Peer.String()).Text(s.Self.String()).Text(s.Link.String())
	}
}

type summarizer struct {
	w       digest.Writer
	ignored route.Attrs // what is written to these is left out
	Summary
}

func newSummarizer(kind string) *summarizer {
	s := &summarizer{}
	s.w.Text(kind)
	return s
}

func (s *summarizer) done() Summary {
	s.Hash = s.w.Hash()
	return s.Summary
}

func (s *summarizer) include(part Summary) {
	s.w.Text("part").Add(part.Hash)
	s.Reads, s.Writes = s.Reads|part.Reads, s.Writes|part.Writes
	s.Havocs |= part.Havocs
	s.Stateful = cmp.Or(s.Stateful, part.Stateful)
}

func (s *summarizer) reading(kind string, a route.Attr) *digest.Writer {
	s.Reads |= route.AttrsOf(a)
	return s.w.Text(kind).Int(int(a))
}

func (s *summarizer) conds(kind string, parts ...Cond) {
	s.w.Text(kind).Int(len(parts))
	for _, c := range parts {
		s.cond(c)
	}
}

func (s *summarizer) cond(c Cond) {
	switch c := c.(type) {
	case Const:
		s.w.Text("const").Bool(bool(c))
	case Not:
		s.conds("not", c.Cond)
	case All:
		s.conds("all", c...)
	case Any:
		s.conds("any", c...)
	case Unknown:
		if s.conds("unknown"); c.Doubt != nil && c.Doubt.Stateful {
			s.Stateful = c.Doubt
		}
	case Either:
		s.conds("either", c.A, c.B)
	case Original:
		s.conds("original", c.Cond)
	case After:
		s.conds("after", c.Cond)
		s.w.Add(SummarizeBlock(Why{}.Do(c.Actions...)).Hash)
	case Passed:
		s.w.Text("passed").Int(int(c.Local))
	case *Predicate, *List, *Decision:
		s.include(Summarize(c))
	case InList:
		s.reading("in", c.Attr).Add(c.List.Set().Hash())
	case FromPeer:
		s.reading("from-peer", route.Peer)
	case NumberIn:
		s.reading("number", c.Attr).Uint(uint64(c.Lo)).Uint(uint64(c.Hi))
	case PathMatches:
		s.reading("matches", route.ASPath).Text(c.Regex.pattern)
	case PathCount:
		s.reading("count", route.ASPath).Int(c.Lo).Int(c.Hi)
		s.hops(c.Of)
	case PathStarts:
		s.reading("starts", route.ASPath).Bool(c.Exact)
		s.hops(c.With...)
	case PathEnds:
		s.reading("ends", route.ASPath)
		s.hops(c.With)
	case HasCommunity:
		s.reading("has", c.Attr)
		s.set(c.In)
	case CommunitiesMatch:
		s.reading("text", c.Attr).Text(c.Regex.pattern).Add(c.Spelling.Hash())
	default:
		panic(fmt.Sprintf("routemap: no summary for condition %T", c))
	}
}

func (s *summarizer) hops(sets ...route.Hops) {
	s.w.Int(len(sets))
	for _, set := range sets {
		s.w.Int(len(set))
		for _, r := range set {
			s.w.Uint(uint64(r.Lo)).Uint(uint64(r.Hi))
		}
	}
}

func (s *summarizer) set(set CommunitySet) {
	switch set := set.(type) {
	case Every:
		s.w.Text("every")
	case Values:
		s.w.Text("values").Int(len(set))
		for _, c := range set {
			s.w.Uint(uint64(c[0])).Uint(uint64(c[1])).Uint(uint64(c[2]))
		}
	case Between:
		s.w.Text("between")
		s.set(Values{set.Lo, set.Hi})
	case Matching:
		s.w.Text("matching").Text(set.Regex.pattern).Add(set.Spelling.Hash())
	case FirstOf:
		s.w.Text("first").Int(len(set))
		for _, e := range set {
			s.w.Bool(e.Permit)
			s.set(e.Set)
		}
	default:
		panic(fmt.Sprintf("routemap: no summary for set %T", set))
	}
}

func (s *summarizer) block(block []Stmt) {
	s.w.Int(len(block))
	for _, stmt := range block {
		switch stmt := stmt.(type) {
		case If:
			s.conds("if", stmt.Cond)
			s.block(stmt.Then)
			s.block(stmt.Else)
		case Return:
			s.w.Text("return").Int(int(stmt.Verdict))
		case Jump:
			s.w.Text("jump").Int(stmt.Term)
		case Call:
			s.w.Text("call").Bool(stmt.Discard).Bool(stmt.Session != nil)
			if stmt.Session != nil {
				stmt.Session.describe(&s.w)
			}
			s.include(stmt.Policy.summaryIgnoring(s.ignored))
			s.block(stmt.Accepted)
			s.block(stmt.Rejected)
			s.block(stmt.Undecided)
		case Pass:
			s.w.Text("pass").Int(int(stmt.Local)).Bool(stmt.Undo)
		case Do:
			s.action(stmt.Action)
		default:
			panic(fmt.Sprintf("routemap: no summary for statement %T", stmt))
		}
	}
}

func (s *summarizer) action(a Action) {
	s.Writes |= route.AttrsOf(a.Target())
	w := s.w.Text("do").Int(int(a.Target()))
	if s.ignored.Has(a.Target()) {
		return
	}
	switch a := a.(type) {
	case SetNumber:
		w.Text("set").Uint(uint64(a.Value))
	case AddNumber:
		w.Text("add").Uint(uint64(a.Delta))
	case SetAddress:
		w.Text("address").Text(a.Address.String())
	case SetFromSession:
		w.Text("session").Int(int(a.End))
	case Prepend:
		w.Text("prepend")
		s.hops(route.HopsOf(a.Hops...))
	case RepeatFirst:
		w.Text("repeat").Int(a.Times)
	case ReplaceHops:
		w.Text("replace")
		s.hops(a.Each, route.HopsOf(a.With...))
	case AddCommunities:
		w.Text("insert")
		s.set(Values(a.Values))
	case DeleteCommunities:
		w.Text("delete")
		s.set(a.Set)
	case Havoc:
		w.Text("havoc")
		s.Havocs |= route.AttrsOf(a.Attr)
	default:
		panic(fmt.Sprintf("routemap: no summary for action %T", a))
	}
}

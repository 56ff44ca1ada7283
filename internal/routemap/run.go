package routemap

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// State is a route, and the attributes of it that a Havoc has made unknown.
type State struct {
	Route    route.Route
	Unknowns map[route.Attr]*Doubt // shared between copies: replaced, never written into
}

// StepKind says what happened in a Step.
type StepKind uint8

// The kinds of step.
const (
	Skipped StepKind = iota // a term did not match
	Matched                 // a term matched
	Changed                 // an action ran, perhaps to no effect
	Accepted
	Rejected
)

// Step is one event of a run that has a line or a rule to show for it.
type Step struct {
	Why
	Kind    StepKind
	Policy  string       // the named policy that was running, if any
	Because []source.Pos // the lines that decided the term or the condition around the statement
	Attrs   route.Attrs  // what was tested, or changed
	Before  State
	After   State
}

// Choice is the way that a run went at a doubt.
type Choice struct {
	Doubt *Doubt
	Taken bool
}

// Run is one way in which a route goes through conditions and policies.
type Run struct {
	State
	Steps   []Step
	Choices []Choice

	options Options
	script  []Choice // how to go at the first doubts
	because []source.Pos
	tested  route.Attrs
}

// Options is the setting of a run.
type Options struct {
	Session Session
	Steady  bool // take transient doubts as false
	Quiet   bool // keep no steps, which is much faster
}

// MaxRuns bounds Explore.
const MaxRuns = 4096

// Explore calls visit with a fresh run of the route for each way that the
// doubts it meets can go, so visit must do the same each time. It reports
// whether it tried them all.
func Explore(start State, options Options, visit func(*Run)) (complete bool) {
	var script []Choice
	for range MaxRuns {
		r := &Run{State: start, options: options, script: script}
		visit(r)
		script = slices.Clone(r.Choices)
		for len(script) > 0 && script[len(script)-1].Taken {
			script = script[:len(script)-1]
		}
		if len(script) == 0 {
			return true
		}
		script[len(script)-1].Taken = true
	}
	return false
}

// Fork returns the doubt at which a run, other than the first, parted from the one before it.
func (r *Run) Fork() *Doubt { return r.Choices[len(r.script)-1].Doubt }

func (r *Run) choose(d *Doubt) bool {
	if d.Transient && r.options.Steady {
		return false
	}
	taken := len(r.Choices) < len(r.script) && r.script[len(r.Choices)].Taken
	r.Choices = append(r.Choices, Choice{d, taken})
	return taken
}

// frame is one run of one policy.
type frame struct {
	name     string
	original State
	passed   [Locals]bool
	next     int // the term to go on at
}

// Apply takes the route through a function, and reports whether it is accepted.
func (r *Run) Apply(stages ...*Policy) bool {
	return !slices.ContainsFunc(stages, func(p *Policy) bool { return p != nil && r.call(p, "") == Reject })
}

func (r *Run) call(p *Policy, caller string) Verdict {
	f := &frame{name: p.Name, original: r.State}
	if f.name == "" {
		f.name = caller
	}
	for f.next < len(p.Terms) {
		term := p.Terms[f.next]
		f.next++
		r.because, r.tested = nil, 0
		kind := Skipped
		if r.test(term.Match, f) {
			kind = Matched
		}
		r.record(f, kind, Why{Pos: term.Pos}, r.tested, r.State)
		r.because = nil
		if kind == Skipped {
			continue
		}
		if verdict, left := r.block(term.Body, f); left && verdict != jumped {
			return verdict
		}
	}
	return Undecided
}

// jumped is how a block tells of a Jump.
const jumped Verdict = math.MaxUint8

// block runs statements, and reports whether one of them left the block.
func (r *Run) block(block []Stmt, f *frame) (verdict Verdict, left bool) {
	for _, stmt := range block {
		switch stmt := stmt.(type) {
		case If:
			r.because, r.tested = nil, 0
			branch := stmt.Else
			if r.test(stmt.Cond, f) {
				branch = stmt.Then
			}
			verdict, left = r.block(branch, f)
			r.because = nil
		case Return:
			if stmt.Verdict != Undecided {
				r.record(f, map[Verdict]StepKind{Accept: Accepted, Reject: Rejected}[stmt.Verdict], stmt.Why, r.tested, r.State)
			}
			return stmt.Verdict, true
		case Jump:
			f.next = stmt.Term
			return jumped, true
		case Call:
			before, steps, session := r.State, len(r.Steps), r.options.Session
			if stmt.Session != nil {
				r.options.Session = *stmt.Session
			}
			after := [...][]Stmt{Undecided: stmt.Undecided, Accept: stmt.Accepted, Reject: stmt.Rejected}[r.call(stmt.Policy, f.name)]
			if r.options.Session = session; stmt.Discard {
				r.State = before
				r.Steps = append(r.Steps[:steps], slices.DeleteFunc(r.Steps[steps:], func(s Step) bool { return s.Kind == Changed })...)
			}
			verdict, left = r.block(after, f)
		case Pass:
			f.passed[stmt.Local] = !stmt.Undo
		case Do:
			before := r.State
			r.do(stmt.Action)
			r.record(f, Changed, stmt.Why, route.AttrsOf(stmt.Action.Target()), before)
		default:
			panic(fmt.Sprintf("routemap: cannot run %T", stmt))
		}
		if left {
			return verdict, true
		}
	}
	return Undecided, false
}

func (r *Run) record(f *frame, kind StepKind, why Why, attrs route.Attrs, before State) {
	if !r.options.Quiet && why != (Why{}) {
		r.Steps = append(r.Steps, Step{why, kind, f.name, r.because, attrs, before, r.State})
	}
}

func (r *Run) do(action Action) {
	rt := &r.Route
	switch a := action.(type) {
	case SetNumber:
		rt.SetNumber(a.Attr, a.Value)
		r.setVague(a.Attr, nil)
	case AddNumber:
		rt.SetNumber(a.Attr, uint32(min(max(int64(rt.Number(a.Attr))+a.Delta, 0), math.MaxUint32)))
	case SetAddress:
		rt.SetAddress(a.Attr, route.Host(a.Address))
		r.setVague(a.Attr, nil)
	case SetFromSession:
		session := r.options.Session
		switch address := session.Address(a.End); {
		case !address.IsValid():
			r.setVague(a.Attr, a.Doubt)
		case a.End != SelfUnlessOnLink || !session.Link.IsValid():
			r.do(SetAddress{a.Attr, address})
		case r.Unknowns[a.Attr] == nil && !session.Link.Contains(rt.Address(a.Attr).Addr()):
			r.do(SetAddress{a.Attr, address})
		}
	case Prepend:
		rt.Path = slices.Concat(a.Hops, rt.Path)
	case RepeatFirst:
		rt.Path = slices.Concat(slices.Repeat(rt.Path[:min(1, len(rt.Path))], a.Times), rt.Path)
	case ReplaceHops:
		var path route.Path
		for _, h := range rt.Path {
			if a.Each.Has(h) {
				path = append(path, a.With...)
			} else {
				path = append(path, h)
			}
		}
		rt.Path = path
	case AddCommunities:
		rt.SetCommunities(a.Attr, slices.Concat(rt.Communities(a.Attr), a.Values))
	case DeleteCommunities:
		doomed := func(c route.Community) bool { return a.Set.Contains(a.Attr, c) }
		rt.SetCommunities(a.Attr, slices.DeleteFunc(slices.Clone(rt.Communities(a.Attr)), doomed))
		if _, all := a.Set.(Every); all {
			r.setVague(a.Attr, nil)
		}
	case Havoc:
		r.setVague(a.Attr, a.Doubt)
	default:
		panic(fmt.Sprintf("routemap: cannot do %T", a))
	}
}

func (r *Run) setVague(a route.Attr, d *Doubt) {
	if r.Unknowns[a] == d {
		return
	}
	unknownAttrs := map[route.Attr]*Doubt{}
	maps.Copy(unknownAttrs, r.Unknowns)
	if unknownAttrs[a] = d; d == nil {
		delete(unknownAttrs, a)
	}
	r.Unknowns = unknownAttrs
}

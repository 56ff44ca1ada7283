package bird

import (
	"fmt"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// run follows threads through statements, and returns those that get past the last.
func (c *compiler) run(b block, threads []thread) []thread {
	outer := c.pos
	for _, s := range b {
		if len(threads) == 0 {
			break
		}
		c.pos = s.pos
		c.spend(s.pos, len(threads))
		threads = c.command(s.command, threads)
		c.forget(threads, s.end)
		threads = c.merge(threads)
	}
	c.pos = outer
	return threads
}

func (c *compiler) command(cmd command, threads []thread) (after []thread) {
	switch cmd := cmd.(type) {
	case block:
		return c.run(cmd, threads)
	case *conditional:
		for _, a := range cmd.arms {
			var yes []thread
			c.pos = a.pos
			yes, threads = c.branch(a.test, threads)
			after = append(after, c.run(a.body, yes)...)
		}
		return append(after, c.run(cmd.otherwise, threads)...)
	case *selection:
		return c.selection(cmd, threads)
	case *loop:
		return c.loop(cmd, threads)
	case assignment:
		return c.assignment(cmd, threads)
	case evaluation:
		return c.evaluation(cmd, threads)
	case verdict:
		for _, t := range c.evaluation(cmd.printed, threads) {
			c.decide(t, cmd.accept)
		}
	case result:
		c.result(cmd.expr, threads)
	default:
		panic(fmt.Sprintf("bird: cannot run %T", cmd))
	}
	return nil
}

func (c *compiler) evaluation(exprs evaluation, threads []thread) []thread {
	for _, e := range exprs {
		var after []thread
		for _, o := range c.evalEach(e, threads) {
			after = append(after, o.thread)
		}
		threads = c.merge(after)
	}
	return threads
}

// result returns from a function. In a filter, a Boolean result is the verdict.
func (c *compiler) result(e expr, threads []thread) {
	if c.depth == 0 {
		yes, no := c.branch(e, threads)
		c.command(verdict{accept: true}, yes)
		c.command(verdict{}, no)
		return
	}
	for _, o := range c.evalEach(e, threads) {
		o.variables = []value{o.value}
		c.frame.returned = append(c.frame.returned, o.thread)
	}
}

func (c *compiler) call(f *routine, t thread, arguments []value) (results []outcome) {
	if c.depth == maxCalls {
		fail(c.pos, "calls are nested past the limit of %d levels here", maxCalls)
	}
	caller, saved := c.frame, t.variables
	c.frame = &frame{routine: f}
	c.depth++
	c.spend(c.pos, 4+len(f.variables)/2)
	t.variables = make([]value, len(f.variables))
	copy(t.variables, arguments)
	for _, last := range c.run(f.body, []thread{t}) {
		last.variables = []value{void{}}
		c.frame.returned = append(c.frame.returned, last)
	}
	for _, r := range c.merge(c.frame.returned) {
		v := r.variables[0]
		r.variables = saved
		results = append(results, outcome{r, v})
	}
	c.depth--
	c.frame = caller
	return results
}

func (c *compiler) assignment(a assignment, threads []thread) (after []thread) {
	v, isVariable := a.target.(*variable)
	if a.source == nil {
		for _, t := range threads {
			if isVariable {
				after = append(after, c.store(t, v.slot, nil))
			} else {
				after = append(after, c.remove(t, a.target.(attribute)))
			}
		}
		return after
	}
	for _, o := range c.evalEach(a.source, threads) {
		if o.value == (void{}) && !isVariable {
			c.abort(o.thread, c.pos, undefinedValue)
			continue
		}
		if o.value == (void{}) {
			o.thread = c.mayAbort(o.thread, opaque{pos: c.pos, reason: "releases differ on whether a variable can be given an undefined value"})
		} else if unsure, ok := o.value.(opaque); ok && unsure.mayFail {
			o.thread = c.mayAbort(o.thread, unsure)
		}
		if isVariable {
			after = append(after, c.store(o.thread, v.slot, o.value))
		} else {
			after = append(after, c.write(o.thread, a.target.(attribute), o.value)...)
		}
	}
	return after
}

func (c *compiler) selection(s *selection, threads []thread) (after []thread) {
	taken := map[int][]thread{}
	var rest []thread
	for _, o := range c.evalEach(s.subject, threads) {
		if s.byLabel != nil && isScalar(o.value) {
			if i, found := s.byLabel[o.value]; found {
				taken[i] = append(taken[i], o.thread)
			} else {
				rest = append(rest, o.thread)
			}
			continue
		}
		t := o.thread
		for i, cond := range c.labels(s, o) {
			var yes thread
			if yes, t = c.split(t, s.arms[i].pos, cond); yes.at != nil {
				taken[i] = append(taken[i], yes)
			}
			if t.at == nil {
				break
			}
		}
		rest = keep(rest, t)
	}
	for _, i := range sortedKeys(taken) {
		after = append(after, c.run(s.arms[i].body, c.merge(taken[i]))...)
	}
	return append(after, c.run(s.otherwise, c.merge(rest))...)
}

// labels returns the condition for each arm of a case, given that the arms before it were not taken.
func (c *compiler) labels(s *selection, subject outcome) []rm.Cond {
	if subject.value == (void{}) {
		return nil
	}
	c.spend(c.pos, len(s.arms))
	conds, later := make([]rm.Cond, len(s.arms)), rm.Cond(rm.False)
	for i := len(conds) - 1; i >= 0; i-- {
		matches, understood := c.member(subject.thread, subject.value, s.labels[i])
		if !understood {
			matches = c.unknown(c.blame(s.arms[i].pos, "a case on this type of value", subject.value, s.labels[i]))
		}
		if conds[i] = matches; !s.overlaps {
			continue
		}
		c.spend(c.pos, len(conds)-i)
		if _, none := later.(rm.Const); !none || later == rm.Cond(rm.True) {
			// BIRD searches a balanced tree of the labels, so the order of the text does not decide.
			first := c.unknown(opaque{pos: s.arms[i].pos, reason: "several labels of this case hold the value, and BIRD may take any of them"})
			conds[i] = lower.And(matches, lower.Or(lower.Not(later), first))
		}
		later = lower.Or(matches, later)
	}
	return conds
}

// loop allows for any number of rounds: all that the body can change takes any value, and then the body runs once.
func (c *compiler) loop(l *loop, threads []thread) (after []thread) {
	unsure := notModelled(c.pos, "what a for loop does from round to round")
	var entering []thread
	c.frame.loops++
	for _, o := range c.evalEach(l.list, threads) {
		var skipping thread
		t := o.thread
		if items, ok := o.value.(*list); ok {
			t, skipping = c.split(t, c.pos, c.ofList(t, items, lower.Not(isEmpty(items.attr))))
		} else {
			t = c.mayAbort(t, unsure)
			t, skipping = c.split(t, c.pos, c.unknown(unsure))
		}
		after = keep(after, skipping)
		for _, slot := range l.slots {
			t = c.store(t, slot, unsure)
		}
		entering = append(entering, c.scramble(t, l.attrs, unsure)...)
	}
	after = append(after, c.run(l.body, c.merge(entering))...)
	c.frame.loops--
	return after
}

// scramble gives attributes any values. They may or may not count as set by the filter.
func (c *compiler) scramble(t thread, attrs route.Attrs, o opaque) []thread {
	threads := []thread{t}
	for a := range attrs.All() {
		for i, t := range threads {
			threads[i] = c.change(t, rm.Havoc{Attr: a, Doubt: c.doubt(o)})
			if threads[i].set = t.set &^ route.AttrsOf(a); c.departure.watches().Has(a) {
				yes, no := c.split(threads[i], c.pos, c.unknown(o))
				yes.set |= route.AttrsOf(a)
				threads[i] = yes
				threads = append(threads, no)
			}
		}
	}
	for i := range threads {
		if attrs.Has(route.MED) {
			threads[i] = c.emit(threads[i], rm.When(rm.Is(route.HasMED, 0), rm.Why{}.Do(rm.SetNumber{Attr: route.MED})...))
		}
		if attrs.Has(route.LocalPref) {
			threads[i] = c.emit(threads[i], rm.Why{}.Do(localPrefPresent)...)
		}
	}
	return threads
}

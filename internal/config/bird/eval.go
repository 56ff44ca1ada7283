package bird

import (
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// outcome is the value that an expression has for the routes of a thread.
type outcome struct {
	thread
	value value
}

// answer is the condition that a Boolean expression comes to for the routes of a thread.
type answer struct {
	thread
	cond rm.Cond
}

// valued is the values of several expressions.
type valued struct {
	thread
	values []value
}

const undefinedValue = "a value is undefined"

// valueOf evaluates an expression that BIRD evaluates as it reads the file.
func (r *reader) valueOf(pos source.Pos, e expr) value {
	if l, ok := e.(literal); ok {
		return l.value
	}
	c := &compiler{reader: r, pos: pos, view: view{routeless: true}}
	outcomes := c.eval(e, thread{at: c.newNode()})
	if len(outcomes) == 0 {
		fail(pos, "this expression has no value")
	}
	if len(outcomes) > 1 {
		return notModelled(pos, "this constant")
	}
	return outcomes[0].value
}

func (c *compiler) evalEach(e expr, threads []thread) (all []outcome) {
	for _, t := range threads {
		all = append(all, c.eval(e, t)...)
	}
	return all
}

// eval returns an outcome for each group of routes that an expression does not reject.
// A Boolean is always a constant: the routes are parted by it.
func (c *compiler) eval(e expr, t thread) (all []outcome) {
	c.spend(c.pos, 1)
	switch e := e.(type) {
	case literal:
		return []outcome{{t, e.value}}
	case *variable:
		return []outcome{{t, c.load(t, e)}}
	case attribute:
		return c.read(t, e)
	case *call:
		for _, given := range c.evalAll(e.arguments, t) {
			all = append(all, c.call(e.function, given.thread, given.values)...)
		}
		return all
	case *roaCheck:
		for _, given := range c.evalAll(e.arguments, t) {
			all = append(all, c.roaCheck(given.thread, e, given.values)...)
		}
		return all
	case *operation:
		if !isTest(e) {
			c.calculating = e.shiftsAttribute()
			operands := c.evalAll(e.operands, t)
			c.calculating = false
			for _, given := range operands {
				all = append(all, c.operate(given.thread, e, given.values)...)
			}
			return all
		}
	}
	yes, no := c.branch(e, []thread{t})
	for i, t := range slices.Concat(yes, no) {
		all = append(all, outcome{t, boolean(i < len(yes))})
	}
	return all
}

func (c *compiler) load(t thread, v *variable) value {
	switch {
	case c.frame == nil:
		fail(c.pos, "a constant is needed here, and this has a variable in it")
	case t.variables[v.slot] != nil:
		return t.variables[v.slot]
	case v.isList:
		return opaque{pos: v.pos, reason: "releases differ on whether a list that was given no value is empty or undefined", mayFail: true}
	}
	return void{}
}

func (c *compiler) evalAll(exprs []expr, t thread) []valued {
	all := []valued{{t, make([]value, 0, len(exprs))}}
	for _, e := range exprs {
		var longer []valued
		for _, before := range all {
			for i, o := range c.eval(e, before.thread) {
				if i > 0 {
					c.spend(c.pos, len(exprs))
					before.values = slices.Clone(before.values)
				}
				longer = append(longer, valued{o.thread, append(before.values, o.value)})
			}
		}
		all = longer
	}
	return all
}

// branch parts threads by a Boolean expression.
func (c *compiler) branch(e expr, threads []thread) (yes, no []thread) {
	var answers []answer
	for _, t := range threads {
		answers = append(answers, c.test(e, t)...)
	}
	return c.part(answers)
}

func (c *compiler) part(answers []answer) (yes, no []thread) {
	for _, a := range answers {
		holds, fails := c.split(a.thread, c.pos, a.cond)
		yes, no = keep(yes, holds), keep(no, fails)
	}
	return c.merge(yes), c.merge(no)
}

func isTest(o *operation) bool {
	return slices.Contains(operators[0], o.name) || (o.name == "defined" || o.name == "is_v4") && len(o.operands) == 1
}

func (c *compiler) test(e expr, t thread) (all []answer) {
	switch e := e.(type) {
	case negation:
		all = c.test(e.operand, t)
		for i := range all {
			all[i].cond = lower.Not(all[i].cond)
		}
		return all
	case *junction:
		return c.junction(e, t)
	case *operation:
		if a, ok := e.onlyOperand().(attribute); ok && e.name == "defined" {
			return []answer{{t, c.isDefined(t, a)}}
		}
		if isTest(e) {
			for _, given := range c.evalAll(e.operands, t) {
				all = append(all, c.compare(given.thread, e, given.values)...)
			}
			return all
		}
	}
	for _, o := range c.eval(e, t) {
		switch v := o.value.(type) {
		case boolean:
			all = append(all, answer{o.thread, rm.Const(v)})
		case void:
			c.mistake(o.thread, c.pos, "the condition has no value")
		default:
			all = append(all, c.guess(o.thread, c.blame(c.pos, "a condition that is no Boolean", v)))
		}
	}
	return all
}

// onlyOperand returns the operand of an operation that has just one.
func (o *operation) onlyOperand() expr {
	if len(o.operands) != 1 {
		return nil
	}
	return o.operands[0]
}

// shiftsAttribute reports whether an operation adds a constant to an attribute, or subtracts one.
func (o *operation) shiftsAttribute() bool {
	if o.name != "+" && o.name != "-" || len(o.operands) != 2 {
		return false
	}
	_, isAttribute := o.operands[0].(attribute)
	_, isConstant := o.operands[1].(literal)
	return isAttribute && isConstant
}

// blame returns the first of some values that is not known or, if all are, says that their use is not modelled.
func (c *compiler) blame(pos source.Pos, use string, values ...value) opaque {
	if o, found := firstOpaque(values...); found {
		return o
	}
	return notModelled(pos, use).failing()
}

// guess lets a test go either way.
func (c *compiler) guess(t thread, o opaque) answer {
	if o.mayFail {
		t = c.mayAbort(t, o)
	}
	return answer{t, c.unknown(o)}
}

// junction joins its operands into one condition for as long as they do nothing but test the route.
func (c *compiler) junction(j *junction, t thread) (settled []answer) {
	decisive := rm.Const(!j.all)
	var parts []rm.Cond // that the routes of going have yet to be tested for
	joined := func() rm.Cond {
		if len(parts) == 1 {
			return parts[0]
		} else if len(parts) == 0 {
			return !decisive
		}
		return either[rm.Cond](j.all, rm.All(parts), rm.Any(parts))
	}
	going := []thread{t}
	for _, e := range j.operands {
		var answers []answer
		if len(parts) == 0 {
			for _, t := range going {
				answers = append(answers, c.test(e, t)...)
			}
		} else {
			// The operand starts at a node of its own, which is dropped if it leaves that empty.
			before, trial := going[0], going[0]
			trial.at = c.newNode()
			if answers = c.test(e, trial); len(answers) == 1 && answers[0].at == trial.at {
				answers[0].thread = before
			} else {
				n := c.fill(before, c.pos)
				before.at = c.newNode()
				n.cond, n.yes, n.next = joined(), either(j.all, trial.at, before.at), either(j.all, before.at, trial.at)
				settled, parts = append(settled, answer{before, decisive}), nil
			}
		}
		if len(answers) == 1 {
			going = []thread{answers[0].thread}
			if constant, ok := answers[0].cond.(rm.Const); !ok {
				parts = append(parts, answers[0].cond)
			} else if constant == decisive {
				return append(settled, answers[0])
			}
			continue
		}
		yes, no := c.part(answers)
		going = either(j.all, yes, no)
		for _, t := range either(j.all, no, yes) {
			settled = append(settled, answer{t, decisive})
		}
	}
	for _, t := range going {
		settled = append(settled, answer{t, joined()})
	}
	return settled
}

// operate applies an operation that is no test.
func (c *compiler) operate(t thread, o *operation, values []value) []outcome {
	if slices.Contains(values, value(void{})) && o.name != "format" {
		c.abort(t, o.pos, undefinedValue)
		return nil
	}
	v, problem := c.compute(o, values)
	if problem != "" {
		c.mistake(t, o.pos, problem)
		return nil
	}
	if v == nil {
		unsure := c.blame(o.pos, describeOperation(o.name), values...)
		// What these are given may be out of range.
		if unsure.mayFail && !isTotal(o.name, values) || o.name == makePair || o.name == makeExtended || o.name == "/" {
			t = c.mayAbort(t, unsure)
		}
		unsure.mayFail = false
		v = unsure
	}
	return []outcome{{t, v}}
}

// isTotal reports whether an operation on numbers cannot fail on these, though its result is not known.
func isTotal(name string, values []value) bool {
	return slices.Contains([]string{"+", "-", "*", "&", "|", makeLarge, makeMask}, name) && !slices.ContainsFunc(values, func(v value) bool {
		switch v.(type) {
		case integer, number, wildcard:
			return false
		}
		return true
	})
}

func describeOperation(name string) string {
	switch name {
	case makePair, makeLarge, makeExtended:
		return "a community that is made from the route's own values"
	case makeMask:
		return "a path mask that is made from the route's own values"
	}
	return fmt.Sprintf("this use of %q", name[:min(len(name), longestName)])
}

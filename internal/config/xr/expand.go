package xr

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// An apply is as good as the policy pasted in, so a short text can stand for a vast one.
const (
	maxApplyDepth = 100
	// maxPolicySize bounds the statements and tests of one policy, with all that it applies.
	maxPolicySize = 200_000
	// maxLowered bounds those that a file makes, and maxExpanded those that it runs. Each byte of the file allows one more.
	maxLowered, maxExpanded = 1_000_000, 20_000_000
	maxArguments            = 4096 // bytes
	// By the work that they take, a long statement, an apply and a regular expression count as several.
	wordsInStatement, bytesInStatement, statementsInApply = 2, 64, 16
)

// traits is what a piece of policy may do.
type traits struct {
	// writes holds the attributes that it changes, and overwrites those for which the order of changes counts.
	writes, overwrites route.Attrs

	tests, drops, finishes, unmarks, suppresses, unsuppresses, asksPeer, usesVariables bool
	// loop is an apply that leads back to its own policy.
	loop *rm.Doubt
}

func (t traits) or(u traits) traits {
	return traits{
		t.writes | u.writes, t.overwrites | u.overwrites,
		t.tests || u.tests, t.drops || u.drops, t.finishes || u.finishes, t.unmarks || u.unmarks, t.suppresses || u.suppresses,
		t.unsuppresses || u.unsuppresses, t.asksPeer || u.asksPeer, t.usesVariables || u.usesVariables, cmp.Or(t.loop, u.loop),
	}
}

// piece is some statements, lowered.
type piece struct {
	stmts []rm.Stmt
	size  int
	traits
	// In a policy that is applied as a condition, passes holds of the routes that the piece passes or
	// changes, and stops of those that meet a done. Both are tests of the original route.
	passes, stops test
}

func doing(t traits, stmts ...rm.Stmt) *piece {
	return &piece{stmts: stmts, size: len(stmts), traits: t, passes: never, stops: never}
}

// pasting is all that a policy's lowered form depends on.
type pasting struct {
	attachment
	asCondition bool
	written     route.Attrs
}

// expander lowers one policy, with those that it applies, for one use.
type expander struct {
	*config
	use
	chain     []string          // the policies that are being pasted in
	arguments map[string]string // of the last of them
	// asCondition is set inside "if apply".
	asCondition bool
	// written holds the attributes that statements before this one may have changed.
	written route.Attrs
	// pathConds holds what is true of the routes that get here, and assigned each "var" so far.
	pathConds []test
	assigned  []assignment
}

// relative holds the attributes that can be added to.
var relative = route.AttrsOf(route.MED, route.LocalPref)

// paste lowers a policy. With no arguments, its parameters stay unknown.
func (x *expander) paste(pos source.Pos, ref reference, d *definition) *piece {
	if at := slices.Index(x.chain, ref.name); at >= 0 {
		loop := &rm.Doubt{Pos: pos, Reason: "these policies apply one another in a loop: " + strings.Join(x.chain[at:], ", ") + ", " + ref.name}
		p := x.anything(loop)
		p.loop = loop
		return p
	}
	if len(x.chain) >= maxApplyDepth {
		x.refuse(pos, "policies apply one another more than %d deep here, which is the limit", maxApplyDepth)
	} else if len(ref.args) > maxArguments {
		x.refuse(pos, "the arguments here grow to more than %d bytes, which is the limit", maxArguments)
	}
	if x.err != nil {
		return doing(traits{})
	}
	exact := pasting{attachment{ref, x.use}, x.asCondition, x.written & relative}
	shared := exact
	shared.peer = 0
	p := x.pasted[shared]
	if p == nil || p.asksPeer {
		p = x.pasted[exact]
	}
	if p == nil {
		x.lowered += statementsInApply
		outer, values := x.arguments, ref.arguments()
		x.chain, x.arguments = append(x.chain, ref.name), make(map[string]string, len(d.parameters))
		for i, name := range d.parameters {
			if x.arguments[name] = unbound; i < len(values) {
				x.arguments[name] = values[i]
			}
		}
		p = x.block(d.body)
		x.chain, x.arguments = x.chain[:len(x.chain)-1], outer
		if !p.asksPeer {
			exact = shared
		}
		if !p.usesVariables {
			x.pasted[exact] = p
		}
	}
	if x.written |= p.writes; len(x.chain) == 0 {
		x.expanded += p.size
	}
	return p
}

// spend counts work, and refuses a file that needs too much.
func (x *expander) spend(pos source.Pos, size int) {
	x.lowered++
	switch allowance := len(x.device.File.Text); {
	case size > maxPolicySize:
		x.refuse(pos, "with all that it applies, route-policy %s has more than %d statements and tests, which is the limit", x.chain[0], maxPolicySize)
	case x.lowered > maxLowered+allowance || x.expanded > maxExpanded+allowance:
		x.refuse(pos, "with all that they apply, the policies of this file grow past %d distinct statements or %d in all, which is the limit", maxLowered, maxExpanded)
	}
}

func (x *expander) block(block []statement) *piece {
	pathConds := len(x.pathConds)
	pieces, size := make([]*piece, 0, len(block)), 0
	for i := 0; i < len(block) && x.err == nil; i++ {
		var p *piece
		if s := block[i]; s.branches != nil {
			p = x.branches(s.branches)
		} else {
			p = x.action(s.pos, s.words)
		}
		pieces, x.written, size = append(pieces, p), x.written|p.writes, size+p.size+p.passes.size+p.stops.size
		if p.stops != never {
			x.pathConds = append(x.pathConds, not(p.stops))
		}
		x.spend(block[i].pos, size)
	}
	x.pathConds = x.pathConds[:pathConds]
	return inTurn(pieces...)
}

// inTurn joins pieces that run one after another.
func inTurn(pieces ...*piece) *piece {
	all := doing(traits{})
	// It works from the end, and so gathers the statements backward.
	for _, p := range slices.Backward(pieces) {
		if p.stops != never && len(all.stmts) > 0 {
			slices.Reverse(all.stmts)
			all.stmts, all.size = []rm.Stmt{rm.When(not(p.stops).original(), all.stmts...)}, all.size+p.stops.size
		}
		for _, stmt := range slices.Backward(p.stmts) {
			all.stmts = append(all.stmts, stmt)
		}
		all.size, all.traits = all.size+p.size, p.or(all.traits)
		all.passes, all.stops = or(p.passes, and(not(p.stops), all.passes)), or(p.stops, all.stops)
	}
	slices.Reverse(all.stmts)
	return all
}

func (x *expander) branches(branches []branch) *piece {
	type arm struct {
		pos          source.Pos
		test         test
		before, then *piece
	}
	pathConds, written, size := len(x.pathConds), x.written, 0
	var arms []arm
	rest := doing(traits{})
	for i := 0; i < len(branches) && x.err == nil; i++ {
		b := branches[i]
		if x.written = written; b.test == nil {
			rest = x.block(b.body)
			break
		}
		t, before := x.expression(b.test)
		written, x.pathConds = x.written, append(x.pathConds, t)
		a := arm{b.pos, t, before, x.block(b.body)}
		arms, x.pathConds[len(x.pathConds)-1], size = append(arms, a), not(t), size+t.size+before.size+a.then.size
		x.spend(b.pos, size)
	}
	x.pathConds = x.pathConds[:pathConds]
	for _, a := range slices.Backward(arms) {
		rest = &piece{
			stmts: []rm.Stmt{rm.If{Cond: rm.At(a.pos, a.test.original()), Then: a.then.stmts, Else: rest.stmts}},
			size:  a.test.size + a.then.size + rest.size + 1, traits: a.then.or(rest.traits).or(traits{tests: true}),
			passes: choose(a.test, a.then.passes, rest.passes), stops: choose(a.test, a.then.stops, rest.stops),
		}
		rest = inTurn(a.before, rest)
	}
	return rest
}

// expression returns a condition, and what the policies that it applies do on the way.
func (x *expander) expression(e *expression) (test, *piece) {
	switch e.operator {
	case basic:
		return x.basicTest(e.pos, e.words)
	case negation:
		t, effects := x.expression(e.operands[0])
		return not(t), effects
	}
	join, goesOn := and, func(t test) test { return t }
	if e.operator == disjunction {
		join, goesOn = or, not
	}
	result, first := x.expression(e.operands[0])
	effects := []*piece{first}
	for i := 1; i < len(e.operands) && x.err == nil; i++ {
		operand := e.operands[i]
		runs := or(goesOn(result), unknownTest(lower.Unconfirmed(operand.pos, "whether a policy in a condition runs once the result is settled")))
		x.pathConds = append(x.pathConds, runs)
		t, p := x.expression(operand)
		if x.pathConds = x.pathConds[:len(x.pathConds)-1]; len(p.stmts) > 0 {
			p = &piece{[]rm.Stmt{rm.When(runs.original(), p.stmts...)}, p.size + runs.size, p.traits, and(runs, p.passes), never}
		} else {
			p = &piece{nil, 0, p.traits, and(runs, p.passes), never}
		}
		result, effects = join(result, t), append(effects, p)
		x.spend(operand.pos, result.size+p.size)
	}
	return result, inTurn(effects...)
}

// applyAsTest lowers "if apply": whether the policy passes or changes the route.
func (x *expander) applyAsTest(pos source.Pos, w words) (test, *piece) {
	outer := x.asCondition
	x.asCondition = true
	p := x.apply(pos, w)
	x.asCondition = outer
	counts := and(p.passes, unknownTest(lower.Unconfirmed(pos, "whether what passes a policy in a condition passes the policy around it")))
	effects := &piece{stmts: p.stmts, size: p.size, traits: p.traits, passes: never, stops: never}
	effects.finishes = false
	return p.passes, inTurn(effects, x.passing(counts))
}

// passing returns a piece that passes the routes that meet a test.
func (x *expander) passing(t test) *piece {
	p := doing(traits{})
	switch {
	case x.asCondition:
		p.passes = t
	case t == always:
		p.stmts, p.size = []rm.Stmt{rm.Pass{}}, 1
	case t != never:
		p.stmts, p.size, p.tests = []rm.Stmt{rm.When(t.original(), rm.Pass{})}, t.size+1, true
	}
	return p
}

// anything returns a piece that may do all that a policy can.
func (x *expander) anything(d *rm.Doubt) *piece {
	p := doing(traits{writes: route.Editable, overwrites: route.Editable, tests: true, drops: true, finishes: true, unmarks: true, suppresses: true, unsuppresses: true}, rm.Anything(d))
	if x.asCondition {
		p.passes = unknownTest(d)
	}
	return p
}

func (x *expander) apply(pos source.Pos, w words) *piece {
	ref, ok := w.reference()
	switch start, wild := strings.CutSuffix(ref.name, "*"); {
	case strings.Contains(ref.name, unbound):
		return x.anything(unboundDoubt(pos))
	case !ok || !w.done() || wild && ref.args != "":
		return x.anything(x.notUnderstood(pos))
	case wild:
		return x.applyEach(pos, start)
	}
	return x.applyOne(pos, ref)
}

func (x *expander) applyOne(pos source.Pos, ref reference) *piece {
	d, missing := x.definition(pos, definitionKey{policyKind, ref.name})
	if missing == nil {
		missing = x.misfit(pos, ref, d)
	}
	if missing != nil {
		return x.anything(missing)
	}
	p := *x.paste(pos, ref, d)
	if len(p.stmts) > 1 {
		// As one statement, it is shared by all that apply it, and not copied.
		p.stmts, p.size = []rm.Stmt{rm.When(rm.True, p.stmts...)}, p.size+1
	}
	return &p
}

// applyEach runs the policies whose names have a start. Their order is not documented, so it is a doubt where it counts.
func (x *expander) applyEach(pos source.Pos, start string) *piece {
	names := startingWith(x.policyNames, start)
	if len(names) == 0 {
		x.warn(pos, "no route-policy's name starts with %q", start)
	}
	var pieces []*piece
	var all traits
	var contested route.Attrs
	size := 0
	for i := 0; i < len(names) && x.err == nil; i++ {
		p := x.applyOne(pos, reference{name: names[i]})
		contested |= p.writes&all.overwrites | p.overwrites&all.writes
		pieces, all, size = append(pieces, p), all.or(p.traits), size+p.size
		x.spend(pos, size)
	}
	d := lower.Unconfirmed(pos, "in which order the policies of a wildcard run")
	if len(names) > 1 && (all.finishes || all.usesVariables) {
		pieces = slices.Insert(pieces, 0, x.anything(d))
	} else if contested != 0 {
		pieces = append(pieces, doing(traits{}, rm.When(rm.Unknown{Doubt: d}, rm.Scramble(d, contested)...)))
	}
	return inTurn(pieces...)
}

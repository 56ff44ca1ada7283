// Package prove proves the properties of a protocol on every topology and against any dishonest nodes, or finds an attack.
// It is not trusted: package logic decides what is proved, and the engine what is an attack.
package prove

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/attack"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/logic"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// The number of nodes that an attack may have.
const (
	DefaultNodes = 4
	MaxNodes     = 12
)

// Solver decides SMT-LIB declarations and assertions. If they can hold, it returns the values of the named constants.
type Solver func(ctx context.Context, script string, names ...string) (values []string, sat bool, err error)

// Options are the settings of a proof.
type Options struct {
	// Properties names those to prove. With none, all are. The invariants always are.
	Properties []string
	// Nodes bounds the topologies that are searched, for attacks and for a run that derives a proved property's tuple.
	// With 0 there is no search, and no warning that would need one.
	Nodes int
	// Solver is the built-in one if it is nil.
	Solver Solver
	// Jobs is the number of workers, or 0 for one for each processor.
	Jobs int
	// Timeout bounds each obligation and each search, unless it is 0.
	Timeout time.Duration
	// Efforts are tried in turn on each obligation. With none, the usual ones are.
	Efforts []logic.Effort
	// Terse leaves out what only explains an answer: why an obligation is open, and the warnings.
	Terse bool
	// Dump gets each problem that a solver got for an obligation, as a whole script.
	Dump func(name string, script []byte)
}

// Result is the answer on a program.
type Result struct {
	// Status is the worst of the properties and the invariants.
	Status                 verdict.Verdict
	Properties, Invariants []*Claim
	// Assumptions holds what every proof takes for granted.
	Assumptions, Warnings []source.Note
	// Nodes is the size up to which attacks were sought.
	Nodes int
}

// Claim is the answer on a property or an invariant.
type Claim struct {
	*syntax.Property
	Status verdict.Verdict
	// Obligations holds its own, and for a property those of the invariants, on which it may lean.
	Obligations []Obligation
	// Attack is set if the status is Failed.
	Attack   *attack.Attack
	Warnings []source.Note
}

// Obligation is the answer on one rule and one claim.
type Obligation struct {
	*logic.Obligation
	Gap
}

// Gap says why an obligation is open: the solver found values for which a part of the claim does not follow, or it gave no answer.
type Gap struct {
	Parts  []string
	Values []Binding
	Reason string
}

// Binding is a value that the solver chose for a variable of the claim, or of the rule.
type Binding struct {
	Variable, Value string
	OfRule          bool
}

type prover struct {
	Options
	theory *logic.Theory

	mu      sync.Mutex
	gaps    map[*logic.Obligation]Gap
	answers map[string]bool
	// unusable is set if there is no solver at all.
	unusable error
}

// Prove answers for a program. Its error is bad input, or that there is no solver.
func Prove(ctx context.Context, program *syntax.Program, options Options) (*Result, error) {
	properties, invariants, err := choose(program, options.Properties)
	if err != nil {
		return nil, err
	}
	if options.Solver == nil {
		options.Solver = builtin.Decide
	}
	if options.Efforts == nil {
		options.Efforts = efforts
	}
	options.Jobs = cmp.Or(options.Jobs, runtime.GOMAXPROCS(0))
	p := &prover{Options: options, theory: logic.NewTheory(program), gaps: map[*logic.Obligation]Gap{}, answers: map[string]bool{}}
	result := &Result{Assumptions: assumptions(p.theory), Nodes: options.Nodes}

	verdicts, shared := p.theory.Prove(invariants, nil, p.refuter(ctx, p.Efforts))
	var lemmas []*syntax.Property
	for _, invariant := range invariants {
		own := slices.DeleteFunc(slices.Clone(shared), func(o *logic.Obligation) bool { return o.Claim != invariant })
		result.Invariants = append(result.Invariants, p.claim(ctx, invariant, verdicts[invariant], own))
		if verdicts[invariant] == verdict.Proved {
			lemmas = append(lemmas, invariant)
		}
	}
	for _, property := range properties {
		result.Properties = append(result.Properties, p.property(ctx, property, invariants, lemmas, shared))
	}
	if p.unusable != nil {
		return nil, p.unusable
	}

	if !p.Terse {
		result.Warnings = p.warnings(ctx)
	}
	p.each(len(properties), func(i int) { p.search(ctx, result.Properties[i], lemmas, attack.Thorough) })
	// Once a property has failed, nothing that is found of an invariant changes the answer.
	patience := attack.Thorough
	if slices.ContainsFunc(result.Properties, func(c *Claim) bool { return c.Status == verdict.Failed }) {
		patience = attack.Hasty
	}
	p.each(len(invariants), func(i int) {
		if !p.shareAttack(ctx, result.Invariants[i], result.Properties) {
			p.search(ctx, result.Invariants[i], lemmas, patience)
		}
	})
	var all []verdict.Verdict
	for _, c := range slices.Concat(result.Properties, result.Invariants) {
		all = append(all, c.Status)
	}
	result.Status = verdict.All(all...)
	return result, nil
}

func choose(program *syntax.Program, names []string) (properties, invariants []*syntax.Property, err error) {
	var known []string
	for _, p := range program.Properties {
		switch {
		case p.Invariant:
			invariants = append(invariants, p)
			continue
		case len(names) == 0 || slices.Contains(names, p.Name):
			properties = append(properties, p)
		}
		known = append(known, p.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, nil, fmt.Errorf("there is no property %q%s", name, source.Suggest(name, known))
		}
	}
	if len(program.Properties) == 0 {
		return nil, nil, errors.New(`there is nothing to prove; add a file with "property NAME: TUPLE implies FORMULA."`)
	}
	return properties, invariants, nil
}

// property proves a property from the invariants that are proved, which lemmas holds.
func (p *prover) property(ctx context.Context, property *syntax.Property, invariants, lemmas []*syntax.Property, shared []*logic.Obligation) *Claim {
	alone := []*syntax.Property{property}
	verdicts, own := p.theory.Prove(alone, lemmas, p.refuter(ctx, p.Efforts))
	status := verdicts[property]
	if status == verdict.Proved {
		shared = slices.DeleteFunc(slices.Clone(shared), func(o *logic.Obligation) bool { return !slices.Contains(lemmas, o.Claim) })
	} else if len(lemmas) < len(invariants) && !p.Terse {
		// To show the cause, its obligations are tried as if all invariants held. That verdict is thrown away.
		_, own = p.theory.Prove(alone, invariants, p.refuter(ctx, p.Efforts))
	}
	return p.claim(ctx, property, status, slices.Concat(own, shared))
}

func (p *prover) claim(ctx context.Context, property *syntax.Property, status verdict.Verdict, obligations []*logic.Obligation) *Claim {
	c := &Claim{Property: property, Status: status}
	for _, o := range obligations {
		c.Obligations = append(c.Obligations, Obligation{o, p.explain(ctx, o)})
	}
	return c
}

// shareAttack tries the attacks on the properties on an invariant, which saves a search and gives the reader one story.
func (p *prover) shareAttack(ctx context.Context, invariant *Claim, properties []*Claim) bool {
	for _, property := range properties {
		if invariant.Status == verdict.Unknown && property.Attack != nil {
			invariant.Attack = attack.Confirm(ctx, p.theory.Program, invariant.Property, property.Attack.Scenario)
		}
		if invariant.Attack != nil {
			invariant.Status = verdict.Failed
			return true
		}
	}
	return false
}

// search looks for an attack on a claim that is not proved, and for a run that gives meaning to a property that is.
func (p *prover) search(ctx context.Context, c *Claim, lemmas []*syntax.Property, steps attack.Steps) {
	if p.Nodes == 0 {
		return
	}
	ctx, cancel := p.limited(ctx)
	defer cancel()
	switch {
	case c.Status != verdict.Proved:
		c.Attack = attack.Find(ctx, p.theory, c.Property, p.Nodes, steps)
		if c.Attack != nil {
			c.Status = verdict.Failed
		} else if ctx.Err() != nil {
			c.Warnings = append(c.Warnings, source.Notef(c.Pos, "the search for an attack was cut short: %v", context.Cause(ctx)))
		}
	case !c.Invariant && !attack.Reaches(ctx, p.theory, c.Property, p.Nodes):
		c.Warnings = append(c.Warnings, p.vacuous(ctx, c.Property, lemmas))
	}
}

func (p *prover) limited(ctx context.Context) (context.Context, context.CancelFunc) {
	if p.Timeout == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, p.Timeout, fmt.Errorf("timed out after %v", p.Timeout))
}

// each does n pieces of work, on all workers.
func (p *prover) each(n int, work func(i int)) {
	var all sync.WaitGroup
	workers := make(chan struct{}, p.Jobs)
	for i := range n {
		workers <- struct{}{}
		all.Go(func() {
			work(i)
			<-workers
		})
	}
	all.Wait()
}

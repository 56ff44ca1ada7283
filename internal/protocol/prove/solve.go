package prove

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/logic"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// efforts are tried in turn on an obligation. Nearly all that can be proved are proved by the first, whose problems are small.
var efforts = []logic.Effort{
	{Rounds: 2, Signatures: 1},
	{Rounds: 3, Signatures: 1, PastInvariants: true, Named: true},
	{Rounds: 4, Signatures: 2},
}

func (p *prover) refuter(ctx context.Context, efforts []logic.Effort) logic.Refuter {
	return func(obligations []*logic.Obligation) []bool {
		refuted := make([]bool, len(obligations))
		p.each(len(obligations), func(i int) {
			var gap Gap
			refuted[i], gap = p.refute(ctx, obligations[i], efforts)
			p.mu.Lock()
			defer p.mu.Unlock()
			p.gaps[obligations[i]] = gap
		})
		return refuted
	}
}

func (p *prover) refute(ctx context.Context, o *logic.Obligation, efforts []logic.Effort) (bool, Gap) {
	ctx, cancel := p.limited(ctx)
	defer cancel()
	for _, effort := range efforts {
		sat, err := p.ask(ctx, o.Encode(effort), fmt.Sprintf("%s, for %s", o.Claim.Name, o.Source.Label()))
		if err != nil {
			return false, Gap{Reason: err.Error()}
		}
		if !sat {
			return true, Gap{}
		}
	}
	return false, Gap{}
}

// explain asks for the values of an open obligation, at the least effort, where they are simplest.
func (p *prover) explain(ctx context.Context, o *logic.Obligation) Gap {
	gap := p.gaps[o]
	if p.Terse || o.Status == verdict.Proved || gap.Reason != "" || gap.Parts != nil {
		return gap
	}
	ctx, cancel := p.limited(ctx)
	defer cancel()
	query := o.Encode(efforts[0])
	var names []string
	for _, shown := range slices.Concat(query.Parts, query.Variables) {
		names = append(names, shown.Constant)
	}
	if values, sat, err := p.Solver(ctx, query.Script(), names...); err != nil {
		gap.Reason = err.Error()
	} else if sat {
		gap = gapOf(query, query.Spell(values))
	}
	p.gaps[o] = gap
	return gap
}

// ask has the solver decide a problem, unless it has decided the same one before.
func (p *prover) ask(ctx context.Context, query *logic.Query, title string) (sat bool, err error) {
	script := query.Script()
	p.mu.Lock()
	sat, known := p.answers[script]
	p.mu.Unlock()
	if known {
		return sat, nil
	}
	_, sat, err = p.Solver(ctx, script)
	if p.Dump != nil && title != "" {
		p.dump(script, title, sat, err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if errors.Is(err, builtin.ErrNoArithmetic) {
		p.unusable = err
	}
	if err == nil {
		p.answers[script] = sat
	}
	return sat, err
}

func (p *prover) dump(script, title string, sat bool, err error) {
	status := "unsat"
	if err != nil {
		status = "unknown"
	} else if sat {
		status = "sat"
	}
	const layout = "; %s\n; The obligation holds if this is unsat.\n(set-info :status %s)\n(set-logic ALL)\n%s(check-sat)\n"
	hash := sha256.Sum256([]byte(script))
	p.Dump(fmt.Sprintf("obligation-%x", hash[:16]), fmt.Appendf(nil, layout, source.Printable(title), status, script))
}

func gapOf(query *logic.Query, values []string) (gap Gap) {
	for i, part := range query.Parts {
		if values[i] != "true" {
			gap.Parts = append(gap.Parts, part.Text)
		}
	}
	for i, shown := range query.Variables {
		name, ofRule := strings.CutPrefix(shown.Text, logic.RuleVariable)
		gap.Values = append(gap.Values, Binding{name, values[len(query.Parts)+i], ofRule})
	}
	return gap
}

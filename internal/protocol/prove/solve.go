package prove

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/logic"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// efforts are tried in turn on an obligation. Nearly all that can be proved are proved by the first, whose problems are small.
var efforts = []logic.Effort{
	{Rounds: 2, Signatures: 1},
	{Rounds: 3, Signatures: 1, PastInvariants: true, Named: true},
	{Rounds: 6, Signatures: 2},
}

type answer struct {
	values []string
	sat    bool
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

// refute returns the gap of the least effort, since that has the simplest values.
func (p *prover) refute(ctx context.Context, o *logic.Obligation, efforts []logic.Effort) (refuted bool, gap Gap) {
	ctx, cancel := p.limited(ctx)
	defer cancel()
	for i, effort := range efforts {
		query := o.Encode(effort)
		a, err := p.ask(ctx, query, fmt.Sprintf("%s, for %s", o.Claim.Name, o.Source.Label()))
		switch {
		case err != nil:
			gap.Reason = err.Error()
			return false, gap
		case !a.sat:
			return true, Gap{}
		case i == 0:
			gap = gapOf(query, a)
		}
	}
	return false, gap
}

// ask has the solver decide a problem, unless it has decided the same one before.
func (p *prover) ask(ctx context.Context, query *logic.Query, title string) (a answer, err error) {
	script := query.Script()
	p.mu.Lock()
	a, known := p.answers[script]
	p.mu.Unlock()
	if known {
		return a, nil
	}
	var names []string
	for _, shown := range append(query.Parts, query.Variables...) {
		names = append(names, shown.Constant)
	}
	a.values, a.sat, err = p.Solver(ctx, script, names...)
	if p.Dump != nil && title != "" {
		p.dump(script, title, a, err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if errors.Is(err, builtin.ErrNoArithmetic) {
		p.unusable = err
	}
	if err == nil {
		p.answers[script] = a
	}
	return a, err
}

func (p *prover) dump(script, title string, a answer, err error) {
	status := "unsat"
	if err != nil {
		status = "unknown"
	} else if a.sat {
		status = "sat"
	}
	const layout = "; %s\n; The obligation holds if this is unsat.\n(set-info :status %s)\n(set-logic ALL)\n%s(check-sat)\n"
	hash := sha256.Sum256([]byte(script))
	p.Dump(fmt.Sprintf("obligation-%x", hash[:16]), fmt.Appendf(nil, layout, source.Printable(title), status, script))
}

func gapOf(query *logic.Query, a answer) (gap Gap) {
	values := query.Spell(a.values)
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

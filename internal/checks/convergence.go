package checks

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/analysis/converge"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// convergence proves that routing converges. It is one check, whatever routers the run is confined to.
func (p *plan) convergence(ctx context.Context, worker *solve.Worker) {
	for _, e := range p.net.Edges {
		if e.Sender == nil {
			p.entering(e) // an assumption that no route meets must not pass for a proof
		}
	}
	result := converge.Prove(ctx, p.net, converge.Options{Worker: worker, Assume: p.entering, Costs: p.Property.Costs})
	p.Convergence = result
	add := func(f Finding, at *network.Router) {
		f.Kind, f.Router = Convergence, at
		p.count(&f.Site, true)
		p.Findings = append(p.Findings, f)
	}
	for _, w := range result.Wheels {
		first := w.Pivots[0]
		add(Finding{Status: w.Verdict(), Reasons: w.Doubts, Wheel: w, Pos: first.Lines[0]}, p.net.Router(first.Node))
	}
	if reasons := result.Reasons; len(reasons) > 0 {
		pos := source.Pos{}
		for _, reason := range reasons {
			pos = pos.Or(reason.Pos)
		}
		add(Finding{Status: verdict.Unknown, Reasons: reasons, Pos: pos.Or(p.Property.Pos), CutShort: result.CutShort}, p.net.Routers[0])
	}
	p.Checks = max(p.Checks, 1)
}

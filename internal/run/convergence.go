package run

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/analysis/converge"
	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// converge proves that routing converges. It is one check, whatever routers the run is confined to.
func (t *task) converge(ctx context.Context, worker *solve.Worker, model *checks.Model, part checks.Part) {
	net := model.Network()
	t.audit = checks.CheckAssumptions(model, part)
	t.Convergence = converge.Prove(ctx, net, converge.Options{Worker: worker, Assume: model.Entering, Costs: t.Property.Costs})
	add := func(f search.Finding, at *network.Router) {
		f.Kind, f.Router = checks.Convergence, at
		t.searched = append(t.searched, f)
	}
	for _, w := range t.Convergence.Wheels {
		first := w.Pivots[0]
		add(search.Finding{Status: w.Verdict(), Reasons: w.Doubts, Wheel: w, Pos: first.Lines[0]}, net.Router(first.Node))
	}
	if reasons := t.Convergence.Reasons; len(reasons) > 0 {
		pos := source.Pos{}
		for _, reason := range reasons {
			pos = pos.Or(reason.Pos)
		}
		f := search.Finding{Status: verdict.Unknown, Reasons: reasons, Pos: pos.Or(t.Property.Pos), CutShort: t.Convergence.CutShort}
		add(f, net.Routers[0])
	}
}

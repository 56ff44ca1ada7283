package checks_test

import (
	"path/filepath"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/symbolic"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// keepsFacts returns queries that no route answers if what checks take for granted of a router's routes is true.
func keepsFacts(r *network.Router) (queries []rm.Query) {
	add := func(given, ensure *rm.Predicate, stages ...*rm.Policy) {
		q := rm.Query{Given: rm.Premises{Facts: rm.WellFormed, Scope: given}, Ensure: ensure}
		copy(q.Stages[:], stages)
		queries = append(queries, q)
	}
	for _, o := range r.Origins {
		add(o.Seeds, r.Holds, o.Policy)
	}
	for _, e := range r.In {
		if e.Sender == nil {
			add(nil, r.Holds, e.Receiver.Import)
		} else {
			add(e.Sender.Router.Holds, r.Holds, e.Sender.Export, e.Receiver.Import)
		}
	}
	for _, e := range r.Out {
		add(r.Holds, rm.WellFormed, e.Sender.Export)
	}
	return queries
}

// No proof checks these facts, so a dialect that broke one would hide routes from every proof.
func TestWhatIsTakenForGrantedOfTablesIsTrue(t *testing.T) {
	t.Parallel()
	labs, _ := filepath.Glob(filepath.Join(fixture.Corpus(t, "batfish-lab-validation"), "configs", "*"))
	solver, seen := builtin.New(), map[digest.Hash]bool{}
	defer solver.Close()
	for _, lab := range labs {
		net := fixture.Load(t, lab)
		engine := &symbolic.Engine{Confederations: net.Confederations}
		for _, r := range net.Routers {
			for _, q := range keepsFacts(r) {
				if seen[q.Hash()] {
					continue
				}
				seen[q.Hash()] = true
				f, err := engine.Encode(t.Context(), &q)
				if err != nil {
					t.Fatal(err)
				}
				if some, err := f.Satisfiable(t.Context(), solver); some || err != nil {
					example, _ := f.Example(t.Context(), solver, symbolic.Ordinary(0))
					t.Errorf("%s, at %s: %v; %v", lab, r.Name, example, err)
				}
			}
		}
	}
	if len(seen) < 300 {
		t.Errorf("only %d functions", len(seen))
	}
}

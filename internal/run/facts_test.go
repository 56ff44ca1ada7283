package run_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// trivial holds of any network, so only the facts about tables can keep it from being proved.
const trivial = `properties: [{name: p, at: routers, always: "true", invariants: "true"}]`

func TestTheFactsAboutTablesAreProvedOnPublicNetworks(t *testing.T) {
	t.Parallel()
	labs, _ := filepath.Glob(filepath.Join(fixture.Corpus(t, "batfish-lab-validation"), "configs", "*"))
	if len(labs) < 20 {
		t.Fatalf("only %d labs", len(labs))
	}
	for _, lab := range labs {
		if report := fixture.Verify(t, fixture.Load(t, lab), trivial); report.Status != verdict.Proved {
			t.Errorf("%s: %v", lab, report.Results[0].Findings[0].Reasons)
		}
	}
}

// A dialect that claimed too much of a table would hide routes from every export check.
func TestAWrongFactAboutATableLeavesNothingProved(t *testing.T) {
	t.Parallel()
	net := fixture.Load(t, "../../examples/figure1/configs")
	if got := fixture.Verify(t, net, trivial).Status; got != verdict.Proved {
		t.Fatalf("with the true facts: %v", got)
	}
	r := net.Router("R2")
	r.Holds = &rm.Predicate{Cond: rm.All{r.Holds, rm.Not{Cond: rm.Is(route.Learned, route.FromIBGP)}}}
	result := fixture.Verify(t, net, trivial).Results[0]
	if result.Status != verdict.Unknown {
		t.Fatalf("with a wrong fact: %v", result.Status)
	}
	if f := result.Findings[0]; f.Router != r || !f.CutShort || !strings.Contains(f.Reasons[0].Message, "no router's table can hold") {
		t.Errorf("the finding is at %s: %v", f.Router.Name, f.Reasons)
	}
}

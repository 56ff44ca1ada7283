package diff_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// edited loads a copy of a folder in which one file has the first match of a pattern replaced.
func edited(t *testing.T, dir, file, pattern, with string) *network.Network {
	t.Helper()
	copied := t.TempDir()
	if err := os.CopyFS(copied, os.DirFS(dir)); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(filepath.Join(copied, file))
	re := regexp.MustCompile(pattern)
	match := re.FindString(string(text))
	if err != nil || match == "" {
		t.Fatalf("%s has no %q (%v)", file, pattern, err)
	}
	if err := os.WriteFile(filepath.Join(copied, file), []byte(fixture.Edit(t, string(text), match, re.ReplaceAllString(match, with))), 0o644); err != nil {
		t.Fatal(err)
	}
	return fixture.Load(t, copied)
}

func expectStatus(t *testing.T, before, after *network.Network, want verdict.Verdict) *diff.Report {
	t.Helper()
	r := diff.Compare(t.Context(), before, after, diff.Options{})
	if r.Status != want {
		t.Fatalf("want %s, got:\n%s", want, printed(t, r, report.Text))
	}
	return r
}

// The candidate only adds packet filters.
func TestBatfishExample(t *testing.T) {
	dir := fixture.Corpus(t, "batfish-example")
	live, candidate := fixture.Load(t, filepath.Join(dir, "configs")), filepath.Join(dir, "candidate", "configs")
	expectStatus(t, live, fixture.Load(t, candidate), verdict.Proved)
	r := expectStatus(t, live, edited(t, candidate, "as2border1.cfg", `(local-preference) 350`, "$1 351"), verdict.Failed)
	for _, d := range r.Differences {
		if d.Router != "as2border1" || d.Kind != diff.Changed || !strings.HasSuffix(d.Sides[diff.New].Pos.Quote(), "351") || !strings.HasSuffix(d.Sides[diff.Old].Pos.Quote(), "350") {
			t.Errorf("got:\n%s", printed(t, r, report.Text))
		}
	}
}

func TestInternet2(t *testing.T) {
	dir := filepath.Join(fixture.Corpus(t, "internet2-2015"), "configs")
	before := fixture.Load(t, dir)
	if r := expectStatus(t, before, fixture.Load(t, dir), verdict.Proved); r.Solved != 0 || r.Pairs != 0 {
		t.Errorf("a copy took %d comparisons and %d solver calls", r.Pairs, r.Solved)
	}
	// The routing options drop this block too, so its line in the policy is idle.
	if r := expectStatus(t, before, edited(t, dir, "atla.cfg", `(?s)(policy-statement SANITY-IN \{.*?)route-filter 192\.168\.0\.0/16 orlonger;`, "$1"), verdict.Proved); r.Solved == 0 {
		t.Error("the edit was not seen")
	}
	after := edited(t, dir, "atla.cfg", `(?s)(policy-statement SANITY-IN \{.*?then) reject`, "$1 accept")
	r := expectStatus(t, before, after, verdict.Failed)
	for _, d := range r.Differences {
		if d.Status != verdict.Failed || d.Check != diff.Import || d.Kind != diff.Accepted || d.Sides[diff.New].Policy != "SANITY-IN" || d.Sides[diff.New].Pos.Line != d.Sides[diff.Old].Pos.Line {
			t.Fatalf("got:\n%s", printed(t, r, report.Text))
		}
	}
	if printed(t, diff.Compare(t.Context(), before, after, diff.Options{Jobs: 1}), report.JSON) != printed(t, diff.Compare(t.Context(), before, after, diff.Options{Jobs: 5}), report.JSON) {
		t.Error("the report depends on the number of jobs")
	}
}

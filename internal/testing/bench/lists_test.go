package bench

import (
	"encoding/json"
	"net/netip"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// failure is the part of the JSON output that places a bogon.
type failure struct {
	From  netip.Addr
	Input struct{ Prefix netip.Prefix }
	Lines []citation
}

type citation struct{ Line int }

// find verifies the router, which must fail at the bogon, citing its line, and nowhere else.
func (p planted) find(tb testing.TB, into *sample) {
	tb.Helper()
	var report struct {
		Properties []struct{ Failures []failure }
	}
	if err := json.Unmarshal(into.run(tb, program, failed, "verify", "--props", p.props, "--format", "json"), &report); err != nil {
		tb.Fatal(err)
	}
	if len(report.Properties) != 1 || len(report.Properties[0].Failures) != 1 {
		tb.Fatalf("got %+v, want one failure", report.Properties)
	}
	if f := report.Properties[0].Failures[0]; f.From != p.from || f.Input.Prefix != p.bogon || !slices.Contains(f.Lines, citation{p.line}) {
		tb.Fatalf("got %+v, want %s from %s, by line %d", f, p.bogon, p.from, p.line)
	}
}

// forms returns a registry of one size in each syntax and family.
func forms(sessions, entries int) (all []registry) {
	for _, s := range syntaxes {
		for _, f := range route.Families {
			all = append(all, registry{s, f, sessions, entries})
		}
	}
	return all
}

func (r registry) name() string { return r.syntax.name + "/" + r.family.String() }

func TestBogonIsFoundAtItsLine(t *testing.T) {
	for _, r := range forms(3, 2000) {
		t.Run(r.name(), func(t *testing.T) { r.write(t).find(t, &sample{}) })
	}
}

// growth finds the bogon in the small router and the large one in turn.
func growth(b *testing.B, small, large registry) {
	var base, grown sample
	inSmall, inLarge := small.write(b), large.write(b)
	for b.Loop() {
		inSmall.find(b, &base)
		inLarge.find(b, &grown)
	}
	grown.report(b, &base)
}

func BenchmarkLongList(b *testing.B) {
	for _, small := range forms(1, 100_000) {
		large := small
		large.entries *= 10
		b.Run(small.name(), func(b *testing.B) { growth(b, small, large) })
	}
}

func BenchmarkManyLists(b *testing.B) {
	for _, small := range forms(500, 100) {
		large := small
		large.sessions *= 10
		b.Run(small.name(), func(b *testing.B) { growth(b, small, large) })
	}
}

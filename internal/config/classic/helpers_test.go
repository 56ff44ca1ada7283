package classic_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/eos"
	"github.com/lightyear-bgp/lightyear/internal/config/frr"
	"github.com/lightyear-bgp/lightyear/internal/config/ios"
	"github.com/lightyear-bgp/lightyear/internal/config/nxos"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

var readers = map[string]func(*source.File) (*network.Device, error){frr.Name: frr.Read, ios.Name: ios.Read, eos.Name: eos.Read, nxos.Name: nxos.Read}

// sample returns a dialect's file that has most kinds of statement.
func sample(t testing.TB, dialect string) string {
	t.Helper()
	return contents(t, "testdata/"+dialect+".cfg")
}

func contents(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func read(t testing.TB, dialect, text string) *network.Device {
	t.Helper()
	d, err := readers[dialect](&source.File{Path: "r", Text: text})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// meaning describes all that a proof depends on, a line for each part, without names of policies or line numbers.
func meaning(t testing.TB, dialect, text string) []string {
	t.Helper()
	d := read(t, dialect, text)
	lines := []string{fmt.Sprint(d.Name, d.AllAddresses)}
	add := func(values ...any) { lines = append(lines, fmt.Sprintln(values...)) }
	for _, f := range d.Interfaces {
		add("interface", strings.ToLower(f.Name), f.VRF, f.Addresses, f.Shutdown.On)
	}
	net := network.New([]*network.Device{d}, nil)
	for _, r := range net.Routers {
		add("router", r.VRF, r.AS, r.ID, len(r.Exports), len(r.Imports))
		for _, o := range r.Origins {
			add("origin", r.VRF, rm.Summarize(o.Seeds).Hash, o.Policy.Summary().Hash)
		}
	}
	for _, e := range net.Edges {
		if e.Sender != nil {
			add("export", e.From(), e.To(), e.Sender.Session, e.Sender.Export.Summary().Hash)
		}
		if e.Receiver != nil {
			add("import", e.From(), e.To(), e.Receiver.Import.Summary().Hash)
		}
	}
	return lines
}

// differs returns the first way in which two texts differ in meaning, or "".
func differs(t testing.TB, dialect, text, other string) string {
	t.Helper()
	want, got := append(meaning(t, dialect, text), "the end"), append(meaning(t, dialect, other), "the end")
	for i := range min(len(want), len(got)) {
		if got[i] != want[i] {
			return fmt.Sprintf("got %.60q, want %.60q; not understood: %v", got[i], want[i], read(t, dialect, other).Unsupported)
		}
	}
	return ""
}

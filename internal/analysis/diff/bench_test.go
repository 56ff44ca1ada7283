package diff_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/analysis/diff"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

// measure reports the time of a whole diff, as a multiple of the time to read its two folders.
func measure(b *testing.B, oldDir, newDir string, want verdict.Verdict) {
	var reading, whole time.Duration
	for b.Loop() {
		start := time.Now()
		before, after := fixture.Load(b, oldDir), fixture.Load(b, newDir)
		reading += time.Since(start)
		r := diff.Compare(b.Context(), before, after, diff.Options{})
		if whole += time.Since(start); r.Status != want {
			b.Fatalf("the verdict is %s", r.Status)
		}
		b.ReportMetric(float64(r.Solved), "solver-calls")
	}
	b.ReportMetric(whole.Seconds()/reading.Seconds(), "x-reading")
}

func BenchmarkOneEditInAMesh(b *testing.B) {
	for _, routers := range []int{100, 1000} {
		b.Run(fmt.Sprint(routers), func(b *testing.B) {
			mesh, err := testnets.Mesh(routers, 1, nil)
			if err != nil {
				b.Fatal(err)
			}
			var dirs [2]string
			for side := range dirs {
				dir := filepath.Join(b.TempDir(), "mesh")
				if err := mesh.Write(dir); err != nil {
					b.Fatal(err)
				}
				dirs[side] = filepath.Join(dir, "configs")
			}
			path := filepath.Join(dirs[diff.New], "R1.conf")
			text, err := os.ReadFile(path)
			if err == nil {
				err = os.WriteFile(path, []byte(fixture.Edit(b, string(text), "route-map IN deny", "route-map IN permit")), 0o644)
			}
			if err != nil {
				b.Fatal(err)
			}
			measure(b, dirs[diff.Old], dirs[diff.New], verdict.Failed)
		})
	}
}

// Each clause has a list, a MED and a community of its own.
func BenchmarkOneEditInALongRouteMap(b *testing.B) {
	var text strings.Builder
	text.WriteString("-- R1.conf --\nfrr defaults traditional\nrouter bgp 64500\n neighbor 192.0.2.1 remote-as 64501\n neighbor 192.0.2.1 route-map M in\n")
	for i := 1; i <= 500; i++ {
		fmt.Fprintf(&text, "ip prefix-list P%d permit 10.%d.%d.0/24\nroute-map M permit %[1]d\n match ip address prefix-list P%[1]d\n set metric %[1]d\n set community 1:%[1]d additive\n", i, i/256, i%256)
	}
	measure(b, fixture.Folder(b, text.String()), fixture.Folder(b, fixture.Edit(b, text.String(), "metric 250\n", "metric 7\n")), verdict.Failed)
}

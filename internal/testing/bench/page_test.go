package bench

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testnets"
)

// BenchmarkPage gives the size of the 2,000-router fat tree's page, and its cost against the same run as text.
func BenchmarkPage(b *testing.B) {
	for _, c := range []struct {
		name string
		bugs []testnets.Bug
		code int
	}{{"proved", nil, proved}, {"failed", testnets.FatTreeBugs, failed}} {
		b.Run(c.name, func(b *testing.B) {
			net, err := testnets.FatTree(40, c.bugs)
			_, props := written(b, net, err)
			dir := b.TempDir()
			as := func(format string) command {
				return command{as: program, code: c.code, args: []string{"verify", "--props", props, "--format", format, "--output", filepath.Join(dir, format)}}
			}
			against(b, as("html"), as("text"))
			page, err := os.Stat(filepath.Join(dir, "html"))
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(float64(page.Size())/1e6, "page-MB")
		})
	}
}

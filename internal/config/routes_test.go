package config_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// TestSingleRoutes takes routes through the routers of testdata/routes. An archive starts with a router of AS 64500, whose neighbors
// are A, B and I as in dialects_test.go. Each of its files is a case: lines to add to that router, and lines such as
//
//	? A B "med": 5 => med=6; as_path=[64500 64501]
//
// which say what becomes of a route from A on its way to B: "denied", "unknown", or fields that it has.
func TestSingleRoutes(t *testing.T) {
	paths, _ := filepath.Glob("testdata/routes/*.txtar")
	for _, path := range paths {
		archive := txtar.Parse([]byte(readFile(t, path)))
		for _, c := range archive.Files {
			t.Run(filepath.Base(path)+"/"+c.Name, func(t *testing.T) {
				t.Parallel()
				added, probes, found := strings.Cut("\n"+string(c.Data), "\n? ")
				if !found {
					t.Fatal("the case has no route")
				}
				net := fixture.Load(t, folderWith(t, routerFile{"r.conf", string(archive.Comment) + added + "\n"}))
				for line := range strings.SplitSeq(strings.TrimSpace(probes), "\n? ") {
					probe, want, _ := strings.Cut(line, " => ")
					got := outcome(t, net, probe)
					for field := range strings.SplitSeq(want, "; ") {
						if got != field && !strings.Contains(got, " "+field+" ") {
							t.Errorf("%s: got %s, want %s\n%v", probe, got, field, net.Unsupported)
						}
					}
				}
			})
		}
	}
}

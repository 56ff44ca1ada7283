package config_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

const figure1Example = "../../examples/figure1"

// figure1Verdicts holds, for each planted bug, the verdict of each property and the routers at fault.
var figure1Verdicts = map[string]string{
	"clean":                     "proved [] proved []",
	"wrong-tag":                 "failed [R1] proved []",
	"communities-not-sent":      "failed [R1] proved []",
	"export-permits":            "failed [R2] proved []",
	"keeps-communities":         "proved [] failed [R3]",
	"accepts-customer-prefixes": "proved [] failed [R2]",
}

// figure is figure 1 in one dialect.
type figure struct {
	dialect string
	routers [3]routerFile
	bugs    map[string][]*replacement
}

type routerFile struct{ name, text string }

type replacement struct {
	router   string
	old, new []string
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// figures reads the folders of testdata/figure1, whose form frr/bugs.txt describes.
func figures(t testing.TB) []*figure {
	t.Helper()
	folders, _ := filepath.Glob("testdata/figure1/*")
	var all []*figure
	for _, dir := range folders {
		f := &figure{dialect: filepath.Base(dir), bugs: readBugs(t, filepath.Join(dir, "bugs.txt"))}
		if f.dialect == "frr" {
			dir = filepath.Join(figure1Example, "configs")
		}
		for i := range f.routers {
			paths, _ := filepath.Glob(fmt.Sprintf("%s/R%d*", dir, i+1))
			if len(paths) != 1 {
				t.Fatalf("%s has %d files for R%d", dir, len(paths), i+1)
			}
			f.routers[i] = routerFile{filepath.Base(paths[0]), readFile(t, paths[0])}
		}
		all = append(all, f)
	}
	return all
}

func readBugs(t testing.TB, path string) map[string][]*replacement {
	t.Helper()
	bugs := map[string][]*replacement{"clean": nil}
	var r *replacement
	for line := range strings.SplitSeq(readFile(t, path), "\n") {
		switch words := strings.Fields(line); {
		case line == "" || line[0] == '#':
		case len(words) == 3 && words[0] == "==":
			r = &replacement{router: words[2]}
			bugs[words[1]] = append(bugs[words[1]], r)
		case r != nil && line[0] == '-':
			r.old = append(r.old, line[1:])
		case r != nil && line[0] == '+':
			r.new = append(r.new, line[1:])
		default:
			t.Fatalf("%s: cannot read %q", path, line)
		}
	}
	if got, want := slices.Sorted(maps.Keys(bugs)), slices.Sorted(maps.Keys(figure1Verdicts)); !slices.Equal(got, want) {
		t.Fatalf("%s has the bugs %v, want %v", path, got, want)
	}
	return bugs
}

// with returns the file of a router, counted from 0, with a bug planted.
func (f *figure) with(t testing.TB, bug string, router int) routerFile {
	t.Helper()
	file := f.routers[router]
	for _, r := range f.bugs[bug] {
		if old := strings.Join(r.old, "\n"); strings.HasPrefix(file.name, r.router) {
			if count := strings.Count(file.text, old); count != 1 {
				t.Fatalf("%s, %s: %s has %q %d times", f.dialect, bug, file.name, old, count)
			}
			file.text = strings.Replace(file.text, old, strings.Join(r.new, "\n"), 1)
		}
	}
	return file
}

func folderWith(t testing.TB, files ...routerFile) string {
	t.Helper()
	dir := t.TempDir()
	for _, file := range files {
		path := filepath.Join(dir, file.name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(file.text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// figure1Verdict returns the verdicts in the form of figure1Verdicts, and why any is unknown.
func figure1Verdict(t testing.TB, net *network.Network) (verdict string, reasons []string) {
	t.Helper()
	var verdicts []string
	for _, result := range fixture.Verify(t, net, readFile(t, filepath.Join(figure1Example, "notransit.yaml"))).Results {
		routers := map[string]bool{}
		for _, finding := range result.Findings {
			if finding.Router != nil && finding.Status == result.Status {
				routers[finding.Router.Name] = true
			}
			reasons = append(reasons, fmt.Sprint(finding.Kind, " ", finding.Pos, finding.Reasons))
		}
		verdicts = append(verdicts, fmt.Sprint(result.Status, slices.Sorted(maps.Keys(routers))))
	}
	return strings.Join(verdicts, " "), reasons
}

func checkFigure1(t *testing.T, mix ...*figure) {
	t.Parallel()
	for bug, want := range figure1Verdicts {
		net := fixture.Load(t, folderWith(t, mix[0].with(t, bug, 0), mix[1].with(t, bug, 1), mix[2].with(t, bug, 2)))
		if got, reasons := figure1Verdict(t, net); got != want || len(net.Unsupported) > 0 {
			t.Errorf("%s: got %s, want %s\nfindings: %v\nunsupported: %v\nwarnings: %v", bug, got, want, reasons, net.Unsupported, net.Warnings)
		}
	}
}

func TestFigure1InEachDialect(t *testing.T) {
	for _, f := range figures(t) {
		t.Run(f.dialect, func(t *testing.T) { checkFigure1(t, f, f, f) })
	}
}

// Each dialect takes each router's part, beside others that change from mix to mix.
func TestFigure1InMixedDialects(t *testing.T) {
	all := figures(t)
	for i := range all {
		for _, steps := range [][2]int{{1, 2}, {3, 7}} {
			mix := []*figure{all[i], all[(i+steps[0])%len(all)], all[(i+steps[1])%len(all)]}
			t.Run(mix[0].dialect+"+"+mix[1].dialect+"+"+mix[2].dialect, func(t *testing.T) { checkFigure1(t, mix...) })
		}
	}
}

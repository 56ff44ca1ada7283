package lightyear_test

import (
	"bytes"
	"context"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear"
	"github.com/lightyear-bgp/lightyear/internal/cli"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

const (
	figure1   = "examples/figure1/configs"
	mistagged = "examples/mistagged"
	waiver    = "waivers: [{property: '*', at: R1, reason: renumbering}]\n"
)

// edited copies a file into a folder, with pairs of old and new text.
func edited(t *testing.T, path, dir string, pairs ...string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if path = filepath.Join(dir, filepath.Base(path)); err == nil {
		err = os.WriteFile(path, []byte(fixture.Edit(t, string(data), pairs...)), 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// load reads a folder, and the example's properties with some more lines.
func load(t *testing.T, dir, more string) (*lightyear.Network, *lightyear.Properties, string) {
	t.Helper()
	path := edited(t, "examples/figure1/notransit.yaml", t.TempDir(), "nodes:", more+"nodes:")
	props, err := lightyear.LoadProperties(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	net, err := lightyear.LoadNetwork(t.Context(), dir, props)
	if err != nil {
		t.Fatal(err)
	}
	return net, props, path
}

func TestTheVerdictsAreTheCommands(t *testing.T) {
	unsure := t.TempDir()
	edited(t, figure1+"/R1.conf", unsure, "set community 100:1 additive", "set community 100:1 additive\n frobnicate")
	edited(t, figure1+"/R2.conf", unsure)
	edited(t, figure1+"/R3.conf", unsure)
	for name, c := range map[string]struct {
		dir, more string
		status    lightyear.Status
		passed    bool
	}{
		"proved":  {figure1, "", lightyear.Proved, true},
		"failed":  {mistagged, "", lightyear.Failed, false},
		"waived":  {mistagged, waiver, lightyear.Failed, true},
		"unknown": {unsure, "", lightyear.Unknown, false},
	} {
		t.Run(name, func(t *testing.T) {
			net, props, path := load(t, c.dir, c.more)
			report, err := lightyear.Verify(t.Context(), net, props, lightyear.Options{})
			if err != nil || report.Status != c.status || report.Passed != c.passed || report.Results[0].Status != c.status {
				t.Fatalf("got %+v, %v", report, err)
			}
			findings := report.Results[0].Findings
			if (len(findings) == 0) != (c.status == lightyear.Proved) {
				t.Fatalf("findings: %+v", findings)
			}
			for _, f := range findings {
				if f.Status != c.status || f.Waived != c.passed || f.Router != "R1" || f.From != "192.0.2.1" || f.To != "R1" {
					t.Errorf("finding: %+v", f)
				}
			}
			for format, write := range map[string]func(io.Writer) error{"text": report.WriteText, "json": report.WriteJSON} {
				var got, want bytes.Buffer
				code := cli.Run(t.Context(), []string{"verify", "--no-cache", "--props", path, "--configs", c.dir, "--format", format}, &want, &want)
				if err := write(&got); err != nil || got.String() != want.String() || (code == 0) != c.passed {
					t.Errorf("wrote\n%s\n%v; the command exits with %d, and wrote\n%s", &got, err, code, &want)
				}
			}
		})
	}
}

func TestOneNetworkServesManyGoroutines(t *testing.T) {
	net, props, _ := load(t, mistagged, "for_each: [{rows: [{k: no-bogons}], properties: [{use: <k>, from: ISP1}]}]\n")
	var wg sync.WaitGroup
	texts := make([]bytes.Buffer, 4)
	for i := range texts {
		wg.Go(func() {
			report, err := lightyear.Verify(t.Context(), net, props, lightyear.Options{Jobs: i, Timeout: -1})
			if err == nil {
				err = report.WriteJSON(&texts[i])
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	for i := range texts {
		if text := texts[i].String(); text != texts[0].String() || !strings.Contains(text, `"status": "failed"`) {
			t.Errorf("with %d jobs: %s", i, text)
		}
	}
}

func TestATimeoutIsNoProof(t *testing.T) {
	net, props, _ := load(t, figure1, "")
	report, err := lightyear.Verify(t.Context(), net, props, lightyear.Options{Timeout: time.Nanosecond})
	if err != nil || report.Status != lightyear.Unknown || report.Passed {
		t.Errorf("got %+v, %v", report, err)
	}
}

func second[T any](_ T, err error) error { return err }

func TestBadInputIsAnError(t *testing.T) {
	ctx := t.Context()
	net, props, _ := load(t, figure1, "")
	_, inDialect, _ := load(t, figure1, "dialect: frr\n")
	_, paired, _ := load(t, figure1, "sessions: [{R1: 10.0.0.2, R2: 10.0.0.1}]\n")
	_, unbound, _ := load(t, figure1, "assume: [{at: R9 -> R1, holds: true}]\n")
	for _, c := range []struct {
		err  error
		want string
	}{
		{second(lightyear.LoadProperties(ctx, "missing.yaml")), "missing.yaml: no such file"},
		{second(lightyear.LoadProperties(ctx, "action.yml")), `action.yml:1:1: unknown key "name"`},
		{second(lightyear.LoadNetwork(ctx, "", nil)), "no folder of configurations"},
		{second(lightyear.LoadNetwork(ctx, "", props)), "notransit.yaml:2:10: "},
		{second(lightyear.Verify(ctx, nil, nil, lightyear.Options{})), "must come from"},
		{second(lightyear.Verify(ctx, &lightyear.Network{}, props, lightyear.Options{})), "must come from"},
		{second(lightyear.Verify(ctx, net, &lightyear.Properties{}, lightyear.Options{})), "must come from"},
		{second(lightyear.Verify(ctx, net, inDialect, lightyear.Options{})), `another "dialect"`},
		{second(lightyear.Verify(ctx, net, paired, lightyear.Options{})), `other "sessions"`},
		{second(lightyear.Verify(ctx, net, unbound, lightyear.Options{})), "notransit.yaml:4:15: R9 matches no router"},
		{second(lightyear.Verify(ctx, net, props, lightyear.Options{Jobs: -1})), "number of jobs"},
		{second(lightyear.Verify(ctx, net, props, lightyear.Options{Properties: []string{"no-transi"}})), `there is no property "no-transi"`},
		{new(lightyear.Report).WriteText(io.Discard), "must come from"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want %s", c.err, c.want)
		}
	}
}

func TestAnEndedContextStopsEachStep(t *testing.T) {
	net, props, path := load(t, figure1, "")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for i, err := range []error{
		second(lightyear.LoadProperties(ctx, path)),
		second(lightyear.LoadNetwork(ctx, figure1, nil)),
		second(lightyear.Verify(ctx, net, props, lightyear.Options{})),
	} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("step %d: %v", i, err)
		}
	}
}

// What is listed here is promised for good: add with care, and never take away.
func TestWhatIsExported(t *testing.T) {
	want := strings.Fields(`Failed Finding LoadNetwork LoadProperties Network Options Properties Proved Report Result Status Unknown Verify WriteJSON WriteText`)
	var got []string
	paths, _ := filepath.Glob("*.go") // the pattern is valid
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		ast.FileExports(file)
		ast.Inspect(file, func(n ast.Node) bool {
			switch n := n.(type) {
			case *ast.FuncDecl:
				got, n.Body = append(got, n.Name.Name), nil
			case *ast.TypeSpec:
				got = append(got, n.Name.Name)
			case *ast.ValueSpec:
				got = append(got, n.Names[0].Name)
			case *ast.SelectorExpr:
				if from := n.X.(*ast.Ident).Name; !slices.Contains([]string{"context", "io", "time"}, from) {
					t.Errorf("%s exposes %s.%s", path, from, n.Sel)
				}
			}
			return true
		})
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("exported: %v", got)
	}
}

package cli_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/lightyear-bgp/lightyear/internal/cli"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
)

func TestMain(m *testing.M) {
	// No test shares the user's cache.
	if _, set := os.LookupEnv("LIGHTYEAR_CACHE"); !set && strings.HasSuffix(os.Args[0], ".test") {
		_ = os.Setenv("LIGHTYEAR_CACHE", "off") // the name is valid
	}
	testscript.Main(m, map[string]func(){"lightyear": func() { os.Exit(cli.Main()) }})
}

// TestScripts runs the archives in testdata. Each starts with figure 1 in its folder.
// With UPDATE_SCRIPTS=1, expected output that differs is rewritten.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:           "testdata",
		UpdateScripts: os.Getenv("UPDATE_SCRIPTS") != "",
		Setup: func(env *testscript.Env) error {
			env.Setenv("LIGHTYEAR_CACHE", "off")
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			if err := expectOwnSolver(env.WorkDir); err != nil {
				return err
			}
			return os.CopyFS(env.WorkDir, os.DirFS(filepath.Join("..", "..", "examples", "figure1")))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "edit": edit, "bytes": writeBytes},
	})
}

// expectOwnSolver puts the name of this build's solver into a script's expected reports, which are written for Z3.
func expectOwnSolver(dir string) error {
	return filepath.WalkDir(dir, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || builtin.Name == "Z3" {
			return err
		}
		text, err := os.ReadFile(name)
		if err != nil {
			return err
		}
		return os.WriteFile(name, bytes.ReplaceAll(text, []byte(`"solver": "Z3"`), []byte(`"solver": "`+builtin.Name+`"`)), 0o644)
	})
}

// exits CODE ARGS... runs lightyear, and demands that exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if failure, ok := errors.AsType[*exec.ExitError](ts.Exec("lightyear", args[1:]...)); ok {
		code = failure.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// edit FILE OLD NEW replaces text that must be there.
func edit(ts *testscript.TestScript, _ bool, args []string) {
	before, after, found := strings.Cut(ts.ReadFile(args[0]), args[1])
	if !found {
		ts.Fatalf("%s has no %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(before+args[2]+after), 0o644))
}

// bytes FILE TEXT writes a file from text with Go's escapes.
func writeBytes(ts *testscript.TestScript, _ bool, args []string) {
	data, err := strconv.Unquote(`"` + args[1] + `"`)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(data), 0o644))
}

package cli_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// expectation is a case.json: how to run the command on the files beside it, and what the right answer is.
type expectation struct {
	About    string   `json:"about"`    // what the case shows
	Evidence string   `json:"evidence"` // how the right answer is known
	Args     []string `json:"args"`
	Exit     []int    `json:"exit"`  // the right exit codes
	Has      []string `json:"has"`   // text that the output must hold
	Lacks    []string `json:"lacks"` // text that it must not hold
}

// TestCases runs each folder testdata/cases/GROUP/NAME at the top of the repository.
// To add a case, add a folder with the input files and a case.json.
func TestCases(t *testing.T) {
	root := filepath.Join("..", "..", "testdata", "cases")
	folders, err := filepath.Glob(filepath.Join(root, "*", "*"))
	if err != nil || len(folders) == 0 {
		t.Fatalf("found no cases in %s: %v", root, err)
	}
	for _, folder := range folders {
		t.Run(filepath.Base(filepath.Dir(folder))+"/"+filepath.Base(folder), func(t *testing.T) {
			t.Parallel()
			want := readExpectation(t, filepath.Join(folder, "case.json"))
			output, code := runOnCopy(t, folder, want.Args)
			if !slices.Contains(want.Exit, code) {
				t.Errorf("the exit code is %d, want one of %v", code, want.Exit)
			}
			for _, text := range want.Has {
				if !strings.Contains(output, text) {
					t.Errorf("the output lacks %q", text)
				}
			}
			// A panic exits with 2, as bad input does, so only its stack tells the two apart.
			for _, text := range append(want.Lacks, "goroutine ") {
				if strings.Contains(output, text) {
					t.Errorf("the output has %q", text)
				}
			}
			if t.Failed() {
				t.Logf("%s\n$ lightyear %s\n%s", want.About, strings.Join(want.Args, " "), output)
			}
		})
	}
}

// readExpectation refuses unknown fields, because a misspelled "lacks" would otherwise test nothing.
func readExpectation(t *testing.T, path string) expectation {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	var want expectation
	if err := decoder.Decode(&want); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return want
}

// runOnCopy runs the command in a copy of a case's folder, with an empty cache, and returns all that it printed and its exit code.
// The command is this test binary, which TestMain puts first on the PATH under the name "lightyear".
func runOnCopy(t *testing.T, folder string, args []string) (string, int) {
	t.Helper()
	scratch := t.TempDir()
	work := filepath.Join(scratch, "case")
	if err := os.CopyFS(work, os.DirFS(folder)); err != nil {
		t.Fatal(err)
	}
	if err := os.Remove(filepath.Join(work, "case.json")); err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), "lightyear", args...)
	command.Dir = work
	command.Env = append(os.Environ(), "LIGHTYEAR_CACHE="+filepath.Join(scratch, "cache"), "NO_COLOR=1", "GORACE=atexit_sleep_ms=0")
	output, err := command.CombinedOutput()
	if command.ProcessState == nil {
		t.Fatal(err)
	}
	return string(output), command.ProcessState.ExitCode()
}

package cli_test

import (
	"bytes"
	"os"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/cli"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// lightyear runs a command in this process, and returns its exit code and its standard output, or else its standard error.
func lightyear(t *testing.T, args ...string) (int, string) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	code := cli.Run(t.Context(), args, &stdout, &stderr)
	if stdout.Len() == 0 {
		return code, stderr.String()
	}
	return code, stdout.String()
}

// figure1 returns a new copy of the example.
func figure1(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../../examples/figure1")); err != nil {
		t.Fatal(err)
	}
	return dir
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func replaceIn(t *testing.T, path string, pairs ...string) {
	t.Helper()
	writeFile(t, path, fixture.Edit(t, readFile(t, path), pairs...))
}

package manual

import (
	"bytes"
	"log"
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/lightyear-bgp/lightyear/internal/cli"
)

// The tests run at the top of the repository, with lightyear on the PATH.
func TestMain(m *testing.M) {
	if strings.HasSuffix(os.Args[0], ".test") {
		if err := os.Chdir("../../.."); err != nil {
			log.Fatal(err)
		}
		_ = os.Setenv("LIGHTYEAR_CACHE", "off") // the name is valid
	}
	testscript.Main(m, map[string]func(){"lightyear": func() { os.Exit(cli.Main()) }})
}

// lightyear runs a command in this process, and returns its standard output. Bad input ends the test.
func lightyear(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if cli.Run(t.Context(), args, &stdout, &stderr) == 2 {
		t.Fatalf("%v: %s", args, &stderr)
	}
	return stdout.String()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func read(path string) string { return string(must(os.ReadFile(path))) }

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

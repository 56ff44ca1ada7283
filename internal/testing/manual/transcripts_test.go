package manual

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// exchange is a command of a "console" block, and the output that is shown for it, which starts at an offset of the page.
type exchange struct {
	command, shown string
	offset         int
}

var prompted = regexp.MustCompile(`(?m)^\$ ((?:.*\\\n)*.*)\n`)

const separator = "\x1e"

// script returns a page's exchanges as one shell script, which also writes each block that has a "title=FILE".
func (p page) script() (script string, exchanges []exchange) {
	for _, b := range p.blocks {
		if _, name, ok := strings.Cut(b.info, " title="); ok {
			script += fmt.Sprintf("cat > %s <<'END OF FILE'\n%sEND OF FILE\n", name, b.body)
		}
		if b.info != "console" {
			continue
		}
		commands := append(prompted.FindAllStringSubmatchIndex(b.body, -1), []int{len(b.body)})
		for i, m := range commands[:len(commands)-1] {
			e := exchange{b.body[m[2]:m[3]], b.body[m[1]:commands[i+1][0]], b.offset + m[1]}
			script += fmt.Sprintf("%s\nstatus=$?; printf %s; (exit $status)\n", e.command, separator)
			exchanges = append(exchanges, e)
		}
	}
	return script + "true", exchanges
}

// How often the solver is asked may differ among Z3's releases.
var solverCalls = regexp.MustCompile(`\d+ formulas?, \d+ solver calls?`)

// matches reports whether output is as shown, where "..." stands for any text and, on a line of its own, for any lines.
func (e exchange) matches(output string) bool {
	pattern := strings.NewReplacer("\n\\.\\.\\.\n", "\n(?s:.*)", `\.\.\.`, ".*").Replace("\n" + regexp.QuoteMeta(e.shown))
	return regexp.MustCompile(`\A` + solverCalls.ReplaceAllString(pattern, solverCalls.String()) + `\z`).MatchString("\n" + output)
}

// Each page is one session of a shell, which starts in a folder that has the examples.
// With UPDATE_SCRIPTS=1, output that differs and is shown whole is rewritten.
func TestTheManualsCommandsPrintWhatItShows(t *testing.T) {
	t.Parallel()
	total := 0
	for _, p := range manual() {
		script, exchanges := p.script()
		if total += len(exchanges); len(exchanges) == 0 {
			continue
		}
		t.Run(filepath.Base(p.path), func(t *testing.T) {
			t.Parallel()
			shell := exec.CommandContext(t.Context(), "bash", "-c", script)
			shell.Dir, shell.Env = t.TempDir(), append(os.Environ(), "GORACE=atexit_sleep_ms=0")
			if err := os.CopyFS(filepath.Join(shell.Dir, "examples"), os.DirFS("examples")); err != nil {
				t.Fatal(err)
			}
			out, err := shell.CombinedOutput()
			outputs := strings.Split(string(out), separator)
			if err != nil || len(outputs) != len(exchanges)+1 {
				t.Fatalf("%v: %s", err, out)
			}
			for i, e := range slices.Backward(exchanges) {
				switch {
				case e.matches(outputs[i]):
				case os.Getenv("UPDATE_SCRIPTS") != "" && !strings.Contains(e.shown, "..."):
					p.text = p.text[:e.offset] + outputs[i] + p.text[e.offset+len(e.shown):]
					write(t, p.path, p.text)
				default:
					t.Errorf("$ %s\n%s\n%s shows:\n%s", e.command, outputs[i], p.path, e.shown)
				}
			}
		})
	}
	if total < 15 {
		t.Errorf("only %d commands were found", total)
	}
}

func TestOutputIsComparedWhole(t *testing.T) {
	for shown, want := range map[string]bool{
		"a\nb c\nd\n": true, "a\n...\nd\n": true, "...\nd\n": true, "a\nb ...\n...\n": true,
		"": false, "a\nb c\n": false, "a...\nd\n": false, "...\nb c\n": false, "a\nb.c\nd\n": false,
	} {
		if (exchange{shown: shown}).matches("a\nb c\nd\n") != want {
			t.Errorf("%q: want %t", shown, want)
		}
	}
}

package cli_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode"

	"github.com/lightyear-bgp/lightyear/internal/cli"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// acts returns what a terminal or a CI runner would act on in some output, or "".
func acts(text string) string {
	if i := strings.IndexFunc(text, func(r rune) bool { return r != '\n' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) }); i >= 0 {
		return text[max(0, i-60):min(len(text), i+10)]
	}
	return regexp.MustCompile(`(?m)^\s*::error.*|.{0,60}##(vso)?\[`).FindString(text)
}

// hostileGadget returns the file of a stable-paths instance that oscillates, and has a node with a hostile name.
func hostileGadget(t *testing.T) string {
	t.Helper()
	path, c := filepath.Join(t.TempDir(), "gadget.yaml"), fixture.HostileName
	writeFile(t, path, fmt.Sprintf("{destination: d, nodes: {a: [a x b d, a d], x: [x b d], b: [%+q, b d], %+q: [%+q, %+q]}}", "b "+c+" d", c, c+" a d", c+" d"))
	return path
}

func TestHostileNamesStayTextAndPasswordsStayHidden(t *testing.T) {
	t.Parallel()
	props := fixture.Hostile(t, figure1(t))
	configs, clean := filepath.Join(filepath.Dir(props), "configs"), filepath.Join(figure1(t), "configs")
	bare := filepath.Join(filepath.Dir(props), "proved.yaml")
	writeFile(t, bare, `{configs: configs, properties: [{name: `+strconv.Quote(fixture.HostileText)+`, at: routers, always: "prefix.length <= 128"}]}`)
	commands := [][]string{
		{"verify", "--props", props, "--verbose"},
		{"infer", "--props", bare},
		{"inspect", "--configs", configs},
		{"init", "--configs", configs, "--output", "-"},
		{"trace", "--configs", configs, "--from", "192.0.2.1", "--route", `{"prefix": "198.51.100.0/24", "as_path": [64501]}`},
		{"search", "--configs", configs, "--router", fixture.HostileName, "--policy", "ISP1-IN", "--action", "permit"},
		{"search", "--configs", configs, "--router", "nowhere", "--policy", "ISP1-IN", "--action", "permit"},
		{"simulate", "--configs", configs},
		{"converge", "--configs", configs, "--verbose"},
		{"converge", "--spp", hostileGadget(t), "--verbose"},
		{"diff", clean, configs},
	}
	more := map[string][]string{"verify": {"html", "sarif", "junit", "github"}, "inspect": {"dot"}, "converge": {"html"}}
	for _, command := range commands {
		for _, format := range append([]string{"text", "json"}, more[command[0]]...) {
			var both bytes.Buffer
			code := cli.Run(t.Context(), append(command, "--format", format), &both, &both)
			out := both.String()
			if (code == 2) != slices.Contains(command, "nowhere") || !strings.Contains(out, "canary") {
				t.Errorf("%s as %s: exit code %d, and no hostile name in\n%s", command[0], format, code, out)
			}
			if format == "github" {
				out = regexp.MustCompile(`(?m)^::error file=`).ReplaceAllString(out, "")
			}
			if found := acts(out); found != "" || strings.Contains(out, fixture.HostileSecret) {
				t.Errorf("%s as %s has a password, or %q", command[0], format, found)
			}
		}
	}
}

func TestInferKeepsAHostileName(t *testing.T) {
	t.Parallel()
	dir := figure1(t)
	bare, printed := filepath.Join(dir, "bare.yaml"), filepath.Join(dir, "printed.yaml")
	for _, name := range []string{fixture.HostileText, "one\n::error::two", "##[error]"} {
		writeFile(t, bare, `{configs: configs, properties: [{name: `+strconv.Quote(name)+`, at: routers, always: "prefix.length <= 128"}]}`)
		lightyear(t, "infer", "--props", bare, "--output", printed)
		if code, out := lightyear(t, "verify", "--props", printed, "--property", name); code != 0 || acts(readFile(t, printed)) != "" {
			t.Errorf("exit code %d: %s\n%s", code, out, readFile(t, printed))
		}
	}
}

// xmlText returns a document's character data, and fails if it has an element that a name brought in.
func xmlText(t *testing.T, document string) string {
	t.Helper()
	var text strings.Builder
	for decoder := xml.NewDecoder(strings.NewReader(document)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text.String()
		}
		if start, ok := token.(xml.StartElement); err != nil || ok && start.Name.Local == "canary" {
			t.Fatalf("%v, %v in\n%s", token, err, document)
		}
		if data, ok := token.(xml.CharData); ok {
			text.Write(data)
		}
	}
}

func TestJUnitAndGraphvizShowHostileNames(t *testing.T) {
	t.Parallel()
	props := fixture.Hostile(t, figure1(t))
	if _, out := lightyear(t, "verify", "--props", props, "--format", "junit"); !strings.Contains(xmlText(t, out), fixture.HostileMarkup) {
		t.Error(out)
	}
	_, out := lightyear(t, "inspect", "--props", props, "--format", "dot")
	const quoted = `"(?:[^"\\]|\\["\\n])*"`
	statements := regexp.MustCompile(`(?m)^  n\d (\[label=` + quoted + `(, style="rounded,dashed")?|-- n\d \[tooltip="[ei]bgp"(, style=dashed)?)\];$`)
	if len(statements.FindAllString(out, -1)) != 12 || strings.Count(out, "\n") != 16 {
		t.Errorf("want six nodes and six sessions in\n%s", out)
	}
	if _, err := exec.LookPath("dot"); err != nil {
		t.Log("Graphviz is not installed, so only the syntax was checked")
		return
	}
	cmd := exec.CommandContext(t.Context(), "dot", "-Tsvg")
	cmd.Stdin, cmd.Stderr = strings.NewReader(out), os.Stderr
	if svg, err := cmd.Output(); err != nil || strings.Count(xmlText(t, string(svg)), fixture.HostileMarkup) != 2 {
		t.Errorf("%v:\n%s", err, svg)
	}
}

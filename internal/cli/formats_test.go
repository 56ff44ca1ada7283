package cli_test

import (
	"encoding/json"
	"encoding/xml"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

const markup = "<b>&\"x\"](y){0} %0A ::error::\x1b[31m"

// troubled returns the property file of a figure 1 that has findings of every kind, and markup wherever a user can put it.
func troubled(t *testing.T) string {
	t.Helper()
	dir := figure1(t)
	props := filepath.Join(dir, "notransit.yaml")
	name, _ := json.Marshal("inferred\n::error::" + markup)
	replaceIn(t, filepath.Join(dir, "configs/R1.conf"), "100:1", "100:2", "description ISP1", "description "+markup+"\n neighbor 192.0.2.1 password hunter2")
	replaceIn(t, filepath.Join(dir, "configs/R3.conf"), "set community none", "match novelty 7")
	writeFile(t, props, readFile(t, props)+`
  - {name: `+string(name)+`, at: R2 -> ISP2, always: not from_isp1}
  - {name: waived, at: R2 -> ISP2, always: not from_isp1}
  - {name: fine, at: routers, always: "true"}
waivers:
  - {property: waived, at: routers, reason: `+string(name)+`}
  - {property: gone, at: routers, reason: stale}
`)
	return props
}

func TestSARIFIsValidAndItsFingerprintsAreStable(t *testing.T) {
	t.Parallel()
	props := troubled(t)
	read := func() (fingerprints []string, lines []int, results []*sarif.Result) {
		code, out := lightyear(t, "verify", "--props", props, "--format", "sarif")
		report, err := sarif.FromString(out)
		if err == nil {
			err = report.Validate()
		}
		if code != 1 || err != nil || strings.Contains(out, "hunter2") {
			t.Fatalf("exit code %d, %v:\n%s", code, err, out)
		}
		for _, r := range report.Runs[0].Results {
			fingerprints, lines = append(fingerprints, r.PartialFingerprints["lightyear/v1"]), append(lines, *r.Locations[0].PhysicalLocation.Region.StartLine)
			if *r.RuleID == "waived" {
				t.Error("a waived finding is a result, and GitHub would show it as open")
			}
			if text := *r.Message.Text; strings.Contains(text, "](") || strings.Contains(text, "\x1b") {
				t.Errorf("markup in %q", text)
			}
		}
		return fingerprints, lines, report.Runs[0].Results
	}
	before, lines, results := read()
	// Baselines and waivers hold this value, so it never changes.
	if last := results[len(results)-1]; before[0] != "03182bf018b6e05e1d75a70c7e1884e7" || lines[0] != 32 || len(last.CodeFlows) != 1 {
		t.Errorf("fingerprints %v at lines %v, and the last result %+v", before, lines, last)
	}
	r1 := filepath.Join(filepath.Dir(props), "configs/R1.conf")
	writeFile(t, r1, "! one more line\n"+strings.ReplaceAll(readFile(t, r1), "ISP1-IN", "UPSTREAM"))
	if after, moved, _ := read(); strings.Join(after, " ") != strings.Join(before, " ") || moved[0] != 33 {
		t.Errorf("after a rename, %v at lines %v; before it, %v", after, moved, before)
	}
}

func TestJUnitPassesOnlyWhatIsProved(t *testing.T) {
	t.Parallel()
	_, out := lightyear(t, "verify", "--props", troubled(t), "--format", "junit")
	var report struct {
		Cases []struct {
			Name    string    `xml:"name,attr"`
			Failure *struct{} `xml:"failure"`
			Skipped *struct{} `xml:"skipped"`
		} `xml:"testsuite>testcase"`
	}
	if err := xml.Unmarshal([]byte(out), &report); err != nil || len(report.Cases) != 5 || strings.Contains(out, "hunter2") {
		t.Fatal(err, out)
	}
	cases := report.Cases
	if cases[0].Failure == nil || !strings.Contains(cases[2].Name, `<b>&"x"`) || cases[3].Skipped == nil || cases[4].Failure != nil || cases[4].Skipped != nil {
		t.Error(out)
	}
}

func TestEveryLineForGitHubIsOneOfOurCommands(t *testing.T) {
	t.Parallel()
	_, out := lightyear(t, "verify", "--props", troubled(t), "--format", "github")
	command := regexp.MustCompile(`^::(error|warning|notice) (file=[^:,]+,line=\d+,)?title=[^:,]+::[^\x00-\x1f]+\n$`)
	for line := range strings.Lines(out) {
		if !command.MatchString(line) || strings.Contains(line, "hunter2") {
			t.Errorf("%q", line)
		}
	}
	if !strings.Contains(out, "%250A") || !strings.Contains(out, "is stale") || strings.Count(out, "::notice ") != 2 {
		t.Error(out)
	}
}

func needCVC5(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("cvc5"); err != nil && os.Getenv("CI") == "" {
		t.Skip("cvc5 is not installed")
	}
}

var whoDecided = regexp.MustCompile(`"(propagation|solver)": .*`)

func TestBothSolversGiveTheSameReports(t *testing.T) {
	t.Parallel()
	needCVC5(t)
	mesh := generated(t, "mesh", "--routers", "4", "--distinct", "--bug", "strip-tag")
	bare := filepath.Join(filepath.Dir(mesh), "bare.yaml")
	writeFile(t, bare, fixture.WithoutInvariants(t, readFile(t, mesh)))
	for props, want := range map[string]int{
		filepath.Join(figure1(t), "notransit.yaml"): 0, troubled(t): 1, mesh: 1, bare: 1,
		generated(t, "fattree", "--bug", "valley,hijack"):                                                      1,
		generated(t, "wan", "--regions", "2", "--routers-per-region", "3", "--peers", "1", "--customers", "1"): 0,
	} {
		code, z3 := lightyear(t, "verify", "--props", props, "--format", "json")
		_, cvc5 := lightyear(t, "verify", "--props", props, "--format", "json", "--solver", "cvc5")
		if !strings.Contains(cvc5, `"propagation": 0,`) || !strings.Contains(cvc5, `"solver": "cvc5"`) {
			t.Errorf("cvc5 is not said to have decided every formula:\n%s", cvc5)
		}
		if code != want || whoDecided.ReplaceAllString(z3, "") != whoDecided.ReplaceAllString(cvc5, "") {
			t.Errorf("exit code %d, want %d; Z3 says\n%s\nand cvc5\n%s", code, want, z3, cvc5)
		}
	}
}

func TestDumpedChecksStandAlone(t *testing.T) {
	t.Parallel()
	needCVC5(t)
	dir := t.TempDir()
	lightyear(t, "verify", "--props", troubled(t), "--dump-smt", dir)
	files, _ := filepath.Glob(filepath.Join(dir, "*.smt2"))
	status, answers := regexp.MustCompile(`\(set-info :status (\w+)\)`), map[string]int{}
	for _, file := range files {
		text := readFile(t, file)
		cmd := exec.CommandContext(t.Context(), "cvc5", "--lang=smt2")
		cmd.Stdin = strings.NewReader(status.ReplaceAllString(text, ""))
		out, err := cmd.Output()
		answer := strings.TrimSpace(string(out))
		if answers[answer]++; err != nil || answer != status.FindStringSubmatch(text)[1] {
			t.Errorf("cvc5 says %q, %v of\n%s", out, err, text)
		}
	}
	if answers["sat"] == 0 || answers["unsat"] < 5 {
		t.Errorf("the answers are %v", answers)
	}
}

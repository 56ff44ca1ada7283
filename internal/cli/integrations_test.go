package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// readYAML decodes a file of the repository.
func readYAML[T any](t *testing.T, path string) (value T) {
	t.Helper()
	if err := yaml.Unmarshal([]byte(readFile(t, filepath.Join(repository(t), path))), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

func repository(t *testing.T) string {
	t.Helper()
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	return root
}

// shell runs a script in a folder as CI runners do, and returns its exit code and output.
func shell(t *testing.T, dir, script string, env ...string) (int, string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-eo", "pipefail", "-c", script)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return cmd.ProcessState.ExitCode(), string(out)
}

// usersRepository returns figure 1 under the usual name, and a function that breaks it.
func usersRepository(t *testing.T) (dir string, spoil func()) {
	t.Helper()
	dir = figure1(t)
	writeFile(t, filepath.Join(dir, "lightyear.yaml"), readFile(t, filepath.Join(dir, "notransit.yaml")))
	return dir, func() { replaceIn(t, filepath.Join(dir, "configs/R1.conf"), "100:1", "100:2") }
}

func TestTheGitHubAction(t *testing.T) {
	t.Parallel()
	action := readYAML[struct {
		Inputs map[string]struct{ Default string }
		Runs   struct {
			Steps []struct {
				Run string
				Env map[string]string
			}
		}
	}](t, "action.yml")
	dir, spoil := usersRepository(t)
	runner := []string{"GITHUB_ACTION_PATH=" + repository(t), "RUNNER_TEMP=" + t.TempDir()}
	build, verify := action.Runs.Steps[1], action.Runs.Steps[2]
	if code, out := shell(t, dir, build.Run, runner...); code != 0 {
		t.Fatal(out)
	}
	run := func(with map[string]string) (int, string) {
		env := runner
		for name, expression := range verify.Env {
			input := strings.TrimSuffix(strings.TrimPrefix(expression, "${{ inputs."), " }}")
			declared, ok := action.Inputs[input]
			if !ok {
				t.Fatalf("%s is not an input", expression)
			}
			if value, ok := with[input]; ok {
				declared.Default = value
			}
			env = append(env, name+"="+declared.Default)
		}
		return shell(t, dir, verify.Run, env...)
	}
	if code, out := run(nil); code != 0 || !strings.Contains(out, "2 proved") {
		t.Errorf("exit code %d: %s", code, out)
	}
	if code, out := run(map[string]string{"binary": "echo"}); code != 0 || !strings.HasPrefix(out, "verify --props") {
		t.Errorf("the given program did not run: exit code %d: %s", code, out)
	}
	spoil()
	if code, out := run(map[string]string{"sarif": "out put.sarif", "configs": "configs"}); code != 1 || !strings.Contains(out, "::error file=configs/R1.conf,line=31,") ||
		!strings.Contains(readFile(t, filepath.Join(dir, "out put.sarif")), `"startLine": 31`) {
		t.Errorf("exit code %d: %s", code, out)
	}
	_, report := lightyear(t, "verify", "--props", filepath.Join(dir, "lightyear.yaml"), "--format", "json")
	writeFile(t, filepath.Join(dir, "known.json"), report)
	if code, out := run(map[string]string{"baseline": "known.json"}); code != 0 || !strings.Contains(out, "::notice file=configs/R1.conf,line=31,") {
		t.Errorf("exit code %d: %s", code, out)
	}
	if code, out := run(map[string]string{"props": "$(echo lightyear.yaml)"}); code != 2 {
		t.Errorf("exit code %d: %s", code, out)
	}
}

func TestTheGitLabJob(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(filepath.Join(repository(t), ".git")); err != nil {
		t.Skip("the job clones lightyear, and this is no git checkout")
	}
	job := readYAML[map[string]struct {
		Variables map[string]string
		Script    []string
		Artifacts struct {
			Reports struct{ JUnit, CodeQuality string }
		}
	}](t, "integrations/gitlab-ci.yml")["lightyear"]
	if len(job.Variables) > 0 {
		t.Errorf("the job's variables would override the user's: %v", job.Variables)
	}
	env := []string{"LIGHTYEAR_REPOSITORY=" + repository(t), "LIGHTYEAR_REF=HEAD", "TMPDIR=" + t.TempDir()}
	dir, _ := usersRepository(t)
	given := append(slices.Clone(env), "LIGHTYEAR_BINARY=lightyear", "LIGHTYEAR_REPOSITORY=")
	if code, out := shell(t, dir, strings.Join(job.Script, "\n"), given...); code != 0 || !strings.Contains(out, "2 proved") {
		t.Fatalf("with a built program: exit code %d: %s", code, out)
	}
	// One build serves both runs.
	script := strings.Join(job.Script, "\n") + "\nsed -i.bak s/100:1/100:2/ configs/R1.conf\n" + strings.Join(job.Script[len(job.Script)-3:], "\n")
	code, out := shell(t, dir, script, env...)
	if code != 1 || !strings.Contains(out, "2 proved") || !strings.Contains(out, "FAILED  no-transit") {
		t.Fatalf("exit code %d: %s", code, out)
	}
	if junit := readFile(t, filepath.Join(dir, job.Artifacts.Reports.JUnit)); !strings.Contains(junit, `<failure message="configs/R1.conf:31: `) {
		t.Error(junit)
	}
	if quality := readFile(t, filepath.Join(dir, job.Artifacts.Reports.CodeQuality)); !strings.Contains(quality, `"begin": 31`) {
		t.Error(quality)
	}
}

func TestThePreCommitHook(t *testing.T) {
	t.Parallel()
	hook := readYAML[[]struct {
		Entry string
		Args  []string
	}](t, ".pre-commit-hooks.yaml")[0]
	dir, spoil := usersRepository(t)
	command := hook.Entry + " " + strings.Join(hook.Args, " ")
	if code, out := shell(t, dir, command); code != 0 {
		t.Errorf("exit code %d: %s", code, out)
	}
	spoil()
	if code, out := shell(t, dir, command); code != 1 || !strings.Contains(out, "configs/R1.conf:31") {
		t.Errorf("exit code %d: %s", code, out)
	}
}

package lab

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
)

// frrRootVariable names a folder that scripts/unpack-frr.sh has filled. Without it, the system's FRR is run.
const frrRootVariable = "LIGHTYEAR_FRR_ROOT"

// frrCommand returns the program and the first arguments that start one of FRR's daemons.
// An unpacked FRR needs a newer C library than the system has, so it goes through its own loader.
func frrCommand(daemon string) []string {
	root := os.Getenv(frrRootVariable)
	program := filepath.Join(cmp.Or(root, "/"), "usr/lib/frr", daemon)
	loaders, _ := filepath.Glob(filepath.Join(root, "usr/lib/*/ld-linux*.so.?"))
	if root == "" || len(loaders) == 0 {
		return []string{program}
	}
	libraries := filepath.Dir(loaders[0])
	return []string{loaders[0], "--library-path", libraries + ":" + filepath.Join(libraries, "frr"), program}
}

// FRRRelease returns the release of the FRR that labs run.
var FRRRelease = sync.OnceValues(func() (string, error) {
	command := frrCommand("bgpd")
	output, err := exec.Command(command[0], append(command[1:], "--version")...).CombinedOutput()
	m := regexp.MustCompile(`version ([\d.]+)`).FindSubmatch(output)
	if m == nil {
		return "", fmt.Errorf("bgpd does not tell its release: %q, %w", output, err)
	}
	if patchless := regexp.MustCompile(`^\d+\.\d+$`); patchless.Match(m[1]) {
		return string(m[1]) + ".0", nil
	}
	return string(m[1]), nil
})

// frrStateFolders are where FRR 10 keeps its state, whatever it is told.
var frrStateFolders = []string{"/run", "/var/lib"}

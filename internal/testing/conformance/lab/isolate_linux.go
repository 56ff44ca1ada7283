package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
)

// scratch is where FRR keeps its log buffers whatever it is told, so the labs' files go there too.
const scratch = "/var/tmp"

const isolatedVariable = "LIGHTYEAR_LAB_ISOLATED"

func isolated() bool { return os.Getenv(isolatedVariable) != "" && os.Getpid() == 1 }

// Isolate starts the program again, without a network and with process IDs and mounts of its own,
// calls run there, and returns its exit code. However either process ends, even by SIGKILL,
// the kernel then removes every daemon, namespace and scratch file.
func Isolate(run func() int) (int, error) {
	if isolated() {
		if err := errors.Join(syscall.Mount("proc", "/proc", "proc", 0, ""), syscall.Mount("tmpfs", scratch, "tmpfs", 0, "")); err != nil {
			return 0, fmt.Errorf("mounting the lab's file systems: %w", err)
		}
		for _, folder := range frrStateFolders {
			own := filepath.Join(folder, "frr")
			if err := errors.Join(syscall.Mount("tmpfs", folder, "tmpfs", 0, ""), os.Mkdir(own, 0o777), os.Chmod(own, 0o777)); err != nil {
				return 0, fmt.Errorf("making a private %s: %w", own, err)
			}
		}
		return run(), nil
	}
	runtime.LockOSThread() // Pdeathsig fires when the thread ends
	defer runtime.UnlockOSThread()
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), isolatedVariable+"=1"), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWPID | syscall.CLONE_NEWNET, Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL,
	}
	if err := cmd.Start(); err != nil {
		return 0, fmt.Errorf("making namespaces, which needs root: %w", err)
	}
	err := cmd.Wait()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Exited() {
		return exit.ExitCode(), nil
	}
	return 0, err
}

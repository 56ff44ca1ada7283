package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
)

// UnpackedVariable names the environment variable that holds the folder into which Debian's packages bird and openbgpd
// are unpacked. They are not installed, because the first conflicts with bird2 and the second would start a service.
const UnpackedVariable = "LIGHTYEAR_UNPACKED"

func unpacked(program string) string {
	return filepath.Join(os.Getenv(UnpackedVariable), "usr", "sbin", program)
}

// starter returns what starts a router's daemon, or nil.
func (r *router) starter() func(context.Context, *Lab, *router) (daemon, error) {
	switch {
	case r.Device.Dialect == "openbgpd":
		return startOpenBGPD
	case strings.HasPrefix(r.Device.File.Text, "# BIRD 1.6\n"):
		return startBIRD1
	}
	return starters[r.Device.Dialect]
}

func startBIRD1(ctx context.Context, l *Lab, r *router) (daemon, error) {
	b, program := bird{socket: r.path("bird.ctl")}, "bird"
	if len(r.Neighbors) > 0 && r.Neighbors[0].Address.Is6() {
		program = "bird6"
	}
	if _, err := r.spawn(unpacked(program), "-f", "-c", r.path(configName), "-s", b.socket); err != nil {
		return nil, err
	}
	return b, l.await(ctx, func() (string, error) { _, err := b.sessions(); return problem(err), nil })
}

// makeOpenBGPDUser gives OpenBGPD the user and the home that it drops its privileges to. The mounts are Isolate's own, so the system sees neither.
var makeOpenBGPDUser = sync.OnceValue(func() error {
	home, passwd := filepath.Join(scratch, "openbgpd"), filepath.Join(scratch, "passwd")
	users, err := os.ReadFile("/etc/passwd")
	if err != nil {
		return err
	}
	own := fmt.Appendf(nil, "_openbgpd:x:64179:64179::%s:/usr/sbin/nologin\n", home)
	return errors.Join(os.Mkdir(home, 0o755), os.WriteFile(passwd, append(own, users...), 0o644), syscall.Mount(passwd, "/etc/passwd", "", syscall.MS_BIND, ""))
})

type openbgpd struct{ *process }

func startOpenBGPD(ctx context.Context, l *Lab, r *router) (daemon, error) {
	text := fmt.Appendf(nil, "socket %q\n%s", r.path("bgpd.sock"), r.Device.File.Text)
	if err := errors.Join(makeOpenBGPDUser(), os.WriteFile(r.path("bgpd.conf"), text, 0o600)); err != nil {
		return nil, err
	}
	p, err := r.spawn(unpacked("bgpd"), "-d", "-v", "-f", r.path("bgpd.conf"))
	if err != nil {
		return nil, err
	}
	return openbgpd{p}, l.await(ctx, func() (string, error) {
		if !strings.Contains(p.log(), "RDE reconfigured") {
			return "OpenBGPD is reading its configuration", nil
		}
		return "", nil
	})
}

func (o openbgpd) sessions() (int, error) {
	log := o.log()
	return strings.Count(log, "-> Established") - strings.Count(log, "Established ->"), nil
}

// waiting looks at the processes that the daemon has started, which do its work.
func (o openbgpd) waiting() (string, error) {
	paths, err := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		stat, _ := os.ReadFile(path) // a process may end meanwhile
		_, after, _ := strings.Cut(string(stat), ") ")
		if fields := strings.Fields(after); len(fields) > 1 && fields[1] == fmt.Sprint(o.cmd.Process.Pid) && fields[0] != "S" {
			return "OpenBGPD is at work", nil
		}
	}
	return "", err
}

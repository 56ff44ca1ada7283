package lab

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// process is a running daemon.
type process struct {
	cmd     *exec.Cmd
	logPath string
	ended   chan struct{}
}

func (r *router) spawn(program string, args ...string) (*process, error) {
	return r.spawnAs(filepath.Base(program), program, args...)
}

// spawnAs is spawn with a name for the log, where the program is only a loader.
func (r *router) spawnAs(name, program string, args ...string) (*process, error) {
	p := &process{cmd: exec.Command(program, args...), logPath: r.path(name + ".log"), ended: make(chan struct{})}
	log, err := os.Create(p.logPath)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }() // the daemon has its own copy
	p.cmd.Stdout, p.cmd.Stderr = log, log
	if err := r.ns.do(p.cmd.Start); err != nil {
		return nil, err
	}
	go func() {
		_ = p.cmd.Wait() // any end is a failure, and the log says why
		close(p.ended)
	}()
	r.processes = append(r.processes, p)
	return p, nil
}

func (p *process) stop() {
	_ = p.cmd.Process.Kill() // it may have ended already
	<-p.ended
}

func (p *process) log() string {
	data, err := os.ReadFile(p.logPath)
	if err != nil {
		return err.Error()
	}
	return string(data)
}

func (p *process) lastWords() string {
	log := p.log()
	return log[max(0, len(log)-1500):]
}

func (p *process) failure() error {
	select {
	case <-p.ended:
		return fmt.Errorf("%s ended (%s): %s", p.cmd.Path, p.cmd.ProcessState, p.lastWords())
	default:
		return nil
	}
}

// asleep reports whether every thread waits for an event. One that only waits for a processor does not count.
func (p *process) asleep() bool {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", p.cmd.Process.Pid))
	for _, path := range threads {
		if stat, err := os.ReadFile(path); err != nil || !bytes.Contains(stat, []byte(") S ")) {
			return false
		}
	}
	return len(threads) > 0
}

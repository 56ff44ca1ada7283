package lab

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
)

// namespace is a network namespace. It has no name: a thread holds it, and it ends with that thread.
type namespace struct {
	thread int
	calls  chan func()
}

func newNamespace() (*namespace, error) {
	n := &namespace{calls: make(chan func())}
	go func() {
		runtime.LockOSThread() // for good, so that no other goroutine runs in the namespace
		for call := range n.calls {
			call()
		}
	}()
	err := n.do(func() error {
		if err := syscall.Unshare(syscall.CLONE_NEWNET); err != nil {
			return err
		}
		n.thread = syscall.Gettid()
		// An IPv6 address is unusable while it is checked for duplicates.
		return os.WriteFile("/proc/sys/net/ipv6/conf/default/accept_dad", []byte("0"), 0)
	})
	if err != nil {
		n.close()
		return nil, fmt.Errorf("making a network namespace: %w", err)
	}
	return n, nil
}

func (n *namespace) close() { close(n.calls) }

// do runs a function inside. The sockets and processes that it makes stay there.
func (n *namespace) do(f func() error) error {
	done := make(chan error)
	n.calls <- func() { done <- f() }
	return <-done
}

// ip runs commands of ip(8).
func (n *namespace) ip(commands []string) error {
	return n.do(func() error {
		cmd := exec.Command("ip", "-batch", "-")
		cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("ip: %w: %s, in %q", err, out, commands)
		}
		return nil
	})
}

// table returns the words of each line of a file in /proc/net.
func (n *namespace) table(name string) ([][]string, error) {
	data, err := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/net/%s", n.thread, name))
	var rows [][]string
	for line := range strings.Lines(string(data)) {
		rows = append(rows, strings.Fields(line))
	}
	return rows, err
}

// traffic returns the TCP counters, which change with every segment.
func (n *namespace) traffic() (string, error) {
	rows, err := n.table("snmp")
	var counters string
	for _, row := range rows {
		if row[0] == "Tcp:" {
			counters = strings.Join(row, " ")
		}
	}
	return counters, err
}

// undrained describes a connection with data that is not yet acknowledged, or not yet read. It is "" if there is none.
func (n *namespace) undrained() (string, error) {
	const state, queues, established = 3, 4, "01"
	for _, name := range []string{"tcp", "tcp6"} {
		rows, err := n.table(name)
		if err != nil {
			return "", err
		}
		for _, row := range rows {
			if row[state] == established && row[queues] != "00000000:00000000" {
				return strings.Join(row[:queues+1], " "), nil
			}
		}
	}
	return "", nil
}

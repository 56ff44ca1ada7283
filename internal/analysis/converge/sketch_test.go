package converge_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/converge"
	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// sketch builds FRR configurations.
type sketch struct {
	routers map[string]*router
	subnets int
}

type router struct {
	as                             int
	loopback, interfaces, bgp, end string
	ospf                           bool
}

// add makes routers in one AS.
func (s *sketch) add(as int, names ...string) *sketch {
	for _, name := range names {
		if s.routers == nil {
			s.routers = map[string]*router{}
		}
		s.routers[name] = &router{as: as, loopback: fmt.Sprint("10.255.0.", len(s.routers)+1)}
	}
	return s
}

// subnet gives each router an address on a new subnet, and returns its first three octets.
func (s *sketch) subnet(more string, names ...string) string {
	s.subnets++
	subnet := fmt.Sprintf("10.%d.%d.", s.subnets/256, s.subnets%256)
	for i, name := range names {
		s.routers[name].interfaces += fmt.Sprintf("interface e%d\n ip address %s%d/24\n%s", s.subnets, subnet, i+1, more)
	}
	return subnet
}

func (s *sketch) link(a, b string, cost int) {
	s.subnet(fmt.Sprintf(" ip ospf area 0\n ip ospf cost %d\n ip ospf network point-to-point\n", cost), a, b)
	s.routers[a].ospf, s.routers[b].ospf = true, true
}

// neighbor adds a statement, and an import policy whose clauses are each lines with ";" between them.
func (s *sketch) neighbor(at, address string, as int, clauses []string, options ...string) {
	r := s.routers[at]
	if clauses != nil {
		options = append(options, "route-map "+address+" in")
	}
	for _, option := range append([]string{fmt.Sprint("remote-as ", as)}, options...) {
		r.bgp += fmt.Sprintf(" neighbor %s %s\n", address, option)
	}
	for i, clause := range clauses {
		r.end += fmt.Sprintf("route-map %s permit %d\n %s\n", address, i+1, strings.ReplaceAll(clause, ";", "\n"))
	}
}

// session joins two routers. With client, the second is the first's. The clauses are those of each one's import.
func (s *sketch) session(a, b string, client bool, atA, atB []string) {
	x, y := s.routers[a], s.routers[b]
	if x.as != y.as {
		subnet := s.subnet("", a, b)
		s.neighbor(a, subnet+"2", y.as, atA)
		s.neighbor(b, subnet+"1", x.as, atB)
		return
	}
	options := []string{"update-source lo", "next-hop-self"}
	s.neighbor(b, x.loopback, x.as, atB, options...)
	if client {
		options = append(options, "route-reflector-client")
	}
	s.neighbor(a, y.loopback, x.as, atA, options...)
}

func (s *sketch) external(at string, as int, clauses ...string) {
	s.neighbor(at, s.subnet("", at)+"2", as, clauses)
}

func (s *sketch) everywhere(line string) *sketch {
	for _, r := range s.routers {
		r.bgp = " " + line + "\n" + r.bgp
	}
	return s
}

func (s *sketch) String() (archive string) {
	for _, name := range slices.Sorted(maps.Keys(s.routers)) {
		r := s.routers[name]
		archive += fmt.Sprintf("-- %s.conf --\nfrr defaults datacenter\nhostname %[1]s\ninterface lo\n ip address %s/32\n", name, r.loopback)
		if r.ospf {
			archive += " ip ospf area 0\nrouter ospf\n"
		}
		archive += fmt.Sprintf("%srouter bgp %d\n bgp router-id %s\n no bgp network import-check\n%s%s", r.interfaces, r.as, r.loopback, r.bgp, r.end)
	}
	return archive
}

func load(t testing.TB, archive string) *network.Network {
	t.Helper()
	return fixture.Load(t, fixture.Folder(t, archive))
}

func prove(t testing.TB, net *network.Network, options converge.Options) *dispute.Result {
	options.Worker = workerFor(t, net)
	return converge.Prove(t.Context(), net, options)
}

func workerFor(t testing.TB, net *network.Network) (worker *solve.Worker) {
	pool := solve.NewPool(solve.Options{Jobs: 1, Confederations: net.Confederations})
	t.Cleanup(pool.Close)
	pool.Each(1, func(_ int, w *solve.Worker) { worker = w })
	return worker
}

// brief writes a verdict with each wheel's pivots and what its run showed.
func brief(r *dispute.Result) string {
	text := [...]string{verdict.Proved: "proved", verdict.Unknown: "unknown", verdict.Failed: "not proved"}[r.Verdict]
	for _, w := range r.Wheels {
		if w.Verdict() != r.Verdict {
			continue
		}
		text += fmt.Sprint("; ", slices.Sorted(slices.Values(w.Nodes)))
		if w.Run != nil {
			text += " " + w.Run.Outcome.String()
		}
	}
	return text
}

// reasons joins all that a result does not know.
func reasons(r *dispute.Result) string {
	all := slices.Clone(r.Reasons)
	for _, w := range r.Wheels {
		all = append(all, w.Doubts...)
	}
	return fmt.Sprint(all)
}

func expect(t *testing.T, r *dispute.Result, want string) {
	t.Helper()
	if got := brief(r); got != want {
		t.Errorf("got %q, want %q\n%s", got, want, reasons(r))
	}
}

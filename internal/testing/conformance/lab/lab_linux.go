package lab

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/testing/conformance"
)

// Lab is a running network.
type Lab struct {
	dir      string
	outside  *namespace // holds the bridge and the speakers
	routers  []*router
	speakers []*speaker
	routes   []Route
}

// router is one device and its daemon.
type router struct {
	*network.Router
	dir       string
	ns        *namespace
	processes []*process
	daemon    daemon
}

func (r *router) path(name string) string { return filepath.Join(r.dir, name) }

// daemon is what differs between implementations, once they run.
type daemon interface {
	// sessions returns the number that are established.
	sessions() (int, error)
	// waiting returns the work that a timer will start, or "".
	waiting() (string, error)
}

var starters = map[string]func(context.Context, *Lab, *router) (daemon, error){"frr": startFRR, "bird": startBIRD, "gobgp": startGoBGP}

// Route is one that a router's kernel has, as a network statement needs.
type Route struct {
	Router string
	Prefix netip.Prefix
}

// Start runs each router's file as it is, and returns once every session is up.
// Of the model it uses only addresses and AS numbers. It must be called under Isolate.
func Start(ctx context.Context, net *network.Network, routes ...Route) (*Lab, error) {
	if !isolated() {
		return nil, errors.New("a lab starts only under Isolate")
	}
	l := &Lab{routes: routes}
	if err := l.start(ctx, net); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *Lab) start(ctx context.Context, net *network.Network) (err error) {
	if l.dir, err = os.MkdirTemp(scratch, "lab"); err != nil {
		return err
	}
	if err := errors.Join(os.Chmod(l.dir, 0o755), l.wire(net)); err != nil {
		return err
	}
	for i, r := range l.routers {
		start := r.starter()
		if start == nil {
			return fmt.Errorf("%s: the lab has no daemon for %s", r.Name, r.Device.Dialect)
		}
		if r.daemon, err = start(ctx, l, r); err != nil {
			return err
		}
		// Only now may it open a session, which keeps the timers that it began with.
		if err := l.outside.ip([]string{fmt.Sprintf("link set port%d master eth0", i)}); err != nil {
			return err
		}
	}
	// A daemon may reset its sessions until it has taken in all of its configuration.
	if err := l.await(ctx, l.timers); err != nil {
		return err
	}
	for _, s := range l.speakers {
		if err := l.await(ctx, func() (string, error) { return problem(s.open(l.outside)), nil }); err != nil {
			return err
		}
	}
	return l.withLogs(l.await(ctx, func() (string, error) {
		if err := l.drain(); err != nil {
			return "", err
		}
		return l.sessions()
	}))
}

func (l *Lab) drain() error {
	for _, s := range l.speakers {
		if err := s.drain(); err != nil {
			return err
		}
	}
	return nil
}

// wire makes the namespaces. All are to share one segment, and each has a route to every address of the others.
func (l *Lab) wire(net *network.Network) (err error) {
	if l.outside, err = newNamespace(); err != nil {
		return err
	}
	commands := []string{"link set lo up", "link add name eth0 type bridge mcast_snooping 0", "link set eth0 up"}
	var everyone []netip.Addr
	for i, model := range net.Routers {
		r := &router{Router: model, dir: filepath.Join(l.dir, fmt.Sprint(i))}
		if r.ns, err = newNamespace(); err != nil {
			return err
		}
		l.routers = append(l.routers, r)
		// FRR writes there as its own user.
		if err := os.Mkdir(r.dir, 0); err != nil {
			return err
		}
		if err := errors.Join(os.Chmod(r.dir, 0o777), os.WriteFile(r.path(configName), []byte(r.Device.File.Text), 0o644)); err != nil {
			return err
		}
		commands = append(commands, fmt.Sprintf("link add name port%d type veth peer name eth0 netns %d", i, r.ns.thread), fmt.Sprintf("link set port%d up", i))
		everyone = append(everyone, r.Addresses()...)
		for _, n := range r.Neighbors {
			if n.Peer != nil {
				continue
			}
			if !n.Address.IsValid() || !n.Session.Self.IsValid() || n.AS == 0 {
				return fmt.Errorf("%s: a speaker needs its AS, and both addresses of its session", n.Pos)
			}
			l.speakers = append(l.speakers, &speaker{address: n.Address, router: n.Session.Self, as: n.AS, id: conformance.SpeakerID(n.Address)})
			commands, everyone = append(commands, fmt.Sprintf("address add %s dev eth0", r.subnet(n.Address))), append(everyone, n.Address)
		}
	}
	for _, r := range l.routers {
		commands = append(commands, routesTo(r.Addresses())...)
	}
	err = l.outside.ip(commands)
	for _, r := range l.routers {
		commands := r.interfaces(everyone)
		for _, given := range l.routes {
			if given.Router == r.Name {
				commands = append(commands, fmt.Sprintf("route add %s dev lo", given.Prefix))
			}
		}
		err = errors.Join(err, r.ns.ip(commands))
	}
	return err
}

const configName = "router.conf"

func (r *router) interfaces(everyone []netip.Addr) []string {
	commands := []string{"link set lo up", "link set eth0 up"}
	for _, a := range r.Addresses() {
		p, device := r.subnet(a), "eth0"
		if p.IsSingleIP() {
			device = "lo"
		}
		commands = append(commands, fmt.Sprintf("address add %s dev %s", p, device))
		everyone = slices.DeleteFunc(slices.Clone(everyone), p.Contains)
	}
	return append(commands, routesTo(everyone)...)
}

// noCost is a metric that FRR reads as a cost of 0, as the top byte is its distance. For IPv6, the kernel makes 1024 of 0 itself.
const noCost = 1 << 24

func routesTo(addresses []netip.Addr) (commands []string) {
	for _, a := range addresses {
		commands = append(commands, fmt.Sprintf("route replace %s dev eth0 metric %d", route.Host(a), noCost))
	}
	return commands
}

// subnet gives an address the length of its interface. Where the file has none, the link is a /30 or a /126.
func (r *router) subnet(a netip.Addr) netip.Prefix {
	for _, f := range r.Device.Interfaces {
		for _, p := range f.Addresses {
			if p.Contains(a) {
				return netip.PrefixFrom(a, p.Bits())
			}
		}
	}
	return netip.PrefixFrom(a, a.BitLen()-2)
}

// Close ends the daemons and removes all that the lab made.
func (l *Lab) Close() {
	for _, s := range l.speakers {
		s.close()
	}
	for _, r := range l.routers {
		for _, p := range r.processes {
			p.stop()
		}
		r.ns.close()
	}
	if l.outside != nil {
		l.outside.close()
	}
	_ = os.RemoveAll(l.dir) // or it goes with the mount
}

// withLogs adds the daemons' last words to an error.
func (l *Lab) withLogs(err error) error {
	for _, r := range l.routers {
		if err != nil {
			err = fmt.Errorf("%w\n%s logged: %s", err, r.Name, r.processes[len(r.processes)-1].lastWords())
		}
	}
	return err
}

// Announce sends a route from an external neighbor. Without a next hop, it gets the neighbor's address.
func (l *Lab) Announce(from netip.Addr, r route.JSON) error {
	for _, s := range l.speakers {
		if s.address == from {
			return l.withLogs(s.announce(r))
		}
	}
	return fmt.Errorf("%s is not an external neighbor", from)
}

// Received waits until the network is at rest, and returns the routes that each external neighbor then holds.
func (l *Lab) Received(ctx context.Context) (map[netip.Addr]map[netip.Prefix]route.Route, error) {
	if err := l.Rest(ctx); err != nil {
		return nil, err
	}
	all := map[netip.Addr]map[netip.Prefix]route.Route{}
	for _, s := range l.speakers {
		all[s.address] = maps.Clone(s.table)
	}
	return all, nil
}

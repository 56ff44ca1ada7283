package testnets

import (
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// GadgetPrefix is what a gadget's destination originates.
const GadgetPrefix = "203.0.113.0/24"

// gadgets holds the nodes of instances by Griffin, Shepherd and Wilfong, and of Bad Gadget with one preference reversed.
var gadgets = map[string]string{
	"bad":      "a: [a b d, a d], b: [b c d, b d], c: [c a d, c d]",
	"repaired": "a: [a b d, a d], b: [b c d, b d], c: [c d, c a d]",
	"disagree": "a: [a b d, a d], b: [b a d, b d]",
	"good":     "a: [a c d, a d], b: [b a d, b d], c: [c d], e: [e c d, e b d]",
}

// Gadgets returns the names that NamedGadget knows.
func Gadgets() []string { return slices.Sorted(maps.Keys(gadgets)) }

// NamedGadget returns a well-known instance.
func NamedGadget(name string) (*algebra.Instance, error) {
	if gadgets[name] == "" {
		return nil, fmt.Errorf("there is no gadget %q%s", name, source.Suggest(name, Gadgets()))
	}
	return algebra.ParseInstance(&source.File{Path: name, Text: "{destination: d, nodes: {" + gadgets[name] + "}}"})
}

// gadget is an instance as routers: node i is in AS gadgetAS+i.
type gadget struct {
	*algebra.Instance
	names []string
	links [][]gadgetLink // by node
}

type gadgetLink struct {
	to          int
	own, theirs netip.Addr
}

const (
	gadgetAS     = 65000
	maxGadgetAS  = 65534
	gadgetProps  = "version: 1\nconfigs: " + ConfigsDir + "\nproperties:\n  - name: converges\n    converges: true\n"
	gadgetSubnet = 30
)

// Gadget returns an instance as FRR routers. Each accepts only its permitted paths, with their ranks as local preferences.
func Gadget(in *algebra.Instance) (*Network, error) {
	if most := maxGadgetAS - gadgetAS; len(in.Nodes) > most {
		return nil, fmt.Errorf("a gadget has at most %d nodes", most)
	}
	g := &gadget{in, hostnames(in.Nodes), make([][]gadgetLink, len(in.Nodes))}
	n, subnet := &Network{Props: gadgetProps}, netip.MustParseAddr("10.0.0.0")
	for node := range in.Nodes {
		for _, path := range in.Paths(node) {
			if len(path) > 1 && !slices.ContainsFunc(g.links[node], func(l gadgetLink) bool { return l.to == path[1] }) {
				a, b := subnet.Next(), subnet.Next().Next()
				g.links[node], g.links[path[1]] = append(g.links[node], gadgetLink{path[1], a, b}), append(g.links[path[1]], gadgetLink{node, b, a})
				subnet, n.Sessions = b.Next().Next(), n.Sessions+2
			}
		}
		n.Routers = append(n.Routers, Router{g.names[node] + ".conf", func() string { return g.text(node) }})
	}
	return n, nil
}

var hostname = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$`)

// hostnames returns the nodes' names or, if one will not do for a router and its file, numbers for all.
func hostnames(nodes []string) []string {
	numbered, seen, fit := make([]string, len(nodes)), map[string]bool{}, true
	for i, name := range nodes {
		fit = fit && hostname.MatchString(name) && !seen[strings.ToLower(name)]
		numbered[i], seen[strings.ToLower(name)] = fmt.Sprint("node", i), true
	}
	if fit {
		return nodes
	}
	return numbered
}

func (g *gadget) text(node int) string {
	var t text
	t.line("frr version 8.4\nfrr defaults traditional\nhostname %s\n!", g.names[node])
	for i, l := range g.links[node] {
		t.line("interface eth%d\n description to %s\n ip address %s/%d\nexit\n!", i, g.names[l.to], l.own, gadgetSubnet)
	}
	t.line("router bgp %d\n bgp router-id 10.255.%d.%d\n no bgp network import-check", gadgetAS+node, (node+1)/256, (node+1)%256)
	for _, l := range g.links[node] {
		t.line(" neighbor %s remote-as %d\n neighbor %[1]s description %[3]s", l.theirs, gadgetAS+l.to, g.names[l.to])
	}
	t.line(" !\n address-family ipv4 unicast")
	if node == 0 {
		t.line("  network %s", GadgetPrefix)
	}
	for _, l := range g.links[node] {
		t.line("  neighbor %s route-map RANK in\n  neighbor %[1]s route-map ALL out", l.theirs)
	}
	t.line(" exit-address-family\nexit\n!")
	paths := g.Paths(node)
	if node == 0 {
		paths = nil
	}
	for rank, path := range paths {
		var hops, names []string
		for _, hop := range path[1:] {
			hops, names = append(hops, fmt.Sprint(gadgetAS+hop)), append(names, g.names[hop])
		}
		t.line("bgp as-path access-list PATH%d seq 5 permit ^%s$\n!", rank+1, strings.Join(hops, " "))
		t.line("route-map RANK permit %d\n description %s %s\n match as-path PATH%[1]d\n set local-preference %[4]d\nexit\n!",
			rank+1, g.names[node], strings.Join(names, " "), 100*(len(paths)-rank))
	}
	t.line("route-map RANK deny %d\nexit\n!\nroute-map ALL permit 1\nexit\n!", len(paths)+1)
	return t.String()
}

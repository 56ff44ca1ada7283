package igp

import (
	"net/netip"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// Costs holds the costs between routers that a user has stated. They come before those of the configurations. Nil has none.
type Costs struct {
	between map[[2]*network.Router]uint32
	owners  map[netip.Addr]*network.Router
}

// OpenCosts reads a file of costs.
func OpenCosts(path string, net *network.Network) (*Costs, error) {
	root, err := yamltree.Open(path)
	if err != nil {
		return nil, err
	}
	return ReadCosts(root, net)
}

// ReadCosts reads a map from routers to maps from routers to costs. A cost holds both ways, unless the way back has its own.
func ReadCosts(n *yamltree.Node, net *network.Network) (*Costs, error) {
	const form = "costs are a map from routers to maps from routers to numbers, such as \"R1: {R2: 10}\""
	c := &Costs{map[[2]*network.Router]uint32{}, map[netip.Addr]*network.Router{}}
	var names []string
	for _, r := range net.Routers {
		names = append(names, r.Name)
		for _, neighbor := range r.Neighbors {
			if neighbor.Peer == nil && neighbor.Kind == network.EBGP && c.owners[neighbor.Address] == nil {
				c.owners[neighbor.Address] = r
			}
			if neighbor.Peer != nil {
				c.owners[neighbor.Address] = neighbor.Peer.Router
			}
		}
		for _, a := range r.Addresses() {
			c.owners[a] = r
		}
	}
	if !n.IsMap() {
		return nil, n.Errorf(form)
	}
	for from, row := range n.Entries {
		if !row.IsMap() {
			return nil, row.Errorf(form)
		}
		for to, value := range row.Entries {
			for _, name := range []*yamltree.Node{from, to} {
				if net.Router(name.Text) == nil {
					return nil, name.Errorf("there is no router %q%s", name.Text, source.Suggest(name.Text, names))
				}
			}
			cost, ok := route.ParseNumber(value.Text)
			if !ok {
				return nil, value.Errorf("a cost is a whole number from 0 to 4294967295")
			}
			a, b := net.Router(from.Text), net.Router(to.Text)
			if c.between[[2]*network.Router{a, b}] = cost; n.Get(to.Text).Get(from.Text) == nil {
				c.between[[2]*network.Router{b, a}] = cost
			}
		}
	}
	return c, nil
}

// To returns the cost from a router to the one that has an address, or that has an eBGP neighbor there.
func (c *Costs) To(from *network.Router, a netip.Addr) (cost uint32, stated bool) {
	if c != nil && a.IsValid() {
		cost, stated = c.between[[2]*network.Router{from, c.owners[a]}]
	}
	return cost, stated
}

package invariants

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Path is the way that a liveness property's routes take.
type Path struct {
	Text    string
	Routers []*network.Router
	// Hops holds the sessions from each node to the next.
	Hops [][]*network.Edge
}

// path reads the nodes of a path. Each is one router, but for the ends, which may be external neighbors.
func (r *reader) path(n *node, perhaps map[*network.Edge]bool) (*Path, error) {
	items := n.List()
	if len(items) < 2 {
		return nil, n.Errorf("a path is a list of two nodes or more, such as [Customer, R1, ISP1]")
	}
	path := &Path{}
	var previous Selector
	var previousRouter *network.Router
	for i, item := range items {
		selector, err := r.selectors.read(item)
		if err != nil {
			return nil, err
		}
		routers := slices.DeleteFunc(slices.Clone(r.net.Routers), func(x *network.Router) bool { return selector(End{Router: x}) != Yes })
		var router *network.Router
		switch {
		case len(routers) > 1:
			return nil, item.Errorf("%s matches %d routers, and a path takes one at each step", describe(item), len(routers))
		case len(routers) == 0 && (i > 0 && i < len(items)-1):
			return nil, item.Errorf("%s is not a router; only the ends of a path can be external neighbors", describe(item))
		case len(routers) == 1 && slices.Contains(path.Routers, routers[0]):
			return nil, item.Errorf("the path comes to %s twice", routers[0].Name)
		case len(routers) == 1:
			router, path.Routers = routers[0], append(path.Routers, routers[0])
		}
		if path.Text += describe(item); i < len(items)-1 {
			path.Text += " -> "
		}
		if i > 0 {
			between := edgesBetween(previousRouter, router)
			hop := slices.DeleteFunc(slices.Clone(between), func(e *network.Edge) bool { return previous(Sender(e)) != Yes || selector(Receiver(e)) != Yes })
			if len(hop) == 0 {
				return nil, item.Errorf("no session is known to lead from %s to %s", describe(items[i-1]), describe(item))
			}
			for _, e := range between {
				if from, to := Sender(e), Receiver(e); mayPick(previous, from) && selector(to) == Yes || mayPick(selector, to) && previous(from) == Yes {
					hop, perhaps[e] = append(hop, e), true
				}
			}
			path.Hops = append(path.Hops, hop)
		}
		previous, previousRouter = selector, router
	}
	for i, item := range items {
		if err := r.checkStep(path, i, item); err != nil {
			return nil, err
		}
	}
	return path, nil
}

// checkStep returns an error if the i-th node of a path names something that the path does not go through.
func (r *reader) checkStep(path *Path, i int, item *node) error {
	hop, end := path.Hops[0], Sender
	if i > 0 {
		hop, end = path.Hops[i-1], Receiver
	}
	taken := end(hop[0]).Router
	for _, p := range r.selectors.parts(item) {
		if !slices.ContainsFunc(hop, func(e *network.Edge) bool { return p.picks(end(e)) != No }) {
			return item.Errorf(`%s is not on this path; give it a path of its own, or write "from" and "to" in place of "path"`, p.within(item))
		}
		for _, e := range edgesBeside(path, i) {
			other := end(e)
			if other.Router == taken || e.Crossing() != nil || other.Router == nil && other.About.StandsIn || p.picks(other) != Yes {
				continue
			}
			return item.Errorf(`%s matches the sessions %s and %s, but an end of a path is either one router or external neighbors; `+
				`write two paths, or "from" and "to" in place of "path"`, describe(item), hop[0], e)
		}
	}
	return nil
}

// edgesBeside returns, if the i-th node is an end of the path, all edges in the path's direction at the router next to it.
func edgesBeside(path *Path, i int) []*network.Edge {
	if next := Receiver(path.Hops[0][0]).Router; i == 0 && next != nil {
		return next.In
	}
	last := len(path.Hops)
	if previous := Sender(path.Hops[last-1][0]).Router; i == last && previous != nil {
		return previous.Out
	}
	return nil
}

// edgesBetween returns the edges from one router to another, in the network's order. nil stands for external neighbors.
func edgesBetween(from, to *network.Router) []*network.Edge {
	var candidates []*network.Edge
	if from != nil {
		candidates = from.Out
	} else if to != nil {
		candidates = to.In
	}
	return slices.DeleteFunc(slices.Clone(candidates), func(e *network.Edge) bool { return Sender(e).Router != from || Receiver(e).Router != to })
}

// mayPick reports whether it is open that a selector picks an external neighbor.
// If that is only because the neighbor may be a router, it is left to that router.
func mayPick(s Selector, e End) bool {
	if e.Router != nil || s(e) != Maybe {
		return false
	}
	surelyExternal := *e.About
	surelyExternal.Maybe = nil
	return s(End{About: &surelyExternal}) != No
}

// floors reads the least local preference of the good route at some routers of its path.
func (r *reader) floors(property *node, path *Path) (map[*network.Router]uint32, error) {
	floors := map[*network.Router]uint32{}
	for _, n := range property.Get("floors").List() {
		if property.Get("constraints").IsEmpty() {
			return nil, n.Errorf("floors go with written constraints; without those, both are inferred")
		}
		if err := n.Keys("a floor", "at!", "local_pref!"); err != nil {
			return nil, err
		}
		at, err := r.selectors.location(n.Get("at"))
		if err != nil {
			return nil, err
		}
		floor, ok := route.ParseNumber(n.Get("local_pref").Text)
		if !ok || !slices.ContainsFunc(path.Routers, at.Router) {
			return nil, n.Errorf("a floor is a number, at a router of the path")
		}
		for _, router := range path.Routers {
			if at.Router(router) {
				floors[router] = max(floors[router], floor)
			}
		}
	}
	return floors, nil
}

// Reach stands for paths that are to be found: from any of some sources, which all have the route, to each of some places.
type Reach struct {
	Text                   string
	FromRouters, ToRouters []*network.Router
	FromEdges, ToEdges     []*network.Edge // with external neighbors
	// Tolerate asks for one path more than this that share no session.
	Tolerate int
	// Failures is the number of sessions that may be down at once, whichever they are.
	Failures       int
	StatesFailures bool
	// Any says that it is enough for one place to get the route.
	Any bool
}

// MayFail returns the number of sessions that may be down.
func (r *Reach) MayFail() int { return max(r.Tolerate, r.Failures) }

// LeadsAway reports whether some place is not a source itself.
func (r *Reach) LeadsAway() bool {
	return len(r.ToEdges) > 0 || slices.ContainsFunc(r.ToRouters, func(x *network.Router) bool { return !slices.Contains(r.FromRouters, x) })
}

const maxTolerate = 16

// readDemands reads "failures" and "reaches".
func (r *Reach) readDemands(n *node) error {
	if failures := n.Get("failures"); failures != nil {
		k, ok := route.ParseNumber(failures.Text)
		if !ok || k > maxTolerate {
			return failures.Errorf("failures is a number of sessions, from 0 to %d", maxTolerate)
		}
		if n.Get("tolerate") != nil {
			return failures.Errorf("a property has tolerate, which asks for separate paths, or failures, and not both")
		}
		r.Failures, r.StatesFailures = int(k), true
		switch k {
		case 0:
			r.Text += ", with all sessions up"
		case 1:
			r.Text += ", with any 1 session down"
		default:
			r.Text += ", with any " + failures.Text + " sessions down"
		}
	}
	if reaches := n.Get("reaches"); reaches != nil {
		if reaches.Text != "any" && reaches.Text != "all" {
			return reaches.Errorf("reaches is any or all")
		}
		r.Any = reaches.Text == "any"
	}
	if r.Any {
		r.Text = strings.Replace(r.Text, " to "+describe(n.Get("to")), " to any of "+describe(n.Get("to")), 1)
	}
	return nil
}

func (r *reader) reach(n *node, perhaps map[*network.Edge]bool) (*Reach, error) {
	reach := &Reach{Text: "from " + describe(n.Get("from")) + " to " + describe(n.Get("to"))}
	if tolerate := n.Get("tolerate"); tolerate != nil {
		k, ok := route.ParseNumber(tolerate.Text)
		if !ok || k > maxTolerate {
			return nil, tolerate.Errorf("tolerate is a number of sessions, from 0 to %d", maxTolerate)
		}
		reach.Tolerate, reach.Text = int(k), reach.Text+", tolerating "+tolerate.Text
	}
	if err := reach.readDemands(n); err != nil {
		return nil, err
	}
	var err error
	if reach.FromRouters, reach.FromEdges, err = r.ends(n.Get("from"), Sender); err != nil {
		return nil, err
	}
	if reach.ToRouters, reach.ToEdges, err = r.ends(n.Get("to"), Receiver); err != nil {
		return nil, err
	}
	to, err := r.selectors.read(n.Get("to"))
	if err != nil {
		return nil, err
	}
	for _, e := range r.net.Edges {
		if mayPick(to, Receiver(e)) {
			reach.ToEdges, perhaps[e] = append(reach.ToEdges, e), true
		}
	}
	if len(reach.FromRouters)+len(reach.FromEdges) == 1 && !reach.LeadsAway() {
		return nil, n.Get("to").Errorf("%s picks only the sources themselves, so there is nothing to prove", describe(n.Get("to")))
	}
	return reach, nil
}

// ends returns the routers that a selector picks, and the edges whose external end it picks.
func (r *reader) ends(n *node, end func(*network.Edge) End) (routers []*network.Router, edges []*network.Edge, err error) {
	selector, err := r.selectors.read(n)
	if err != nil {
		return nil, nil, err
	}
	for _, router := range r.net.Routers {
		if picksRouter(selector, router) {
			routers = append(routers, router)
		}
	}
	for _, e := range r.net.Edges {
		if end(e).Router == nil && selector(end(e)) == Yes {
			edges = append(edges, e)
		}
	}
	if len(routers)+len(edges) == 0 {
		err = n.Errorf("%s matches no router and no external neighbor", describe(n))
	}
	return routers, edges, err
}

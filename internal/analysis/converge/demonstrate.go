package converge

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// demonstration is the setting of a wheel's runs.
type demonstration struct {
	*finder
	prefix  netip.Prefix
	routers []*network.Router // the wheel's
	run     *dispute.Run
}

// offer is an announcement, and the class that it is made for.
type offer struct {
	simulate.Announcement
	node *convergence.Node
}

// demonstrate runs a wheel in the simulator: as it is, then with its routers' other sessions down, and then with
// more announcements, and other MEDs and lengths.
func (f *finder) demonstrate(cycle []int32, prefix netip.Prefix) *dispute.Run {
	s := &demonstration{finder: f, prefix: prefix, run: &dispute.Run{}}
	var nodes []*convergence.Node
	for _, i := range cycle {
		if n := f.Constraints[i].To; !slices.Contains(nodes, n) {
			nodes = append(nodes, n)
		}
		if r := f.Constraints[i].To.Router; !slices.Contains(s.routers, r) {
			s.routers = append(s.routers, r)
		}
	}
	slices.SortFunc(s.routers, func(a, b *network.Router) int { return slices.Index(f.net.Routers, a) - slices.Index(f.net.Routers, b) })
	offers := s.offers(nodes)
	// A run takes time with the size of the network, so a large one gets fewer.
	const effort, most, seeds = 100_000, 600, 8
	budget := min(max(effort/len(f.net.Edges), 2*seeds), most)
	if s.try(offers, nil, min(4*seeds, budget/2)) || s.try(offers, s.unusedSessions(nodes), min(4*seeds, budget/2)) || len(offers) == 0 {
		return s.run
	}
	const extras = 4
	needed := len(offers)
	for _, n := range f.Nodes {
		rival := slices.ContainsFunc(nodes, func(w *convergence.Node) bool {
			return w.Router == n.Router && w.Attributes[convergence.LocalPref] == n.Attributes[convergence.LocalPref]
		})
		if rival && len(offers) < needed+extras && !slices.ContainsFunc(offers, func(o offer) bool { return o.node.Origin == n.Origin }) {
			offers = append(offers, s.offers([]*convergence.Node{n})...)
		}
	}
	for random := rand.New(rand.NewPCG(f.Seed, 0)); s.run.Tries < budget && s.ctx.Err() == nil; {
		if s.try(vary(offers, needed, random), nil, seeds/2) {
			break
		}
	}
	return s.run
}

// offers returns an announcement for each external neighbor that some classes come from.
func (s *demonstration) offers(nodes []*convergence.Node) (all []offer) {
	for _, n := range nodes {
		if n.Origin.Made != nil || slices.ContainsFunc(all, func(o offer) bool { return o.node.Origin == n.Origin }) {
			continue
		}
		r, ok := s.example(s.prefix, slices.DeleteFunc(slices.Clone(nodes), func(other *convergence.Node) bool { return other.Origin != n.Origin })...)
		if !ok {
			r, ok = s.example(s.prefix, n)
		}
		if ok {
			from := n.Origin.Edge.Receiver
			if from.Range.IsValid() {
				from = simulate.Dynamic(from, from.Range.Addr().Next())
			}
			all = append(all, offer{simulate.Announcement{From: from, Route: r}, n})
		}
	}
	return all
}

// vary leaves out some of the offers that are not needed, and changes MEDs and lengths where the routes still get through.
func vary(offers []offer, needed int, random *rand.Rand) (varied []offer) {
	padded := random.IntN(3) == 0
	for i, o := range offers {
		r := o.Route
		r.SetNumber(route.MED, random.Uint32N(3))
		r.SetNumber(route.HasMED, 1)
		if padded && len(r.Path) > 0 {
			r.Path = slices.Concat(slices.Repeat(r.Path[:1], random.IntN(3)), r.Path)
		}
		if o.node.Query.Replay(r).Run != nil {
			o.Route = r
		}
		if i < needed || random.IntN(3) > 0 {
			varied = append(varied, o)
		}
	}
	return varied
}

// unusedSessions returns the sessions that the wheel's routers have with other routers, and that its paths do not use.
func (s *demonstration) unusedSessions(nodes []*convergence.Node) (down []*network.Neighbor) {
	used := map[*network.Neighbor]bool{}
	for _, n := range nodes {
		for ; n != nil && n.Last != nil; n = n.Before {
			used[n.Last.Receiver], used[n.Last.Sender] = true, true
		}
	}
	for _, r := range s.routers {
		for _, n := range r.Neighbors {
			if n.Peer != nil && !used[n] {
				down = append(down, n)
				used[n.Peer] = true
			}
		}
	}
	return down
}

// try runs one setting under some orders of messages, and reports whether it went wrong for certain.
func (s *demonstration) try(offers []offer, down []*network.Neighbor, seeds int) bool {
	options := simulate.Options{Only: s.prefix, Routing: s.model.Routing(), Costs: s.Costs, Failures: simulate.Failures{Sessions: down}}
	var setting []string
	for _, o := range offers {
		text := fmt.Sprintf("%s announces %s to %s with the path %s", o.From.Name(), s.prefix, o.From.Router.Name, o.Route.Text(route.ASPath))
		plain := route.New(s.prefix)
		for a := range (o.Route.Differences(&plain) & route.AttrsOf(route.Communities, route.LargeCommunities, route.ExtCommunities, route.MED, route.LocalPref, route.Origin)).All() {
			text += fmt.Sprintf(", %s %s", a, o.Route.Text(a))
		}
		options.Announcements = append(options.Announcements, o.Announcement)
		setting = append(setting, text)
	}
	for _, n := range down {
		setting = append(setting, fmt.Sprintf("the session between %s and %s is down", n.Router.Name, n.Peer.Router.Name))
	}
	var states [][]dispute.Choice
	var cycle []dispute.Choice
	for seed := 0; seed < seeds && len(states) < 2 && (cycle == nil || states != nil || seed < 4); seed++ {
		s.run.Tries++
		options.Seed = s.Seed + uint64(seed)
		best := map[*network.Router]*simulate.Path{}
		options.Observe = func(step simulate.Step) {
			if step.Kind == simulate.Selected && step.Prefix == s.prefix {
				best[step.Router] = step.Path
			}
		}
		result, err := simulate.Run(s.ctx, s.net, options)
		if err != nil || len(result.Doubts) > 0 || result.GuessedCosts {
			continue
		}
		if own, known := s.cycle(result); !known {
			continue
		} else if own != nil {
			cycle = own
		} else if state := s.state(result, best); state != nil && (states == nil || !slices.EqualFunc(state, states[0], dispute.Choice.Equal)) {
			states = append(states, state)
		}
	}
	switch {
	case len(states) == 2:
		s.run.Outcome, s.run.States = dispute.ManyStates, states
	case cycle != nil:
		s.run.Outcome, s.run.Cycle = dispute.Oscillates, cycle
	default:
		return false
	}
	s.run.Setting = setting
	return true
}

// cycle returns the choices that the wheel's routers repeat. It is not known if routes keep changing without repeating.
func (s *demonstration) cycle(result *simulate.Result) (cycle []dispute.Choice, known bool) {
	for _, o := range result.Oscillations {
		if o.Prefix != s.prefix || len(o.Cycle) == 0 {
			return nil, false
		}
		for _, step := range o.Cycle {
			if slices.Contains(s.routers, step.Router) {
				cycle = append(cycle, choice(step.Router, step.Path))
			}
		}
	}
	return cycle, true
}

// state returns the choices of the wheel's routers, or nil if the age of routes decided one anywhere: that is no fault of the wheel.
func (s *demonstration) state(result *simulate.Result, best map[*network.Router]*simulate.Path) (state []dispute.Choice) {
	for _, r := range s.routers {
		state = append(state, choice(r, best[r]))
		for p := best[r]; p != nil; p = p.Via {
			if p.Neighbor != nil && slices.ContainsFunc(result.Lookup(p.Neighbor.Router, s.prefix).Paths, func(p *simulate.Path) bool { return p.Lost == network.ByAge }) {
				return nil
			}
		}
	}
	return state
}

func choice(r *network.Router, p *simulate.Path) dispute.Choice {
	c := dispute.Choice{Node: r.Name}
	if p != nil {
		c.Path = []string{r.Name}
	}
	// Via leads from a path in a table to the one on the session that it came over, and from there to the sender's table.
	for ; p != nil && p.Neighbor != nil; p = p.Via.Via {
		if p.Via == nil || p.Via.Neighbor == nil {
			c.Path = append(c.Path, p.Neighbor.Name())
			break
		}
		c.Path = append(c.Path, p.Via.Neighbor.Router.Name)
	}
	return c
}

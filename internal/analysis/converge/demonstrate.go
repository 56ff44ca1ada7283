package converge

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// stage is the setting of a wheel's runs.
type stage struct {
	*prover
	prefix  netip.Prefix
	routers []*network.Router // the wheel's
	run     *dispute.Run
}

// offer is an announcement, and the kind that it is made for.
type offer struct {
	simulate.Announcement
	kind *kind
}

// demonstrate runs a wheel in the simulator: as it is, then with its routers' other sessions down, and then with
// more announcements, and other MEDs and lengths.
func (f *finder) demonstrate(cycle []int32, prefix netip.Prefix) *dispute.Run {
	s := &stage{prover: f.prover, prefix: prefix, run: &dispute.Run{}}
	var kinds []*kind
	for _, i := range cycle {
		if k := f.arcs[i].to; !slices.Contains(kinds, k) {
			kinds = append(kinds, k)
		}
		if r := f.arcs[i].to.router; !slices.Contains(s.routers, r) {
			s.routers = append(s.routers, r)
		}
	}
	slices.SortFunc(s.routers, func(a, b *network.Router) int { return slices.Index(f.net.Routers, a) - slices.Index(f.net.Routers, b) })
	offers := s.offers(kinds)
	// A run takes time with the size of the network, so a large one gets fewer.
	const effort, most, seeds = 100_000, 600, 8
	budget := min(max(effort/len(f.net.Edges), 2*seeds), most)
	if s.try(offers, nil, min(4*seeds, budget/2)) || s.try(offers, s.aside(kinds), min(4*seeds, budget/2)) || len(offers) == 0 {
		return s.run
	}
	const extras = 4
	needed := len(offers)
	for _, k := range f.kinds {
		rival := slices.ContainsFunc(kinds, func(w *kind) bool { return w.router == k.router && w.class[prefAt] == k.class[prefAt] })
		if rival && len(offers) < needed+extras && !slices.ContainsFunc(offers, func(o offer) bool { return o.kind.source == k.source }) {
			offers = append(offers, s.offers([]*kind{k})...)
		}
	}
	for random := rand.New(rand.NewPCG(f.Seed, 0)); s.run.Tries < budget && s.ctx.Err() == nil; {
		if s.try(vary(offers, needed, random), nil, seeds/2) {
			break
		}
	}
	return s.run
}

// offers returns an announcement for each external neighbor that some kinds come from.
func (s *stage) offers(kinds []*kind) (all []offer) {
	for _, k := range kinds {
		if k.source.made != nil || slices.ContainsFunc(all, func(o offer) bool { return o.kind.source == k.source }) {
			continue
		}
		r, ok := s.example(s.prefix, slices.DeleteFunc(slices.Clone(kinds), func(other *kind) bool { return other.source != k.source })...)
		if !ok {
			r, ok = s.example(s.prefix, k)
		}
		if from := k.source.edge.Receiver; ok {
			if from.Range.IsValid() {
				from = simulate.Dynamic(from, from.Range.Addr().Next())
			}
			all = append(all, offer{simulate.Announcement{From: from, Route: r}, k})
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
		if r.SetNumber(route.HasMED, 1); padded && len(r.Path) > 0 {
			r.Path = slices.Concat(slices.Repeat(r.Path[:1], random.IntN(3)), r.Path)
		}
		if o.kind.query.Replay(r).Run != nil {
			o.Route = r
		}
		if i < needed || random.IntN(3) > 0 {
			varied = append(varied, o)
		}
	}
	return varied
}

// aside returns the sessions between routers that the wheel's have and its paths do not use.
func (s *stage) aside(kinds []*kind) (down []*network.Neighbor) {
	used := map[*network.Neighbor]bool{}
	for _, k := range kinds {
		for ; k != nil && k.by != nil; k = k.before {
			used[k.by.Receiver], used[k.by.Sender] = true, true
		}
	}
	for _, r := range s.routers {
		for _, n := range r.Neighbors {
			if n.Peer != nil && !used[n] {
				down, used[n.Peer] = append(down, n), true
			}
		}
	}
	return down
}

// try runs one setting under some orders of messages, and reports whether it went wrong for certain.
func (s *stage) try(offers []offer, down []*network.Neighbor, seeds int) bool {
	options := simulate.Options{Only: s.prefix, Routing: s.routing, Costs: s.Costs, Failures: simulate.Failures{Sessions: down}}
	var setting []string
	for _, o := range offers {
		text := fmt.Sprintf("%s announces %s to %s with the path %s", o.From.Name(), s.prefix, o.From.Router.Name, o.Route.Text(route.ASPath))
		plain := route.New(s.prefix)
		for a := range (o.Route.Differences(&plain) & route.AttrsOf(route.Communities, route.LargeCommunities, route.ExtCommunities, route.MED, route.LocalPref, route.Origin)).All() {
			text += fmt.Sprintf(", %s %s", a, o.Route.Text(a))
		}
		options.Announcements, setting = append(options.Announcements, o.Announcement), append(setting, text)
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
func (s *stage) cycle(result *simulate.Result) (cycle []dispute.Choice, known bool) {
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
func (s *stage) state(result *simulate.Result, best map[*network.Router]*simulate.Path) (state []dispute.Choice) {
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
	// The paths that one was made from are in turn in a table and on a session.
	for ; p != nil && p.Neighbor != nil; p = p.Via.Via {
		if p.Via == nil || p.Via.Neighbor == nil {
			c.Path = append(c.Path, p.Neighbor.Name())
			break
		}
		c.Path = append(c.Path, p.Via.Neighbor.Router.Name)
	}
	return c
}

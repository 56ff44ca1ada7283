package gobgp

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/osrg/gobgp/v3/pkg/config/oc"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type policies struct {
	named   map[string]*policy
	ordered []*policy
	chains  map[string]*chain
	global  struct{ in, out *chain }
	// setsNextHop says that some statement does.
	setsNextHop bool
	// own holds the global import policy for the daemon's own routes, by whether they are VPN routes.
	own map[bool]*rm.Policy
}

type policy struct {
	name       string
	pos        source.Pos
	statements []*statement
	// attached holds whether it is, on import and on export.
	attached [2]bool
}

type statement struct {
	*oc.Statement
	policy *policy
	// neighbors is nil where the statement is for all. With inverted, it is for the others.
	neighbors *set
	inverted  bool
	terms     map[use]rm.Term // without the neighbor set
}

func (r *reader) readPolicies() {
	r.named, r.chains = map[string]*policy{}, map[string]*chain{}
	statements := map[string]bool{}
	for i := range r.config.PolicyDefinitions {
		c := &r.config.PolicyDefinitions[i]
		p := &policy{name: c.Name, pos: r.pos(&c.Name).Or(r.pos(c))}
		if r.broken = cmp.Or(r.broken, r.unknown[c]); c.Name == "" || r.named[c.Name] != nil {
			r.refused(c, "this policy has no name of its own")
		}
		r.named[c.Name], r.ordered = p, append(r.ordered, p)
		for k := range c.Statements {
			s := &statement{Statement: &c.Statements[k], policy: p, terms: map[use]rm.Term{}}
			// GoBGP names a statement that has no name, and that name may clash too.
			name := cmp.Or(s.Name, fmt.Sprintf("%s_stmt%d", c.Name, k))
			if statements[name] && s.Name != "" {
				r.refused(&s.Name, "another statement is named %s", name)
			} else if statements[name] {
				r.refused(s.Statement, "another statement is named %s, which is the name that this one is given", name)
			}
			statements[name], p.statements = true, append(p.statements, s)
			r.setsNextHop = r.setsNextHop || s.Actions.BgpActions.SetNextHop != ""
			if match := &s.Conditions.MatchNeighborSet; match.NeighborSet != "" {
				s.neighbors, s.inverted = r.lookUp(neighborSet, &match.NeighborSet), r.option(&match.MatchSetOptions, string(match.MatchSetOptions)) == "invert"
				if len(s.neighbors.blocks) == 0 && s.neighbors.unsure == nil {
					s.neighbors = nil
				}
			}
		}
	}
	// What GoBGP would refuse bears on every session, so it must be found before any is lowered.
	for _, p := range r.ordered {
		for _, s := range p.statements {
			r.term(s, use{})
		}
	}
}

func (r *reader) term(s *statement, u use) rm.Term {
	t, ok := s.terms[u]
	if !ok {
		t = rm.Term{Pos: r.pos(&s.Name).Or(r.pos(s.Statement)), Match: r.conditions(&s.Conditions, u), Body: r.actions(&s.Actions, u)}
		if d := r.unknown[s.Statement]; d != nil {
			t.Match, t.Body = rm.True, []rm.Stmt{rm.Anything(d), rm.When(rm.All{t.Match, rm.Unknown{Doubt: d}}, t.Body...)}
		}
		s.terms[u] = t
	}
	return t
}

// subject is the neighbor that a neighbor set is tested on: one of a block, none, or else the one that the route came from.
type subject struct {
	block netip.Prefix
	none  bool
}

// forSubject returns whether the statement is for the subject.
func (r *reader) forSubject(s *statement, who subject) rm.Cond {
	name := &s.Conditions.MatchNeighborSet.NeighborSet
	switch {
	case s.neighbors == nil:
		return rm.True
	case s.neighbors.unsure != nil:
		return rm.Unknown{Doubt: s.neighbors.unsure}
	case who.none:
		return rm.False
	case !who.block.IsValid():
		var ranges []route.PrefixRange
		for _, block := range s.neighbors.blocks {
			ranges = append(ranges, route.OrLonger(block))
		}
		listed := rm.InRanges(route.Peer, ranges...)
		if s.inverted {
			listed = rm.Not{Cond: listed}
		}
		return rm.At(r.pos(name), listed)
	}
	covered, overlaps := false, false
	for _, block := range s.neighbors.blocks {
		if block.Overlaps(who.block) {
			covered, overlaps = covered || block.Bits() <= who.block.Bits(), true
		}
	}
	if overlaps && !covered {
		return r.perhaps(name, "the neighbor's address is not fixed, and may be in this set")
	}
	return rm.Const(covered != s.inverted)
}

// chain is the policies of one direction, and what becomes of a route that they leave undecided.
type chain struct {
	statements []*statement
	otherwise  rm.Stmt
	// byAddress holds the places of the statements that are for a few addresses, and general those of the rest.
	// A route server has statements for each client, which no other should have to go through.
	byAddress map[netip.Addr][]int
	general   []int
	lowered   map[chainKey]*rm.Policy
	edits     *route.Attrs
}

type chainKey struct {
	use
	places string
}

func (r *reader) attach(names []string, otherwise *oc.DefaultPolicyType, export bool) *chain {
	key := strings.Join(names, "\x00") + "\x01" + string(*otherwise) + "\x01" + r.pos(otherwise).String()
	direction := map[bool]int{true: 1}[export]
	for i, name := range names {
		if p := r.named[name]; p == nil {
			r.refused(&names[i], "policy %s is not defined", name)
		} else {
			p.attached[direction] = true
		}
	}
	if r.chains[key] != nil {
		return r.chains[key]
	}
	why := rm.Why{Pos: r.pos(otherwise), Rule: "no statement decides, so the default does"}
	c := &chain{otherwise: why.Accept(), byAddress: map[netip.Addr][]int{}, lowered: map[chainKey]*rm.Policy{}}
	if r.chains[key] = c; *otherwise == oc.DEFAULT_POLICY_TYPE_REJECT_ROUTE {
		c.otherwise = why.Reject()
	} else if *otherwise != "" && otherwise.Validate() != nil {
		c.otherwise = rm.MayReject(r.unsupported(why.Pos, "the default is not accept-route or reject-route"))
	}
	seen := map[*policy]bool{nil: true}
	for i, name := range names {
		if p := r.named[name]; !seen[p] {
			seen[p], c.statements = true, append(c.statements, p.statements...)
		} else if p != nil {
			r.refused(&names[i], "policy %s is in this list twice", name)
		}
	}
	for i, s := range c.statements {
		if s.neighbors == nil || s.inverted || s.neighbors.unsure != nil || slices.ContainsFunc(s.neighbors.blocks, func(p netip.Prefix) bool { return !p.IsSingleIP() }) {
			c.general = append(c.general, i)
			continue
		}
		for _, block := range s.neighbors.blocks {
			c.byAddress[block.Addr()] = append(c.byAddress[block.Addr()], i)
		}
	}
	return c
}

func (r *reader) attachGlobal() (global struct{ in, out *chain }) {
	c := &r.config.Global.ApplyPolicy.Config
	r.ignored(&c.InPolicyList, &c.DefaultInPolicy)
	global.in, global.out = r.attach(c.ImportPolicyList, &c.DefaultImportPolicy, false), r.attach(c.ExportPolicyList, &c.DefaultExportPolicy, true)
	return global
}

// places returns those of the statements that may be for a subject, in order.
func (c *chain) places(who subject) []int {
	places := slices.Concat(c.general, c.byAddress[who.block.Addr()])
	if !who.block.IsSingleIP() {
		places = make([]int, len(c.statements))
		for i := range places {
			places[i] = i
		}
	}
	slices.Sort(places)
	return slices.Compact(places)
}

// lower returns the chain as it acts for a subject. Neighbors that the same statements are for share one policy.
func (r *reader) lower(c *chain, u use, who subject) *rm.Policy {
	var key []byte
	var picked []*statement
	var conds []rm.Cond
	for _, i := range c.places(who) {
		cond, sure := r.forSubject(c.statements[i], who), byte(0)
		if value, constant := cond.(rm.Const); constant && !bool(value) {
			continue
		} else if constant {
			sure = 1
		} else if !who.block.IsValid() {
			sure = 2
		}
		key, picked, conds = append(binary.AppendUvarint(key, uint64(i)), sure), append(picked, c.statements[i]), append(conds, cond)
	}
	if known := c.lowered[chainKey{u, string(key)}]; known != nil {
		return known
	}
	var body []rm.Stmt
	var current *rm.Policy
	for i, s := range picked {
		if i == 0 || s.policy != picked[i-1].policy {
			current = &rm.Policy{Name: s.policy.name, Pos: s.policy.pos}
			body = append(body, rm.Call{Policy: current, Accepted: []rm.Stmt{rm.Why{}.Accept()}, Rejected: []rm.Stmt{rm.Why{}.Reject()}})
		}
		current.Terms = append(current.Terms, narrowed(r.term(s, u), conds[i]))
	}
	c.lowered[chainKey{u, string(key)}] = rm.Inline(append(body, c.otherwise)...)
	return c.lowered[chainKey{u, string(key)}]
}

func narrowed(t rm.Term, c rm.Cond) rm.Term {
	if !is(c, rm.True) && !is(t.Match, rm.False) {
		t.Match = rm.All{c, t.Match}
	}
	return t
}

func is(c rm.Cond, value rm.Const) bool {
	constant, ok := c.(rm.Const)
	return ok && constant == value
}

// namePolicies lists each policy as it acts alone, and what is never used.
func (r *reader) namePolicies() {
	var unused []network.Definition
	for _, s := range r.defined {
		if !s.used {
			unused = append(unused, s.Definition)
		}
	}
	for _, p := range r.ordered {
		alone, u := &rm.Policy{Name: p.name, Pos: p.pos}, use{export: p.attached[1]}
		for _, s := range p.statements {
			cond := r.forSubject(s, subject{})
			if u.export && !is(cond, rm.True) {
				cond = r.perhaps(&s.Conditions.MatchNeighborSet.NeighborSet, "this depends on the neighbor that the route is sent to")
			}
			alone.Terms = append(alone.Terms, narrowed(r.term(s, u), cond))
		}
		used := p.attached != [2]bool{}
		if r.device.Policies[p.name] = (network.NamedPolicy{Policy: alone, Families: [2]bool{used, used}}); !used {
			unused = append(unused, network.Definition{Kind: "policy", Name: p.name, Pos: p.pos})
		}
	}
	slices.SortStableFunc(unused, func(a, b network.Definition) int { return a.Pos.Compare(b.Pos) })
	r.device.Unused = func() []network.Definition { return unused }
}

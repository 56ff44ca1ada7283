package xr

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// role is an attach point.
type role uint8

const (
	inbound role = iota
	outbound
	originating // network and redistribute
	crossing    // between VRFs
	// summarizing is for aggregates and defaults, whose policy tests other routes than the one that it changes.
	summarizing
)

// use is all that a policy's meaning depends on, of the place where it is attached.
type use struct {
	role role
	kind network.Kind
	// own and peer are AS numbers, or 0 where there is not just one.
	own, peer     route.ASN
	confederation bool
	// sparesReflected says that changes may not reach reflected routes.
	sparesReflected bool
	// validates says that the router checks the route's origin against the RPKI.
	validates bool
}

func (u use) onSession() bool { return u.role <= outbound }

type attachment struct {
	reference
	use
}

// attached is a policy that is ready to run.
type attached struct {
	*rm.Policy
	traits
}

// policies holds the policies that have been lowered.
type policies struct {
	policyNames []string
	attached    map[attachment]*attached
	pasted      map[pasting]*piece
	uses        map[reference]*network.NamedPolicy
	// lowered counts the statements and tests that were made, and expanded those that are run, as often as they are applied.
	lowered, expanded int
}

func newPolicies(definitions map[definitionKey]*definition) policies {
	return policies{
		policyNames: namesOf(definitions, policyKind),
		attached:    map[attachment]*attached{}, pasted: map[pasting]*piece{}, uses: map[reference]*network.NamedPolicy{},
	}
}

// attach returns the policy that a statement names, for the routes of a family.
func (c *config) attach(pos source.Pos, ref reference, u use, f route.Family) *attached {
	p := c.attachOnly(pos, ref, u)
	if c.definitions[definitionKey{policyKind, ref.name}] == nil {
		return p
	}
	for _, r := range []reference{{name: ref.name}, ref} {
		if c.uses[r] == nil {
			c.uses[r] = &network.NamedPolicy{}
		}
		c.uses[r].Families[f], c.uses[r].OwnRoutes = true, c.uses[r].OwnRoutes || u.role == originating
	}
	return p
}

// attachOnly is attach for routes that are not unicast ones.
func (c *config) attachOnly(pos source.Pos, ref reference, u use) *attached {
	d, missing := c.definition(pos, definitionKey{policyKind, ref.name})
	if missing == nil {
		missing = c.misfit(pos, ref, d)
	}
	if missing != nil {
		anything := (&expander{}).anything(missing)
		return &attached{&rm.Policy{Name: ref.name, Pos: pos, Terms: terms(pos, pos, anything.stmts)}, anything.traits}
	}
	p := c.lowerPolicy(ref, u)
	if p.loop != nil {
		c.refuse(p.loop.Pos, "%s", p.loop.Reason)
	}
	return p
}

// misfit returns a doubt if a policy is not given as many arguments as it has parameters.
func (c *config) misfit(pos source.Pos, ref reference, d *definition) *rm.Doubt {
	if len(ref.arguments()) == len(d.parameters) {
		return nil
	}
	return c.unsupported(pos, "does not give "+ref.name+" one argument for each of its parameters")
}

func (c *config) lowerPolicy(ref reference, u use) *attached {
	// Most policies do not ask for the neighbor's AS, and are shared by all neighbors.
	exact, shared := attachment{ref, u}, attachment{ref, u}
	shared.peer = 0
	if p := c.attached[shared]; p != nil && !p.asksPeer {
		return p
	} else if p := c.attached[exact]; p != nil {
		return p
	}
	d := c.definitions[definitionKey{policyKind, ref.name}]
	x := &expander{config: c, use: u}
	body := x.paste(d.pos, ref, d)
	p := &attached{&rm.Policy{Name: ref.String(), Pos: d.pos, Terms: terms(d.pos, d.end, body.stmts)}, body.traits}
	if !p.asksPeer {
		exact = shared
	}
	c.attached[exact] = p
	return p
}

// terms returns a policy's terms. Each branch of an outermost if is one, so that a trace shows which were tried,
// and a warning which never match. That leaves out those of other policies and those that variables settle, which are meant for other uses.
func terms(pos, end source.Pos, block []rm.Stmt) (all []rm.Term) {
	for _, stmt := range block {
		chain := len(all)
		for rest := []rm.Stmt{stmt}; len(rest) > 0; {
			branch, isIf := rest[0].(rm.If)
			test, cited := branch.Cond.(*rm.Predicate)
			if !isIf || !cited || len(rest) > 1 || test.Pos.Line < pos.Line || test.Pos.Line > end.Line || isSettled(test.Cond) {
				all = append(all, rm.Term{Match: rm.True, Body: rest})
				break
			}
			all, rest = append(all, rm.Term{Pos: test.Pos, Match: test.Cond, Body: branch.Then}), branch.Else
		}
		for i := chain; i < len(all)-1; i++ {
			all[i].Body = append(slices.Clip(all[i].Body), rm.Jump{Term: len(all)})
		}
	}
	return append(all, rm.Term{Match: rm.True, Body: []rm.Stmt{rm.If{
		Cond: rm.Passed{},
		Then: []rm.Stmt{rm.Why{Pos: pos, Rule: "the policy has passed or changed the route"}.Accept()},
		Else: []rm.Stmt{rm.Why{Pos: pos, Rule: "a policy drops what it neither passes nor changes"}.Reject()},
	}}})
}

func isSettled(c rm.Cond) bool {
	original, _ := c.(rm.Original)
	_, ok := original.Cond.(rm.Const)
	return ok
}

// namePolicies lowers every policy, so that each can be searched and its undefined names are reported.
// One with parameters is also there under each list of arguments that it is attached with.
func (c *config) namePolicies() {
	u := use{validates: true}
	if len(c.device.Routers) > 0 {
		u.own, u.confederation = c.device.Routers[0].AS, c.device.Routers[0].Confederation != 0
	}
	for _, name := range c.policyNames {
		c.uses[reference{name: name}] = cmp.Or(c.uses[reference{name: name}], &network.NamedPolicy{})
	}
	inOrder := func(a, b reference) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.args, b.args)) }
	for _, ref := range slices.SortedFunc(maps.Keys(c.uses), inOrder) {
		named := c.uses[ref]
		if u.role = inbound; named.OwnRoutes {
			u.role = originating
		}
		p := c.lowerPolicy(ref, u)
		if p.loop != nil {
			c.warn(p.loop.Pos, "%s", p.loop.Reason)
		}
		named.Policy = p.Policy
		c.device.Policies[ref.String()] = *named
	}
}

package invariants

import (
	"fmt"
	"math"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// Safeguard is a setting that a rule can ask of sessions, by its name in the library.
type Safeguard string

// The safeguards.
const (
	MaxPrefix     Safeguard = "max-prefix"
	Authenticated Safeguard = "authenticated"
	TTLSecurity   Safeguard = "ttl-security"
	HasPolicy     Safeguard = "has-policy"
)

func isSafeguard(name string) bool {
	return slices.Contains([]Safeguard{MaxPrefix, Authenticated, TTLSecurity, HasPolicy}, Safeguard(name))
}

// SessionRule is a property about the settings of sessions, such as {use: max-prefix, from: external, max: 1000}.
type SessionRule struct {
	Safeguard Safeguard
	// Text says what the rule asks.
	Text string
	// Min and Max bound a prefix limit.
	Min, Max uint32

	from, at Selector
}

// Picks says whether the rule is about the receiving end of an edge.
func (r *SessionRule) Picks(e *network.Edge) Match {
	if e.Receiver == nil || e.Crossing() != nil || e.Receiver.StandsIn {
		return No
	}
	return min(r.from(Sender(e)), r.at(Receiver(e)))
}

// sessionRule returns the section for a use of a rule, which stays a use and only gets a name.
func (x *expander) sessionRule(u *use) *node {
	pos := u.item.Pos
	name := x.property(u, mapAt(pos)).Get("name")
	section := mapAt(pos).With("properties", listAt(pos, u.item.With("name", name)))
	x.note(section)
	return section
}

// sessionRule reads a use that the expander has checked.
func (r *reader) sessionRule(n *node) (*Property, error) {
	if _, err := scalar(n.Get("name"), "a name"); err != nil {
		return nil, err
	}
	rule := &SessionRule{Safeguard: Safeguard(n.Get("use").Text), Max: math.MaxUint32, at: func(End) Match { return Yes }}
	var err error
	if rule.from, err = r.selectors.read(n.Get("from")); err != nil {
		return nil, err
	}
	rule.Text = "each session with " + describe(n.Get("from"))
	if at := n.Get("at"); at != nil {
		if rule.at, err = r.selectors.read(at); err != nil {
			return nil, err
		}
		rule.Text += " at " + describe(at)
	}
	if !slices.ContainsFunc(r.net.Edges, func(e *network.Edge) bool { return rule.Picks(e) != No }) {
		return nil, n.Get("from").Errorf("%s matches no neighbor of the routers that are checked", describe(n.Get("from")))
	}
	rule.Text += map[Safeguard]string{
		MaxPrefix: " has a prefix limit", Authenticated: " is authenticated",
		TTLSecurity: " has TTL security", HasPolicy: " has a policy in each direction",
	}[rule.Safeguard]
	if least := n.Get("min"); least != nil {
		rule.Min, _ = route.ParseNumber(least.Text)
		rule.Text += fmt.Sprintf(", at least %d", rule.Min)
	}
	if most := n.Get("max"); most != nil {
		rule.Max, _ = route.ParseNumber(most.Text)
		rule.Text += fmt.Sprintf(", at most %d", rule.Max)
		if rule.Max < rule.Min {
			return nil, most.Errorf("max is less than min, so no limit could pass")
		}
	}
	return &Property{Name: n.Get("name").Text, Pos: n.Pos, Sessions: rule}, nil
}

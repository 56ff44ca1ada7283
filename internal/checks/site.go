package checks

import (
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Kind is the kind of a check.
type Kind uint8

// The kinds of check.
const (
	Import Kind = iota
	Export
	Originate
	Implication // the invariant implies the property
	Premise     // some route meets an assumption, or "given"
	Inference   // finding the invariants, or the proof as a whole
	Paths       // finding enough paths
	Convergence // ruling out dispute wheels
	Session     // a session has a setting
	Lookup      // not a check: a search in one policy
)

func (k Kind) String() string {
	return [...]string{"import", "export", "originate", "implication", "premise", "inference", "paths", "convergence", "session", "search"}[k]
}

// Phase is the part of a proof that a check belongs to.
type Phase uint8

// The phases.
const (
	Safety Phase = iota
	Propagation
	NoInterference
)

func (p Phase) String() string { return [...]string{"safety", "propagation", "no-interference"}[p] }

// Location is a router's table or an edge. One of the two is set.
type Location struct {
	Router *network.Router
	Edge   *network.Edge
}

func (l Location) String() string {
	if l.Edge != nil {
		return l.Edge.String()
	}
	return l.Router.Name
}

// Site is where a check applies. It serves to explain a check that fails, and has no part in deciding one.
type Site struct {
	Kind   Kind
	Phase  Phase
	Router *network.Router
	Edge   *network.Edge   // nil for a check of the router's table
	Origin *network.Origin // for Originate
	// Unsure is set where the property may not be about this site at all.
	Unsure *rm.Doubt
	// OwnPolicy is the site's own. Sites that share a query have policies that differ in names and lines.
	OwnPolicy *rm.Policy
	// Inferred is set where the check is of inferred predicates, so that a failure is no fault of the user's.
	Inferred bool
	// Order is the check's place among its property's, the same in every shard.
	Order int
}

// Neighbor returns the router's statement about the other end of the edge, or nil.
func (s Site) Neighbor() *network.Neighbor {
	switch {
	case s.Edge == nil:
		return nil
	case s.Kind == Import || s.Kind == Session || s.Edge.Sender == nil:
		return s.Edge.Receiver
	}
	return s.Edge.Sender
}

// Line returns the line that the site is known by.
func (s Site) Line() source.Pos {
	switch {
	case s.Origin != nil:
		return s.Origin.Pos
	case s.Edge != nil:
		return s.Neighbor().Pos
	}
	return s.Router.Pos
}

// Obligation is a premise of a rule: no route answers the query.
type Obligation struct {
	Site
	rm.Query
}

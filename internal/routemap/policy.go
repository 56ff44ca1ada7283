// Package routemap is the vendor-neutral policy language, and the concrete
// evaluator that defines its meaning. Vendors' policies, BGP's built-in rules,
// ghost updates and predicates are all written in it, so there is one evaluator
// and one symbolic encoding to trust.
package routemap

import (
	"net/netip"
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Doubt marks a place where the model is unsure. Each time a route meets it, it may go either way.
type Doubt struct {
	Pos    source.Pos
	Reason string
	// Transient marks behaviour that ends by itself, such as a router's start-up.
	// Proofs allow for it; a run in the steady state takes it as false.
	Transient bool
	// Stateful marks a test of other routes in the table, whose answer changes as they do.
	Stateful bool
}

// Note returns the doubt as users are told it.
func (d *Doubt) Note() source.Note { return source.Note{Pos: d.Pos, Message: d.Reason} }

// Policy is a list of terms, tried in order. It is not changed once it is in use.
type Policy struct {
	Name  string // empty for glue and built-in rules
	Pos   source.Pos
	Terms []Term
	// Shared, if not nil, is the policy without the loop checks in front of it. A hundred sessions with one route-map
	// differ only in the AS numbers that they check, so they have one Shared. Loop checks can only reject,
	// so a route that Shared never lets out is let out by none of those sessions.
	Shared *Policy

	once    sync.Once
	summary Summary
}

// Term runs its body on the routes that match. Unless the body returns or jumps, the next term follows.
type Term struct {
	Pos   source.Pos
	Match Cond
	Body  []Stmt
}

// Inline returns a policy without a name that runs the statements.
func Inline(body ...Stmt) *Policy { return &Policy{Terms: []Term{{Match: True, Body: body}}} }

// BehindLoopChecks returns a policy that runs two blocks which can only reject, and then the shared policy.
func BehindLoopChecks(shared *Policy, first, second []Stmt) *Policy {
	if len(first)+len(second) == 0 {
		return shared
	}
	p := Inline(slices.Concat(first, second, []Stmt{Call{Policy: shared, Rejected: rejecting}})...)
	p.Shared = shared
	return p
}

var rejecting = []Stmt{Why{}.Reject()}

// Verdict is how a policy ends.
type Verdict uint8

// The verdicts. A policy that runs past its last term is Undecided.
const (
	Undecided Verdict = iota
	Accept
	Reject
)

// Why explains a statement: the line that asks for it, the rule of BGP or of the vendor behind it, or both.
type Why struct {
	Pos  source.Pos
	Rule string
}

// Stmt is a statement.
type Stmt interface{ isStmt() }

// The statements.
type (
	// If runs one of two blocks.
	If struct {
		Cond       Cond
		Then, Else []Stmt
	}
	// Return ends the policy.
	Return struct {
		Why
		Verdict Verdict
	}
	// Jump goes on at a later term, by its index. Past the last, the policy is Undecided.
	Jump struct{ Term int }
	// Call runs another policy, and then the block for its verdict. Calls must not form a loop.
	Call struct {
		Policy *Policy
		// Session, if not nil, is the one that the policy runs on.
		Session *Session
		// Discard undoes what the policy changed.
		Discard                       bool
		Accepted, Rejected, Undecided []Stmt
	}
	// Pass makes a local variable true for the rest of this run of this policy, or with Undo false. See Local.
	Pass struct {
		Local Local
		Undo  bool
	}
	// Do changes the route.
	Do struct {
		Why
		Action Action
	}
)

func (If) isStmt()     {}
func (Return) isStmt() {}
func (Jump) isStmt()   {}
func (Call) isStmt()   {}
func (Pass) isStmt()   {}
func (Do) isStmt()     {}

// When returns an If without an Else.
func When(c Cond, then ...Stmt) Stmt { return If{Cond: c, Then: then} }

// Accept returns a statement that accepts for this reason.
func (w Why) Accept() Stmt { return Return{w, Accept} }

// Reject returns a statement that rejects for this reason.
func (w Why) Reject() Stmt { return Return{w, Reject} }

// Do returns a statement for each action, for this reason.
func (w Why) Do(actions ...Action) []Stmt {
	block := make([]Stmt, len(actions))
	for i, a := range actions {
		block[i] = Do{w, a}
	}
	return block
}

// Through returns statements that run each policy that is not nil, and reject what any of them rejects.
func Through(policies ...*Policy) []Stmt {
	var block []Stmt
	for _, p := range policies {
		if p != nil {
			block = append(block, Call{Policy: p, Rejected: rejecting})
		}
	}
	return block
}

// Scramble returns statements that give the attributes any values.
func Scramble(d *Doubt, attrs route.Attrs) []Stmt {
	var block []Stmt
	for a := range attrs.All() {
		block = append(block, Do{Why{Pos: d.Pos}, Havoc{a, d}})
	}
	return block
}

// MayReject returns a statement that may reject any route.
func MayReject(d *Doubt) Stmt { return When(Unknown{d}, Why{d.Pos, d.Reason}.Reject()) }

// Anything returns a statement that may do nothing, or change all that a policy can and end it either way.
func Anything(d *Doubt) Stmt {
	return When(Unknown{d}, append(Scramble(d, route.Editable), MayReject(d), Why{d.Pos, d.Reason}.Accept())...)
}

// Action is a change to one attribute. None changes the prefix.
type Action interface{ Target() route.Attr }

// The actions.
type (
	// SetNumber sets a number or a ghost.
	SetNumber struct {
		Attr  route.Attr
		Value uint32
	}
	// AddNumber adds to a number, stopping at 0 and at the greatest value.
	AddNumber struct {
		Attr  route.Attr
		Delta int64
	}
	// SetAddress sets the next hop or the peer.
	SetAddress struct {
		Attr    route.Attr
		Address netip.Addr
	}
	// SetFromSession sets the next hop or the peer to an address of the session.
	// Where that is not known, it acts as a Havoc.
	SetFromSession struct {
		Attr  route.Attr
		End   End
		Doubt *Doubt
	}
	// Prepend puts hops in front of the path.
	Prepend struct{ Hops route.Path }
	// RepeatFirst puts more copies of the first hop in front of the path.
	RepeatFirst struct{ Times int }
	// ReplaceHops replaces each hop of a set by the given hops, which may be none.
	ReplaceHops struct {
		Each route.Hops
		With route.Path
	}
	// AddCommunities adds values.
	AddCommunities struct {
		Attr   route.Attr
		Values []route.Community
	}
	// DeleteCommunities removes the values of a set.
	DeleteCommunities struct {
		Attr route.Attr
		Set  CommunitySet
	}
	// Havoc gives an attribute any value.
	Havoc struct {
		Attr  route.Attr
		Doubt *Doubt
	}
)

// Target returns the attribute that the action changes.
func (a SetNumber) Target() route.Attr         { return a.Attr }
func (a AddNumber) Target() route.Attr         { return a.Attr }
func (a SetAddress) Target() route.Attr        { return a.Attr }
func (a SetFromSession) Target() route.Attr    { return a.Attr }
func (Prepend) Target() route.Attr             { return route.ASPath }
func (RepeatFirst) Target() route.Attr         { return route.ASPath }
func (ReplaceHops) Target() route.Attr         { return route.ASPath }
func (a AddCommunities) Target() route.Attr    { return a.Attr }
func (a DeleteCommunities) Target() route.Attr { return a.Attr }
func (a Havoc) Target() route.Attr             { return a.Attr }

// SetMED returns the actions that give the route a MED.
func SetMED(v uint32) []Action { return []Action{SetNumber{route.MED, v}, SetNumber{route.HasMED, 1}} }

// ClearMED returns the actions that take the MED away.
func ClearMED() []Action { return []Action{SetNumber{route.MED, 0}, SetNumber{route.HasMED, 0}} }

// SetLocalPref returns the actions that set the local preference, and how the route came by it.
func SetLocalPref(v, state uint32) []Action {
	return []Action{SetNumber{route.LocalPref, v}, SetNumber{route.LocalPrefState, state}}
}

// Clear returns the action that removes all values of one kind of community.
func Clear(a route.Attr) Action { return DeleteCommunities{a, Every{}} }

// Session holds the addresses that differ between sessions with one policy.
// They stay outside the policy so that those sessions share their checks.
// An address that the configuration does not give is not valid.
type Session struct {
	Peer, Self netip.Addr
	Link       netip.Prefix // the subnet that both ends are on, if any
}

// End picks an address of a Session.
type End uint8

// The ends.
const (
	PeerEnd End = iota
	SelfEnd
	SelfUnlessOnLink // an address that is on the link stays
)

// Address returns the end's address.
func (s Session) Address(end End) netip.Addr {
	if end == PeerEnd {
		return s.Peer
	}
	return s.Self
}

// Function takes a route through its stages in order. It accepts what no stage rejects.
type Function struct {
	Stages  [2]*Policy // the router's own, and then the ghost updates; either may be nil
	Session Session
}

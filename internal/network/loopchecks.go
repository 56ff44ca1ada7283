package network

import (
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// "Drop a path that holds our own AS" is a loop check. A loop check only rejects, before any change, and goes by the
// AS numbers or addresses of one session. The rest of a session's function is shared with other sessions that have
// the same policies, and most properties hold of that shared part alone.

// hasSharedPart reports whether the loop checks apply to every route that the session passes.
func (s session) hasSharedPart() bool {
	for f := range s.Families {
		if family := &s.Families[f]; family.In.Unknown != nil || family.Out.Unknown != nil {
			return false
		}
	}
	return s.Or == nil && !s.Shutdown.On
}

// firstAS drops a path that does not start with the neighbor's AS.
func (s session) firstAS() (body []rm.Stmt) {
	drop := func(c rm.Cond, why rm.Why) { body = append(body, rm.When(c, why.Reject())) }
	if s.Kind == EBGP && s.FirstAS.On && !s.prepended {
		why := rule(s.FirstAS.Pos, "the path must start with the neighbor's AS")
		other := rm.Not{Cond: rm.PathStarts{With: []route.Hops{route.HopsOf(s.as.Hop())}}}
		switch {
		case s.as != 0 && s.FirstASUnsure != nil:
			drop(rm.All{other, rm.Unknown{Doubt: s.FirstASUnsure}}, why)
		case s.as != 0:
			drop(other, why)
		default:
			body = append(body, rm.MayReject(&rm.Doubt{Pos: s.FirstAS.Pos, Reason: why.Rule + ", which is not configured"}))
		}
	}
	return body
}

// alwaysPrepends reports whether every path that is sent to the neighbor starts with the router's AS, in any reading.
// The other end's check of the first AS then passes every route, so it does not matter whether that check is made.
func (s *Settings) alwaysPrepends() bool {
	for f := range s.Families {
		if family := &s.Families[f]; family.Transparent.On || family.Out.Unknown != nil {
			return false
		}
	}
	return s.Kind == EBGP && (s.Or == nil || s.Or.Settings.alwaysPrepends())
}

// loops drops a path that is malformed here, or has been here.
func (s session) loops(family *Family) (body []rm.Stmt) {
	r := s.router
	drop := func(c rm.Cond, why rm.Why) { body = append(body, rm.When(c, why.Reject())) }
	if s.members && (s.Kind == EBGP || r.Confederation == 0) {
		drop(rm.InPath(route.AnyMember), builtIn("a confederation segment from outside the confederation is malformed"))
	}
	if family.Loops.Unchecked && (s.LocalAS.AS == 0 || s.LocalAS.NoPrepend) {
		return body
	}
	own := []route.Hops{route.HopsOf(r.PublicAS().Hop())}
	if r.Confederation != 0 {
		own = append(own, route.HopsOf(r.AS.Member()))
		looped := rm.PathCount{Of: route.HopsOf(r.AS.Hop()), Lo: family.Loops.Allowed + 1, Hi: rm.Unbounded}
		body = append(body, rm.When(looped, rm.MayReject(&rm.Doubt{Pos: r.Pos, Reason: "routers differ on whether the member AS outside a confederation segment is a loop"})))
	}
	if family.Loops.Unchecked {
		own = nil
	}
	loop := rule(family.Loops.Pos, "loop detection: the path holds our own AS")
	for _, as := range own {
		var looped rm.Cond = rm.PathCount{Of: as, Lo: family.Loops.Allowed + 1, Hi: rm.Unbounded}
		if family.Loops.AsOrigin && r.Confederation != 0 {
			body = append(body, rm.When(looped, rm.MayReject(&rm.Doubt{Pos: family.Loops.Pos, Reason: "in a confederation, it is not known which AS may be the origin"})))
		}
		if family.Loops.AsOrigin {
			looped = rm.All{looped, rm.Not{Cond: rm.PathEnds{With: as}}}
		}
		drop(looped, loop)
	}
	if alias := s.LocalAS; s.Kind == EBGP && alias.AS != 0 {
		count := func(lo int) rm.Cond { return rm.PathCount{Of: route.HopsOf(alias.AS.Hop()), Lo: lo, Hi: rm.Unbounded} }
		drop(count(family.Loops.Allowed+1), rule(alias.Pos, loop.Rule))
		if !alias.NoPrepend && family.Loops.Allowed > 0 {
			d := &rm.Doubt{Pos: alias.Pos, Reason: "the prepended local AS may count toward the allowed loops"}
			body = append(body, rm.When(count(family.Loops.Allowed), rm.MayReject(d)))
		}
	}
	return body
}

// sentBack keeps a route from the neighbor that it came from.
func (s session) sentBack() (body []rm.Stmt) {
	drop := func(c rm.Cond, why rm.Why) { body = append(body, rm.When(c, why.Reject())) }
	if s.Solo.On || !s.router.Rules.SendsBack {
		why := rule(s.Solo.Pos, "a route is not sent back to the neighbor that it came from")
		drop(cameFrom(s.namesake, s.addressShared), why)
		if doubt := s.namesake.perhapsOne; doubt != nil {
			drop(append(cameFrom(namesake{}, s.addressShared), rm.Unknown{Doubt: doubt}), why)
		}
	}
	return body
}

// senderLoops keeps a route from a neighbor whose AS it has been through.
func (s session) senderLoops() (body []rm.Stmt) {
	drop := func(c rm.Cond, why rm.Why) { body = append(body, rm.When(c, why.Reject())) }
	if loops := s.SenderLoops; loops.Anywhere || loops.First && s.Kind != IBGP {
		theirs := route.HopsOf(s.as.Hop())
		looped := rm.All{rm.PathStarts{With: []route.Hops{theirs}}}
		if s.as == 0 {
			looped[0] = rm.Unknown{Doubt: &rm.Doubt{Pos: loops.Pos, Reason: "the neighbor's AS is not configured, and may be in the path"}}
		} else if loops.Anywhere {
			looped[0] = rm.InPath(route.HopsOf(s.as.Hop(), s.as.Member()))
		}
		if loops.Unsure != nil {
			looped = append(looped, rm.Unknown{Doubt: loops.Unsure})
		}
		drop(looped, rule(loops.Pos, "a route is not sent to a neighbor whose AS is in its path"))
	}
	return body
}

package bird

import (
	"cmp"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// departure is what BGP does to the MED and the next hop after an export filter. That depends on whether
// the filter has set them, which only the filter's own code knows. The zero value does nothing.
type departure struct {
	on                 bool
	dropsMED           bool
	interior, multihop bool
	otherFamily        bool // than the session's addresses
	// unsure says that a next hop may be of another VRF or family, in which case it is not kept.
	unsure bool
	nextHopOptions
}

func (r *reader) departureOf(o conduct, kind network.Kind, hop nextHopOptions, otherFamily bool) departure {
	hop.keep = cmp.Or(hop.keep, either(o.rrClient.On, ibgpSenders, either(o.rsClient.On, allSenders, noSenders)))
	return departure{true, kind == network.EBGP && !o.rsClient.On && !o.keepsMED, kind != network.EBGP, o.multihop, otherFamily, r.extendedHops || len(r.vrfs) > 1, hop}
}

// watches returns the attributes for which it matters whether the filter sets them.
func (d departure) watches() (attrs route.Attrs) {
	if d.dropsMED {
		attrs = route.AttrsOf(route.MED)
	}
	if d.on && (!d.interior || d.unsure) && d.self != allSenders && d.keep != allSenders {
		attrs |= route.AttrsOf(route.NextHop)
	}
	return attrs
}

func (s senders) cond() rm.Cond {
	switch s {
	case allSenders:
		return rm.True
	case ibgpSenders:
		return rm.NumberIn{Attr: route.Learned, Lo: route.FromIBGP, Hi: route.FromClient}
	case ebgpSenders:
		return rm.NumberIn{Attr: route.Learned, Lo: route.FromEBGP, Hi: route.FromMember}
	}
	return rm.False
}

var (
	noLocalAddress = &rm.Doubt{Reason: "the configuration does not give the router's address on this session"}
	sameInterface  = &rm.Doubt{Reason: "whether the next hop stays depends on the interface that the route came by"}
)

// rules returns the statements that follow a filter which has set these attributes.
func (d departure) rules(set route.Attrs) (body []rm.Stmt) {
	if !d.on {
		return nil
	}
	if d.dropsMED && !set.Has(route.MED) {
		body = rm.Why{Rule: "a MED is sent to eBGP neighbors only if the export filter sets it"}.Do(rm.ClearMED()...)
	}
	var action rm.Action = rm.SetFromSession{Attr: route.NextHop, End: rm.SelfEnd, Doubt: noLocalAddress}
	if d.address.IsValid() {
		action = rm.SetAddress{Attr: route.NextHop, Address: d.address}
	} else if d.otherFamily {
		action = rm.Havoc{Attr: route.NextHop, Doubt: noLocalAddress}
	}
	self := rm.Why{Pos: d.pos, Rule: "the next hop becomes our address"}.Do(action)
	var rest []rm.Stmt
	if (!d.interior || d.unsure) && !set.Has(route.NextHop) {
		// With "next hop keep", a route that has no next hop yet is left unknown by the rules that all dialects share.
		rest = when(lower.Not(d.keep.cond()), either(d.multihop && !d.interior, self, rm.Why{}.Do(rm.Havoc{Attr: route.NextHop, Doubt: sameInterface})), nil)
	}
	return append(body, when(d.self.cond(), self, rest)...)
}

// when is an If, or one of its blocks where the condition is constant.
func when(c rm.Cond, then, otherwise []rm.Stmt) []rm.Stmt {
	if holds, isConstant := c.(rm.Const); isConstant {
		return either(bool(holds), then, otherwise)
	}
	return []rm.Stmt{rm.If{Cond: c, Then: then, Else: otherwise}}
}

package junos

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// originBuilder lowers the routes of other protocols that BGP may export from an instance.
type originBuilder struct {
	*instance
	martians *rm.Policy
	silenced lower.Silenced
	gates    map[uint32]*rm.Policy
	made     []made
}

func (in *instance) lowerOrigins() {
	b := &originBuilder{in, in.martianFilter(), lower.Silenced{}, map[uint32]*rm.Policy{}, nil}
	for _, f := range in.feeds {
		if f.from == in && b.gate(f.protocol) == nil {
			continue
		}
		switch f.protocol {
		case route.ByConnected:
			b.lowerDirect(f)
		case route.ByStatic:
			b.lowerListed(f, "static")
			if n := f.from.makesStatics(); n != nil {
				seeds := rm.All{rm.InFamily(f.family), b.unknown(n, "this adds static routes when the router runs")}
				b.add(f, b.pos(n), seeds, b.start(f.protocol, route.MED, route.HasMED, route.Tag))
			}
		case route.ByAggregate:
			b.lowerListed(f, "aggregate")
			b.lowerListed(f, "generate")
		default:
			b.add(f, b.pos(f.at), rm.InFamily(f.family), b.start(f.protocol, route.MED, route.Tag), rm.Why{}.Do(withMED))
		}
	}
	b.lowerOthers()
	if d := cmp.Or(in.foreign, in.broken); d != nil {
		in.router.Origins = append(in.router.Origins, &network.Origin{Pos: d.Pos, Seeds: &rm.Predicate{Cond: rm.Unknown{Doubt: d}}, Policy: rm.Inline(), Foreign: d})
		in.device.Warnings = append(in.device.Warnings, source.Notef(d.Pos, "%s; any route is allowed for there", d.Reason))
	} else {
		in.router.Local = localFacts(b.made)
	}
}

// start makes a new route. Junos gives each the origin IGP.
func (b *originBuilder) start(protocol uint32, free ...route.Attr) []rm.Stmt {
	body := b.router.Start(protocol, append(slices.Clip(free), route.Origin)...)
	if !slices.Contains(free, route.Origin) {
		body = append(body, rm.Why{}.Do(rm.SetNumber{Attr: route.Origin, Value: route.IGP})...)
	}
	return body
}

func (b *originBuilder) add(f feed, pos source.Pos, seeds rm.Cond, blocks ...[]rm.Stmt) *network.Origin {
	start := slices.Concat(blocks...)
	o, stages := &network.Origin{Pos: pos, Seeds: &rm.Predicate{Cond: seeds}}, rm.Through(b.martians, b.gate(f.protocol))
	if f.from != b.instance {
		// What is copied from another instance counts even if no neighbor is sent it, since isolation is about the table.
		o.CopiedFrom, stages = f.from.vrf, rm.Through(f.into(b.instance), b.martians)
	}
	o.Policy = rm.Inline(slices.Concat(start, stages)...)
	b.router.Origins, b.made = append(b.router.Origins, o), append(b.made, made{o, f, start})
	return o
}

// gate returns a policy that rejects the routes that no neighbor's export policy accepts: those are in the
// routing table, but never BGP's concern. It is nil where that is true of all the routes of the protocol.
func (b *originBuilder) gate(protocol uint32) *rm.Policy {
	if gate, ok := b.gates[protocol]; ok {
		return gate
	}
	var body []rm.Stmt
	for _, n := range b.router.Neighbors {
		for _, f := range n.Families {
			if d := f.Out.Unknown; d != nil && body == nil {
				body = []rm.Stmt{rm.When(rm.Unknown{Doubt: d}, rm.Why{}.Accept())}
			}
		}
	}
	for _, chain := range b.exports {
		if chain.accepts.has(protocol) {
			body = append(body, rm.Call{Policy: b.silenced.Of(chain.Policy), Discard: true, Accepted: []rm.Stmt{rm.Why{}.Accept()}})
		}
	}
	if b.gates[protocol] = nil; body != nil {
		b.gates[protocol] = rm.Inline(append(body, rm.Why{Rule: "no export policy accepts the route"}.Reject())...)
	}
	return b.gates[protocol]
}

func exactly(p netip.Prefix, pos source.Pos) rm.PrefixEntry {
	return rm.PrefixEntry{PrefixRange: route.Exactly(p), Pos: pos, Permit: true}
}

func (b *originBuilder) lowerDirect(f feed) {
	list := &rm.PrefixList{}
	var leased *node
	for _, u := range f.from.attached {
		for i, p := range u.Addresses {
			if route.FamilyOf(p.Addr()) == f.family && !u.Shutdown.On && (p.Addr().Is4() || !p.Addr().IsLinkLocalUnicast()) {
				list.Entries = append(list.Entries, exactly(p, b.file.At(int(u.lines[i]))))
				if isLoopback(u.Name) && !p.IsSingleIP() {
					list.Entries = append(list.Entries, exactly(route.Host(p.Addr()), b.file.At(int(u.lines[i]))))
				}
			}
		}
		leased = cmp.Or(leased, u.leased)
	}
	if len(list.Entries) > 0 {
		b.add(f, list.Entries[0].Pos, rm.InList{Attr: route.Prefix, List: list}, b.start(f.protocol)).Statements = list
	}
	if leased != nil {
		b.add(f, b.pos(leased), rm.All{rm.InFamily(f.family), b.unknown(leased, "the configuration does not give this address")}, b.start(f.protocol))
	}
}

// lowerOthers allows for the routes of the protocols that have no model, where there is a sign of any.
func (b *originBuilder) lowerOthers() {
	sign := b.makesOthers()
	if sign == nil && slices.ContainsFunc(b.exports, func(p *policy) bool { return p.namesOther }) {
		sign = cmp.Or(b.stanza.get("protocols", "bgp"), b.stanza)
	}
	if sign != nil && b.gate(route.ByOther) != nil {
		seeds := b.unknown(sign, "the table may hold routes of a protocol that is not modelled")
		b.add(feed{from: b.instance, protocol: route.ByOther}, b.pos(sign), seeds, b.start(route.ByOther, route.MED, route.Tag), rm.Why{}.Do(withMED))
	}
}

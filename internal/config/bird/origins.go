package bird

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// foreignTables returns the unicast tables into which a protocol puts routes that are not modelled.
func (p *protocol) foreignTables(r *reader) (tables []*table) {
	_, known := producers[p.kind]
	switch {
	case p.disabled.On || p.kind == "pipe" || p.kind == "rpki" || bystanders[p.kind]:
		return nil
	case p.peer != nil:
		tables = []*table{p.peer}
	case len(p.allChannels()) == 0 && !known:
		tables = slices.Clone(r.tables[:2])
	}
	for _, kind := range sortedKeys(p.channels) {
		ch := p.channels[kind]
		odd := !known || p.kind != "bgp" && p.unknown != opaque{} || p.kind == "bgp" && ch != p.unicast(route.IPv4) && ch != p.unicast(route.IPv6)
		if odd && ch.table != nil && (!ch.in.isNone() || !ch.in.pos.Known() || p.unknown != opaque{}) {
			tables = append(tables, ch.table)
		}
	}
	return slices.DeleteFunc(tables, func(t *table) bool { return !isUnicast(t.kind) })
}

func (r *reader) lowerOrigins(realms []*realm) {
	for _, p := range r.protocols {
		for _, t := range p.foreignTables(r) {
			if t.realm != nil {
				what := either(p.kind == "bgp", "a channel that fills a unicast table with routes of another kind", "this "+p.kind+" protocol")
				t.realm.addForeign(r.doubt(either(p.unknown == opaque{}, notModelled(p.pos, what), p.unknown)), rm.InFamily(t.family()))
			}
		}
		if _, known := producers[p.kind]; !known || p.kind == "bgp" || p.disabled.On || p.kind == "kernel" && !p.learn {
			continue
		}
		for _, ch := range p.ownChannels(r) {
			if ch.table.realm != nil && !ch.in.isNone() {
				r.lowerChannel(p, ch)
			}
		}
	}
	for _, m := range realms {
		if r.broken != nil {
			m.addForeign(r.broken, rm.True)
		}
		if !m.foreign {
			m.Local = m.own
		}
	}
}

// ownChannels returns a protocol's channels. OSPF and RIP have one even if the file names none.
func (p *protocol) ownChannels(r *reader) []channel {
	if all := p.allChannels(); len(all) > 0 || p.kind != "ospf" && p.kind != "rip" {
		return all
	}
	return []channel{{pos: p.pos, table: r.tables[either(p.overIPv6, 1, 0)], in: filtering{all: true}}}
}

func (m *realm) addForeign(d *rm.Doubt, among rm.Cond) {
	m.foreign = true
	m.Origins = append(m.Origins, &network.Origin{Pos: d.Pos, Seeds: &rm.Predicate{Cond: rm.All{among, rm.Unknown{Doubt: d}}}, Policy: rm.Inline(), Foreign: d})
}

// lowerChannel adds the routes that a protocol other than BGP puts in a table.
func (r *reader) lowerChannel(p *protocol, ch channel) {
	f := ch.table.family()
	if p.kind != "static" {
		// Any prefix may come from these, so they count only where they can reach BGP.
		gate := r.gate(p, ch.table)
		if gate == nil {
			return
		}
		seeds := rm.InFamily(f)
		if p.kind == "direct" {
			seeds = rm.All{seeds, rm.Unknown{Doubt: r.doubt(notGiven(p.pos, "the addresses of the router's interfaces"))}}
		}
		r.addOrigin(p, ch, &network.Origin{Pos: p.pos, Seeds: &rm.Predicate{Cond: seeds}}, nil, gate)
		return
	}
	// Generated files give thousands of routes the same commands, and those share an origin.
	type group struct {
		list     *rm.PrefixList
		commands *lowered
	}
	var groups []group
	index := map[rm.Summary]int{}
	for _, static := range p.routes {
		if route.FamilyOf(static.prefix.Addr()) != f {
			fail(static.pos, "%s does not belong in an %s channel", static.prefix, f)
		}
		commands := &lowered{}
		if static.commands != nil {
			commands = r.lower(static.commands, view{protocol: p, carriesOn: true})
		}
		i, seen := index[commands.Summary()]
		if !seen {
			i, index[commands.Summary()], groups = len(groups), len(groups), append(groups, group{&rm.PrefixList{}, commands})
		}
		groups[i].list.Entries = append(groups[i].list.Entries, rm.PrefixEntry{PrefixRange: route.Exactly(static.prefix), Pos: static.pos, Permit: true})
	}
	for _, g := range groups {
		o := &network.Origin{Pos: g.list.Entries[0].Pos, Seeds: &rm.Predicate{Cond: rm.InList{Attr: route.Prefix, List: g.list}}, Statements: g.list}
		r.addOrigin(p, ch, o, g.commands, nil)
	}
}

func (r *reader) addOrigin(p *protocol, ch channel, o *network.Origin, commands *lowered, gate *rm.Policy) {
	m, made := ch.table.realm, producers[p.kind].protocol
	start := slices.Concat(m.Start(made, route.Origin), rm.Why{}.Do(rm.SetNumber{Attr: route.Origin, Value: route.IGP}, rm.SetNumber{Attr: route.Tag, Value: p.tag}))
	if r.ranked {
		start = append(start, rm.Why{}.Do(rm.SetNumber{Attr: route.Weight, Value: p.preference(ch)})...)
	} else if p.preference(ch) < producers["bgp"].preference {
		start = append(start, rm.Why{}.Do(rm.SetNumber{Attr: route.Weight})...) // it must not outweigh BGP's
	}
	var preset route.Attrs
	if commands != nil && commands.Policy != nil {
		start, preset = append(start, rm.Call{Policy: commands.Policy}), commands.writes
	}
	in := r.policy(ch.in, view{protocol: p, preset: preset}, ch.table.family())
	o.Policy = rm.Inline(slices.Concat(start, []rm.Stmt{dropBogus()}, rm.Through(in.Policy, gate))...)
	m.Origins = append(m.Origins, o)

	// An export filter can accept a route by its protocol alone. Without these facts, a check would
	// answer with a static route whose prefix or communities no static route has.
	facts := rm.All{rm.Is(route.Protocol, made), rm.Is(route.Tag, p.tag), rm.InFamily(ch.table.family())}
	if o.Statements != nil {
		facts = append(facts, o.Seeds.Cond)
	}
	m.own = append(m.own, append(facts, fixedBy(commands, in)...))
}

// fixedBy returns the attributes that some code leaves every new route with.
func fixedBy(parts ...*lowered) (facts rm.All) {
	run := &rm.Run{State: rm.State{Route: route.New(route.IPv4.Default())}}
	var varying route.Attrs
	for _, l := range parts {
		if l == nil || l.writes == 0 {
			continue
		}
		if run.Apply(l.Policy); l.Summary().Reads != 0 || len(run.Choices) > 0 {
			varying |= l.writes
		}
	}
	known := func(a route.Attr) bool { return !varying.Has(a) && run.Unknowns[a] == nil }
	for _, a := range []route.Attr{route.Communities, route.LargeCommunities, route.ExtCommunities} {
		if known(a) {
			facts = append(facts, rm.HasExactly(a, rm.Every{}, run.Route.Communities(a)...))
		}
	}
	if known(route.ASPath) && len(run.Route.Path) == 0 {
		facts = append(facts, isEmpty(route.ASPath))
	}
	for _, a := range []route.Attr{route.MED, route.LocalPref, route.Origin} {
		if known(a) {
			facts = append(facts, rm.Is(a, run.Route.Number(a)))
		}
	}
	return facts
}

// gate returns a policy that rejects those of a protocol's routes that no export filter on the table accepts.
// It is nil where that is all of them.
func (r *reader) gate(p *protocol, t *table) *rm.Policy {
	var body []rm.Stmt
	seen := map[*routine]bool{}
	r.spend(p.pos, len(t.outlets))
	for _, o := range t.outlets {
		// BIRD 1 changes a route before the filter, and by session, so the filter alone does not say which routes pass.
		if o.isAll() || o.unknown != (opaque{}) || r.broken != nil || r.old != nil && o.filter != nil && r.testsAttributes(p, o.filter) {
			return rm.Inline()
		}
		if o.filter != nil && !seen[o.filter] {
			seen[o.filter] = true
			if exported := r.lower(o.filter, view{protocol: p, preset: r.preset, silent: true}); exported.accepts {
				body = append(body, rm.Call{Policy: exported.Policy, Discard: true, Accepted: []rm.Stmt{rm.Why{}.Accept()}})
			}
		}
	}
	if body == nil {
		return nil
	}
	return rm.Inline(append(body, rm.Why{Rule: "no export filter accepts the route"}.Reject())...)
}

package bird

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// table is a routing table.
type table struct {
	pos        source.Pos
	name, kind string
	authority  authority
	// realm is set on the unicast tables that BGP or a pipe uses.
	realm *realm
	// outlets holds the export statements by which routes leave for BGP or another table.
	outlets []outlet
}

type outlet struct {
	filtering
	unknown opaque
}

func (t *table) family() route.Family { return either(t.kind == "ipv4", route.IPv4, route.IPv6) }

// realm is a router: a table, or one of each family where a session uses the two together.
type realm struct {
	*network.Router
	tables [len(route.Families)]*table
	bgp    []*protocol
	// own holds a condition for each origin, that its routes meet.
	own     rm.Any
	foreign bool
}

func (r *reader) newTable(name, kind string, pos source.Pos) *table {
	r.tables = append(r.tables, &table{pos: pos, name: name, kind: kind})
	return r.tables[len(r.tables)-1]
}

// defaultTable returns the first table of a kind, or nil.
func (r *reader) defaultTable(kind string) *table {
	if i := slices.IndexFunc(r.tables, func(t *table) bool { return t.kind == kind }); i >= 0 {
		return r.tables[i]
	}
	return nil
}

// survey is what filters and sessions need to know of the whole file.
type survey struct {
	bgp, listeners []*protocol
	byName         map[string][]*protocol
	kinds, vrfs    map[string]bool
	internalASes   map[route.ASN]bool
	// neighbors counts the sessions at each address.
	neighbors map[netip.Addr]int
	// hasForeign says that some protocol which is not modelled makes unicast routes.
	hasForeign   bool
	confederated bool
	// preset holds what code other than BGP's filters may give to routes before they are exported.
	preset route.Attrs
	// imported holds what BGP's import filters may change.
	imported route.Attrs
	// See surveyStrays.
	marksStrays, holdsStrays bool
}

func (r *reader) takeSurvey() {
	r.survey = survey{
		byName: map[string][]*protocol{}, kinds: map[string]bool{}, vrfs: map[string]bool{}, internalASes: map[route.ASN]bool{},
		neighbors: map[netip.Addr]int{}, hasForeign: r.broken != nil,
	}
	for _, p := range r.protocols {
		r.byName[p.name], r.kinds[p.kind] = append(r.byName[p.name], p), true
		r.hasForeign = r.hasForeign || len(p.foreignTables(r)) > 0
		if p.kind == "bgp" {
			r.surveySession(p)
			continue
		}
		for _, ch := range p.allChannels() {
			r.preset |= ch.in.writes() | either(p.kind == "pipe", ch.out.writes(), 0)
		}
		for _, static := range p.routes {
			r.preset |= filtering{filter: static.commands}.writes()
		}
	}
	if r.hasForeign {
		r.preset = writable
	}
}

func (f filtering) writes() route.Attrs {
	if f.filter == nil {
		return 0
	}
	return f.filter.writes
}

// lowerTables makes the routers, and all that puts routes in them.
func (r *reader) lowerTables() {
	realms := r.formRealms()
	nameRealms(realms)
	for _, m := range realms {
		r.configure(m, cmp.Or(slices.Concat(m.bgp[:min(len(m.bgp), 1)], r.bgp[:min(len(r.bgp), 1)])...))
		r.device.Routers = append(r.device.Routers, m.Router)
	}
	r.surveyStrays()
	r.lowerSessions(realms)
	r.lowerPipes()
	r.lowerOrigins(realms)
}

func (r *reader) formRealms() []*realm {
	master := &realm{tables: [...]*table{r.tables[0], r.tables[1]}}
	r.tables[0].realm, r.tables[1].realm = master, master
	realms := []*realm{master}
	enter := func(tables ...*table) {
		tables = slices.DeleteFunc(tables, func(t *table) bool { return t == nil || !isUnicast(t.kind) || t.realm != nil })
		if len(tables) > 0 {
			realms = append(realms, &realm{})
		}
		for _, t := range tables {
			t.realm = realms[len(realms)-1]
			t.realm.tables[t.family()] = t
		}
	}
	for _, p := range r.bgp {
		if v4, v6 := p.unicast(route.IPv4).table, p.unicast(route.IPv6).table; v4 != nil && v6 != nil && v4.realm == nil && v6.realm == nil {
			enter(v4, v6)
		}
	}
	// So are the two tables of a VRF, where it has no others.
	byVRF := map[string][]*table{}
	for _, p := range r.bgp {
		for _, f := range route.Families {
			if t := p.unicast(f).table; t != nil && p.vrf != "" && len(byVRF[p.vrf]) < 3 && !slices.Contains(byVRF[p.vrf], t) {
				byVRF[p.vrf] = append(byVRF[p.vrf], t)
			}
		}
	}
	for _, vrf := range sortedKeys(byVRF) {
		if two := byVRF[vrf]; len(two) == 2 && two[0].kind != two[1].kind {
			enter(two...)
		}
	}
	for _, p := range r.protocols {
		switch p.kind {
		case "bgp":
			enter(p.unicast(route.IPv4).table)
			enter(p.unicast(route.IPv6).table)
			for _, m := range p.realms(master) {
				m.bgp = append(m.bgp, p)
			}
		case "pipe":
			enter(p.channels[""].table)
			enter(p.peer)
		}
	}
	return realms
}

// realms returns those that a session exchanges routes with. One that carries no unicast routes is in the first.
func (p *protocol) realms(master *realm) (some []*realm) {
	for _, f := range route.Families {
		if t := p.unicast(f).table; t != nil && !slices.Contains(some, t.realm) {
			some = append(some, t.realm)
		}
	}
	return either(some == nil, []*realm{master}, some)
}

// nameRealms calls each after its table or, if it alone has the sessions of a VRF, after that.
func nameRealms(realms []*realm) {
	vrfOf := func(m *realm) string {
		if len(m.bgp) == 0 || slices.ContainsFunc(m.bgp, func(p *protocol) bool { return p.vrf != m.bgp[0].vrf }) {
			return ""
		}
		return m.bgp[0].vrf
	}
	claims := map[string]int{network.DefaultVRF: 1, "": 1}
	for _, m := range realms[1:] {
		m.Router = &network.Router{VRF: cmp.Or(m.tables[:]...).name, Pos: cmp.Or(m.tables[:]...).pos}
		if claims[m.VRF]++; vrfOf(m) != m.VRF {
			claims[vrfOf(m)]++
		}
	}
	realms[0].Router = &network.Router{VRF: network.DefaultVRF}
	for _, m := range realms[1:] {
		if vrf := vrfOf(m); vrf != "" && claims[vrf] == 1 && vrf != network.DefaultVRF {
			m.VRF = vrf
		} else if m.VRF == network.DefaultVRF {
			m.VRF = "table " + m.VRF
		}
	}
}

// configure gives a router its AS and its IDs. BIRD has them per session; those of the internal sessions count most.
func (r *reader) configure(m *realm, model *protocol) {
	m.LocalPref = route.DefaultLocalPref
	m.Rules = network.Rules{EditsReflected: true, ClusterOfClients: true, Private: route.PrivateAS, SendsBack: true, StaleLast: true}
	if i := slices.IndexFunc(m.bgp, func(p *protocol) bool { return p.bgp.kind() != network.EBGP && !p.disabled.On }); i >= 0 {
		model = m.bgp[i]
	}
	if model == nil {
		m.Pos = m.Pos.Or(r.device.File.At(1))
		return
	}
	m.Pos, m.AS, m.ID = m.Pos.Or(model.pos), model.bgp.localAS, cmp.Or(model.routerID, r.routerID)
	var clusters []netip.Addr
	for _, p := range m.bgp {
		if p.bgp.localAS == m.AS {
			m.Confederation = cmp.Or(m.Confederation, p.bgp.confederation)
		}
		if p.bgp.kind() == network.MemberEBGP && p.bgp.remoteAS != 0 {
			m.Members = append(m.Members, p.bgp.remoteAS)
		}
		if id := cmp.Or(p.bgp.clusterID, p.routerID, r.routerID); p.bgp.rrClient.On && id.IsValid() {
			clusters = append(clusters, id)
		}
	}
	slices.Sort(m.Members)
	slices.SortFunc(clusters, netip.Addr.Compare)
	if m.Members, clusters = slices.Compact(m.Members), slices.Compact(clusters); len(clusters) == 1 {
		m.ClusterID = clusters[0]
	} else if len(clusters) > 1 {
		m.ClusterIDs = clusters
	}
}

// lowerPipes makes an edge of each direction of a pipe that is open.
func (r *reader) lowerPipes() {
	pipes := map[[2]*table]int{}
	for _, p := range r.protocols {
		if near := p.channels[""].table; p.kind == "pipe" {
			if near == nil || p.peer == nil || near.kind != p.peer.kind || near == p.peer {
				fail(p.pos, `a pipe needs a "table" and a "peer table", which are two tables of one type`)
			}
			pipes[[2]*table{near, p.peer}]++
			pipes[[2]*table{p.peer, near}]++
		}
	}
	for _, p := range r.protocols {
		if ch := p.channels[""]; p.kind == "pipe" && isUnicast(p.peer.kind) && !p.disabled.On {
			alone := pipes[[2]*table{ch.table, p.peer}] == 1
			r.leak(p, ch.table, p.peer, ch.out, alone)
			r.leak(p, p.peer, ch.table, ch.in, alone)
		}
	}
}

func (r *reader) leak(p *protocol, from, to *table, f filtering, alone bool) {
	unknown := p.unknown != opaque{}
	if f.isNone() && !unknown {
		return
	}
	policy := r.policy(f, view{preset: r.preset}, from.family()).Policy
	if unknown {
		policy = rm.Inline(append([]rm.Stmt{rm.Anything(r.doubt(p.unknown))}, rm.Through(policy)...)...)
	}
	if len(r.internalASes) > 1 {
		// Split horizon holds only between sessions of one AS. A client's route is not held back.
		d := r.doubt(notModelled(p.pos, "split horizon between tables with internal sessions in different ASes"))
		freed := rm.Why{}.Do(rm.SetNumber{Attr: route.Learned, Value: route.FromClient})
		policy = rm.Inline(append(rm.Through(policy), rm.When(rm.All{rm.Is(route.Learned, route.FromIBGP), rm.Unknown{Doubt: d}}, freed...))...)
	}
	from.outlets = append(from.outlets, outlet{f, p.unknown})
	r.device.Leaks = append(r.device.Leaks, &network.Leak{
		Pos: f.pos.Or(p.pos), From: from.realm.VRF, To: to.realm.VRF, Family: from.family(), Export: policy, Onward: rm.True, NeverBack: alone,
	})
}

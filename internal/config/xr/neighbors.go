package xr

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// settingsKey is equal for the neighbors that inherit all their settings from the same groups.
type settingsKey = digest.Hash

// session is one neighbor, on its way into the model.
type session struct {
	*process
	*options
	as       route.ASN
	settings *network.Settings
	// doubt is a statement that may bear on all its routes.
	doubt *rm.Doubt
}

func (p *process) lowerNeighbors() {
	p.guards = map[settingsKey]*network.Safeguards{}
	for n := range p.own.each("neighbor") {
		if p.err != nil {
			return
		}
		p.lowerNeighbor(n, p.resolve(n, nil))
	}
}

func (p *process) lowerNeighbor(mode *node, o *options) {
	n := &network.Neighbor{Pos: mode.pos}
	if a, err := netip.ParseAddr(mode.name); err == nil {
		n.Address, n.Zone = a.WithZone(""), a.Zone()
	} else if r, err := netip.ParsePrefix(mode.name); err == nil {
		n.Range = r.Masked()
	} else {
		n.Interface = interfaceName(mode.name)
	}
	if group := mode.get("use neighbor-group"); group != nil {
		n.Group = group.rest
	}
	if line := o.get("description"); line != nil {
		n.Description = line.rest
	}
	n.SourceInterface = interfaceName(strings.Join(o.get("update-source").words(), ""))
	local := o.get("local address").words()
	n.Source, _ = local.address()

	s := &session{process: p, options: o, doubt: cmp.Or(p.doubtOf(o), p.doubt)}
	remote := o.get("remote-as").words()
	as, ok := remote.as()
	switch list := o.get("remote-as-list"); {
	case list != nil:
		s.doubt = cmp.Or(s.doubt, p.unsupported(list.pos, "is not followed, so the session may be of either kind"))
	case o.get("remote-as") != nil && (!ok || !remote.done()):
		s.doubt = cmp.Or(s.doubt, p.notUnderstood(o.get("remote-as").pos))
	case !ok && s.doubt == nil:
		p.warn(mode.pos, "neighbor %s has no remote-as, so it is left out", mode.name)
		return
	}
	if n.Interface != "" {
		s.doubt = cmp.Or(s.doubt, p.notUnderstood(mode.pos))
	}
	for _, lines := range append(o.familyList(), o) {
		if line := lines.get("cluster-id"); line.on() {
			p.addCluster(line)
		}
	}
	n.AS, s.as = as, as
	k := s.key(mode, n)
	if p.settings[k] == nil {
		p.settings[k] = s.lower()
	}
	if p.guards[k] == nil {
		p.guards[k] = s.safeguards()
	}
	n.Safeguards = p.guards[k]
	n.Settings, p.router.Neighbors = p.settings[k], append(p.router.Neighbors, n)
}

// familyList returns the options of the families that the model has.
func (o *options) familyList() (list []*options) {
	for _, f := range route.Families {
		list = append(list, o.families[unicast[f]], o.families[labeled[f]], o.families[vpn[f]])
	}
	return list
}

// key lets neighbors share their settings where they have none of their own.
func (s *session) key(mode *node, n *network.Neighbor) settingsKey {
	w := digest.New("settings").Uint(uint64(s.as)).Text(n.Group)
	for line := range mode.children() {
		if line.phrase != "description" && line.phrase != "remote-as" && line.phrase != "use neighbor-group" || s.doubt != nil {
			return w.Text(mode.name).Hash()
		}
	}
	return w.Hash()
}

func (s *session) lower() *network.Settings {
	s.settings = &network.Settings{Kind: s.router.KindOf(s.as), Shutdown: flag(s.get("shutdown"))}
	off := s.setting("bgp enforce-first-as disable")
	s.settings.FirstAS = network.Flag{On: off == nil, Pos: off.at()}
	if line := s.get("enforce-first-as"); line != nil {
		s.settings.FirstAS = flag(line)
	}
	dual := s.readLocalAS()
	maintenance := cmp.Or(s.bgp.get("graceful-maintenance activate"), s.bgp.get("bgp graceful-maintenance activate"))
	if s.get("activate").on() {
		maintenance = s.get("activate")
	}
	if line := cmp.Or(maintenance, s.get("internal-vpn-client")); line.on() {
		s.doubt = cmp.Or(s.doubt, s.unsupported(line.pos, "changes the routes of a session in ways that are not followed"))
	}
	settings := s.settings
	for _, f := range route.Families {
		settings.Families[f] = s.family(f, cmp.Or(s.families[unicast[f]], s.families[labeled[f]]), s.families[unicast[f]] == nil)
	}
	s.lowerVPN()
	for _, f := range route.Families {
		if second := s.families[labeled[f]]; second != nil && s.families[unicast[f]] != nil {
			family := s.family(f, second, true)
			d := &rm.Doubt{Pos: second.first.pos, Reason: "a route may go as a unicast one or as a labeled one"}
			addReading(settings, d, func(other *network.Settings) { other.Families[f] = family })
		}
	}
	if alias := settings.LocalAS; dual {
		d := &rm.Doubt{Pos: alias.Pos, Reason: "the neighbor may use either of our AS numbers"}
		addReading(settings, d, func(other *network.Settings) { other.LocalAS = network.LocalAS{} })
	} else if alias.AS != 0 && !alias.NoPrepend && s.testsPathInbound() {
		addReading(settings, lower.Unconfirmed(alias.Pos, "whether the inbound policy sees the local AS in the path"), prependLate)
	}
	return settings
}

func (s *session) testsPathInbound() bool {
	summary := func(f route.Family) rm.Summary { return s.settings.Families[f].In.Map.Summary() }
	v4, v6 := summary(route.IPv4), summary(route.IPv6)
	return (v4.Reads | v4.Writes | v6.Reads | v6.Writes).Has(route.ASPath)
}

// prependLate puts the local AS into received paths after the policy, and not before it.
func prependLate(s *network.Settings) {
	s.LocalAS.NoPrepend = true
	for f := range s.Families {
		in := &s.Families[f].In
		in.After = rm.Inline(append(rm.Through(in.After), rm.Why{Pos: s.LocalAS.Pos}.Do(rm.Prepend{Hops: route.PathOf(s.LocalAS.AS)})...)...)
	}
}

// addReading lets each reading of the settings also be one that is amended.
func addReading(s *network.Settings, d *rm.Doubt, amend func(*network.Settings)) {
	other := *s
	amend(&other)
	if s.Or != nil {
		addReading(s.Or.Settings, d, amend)
	}
	s.Or = &network.Reading{Doubt: d, Settings: &other}
}

// readLocalAS reports whether the neighbor may also use the real AS.
func (s *session) readLocalAS() (dual bool) {
	line := s.get("local-as")
	if !line.on() {
		return false
	}
	w := line.words()
	as, ok := w.as()
	alias := network.LocalAS{AS: as, Pos: line.pos, NoPrepend: w.take("no-prepend"), Replace: w.take("replace-as")}
	switch dual = w.take("dual-as"); {
	case !ok || !w.done():
		s.doubt = cmp.Or(s.doubt, s.notUnderstood(line.pos))
	case as == s.router.AS && s.router.Confederation == 0:
	case as == s.as || s.settings.Kind != network.EBGP:
		s.doubt = cmp.Or(s.doubt, s.unsupported(line.pos, "is only followed between different ASes"))
	default:
		s.settings.LocalAS = alias
		return dual
	}
	return false
}

func (s *session) useFor(r role) use {
	u := s.process.useFor(r)
	if u.kind, u.peer = s.settings.Kind, s.as; s.settings.LocalAS.AS != 0 {
		u.own = 0
	}
	u.sparesReflected = r == outbound && u.kind == network.IBGP && s.bgp.get("ibgp policy out enforce-modifications") == nil
	return u
}

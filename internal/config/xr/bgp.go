package xr

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// process is BGP in one VRF.
type process struct {
	*config
	// bgp is the whole section, and own the part of it for this VRF, which is the same in the default one.
	bgp, own *node
	router   *network.Router
	// doubt is a statement that may bear on any of its sessions and routes.
	doubt    *rm.Doubt
	settings map[settingsKey]*network.Settings
	// preference runs on the routes that are given the default local preference.
	preference []rm.Stmt
	*section
	guards map[settingsKey]*network.Safeguards
}

// section is what the processes of a device share.
type section struct {
	addresses
	resolved map[*node]*options
	// hasRPKI says that the router has a source of origin validations.
	hasRPKI bool
	// evpn is a neighbor's EVPN family, and reoriginates a statement that turns received VPN routes into new ones.
	evpn, reoriginates *node
}

func canonicalAS(text string) string {
	if as, ok := route.ParseASN(text); ok {
		return strconv.FormatUint(uint64(as), 10)
	}
	return text
}

func (c *config) lowerBGP(a addresses) {
	sections := slices.Collect(c.top.each("router bgp"))
	if len(sections) == 0 {
		return
	} else if len(sections) > 1 {
		c.refuse(sections[1].pos, "this is a second BGP process, after that at line %d; lightyear reads one for each file", sections[0].pos.Line)
	}
	bgp, name := sections[0], wordsOf(sections[0].name)
	as, ok := name.as()
	if !ok {
		c.refuse(bgp.pos, "%q is not an AS number", name.peek())
		return
	}
	shared := &section{addresses: a, resolved: map[*node]*options{}}
	shared.hasRPKI = len(slices.Collect(bgp.each("rpki server")))+len(slices.Collect(bgp.each("rpki route"))) > 0
	main := c.newProcess(shared, bgp, bgp, &network.Router{VRF: network.DefaultVRF, AS: as, LocalPref: route.DefaultLocalPref}, c.broken)
	main.readConfederation()
	all := []*process{main}
	for vrf := range bgp.each("vrf") {
		r := main.router
		inherited := &network.Router{VRF: vrf.name, AS: as, Confederation: r.Confederation, Members: r.Members, ID: r.ID, LocalPref: route.DefaultLocalPref}
		if vrf.name == network.DefaultVRF {
			c.refuse(vrf.pos, "a VRF cannot be named %s", vrf.name)
		}
		all = append(all, c.newProcess(shared, bgp, vrf, inherited, main.doubt))
	}
	for _, p := range all {
		p.lowerNeighbors()
		p.lowerOrigins()
		c.device.Routers = append(c.device.Routers, p.router)
	}
	for _, p := range all[1:] {
		p.lowerVRF()
	}
}

func (c *config) newProcess(s *section, bgp, own *node, r *network.Router, outer *rm.Doubt) *process {
	p := &process{config: c, bgp: bgp, own: own, router: r, section: s, doubt: cmp.Or(c.strangeIn(own), outer), settings: map[settingsKey]*network.Settings{}}
	r.Pos, r.Rules = own.pos, network.Rules{Private: route.PrivateAS, SendsBack: true, EditsReflected: true}
	r.ID = cmp.Or(value(p, own.get("bgp router-id"), (*words).address), r.ID)
	if line := p.setting("bgp default local-preference"); line != nil {
		r.LocalPref = value(p, line, (*words).number)
	}
	r.ClusterID = value(p, own.get("bgp cluster-id"), (*words).cluster)
	if line := bgp.get("bgp default local-preference"); line != nil && own.get(line.phrase) == nil {
		d := lower.Unconfirmed(line.pos, "that a VRF has the default local preference of the process")
		p.preference = maybe(d, rm.Why{Pos: line.pos}.Do(rm.SetLocalPref(route.DefaultLocalPref, route.LocalPrefPresent)...)...)
	}
	return p
}

// value reads all of a statement, if it is there. One that is not understood puts the process in doubt.
func value[T any](p *process, line *node, read func(*words) (T, bool)) (v T) {
	if line == nil {
		return v
	}
	w := line.words()
	v, ok := read(&w)
	if !ok || !w.done() {
		p.doubt = cmp.Or(p.doubt, p.notUnderstood(line.pos))
	}
	return v
}

// setting returns the VRF's statement, or else that of the whole section.
func (p *process) setting(phrase string) *node { return cmp.Or(p.own.get(phrase), p.bgp.get(phrase)) }

func (w *words) cluster() (netip.Addr, bool) {
	if n, ok := w.number(); ok {
		return netip.AddrFrom4([4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}), true
	}
	if a, _ := w.address(); a.Is4() {
		return a, true
	}
	return netip.Addr{}, false
}

// addCluster takes note of a neighbor's own cluster ID.
func (p *process) addCluster(line *node) {
	r := p.router
	for _, id := range []netip.Addr{cmp.Or(r.ClusterID, r.ID), value(p, line, (*words).cluster)} {
		if id.Is4() && !slices.Contains(r.ClusterIDs, id) {
			r.ClusterIDs = append(r.ClusterIDs, id)
		}
	}
}

func (p *process) readConfederation() {
	p.router.Confederation = value(p, p.bgp.get("bgp confederation identifier"), (*words).as)
	peers := p.bgp.get("bgp confederation peers")
	p.doubt = cmp.Or(p.doubt, p.strangeIn(peers))
	for line := range peers.children() {
		value(p, line, func(w *words) (struct{}, bool) {
			for as, ok := w.as(); ok; as, ok = w.as() {
				p.router.Members = append(p.router.Members, as)
			}
			return struct{}{}, true
		})
	}
}

// useFor returns the use of a policy that is not on a session.
func (p *process) useFor(r role) use {
	u := use{role: r, confederation: p.router.Confederation != 0}
	if !u.confederation {
		u.own = p.router.AS
	}
	return u
}

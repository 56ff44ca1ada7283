package junos

import (
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// bgp lowers one instance's "protocols bgp".
type bgp struct {
	*instance
	settings map[settingsKey]*network.Settings
	borders  map[borderKey]*border
	strays   map[*node]*rm.Doubt // for each level, its first statement that is not understood
	families map[*node]*families
	exported map[*policy]bool
	martians *rm.Policy
	// chainsByNames holds the first import or export statement with each list of policies.
	chainsByNames map[string]*node
	// otherASes holds the AS numbers of the device that a session's loop check may also look for.
	otherASes route.Hops
	// unreflected is a no-client-reflect, and mixed says that some client is without one.
	unreflected *node
	mixed       bool
	// relaysVPN is set on a reflector or a border router, whose export policies see VPN routes.
	relaysVPN bool
}

// levels holds the protocol, a group and a neighbor, any of which may have a setting.
type levels [3]*node

// get returns the most specific statement, which replaces the others.
func (l levels) get(word string) *node {
	for _, level := range slices.Backward(l[:]) {
		if n := level.get(word); n != nil {
			return n
		}
	}
	return nil
}

// peer is a neighbor before its settings are lowered.
type peer struct {
	*network.Neighbor
	levels
}

func (in *instance) lowerBGP() error {
	stanza := in.stanza.get("protocols", "bgp")
	if stanza == nil {
		return nil
	}
	b := &bgp{
		instance: in, settings: map[settingsKey]*network.Settings{}, borders: map[borderKey]*border{},
		strays: map[*node]*rm.Doubt{}, families: map[*node]*families{}, exported: map[*policy]bool{}, chainsByNames: map[string]*node{},
	}
	peers, err := b.peers(stanza)
	if err != nil || len(peers) == 0 {
		return err
	}
	if err := b.makeRouter(stanza, peers); err != nil {
		return err
	}
	b.martians = in.martianFilter()
	b.survey(peers)
	in.peers = peers
	for _, p := range peers {
		b.complete(p)
		in.router.Neighbors = append(in.router.Neighbors, p.Neighbor)
	}
	return nil
}

// peers lists the neighbors and listen ranges. One that cannot be read is an error, since its routes would be overlooked.
func (b *bgp) peers(stanza *node) (peers []peer, err error) {
	refuse := func(n *node, message string) {
		if err == nil {
			err = source.Errorf(b.pos(n), "%s", message)
		}
	}
	for n := range stanza.children() {
		if n.word == "neighbor" || n.word != "group" && n.has("neighbor") {
			refuse(n, "a neighbor must be in a group")
		}
	}
	bgpGrammar.separate(stanza)
	for group := range stanza.get("group").children() {
		for n := range group.children() {
			if n.word == "group" || !modelledOptions[n.word] && n.word != "neighbor" && !inertOptions[n.word] && n.find("peer-as") != nil {
				refuse(n, `expected "neighbor" or an option of the group`)
			}
		}
		bgpGrammar.separate(group)
		add := func(n, own *node, neighbor network.Neighbor) {
			neighbor.Pos, neighbor.Group = b.pos(n), group.word
			peers = append(peers, peer{&neighbor, levels{stanza, group, own}})
		}
		listen := func(allow, own *node) {
			for n := range allow.children() {
				if p, ok := parsePrefix(n.word); ok {
					add(n, own, network.Neighbor{Range: p})
				} else if n.word == "all" {
					add(n, own, network.Neighbor{Range: route.IPv4.Default()})
					add(n, own, network.Neighbor{Range: route.IPv6.Default()})
				} else {
					refuse(n, "expected a prefix to allow neighbors from")
				}
			}
		}
		for n := range group.get("neighbor").children() {
			bgpGrammar.separate(n)
			if inner := n.get("neighbor"); inner != nil {
				refuse(inner, "this neighbor is inside another; check the braces around it")
			}
			a, ok := lower.ParseAddress(n.word)
			_, zone, _ := strings.Cut(n.word, "%")
			add(n, n, network.Neighbor{Address: a, Zone: zone})
			if !ok {
				refuse(n, "expected the neighbor's address")
			}
		}
		listen(group.get("allow"), nil)
		for dynamic := range group.get("dynamic-neighbor").children() {
			bgpGrammar.separate(dynamic)
			listen(dynamic.get("allow"), dynamic)
			for n := range dynamic.get("peer-auto-discovery", "interface").children() {
				add(n, dynamic, network.Neighbor{Interface: unitName(n.word)})
			}
		}
	}
	return peers, err
}

// asOf returns the AS number that a statement gives beside its options, or 0.
func asOf(n *node) route.ASN {
	var best *node
	for c := range n.children() {
		if _, ok := route.ParseASN(c.word); ok {
			best = later(best, c)
		}
	}
	if best == nil {
		return 0
	}
	as, _ := route.ParseASN(best.word)
	return as
}

func (in *instance) newRouter(at *node) *network.Router {
	return &network.Router{
		VRF: in.vrf, Pos: in.pos(at), AS: asOf(in.inherited("autonomous-system")), LocalPref: route.DefaultLocalPref,
		Rules: network.Rules{EditsReflected: true, Private: route.PrivateAS, StaleLast: in.staleLast()},
	}
}

func (b *bgp) makeRouter(stanza *node, peers []peer) error {
	r := b.newRouter(stanza)
	for _, p := range peers {
		if r.AS == 0 {
			r.AS = asOf(p.get("local-as"))
		}
	}
	if r.AS == 0 {
		return source.Errorf(r.Pos, "BGP has no AS number: routing-options needs an autonomous-system")
	}
	if n := b.inherited("confederation"); n != nil {
		if r.Confederation = asOf(n); r.Confederation == 0 {
			return source.Errorf(b.pos(n), "expected the confederation's AS number")
		}
		for _, members := range []*node{n.get("members"), n.find("members")} {
			for member := range members.below() {
				if as, ok := route.ParseASN(member.word); ok && as != r.AS && !slices.Contains(r.Members, as) {
					r.Members = append(r.Members, as)
				}
			}
		}
	}
	r.ID, _ = lower.ParseAddress(b.options.get("router-id").text())
	b.router = r
	return nil
}

// survey finds what one neighbor's settings mean for the others.
func (b *bgp) survey(peers []peer) {
	clusters, others := map[netip.Addr]bool{}, map[route.ASN]bool{}
	note := func(as route.ASN) {
		if as != 0 && as != b.router.AS && !others[as] {
			others[as], b.otherASes = true, append(b.otherASes, route.HopsOf(as.Hop())...)
		}
	}
	if b.options.get("autonomous-system").find("independent-domain") == nil {
		note(asOf(b.master().options.get("autonomous-system")))
	}
	for _, p := range peers {
		note(asOf(p.get("local-as")))
		b.relaysVPN = b.relaysVPN || carriesVPN(p.get("family")) && (p.get("cluster") != nil || p.get("type").text() != "internal")
		if id, ok := lower.ParseAddress(p.get("cluster").text()); ok {
			clusters[id], b.router.ClusterID = true, id
			off := p.get("no-client-reflect")
			b.unreflected, b.mixed = later(b.unreflected, off), b.mixed || off == nil
		}
	}
	if len(clusters) > 1 {
		b.router.ClusterID, b.router.ClusterIDs = netip.Addr{}, slices.SortedFunc(maps.Keys(clusters), netip.Addr.Compare)
	}
	if !b.mixed && len(clusters) < 2 {
		b.router.Rules.NoClientToClient = b.flag(b.unreflected)
	}
}

// complete fills in what is the neighbor's own, and its settings.
func (b *bgp) complete(p peer) {
	p.Description, p.AS = p.get("description").text(), asOf(p.get("peer-as"))
	p.Source, _ = lower.ParseAddress(p.get("local-address").text())
	if p.Source.IsValid() && p.Address.IsValid() && p.Source.Is4() != p.Address.Is4() {
		p.Source = netip.Addr{}
	}
	if link := p.get("local-interface").text(); link != "" && p.Address.IsLinkLocalUnicast() {
		p.Zone = unitName(link)
	}
	own := b.router.AS
	if local := asOf(p.get("local-as")); local != 0 {
		own = local
	}
	key := b.keyOf(p)
	switch kind := p.get("type"); {
	case kind.text() == "internal" && p.AS == 0:
		p.AS = own
	case kind.text() == "internal" && p.AS != own, kind.text() == "external" && p.AS == own:
		key.stray = b.unsupported(kind, "the group's type does not agree with the neighbor's AS")
	case p.AS == 0 && p.get("peer-as-list") == nil:
		b.device.Warnings = append(b.device.Warnings, source.Notef(p.Pos, "neighbor %s has no peer-as, so any other AS is allowed for", p.Name()))
	}
	switch key.kind = b.router.KindOf(p.AS); {
	case p.AS == own:
		key.kind = network.IBGP
	case key.kind == network.IBGP:
		key.kind = network.EBGP
	}
	if key.peerKnown = p.AS != 0; key.override != nil || key.removePrivate != nil && route.PrivateAS.Has(p.AS.Hop()) {
		key.peer = p.AS
	}
	if b.settings[key] == nil {
		b.settings[key] = b.lowerSettings(key)
	}
	p.Settings = b.settings[key]
}

var (
	modelledOptions = setOf(`type peer-as peer-as-list local-as local-address description import export family cluster no-client-reflect
		remove-private as-override advertise-peer-as no-advertise-peer-as metric-out local-preference multihop enforce-first-as
		route-server-client disable shutdown defaults outbound-route-filter allow dynamic-neighbor peer-auto-discovery graceful-shutdown otc-local-role
		drop-path-attributes ignore-path-attributes`)
	// inertOptions are about the transport, timers, logs, limits or the choice among routes.
	inertOptions = setOf(`accept-remote-nexthop add-path-display-ipv4-address advertise-external advertise-from-main-vpn-tables
		advertise-inactive authentication-algorithm authentication-key authentication-key-chain bfd-liveness-detection bgp-error-tolerance
		bgp-identifier bmp damping disable-4byte-as egress-te egress-te-backup-paths forwarding-context graceful-restart hold-time
		idle-after-switch-over include-mp-next-hop ipsec-sa keep local-interface log-updown minimum-hold-time mtu-discovery multipath
		multipath-build-priority mvpn-iana-rt-import no-aggregator-id no-precision-timers optimal-route-reflection out-delay
		output-queue-priority passive path-selection precision-timers preference rfc6514-compliant-safi129 send-addpath-optimization
		snmp-options sr-preference-override stale-labels-holddown-period tcp-aggressive-transmission tcp-mss traceoptions
		traffic-statistics-labeled-path ttl unconfigured-peer-graceful-restart vpn-apply-export accept-prefix-sid advertise-prefix-sid
		egress-te-adj-segment egress-te-node-segment egress-te-set-segment holddown-all-stale-labels tcp-connect-timeout
		rib-sharding update-threading rfc8950-compliant extended-message`)
)

// firstStray returns a doubt for the first statement at any level that is not understood.
func (b *bgp) firstStray(l levels) (d *rm.Doubt) {
	for i, level := range l {
		if _, seen := b.strays[level]; !seen {
			b.strays[level] = nil
			for n := range level.children() {
				inner := i == 0 && n.word == "group" || i == 1 && n.word == "neighbor"
				if !inner && !modelledOptions[n.word] && !inertOptions[n.word] || !wellFormed(n) {
					b.strays[level] = b.notUnderstood(n)
				}
			}
		}
		if d == nil {
			d = b.strays[level]
		}
	}
	if d == nil {
		return b.broken
	}
	return d
}

// wellFormed reports whether an option has a value of the right kind, with nothing after it that would be overlooked.
func wellFormed(n *node) bool {
	switch n.word {
	case "peer-as":
		return asOf(n) != 0 && n.value().empty()
	case "local-as":
		return asOf(n) != 0
	case "type":
		return (n.text() == "internal" || n.text() == "external") && n.value().empty()
	case "cluster", "local-address":
		_, ok := lower.ParseAddress(n.text())
		return ok && n.value().empty()
	case "local-preference":
		_, ok := route.ParseNumber(n.text())
		return ok && n.value().empty()
	case "import", "export":
		return !n.empty()
	case "drop-path-attributes", "ignore-path-attributes":
		// Routes here have the attributes up to the 18th, large communities, and only-to-customer.
		for c := range n.children() {
			if code, _ := route.ParseNumber(c.word); code <= 18 || code == 32 || code == 35 || !c.empty() {
				return false
			}
		}
	}
	return n.find("import", "export", "peer-as") == nil || n.word == "group" || n.word == "neighbor" ||
		n.word == "dynamic-neighbor" || n.word == "description" || n.word == "family" || n.word == "egress-te"
}

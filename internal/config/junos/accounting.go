package junos

// This file accounts for the statements that lowering does not look at.

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// level holds the keywords at one place of the configuration: those that are read, and those that have no bearing on BGP's routes.
type level struct{ read, harmless wordSet }

var (
	topLevel = level{
		setOf("protocols policy-options routing-options interfaces routing-instances logical-systems logical-routers tenants when groups apply-groups"),
		otherSections,
	}
	optionsLevel = level{
		setOf(`autonomous-system confederation router-id static aggregate generate rib rib-groups martians interface-routes instance-import
			instance-export auto-export access access-internal bgp-static rpm-tracking programmable-rpd validation policy`),
		setOf(`forwarding-table nonstop-routing graceful-restart traceoptions options multicast multipath resolution flow route-distinguisher-id
			maximum-paths maximum-prefixes max-interface-supported med-igp-update-interval bmp ppm dynamic-tunnels topologies fate-sharing srlg
			admin-groups-extended-range admin-groups-extended route-record source-routing protect label localized-fib lsp-telemetry nsr-phantom-holdtime
			ipv6-router-id transport-class source-packet-routing flex-algorithm backup-selection host-fast-reroute bgp-orf-cisco-mode
			no-bfd-triggered-local-repair logical-system-mux warm-standby route-distinguisher-id-use-ipv6 interface forwarding-options l3vpn-composite-nexthop`),
	}
	protocolsLevel = level{
		setOf("bgp ospf ospf3 isis rip ripng evpn rift mpls"),
		setOf(`ldp rsvp pim igmp mld msdp dvmrp amt igmp-snooping mld-snooping pim-snooping lldp lldp-med rstp mstp vstp stp lacp bfd oam vrrp sap
			router-advertisement router-discovery neighbor-discovery l2circuit l2vpn vpls mvpn l2-learning l2iw layer2-control connections dot1x sflow
			dcbx iccp ppp ppp-service pppoe ptp pcep pgm esis ilmi link-management protection-group ancp mvrp gvrp openflow ovsdb overlay
			source-packet-routing uplink-failure-detection network-isolation loop-detect express-segments clock-synchronization iccp-bfd dot1x-server`),
	}
	instanceLevel = level{
		setOf("protocols routing-options instance-type interface route-distinguisher vrf-target vrf-import vrf-export no-vrf-advertise"),
		setOf(`description vrf-table-label forwarding-options system provider-tunnel bridge-domains vlans vlan-id vlan-tags routing-interface
			l3-interface vtep-source-interface vxlan service-type switch-options access access-profile multicast-snooping-options no-local-switching
			vrf-advertise-selective vrf-propagate-ttl no-vrf-propagate-ttl connector-id-advertise egress-protection l2vpn-id qualified-bum-pruning-mode
			no-irb-layer-2-copy no-normalization remote-vtep-list`),
	}
	// Below these, an unknown statement is some other feature's, and only an abbreviation is of concern.
	policyKinds = level{read: setOf("policy-statement prefix-list route-filter-list community as-path as-path-group as-list as-list-group defaults condition")}
	portLevel   = level{read: setOf("unit disable")}
	unitLevel   = level{read: setOf("family disable")}
	familyLevel = level{read: setOf("address")}
)

// abbreviated doubts each statement below n whose keyword is short for one that is read, and returns those that the level does not have.
// The command line completes "stat" to "static", so a typed file may hold routes under either.
func (r *reader) abbreviated(n *node, l level) (others []*node) {
	for c := range n.children() {
		if l.read[c.word] || l.harmless[c.word] {
			continue
		}
		short := false
		for keyword := range l.read {
			short = short || strings.HasPrefix(keyword, c.word)
		}
		if short {
			r.breaks(r.unsupported(c, "this keyword is abbreviated; spell it out, as \"show configuration\" does"))
		} else {
			others = append(others, c)
		}
	}
	return others
}

// account lists as assumptions the statements below n that the level does not have.
func (r *reader) account(n *node, l level, section string) {
	for _, c := range r.abbreviated(n, l) {
		switch {
		case c.word == missed:
			r.breaks(r.unsupported(c, "no earlier line sets what this one names, so it is not known what it does to the router"))
		case keyword.MatchString(c.word):
			r.assume(c, strings.TrimSpace(section+" "+c.word))
		case c.word == removed:
			r.notUnderstood(c)
		default:
			r.breaks(r.notUnderstood(c))
		}
	}
}

func (r *reader) assume(n *node, keywords string) {
	lower.Notes{Device: r.device}.Assume(r.pos(n), keywords)
}

func (s *system) accountForAll() {
	s.account(s.node, topLevel, "")
	s.abbreviated(s.node.get("policy-options"), policyKinds)
	for _, in := range s.instances {
		if in.name != "" {
			s.account(in.stanza, instanceLevel, "routing-instances")
		}
		s.account(in.stanza.get("protocols"), protocolsLevel, "protocols")
		for _, table := range in.tables() {
			s.account(table, optionsLevel, "routing-options")
		}
	}
	for port := range s.node.get("interfaces").children() {
		s.abbreviated(port, portLevel)
		for n := range port.get("unit").children() {
			s.abbreviated(n, unitLevel)
			for _, name := range familyNames {
				s.abbreviated(n.get("family", name), familyLevel)
			}
		}
	}
}

var namesRouting = source.Pattern(`(^|\s)(protocols\s+bgp|prot\w*\s*$|policy-o|routing-|logical-|(apply-)?groups\s)|\{\$`)

// noteScripts allows for what changes the configuration while the router runs. It must see the tree before groups take its macros away.
func (r *reader) noteScripts(root *node) {
	var transients, macro *node
	for n := range root.below() {
		switch n.word {
		case "apply-macro":
			macro = n
		case "scripts":
			if allowed := n.get("commit", "allow-transients"); allowed != nil && n.has("commit", "file") {
				transients = allowed
			}
		case "change-configuration":
			for command := range n.get("commands").children() {
				if namesRouting().MatchString(command.word) {
					r.breaks(r.unsupported(command, "an event policy edits routing while the router runs"))
				}
			}
		case "event-script", "ephemeral":
			if n.first != nil && !slices.ContainsFunc(r.device.Assumed, func(a network.Assumed) bool { return a.Keywords == n.word }) {
				r.assume(n, n.word)
			}
		}
	}
	switch {
	case transients != nil && macro != nil:
		r.breaks(r.unsupported(macro, "a commit script turns this macro into statements that the file does not show"))
	case transients != nil:
		r.assume(transients, "system scripts commit")
	}
}

// withheld finds the comments that Junos prints in place of statements which are in force.
var withheld = source.Pattern(`^/\*\s*(OMITTED|ACCESS-DENIED)\s*\*/$`)

// checkWithheld refuses such a comment, if one was just passed, unless its section has no bearing on BGP.
func (p *parser) checkWithheld(harmless bool) {
	if p.withheld != 0 && !harmless {
		p.fail(p.withheld, `the router left statements out here; use "show configuration | display omit", as a user who may see them all`)
	}
	p.withheld = 0
}

// miss is a command whose statement was not there.
type miss struct {
	under *node
	path  []token
}

// noteMiss keeps a delete or a deactivate that found nothing. It may be meant for a statement that is spelt in another way.
func (p *parser) noteMiss(under *node, path []token) {
	if len(path) > 0 && !p.irrelevant() {
		p.misses = append(p.misses, miss{under, slices.Clone(path)})
	}
}

// placeMisses makes a statement of each. To delete something and then set it afresh is how files replace a part, and is no miss.
func (p *parser) placeMisses() {
	for _, m := range p.misses {
		// An IPv6 address has many spellings.
		if p.lookUp(m.under, m.path) == nil || strings.Contains(m.path[len(m.path)-1].text, ":") {
			p.touch(p.root, token{text: missed, line: m.path[0].line})
		}
	}
}

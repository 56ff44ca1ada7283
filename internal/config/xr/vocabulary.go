package xr

import (
	"slices"
	"strings"
)

// mode is a configuration mode of the command line.
type mode uint8

const (
	inTop mode = iota
	inInterface
	inVRF
	inVRFFamily
	inValues // of route targets or member ASes
	inStatic
	inStaticVRF
	inStaticFamily
	inBGP
	inBGPVRF
	inTable // an address family of a BGP process or VRF
	inNeighbor
	inNeighborFamily
	inMaintenance
	inIgnored
	modes
)

// isBGP reports whether a statement that is not understood in the mode may bear on BGP.
func (m mode) isBGP() bool { return m != inTop && m != inInterface && m != inIgnored }

// effect is what a command does to the tree.
type effect uint8

const (
	unknown effect = iota
	ignored
	sets        // one value, which replaces the last
	adds        // one value of many
	opens       // a mode
	opensNamed  // a mode, for the name that follows
	opensFamily // a mode, for the address family that follows
	defines     // a policy or a set
	controls    // the reading itself
)

// command is a node in the tree of a mode's keywords.
type command struct {
	phrase   string
	effect   effect
	mode     mode // that it opens
	keywords []string
	below    map[string]*command
}

// define adds the phrases of a list that commas divide.
func (c *command) define(e effect, m mode, list string) *command {
	for phrase := range strings.SplitSeq(list, ",") {
		at, keywords := c, strings.Fields(phrase)
		for _, k := range keywords {
			if at.below[k] == nil {
				if at.below == nil {
					at.below = map[string]*command{}
				}
				at.below[k], at.keywords = &command{}, append(at.keywords, k)
			}
			at = at.below[k]
		}
		at.phrase, at.effect, at.mode = strings.Join(keywords, " "), e, m
	}
	return c
}

func (c *command) with(e effect, list string) *command { return c.define(e, inIgnored, list) }

// find returns the longest command that a text starts with, or nil, and the rest of the text.
func (c *command) find(text string) (found *command, rest string) {
	for {
		var word string
		word, text = cutWord(text)
		next := c.below[word]
		if next == nil {
			next = c.below[spelled(word, c.keywords...)]
		}
		if c = next; c == nil {
			break
		} else if c.phrase != "" {
			found, rest = c, text
		}
	}
	if found == nil || found.effect == unknown {
		return nil, ""
	}
	return found, strings.TrimLeft(rest, blanks)
}

const (
	setHeaders = `prefix-set, as-path-set, community-set, large-community-set, extcommunity-set, rd-set, tag-set, as-set,
		esi-set, etag-set, mac-set, ospf-area-set`
	// otherSections ends a block where indentation does not.
	otherSections = `aaa, alias, arp, bfd, bmp, call-home, cdp, cef, class-map, clock, control-plane, controller, crypto, dhcp, domain, ethernet, evpn,
		explicit-path, flow, flowspec, fpd, grpc, hw-module, ipsla, ipv4, ipv6, key, l2vpn, lacp, line, lldp, logging, lpts, mpls, multicast-routing,
		netconf, netconf-yang, ntp, object-group, pce, performance-measurement, policy-map, ptp, radius-server, rcc, rsvp, sampler-map,
		router ospf, router ospfv3, router isis, router rip, router eigrp, router pim, router igmp, router mld, router hsrp, router vrrp, router lisp,
		router msdp,
		segment-routing, service, snmp-server, ssh, tacacs-server, taskgroup, tcp, telemetry, telnet, tftp, tpa, track, usergroup, username, vty-pool, xml`
	processSettings = `bgp router-id, bgp default local-preference, bgp enforce-first-as disable, bgp unsafe-ebgp-policy, bgp redistribute-internal,
		bgp bestpath origin-as use, bgp bestpath origin-as allow, bgp origin-as validation disable, bgp origin-as validation signal,
		default-information originate, default-metric`
	processOptions = `bfd, bgp auto-policy-soft-reset, bgp bestpath, bgp fast-external-fallover, bgp graceful-restart, bgp install, bgp label-delay, bgp log,
		bgp lpts-secure-binding, bgp maximum, bgp multipath, bgp origin-as validation time, bgp scan-time, bgp update-delay, bgp write-limit,
		label, label-allocation-mode, mvpn, nexthop, nsr, slow-peer, socket, timers, update limit, update in error-handling, update out logging,
		update out originator-loopcheck`
)

func newMode() *command { return new(command).with(sets, "apply-group, exclude-group") }

func newProcessMode() *command {
	return newMode().with(sets, processSettings).with(ignored, processOptions).
		define(opensFamily, inTable, "address-family").define(opensNamed, inNeighbor, "neighbor").
		with(opens, "mpls activate, segment-routing srv6")
}

// vocabulary holds the commands of each mode. In BGP's modes, any other is a doubt.
var vocabulary = [modes]*command{
	inTop: newMode().with(sets, "hostname, as-format, apply-template").with(opens, otherSections).with(unknown, "ipv4 address, ipv6 address").
		with(defines, "route-policy, policy-global, "+setHeaders).with(controls, "banner, group, end-group, template, end-template").
		define(opensNamed, inInterface, "interface").with(opens, "interface preconfigure").define(opensNamed, inVRF, "vrf").
		define(opens, inStatic, "router static").define(opensNamed, inBGP, "router bgp"),
	inInterface: newMode().with(sets, "vrf, shutdown").with(adds, "ipv4 address, ipv6 address").
		with(ignored, "description, ipv4, ipv6, arp, bfd, cdp, ethernet, flow, lacp, lldp, logging, mpls, ptp, service-policy"),
	inVRF: newMode().define(opensFamily, inVRFFamily, "address-family").with(sets, "rd").
		with(ignored, "description, vpn id, mode, fallback-vrf, mhost, remote-route-filtering, evpn-route-sync"),
	inVRFFamily: newMode().define(opens, inValues, "import route-target, export route-target").with(ignored, "maximum prefix").
		with(sets, "import route-policy, export route-policy, import from default-vrf, export to default-vrf, import from vrf, export to vrf"),
	inValues:       new(command),
	inStatic:       newMode().define(opensFamily, inStaticFamily, "address-family").define(opensNamed, inStaticVRF, "vrf").with(ignored, "maximum path"),
	inStaticVRF:    newMode().define(opensFamily, inStaticFamily, "address-family"),
	inStaticFamily: newMode(),
	inBGP: newProcessMode().define(opensNamed, inBGPVRF, "vrf").define(opensNamed, inNeighbor, "neighbor-group, session-group").
		define(opensNamed, inNeighborFamily, "af-group").define(opens, inValues, "bgp confederation peers").
		with(sets, `bgp cluster-id, bgp confederation identifier, bgp as-path-loopcheck, ibgp policy out enforce-modifications, graceful-maintenance activate,
			bgp graceful-maintenance activate`).
		with(opensNamed, "rpki server").with(adds, "rpki route").with(opens, "bmp, attribute-filter").
		with(ignored, "rpki datafile, transport, refresh-time, response-time, purge-time, bind-source"),
	inBGPVRF: newProcessMode().with(sets, "rd").with(ignored, "description"),
	inTable: newMode().with(adds, "network, aggregate-address, redistribute").
		with(sets, `as-path-loopcheck out disable, bgp client-to-client reflection, bgp origin-as validation enable, bgp origin-as validation disable,
			bgp origin-as validation signal, bgp bestpath origin-as use, bgp bestpath origin-as allow, default-martian-check disable`).
		with(ignored, `bgp dampening, allocate-label, additional-paths, advertise best-external, advertise local-labeled-route, advertise epe-bgp, bgp attribute-download, bgp import-delay,
			bgp label-delay, bgp scan-time, distance, domain-distinguisher, global-table-multicast, dynamic-med, label, label-security, maximum-paths, mvpn, nexthop, optimal-route-reflection, retain,
			rnh, route-target download, table-policy, update limit, update wait-install, weight reset-on-import, vrf all, locator, alloc mode`).
		with(opens, "segment-routing srv6"),
	inNeighbor: newMode().define(opensFamily, inNeighborFamily, "address-family").define(opens, inMaintenance, "graceful-maintenance").
		with(sets, `remote-as, remote-as-list, use neighbor-group, use session-group, description, shutdown, update-source, local address, local-as, enforce-first-as,
			cluster-id, dmz-link-bandwidth, ebgp-recv-extcommunity-dmz, ebgp-send-extcommunity-dmz, origin-as validation disable,
			bestpath origin-as allow, internal-vpn-client`).
		with(sets, sessionGuards).with(adds, capabilityGuards).
		with(ignored, `additional-paths, advertisement-interval, bfd, bmp-activate, dscp, egress-engineering, fast-fallover,
			graceful-restart, idle-watch-time, log, peer-node-sid, peer-set, precedence,
			receive-buffer-size, send-buffer-size, tcp, timers, update in error-handling, local-address-subnet`),
	inNeighborFamily: newMode().
		with(sets, `use af-group, route-policy, route-reflector-client, next-hop-self, next-hop-unchanged, send-community-ebgp, send-extended-community-ebgp,
			send-community-gshut-ebgp, remove-private-as, allowas-in, as-override, default-originate, weight, site-of-origin, cluster-id,
			capability orf, orf route-policy, long-lived-graceful-restart, origin-as validation disable, bestpath origin-as allow, import`).
		with(sets, familyGuards).
		with(ignored, `accept-own, additional-paths, advertise best-external, advertise local-labeled-route, aigp, encapsulation-type, multipath, optimal-route-reflection,
			enforce-multiple-labels, send-multicast-attributes, signalling, slow-peer, soft-reconfiguration, validation, update out originator-loopcheck`).with(unknown, "aigp send").with(adds, "advertise"),
	inMaintenance: newMode().with(sets, "activate").with(ignored, "as-prepends, local-preference, bandwidth-aware"),
	inIgnored:     new(command),
}

// These find the statements that have lost their section: those that only BGP and VRFs have, those that
// other sections have too or that edit the configuration, and those of an interface.
var (
	ownStatements = new(command).with(sets, `remote-as, neighbor-group, af-group, session-group, aggregate-address, route-reflector-client,
		next-hop-self, send-community-ebgp, import route-target, export route-target, apply-group-append, apply-group-remove`)
	sharedStatements = new(command).with(sets, `neighbor, use, network, redistribute, default-originate, route-policy, bgp, ibgp, import, export,
		load, replace, rollback, abort`)
	addressStatements = new(command).with(sets, "ipv4 address, ipv6 address")
)

// The families that hold unicast routes, by route.Family.
var (
	unicast = [...]string{"ipv4 unicast", "ipv6 unicast"}
	labeled = [...]string{"ipv4 labeled-unicast", "ipv6 labeled-unicast"}
	vpn     = [...]string{"vpnv4 unicast", "vpnv6 unicast"}
)

const evpn = "l2vpn evpn"

// cutFamily reads an address family.
func cutFamily(text string) (family, rest string, ok bool) {
	word, text := cutWord(text)
	afi := spelled(word, "ipv4", "ipv6", "vpnv4", "vpnv6", "l2vpn", "link-state")
	word, rest = cutWord(text)
	safi := spelled(word, "unicast", "labeled-unicast", "multicast", "flowspec", "evpn", "vpls-vpws", "mspw", "link-state", "mdt", "mvpn",
		"rt-filter", "sr-policy", "tunnel")
	if word == "" && slices.Contains([]string{"ipv4", "ipv6", "vpnv4", "vpnv6"}, afi) {
		safi = "unicast"
	}
	return afi + " " + safi, strings.TrimLeft(rest, blanks), afi != "" && safi != ""
}

package classic

// This file accounts for the global lines that are not modelled: commands that are not known, and scripts.

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// unknownGlobal takes a line that is neither modelled nor harmless by name. A well-formed command becomes an assumption.
// Anything else may be the remainder of the statement above it: "le 32" changes what a prefix list permits.
func (c *config) unknownGlobal(l *line, afterBreak bool) {
	keywords, wellFormed := lower.Keywords(l.text)
	wellFormed = wellFormed || l.text == "no" // it undoes nothing
	wrapped := !afterBreak && lower.MayBeWrapped(l.pos)
	switch aboveIsIgnored := c.mode != nil && c.mode.unknown == nil; {
	case wrapped && aboveIsIgnored && !strings.Contains(lower.Above(l.pos), " address "):
		// It is the rest of a description or a key, or else a command that is not known.
		c.notes().Assume(l.pos, "a wrapped line")
		return
	case wrapped:
		c.brokenBy(l, "may be the rest of the line above")
	case !wellFormed || c.indented && l.indent > 0:
		c.brokenBy(l, "is no command")
	default:
		c.notes().Assume(l.pos, keywords)
	}
	c.mode = ignored()
}

func (c *config) notes() lower.Notes { return lower.Notes{Device: c.device} }

var (
	// runsCommands are the statements, in any mode, that hold commands for the router to run later.
	runsCommands = phrasesOf(`action, cli, schedule`)
	// runsUnseen are those that run a program which the file does not show.
	runsUnseen = phrasesOf(`event manager policy, action bash, scripting tcl init, boot network, boot host`)
	// replacesAll are those that load another configuration.
	replacesAll = phrasesOf(`configure replace, config replace, conf replace, rollback`)

	editsBGP = source.Pattern(`(?i)\b(rou\w* b(gp?)? \d|route-m\w* \S|ip(v6)? (pref[\w-]*|as-p\w*|\w*-?community-l\w*|policy-l\w*) |` +
		`conf\w* repl|rollback |cop\w* \S+ (system:)?run|vrf (def|con|ins)\w* |ip vrf )|command "?(no )?\$`)
	editsStatics    = source.Pattern(`(?i)\bip(v6)? route `)
	editsAddresses  = source.Pattern(`(?i)\bip(v6)? add\w* `)
	editsAccessList = source.Pattern(`(?i)\baccess-l\w* (?:(?:standard|extended) )?([^\s"';]+)`)
	// onlyLooks finds a command that changes no configuration, up to where the next one may start.
	onlyLooks = source.Pattern(`(?i)\b(sh|sho|show|clear|debug|undebug|syslog (priority \S+ )?msg|puts|cli alias) "?[^;"'\\]*`)
)

// noteScript looks at a statement that may be part of an applet, a job or an event handler.
func (c *config) noteScript(l *line) {
	switch {
	case replacesAll.start(l) && l.indent == 0:
		c.brokenBy(l, "loads a configuration that is not here")
	case runsUnseen.start(l):
		c.notes().Assume(l.pos, strings.Join(strings.Fields(strings.ToLower(l.text))[:2], " "))
	}
	if runsCommands.start(l) {
		c.scriptLine(l)
	}
}

// scriptLine allows for what a line of a script does to routing. A proof is to hold whenever the script runs.
func (c *config) scriptLine(l *line) {
	text := onlyLooks().ReplaceAllString(l.text, "")
	if editsBGP().MatchString(text) {
		c.brokenBy(l, "edits routing while the router runs")
	}
	if editsStatics().MatchString(text) {
		c.madeStatics = c.madeStatics.Or(l.pos)
	}
	if editsAddresses().MatchString(text) {
		c.leased = c.leased.Or(l.pos)
	}
	for _, found := range editsAccessList().FindAllStringSubmatch(text, -1) {
		c.scripted = append(c.scripted, option{name: found[1], pos: l.pos})
	}
}

// doubtScriptedLists marks the access lists that scripts edit, which matters only where BGP uses one.
func (c *config) doubtScriptedLists() {
	for _, edit := range c.scripted {
		for _, kind := range []ListKind{AccessList, AccessList6} {
			name := listName{kind, edit.name}
			c.lists[name] = cmp.Or(c.lists[name], &list{pos: edit.pos})
			c.lists[name].unread = append(c.lists[name].unread, edit.pos)
		}
	}
}

// resequence reads IOS's "ip access-list resequence NAME START STEP" and NX-OS's "resequence ip access-list NAME START STEP".
// The order of the entries stays, but later lines are placed among the new numbers.
func (c *config) resequence(l *line) bool {
	ahead := *l
	leading := ahead.take("resequence")
	version := ahead.takeOne("ip", "ipv6")
	if version == "" || !ahead.take("access-list") || !leading && !ahead.take("resequence") {
		if leading {
			c.brokenBy(l, "is not understood")
		}
		return leading
	}
	s := c.lists[listName{[...]ListKind{AccessList, AccessList6}[familyOf(version)], ahead.word()}]
	numbers := readAll(&ahead, parseNumber)
	switch {
	case s == nil:
	case len(numbers) != 2 || !ahead.done() || l.no:
		s.unread = append(s.unread, l.pos)
	default:
		old := slices.Compact(slices.Sorted(slices.Values(s.seqs)))
		s.lastSeq = 0
		for i, seq := range s.seqs {
			place, _ := slices.BinarySearch(old, seq)
			s.seqs[i] = numbers[0] + uint32(place)*numbers[1]
			s.lastSeq = max(s.lastSeq, s.seqs[i])
		}
	}
	return true
}

// moreHarmless adds to irrelevantGlobal the commands of switches, access servers and voice gateways.
// None of them is short for another, so they take no part in spelling abbreviations out.
var moreHarmless = phrasesOf(`
	authentication, access-session, mab, eap, epm, auto qos, autoconf, device, device-sensor, device-classifier, identity, mka, macsec,
	stack-mac, stack-power, stackwise, hw-switch, sdm, setup, shell, smart, vstack, vmps, mvr, mvrp, gvrp, rep, l2, lst, pagp, define,
	energywise, nmsp, wireless, wlan, ap, dot11, cellular, modem, modemcap, async-bootp, dialer, ppp, pppoe, vpdn-group, virtual-profile,
	virtual-template, frame-relay, atm, x25, bridge, clns, dlsw, sip-ua, sccp, ccm-manager, telephony-service, ephone, ephone-dn, gateway,
	dspfarm, num-exp, call-manager-fallback, webvpn, utd, sdwan, ivr, trunk, otv, fcoe, vsan, zoneset, fcdomain, fcns, device-alias,
	itd, smart-channel, catena, nbm, netflow, nxsdk, grpc, gnxi, gnmi-yang, yang-interfaces, remote-management, guestshell, bash,
	boot-order, bootflash, buffers, transport, tls, ssl, certificate, pki, keychain, key-chain, ldap, ldap-server, kerberos, user, userpassphrase,
	radius-proxy, banner-exec, hostname-lookup, location, logo, locator-led, led, fan, temperature, sync, synce, frequency, gnss, time-zone,
	schedule, kron, event-history, trace, tracing, tech-support, core, watchdog, reload, restart, redundancy-mode, issu, software, patch-panel,
	mac-address-table, mac-address, link, link-state, lane, breakout, forwarding, load-balance, ecmp, tunnel, nve, vni-map, tacacs-proxy,
	policer, shape, wrr-queue, mlsqos, network-qos, priority-queue, queue, congestion-control, buffer-boost, dcbx, sampler-map,
	mirror, span, erspan, recirc, hsrp, standby, glbp, fex-group, cloud, cvp, connectivity, l1, ip-sla, sla, ipx, appletalk, decnet,
	ip accounting-list, ip accounting-threshold, ip address-pool, ip alias, ip bootps, ip cache, ip camera, ip casa, ip directed-broadcast,
	ip director, ip dhcp-client, ip dhcp-server, ip domain-round-robin, ip drp, ip fast, ip flow, ip general-prefix, ip helper-address,
	ip host-routing, ip identd, ip ldap, ip mfib, ip mobile, ip name, ip pgm, ip port-map, ip reflexive-list, ip rgmp, ip sap, ip sdee,
	ip sftp, ip software, ip source, ip source-interface, ip sticky-arp, ip trigger-authentication, ip urlfilter, ip verify, ip virtual-reassembly,
	ip fragment, ip icmp-errors, ip logging, ip ping, ip traceroute, ip access-group, ip access-list match-local-traffic, ip routing-table,
	ipv6 flow, ipv6 flow-export, ipv6 general-prefix, ipv6 inspect, ipv6 mfib, ipv6 mroute, ipv6 nat, ipv6 port-map, ipv6 routing, ipv6 snooping,
	ipv6 source-guard, ipv6 traffic, ipv6 verify, ipv6 virtual-router, ipv6 virtual-reassembly, ipv6 wccp, ipv6 access-class, ipv6 flowset,
	ipv6 destination-guard, ipv6 fragment, ipv6 software, ipv6 load-sharing, ipv6 mobile, ipv6 radius, ipv6 tacacs,
	mgmt, northbound, thread, event-loop, pseudowire-mode, srv6, nhrp, pathd, ldp, pim, sharp, ptm-enable, service-template, watchfrr`)

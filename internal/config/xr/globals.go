package xr

import (
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
)

// harmlessGlobals are the commands of the top level, besides otherSections, that have no bearing on BGP.
// They take no part in spelling abbreviations out.
var harmlessGlobals = new(command).with(ignored, `accounting, address-pool, ancp, app-hosting, appmgr, apply-macsec, attestation, bundle, cem, cfs, cli, cinetd,
	configuration, coredump, customer, diameter, dot1x, dynamic-template, eap, environment, error-disable, esmc, exception, fabric, fault, frequency, ftp,
	generic-interface-list, gnss-receiver, health, healthcheck, host, http, icmp, icpe, install, ip domain, ip name-server, isolation, l2tp-class, lawful-intercept,
	license, linux, locale, location, mac, macsec, macsec-policy, mirror, monitor, monitor-session, nsr, nv, nve, oor, optics, pbr, performance-mgmt, platform,
	pool, port, power, power-mgmt, pppoe, priority-flow-control, process, profile, qos, radius, rcp, redundancy, router amt, router convergence, sdr, sftp,
	snmp, spanning-tree, srlg, statistics, subscriber, tacacs, terminal, tftp-fs, udp, version, virtual-service, vpdn, vty, watchdog, xr-sw,
	building configuration..., current configuration, end-class-map, end-policy-map, event manager environment, event manager directory`)

// unknownGlobal takes a line of the top level that is in no table, and reports whether it must be doubted.
// A well-formed command becomes an assumption. Anything else may be a part of the statement above it.
func (p *parser) unknownGlobal(text string) (doubted bool) {
	if startsWith(text, harmlessGlobals) {
		return false
	}
	keywords, wellFormed := lower.Keywords(text)
	switch wrapped := lower.MayBeWrapped(p.pos()); {
	case wrapped && strings.Contains(lower.Above(p.pos()), "description "):
		keywords = "a wrapped line"
	case wrapped || !wellFormed:
		return true
	}
	lower.Notes{Device: p.device}.Assume(p.pos(), keywords)
	return false
}

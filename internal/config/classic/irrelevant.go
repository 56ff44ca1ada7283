package classic

// The statements that are known to have no bearing on which unicast routes BGP
// accepts, changes or sends. Choosing among routes is one such thing: a proof
// covers every choice. So are timers and limits that only take a session down.

// blocks are global statements that open a mode of their own.
var blocks = phrasesOf(`
	router, line, class-map, policy-map, crypto, key, control-plane, bfd, mpls, segment-routing, pbr-map, nexthop-group,
	l2vpn, vlan, track, controller, redundancy, archive, call-home, flow, ip sla, ip dhcp, ipv6 dhcp, object-group,
	aaa, event, voice, dial-peer, mac, template, bfd-template, bridge-domain, pseudowire-class, parameter-map, zone,
	zone-pair, table-map, ipv6 router, rpki, transceiver, telemetry, virtual-service, app-hosting, time-range,
	ip explicit-path, tacacs, radius, spanning-tree, monitor, pseudowire, affinity-map,
	management, daemon, mlag, event-handler, event-monitor, application, ip security, stun, dhcp, traffic-policies, tap,
	maintenance, cvx, patch, mcs, role, address locking, link tracking, ptp, sflow, ip hardware, dynamic prefix-list,
	vdc, vpc, evpn, fex, port-profile, nv, hardware, callhome, onep, ngoam, match-list,
	group, l2tp-class, bba-group, stackwise-virtual, et-analytics, avc, performance, l2-protocol, tunnel-ribs, vmtracer, param-list`)

// onlyGlobal are those of blocks that no mode has a statement like.
var onlyGlobal = phrasesOf(`
	router, line, class-map, policy-map, control-plane, management, daemon, mlag configuration, vpc domain, stun, controller,
	application traffic, redundancy, call-home, ip security, event-handler, object-group, key chain`)

// foreignStatements are those that other features' blocks share with BGP and route-maps.
var foreignStatements = phrasesOf(`network, redistribute, neighbor, address-family, aggregate-address, match, set, vrf, permit, deny, call, host, ip address`)

var irrelevantGlobal = phrasesOf(`
	version, frr, service, log, logging, debug, agentx, enable, password, username, boot, boot-start-marker,
	boot-end-marker, clock, ntp, multilink, snmp-server, snmp, license, platform, diagnostic, memory, memory-size,
	login, subscriber, cdp, lldp, vtp, alias, scheduler, exception, errdisable, system, switch, hw-module, card,
	mmi, cts, dot1x, gatekeeper, mgcp, tacacs-server, radius-server, privilege, security, parser, file, prompt,
	banner, netconf, netconf-yang, restconf, iox, power, mls, qos, arp, udld, vpdn, isdn, ethernet, cns, wsma, pnp,
	process, processes, resource, secure, kron, rmon, sampler, device-tracking, port-channel, lacp, fhrp, macro,
	network-clock, voice-card, esmc, ipc, facility-alarm, upgrade, warm-reboot, config-register, domain, domainname,
	zebra, fpm, router-id, allow-reserved-ranges, allow-external-route-update, evpn, vrrp, terminal, configure, conf,
	write, do, building configuration..., current configuration, using, show, route-map delay-timer,
	bgp route-map delay-timer, bgp update-delay, bgp graceful-restart, bgp send-extra-data, bgp no-rib, bgp snmp,
	bgp input-queue-limit, bgp output-queue-limit, bgp session-dscp, bgp suppress-fib-pending, dump, access-class,
	ip cef, ip domain, ip domain-name, ip domain-lookup, ip domain-list, ip name-server, ip host, ip icmp, ip tcp, ip ssh,
	ip scp, ip http, ip ftp, ip tftp, ip forward-protocol, ip forwarding, ip routing, ip classless, ip subnet-zero,
	ip source-route, ip nat, ip nht, ip protocol, ip multicast-routing, ip multicast, ip pim, ip igmp, ip msdp, ip mroute,
	ip flow-export, ip flow-cache, ip flow-top-talkers, ip radius, ip tacacs, ip bootp, ip finger, ip gratuitous-arps,
	ip arp, ip audit, ip auth-proxy, ip admission, ip inspect, ip ips, ip local, ip default-gateway, ip default-network,
	ip ospf, ip rcmd, ip dns, ip device, ip options, ip nbar, ip wccp, ip rsvp, ip telnet, ip import-table, ip table,
	ip router-id, ip route static, ip route profile, ip prefix-list sequence-number, ip access-list logging,
	ip access-list log-update, ip access-list persistent, ip access-list helper, access-list compiled, access-list rate-limit,
	ipv6 cef, ipv6 unicast-routing, ipv6 forwarding, ipv6 nht, ipv6 protocol, ipv6 multicast-routing, ipv6 multicast,
	ipv6 pim, ipv6 mld, ipv6 nd, ipv6 source-route, ipv6 icmp, ipv6 host, ipv6 neighbor, ipv6 ospf, ipv6 hop-limit,
	ipv6 router-id, ipv6 local, ipv6 route static, ipv6 prefix-list sequence-number,
	agent, dns, queue-monitor, load-interval, switchport, vxlan, sync-e, storm-control, priority-flow-control, ip virtual-router,
	ip address virtual, ipv6 address virtual, ip load-sharing, ip domain, ip dhcp, ip proxy, ipv6 hardware, ipv6 ioam, ip tacacs, environment, poe,
	feature, feature-set, install, copp, icam, cli, fabric, ssh, cfs, ip adjacency, ipv6 adjacency, ip auto-discard,
	ipv6 switch-packets, ip tcp, nxapi, clock, xml, slot, port, rule, route-map pbr-statistics, ip amt, ip port,
	dialer-list, mac-list, route-tag, ip bgp fast-external-fallover, ip spd, ipv6 spd, call rsvp-sync, call admission, tftp-server, chat-script,
	module, menu, cable, network-policy, network-clock-select, network-clock-participate`)

var irrelevantInBGP = phrasesOf(`
	bgp log-neighbor-changes, bgp bestpath, bgp deterministic-med, bgp always-compare-med, bgp graceful-restart,
	bgp graceful-restart-disable, bgp long-lived-graceful-restart, bgp dampening, bgp additional-paths,
	bgp fast-external-failover, bgp fast-external-fallover, bgp fast-convergence, bgp scan-time, bgp nexthop,
	bgp update-delay, bgp listen limit, bgp network import-check, bgp default show-hostname,
	bgp default show-nexthop-hostname, bgp default subgroup-pkt-queue-max, bgp default route-target,
	bgp default software-version-capability, bgp default dynamic-capability,
	 bgp default ipv6-nexthop, bgp conditional-advertisement, bgp disable-ebgp-connected-route-check,
	bgp hard-administrative-reset, bgp suppress-duplicates, bgp suppress-fib-pending, bgp reject-as-sets,
	bgp minimum-holdtime, bgp tcp-keepalive, bgp route-map delay-timer, bgp retain, bgp labeled-unicast, bgp transport,
	bgp regexp, bgp soft-reconfig-backup, bgp slow-peer, bgp refresh, bgp sso, bgp ha-mode, bgp dmzlink-bw,
	bgp aggregate-timer, bgp recursion, bgp advertise-best-external, bgp update-group, bgp consistency-checker,
	bgp dynamic-med-interval, bgp upgrade-cli, bgp enhanced-error, bgp import, bgp nopeerup-delay, bgp route-map priority,
	timers, maximum-paths, distance, table-map, coalesce-time, update-delay, read-quanta, write-quanta, snmp,
	use-underlays-nexthop-weight, rfp, sid, label, mpls bgp, bgp allow-martian-nexthop, bgp lu-uses-explicit-null,
	bgp ipv6-auto-ra,
	bgp advertise-inactive, bgp convergence, bgp host-routes, bgp auto-local-addr, bgp peer-mac-resolution-timeout, bgp fec,
	bgp aspath-cmp-include-nexthop, bgp control-plane-filter, bgp route install-map, bgp next-hop address-family,
	bgp graceful-restart-helper, bgp bfd, bgp event-history, bgp reconnect-interval, bgp neighbor-down, bgp flush-routes,
	bgp wait-igp-convergence, bgp export-gateway-ip, bgp allocate-label, bgp allocate-index, bgp disable-policy-batching,
	bgp advertise l2vpn, bgp dynamic-med-interval, bgp router-mac, bgp dampen-igp-metric, bgp prefix-priority, bgp nexthop-resolution,
	bgp trace, bgp route-map-cache, bgp monitoring, bgp aggregate-route community inheritance, bgp default inter-as-hybrid, bgp mpls-local-label`)

// irrelevantWhereNested are those of EOS that have no "bgp" before them.
var irrelevantWhereNested = phrasesOf(`
	graceful-restart, graceful-restart-helper, update, ucmp, next-hop resolution, dynamic peer, monitoring, evpn multicast, description,
	ip access-group, ipv6 access-group, next-hop 6pe`)

// otherFamilyStatements are those of the blocks for VPNs and other families.
var otherFamilyStatements = phrasesOf(`rd, route-target, redistribute, network, aggregate-address`)

// stationStatements are those of the blocks for BMP and segment routing.
var stationStatements = phrasesOf(`
	address, activate, shutdown, description, update-source, initial-delay, failure-retry-delay, flapping-delay, stats-reporting-period,
	set ip dscp, locator`)

// makesStatics are statements, in any mode, that add static routes when the router runs.
var makesStatics = phrasesOf(`reverse-route, set reverse-route, route set, route accept, prefix-delegation, ipv6 dhcp relay, ppp ipcp route, ip default-network`)

// sessionOptions are the options of a neighbor that no address family has, besides those that neighborSyntax marks.
var sessionOptions = phrasesOf(`
	remote-as, description, update-source, ebgp-multihop, interface, password, timers, advertisement-interval, bfd,
	ttl-security, passive, port, tcp-mss, disable-connected-check, capability dynamic, capability extended-nexthop,
	graceful-restart, graceful-restart-helper, graceful-restart-disable`)

// subModes open a block in "router bgp" that is not about unicast routes.
var subModes = phrasesOf(`vnc defaults, vnc nve-group, vnc l2-group, vnc advertise-un-method, vrf-policy, bmp, segment-routing, vlan, vlan-aware-bundle, vpws, session tracker, monitoring station, route-distinguisher`)

var irrelevantForNeighbor = phrasesOf(`
	password, timers, advertisement-interval, soft-reconfiguration, bfd, fall-over, ttl-security, passive, port, version,
	transport, tcp-mss, disable-connected-check, enforce-multihop, dont-capability-negotiate, override-capability,
	strict-capability-match, capability dynamic, capability extended-nexthop, capability software-version, capability fqdn,
	capability link-local, extended-optional-parameters, graceful-restart, graceful-restart-helper,
	graceful-restart-disable, ha-mode, maximum-prefix, addpath-tx-all-paths, addpath-tx-bestpath-per-as,
	addpath-tx-best-selected, addpath-rx-paths-limit, disable-addpath-rx, additional-paths, advertise additional-paths,
	advertise best-external, advertise diverse-path, log-neighbor-changes, slow-peer, send-label, ao,
	disable-link-bw-encoding-ieee, bmp-activate, ip-transparent, dampening, next-hop-local unchanged,
	nexthop-local unchanged,
	maximum-routes, maximum-accepted-routes, ttl, rib-in, session tracker, idle-restart-timer, out-delay, monitoring, auto-local-addr,
	local-v4-addr, local-v6-addr, next-hop-v6-addr, next-hop address-family, low-memory, dscp, dynamic-capability, capability suppress,
	capability additional-paths, maximum-peers, affinity-group, next-hop-third-party, bmp-activate-server, advertise local-labeled-route,
	next-hop resolution, advertise-gw-ip, accept-route-legacy-rt`)

var irrelevantSets = phrasesOf(`
	src, distance, table, label-index, sr-te, ipv4 vpn, ipv6 vpn, l3vpn, evpn, atomic-aggregate, aggregator, aigp-metric,
	dampening, traffic-index, automatic-tag, level, mpls-label, interface, default interface, ip default, ipv6 default,
	ip precedence, ip qos-group, ip tos, ip df, ipv6 precedence, vrf, ip vrf, global, forwarding-address, min-metric,
	max-metric, ipv6 next-hop prefer-global, ipv6 next-hop local, metric-type type-1, metric-type type-2,
	metric-type external, ip next-hop verify-availability, ip next-hop recursive, path-selection, bgp bestpath, nssa-only,
	isis, segment-index, nexthop-group, ip next-hop load-share, ip next-hop force-order, ip next-hop drop-on-fail,
	ip dscp, ip global, next-hop resolution`)

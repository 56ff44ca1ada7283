package bench

import (
	"bufio"
	"fmt"
	"iter"
	"net/netip"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// lines writes lines and counts them. Flush reports any error.
type lines struct {
	*bufio.Writer
	count int
}

func (l *lines) add(text string) {
	_, _ = l.WriteString(text + "\n")
	l.count += strings.Count(text, "\n") + 1
}

type peer struct {
	address netip.Addr
	as      int
	filter  string
	family  route.Family
}

// syntax is a way to write a router with an import filter for each peer.
type syntax struct {
	name string
	open func(*lines, []peer)
	// filter writes each entry on the line that is next when it is drawn.
	filter func(*lines, peer, iter.Seq2[int, entry])
	close  string
}

var syntaxes = []syntax{
	{name: "frr", open: frrSessions, filter: frrPrefixList, close: "end"},
	{name: "junos-route-filter", open: junosSessions, filter: junosRouteFilters, close: "}"},
	{name: "junos-prefix-list", open: junosSessions, filter: junosPrefixList, close: "}"},
}

func frrSessions(out *lines, peers []peer) {
	out.add("frr version 10.2\nfrr defaults traditional\nhostname edge\nrouter bgp 64500\n no bgp default ipv4-unicast")
	for _, p := range peers {
		out.add(fmt.Sprintf(" neighbor %s remote-as %d", p.address, p.as))
	}
	out.add([...]string{route.IPv4: " address-family ipv4 unicast", route.IPv6: " address-family ipv6 unicast"}[peers[0].family])
	for _, p := range peers {
		out.add(fmt.Sprintf("  neighbor %[1]s activate\n  neighbor %[1]s route-map %s in", p.address, p.filter))
	}
	out.add(" exit-address-family\nexit")
}

func frrPrefixList(out *lines, p peer, entries iter.Seq2[int, entry]) {
	ip := [...]string{route.IPv4: "ip", route.IPv6: "ipv6"}[p.family]
	for i, e := range entries {
		text := fmt.Sprintf("%s prefix-list %s seq %d permit %s", ip, p.filter, 5*(i+1), e.prefix)
		if e.upTo > e.prefix.Bits() {
			text += fmt.Sprintf(" le %d", e.upTo)
		}
		out.add(text)
	}
	out.add(fmt.Sprintf("route-map %[1]s permit 10\n match %s address prefix-list %[1]s\nexit", p.filter, ip))
}

func junosSessions(out *lines, peers []peer) {
	out.add("system {\n    host-name edge;\n}\nrouting-options {\n    autonomous-system 64500;\n}")
	out.add("protocols {\n    bgp {\n        group peers {\n            type external;")
	for _, p := range peers {
		out.add(fmt.Sprintf("            neighbor %s { peer-as %d; import %s; }", p.address, p.as, p.filter))
	}
	out.add("        }\n    }\n}\npolicy-options {")
}

func junosPolicy(out *lines, p peer, from func()) {
	out.add("    policy-statement " + p.filter + " {\n        term registered {\n            from {")
	from()
	out.add("            }\n            then accept;\n        }\n        then reject;\n    }")
}

func junosRouteFilters(out *lines, p peer, entries iter.Seq2[int, entry]) {
	junosPolicy(out, p, func() {
		for _, e := range entries {
			match := "exact"
			if e.upTo > e.prefix.Bits() {
				match = fmt.Sprintf("upto /%d", e.upTo)
			}
			out.add(fmt.Sprintf("                route-filter %s %s;", e.prefix, match))
		}
	})
}

// junosPrefixList leaves out the entries' lengths, for which such a list has no place.
func junosPrefixList(out *lines, p peer, entries iter.Seq2[int, entry]) {
	out.add("    prefix-list " + p.filter + " {")
	for _, e := range entries {
		out.add(fmt.Sprintf("        %s;", e.prefix))
	}
	out.add("    }")
	junosPolicy(out, p, func() { out.add("                prefix-list-filter " + p.filter + " orlonger;") })
}

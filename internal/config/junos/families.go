package junos

import (
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// families is what one level's family statements say of the unicast families.
type families [len(route.Families)]struct {
	active, loops *node
	stray         *rm.Doubt
}

var (
	inertFamilyOptions = setOf(`accepted-prefix-limit add-path aggregate-label aigp damping defer-initial-multipath-build
		delay-route-advertisements entropy-label explicit-null extended-nexthop extended-nexthop-color extended-nexthop-tunnel graceful-restart
		local-ipv4-address loops nexthop-resolution no-install no-validate output-queue-priority per-group-label per-prefix-label prefix-limit
		protection resolve-vpn rib rib-group route-refresh-priority secondary-independent-resolution topology traffic-statistics
		withdraw-priority`)
	otherSubfamilies = setOf("multicast flow segment-routing-te transport")
)

// readFamilies reads a level's family statements, which together replace those of the levels above.
func (b *bgp) readFamilies(n *node) *families {
	if b.families[n] != nil {
		return b.families[n]
	}
	read := &families{}
	b.families[n] = read
	for name := range n.children() {
		if family(name) == nil && name.word != "inet-srte" && name.word != "inet6-srte" {
			d := b.notUnderstood(n)
			read[route.IPv4].stray, read[route.IPv6].stray = d, d
		}
	}
	for _, f := range route.Families {
		into, stanza := &read[f], n.get(familyNames[f])
		if stanza != nil && stanza.empty() {
			into.stray = b.notUnderstood(n)
		}
		for sub := range stanza.children() {
			switch {
			case otherSubfamilies[sub.word], sub.word == "labeled-unicast" && sub.has("rib"):
			case sub.word == "unicast", sub.word == "any", sub.word == "labeled-unicast":
				into.active, into.loops = sub, later(into.loops, sub.get("loops"))
				for option := range sub.children() {
					if !inertFamilyOptions[option.word] {
						into.stray = b.notUnderstood(option)
					}
				}
			default:
				into.stray = b.notUnderstood(sub)
			}
		}
	}
	return read
}

package classic

import "sync"

// vocabulary holds the grammar of each mode, for one branch. Besides the keywords that
// the parser reads, it has the router's others that begin alike, as far as they are known.
type vocabulary struct {
	global, bgp, peer, routeMap, iface, vrf, entry *grammar
}

var vocabularies = [...]func() *vocabulary{IOS: vocabularyOf(IOS), FRR: vocabularyOf(FRR), EOS: vocabularyOf(EOS), NXOS: vocabularyOf(NXOS)}

func vocabularyOf(s Syntax) func() *vocabulary {
	return sync.OnceValue(func() *vocabulary {
		of := func(text string) *grammar { return new(grammar).add(text, s) }
		v := &vocabulary{
			global:   of(globalWords).addRivals("", blocks, irrelevantGlobal),
			bgp:      of(bgpWords).addRivals("", irrelevantInBGP),
			peer:     of(peerWords).addRivals("", irrelevantForNeighbor),
			routeMap: of(routeMapWords).addRivals("set", irrelevantSets),
			iface:    of(interfaceWords),
			vrf:      of(vrfWords),
			entry:    of(entryWords),
		}
		if s != NXOS {
			v.bgp.keywords["neighbor"].next.other = v.peer
		}
		return v
	})
}

const globalWords = `
hostname _
interface _
router bgp _ vrf|view|as-notation
router ospf|ospfv3|ospf6|isis|rip|eigrp|bfd
e: router general
route-map _ permit|deny
ip|ipv6 prefix-list _ seq _ permit|deny ... ge= le= eq= any!
ip|ipv6 prefix-list _ permit|deny ... ge= le= eq= any!
ip|ipv6 prefix-list _ description
ip|ipv6 route vrf _ ... tag= name= track= permanent global
ip|ipv6 route _ ... tag= name= track= permanent global vrf= nexthop-vrf=
ip|bgp as-path access-list _ seq _ permit|deny
ip|bgp as-path access-list _ permit|deny
e: ip as-path regex-mode asn|string
f: bgp community! alias
ip|bgp community-list|large-community-list|extcommunity-list standard|expanded _ seq _ permit|deny
ip|bgp community-list|large-community-list|extcommunity-list standard|expanded _ permit|deny
ip|bgp community-list|large-community-list|extcommunity-list _ permit|deny
e: ip community-list|large-community-list|extcommunity-list regexp _ permit|deny
ip|ipv6 access-list standard|extended _
ip|ipv6 access-list _
access-list _ permit|deny ... ip any host exact-match log log-input
access-list _ seq _ permit|deny ... ip any host exact-match
access-list _ remark
i: ip bgp-community new-format
i: ip vrf _
i: ip policy-list _ permit|deny
i: vrf definition _
f: vrf|vni _
e: vrf instance|definition _
n: vrf context _
n: switchname _
e: peer-filter _
ien: banner motd|login|exec|incoming
`

const bgpWords = `
neighbor _
e: default|route
e: neighbor default! send-community
e: neighbor interface! _ peer-group _ remote-as|peer-filter
n: neighbor _ remote-as
address-family ipv4|ipv6 unicast|multicast vrf _
address-family ipv4|ipv6 vrf _
address-family ipv4|ipv6 labeled-unicast|flowspec|mvpn
f: address-family ipv4|ipv6 vpn
in: address-family vpnv4|vpnv6 unicast|multicast
ifn: address-family l2vpn evpn
e: address-family evpn|vpn-ipv4|vpn-ipv6
network _ ... mask= route-map= backdoor
aggregate-address _ ... as-set summary-only attribute-map= suppress-map= advertise-map= route-map= origin= as-confed-set
redistribute static|ospf|ospfv3|isis|rip|eigrp|bgp ... route-map= metric= match subnets
ife: redistribute connected ... route-map= metric= subnets
f: redistribute kernel ... route-map= metric=
n: redistribute direct ... route-map=
default-information originate
default-metric _
i: auto-summary|synchronization|distribute-list
in: template peer-policy|peer-session _
n: template peer _
en: vrf _
en: router-id _
en: shutdown
bgp router-id|cluster-id|shutdown|enforce-first-as|graceful-shutdown|redistribute-internal
bgp confederation identifier|peers
bgp default ipv4-unicast|ipv6-unicast|local-preference
bgp listen range _ peer-group _
bgp client-to-client reflection
i: bgp asnotation dot
i: bgp maxas-limit|safe-ebgp-policy|suppress-inactive
f: bgp ebgp-requires-policy|max-med
f: bgp route-reflector allow-outbound-policy
e: bgp missing-policy direction in|out action permit|deny|deny-in-out
n: cluster-id|log-neighbor-changes|bestpath|maxas-limit|enforce-first-as|graceful-restart|advertise
f: advertise ipv4|ipv6 unicast route-map _
f: advertise-all-vni
f: bgp as-path|community-list|large-community-list|extcommunity-list
n: confederation identifier|peers
n: client-to-client reflection
f: import vrf route-map! _
f: import vrf _
f: import|export vpn
f: rt|rd|route-map vpn import|export|both
f: route-target import|export|both
e: route-target import|export|both evpn|vpn-ipv4|vpn-ipv6 route-map _
`

const peerWords = `
remote-as _
f: remote-as internal|external
description|update-source|ebgp-multihop|activate|shutdown|weight|as-override|route-reflector-client|next-hop-unchanged|unsuppress-map
ife: peer-group
e: peer group
route-map|prefix-list|filter-list _ in|out
if: distribute-list _ in|out
ifn: soo
allowas-in ... origin
ien: remove-private-as ... all replace-as
f: remove-private-AS ... all replace-AS
next-hop-self ... all force
send-community ... standard extended large both all
default-originate ... route-map= always
local-as _ ... no-prepend replace-as dual-as
in: inherit peer-policy|peer-session _
n: inherit peer _
ifn: advertise-map _ exist-map|non-exist-map _
n: default
n: disable-peer-as-check
n: address-family ipv4|ipv6|vpnv4|vpnv6 unicast|multicast
n: address-family l2vpn evpn
f: interface v6only|peer-group|remote-as
f: attribute-unchanged ... as-path next-hop med
f: route-server-client|solo|enforce-first-as|sender-as-path-loop-detection|local-role
e: import-localpref|export-localpref|metric-out|next-hop-peer|enforce-first-as|missing-policy
`

const routeMapWords = `
description
continue
f: call
f: on-match next|goto
e: sub-route-map
match ip|ipv6 address|next-hop|route-source prefix-list _
match ip|ipv6 address|next-hop|route-source _
e: match ip|ipv6 address access-list _
match as-path|interface|local-preference|metric|tag|route-type|source-protocol|rpki
i: match policy-list _
match origin igp|egp|incomplete
match community|large-community|extcommunity _ ... exact-match any!
e: match community|large-community|extcommunity or-results _ ... exact-match
e: match invert-result as-path|community
n: match as-number
e: match as|router-id|metric-type
f: match peer|probability|source-vrf
set metric|metric-type|local-preference|weight|tag
set origin igp|egp|incomplete
ifn: set as-path prepend last-as
e: set as-path prepend ... auto repeat last-as
f: set as-path exclude
ifn: set as-path replace
e: set as-path match all replacement ... auto none
ifn: set community|large-community ... additive none no-export no-advertise internet
e: set community|large-community ... additive none no-export no-advertise internet delete community-list= large-community-list=
set extcommunity rt|soo ... additive
ifn: set comm-list|large-comm-list|extcomm-list _ delete
set ip|ipv6 next-hop ... peer-address unchanged self global
`

const interfaceWords = `
description|shutdown|switchport|speed|standby|service-policy|spanning-tree|duplex|delay|vrrp|peer
ife: ip|ipv6 address
n: ip|ipv6 address _ ... tag= secondary
ip access-group|arp|accounting|authentication|ospf|verify
i: ip vrf forwarding _
e: vrf forwarding! _
i: vrf forwarding _
e: vrf _
n: vrf member _
`

const vrfWords = `
description|rd|vni|route-replicate|exit-address-family
address-family ipv4|ipv6 unicast|multicast
route-target import|export|both _ evpn|stitching
import|export map _
import|export ipv4|ipv6 unicast ... map=
import|export vrf default ... map=
fn: ip|ipv6 route _ ... tag= name= vrf= nexthop-vrf=
`

const entryWords = `
remark
permit|deny ... ip any host log log-input ge= le= eq=
seq _ permit|deny ... ge= le= eq=
_ permit|deny ... ip any host log log-input
e: _ match as-range _ result accept|reject
`

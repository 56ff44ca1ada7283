package config

import "github.com/lightyear-bgp/lightyear/internal/config/eos"

var eosDialect = dialect{name: eos.Name, read: eos.Read, sure: `! device: .*EOS|!RANCID-CONTENT-TYPE: arista|service routing protocols model|vrf instance |` +
	`transceiver qsfp|hardware tcam$|boot system flash:\S*\.swi\b|! boot system |management api |no aaa root|interface (Management|Vxlan)\d|ip routing vrf |ip virtual-router |` +
	`neighbor (\S+ (peer group|maximum-routes|rcf |missing-policy)|interface \S+ peer-group)|bgp missing-policy|router general|sub-route-map |peer-filter |` +
	`ip (large-|ext)?community-list regexp|ip as-path (regex-mode|access-list .* (any|igp|egp|incomplete)$)|seq \d+ (permit|deny) \S+/\d|` +
	`set (as-path match all|community community-list)|address-family evpn`}

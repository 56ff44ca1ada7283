package config

import "github.com/lightyear-bgp/lightyear/internal/config/xr"

var xrDialect = dialect{name: xr.Name, read: xr.Read, sure: `!! IOS XR|!RANCID-CONTENT-TYPE: cisco-xr|(?i:end-(policy|set|group|global)$|neighbor-group |` +
	`route-policy [^\s:={]+( in| out)?$|router static\b|use (af|session|neighbor)-group |(int\S* \S+ )?ipv4 add\w* [\d.]+( \d|/)|router bgp \S+ (neighbor|address-family) )`}

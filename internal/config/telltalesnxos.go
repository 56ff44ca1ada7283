package config

import "github.com/lightyear-bgp/lightyear/internal/config/nxos"

var nxosDialect = dialect{name: nxos.Name, read: nxos.Read, sure: `feature bgp|!Command: show running|vdc |vrf (context|member) |(template|inherit) peer \S+$|boot nxos|` +
	`!RANCID-CONTENT-TYPE: cisco-nx|version \S+ Bios|interface mgmt0|redistribute direct |disable-peer-as-check`}

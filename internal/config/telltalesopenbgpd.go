package config

import "github.com/lightyear-bgp/lightyear/internal/config/openbgpd"

var openbgpdDialect = dialect{name: openbgpd.Name, read: openbgpd.Read,
	sure: `AS\s+([\d.]+|\$\w+)\s*(#.*)?$|(allow|deny)\s+(quick\s+)?(from|to)\s+(any|ebgp|ibgp|group|AS|\$\w+|[\da-f]*[.:][\da-f.:]+)(\s|$)`}

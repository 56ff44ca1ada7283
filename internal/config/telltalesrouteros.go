package config

import "github.com/lightyear-bgp/lightyear/internal/config/routeros"

var routerosDialect = dialect{name: routeros.Name, read: routeros.Read, sure: `/routing[ /](bgp|filter)|/ip[ /]address|# .* by RouterOS`}

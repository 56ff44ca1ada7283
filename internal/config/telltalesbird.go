package config

import "github.com/lightyear-bgp/lightyear/internal/config/bird"

var birdDialect = dialect{name: bird.Name, read: bird.Read, readRelease: bird.ReadRelease,
	sure: `(protocol|template) +(bgp|kernel|device|static|direct|pipe|rpki)\b(.*[{;]| +\w+ +from \w+$)|template bgp |router id [\w.]+ *;|` +
		`(filter|function) \w+.*\{|function \w+ *\(|define \w+ *=|include +"[^"]+" *;|(ipv[46]|roa[46]) table \w+|log (syslog|stderr|"[^"]*") .*;|local .*\bas \w+ *;`}

package config

import "github.com/lightyear-bgp/lightyear/internal/config/gobgp"

// The last pattern is for YAML and JSON, which may have any number of keys on a line.
var gobgpDialect = dialect{name: gobgp.Name, read: gobgp.Read, sure: `\[global\.config\]|\[\[(neighbors|peer-groups|policy-definitions|defined-sets)|` +
	`(?:-? *[\w"-]*:? *[{\[].*[{, ]|- |\{)?"?(neighbor-address|neighbor-interface|peer-group-name|policy-definitions|defined-sets)"? ?:`}

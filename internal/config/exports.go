package config

import (
	"encoding/json"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Telltales go by lines, and JSON, YAML and TOML may break their lines and quote their keys in any way.
// This file takes a second look at such a file before it is passed over.

var (
	// exportedKey finds the keys that routers' exports have, anywhere in a line.
	exportedKey = source.Pattern(`["'](router bgp [\d.]+|cmds|junos:(commit|changed)-seconds|policy-statement|bgpEntity|bgpPeer|BGP_NEIGHBOR|` +
		`(openconfig-(network-instance|bgp|routing-policy)|ietf-(routing|bgp)|frr-(bgp|routing)|srl_nokia-[\w-]+|` +
		`Cisco-(IOS-X[ER]|NX-OS)-[\w-]+|nokia-conf):[\w-]+)["']\s*:\s*(\{|\[\s*\{)|` +
		`"configuration"\s*:\s*\[?\s*\{(?s:.*)"bgp"\s*:`)
	gobgpKey = source.Pattern(`(?i)\b(neighbor-address|neighbor-interface|peer-group-name|policy-definitions|defined-sets)["']?\s*[:=]`)
)

// detectData returns the dialect of a file of data that is a router's, if it is one.
func detectData(file *source.File) detection {
	at := func(offset int) source.Pos { return file.At(strings.Count(file.Text[:offset], "\n") + 1) }
	if isData(file.Path) {
		if found := exportedKey().FindStringIndex(file.Text); found != nil {
			return detection{fits: []*dialect{{name: structured}}, sure: true, pos: at(found[0])}
		}
	}
	if isData(file.Path) && isGoBGP(file.Text) || hasExtension(file.Path, ".toml") && gobgpKey().MatchString(file.Text) {
		return detection{fits: []*dialect{&gobgpDialect}, sure: true, pos: file.At(1)}
	}
	return detection{}
}

// isGoBGP reports whether a document has GoBGP's global settings at its top or, where it cannot be parsed, any of GoBGP's own keys.
func isGoBGP(text string) bool {
	if !strings.Contains(strings.ToLower(text), "global") {
		return false
	}
	var top map[string]any
	if json.Unmarshal([]byte(text), &top) != nil && yaml.Unmarshal([]byte(text), &top) != nil {
		return gobgpKey().MatchString(text)
	}
	return hasPath(top, "global.config.as")
}

// hasPath follows keys as GoBGP does: in any letter case, and with dots in a key standing for levels.
func hasPath(value any, path string) bool {
	table, _ := value.(map[string]any)
	for key, inner := range table {
		key = strings.ToLower(key)
		if rest, within := strings.CutPrefix(path, key+"."); key == path || within && hasPath(inner, rest) {
			return true
		}
	}
	return false
}

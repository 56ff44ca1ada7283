package invariants

import (
	"net/netip"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// remark is what the library has to say about a failure on certain prefixes. Its purpose is the list that grows:
// a stored file's gate may then shut though no configuration has changed, and the report must say why.
type remark struct {
	prefixes *route.PrefixSet
	text     string
}

// remarkOf returns a template's remark, or nil.
func remarkOf(template *node) *remark {
	n := template.Get("remark")
	if n == nil {
		return nil
	}
	const name = "remarked"
	scope := predicate.Scope{Sets: map[string][]predicate.Text{}}
	for _, item := range texts(n.Get("prefixes")) {
		scope.Sets[name] = append(scope.Sets[name], predicate.Unplaced(item))
	}
	return &remark{scope.PrefixSet(name), n.Get("text").Text}
}

// Remark returns what to tell a user whose property fails on a prefix, or "".
func (p *Property) Remark(prefix netip.Prefix) string {
	if p.remark == nil || !p.remark.prefixes.Has(prefix) {
		return ""
	}
	return p.remark.text
}

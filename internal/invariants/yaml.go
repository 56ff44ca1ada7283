package invariants

import (
	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

type node = yamltree.Node

// scalar returns a value that must be text.
func scalar(n *node, what string) (predicate.Text, error) {
	if !n.IsScalar() {
		return predicate.Text{}, n.Errorf("%s must be text; if it starts with [ or {, put it in quotation marks", what)
	}
	return predicate.Text{Value: n.Text, At: n.Locate}, nil
}

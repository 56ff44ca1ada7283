package converge

import (
	"context"

	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/network"
)

// FindProof returns what the search comes up with, unchecked, and the model to check it against.
func FindProof(ctx context.Context, net *network.Network, options Options) (*convergence.Model, *convergence.Proof) {
	s := newSearch(ctx, net, options)
	return s.model, s.findProof()
}

package cli

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/trace"
	"github.com/lightyear-bgp/lightyear/internal/trace/rpki"
)

func (a *app) trace() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trace --configs DIR --from NODE --route JSON",
		Short: "Follow one announcement through every policy that it meets",
		Long: `Announce a route from an external neighbor, and show what each policy does to it and
where it leaves the network.

Exit codes: 0 traced, 2 bad usage or input, 3 the way depends on something unknown.`,
		Example: `  lightyear trace --configs configs --from 192.0.2.1 --route '{"prefix": "198.51.100.0/24", "as_path": [64501]}'
  lightyear trace --configs configs --from AS64510 \
      --route '{"prefix": "203.0.113.0/24", "as_path": [64510], "communities": ["100:1"]}'`,
	}
	from := cmd.Flags().String("from", "", "the external `NODE` that announces it: an address, an interface, or AS64501")
	text := cmd.Flags().String("route", "", "the route, as `JSON`")
	roas := rpkiFlag(cmd)
	return a.onNetwork(cmd, func(net *network.Network) error {
		announced, given, err := route.ParseJSON([]byte(*text))
		if err != nil {
			return fmt.Errorf("--route: %w", err)
		}
		edges, err := invariants.Externals(net, *from)
		if err != nil {
			return fmt.Errorf("--from: %w", err)
		}
		for i, e := range edges {
			// An address in a listen range is that session's peer.
			if address, err := netip.ParseAddr(*from); err == nil && e.Receiver.Range.IsValid() {
				n := *e.Receiver
				n.Address, n.Session.Peer = address, address
				edges[i] = &network.Edge{Receiver: &n, Index: e.Index}
			}
		}
		table, err := rpki.Open(*roas)
		if err != nil {
			return err
		}
		if table != nil {
			if given.Has(route.RPKI) {
				return errors.New(`--rpki sets the route's validity, so leave "rpki" out of --route`)
			}
			origin := rpki.Origin(announced.Path, edges[0].Receiver.Router.PublicAS())
			announced.SetNumber(route.RPKI, table.Validity(announced.Address(route.Prefix), origin))
			given |= route.AttrsOf(route.RPKI)
		}
		t, err := trace.Follow(cmd.Context(), edges, announced, given)
		if err != nil {
			return err
		}
		if t.Uncertain() {
			a.answer(verdict.Unknown)
		}
		return a.write(func(out report.Output) error { return report.Trace(out, t, net.Warnings) })
	}, "from", "route")
}

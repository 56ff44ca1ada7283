package conformance

import (
	"context"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/gobgp"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// orders is how many orders of messages are tried. Where the older route wins, the daemons' state is that of one of them.
// Their order varies from run to run, so even a rare one must be found. The search ends at the first that fits.
const orders = 256

// simulate compares a prefix with a stable state, in which each neighbor holds exactly one route or none.
// A run that meets a doubt follows only one of its readings, so it is not compared.
func (r *Result) simulate(ctx context.Context, net *network.Network, o *observation, all []*observation) error {
	options := simulate.Options{Sent: true}
	for _, other := range all {
		if other == o || o.originated && o.prefix.Bits() < other.prefix.Bits() && o.prefix.Overlaps(other.prefix) {
			for _, a := range other.announced {
				options.Announcements = append(options.Announcements, simulate.Announcement{From: a.edge.Receiver, Route: a.route, RouterID: SpeakerID(a.edge.Receiver.Address)})
			}
		}
	}
	var closest []Disagreement
	stale := false
	for options.Seed = range uint64(orders) {
		run, err := simulate.Run(ctx, net, options)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(run.Doubts, func(d simulate.Doubt) bool { return d.Prefix == o.prefix || o.originated && d.Prefix.IsValid() }) {
			if o.originated {
				r.Unsure += len(o.announced) // no trace has counted them
			}
			return nil
		}
		found := o.disagreements(net, "simulate", func(e *network.Edge) []*rm.State {
			if p := run.LookupSent(e.Sender, o.prefix); p != nil {
				return []*rm.State{&p.State}
			}
			return []*rm.State{nil}
		})
		stale = stale || o.mayBeStale(run, found)
		if options.Seed == 0 || len(found) < len(closest) {
			closest = found
		}
		if len(closest) == 0 {
			break
		}
	}
	if r.Simulated++; len(o.announced) > 1 {
		r.Contested++
	}
	if stale && len(closest) > 0 {
		r.Stale++
		return nil
	}
	r.Disagreements = append(r.Disagreements, closest...)
	return nil
}

// mayBeStale reports whether a fault of GoBGP explains the disagreements. When its best route gives way to one that a
// neighbor is not sent, it may fail to withdraw the first. The traces have already allowed for that route, as proofs do.
func (o *observation) mayBeStale(run *simulate.Result, found []Disagreement) bool {
	for e := range o.traced {
		if e.Sender.Router.Device.Dialect != gobgp.Name || run.LookupSent(e.Sender, o.prefix) != nil {
			continue
		}
		if e.Receiver != nil {
			return true // the next router may choose it
		}
		found = slices.DeleteFunc(slices.Clone(found), func(d Disagreement) bool { return d.To == e.Sender.Address })
	}
	return len(found) == 0
}

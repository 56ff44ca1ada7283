package diff

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// safeguards compares what decides whether a session comes up, and how much it carries. No function shows any of that.
func (p *plan) safeguards(site Site, ends [2]*network.Neighbor) {
	was, is := ends[Old].Safeguards, ends[New].Safeguards
	own := [2]source.Pos{ends[Old].Pos, ends[New].Pos}
	if was == nil || is == nil {
		if p.texts.of(ends[Old].Router.Device).hash() != p.texts.of(ends[New].Router.Device).hash() {
			reason := source.Notef(own[New], "its limits, keys and multihop settings are not read in this dialect%s", deviceChanged)
			p.unsure(site, own, "the session may come up differently", reason)
		}
		return
	}
	// told holds the lines whose change has been put into words.
	var told []source.Pos
	compare := func(name string, before, after string, at [2]source.Pos) {
		if before != after {
			p.setting(site, [2]source.Pos{at[Old].Or(own[Old]), at[New].Or(own[New])}, name, before, after)
			told = append(told, at[:]...)
		}
	}
	if was.UnsureOfKey == nil && is.UnsureOfKey == nil {
		compare("authentication", onOrOff(was.Authenticated), onOrOff(is.Authenticated), [2]source.Pos{was.Authenticated.Pos, is.Authenticated.Pos})
	}
	if was.UnsureOfTTL == nil && is.UnsureOfTTL == nil {
		compare("TTL security", onOrOff(was.TTLSecurity), onOrOff(is.TTLSecurity), [2]source.Pos{was.TTLSecurity.Pos, is.TTLSecurity.Pos})
	}
	for _, f := range route.Families {
		before, after := was.Families[f].Limit, is.Families[f].Limit
		if ends[Old].Carries(f) && ends[New].Carries(f) && before.Max != network.UnreadLimit && after.Max != network.UnreadLimit {
			compare(fmt.Sprintf("the %s prefix limit", f), limitText(before), limitText(after), [2]source.Pos{before.Pos, after.Pos})
		}
	}
	for _, pair := range zip(pointers(was.Options), pointers(is.Options), func(o *network.SessionOption) string { return o.Name }) {
		o, at := either(pair), own
		if both(pair) && pair[Old].Value == pair[New].Value || slices.ContainsFunc(told, func(pos source.Pos) bool { return pos.Known() && pos == o.Pos }) {
			continue
		}
		for side, option := range pair {
			if option != nil {
				at[side] = option.Pos
			}
		}
		change := "has changed"
		if pair[Old] == nil {
			change = "is new"
		} else if pair[New] == nil {
			change = "is gone"
		}
		reason := source.Notef(o.Pos, "%s may decide whether the session comes up or what it carries, which is not followed", o.Name)
		p.unsure(site, at, o.Name+" "+change, reason)
	}
}

func pointers[T any](all []T) []*T {
	each := make([]*T, len(all))
	for i := range all {
		each[i] = &all[i]
	}
	return each
}

func onOrOff(f network.Flag) string {
	if f.On {
		return "on"
	}
	return "off"
}

func limitText(l network.PrefixLimit) string {
	switch {
	case l.Max == 0:
		return none
	case l.WarnsOnly:
		return fmt.Sprintf("%d (warning only)", l.Max)
	}
	return fmt.Sprint(l.Max)
}

// gateways notes each static route of both snapshots that leads another way now, if an origin may take it into BGP.
// The gateway can become the route's next hop, and the functions leave that open.
func (p *plan) gateways(site Site, pair [2]*network.Router, routings [2]*network.Routing) {
	ways := [2]map[netip.Prefix][]string{{}, {}}
	lines := [2]map[netip.Prefix]source.Pos{{}, {}}
	for side, routing := range routings {
		for _, s := range routing.Statics {
			if slices.Contains([]string{"null0", "blackhole", "reject"}, strings.ToLower(s.Interface)) {
				s.Interface = "" // it discards, as a route with no way does
			}
			ways[side][s.Prefix] = append(ways[side][s.Prefix], fmt.Sprint(s.Gateway, " ", s.Interface, " ", s.Distance, " ", s.Tag))
			lines[side][s.Prefix] = lines[side][s.Prefix].Or(s.Pos)
		}
	}
	for _, prefix := range slices.SortedFunc(maps.Keys(ways[New]), netip.Prefix.Compare) {
		before, after := slices.Sorted(slices.Values(ways[Old][prefix])), slices.Sorted(slices.Values(ways[New][prefix]))
		if before == nil || slices.Equal(before, after) || !mayOriginate(pair[New], prefix) {
			continue
		}
		reason := source.Notef(lines[New][prefix], "a static route's gateway, distance and tag can decide whether it is sent, and with which next hop")
		p.unsure(site, [2]source.Pos{lines[Old][prefix], lines[New][prefix]}, fmt.Sprintf("the static route to %s has changed", prefix), reason)
	}
}

// mayOriginate reports whether a router names a prefix in a statement, or has an origin that takes prefixes which it does not name.
func mayOriginate(r *network.Router, prefix netip.Prefix) bool {
	return slices.ContainsFunc(r.Origins, func(o *network.Origin) bool {
		return o.Statements == nil || slices.ContainsFunc(o.Statements.Entries, func(e rm.PrefixEntry) bool { return e.Has(prefix) })
	})
}

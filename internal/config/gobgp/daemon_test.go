package gobgp_test

import (
	"cmp"
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/gobgp"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace"
)

const nextHop = "192.0.2.1"

// routeOf reads a prefix and then, in any order, AS numbers, communities, and med=N, lp=N or origin=NAME.
func routeOf(t testing.TB, text string) route.Route {
	t.Helper()
	fields := strings.Fields(text)
	r := route.New(netip.MustParsePrefix(fields[0]))
	r.SetAddress(route.NextHop, route.Host(netip.MustParseAddr(nextHop)))
	for _, field := range fields[1:] {
		name, value, _ := strings.Cut(field, "=")
		n, _ := route.ParseNumber(value)
		switch as, isAS := route.ParseNumber(field); {
		case isAS:
			r.Path = append(r.Path, route.Hop(as))
		case name == "med":
			r.SetNumber(route.MED, n)
			r.SetNumber(route.HasMED, 1)
		case name == "lp":
			r.SetNumber(route.LocalPref, n)
			r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
		case name == "origin":
			n, _ = route.Origin.ValueNamed(value)
			r.SetNumber(route.Origin, n)
		default:
			a := route.ExtCommunities
			if field[0] <= '9' {
				a = route.Communities + route.Attr(strings.Count(field, ":")-1)
			}
			c, err := route.ParseCommunity(a, field)
			must(t, err)
			r.SetCommunities(a, append(r.Communities(a), c))
		}
	}
	return r
}

var compared = []route.Attr{route.ASPath, route.Communities, route.LargeCommunities, route.ExtCommunities, route.MED, route.LocalPref, route.Origin}

func describe(r route.Route) string {
	var words []string
	for _, a := range compared {
		words = append(words, r.Text(a))
	}
	return strings.Join(words, " ")
}

func load(t testing.TB, name, text string) *network.Network {
	t.Helper()
	d, err := gobgp.Read(&source.File{Path: name, Text: text})
	must(t, err)
	d.Name = "r"
	return network.New([]*network.Device{d}, nil)
}

// outcomes returns each way in which a route from one neighbor may be sent to another, or "nothing". "any" is one with unknown attributes.
func outcomes(t testing.TB, net *network.Network, from, to string, r route.Route) (all []string) {
	t.Helper()
	edges := slices.DeleteFunc(slices.Clone(net.Edges), func(e *network.Edge) bool { return e.From() != from })
	followed, err := trace.Follow(t.Context(), edges, r, route.AttrsOf(route.NextHop))
	must(t, err)
	sure := false
	for _, h := range followed.Hops {
		if h.Leaves() && h.Edge.To() == to {
			sure, all = sure || len(h.Doubts) == 0, append(all, describe(h.Output.Route))
			if slices.ContainsFunc(compared, func(a route.Attr) bool { return h.Output.Unknowns[a] != nil }) {
				all[len(all)-1] = "any"
			}
		}
	}
	if !sure {
		all = append(all, "nothing")
	}
	return all
}

// trial is a daemon in AS 64500 between a sender at 127.0.0.2 and a receiver at 127.0.0.3.
type trial struct {
	// in and out are the statements of two policies, which are the global ones unless rest attaches them otherwise.
	in, out string
	// sender and receiver are keys of the neighbors' config, and senderRest and receiverRest their other keys.
	sender, senderRest, receiver, receiverRest string
	senderAS, receiverAS                       route.ASN
	rest                                       string
	// unsure says that the model leaves some route's fate open.
	unsure bool
}

const last = "198.18.0.0/15"

func (c trial) text() string {
	neighbor := func(address string, as route.ASN, config, rest string) string {
		return fmt.Sprintf("- {config: {neighbor-address: %s, peer-as: %d, %s}, transport: {config: {passive-mode: true, local-address: 127.0.0.1}}, graceful-restart: {config: {enabled: true}},\n   %s}\n",
			address, as, config, rest)
	}
	policy := func(name, statements string) string {
		return fmt.Sprintf("- {name: %s, statements: [{conditions: {match-prefix-set: {prefix-set: last}}, actions: {route-disposition: accept-route}},\n   %s]}\n", name, statements)
	}
	return `global:
  config: {as: 64500, router-id: 10.0.0.1, port: 179, local-address-list: [127.0.0.1]}
  apply-policy: {config: {import-policy-list: [in], export-policy-list: [out]}}
defined-sets:
  prefix-sets:
  - {prefix-set-name: last, prefix-list: [{ip-prefix: ` + last + `}]}
  - {prefix-set-name: flat, prefix-list: [{ip-prefix: 10.0.0.0/22, masklength-range: 20..24}, {ip-prefix: 10.0.5.0/24}, {ip-prefix: 10.0.6.0/23}]}
  - {prefix-set-name: nested, prefix-list: [{ip-prefix: 10.0.0.0/8, masklength-range: 8..32}, {ip-prefix: 10.0.0.0/22}]}
  - {prefix-set-name: six, prefix-list: [{ip-prefix: "2001:db8::/32"}]}
  - {prefix-set-name: empty}
  neighbor-sets:
  - {neighbor-set-name: sender, neighbor-info-list: [127.0.0.2]}
  - {neighbor-set-name: block, neighbor-info-list: [127.0.0.3/32, 10.0.0.0/8]}
  - {neighbor-set-name: empty}
  bgp-defined-sets:
    as-path-sets:
    - {as-path-set-name: single, as-path-list: [_7_, ^65001_]}
    - {as-path-set-name: ends, as-path-list: [_70$, ^65001$]}
    - {as-path-set-name: regex, as-path-list: ['_7\d$', '^\d+ 645(1[2-9]|[2-9]\d)_']}
    - {as-path-set-name: ours, as-path-list: [^64500_]}
    - {as-path-set-name: empty}
    community-sets:
    - {community-set-name: literal, community-list: ["1:1", "2:2"]}
    - {community-set-name: regex, community-list: ["1:1.", NO_EXPORT, "131074"]}
    - {community-set-name: empty}
    large-community-sets:
    - {large-community-set-name: literal, large-community-list: ["1:2:3", "^4:"]}
    ext-community-sets:
    - {ext-community-set-name: literal, ext-community-list: ["rt:1:1", "soo:^2:"]}
policy-definitions:
` + policy("in", c.in) + policy("out", c.out) + "neighbors:\n" +
		neighbor("127.0.0.2", c.senderAS, c.sender, c.senderRest) + neighbor("127.0.0.3", c.receiverAS, c.receiver, c.receiverRest) + c.rest
}

var announcements = []string{
	"65001", "65001 7 1:1", "65001 70 1:1 2:2 med=5", "65001 64512 9 11:12 1:2:3", "65001 7 70 65535:65281 4:0:0 lp=300", "65001 64500 9 14:0:0 rt:1:1",
	"65001 65002 65535:65282 rt:1:1 soo:2:9", "65001 9 rt:1:1 rt:3:3 origin=egp", "65001 64999 rt:1:10 med=4294967290 2:2",
}

const reject = "actions: {route-disposition: reject-route}"

func trials() map[string]trial {
	when := func(condition string) string { return "{conditions: {" + condition + "}, " + reject + "}" }
	does := func(action string) string { return "{actions: {bgp-actions: {" + action + "}}}" }
	change := func(kind, verb, items string) string {
		return does(fmt.Sprintf("set-%s: {options: %s, set-%[1]s-method: {communities-list: [%[3]s]}}", kind, verb, items))
	}
	const (
		served    = "route-server: {config: {route-server-client: true}}"
		reflected = "route-reflector: {config: {route-reflector-client: true}}"
		own       = "apply-policy: {config: {import-policy-list: [in], export-policy-list: [out]}}"
		vrfs      = "vrfs: [{config: {name: a, rd: '1:1', both-rt-list: ['9:1']}}, {config: {name: b, rd: '1:2', import-rt-list: ['%s'], export-rt-list: ['9:2']}}]\n"
	)
	all := map[string]trial{
		"no policy":           {},
		"to iBGP":             {receiverAS: 64500},
		"iBGP to iBGP":        {senderAS: 64500, receiverAS: 64500, receiverRest: reflected, out: does("set-med: 3")},
		"a neighbor's own":    {senderRest: "apply-policy: {config: {default-import-policy: reject-route}}"},
		"route server":        {senderRest: served, receiverRest: served, in: "{" + reject + "}"},
		"client's import":     {senderRest: served + ", " + own, receiverRest: served, in: when("match-prefix-set: {prefix-set: flat}, match-neighbor-set: {neighbor-set: sender}")},
		"receiver's import":   {senderRest: served, receiverRest: served + ", " + own, in: "{" + reject + "}", out: does("set-local-pref: 7")},
		"local AS":            {sender: "local-as: 9", receiver: "local-as: 8", unsure: true},
		"own AS allowed":      {senderRest: "as-path-options: {config: {allow-own-as: 1}}"},
		"override":            {receiverRest: "as-path-options: {config: {replace-peer-as: true}}"},
		"private removed":     {receiver: "remove-private-as: all", receiverAS: 2},
		"private replaced":    {receiver: "remove-private-as: replace, local-as: 8"},
		"group's private":     {receiver: "peer-group: g", rest: "peer-groups: [{config: {peer-group-name: g, peer-as: 65002, remove-private-as: all}, graceful-restart: {config: {enabled: true}}}]\n", unsure: true},
		"VRFs":                {sender: "vrf: a", receiver: "vrf: b", rest: fmt.Sprintf(vrfs, "9:1"), in: when("match-prefix-set: {prefix-set: flat}")},
		"export sees our AS":  {out: when("bgp-conditions: {match-as-path-set: {as-path-set: ours}}")},
		"later sees earlier":  {in: change("community", "add", "'2:2'") + ", " + when("bgp-conditions: {match-community-set: {community-set: literal, match-set-options: all}}")},
		"nested prefixes":     {in: when("match-prefix-set: {prefix-set: nested}"), unsure: true},
		"empty replace":       {in: change("community", "replace", ""), unsure: true},
		"capitals":            {in: change("community", "REMOVE", "'1:1'"), unsure: true},
		"origin":              {in: when("bgp-conditions: {origin-eq: egp}"), unsure: true},
		"counted communities": {in: when("bgp-conditions: {community-count: {operator: ge, value: 2}}"), unsure: true},
	}
	for _, action := range []string{
		does("set-med: '+10'"), does("set-med: '-5'"), does("set-med: +10"), does("set-local-pref: 0"), does("set-route-origin: incomplete"),
		does("set-as-path-prepend: {as: last-as, repeat-n: 2}"), does("set-as-path-prepend: {as: 5, repeat-n: 1}"),
		change("community", "replace", "'3:3', no-export, 65537"), change("community", "remove", "'1:1', '^2'"), change("community", "remove", "'.*'"),
		change("large-community", "add", "'7:7:7'"), change("large-community", "remove", "'4:0:0'"),
		change("ext-community", "replace", "'soo:5:5'"), change("ext-community", "remove", "'rt:1:1'"),
	} {
		all["in "+action], all["out "+action] = trial{in: action, receiverAS: 64500}, trial{out: action}
	}
	for _, condition := range []string{
		"as-path-length: {operator: ge, value: 3}", "as-path-length: {operator: attribute-eq, value: 2}", "community-count: {operator: eq, value: 0}",
		"route-type: external", "route-type: internal", "afi-safi-in-list: [ipv6-unicast]", "next-hop-in-list: [192.0.2.0/24]",
	} {
		all[condition] = trial{in: when("bgp-conditions: {" + condition + "}")}
	}
	for _, option := range []string{"", ", match-set-options: invert", ", match-set-options: all"} {
		for kind, names := range map[string]string{"as-path": "single ends regex empty", "community": "literal regex empty", "large-community": "literal", "ext-community": "literal"} {
			for name := range strings.FieldsSeq(names) {
				condition := fmt.Sprintf("bgp-conditions: {match-%s-set: {%[1]s-set: %s%s}}", kind, name, option)
				all[condition] = trial{in: when(condition), unsure: kind == "ext-community" && strings.HasSuffix(option, "invert")}
			}
		}
		for kind, names := range map[string]string{"prefix": "flat six empty", "neighbor": "sender block empty"} {
			for name := range strings.FieldsSeq(names) {
				if condition := fmt.Sprintf("match-%s-set: {%[1]s-set: %s%s}", kind, name, option); !strings.HasSuffix(option, "all") {
					all["in "+condition], all["out "+condition] = trial{in: when(condition)}, trial{out: when(condition)}
				}
			}
		}
	}
	return all
}

// What GoBGP itself sends must be what the model says, or one of the outcomes that it allows for.
func TestAgainstTheDaemon(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the neighbors need several loopback addresses")
	}
	var routes, certain atomic.Int32
	t.Cleanup(func() { t.Logf("%d routes compared, %d of them with one outcome", routes.Load(), certain.Load()) })
	for name, c := range trials() {
		t.Run(name, func(t *testing.T) {
			c.senderAS, c.receiverAS = cmp.Or(c.senderAS, 65001), cmp.Or(c.receiverAS, 65002)
			net, daemon := load(t, "r.yaml", c.text()), startDaemon(t, c.text())
			receiver, sender := dial(t, daemon, netip.MustParseAddr("127.0.0.3"), c.receiverAS), dial(t, daemon, netip.MustParseAddr("127.0.0.2"), c.senderAS)
			var sent []route.Route
			for i, text := range announcements {
				sent = append(sent, routeOf(t, fmt.Sprintf("10.0.%d.0/24 %s", i, text)))
				sender.announce(sent[i])
			}
			sender.announce(routeOf(t, last+" 65001"))
			received, unsure := receiver.receive(last), false
			for _, r := range sent {
				got, allowed := cmp.Or(received[r.Text(route.Prefix)], "nothing"), outcomes(t, net, "127.0.0.2", "127.0.0.3", r)
				if !slices.Contains(allowed, got) && (got == "nothing" || !slices.Contains(allowed, "any")) {
					t.Errorf("%s %s: GoBGP sends %s, and the model %q", r.Text(route.Prefix), describe(r), got, allowed)
				}
				if routes.Add(1); len(allowed) == 1 {
					certain.Add(1)
				}
				unsure = unsure || len(allowed) > 1
			}
			if unsure != c.unsure {
				t.Errorf("the model is unsure: %t", unsure)
			}
		})
	}
}

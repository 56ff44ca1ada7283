package junos_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

func TestSessions(t *testing.T) {
	options := func(text string) string { return "policy-options { " + text + " }" }
	const internal = "peer-as 64500; "
	for name, c := range map[string]struct {
		neighbor, rest string
		in, out        expect
	}{
		"defaults": {"", "",
			expect{net24 + " 7 1:1 med=5 lp=300": "ok 7 1:1 med=5", net24 + " 7 64500": "reject", "2001:db8::/32": "reject"},
			expect{net24 + " 7 1:1 med=5": "ok 64500 7 1:1", net24 + " 64501": "reject", net24 + " 7 64501": "ok 64500 7 64501", net24 + " no-export": "reject"}},
		"a family replaces the default":       {"family inet6 unicast;", "", expect{net24: "reject", "2001:db8::/32": "ok"}, nil},
		"multicast only":                      {"family inet multicast;", "", expect{net24: "reject"}, nil},
		"shut down":                           {"shutdown;", "", expect{net24: "reject"}, expect{net24: "reject"}},
		"unknown option":                      {"frobnicate;", "", expect{net24: "any"}, expect{net24: "any"}},
		"routes that need no export policy":   {"advertise-bgp-static;", "", nil, expect{net24: "any"}},
		"a role":                              {"otc-local-role peer;", "", expect{net24: "ok | reject"}, expect{net24: "ok 64500 | reject"}},
		"attributes that routes here lack":    {"drop-path-attributes [ 28 128 ];", "", expect{net24: "ok"}, nil},
		"and one that they have":              {"ignore-path-attributes 32;", "", expect{net24: "any"}, nil},
		"graceful shutdown before release 19": {"", "version 18.4R1;", expect{net24 + " 65535:0": "ok 65535:0"}, nil},
		"and from then on":                    {"", "version 19.1R1;", expect{net24 + " 65535:0": "ok 65535:0 | ok 65535:0 lp=0", net24: "ok"}, nil},
		"unless it is off":                    {"graceful-shutdown receiver disable;", "version 19.1R1;", expect{net24 + " 65535:0": "ok 65535:0"}, nil},
		"first AS":                            {"enforce-first-as;", "", expect{net24 + " 7": "reject", net24 + " 64501": "ok 64501"}, nil},
		"advertise-peer-as":                   {"advertise-peer-as;", "", nil, expect{net24 + " 64501": "ok 64500 64501"}},
		"as-override":                         {"as-override;", "", nil, expect{net24 + " 64501 7": "ok 64500 64500 7"}},
		"loops": {"", "routing-options { autonomous-system loops 2; }",
			expect{net24 + " 64500": "ok 64500", net24 + " 64500 64500": "reject"}, nil},
		"loops of a family": {"family inet unicast loops 2;", "",
			expect{net24 + " 64500": "ok 64500", net24 + " 64500 64500": "ok 64500 64500 | reject", net24 + " 64500 64500 64500": "reject"}, nil},
		"remove-private": {"remove-private;", "", nil, expect{
			net24 + " 65001 65002 7": "ok 64500 7", net24 + " 7 65001": "ok 64500 7 65001", net24 + " 65001 7 65002": "ok as_path?"}},
		"remove-private stops at the peer": {"peer-as 65009; remove-private;", "", nil, expect{net24 + " 65001 65009": "ok 64500 65009"}},
		"remove-private all":               {"remove-private all;", "", nil, expect{net24 + " 65001 7 65002": "ok 64500 7"}},
		"remove-private all replace":       {"remove-private all replace;", "", nil, expect{net24 + " 7 65002": "ok 64500 7 64500"}},
		"the policy sees private numbers": {"remove-private; export P;", options(only("as-path A;") + `as-path A "65001";`), nil,
			expect{net24 + " 65001": "ok 64500", net24: "reject"}},
		"prepends go in front of our AS": {"remove-private; export [ P P2 ];", options(doing("as-path-prepend 65009;") + "policy-statement P2 { then as-path-prepend 8; }"),
			nil, expect{net24 + " 65001 7": "ok 8 65009 64500 7"}},
		"a prepend that is not reached": {"export P;", options(`policy-statement P { from metric 5; then as-path-prepend 8; }`),
			nil, expect{net24 + " 7": "ok 64500 7", net24 + " 7 med=5": "ok 8 64500 7"}},
		"our own AS":                   {"export P;", options(doing(`as-path-prepend "64500 64500";`)), nil, expect{net24 + " 7": "ok 64500 64500 64500 7"}},
		"expansions go behind our AS":  {"export P;", options(doing("as-path-expand 8;")), nil, expect{net24 + " 7": "ok 64500 8 7"}},
		"local-as":                     {"local-as 9; import P;", options(only("as-path A;") + "as-path A 64501;"), expect{net24 + " 64501": "ok 9 64501"}, expect{net24: "ok 9 64500"}},
		"local-as private":             {"local-as 9 private;", "", expect{net24 + " 64501": "ok 64501"}, expect{net24: "ok 9 64500"}},
		"no-prepend-global-as":         {"local-as 9 no-prepend-global-as;", "", nil, expect{net24: "ok 9"}},
		"local-as alias":               {"local-as 9 alias;", "", nil, expect{net24: "ok 64500 | ok 9"}},
		"local-as that is our own":     {"local-as 64500;", "", nil, expect{net24: "ok 64500"}},
		"metric-out":                   {"metric-out 5;", "", nil, expect{net24 + " 7 med=9": "ok 64500 7 med=5"}},
		"a policy overrides it":        {"metric-out igp; export P;", options(doing("metric 3;")), nil, expect{net24: "ok 64500 med=3"}},
		"local-preference":             {"local-preference 200;", "", expect{net24: "ok lp=200"}, nil},
		"condition on export":          {"export P;", options(only("condition UP;")), nil, expect{net24: "ok 64500 | reject"}},
		"no-export that a policy adds": {"export P;", options(doing("community set C;") + "community C members no-export;"), nil, expect{net24: "ok 64500 65535:65281", net24 + " no-export": "reject"}},
		"no-export that it removes":    {"export P;", options(doing("community delete C;") + "community C members no-export;"), nil, expect{net24 + " no-export": "ok 64500 | reject"}},
		"RFC 8212": {"export P;", options(doing("accept;")) + "protocols { bgp { defaults { ebgp { no-policy { receive reject-always; advertise reject-always; } } } } }",
			expect{net24: "reject"}, expect{net24: "ok 64500"}},
		"split horizon": {internal, "", nil, expect{net24 + " learned=ibgp": "reject", net24 + " lp=7": "ok lp=7"}},
		"reflection":    {internal + "cluster 10.0.0.1; export P;", options(doing("metric 3;")), nil, expect{net24 + " learned=ibgp": "ok med=3"}},
		"no-client-reflect": {internal + "cluster 10.0.0.1; no-client-reflect;", "", nil,
			expect{net24 + " learned=client": "reject", net24 + " learned=ibgp": "ok"}},
		"confederation": {"import P;", options(only("as-path A;")+"as-path A 7;") + "routing-options { confederation 100 members [ 64500 64501 ]; }",
			expect{net24 + " 7": "ok 7", net24 + " member=64501 7": "ok (64501) 7 | reject", net24 + " member=64501 8": "reject"}, expect{net24: "ok (64500)"}},
		"martians": {"", "routing-options { martians { 10.0.0.0/8 orlonger; 10.1.0.0/16 exact allow; 240.0.0.0/4 orlonger allow; } }",
			expect{"10.2.0.0/16": "reject", "10.1.0.0/16": "ok", "240.0.0.0/8": "ok", "127.0.0.0/8": "reject"}, nil},
		"interface": {"import P;", options(only("interface ge-0/0/0.0;")) + "interfaces { ge-0/0/0 { unit 0 { family inet { address 192.0.2.2/30; } } } }",
			expect{net24: "ok"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			n := firstNeighbor(t, withPeer(c.neighbor, c.rest))
			c.in.check(t, n.Session, n.Import)
			c.out.check(t, n.Session, n.Export)
		})
	}
}

func TestInheritance(t *testing.T) {
	r := read(t, `
set routing-options autonomous-system 64500
set policy-options policy-statement A then metric 1
set policy-options policy-statement B then local-preference 2
set policy-options policy-statement C then reject
set protocols bgp import A
set protocols bgp group ONE type external peer-as 64501 neighbor 192.0.2.1
set protocols bgp group ONE neighbor 192.0.2.2 description second
set protocols bgp group TWO type internal
set protocols bgp group TWO import B
set protocols bgp group TWO neighbor 192.0.2.3 import C
set protocols bgp group TWO neighbor 192.0.2.4 import C
deactivate protocols bgp group TWO neighbor 192.0.2.4 import
set protocols bgp group TWO allow 10.0.0.0/8
`).Routers[0]
	got := map[string]string{}
	for _, n := range r.Neighbors {
		got[n.Name()] = n.Kind.String() + " " + outcomes(routeOf(t, net24), n.Session, n.Import)
	}
	for name, want := range map[string]string{
		"192.0.2.1": "ebgp ok med=1", "192.0.2.2": "ebgp ok med=1", "192.0.2.3": "ibgp reject", "192.0.2.4": "ibgp ok lp=2", "10.0.0.0/8": "ibgp ok lp=2",
	} {
		if got[name] != want {
			t.Errorf("%s: got %q, want %q", name, got[name], want)
		}
	}
	if r.Neighbors[0].Settings != r.Neighbors[1].Settings {
		t.Error("neighbors that inherit everything do not share their settings")
	}
}

// originated returns what a router's origins make of a prefix, and what its first neighbor is sent.
func originated(t *testing.T, r *network.Router, prefix string) string {
	t.Helper()
	var sent []string
	for _, o := range r.Origins {
		if seed := routeOf(t, prefix); rm.Holds(o.Seeds, rm.State{Route: seed}) {
			sent = append(sent, outcomes(seed, r.Neighbors[0].Session, o.Policy, r.Neighbors[0].Export))
		}
	}
	return strings.Join(slices.DeleteFunc(sent, func(s string) bool { return s == "reject" }), " and ")
}

const localRoutes = `
interfaces { ge-0/0/0 { unit 0 { family inet { address 192.0.2.2/30; } } } lo0 { unit 0 { family inet { address 10.9.9.9; } } } }
routing-options {
    static {
        defaults { community 1:1; }
        route 10.1.0.0/16 discard;
        route 10.2.0.0/16 { discard; community [ 2:2 large:1:2:3 ]; metric 5; tag 7; as-path { path "8 9"; } }
        route 10.3.0.0/16 next-hop 192.0.2.1 no-readvertise;
    }
    aggregate { route 10.0.0.0/8 community 3:3; }
    generate { route 0/0; }
}
protocols { isis { interface all; } }
`

func TestOrigins(t *testing.T) {
	for name, c := range map[string]struct {
		policy  string
		origins int
		want    expect
	}{
		"only BGP routes by default": {doing("metric 1;"), 0, nil},
		"BGP routes by name":         {only("protocol bgp;"), 0, nil},
		"static": {only("protocol static;"), 2, expect{
			"10.1.0.0/16": "ok 64500 1:1", "10.2.0.0/16": "ok 64500 8 9 2:2 1:2:3 med=5", "10.3.0.0/16": "", "10.0.0.0/8": ""}},
		"by tag":    {only("protocol static; tag 7;"), 2, expect{"10.1.0.0/16": "", "10.2.0.0/16": "ok 64500 8 9 2:2 1:2:3 med=5"}},
		"aggregate": {only("protocol aggregate;"), 2, expect{"10.0.0.0/8": "ok 64500 3:3", "0.0.0.0/0": "ok 64500"}},
		"direct":    {only("protocol direct;"), 1, expect{"192.0.2.0/30": "ok 64500", "10.9.9.9/32": "ok 64500", "192.0.2.2/32": ""}},
		"interface": {only("protocol direct; interface lo0.0;"), 1, expect{"192.0.2.0/30": "", "10.9.9.9/32": "ok 64500"}},
		"IGP":       {only("protocol isis;"), 2, expect{net24: "ok 64500 med=0"}},
		"any protocol": {only("route-filter 10.1.0.0/16 exact;"), 7,
			expect{"10.1.0.0/16": "ok 64500 1:1 and ok 64500 med=0", "10.2.0.0/16": ""}},
	} {
		t.Run(name, func(t *testing.T) {
			r := read(t, withPeer("export P;", localRoutes+"policy-options { "+c.policy+" }")).Routers[0]
			if len(r.Origins) != c.origins {
				t.Errorf("got %d origins, want %d", len(r.Origins), c.origins)
			}
			for prefix, want := range c.want {
				if got := originated(t, r, prefix); got != want {
					t.Errorf("%s: got %q, want %q", prefix, got, want)
				}
			}
		})
	}
}

func TestRoutesThatAreNeverExportedStayOutOfBGP(t *testing.T) {
	r := read(t, withPeer("export P;", localRoutes+"policy-options { "+only("community C;")+"community C members 2:2; }")).Routers[0]
	for _, o := range r.Origins {
		for _, prefix := range []string{"10.1.0.0/16", "10.2.0.0/16", net24} {
			seed := routeOf(t, prefix)
			held := rm.Holds(o.Seeds, rm.State{Route: seed}) && outcomes(seed, rm.Session{}, o.Policy) != "reject"
			if want := prefix == "10.2.0.0/16" && o.Statements != nil && o.Statements.Set().Has(seed.Address(route.Prefix)); held != want {
				t.Errorf("origin at %v: holds %s: %v", o.Pos, prefix, held)
			}
		}
	}
}

func TestInstances(t *testing.T) {
	d := read(t, withPeer("export P;", `
policy-options { `+only("protocol static;")+` }
interfaces { ge-0/0/0 { unit 1 { family inet { address 192.0.2.6/30; } } } }
routing-options { rib-groups { UP { import-rib [ red.inet.0 inet.0 ]; } DOWN { import-rib [ inet.0 green.inet.0 ]; } } }
protocols { bgp { family inet { unicast { rib-group DOWN; } } } }
routing-instances {
    red {
        instance-type virtual-router;
        interface ge-0/0/0.1;
        routing-options { static { rib-group UP; route 10.7.0.0/16 discard; } }
        protocols { bgp { group G { peer-as 1; neighbor 192.0.2.5; } } }
    }
    blue { vrf-target target:1:1; routing-options { autonomous-system 7; } protocols { bgp { group G { peer-as 1; neighbor 192.0.2.9; } } } }
    green { protocols { bgp { group G { peer-as 1; neighbor 192.0.2.13; } } } }
}
logical-systems {
    lab {
        routing-options { autonomous-system 8; }
        protocols { bgp { group G { peer-as 1; import P; neighbor 192.0.2.17; } } }
        policy-options { policy-statement P { then metric 4; } }
    }
}`))
	var got []string
	for _, r := range d.Routers {
		text := r.VRF + " " + route.PathOf(r.AS).String()
		if slices.ContainsFunc(r.Origins, func(o *network.Origin) bool { return o.Foreign != nil }) {
			text += " foreign"
		}
		got = append(got, text)
	}
	if want := []string{"default 64500", "red 64500", "blue 7", "green 64500", "lab 8"}; !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
	if d.Interfaces[0].VRF != "red" || len(d.Warnings) != 0 || len(d.Leaks) != 1 {
		t.Errorf("got interfaces %v and warnings %v", d.Interfaces, d.Warnings)
	}
	if got := originated(t, d.Routers[0], "10.7.0.0/16"); got != "ok 64500" {
		t.Errorf("a static route that a rib-group copies: got %q", got)
	}
	lab := d.Routers[4].Neighbors[0]
	expect{net24: "ok med=4"}.check(t, lab.Session, lab.Import)
}

func TestOnlyConfiguredStaticRoutesAreInTheTable(t *testing.T) {
	n := firstNeighbor(t, withPeer("export P;", localRoutes+"policy-options { "+only("protocol static;")+" }"))
	for text, want := range map[string]bool{"10.1.0.0/16 1:1": true, "10.1.0.0/16 1:1 9:9": false, net24 + " 1:1": false} {
		r := routeOf(t, text+" learned=local")
		r.SetNumber(route.Protocol, route.ByStatic)
		if got := rm.Holds(n.Router.Local, rm.State{Route: r}); got != want {
			t.Errorf("%s: got %t", text, got)
		}
	}
}

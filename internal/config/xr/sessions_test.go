package xr_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

const (
	open       = "route-policy ALL in / route-policy ALL out / "
	ipv4Table  = "address-family ipv4 unicast /  "
	twoGroups  = "af-group A address-family ipv4 unicast /  route-policy MED(1) in / neighbor-group N /  address-family ipv4 unicast /   route-policy MED(2) in /   route-policy MED(3) out"
	validating = "rpki server 192.0.2.200 /  transport tcp port 323 / " + ipv4Table + "bgp origin-as validation enable"
)

var sessionPolicies = passAll + policy("MED($n)", "set med $n") + policy("FREE", "delete community in (no-export)") +
	policy("VALID", passIf("validation-state is valid")) + policy("LONG", "prepend as-path 9") + policy("BACK", "unsuppress-route")

var sessionCases = []struct {
	name                         string
	as                           int
	before, top, session, family string
	in, out                      expect
}{
	{name: "eBGP without a policy drops", as: 1, in: expect{"1": "drop"}, out: expect{"local": "drop"}},
	{name: "unless that is turned off", as: 1, top: "bgp unsafe-ebgp-policy", in: expect{"1": "ok 1"}, out: expect{"local": "ok 64500"}},
	{name: "iBGP passes all, with communities", as: 64500, in: expect{"1": "ok 1"}, out: expect{"1 1:1 rt:1:1": "ok 1 1:1 rt:1:1", "ibgp": "drop"}},
	{name: "an undefined policy", as: 1, family: "route-policy NONE in", in: expect{"1": "any"}},
	{name: "eBGP gets no communities", as: 1, family: open, out: expect{"1:1 rt:1:1": "ok 64500", "1:1:1": "ok 64500 | ok 64500 1:1:1"}},
	{name: "send-community-ebgp", as: 1, family: open + "send-community-ebgp", out: expect{"1:1 rt:1:1": "ok 64500 1:1", "1:1:1": "ok 64500 | ok 64500 1:1:1", "no-export": "drop"}},
	{name: "send-extended-community-ebgp", as: 1, family: open + "send-extended-community-ebgp", out: expect{"1:1 rt:1:1": "ok 64500 rt:1:1"}},
	{name: "a policy that deletes no-export", as: 1, family: "route-policy FREE out", out: expect{"no-export": "drop | ok 64500", "no-advertise": "drop"}},
	{name: "the first AS is enforced", as: 1, family: open, in: expect{"2": "drop", "1 64500": "drop", "127.0.0.0/8 1": "drop | ok 1"}},
	{name: "unless the process says no", as: 1, top: "bgp enforce-first-as disable", family: open, in: expect{"2": "ok 2"}},
	{name: "or the neighbor does", as: 1, session: "enforce-first-as disable", family: open, in: expect{"2": "ok 2"}},
	{name: "allowas-in", as: 1, family: open + "allowas-in 1", in: expect{"1 64500": "ok 1 64500", "1 64500 64500": "drop"}},
	{name: "iBGP may not look for loops", as: 64500, in: expect{"1 64500": "drop | ok 1 64500"}},
	{name: "unless it is told to", as: 64500, top: "bgp as-path-loopcheck", in: expect{"1 64500": "drop"}},
	{name: "the sender may look for loops", as: 1, family: open, out: expect{"2 1": "drop | ok 64500 2 1"}},
	{name: "unless it is told not to", as: 1, top: ipv4Table + "as-path-loopcheck out disable", family: open + "as-override", out: expect{"2 1": "ok 64500 2 64500"}},
	{name: "remove-private-AS", as: 1, family: open + "remove-private-AS", out: expect{"65000": "ok 64500", "2 65000": "ok 64500 2 | ok 64500 2 65000"}},
	{name: "local-as", as: 1, session: "local-as 7", family: open, in: expect{"1": "ok 7 1"}, out: expect{"2": "ok 7 64500 2"}},
	{name: "local-as beside a prepend", as: 1, session: "local-as 7", family: "route-policy LONG in", in: expect{"1": "ok 7 9 1 | ok 9 7 1"}},
	{name: "dual-as", as: 1, session: "local-as 7 no-prepend replace-as dual-as", family: open, out: expect{"2": "ok 64500 2 | ok 7 2"}},
	{name: "reflected routes may be spared", as: 64500, family: "route-reflector-client / route-policy MED(4) out", out: expect{"ibgp": "ok | ok med=4", "ebgp": "ok med=4"}},
	{name: "enforce-modifications", as: 64500, top: "ibgp policy out enforce-modifications", family: "route-reflector-client / route-policy MED(4) out", out: expect{"ibgp": "ok med=4"}},
	{name: "a confederation's member", as: 65001, top: "bgp confederation identifier 9 / bgp confederation peers /  65001 / !", family: open, out: expect{"2": "ok (64500) 2"}},
	{name: "a confederation's outside", as: 1, top: "bgp confederation identifier 9 / bgp confederation peers 65001", family: open, out: expect{"2": "ok 9 2"}},
	{name: "validation", as: 1, top: validating, family: "route-policy VALID in", in: expect{"1 valid": "ok 1", "1 invalid": "drop"}},
	{name: "validation that the neighbor turns off", as: 1, top: validating, family: "route-policy VALID in / origin-as validation disable", in: expect{"1 invalid": "drop | ok 1"}},
	{name: "summary-only", as: 64500, top: ipv4Table + "aggregate-address 10.0.0.0/8 summary-only", out: expect{"10.1.0.0/16": "drop", "11.1.0.0/16": "ok"}},
	{name: "unsuppress-route", as: 64500, top: ipv4Table + "aggregate-address 10.0.0.0/8 summary-only", family: "route-policy BACK out", out: expect{"10.1.0.0/16": maybePasses}},
	{name: "a labeled family is a second way", as: 1, session: "address-family ipv4 labeled-unicast /  route-policy ALL out", out: expect{"2": "drop | ok 64500 2"}},
	{name: "another family is off", as: 64500, in: expect{"2001:db8::/32": "drop"}},
	{name: "an unknown option", as: 1, family: open + "twist", in: expect{"1": "any"}, out: expect{"2": "any"}},
	{name: "an unknown option of another family", as: 1, session: "address-family ipv4 flowspec /  twist", family: open, in: expect{"1": "ok 1"}},
	{name: "maintenance that is not active", as: 1, session: "graceful-maintenance /  as-prepends 3", family: open, in: expect{"1": "ok 1"}},
	{name: "maintenance that is", as: 1, session: "graceful-maintenance /  activate", family: open, in: expect{"1": "any"}},
	{name: "no takes a statement back", as: 1, family: open + "no route-policy ALL in", in: expect{"1": "drop"}},

	{name: "a neighbor-group", as: 1, top: twoGroups, session: "use neighbor-group N", in: expect{"1": "ok 1 med=2"}},
	{name: "an af-group beats it", as: 1, top: twoGroups, session: "use neighbor-group N", family: "use af-group A", in: expect{"1": "ok 1 med=1"}, out: expect{"": "ok 64500 med=3"}},
	{name: "the neighbor beats both", as: 1, top: twoGroups, session: "use neighbor-group N", family: "use af-group A / route-policy ALL in", in: expect{"1": "ok 1"}},
	{name: "a session-group beats it", as: 64500, top: "session-group S /  shutdown inheritance-disable / neighbor-group N /  shutdown",
		session: "use neighbor-group N / use session-group S", in: expect{"": "ok"}},
	{name: "groups nest", as: 64500, top: "session-group S /  shutdown / neighbor-group M /  use session-group S / neighbor-group N /  use neighbor-group M",
		session: "use neighbor-group N", in: expect{"": "drop"}},
	{name: "an undefined group", as: 64500, session: "use neighbor-group NONE", in: expect{"": "any"}},

	{name: "apply-group", as: 1, before: configGroup("G", "192.*", 1) + "apply-group G / ", in: expect{"1": "ok 1 med=1"}},
	{name: "a group that does not match", as: 1, before: configGroup("G", "192", 1) + "apply-group G / ", in: expect{"1": "drop"}},
	{name: "a group that is not applied", as: 1, before: configGroup("G", ".*", 1), in: expect{"1": "drop"}},
	{name: "exclude-group", as: 1, before: configGroup("G", ".*", 1) + "apply-group G / ", session: "exclude-group G", in: expect{"1": "drop"}},
	{name: "the nearest group wins, and then the first", as: 1, before: configGroup("G", ".*", 1) + configGroup("H", ".*", 2) + configGroup("I", ".*", 3),
		top: "apply-group G", session: "apply-group H I", in: expect{"1": "ok 1 med=2"}},
	{name: "a statement beats a group", as: 1, before: configGroup("G", ".*", 1) + "apply-group G / ", family: open, in: expect{"1": "ok 1"}},
	{name: "two patterns disagree", as: 1, before: configGroup("G", ".*", 1) + configGroup("G", "1.*", 2) + "apply-group G / ", in: expect{"1": "any"}},
	{name: "apply-template", as: 1, before: "template T /  hostname x / end-template / apply-template T / ", in: expect{"1": "any"}},
}

func configGroup(name, pattern string, med rune) string {
	return "group " + name + "\n router bgp '.*'\n  neighbor '" + pattern + "'\n   address-family ipv4 unicast\n    route-policy MED(" + string('0'+med) + ") in\nend-group\n"
}

func TestSessions(t *testing.T) {
	for _, c := range sessionCases {
		t.Run(c.name, func(t *testing.T) {
			n := read(t, c.before+sessionPolicies+withNeighbor(c.as, c.top, c.session, c.family)).Routers[0].Neighbors[0]
			c.in.check(t, n.Session, n.Import)
			c.out.check(t, n.Session, n.Export)
		})
	}
}

// originated lists what the origins make of a prefix. A route that only a doubt lets in has a "?" in front.
func originated(origins []*network.Origin, prefix string) string {
	seed := route.New(netip.MustParsePrefix(prefix))
	var all []string
	for _, o := range origins {
		if rm.Holds(o.Seeds, rm.State{Route: seed}) {
			all = append(all, fates(seed, rm.Session{}, o.Policy))
		} else if !rm.Holds(rm.Not{Cond: o.Seeds}, rm.State{Route: seed}) {
			all = append(all, "? "+fates(seed, rm.Session{}, o.Policy))
		}
	}
	slices.Sort(all)
	return strings.Join(all, "; ")
}

func TestOrigins(t *testing.T) {
	before := policy("TAG", "set community (1:1)") + policy("FIVE", passIf("tag eq 5")) + policy("EACH", "if med eq 1 then / set community (1:1) / endif") +
		"interface Loopback0\n ipv4 address 10.0.0.1/30\ninterface Loopback1\n vrf RED\n ipv4 address 10.0.1.1/30\ninterface Loopback2\n ipv4 address 10.0.2.1/30\n shutdown\n" +
		"router static\n address-family ipv4 unicast\n  0.0.0.0/0 192.0.2.9\n  10.5.0.0/16 Null0 tag 5\n  10.6.0.0/16 Null0 metric 6\n vrf RED\n  address-family ipv4 unicast\n   10.7.0.0/16 Null0\n"
	for statements, want := range map[string]expect{
		"network 10.1.0.0/16 route-policy TAG /  network 10.2.0.0 255.255.0.0": {"10.1.0.0/16": "ok 1:1 med=0", "10.2.0.0/16": "ok med=0", "10.3.0.0/16": ""},
		"redistribute connected metric 3":                                      {"10.0.0.0/30": "ok med=3", "10.0.1.0/30": "", "10.0.2.0/30": ""},
		"redistribute static":                                                  {"10.6.0.0/16": "ok med=6", "10.7.0.0/16": "", "0.0.0.0/0": "? ok med=0"},
		"redistribute static / default-information originate":                  {"0.0.0.0/0": "ok med=0"},
		"redistribute static route-policy FIVE":                                {"10.5.0.0/16": "ok med=0", "10.6.0.0/16": "drop"},
		"redistribute ospf 1 match external 2 route-policy TAG":                {"11.0.0.0/8": "ok 1:1 med=0", "2001:db8::/32": ""},
		"aggregate-address 10.0.0.0/8 route-policy TAG":                        {"10.0.0.0/8": "ok 1:1"},
		"aggregate-address 10.0.0.0/8 route-policy EACH":                       {"10.0.0.0/8": "ok | ok 1:1 | ok communities?"},
		"aggregate-address 10.0.0.0/8 as-set":                                  {"10.0.0.0/8": "any"},
		"permanent-network route-policy TAG":                                   {"11.0.0.0/8": "? any"},
	} {
		origins := read(t, before+withNeighbor(1, ipv4Table+statements, "", "")).Routers[0].Origins
		for prefix, fate := range want {
			if got := originated(origins, prefix); got != fate {
				t.Errorf("%s: %s gives %q, want %q", statements, prefix, got, fate)
			}
		}
	}
}

func TestDefaultOriginateSkipsTheOutboundPolicy(t *testing.T) {
	n := read(t, sessionPolicies+withNeighbor(1, "", "", "default-originate route-policy MED(4)")).Routers[0].Neighbors[0]
	if got := originated(n.Defaults, "0.0.0.0/0"); got != "ok 64500 med=4" {
		t.Errorf("got %q", got)
	}
}

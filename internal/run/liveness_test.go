package run_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// speaker returns the FRR router rN, at 10.0.0.N on a subnet that all share. A neighbor is "N AS", or has an address for N.
func speaker(n, as int, rest string, neighbors ...string) string {
	text := fmt.Sprintf("-- r%d.conf --\nfrr version 8.4.4\nfrr defaults datacenter\ninterface e\n ip address 10.0.0.%[1]d/24\nrouter bgp %d\n", n, as)
	for _, neighbor := range neighbors {
		address, remote, _ := strings.Cut(neighbor, " ")
		if !strings.Contains(address, ".") {
			address = "10.0.0." + address
		}
		text += fmt.Sprintf(" neighbor %s remote-as %s\n", address, remote)
	}
	return text + rest + fmt.Sprintf("! end of r%d\n", n)
}

// reflected has r1 reflect between r2 and r3, and learn from 192.0.2.1.
func reflected(atR1, atR2 string) string {
	return speaker(1, 1, " neighbor 10.0.0.2 route-reflector-client\n neighbor 10.0.0.3 route-reflector-client\n"+atR1, "192.0.2.1 100", "2 1", "3 1") +
		speaker(2, 1, atR2, "1 1") + speaker(3, 1, "", "1 1")
}

func TestADefaultThatComesBackIsNoRouteOfItsMaker(t *testing.T) {
	t.Parallel()
	const wanted = `given: "prefix == 0.0.0.0/0 and as_path == [100] and communities == []", eventually: prefix == 0.0.0.0/0`
	makes := func(want ...string) change {
		return edit("r2 makes a default for its reflector", "! end of r2", " neighbor 10.0.0.1 default-originate", want...)
	}
	archive := reflected("", "") + propsMarker
	scenario(t, archive+"properties: [{name: p, from: 192.0.2.1, to: [r2, r3], "+wanted+"}]", makes("failed import r2 -> r1: "))
	scenario(t, archive+"assume: [{at: external -> r1, holds: 'communities == []'}]\nproperties: [{name: p, path: [192.0.2.1, r1, r2], "+wanted+
		", constraints: 'communities == [] and 1 not in as_path', infer: true}]", makes("failed import r2 -> r1: "))

	// By way of a second reflector, it is the originator ID that stops it.
	far := speaker(1, 1, " neighbor 10.0.0.2 route-reflector-client\n", "192.0.2.1 100", "2 1", "3 1") + speaker(2, 1, "", "1 1", "3 1") +
		speaker(3, 1, " neighbor 10.0.0.2 route-reflector-client\n", "1 1", "2 1")
	scenario(t, far+propsMarker+"properties: [{name: p, path: [192.0.2.1, r1, r2], "+wanted+"}]",
		edit("r2 makes a default for the other", "! end of r2", " neighbor 10.0.0.3 default-originate", "failed import r3 -> r1: "))
}

// r2's own route loses to the good one, but r1 may prefer it, and then never sends the good one.
func TestALoserThatComesBackCanHoldTheGoodRouteUp(t *testing.T) {
	t.Parallel()
	const policies = ` neighbor 192.0.2.2 remote-as 200
 neighbor 192.0.2.2 route-map WORSE in
 neighbor 10.0.0.1 route-map TAG in
route-map WORSE permit 10
 set local-preference 50
 set community none
route-map TAG permit 10
 set local-preference 200
 set community 1:1
`
	const (
		head   = propsMarker + "assume: [{at: external -> routers, holds: 'communities == []'}]\nproperties:\n"
		wanted = `- {name: p, path: [192.0.2.1, r1, r2], given: "prefix == 203.0.113.0/24 and as_path == [100]", eventually: 1:1 in communities`
		raised = "route-map UP permit 10\n set local-preference 300\n"
	)
	far := speaker(1, 1, " neighbor 10.0.0.2 route-reflector-client\n", "192.0.2.1 100", "2 1", "3 1") + speaker(2, 1, policies, "1 1", "3 1") +
		speaker(3, 1, " neighbor 10.0.0.2 route-reflector-client\n", "1 1", "2 1")
	far = fixture.Edit(t, far, " neighbor 10.0.0.1 route-map TAG in\n", " neighbor 10.0.0.1 route-map TAG in\n neighbor 10.0.0.3 route-map NONE in\n", "! end of r2", "route-map NONE deny 10")
	scenario(t, far+head+wanted+"}\n",
		edit("r1 prefers what r3 reflects", "! end of r1", " neighbor 10.0.0.3 route-map UP in\n"+raised, "failed import r3 -> r1: set local-preference 300"))

	written := `, floors: [{at: [r1, r2], local_pref: 100}], infer: true, constraints: [{at: r1, holds: no-advertise not in communities and 1 not in as_path}]}`
	scenario(t, reflected("", policies)+head+wanted+written,
		edit("r1 prefers what r2 sends", "! end of r1", " neighbor 10.0.0.2 route-map UP in\n"+raised, "failed import r2 -> r1: "))
}

func TestEachSourceAnswersForItsOwnPrefixes(t *testing.T) {
	t.Parallel()
	const filter = " neighbor 10.0.0.3 route-map NONE in\nroute-map NONE deny 10\n"
	leaves := speaker(1, 1, " network 10.1.0.0/24\n", "2 2") + speaker(2, 2, "", "1 1", "3 3") + speaker(3, 3, " network 10.3.0.0/24\n", "2 2")
	scenario(t, leaves+propsMarker+`properties: [{name: p, from: [r1, r3], to: routers, given: "prefix in [10.0.0.0/8 le 24]", eventually: ipv4}]`,
		edit("one source is cut off", "! end of r2", filter, "failed import r3 -> r2: NONE", "failed import r3 -> r2: NONE"),
		change{"but the other has its prefix too", []string{"! end of r2", filter, "10.3.0.0/24", "10.1.0.0/24"}, nil},
		edit("the places are the sources", "to: routers", "to: [r1, r3]"),
		change{"and all have the same", []string{"to: routers", "to: [r1, r3]", "10.3.0.0/24", "10.1.0.0/24"}, []string{"unknown premise r1: "}},
		change{"a prefix that no source has is filtered", []string{"[r1, r3]", "r1", "! end of r3", " neighbor 10.0.0.2 route-map NONE out\nroute-map NONE deny 10\n",
			"! end of r2", " network 10.2.0.0/24 route-map KEEP\nroute-map KEEP permit 10\n set community no-export\n"}, nil},
		edit("a source does not get the other's", "! end of r3", strings.Replace(filter, "0.3", "0.2", 1), "failed import r2 -> r3: NONE"),
	)
	scenario(t, speaker(1, 1, "", "192.0.2.1 100", "3 300")+propsMarker+`
assume:
  - {at: AS100 -> r1, holds: prefix == 10.1.0.0/24}
  - {at: AS300 -> r1, holds: prefix == 10.3.0.0/24}
properties: [{name: p, from: external, to: r1, given: as_path.length == 0, eventually: ipv4}]`,
		edit("one neighbor is cut off", "! end of r1", filter, "failed import 10.0.0.3 -> r1: NONE"))
}

func TestANeighborThatMayBePickedHasToGetTheRoute(t *testing.T) {
	t.Parallel()
	archive := speaker(1, 1, " network 10.1.0.0/24\n", "192.0.2.1 100", "192.0.2.2 external") + propsMarker
	for _, way := range []string{"from: r1, to: AS100", "path: [r1, AS100]"} {
		scenario(t, archive+"assume: [{at: external -> r1, holds: prefix != 10.1.0.0/24}]\nproperties: [{name: p, "+way+", given: prefix == 10.1.0.0/24, eventually: ipv4}]",
			edit("it is sent nothing", "! end of r1", " neighbor 192.0.2.2 route-map NONE out\nroute-map NONE deny 10\n", "unknown export r1 -> 192.0.2.2: "))
	}
}

func TestAListenRangeIsManyNeighbors(t *testing.T) {
	t.Parallel()
	scenario(t, speaker(1, 1, " neighbor G peer-group\n neighbor G remote-as 100\n neighbor 192.0.2.1 peer-group G\n")+propsMarker+
		`properties: [{name: p, path: [AS100, r1], given: "prefix == 203.0.113.0/24 and as_path == [100]", eventually: origin_as == 100}]`,
		edit("another member sends another route", "neighbor 192.0.2.1 peer", "bgp listen range 192.0.2.0/24 peer", "failed import 192.0.2.0/24 -> r1: "))
}

const viaR1 = propsMarker + `properties:
  - {name: p, path: [192.0.2.1, r1, 192.0.2.5], given: "prefix == 203.0.113.0/24 and as_path == [100] and communities == []", eventually: origin_as == 100}
`

func TestJunosPrefersAndExportsByPreference(t *testing.T) {
	t.Parallel()
	scenario(t, `-- r1.conf --
set system host-name r1
set routing-options autonomous-system 1
set protocols bgp group in type external
set protocols bgp group in neighbor 192.0.2.1 peer-as 100
set protocols bgp group out type external
set protocols bgp group out import WORSE
set protocols bgp group out neighbor 192.0.2.5 peer-as 200
set policy-options policy-statement WORSE then local-preference 50
# more
`+viaR1,
		edit("a policy gives the loser a better one", "# more", "set policy-options policy-statement WORSE then preference 20", "unknown import 192.0.2.5 -> r1: preference 20"),
		edit("its group does", "# more", "set protocols bgp group out preference 20", "unknown import 192.0.2.5 -> r1: preference 20"),
		edit("a static route is active", "# more", "set routing-options static route 203.0.113.0/24 discard", "failed paths r1 -> 192.0.2.5: "),
		edit("one to another prefix is", "# more", "set routing-options static route 203.0.113.0/25 discard"),
		edit("an aggregate is", "# more", "set routing-options aggregate route 203.0.113.0/24", "unknown export r1 -> 192.0.2.5: aggregate route"),
		edit("a generated route is", "# more", "set routing-options generate route 203.0.113.0/24 discard", "unknown export r1 -> 192.0.2.5: generate route"),
		edit("a wider aggregate is", "# more", "set routing-options aggregate route 203.0.112.0/23"),
		edit("a static route stands by", "# more", "set routing-options static route 203.0.113.0/24 discard preference 200"),
	)
}

func TestFRRMayHoldBackARouteThatIsNotInstalled(t *testing.T) {
	t.Parallel()
	const rest = " neighbor 192.0.2.5 route-map NONE in\nroute-map NONE deny 10\nip route 203.0.113.0/24 Null0\n"
	scenario(t, speaker(1, 1, rest, "192.0.2.1 100", "192.0.2.5 200")+viaR1,
		edit("it waits for the forwarding table", "router bgp 1\n", "router bgp 1\n bgp suppress-fib-pending\n", "unknown export r1 -> 192.0.2.5: ip route"),
		change{"and nothing is in the way", []string{"router bgp 1\n", "router bgp 1\n bgp suppress-fib-pending\n", "113.0/24 Null0", "113.0/25 Null0"}, nil})
}

func TestEOSHoldsBackARouteThatIsNotActive(t *testing.T) {
	t.Parallel()
	const static = "ip route 203.0.113.0/24 Null0\n"
	scenario(t, `-- r1.cfg --
! device: r1 (vEOS, EOS-4.28.0F)
hostname r1
service routing protocols model multi-agent
ip routing
! statics
route-map NONE deny 10
router bgp 1
   neighbor 192.0.2.1 remote-as 100
   neighbor 192.0.2.5 remote-as 200
   neighbor 192.0.2.5 route-map NONE in
`+viaR1,
		edit("a static route is active", "! statics\n", static, "failed paths r1 -> 192.0.2.5: "),
		change{"and BGP's is sent even so", []string{"! statics\n", static, "router bgp 1\n", "router bgp 1\n   bgp advertise-inactive\n"}, nil},
	)
}

// The customer's routes are tagged where they enter, and r1 may prefer the one from r2, which it would not send on to r3.
func TestTheSourcesMayDisplaceEachOther(t *testing.T) {
	t.Parallel()
	mesh := speaker(1, 1, " neighbor 192.0.2.1 route-map IN in\nroute-map IN permit 10\n set community none\n", "192.0.2.1 100", "2 1", "3 1") +
		speaker(2, 1, " neighbor 192.0.2.2 route-map IN in\nroute-map IN permit 10\n set community none\n", "192.0.2.2 100", "1 1", "3 1") + speaker(3, 1, "", "1 1", "2 1")
	const filter = " neighbor 10.0.0.2 route-map NONE in\nroute-map NONE deny 10\n"
	scenario(t, mesh+propsMarker+`properties: [{name: p, from: AS100, to: r3, given: "prefix == 203.0.113.0/24 and as_path == [100]", eventually: first_as == 100}]`,
		edit("r3 refuses the one that may win", "! end of r3", filter, "failed import r2 -> r1: "),
		edit("only one is a source", "from: AS100", "from: 192.0.2.1", "failed import r2 -> r1: "),
		edit("each has one way to r3", "to: r3", "to: r3, tolerate: 1", "failed import r2 -> r1: "),
		// With every session up, r1 or r2 still selects its own neighbor's route, and sends it to r3.
		edit("r2 may send what it has not selected", "! end of r2", "router bgp 1\n neighbor 10.0.0.1 addpath-tx-all-paths\n"),
	)
}

func TestARoutersOwnRouteWinsByWeight(t *testing.T) {
	t.Parallel()
	const heavy = "route-map W permit 10\n set weight "
	scenario(t, speaker(1, 1, " network 10.1.0.0/24\n", "192.0.2.1 100", "2 2")+speaker(2, 2, "", "1 1")+propsMarker+
		`properties: [{name: p, path: [r1, r2], given: prefix == 10.1.0.0/24, eventually: "as_path == [1]"}]`,
		edit("a neighbor's has less", "! end of r1", " neighbor 192.0.2.1 route-map W in\n"+heavy+"32767\n"),
		edit("a neighbor's has as much", "! end of r1", " neighbor 192.0.2.1 route-map W in\n"+heavy+"32768\n"),
		edit("and a higher local preference", "! end of r1", " neighbor 192.0.2.1 route-map W in\n"+heavy+"32768\n set local-preference 101\n", "failed import 192.0.2.1 -> r1: "),
		edit("it sends the others too", "! end of r1", " neighbor 10.0.0.2 addpath-tx-all-paths\n", "unknown import r1 -> r2: "),
		edit("its own has none, and wins for being its own", "10.1.0.0/24\n", "10.1.0.0/24 route-map W\n"+heavy+"0\n"),
		edit("and a lower local preference", "10.1.0.0/24\n", "10.1.0.0/24 route-map W\n"+heavy+"0\n set local-preference 99\n", "failed import 192.0.2.1 -> r1: "),
		edit("its own is stale", "10.1.0.0/24\n", "10.1.0.0/24 route-map W\nroute-map W permit 10\n set community llgr-stale\n", "failed import 192.0.2.1 -> r1: "),
	)
}

// r1 takes its own AS back, and would prefer the route then. That route lasts only if r1 goes on sending the first.
func TestARouteCannotDisplaceWhatItIsMadeOf(t *testing.T) {
	t.Parallel()
	const back = " neighbor 10.0.0.2 allowas-in 1\n neighbor 10.0.0.2 route-map UP in\nroute-map UP permit 10\n set local-preference 200\n set community no-advertise\n"
	scenario(t, speaker(1, 1, back, "192.0.2.1 100", "2 2", "3 3")+speaker(2, 2, "", "1 1")+speaker(3, 3, "", "1 1")+propsMarker+
		`properties: [{name: p, path: [192.0.2.1, r1, r3], given: "prefix == 203.0.113.0/24 and as_path == [100] and communities == []", eventually: ipv4}]`,
		edit("r1 sends all its routes", "! end of r1", "router bgp 1\n neighbor 10.0.0.2 addpath-tx-all-paths\n", "unknown import r2 -> r1: "),
		// The path rule cannot be used then. But in no settled state does r1 keep the returned route, since it would stop sending its own.
		edit("r2 shortens the path", "! end of r2", " neighbor 10.0.0.1 route-map CUT in\nroute-map CUT permit 10\n set as-path exclude 1\n"),
	)
}

func TestAJunosAggregateWinsByPreference(t *testing.T) {
	t.Parallel()
	scenario(t, `-- r1.conf --
set system host-name r1
set routing-options autonomous-system 1
set routing-options aggregate route 10.0.0.0/8 as-path path 7
set protocols bgp group in type external
set protocols bgp group in neighbor 192.0.2.1 peer-as 100
set protocols bgp group out type external
set protocols bgp group out export OWN
set protocols bgp group out neighbor 192.0.2.5 peer-as 200
set policy-options policy-statement OWN term own from protocol aggregate
set policy-options policy-statement OWN term own then accept
set policy-options policy-statement OWN then reject
# more
`+propsMarker+"properties: [{name: p, path: [r1, 192.0.2.5], given: 'prefix == 10.0.0.0/8 and protocol == aggregate and communities == []', eventually: ipv4}]",
		edit("it has a better one", "# more", "set routing-options aggregate route 10.0.0.0/8 preference 100"),
		edit("it stands by", "# more", "set routing-options aggregate route 10.0.0.0/8 preference 200", "unknown import 192.0.2.1 -> r1: "),
	)
}

func TestWhatBIRDLearnsFromTheKernelLosesToBGP(t *testing.T) {
	t.Parallel()
	scenario(t, `-- r1.conf --
router id 10.0.0.1;
protocol static { ipv4; route 10.1.0.0/24 blackhole; }
protocol bgp a { local as 1; neighbor 192.0.2.1 as 100; ipv4 { import all; export none; }; }
protocol bgp b { local as 1; neighbor 192.0.2.5 as 200; ipv4 { import none; export where source != RTS_BGP; }; }
`+propsMarker+"properties: [{name: p, path: [r1, 192.0.2.5], given: prefix == 10.1.0.0/24, eventually: ipv4}]",
		edit("the route is the kernel's", "static { ipv4; route 10.1.0.0/24 blackhole; }", "kernel { learn; ipv4 { import all; }; }", "unknown import 192.0.2.1 -> r1: "))
}

// The case that this guards against: a spine drops one leaf, and the other leaf's path is taken as the proof of both.
func TestASourceThatOnlyMayHaveAPrefixProvesNothingOfAnother(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"ospf", "connected", "kernel"} {
		leaves := speaker(1, 1, " redistribute "+protocol+"\n network 10.1.0.0/24\n", "10.0.0.3 3") +
			speaker(2, 2, " redistribute "+protocol+"\n network 10.2.0.0/24\n", "10.0.0.3 3")
		archive := leaves + speaker(3, 3, "", "10.0.0.1 1", "10.0.0.2 2") + propsMarker +
			`properties: [{name: p, from: [r1, r2], to: r3, given: "prefix in [10.1.0.0/24, 10.2.0.0/24]", eventually: "true"}]`
		scenario(t, archive,
			edit("one leaf is dropped", "! end of r3", " neighbor 10.0.0.2 route-map NONE in\nroute-map NONE deny 10\n", "failed import r2 -> r3: route-map NONE deny 10"))
	}
}

func TestPathAndFromAgreeOnAListenRange(t *testing.T) {
	t.Parallel()
	const given = `given: "prefix == 203.0.113.0/24 and as_path == [100] and communities == []", eventually: origin_as == 100`
	for _, way := range []string{"path: [AS100, r1]", "from: AS100, to: r1"} {
		scenario(t, speaker(1, 1, " neighbor G peer-group\n neighbor G remote-as 100\n neighbor 192.0.2.1 peer-group G\n")+propsMarker+
			"properties: [{name: p, "+way+", "+given+"}]",
			edit("another member sends another route", "neighbor 192.0.2.1 peer", "bgp listen range 192.0.2.0/24 peer", "failed import 192.0.2.0/24 -> r1: "))
	}
}

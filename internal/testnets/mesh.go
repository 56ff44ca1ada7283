package testnets

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// The bugs that a mesh can have.
const (
	WrongTag        Bug = "wrong-tag"         // the first router tags its provider's routes wrongly
	NoSendCommunity Bug = "no-send-community" // the first router sends no communities to its iBGP peers
	StripTag        Bug = "strip-tag"         // a router in the middle deletes the tag from iBGP routes
	Leak            Bug = "leak"              // the last router's export filter permits tagged routes
)

// MeshBugs lists them.
var MeshBugs = []Bug{WrongTag, NoSendCommunity, StripTag, Leak}

const maxMesh = 10000

const meshProps = `# A full iBGP mesh in which each router has one external neighbor.
configs: configs

nodes:
  provider: AS4200000001

ghosts:
  from_provider: {from: provider}

properties:
  - name: no-transit
    at: {from: routers, to: {except: [routers, provider]}}
    always: not from_provider
    invariants: from_provider implies 100:1 in communities
`

// Mesh returns the network of section 6.2 of the Lightyear paper: a full iBGP
// mesh whose routers each have one eBGP neighbor, with prefix and community
// filters that differ on every router.
func Mesh(routers int, seed uint64, bugs []Bug) (*Network, error) {
	return mesh{size: routers, seed: seed}.build(bugs)
}

// DistinctMesh is Mesh with an import and an export policy of its own on every iBGP session, so that no two checks are alike.
func DistinctMesh(routers int, seed uint64, bugs []Bug) (*Network, error) {
	return mesh{size: routers, seed: seed, distinct: true}.build(bugs)
}

func (m mesh) build(bugs []Bug) (*Network, error) {
	routers := m.size
	if routers < 2 || routers > maxMesh {
		return nil, fmt.Errorf("a mesh has from 2 to %d routers", maxMesh)
	}
	if err := checkBugs(bugs, MeshBugs); err != nil {
		return nil, err
	}
	m.bugs = map[Bug]int{}
	n := &Network{Props: meshProps, Sessions: routers * routers}
	for _, bug := range MeshBugs {
		if !slices.Contains(bugs, bug) {
			continue
		}
		at := map[Bug]int{WrongTag: 1, NoSendCommunity: 1, StripTag: routers/2 + 1, Leak: routers}[bug]
		planted := Planted{Bug: bug, Router: fmt.Sprintf("R%d", at)}
		if m.bugs[bug] = at; bug == WrongTag || bug == Leak {
			planted.Neighbor = link(at, 1)
		}
		n.Planted = append(n.Planted, planted)
	}
	for i := 1; i <= routers; i++ {
		n.Routers = append(n.Routers, Router{fmt.Sprintf("R%d.conf", i), func() string { return m.router(i) }})
	}
	return n, nil
}

type mesh struct {
	size     int
	seed     uint64
	distinct bool
	bugs     map[Bug]int // the router that has each
}

func loopback(i int) string { return fmt.Sprintf("10.0.%d.%d", i/256, i%256) }

// link returns an address of the i-th /30 in the shared address space.
func link(i, host int) string { return fmt.Sprintf("100.%d.%d.%d", 64+i/16384, i/64%256, i%64*4+host) }

func (m mesh) router(i int) string {
	var t text
	neighbor := link(i, 1)
	t.line("frr version 8.4\nfrr defaults traditional\nhostname R%d", i)
	t.line("interface lo\n ip address %s/32\n!\ninterface eth0\n ip address %s/30\n!", loopback(i), link(i, 2))
	t.line("router bgp 64500\n bgp router-id %s", loopback(i))
	t.line(" neighbor MESH peer-group\n neighbor MESH remote-as 64500\n neighbor MESH update-source lo")
	for peer := 1; peer <= m.size; peer++ {
		if peer != i {
			t.line(" neighbor %s peer-group MESH", loopback(peer))
		}
	}
	t.line(" neighbor %s remote-as %d\n !\n address-family ipv4 unicast\n  neighbor MESH next-hop-self", neighbor, 4200000000+i)
	if m.bugs[NoSendCommunity] == i {
		t.line("  no neighbor MESH send-community")
	}
	for peer := 1; peer <= m.size && m.distinct; peer++ {
		if peer != i {
			t.line("  neighbor %s route-map FROM-R%d in\n  neighbor %[1]s route-map TO-R%[2]d out", loopback(peer), peer)
		}
	}
	if m.bugs[StripTag] == i && !m.distinct {
		t.line("  neighbor MESH route-map MESH-IN in")
	}
	t.line("  neighbor %s route-map IN in\n  neighbor %[1]s route-map OUT out\n exit-address-family\n!", neighbor)

	random := rand.New(rand.NewPCG(m.seed, uint64(i)))
	for _, list := range []string{"BLOCKED", "HIDDEN"} {
		for seq := 1; seq <= 5; seq++ {
			t.line("ip prefix-list %s seq %d permit %d.%d.0.0/16 le 24", list, 5*seq, 11+random.IntN(89), random.IntN(256))
		}
	}
	t.line("bgp community-list standard PROVIDER seq 5 permit 100:1")
	t.line("bgp community-list standard NOT-HERE seq 5 permit 200:%d\n!", i)
	t.line("route-map IN deny 10\n match ip address prefix-list BLOCKED\n!\nroute-map IN permit 20")
	switch {
	case m.bugs[WrongTag] == i:
		t.line(" set community 100:2 300:%d additive\n!", i)
	case i == 1:
		t.line(" set community 100:1 300:%d additive\n!", i)
	default:
		t.line(" set community 300:%d additive\n!", i)
	}
	if m.bugs[StripTag] == i && !m.distinct {
		t.line("route-map MESH-IN permit 10\n set comm-list PROVIDER delete\n!")
	}
	action := "deny"
	if m.bugs[Leak] == i {
		action = "permit"
	}
	t.line("route-map OUT deny 10\n match ip address prefix-list HIDDEN\n!\nroute-map OUT deny 20\n match community NOT-HERE\n!")
	t.line("route-map OUT %s 30\n match community PROVIDER\n!\nroute-map OUT permit 40\n!", action)
	for peer := 1; peer <= m.size && m.distinct; peer++ {
		if peer != i {
			m.sessionPolicies(&t, i, peer)
		}
	}
	return t.String()
}

// sessionPolicies writes the policies of one iBGP session. Each tests what no other does, and deletes a community, which the check has to see through.
func (m mesh) sessionPolicies(t *text, i, peer int) {
	for way, name := range []string{"FROM", "TO"} {
		t.line("ip prefix-list %s-R%d seq 5 permit %d.%d.%d.%d/32", name, peer, 11+way*40+i/256, i%256, peer/256, peer%256)
		t.line("bgp community-list standard %s-R%d seq 5 permit %d:%d", name, peer, 20000+way*20000+i, peer)
		t.line("route-map %s-R%d deny 10\n match ip address prefix-list %[1]s-R%[2]d\n!", name, peer)
		deleted := fmt.Sprintf("%s-R%d", name, peer)
		if m.bugs[StripTag] == i && way == 0 {
			deleted = "PROVIDER"
		}
		t.line("route-map %s-R%d permit 20\n match community %[1]s-R%[2]d\n set comm-list %s delete\n set metric %d\n!", name, peer, deleted, i)
		t.line("route-map %s-R%d permit 30\n!", name, peer)
	}
}

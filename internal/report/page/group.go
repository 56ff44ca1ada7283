package page

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	// A picture is readable up to about so many boxes and links.
	maxBoxes, maxLinks = 28, 66
	// Nodes that findings name leave their groups only while the picture stays this simple.
	fewBoxes, fewLinks, maxSingledOut = 18, 30, 12
	// maxApart is the size up to which external neighbors get a box each.
	maxApart = 18
)

// grouping puts every node of a network into a box.
type grouping struct {
	boxOf  []int
	labels []string // of the boxes; that of external neighbors is empty
	// sessions counts those between two boxes, the lesser first.
	sessions [maxBoxes][maxBoxes]int32
	links    int
}

// grouper finds a grouping of a network that is small enough to draw.
type grouper struct {
	*Network
	// host is a router's own index, and for an external neighbor that of its router.
	host    []int
	routers []int
}

func newGrouper(n *Network) *grouper {
	g := &grouper{Network: n, host: make([]int, len(n.Nodes))}
	for i, node := range n.Nodes {
		if g.host[i] = i; !node.External {
			g.routers = append(g.routers, i)
		}
	}
	for _, s := range n.Sessions {
		for side, end := range s.Ends {
			if n.Nodes[end.Node].External {
				g.host[end.Node] = s.Ends[1-side].Node
			}
		}
	}
	return g
}

// group returns the finest grouping that fits, with as many of the wanted nodes in boxes of their own as then do.
func (g *grouper) group(wanted []int) *grouping {
	alone := make([]bool, len(g.Nodes))
	for i := range alone {
		alone[i] = len(g.Nodes) <= maxApart && g.Nodes[i].External
	}
	var labels []string
	var best *grouping
	try := func(candidate []string) {
		found := g.by(candidate, alone, maxBoxes, maxLinks)
		if found != nil && (best == nil || len(found.labels) > len(best.labels)) {
			labels, best = candidate, found
		}
	}
	for _, scheme := range schemes {
		candidate := make([]string, len(g.Nodes))
		for _, i := range g.routers {
			candidate[i] = scheme(&g.Nodes[i])
		}
		try(candidate)
	}
	// In a mesh no router is nearer than another, so one box says it best.
	meshed := 4*len(g.Sessions) > len(g.routers)*len(g.routers)
	if best == nil || len(best.labels) <= 2 && len(g.routers) > 2 && !meshed {
		try(g.regions())
	}
	if best == nil {
		clear(alone)
		try(g.regions())
	}
	tried := 0
	for _, i := range wanted {
		if alone[i] {
			continue
		}
		if tried++; tried > maxSingledOut {
			break
		}
		alone[i] = true
		if found := g.by(labels, alone, fewBoxes, fewLinks); found != nil {
			best = found
		} else {
			alone[i] = false
		}
	}
	return best
}

// by groups routers by label, and external neighbors by their router's box. It returns nil past a limit.
func (g *grouper) by(labels []string, alone []bool, boxes, links int) *grouping {
	type key struct {
		label string
		node  int // that is alone, or -1
		host  int // the box that the neighbors hang on, or -1
	}
	found, index := &grouping{boxOf: make([]int, len(g.Nodes))}, map[key]int{}
	for _, external := range []bool{false, true} {
		for i := range g.Nodes {
			if g.Nodes[i].External != external {
				continue
			}
			k := key{labels[i], -1, -1}
			if alone[i] {
				k.node = i
			} else if external {
				k.host = found.boxOf[g.host[i]]
			}
			box, ok := index[k]
			if !ok {
				if box = len(index); box == boxes {
					return nil
				}
				index[k], found.labels = box, append(found.labels, k.label)
			}
			found.boxOf[i] = box
		}
	}
	for i := range g.Sessions {
		a, b := found.boxOf[g.Sessions[i].Ends[0].Node], found.boxOf[g.Sessions[i].Ends[1].Node]
		count := &found.sessions[min(a, b)][max(a, b)]
		if *count++; *count == 1 && a != b {
			if found.links++; found.links > links {
				return nil
			}
		}
	}
	return found
}

var (
	digits    = regexp.MustCompile(`\d+`)
	firstWord = regexp.MustCompile(`^\pL+`)
)

// schemes are the ways in which operators name what belongs together.
var schemes = []func(*Node) string{
	func(n *Node) string { return n.Name },
	deviceOf,
	keeping(2), keeping(1), keeping(0),
	func(n *Node) string { return firstWord.FindString(n.Name) + "*" },
	func(n *Node) string { return fmt.Sprintf("AS%d", n.AS) },
}

// deviceOf returns a router's name without its VRF.
func deviceOf(n *Node) string {
	device, _, _ := strings.Cut(n.Name, "/")
	return device
}

// keeping returns the scheme that puts a star for all but the first few numbers in a name.
func keeping(numbers int) func(*Node) string {
	return func(n *Node) string {
		seen := 0
		return digits.ReplaceAllStringFunc(deviceOf(n), func(number string) string {
			if seen++; seen > numbers {
				return "*"
			}
			return number
		})
	}
}

// regions labels each router with the nearest of the few that have the most sessions. The result always fits.
func (g *grouper) regions() []string {
	const seeds = 9
	peers := make([][]int, len(g.Nodes))
	for _, s := range g.Sessions {
		if a, b := s.Ends[0].Node, s.Ends[1].Node; !g.Nodes[a].External && !g.Nodes[b].External {
			peers[a], peers[b] = append(peers[a], b), append(peers[b], a)
		}
	}
	queue := slices.Clone(g.routers)
	slices.SortStableFunc(queue, func(a, b int) int { return cmp.Compare(len(peers[b]), len(peers[a])) })
	queue = queue[:min(seeds, len(queue))]
	labels := make([]string, len(g.Nodes))
	for _, i := range queue {
		labels[i] = "near " + g.Nodes[i].Name
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, peer := range peers[queue[0]] {
			if labels[peer] == "" {
				labels[peer], queue = labels[queue[0]], append(queue, peer)
			}
		}
	}
	for _, i := range g.routers {
		labels[i] = cmp.Or(labels[i], "others")
	}
	return labels
}

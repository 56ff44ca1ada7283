package classic_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/frr"
	"github.com/lightyear-bgp/lightyear/internal/config/frr/census"
)

// censusFile is a router in which every sample has something to refer to. Each $NODE is where that node's lines go.
const censusFile = `frr version $VERSION
hostname r
router bgp 64500
 no bgp ebgp-requires-policy
 neighbor 192.0.2.1 remote-as 64501
 neighbor WORD peer-group
 $bgp
 address-family ipv4 unicast
  neighbor 192.0.2.1 route-map M in
  $ipv4
 exit-address-family
 address-family ipv6 unicast
  neighbor 192.0.2.1 activate
  $ipv6
 exit-address-family
 address-family l2vpn evpn
  $evpn
 exit-address-family
exit
route-map M permit 1
 $route-map
exit
$config
`

var censusNodes = []census.Node{census.BGP, "ipv4", "ipv6", "evpn", census.RouteMap, census.Config}

func fileWith(version string, node census.Node, line string) string {
	text := strings.Replace(strings.Replace(censusFile, "$VERSION", version, 1), "$"+string(node), line, 1)
	for _, other := range censusNodes {
		text = strings.Replace(text, "$"+string(other), "", 1)
	}
	return text
}

// typedAs returns a sample as a line. The census cannot tell what a WORD must be, so the usual ones are filled in.
func typedAs(s census.Sample) string {
	line := strings.Join(s.Words, " ")
	line = strings.NewReplacer("mask 192.0.2.1", "mask 255.255.255.0", "aggregate-address 192.0.2.1 192.0.2.1", "aggregate-address 10.0.0.0 255.0.0.0").Replace(line)
	value := "WORD"
	for start, v := range map[string]string{
		"bgp community-list": "1:1", "set community": "1:1", "bgp large-community-list": "1:1:1", "set large-community": "1:1:1",
		"bgp extcommunity-list": "rt 1:1", "set extcommunity": "1:1", "bgp as-path": "_1_", "set local-preference": "50",
	} {
		if strings.HasPrefix(line, start+" ") && (start[0] == 's' || strings.Contains(line, " deny ") || strings.Contains(line, " permit ")) {
			value = v
		}
	}
	if strings.Contains(line, " soo ") || strings.HasPrefix(line, "rt ") || strings.HasPrefix(line, "route-target ") {
		value = "1:1"
	}
	if rest, ok := strings.CutSuffix(line, "WORD"); ok {
		line = rest + value
	}
	if s.No {
		return "no " + line
	}
	return line
}

func TestEveryCommandOfFRRIsClassed(t *testing.T) {
	counts := map[census.Class]int{}
	for _, s := range census.Samples() {
		class, reason := s.Class()
		counts[class]++
		if !slices.Contains([]census.Class{census.Modelled, census.Harmless, census.Doubted}, class) || reason == "" {
			t.Errorf("%q, of %q, is not classed in classes.txt", typedAs(s), s.Syntax)
		}
		if s.AcceptedIn(s.Nodes[0])&s.Releases != s.Releases {
			t.Errorf("%q does not fit its own syntax, %q", typedAs(s), s.Syntax)
		}
	}
	t.Log("lines tried, by class:", counts)
	if class, _ := (census.Line{Words: []string{"bgp", "frobnicate"}}).Class(); class != "" {
		t.Errorf("a new command is %s, and would pass unnoticed", class)
	}
}

// The reader understands what is modelled, is not moved by what is harmless, and passes over nothing that is doubted.
func TestTheReaderKeepsToTheClasses(t *testing.T) {
	tried, without := map[string]bool{}, map[string][]string{}
	for _, version := range []string{"8.4.4", "10.3"} {
		without[version] = meaning(t, frr.Name, fileWith(version, census.BGP, ""))
	}
	for _, s := range census.Samples() {
		at := slices.IndexFunc(censusNodes, func(n census.Node) bool { return slices.Contains(s.Nodes, n) })
		line, version := typedAs(s), map[bool]string{true: "10.3", false: "8.4.4"}[s.Releases&census.Of10 != 0]
		class, _ := s.Class()
		// Taking away what is not there tells nothing, and a line that leaves "router bgp" would spoil the rest of the file.
		leaves := slices.Contains([]string{"router", "end", "exit", "quit"}, s.Words[0])
		if at < 0 || tried[line] || s.No && class != census.Harmless || leaves || strings.HasPrefix(line, "neighbor 2001:") {
			continue
		}
		tried[line] = true
		text := fileWith(version, censusNodes[at], line)
		unread := read(t, frr.Name, text).Unsupported
		switch class {
		case census.Modelled:
			if len(unread) > 0 {
				t.Errorf("%q is classed as modelled, and %s", line, unread[0].Message)
			}
		case census.Harmless:
			if len(unread) > 0 || !slices.Equal(meaning(t, frr.Name, text), without[version]) {
				t.Errorf("%q is classed as harmless, and changes the model or is not understood: %v", line, unread)
			}
		case census.Doubted:
			if len(unread) == 0 && !needsMore(line) && slices.Equal(meaning(t, frr.Name, text), without[version]) {
				t.Errorf("%q is classed as doubted, and changes nothing", line)
			}
		}
	}
}

// needsMore reports whether a doubted line has a bearing only beside others: members, a regex, a map of its name, or next-hop-self.
func needsMore(line string) bool {
	return slices.ContainsFunc([]string{"neighbor WORD ", "bgp community alias", "route-map WORD optimization", "set ipv6 next-hop"},
		func(start string) bool { return strings.HasPrefix(line, start) })
}

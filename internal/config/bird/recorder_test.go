package bird_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// labScript runs the router and its neighbors in a namespace that has only a loopback interface.
const labScript = `set -e
bird -p -c router.conf
ip link set lo up
ip route add local 198.18.0.0/15 dev lo
bird -f -c router.conf -s router.sock & router=$!
bird -f -c outside.conf -s outside.sock & outside=$!
trap 'kill $router $outside' EXIT
up() { birdc -s outside.sock show protocols 2>/dev/null | grep -c Established || true; }
for _ in $(seq 60); do [ "$(up)" = "$1" ] && break; kill -0 $router; sleep 0.5; done
[ "$(up)" = "$1" ] || { birdc -s outside.sock show protocols >&2; exit 1; }
sleep 3
birdc -s outside.sock show route table all all where source = RTS_BGP
`

// run returns what a real BIRD sends. Each session must be multihop, between two addresses of its own in 198.18.0.0/15.
func (l *lab) run(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{"router.conf": l.config, "outside.conf": l.outside()} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	var complaints strings.Builder
	cmd := exec.CommandContext(t.Context(), "unshare", "--net", "sh", "-c", labScript, "lab", strconv.Itoa(len(l.neighbors())))
	cmd.Dir, cmd.Stderr = dir, &complaints
	tables, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, complaints.String())
	}
	return readTables(t, string(tables))
}

// outside returns the configuration of one BIRD that plays every neighbor, and changes nothing on its side.
func (l *lab) outside() string {
	var text strings.Builder
	text.WriteString("router id 198.18.255.255;\n")
	for _, n := range l.neighbors() {
		options := "rs client; allow bgp_local_pref;"
		if n.Kind != network.EBGP {
			options = fmt.Sprintf("confederation %d; confederation member %d;", n.Router.Confederation, map[network.Kind]int{network.MemberEBGP: 1}[n.Kind])
		}
		fmt.Fprintf(&text, `ipv4 table t_%[1]s;
			protocol bgp { router id %[2]s; local %[2]s port 1179 as %[3]d; neighbor %[4]s as %[5]d; multihop; connect delay time 1; allow local as; %[6]s
				ipv4 { table t_%[1]s; import all; export where source = RTS_STATIC; next hop keep; }; }
			protocol static { ipv4 { table t_%[1]s; };`+"\n", n.Description, n.Address, n.AS, n.Source, n.OwnAS(), options)
		for _, a := range l.announced {
			if a.by == n {
				fmt.Fprintf(&text, "route %s blackhole { %s };\n", a.Address(route.Prefix), commandsFor(&a.Route))
			}
		}
		text.WriteString("}\n")
	}
	return text.String()
}

// commandsFor returns the commands that give a static route these attributes. A member AS adds its own segment.
func commandsFor(r *route.Route) string {
	text := fmt.Sprintf("bgp_origin = ORIGIN_%s; bgp_next_hop = %s;", strings.ToUpper(r.Text(route.Origin)), r.Text(route.NextHop))
	for _, h := range slices.Backward(r.Path.Outside()) {
		text += fmt.Sprintf("bgp_path.prepend(%d);", h)
	}
	for a, name := range map[route.Attr]string{route.Communities: "", route.LargeCommunities: "large_", route.ExtCommunities: "ext_"} {
		for _, c := range r.Communities(a) {
			text += fmt.Sprintf("bgp_%scommunity.add((%s));", name, strings.NewReplacer(":", ",", "soo", "ro", "other", "generic").Replace(c.Text(a)))
		}
	}
	for a, name := range map[route.Attr]string{route.MED: "med", route.LocalPref: "local_pref"} {
		if r.Text(a) != "absent" {
			text += fmt.Sprintf("bgp_%s = %s;", name, r.Text(a))
		}
	}
	return text
}

var (
	printedKeys = map[string]string{
		"as_path": "path", "community": "c", "large_community": "lc", "ext_community": "ec", "med": "med", "local_pref": "lp", "origin": "origin", "next_hop": "hop",
	}
	printedItem = regexp.MustCompile(`\(.*?\)|\S+`)
)

// readTables turns the output of "show route all" into lines of "neighbor prefix attributes".
func readTables(t *testing.T, tables string) string {
	t.Helper()
	var names, routes []string
	table := ""
	for line := range strings.Lines(tables) {
		attribute, values, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(line), "BGP."), ":")
		switch words := strings.Fields(line); {
		case strings.HasPrefix(line, "Table "):
			table = strings.TrimPrefix(attribute, "Table t_")
		case len(words) > 1 && strings.Contains(words[0], "/"):
			names, routes = append(names, table+" "+words[0]), append(routes, words[0])
		case printedKeys[attribute] != "" && values != "":
			items := printedItem.FindAllString(strings.ToLower(values), -1)
			for i, item := range items {
				items[i] = readItem(attribute, item)
			}
			routes[len(routes)-1] += " " + printedKeys[attribute] + "=" + strings.Join(items, ",")
		}
	}
	for i, text := range routes {
		names[i] += " " + describe(rm.State{Route: routeOf(t, text)}) + "\n"
	}
	slices.Sort(names)
	return strings.Join(names, "")
}

func readItem(attribute, item string) string {
	if attribute == "as_path" {
		return strings.ReplaceAll(item, " ", "),(")
	}
	var kind, high, low uint32
	if n, _ := fmt.Sscanf(item, "(generic, 0x%x, 0x%x)", &high, &low); n == 2 {
		return fmt.Sprintf("other:%d:%d", high, low)
	}
	if n, _ := fmt.Sscanf(item, "(unknown 0x%x, %d, %d)", &kind, &high, &low); n == 3 {
		return fmt.Sprintf("other:%d:%d", kind<<16|high, low)
	}
	return strings.NewReplacer("(ro,", "soo:", "(", "", ")", "", ",", ":", " ", "").Replace(item)
}

package lab

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type frr struct{ *router }

// FRR ends each answer with three zero bytes and a status.
var frrAnswer = regexp.MustCompile(`(?s)\x00\x00\x00.$`)

func (f frr) ask(commands ...string) (answer string, err error) {
	c, err := dialControl(f.path("bgpd.vty"), frrAnswer)
	if err != nil {
		return "", err
	}
	defer c.close()
	for _, command := range append([]string{"enable"}, commands...) {
		if answer, err = c.ask(command + "\x00"); err != nil {
			return "", err
		}
		if !strings.HasSuffix(answer, "\x00") {
			return "", fmt.Errorf("bgpd refused %q: %q", command, answer)
		}
	}
	return strings.TrimRight(answer, "\x00"), nil
}

var frrRefusal = regexp.MustCompile(`line (\d+):`)

// ospfLines are ospfd's. The lab needs no IGP, and bgpd would take their "exit" for the end of the file.
var ospfLines = regexp.MustCompile(`(?m)^router ospf\n( .*\n)*exit\n|^ ip ospf .*\n`)

func startFRR(ctx context.Context, l *Lab, r *router) (daemon, error) {
	f, text := frr{r}, ospfLines.ReplaceAllString(r.Device.File.Text, "")
	if err := os.WriteFile(r.path(configName), []byte(text), 0o644); err != nil {
		return nil, err
	}
	var bgpd *process
	for _, args := range [][]string{{"zebra", "-f", os.DevNull}, {"bgpd", "-f", r.path(configName), "--no_kernel"}} {
		name := args[0]
		command := slices.Concat(frrCommand(name), args[1:])
		p, err := r.spawnAs(name, command[0], append(command[1:], "-i", r.path(name+".pid"), "-z", r.path("zserv.api"),
			"--vty_socket", r.dir, "-P", "0", "--log", "stdout", "--log-level", "warnings", "--limit-fds", "1024")...)
		if err != nil {
			return nil, err
		}
		bgpd = p
		if err := l.await(ctx, func() (string, error) { _, err := os.Stat(r.path(name + ".vty")); return problem(err), nil }); err != nil {
			return nil, err
		}
	}
	settings := []string{"configure terminal", "router bgp " + fmt.Sprint(r.AS)}
	for _, n := range r.Neighbors {
		// On a busy machine, frequent keepalives would hide that the network is at rest, and a late one would end its session.
		// A first try that fails would be followed by a wait of two minutes.
		settings = append(settings, fmt.Sprintf("neighbor %s timers 3600 10800", n.Address), fmt.Sprintf("neighbor %s timers connect 2", n.Address))
		// Only one end connects, since FRR may take the failure of its own try for that of the session which the other has opened.
		if n.Peer == nil || n.Address.Less(n.Peer.Address) {
			settings = append(settings, fmt.Sprintf("neighbor %s passive", n.Address))
		}
	}
	if err := l.await(ctx, func() (string, error) { _, err := f.ask(append(settings, "end")...); return problem(err), nil }); err != nil {
		return nil, err
	}
	lines := strings.Split(text, "\n")
	for _, m := range frrRefusal.FindAllStringSubmatch(bgpd.log(), -1) {
		n, _ := strconv.Atoi(m[1])
		// Addresses are zebra's, and the lab has set them. The reader must have said something of any other line that is refused.
		isAddress := strings.HasPrefix(lines[n-1], " ip address ") || strings.HasPrefix(lines[n-1], " ipv6 address ")
		noted := func(note source.Note) bool { return int(note.Pos.Line) == n }
		// A line about the whole session ends a family's block, and then there is none to leave.
		isExit := strings.TrimSpace(lines[n-1]) == "exit-address-family"
		if !isAddress && !isExit && !slices.ContainsFunc(slices.Concat(r.Device.Warnings, r.Device.Unsupported), noted) {
			return nil, fmt.Errorf("%s: bgpd refused %q", r.Name, lines[n-1])
		}
	}
	return f, nil
}

func (f frr) sessions() (int, error) {
	answer, err := f.ask("show bgp neighbors")
	return strings.Count(answer, "BGP state = Established"), err
}

var frrTimer = regexp.MustCompile(`(?m)^  \(?(\w+)\)? +\d\d:`)

// waiting names any timer but those that are known to choose and send no routes.
func (f frr) waiting() (string, error) {
	harmless := []string{"bgp_start_timer", "bgp_connect_timer", "bgp_holdtime_timer", "bgp_startup_timer_expire", "bgp_refresh_stalepath_timer_expire"}
	if !strings.Contains(f.Device.File.Text, "default-originate route-map") {
		harmless = append(harmless, "update_group_refresh_default_originate_route_map")
	}
	answer, err := f.ask("show thread timers")
	if err != nil {
		answer, err = f.ask("show event timers") // its name from release 9 on
	}
	for _, m := range frrTimer.FindAllStringSubmatch(answer, -1) {
		if !slices.Contains(harmless, m[1]) {
			return m[1], err
		}
	}
	return "", err
}

// Best returns the route that an FRR router has chosen for a prefix, or nil.
// The route has its path, standard communities, local preference and peer.
func (l *Lab) Best(name string, prefix netip.Prefix) (*route.JSON, error) {
	i := slices.IndexFunc(l.routers, func(r *router) bool { return r.Name == name && r.Device.Dialect == "frr" })
	if i < 0 {
		return nil, fmt.Errorf("%s is not an FRR router", name)
	}
	answer, err := frr{l.routers[i]}.ask(fmt.Sprintf("show bgp %s unicast %s json", route.FamilyOf(prefix.Addr()), prefix))
	if err != nil {
		return nil, err
	}
	var shown struct {
		Paths []struct {
			ASPath    struct{ Segments []struct{ List []route.ASN } }
			Community struct{ String string }
			LocPrf    *uint32
			BestPath  struct{ Overall bool }
			Peer      struct{ PeerID string }
		}
	}
	if err := json.Unmarshal([]byte(answer), &shown); err != nil {
		return nil, err
	}
	for _, p := range shown.Paths {
		if p.BestPath.Overall {
			best := &route.JSON{Prefix: prefix.String(), Communities: strings.Fields(p.Community.String), LocalPref: p.LocPrf, Peer: p.Peer.PeerID}
			for _, segment := range p.ASPath.Segments {
				best.ASPath = append(best.ASPath, segment.List...)
			}
			return best, nil
		}
	}
	return nil, nil
}

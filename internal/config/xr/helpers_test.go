package xr_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/xr"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// unfold lets a test write a configuration on few lines: " / " ends one.
func unfold(text string) string { return strings.ReplaceAll(text, " / ", "\n") + "\n" }

func tryRead(text string) (*network.Device, error) {
	return xr.Read(&source.File{Path: "r.cfg", Text: text})
}

func read(t testing.TB, text string) *network.Device {
	t.Helper()
	d, err := tryRead(unfold(text))
	if err != nil {
		t.Fatal(err)
	}
	network.New([]*network.Device{d}, nil)
	return d
}

// routeOf reads a route from its words: a prefix, which may be left out, AS numbers, communities, and attribute=value.
func routeOf(t testing.TB, text string) route.Route {
	t.Helper()
	r := route.New(netip.MustParsePrefix("198.51.100.0/24"))
	for word := range strings.FieldsSeq(text) {
		name, value, _ := strings.Cut(word, "=")
		n, _ := route.ParseNumber(value)
		p, err := netip.ParsePrefix(word)
		as, isAS := route.ParseASN(word)
		way, isWay := route.Learned.ValueNamed(word)
		state, isState := route.RPKI.ValueNamed(word)
		switch {
		case err == nil:
			r.SetAddress(route.Prefix, p)
		case isAS:
			r.Path = append(r.Path, as.Hop())
		case isWay:
			r.SetNumber(route.Learned, way)
		case isState:
			r.SetNumber(route.RPKI, state)
		case name == "med":
			r.SetNumber(route.MED, n)
			r.SetNumber(route.HasMED, 1)
		case name == "hop":
			r.SetAddress(route.NextHop, route.Host(netip.MustParseAddr(value)))
		default:
			addCommunity(t, &r, word)
		}
	}
	return r
}

func addCommunity(t testing.TB, r *route.Route, word string) {
	t.Helper()
	for a := route.Communities; a <= route.ExtCommunities; a++ {
		if c, err := route.ParseCommunity(a, word); err == nil {
			r.SetCommunities(a, append(r.Communities(a), c))
			return
		}
	}
	t.Fatalf("cannot read %q", word)
}

// fates lists all that can become of a route, joined by " | ": "drop", or "ok" and its attributes. One that may have any value shows as "name?".
func fates(in route.Route, session rm.Session, p *rm.Policy) string {
	var all []string
	rm.Explore(rm.State{Route: in}, rm.Options{Session: session}, func(r *rm.Run) {
		if !r.Apply(p) {
			all = append(all, "drop")
			return
		}
		shown := []string{"ok"}
		for _, a := range []route.Attr{route.ASPath, route.Communities, route.LargeCommunities, route.ExtCommunities, route.MED, route.LocalPref} {
			value := strings.Trim(strings.ReplaceAll(r.Route.Text(a), ",", ""), "[]")
			if a.IsNumber() {
				value = a.String() + "=" + value
			}
			if r.Unknowns[a] != nil {
				shown = append(shown, a.String()+"?")
			} else if !slices.Contains([]string{"", "med=absent", "local_pref=absent", "local_pref=100"}, value) {
				shown = append(shown, value)
			}
		}
		all = append(all, strings.Join(shown, " "))
	})
	if slices.ContainsFunc(all, func(fate string) bool { return strings.HasPrefix(fate, "ok as_path? communities?") }) {
		return "any"
	}
	slices.Sort(all)
	return strings.Join(slices.Compact(all), " | ")
}

// expect pairs routes with their fates.
type expect map[string]string

func (e expect) check(t *testing.T, session rm.Session, p *rm.Policy) {
	t.Helper()
	for in, want := range e {
		if got := fates(routeOf(t, in), session, p); got != want {
			t.Errorf("route %q: got %q, want %q", in, got, want)
		}
	}
}

const passAll = "route-policy ALL / pass / end-policy / "

// withNeighbor returns a router in AS 64500 with one IPv4 neighbor. Top, session and family are statements of the process, the neighbor and its family.
func withNeighbor(as int, top, session, family string) string {
	indent := func(by, text string) string { return by + strings.ReplaceAll(text, " / ", "\n"+by) }
	return fmt.Sprintf("router bgp 64500\n%s\n neighbor 192.0.2.1\n  remote-as %d\n%s\n  address-family ipv4 unicast\n%s\n",
		indent(" ", top), as, indent("  ", session), indent("   ", family))
}

package junos_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/junos"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

var communityKinds = []route.Attr{route.Communities, route.LargeCommunities, route.ExtCommunities}

func read(t testing.TB, text string) *network.Device {
	t.Helper()
	d, err := junos.Read(&source.File{Path: "r.cfg", Text: text})
	if err != nil {
		t.Fatal(err)
	}
	network.New([]*network.Device{d}, nil)
	return d
}

// routeOf reads a prefix and then, in any order, AS numbers, communities, and med=N, lp=N or learned=WAY.
func routeOf(t testing.TB, text string) route.Route {
	t.Helper()
	fields := strings.Fields(text)
	r := route.New(netip.MustParsePrefix(fields[0]))
	for _, field := range fields[1:] {
		name, value, _ := strings.Cut(field, "=")
		n, _ := route.ParseNumber(value)
		as, isAS := route.ParseASN(field)
		switch {
		case isAS:
			r.Path = append(r.Path, as.Hop())
		case name == "member":
			r.Path = append(r.Path, route.ASN(n).Member())
		case name == "med":
			r.SetNumber(route.MED, n)
			r.SetNumber(route.HasMED, 1)
		case name == "lp":
			r.SetNumber(route.LocalPref, n)
			r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
		case name == "learned":
			way, _ := route.Learned.ValueNamed(value)
			r.SetNumber(route.Learned, way)
		default:
			i := slices.IndexFunc(communityKinds, func(a route.Attr) bool { _, err := route.ParseCommunity(a, field); return err == nil })
			if i < 0 {
				t.Fatalf("cannot read %q", field)
			}
			c, _ := route.ParseCommunity(communityKinds[i], field)
			r.SetCommunities(communityKinds[i], append(r.Communities(communityKinds[i]), c))
		}
	}
	return r
}

// describe writes a route as routeOf reads it, less its prefix. An attribute that is unknown shows as "name?".
func describe(s rm.State) string {
	words := []string{"ok"}
	for _, a := range []route.Attr{route.ASPath, route.Communities, route.LargeCommunities, route.ExtCommunities, route.MED, route.LocalPref} {
		text := strings.NewReplacer("[", "", "]", "", ",", "").Replace(s.Route.Text(a))
		switch {
		case s.Unknowns[a] != nil:
			words = append(words, a.String()+"?")
		case text == "" || text == "absent" || a == route.LocalPref && text == "100":
		case a.IsNumber():
			words = append(words, map[route.Attr]string{route.MED: "med=", route.LocalPref: "lp="}[a]+text)
		default:
			words = append(words, text)
		}
	}
	return strings.Join(words, " ")
}

// results returns each route that can come out of the policies, and whether the route can be rejected.
func results(in rm.State, session rm.Session, stages ...*rm.Policy) (out []rm.State, rejected bool) {
	rm.Explore(in, rm.Options{Session: session}, func(r *rm.Run) {
		if r.Apply(stages...) {
			out = append(out, r.State)
		} else {
			rejected = true
		}
	})
	return out, rejected
}

// outcomes lists all that can become of a route, joined by " | ". The outcome of a statement that may do anything is "any".
func outcomes(in route.Route, session rm.Session, stages ...*rm.Policy) string {
	out, rejected := results(rm.State{Route: in}, session, stages...)
	var texts []string
	for _, s := range out {
		if s.Unknowns[route.ASPath] != nil && s.Unknowns[route.Communities] != nil {
			return "any"
		}
		texts = append(texts, describe(s))
	}
	if rejected {
		texts = append(texts, "reject")
	}
	slices.Sort(texts)
	return strings.Join(slices.Compact(texts), " | ")
}

// expect pairs a route with its outcomes.
type expect map[string]string

func (e expect) check(t *testing.T, session rm.Session, stages ...*rm.Policy) {
	t.Helper()
	for in, want := range e {
		if got := outcomes(routeOf(t, in), session, stages...); got != want {
			t.Errorf("%s: got %q, want %q", in, got, want)
		}
	}
}

// withPeer returns a configuration in AS 64500 whose neighbor 192.0.2.1 is in AS 64501, unless the statements say otherwise.
func withPeer(neighbor, rest string) string {
	return fmt.Sprintf("routing-options { autonomous-system 64500; }\nprotocols { bgp { group G { peer-as 64501; neighbor 192.0.2.1 { %s } } } }\n%s\n", neighbor, rest)
}

func firstNeighbor(t testing.TB, text string) *network.Neighbor {
	t.Helper()
	return read(t, text).Routers[0].Neighbors[0]
}

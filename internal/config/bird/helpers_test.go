package bird_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/config/bird"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

func parse(text string) (*network.Device, error) {
	return bird.Read(&source.File{Path: "r.conf", Text: text})
}

func load(t testing.TB, text string) *network.Network {
	t.Helper()
	d, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	d.Name = "R"
	return network.New([]*network.Device{d}, nil)
}

// shown holds the attributes that tests write, by the key that they have there.
var shown = []struct {
	key  string
	attr route.Attr
}{
	{"path", route.ASPath}, {"c", route.Communities}, {"lc", route.LargeCommunities}, {"ec", route.ExtCommunities},
	{"med", route.MED}, {"lp", route.LocalPref}, {"origin", route.Origin}, {"hop", route.NextHop}, {"rpki", route.RPKI},
}

// routeOf reads a prefix, and then attributes such as path=(65001),64501 or c=1:2,3:4.
func routeOf(t testing.TB, text string) route.Route {
	t.Helper()
	prefix, rest, _ := strings.Cut(text, " ")
	r := route.New(netip.MustParsePrefix(prefix))
	for _, field := range shown {
		_, after, given := strings.Cut(" "+rest, " "+field.key+"=")
		list, _, _ := strings.Cut(after, " ")
		for item := range strings.SplitSeq(list, ",") {
			if given && !put(&r, field.attr, item) {
				t.Fatalf("cannot read %q in %q", item, text)
			}
		}
	}
	return r
}

func put(r *route.Route, a route.Attr, item string) bool {
	n, ok := route.ParseNumber(strings.Trim(item, "()"))
	switch {
	case a == route.ASPath && item[0] == '(':
		r.Path = append(r.Path, route.ASN(n).Member())
	case a == route.ASPath:
		r.Path = append(r.Path, route.ASN(n).Hop())
	case a.IsCommunities():
		c, err := route.ParseCommunity(a, item)
		r.SetCommunities(a, append(r.Communities(a), c))
		return err == nil
	case a == route.NextHop:
		r.SetAddress(a, route.Host(netip.MustParseAddr(item)))
		return true
	case a == route.MED:
		r.SetNumber(route.HasMED, 1)
	case a == route.LocalPref:
		r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
	default:
		n, ok = a.ValueNamed(item)
	}
	if a.IsNumber() {
		r.SetNumber(a, n)
	}
	return ok
}

// describe writes the attributes as routeOf reads them, less those at their defaults. One that is not known has the value "?".
func describe(s rm.State) string {
	words := []string{"ok"}
	for _, field := range shown[:len(shown)-1] {
		text := strings.NewReplacer("[", "", "]", "", ", ", ",").Replace(s.Route.Text(field.attr))
		if field.attr == route.ASPath {
			var hops []string
			for _, h := range s.Route.Path {
				hops = append(hops, route.Path{h}.String())
			}
			text = strings.Join(hops, ",")
		}
		if s.Unknowns[field.attr] != nil {
			text = "?"
		}
		if !slices.Contains([]string{"", "absent", "igp", "0.0.0.0"}, text) && (field.attr != route.LocalPref || text != "100") {
			words = append(words, field.key+"="+text)
		}
	}
	return strings.Join(words, " ")
}

// through returns each route that can come out of a policy, and whether the route can be rejected.
func through(in rm.State, session rm.Session, p *rm.Policy) (out []rm.State, rejected bool) {
	rm.Explore(in, rm.Options{Session: session}, func(r *rm.Run) {
		accepted := r.Apply(p)
		if rejected = rejected || !accepted; accepted {
			out = append(out, r.State)
		}
	})
	return out, rejected
}

// fates lists all that can become of a route.
func fates(out []rm.State, rejected bool) []string {
	var texts []string
	for _, s := range out {
		texts = append(texts, describe(s))
	}
	if rejected {
		texts = append(texts, "reject")
	}
	return slices.Compact(slices.Sorted(slices.Values(texts)))
}

// withPeer returns a configuration in AS 64500 with the neighbor 192.0.2.1 in AS 64501.
func withPeer(before, options string) string {
	return fmt.Sprintf("router id 10.0.0.1;\n%s\nprotocol bgp peer1 { local 192.0.2.2 as 64500; neighbor 192.0.2.1 as 64501; %s }\n", before, options)
}

package invariants

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// Announced is one route of a file of announcements, which has the YAML of a property file.
type Announced struct {
	// From and To are the words for the external neighbor and the router. Either may be left out.
	From, To Word
	Route    route.Route
	// HasPath tells an empty path from none.
	HasPath, Withdraw bool
	RouterID          netip.Addr
	// RPKI is where the entry gives the route's validity, if it does.
	RPKI source.Pos
}

// Word is a value in a file. One that is left out has no text, and its entry's position.
type Word struct {
	Pos  source.Pos
	Text string
}

var routeKeys = strings.Fields("prefix as_path confed_path communities large_communities ext_communities cluster_list med local_pref origin next_hop rpki otc")

// ParseAnnouncements reads a list of announcements, which may be under the key "announcements".
func ParseAnnouncements(file *source.File) ([]Announced, error) {
	root, err := yamltree.Parse(file)
	if err != nil {
		return nil, err
	}
	if list := root.Get("announcements"); list != nil {
		if err := root.Keys("the file", "announcements"); err != nil {
			return nil, err
		}
		root = list
	}
	var all []Announced
	for _, n := range root.List() {
		some, err := announced(n)
		if err != nil {
			return nil, err
		}
		all = append(all, some...)
	}
	return all, nil
}

// announced reads one entry, which has a route's keys itself or under "route".
func announced(n *node) ([]Announced, error) {
	attributes, keys := n, []string{"from", "to", "withdraw", "router_id", "route"}
	if inner := n.Get("route"); inner == nil {
		keys = append(keys, routeKeys...)
	} else if attributes = inner; !inner.IsMap() {
		return nil, inner.Errorf("route must be a map, such as {prefix: 203.0.113.0/24}")
	}
	if err := n.Keys("an announcement", keys...); err != nil {
		return nil, err
	}
	a := Announced{From: Word{Pos: n.Pos}, To: Word{Pos: n.Pos}, Route: route.New(route.IPv4.Default())}
	var prefixes []*node
	for _, entries := range slices.Compact([]*node{n, attributes}) {
		for key, value := range entries.Entries {
			switch {
			case entries != n && !slices.Contains(routeKeys, key.Text):
				return nil, key.Errorf("unknown key %q in a route%s", key.Text, source.Suggest(key.Text, routeKeys))
			case key.Text == "route" || value.IsEmpty() || value.Text == "null":
			case key.Text == "prefix":
				prefixes = value.List()
			default:
				if err := a.set(key.Text, value); err != nil {
					return nil, err
				}
			}
		}
	}
	if len(prefixes) == 0 {
		return nil, n.Errorf(`an announcement needs "prefix"`)
	}
	all := make([]Announced, len(prefixes))
	for i, item := range prefixes {
		prefix, err := route.ParsePrefix(strings.TrimSpace(item.Text))
		if err != nil {
			return nil, item.Errorf("prefix: %v", err)
		}
		if hop := a.Route.Address(route.NextHop).Addr(); hop.Is4() && !hop.IsUnspecified() && prefix.Addr().Is6() {
			return nil, item.Errorf("%s cannot have the IPv4 next hop %s", prefix, hop)
		}
		all[i] = a
		all[i].Route.SetAddress(route.Prefix, prefix)
	}
	return all, nil
}

func (a *Announced) set(key string, n *node) error {
	for attr := route.Communities; attr.IsCommunities(); attr++ {
		if key == attr.String() {
			values, err := eachWord(key, n, func(word string) (route.Community, error) { return route.ParseCommunity(attr, word) })
			a.Route.SetCommunities(attr, values)
			return err
		}
	}
	if key == "as_path" || key == "confed_path" {
		return a.setPath(key, n)
	}
	if !n.IsScalar() {
		return n.Errorf("%s takes one value", key)
	}
	text := strings.TrimSpace(n.Text)
	switch key {
	case "from":
		a.From = Word{n.Pos, text}
	case "to":
		a.To = Word{n.Pos, text}
	case "withdraw":
		if a.Withdraw = strings.EqualFold(text, "true"); !a.Withdraw && !strings.EqualFold(text, "false") {
			return n.Errorf("withdraw is true or false")
		}
	case "router_id":
		if a.RouterID, _ = netip.ParseAddr(text); !a.RouterID.Is4() {
			return n.Errorf("router_id: %q is not an IPv4 address", text)
		}
	case "next_hop":
		hop, err := netip.ParseAddr(text)
		if err != nil {
			return n.Errorf("next_hop: %q is not an address", text)
		}
		a.Route.SetAddress(route.NextHop, route.Host(hop.WithZone("")))
	case "med":
		a.Route.SetNumber(route.HasMED, 1)
		return a.setNumber(route.MED, n)
	case "local_pref":
		a.Route.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
		return a.setNumber(route.LocalPref, n)
	case "origin":
		return a.setNumber(route.Origin, n)
	case "otc":
		return a.setNumber(route.OTC, n)
	case "rpki":
		a.RPKI = n.Pos
		return a.setNumber(route.RPKI, n)
	}
	return nil
}

func (a *Announced) setNumber(attr route.Attr, n *node) error {
	text := strings.TrimSpace(n.Text)
	v, ok := route.ParseNumber(text)
	if attr.Values() != nil {
		if v, ok = attr.ValueNamed(strings.ToLower(text)); !ok {
			return n.Errorf("%s: unknown value %q%s", attr, text, source.Suggest(text, attr.Values()))
		}
	} else if !ok {
		return n.Errorf("%s: %q is not a number from 0 to 4294967295", attr, text)
	}
	a.Route.SetNumber(attr, v)
	return nil
}

func (a *Announced) setPath(key string, n *node) error {
	hops, err := eachWord(key, n, func(word string) (route.Hop, error) {
		as, ok := route.ParseASN(strings.TrimPrefix(word, "AS"))
		switch {
		case !ok:
			return 0, fmt.Errorf("%q is not an AS number", word)
		case key == "confed_path":
			return as.Member(), nil
		}
		return as.Hop(), nil
	})
	if a.HasPath = true; key == "confed_path" {
		a.Route.Path = slices.Concat(hops, a.Route.Path)
	} else {
		a.Route.Path = slices.Concat(a.Route.Path, hops)
	}
	return err
}

// eachWord reads a list, or text whose words are its items.
func eachWord[T any](key string, n *node, parse func(string) (T, error)) (values []T, err error) {
	for _, item := range n.List() {
		if !item.IsScalar() {
			return nil, item.Errorf("%s is a list of plain values", key)
		}
		for word := range strings.FieldsSeq(item.Text) {
			v, err := parse(word)
			if err != nil {
				return nil, item.Errorf("%s: %v", key, err)
			}
			values = append(values, v)
		}
	}
	return values, nil
}

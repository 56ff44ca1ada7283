package printing

import (
	"maps"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
)

// group is the items that have one key.
type group[Key comparable, Item any] struct {
	key   Key
	items []Item
}

// grouped keeps the order in which the keys first appear.
func grouped[Key comparable, Item any](items []Item, keyOf func(Item) Key) (groups []group[Key, Item]) {
	index := map[Key]int{}
	for _, item := range items {
		key := keyOf(item)
		if _, ok := index[key]; !ok {
			index[key], groups = len(groups), append(groups, group[Key, Item]{key: key})
		}
		groups[index[key]].items = append(groups[index[key]].items, item)
	}
	return groups
}

func groupKey(routers []*network.Router) string {
	var key strings.Builder
	for _, r := range routers {
		key.WriteString(r.Name + "\n")
	}
	return key.String()
}

// groupNames returns the first name for each set of routers. The names serve for tables alone:
// at the end of an edge, a name may pick neighbors too.
func groupNames(groups []invariants.Group) map[string]string {
	names := map[string]string{}
	for _, g := range groups {
		key := groupKey(g.Routers)
		if names[key] == "" && !strings.Contains(g.Name, "->") {
			names[key] = g.Name
		}
	}
	return names
}

// table writes an assignment as one predicate, or as an entry for each group of routers and of edges that have the same.
func (w *writer) table(a *Assignment) *node {
	routers := slices.DeleteFunc(slices.Clone(w.net.Routers), func(r *network.Router) bool { return a.Routers[r] == nil })
	groups := grouped(routers, func(r *network.Router) string { return w.text(a.Routers[r]) })
	slices.SortStableFunc(groups, func(a, b group[string, *network.Router]) int { return len(a.items) - len(b.items) })
	edges := slices.DeleteFunc(slices.Clone(w.net.Edges), func(e *network.Edge) bool { return !a.Needed[e] || a.Edges[e] == nil })
	everywhere := len(routers) == len(w.net.Routers)
	if everywhere && len(groups) == 1 && len(edges) == 0 {
		return scalarOf(groups[0].key)
	}
	table := listOf()
	add := func(at *node, holds string) {
		table.Items = append(table.Items, mapOf().With("at", at).With("holds", scalarOf(holds)))
	}
	for i, g := range groups {
		if everywhere && i == len(groups)-1 && len(g.items) > 1 {
			add(scalarOf("routers"), g.key) // the first entry that names a router wins
		} else if name := w.groups[groupKey(g.items)]; name != "" && len(g.items) > 1 {
			add(scalarOf(name), g.key)
		} else {
			add(w.routers(g.items), g.key)
		}
	}
	for _, g := range grouped(edges, func(e *network.Edge) string { return w.text(a.Edges[e]) }) {
		add(w.edges(g.items, func(e *network.Edge) bool { return w.text(a.Edges[e]) == g.key }), g.key)
	}
	return table
}

// edges returns a location that holds the needed edges, and no others but some that fit.
func (w *writer) edges(needed []*network.Edge, fits func(*network.Edge) bool) *node {
	type fan struct {
		from *network.Router
		to   *node
	}
	var fans []fan
	var locations []*node
	allFit := func(from *network.Router, picked func(*network.Edge) bool) bool {
		return !slices.ContainsFunc(from.Out, func(e *network.Edge) bool { return picked(e) && !fits(e) })
	}
	for _, g := range grouped(needed, func(e *network.Edge) *network.Router { return e.Sender.Router }) {
		receivers := map[*network.Router]bool{}
		for _, e := range g.items {
			to := invariants.Receiver(e).Router
			if to != nil && allFit(g.key, func(other *network.Edge) bool { return invariants.Receiver(other).Router == to }) {
				receivers[to] = true
			} else {
				locations = append(locations, w.session(e))
			}
		}
		switch {
		case len(receivers) > 1 && allFit(g.key, func(e *network.Edge) bool { return e.Receiver != nil }):
			fans = append(fans, fan{g.key, scalarOf("routers")})
		case len(receivers) > 0:
			byName := func(a, b *network.Router) int { return strings.Compare(a.Name, b.Name) }
			fans = append(fans, fan{g.key, w.routers(slices.SortedFunc(maps.Keys(receivers), byName))})
		}
	}
	for _, g := range grouped(fans, func(f fan) string { return invariants.Describe(f.to) }) {
		senders := make([]*network.Router, len(g.items))
		for i, f := range g.items {
			senders[i] = f.from
		}
		locations = append(locations, edgeOf(w.routers(senders), g.items[0].to))
	}
	return oneOrList(locations)
}

// session returns the location of one edge among those between the same two nodes.
func (w *writer) session(e *network.Edge) *node {
	end := func(name string, about *network.Neighbor) *node {
		n := mapOf().With("name", scalarOf(name))
		if about != nil && about.Session.Peer.IsValid() {
			return n.With("address", scalarOf(about.Session.Peer.String()))
		}
		return n
	}
	if e.Receiver == nil {
		return edgeOf(w.router(e.Sender.Router), end(e.To(), nil))
	}
	return edgeOf(end(e.From(), e.Receiver), end(e.To(), e.Sender))
}

func edgeOf(from, to *node) *node {
	if from.IsScalar() && to.IsScalar() && !strings.ContainsAny(from.Text+to.Text, "[{") {
		return scalarOf(from.Text + " -> " + to.Text)
	}
	return mapOf().With("from", from).With("to", to)
}

func (w *writer) routers(routers []*network.Router) *node {
	if len(routers) == len(w.net.Routers) && len(routers) > 1 {
		return scalarOf("routers")
	}
	names := make([]*node, len(routers))
	for i, r := range routers {
		names[i] = w.router(r)
	}
	return oneOrList(names)
}

// router returns a selector for one router: its name, unless that word alone means something else.
func (w *writer) router(r *network.Router) *node {
	if w.nodes.Get(r.Name) != nil || invariants.IsSelectorSyntax(r.Name) {
		return mapOf().With("name", scalarOf(r.Name))
	}
	return scalarOf(r.Name)
}

func oneOrList(items []*node) *node {
	if len(items) == 1 {
		return items[0]
	}
	return listOf(items...)
}

package printing

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// Annotation is what to write beside a property.
type Annotation struct {
	Property *invariants.Property
	Ghosts   []*predicate.Ghost // those that the property depends on
	Comment  string
	// Where one of these is nil, the property keeps what it has.
	Invariants, Constraints *Assignment
	Floors                  map[*network.Router]uint32
}

// Assignment says what holds at routers and on edges from them.
type Assignment struct {
	Routers map[*network.Router]*rm.Predicate
	Edges   map[*network.Edge]*rm.Predicate
	// Needed holds the edges that must be written. Others are written only where that makes a location shorter.
	Needed map[*network.Edge]bool
}

// writer turns assignments into parts of a file.
type writer struct {
	net   *network.Network
	nodes *node
	// groups holds the names from nodes, by the routers that they pick.
	groups  map[string]string
	printer *Printer
	texts   map[*rm.Predicate]string
	err     error
}

// File returns a property file as one that needs neither for_each nor the library, with the annotated properties and no others.
// They are those that Bind returned for the network. Rename says how the new file must write a path.
func File(f *invariants.File, net *network.Network, configs string, rename func(path string) string, annotations []Annotation) (string, error) {
	flat, err := f.Flatten(net, rename)
	if err != nil {
		return "", err
	}
	root, w := flat.Root, newWriter(net, flat, annotations)
	properties, comments := listOf(), map[*node]string{}
	for _, n := range root.Get("properties").List() {
		if i := slices.IndexFunc(annotations, func(a Annotation) bool { return a.Property.Name == n.Get("name").Text }); i >= 0 {
			if n = w.annotated(n, annotations[i]); w.err != nil {
				return "", fmt.Errorf("property %s: %w", annotations[i].Property.Name, w.err)
			}
			properties.Items, comments[n] = append(properties.Items, n), annotations[i].Comment
		}
	}
	sets, defines := root.Get("sets"), root.Get("define")
	for _, set := range w.printer.Sets {
		sets.Items = append(sets.Items, scalarOf(set.Name), wordsOf(set.Items))
	}
	for _, d := range w.printer.Defines {
		defines.Items = append(defines.Items, scalarOf(d.Name), scalarOf(d.Text))
	}
	root.Get("properties").Items = properties.Items
	return encode(slices.Concat([]*node{scalarOf("configs"), scalarOf(configs)}, flat.Reading, root.Items), comments)
}

func newWriter(net *network.Network, flat *invariants.Flat, annotations []Annotation) *writer {
	root := flat.Root
	scope := &predicate.Scope{Ghosts: map[string]*predicate.Ghost{}, Sets: flat.Sets, Defines: map[string]predicate.Text{}}
	// The printer needs these only as words that a new name must not be.
	for name := range root.Get("define").Entries {
		scope.Defines[name.Text] = predicate.Text{}
	}
	for name, ghost := range root.Get("ghosts").Entries {
		scope.Defines[name.Text] = predicate.Text{}
		for _, value := range ghost.Get("values").List() {
			scope.Defines[value.Text] = predicate.Text{}
		}
	}
	for _, a := range annotations {
		for _, g := range a.Ghosts {
			scope.Ghosts[g.Name] = g
		}
	}
	return &writer{
		net: net, nodes: root.Get("nodes"), groups: groupNames(flat.Groups),
		printer: NewPrinter(scope, net.Confederations), texts: map[*rm.Predicate]string{},
	}
}

func (w *writer) annotated(property *node, a Annotation) *node {
	name := mapOf().With("name", property.Get("name"))
	property = &node{Kind: property.Kind, Items: append(name.Items, property.With("name", nil).Items...)}
	if a.Constraints != nil {
		property = property.With("constraints", w.table(a.Constraints))
	}
	floors := listOf()
	for _, r := range w.net.Routers {
		if floor, ok := a.Floors[r]; ok {
			floors.Items = append(floors.Items, mapOf().With("at", w.router(r)).With("local_pref", scalarOf(fmt.Sprint(floor))))
		}
	}
	if len(floors.Items) > 0 {
		property = property.With("floors", floors)
	}
	if a.Invariants != nil {
		property = property.With("infer", nil).With("invariants", w.table(a.Invariants))
	}
	return property
}

// text returns a predicate in words, or "" for nil.
func (w *writer) text(p *rm.Predicate) string {
	if p != nil && w.texts[p] == "" {
		text, err := w.printer.Format(p)
		w.texts[p], w.err = text, cmp.Or(w.err, err)
	}
	return w.texts[p]
}

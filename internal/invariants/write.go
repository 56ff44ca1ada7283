package invariants

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
)

// Annotation is what to write beside a property.
type Annotation struct {
	Property *Property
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
	printer *predicate.Printer
	texts   map[*rm.Predicate]string
	err     error
}

// Write returns the file as one that needs neither for_each nor the library, with the annotated properties and no others.
// They are those that Bind returned for the network.
func (f *File) Write(net *network.Network, configs string, annotations []Annotation) (string, error) {
	reading := f.readingEntries()
	f, err := f.expanded(net)
	if err != nil {
		return "", err
	}
	root := f.merged()
	w, err := newWriter(net, root, annotations)
	if err != nil {
		return "", err
	}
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
	return encode(slices.Concat([]*node{scalarOf("configs"), scalarOf(configs)}, reading, root.Items), comments)
}

// merged returns a new map with the entries of all sections under each of sectionKeys.
func (f *File) merged() *node {
	root := mapOf()
	for _, key := range sectionKeys {
		all, isList := mapOf(), key == "assume" || key == "waivers" || key == "properties"
		if isList {
			all = listOf()
		}
		for _, section := range f.sections {
			if n := section.Get(key); isList {
				all.Items = append(all.Items, n.List()...)
			} else if n != nil {
				all.Items = append(all.Items, n.Items...)
			}
		}
		root = root.With(key, all)
	}
	return root
}

func newWriter(net *network.Network, root *node, annotations []Annotation) (*writer, error) {
	r := &reader{scope: &predicate.Scope{Ghosts: map[string]*predicate.Ghost{}, Sets: map[string][]predicate.Text{}, Defines: map[string]predicate.Text{}}}
	var sets []definition
	for name, value := range root.Get("sets").Entries {
		sets = append(sets, definition{name, value})
	}
	if err := r.bindSets(sets); err != nil {
		return nil, err
	}
	// The printer needs these only as words that a new name must not be.
	for name := range root.Get("define").Entries {
		r.scope.Defines[name.Text] = predicate.Text{}
	}
	for name, ghost := range root.Get("ghosts").Entries {
		for _, word := range append(texts(ghost.Get("values")), name.Text) {
			r.scope.Defines[word] = predicate.Text{}
		}
	}
	for _, a := range annotations {
		for _, g := range a.Ghosts {
			r.scope.Ghosts[g.Name] = g
		}
	}
	w := &writer{net: net, nodes: root.Get("nodes"), printer: predicate.NewPrinter(r.scope, net.Confederations), texts: map[*rm.Predicate]string{}}
	return w, w.findGroups()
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

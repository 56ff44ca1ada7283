// Package invariants reads a property file: selectors, sets, ghosts, assumptions,
// and the properties with the invariants that prove them.
package invariants

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// File is a property file that has not yet met its network.
type File struct {
	// Configs is the folder that the file names, as a path from the working directory, or "".
	Configs    string
	ConfigsPos source.Pos
	// Dialects and Sessions say how to read the configurations. Of the dialects, the first that fits a file wins.
	Dialects []Dialect
	Releases []Release
	Sessions []network.Pairing

	// Strict makes a vacuous property or an uncovered session shut the gate.
	Strict bool

	sections []*node
	setFiles setFiles
	// generated holds the properties that the library has written.
	generated map[*node]bool
	uses      map[string]usedTemplate // by property, once the library is expanded
	pos       source.Pos
}

// Open reads a property file.
func Open(path string) (*File, error) {
	text, err := source.ReadAtMost(path, yamltree.MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(text)
}

// Parse is Open for text that is at hand.
func Parse(text *source.File) (*File, error) {
	root, err := yamltree.Parse(text)
	if err != nil {
		return nil, err
	}
	if err := root.Keys("a property file", slices.Concat([]string{"version", "configs", "dialect", "release", "sessions", "strict", "for_each"}, sectionKeys)...); err != nil {
		return nil, err
	}
	if version := root.Get("version"); version != nil && version.Text != "1" {
		return nil, version.Errorf("this lightyear reads version 1 of the property file")
	}
	f := &File{pos: root.Pos}
	if strict := root.Get("strict"); strict != nil {
		if strict.Text != "true" && strict.Text != "false" {
			return nil, strict.Errorf("strict is true or false")
		}
		f.Strict = strict.Text == "true"
	}
	if configs := root.Get("configs"); !configs.IsEmpty() {
		if _, err := scalar(configs, "configs"); err != nil {
			return nil, err
		}
		if f.Configs, f.ConfigsPos = configs.Text, configs.Pos; !filepath.IsAbs(f.Configs) {
			f.Configs = filepath.Join(filepath.Dir(text.Path), f.Configs)
		}
	}
	if f.Dialects, err = readDialects(root.Get("dialect")); err != nil {
		return nil, err
	}
	if f.Releases, err = readReleases(root.Get("release")); err != nil {
		return nil, err
	}
	if f.Sessions, err = readSessions(root.Get("sessions")); err != nil {
		return nil, err
	}
	f.sections, err = sections(root)
	f.setFiles = findSetFiles(filepath.Dir(text.Path), f.sections)
	return f, err
}

// reader binds a file's names.
type reader struct {
	net       *network.Network
	scope     *predicate.Scope
	selectors *selectors
	ghosts    map[*predicate.Ghost]*ghost
	mentioned []*predicate.Ghost // by the predicates read so far
	warnings  []source.Note      // about the assumptions read so far
}

func (r *reader) nextGhost() route.Attr { return route.Ghost(len(r.ghosts)) }

// definition is one entry of nodes, sets, define or ghosts.
type definition struct{ name, value *node }

func (f *File) definitions(key string, taken map[string]*node) ([]definition, error) {
	var all []definition
	for _, section := range f.sections {
		n := section.Get(key)
		if !n.IsEmpty() && !n.IsMap() {
			return nil, n.Errorf("%s must be a map from names to their meanings", key)
		}
		for name, value := range n.Entries {
			if earlier := taken[name.Text]; earlier != nil {
				return nil, name.Errorf("%s is defined twice; the first is on line %d", name.Text, earlier.Pos.Line)
			}
			if key == "nodes" && slices.Contains(reservedNodes, name.Text) {
				return nil, name.Errorf("%q is a built-in selector; choose another name", name.Text)
			} else if key != "nodes" {
				if err := predicate.CheckName(predicate.Text{Value: name.Text, At: name.Locate}); err != nil {
					return nil, err
				}
			}
			taken[name.Text], all = name, append(all, definition{name, value})
		}
	}
	return all, nil
}

// Bind returns the file's properties, as they apply to a network.
func (f *File) Bind(net *network.Network) ([]*Property, error) {
	f, err := f.expanded(net)
	if err != nil {
		return nil, err
	}
	r := &reader{
		net: net, ghosts: map[*predicate.Ghost]*ghost{},
		scope:     &predicate.Scope{Ghosts: map[string]*predicate.Ghost{}, Sets: map[string][]predicate.Text{}, Defines: map[string]predicate.Text{}},
		selectors: newSelectors(net),
	}
	// A set is only ever named where a predicate is not, so the two may share a name.
	inPredicates := map[string]*node{}
	nodes, errNodes := f.definitions("nodes", map[string]*node{})
	sets, errSets := f.definitions("sets", map[string]*node{})
	ghosts, errGhosts := f.definitions("ghosts", inPredicates)
	defines, errDefines := f.definitions("define", inPredicates)
	if err := cmp.Or(errNodes, errSets, errGhosts, errDefines); err != nil {
		return nil, err
	}
	for _, bind := range []func() error{
		func() error { return r.bindNodes(nodes) },
		func() error { return r.bindSets(sets, f.setFiles) },
		func() error { return r.bindPredicates(ghosts, defines) },
	} {
		if err := bind(); err != nil {
			return nil, err
		}
	}
	return r.properties(f)
}

func (r *reader) bindNodes(nodes []definition) error {
	for _, d := range nodes {
		r.selectors.nodes[d.name.Text] = d.value
	}
	for _, d := range nodes {
		if _, err := r.selectors.readNamed(d.name.Text); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) bindSets(sets []definition, files setFiles) error {
	for _, d := range sets {
		items := []predicate.Text{}
		for _, n := range d.value.List() {
			some, err := files.read(n)
			if err != nil {
				return err
			}
			items = append(items, some...)
		}
		r.scope.Sets[d.name.Text] = items
	}
	for _, d := range sets {
		if err := r.scope.CheckSet(predicate.Text{Value: d.name.Text, At: d.name.Locate}); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) bindPredicates(ghosts, defines []definition) (err error) {
	const maxGhosts = 10000
	for _, d := range ghosts {
		g, err := r.declareGhost(d.name, d.value)
		if err != nil {
			return err
		}
		if len(r.ghosts) == maxGhosts {
			return d.name.Errorf("there are more than %d ghosts", maxGhosts)
		}
		r.scope.Ghosts[g.Name], r.ghosts[g.Ghost] = g.Ghost, g
	}
	for _, d := range defines {
		if r.scope.Defines[d.name.Text], err = scalar(d.value, "a predicate"); err != nil {
			return err
		}
	}
	for _, d := range defines {
		if _, err := r.scope.Defined(d.name.Text, d.name.Pos); err != nil {
			return err
		}
	}
	for _, d := range ghosts {
		if err := r.defineGhost(r.ghosts[r.scope.Ghosts[d.name.Text]], d.value); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) predicate(n *node, what string) (*predicate.Predicate, error) {
	text, err := scalar(n, what)
	if err != nil {
		return nil, err
	}
	p, err := r.scope.Parse(text)
	if err == nil {
		r.mentioned = append(r.mentioned, p.Ghosts...)
	}
	return p, err
}

// needed returns the mentioned ghosts and all that their updates read, in the file's order.
func (r *reader) needed() []*ghost {
	needed := map[*ghost]bool{}
	for queue := slices.Clone(r.mentioned); len(queue) > 0; queue = queue[1:] {
		if g := r.ghosts[queue[0]]; !needed[g] {
			needed[g], queue = true, append(queue, g.reads...)
		}
	}
	return slices.SortedFunc(maps.Keys(needed), func(a, b *ghost) int { return cmp.Compare(a.Attr, b.Attr) })
}

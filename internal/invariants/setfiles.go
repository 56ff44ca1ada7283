package invariants

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"sync"

	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/invariants/setfile"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// setFiles holds the files that a property file names with {file: PATH}.
type setFiles struct {
	dir    string // of the property file
	byPath map[string]*setFile
}

// setFile is read at most once, so the text that the cache's key names is the text that was proved about.
type setFile struct {
	text  func() (*source.File, error)
	items func() ([]predicate.Text, error)
}

// findSetFiles finds the files that the sections name, in "sets" and in the parameters of the library. It opens none of them.
func findSetFiles(dir string, sections []*node) setFiles {
	files := setFiles{dir: dir, byPath: map[string]*setFile{}}
	for _, section := range sections {
		holders := []*node{section.Get("sets")}
		for _, item := range section.Get("properties").List() {
			if item.Get("use") != nil {
				holders = append(holders, item)
			}
		}
		for _, holder := range holders {
			for _, set := range holder.Entries {
				for _, item := range set.List() {
					if path := files.pathOf(item); path != "" {
						files.byPath[path] = newSetFile(path)
					}
				}
			}
		}
	}
	return files
}

func newSetFile(path string) *setFile {
	text := sync.OnceValues(func() (*source.File, error) { return source.Read(path) })
	items := sync.OnceValues(func() ([]predicate.Text, error) {
		file, err := text()
		if err != nil {
			return nil, err
		}
		return setfile.Parse(file)
	})
	return &setFile{text, items}
}

// pathOf returns the path that an item of a set names, as from the working directory, or "" if it names none.
func (s setFiles) pathOf(item *node) string {
	name := item.Get("file")
	if name == nil || name.Text == "" {
		return ""
	}
	if filepath.IsAbs(name.Text) {
		return name.Text
	}
	return filepath.Join(s.dir, name.Text)
}

// read returns what an item of a set stands for: itself, or all that its file lists.
func (s setFiles) read(item *node) ([]predicate.Text, error) {
	if !item.IsMap() {
		text, err := scalar(item, "an item of a set")
		return []predicate.Text{text}, err
	}
	if err := item.Keys("a set from a file", "file!"); err != nil {
		return nil, err
	}
	file := s.byPath[s.pathOf(item)]
	if file == nil {
		return nil, item.Errorf("file takes one path; for several, write [{file: A}, {file: B}]")
	}
	items, err := file.items()
	// An error about the whole file has no line of its own, so it gets the one that names the file.
	if inner, ok := errors.AsType[*source.Error](err); err != nil && (!ok || inner.Pos.Line == 0) {
		return nil, item.Get("file").Errorf("%v", err)
	}
	return items, err
}

// SetFiles returns the paths of the files that sets are read from, whether or not they exist.
func (f *File) SetFiles() []string { return slices.Sorted(maps.Keys(f.setFiles.byPath)) }

// setFilesHash names what those files hold. It leaves out their paths, which differ between the checkouts that shards run in.
func (f *File) setFilesHash() digest.Hash {
	w := digest.New("set files")
	for _, path := range f.SetFiles() {
		file, err := f.setFiles.byPath[path].text()
		w.Bool(err == nil)
		if err == nil {
			w.Add(digest.Of([]byte(file.Text)))
		}
	}
	return w.Hash()
}

// relocated returns a copy of "sets" for a property file in another folder. Rename says how that file must write a path.
func (s setFiles) relocated(sets *node, rename func(path string) string) *node {
	moved := mapAt(sets.Pos)
	for name, set := range sets.Entries {
		if slices.ContainsFunc(set.List(), (*node).IsMap) {
			items := slices.Clone(set.List())
			for i, item := range items {
				if path := s.pathOf(item); path != "" {
					items[i] = item.With("file", scalarAt(item.Pos, rename(path)))
				}
			}
			set = listAt(set.Pos, items...)
		}
		moved.Items = append(moved.Items, name, set)
	}
	return moved
}

package invariants

import (
	"maps"
	"regexp"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// sectionKeys are those that the file and each for_each block may have.
var sectionKeys = []string{"nodes", "sets", "define", "ghosts", "assume", "properties", "waivers"}

// sections returns the file's top level, and a copy of each for_each block for each of its rows.
func sections(root *node) ([]*node, error) {
	all := []*node{root}
	var total yamltree.Size
	for _, block := range root.Get("for_each").List() {
		if err := block.Keys("a for_each block", append([]string{"rows!"}, sectionKeys...)...); err != nil {
			return nil, err
		}
		rows := block.Get("rows")
		if len(rows.List()) == 0 {
			return nil, rows.Errorf("rows is empty, so nothing here would be checked")
		}
		for _, row := range rows.List() {
			if !row.IsMap() {
				return nil, row.Errorf("a row must be a map, such as {region: east}")
			}
			values := map[string]*node{}
			for key, value := range row.Entries {
				values[key.Text] = value
			}
			section := &node{Pos: block.Pos, Kind: block.Kind}
			for key, value := range block.Entries {
				if key.Text == "rows" {
					continue
				}
				filled, err := fill(value, row, values)
				if err != nil {
					return nil, err
				}
				if err := total.Add(filled, "for_each", block); err != nil {
					return nil, err
				}
				section.Items = append(section.Items, key, filled)
			}
			all = append(all, section)
		}
	}
	return all, nil
}

var placeholder = regexp.MustCompile(`<[A-Za-z_]\w*>`)

// fill copies a value with a row's values in place of "<name>". One that stands alone may be a list or a map.
func fill(n, row *node, values map[string]*node) (*node, error) {
	filled := *n
	var err error
	grown := 0
	filled.Text = placeholder.ReplaceAllStringFunc(n.Text, func(found string) string {
		name := found[1 : len(found)-1]
		switch value := values[name]; {
		case value == nil:
			err = n.Errorf("the row on line %d has no %q%s", row.Pos.Line, name, source.Suggest(name, slices.Collect(maps.Keys(values))))
		case value.IsScalar():
			if grown += len(value.Text); grown <= yamltree.MaxText {
				return value.Text
			}
			err = n.Errorf("with for_each expanded, this passes the limit of %d MB", yamltree.MaxText>>20)
		case found != n.Text:
			err = n.Errorf("%s is a list or a map in the row on line %d, so it must stand alone", found, row.Pos.Line)
		}
		return found
	})
	if whole := placeholder.FindString(n.Text); err == nil && whole != "" && whole == n.Text {
		return values[whole[1:len(whole)-1]], nil
	}
	filled.Items = make([]*node, len(n.Items))
	filled.Size = yamltree.SizeOf(filled.Text)
	for i := 0; i < len(n.Items) && err == nil; i++ {
		if filled.Items[i], err = fill(n.Items[i], row, values); err == nil {
			err = filled.Size.Add(filled.Items[i], "for_each", n)
		}
	}
	if err != nil {
		return nil, err
	}
	return &filled, checkFilledKeys(n, &filled, row)
}

// checkFilledKeys refuses a map in which a row has made two keys the same, since only one would be read.
func checkFilledKeys(template, filled, row *node) error {
	seen := map[string]bool{}
	for key := range filled.Entries {
		if !key.IsScalar() {
			return template.Errorf("the row on line %d makes a key here a list or a map, and a key must be text", row.Pos.Line)
		}
		if seen[key.Text] {
			return template.Errorf("with the row on line %d, %q is given twice", row.Pos.Line, key.Text)
		}
		seen[key.Text] = true
	}
	return nil
}

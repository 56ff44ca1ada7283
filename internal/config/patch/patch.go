// Package patch writes filters into configurations, in their own dialect and indentation.
// It works on the text, and may be wrong about an unusual file. That does no harm, since every patch is read back and proved.
package patch

import (
	"fmt"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/network/amend"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Writer is an amend.Writer for FRR, IOS and Junos. The zero Writer is ready, and is for one goroutine.
type Writer struct {
	editors map[*network.Device]editor
}

// editor is an amend.Writer for one device.
type editor = amend.Writer

func (w *Writer) editorOf(d *network.Device) editor {
	if w.editors == nil {
		w.editors = map[*network.Device]editor{}
	}
	if w.editors[d] == nil {
		switch d.Dialect {
		case "frr", "ios":
			w.editors[d] = newRouteMaps(d)
		case "junos":
			w.editors[d] = newJunos(d)
		}
	}
	return w.editors[d]
}

// Place is that of amend.Writer.
func (w *Writer) Place(r amend.Request) (source.Pos, error) {
	d := r.Neighbor.Router.Device
	e := w.editorOf(d)
	if e == nil {
		return source.Pos{}, fmt.Errorf("fix does not write the dialect %s yet, only frr, ios and junos", d.Dialect)
	}
	return e.Place(r)
}

// Write is that of amend.Writer.
func (w *Writer) Write(rule *amend.Rule, requests []amend.Request) []amend.Edit {
	return w.editorOf(requests[0].Neighbor.Router.Device).Write(rule, requests)
}

// text is a file by its lines, which are counted from 0 in this package.
type text struct {
	file  *source.File
	lines []string
	taken map[string]bool // the names that edits have introduced
}

func textOf(d *network.Device) text {
	return text{d.File, strings.Split(d.File.Text, "\n"), map[string]bool{}}
}

func (t text) at(line int) source.Pos { return t.file.At(line + 1) }

func (t text) insert(before int, lines ...string) amend.Edit {
	return amend.Edit{Pos: t.at(before), Lines: lines}
}

func (t text) replace(line int, lines ...string) amend.Edit {
	return amend.Edit{Pos: t.at(line), Lines: lines, Replace: true}
}

func indentOf(line string) string { return line[:len(line)-len(strings.TrimLeft(line, " \t"))] }

func (t text) hasWord(word string) bool {
	if !strings.Contains(t.file.Text, word) {
		return false
	}
	for found := range strings.FieldsFuncSeq(t.file.Text, func(r rune) bool { return strings.ContainsRune(" \t\n;[]{}\"", r) }) {
		if found == word {
			return true
		}
	}
	return false
}

func numbered(stem string, n int) string {
	if n == 1 {
		return stem
	}
	return fmt.Sprintf("%s-%d", stem, n)
}

// newName returns a name that the file does not use.
func (t text) newName(stem string) string {
	for n := 1; ; n++ {
		if name := numbered(stem, n); !t.taken[name] && !t.hasWord(name) {
			t.taken[name] = true
			return name
		}
	}
}

// define returns a name for a list or a policy, and the lines that define it. There are none if the file has just those already,
// so the filters of import and export share one list.
func (t text) define(stem string, render func(name string) []string) (string, []string) {
	for n := 1; ; n++ {
		name := numbered(stem, n)
		lines := render(name)
		if !t.hasWord(name) {
			return name, lines
		}
		if t.definesAs(name, lines) {
			return name, nil
		}
	}
}

// definesAs reports whether the file defines a name by some lines, and by no others.
func (t text) definesAs(name string, lines []string) bool {
	before, _, _ := strings.Cut(lines[0], " "+name+" ")
	start, definition := "\n"+before+" "+name+" ", "\n"+strings.Join(lines, "\n")+"\n"
	return strings.Contains(t.file.Text, definition) && strings.Count(t.file.Text, start) == strings.Count(definition, start)
}

// listName returns what an operator would call the routes that a rule rejects.
func listName(rule *amend.Rule) string {
	switch rule.Name {
	case "prefix-length":
		return "BAD-LENGTHS"
	case "only-prefixes":
		return "UNLISTED-PREFIXES"
	}
	return strings.ToUpper(strings.TrimPrefix(rule.Name, "no-"))
}

func familySuffix(f route.Family) string {
	if f == route.IPv4 {
		return "V4"
	}
	return "V6"
}

// attached returns the name of the first policy of the configuration that a request's session runs, or "".
func attached(r amend.Request) string {
	filters := r.Neighbor.Families[r.Family].In
	if r.Export {
		filters = r.Neighbor.Families[r.Family].Out
	}
	return firstName([]rm.Stmt{rm.Call{Policy: filters.Map}})
}

func firstName(block []rm.Stmt) string {
	for _, statement := range block {
		var inner [][]rm.Stmt
		switch s := statement.(type) {
		case rm.If:
			inner = [][]rm.Stmt{s.Then, s.Else}
		case rm.Call:
			if s.Policy == nil {
				continue
			}
			if s.Policy.Name != "" {
				return s.Policy.Name
			}
			for _, term := range s.Policy.Terms {
				inner = append(inner, term.Body)
			}
		}
		for _, block := range inner {
			if name := firstName(block); name != "" {
				return name
			}
		}
	}
	return ""
}

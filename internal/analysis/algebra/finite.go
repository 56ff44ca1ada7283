package algebra

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/logic/builtin"
	"github.com/lightyear-bgp/lightyear/internal/logic/ranking"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/source/yamltree"
)

// finite is an algebra of named labels and signatures, whose operators are tables.
type finite struct {
	name               string
	labels, signatures vocabulary
	reverse            []label
	own                signature
	// preferences holds the constraints that the file states, with their words in stated. order is their model.
	preferences ranking.System
	stated      []source.Note
	order       []int
	// The tables are by label, then signature.
	imports, exports [][]bool
	results          [][]cell
}

type cell struct {
	pos    source.Pos
	result signature
}

// prohibited is the signature of a route that no one may have.
const (
	prohibited     signature = -1
	prohibitedWord           = "prohibited"
)

// vocabulary is the labels or the signatures.
type vocabulary struct {
	kind  string
	names []string
}

const maxNames = 256

func readVocabulary(n *yamltree.Node, kind string) (vocabulary, error) {
	v := vocabulary{kind: kind}
	for _, item := range n.List() {
		name, err := word(item, "a "+kind)
		switch {
		case err != nil:
			return v, err
		case slices.Contains(v.names, name):
			return v, item.Errorf("the %s %s is listed twice", kind, name)
		case name == prohibitedWord || strings.ContainsAny(name, "<="):
			return v, item.Errorf("a %s cannot be named %q", kind, name)
		case len(v.names) == maxNames:
			return v, item.Errorf("the list passes the limit of %d %ss", maxNames, kind)
		}
		v.names = append(v.names, name)
	}
	if v.names == nil {
		return v, n.Errorf("an algebra needs at least one %s", kind)
	}
	return v, nil
}

func (v vocabulary) find(n *yamltree.Node, name string) (int, error) {
	if i := slices.Index(v.names, strings.TrimSpace(name)); i >= 0 {
		return i, nil
	}
	return 0, n.Errorf("unknown %s %q%s", v.kind, strings.TrimSpace(name), source.Suggest(name, v.names))
}

// each calls visit with each entry of a map, which may be left out, whose keys are of the vocabulary.
func (v vocabulary) each(n *yamltree.Node, what string, visit func(i int, value *yamltree.Node) error) error {
	if !n.IsEmpty() && !n.IsMap() {
		return n.Errorf("%s must be a map whose keys are %ss", what, v.kind)
	}
	for key, value := range n.Entries {
		i, err := v.find(key, key.Text)
		if err == nil {
			err = visit(i, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func readFinite(n *yamltree.Node, name string) (f *finite, err error) {
	if err := n.Keys("an algebra", "name", "description", "signatures!", "labels!", "reverse", "prefer", "concatenate!", "import", "export", "origin"); err != nil {
		return nil, err
	}
	f = &finite{name: name}
	if f.labels, err = readVocabulary(n.Get("labels"), "label"); err != nil {
		return nil, err
	}
	if f.signatures, err = readVocabulary(n.Get("signatures"), "signature"); err != nil {
		return nil, err
	}
	if origin := n.Get("origin"); origin != nil {
		i, err := f.signatures.find(origin, origin.Text)
		f.own = signature(i)
		if err != nil {
			return nil, err
		}
	}
	var errImport, errExport error
	f.imports, errImport = f.readFilter(n.Get("import"), "import")
	f.exports, errExport = f.readFilter(n.Get("export"), "export")
	return f, cmp.Or(f.readReverse(n.Get("reverse")), f.readPreferences(n.Get("prefer"), n.Get("signatures")), errImport, errExport, f.readResults(n.Get("concatenate")))
}

func (f *finite) readReverse(n *yamltree.Node) error {
	for l := range f.labels.names {
		f.reverse = append(f.reverse, label(l))
	}
	paired := map[int]int{}
	return f.labels.each(n, "reverse", func(l int, value *yamltree.Node) error {
		back, err := f.labels.find(value, value.Text)
		for _, pair := range [][2]int{{l, back}, {back, l}} {
			if other, ok := paired[pair[0]]; ok && other != pair[1] && err == nil {
				return value.Errorf("the reverse of %s is %s already", f.labels.names[pair[0]], f.labels.names[other])
			}
			paired[pair[0]], f.reverse[pair[0]] = pair[1], label(pair[1])
		}
		return err
	})
}

var relation = regexp.MustCompile(`[<=]`)

func (f *finite) readPreferences(n, fallback *yamltree.Node) error {
	names := f.signatures.names
	f.preferences.Size = len(names)
	for _, item := range n.List() {
		words, relations := relation.Split(item.Text, -1), relation.FindAllString(item.Text, -1)
		if len(relations) == 0 || slices.ContainsFunc(words, func(w string) bool { return strings.TrimSpace(w) == "" }) {
			return item.Errorf(`a preference is signatures with < (is preferred to) or = between them, such as "C < R = P"`)
		}
		for i, between := range relations {
			a, errA := f.signatures.find(item, words[i])
			b, errB := f.signatures.find(item, words[i+1])
			if err := cmp.Or(errA, errB); err != nil {
				return err
			}
			arcs := []ranking.Arc{{From: int32(a), To: int32(b)}, {From: int32(b), To: int32(a)}}
			if between == "<" {
				arcs = arcs[:1]
			}
			for _, arc := range arcs {
				f.preferences.Constraints = append(f.preferences.Constraints, ranking.Constraint{Arc: arc, Strict: between == "<"})
				f.stated = append(f.stated, source.Notef(item.Pos, "%s %s %s", names[arc.From], between, names[arc.To]))
			}
		}
	}
	var cycles [][]int32
	if f.order, cycles = f.preferences.Solve(); cycles != nil {
		var words []string
		for _, i := range cycles[0] {
			words = append(words, f.stated[i].Message)
		}
		return source.Errorf(f.stated[slices.Max(cycles[0])].Pos, "the preference is cyclic: %s", strings.Join(words, ", "))
	}
	// A proof for one way to fill a gap would not hold of a node that took the other. The order is total if each level is one class.
	g := ranking.NewGraph(ranking.Places(len(f.stated)), func(i int32) ranking.Arc { return f.preferences.Constraints[i].Arc })
	class := ranking.Places(len(names))
	for _, component := range g.Cycles() {
		for _, i := range component {
			class[f.preferences.Constraints[i].From] = f.preferences.Constraints[component[0]].From
		}
	}
	for a := range names {
		for b := range a {
			if f.order[a] == f.order[b] && class[a] != class[b] {
				return cmp.Or(n, fallback).Errorf(`the preference is incomplete: it does not compare %s with %s; add "%[1]s < %[2]s", "%[2]s < %[1]s" or "%[1]s = %[2]s" to prefer`, names[b], names[a])
			}
		}
	}
	return nil
}

// readFilter reads the signatures that pass each label. All pass one that is left out.
func (f *finite) readFilter(n *yamltree.Node, what string) ([][]bool, error) {
	table := slices.Repeat([][]bool{slices.Repeat([]bool{true}, len(f.signatures.names))}, len(f.labels.names))
	return table, f.labels.each(n, what, func(l int, value *yamltree.Node) error {
		table[l] = make([]bool, len(f.signatures.names))
		for _, item := range value.List() {
			s, err := f.signatures.find(item, item.Text)
			table[l][s] = true
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (f *finite) readResults(n *yamltree.Node) error {
	read := func(value *yamltree.Node) (cell, error) {
		if value.Text == prohibitedWord {
			return cell{value.Pos, prohibited}, nil
		}
		s, err := f.signatures.find(value, value.Text)
		return cell{value.Pos, signature(s)}, err
	}
	f.results = make([][]cell, len(f.labels.names))
	err := f.labels.each(n, "concatenate", func(l int, row *yamltree.Node) (err error) {
		if !row.IsMap() {
			every, err := read(row)
			f.results[l] = slices.Repeat([]cell{every}, len(f.signatures.names))
			return err
		}
		f.results[l] = make([]cell, len(f.signatures.names))
		err = f.signatures.each(row, "a row", func(s int, value *yamltree.Node) (err error) {
			f.results[l][s], err = read(value)
			return err
		})
		if s := slices.Index(f.results[l], cell{}); s >= 0 && err == nil {
			return row.Errorf("the table is incomplete: label %s has no entry for signature %s", f.labels.names[l], f.signatures.names[s])
		}
		return err
	})
	if l := slices.IndexFunc(f.results, func(row []cell) bool { return row == nil }); l >= 0 && err == nil {
		return n.Errorf("the table is incomplete: it has no row for label %s", f.labels.names[l])
	}
	return err
}

func (f *finite) origin() signature          { return f.own }
func (f *finite) compare(a, b signature) int { return f.order[a] - f.order[b] }

func (f *finite) extend(l label, s signature) (signature, bool) {
	result := f.results[l][s].result
	return result, f.exports[f.reverse[l]][s] && f.imports[l][s] && result != prohibited
}

func (f *finite) readLabel(n, link *yamltree.Node) (there, back label, err error) {
	l := 0
	if n != nil {
		l, err = f.labels.find(n, n.Text)
	} else if len(f.labels.names) > 1 {
		err = link.Errorf("this link needs a label for %s: %s", f.name, strings.Join(f.labels.names, ", "))
	}
	return label(l), f.reverse[l], err
}

var errSolversDiffer = errors.New("internal error: Z3 and the search for a ranking disagree; please report this")

// judge follows section IV-B of the FSR paper. Z3 decides, and the search gives the least model or a least core.
func (f *finite) judge(ctx context.Context) (judged dispute.Factor, constraints int, err error) {
	judged.Name = f.name
	for _, strict := range []bool{true, false} {
		s, words := f.constraints(strict)
		constraints = len(words)
		_, sat, err := builtin.Integers(ctx, s.Script())
		ranks, cores := s.Solve()
		if err == nil && sat != (cores == nil) {
			err = errSolversDiffer
		}
		if err != nil {
			return judged, constraints, err
		}
		if sat {
			judged.Strict, judged.Monotonic = strict, true
			for i, name := range f.signatures.names {
				judged.Ranking = append(judged.Ranking, dispute.Rank{Route: name, Rank: ranks[i]})
			}
			break
		}
		judged.UnsatCore = nil
		for _, i := range slices.MinFunc(cores, func(a, b []int32) int { return cmp.Or(len(a)-len(b), slices.Compare(a, b)) }) {
			judged.UnsatCore = append(judged.UnsatCore, words[i])
		}
	}
	return judged, constraints, nil
}

func (f *finite) definition() convergence.Factor {
	algebra := convergence.FiniteAlgebra{Signatures: len(f.signatures.names)}
	for _, c := range f.preferences.Constraints {
		algebra.Preferences = append(algebra.Preferences, convergence.Preference{Better: int(c.From), Worse: int(c.To), Strict: c.Strict})
	}
	algebra.Labels = len(f.labels.names)
	algebra.Extend = func(l, s int) (int, bool) {
		result, ok := f.extend(label(l), signature(s))
		return int(result), ok
	}
	return algebra
}

func (f *finite) constraints(strict bool) (*ranking.System, []source.Note) {
	s := &ranking.System{Size: f.preferences.Size, Constraints: slices.Clone(f.preferences.Constraints)}
	var words []source.Note
	for _, note := range f.stated {
		words = append(words, source.Notef(note.Pos, "%s is the preference", note.Message))
	}
	for l, labelName := range f.labels.names {
		for from, name := range f.signatures.names {
			to, ok := f.extend(label(l), signature(from))
			if !ok {
				continue
			}
			verb := "becomes"
			if int(to) == from {
				verb = "stays"
			}
			s.Constraints = append(s.Constraints, ranking.Constraint{Arc: ranking.Arc{From: int32(from), To: int32(to)}, Strict: strict, Chosen: true})
			words = append(words, source.Note{Pos: f.results[l][from].pos, Message: fmt.Sprintf("over a link labelled %s, a route of signature %s %s %s", labelName, name, verb, f.signatures.names[to])})
		}
	}
	return s, words
}

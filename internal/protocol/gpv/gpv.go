// Package gpv writes routing algebras and stable-paths instances as programs in Network Datalog: the generalized
// path vector of the FSR paper, whose policy is the four functions f_pref, f_concatSig, f_import and f_export.
package gpv

import (
	"fmt"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/analysis/algebra"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// rules has the paper's relations and labels. It adds the destination's own route, and the check for loops.
const rules = `// label(@U, V, L) says that the link from U to V has the label L, and destination(@D) that D is routed to.
// localOpt(@U, D, S, P) is U's choice: the path P, whose signature is S.
materialize(label, infinity, infinity, keys(1, 2)).
materialize(destination, infinity, infinity, keys(1)).
materialize(msg, infinity, infinity, keys(1, 2, 3)).
materialize(sig, infinity, infinity, keys(1, 3)).
materialize(route, infinity, infinity, keys(1, 4)).
materialize(localOpt, infinity, infinity, keys(1, 2)).

gpvOrigin sig(@D, S, P) :- destination(@D), S := f_origin(D), P := [D].
gpvRecv   sig(@U, SNew, PNew) :- msg(@U, V, D, S, P), label(@U, V, L), V == f_head(P), f_member(P, U) == 0,
              f_import(L, S) == true, SNew := f_concatSig(L, S), PNew := f_concatPath(U, P).
gpvStore  route(@U, D, S, P) :- sig(@U, S, P), D := f_last(P).
gpvSelect localOpt(@U, D, a_pref<S>, P) :- route(@U, D, S, P).
gpvSend   msg(@N, U, D, S, P) :- localOpt(@U, D, S, P), label(@U, N, L), f_export(L, S) == true.

Query localOpt(@U, D, S, P).
`

type writer struct{ strings.Builder }

func (w *writer) linef(format string, args ...any) {
	w.WriteString(fmt.Sprintf(format, args...) + "\n")
}

// comment keeps a name from a file on its line, whatever it holds.
func (w *writer) comment(text string) {
	w.linef("// %s", source.Printable(strings.Join(strings.Fields(text), " ")))
}

// function writes a #def_func whose cases are lines such as "if (L == c) return x".
func (w *writer) function(signature string, cases ...string) {
	if len(cases) == 1 {
		w.linef("#def_func %s { %s }", signature, cases[0])
	} else {
		w.linef("#def_func %s {\n    %s\n}", signature, strings.Join(cases, "\n    "))
	}
}

// finish reads the program back, since an algebra may have a number or a nesting that is past the limits of the language.
func finish(write func(*writer) error) (string, error) {
	var w writer
	var err error
	if limit := value.Guard(func() { err = write(&w) }); limit != nil {
		return "", limit
	}
	if err != nil {
		return "", err
	}
	if _, err := syntax.Parse(&source.File{Path: "the compiled program", Text: w.String()}); err != nil {
		return "", fmt.Errorf("this cannot be written in Network Datalog: %w", err)
	}
	return w.String(), nil
}

// Instance writes a stable-paths instance. A signature is a path, and a label is the node that the link leads from.
func Instance(in *algebra.Instance) (string, error) {
	return finish(func(w *writer) error {
		w.comment("A stable-paths instance, as a generalized path vector.")
		w.linef("%s", rules)
		var ranks, labels []string
		linked := map[[2]int]bool{}
		for node := range in.Nodes {
			for rank, path := range in.Paths(node) {
				names := make([]value.Value, len(path))
				for i, hop := range path {
					names[i] = value.Name(in.Nodes[hop])
				}
				ranks = append(ranks, fmt.Sprintf("if (S == %s) return %d", value.List(names...), rank+1))
				if len(path) > 1 && !linked[[2]int{node, path[1]}] {
					linked[[2]int{node, path[1]}], linked[[2]int{path[1], node}] = true, true
					labels = append(labels, fmt.Sprintf("label(@%s, %s, %[1]s). label(@%[2]s, %[1]s, %[2]s).", names[0], names[1]))
				}
			}
		}
		w.comment("A path's place in the list of its first node, or 0 if it is not permitted.")
		w.function("f_rank(S)", append(ranks, "return 0")...)
		w.function("f_origin(D)", "return [D]")
		w.function("f_pref(S1, S2)", "return f_rank(S1) <= f_rank(S2)")
		w.function("f_concatSig(L, S)", "return L::S")
		w.function("f_import(L, S)", "return f_rank(L::S) > 0")
		w.function("f_export(L, S)", "return true")
		w.linef("\ndestination(@%s).", value.Name(in.Nodes[0]))
		for _, line := range labels {
			w.linef("%s", line)
		}
		return nil
	})
}

// Algebra writes an algebra. If topology is not "", it adds the facts of that file, for the given destinations or else its own.
func Algebra(a *algebra.Algebra, topology string, destinations []string) (string, error) {
	return finish(func(w *writer) error {
		w.comment(fmt.Sprintf("The algebra %q, as a generalized path vector.", a.Name()))
		w.linef("%s", rules)
		w.algebra(a.Factors())
		if topology == "" {
			return nil
		}
		g, err := openGraph(a, topology)
		if err != nil {
			return err
		}
		return w.graph(g, destinations)
	})
}

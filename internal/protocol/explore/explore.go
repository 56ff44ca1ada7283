// Package explore runs a program on every small topology, to find the smallest on which it does not settle.
package explore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// MaxNodes is the most that can be asked for. There are 853 connected graphs of 7 nodes, and 11,117 of 8.
const MaxNodes = 7

// Result is what a search found.
type Result struct {
	// Limit is the most nodes that were asked for.
	Limit            int
	Topologies, Runs int
	// Seen counts the runs that were only seen to settle.
	Seen int
	// Finding is nil if every run settled.
	Finding  *Finding
	Warnings []source.Note
}

// Finding is the smallest case whose run is not stable.
type Finding struct {
	Nodes, Links int
	// Failed holds the ends of the link that fails, or is empty.
	Failed []string
	// Scenario is a program. With it, the same files give the same Run.
	Scenario string
	Program  *syntax.Program
	Run      *engine.Result
}

type search struct {
	files   []*source.File
	options engine.Options
	// cost is what follows the two nodes in a link.
	cost   string
	result Result
}

// Search tries topologies with fewer nodes first, and of those the ones with fewer links. Their nodes are a, b, c and so on.
func Search(ctx context.Context, files []*source.File, nodes int, options engine.Options) (*Result, error) {
	program, err := syntax.Parse(files...)
	if err != nil {
		return nil, err
	}
	s := &search{files: files, options: options, result: Result{Limit: nodes}}
	if s.cost, err = linkCost(program); err != nil {
		return nil, err
	}
	named := namedNodes(program)
	for n := 2; n <= nodes; n++ {
		for _, graph := range newFamily(n, func(node int) bool { return named[value.Name(name(node))] }).connected() {
			if err := s.try(ctx, n, graph); err != nil {
				return nil, err
			}
			if s.result.Finding != nil {
				return &s.result, nil
			}
		}
	}
	return &s.result, nil
}

func name(node int) string { return string(rune('a' + node)) }

func linkCost(program *syntax.Program) (string, error) {
	for _, fact := range program.Facts {
		if fact.Tuple.Relation == engine.LinkRelation {
			return "", source.Errorf(fact.Pos, "explore supplies the links itself; leave out the topology, or use protocol run")
		}
	}
	switch link := program.Relations[engine.LinkRelation]; {
	case link == nil || link.Arity == 0:
		return "", errors.New("explore supplies link(@FROM, TO, 1) or link(@FROM, TO), but no rule of the program uses link")
	case link.Event:
		return "", source.Errorf(link.Pos, "explore makes links fail, so link must be a table; materialize it")
	case link.Location != 0 || link.Arity < 2 || link.Arity > 3:
		return "", source.Errorf(link.Pos, "explore supplies link(@FROM, TO, 1) or link(@FROM, TO), and this link is neither")
	case link.Arity == 3:
		return ", 1", nil
	}
	return "", nil
}

// namedNodes returns the values that the facts, rules and functions hold. A node among them is not like the others.
func namedNodes(program *syntax.Program) map[value.Value]bool {
	named := map[value.Value]bool{}
	var add func(values ...value.Value)
	add = func(values ...value.Value) {
		for _, v := range values {
			named[v] = true
			add(v.Items()...)
		}
	}
	var exprs []syntax.Expr
	add(program.Dishonest...)
	for _, fact := range program.Facts {
		add(fact.Tuple.Args...)
	}
	for _, r := range program.Rules {
		for _, a := range append(slices.Clip(r.Atoms), r.Head) {
			exprs = append(exprs, a.Args...)
		}
		for _, condition := range r.Conditions {
			exprs = append(exprs, condition.Expr)
		}
	}
	for _, f := range program.Functions {
		for _, c := range f.Cases {
			exprs = append(exprs, c.If, c.Return)
		}
	}
	for _, e := range exprs {
		syntax.Walk(e, func(part syntax.Expr) {
			if constant, ok := part.(*syntax.Const); ok {
				add(constant.Value)
			}
		})
	}
	return named
}

// try runs a graph whole, and then with each link failing once the whole has settled.
func (s *search) try(ctx context.Context, nodes int, graph []edge) error {
	s.result.Topologies++
	var links strings.Builder
	for _, e := range graph {
		fmt.Fprintf(&links, "link(@%s, %s%s). link(@%[2]s, %[1]s%[3]s).\n", name(e[0]), name(e[1]), s.cost)
	}
	whole, err := s.run(ctx, Finding{Nodes: nodes, Links: len(graph), Scenario: links.String()})
	if err != nil || s.result.Finding != nil {
		return err
	}
	at := whole.Time/time.Second + 2
	for _, e := range graph {
		a, b := name(e[0]), name(e[1])
		failure := fmt.Sprintf("at %d delete link(@%s, %s%s).\nat %[1]d delete link(@%[3]s, %[2]s%[4]s).\n", int64(at), a, b, s.cost)
		_, err := s.run(ctx, Finding{Nodes: nodes, Links: len(graph), Failed: []string{a, b}, Scenario: links.String() + failure})
		if err != nil || s.result.Finding != nil {
			return err
		}
	}
	return nil
}

func (s *search) run(ctx context.Context, f Finding) (*engine.Result, error) {
	program, err := syntax.Parse(append(slices.Clip(s.files), &source.File{Path: "(the scenario)", Text: f.Scenario})...)
	if err != nil {
		return nil, err
	}
	f.Program = program
	if f.Run, err = engine.Run(ctx, program, s.options); err != nil {
		return nil, err
	}
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	s.result.Runs++
	s.result.Warnings = source.Sorted(append(s.result.Warnings, f.Run.Warnings...))
	if f.Run.Status != engine.Stable {
		s.result.Finding = &f
	} else if !f.Run.Certain {
		s.result.Seen++
	}
	return f.Run, nil
}

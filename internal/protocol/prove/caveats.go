package prove

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/attack"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/logic"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// assumptions lists the program's own, and then those that every proof of it makes.
func assumptions(theory *logic.Theory) (notes []source.Note) {
	for _, a := range theory.Program.Assumptions {
		notes = append(notes, source.Notef(a.Pos, "%s", a.Formula))
	}
	add := func(message string) { notes = append(notes, source.Note{Message: message}) }
	var given []string
	for _, name := range slices.Sorted(maps.Keys(theory.Program.Relations)) {
		if r := theory.Program.Relations[name]; logic.Given(r) && r.Arity > 0 && name != syntax.Periodic {
			given = append(given, name)
		}
	}
	if len(given) == 0 {
		add("a topology adds no facts")
	} else {
		add("a topology adds facts only to " + strings.Join(given, ", "))
	}
	if secrets := theory.Secrets; secrets.Checked && secrets.Leak == nil {
		add("signatures and MACs cannot be made without their keys")
		add("base tables hold no private key" + except(secrets.Keys) + ", and no signature or MAC" + except(secrets.Certificates))
	}
	return notes
}

func except(columns []logic.Column) string {
	if len(columns) == 0 {
		return ""
	}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.String()
	}
	return " but in " + strings.Join(names, " and ")
}

// warnings tells of a private key that leaks, and of assumptions that nothing can meet.
func (p *prover) warnings(ctx context.Context) (notes []source.Note) {
	if leak := p.theory.Secrets.Leak; leak != nil {
		notes = append(notes, source.Notef(leak.Pos, "%s, so no proof relies on a signature or a MAC", leak.Message))
	}
	assumed := p.theory.Program.Assumptions
	if len(assumed) == 0 {
		return notes
	}
	ctx, cancel := p.limited(ctx)
	defer cancel()
	impossible := func(r *syntax.Relation) bool {
		sat, err := p.ask(ctx, p.theory.Possible(r, efforts[1]), "")
		return err == nil && !sat
	}
	if impossible(nil) {
		const message = "the assumptions contradict each other, or allow no honest node, so anything follows from them"
		return append(notes, source.Notef(assumed[0].Pos, message))
	}
	seen := map[*syntax.Relation]bool{}
	for _, a := range assumed {
		syntax.Reach(a.Formula, func(f syntax.Formula) {
			if tuple, ok := f.(*syntax.Derived); ok && !seen[tuple.Atom.Relation] {
				seen[tuple.Atom.Relation] = true
				if impossible(tuple.Atom.Relation) {
					notes = append(notes, source.Notef(a.Pos, "the assumptions contradict each other as soon as %s has a row", tuple.Atom.Name))
				}
			}
		})
	}
	return notes
}

// vacuous words the warning for a property whose tuple the search could not derive.
func (p *prover) vacuous(ctx context.Context, property *syntax.Property, lemmas []*syntax.Property) source.Note {
	quiet := &prover{Options: p.Options, theory: p.theory, gaps: map[*logic.Obligation]Gap{}, answers: map[string]bool{}}
	quiet.Dump = nil
	// The tuple may be out of reach because a whole cycle of rules never starts, so the same is claimed of every relation.
	never := attack.Never(property)
	claims := []*syntax.Property{never}
	for _, name := range slices.Sorted(maps.Keys(p.theory.Program.Relations)) {
		if r := p.theory.Program.Relations[name]; !logic.Given(r) {
			claims = append(claims, attack.Never(&syntax.Property{When: anyRow(r)}))
		}
	}
	if verdicts, _ := p.theory.Prove(claims, lemmas, quiet.refuter(ctx, efforts[:1])); verdicts[never] == verdict.Proved {
		return source.Notef(property.Pos, "no run can derive %s, so the property says nothing", property.When)
	}
	return source.Notef(property.Pos, "no run on up to %d nodes was found to derive %s, so the property may say nothing", p.Nodes, property.When)
}

func anyRow(r *syntax.Relation) *syntax.Derived {
	args := slices.Repeat([]syntax.Expr{&syntax.Var{Name: syntax.Wildcard}}, r.Arity)
	return &syntax.Derived{Atom: &syntax.Atom{Name: r.Name, Args: args, Location: r.Location, Relation: r}}
}

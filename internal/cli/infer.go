package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/run"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/search/printing"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

func (a *app) infer() *cobra.Command {
	var f verifyFlags
	cmd := &cobra.Command{
		Use:   "infer --props FILE",
		Short: "Print a property file with its inferred invariants written out",
		Long: `Prove the properties as verify does, and print the file again with the invariants and
constraints that were inferred. The new file is verified before it is printed.

Exit codes: 0 proved, 1 failed, 2 bad usage or input, 3 unknown.`,
		Example: `  lightyear infer --props notransit.yaml
  lightyear infer --props notransit.yaml --property no-transit --output proof.yaml`,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.runInfer(cmd.Context(), f) },
	}
	a.proofFlags(cmd, &f)
	return cmd
}

func (a *app) runInfer(ctx context.Context, f verifyFlags) error {
	file, err := f.open()
	if err != nil {
		return err
	}
	net, properties, err := f.bind(ctx, file)
	if err != nil {
		return err
	}
	file.Dialects = append(f.reading.chosen(), file.Dialects...) // the printed file must read alike without the flags
	file.Releases = append(f.reading.stated(), file.Releases...)
	configs, err := a.fromOutput(cmp.Or(f.configs, file.Configs))
	if err != nil {
		return err
	}
	verify := func(properties []*invariants.Property) *run.Report {
		return a.prove(ctx, net, properties, f.options)
	}
	result := verify(properties)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	a.answer(result.Status)
	for _, r := range result.Results {
		if r.Status != verdict.Proved {
			a.printError(fmt.Errorf("property %s is %s; run \"lightyear verify\" to see why", r.Property.Name, unproved[r.Status]))
		}
	}
	text, err := a.provedFile(ctx, file, configs, result, verify)
	if err != nil {
		a.answer(verdict.Unknown)
		a.printError(fmt.Errorf("the inferred invariants cannot be printed: %w", err))
		return nil
	}
	return a.write(func(out report.Output) error { return report.Inferred(out, result, text) })
}

var unproved = [...]string{verdict.Unknown: "neither proved nor refuted", verdict.Failed: "not proved"}

// fromOutput returns a folder's path as the printed file must give it. Where that will be saved is known only with --output.
func (a *app) fromOutput(dir string) (string, error) {
	if a.output == "" || a.output == "-" {
		return filepath.Abs(dir)
	}
	return pathFrom(filepath.Dir(a.output), dir), nil
}

// provedFile returns the file with the inferred invariants, once they have been proved as they are written.
// It starts with no edges, and adds those whose checks fail with the default.
func (a *app) provedFile(ctx context.Context, file *invariants.File, configs string, result *run.Report, verify func([]*invariants.Property) *run.Report) (string, error) {
	rename := func(path string) string {
		moved, _ := a.fromOutput(path) // it has worked for the configurations
		return moved
	}
	var annotations []printing.Annotation
	open := map[string]printing.Annotation{}
	for _, r := range result.Results {
		annotation := annotate(result.Network, r)
		if annotations = append(annotations, annotation); annotation.Invariants != nil || annotation.Constraints != nil {
			open[r.Property.Name] = annotation
		}
	}
	for {
		text, err := printing.File(file, result.Network, configs, rename, annotations)
		if err != nil {
			return "", err
		}
		printed, err := invariants.Parse(&source.File{Path: filepath.Join(filepath.Dir(a.output), "the printed file"), Text: text})
		if err != nil {
			return "", err
		}
		properties, err := printed.Bind(result.Network)
		if err != nil {
			return "", err
		}
		properties = slices.DeleteFunc(properties, func(p *invariants.Property) bool { return open[p.Name].Property == nil })
		again := verify(properties)
		if ctx.Err() != nil {
			return "", context.Cause(ctx)
		}
		for _, r := range again.Results {
			if r.Status == verdict.Proved {
				delete(open, r.Property.Name)
			} else if !addEdges(open[r.Property.Name], r.Findings) {
				return "", notVerified(r)
			}
		}
		if len(open) == 0 {
			return text, nil
		}
	}
}

func annotate(net *network.Network, r *run.Result) printing.Annotation {
	a := printing.Annotation{Property: r.Property, Ghosts: r.Ghosts}
	if r.Status != verdict.Proved {
		a.Comment = fmt.Sprintf("This property is %s, so it stands as it was written.", unproved[r.Status])
	}
	found, p := r.Inferred, r.Property
	if found == nil && r.Status == verdict.Proved && !p.Converges && p.Sessions == nil && (p.Infer || p.At == nil && p.Constraints == nil) {
		a.Comment = "This property is proved, but by more than one set of invariants can say, so it stands as it was written."
	}
	if found == nil || r.Status != verdict.Proved {
		return a
	}
	if len(found.Constraints) > 0 {
		a.Constraints = &printing.Assignment{Routers: found.Constraints, Edges: found.EdgeConstraints, Needed: map[*network.Edge]bool{}}
	}
	if a.Floors = found.Floors; p.Infer {
		a.Invariants = &printing.Assignment{Routers: map[*network.Router]*routemap.Predicate{}, Edges: found.Edges, Needed: map[*network.Edge]bool{}}
		anything := &routemap.Predicate{Cond: routemap.True}
		for _, router := range net.Routers {
			a.Invariants.Routers[router] = anything
		}
		maps.Copy(a.Invariants.Routers, found.Routers)
	}
	return a
}

// addEdges asks for the edges of some findings to be written, and reports whether any is new.
func addEdges(a printing.Annotation, findings []search.Finding) (added bool) {
	for _, f := range findings {
		table := a.Invariants
		if f.Phase == checks.Propagation {
			table = a.Constraints
		}
		if table != nil && table.Edges[f.Edge] != nil && !table.Needed[f.Edge] {
			table.Needed[f.Edge], added = true, true
		}
	}
	return added
}

func notVerified(r *run.Result) error {
	reason := r.Status.String()
	if len(r.Findings) > 0 {
		f := r.Findings[0]
		if reason = fmt.Sprintf("%s in the %s check", f.Status, f.Kind); f.Edge != nil {
			reason += " on " + f.Edge.String()
		} else if f.Router != nil {
			reason += " at " + f.Router.Name
		}
		for _, note := range f.Reasons {
			reason += "; " + note.Message
		}
	}
	return fmt.Errorf("property %s is proved, but with them written out it is %s", r.Property.Name, reason)
}

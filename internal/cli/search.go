package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/lightyear-bgp/lightyear/internal/checks/solve"
	"github.com/lightyear-bgp/lightyear/internal/invariants/predicate"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/run"
	"github.com/lightyear-bgp/lightyear/internal/search"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type searchFlags struct {
	router, policy, action, input, result string
	options                               run.Options
}

func (a *app) search() *cobra.Command {
	var f searchFlags
	cmd := &cobra.Command{
		Use:   "search --configs DIR --router R --policy NAME --action permit|deny",
		Short: "Find a route that one policy permits or denies",
		Long: `Search all routes for one that a named policy permits or denies. The policy runs alone,
without BGP's built-in rules.

Exit codes: 0 there is none, 1 found, 2 bad usage or input, 3 unknown.`,
		Example: `  lightyear search --configs configs --router R1 --policy ISP1-IN --action permit \
      --input 'prefix in [10.0.0.0/8 le 32]'
  lightyear search --configs configs --router R1 --policy ISP1-IN --action permit \
      --result 'not 100:1 in communities'`,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.router, "router", "", "the router's `NAME`")
	flags.StringVar(&f.policy, "policy", "", "the policy's `NAME`")
	flags.StringVar(&f.action, "action", "", "what the policy does: `permit|deny`")
	flags.StringVar(&f.input, "input", "", "a predicate `EXPR` on the route that comes in")
	flags.StringVar(&f.result, "result", "", "a predicate `EXPR` on the route that comes out")
	timeoutFlag(cmd, &f.options.Timeout, "the search")
	return a.onNetwork(cmd, func(net *network.Network) error { return a.runSearch(cmd.Context(), net, f) }, "router", "policy", "action")
}

// flagPredicate reads a flag's value, which is true if left out. Its errors point into the value.
func flagPredicate(flag, value string) (*predicate.Predicate, error) {
	file := &source.File{Path: flag, Text: cmp.Or(value, "true")}
	at := func(offset int) source.Pos {
		return source.Pos{File: file, Line: 1, Column: int32(len([]rune(file.Text[:offset])) + 1)}
	}
	return new(predicate.Scope).Parse(predicate.Text{Value: file.Text, At: at})
}

func (a *app) runSearch(ctx context.Context, net *network.Network, f searchFlags) error {
	if actions := []string{"permit", "deny"}; !slices.Contains(actions, f.action) {
		return fmt.Errorf("unknown action %q%s", f.action, source.Suggest(f.action, actions))
	}
	if f.action == "deny" && f.result != "" {
		return errors.New("a denied route has no result; use --result with --action permit")
	}
	router, err := findRouter(net, f.router)
	if err != nil {
		return err
	}
	named, ok := router.Device.Policies[f.policy]
	if !ok {
		return fmt.Errorf("%s has no policy %q%s", router.Name, f.policy, source.Suggest(f.policy, slices.Collect(maps.Keys(router.Device.Policies))))
	}
	input, errInput := flagPredicate("--input", f.input)
	result, errResult := flagPredicate("--result", f.result)
	if err := errors.Join(errInput, errResult); err != nil {
		return err
	}
	question := search.Question{Router: router, Policy: named, Permit: f.action == "permit", Input: input.Predicate, Result: result.Predicate}
	// On IPv6 routes an IPv4 policy does odd things that no router ever asks of it, and the reverse.
	question.Families = slices.DeleteFunc(slices.Clone(route.Families[:]), func(family route.Family) bool {
		return !named.Families[family] && named.Families[1-family] && !input.Families[family] && !result.Families[family]
	})
	pool := solve.NewPool(solve.Options{Jobs: 1, Timeout: f.options.Timeout, Confederations: net.Confederations})
	defer pool.Close()
	answer := report.SearchResult{Question: question, Name: f.policy}
	pool.Each(1, func(_ int, worker *solve.Worker) {
		answer.Status, answer.Finding = search.Lookup(ctx, worker, net, question)
	})
	answer.Warnings = slices.DeleteFunc(slices.Clone(net.Warnings), func(n source.Note) bool {
		return n.Pos.File != router.Device.File && !slices.Contains(router.Device.Warnings, n)
	})
	a.answer(answer.Status)
	return a.write(func(out report.Output) error { return report.Search(out, answer) })
}

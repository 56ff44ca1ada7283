package converge_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/analysis/converge"
	"github.com/lightyear-bgp/lightyear/internal/checks/convergence"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// trial is a proof that a test tampers with.
type trial struct {
	*testing.T
	model *convergence.Model
	proof *convergence.Proof
	ipv4  *convergence.FamilyProof
}

func newTrial(t *testing.T, s *sketch) trial {
	net := load(t, s.String())
	model, proof := converge.FindProof(t.Context(), net, converge.Options{Worker: workerFor(t, net), MaxPaths: 200})
	return trial{t, model, proof, &proof[route.IPv4]}
}

func (t trial) accepts() {
	t.Helper()
	if c := t.model.Check(t.proof); c.Verdict != verdict.Proved {
		t.Fatal(c.Refusal)
	}
}

func (t trial) refuses(what string) {
	t.Helper()
	if c := t.model.Check(t.proof); c.Verdict == verdict.Proved || !errors.Is(c.Refusal, convergence.ErrInvalid) {
		t.Errorf("%s: the proof is %s (%v)", what, c.Verdict, c.Refusal)
	}
}

// refusesWith tries the proof with another value in one place, and puts the old one back.
func refusesWith[T any](t trial, what string, place *T, value T) {
	t.Helper()
	old := *place
	*place = value
	t.refuses(what)
	*place = old
}

// arguments returns each argument of the IPv4 proof that has a rule, by rule.
func (t trial) arguments() map[convergence.Rule][]*convergence.Argument {
	byRule := map[convergence.Rule][]*convergence.Argument{}
	var walk func(a *convergence.Argument)
	walk = func(a *convergence.Argument) {
		if a == nil || slices.Contains(byRule[a.Rule], a) {
			return
		}
		byRule[a.Rule] = append(byRule[a.Rule], a)
		for _, tie := range a.Ties {
			walk(tie)
		}
		walk(a.Rest)
		walk(a.Inside.Rest)
		walk(a.Outside.Rest)
	}
	for _, round := range t.ipv4.Rounds {
		for _, a := range round.Arguments {
			walk(a)
		}
	}
	return byRule
}

// disjointPreferences has a cycle of preferences whose routes share no prefix.
func disjointPreferences() *sketch {
	s := new(sketch).add(1, "a").add(2, "b")
	prefer := []string{"match ip address prefix-list P; set local-preference 200", "set local-preference 50"}
	s.session("a", "b", false, prefer, prefer)
	for _, r := range [][2]string{{"a", "10.0.0.0/8"}, {"b", "11.0.0.0/8"}} {
		s.external(r[0], 100, cleared...)
		s.routers[r[0]].end += "ip prefix-list P permit " + r[1] + " le 24\n"
	}
	return s
}

func TestCorruptProofsAreRefused(t *testing.T) {
	t.Parallel()
	for name, s := range map[string]*sketch{
		"hierarchy": hierarchy(200), "fabric": fabric("as-override", ""), "reflectors": figure3(new(sketch), 1, true), "prefixes": disjointPreferences(),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			trial := newTrial(t, s)
			trial.accepts()
			trial.dropParts()
			trial.accepts()
		})
	}
}

func (t trial) dropParts() {
	refusesWith(t, "no proof for IPv6", &t.proof[route.IPv6], convergence.FamilyProof{})
	refusesWith(t, "no last round", &t.ipv4.Rounds, t.ipv4.Rounds[:len(t.ipv4.Rounds)-1])
	refusesWith(t, "no first round", &t.ipv4.Rounds, t.ipv4.Rounds[1:])
	for i := range t.ipv4.Rounds {
		round := &t.ipv4.Rounds[i]
		for k := range round.Classes {
			refusesWith(t, "a class is dropped", &round.Classes[k], convergence.Class{})
		}
	}
	last := &t.ipv4.Rounds[len(t.ipv4.Rounds)-1]
	refusesWith(t, "no argument against wheels", &last.Arguments[convergence.NoWheel], nil)
	refusesWith(t, "no argument for termination", &t.ipv4.Rounds[0].Arguments[convergence.Termination], nil)
	for transfer, outcomes := range t.ipv4.Outcomes {
		for k := range outcomes {
			t.ipv4.Outcomes[transfer] = slices.Delete(slices.Clone(outcomes), k, k+1)
			t.refuses("an outcome is dropped")
		}
		t.ipv4.Outcomes[transfer] = outcomes
	}
}

// The ranks at the two ends of each constraint that climbs are swapped in turn.
func TestSwappedRanksAreRefused(test *testing.T) {
	test.Parallel()
	t := newTrial(test, hierarchy(200))
	t.accepts()
	listed := func(transfer convergence.Transfer, _ rm.Query, _ *convergence.Attributes) []convergence.Attributes {
		return t.ipv4.Outcomes[transfer]
	}
	g := t.model.NewBuilder(route.IPv4, listed).ByPreference()
	ranks := t.ipv4.Rounds[0].Arguments[convergence.NoWheel].Ranks
	swaps := 0
	for _, i := range g.ConstraintsFor(convergence.NoWheel) {
		c := &g.Constraints[i]
		if from, to := c.Points(c.From.ID, c.To.ID); ranks[from] != ranks[to] {
			ranks[from], ranks[to] = ranks[to], ranks[from]
			t.refuses("two ranks are swapped")
			ranks[from], ranks[to] = ranks[to], ranks[from]
			swaps++
		}
	}
	if swaps == 0 {
		t.Error("no ranks were swapped")
	}
}

func TestRulesAreRefusedWithoutTheirPremises(t *testing.T) {
	t.Parallel()
	trial := newTrial(t, fabric("as-override", ""))
	trial.accepts()
	arguments := trial.arguments()
	measure, loopChecks := arguments[convergence.ByMeasure][0], arguments[convergence.ByLoopChecks][0]
	refusesWith(trial, "a measure that eBGP resets", &measure.Measure, convergence.MED)
	refusesWith(trial, "the AS that is overridden", &loopChecks.Hops, []route.Hop{route.ASN(65002).Hop()})
	refusesWith(trial, "reflection over eBGP", &loopChecks.Rule, convergence.ByReflection)
	refusesWith(trial, "a growing path for termination", loopChecks, *measure)
	refusesWith(trial, "loop checks against a wheel", measure, *loopChecks)

	trial = newTrial(t, disjointPreferences())
	trial.accepts()
	cases := trial.arguments()[convergence.ByPrefixes]
	var all []int32
	for i := range trial.ipv4.Rounds[len(trial.ipv4.Rounds)-1].Classes {
		all = append(all, int32(i))
	}
	refusesWith(trial, "every class is absent", &cases[0].Inside.Absent, all)
	refusesWith(trial, "the cases are swapped", &cases[0].Prefixes, rm.Cond(rm.Not{Cond: cases[0].Prefixes}))
	refusesWith(trial, "cases by MED", &cases[0].Prefixes, rm.Cond(rm.All{cases[0].Prefixes, rm.Is(route.MED, 1)}))
}

// Whatever the search reports, the check by itself must refuse what is left of a proof where there is none.
func TestTheCheckRefusesNetworksThatDoNotConverge(t *testing.T) {
	t.Parallel()
	conditional := ring(nil, nil)
	conditional.routers["a"].bgp += " neighbor 10.0.1.2 advertise-map M exist-map M\n"
	conditional.routers["a"].end += "route-map M permit 1\n"
	newTrial(t, conditional).refuses("conditional advertisement")
	newTrial(t, hierarchy(400)).refuses("a wheel")
	newTrial(t, fabric("as-override", "as-override")).refuses("counting to infinity")
}

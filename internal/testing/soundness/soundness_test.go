package soundness

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

var (
	networks   = flag.Int("networks", 8, "how many random networks to try")
	brokenOnly = flag.Bool("broken", false, "verify only the properties that a run breaks, which alone can show a false proof")
)

// A failure's message starts with one of these.
const (
	falseProof = "FALSE PROOF"
	wrongRule  = "WRONG RULE"
)

// For each network: so many runs, so many candidates of each kind, and so many of those that go to the verifier, of the true and of the false.
const (
	runsEach   = 24
	candidates = 80
	verified   = 6
)

type counts struct {
	steps, rules int
	// By kind, safety first: what was proved and held in the runs, and what a run broke and was not proved.
	proved, refuted [2]int
}

// TestWhatIsProvedHoldsInEveryRun checks safety at every step, and liveness in the end.
func TestWhatIsProvedHoldsInEveryRun(t *testing.T) {
	var total counts
	for seed := range uint64(*networks) {
		tryNetwork(t, seed, &total)
	}
	t.Logf("%d networks, %d runs, %d steps, %d routes held to the rules; safety and liveness: %v proved, %v broken in a run",
		*networks, *networks*runsEach, total.steps, total.rules, total.proved, total.refuted)
	if !*brokenOnly && min(total.proved[0], total.refuted[0], total.refuted[1], 2*total.proved[1]) < *networks {
		t.Error("too little was proved, or too little broken, for this to say much")
	}
}

// trial is a property, and how the runs fared with it.
type trial struct {
	*invariants.Property
	text           string
	tested, broken int
	example        string
	// places holds an example for each router or edge where a run breaks it.
	places map[string]string
}

func tryNetwork(t *testing.T, seed uint64, total *counts) {
	d := dice{rand.New(rand.NewPCG(seed, 7))}
	des, assumed := d.design(), pick(d, assumptions...)
	net := fixture.Load(t, fixture.Folder(t, des.archive))
	head := ghosts + "assume: [{at: external -> routers, holds: '" + assumed + "'}]\nproperties:\n"
	var texts []string
	for i := range candidates {
		texts = append(texts, fmt.Sprintf("- {name: s%d, %s}\n", i, d.safety(net)), fmt.Sprintf("- {name: l%d, %s}\n", i, d.liveness(net)))
	}
	properties, err := fixture.Bind(net, head+strings.Join(texts, ""))
	if err != nil {
		t.Fatal(err)
	}
	var runs []*record
	for range runsEach {
		r := recordRun(t, net, d.scenario(net, properties[0].Assume[0].Holds))
		compared, err := des.brokenRule(net, r)
		if err != nil {
			t.Fatalf("%s in network %d: %v\n%s", wrongRule, seed, err, des.archive)
		}
		runs, total.steps, total.rules = append(runs, r), total.steps+len(r.steps), total.rules+compared
	}
	seen := samples(runs)
	var kinds [2][]*trial
	for i, p := range properties {
		tr := &trial{Property: p, text: texts[i], places: map[string]string{}}
		if p.Always != nil {
			tr.trySafety(seen)
		} else {
			tr.tryLiveness(runs)
		}
		if tr.tested > 0 {
			kinds[i%2] = append(kinds[i%2], tr)
		}
	}
	for kind, trials := range kinds {
		trials = choose(trials)
		var chosen []*invariants.Property
		for _, tr := range trials {
			chosen = append(chosen, tr.Property)
		}
		for i, result := range checks.Verify(t.Context(), net, chosen, checks.Options{Jobs: 1}).Results {
			switch tr := trials[i]; {
			case tr.missed(result.Status, result.Findings) != "":
				t.Fatalf("%s in network %d: %s\n%s%s%s", falseProof, seed, tr.missed(result.Status, result.Findings), head, tr.text, des.archive)
			case result.Status == verdict.Proved:
				total.proved[kind]++
			case tr.broken > 0:
				total.refuted[kind]++
			}
		}
	}
}

// missed returns what a run shows and the verifier has ruled out, or "". With inferred invariants, it names every place that fails.
func (tr *trial) missed(status verdict.Verdict, findings []checks.Finding) string {
	if status == verdict.Proved {
		return tr.example
	}
	places := maps.Clone(tr.places)
	for _, f := range findings {
		if !tr.Infer || f.Status == verdict.Unknown {
			return ""
		}
		if delete(places, f.Router.Name); f.Edge != nil {
			delete(places, f.Edge.String())
		}
	}
	return strings.Join(slices.Sorted(maps.Values(places)), "\n")
}

// choose returns some trials that hold, some that the runs break most rarely, and some others that they break.
func choose(trials []*trial) []*trial {
	holding := slices.DeleteFunc(slices.Clone(trials), func(tr *trial) bool { return tr.broken > 0 || *brokenOnly })
	broken := slices.DeleteFunc(trials, func(tr *trial) bool { return tr.broken == 0 })
	rest := broken[min(verified/2, len(broken)):]
	slices.SortStableFunc(rest, func(a, b *trial) int { return cmp.Compare(a.broken*b.tested, b.broken*a.tested) })
	return slices.Concat(holding[:min(verified, len(holding))], broken[:min(verified, len(broken))])
}

func (d dice) literal() string { return pick(d, "", "not ") + "(" + pick(d, atoms...) + ")" }

func (d dice) safety(net *network.Network) string {
	at, always := pick(d, "routers", "routers -> any", "routers -> external", pick(d, net.Routers...).Name), d.literal()
	if e := pick(d, net.Edges...); e.Sender != nil && d.oneIn(5) {
		at = e.String()
	}
	for range pick(d, 0, 0, 1, 2) {
		always += " or " + d.literal()
	}
	text := fmt.Sprintf("at: %s, always: '%s'", at, always)
	if d.oneIn(4) {
		text += fmt.Sprintf(", invariants: '%s'", always)
	}
	return text
}

func (d dice) liveness(net *network.Network) string {
	wanted := fmt.Sprintf("given: 'prefix == %s and %s', eventually: '%s'", pick(d, live...), given, pick(d, "ipv4", "first", d.literal()))
	from := source
	if slices.ContainsFunc(net.Edges, func(e *network.Edge) bool { return e.From() == rival }) && d.oneIn(2) {
		from = "[" + source + ", " + rival + "]"
	}
	var makers []string
	for _, r := range net.Routers {
		if slices.ContainsFunc(r.Origins, func(o *network.Origin) bool { return o.Statements != nil }) {
			makers = append(makers, r.Name)
		}
	}
	to := pick(d, net.Routers...).Name
	switch {
	case len(makers) > 0 && !slices.Contains(makers, to) && d.oneIn(4):
		return fmt.Sprintf("from: [%s], to: %s, given: 'prefix == %s', eventually: '%s'",
			pick(d, pick(d, makers...), strings.Join(makers, ", ")), to, prefixes[0], pick(d, "ipv4", "not first", d.literal()))
	case d.oneIn(5):
		return fmt.Sprintf("from: %s, to: [%s, %s], %s", from, to, pick(d, net.Routers...).Name, wanted)
	case d.oneIn(2):
		return fmt.Sprintf("from: %s, to: %s, tolerate: %d, %s", from, to, d.IntN(2), wanted)
	}
	path := []string{source, "r0"}
	for at := net.Router("r0"); at != nil && !d.oneIn(4); {
		e := pick(d, at.Out...)
		if slices.Contains(path, e.To()) {
			continue
		}
		if path, at = append(path, e.To()), nil; e.Receiver != nil {
			at = e.Receiver.Router
		}
	}
	return fmt.Sprintf("path: [%s], %s", strings.Join(path, ", "), wanted)
}

// sample is a route that some step put somewhere.
type sample struct {
	simulate.Step
	history map[string]bool
}

func samples(runs []*record) (all []sample) {
	seen := map[string]bool{}
	for _, r := range runs {
		for _, s := range r.steps {
			was := history(s.Path)
			if s.Path.Origin != nil && s.Router.Name == "r1" {
				was["via"] = true
			}
			if key := fmt.Sprint(s.Kind, s.Router.Name, s.Edge, was, s.Path.Route); !seen[key] {
				seen[key], all = true, append(all, sample{s, was})
			}
		}
	}
	return all
}

// breaks reports whether a route fails a predicate, whatever is not known of it.
func (tr *trial) breaks(predicate *rm.Predicate, p *simulate.Path, history map[string]bool) bool {
	state := p.State
	for _, g := range tr.Ghosts().All() {
		if history[g.Name] {
			state.Route.SetNumber(g.Attr, 1)
		}
	}
	return rm.Holds(rm.Not{Cond: predicate}, state)
}

func (tr *trial) trySafety(seen []sample) {
	for _, s := range seen {
		if s.Kind == simulate.Held && !tr.At.Router(s.Router) || s.Kind == simulate.Sent && tr.At.Edge(s.Edge) != invariants.Yes {
			continue
		}
		if tr.tested++; tr.breaks(tr.Always, s.Path, s.history) {
			tr.broken, tr.example = tr.broken+1, fmt.Sprintf("%s has %v on %v, with ghosts %v", s.Router.Name, s.Path.Route, s.Edge, s.history)
			if s.Kind == simulate.Sent {
				tr.places[s.Edge.String()] = tr.example
			} else {
				tr.places[s.Router.Name] = tr.example
			}
		}
	}
}

func (tr *trial) tryLiveness(runs []*record) {
	prefix := prefixes[slices.IndexFunc(prefixes, func(p netip.Prefix) bool { return rm.Holds(tr.Given, rm.State{Route: goodRoute(p)}) })]
	for _, r := range runs {
		if r.oscillates(prefix) {
			continue
		}
		for _, goal := range tr.goals(r) {
			goal.prefix = prefix
			p := r.last[goal]
			if tr.tested++; p == nil || tr.breaks(tr.Eventually, p, history(p)) {
				tr.broken, tr.example = tr.broken+1, fmt.Sprintf("the run ends with %v, after %+v", p, r.Options)
			}
		}
	}
}

// goals returns where the property promises the route in the end, despite the run's failures.
func (tr *trial) goals(r *record) (goals []slot) {
	if tr.Reach != nil {
		for _, router := range tr.Reach.ToRouters {
			if len(r.Failures.Routers) == 0 && len(r.Failures.Sessions) <= tr.Reach.Tolerate {
				goals = append(goals, slot{kind: simulate.Selected, router: router})
			}
		}
		return goals
	}
	if slices.ContainsFunc(tr.Path.Hops, func(hop []*network.Edge) bool { return r.cut(hop[0]) }) {
		return nil
	}
	if last := tr.Path.Hops[len(tr.Path.Hops)-1][0]; last.Receiver == nil {
		return []slot{{kind: simulate.Sent, edge: last}}
	}
	return []slot{{kind: simulate.Selected, router: tr.Path.Routers[len(tr.Path.Routers)-1]}}
}

package engine_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

var programs = flag.Int("programs", 1000, "how many random programs to hold to the naive evaluator")

// database is what the naive evaluator works on. It has no nodes, messages, indexes or counts: a location is a column like any other.
type database map[string][][]value.Value

func (db database) sorted() database {
	for name, rows := range db {
		slices.SortFunc(rows, value.CompareRows)
		db[name] = slices.CompactFunc(rows, slices.Equal)
	}
	return db
}

func sameRows(a, b [][]value.Value) bool { return slices.EqualFunc(a, b, slices.Equal) }

// heads returns the head of each match of a rule's body.
func (db database) heads(r *syntax.Rule, atoms []*syntax.Atom, env syntax.Bindings) (heads [][]value.Value) {
	if len(atoms) > 0 {
		for _, row := range db[atoms[0].Name] {
			if !mayMatch(atoms[0], row, env) {
				continue
			}
			if more := maps.Clone(env); syntax.Match(atoms[0].Args, row, more) {
				heads = append(heads, db.heads(r, atoms[1:], more)...)
			}
		}
		return heads
	}
	for _, c := range r.Conditions {
		v := syntax.Eval(c.Expr, env)
		if v == value.None || c.Var == nil && v != value.True {
			return nil
		}
		if c.Var != nil {
			env[c.Var.Name] = v
		}
	}
	if head, defined := syntax.EvalAll(r.Head.Args, env); defined {
		return [][]value.Value{head}
	}
	return nil
}

// mayMatch only saves the copying of bindings.
func mayMatch(a *syntax.Atom, row []value.Value, env syntax.Bindings) bool {
	for i, arg := range a.Args {
		if v := syntax.Eval(arg, env); v != value.None && v != row[i] {
			return false
		}
	}
	return true
}

func aggregated(a *syntax.Aggregate, heads [][]value.Value) (rows [][]value.Value) {
	groups := map[value.Value][][]value.Value{}
	for _, head := range heads {
		key := value.List(head[:a.Column]...)
		groups[key] = append(groups[key], head)
	}
	for _, group := range groups {
		slices.SortFunc(group, value.CompareRows)
		row := slices.Clone(group[0])
		switch a.Kind {
		case syntax.Max:
			row = slices.MaxFunc(group, func(x, y []value.Value) int { return value.Compare(x[a.Column], y[a.Column]) })
		case syntax.Count:
			row[a.Column] = value.Int(int64(len(group)))
		default:
		}
		rows = append(rows, row)
	}
	return rows
}

// naive computes each layer from nothing, by applying all its rules to all rows until nothing changes.
// A relation's layer is the digit that ends its name.
func naive(program *syntax.Program, facts database) database {
	db := maps.Clone(facts)
	for layer := '1'; layer <= '0'+layers; layer++ {
		for changed := true; changed; {
			next, aggregates := database{}, map[string]*syntax.Aggregate{}
			for _, r := range program.Rules {
				if name := r.Head.Name; strings.HasSuffix(name, string(layer)) {
					next[name] = append(next[name], db.heads(r, r.Atoms, syntax.Bindings{})...)
					aggregates[name] = r.Aggregate
				}
			}
			for name, a := range aggregates {
				next[name] = append(next[name], facts[name]...)
				if a != nil {
					next[name] = aggregated(a, next[name])
				}
			}
			changed = false
			for name, rows := range next.sorted() {
				changed = changed || !sameRows(rows, db[name])
				db[name] = rows
			}
		}
	}
	return db
}

const layers = 3

// author writes random programs. Every relation is (@NODE, NODE, NUMBER), but for the paths, which have a list too.
type author struct {
	*rand.Rand
	strings.Builder
	// usable holds the relations that a body may name, and stated those that facts may.
	usable, stated []string
}

func (a *author) pick(from ...string) string { return from[a.IntN(len(from))] }

func (a *author) linef(format string, args ...any) {
	a.WriteString(fmt.Sprintf(format, args...) + "\n")
}

// body returns one of up to three atoms, on one node or two. It binds X, Y, Z, C and K.
func (a *author) body(relations []string) string {
	first := a.pick(relations...)
	var body string
	switch a.IntN(5) {
	case 0:
		body = first + "(@X, Y, C), Z := " + a.pick("X", "Y", "a") + ", K := 1"
	case 1:
		body = fmt.Sprintf("%s(@X, Y, C), %s(@X, Z, K)", first, a.pick(first, a.pick(relations...)))
	default:
		body = fmt.Sprintf("%s(@X, Y, C), %s(@Y, Z, K)", a.pick(first, "link"), a.pick(relations...))
	}
	if a.IntN(4) == 0 {
		body += fmt.Sprintf(", %s(@X, %s, %s)", a.pick(relations...), a.pick("Y", "Z", "_", "b"), a.pick("_", "_", "C", "C + 1", "1"))
	}
	return body + a.pick("", "", "", ", X != Z", ", C <= K", ", C == K", ", Y < Z || C > 1")
}

func (a *author) layer(n int) {
	p, q := fmt.Sprint("p", n), fmt.Sprint("q", n)
	declare := func(name, key string) { a.linef("materialize(%s, infinity, infinity, keys(%s)).", name, key) }
	switch a.IntN(6) {
	case 0: // an aggregate of what is below
		declare(p, "1, 2")
		aggregate := a.pick("min<V>", "max<V>", "count<*>")
		for range 1 + a.IntN(2) {
			a.linef("%s(@%s, %s, %s) :- %s, V := C + K.", p, a.pick("X", "Y"), a.pick("Y", "Z"), aggregate, a.body(a.usable))
		}
	case 1: // a minimum inside a recursion, with no check for loops
		declare(p, "1, 2")
		a.linef("%s(@X, Y, min<C>) :- %s(@X, Y, C).", p, a.pick(a.usable...))
		a.linef("%s(@X, Z, min<V>) :- %s(@X, Y, C), %[1]s(@Y, Z, K), V := C + K + 1.", p, a.pick(p, "link", a.pick(a.usable...)))
	case 2: // a path vector
		declare(p, "1, 2, 3")
		declare(q, "1, 2")
		over := a.pick(a.usable...)
		a.linef("%s(@X, Y, min<C>, [X, Y]) :- %s(@X, Y, C), X != Y.", q, over)
		a.linef("%s(@X, Z, min<V>, X::P) :- %s(@X, Y, C), %[1]s(@Y, Z, K, P), f_member(P, X) == 0, V := C + K + 1.", q, over)
		a.linef("%s(@X, Next, C) :- %s(@X, _, C, _::Next::_).", p, q)
	default: // rules that may use each other in any way
		declare(p, "1, 2, 3")
		declare(q, "1, 2, 3")
		a.linef("%s(@X, Y, C) :- %s(@X, Y, C).", p, a.pick(a.usable...))
		a.usable, a.stated = append(a.usable, q), append(a.stated, p)
		for range 2 + a.IntN(3) {
			a.linef("%s(@%s, %s, %s) :- %s.", a.pick(p, q), a.pick("X", "X", "Y", "Z"), a.pick("X", "Z", "Z"),
				a.pick("C", "K", "0", "(C + K) % 3"), a.body(append(slices.Clip(a.usable), p, p, q)))
		}
	}
	a.usable = append(a.usable, p)
}

const (
	epochs      = 5
	epochLength = 100
)

// history inserts, replaces and deletes facts. Those of one epoch are milliseconds apart, so their effects overlap.
func (a *author) history() {
	var facts []string
	for epoch := range epochs {
		for i := range max(2+a.IntN(3), 9-9*epoch) {
			at := fmt.Sprintf("at %d.%03d", epoch*epochLength, 8*i)
			if k := a.IntN(len(facts) + 1); epoch > 0 && k < len(facts) && a.IntN(3) > 0 {
				a.linef("%s delete %s.", at, facts[k])
				facts = slices.Delete(facts, k, k+1)
				continue
			}
			fact := fmt.Sprintf("%s(@%s, %s, %d)", a.pick(a.stated...), a.pick("a", "b", "c", "d"), a.pick("a", "b", "c", "d"), a.IntN(3))
			facts = append(facts, fact)
			a.linef("%s %s.", at, fact)
		}
	}
}

func randomProgram(seed uint64) string {
	a := &author{Rand: rand.New(rand.NewPCG(seed, 0)), usable: []string{"link", "base"}, stated: []string{"link", "link", "link", "link", "base"}}
	a.linef("materialize(link, infinity, infinity, keys(1, 2)).\nmaterialize(base, infinity, infinity).")
	for n := range 1 + a.IntN(layers) {
		a.layer(n + 1)
	}
	a.history()
	return a.String()
}

func factsAt(program *syntax.Program, at time.Duration) database {
	db := database{}
	for _, f := range program.Facts {
		if f.Time > at {
			break
		}
		name, row := f.Tuple.Relation, f.Tuple.Args
		db[name] = slices.DeleteFunc(db[name], func(old []value.Value) bool {
			return slices.Equal(old, row) || name == "link" && !f.Delete && slices.Equal(old[:2], row[:2])
		})
		if !f.Delete {
			db[name] = append(db[name], row)
		}
	}
	return db.sorted()
}

// checkDerivation demands that a derivation rests on rows that are there now, and in the end on facts.
func checkDerivation(d *engine.Derivation, db, facts database, checked map[*engine.Derivation]bool) error {
	if checked[d] {
		return nil
	}
	checked[d] = true
	if d.Source != engine.ByRule {
		db = facts
	}
	if !slices.ContainsFunc(db[d.Tuple.Relation], func(row []value.Value) bool { return slices.Equal(row, d.Tuple.Args) }) {
		return fmt.Errorf("%s, by %s, is not there", d.Tuple, d.Source)
	}
	premises := database{}
	for _, premise := range d.Premises {
		premises[premise.Tuple.Relation] = append(premises[premise.Tuple.Relation], premise.Tuple.Args)
		if err := checkDerivation(premise, db, facts, checked); err != nil {
			return err
		}
	}
	if r := d.Rule; r != nil && (r.Aggregate == nil || r.Aggregate.Kind != syntax.Count) {
		if !slices.ContainsFunc(premises.heads(r, r.Atoms, syntax.Bindings{}), func(row []value.Value) bool { return slices.Equal(row, d.Tuple.Args) }) {
			return fmt.Errorf("%s does not follow by %s from %v", d.Tuple, r.Label, premises)
		}
	}
	return nil
}

func checkExplanations(e *engine.Engine, program *syntax.Program, db, facts database) error {
	pattern, err := program.ParseAtom(&source.File{Path: "pattern", Text: "p1(@_, _, _)"})
	if err != nil {
		return err
	}
	explained, checked := e.Explain(pattern), map[*engine.Derivation]bool{}
	if len(explained) != len(db["p1"]) {
		return fmt.Errorf("%d of %d rows are explained", len(explained), len(db["p1"]))
	}
	for _, d := range explained {
		if err := checkDerivation(d, db, facts, checked); err != nil {
			return err
		}
	}
	return nil
}

func TestTheEngineAgreesWithANaiveEvaluator(t *testing.T) {
	compared, lost := 0, 0
	for seed := range uint64(*programs) {
		text := randomProgram(seed)
		program := parse(t, text)
		link := []engine.Link{{}, {Latency: 10 * time.Millisecond}, {Jitter: 30 * time.Millisecond}, {Jitter: time.Millisecond, Loss: 0.2}}[seed%4]
		explain := seed%5 == 0
		e, err := engine.New(program, engine.Options{Seed: seed, Link: &link, Explain: explain})
		if err != nil {
			t.Fatal(err)
		}
		var before database
		for epoch := range time.Duration(epochs) {
			at := (epoch+1)*epochLength*time.Second - time.Second
			if err := e.Advance(t.Context(), at); err != nil {
				t.Fatalf("program %d: %v\n%s", seed, err, text)
			}
			facts := factsAt(program, at)
			want := naive(program, facts)
			for name, got := range e.Tables() {
				if !sameRows(got, want[name]) {
					t.Fatalf("program %d: at %v, %s is\n%v, want\n%v\n%s", seed, at, name, got, want[name], text)
				}
				if program.Relations[name].Derived {
					compared += len(got)
					lost += max(0, len(before[name])-len(got))
				}
			}
			if explain {
				if err := checkExplanations(e, program, want, facts); err != nil {
					t.Fatalf("program %d: at %v, %v\n%s", seed, at, err, text)
				}
			}
			before = want
		}
	}
	t.Logf("%d programs agree on %d derived rows; tables shrank by %d", *programs, compared, lost)
	if lost < 5**programs {
		t.Error("the histories delete too little to test deletion")
	}
}

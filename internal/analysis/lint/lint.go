// Package lint finds what is probably a mistake in a network's configurations, without any property.
//
// Each warning is definite. That no route does something is proved for every way that
// the doubts can go, and a route that is shown was replayed and met none that matters.
package lint

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Kind says what a warning is about.
type Kind string

// The kinds of warning.
const (
	Reading       Kind = "reading" // how a file was read, or how sessions were joined
	Undefined     Kind = "undefined"
	OneSided      Kind = "one-sided"
	ASMismatch    Kind = "as-mismatch"
	Shadowed      Kind = "shadowed"
	Contradictory Kind = "contradictory"
	DeniesAll     Kind = "denies-all"
	PermitsAll    Kind = "permits-all"
	OddOneOut     Kind = "odd-one-out"
	Unused        Kind = "unused"
)

// Kinds lists them, the likeliest to need action first.
var Kinds = []Kind{ASMismatch, OneSided, Undefined, DeniesAll, Shadowed, Contradictory, OddOneOut, PermitsAll, Unused, Reading}

// Advisory reports whether warnings of the kind are this package's own. The others say how the network was read, and bear on every proof.
func (k Kind) Advisory() bool {
	return k != Reading && k != Undefined && k != OneSided && k != ASMismatch
}

// Warning is one probable mistake.
type Warning struct {
	source.Note
	Kind Kind
	Name string // of what is unused
	// Route shows the mistake. It may be nil. Shown holds its attributes that matter beside those of a BGP message.
	Route *route.Route
	Shown route.Attrs
	// Also holds the other places that have the same mistake.
	Also []Warning

	// same is equal for warnings of a kind that are repeats of each other. If it is empty, the message stands in.
	same string
}

// Report is the outcome of Check.
type Report struct {
	Warnings []Warning // by kind, and then in file order
	// Undecided counts the questions that ran out of time or room. They gave no warning.
	Undecided int
}

// Check returns the network's warnings, with those from reading it. It fails only if ctx ends.
func Check(ctx context.Context, net *network.Network) (Report, error) {
	limited, cancel := context.WithTimeout(ctx, runLimit)
	defer cancel()
	p := newPool(limited, net)
	defer p.Close()

	unused := collect(p, net.Devices, func(_ asker, d *network.Device) [][]network.Definition {
		if d.Unused == nil {
			return [][]network.Definition{nil}
		}
		return [][]network.Definition{d.Unused()}
	})
	sessions := sessionsOf(net)
	policies := policiesOf(net, sessions, unused)
	all := slices.Concat(
		fromReading(net),
		collect(p, unused, func(_ asker, names []network.Definition) []Warning { return unusedNames(names) }),
		collect(p, sessions, func(a asker, s *session) []Warning { return append(a.deadLinks(s), a.openSession(s)...) }),
		collect(p, policies, func(a asker, u *usedPolicy) []Warning { return append(a.deadTerms(u), a.blanket(u)...) }),
		oddOnes(p, sessions),
	)
	return Report{grouped(all), len(p.undecided)}, context.Cause(ctx)
}

// fromReading gives each of the network's own warnings its kind.
func fromReading(net *network.Network) []Warning {
	kinds := map[source.Note]Kind{}
	for _, m := range net.Mismatches() {
		if kinds[m.Note] = OneSided; m.InAS {
			kinds[m.Note] = ASMismatch
		}
	}
	var all []Warning
	for _, note := range net.Warnings {
		kind := cmp.Or(kinds[note], Reading)
		if strings.Contains(note.Message, " is not defined") {
			kind = Undefined
		}
		all = append(all, Warning{Note: note, Kind: kind})
	}
	return all
}

// unusedNames warns of one device's unused names. Those of one kind are repeats, here and on the devices that have just the same.
func unusedNames(names []network.Definition) []Warning {
	var all []Warning
	byKind := map[string][]string{}
	for _, d := range names {
		byKind[d.Kind] = append(byKind[d.Kind], d.Name)
	}
	same := map[string]string{}
	for kind, list := range byKind {
		slices.Sort(list)
		same[kind] = kind + " " + strings.Join(list, " ")
	}
	for _, d := range names {
		all = append(all, Warning{Note: source.Notef(d.Pos, "%s %s is never used", d.Kind, d.Name), Kind: Unused, Name: d.Name, same: same[d.Kind]})
	}
	return all
}

// grouped sorts the warnings, and folds each repeat into the first of its like.
func grouped(all []Warning) []Warning {
	slices.SortStableFunc(all, func(a, b Warning) int {
		return cmp.Or(cmp.Compare(slices.Index(Kinds, a.Kind), slices.Index(Kinds, b.Kind)), a.Pos.Compare(b.Pos), cmp.Compare(a.Message, b.Message))
	})
	all = slices.CompactFunc(all, func(a, b Warning) bool { return a.Note == b.Note })
	type key struct {
		kind Kind
		same string
	}
	var kept []Warning
	first := map[key]int{}
	for _, w := range all {
		k := key{w.Kind, cmp.Or(w.same, w.Message)}
		if i, ok := first[k]; ok {
			kept[i].Also = append(kept[i].Also, w)
		} else {
			first[k], kept = len(kept), append(kept, w)
		}
	}
	return kept
}

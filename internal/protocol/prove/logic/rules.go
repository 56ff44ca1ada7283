// Package logic is the trusted core of protocol proofs. rules.go has the rules of proof, which are SANDLog's INV and HONEST.
// formulas.go, expressions.go and lists.go say what the language means, and secrets.go where keys can go.
// instances.go only chooses which true statements the solver gets, so a fault there can lose a proof but cannot make one.
//
// The argument is this. Fix any run, on any topology, with any dishonest nodes. A tuple is a predicate, "derived in this run",
// so there is no time in the formulas. Suppose that some claim is broken, and take the first derivation by an honest node that
// breaks one. It has a source, and all claims hold of the tuples derived before it. An obligation says that this cannot be.
// All that is asserted besides is true in the run, for a suitable choice of the fresh constants.
package logic

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/protocol/prove/fol"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
)

// Obligation says that a claim holds of the tuples that one source makes.
type Obligation struct {
	Claim  *syntax.Property
	Source Source
	// Status is Proved once a solver has refuted the opposite. That counts only if the claims that it leans on are proved too.
	Status verdict.Verdict

	theory *Theory
	// earlier holds the claims that are assumed of earlier tuples, and proved those that are assumed of all.
	earlier, proved []*syntax.Property
}

// Refuter asks a solver, for each obligation, and reports for which a result of Encode is unsatisfiable.
type Refuter func([]*Obligation) []bool

// Prove proves as many of the claims as it can, by one induction. They may lean on each other, and on claims that are proved.
// A claim with an open obligation is dropped, and the rest are tried again without it, so what is left leans only on itself.
// The obligations returned are a proved claim's last, and another's first: those show the cause, and not what followed from it.
func (t *Theory) Prove(claims, proved []*syntax.Property, refute Refuter) (map[*syntax.Property]verdict.Verdict, []*Obligation) {
	var first []*Obligation
	for {
		var round []*Obligation
		for _, claim := range claims {
			for _, source := range t.sources[claim.When.Atom.Relation] {
				round = append(round, &Obligation{Claim: claim, Source: source, theory: t, earlier: claims, proved: proved})
			}
		}
		refuted, left := refute(round), slices.Clone(claims)
		for i, o := range round {
			if refuted[i] {
				o.Status = verdict.Proved
			} else {
				left = slices.DeleteFunc(left, func(claim *syntax.Property) bool { return claim == o.Claim })
			}
		}
		if first == nil {
			first = round
		}
		if len(left) == len(claims) {
			verdicts := map[*syntax.Property]verdict.Verdict{}
			for _, claim := range claims {
				verdicts[claim] = verdict.Proved
			}
			dropped := slices.DeleteFunc(slices.Clone(first), func(o *Obligation) bool { return slices.Contains(claims, o.Claim) })
			return verdicts, append(round, dropped...)
		}
		claims = left
	}
}

// Encode says that an honest node derives a tuple from the obligation's source, and that the claim is false of it.
func (o *Obligation) Encode(effort Effort) *Query {
	e := newEncoder(o.theory, effort)
	e.earlier, e.proved = o.earlier, o.proved
	head := e.anyTuple(o.Claim.When.Atom.Relation)
	made, rule := e.made(o.Source, head, trail{earlier: true})
	claim := bindings{}
	e.Assert(e.And(e.honest(head.by, holds), e.derived(head, holds), made, e.matchTuple(o.Claim.When, head, claim)))
	return e.refuting(o.Claim.Formula, claim, rule)
}

// known says that a tuple was derived, and what follows if its sender is honest: the claims, and that some source made it.
// Nothing follows if the sender is dishonest, whatever sender the tuple's own columns name.
//
// The claims under proof hold only of earlier tuples. Of a tuple that a formula merely names, they would be circular:
// "invariant p(@N, X) implies p(@N, X) and X == 1" would prove itself.
func (e *encoder) known(t tuple, from trail) *fol.Term {
	claims := e.proved
	if from.earlier {
		claims = slices.Concat(claims, e.earlier)
	}
	follows, hasClaim := fol.True, false
	for _, claim := range claims {
		if claim.When.Atom.Relation == t.relation {
			env := bindings{}
			matches := e.matchTuple(claim.When, t, env)
			follows = e.And(follows, e.Implies(matches, e.formula(claim.Formula, env, holds)))
			hasClaim = hasClaim || claim.Invariant
		}
	}
	if e.unfolds(t.relation, from, hasClaim) {
		somehow := fol.False
		for _, source := range e.sources[t.relation] {
			made, _ := e.made(source, t, from.through(t.relation))
			somehow = e.Or(somehow, made)
		}
		follows = e.And(follows, somehow)
	}
	return e.And(e.derived(t, holds), e.Implies(e.honest(t.by, fails), follows))
}

// made says that a source made a tuple at an honest node. It also returns the values of a rule's variables.
// Deletion, keys and soft state only take rows away, and min, max and a_pref pick one that the body gave, so none needs a case.
func (e *encoder) made(source Source, t tuple, from trail) (*fol.Term, bindings) {
	r := source.Rule
	switch {
	case source.Fact != nil:
		return e.And(e.Equal(t.by, t.node()), e.AllEqual(t.args, e.constants(source.Fact.Tuple.Args))), nil
	case r == nil: // the topology may give any row that the assumptions allow
		return e.Equal(t.by, t.node()), nil
	case r.Aggregate != nil && r.Sends() && r.Event() == nil:
		// The head's own node picks or counts, among rows that arrive as messages.
		sent := tuple{t.relation, t.args, e.Fresh(fol.Value, "messenger")}
		made, env := e.fired(r, sent, from)
		return e.And(e.Equal(t.by, t.node()), e.Implies(e.honest(sent.by, fails), made)), env
	}
	return e.fired(r, t, from)
}

func (e *encoder) fired(r *syntax.Rule, t tuple, from trail) (*fol.Term, bindings) {
	if r.Aggregate != nil && r.Aggregate.Kind == syntax.Count {
		return e.counted(r, t, from)
	}
	f := e.fire(r, t.by, e.guess(r, t), from)
	return e.And(f.held, e.AllEqual(t.args, f.head.args)), f.env
}

// counted is fired for count<X>. Only the group's columns come from the body. A body with an event may count no rows at all,
// and then only the event is known to have happened.
func (e *encoder) counted(r *syntax.Rule, t tuple, from trail) (*fol.Term, bindings) {
	f := e.fire(r, t.by, bindings{}, from)
	count := t.args[r.Aggregate.Column]
	some := e.And(f.held, e.Is(fol.Number, count), e.less(e.number(0), count))
	for _, column := range r.Aggregate.Group {
		some = e.And(some, e.Equal(t.args[column], f.head.args[column]))
	}
	if r.Event() == nil {
		return some, f.env
	}
	none := e.Equal(count, e.number(0))
	if !r.Sends() {
		none = e.And(none, e.Equal(t.by, t.node()))
	}
	if event := r.Event(); r.Origin == nil {
		env := bindings{}
		row := e.anyTuple(event.Relation)
		e.shapes(event.Args, row.args, env)
		none = e.And(none, e.Equal(t.by, row.node()), e.known(row, from))
		for _, column := range r.Aggregate.Group {
			if v, ok := r.Head.Args[column].(*syntax.Var); ok && env[v.Name] != nil {
				none = e.And(none, e.Equal(t.args[column], env[v.Name]))
			}
		}
	}
	return e.Or(some, none), f.env
}

// firing is one use of a rule.
type firing struct {
	held *fol.Term
	head tuple
	env  bindings
	// made holds the signatures and MACs that the rule computes.
	made []*fol.Term
}

// fire says that a rule's body held at an honest node. Variables that env lacks get fresh constants.
func (e *encoder) fire(r *syntax.Rule, node *fol.Term, env bindings, from trail) firing {
	var calls cryptography
	e.bindBody(r, node, env)
	held := fol.True
	for _, c := range r.Conditions {
		result := e.eval(c.Expr, env, &calls)
		if c.Var != nil {
			env[c.Var.Name] = result.value
			held = e.And(held, result.defined)
		} else {
			held = e.And(held, e.isTrue(result))
		}
	}
	// Where a body spans two nodes, the far half arrives as a message, and any node may have sent that.
	messenger := e.Fresh(fol.Value, "messenger")
	for _, atom := range r.Atoms {
		row, defined := e.row(atom, env, &calls)
		known := e.known(row, from)
		if !syntax.Same(atom.Node(), r.Site) {
			known = e.Implies(e.honest(messenger, fails), e.And(e.Equal(messenger, row.node()), known))
		}
		held = e.And(held, defined, known)
	}
	head, defined := e.row(r.Head, env, &calls)
	head.by = node
	held = e.And(held, defined, e.Equal(node, e.eval(r.Site, env, nil).value))
	for _, check := range calls.checks {
		if e.Secrets.Leak == nil && e.followsSignatures(from) {
			held = e.And(held, e.Implies(check.passes, e.unforgeable(check.token, from.toSigner())))
		}
	}
	return firing{held, head, env, calls.made}
}

// unforgeable says where a signature or a MAC came from, if an honest node holds it and its key is an honest node's.
//
// No private key reaches a message, so a dishonest node has such a key only from a base table of its own. Otherwise the token was
// in a base table, or an honest node computed it, in a rule whose body held. That was the very firing that checks it, or an earlier
// one, so the tuples of that body are earlier in both cases. Its head need not be, and no claim is assumed of it.
func (e *encoder) unforgeable(token *fol.Term, from trail) *fol.Term {
	key := token.Parts[1]
	origins := []*fol.Term{e.Not(e.Is(fol.PrivateKey, key)), e.Not(e.honest(e.Part(fol.PrivateKey, 0, key), fails))}
	stored := func(column Column, wanted *fol.Term) (row tuple, there *fol.Term) {
		row = e.anyTuple(column.Relation)
		cell := row.args[column.Index]
		return row, e.And(e.derived(row, holds), e.Or(e.Equal(cell, wanted), e.Is(fol.Listed, cell)))
	}
	for _, column := range e.Secrets.Keys {
		row, there := stored(column, key)
		origins = append(origins, e.And(there, e.Not(e.honest(row.node(), fails))))
	}
	for _, column := range e.Secrets.Certificates {
		_, there := stored(column, token)
		origins = append(origins, there)
	}
	for _, r := range e.Secrets.signers {
		signer := e.Fresh(fol.Value, "signer")
		f := e.fire(r, signer, bindings{}, from)
		computes := fol.False
		for _, made := range f.made {
			computes = e.Or(computes, e.Equal(made, token))
		}
		if r.Aggregate == nil && !r.Delete {
			computes = e.And(computes, e.derived(f.head, holds))
		}
		origins = append(origins, e.And(e.honest(signer, holds), f.held, computes))
	}
	return e.Or(origins...)
}

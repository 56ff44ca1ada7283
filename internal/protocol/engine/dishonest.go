package engine

import (
	"fmt"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// Message is a tuple that a dishonest node received.
type Message struct {
	Time  time.Duration
	From  value.Value
	Tuple value.Tuple
}

// Received returns what the dishonest nodes have received, in order, without retractions.
func (e *Engine) Received() []Message { return e.received }

func (e *Engine) overhear(p *packet) {
	e.each(&p.queue, func(a action, r *relation, args []value.Value, _ *Derivation) {
		e.learn(args...)
		if r.declared != nil && (a <= addLoose || a == pin || a == signal) {
			e.occupy(2)
			e.received = append(e.received, Message{e.now, p.from.name, r.tuple(args)})
		}
	})
}

// learn adds to what the dishonest nodes know. They share it all. They can take lists apart, but not signatures or MACs.
func (e *Engine) learn(values ...value.Value) {
	for _, v := range values {
		if !e.known[v] {
			e.known[v] = true
			e.learn(v.Items()...)
		}
	}
}

// Unmakeable returns a part of v that the dishonest nodes cannot make now, or None if they can make v.
// They have their own keys, their own facts and what they have received. Anyone can make a name, a number, a text or a public key.
func (e *Engine) Unmakeable(v value.Value) value.Value {
	if e.known[v] {
		return value.None
	}
	parts := v.Items()
	switch v.Kind() {
	case value.KindPrivateKey:
		if owner := e.nodes[v.Owner()]; owner == nil || !owner.dishonest {
			return v
		}
	case value.KindPublicKey:
		parts = []value.Value{v.Owner()}
	case value.KindSignature, value.KindMAC:
		message, key := v.Parts()
		if e.Unmakeable(key) != value.None {
			return v
		}
		parts = []value.Value{message}
	default:
	}
	for _, part := range parts {
		if missing := e.Unmakeable(part); missing != value.None {
			return missing
		}
	}
	return value.None
}

// Inject has a dishonest node send a tuple now, as the fact "at NOW TUPLE by FROM." would.
// It refuses a tuple that the dishonest nodes could not have made, and the run can then go on.
func (e *Engine) Inject(from value.Value, tuple value.Tuple) error {
	fact := &syntax.Fact{Time: e.now, Tuple: tuple, By: from}
	if err := e.checkForgery(fact); err != nil {
		return err
	}
	return e.guard(func() { e.forge(fact) })
}

func (e *Engine) checkForgery(fact *syntax.Fact) error {
	refuse := func(format string, args ...any) error {
		return source.Errorf(fact.Pos, "%s cannot send this: %s", fact.By, fmt.Sprintf(format, args...))
	}
	r := e.named[fact.Tuple.Relation]
	switch sender := e.nodes[fact.By]; {
	case sender == nil || !sender.dishonest:
		return refuse("it is not dishonest")
	case r == nil || !r.declared.Sent:
		return refuse("no rule sends %s from one node to another", fact.Tuple.Relation)
	case len(fact.Tuple.Args) != r.arity:
		return refuse("%s has %d columns", r.name, r.arity)
	}
	for _, arg := range fact.Tuple.Args {
		if missing := e.Unmakeable(arg); missing != value.None {
			return refuse("by %v, no dishonest node has received %s or can make it", e.now, missing)
		}
	}
	return nil
}

func (e *Engine) forge(fact *syntax.Fact) {
	from, r := e.nodes[fact.By], e.named[fact.Tuple.Relation]
	if fact.Tuple.Args[r.location] == from.name {
		e.remember(r, fact.Tuple.Args, from.name)
		return
	}
	why := e.given(r, fact.Tuple.Args, Forgery)
	if why != nil {
		why.Node = from.name
	}
	e.emit(from, factAction(fact, r), r, fact.Tuple.Args, why)
	e.flush()
}

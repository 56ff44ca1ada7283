package attack

import "slices"

// need is a part of a forged message, which the dishonest nodes must be able to make when they send it.
// While it is a variable it needs nothing, since they can choose any name or number.
type need struct {
	term    *term
	message *input
	met     *term // bound once the need is met
}

// overheard is a message that an honest node sends to a dishonest one, and the inputs that lead to it.
type overheard struct {
	tuple
	causes []*input
}

// order says that one input comes after another.
type order struct{ before, after *input }

// forge has a dishonest node send a tuple. What it is made from is settled later, when the receiver's checks have shaped it.
func (s *search) forge(t tuple, next func() bool) bool {
	if !s.cast(t.by, dishonest) || !s.spend(1) {
		return false
	}
	message := &input{tuple: t, forged: true}
	s.tuples, s.inputs = append(s.tuples, t), append(s.inputs, message)
	s.needAll(message, t.args...)
	return next()
}

func (s *search) needAll(message *input, terms ...*term) {
	for _, t := range terms {
		s.needs = append(s.needs, need{t, message, s.fresh(anything)})
	}
}

// meet finds each way to make a part of a message: from its own parts, or by taking it out of a message that was received.
func (s *search) meet(n need, next func() bool) bool {
	s.unify(n.met, yes)
	t := n.term.resolved()
	key := t
	switch t.form {
	case cons:
		s.needAll(n.message, t.parts[:]...)
		return next()
	case signature, mac:
		key = t.parts[1].resolved()
	case privateKey:
	default:
		return next()
	}
	made := s.try(func() bool {
		if t.form == privateKey {
			return s.cast(t.parts[0], dishonest) && next()
		}
		s.needAll(n.message, t.parts[:]...)
		return next()
	})
	if made {
		return true
	}
	if key.form == privateKey && key.parts[0].resolved().form != cons && !s.cast(key.parts[0], honest) {
		return false
	}
	for _, message := range s.overheard {
		if s.takeFrom(message, pieces(message.args), n, next) {
			return true
		}
	}
	return s.overhear(n, next)
}

// overhear has an honest node send one more message to a dishonest one, with the needed part in it.
func (s *search) overhear(n need, next func() bool) bool {
	if n.term.resolved().form == privateKey && s.theory.Secrets.Leak == nil {
		return false
	}
	for _, r := range s.program.Rules {
		if !r.Sends() || r.Delete {
			continue
		}
		stop := s.try(func() bool {
			t := tuple{r.Head.Relation, s.freshRow(len(r.Head.Args)), s.fresh(honest)}
			if !s.cast(t.node(), dishonest) {
				return false
			}
			body, ok := s.open(r, t)
			if !ok {
				return false
			}
			start := len(s.inputs)
			send := func(then func(overheard) bool) bool {
				return s.obtainAll(body, func() bool {
					message := overheard{t, slices.Clone(s.inputs[start:])}
					s.tuples, s.overheard = append(s.tuples, t), append(s.overheard, message)
					return then(message)
				})
			}
			// What the rule itself makes is matched first, which guides the search for its body. What it passes on shows only later.
			own := pieces(t.args)
			for _, piece := range own {
				use := func(message overheard) bool { return s.follow(n.message, message.causes) && next() }
				if s.try(func() bool { return s.unify(piece, n.term) && s.propagate() && send(use) }) {
					return true
				}
			}
			return send(func(message overheard) bool {
				passedOn := slices.DeleteFunc(pieces(t.args), func(piece *term) bool { return slices.Contains(own, piece) })
				return s.takeFrom(message, passedOn, n, next)
			})
		})
		if stop {
			return true
		}
	}
	return false
}

func (s *search) takeFrom(message overheard, pieces []*term, n need, next func() bool) bool {
	for _, piece := range pieces {
		if piece.form == n.term.resolved().form &&
			s.try(func() bool { return s.unify(piece, n.term) && s.follow(n.message, message.causes) && next() }) {
			return true
		}
	}
	return false
}

// pieces returns the private keys, signatures and MACs that can be taken out of some terms.
func pieces(terms []*term) (found []*term) {
	for _, t := range terms {
		switch t = t.resolved(); t.form {
		case cons:
			found = append(found, pieces(t.parts[:])...)
		case privateKey, signature, mac:
			found = append(found, t)
		default:
		}
	}
	return found
}

// follow puts a message after some inputs, unless one of them has to wait for it.
func (s *search) follow(message *input, causes []*input) bool {
	for _, cause := range causes {
		if slices.Contains(s.history(cause, nil), message) {
			return false
		}
		s.orders = append(s.orders, order{cause, message})
	}
	return true
}

// history adds an input to a sequence, after all that must come before it.
func (s *search) history(last *input, sequence []*input) []*input {
	if slices.Contains(sequence, last) {
		return sequence
	}
	for _, o := range s.orders {
		if o.after == last {
			sequence = s.history(o.before, sequence)
		}
	}
	return append(sequence, last)
}

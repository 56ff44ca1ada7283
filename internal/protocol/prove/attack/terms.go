package attack

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
)

// term is a value of which some parts are not yet chosen.
type term struct {
	form form
	// atom is a value without parts. A list has its head and tail in parts, a key its owner, a signature its message and key.
	atom  value.Value
	parts [2]*term

	// A variable is bound to another term, or else may be known to be a list, a number or a node.
	id    int
	bound *term
	role  role
}

type form uint8

const (
	variable form = iota
	atom
	cons
	privateKey
	publicKey
	signature
	mac
)

// role is what a variable has to become. The last three are nodes.
type role uint8

const (
	anything role = iota
	list
	number
	node
	honest
	dishonest
)

var (
	empty = constant(value.Empty)
	yes   = constant(value.True)
	no    = constant(value.False)
	one   = constant(value.Int(1))
	zero  = constant(value.Int(0))
)

func constant(v value.Value) *term {
	message, key := v.Parts()
	switch kind := v.Kind(); {
	case v.Len() > 0:
		head, tail := v.Split()
		return compound(cons, constant(head), constant(tail))
	case kind == value.KindPrivateKey:
		return compound(privateKey, constant(v.Owner()), nil)
	case kind == value.KindPublicKey:
		return compound(publicKey, constant(v.Owner()), nil)
	case kind == value.KindSignature:
		return compound(signature, constant(message), constant(key))
	case kind == value.KindMAC:
		return compound(mac, constant(message), constant(key))
	}
	return &term{form: atom, atom: v}
}

func compound(f form, first, second *term) *term {
	return &term{form: f, parts: [2]*term{first, second}}
}

func listOf(items []*term, tail *term) *term {
	for _, item := range slices.Backward(items) {
		tail = compound(cons, item, tail)
	}
	return tail
}

// resolved follows the bindings of a variable.
func (t *term) resolved() *term {
	for t != nil && t.bound != nil {
		t = t.bound
	}
	return t
}

// spine returns the items that a list is known to start with, and what follows them: the empty list, or a variable.
func (t *term) spine() (items []*term, tail *term) {
	for tail = t.resolved(); tail.form == cons; tail = tail.parts[1].resolved() {
		items = append(items, tail.parts[0])
	}
	return items, tail
}

// has reports whether a term has an unbound variable: the wanted one, or any if that is nil.
func (t *term) has(wanted *term) bool {
	switch t = t.resolved(); {
	case t == nil || t.form == atom:
		return false
	case t.form == variable:
		return wanted == nil || t == wanted
	}
	return t.parts[0].has(wanted) || t.parts[1].has(wanted)
}

func (t *term) variables(into []*term) []*term {
	switch t = t.resolved(); {
	case t == nil || t.form == atom || slices.Contains(into, t):
		return into
	case t.form == variable:
		return append(into, t)
	}
	return t.parts[1].variables(t.parts[0].variables(into))
}

// value returns the value of a term that has no variables.
func (t *term) value() value.Value {
	switch t = t.resolved(); t.form {
	case cons:
		return value.Cons(t.parts[0].value(), t.parts[1].value())
	case privateKey:
		return value.PrivateKey(t.parts[0].value())
	case publicKey:
		return value.PublicKey(t.parts[0].value())
	case signature:
		return value.Sign(t.parts[0].value(), t.parts[1].value())
	case mac:
		return value.MAC(t.parts[0].value(), t.parts[1].value())
	default:
		return t.atom
	}
}

func values(terms []*term) []value.Value {
	all := make([]value.Value, len(terms))
	for i, t := range terms {
		all[i] = t.value()
	}
	return all
}

func (t *term) integer() (int64, bool) {
	if t = t.resolved(); t.form != atom {
		return 0, false
	}
	return t.atom.Int()
}

// identical reports whether two terms are equal whatever their variables become.
func identical(a, b *term) bool {
	a, b = a.resolved(), b.resolved()
	if a == b {
		return true
	}
	return a.form == b.form && a.form != variable && a.atom == b.atom && identical(a.parts[0], b.parts[0]) && identical(a.parts[1], b.parts[1])
}

// change is what a variable was before a step that may be taken back.
type change struct {
	variable *term
	role     role
}

func (s *search) fresh(r role) *term {
	s.variables++
	return &term{id: s.variables, role: r}
}

func (s *search) freshRow(n int) []*term {
	row := make([]*term, n)
	for i := range row {
		row[i] = s.fresh(anything)
	}
	return row
}

func (s *search) unifyAll(a, b []*term) bool {
	for i := range a {
		if !s.unify(a[i], b[i]) {
			return false
		}
	}
	return true
}

// unify makes two terms equal. Like every step, it may leave changes behind when it fails, which try takes back.
func (s *search) unify(a, b *term) bool {
	a, b = a.resolved(), b.resolved()
	if a == b {
		return true
	}
	if b.form == variable && (a.form != variable || a.id < b.id) {
		a, b = b, a
	}
	if a.form != variable {
		return a.form == b.form && a.atom == b.atom && s.unify(a.parts[0], b.parts[0]) && s.unify(a.parts[1], b.parts[1])
	}
	if a.id <= s.frozen || b.has(a) || !s.cast(b, a.role) {
		return false
	}
	s.changes = append(s.changes, change{a, a.role})
	a.bound = b
	return true
}

// cast gives a term a role.
func (s *search) cast(t *term, r role) bool {
	t = t.resolved()
	switch {
	case r == anything:
		return true
	case r == dishonest && s.allHonest:
		return false
	case t.form == variable:
		merged, ok := merge(t.role, r)
		if ok && merged != t.role {
			s.changes = append(s.changes, change{t, t.role})
			ok, t.role = t.id > s.frozen, merged
		}
		return ok
	case r == list:
		return t.form == cons || t.atom == value.Empty
	case r == number:
		return t.atom.Kind() == value.KindInt
	case t.form != atom || t.atom == value.Empty:
		return false
	}
	i := slices.IndexFunc(s.nodes, func(n namedNode) bool { return n.name == t.atom })
	if i >= 0 {
		return s.cast(s.nodes[i].honesty, r)
	}
	s.nodes = append(s.nodes, namedNode{t.atom, s.fresh(r)})
	return len(s.nodes) <= s.mostNodes
}

func merge(a, b role) (role, bool) {
	a, b = min(a, b), max(a, b)
	return b, a == b || a == anything || a == node
}

// try runs one branch of the search, and takes back all that it changed. Like each function of the search that
// takes a next step, it returns true if the whole search is to stop.
func (s *search) try(branch func() bool) bool {
	s.steps++
	if s.exhausted() {
		return true
	}
	saved, mark := s.plan, len(s.changes)
	stop := branch()
	for _, c := range slices.Backward(s.changes[mark:]) {
		c.variable.bound, c.variable.role = nil, c.role
	}
	s.plan, s.changes = saved, s.changes[:mark]
	return stop
}

// surely reports whether a step succeeds without choosing anything that is open now. The step is taken back.
func (s *search) surely(step func(done func() bool) bool) (sure bool) {
	s.try(func() bool {
		s.frozen = s.variables
		s.calls = s.calls[len(s.calls):]
		return step(func() bool {
			sure = s.propagate() && !slices.ContainsFunc(s.calls, (*call).waits)
			return sure
		})
	})
	return sure
}

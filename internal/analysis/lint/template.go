package lint

import (
	"slices"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// part is a named policy, or one term of it.
type part struct {
	policy *rm.Policy
	term   int // or wholePolicy
	hash   digest.Hash
}

const wholePolicy = -1

// cut divides a named policy into parts.
type cut func(*rm.Policy) []part

func intoPolicies(p *rm.Policy) []part { return []part{{p, wholePolicy, p.Summary().Hash}} }

func intoTerms(p *rm.Policy) []part {
	parts := make([]part, len(p.Terms))
	for i := range p.Terms {
		parts[i] = part{p, i, (&rm.Policy{Terms: p.Terms[i : i+1]}).Summary().Hash}
	}
	return parts
}

// template divides a cohort's policies into the parts that most members have, and
// those that are each member's own, such as a customer's prefixes or a region's community.
type template struct {
	parts  map[*rm.Policy][]part // by a member's written policy
	common map[digest.Hash]bool
}

// templateOf takes the members in classes that behave alike.
func templateOf(alike [][]*member, divide cut) template {
	t := template{map[*rm.Policy][]part{}, map[digest.Hash]bool{}}
	holders, members := map[digest.Hash]int{}, 0
	for _, class := range alike {
		var parts []part
		for _, p := range class[0].named {
			parts = append(parts, divide(p)...)
		}
		t.parts[class[0].written], members = parts, members+len(class)
		counted := map[digest.Hash]bool{}
		for _, p := range parts {
			if !counted[p.hash] {
				counted[p.hash], holders[p.hash] = true, holders[p.hash]+len(class)
			}
		}
	}
	for hash, n := range holders {
		t.common[hash] = 2*n > members
	}
	return t
}

// shape is equal for members that differ in their own parts alone.
func (t template) shape(m *member) digest.Hash {
	w := digest.New("shape")
	for _, p := range t.parts[m.written] {
		if w.Bool(t.common[p.hash]); t.common[p.hash] {
			w.Add(p.hash)
		}
	}
	return w.Hash()
}

func (t template) own(m *member) []part {
	return slices.DeleteFunc(slices.Clone(t.parts[m.written]), func(p part) bool { return t.common[p.hash] })
}

// extends reports whether a session has all that the usual one has, in order, and only more parts of its own.
func (t template) extends(m, usual *member) bool {
	return !m.lone && isSubsequence(t.parts[usual.written], t.parts[m.written], func(p, q part) bool {
		return p.hash == q.hash || !t.common[p.hash] && !t.common[q.hash]
	})
}

func isSubsequence[T any](short, long []T, equal func(a, b T) bool) bool {
	for _, item := range long {
		if len(short) > 0 && equal(short[0], item) {
			short = short[1:]
		}
	}
	return len(short) == 0
}

// fill returns what the usual member would be with the odd one's own parts in the place of its own.
// It returns nil where it is not clear which goes where.
func (t template) fill(usual, odd *member) *member {
	slots, values := t.own(usual), t.own(odd)
	switch mine, theirs := t.parts[odd.written], t.parts[usual.written]; {
	case len(slots) == len(theirs):
		return nil // the members have nothing in common
	case len(slots) == 0 || len(values) == 0:
		return usual
	case slots[0].term != wholePolicy && len(usual.named) != len(odd.named):
		return nil
	case len(slots) == len(values):
	case len(mine) == len(theirs):
		values = nil
		for i, p := range theirs {
			if !t.common[p.hash] {
				values = append(values, mine[i])
			}
		}
	default:
		return nil
	}
	swapped := map[*rm.Policy]*rm.Policy{}
	for i, slot := range slots {
		value := values[i]
		if slot.term == wholePolicy {
			swapped[slot.policy] = value.policy
			continue
		}
		term := value.policy.Terms[value.term]
		if jumps(term) {
			return nil // it counts terms in its own policy
		}
		if swapped[slot.policy] == nil {
			swapped[slot.policy] = &rm.Policy{Name: slot.policy.Name, Pos: slot.policy.Pos, Terms: slices.Clone(slot.policy.Terms)}
		}
		swapped[slot.policy].Terms[slot.term] = term
	}
	swap := func(p *rm.Policy) *rm.Policy {
		if other := swapped[p]; other != nil {
			return other
		}
		return p
	}
	filled := *usual
	filled.written, filled.full = replacing(usual.written, swap), replacing(usual.full, swap)
	return &filled
}

package regular

import (
	"encoding/binary"
	"regexp/syntax"
	"slices"
)

// matcher is a regular expression's automaton over characters, made
// deterministic as far as it is used. It searches: a match may lie anywhere.
type matcher struct {
	prog    *syntax.Prog
	threads [][]uint32 // for each state, the instructions that wait
	index   map[string]int
	steps   map[[2]int]int
	// visits counts the instructions that were followed, and visited holds the count at each one's last visit.
	visits  int
	visited []int
}

const (
	textStart = iota
	textMatched
)

func newMatcher(re *syntax.Regexp) (*matcher, error) {
	prog, err := syntax.Compile(re.Simplify())
	if err != nil {
		return nil, err
	}
	return &matcher{prog: prog, threads: [][]uint32{textStart: nil, textMatched: nil}, index: map[string]int{}, steps: map[[2]int]int{},
		visited: make([]int, len(prog.Inst))}, nil
}

// closure follows the instructions that read nothing, and returns those that read a character.
func (m *matcher) closure(q int, atEnd bool) (reading []uint32, matched bool) {
	var holds syntax.EmptyOp
	if q == textStart {
		holds |= syntax.EmptyBeginText | syntax.EmptyBeginLine
	}
	if atEnd {
		holds |= syntax.EmptyEndText | syntax.EmptyEndLine
	}
	before := m.visits
	for stack := append([]uint32{uint32(m.prog.Start)}, m.threads[q]...); len(stack) > 0; {
		pc := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; m.visited[pc] > before {
			continue
		}
		m.visits++
		m.visited[pc] = m.visits
		switch inst := &m.prog.Inst[pc]; inst.Op {
		case syntax.InstMatch:
			return nil, true
		case syntax.InstFail:
		case syntax.InstAlt, syntax.InstAltMatch:
			stack = append(stack, inst.Out, inst.Arg)
		case syntax.InstCapture, syntax.InstNop:
			stack = append(stack, inst.Out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^holds == 0 {
				stack = append(stack, inst.Out)
			}
		default:
			reading = append(reading, pc)
		}
	}
	return reading, false
}

func (m *matcher) step(q int, c rune) int {
	if q == textMatched || m.overflowed() {
		return textMatched
	}
	next, ok := m.steps[[2]int{q, int(c)}]
	if ok {
		return next
	}
	if reading, matched := m.closure(q, false); matched {
		next = textMatched
	} else {
		var threads []uint32
		for _, pc := range reading {
			if inst := &m.prog.Inst[pc]; inst.MatchRune(c) {
				threads = append(threads, inst.Out)
			}
		}
		next = m.intern(threads)
	}
	m.steps[[2]int{q, int(c)}] = next
	return next
}

func (m *matcher) intern(threads []uint32) int {
	slices.Sort(threads)
	threads = slices.Compact(threads)
	var key []byte
	for _, pc := range threads {
		key = binary.AppendUvarint(key, uint64(pc))
	}
	q, ok := m.index[string(key)]
	if !ok {
		q = len(m.threads)
		m.index[string(key)], m.threads = q, append(m.threads, threads)
	}
	return q
}

// overflowed reports that the matcher gave up; its answers are then worthless.
func (m *matcher) overflowed() bool { return len(m.threads) > MaxStates || m.visits > maxVisits }

func (m *matcher) read(q int, text string) int {
	for _, c := range text {
		q = m.step(q, c)
	}
	return q
}

func (m *matcher) accepts(q int) bool {
	if q == textMatched || m.overflowed() {
		return true
	}
	_, matched := m.closure(q, true)
	return matched
}

package symbolic

import (
	"github.com/lightyear-bgp/lightyear/internal/source/digest"
)

// Memory keeps answers from one run to the next, for many goroutines. It may forget any.
type Memory interface {
	Recall(question digest.Hash) (answer, ok bool)
	Remember(question digest.Hash, answer bool)
}

// Recall returns an earlier run's answer to a question that the hash names.
func (e *Engine) Recall(question digest.Hash) (answer, ok bool) {
	if e.Memory == nil {
		return false, false
	}
	return e.Memory.Recall(e.keyOf(question))
}

func (e *Engine) recallAll(questions []digest.Hash) (answers []bool, ok bool) {
	answers, ok = make([]bool, len(questions)), true
	for i := 0; i < len(questions) && ok; i++ {
		answers[i], ok = e.Recall(questions[i])
	}
	return answers, ok
}

// Remember keeps an answer for later runs.
func (e *Engine) Remember(question digest.Hash, answer bool) {
	if e.Memory != nil {
		e.Memory.Remember(e.keyOf(question), answer)
	}
}

// keyOf adds which routes there are, since answers depend on that.
func (e *Engine) keyOf(question digest.Hash) digest.Hash {
	if !e.Confederations {
		return question
	}
	return digest.New("with confederations").Add(question).Hash()
}

package gosat

import (
	"context"
	"fmt"

	"github.com/crillab/gophersat/solver"
)

// turn is held by the one search that may run, since the library learns clauses in a global buffer.
// It is a channel so that waiting for it can time out.
var turn = make(chan struct{}, 1)

// claim is the library's answer, not yet checked.
type claim struct {
	// model is nil if the library says that there is none.
	model []bool
	// lemmas holds the clauses that it learned, in order, each as a line of DIMACS.
	lemmas []string
}

// search runs the library until it has an answer, or ctx is done.
//
// The library has no way to be stopped. But it sends each clause that it learns on a channel, which happens
// at every conflict. Closing that channel makes the next send panic, and the panic is recovered here.
func search(ctx context.Context, variables int, clauses []clause) (claim, error) {
	select {
	case turn <- struct{}{}:
		defer func() { <-turn }()
	case <-ctx.Done():
		return claim{}, context.Cause(ctx)
	}
	var result claim
	learned, finished := make(chan string), make(chan error)
	go func() {
		var err error
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("it failed: %v", cause)
			}
			finished <- err
		}()
		s := solver.New(solver.ParseSliceNb(clauses, variables))
		s.Certified, s.CertChan = true, learned
		if s.Solve() == solver.Sat {
			result.model = s.Model()
		}
	}()
	for {
		select {
		case lemma := <-learned:
			result.lemmas = append(result.lemmas, lemma)
		case err := <-finished:
			return result, err
		case <-ctx.Done():
			close(learned)
			<-finished //nolint:errcheck // it reports the panic, or an answer that came too late
			return claim{}, context.Cause(ctx)
		}
	}
}

package gosat

import (
	"errors"
	"testing"
)

func TestOnlyAValidRefutationIsAccepted(t *testing.T) {
	unsatisfiable := []clause{{1, 2}, {1, -2}, {-1, 2}, {-1, -2}}
	satisfiable := unsatisfiable[:3]
	for name, c := range map[string]struct {
		clauses []clause
		lemmas  []string
		want    error
	}{
		"valid":                        {unsatisfiable, []string{"1 0", "0"}, nil},
		"no lemmas":                    {unsatisfiable, nil, errBadProof},
		"only the conclusion":          {unsatisfiable, []string{"0"}, errBadProof},
		"a variable that is not there": {unsatisfiable, []string{"3 0"}, errBadProof},
		"not a clause":                 {unsatisfiable, []string{"x 0"}, errBadProof},
		"a lemma that is false":        {satisfiable, []string{"-1 0", "0"}, errBadProof},
		"true lemmas, no conclusion":   {satisfiable, []string{"1 -1 0", "1 0", "2 0"}, errBadProof},
	} {
		if err := newPropagator(2, c.clauses).checkRefutation(t.Context(), c.lemmas); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestOnlyAValidModelIsAccepted(t *testing.T) {
	clauses := []clause{{1, 2}, {-1}}
	if !satisfies([]bool{false, true}, 2, clauses) {
		t.Error("a model was refused")
	}
	for _, model := range [][]bool{{true, true}, {false, false}, {false}} {
		if satisfies(model, 2, clauses) {
			t.Errorf("%v was accepted", model)
		}
	}
}

package smt

import (
	"context"
	"fmt"
	"math/big"
	"strings"
)

// Integers has a new process decide SMT-LIB declarations and assertions.
// If they can hold, it returns values for the named integers.
func (c Command) Integers(ctx context.Context, script string, names ...string) (values []*big.Int, sat bool, err error) {
	program := &Program{Command: c}
	if err := program.start(); err != nil {
		return nil, false, fmt.Errorf("%s: %w", c[0], err)
	}
	defer program.Close()
	stop := program.interruptWhenDone(ctx)
	defer stop()
	p := &dialogue{Program: program, ctx: ctx, script: NewScript(nil)}
	p.script.WriteString(options + "(set-logic ALL)\n" + script + "\n")
	sat, err = p.Check()
	if !sat {
		return nil, false, err
	}
	for _, name := range names {
		value, err := p.integer(name)
		if ctx.Err() != nil {
			return nil, false, context.Cause(ctx)
		}
		if err != nil {
			return nil, false, fmt.Errorf("%s: %w", c[0], err)
		}
		values = append(values, value)
	}
	return values, true, nil
}

// integer asks for a value, which comes as ((x 3)) or ((x (- 3))).
func (p *dialogue) integer(name string) (*big.Int, error) {
	answer, err := p.ask("(get-value (" + name + "))")
	if err != nil {
		return nil, err
	}
	digits, named := strings.CutPrefix(strings.NewReplacer("(", "", ")", "", " ", "").Replace(answer), name)
	value, ok := new(big.Int).SetString(digits, 10)
	if !named || !ok {
		return nil, fmt.Errorf("it gave %.200q for the value of %s", answer, name)
	}
	return value, nil
}

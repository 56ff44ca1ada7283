package smt

import (
	"context"
	"fmt"
	"math/big"
	"strings"
)

// Decide has a new process decide SMT-LIB declarations and assertions.
// If they can hold, it returns the value of each named constant, in SMT-LIB.
func (c Command) Decide(ctx context.Context, script string, names ...string) (values []string, sat bool, err error) {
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
		value, err := p.constant(name)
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

// constant asks for a value, which comes as ((x 3)) or ((x (- 3))).
func (p *dialogue) constant(name string) (string, error) {
	answer, err := p.ask("(get-value (" + name + "))")
	if err != nil {
		return "", err
	}
	value, named := strings.CutPrefix(strings.TrimLeft(answer, "( "), name+" ")
	if !named {
		return "", fmt.Errorf("it gave %.200q for the value of %s", answer, name)
	}
	for range 2 {
		value = strings.TrimSpace(strings.TrimSuffix(value, ")"))
	}
	return value, nil
}

// Integers is Decide for the named integers.
func (c Command) Integers(ctx context.Context, script string, names ...string) (values []*big.Int, sat bool, err error) {
	texts, sat, err := c.Decide(ctx, script, names...)
	for i, text := range texts {
		value, ok := new(big.Int).SetString(strings.NewReplacer("(", "", ")", "", " ", "").Replace(text), 10)
		if !ok {
			return nil, false, fmt.Errorf("%s: it gave %.200q for the value of %s", c[0], text, names[i])
		}
		values = append(values, value)
	}
	return values, sat, err
}

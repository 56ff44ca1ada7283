// Package live runs a program in real time. Each node is a process, and they talk over TCP on the loopback address.
//
// The process that starts them carries no messages. It asks each for its counts, over standard input and output, and
// from those it tells when a wave of deletions has ended, and when the run has.
package live

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/history"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// MaxNodes bounds the processes of a run.
const MaxNodes = 256

// These are in real time.
const (
	// pollInterval is the time between two rounds of questions.
	pollInterval = 10 * time.Millisecond
	// leastPatience is how long the tables must stay as they are, at the least, while timers or messages go on.
	leastPatience = 500 * time.Millisecond
)

// Options are the settings of a live run.
type Options struct {
	engine.Options
	// Speed is how many of the program's seconds pass in a real one.
	Speed float64
	// Command returns a command that calls Serve with its standard input and output.
	Command func() *exec.Cmd
}

// setup is the first thing that a node is told. It answers with its address.
type setup struct {
	Files   []text
	Options engine.Options
	Name    value.Value
	Nodes   []value.Value
	// Token opens each connection, so that no other process of this machine can join the run.
	Token string
}

type text struct{ Path, Text string }

// start is the second. Addresses is in the order of the nodes.
type start struct {
	Addresses []string
	Clock     clock
}

type clock struct {
	Epoch time.Time
	Speed float64
}

func (c clock) now() time.Duration { return time.Duration(float64(time.Since(c.Epoch)) * c.Speed) }

// question is all that follows.
type question struct{ Release, Finish bool }

type answer struct {
	Address  string
	Progress engine.Progress
	// Failure is why the node has stopped.
	Failure string
	// These answer Finish.
	Tables  map[string][][]value.Value
	Records []history.Record
}

type process struct {
	name    value.Value
	command *exec.Cmd
	input   io.Closer
	encoder *gob.Encoder
	decoder *gob.Decoder
	said    bytes.Buffer
}

type coordinator struct {
	options   Options
	program   *syntax.Program
	processes []*process
	clock     clock
}

// Run runs the program in the files. Its result has no cycle: a run that does not settle is Unknown.
func Run(ctx context.Context, files []*source.File, options Options) (*engine.Result, error) {
	program, err := syntax.Parse(files...)
	if err != nil {
		return nil, err
	}
	if len(program.Dishonest) > 0 {
		return nil, errors.New("a live run has no dishonest nodes; run the scenario without --live")
	}
	options.Until = cmp.Or(options.Until, engine.DefaultUntil)
	// Rules can send to nodes that no fact names, so a simulation finds them all first.
	rehearsal, err := engine.New(program, options.Options)
	if err != nil {
		return nil, err
	}
	rehearsed, err := rehearsal.Finish(ctx)
	if err != nil {
		return nil, err
	}
	nodes := rehearsed.Nodes
	if len(nodes) > MaxNodes {
		return nil, fmt.Errorf("a live run has at most %d nodes, and this one has %d", MaxNodes, len(nodes))
	}
	c := &coordinator{options: options, program: program}
	defer c.stop()
	if err := c.launch(files, nodes); err != nil {
		return nil, err
	}
	result := &engine.Result{Nodes: nodes, Warnings: rehearsed.Warnings}
	if i := slices.IndexFunc(program.Facts, func(f *syntax.Fact) bool { return f.Tuple.Relation == engine.QualityRelation }); i >= 0 {
		result.Warnings = append(result.Warnings, source.Notef(program.Facts[i].Pos, "a live run adds no latency, jitter or loss"))
	}
	if err := c.follow(ctx, rehearsal.Patience(), result); err != nil {
		return nil, err
	}
	return result, c.collect(ctx, result)
}

func (c *coordinator) launch(files []*source.File, nodes []value.Value) error {
	first := setup{Options: c.options.Options, Nodes: nodes, Token: rand.Text()}
	for _, file := range files {
		first.Files = append(first.Files, text{file.Path, file.Text})
	}
	for _, name := range nodes {
		p := &process{name: name, command: c.options.Command()}
		p.command.Stderr = &p.said
		input, errIn := p.command.StdinPipe()
		output, errOut := p.command.StdoutPipe()
		if err := cmp.Or(errIn, errOut, p.command.Start()); err != nil {
			return fmt.Errorf("the process of node %s does not start: %w", name, err)
		}
		p.input, p.encoder, p.decoder = input, gob.NewEncoder(input), gob.NewDecoder(output)
		c.processes = append(c.processes, p)
	}
	answers, err := ask(c, func(p *process) setup {
		first.Name = p.name
		return first
	})
	if err != nil {
		return err
	}
	c.clock = clock{time.Now(), c.options.Speed}
	second := start{Clock: c.clock}
	for _, a := range answers {
		second.Addresses = append(second.Addresses, a.Address)
	}
	_, err = ask(c, func(*process) start { return second })
	return err
}

// stop ends the processes. Each would also end by itself if this one died, since its input would close.
func (c *coordinator) stop() {
	for _, p := range c.processes {
		_ = p.input.Close()
		_ = p.command.Process.Kill() // it may have ended already
	}
	for _, p := range c.processes {
		_ = p.command.Wait() // the run's result is known
	}
	c.processes = nil
}

// ask puts a question to every node, and then reads their answers.
func ask[Question setup | start | question](c *coordinator, what func(*process) Question) ([]answer, error) {
	lost := func(p *process, err error) error {
		c.stop()
		return fmt.Errorf("the process of node %s ended early: %s", p.name, cmp.Or(strings.TrimSpace(p.said.String()), err.Error()))
	}
	for _, p := range c.processes {
		if err := p.encoder.Encode(what(p)); err != nil {
			return nil, lost(p, err)
		}
	}
	answers := make([]answer, len(c.processes))
	for i, p := range c.processes {
		if err := p.decoder.Decode(&answers[i]); err != nil {
			return nil, lost(p, err)
		}
	}
	return answers, nil
}

func total(answers []answer) engine.Progress {
	sum := engine.Progress{Idle: true}
	for _, a := range answers {
		p := a.Progress
		sum.Messages += p.Messages
		sum.Bytes += p.Bytes
		sum.Sent += p.Sent
		sum.Received += p.Received
		sum.RetractionsSent += p.RetractionsSent
		sum.RetractionsReceived += p.RetractionsReceived
		sum.Holding, sum.Idle, sum.Unfinished = sum.Holding || p.Holding, sum.Idle && p.Idle, sum.Unfinished || p.Unfinished
		sum.Changed, sum.Disturbed = max(sum.Changed, p.Changed), max(sum.Disturbed, p.Disturbed)
	}
	return sum
}

// follow polls the nodes until the run can be judged. They do not all answer at one moment, so nothing is under way only if
// all that was sent by this round had been received by the round before.
func (c *coordinator) follow(ctx context.Context, patience time.Duration, result *engine.Result) error {
	// A fast clock must not make a busy machine look like a network at rest.
	patience = max(patience, time.Duration(c.options.Speed*float64(leastPatience)))
	before, release := engine.Progress{Received: -1}, false
	for ; ; time.Sleep(pollInterval) {
		result.End = c.clock.now()
		answers, err := ask(c, func(*process) question { return question{Release: release} })
		if err != nil {
			return err
		}
		now := total(answers)
		release = now.Holding && now.RetractionsSent == before.RetractionsReceived
		result.Time, result.Traffic, result.Status = now.Changed, now.Traffic, engine.Unknown
		failed := slices.IndexFunc(answers, func(a answer) bool { return a.Failure != "" })
		switch {
		case ctx.Err() != nil:
			result.Reason.Message = context.Cause(ctx).Error()
		case failed >= 0:
			result.Reason.Message = fmt.Sprintf("node %s: %s", c.processes[failed].name, answers[failed].Failure)
		case now == before && now.Idle && !now.Holding && now.Sent == now.Received:
			result.Status, result.Certain = engine.Stable, true
		case (!now.Idle || now.Sent > before.Sent) && !now.Unfinished && !now.Holding && result.End-now.Disturbed > patience:
			result.Status, result.Reason.Message = engine.Stable, "in a live run no state repeats exactly"
		case result.End > c.options.Until:
			result.Reason.Message = fmt.Sprintf("the run was still going on after %g seconds; raise --until, "+
				"or run it without --live to see whether it repeats", c.options.Until.Seconds())
		default:
			before = now
			continue
		}
		return nil
	}
}

func (c *coordinator) collect(ctx context.Context, result *engine.Result) error {
	answers, err := ask(c, func(*process) question { return question{Finish: true} })
	if err != nil {
		return err
	}
	result.Tables = map[string][][]value.Value{}
	var records []history.Record
	for _, a := range answers {
		for name, rows := range a.Tables {
			result.Tables[name] = append(result.Tables[name], rows...)
		}
		records = append(records, a.Records...)
	}
	for _, rows := range result.Tables {
		slices.SortFunc(rows, value.CompareRows)
	}
	slices.SortStableFunc(records, func(a, b history.Record) int { return cmp.Compare(a.Time, b.Time) })
	all := history.New(c.program)
	for _, r := range records {
		all.Add(r.Tuple.Relation, r.Tuple.Args, r.By, r.Time)
	}
	result.Check(ctx, all)
	return nil
}

package live

import (
	"context"
	"crypto/subtle"
	"encoding/gob"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/lightyear-bgp/lightyear/internal/protocol/engine"
	"github.com/lightyear-bgp/lightyear/internal/protocol/syntax"
	"github.com/lightyear-bgp/lightyear/internal/protocol/value"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

type node struct {
	setup
	start
	program *syntax.Program
	host    *engine.Host
	peers   map[value.Value]*gob.Encoder
	// failure is why the node has stopped. It goes on answering questions.
	failure error

	// The inbox has no bound, so that two nodes which write to each other at once cannot block each other.
	lock    sync.Mutex
	inbox   []engine.Parcel
	arrived chan struct{}
}

// Serve is one node of a live run. It does as it is told on in, answers on out, and returns when in closes.
// It is meant to be all that a process does: its sockets close when the process ends.
func Serve(ctx context.Context, in io.Reader, out io.Writer) error {
	decoder, encoder := gob.NewDecoder(in), gob.NewEncoder(out)
	n := &node{peers: map[value.Value]*gob.Encoder{}, arrived: make(chan struct{}, 1)}
	if err := decoder.Decode(&n.setup); err != nil {
		return fmt.Errorf("only protocol run --live can start a node: %w", err)
	}
	if err := n.load(); err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }() // the run is over
	go n.accept(listener)
	if err := encoder.Encode(answer{Address: listener.Addr().String()}); err != nil {
		return err
	}
	if err := decoder.Decode(&n.start); err != nil {
		return err
	}
	questions := make(chan question, 1)
	questions <- question{} // the start is answered too
	go func() {
		defer close(questions)
		for q := (question{}); decoder.Decode(&q) == nil; q = (question{}) {
			questions <- q
		}
	}()
	return n.loop(ctx, questions, encoder)
}

func (n *node) load() (err error) {
	var files []*source.File
	for _, file := range n.Files {
		files = append(files, &source.File{Path: file.Path, Text: file.Text})
	}
	if n.program, err = syntax.Parse(files...); err != nil {
		return err
	}
	n.host, err = engine.NewHost(n.program, n.Options, n.Name, n.Nodes)
	return err
}

func (n *node) accept(listener net.Listener) {
	for {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		go n.read(connection)
	}
}

func (n *node) read(connection net.Conn) {
	defer func() { _ = connection.Close() }() // nothing was written
	token := make([]byte, len(n.Token))
	if _, err := io.ReadFull(connection, token); err != nil || subtle.ConstantTimeCompare(token, []byte(n.Token)) != 1 {
		return
	}
	for decoder := gob.NewDecoder(connection); ; {
		var parcel engine.Parcel
		if decoder.Decode(&parcel) != nil {
			return
		}
		n.lock.Lock()
		n.inbox = append(n.inbox, parcel)
		n.lock.Unlock()
		select {
		case n.arrived <- struct{}{}:
		default:
		}
	}
}

func (n *node) loop(ctx context.Context, questions <-chan question, encoder *gob.Encoder) error {
	for {
		var alarm <-chan time.Time
		if at, ok := n.host.Next(); ok && n.failure == nil {
			alarm = time.After(time.Duration(min(float64(at-n.Clock.now())/n.Clock.Speed, float64(time.Hour))))
		}
		select {
		case <-alarm:
			n.work(ctx)
		case <-n.arrived:
			n.work(ctx)
		case q, open := <-questions:
			if !open {
				return nil
			}
			if q.Release {
				n.host.Release()
			}
			if !q.Finish {
				n.work(ctx)
			}
			if err := encoder.Encode(n.answer(q)); err != nil {
				return err
			}
		}
	}
}

// work catches up with the clock, and then handles what has arrived.
func (n *node) work(ctx context.Context) {
	n.lock.Lock()
	inbox := n.inbox
	n.inbox = nil
	n.lock.Unlock()
	now := n.Clock.now()
	n.step(ctx, now)
	for _, parcel := range inbox {
		if n.failure == nil {
			n.failure = n.host.Receive(parcel)
		}
	}
	n.step(ctx, now)
}

func (n *node) step(ctx context.Context, now time.Duration) {
	if n.failure != nil {
		return
	}
	var parcels []engine.Parcel
	parcels, n.failure = n.host.Step(ctx, now)
	for _, parcel := range parcels {
		if n.failure == nil {
			n.failure = n.send(ctx, parcel)
		}
	}
}

func (n *node) send(ctx context.Context, parcel engine.Parcel) error {
	if n.peers[parcel.To] == nil {
		i := slices.Index(n.Nodes, parcel.To)
		if i < 0 {
			return fmt.Errorf("it sends to %s, which has no process because the simulation sent nothing there", parcel.To)
		}
		connection, err := new(net.Dialer).DialContext(ctx, "tcp", n.Addresses[i])
		if err != nil {
			return err
		}
		if _, err := io.WriteString(connection, n.Token); err != nil {
			return err
		}
		n.peers[parcel.To] = gob.NewEncoder(connection)
	}
	return n.peers[parcel.To].Encode(parcel)
}

func (n *node) answer(q question) answer {
	a := answer{Progress: n.host.Progress()}
	if n.failure != nil {
		a.Failure = n.failure.Error()
	}
	if !q.Finish {
		return a
	}
	a.Tables = n.host.Tables()
	if h := n.host.History(); h != nil {
		for _, name := range slices.Sorted(maps.Keys(n.program.Relations)) {
			a.Records = append(a.Records, h.Records(name)...)
		}
	}
	return a
}

// Package scenario reads what a simulation is given: announcements, from YAML, JSON or an MRT table dump, and failures.
package scenario

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/invariants"
	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace/rpki"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

// Reader collects the announcements of some files.
type Reader struct {
	// ROAs, if it is set before the files are read, gives each route its validity.
	ROAs          *rpki.Table
	Announcements []simulate.Announcement
	Warnings      []source.Note

	speakers
	from     []*network.Neighbor
	lastDump *source.File
}

// NewReader returns a Reader. From, if not empty, is the word for the external neighbors that announce a whole dump,
// and the routes that name no neighbor.
func NewReader(net *network.Network, from string) (r *Reader, err error) {
	r = &Reader{speakers: speakers{net: net}}
	if from != "" {
		r.from, err = r.named(from)
	}
	return r, err
}

// Read reads one file, whose content tells its format.
func (r *Reader) Read(ctx context.Context, path string, file io.Reader) error {
	raw := bufio.NewReader(file)
	in, err := decompressed(raw)
	if err != nil {
		return source.PathError(path, fmt.Errorf("the compressed file is damaged in its header: %w", err))
	}
	if start, _ := in.Peek(headerSize); isMRT(start) {
		return r.readMRT(ctx, &source.File{Path: path}, in)
	}
	data, err := io.ReadAll(io.LimitReader(in, source.MaxSize+1))
	if err == nil && len(data) > source.MaxSize {
		err = errors.New("this is more than 256 MB of text; a table of that size has to be an MRT dump")
	} else if err != nil && in != raw {
		err = fmt.Errorf("the compressed file is damaged after %d bytes of its content: %w", len(data), err)
	}
	if err != nil {
		return source.PathError(path, err)
	}
	text, err := source.Decode(path, string(data))
	if errors.Is(err, source.ErrBinary) {
		return source.PathError(path, errors.New("this is neither text nor an MRT table dump, plain or compressed with gzip or bzip2"))
	} else if err != nil {
		return err
	}
	return r.readText(text)
}

// Finish follows the last Read. If a dump was read, it warns of the neighbors that got no route from any file,
// since a dump that does not fit the network would otherwise look like a network that rejects its routes.
func (r *Reader) Finish() {
	if r.lastDump == nil {
		return
	}
	// A neighbor in a listen range is a copy of the range's statement, so statements are told apart by their lines.
	type statement struct {
		pos    source.Pos
		router *network.Router
		as     route.ASN
	}
	heard := map[*network.Neighbor]bool{}
	for _, a := range r.Announcements {
		heard[a.From] = true
	}
	heardRanges := map[statement]bool{}
	for n := range heard {
		heardRanges[statement{n.Pos, n.Router, n.AS}] = true
	}
	expected := r.from
	if expected == nil {
		for _, e := range r.net.Edges {
			if e.Sender == nil {
				expected = append(expected, e.Receiver)
			}
		}
	}
	var silent []string
	for _, n := range expected {
		if !heard[n] && (!n.Range.IsValid() || !heardRanges[statement{n.Pos, n.Router, n.AS}]) {
			silent = append(silent, n.Name()+" at "+n.Router.Name)
		}
	}
	const shown = 5
	if len(silent) > shown {
		silent = append(silent[:shown], fmt.Sprintf("and %d more", len(silent)-shown))
	}
	if len(silent) > 0 {
		r.Warnings = append(r.Warnings, source.Notef(r.lastDump.At(0), "the dump gives no route to these neighbors: %s", strings.Join(silent, ", ")))
	}
}

// validate sets a route's validity from the ROAs. One that its entry gives stands, so that a user can ask "what if".
func (r *Reader) validate(a *simulate.Announcement, stated source.Pos) {
	prefix := a.Route.Address(route.Prefix)
	validity := r.ROAs.Validity(prefix, rpki.Origin(a.Route.Path, a.From.Router.PublicAS()))
	if !stated.Known() {
		a.Route.SetNumber(route.RPKI, validity)
	} else if validity != a.Route.Number(route.RPKI) {
		r.Warnings = append(r.Warnings, source.Notef(stated, "by the ROAs, %s is %s; the value given here is used", prefix, route.RPKI.Values()[validity]))
	}
}

func decompressed(in *bufio.Reader) (*bufio.Reader, error) {
	switch start, _ := in.Peek(headerSize); {
	case isMRT(start): // its time may look like a signature
	case bytes.HasPrefix(start, []byte{0x1f, 0x8b}):
		plain, err := gzip.NewReader(in)
		return bufio.NewReader(plain), err
	case bytes.HasPrefix(start, []byte("BZh")):
		return bufio.NewReader(bzip2.NewReader(in)), nil
	}
	return in, nil
}

func (r *Reader) readText(file *source.File) error {
	entries, err := invariants.ParseAnnouncements(file)
	if err != nil {
		return err
	}
	for _, e := range entries {
		neighbors, err := r.sendersOf(e)
		if err != nil {
			return err
		}
		for _, n := range neighbors {
			a := simulate.Announcement{From: n, Route: e.Route, Withdraw: e.Withdraw, RouterID: e.RouterID}
			if !e.HasPath {
				a.Route.Path = passedOnBy(n, nil)
			}
			if r.ROAs != nil {
				r.validate(&a, e.RPKI)
			}
			r.Announcements = append(r.Announcements, a)
		}
	}
	return nil
}

func (r *Reader) sendersOf(e invariants.Announced) ([]*network.Neighbor, error) {
	neighbors := r.from
	if e.From.Text != "" {
		var err error
		if neighbors, err = r.named(e.From.Text); err != nil {
			if inner, ok := errors.AsType[*source.Error](err); ok {
				err = errors.New(inner.Message)
			}
			return nil, source.Errorf(e.From.Pos, "from: %v", err)
		}
	} else if neighbors == nil {
		return nil, source.Errorf(e.From.Pos, `an announcement needs "from": an external neighbor's address or interface, or AS64501`)
	}
	if e.To.Text == "" {
		return neighbors, nil
	}
	neighbors = slices.DeleteFunc(slices.Clone(neighbors), func(n *network.Neighbor) bool { return n.Router.Name != e.To.Text })
	if len(neighbors) == 0 {
		return nil, source.Errorf(e.To.Pos, "to: no router named %s has a session with %s%s", e.To.Text,
			cmp.Or(e.From.Text, "that neighbor"), source.Nearest(e.To.Text, RouterNames(r.net)))
	}
	return neighbors, nil
}

// passedOnBy returns a path as a neighbor would send it.
func passedOnBy(n *network.Neighbor, path route.Path) route.Path {
	own := n.AS.Hop()
	if n.Kind == network.MemberEBGP {
		own = n.AS.Member()
	}
	if n.Kind == network.IBGP || n.AS == 0 || len(path) > 0 && path[0] == own {
		return path
	}
	if n.Kind == network.EBGP {
		path = path.Outside()
	}
	return slices.Concat(route.Path{own}, path)
}

// speakers finds external neighbors, and makes each that connects to a listen range once.
type speakers struct {
	net    *network.Network
	byWord map[string][]*network.Neighbor
}

func (s *speakers) named(word string) ([]*network.Neighbor, error) {
	address, _ := netip.ParseAddr(word)
	if address.IsValid() {
		word = address.String()
	}
	if known := s.byWord[word]; known != nil {
		return known, nil
	}
	edges, err := invariants.Externals(s.net, word)
	if err != nil {
		return nil, err
	}
	neighbors := make([]*network.Neighbor, len(edges))
	for i, e := range edges {
		if neighbors[i] = e.Receiver; address.IsValid() && e.Receiver.Range.IsValid() {
			neighbors[i] = simulate.Dynamic(e.Receiver, address)
		}
	}
	if s.byWord == nil {
		s.byWord = map[string][]*network.Neighbor{}
	}
	s.byWord[word] = neighbors
	return neighbors, nil
}

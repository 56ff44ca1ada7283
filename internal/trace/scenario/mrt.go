package scenario

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace/rpki"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

const (
	headerSize = 12
	// maxRecord is far more than any collector writes, and keeps a damaged length from taking all memory.
	maxRecord = 64 << 20
)

// The types of record that are about BGP.
const (
	firstTableDump = 12
	tableDump      = 13 // TABLE_DUMP_V2
	message        = 16 // BGP4MP
	timedMessage   = 17 // BGP4MP_ET
)

// The subtypes of a table dump's records.
const (
	peerIndex          = 1
	ipv4Unicast        = 2
	ipv6Unicast        = 4
	peerPlaces         = 7 // GEO_PEER_TABLE
	ipv4UnicastAddPath = 8
	ipv6UnicastAddPath = 10
	lastSubtype        = 12
)

type header struct {
	kind, subtype uint16
	length        uint32
}

func readHeader(start []byte) (h header, whole bool) {
	f := &fields{rest: start}
	f.uint32() // the time
	h = header{kind: f.uint16(), subtype: f.uint16(), length: f.uint32()}
	return h, !f.short
}

// isMRT reports whether a file starts with the header of a record about BGP. No text does: the length's first bytes are zero.
func isMRT(start []byte) bool {
	h, whole := readHeader(start)
	isAboutBGP := slices.Contains([]uint16{firstTableDump, tableDump, message, timedMessage}, h.kind)
	return whole && (isAboutBGP && h.length < 1<<16 || h.kind == tableDump && h.subtype == peerIndex)
}

// dump is an MRT file, as it is read.
type dump struct {
	*Reader
	peers []peer
	// borrowed holds the neighbors that no peer has the address of, with the place of the peer whose routes each has so far.
	borrowed map[*network.Neighbor]int
	// sinceIndex is the place in Announcements of the first route under the current index.
	sinceIndex int
	counts     counts
}

// counts holds how many routes were used, and how many routes or records were left out or changed for each reason.
type counts struct{ taken, strangers, own, extraPaths, sets, otherFamilies int }

// peer is an entry of the dump's index.
type peer struct {
	indexedPeer
	// neighbors are at the peer's address, and sameAS are those that are at no peer's address and have this one's AS and family.
	neighbors, sameAS []*network.Neighbor
	taken             int // how many of its routes are used
}

func (r *Reader) readMRT(ctx context.Context, file *source.File, in io.Reader) error {
	d := &dump{Reader: r}
	r.lastDump = file
	for number, offset := 1, 0; ; number++ {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		size, err := d.record(in)
		if size == 0 && errors.Is(err, io.EOF) {
			return d.finish(file.At(0))
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			err = errors.New("the file ends in the middle of it")
		}
		if err != nil {
			return source.Errorf(file.At(0), "record %d, at byte %d: %v", number, offset, err)
		}
		offset += size
	}
}

func (d *dump) finish(pos source.Pos) error {
	c := d.counts
	if c.taken == 0 && c.strangers > 0 {
		return source.Errorf(pos, "no route of this dump is from a peer with the address or the AS of an external neighbor; "+
			"say with --from which neighbor announces it")
	}
	for what, n := range map[string]int{
		"routes left out, since their peer is no external neighbor":                           c.strangers,
		"routes left out, since the router that wrote the dump made them itself":              c.own,
		"further paths of add-path left out, since a neighbor announces only its first route": c.extraPaths,
		"routes with an AS set, whose members are taken as a part of the path":                c.sets,
		"records left out, since they are not about IPv4 or IPv6 unicast routes":              c.otherFamilies,
	} {
		if n > 0 {
			d.Warnings = append(d.Warnings, source.Notef(pos, "%s: %d", what, n))
		}
	}
	return nil
}

// record reads one record, and returns how many bytes it had.
func (d *dump) record(in io.Reader) (int, error) {
	var start [headerSize]byte
	size, err := io.ReadFull(in, start[:])
	if err != nil {
		return size, err
	}
	h, _ := readHeader(start[:])
	switch {
	case h.kind == message || h.kind == timedMessage:
		return size, errors.New("it logs a BGP message, and a table dump is needed, such as a collector's rib or bview file")
	case h.kind == firstTableDump:
		return size, errors.New("it is in the first format of table dumps, and only TABLE_DUMP_V2 is read")
	case h.kind != tableDump:
		return size, fmt.Errorf("its type %d is not that of a table dump", h.kind)
	case h.subtype == 0 || h.subtype > lastSubtype:
		return size, fmt.Errorf("its subtype %d is not known", h.subtype)
	case h.length > maxRecord:
		return size, fmt.Errorf("its length of %d bytes cannot be right", h.length)
	}
	var body bytes.Buffer
	if _, err := io.CopyN(&body, in, int64(h.length)); err != nil {
		return size, err
	}
	switch h.subtype {
	case peerIndex:
		err = d.index(body.Bytes())
	case ipv4Unicast, ipv4UnicastAddPath:
		err = d.rib(body.Bytes(), route.IPv4, h.subtype == ipv4UnicastAddPath)
	case ipv6Unicast, ipv6UnicastAddPath:
		err = d.rib(body.Bytes(), route.IPv6, h.subtype == ipv6UnicastAddPath)
	case peerPlaces:
	default:
		d.counts.otherFamilies++
	}
	return size + body.Len(), err
}

// index finds the external neighbors that may stand for each peer. A file has an index for each table that was dumped into it.
func (d *dump) index(body []byte) error {
	indexed, err := readIndex(body)
	if err != nil {
		return err
	}
	d.peers, d.borrowed, d.sinceIndex = make([]peer, len(indexed)), map[*network.Neighbor]int{}, len(d.Announcements)
	for i, p := range indexed {
		d.peers[i].indexedPeer = p
	}
	if d.from != nil {
		return nil
	}
	placed := map[*network.Neighbor]bool{}
	for i, p := range indexed {
		d.peers[i].neighbors, _ = d.named(p.address.String()) // most peers are nobody's neighbor
		for _, n := range d.peers[i].neighbors {
			placed[n] = true
		}
	}
	for _, e := range d.net.Edges {
		n := e.Receiver
		if e.Sender != nil || placed[n] || n.Kind != network.EBGP {
			continue
		}
		for i, p := range indexed {
			if p.as == n.AS && p.address.Is4() == n.Address.Is4() && !p.address.IsUnspecified() {
				d.peers[i].sameAS = append(d.peers[i].sameAS, n)
			}
		}
	}
	return nil
}

// announcers returns the neighbors that announce the routes of a peer.
//
// A neighbor without a peer at its address borrows the routes of the first peer in its AS that has any. An index also lists
// peers that are down, so which one that is shows only as the routes go by, and an earlier peer may yet take over.
func (d *dump) announcers(place int) []*network.Neighbor {
	p := &d.peers[place]
	neighbors := slices.Clip(p.neighbors)
	for _, n := range p.sameAS {
		lender, borrows := d.borrowed[n]
		if borrows && lender < place {
			continue
		}
		if borrows && lender > place {
			d.giveBack(n, &d.peers[lender])
		}
		d.borrowed[n] = place
		neighbors = append(neighbors, n)
	}
	return neighbors
}

// giveBack drops the routes that a neighbor has borrowed from a peer.
func (d *dump) giveBack(n *network.Neighbor, lender *peer) {
	kept := slices.DeleteFunc(d.Announcements[d.sinceIndex:], func(a simulate.Announcement) bool { return a.From == n })
	d.Announcements = d.Announcements[:d.sinceIndex+len(kept)]
	if len(lender.neighbors) == 0 {
		d.counts.strangers += lender.taken
		lender.taken = 0
	}
}

func (d *dump) rib(body []byte, family route.Family, addPath bool) error {
	prefix, entries, err := readRIB(body, family, addPath)
	if err != nil {
		return err
	}
	var used []int
	for _, entry := range entries {
		if entry.peer >= len(d.peers) {
			return fmt.Errorf("%s is from peer %d, and the index before it has %d peers", prefix, entry.peer, len(d.peers))
		}
		p, neighbors := d.peers[entry.peer].indexedPeer, d.announcers(entry.peer)
		switch {
		case d.from != nil && len(used) > 0:
			continue
		case d.from != nil:
			p, neighbors = indexedPeer{}, d.from
		case slices.Contains(used, entry.peer):
			d.counts.extraPaths++
			continue
		case p.address.IsUnspecified():
			d.counts.own++
			continue
		case len(neighbors) == 0:
			d.counts.strangers++
			continue
		}
		r, err := readRoute(prefix, entry.attributes)
		if err != nil {
			return err
		}
		used = append(used, entry.peer)
		d.peers[entry.peer].taken++
		d.announce(r, p, neighbors)
	}
	return nil
}

func (d *dump) announce(r dumpedRoute, p indexedPeer, neighbors []*network.Neighbor) {
	d.counts.taken++
	if r.hasSet {
		d.counts.sets++
	}
	for _, n := range neighbors {
		a := simulate.Announcement{From: n, Route: r.Route, RouterID: p.id}
		if n.Address != p.address || !p.address.IsValid() {
			a.Route.Path = passedOnBy(n, r.Path)
			a.Route.SetAddress(route.NextHop, route.Host(netip.IPv4Unspecified()))
		}
		if d.ROAs != nil {
			origin := rpki.Origin(a.Route.Path, n.Router.PublicAS())
			if r.endsInSet {
				origin = rpki.NoOrigin
			}
			a.Route.SetNumber(route.RPKI, d.ROAs.Validity(r.Address(route.Prefix), origin))
		}
		d.Announcements = append(d.Announcements, a)
	}
}

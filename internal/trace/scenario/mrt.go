package scenario

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
	"github.com/osrg/gobgp/v3/pkg/packet/mrt"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
	"github.com/lightyear-bgp/lightyear/internal/trace/simulate"
)

const (
	headerSize = mrt.MRT_COMMON_HEADER_LEN
	// maxRecord is far more than any collector writes, and keeps a damaged length from taking all memory.
	maxRecord = 64 << 20
)

// isMRT reports whether a file starts with the header of a record about BGP. No text does: the length's first bytes are zero.
func isMRT(start []byte) bool {
	var h mrt.MRTHeader
	return h.DecodeFromBytes(start) == nil && h.Len < 1<<16 && slices.Contains([]mrt.MRTType{mrt.TABLE_DUMP, mrt.TABLE_DUMPv2, mrt.BGP4MP, mrt.BGP4MP_ET}, h.Type) ||
		h.Type == mrt.TABLE_DUMPv2 && h.SubType == mrt.PEER_INDEX_TABLE.ToUint16()
}

// dump is an MRT file, as it is read.
type dump struct {
	*Reader
	peers []peer
	// The routes that were read, those from peers that are no neighbor, those with an AS set, and the records of other families.
	taken, strangers, sets, others int
}

// peer is an entry of the dump's index, and the neighbors that stand for it.
type peer struct {
	address, id netip.Addr
	neighbors   []*network.Neighbor
}

func (r *Reader) readMRT(ctx context.Context, file *source.File, in io.Reader) error {
	d := &dump{Reader: r}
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
	if d.taken == 0 && d.strangers > 0 {
		return source.Errorf(pos, "no peer of this dump has the address or the AS of an external neighbor; say with --from which neighbor announces it")
	}
	for what, n := range map[string]int{
		"routes left out, since their peer is no external neighbor":              d.strangers,
		"routes with an AS set, whose members are taken as a part of the path":   d.sets,
		"records left out, since they are not about IPv4 or IPv6 unicast routes": d.others,
	} {
		if n > 0 {
			d.Warnings = append(d.Warnings, source.Notef(pos, "%s: %d", what, n))
		}
	}
	return nil
}

// record reads one record, and returns how many bytes it had.
func (d *dump) record(in io.Reader) (size int, err error) {
	var start [headerSize]byte
	var h mrt.MRTHeader
	if size, err = io.ReadFull(in, start[:]); err != nil {
		return size, err
	}
	switch err := h.DecodeFromBytes(start[:]); {
	case err != nil:
		return size, err
	case h.Type == mrt.BGP4MP || h.Type == mrt.BGP4MP_ET:
		return size, errors.New("it logs a BGP message, and a table dump is needed, such as a collector's rib or bview file")
	case h.Type == mrt.TABLE_DUMP:
		return size, errors.New("it is in the first format of table dumps, and only TABLE_DUMP_V2 is read")
	case h.Type != mrt.TABLE_DUMPv2:
		return size, fmt.Errorf("its type %d is not that of a table dump", h.Type)
	case h.Len > maxRecord:
		return size, fmt.Errorf("its length of %d bytes cannot be right", h.Len)
	}
	var body bytes.Buffer
	if _, err := io.CopyN(&body, in, int64(h.Len)); err != nil {
		return size, err
	}
	size += body.Len()
	switch kind := mrt.MRTSubTypeTableDumpv2(h.SubType); kind {
	case mrt.PEER_INDEX_TABLE, mrt.RIB_IPV4_UNICAST, mrt.RIB_IPV6_UNICAST, mrt.RIB_IPV4_UNICAST_ADDPATH, mrt.RIB_IPV6_UNICAST_ADDPATH:
		return size, d.take(&h, slices.Clip(body.Bytes()))
	case mrt.GEO_PEER_TABLE:
	default:
		if d.others++; kind == 0 || kind > mrt.RIB_GENERIC_ADDPATH {
			return size, fmt.Errorf("its subtype %d is not known", kind)
		}
	}
	return size, nil
}

func (d *dump) take(h *mrt.MRTHeader, body []byte) error {
	message, err := parse(h, body)
	if err != nil {
		return fmt.Errorf("it is damaged: %w", err)
	}
	switch body := message.Body.(type) {
	case *mrt.PeerIndexTable:
		d.index(body)
	case *mrt.Rib:
		return d.rib(body)
	}
	return nil
}

// parse stands between us and the library, which reads past the end of some damaged records.
func parse(h *mrt.MRTHeader, body []byte) (message *mrt.MRTMessage, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("it is shorter than its fields say")
		}
	}()
	return mrt.ParseMRTBody(h, body)
}

func address(ip net.IP) netip.Addr {
	a, _ := netip.AddrFromSlice(ip)
	return a.Unmap()
}

// index gives each peer the external neighbors at its address. A neighbor that is left goes to the first peer of its AS and family.
func (d *dump) index(table *mrt.PeerIndexTable) {
	d.peers = make([]peer, len(table.Peers))
	taken := map[*network.Neighbor]bool{}
	for i, p := range table.Peers {
		if d.peers[i] = (peer{address: address(p.IpAddress), id: address(p.BgpId)}); d.from == nil {
			d.peers[i].neighbors, _ = d.named(d.peers[i].address.String()) // most peers are nobody's neighbor
		}
		for _, n := range d.peers[i].neighbors {
			taken[n] = true
		}
	}
	for _, e := range d.net.Edges {
		n := e.Receiver
		if e.Sender != nil || taken[n] || n.Kind != network.EBGP || d.from != nil {
			continue
		}
		fits := func(p *mrt.Peer) bool {
			return route.ASN(p.AS) == n.AS && address(p.IpAddress).Is4() == n.Address.Is4()
		}
		if i := slices.IndexFunc(table.Peers, fits); i >= 0 {
			d.peers[i].neighbors = append(slices.Clip(d.peers[i].neighbors), n)
		}
	}
}

func (d *dump) rib(rib *mrt.Rib) error {
	prefix, err := netip.ParsePrefix(rib.Prefix.String())
	if err != nil {
		return fmt.Errorf("it is damaged: %q is not a prefix", rib.Prefix)
	}
	var seen []uint16
	for _, entry := range rib.Entries {
		if int(entry.PeerIndex) >= len(d.peers) {
			return fmt.Errorf("%s is from peer %d, and the index before it has %d peers", prefix, entry.PeerIndex, len(d.peers))
		}
		p := d.peers[entry.PeerIndex]
		switch {
		case d.from != nil && len(seen) > 0, slices.Contains(seen, entry.PeerIndex):
			continue // a neighbor sends one route to a prefix
		case d.from != nil:
			p = peer{neighbors: d.from}
		case len(p.neighbors) == 0:
			d.strangers++
			continue
		}
		r, err := d.route(prefix.Masked(), entry.PathAttributes)
		if err != nil {
			return fmt.Errorf("%s: %w", prefix, err)
		}
		seen, d.taken = append(seen, entry.PeerIndex), d.taken+1
		for _, n := range p.neighbors {
			a := simulate.Announcement{From: n, Route: r, RouterID: p.id}
			if n.Address != p.address || !p.address.IsValid() {
				a.Route.Path = passedOnBy(n, r.Path)
				a.Route.SetAddress(route.NextHop, route.Host(netip.IPv4Unspecified()))
			}
			d.Announcements = append(d.Announcements, a)
		}
	}
	return nil
}

func (d *dump) route(prefix netip.Prefix, attributes []bgp.PathAttributeInterface) (route.Route, error) {
	r := route.New(prefix)
	setHop := func(ip net.IP) {
		if a := address(ip); a.IsValid() {
			r.SetAddress(route.NextHop, route.Host(a))
		}
	}
	for _, attribute := range attributes {
		switch a := attribute.(type) {
		case *bgp.PathAttributeOrigin:
			if uint32(a.Value) > route.Incomplete {
				return r, fmt.Errorf("its origin %d is not known", a.Value)
			}
			r.SetNumber(route.Origin, uint32(a.Value))
		case *bgp.PathAttributeAsPath:
			r.Path = d.path(a)
		case *bgp.PathAttributeNextHop:
			setHop(a.Value)
		case *bgp.PathAttributeMpReachNLRI:
			setHop(a.Nexthop)
		case *bgp.PathAttributeMultiExitDisc:
			r.SetNumber(route.MED, a.Value)
			r.SetNumber(route.HasMED, 1)
		case *bgp.PathAttributeLocalPref:
			r.SetNumber(route.LocalPref, a.Value)
			r.SetNumber(route.LocalPrefState, route.LocalPrefPresent)
		case *bgp.PathAttributeCommunities:
			setEach(&r, route.Communities, a.Value, func(c uint32) route.Community { return route.Community{c >> 16, c & 0xffff} })
		case *bgp.PathAttributeLargeCommunities:
			setEach(&r, route.LargeCommunities, a.Values, func(c *bgp.LargeCommunity) route.Community {
				return route.Community{c.ASN, c.LocalData1, c.LocalData2}
			})
		case *bgp.PathAttributeExtendedCommunities:
			setEach(&r, route.ExtCommunities, a.Value, extended)
		}
	}
	return r, nil
}

func setEach[T any](r *route.Route, attr route.Attr, values []T, convert func(T) route.Community) {
	all := make([]route.Community, len(values))
	for i, v := range values {
		all[i] = convert(v)
	}
	r.SetCommunities(attr, all)
}

func (d *dump) path(attribute *bgp.PathAttributeAsPath) route.Path {
	var members, rest route.Path
	hasSet := false
	for _, segment := range attribute.Value {
		kind := segment.GetType()
		hasSet = hasSet || kind == bgp.BGP_ASPATH_ATTR_TYPE_SET || kind == bgp.BGP_ASPATH_ATTR_TYPE_CONFED_SET
		for _, as := range segment.GetAS() {
			if kind == bgp.BGP_ASPATH_ATTR_TYPE_CONFED_SEQ || kind == bgp.BGP_ASPATH_ATTR_TYPE_CONFED_SET {
				members = append(members, route.ASN(as).Member())
			} else {
				rest = append(rest, route.ASN(as).Hop())
			}
		}
	}
	if hasSet {
		d.sets++
	}
	return slices.Concat(members, rest)
}

// extended reads the eight bytes of RFC 4360.
func extended(c bgp.ExtendedCommunityInterface) route.Community {
	b, err := c.Serialize()
	if err != nil || len(b) != 8 {
		return route.Community{route.OtherExtended}
	}
	kind, known := map[bgp.ExtendedCommunityAttrSubType]uint32{
		bgp.EC_SUBTYPE_ROUTE_TARGET: route.RouteTarget, bgp.EC_SUBTYPE_ROUTE_ORIGIN: route.SiteOfOrigin,
	}[bgp.ExtendedCommunityAttrSubType(b[1])]
	wide, narrow := binary.BigEndian.Uint32, func(b []byte) uint32 { return uint32(binary.BigEndian.Uint16(b)) }
	switch form := bgp.ExtendedCommunityAttrType(b[0]); {
	case known && form == bgp.EC_TYPE_TRANSITIVE_TWO_OCTET_AS_SPECIFIC:
		return route.Community{kind, narrow(b[2:]), wide(b[4:])}
	case known && form == bgp.EC_TYPE_TRANSITIVE_FOUR_OCTET_AS_SPECIFIC:
		return route.Community{kind, wide(b[2:]), narrow(b[6:])}
	case known && form == bgp.EC_TYPE_TRANSITIVE_IP4_SPECIFIC:
		return route.Community{kind + route.RouteTargetByAddress, wide(b[2:]), narrow(b[6:])}
	}
	return route.Community{route.OtherExtended, wide(b), wide(b[4:])}
}

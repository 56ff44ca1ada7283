package lab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// speaker is an external neighbor. It uses GoBGP's messages but not its server, which would
// edit what is announced and drop looped routes: a speaker sends and keeps any route as it is.
type speaker struct {
	address, router netip.Addr
	as              route.ASN
	id              netip.Addr

	conn   *net.TCPConn
	unread []byte
	table  map[netip.Prefix]route.Route
}

func (s *speaker) close() {
	if s.conn != nil {
		_ = s.conn.Close()
	}
}

// open tries once to establish the session. The hold time is the daemon's: GoBGP cannot send with one of 0.
func (s *speaker) open(ns *namespace) error {
	s.close()
	s.unread, s.table = nil, map[netip.Prefix]route.Route{}
	err := ns.do(func() (err error) {
		s.conn, err = net.DialTCP("tcp", &net.TCPAddr{IP: s.address.AsSlice()}, &net.TCPAddr{IP: s.router.AsSlice(), Port: bgp.BGP_PORT})
		return err
	})
	if err != nil {
		return err
	}
	short := uint16(bgp.AS_TRANS)
	if s.as <= math.MaxUint16 {
		short = uint16(s.as)
	}
	capabilities := bgp.NewOptionParameterCapability([]bgp.ParameterCapabilityInterface{
		bgp.NewCapMultiProtocol(bgp.RF_IPv4_UC), bgp.NewCapMultiProtocol(bgp.RF_IPv6_UC), bgp.NewCapFourOctetASNumber(uint32(s.as)),
	})
	if err := s.send(bgp.NewBGPOpenMessage(short, math.MaxUint16, s.id.String(), []bgp.OptionParameterInterface{capabilities})); err != nil {
		return err
	}
	if _, err := s.next(true); err != nil {
		return err
	}
	if err := s.send(bgp.NewBGPKeepAliveMessage()); err != nil {
		return err
	}
	_, err = s.next(true)
	return err
}

func (s *speaker) send(m *bgp.BGPMessage) error {
	data, err := m.Serialize()
	if err != nil {
		return err
	}
	if err := s.conn.SetDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	_, err = s.conn.Write(data)
	return err
}

// next returns a message. Unless it is to wait, it returns nil when none has arrived.
// No goroutine reads ahead, so a message is always either in the kernel's queue or taken in.
func (s *speaker) next(wait bool) (*bgp.BGPMessage, error) {
	const lengthAt = 16
	for len(s.unread) < bgp.BGP_HEADER_LENGTH || len(s.unread) < int(binary.BigEndian.Uint16(s.unread[lengthAt:])) {
		if err := s.fill(wait); errors.Is(err, syscall.EAGAIN) {
			return nil, nil
		} else if err != nil {
			return nil, fmt.Errorf("the session of %s: %w", s.address, err)
		}
	}
	size := binary.BigEndian.Uint16(s.unread[lengthAt:])
	m, err := bgp.ParseBGPMessage(s.unread[:size])
	if s.unread = s.unread[size:]; err != nil {
		return nil, fmt.Errorf("a message to %s: %w", s.address, err)
	}
	if n, ok := m.Body.(*bgp.BGPNotification); ok {
		return nil, fmt.Errorf("the session of %s was closed: %s", s.address, bgp.NewNotificationErrorCode(n.ErrorCode, n.ErrorSubcode))
	}
	return m, nil
}

func (s *speaker) fill(wait bool) error {
	raw, err := s.conn.SyscallConn()
	if err != nil {
		return err
	}
	if err := s.conn.SetDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	var buffer [1 << 14]byte
	var n int
	var failure error
	err = raw.Read(func(fd uintptr) bool {
		n, failure = syscall.Read(int(fd), buffer[:])
		return !wait || !errors.Is(failure, syscall.EAGAIN)
	})
	switch err := errors.Join(err, failure); {
	case err != nil:
		return err
	case n == 0:
		return io.EOF
	}
	s.unread = append(s.unread, buffer[:n]...)
	return nil
}

// drain takes in the updates that have arrived, and answers keepalives.
func (s *speaker) drain() error {
	for {
		m, err := s.next(false)
		if m == nil {
			return err
		}
		switch body := m.Body.(type) {
		case *bgp.BGPUpdate:
			err = apply(body, s.table)
		case *bgp.BGPKeepAlive:
			err = s.send(m)
		}
		if err != nil {
			return fmt.Errorf("a message to %s: %w", s.address, err)
		}
	}
}

func (s *speaker) announce(j route.JSON) error {
	r, given, err := j.Route()
	if err != nil {
		return err
	}
	if !given.Has(route.NextHop) {
		r.SetAddress(route.NextHop, route.Host(s.address))
	}
	return s.send(encode(r))
}

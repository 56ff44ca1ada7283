package gobgp_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/osrg/gobgp/v3/pkg/config"
	"github.com/osrg/gobgp/v3/pkg/log"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
	"github.com/osrg/gobgp/v3/pkg/server"

	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// daemonLog keeps GoBGP quiet, but for what would end it.
type daemonLog struct{ testing.TB }

func (l daemonLog) Panic(message string, f log.Fields) { l.Errorf("gobgp: %s %v", message, f) }
func (l daemonLog) Fatal(message string, f log.Fields) { l.Errorf("gobgp: %s %v", message, f) }
func (daemonLog) Error(string, log.Fields)             {}
func (daemonLog) Warn(string, log.Fields)              {}
func (daemonLog) Info(string, log.Fields)              {}
func (daemonLog) Debug(string, log.Fields)             {}
func (daemonLog) SetLevel(log.LogLevel)                {}
func (daemonLog) GetLevel() log.LogLevel               { return log.ErrorLevel }

var starting sync.Mutex

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startDaemon runs GoBGP on a configuration in this process, and returns the loopback address that it listens at.
func startDaemon(t *testing.T, text string) string {
	t.Helper()
	starting.Lock()
	defer starting.Unlock()
	free, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	address := netip.MustParseAddrPort(free.Addr().String())
	must(t, free.Close())
	path := filepath.Join(t.TempDir(), "gobgpd.yaml")
	must(t, os.WriteFile(path, []byte(strings.Replace(text, "port: 179", fmt.Sprint("port: ", address.Port()), 1)), 0o600))
	set, err := config.ReadConfigFile(path, "yaml")
	must(t, err)
	daemon := server.NewBgpServer(server.LoggerOption(daemonLog{t}))
	go daemon.Serve()
	_, err = config.InitialConfig(t.Context(), daemon, set, false)
	must(t, err)
	t.Cleanup(daemon.Stop)
	return address.String()
}

// speaker is a neighbor of the daemon that sends exactly what it is told to.
type speaker struct {
	net.Conn
	t *testing.T
}

const patience = 60 * time.Second

// dial returns once the daemon has the session up, which it shows by its end-of-RIB mark.
func dial(t *testing.T, daemon string, own netip.Addr, as route.ASN) speaker {
	t.Helper()
	dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(own, 0))}
	for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		conn, err := dialer.DialContext(t.Context(), "tcp", daemon)
		must(t, err)
		must(t, conn.SetDeadline(deadline))
		s := speaker{conn, t}
		t.Cleanup(func() { _ = conn.Close() })
		if _, err := s.read(); err != nil && time.Now().Before(deadline) {
			continue // the daemon's side was not ready
		}
		s.send(bgp.NewBGPOpenMessage(uint16(as), 90, "10."+strings.TrimPrefix(own.String(), "127."), []bgp.OptionParameterInterface{
			bgp.NewOptionParameterCapability([]bgp.ParameterCapabilityInterface{bgp.NewCapMultiProtocol(bgp.RF_IPv4_UC), bgp.NewCapFourOctetASNumber(uint32(as)),
				bgp.NewCapGracefulRestart(false, false, 1, []*bgp.CapGracefulRestartTuple{bgp.NewCapGracefulRestartTuple(bgp.RF_IPv4_UC, false)})}),
		}))
		s.send(bgp.NewBGPKeepAliveMessage())
		s.update()
		return s
	}
}

func (s speaker) send(m *bgp.BGPMessage) {
	data, err := m.Serialize()
	must(s.t, err)
	_, err = s.Write(data)
	must(s.t, err)
}

func (s speaker) read() (*bgp.BGPMessage, error) {
	data := make([]byte, bgp.BGP_MAX_MESSAGE_LENGTH)
	if _, err := io.ReadFull(s, data[:bgp.BGP_HEADER_LENGTH]); err != nil {
		return nil, err
	}
	data = data[:binary.BigEndian.Uint16(data[16:])]
	if _, err := io.ReadFull(s, data[bgp.BGP_HEADER_LENGTH:]); err != nil {
		return nil, err
	}
	return bgp.ParseBGPMessage(data)
}

func (s speaker) update() *bgp.BGPUpdate {
	for {
		m, err := s.read()
		must(s.t, err)
		if refusal, ok := m.Body.(*bgp.BGPNotification); ok {
			s.t.Fatalf("GoBGP ends the session: %+v", refusal)
		}
		if u, ok := m.Body.(*bgp.BGPUpdate); ok {
			return u
		}
	}
}

func (s speaker) announce(r route.Route) {
	var path, standard []uint32
	for _, h := range r.Path {
		path = append(path, uint32(h))
	}
	attrs := []bgp.PathAttributeInterface{bgp.NewPathAttributeOrigin(uint8(r.Number(route.Origin))), bgp.NewPathAttributeNextHop(nextHop),
		bgp.NewPathAttributeAsPath([]bgp.AsPathParamInterface{bgp.NewAs4PathParam(bgp.BGP_ASPATH_ATTR_TYPE_SEQ, path)})}
	add := func(present bool, a bgp.PathAttributeInterface) {
		if present {
			attrs = append(attrs, a)
		}
	}
	var large []*bgp.LargeCommunity
	var extended []bgp.ExtendedCommunityInterface
	for _, c := range r.Communities(route.Communities) {
		standard = append(standard, c[0]<<16|c[1])
	}
	for _, c := range r.Communities(route.LargeCommunities) {
		large = append(large, bgp.NewLargeCommunity(c[0], c[1], c[2]))
	}
	for _, c := range r.Communities(route.ExtCommunities) {
		extended = append(extended, bgp.NewTwoOctetAsSpecificExtended(subtypes[c[0]], uint16(c[1]), c[2], true))
	}
	add(r.Number(route.HasMED) != 0, bgp.NewPathAttributeMultiExitDisc(r.Number(route.MED)))
	add(r.Number(route.LocalPrefState) != route.LocalPrefAbsent, bgp.NewPathAttributeLocalPref(r.Number(route.LocalPref)))
	add(standard != nil, bgp.NewPathAttributeCommunities(standard))
	add(large != nil, bgp.NewPathAttributeLargeCommunities(large))
	add(extended != nil, bgp.NewPathAttributeExtendedCommunities(extended))
	prefix := r.Address(route.Prefix)
	s.send(bgp.NewBGPUpdateMessage(nil, attrs, []*bgp.IPAddrPrefix{bgp.NewIPAddrPrefix(uint8(prefix.Bits()), prefix.Addr().String())}))
}

var subtypes = map[uint32]bgp.ExtendedCommunityAttrSubType{route.RouteTarget: bgp.EC_SUBTYPE_ROUTE_TARGET, route.SiteOfOrigin: bgp.EC_SUBTYPE_ROUTE_ORIGIN}

// receive returns what the daemon sends, by prefix and as routeOf reads it, up to the last prefix.
func (s speaker) receive(last string) map[string]string {
	all := map[string]string{}
	for all[last] == "" {
		u := s.update()
		var words []string
		for _, attribute := range u.PathAttributes {
			switch a := attribute.(type) {
			case *bgp.PathAttributeOrigin:
				words = append(words, "origin="+route.Origin.Values()[a.Value])
			case *bgp.PathAttributeAsPath:
				words = append(words, bgp.AsPathString(a))
			case *bgp.PathAttributeMultiExitDisc:
				words = append(words, fmt.Sprint("med=", a.Value))
			case *bgp.PathAttributeLocalPref:
				words = append(words, fmt.Sprint("lp=", a.Value))
			case *bgp.PathAttributeCommunities:
				for _, c := range a.Value {
					words = append(words, fmt.Sprint(c>>16, ":", c&0xffff))
				}
			case *bgp.PathAttributeLargeCommunities:
				for _, c := range a.Values {
					words = append(words, c.String())
				}
			case *bgp.PathAttributeExtendedCommunities:
				for _, c := range a.Value {
					_, subtype := c.GetTypes()
					words = append(words, map[bool]string{true: "rt:", false: "soo:"}[subtype == bgp.EC_SUBTYPE_ROUTE_TARGET]+c.String())
				}
			}
		}
		for _, prefix := range u.NLRI {
			all[prefix.String()] = describe(routeOf(s.t, prefix.String()+" "+strings.Join(words, " ")))
		}
	}
	return all
}

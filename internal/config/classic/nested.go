package classic

// This file holds the blocks of "router bgp" that EOS and NX-OS have.

import (
	"net/netip"

	"github.com/lightyear-bgp/lightyear/internal/network"
)

// namesVRF reports whether a line is "vrf NAME", and not the global statement that defines one.
func namesVRF(l line) bool { return l.take("vrf") && l.word() != "" && l.done() }

// bgpVRF opens "vrf NAME" in "router bgp".
func (c *config) bgpVRF(l *line, global *process) {
	l.word()
	if l.no {
		global.doubt = first(global.doubt, c.notUnderstood(l))
		return
	}
	p := c.processFor(l.word(), global.as, l.pos)
	if p != global && p.global == nil {
		p.inheritFrom(global)
		p.id, p.cluster, p.active = netip.Addr{}, netip.Addr{}, activation{}
	}
	c.open(l, c.bgpMode(scope{process: p}))
}

// nestedSetting reads the settings of a process that only EOS or NX-OS has. It reports as bgpSetting does.
func (c *config) nestedSetting(l *line, s scope) (known, ok bool) {
	flag := network.Flag{On: !l.no, Pos: l.pos}
	switch {
	case c.Syntax == EOS:
		return c.eosSetting(l, s, flag)
	case l.take("client-to-client", "reflection"):
		s.table().noClientToClient = network.Flag{On: l.no, Pos: l.pos}
	case l.take("graceful-shutdown", "aware"):
		s.ignoresDrain = l.no
	case l.take("graceful-shutdown", "activate"):
		s.drain = flag
	case l.take("isolate"):
		if l.take("include-local"); !l.no {
			s.send = append(s.send, mayDrop(l.pos, "an isolated router withdraws its routes"))
		}
	default:
		return false, false
	}
	return true, l.done()
}

// neighborBlock reads NX-OS's "neighbor ADDRESS", which opens a block. A prefix stands for a listen range.
func (c *config) neighborBlock(l *line, p *process) {
	name := l.word()
	address, isAddress := parseAddress(name)
	listen, err := netip.ParsePrefix(name)
	if isAddress {
		name = address.String()
	} else if err == nil {
		name = listen.Masked().String()
	}
	n := p.peers[name]
	if l.no {
		p.remove(name)
		return
	}
	if n == nil {
		n = p.newPeer(name, l.pos).particular()
		n.address, n.listen, n.defined = address, listen.Masked(), true
	}
	c.open(l, c.peerMode(n, scope{process: p}, everyFamily))
	if !l.done() {
		c.peerOption(l, n, scope{process: p}, everyFamily)
	}
}

// peerFamily opens a family's block in a neighbor or a template, which activates it.
func (c *config) peerFamily(l *line, n *peer, p *process) {
	s, ok := readFamily(l, p)
	switch {
	case !ok || !l.done():
		n.set(option{setting: "unknown", where: everyFamily, on: true, doubt: c.notUnderstood(l)})
	case s.labeled:
		n.set(option{setting: "unknown", where: where(s.family), on: true, doubt: c.labeled(l)})
	case !s.other || s.vpn != 0:
		n.set(option{setting: "activate", where: s.where(), on: true, pos: l.pos})
	}
	c.hasVPNs = c.hasVPNs || s.vpn != 0
	c.open(l, c.peerMode(n, s, s.where()))
}

package classic

// This file reads the settings that FRR stores in a way of its own.

import (
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// frrSwitches holds the settings of a process that only FRR has.
type frrSwitches struct {
	// firstASLines holds each "bgp enforce-first-as", in order. A neighbor takes the value that holds when it is defined.
	firstASLines []network.Flag
	// longLived is "bgp long-lived-graceful-restart", and mergesPaths is "multipath-relax as-set".
	longLived, mergesPaths network.Flag
	noImportCheck          bool
	// rechecked is the last line that changed "bgp network import-check".
	rechecked source.Pos
}

// frrSetting reads such a setting, and reports whether the line is one.
func (c *config) frrSetting(l *line, p *process) bool {
	flag := network.Flag{On: !l.no, Pos: l.pos}
	switch {
	case c.Syntax != FRR:
		return false
	case l.take("bgp", "enforce-first-as"):
		p.firstASLines = append(p.firstASLines, flag)
	case l.take("bgp", "long-lived-graceful-restart"):
		p.longLived = flag
	case l.take("bgp", "bestpath", "as-path", "multipath-relax"):
		p.mergesPaths = network.Flag{On: !l.no && l.take("as-set"), Pos: l.pos}
	case l.take("bgp", "network", "import-check"):
		if p.noImportCheck != l.no {
			p.noImportCheck, p.rechecked = l.no, l.pos
		}
	default:
		return false
	}
	return true
}

// firstASFor returns what "bgp enforce-first-as" was when a neighbor or a group was defined.
func (p *process) firstASFor(n *peer) network.Flag {
	flag := p.firstAS
	for _, later := range p.firstASLines {
		if later.Pos.Compare(n.pos) < 0 {
			flag = later
		}
	}
	return flag
}

// checkFirstAS sets whether a neighbor's paths must start with its AS.
func (b familyBuilder) checkFirstAS(n *peer, s *network.Settings) {
	if b.Syntax != FRR {
		return
	}
	byDefault, own := b.p.firstASFor(n), b.get("enforce-first-as")
	group := b.p.groupOf(n)
	switch has := b.has(EnforcesFirstAS); {
	case own.pos.Known():
	case has == No:
		s.FirstAS = network.Flag{}
	case group != nil && b.p.firstASFor(group).On != byDefault.On:
		s.FirstAS = network.Flag{On: true, Pos: n.groupPos}
		s.FirstASUnsure = &rm.Doubt{Pos: b.p.firstASLines[0].Pos, Reason: `this comes between a peer group and its member, which may take either value`}
	case has == Unconfirmed && byDefault.On:
		s.FirstAS = byDefault
		s.FirstASUnsure = b.differs(byDefault.Pos.Or(b.p.pos), "a path from eBGP must start with the neighbor's AS")
	default:
		s.FirstAS = byDefault
	}
}

// unchangedAttributes are the words of "attribute-unchanged". Each is a flag of its own.
var unchangedAttributes = []string{"as-path", "next-hop", "med"}

// removalForms are the forms of "remove-private-AS". Each is a flag of its own too, and the first that is set wins.
var removalForms = []setting{"remove-private-as all replace-as", "remove-private-as all", "remove-private-as replace-as", "remove-private-as"}

// storeAsFRR stores the options that are several flags, and reports whether this is one.
// "no" clears only the flags that it names, and a member whose flag is cleared has its group's.
func (c *config) storeAsFRR(n *peer, o option) bool {
	put := func(name setting, on bool) {
		flag := o
		flag.setting = name
		if on {
			n.set(flag)
		} else {
			n.unset(flag)
		}
	}
	switch {
	case c.Syntax != FRR:
		return false
	case o.setting == "attribute-unchanged":
		for _, attribute := range unchangedAttributes {
			if named := len(o.flags) == 0 || o.has(attribute); named || o.on {
				put(o.setting+setting(" "+attribute), named && o.on)
			}
		}
	case o.setting == "remove-private-as":
		put(setting(strings.Join(slices.Concat([]string{string(o.setting)}, o.flags), " ")), o.on)
	case o.setting == "local-role" && !o.on:
		n.unset(o)
	default:
		return false
	}
	return true
}

// removal returns the form of "remove-private-AS" that counts.
func (b familyBuilder) removal() option {
	for _, form := range removalForms {
		if o := b.get(form); o.on {
			return o
		}
	}
	return option{}
}

// unchanged returns whether "attribute-unchanged" covers an attribute.
func (b familyBuilder) unchanged(attribute string) network.Flag {
	if b.Syntax == FRR {
		return b.get(setting("attribute-unchanged " + attribute)).flag()
	}
	o := b.get("attribute-unchanged")
	return network.Flag{On: o.on && (len(o.flags) == 0 || o.has(attribute)), Pos: o.pos}
}

// joinGroup forgets what a neighbor has said of its unicast families. As it joins a group, FRR gives it the group's.
func (c *config) joinGroup(n *peer) {
	if c.Syntax == FRR && n.group == "" && len(n.options) > 0 {
		n.options = slices.DeleteFunc(n.options, func(o option) bool { return o.setting == "activate" })
	}
}

var roleNames = map[string]network.Role{
	"provider": network.Provider, "customer": network.Customer, "peer": network.LateralPeer,
	"rs-server": network.RouteServer, "rs-client": network.RouteServerClient,
}

// otcCode is the type code of the attribute only-to-customer.
const otcCode = 35

// readFRROption reads the options whose words are FRR's own. It reports whether this is one, and whether it could be read.
func (c *config) readFRROption(l *line, o *option) (known, ok bool) {
	switch {
	case c.Syntax != FRR:
		return false, false
	case o.setting == "local-role":
		o.name = l.word()
		if l.take("strict-mode") {
			o.flags = []string{"strict-mode"}
		}
		return true, roleNames[o.name] != network.NoRole
	case o.setting == "send-community" && l.take("extended", "rpki"):
		o.setting = "announce"
		return true, true
	case o.setting == "allowas-in" && l.take("route-map"):
		o.name = l.word()
	}
	return false, false
}

// setRole gives a session its role (RFC 9234).
func (b familyBuilder) setRole(n *peer, s *network.Settings) {
	o := b.get("local-role")
	if !o.on {
		return
	}
	// FRR sets a group's role on one member after another, and stops at the first that is not yet an eBGP neighbor.
	stops := func(m *peer) bool {
		return m.group == n.group && m.pos.Compare(o.pos) < 0 && m.remote != nil && m.remote.pos.Compare(o.pos) > 0
	}
	if b.kind != network.EBGP || b.mayNotInherit(o) != nil && slices.ContainsFunc(b.p.neighbors, stops) {
		*s = *unknownSettings(s, b.unsupported(o.pos, "is refused by the router unless the neighbor is known to be an eBGP one by then"))
		return
	}
	s.Role = network.LocalRole{Role: roleNames[o.name], Strict: o.has("strict-mode"), Pos: o.pos}
}

// amendSource makes a statement that originates routes what FRR takes it for. It reports false if FRR refuses it.
func (c *config) amendSource(l *line, read *sourceLine, earlier []sourceLine) bool {
	if c.Syntax != FRR || l.no {
		return true
	}
	if read.has("summary-only") && read.has("suppress-map") {
		c.warn(l.pos, "FRR refuses summary-only together with suppress-map, so this line does nothing")
		return false
	}
	for _, other := range earlier {
		if read.protocol == "" || other.protocol != read.protocol {
			continue
		}
		// A second "redistribute" adds to the first.
		for word, value := range other.words {
			if !read.has(word) {
				read.words[word] = value
			}
		}
	}
	return true
}

// keptBack reports whether a network statement originates nothing. FRR forgets "backdoor" when it goes through its networks again.
func (b originBuilder) keptBack(s sourceLine) bool {
	return s.has("backdoor") && (!b.p.rechecked.Known() || b.p.rechecked.Compare(s.pos) < 0)
}

// survivesMap says whether an aggregate is sure to get past its own route-map, or sure not to.
// One that does not may still suppress routes in some releases, and suppresses none in others.
func (b originBuilder) survivesMap(s sourceLine) Answer {
	if b.Syntax != FRR || !s.has("route-map") {
		return Yes
	}
	m := b.maps[s.words["route-map"]]
	if m == nil || m.doubt != nil {
		return Unconfirmed
	}
	denies := true
	for _, cl := range m.sorted() {
		if cl.doubt != nil || cl.call != "" || cl.jump.pos.Known() || !cl.permit && !denies {
			return Unconfirmed
		}
		if len(cl.matches) == 0 && cl.permit && !slices.ContainsFunc(m.sorted(), func(o *clause) bool { return !o.permit && o.seq < cl.seq }) {
			return Yes
		}
		denies = denies && !cl.permit
	}
	if denies && b.Releases.Newer {
		return No
	}
	return Unconfirmed
}

// unoptimized reads "route-map NAME optimization", and reports whether the line is that.
func (c *config) unoptimized(l line, name string) bool {
	if c.Syntax != FRR || !l.take("optimization") || !l.done() {
		return false
	}
	if c.withoutIndex == nil {
		c.withoutIndex = map[string]network.Flag{}
	}
	c.withoutIndex[name] = network.Flag{On: l.no, Pos: l.pos}
	return true
}

// withoutOptimization allows for the releases that look a route up in a map's index even after that has been turned off and emptied.
func (c *config) withoutOptimization(p *rm.Policy) *rm.Policy {
	off := c.withoutIndex[p.Name]
	if !off.On || c.has(runsUnoptimized) == Yes {
		return p
	}
	d := &rm.Doubt{Pos: off.Pos, Reason: "without its optimization, a route-map skips clauses or denies every route in some releases"}
	return &rm.Policy{Name: p.Name, Pos: p.Pos, Terms: rm.Inline(append([]rm.Stmt{rm.Anything(d)}, rm.Through(p)...)...).Terms}
}

// relativePreference returns what "set local-preference +N" first makes of a route that has no preference of its own.
func (c *config) relativePreference(pos source.Pos, fromZero []rm.Stmt) []rm.Stmt {
	d := &rm.Doubt{Pos: pos, Reason: "this release adds to the default local preference where a route has 0"}
	fromDefault := []rm.Stmt{rm.When(rm.Is(route.LocalPref, 0), rm.Scramble(d, route.AttrsOf(route.LocalPref))...)}
	whether := c.differs(pos, "a route from eBGP starts from the default local preference, or from 0")
	return c.has(addsToDefaultPreference).block(whether, fromDefault, fromZero)
}

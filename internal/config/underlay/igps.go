package underlay

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// process is one OSPF or IS-IS process, as it is read.
type process struct {
	*reader
	*network.IGP
	own      *block // its statements for the VRF
	tag      string // its name or number, if it has one
	families []route.Family
}

func (r *reader) igps() {
	merged := map[string]*block{}
	var headers []*block
	for b := range r.root.each("router *", "ipv6 router *") {
		if key := strings.Join(b.words, " "); merged[key] == nil && !b.no {
			merged[key], headers = b, append(headers, b)
		} else if !b.no {
			merged[key].inside = append(merged[key].inside, b.inside...)
		}
	}
	for _, b := range headers {
		kind, own := b.value("router"), r.scope(b)
		p := &process{reader: r, IGP: &network.IGP{Pos: b.pos}, own: own, tag: strings.TrimSuffix(b.value(kind), "vrf")}
		switch {
		case own == nil || own.get("shutdown") != nil:
			continue
		case kind == "ospf" && b.is("router"):
			p.ospf(route.IPv4)
		case among(kind, "ospf|ospf6|ospfv3"):
			p.ospf(route.IPv6)
		case kind == "isis":
			p.isis()
		case among(kind, "eigrp|rip|ripng|babel|openfabric|lisp|odr"):
			r.Unknown = cmp.Or(r.Unknown, b.doubt("starts a protocol that is not simulated"))
			continue
		default:
			continue
		}
		p.readRest()
		r.IGPs = append(r.IGPs, p.IGP)
	}
}

// attach adds each address of a port. One that has none to join it to a neighbor leaves the whole process in doubt.
func (p *process) attach(on port, f route.Family, a network.Attachment) {
	found := false
	for _, address := range on.Addresses {
		if route.FamilyOf(address.Addr()) == f && (f == route.IPv4 || !address.Addr().IsLinkLocalUnicast()) {
			found = found || !address.IsSingleIP()
			a.Address = address
			p.Attachments = append(p.Attachments, a)
		}
	}
	if !found && !a.Passive && !isLoopback(on.Name) {
		p.unknown(&rm.Doubt{Pos: a.Pos, Reason: "the file gives " + on.Name + " no subnet, so its neighbor in the IGP is not known"})
	}
}

func (p *process) unknown(d *rm.Doubt) { p.Unknown = cmp.Or(p.Unknown, d) }

// naming returns the last of some statements that ends in a port's name.
func naming(b *block, on port, pattern string) (found *block) {
	for c := range b.each(pattern + " *") {
		if rest, _ := c.after(pattern); sameInterface(nameIn(rest), on.Name) {
			found = c
		}
	}
	return found
}

// passive reads the process's "passive-interface" statements.
func (p *process) passive(on port) bool {
	own := p.own.unfolded()
	if b := naming(own, on, "passive-interface"); b != nil {
		return !b.no
	}
	return own.get("passive-interface default") != nil
}

func (p *process) ospf(f route.Family) {
	p.Protocol, p.Distance, p.ExternalDistance, p.families = route.ByOSPF, 110, 110, []route.Family{f}
	p.OwnsSubnets = p.ownsSubnets && f == route.IPv4
	p.InternalOnly = p.internalOnly && !p.takesExternals()
	for _, on := range p.ports {
		if p.nested {
			for area := range p.own.each("area *") {
				if own := naming(area, on, "interface"); own != nil {
					p.attachOSPF(on, f, own, area.words[1], joined(p.own, area, own))
				}
			}
			continue
		}
		settings := ospfSettings(on, f)
		if b := cmp.Or(settings.get("area"), naming(p.own, on, "interface")); b != nil && b.value("area") != "" && cmp.Or(b.value("process"), p.tag) == p.tag {
			p.attachOSPF(on, f, b, b.value("area"), settings)
		} else if b, address := p.covering(on); b != nil && f == route.IPv4 {
			on.Addresses = address
			p.attachOSPF(on, f, b, b.value("area"), settings)
		}
	}
	if p.own.get("network * area") != nil && !p.device.AllAddresses && len(p.Attachments) == 0 {
		p.unknown(p.own.get("network").doubt("covers no address that the file shows"))
	}
}

// takesExternals reports whether BGP asks for OSPF's external routes.
func (p *process) takesExternals() bool {
	for bgp := range p.root.each("router bgp") {
		for b := range p.scope(bgp).unfolded().each("redistribute ospf") {
			if b.has("external|nssa-external") {
				return true
			}
		}
	}
	return false
}

// ospfSettings returns a port's OSPF statements for one family, from the word that matters on. The process's name is left at the end.
func ospfSettings(on port, f route.Family) *block {
	patterns := []string{"ip router ospf", "ip ospf"}
	if f == route.IPv6 {
		patterns = []string{"ipv6 router ospfv3", "ipv6 ospf|ospf6", "ospfv3"}
	}
	settings := &block{}
	for b := range on.each(patterns...) {
		at := slices.IndexFunc(b.words, func(word string) bool {
			return among(word, "area|cost|network|passive|passive-interface|shutdown|disabled")
		})
		if at < 0 || f == route.IPv6 && b.has("ipv4") {
			continue
		}
		c := &block{pos: b.pos, no: b.no, words: slices.Clone(b.words[at:])}
		if tag := b.value("ospf|ospf6|ospfv3"); tag != b.words[at] && tag != "ipv6" {
			c.words = append(c.words, "process", tag)
		}
		settings.inside = append(settings.inside, c)
	}
	return settings
}

// covering returns the narrowest "network" statement that holds an address of the port, and the addresses that it holds.
func (p *process) covering(on port) (best *block, addresses []netip.Prefix) {
	narrowest := -1
	for b := range p.own.each("network") {
		words := slices.Clone(b.words[1:])
		if len(words) > 1 && !strings.HasPrefix(words[1], "255.") || len(words) > 1 && words[1] == "255.255.255.255" && words[0] == "0.0.0.0" {
			if wildcard, err := netip.ParseAddr(words[1]); err == nil && wildcard.Is4() {
				w := wildcard.As4()
				words[1] = netip.AddrFrom4([4]byte{^w[0], ^w[1], ^w[2], ^w[3]}).String()
			}
		}
		block, _ := cutPrefix(words)
		held := slices.DeleteFunc(slices.Clone(on.Addresses), func(a netip.Prefix) bool { return !block.Contains(a.Addr()) })
		if len(held) > 0 && !b.no && block.Bits() > narrowest {
			best, addresses, narrowest = b, held, block.Bits()
		}
	}
	return best, addresses
}

func (p *process) attachOSPF(on port, f route.Family, by *block, area string, settings *block) {
	if settings.get("shutdown", "disabled") != nil {
		return
	}
	a := network.Attachment{Pos: by.pos, Area: network.OSPFArea(area), Passive: settings.setting(p.passive(on), "passive|passive-interface")}
	a.Passive = a.Passive && !settings.get("passive").has("disable") || isLoopback(on.Name)
	a.AsHost = isLoopback(on.Name) && (p.nested || settings.get("network point-to-point") == nil)
	var given bool
	if a.Cost, given = settings.get("cost").number("cost"); !given {
		a.Cost, a.Unsure = p.costByBandwidth(on, by)
	}
	a.StubCost = a.Cost
	p.attach(on, f, a)
}

// speeds gives the bandwidth that an interface's name stands for, in Mbit/s.
var speeds = []struct {
	name  string
	speed uint32
}{
	{"fastethernet", 100}, {"gigabitethernet", 1000}, {"tengig", 10_000}, {"twentyfivegig", 25_000},
	{"fortygig", 40_000}, {"hundredgig", 100_000}, {"fourhundredgig", 400_000},
}

func (p *process) costByBandwidth(on port, by *block) (uint32, *rm.Doubt) {
	reference := uint64(p.reference)
	if b := p.own.unfolded().get("auto-cost reference-bandwidth"); b != nil {
		n, _ := b.number("reference-bandwidth")
		if reference = uint64(n); b.has("Gbps|gbps") {
			reference *= 1000
		}
	}
	switch {
	case isLoopback(on.Name):
		return p.ospfLoopback, nil
	case reference == 0:
		return flatCost, nil
	}
	cost := func(kbits uint64) uint32 { return uint32(min(max(reference*1000/max(kbits, 1), 1), 65535)) }
	if n, ok := on.get("bandwidth").number("bandwidth"); ok && p.kernelSpeeds {
		return cost(1000 * uint64(n)), nil
	} else if ok {
		return cost(uint64(n)), nil
	}
	if n, ok := on.get("speed").number("speed"); ok {
		return cost(1000 * uint64(n)), nil
	}
	for _, kind := range speeds {
		if !p.kernelSpeeds && strings.HasPrefix(strings.ToLower(on.Name), kind.name) {
			return cost(1000 * uint64(kind.speed)), nil
		}
	}
	return cost(10_000_000), &rm.Doubt{Pos: by.pos, Reason: "the OSPF cost of " + on.Name + " depends on its speed, which is taken as 10 Gbit/s"}
}

// levels reads the levels that a statement names. Level 1 is the lower bit.
func levels(b *block) int {
	switch {
	case b.has("level-1"):
		return 1
	case b.has("level-2|level-2-only"):
		return 2
	}
	return 3
}

func (p *process) isis() {
	p.Protocol, p.Distance, p.ExternalDistance, p.families = route.ByISIS, 115, 115, route.Families[:]
	areas := [...]string{1: network.ISISArea(p.own.get("net").value("net")), 2: network.Backbone}
	for _, on := range p.ports {
		for _, f := range p.families {
			by, settings, cost := p.isisSettings(on, f)
			if by == nil {
				continue
			}
			for level := 1; level <= 2; level++ {
				if levels(p.own.get("is-type"))&levels(settings.get("circuit-type"))&level == 0 {
					continue
				}
				a := network.Attachment{Pos: by.pos, Area: areas[level], Cost: cost, Passive: isLoopback(on.Name) || settings.setting(p.passive(on), "passive|passive-interface")}
				for b := range settings.each("metric *") {
					if n, ok := b.number("metric"); ok && !b.no && levels(b)&level != 0 && (b.value("level") == "" || b.value("level") == string(rune('0'+level))) {
						a.Cost = n
					}
				}
				a.StubCost = a.Cost
				p.attach(on, f, a)
			}
		}
	}
}

// isisSettings returns the statement that puts a port in the process, if any, its other statements, and its default metric.
func (p *process) isisSettings(on port, f route.Family) (by, settings *block, cost uint32) {
	if cost = p.isisCost; isLoopback(on.Name) {
		cost = p.isisLoopback
	}
	family := "address-family " + f.String()
	if p.nested {
		own := naming(p.own, on, "interface")
		if own.get("shutdown") != nil {
			return nil, nil, 0
		}
		if own.get("passive") != nil {
			cost = 0
		}
		defaults := &block{inside: slices.Collect(p.own.get(family).each("metric"))}
		if cost == 0 {
			defaults = nil
		}
		return own.get(family), joined(defaults, own, own.get(family)), cost
	}
	settings = &block{inside: slices.Collect(p.own.each("metric"))}
	for b := range on.each("isis *") {
		words, ok := b.after("isis ipv6")
		if !ok {
			words = b.words[1:]
		}
		if !ok || f == route.IPv6 {
			settings.inside = append(settings.inside, &block{pos: b.pos, words: words, no: b.no})
		}
	}
	by = on.get([...]string{"ip", "ipv6"}[f] + " router isis")
	if enabled := on.get("isis enable"); enabled != nil && p.own.get(family) != nil {
		by = enabled
	}
	if by != nil && by.value("isis|enable") != p.tag && by.value("enable") != p.tag {
		by = nil
	}
	if passive := naming(p.own, on, "passive-interface"); passive != nil && !passive.no {
		return passive, nil, 0
	}
	return by, settings, cost
}

// readRest reads what is injected into the process, and what else bears on its routes.
func (p *process) readRest() {
	own := p.own.unfolded()
	for b := range own.each("redistribute *", "default-information originate") {
		if !b.no {
			p.inject(b)
		}
	}
	var walk func(*block)
	walk = func(parent *block) {
		for _, b := range parent.inside {
			switch {
			case b.no, b.has("on-startup"):
			case b.is("area") && b.has("stub|nssa|range|virtual-link|sham-link|filter-list|import-list|export-list|filter"),
				b.is("stub|nssa|range|virtual-link|summary-address|summary-prefix|distribute-list|distance|max-metric|set-overload-bit|table-map"),
				b.is("prefix-suppression|advertise|propagate|apply-group|route-policy|reference-bandwidth|multi-area-interface") && !b.is("advertise link|application"):
				p.unknown(b.doubt("changes the IGP's routes in a way that is not simulated"))
			default:
				walk(b)
			}
		}
	}
	walk(p.own)
}

func (p *process) inject(b *block) {
	in := network.Injection{Pos: b.pos, Adds: p.Protocol == route.ByISIS || b.value("metric-type") == "1"}
	if p.Protocol == route.ByOSPF {
		in.Metric = 20
	}
	isDefault := b.is("default-information")
	switch {
	case isDefault:
		in.Metric, in.Always = min(in.Metric, 1), b.has("always") || p.Protocol == route.ByISIS && !p.kernelSpeeds
		if !in.Always {
			p.Open = cmp.Or(p.Open, b.doubt("may pass on a default route of BGP's, which is not simulated"))
		}
	case b.has("connected|direct"):
		in.Protocol = route.ByConnected
	case b.has("static"):
		in.Protocol = route.ByStatic
	default:
		p.Open = cmp.Or(p.Open, b.doubt("puts routes into the IGP that are not simulated"))
		return
	}
	if n, ok := b.number("metric"); ok {
		in.Metric = n
	} else if n, ok := p.own.unfolded().get("default-metric").number("default-metric"); ok {
		in.Metric = n
	}
	if name := b.value("route-map|route-policy"); name != "" {
		if in.Policy = p.device.Policies[name].Policy; in.Policy == nil || isDefault {
			in.Policy, in.Unsure = nil, b.doubt("depends on a policy that is not simulated, and is taken to let every route in")
		}
	}
	for _, f := range p.families {
		if in.Family = f; isDefault {
			in.Prefix = f.Default()
		}
		if !b.has([...]string{"ipv6", "ipv4"}[f]) {
			p.Injections = append(p.Injections, in)
		}
	}
}

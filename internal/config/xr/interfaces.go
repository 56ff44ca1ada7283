package xr

import (
	"cmp"
	"strings"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// interfaceTypes holds the names that can be abbreviated. The first to fit is taken.
var interfaceTypes = strings.Fields(`Loopback GigabitEthernet TenGigE TwentyFiveGigE FortyGigE FiftyGigE HundredGigE TwoHundredGigE FourHundredGigE
	EightHundredGigE Bundle-Ether Bundle-POS BVI MgmtEth Null POS Serial PW-Ether tunnel-te tunnel-ip`)

// interfaceName spells a name as the router prints it.
func interfaceName(name string) string {
	digit := strings.IndexAny(name, "0123456789")
	if digit <= 0 || isPattern(name) {
		return name
	}
	short := map[string]string{"be": "Bundle-Ether", "tf": "TwentyFiveGigE", "fh": "FourHundredGigE", "th": "TwoHundredGigE"}
	kind := cmp.Or(short[strings.ToLower(name[:digit])], name[:digit])
	for _, full := range interfaceTypes {
		if abbreviates(kind, full) {
			return full + name[digit:]
		}
	}
	return name
}

// addresses is the interfaces of each VRF.
type addresses struct {
	byVRF map[string][]network.Interface
	// unlisted is the reason that there may be more, if any.
	unlisted *rm.Doubt
}

func (c *config) lowerInterfaces() addresses {
	all := addresses{byVRF: map[string][]network.Interface{}}
	some := false
	for n := range c.top.each("interface") {
		vrf, shutdown := n.get("vrf").words(), n.get("shutdown")
		f := network.Interface{Name: n.name, VRF: cmp.Or(vrf.next(), network.DefaultVRF), Shutdown: flag(shutdown)}
		for line := range n.children() {
			if !strings.HasSuffix(line.phrase, " address") {
				continue
			}
			w := line.words()
			switch p, ok := w.prefix(); {
			case ok && !w.take("eui-64"):
				f.Addresses, some = append(f.Addresses, p), true
			case len(w) == 2 && abbreviates(w[1], "link-local"):
				if a, ok := w.address(); ok {
					f.Addresses = append(f.Addresses, route.Host(a))
				}
			default:
				all.unlisted = &rm.Doubt{Pos: line.pos, Reason: "this address is not known until the router runs"}
			}
		}
		c.device.Interfaces, all.byVRF[f.VRF] = append(c.device.Interfaces, f), append(all.byVRF[f.VRF], f)
	}
	if !some {
		all.unlisted = &rm.Doubt{Pos: c.device.File.At(1), Reason: "this file shows no interface addresses"}
	}
	all.unlisted = cmp.Or(all.unlisted, c.broken)
	c.device.AllAddresses = all.unlisted == nil
	return all
}

func flag(n *node) network.Flag { return network.Flag{On: n.on(), Pos: n.at()} }

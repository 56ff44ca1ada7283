package network_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func TestAnUncertainPairingLeavesAnExternalNeighbor(t *testing.T) {
	const (
		toCustomer = " neighbor 192.168.0.2 remote-as 65010\n"
		listens    = " neighbor G peer-group\n neighbor G remote-as 65010\n bgp listen range 192.168.0.0/24 peer-group G\n"
		ownLink    = "interface eth0\n ip address 192.168.0.1/30\n"
		theirLink  = " ip address 192.168.0.2/30\n"
		bgp        = "router bgp 64500\n"
		pair       = "-- pe1.conf --\nfrr defaults datacenter\n" + ownLink + bgp + toCustomer +
			"-- ce.conf --\nfrr defaults datacenter\ninterface eth0\n" + theirLink + "router bgp 65010\n neighbor 192.168.0.1 remote-as 64500\n"
		third = "-- pe2.conf --\nfrr defaults datacenter\n"
	)
	shut := fixture.Edit(t, pair, theirLink, theirLink+" shutdown\n")
	for name, c := range map[string]struct{ configs, senders string }{
		"only two routers":                       {pair, "ce"},
		"a third names the same address":         {pair + third + bgp + toCustomer, "192.168.0.2"},
		"but is in another AS":                   {pair + third + "router bgp 64499\n" + toCustomer, "ce"},
		"but the customer has a statement spare": {pair + " neighbor 10.9.9.9 remote-as 64500\n" + third + bgp + toCustomer, "ce"},
		"while the first only listens":           {fixture.Edit(t, pair, toCustomer, listens) + third + bgp + toCustomer, "192.168.0.0/24"},
		"a third listens at the same address":    {pair + third + ownLink + bgp + listens, "192.168.0.2"},
		"a third listens elsewhere":              {pair + third + bgp + listens, "ce"},
		"the far address is shut down":           {shut, "192.168.0.2 ce"},
		"but has moved to another interface":     {fixture.Edit(t, shut, " shutdown\n", " shutdown\ninterface eth1\n"+theirLink), "ce"},
		"and the near one is too":                {fixture.Edit(t, shut, ownLink, ownLink+" shutdown\n"), "ce"},
	} {
		var senders []string
		for _, e := range fixture.Load(t, fixture.Folder(t, c.configs)).Router("pe1").In {
			senders = append(senders, e.From())
		}
		slices.Sort(senders)
		if got := strings.Join(senders, " "); got != c.senders {
			t.Errorf("%s: pe1 hears from %q, want %q", name, got, c.senders)
		}
	}
}

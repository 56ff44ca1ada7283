package gobgp

import (
	"fmt"

	"github.com/osrg/gobgp/v3/pkg/config/oc"

	"github.com/lightyear-bgp/lightyear/internal/network"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

func (r *reader) safeguards(p *peer) *network.Safeguards {
	made := &network.Safeguards{
		Authenticated: network.Flag{On: p.Config.AuthPassword != "", Pos: r.pos(&p.Config.AuthPassword)},
		TTLSecurity:   r.flag(&p.TtlSecurity.Config.Enabled),
	}
	add := func(on bool, at field, name, value string) {
		if on {
			made.AddOption(r.pos(at).Or(p.out.Pos), name, value)
		}
	}
	ttl, multihop, transport := &p.TtlSecurity.Config, &p.EbgpMultihop.Config, &p.Transport.Config
	add(made.Authenticated.On, &p.Config.AuthPassword, "auth-password", p.Config.AuthPassword)
	add(ttl.Enabled, &ttl.Enabled, "ttl-security", fmt.Sprint(ttl.TtlMin))
	add(multihop.Enabled, &multihop.Enabled, "ebgp-multihop", fmt.Sprint(multihop.MultihopTtl))
	add(transport.PassiveMode, &transport.PassiveMode, "passive-mode", "")
	add(transport.RemotePort != 0, &transport.RemotePort, "remote-port", fmt.Sprint(transport.RemotePort))
	add(transport.Ttl != 0, &transport.Ttl, "ttl", fmt.Sprint(transport.Ttl))
	add(p.AddPaths.Config.Receive, &p.AddPaths.Config.Receive, "add-paths receive", "")
	for i := range p.AfiSafis {
		entry := &p.AfiSafis[i]
		name, limit := string(entry.Config.AfiSafiName), &entry.PrefixLimit.Config
		add(limit.MaxPrefixes > 0, &limit.MaxPrefixes, name+" prefix-limit", fmt.Sprint(limit.MaxPrefixes))
		add(entry.AddPaths.Config.Receive, &entry.AddPaths.Config.Receive, name+" add-paths receive", "")
		for _, f := range route.Families {
			if entry.Config.AfiSafiName == unicastNames[f] {
				made.Families[f].Limit = network.PrefixLimit{Pos: r.pos(&limit.MaxPrefixes), Max: limit.MaxPrefixes}
			}
		}
	}
	policies := &r.config.Global.ApplyPolicy.Config
	if p.served() {
		policies = &p.ApplyPolicy.Config
	}
	attached := func(names *[]string, otherwise oc.DefaultPolicyType) network.Flag {
		return network.Flag{On: len(*names) > 0 || otherwise == oc.DEFAULT_POLICY_TYPE_REJECT_ROUTE, Pos: r.pos(names)}
	}
	for _, f := range route.Families {
		made.Families[f].PolicyIn = attached(&policies.ImportPolicyList, policies.DefaultImportPolicy)
		made.Families[f].PolicyOut = attached(&policies.ExportPolicyList, policies.DefaultExportPolicy)
	}
	return made
}

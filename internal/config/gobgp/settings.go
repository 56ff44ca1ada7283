package gobgp

import (
	"cmp"
	"slices"

	"github.com/osrg/gobgp/v3/pkg/config/oc"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// session is one reading of a neighbor's settings.
type session struct {
	*peer
	// mixed says that the daemon has route server clients and other neighbors, whose tables are apart.
	mixed bool
	// internal takes a neighbor without a peer-as to be in our AS, and bare leaves out what a group says of paths.
	internal, bare bool
}

func (r *reader) readings(s session) *network.Settings {
	settings := r.settings(s)
	last := settings
	or := func(d *rm.Doubt, other session) {
		last.Or = &network.Reading{Doubt: d, Settings: r.settings(other)}
		last = last.Or.Settings
	}
	options := &s.AsPathOptions.Config
	for _, f := range []field{&s.Config.RemovePrivateAs, &options.AllowOwnAs, &options.ReplacePeerAs} {
		if r.inherited[f] {
			or(r.doubt(f, release+" may lose this setting of a peer group"), session{peer: s.peer, mixed: s.mixed, bare: true})
			break
		}
	}
	if s.out.AS == 0 {
		or(&rm.Doubt{Pos: s.out.Pos, Reason: "the neighbor has no peer-as, so it may be in our AS"}, session{peer: s.peer, mixed: s.mixed, internal: true})
	}
	return settings
}

// families returns the names of those that the neighbor carries, each with its entry, if it has one.
func (r *reader) families(p *peer) map[oc.AfiSafiType]*oc.AfiSafiConfig {
	all := map[oc.AfiSafiType]*oc.AfiSafiConfig{}
	for i := range p.AfiSafis {
		c := &p.AfiSafis[i].Config
		if all[c.AfiSafiName] = c; c.AfiSafiName.Validate() != nil {
			p.stray = r.unsupported(r.pos(&c.AfiSafiName).Or(p.out.Pos), "this family is not known to "+release)
		}
	}
	for _, f := range route.Families {
		if len(p.AfiSafis) == 0 && (p.out.Interface != "" || route.FamilyOf(p.subject().block.Addr()) == f) {
			all[unicastNames[f]] = &oc.AfiSafiConfig{}
		}
	}
	return all
}

var labelledNames = [...]oc.AfiSafiType{route.IPv4: oc.AFI_SAFI_TYPE_IPV4_LABELLED_UNICAST, route.IPv6: oc.AFI_SAFI_TYPE_IPV6_LABELLED_UNICAST}

func (r *reader) settings(s session) *network.Settings {
	out := &network.Settings{Kind: s.router.KindOf(s.out.AS), Shutdown: r.flag(&s.Config.AdminDown)}
	own := s.router.PublicAS()
	if s.internal {
		out.Kind = network.IBGP
	}
	if out.Kind != network.EBGP {
		own = s.router.AS
	}
	if local := route.ASN(s.Config.LocalAs); local != 0 && local != own {
		if own = local; out.Kind != network.EBGP || local == s.out.AS {
			s.stray = r.unsupported(r.pos(&s.Config.LocalAs), "a local AS is modelled on external sessions only")
		}
		out.LocalAS = network.LocalAS{AS: local, Pos: r.pos(&s.Config.LocalAs), NoPrepend: true, Replace: true}
	}
	families := r.families(s.peer)
	out.SenderLoops = r.senderLoops(s)
	in, export := r.importFilters(s, own), r.exportFilters(s, out.Kind, own)
	for _, f := range route.Families {
		entry, unknown := families[unicastNames[f]], cmp.Or(s.stray, r.broken)
		if labelled := families[labelledNames[f]]; labelled != nil && entry == nil {
			unknown = r.unsupported(r.pos(&labelled.AfiSafiName), "labelled routes are not modelled")
		}
		family := &out.Families[f]
		*family = network.Family{
			Active: network.Flag{On: entry != nil, Pos: r.pos(&s.AfiSafis)}, In: in, Out: export, Client: r.flag(&s.RouteReflector.Config.RouteReflectorClient),
			Loops:    network.Loops{Pos: r.pos(&s.AsPathOptions.Config.AllowOwnAs), Allowed: s.allowedLoops(), Unchecked: s.ownLoopCheck()},
			Unmarked: rm.True, KeepLocalPref: true, KeepEmptyPath: true,
			KeepMED: r.flag(&s.RouteServer.Config.RouteServerClient), KeepNextHop: r.flag(&s.RouteServer.Config.RouteServerClient),
			// Our AS is prepended among the filters, before the policy.
			Transparent: network.Flag{On: true, Pos: r.pos(&s.RouteServer.Config.RouteServerClient)},
			NextHopSelf: network.Flag{On: out.Kind != network.IBGP && !s.served()},
		}
		family.In.Unknown, family.Out.Unknown = unknown, unknown
		if entry != nil && r.has(&entry.Enabled) && !entry.Enabled {
			off := []rm.Stmt{rm.MayReject(r.doubt(&entry.Enabled, release+" carries a family that is listed, even if it is not enabled"))}
			family.In.After, family.Out.After = lower.Inline(rm.Through(in.After), off), lower.Inline(rm.Through(export.After), off)
		}
	}
	for v, name := range vpnNames {
		if entry := families[name]; entry != nil {
			out.VPN[v] = r.vpnSession(s.peer, entry)
		}
	}
	return out
}

func (s session) allowedLoops() int {
	if s.bare {
		return 0
	}
	return int(s.AsPathOptions.Config.AllowOwnAs)
}

// ownLoopCheck reports whether the device has several AS numbers, of which GoBGP looks for only one.
func (s session) ownLoopCheck() bool { return s.Config.LocalAs != 0 || s.router.Confederation != 0 }

func (s session) overrides() bool { return s.AsPathOptions.Config.ReplacePeerAs && !s.bare }

func (r *reader) senderLoops(s session) network.SenderLoops {
	loops := network.SenderLoops{Anywhere: s.served() || !s.overrides()}
	several := s.AddPaths.Config.SendMax > 0 || slices.ContainsFunc(s.AfiSafis, func(f oc.AfiSafi) bool { return f.AddPaths.Config.SendMax > 0 })
	if local := &s.AsPathOptions.Config.AllowAsPathLoopLocal; *local {
		loops.Unsure = r.doubt(local, "the daemon's own routes are sent even so")
	} else if s.served() && (several || s.RouteServer.Config.SecondaryRoute) {
		loops.Unsure = &rm.Doubt{Pos: s.out.Pos, Reason: "with add-paths or secondary-route, a client may be sent a path that holds its AS"}
	}
	return loops
}

// GoBGP has no tags, so that attribute says which routes are in the route server's table.
var (
	markServed = rm.Why{}.Do(rm.SetNumber{Attr: route.Tag, Value: 1})
	isServed   = rm.Is(route.Tag, 1)
)

func (r *reader) importFilters(s session, own route.ASN) (in network.Filters) {
	var before []rm.Stmt
	if s.ownLoopCheck() {
		holds := func(as route.ASN) rm.Cond {
			return rm.PathCount{Of: route.HopsOf(as.Hop(), as.Member()), Lo: s.allowedLoops() + 1, Hi: rm.Unbounded}
		}
		d := &rm.Doubt{Pos: s.out.Pos, Reason: release + " looks for the global AS in received paths, and other releases may look for the session's"}
		looped := rm.Either{Doubt: d, A: holds(s.router.AS), B: holds(own)}
		before = []rm.Stmt{rm.When(looped, rm.Why{Rule: "loop detection: the path holds our own AS"}.Reject())}
	}
	if in.Lists = lower.Inline(before, s.vrf.enter()); !s.served() || !r.firstEdition.Known() {
		in.Map = r.overwritten(r.lower(s.imports, use{vpn: s.vrf != nil, sessionless: s.served()}, s.subject()), r.exposed[s.peer].in)
	}
	if s.served() && s.mixed {
		in.After = rm.Inline(markServed...)
	}
	return in
}

func (r *reader) exportFilters(s session, kind network.Kind, own route.ASN) (out network.Filters) {
	var before []rm.Stmt
	apart := rm.Why{Rule: "route server clients have a table of their own"}.Reject()
	switch {
	case s.served():
		before = []rm.Stmt{rm.When(rm.Any{fromLocal, rm.All{rm.Const(s.mixed), rm.Not{Cond: isServed}}}, apart)}
	case s.mixed:
		before = []rm.Stmt{rm.When(isServed, apart)}
	}
	if off := &r.config.Global.RouteSelectionOptions.Config.DisableBestPathSelection; *off {
		before = append(before, rm.MayReject(r.doubt(off, "without best path selection, routes may not be sent")))
	}
	var rewrite []rm.Stmt
	if s.served() && r.firstEdition.Known() {
		rewrite = rm.Through(r.lower(s.imports, use{sessionless: true}, subject{}))
	}
	if kind != network.IBGP {
		rewrite = append(rewrite, r.rewrite(s, kind, own)...)
	}
	if kind == network.EBGP {
		// A local preference is taken from any neighbor, and passed on to route server clients.
		unsent := rm.Any{rm.Const(!s.served()), rm.Is(route.LocalPrefState, route.LocalPrefDefaulted)}
		why := rm.Why{Rule: "local preference is not sent to eBGP neighbors"}
		out.After = rm.Inline(rm.When(unsent, why.Do(rm.SetLocalPref(route.DefaultLocalPref, route.LocalPrefAbsent)...)...))
	}
	if kind == network.MemberEBGP && !s.served() {
		d := &rm.Doubt{Pos: s.out.Pos, Reason: release + " sends no local preference to another member AS, and other releases may"}
		lost := rm.All{rm.Not{Cond: rm.Is(route.LocalPref, route.DefaultLocalPref)}, rm.Unknown{Doubt: d}}
		out.After = rm.Inline(rm.When(lost, rm.Why{}.Do(rm.SetLocalPref(route.DefaultLocalPref, route.LocalPrefAbsent)...)...))
	}
	stale := &rm.Doubt{Pos: s.out.Pos, Reason: "a route with llgr-stale is sent only to a neighbor that has long-lived graceful restart"}
	out.After = lower.Inline(rm.Through(out.After), []rm.Stmt{rm.When(rm.Has(route.Communities, route.LLGRStale), rm.MayReject(stale))})
	u := use{export: true, rewritten: kind != network.IBGP && !s.served(), member: kind == network.MemberEBGP}
	out.Lists, out.Map = lower.Inline(before, s.vrf.leave()), lower.Inline(rewrite, rm.Through(r.overwritten(r.lower(s.exports, u, s.subject()), r.exposed[s.peer].out)), rm.Through(r.stored))
	return out
}

// rewrite returns what GoBGP does to a route for an external neighbor, before the export policy sees it.
func (r *reader) rewrite(s session, kind network.Kind, own route.ASN) (body []rm.Stmt) {
	if option := &s.AsPathOptions.Config.ReplacePeerAs; s.overrides() && (s.out.AS == 0 || kind != network.EBGP) {
		body = rm.Scramble(r.doubt(option, "it is not known which AS is replaced here"), route.AttrsOf(route.ASPath))
	} else if s.overrides() {
		body = rm.Why{Pos: r.pos(option), Rule: "the neighbor's AS is replaced by ours"}.Do(rm.ReplaceHops{Each: route.HopsOf(s.out.AS.Hop()), With: route.PathOf(own)})
	}
	if s.served() {
		return body
	}
	switch option := &s.Config.RemovePrivateAs; {
	case *option == "" || s.bare:
	case option.Validate() != nil:
		body = append(body, rm.Scramble(r.unsupported(r.pos(option), "remove-private-as is not all or replace"), route.AttrsOf(route.ASPath))...)
	case kind != network.EBGP:
		body = append(body, rm.Scramble(r.doubt(option, "removing private AS numbers inside a confederation is not modelled"), route.AttrsOf(route.ASPath))...)
	default:
		edit := rm.ReplaceHops{Each: route.PrivateAS}
		if *option == oc.REMOVE_PRIVATE_AS_OPTION_REPLACE {
			edit.With = route.PathOf(own)
		}
		body = append(body, rm.Why{Pos: r.pos(option), Rule: "private AS numbers are removed"}.Do(edit)...)
	}
	if s.router.Confederation != 0 && kind == network.EBGP {
		body = append(body, rm.Why{}.Do(rm.ReplaceHops{Each: route.AnyMember})...)
	}
	if kind == network.EBGP {
		body = append(body, rm.Why{Rule: "our AS is prepended"}.Do(rm.Prepend{Hops: route.PathOf(own)})...)
	}
	ownHop := &rm.Doubt{Pos: s.out.Pos, Reason: "a route of the daemon's own keeps the next hop that it was given"}
	return append(body, rm.If{Cond: fromLocal, Then: rm.Why{}.Do(rm.Havoc{Attr: route.NextHop, Doubt: ownHop}), Else: rm.Why{}.Do(rm.ClearMED()...)})
}

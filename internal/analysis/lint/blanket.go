package lint

import (
	"net/netip"
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/network"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
	"github.com/lightyear-bgp/lightyear/internal/source"
)

// blanket warns of a policy that is written to tell routes apart, and gives them all one verdict.
func (a asker) blanket(u *usedPolicy) []Warning {
	p, given := u.forms[0], u.families.cond()
	// A clause for another table or family gives the policy a purpose that is out of sight here.
	inSight := func(t rm.Term) bool {
		return !holdsFalse(t.Match) && a.ask(passing(rm.All{given, t.Match}, nil)) == some
	}
	has := func(v rm.Verdict) bool {
		return slices.ContainsFunc(p.Terms, func(t rm.Term) bool { return returns(t, v) })
	}
	if u.inEveryForm(func(form *rm.Policy) bool { return a.ask(passing(given, form)) == none }) {
		// In BIRD, the "accept" may be in a function that was written out in its caller, whose terms have no line.
		permits := slices.ContainsFunc(p.Terms, func(t rm.Term) bool { return returns(rm.Term{Pos: p.Pos, Body: t.Body}, rm.Accept) })
		why := "no route gets to a clause that permits"
		if !permits {
			why = "it has no clause that permits"
		}
		elsewhere := slices.ContainsFunc(p.Terms, func(t rm.Term) bool {
			// "Or false" only marks one use of a line that has others, as a line of a function has.
			if either, ok := t.Match.(rm.Any); ok && len(either) == 2 && either[1] == rm.Cond(rm.False) {
				t.Match = either[0]
			}
			return returns(t, rm.Accept) && !inSight(t) && (holdsFalse(t.Match) || a.ask(passing(t.Match, nil)) != none)
		})
		// Where every route is denied in so many words, the clauses before only say it twice.
		deliberate := !permits && slices.ContainsFunc(p.Terms, func(t rm.Term) bool { return returns(t, rm.Reject) && !conditional(t) })
		if !elsewhere && !deliberate && (permits || slices.ContainsFunc(p.Terms, conditional)) {
			return []Warning{{Note: source.Notef(p.Pos, "%s denies every %s: %s", p.Name, u.families.routes(), why), Kind: DeniesAll}}
		}
		return nil
	}
	if !slices.ContainsFunc(p.Terms, func(t rm.Term) bool { return returns(t, rm.Reject) && conditional(t) && inSight(t) }) {
		// A last "deny the rest" is needless, and no more, unless some clause was meant to leave it routes of any family.
		if given = rm.True; !has(rm.Reject) || !slices.ContainsFunc(p.Terms, conditional) || slices.ContainsFunc(p.Terms, func(t rm.Term) bool { return holdsFalse(t.Match) }) {
			return nil
		}
	}
	if u.inEveryForm(func(form *rm.Policy) bool { return a.ask(rejected(given, form)) == none }) {
		note := source.Notef(p.Pos, "%s denies no %s: none gets to a clause that denies", p.Name, u.families.routes())
		return []Warning{{Note: note, Kind: PermitsAll}}
	}
	return nil
}

// byBGP holds of the routes of a family that BGP has brought.
func byBGP(f route.Family) rm.Cond { return rm.All{rm.InFamily(f), rm.Is(route.Protocol, route.ByBGP)} }

// anybodys holds a public prefix of each family that no filter is likely to name.
var anybodys = [...]netip.Prefix{route.IPv4: netip.MustParsePrefix("93.171.59.0/24"), route.IPv6: netip.MustParsePrefix("2a0e:5d3b:71c9::/48")}

// isCustomer reports whether the neighbor is held to a list of prefixes. Such a neighbor is usually meant to get the full table.
func (a asker) isCustomer(s *session) bool {
	in := s.Families[s.family].In
	return a.ask(passing(rm.InRanges(route.Prefix, route.Exactly(anybodys[s.family])), rm.Inline(rm.Through(in.Lists, in.Map)...))) == none
}

// openSession warns of an eBGP session whose policies do nothing. Toward a router of the network that is common, and harmless.
func (a asker) openSession(s *session) []Warning {
	if s.Kind != network.EBGP || s.Peer != nil || s.Unsure != nil || len(s.named) == 0 ||
		slices.ContainsFunc(s.named, func(p *rm.Policy) bool { return p.Summary().Writes != 0 }) ||
		a.ask(rejected(byBGP(s.family), s.written)) != none || s.direction == exports && a.isCustomer(s) {
		return nil
	}
	way := map[direction]string{imports: "from", exports: "to"}[s.direction]
	note := source.Notef(s.named[0].Pos, "%s permits every %s unchanged %s eBGP neighbor %s (line %d)",
		names(s.named), only(s.family).routes(), way, s.Name(), s.Pos.Line)
	return []Warning{{Note: note, Kind: PermitsAll, same: way + " " + names(s.named)}}
}

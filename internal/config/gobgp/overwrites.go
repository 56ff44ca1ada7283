package gobgp

import (
	"slices"

	"github.com/lightyear-bgp/lightyear/internal/config/lower"
	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// overwrites models a fault. GoBGP adds extended and large communities to a route's list in place, if the list has room.
// The copies of a route for each neighbor share that list, as do the prefixes of one update.
// So until a route is sent, the values that were added to it may give way to those that are added to another.
//
// A list of extended communities may have room as it is received. One of large communities has none until a policy edits it.
type overwrites struct {
	// exposed holds the additions that another may overwrite.
	exposed map[*peer]struct{ in, out []addition }
	// stored ends each export, as what an import added can still change after the export has tested it. It may be nil.
	stored *rm.Policy
	// emptied says that an import may remove a route's last extended community, which leaves a list with room.
	emptied bool
	wrapped map[*rm.Policy]*rm.Policy
}

// addition is an action that adds a list of values.
type addition struct {
	attr   route.Attr
	items  *[]string
	export bool
}

// change returns a statement's action on extended or large communities. GoBGP takes an option that it does not know for add.
func (s *statement) change(a route.Attr) (option string, items *[]string) {
	b := &s.Actions.BgpActions
	if a == route.ExtCommunities {
		return b.SetExtCommunity.Options, &b.SetExtCommunity.SetExtCommunityMethod.CommunitiesList
	}
	return string(b.SetLargeCommunity.Options), &b.SetLargeCommunity.SetLargeCommunityMethod.CommunitiesList
}

// additions returns those that a neighbor's import or export may make, and whether it may remove a value.
func (r *reader) additions(p *peer, a route.Attr, export bool) (all []addition, removes bool) {
	c := p.imports
	if export {
		c = p.exports
	}
	for _, i := range c.places(p.subject()) {
		switch option, items := c.statements[i].change(a); {
		case len(*items) == 0 || option == "replace" || is(r.forSubject(c.statements[i], p.subject()), rm.False):
		case option == "remove":
			removes = true
		default:
			all = append(all, addition{a, items, export})
		}
	}
	return all, removes
}

// rivals reports whether two of the additions differ. Equal ones overwrite each other to no effect.
func rivals(all []addition) bool {
	return slices.ContainsFunc(all, func(x addition) bool { return !slices.Equal(*x.items, *all[0].items) })
}

func (r *reader) findOverwrites(peers []*peer) {
	r.exposed, r.wrapped = map[*peer]struct{ in, out []addition }{}, map[*rm.Policy]*rm.Policy{}
	var stored []rm.Stmt
	for _, a := range []route.Attr{route.ExtCommunities, route.LargeCommunities} {
		imports, exports := make([][]addition, len(peers)), make([][]addition, len(peers))
		edited := false
		for i, p := range peers {
			var removes bool
			imports[i], removes = r.additions(p, a, false)
			exports[i], _ = r.additions(p, a, true)
			edited = edited || removes || len(imports[i]) > 0
			r.emptied = r.emptied || removes && a == route.ExtCommunities
		}
		if a == route.LargeCommunities {
			if !edited {
				continue
			}
			clear(imports) // the first edit makes a list for that prefix alone
		}
		// Exports meet on any route. Imports meet them too, and those of the same neighbor.
		sent := slices.Concat(exports...)
		contested := rivals(sent)
		var held []addition
		for i := range peers {
			if contested || rivals(slices.Concat(imports[i], sent[:min(1, len(sent))])) {
				held = append(held, imports[i]...)
			} else {
				imports[i] = nil
			}
		}
		for i, p := range peers {
			e := r.exposed[p]
			if e.in = append(e.in, imports[i]...); contested || len(held) > 0 {
				e.out = append(e.out, exports[i]...)
			}
			r.exposed[p] = e
		}
		if len(held) > 0 {
			stored = append(stored, r.overwrite(rm.True, held...))
		}
	}
	r.stored = lower.Inline(stored)
}

// overwrite makes an attribute unknown on a route that may have had room, and has a value of the additions.
func (r *reader) overwrite(room rm.Cond, all ...addition) rm.Stmt {
	a, seen := all[0].attr, map[string]bool{}
	var values []route.Community
	for _, x := range all {
		for _, text := range *x.items {
			if c, ok := addable(a, text); ok && !seen[text] {
				seen[text], values = true, append(values, c)
			}
		}
	}
	d := r.doubt(all[0].items, release+" may overwrite the values that this adds with those that it adds for another neighbor or prefix; replace is safe")
	return rm.When(rm.All{room, rm.Has(a, values...), rm.Unknown{Doubt: d}}, rm.Scramble(d, route.AttrsOf(a))...)
}

// overwritten returns a policy, and then what may become of its additions.
func (r *reader) overwritten(p *rm.Policy, exposed []addition) *rm.Policy {
	if len(exposed) == 0 {
		return p
	}
	if r.wrapped[p] == nil {
		body := rm.Through(p)
		for _, x := range exposed {
			var room rm.Cond = rm.Original{Cond: rm.HasCommunity{Attr: x.attr, In: rm.Every{}}}
			if x.export && x.attr == route.ExtCommunities && r.emptied {
				room = rm.True
			}
			body = append(body, r.overwrite(room, x))
		}
		r.wrapped[p] = rm.Inline(body...)
	}
	return r.wrapped[p]
}

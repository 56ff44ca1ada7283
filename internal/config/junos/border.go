package junos

import (
	"slices"
	"sync"

	rm "github.com/lightyear-bgp/lightyear/internal/routemap"
	"github.com/lightyear-bgp/lightyear/internal/routemap/route"
)

// borderKey is what happens to a path as it leaves for another AS.
type borderKey struct {
	removePrivate, override *node
	all, replace            bool
	peer                    route.ASN // 0 where it makes no difference, or is not known
	peerKnown               bool
	local, global           route.ASN // either may be 0, if it is not sent
}

// border is the changes to a path at the edge of the AS. An export policy sees the path
// before them, yet what it prepends comes after, so the first prepend sets them off.
type border struct {
	rewrite []rm.Stmt // all but adding the router's own AS
	cross   *rm.Policy
}

func (b *border) crossOnce() rm.Stmt { return rm.When(rm.Not{Cond: crossed}, rm.Call{Policy: b.cross}) }

func (k borderKey) own() route.Path {
	return route.PathOf(slices.DeleteFunc([]route.ASN{k.local, k.global}, func(as route.ASN) bool { return as == 0 })...)
}

// commutes reports whether the order of the chain's prepends and the border's changes makes no difference.
func (k borderKey) commutes(t traits) bool {
	own := k.own()
	return len(t.prepends) == 0 || k.removePrivate == nil && k.override == nil && !t.expands &&
		len(own) == 1 && len(t.prepends) == 1 && t.prepends[0].Hop() == own[0]
}

func (b *bgp) border(k borderKey) *border {
	if known := b.borders[k]; known != nil {
		return known
	}
	var rewrite []rm.Stmt
	if b.router.Confederation != 0 {
		rewrite = rm.Why{Rule: "the confederation segment is removed"}.Do(rm.ReplaceHops{Each: route.AnyMember})
	}
	if k.override != nil {
		var action rm.Action = rm.ReplaceHops{Each: route.HopsOf(k.peer.Hop()), With: k.own()}
		if !k.peerKnown || len(k.own()) > 1 {
			action = rm.Havoc{Attr: route.ASPath, Doubt: b.doubt(k.override, "it is not known which AS is replaced here, or by which")}
		}
		rewrite = append(rewrite, b.rule(k.override, "the neighbor's AS is replaced by ours").Do(action)...)
	}
	if k.removePrivate != nil {
		rewrite = append(rewrite, b.removePrivate(k))
	}
	own := rm.Why{Rule: "our AS is prepended"}.Do(rm.Prepend{Hops: k.own()})
	b.borders[k] = &border{rewrite, rm.Inline(slices.Concat(rewrite, own, markCrossed)...)}
	return b.borders[k]
}

func (r *reader) rule(n *node, text string) rm.Why { return rm.Why{Pos: r.pos(n), Rule: text} }

// removePrivate strips private AS numbers from the front of the path or, with "all", from the whole of it.
func (b *bgp) removePrivate(k borderKey) rm.Stmt {
	n, private := k.removePrivate, route.PrivateAS.Minus(route.HopsOf(k.peer.Hop()))
	lost := func(reason string) []rm.Stmt { return rm.Scramble(b.doubt(n, reason), route.AttrsOf(route.ASPath)) }
	edit := rm.ReplaceHops{Each: private}
	if k.replace {
		edit.With = k.own()
	}
	strip := b.rule(n, "private AS numbers are removed").Do(edit)
	switch {
	case !k.peerKnown, k.replace && (len(k.own()) > 1 || n.find("nearest") != nil), n.find("no-peer-loop-check") != nil && k.peer != 0,
		k.override != nil && k.peer != 0:
		return rm.When(rm.InPath(route.PrivateAS), lost("it is not known what becomes of private AS numbers here")...)
	case k.all && k.peer != 0:
		return rm.If{Cond: rm.InPath(route.HopsOf(k.peer.Hop())), Else: strip,
			Then: []rm.Stmt{rm.When(rm.InPath(private), lost("it is not confirmed what is removed from a path that holds the neighbor's AS")...)}}
	case k.all:
		return rm.When(rm.True, strip...)
	}
	scattered := privateAfterPublic()
	if k.peer != 0 {
		scattered = follows(private)
	}
	return rm.When(rm.PathStarts{With: []route.Hops{private}},
		rm.If{Cond: scattered, Then: lost("removing only the first of several runs of private AS numbers is not modelled"), Else: strip})
}

var privateAfterPublic = sync.OnceValue(func() rm.Cond { return follows(route.PrivateAS) })

// follows holds if an AS of the set comes right after one that is not in it.
func follows(set route.Hops) rm.Cond {
	rest := piece{hops: route.AnyAS, hi: rm.Unbounded}
	cond, _ := sequence{rest, {hops: route.AnyAS.Minus(set), lo: 1, hi: 1}, {hops: set, lo: 1, hi: 1}, rest}.regex("^", "%s( |$)")
	return cond
}
